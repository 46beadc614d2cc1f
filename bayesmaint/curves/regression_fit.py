"""The curves of the censored regression models."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from bayesmaint.common import Array, figure_text, percent_text
from bayesmaint.curves.base import Curves, capped_exp
from bayesmaint.curves.fit import Fit, Rows
from bayesmaint.data.box_cox import log_normal_between, to_life, to_response

# A negative power gives lives with no finite mean, so means stop at this multiple of the data.
_LONGEST = 100


@dataclass(frozen=True)
class BoxCoxCurves(Curves):
    mean: Array  # (draws, 1) or (draws, rows)
    sigma: Array
    power: float
    horizon: float

    @property
    def n_draws(self) -> int:
        return len(self.mean)

    @property
    def time_scale(self) -> float:
        return float(
            np.clip(
                to_life(np.median(self.mean), self.power),
                1e-9 * self.horizon,
                min(self.end / 2, 1e9 * self.horizon),
            )
        )

    @property
    def end(self) -> float:
        return _LONGEST * self.horizon if self.power < 0 else np.inf

    def take(self, draws: Array | slice) -> Self:
        return replace(self, mean=self.mean[draws], sigma=self.sigma[draws])

    def at_mean(self) -> Self:
        sigma = np.exp(np.log(self.sigma).mean(axis=0))
        return replace(self, mean=self.mean.mean(axis=0)[None], sigma=sigma[None])

    def _standard(self, times: Array) -> Array:
        return np.minimum((to_response(times, self.power) - self.mean) / self.sigma, 1e100)

    def cumulative_hazard(self, times: Array) -> Array:
        return -log_ndtr(-self._standard(times))

    def log_hazard(self, times: Array) -> Array:
        z = self._standard(times)
        slope = (self.power - 1) * np.log(times) - np.log(self.sigma * np.sqrt(2 * np.pi))
        return slope - z**2 / 2 - log_ndtr(-z)

    def log_between(self, lower: Array, upper: Array) -> Array:
        return log_normal_between(self._standard(lower), self._standard(upper))

    def early_shape(self) -> Array:
        # A positive power leaves some probability at a life of 0.
        return np.full(self.n_draws, 0.0 if self.power > 0 else np.inf)

    def late_rate(self) -> Array:
        steady = 2 / self.sigma[:, 0] ** 2
        return (
            steady
            if self.power == 0.5
            else np.full(self.n_draws, np.inf if self.power > 0.5 else 0.0)
        )

    def exact_mean_life(self) -> Array | None:
        return None if self.power else capped_exp(self.mean + self.sigma**2 / 2)[:, 0]

    def time_at(self, hazard: Array) -> Array:
        return to_life(self.mean - self.sigma * ndtri_exp(-hazard), self.power)


class RegressionFit(Fit):
    reported = ("intercept", "beta", "sigma")
    proportional = False

    @property
    def power(self) -> float:
        return float(self.specification["box_cox"])

    def response(self, rows: Rows) -> Array:
        """Each draw's mean transformed life."""
        return self.draws("centred_intercept") + self.log_risk(rows)

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        return BoxCoxCurves(
            self.response(rows), self.draws("sigma"), self.power, self.records.horizon
        )

    def probability_beyond_range(self, response: Array) -> Array:
        """For each column, the predictive probability of a response that no life has."""
        if not self.power:
            return np.zeros(response.shape[1])
        gap = (response + 1 / self.power) / self.draws("sigma")
        return ndtr(-np.sign(self.power) * gap).mean(axis=0)

    def cautions(self, rows: Rows) -> list[str]:
        notes = super().cautions(rows)
        fit, some = self.thinned(4000), rows.take(slice(250))
        if (chance := float(fit.probability_beyond_range(fit.response(some)).max())) > 0.001:
            longest = figure_text(_LONGEST * self.records.horizon)
            notes.append(
                f"With probability {percent_text(chance)}, a life is beyond the transform's range. "
                f"It counts as {longest if self.power < 0 else 0} in a mean life."
            )
        return notes

    def equation(self) -> str:
        response = f"(life^{self.power:g} - 1) / {self.power:g}" if self.power else "log(life)"
        terms = [f"beta[{term}] {term}" for term in self.design.names]
        terms = ["the sum of beta × term"] if len(terms) > 8 else terms
        return f"{response} = {' + '.join(['intercept', *terms])} + Normal(0, sigma)"


class ScreeningFit(RegressionFit):
    def active(self) -> Array:
        """(draws, effects): whether each effect is in the model."""
        return self.draws("included")[:, self.specification["bounds"][:-1]].astype(bool)

    def monitored(self) -> dict[str, Array]:
        # An effect that is seldom in the model has too few draws to judge, and matters little.
        active, every = self.active(), self.parameters()
        chances = active.mean(axis=0)
        unsure = np.flatnonzero((chances > 0.1) & (chances < 0.9))
        watched = {f"included[{self.specification['effects'][i]}]": active[:, i] for i in unsure}
        scalars = {name: every[name] for name in ("intercept", "sigma") if name in every}
        return scalars | {"number of effects": active.sum(axis=1)} | watched
