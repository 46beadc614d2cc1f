"""A decision as it is posed: its units, its prices, and the costs that a policy makes of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesmaint.base.arrays import Array, OverTime
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.curves.competing import PricedCurves
from bayesmaint.decisions.policies.costs.downtime import Downtimes
from bayesmaint.decisions.policies.costs.model import CostModel, Group, Prices
from bayesmaint.decisions.policies.discounting import check_discount_rate
from bayesmaint.decisions.policies.terms import Terms
from bayesmaint.fits.alike import ages_seen_alike
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.base import logger
from bayesmaint.records.design import match_level
from bayesmaint.records.lives.modes import means_unknown

# A limit that only a billionth of a life can meet is out of reach.
_LOG_LIVES = np.arange(-21, 46, 1.0)


class Limit(NamedTuple):
    """The most that a planner allows of some share."""

    term: str
    subject: str  # such as "risk"
    most: float


@dataclass(frozen=True)
class Costs:
    """Everything that depends on the interval."""

    cost: CostModel | None
    unavailability: CostModel | None = None
    limited: tuple[OverTime, Array] | None = None  # what a limit bounds, and where to scan it
    rival: CostModel | None = None  # of another policy, whose best is then the baseline

    def objective(self, terms: Terms) -> CostModel:
        """What the interval is to minimise."""
        found = self.unavailability if terms.minimises_downtime else self.cost
        assert found is not None
        return found


@dataclass(frozen=True)
class Problem:
    fit: Fit
    terms: Terms
    rows: Rows

    @cached_property
    def group(self) -> Group:
        distinct, inverse = self.rows.distinct()
        return [
            (self.terms.as_assumed(self.fit.curves(distinct.take([row]))), size)
            for row, size in enumerate(np.bincount(inverse).tolist())
        ]

    @cached_property
    def priced_group(self) -> Group:
        """With each mode's own cost, if they differ."""
        if (weights := self.mode_weights) is None:
            return self.group
        return [(PricedCurves(curves, weights), n) for curves, n in self.group]

    @cached_property
    def seen(self) -> AgesSeen:
        return ages_seen_alike(self.fit, self.rows)

    @property
    def step_beyond_data(self) -> float:
        step = self.terms.max_step
        return step if np.isinf(step) else step * self.seen.reached

    @property
    def units(self) -> Units:
        return Units(self.terms.time_unit, self.terms.currency, self.group[0][0].time_scale)

    def doubts_of_prices(self) -> list[Doubt]:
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
        reach = max([terms.routine_interval, *(terms.allowed_intervals or ())])
        return Prices(terms.planned_price, terms.dearest_failure, terms.discount_rate, reach)

    @property
    def downtimes(self) -> Downtimes:
        terms = self.terms
        given = terms.planned_downtime, terms.failure_downtime, terms.downtime_cost
        return Downtimes(*(one or 0.0 for one in given))

    def risk(self, intervals: Array) -> Array:
        """The predictive probability that a new unit fails first. In a group, the greatest."""
        ages = np.minimum(intervals, self.terms.horizon or np.inf)
        return np.max([one.failure_probability(ages).mean(axis=0) for one, _ in self.group], axis=0)

    @property
    def every_interval(self) -> Array:
        """A coarse scan, from far below any life to far above."""
        return self.group[0][0].time_scale * np.exp(_LOG_LIVES)


def costs_by_mode(fit: Fit, given: Mapping[Any, float]) -> dict[str, float]:
    if not (modes := fit.mode_names):
        raise DataError(f"Costs by mode need a fit of CompetingModes, not of {fit.model}.")
    found, spare = {}, []
    for key, cost in given.items():
        if (mode := match_level(key, modes)) is None and means_unknown(key):
            spare.append(cost)
            continue
        if mode is None or mode in found:
            problem = "no such mode" if mode is None else "that mode twice"
            raise DataError(f"failure_cost has {key!r}: {problem}. {suggestion(key, modes)}")
        found[mode] = cost
    if spare and (unnamed := [one for one in modes if means_unknown(one) and one not in found]):
        found |= dict.fromkeys(unnamed, max(spare))
    elif spare:
        logger.info("The cost of an unknown mode is not used: each failure costs as its true mode.")
    if missing := [mode for mode in modes if mode not in found]:
        raise DataError(f"failure_cost needs a cost for the mode {listing(missing)} too.")
    return {mode: found[mode] for mode in modes}
