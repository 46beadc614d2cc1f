"""The curves of the censored regression models."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.curves.base import Curves
from bayesmaint.curves.box_cox import (
    LONGEST,
    BoxCoxCurves,
)
from bayesmaint.fits.accelerated.exposure import AcceleratedFit
from bayesmaint.fits.rows import Rows


@dataclass(frozen=True)
class RegressionSettings:
    box_cox: float
    noninformative: bool | None = None


class RegressionFit(AcceleratedFit):
    model_name = "CensoredRegression"
    reported: ClassVar[tuple[str, ...]] = ("intercept", "beta", "sigma")
    proportional = False
    effect_meaning = "change in transformed life (right: lasts longer)"

    @cached_property
    def own(self) -> RegressionSettings:
        return self.settings.own_as(RegressionSettings)

    @property
    def power(self) -> float:
        return float(self.own.box_cox)

    @property
    def accelerates(self) -> bool:
        return self.power == 0

    def response(self, rows: Rows) -> Array:
        """Each draw's mean transformed life."""
        return self.draws("centred_intercept") + self.log_risk(rows) + self.group_shift(rows)

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        curves = BoxCoxCurves(
            self.response(rows), self.draws("sigma"), self.power, self.records.horizon
        )
        return self._after_steps(curves, rows)

    def probability_beyond_range(self, response: Array) -> Array:
        """For each column, the predictive probability of a response that no life has."""
        if not self.power:
            return np.zeros(response.shape[1])
        gap = (response + 1 / self.power) / self.draws("sigma")
        return ndtr(-np.sign(self.power) * gap).mean(axis=0)

    def cautions(self, rows: Rows) -> list[Doubt]:
        notes = super().cautions(rows)
        fit, some = self.thinned(4000), rows.take(slice(250))
        if (chance := float(fit.probability_beyond_range(fit.response(some)).max())) > 0.001:
            longest = figure_text(LONGEST * self.records.horizon)
            notes.append(
                Doubt(
                    "beyond_transform",
                    f"With probability {percent_text(chance)}, a life is beyond the transform's "
                    f"range. It counts as {longest if self.power < 0 else 0} in a mean life.",
                )
            )
        return notes

    def equation(self) -> str:
        response = f"(life^{self.power:g} - 1) / {self.power:g}" if self.power else "log(life)"
        terms = [f"beta[{term}] {term}" for term in self.design.names]
        terms = ["the sum of beta × term"] if len(terms) > 8 else terms
        return f"{response} = {' + '.join(['intercept', *terms])} + Normal(0, sigma)"


@dataclass(frozen=True)
class ScreeningSettings:
    factors: list[str]
    effects: list[str]
    parents: list[list[int]]
    bounds: list[int]  # of each effect's columns
    heredity: list[float]
    inclusion: float


class ScreeningFit(RegressionFit):
    model_name = "EffectScreening"

    @cached_property
    def screening(self) -> ScreeningSettings:
        return self.settings.own_as(ScreeningSettings)

    def active(self) -> Array:
        """(draws, effects): whether each effect is in the model."""
        return self.draws("included")[:, self.screening.bounds[:-1]].astype(bool)

    def monitored(self) -> dict[str, Array]:
        # An effect that is seldom in the model has too few draws to judge, and matters little.
        active, every = self.active(), self.parameters()
        chances = active.mean(axis=0)
        unsure = np.flatnonzero((chances > 0.1) & (chances < 0.9))
        watched = {f"included[{self.screening.effects[i]}]": active[:, i] for i in unsure}
        scalars = {name: every[name] for name in ("intercept", "sigma") if name in every}
        return scalars | {"number of effects": active.sum(axis=1)} | watched
