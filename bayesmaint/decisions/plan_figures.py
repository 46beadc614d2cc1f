"""A plan's numbers, which its sentences, plots and worklist are all made from."""

import math
from dataclasses import dataclass
from typing import Any

import xarray as xr

from bayesmaint.base.units import Units
from bayesmaint.decisions.outcome import Inspecting, Outcome
from bayesmaint.decisions.terms import Terms
from bayesmaint.fits.fit import Fit
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.design import Conditions


@dataclass(frozen=True)
class PlanBasis:
    """What a plan was made from, for the plots, reports and forecasts that follow it."""

    fit: Fit
    terms: Terms
    at: Conditions
    unit: Any
    ages_seen: AgesSeen
    life: float  # its order of magnitude
    mean_curve: xr.DataArray
    outcome: Outcome
    unlimited: tuple[float, float]  # the best interval and its objective, if no limit applied
    baseline_risk: float | None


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
    warnings: tuple[str, ...]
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
    time_unit: str | None = None
    currency: str | None = None
    _basis: PlanBasis

    @property
    def basis(self) -> PlanBasis:
        return self._basis

    @property
    def interval_text(self) -> str:
        """Rounded away from a limit, and from the jump in cost that a horizon makes."""
        is_at_limit = self.basis.unlimited[0] > (self.latest_interval or math.inf)
        has_horizon = self.basis.terms.horizon is not None
        return units_of(self).time(self.interval, at_most=is_at_limit, at_least=has_horizon)

    @property
    def inspecting(self) -> Inspecting | None:
        """The inspections, if the plan has any and they pay."""
        return self.basis.outcome.inspecting if self.saving > 0 else None

    @property
    def saving_fraction(self) -> float:
        """The saving as a share of the baseline's cost."""
        if not self.saving:
            return 0.0
        return self.saving / self.baseline_cost_rate if self.baseline_cost_rate else -float("inf")


def units_of(plan: PlanFigures) -> Units:
    return Units(plan.time_unit, plan.currency, plan.basis.life)
