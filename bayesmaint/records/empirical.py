"""Model-free estimates: Kaplan-Meier, Turnbull and the mean cumulative function."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.risk_sets import Spells
from bayesmaint.records.wear_steps import WearSteps

_TOLERANCE = 1e-7
_FEWEST_AT_RISK = 10


@dataclass(frozen=True)
class EmpiricalCurve:
    """A curve from its `steps` between `times`, which are factors, or rises if `cumulative`."""

    name: str
    times: Array
    steps: Array
    at_risk: Array
    cumulative: bool = False

    @cached_property
    def values(self) -> Array:
        """The curve at and after each time."""
        if self.cumulative:
            return np.r_[0.0, np.cumsum(self.steps)]
        return np.r_[1.0, np.cumprod(self.steps)]

    def __call__(self, times: Array) -> Array:
        return self.values[np.searchsorted(self.times, times, side="right") - 1]

    @property
    def blind(self) -> Array:
        """The slices in which late entry leaves no unit at risk, or too few beside later ones.

        There the estimate stands still, or one early failure sets it at 0 for good.
        """
        most_later = np.maximum.accumulate(self.at_risk[::-1])[::-1]
        later = np.r_[most_later[1:], 0]
        ends_early = (self.steps < 1e-6) & (later > 0.5) & (not self.cumulative)
        return ends_early | (self.at_risk < np.minimum(_FEWEST_AT_RISK, most_later / 2))

    def completed(self, times: Array, fitted: Array) -> Self:
        """The estimate with a model's own steps where it is blind, so that the two compare."""
        model = np.interp(self.times, times, fitted)
        steps = np.diff(model) if self.cumulative else model[1:] / np.maximum(model[:-1], 1e-300)
        return replace(self, steps=np.where(self.blind, steps, self.steps))


def empirical_curve(records: Lifetimes | FailureCounts | WearSteps) -> EmpiricalCurve:
    if isinstance(records, WearSteps):
        records = records.as_lives()
    if isinstance(records, FailureCounts):
        return mean_cumulative(records)
    return turnbull(records) if records.interval.any() else kaplan_meier(records)


def kaplan_meier(lives: Lifetimes) -> EmpiricalCurve:
    spells = Spells.of(lives)
    at_risk = spells.at_risk(spells.weight)
    hazard = spells.at_end(spells.failures) / np.maximum(at_risk, 1)
    return EmpiricalCurve("Kaplan-Meier", spells.knots, 1 - hazard, at_risk)


def turnbull(lives: Lifetimes) -> EmpiricalCurve:
    """Turnbull's estimate by expectation-maximisation on the hazards, which allows late entry."""
    knots = np.unique(np.r_[0.0, lives.entry, lives.lower, lives.upper[lives.failed]])
    last = np.searchsorted(knots, np.where(lives.failed, lives.upper, lives.lower))
    first = np.searchsorted(knots, lives.lower) - lives.exact
    weight, failures = lives.count.astype(float), lives.count * lives.failed
    windows = Spells(knots, first, last, weight, failures, lives.exact)
    # Risk sets before each window are known; within it, a unit is at risk until it fails.
    before = Spells(
        knots, np.searchsorted(knots, lives.entry), first, weight, failures, lives.exact
    )
    known = before.at_risk(weight) + np.cumsum(np.bincount(first, failures, len(knots)))[:-1]
    survival = np.linspace(1, 0.1, len(knots))
    for _ in range(_iterations(len(lives))):
        mass = -np.diff(survival)
        share = failures / np.maximum(windows.over_rows(mass), 1e-300)
        failing = mass * np.maximum(windows.at_risk(share), 0)
        at_risk = known - (np.cumsum(failing) - failing)
        hazard = np.clip(failing / np.maximum(at_risk, 1e-9), 0, 1 - 1e-9)
        previous, survival = survival, np.r_[1.0, np.cumprod(1 - hazard)]
        if np.abs(survival - previous).max() < _TOLERANCE:
            break
    return EmpiricalCurve("Turnbull", knots, 1 - hazard, at_risk)


def mean_cumulative(counts: FailureCounts) -> EmpiricalCurve:
    """Nelson's estimate for exact times, and the Poisson maximum likelihood for panel counts."""
    spells = Spells.of(counts)
    watched = spells.at_risk(spells.weight)
    at_risk = np.maximum(watched, 1)
    if counts.exact.all():
        rise = spells.at_end(spells.failures) / at_risk
    else:
        rise = np.diff(spells.knots) / spells.knots[-1]
        for _ in range(_iterations(len(counts))):
            share = spells.failures / np.maximum(spells.over_rows(rise), 1e-300)
            previous, rise = rise, rise * np.maximum(spells.at_risk(share), 0) / at_risk
            if np.abs(rise - previous).sum() <= _TOLERANCE * rise.sum():
                break
    return EmpiricalCurve("mean cumulative function", spells.knots, rise, watched, cumulative=True)


def _iterations(rows: int) -> int:
    # The curve settles long before its single steps do, and large tables need only the curve.
    return int(np.clip(2e7 / rows, 200, 5000))
