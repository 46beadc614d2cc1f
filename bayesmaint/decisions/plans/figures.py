"""A plan's numbers, which its sentences, plots and worklist are all made from."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from bayesmaint.base.doubts import Doubt
from bayesmaint.decisions.plans.outcome import Outcome
from bayesmaint.decisions.policies.advice import Advice
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.fits.fit import Fit
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.design import Conditions


class Option(NamedTuple):
    """An interval that the advice may have passed over."""

    interval: float
    cost_rate: float
    objective: float  # the same, or else the share of the time spent down


@dataclass(frozen=True)
class PlanBasis:
    """What a plan was made from, for the plots, reports and forecasts that follow it."""

    fit: Fit
    policy: Policy[Any]
    advice: Advice
    at: Conditions
    unit: Any
    ages_seen: AgesSeen
    mean_curve: xr.DataArray
    outcome: Outcome
    unlimited: tuple[float, float]  # the best interval and its objective, if no limit applied
    baseline_risk: float | None
    furthest_step: float
    exact: Option  # the best within the limits
    cheapest: Option  # the best of the allowed intervals, if there are any, or else the same


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanFigures:
    policy: str
    criterion: str
    interval: float
    cost_rate: float
    cost_rate_interval: tuple[float, float]
    curve: xr.DataArray
    baseline: str
    baseline_cost_rate: float
    saving: float
    saving_interval: tuple[float, float]
    probability_of_saving: float
    near_optimal: tuple[float, float]
    value_of_information: float
    extrapolated: bool
    warnings: tuple[Doubt, ...]
    planned_cost: float
    failure_cost: float | dict[str, float]
    discount_rate: float
    n_units: int
    conditions: str
    current_interval: float | None = None
    risk: float | None = None
    latest_interval: float | None = None
    availability: float | None = None
    total_cost: float | None = None
    threshold: float | None = None
    is_step: bool = False
    best_interval: float = math.nan
    best_cost_rate: float = math.nan
    time_unit: str | None = None
    currency: str | None = None
    _basis: PlanBasis

    @property
    def basis(self) -> PlanBasis:
        return self._basis

    @property
    def interval_text(self) -> str:
        return self.basis.advice.interval_text

    @property
    def saving_fraction(self) -> float:
        """The saving as a share of the baseline's cost."""
        if not self.saving:
            return 0.0
        return self.saving / self.baseline_cost_rate if self.baseline_cost_rate else -float("inf")
