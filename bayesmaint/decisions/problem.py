"""A decision as it is posed: its units, its cost, and the limit on its interval."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.units import Units, check_units
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.curves.base import Curves
from bayesmaint.curves.competing import PricedCurves
from bayesmaint.curves.inspection import Inspections
from bayesmaint.curves.repaired import assuming
from bayesmaint.curves.worn import WornCurves
from bayesmaint.decisions.costs import downtime, finite, hidden, inspected, long_run
from bayesmaint.decisions.costs.model import CostModel, Group, Prices, Pricing
from bayesmaint.decisions.discounting import check_discount_rate
from bayesmaint.decisions.predictions import refuse_repairable, refuse_worn_out
from bayesmaint.decisions.search import latest_within
from bayesmaint.decisions.terms import REPAIRING, TITLES, Terms
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.wear import WearFit
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.design import match_level

# A limit that only a billionth of a life can meet is out of reach.
_LOG_LIVES = np.arange(-21, 46, 1.0)


@dataclass(frozen=True)
class Problem:
    fit: Fit
    terms: Terms
    rows: Rows

    @classmethod
    def of(cls, fit: Fit, terms: Terms, rows: Rows) -> Self:
        """With the terms checked against the fit."""
        check_policy(fit, terms.policy)
        if terms.policy == "overhaul":
            _check_repair_effect(fit, terms)
        if terms.is_on_condition and len(rows) > 1:
            raise ValueError("Each condition has its own threshold, so give one at a time.")
        # A policy is for the units to come, which do not inherit this one's past.
        rows = rows.as_new() if fit.follows_units else rows
        if isinstance(terms.failure_cost, Mapping):
            terms = replace(terms, failure_cost=_by_mode(fit, terms.failure_cost))
        time_unit, currency = check_units(terms.time_unit, terms.currency, fit.time_name)
        return cls(fit, replace(terms, time_unit=time_unit, currency=currency), rows)

    @cached_property
    def group(self) -> Group:
        distinct, inverse = self.rows.distinct()
        sizes = np.bincount(inverse)
        each = (self.fit.curves(distinct.take([i])) for i in range(len(sizes)))
        if self.method == "overhaul":
            each = (as_assumed(curves, self.terms) for curves in each)
        return list(zip(each, sizes.tolist(), strict=True))

    @property
    def method(self) -> str:
        """The policy; or the one that an overhaul equals, if repairs are perfect or minimal."""
        extremes: dict[float | None, str] = {0.0: "block", 1.0: "minimal_repair"}
        return extremes.get(self.terms.age_left, self.terms.policy)

    @cached_property
    def seen(self) -> AgesSeen:
        return self.fit.ages_seen(self.rows)

    @property
    def units(self) -> Units:
        return Units(self.terms.time_unit, self.terms.currency, self.group[0][0].time_scale)

    def doubts_of_prices(self) -> list[str]:
        rate, is_repairable = self.terms.discount_rate, self.fit.is_repairable
        return check_discount_rate(rate, self.group, self.seen.horizon, repairable=is_repairable)

    @property
    def mode_weights(self) -> Array | None:
        """Each mode's cost, as a share of the dearest."""
        if not isinstance(by_mode := self.terms.failure_cost, Mapping):
            return None
        return np.array(list(by_mode.values())) / self.terms.dearest_failure

    @property
    def prices(self) -> Prices:
        terms = self.terms
        today = terms.current_interval or 0
        planned = terms.test_cost or terms.planned_cost or np.nan
        reach = today if np.isfinite(today) else 0
        return Prices(planned, terms.dearest_failure, terms.discount_rate, reach)

    @property
    def downtimes(self) -> downtime.Downtimes:
        terms = self.terms
        given = terms.planned_downtime, terms.failure_downtime, terms.downtime_cost
        return downtime.Downtimes(*(one or 0.0 for one in given))

    @cached_property
    def pricing(self) -> Pricing:
        terms = self.terms
        if terms.criterion == "one_cycle":
            return long_run.age_one_cycle
        if terms.policy == "age":
            return partial(finite.age, terms.horizon) if terms.horizon else long_run.age_long_run
        endless = partial(long_run.block, {}) if self.method == "block" else long_run.minimal
        return partial(finite.periodic, endless, terms.horizon) if terms.horizon else endless

    @cached_property
    def _priced(self) -> Group:
        if (weights := self.mode_weights) is None:
            return self.group
        return [(PricedCurves(curves, weights), n) for curves, n in self.group]

    @cached_property
    def _tested(self) -> tuple[CostModel, CostModel]:
        renews = self.terms.test_renews
        return hidden.tested(self._priced, self.prices, self.downtimes.cost, renews=renews)

    @cached_property
    def inspected(self) -> inspected.Inspected:
        curves, terms = self.group[0][0], self.terms
        assert isinstance(curves, WornCurves) and terms.inspection_cost
        cycles = Inspections(curves.wear, float(curves.distance[0]))
        return inspected.Inspected(cycles, self.prices, terms.inspection_cost, terms.downtime_cost)

    @cached_property
    def by_age(self) -> CostModel:
        """What a plan of inspections has to beat."""
        if (downtime_cost := self.terms.downtime_cost) is None:
            return long_run.age_long_run(self.group, self.prices)
        return inspected.hidden_age(self.group[0][0], self.prices, downtime_cost)

    @cached_property
    def cost(self) -> CostModel | None:
        terms = self.terms
        if terms.is_finding:
            return self._tested[0]
        if terms.is_on_condition:
            return self.inspected.cost(self.by_age.limit)
        if not terms.has_costs:
            return None
        if not terms.has_downtimes:
            return self.pricing(self._priced, self.prices)
        return downtime.cost_with_downtime(
            self.pricing,
            self.group,
            self._priced,
            self.prices,
            self.downtimes,
            per_running_time=terms.horizon is not None,
        )

    @cached_property
    def unavailability(self) -> CostModel | None:
        if self.terms.is_finding:
            return self._tested[1]
        if not self.terms.has_downtimes:
            return None
        return downtime.unavailability(self.pricing, self.group, self.downtimes)

    @property
    def objective(self) -> CostModel:
        """What the interval is to minimise."""
        found = self.unavailability if self.terms.criterion == "availability" else self.cost
        assert found is not None
        return found

    def risk(self, intervals: Array) -> Array:
        """The predictive probability that a new unit fails first. In a group, the greatest."""
        ages = np.minimum(intervals, self.terms.horizon or np.inf)
        return np.max([one.failure_probability(ages).mean(axis=0) for one, _ in self.group], axis=0)

    @cached_property
    def latest(self) -> float:
        """The longest interval that the planner's limit allows."""
        terms, grid = self.terms, self.group[0][0].time_scale * np.exp(_LOG_LIVES)
        if terms.max_risk is not None:
            name, most, measure = "max_risk", terms.max_risk, self.risk
        elif terms.max_unavailability is not None:
            name, most = "max_unavailability", terms.max_unavailability
            measure = self._tested[1].mean
            # With steep wear it is not monotone, so the scan must be a close one.
            grid = np.union1d(grid[::4], self._tested[1].grid)
        else:
            return np.inf
        if not (latest := latest_within(measure, most, grid)):
            raise ValueError(
                f"No interval can meet a `{name}=` of {most:g}: even at a billionth of a life it "
                f"is {measure(grid[:1])[0]:.2g}. Raise the limit."
            )
        return latest


