"""How many spares a store is asked for in one lead time."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.tally import FAILURES, PLANNED
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.fits.fit import Fit

_MOST_DEMAND = 200_000
TOO_MUCH = "A lead time would hold more failures than can be counted. Check its unit, and the fit."


class Demand(NamedTuple):
    """The chances of 0, 1, 2 and more failures in a lead time, averaged over the draws."""

    at_any_time: Array
    # Lives that wear out are spaced more evenly than chance, so a failure follows fewer others.
    before_a_failure: Array
    planned: float = 0.0  # replacements in a lead time, which neither of those counts

    @property
    def mean(self) -> float:
        return float(self.at_any_time @ np.arange(len(self.at_any_time)))

    def fill_rate(self, reorder_point: int, order_quantity: int) -> float:
        levels = reorder_point + 1 + np.arange(order_quantity)
        below = np.r_[0, np.cumsum(self.before_a_failure)]
        return min(float(below[levels.clip(0, len(below) - 1)].mean()), 1.0)

    @classmethod
    def of(cls, at_any_time: Array, before_a_failure: Array, planned: float) -> Self:
        """From weights on any scale."""

        def chances(weights: Array) -> Array:
            weights = np.maximum(weights, 0)
            return np.asarray(weights / weights.sum()) if weights.any() else np.ones(1)

        return cls(chances(at_any_time), chances(before_a_failure), float(planned))


@dataclass(frozen=True)
class Served:
    """The units that one store serves."""

    fit: Fit
    fleet: InService
    positions: Array  # among the fleet's rows
    schedule: Schedule
    lead_time: float
    # The calendar's ratios of the hazard, as (draws, kinds), and each of the fleet's rows' kind.
    ratios: Array | None
    kinds: Array

    @property
    def counts(self) -> Array:
        return np.asarray(self.fleet.table["count"].to_numpy()[self.positions])

    @property
    def drawn(self) -> list[int]:
        """The kinds of event that take a spare from this store."""
        return [FAILURES, PLANNED] if is_unforeseen(self.schedule) else [FAILURES]

    def ratio(self, draws: int, positions: Array) -> Array:
        """As (draws, positions)."""
        if self.ratios is None:
            return np.ones((draws, len(positions)))
        return self.ratios[np.arange(draws) % len(self.ratios)][:, self.kinds[positions]]

    def busyness(self, draws: int) -> Array:
        """Each draw's weight in a fill rate: more of the demands come in the bad spells."""
        if self.ratios is None:
            return np.ones(draws)
        units = np.bincount(self.kinds[self.positions], self.counts, self.ratios.shape[1])
        return np.asarray((self.ratios @ units)[np.arange(draws) % len(self.ratios)])


def is_unforeseen(schedule: Schedule) -> bool:
    """Whether inspections decide the planned replacements, which then have no date ahead."""
    return bool(np.isfinite(schedule.interval) and np.isinf(schedule.oldest))


def room_for(mean: float, variance: float) -> int:
    """A number of failures that is all but never reached."""
    room = mean + 8 * np.sqrt(variance) + 20
    if not room < _MOST_DEMAND:
        raise DataError(TOO_MUCH)
    return int(room)
