"""The curves of a life that is given by its distribution: any of SciPy's, or a trapezoid."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import LOG_CEILING, Curves, safe_log

# Multiples of the median at which the tail is probed.
_TAIL = 2.0 ** np.arange(0, 30, 0.25)
# Past this cumulative hazard SciPy's is checked, against a form that may be off by this much.
_DOUBTFUL, _TAIL_ERROR = 25, 3


@dataclass(frozen=True)
class DistributionCurves(Curves):
    """`family` is one such as `scipy.stats.lognorm`. Parameters are (draws, 1) or (draws, rows)."""

    family: Any
    parameters: dict[str, Array]

    def _call(self, method: str, *values: Array | float) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(getattr(self.family, method)(*values, **self.parameters))

    @property
    def n_draws(self) -> int:
        return len(next(iter(self.parameters.values())))

    @cached_property
    def time_scale(self) -> float:
        return float(np.median(self._call("median")))

    @cached_property
    def end(self) -> float:
        return float(self._call("support")[1].max())

    def take(self, draws: Array | slice) -> Self:
        return replace(self, parameters={key: one[draws] for key, one in self.parameters.items()})

    def at_mean(self) -> Self:
        means = {key: one.mean(axis=0)[None] for key, one in self.parameters.items()}
        return replace(self, parameters=means)

    def cumulative_hazard(self, times: Array) -> Array:
        hazard, ceiling = -self._call("logsf", times), np.exp(LOG_CEILING)
        if not (hazard < _DOUBTFUL).all():
            # Many families' survival underflows, or sticks at its rounding error. Far in a
            # tail, it is the density over that density's rate of decay.
            here, further = (self._call("logpdf", times * step) for step in (1, 1 + 1e-6))
            with np.errstate(all="ignore"):
                in_tail = np.log((here - further) / (1e-6 * times)) - here
            # Where the density underflows too, it seems not to fall at all.
            in_tail = np.where(np.isfinite(in_tail), in_tail, ceiling)
            stuck = (hazard > _DOUBTFUL) & (in_tail > hazard + _TAIL_ERROR)
            hazard = np.where(stuck | ~np.isfinite(hazard), in_tail, hazard)
        return np.clip(np.nan_to_num(hazard, nan=ceiling), 0, ceiling)

    def log_hazard(self, times: Array) -> Array:
        return self._call("logpdf", times) + self.cumulative_hazard(times)

    def time_at(self, hazard: Array) -> Array:
        early = self._call("ppf", -np.expm1(-hazard))
        return np.where(hazard < 1, early, self._call("isf", np.exp(-np.minimum(hazard, 700))))

    def early_shape(self) -> Array:
        first, second = self._call("ppf", np.array([1e-10, 1e-8])).T
        with np.errstate(all="ignore"):
            return np.round(np.log(100) / (safe_log(second) - safe_log(first)), 6)

    def late_rate(self) -> Array:
        """The hazard tends to the rate at which the log density falls, which SciPy gets right."""
        times = self._call("median") * _TAIL
        with np.errstate(all="ignore"):
            log_rates = np.log(-np.diff(self._call("logpdf", times)) / np.diff(times))
            furthest = np.where(np.isfinite(log_rates), np.arange(len(_TAIL) - 1), 0).max(axis=1)
            probes = np.maximum(furthest[:, None] - [3, 2, 1], 0)
            first, second, third = np.take_along_axis(log_rates, probes, axis=1).T
            # A rate that settles, as the gamma's does, changes less and less. A power does not.
            last, ratio = third - second, (third - second) / (second - first)
            limit = np.where(last < 0, 0, np.inf)
            settles = (np.abs(ratio) < 0.96) & (np.abs(last) < 0.02)
            limit = np.where(settles, np.exp(third + last * ratio / (1 - ratio)), limit)
            limit = np.where(np.abs(last) < 1e-6, np.exp(third), limit)
        return np.where(np.isfinite(self._call("support")[1][:, 0]), np.inf, limit)


@dataclass(frozen=True)
class TrapezoidCurves(Curves):
    """The generalized trapezoid, or with one mode the GTSP. Parameters are (draws, 1).

    The fall is kept in logs, since on a wide support its power is in the thousands.
    """

    lower: Array
    mode_low: Array
    mode_high: Array
    upper: Array
    m: Array
    n: Array
    alpha: Array

    @cached_property
    def _areas(self) -> tuple[Array, Array, Array]:
        """Under the rise, the middle and the fall, for a height of 1 at `mode_high`."""
        return (
            self.alpha * (self.mode_low - self.lower) / self.m,
            (self.alpha + 1) * (self.mode_high - self.mode_low) / 2,
            (self.upper - self.mode_high) / self.n,
        )

    def _positions(self, times: Array) -> tuple[Array, Array, Array]:
        """The log share of the rise, the share of the middle, and the log share of the fall."""
        width = np.where(self.mode_high > self.mode_low, self.mode_high - self.mode_low, 1)
        rise = safe_log(np.clip((times - self.lower) / (self.mode_low - self.lower), 0, 1))
        along = (np.clip(times, self.mode_low, self.mode_high) - self.mode_low) / width
        with np.errstate(divide="ignore"):
            fall = np.log1p(
                np.clip((self.mode_high - times) / (self.upper - self.mode_high), -1, 0)
            )
        return rise, along, fall

    @property
    def n_draws(self) -> int:
        return len(self.lower)

    @cached_property
    def time_scale(self) -> float:
        return float(np.median(self.time_at(np.log([2.0]))))

    @property
    def end(self) -> float:
        return float(self.upper.max())

    def take(self, draws: Array | slice) -> Self:
        return type(self)(*(getattr(self, one.name)[draws] for one in fields(self)))

    def cumulative_hazard(self, times: Array) -> Array:
        (left, middle, right), (rise, along, fall) = self._areas, self._positions(times)
        share = along * (2 * self.alpha + (1 - self.alpha) * along) / (self.alpha + 1)
        total = left + middle + right
        # The probability on each side of the mode is summed from its own end.
        below = (left * np.exp(self.m * rise) + middle * share) / total
        above = (right + middle * (1 - share) - left * np.expm1(self.m * rise)) / total
        to_mode = np.where(below < 0.5, -np.log1p(-np.minimum(below, 0.5)), -safe_log(above))
        return np.minimum(to_mode - self.n * fall, np.exp(LOG_CEILING))

    def log_hazard(self, times: Array) -> Array:
        inside = (times > self.lower) & (times < self.upper)
        outside = np.where(times < self.upper, -np.inf, LOG_CEILING)
        times = np.where(inside, times, self.mode_low)
        rise, along, fall = self._positions(times)
        height = np.where(times < self.mode_high, self.alpha + (1 - self.alpha) * along, 1)
        log_density = np.log(height / sum(self._areas)) + (self.m - 1) * rise + (self.n - 1) * fall
        return np.where(inside, log_density + self.cumulative_hazard(times), outside)

    def time_at(self, hazard: Array) -> Array:
        (left, middle, right), total = self._areas, sum(self._areas)
        below = -np.expm1(-hazard) * total
        rise = np.minimum(below / left, 1) ** (1 / self.m)
        along = np.clip((below - left) / np.where(middle > 0, middle, 1), 0, 1) * (self.alpha + 1)
        along /= self.alpha + np.sqrt(self.alpha**2 + (1 - self.alpha) * along)
        fall = -np.expm1(np.minimum(np.log(total / right) - hazard, 0) / self.n)
        return np.asarray(
            self.lower
            + (self.mode_low - self.lower) * rise
            + (self.mode_high - self.mode_low) * along
            + (self.upper - self.mode_high) * fall
        )

    def early_shape(self) -> Array:
        return np.where(self.lower > 0, np.inf, self.m)[:, 0]

    def late_rate(self) -> Array:
        return np.full(self.n_draws, np.inf)
