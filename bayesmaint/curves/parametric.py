"""The curves of a family of life, in which perhaps only a share of units ever fail."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import LOG_CEILING, Curves, DerivedCurves, capped_exp, safe_log
from bayesmaint.curves.families import LifeFamily


@dataclass(frozen=True)
class FamilyCurves(Curves):
    """`shape` and `log_scale` are each (draws, 1) or (draws, rows)."""

    family: LifeFamily
    shape: Array
    log_scale: Array

    @property
    def n_draws(self) -> int:
        return len(self.shape)

    @cached_property
    def time_scale(self) -> float:
        medians = self.log_scale + self.family.inverse(np.log(2), self.shape)
        return float(np.exp(np.clip(np.median(medians), -300, 300)))

    def take(self, draws: Array | slice) -> Self:
        return replace(self, shape=self.shape[draws], log_scale=self.log_scale[draws])

    def at_mean(self) -> Self:
        shape = np.exp(np.log(self.shape).mean(axis=0))
        return replace(self, shape=shape[None], log_scale=self.log_scale.mean(axis=0)[None])

    def cumulative_hazard(self, times: Array) -> Array:
        hazard = self.family.cumulative_hazard(safe_log(times) - self.log_scale, self.shape)
        return np.minimum(hazard, np.exp(LOG_CEILING))

    def log_hazard(self, times: Array) -> Array:
        return self.family.log_slope(np.log(times) - self.log_scale, self.shape) - np.log(times)

    def early_shape(self) -> Array:
        return self.family.early_shape(self.shape[:, 0])

    def late_rate(self) -> Array:
        return self.family.late_rate(self.shape[:, 0]) * capped_exp(-self.log_scale[:, 0])

    def exact_mean_life(self) -> Array:
        log_mean = np.log(self.family.mean(self.shape[:, 0])) + self.log_scale[:, 0]
        return np.where(np.isinf(log_mean), np.inf, capped_exp(log_mean))

    def time_at(self, hazard: Array) -> Array:
        with np.errstate(over="ignore"):
            return capped_exp(self.log_scale + self.family.inverse(hazard, self.shape))


@dataclass(frozen=True)
class LimitedCurves(DerivedCurves):
    """A unit follows `base` with probability `share`, and otherwise never fails."""

    share: Array  # (draws, 1) or (draws, rows)

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws), share=self.share[draws])

    def at_mean(self) -> Self:
        return replace(self, base=self.base.at_mean(), share=self.share.mean(axis=0)[None])

    def cumulative_hazard(self, times: Array) -> Array:
        own = self.base.cumulative_hazard(times)
        early = -np.log1p(self.share * np.expm1(-np.minimum(own, 1)))
        late = -np.logaddexp(safe_log(1 - self.share), np.log(self.share) - own)
        return np.where(own < 1, early, late)

    def log_hazard(self, times: Array) -> Array:
        # Less the odds that a survivor is one of those that never fail.
        odds = safe_log(1 / self.share - 1) + self.base.cumulative_hazard(times)
        return self.base.log_hazard(times) - np.logaddexp(0, odds)

    def late_rate(self) -> Array:
        return np.where(self.share[:, 0] < 1, 0, self.base.late_rate())

    def exact_mean_life(self) -> Array | None:
        own = self.base.exact_mean_life()
        return None if own is None else np.where(self.share[:, 0] < 1, np.inf, own)

    def time_at(self, hazard: Array) -> Array:
        failed = -np.expm1(-hazard) / self.share
        own = -np.log1p(-np.minimum(failed, 1 - 1e-16))
        return np.where(failed < 1, self.base.time_at(own), np.inf)


@dataclass(frozen=True)
class DelayedCurves(DerivedCurves):
    """No unit fails before `threshold`, and from then on it follows `base`."""

    threshold: Array  # (draws, 1)

    @cached_property
    def time_scale(self) -> float:
        return self.base.time_scale + float(np.median(self.threshold))

    @property
    def knots(self) -> Array:
        # Draws that differ each bend at another age, and their mean is smooth.
        return np.empty(0) if np.ptp(self.threshold) else np.ravel(self.threshold)[:1]

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws), threshold=self.threshold[draws])

    def at_mean(self) -> Self:
        return replace(self, base=self.base.at_mean(), threshold=self.threshold.mean(axis=0)[None])

    def cumulative_hazard(self, times: Array) -> Array:
        return self.base.cumulative_hazard(np.maximum(times - self.threshold, 0))

    def log_hazard(self, times: Array) -> Array:
        has_begun = times > self.threshold
        own = self.base.log_hazard(np.where(has_begun, times - self.threshold, 1))
        return np.where(has_begun, own, -np.inf)

    def early_shape(self) -> Array:
        return np.full(self.n_draws, 1000.0)  # it leaves 0 more slowly than any power

    def exact_mean_life(self) -> Array | None:
        own = self.base.exact_mean_life()
        return None if own is None else own + self.threshold[:, 0]

    def time_at(self, hazard: Array) -> Array:
        return self.threshold + self.base.time_at(hazard)