def check_policy(fit: Fit, policy: str) -> None:
    if policy == "condition_based" and not isinstance(fit, WearFit):
        raise ValueError(
            f"Replacement on condition needs a fit of WearProcess, not of {fit.model}. To test for "
            "hidden failures without readings of wear, use failure_finding."
        )
    if policy in REPAIRING:
        refuse_worn_out(fit, TITLES[policy], "condition_based or age_replacement")
    if policy not in REPAIRING:
        refuse_repairable(fit, TITLES[policy], fit.repair_policy)
    elif policy == "minimal_repair" and fit.usual_policy == "overhaul":
        raise ValueError(f"In {fit.model}, repairs need not be minimal. Use overhaul.")


def _check_repair_effect(fit: Fit, terms: Terms) -> None:
    if fit.usual_policy == "overhaul":
        if terms.age_left is not None or terms.kijima is not None:
            raise ValueError(
                "This fit has a repair's effect of its own, so leave out `age_left=` and "
                "`kijima=`. To assume one, fit again with priors={'age_left': ...}."
            )
    elif fit.is_repairable and terms.age_left != 1:
        raise ValueError(
            f"{fit.model} was fitted as if repairs were minimal. Use minimal_repair, or fit the "
            "log with ImperfectRepair."
        )
    elif terms.age_left is None:
        raise ValueError(
            "This source says nothing of a repair's effect. Give `age_left=`, from 0 for as good "
            "as new to 1 for as bad as old; or fit a log with ImperfectRepair."
        )
    elif isinstance(terms.failure_cost, Mapping) and 0 < terms.age_left < 1:
        raise ValueError("Imperfect repair takes one `failure_cost=`, and not one for each mode.")


def as_assumed(curves: Curves, terms: Terms) -> Curves:
    """With the repairs that the planner has assumed, if any."""
    return curves if terms.age_left is None else assuming(curves, terms.age_left, terms.kijima or 1)


def _by_mode(fit: Fit, given: Mapping[Any, float]) -> dict[str, float]:
    if not (modes := fit.mode_names):
        raise ValueError(f"Costs by mode need a fit of CompetingModes, not of {fit.model}.")
    found = {}
    for key, cost in given.items():
        if (mode := match_level(key, modes)) is None or mode in found:
            problem = "no such mode" if mode is None else "that mode twice"
            raise ValueError(f"failure_cost has {key!r}: {problem}. {suggestion(key, modes)}")
        found[mode] = cost
    if missing := [mode for mode in modes if mode not in found]:
        raise ValueError(f"failure_cost needs a cost for the mode {listing(missing)} too.")
    return {mode: found[mode] for mode in modes}
