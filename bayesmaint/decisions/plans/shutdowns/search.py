"""The interval between stops, and at which of them each part is replaced.

Once the interval is set, each part chooses its own multiple. So only the interval is scanned.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from bayesmaint.base.arrays import Array
from bayesmaint.curves.quadrature import in_chunks
from bayesmaint.decisions.plans.search import find_optimum
from bayesmaint.decisions.policies.costs.model import CostModel

_SCANNED, _REFINED = 8000, 6
# The scan reads from a table, so each of its minima is sought again within this ratio.
_AROUND = 1.03


class Stops(NamedTuple):
    interval: float
    every: tuple[float, ...]
    cost_rate: float


class _Choices:
    """One part's cost at any interval, with no charge for the stop."""

    def __init__(self, cost: CostModel, longest: float) -> None:
        self.cost, self.never = cost, float(cost.limit.mean())
        self.ceiling = self.never * (1 - cost.least_gain)
        own = find_optimum(cost)
        more = np.geomspace(
            own.grid[-1], longest, int(30 * abs(np.log(longest / own.grid[-1]))) + 2
        )
        more_means = in_chunks(cost.rate, more, len(cost.limit)).mean(axis=0)
        self.grid, order = np.unique(np.r_[own.grid, more], return_index=True)
        self.means = means = np.r_[own.means, more_means][order]
        is_dip = (means < np.r_[np.inf, means[:-1]]) & (means <= np.r_[means[1:], np.inf])
        self.dips = self.grid[is_dip & (means < self.ceiling)]
        self.most_gain = max(self.never - float(means.min()), 0)

    def _multiples(self, intervals: Array) -> Array:
        """The best is next to one of the cost's own minima."""
        below = np.floor(self.dips / intervals[:, None])
        return np.maximum(np.column_stack([np.ones(len(intervals)), below, below + 1]), 1)

    def scanned(self, intervals: Array) -> Array:
        ages = self._multiples(intervals) * intervals[:, None]
        costs = np.interp(ages, self.grid, self.means, left=np.inf, right=np.inf)
        return np.minimum(costs.min(axis=1), self.never)

    def best(self, interval: float) -> tuple[float, float]:
        multiples = np.unique(self._multiples(np.array([interval])))
        costs = self.cost.mean(multiples * interval)
        if not costs.min() < self.ceiling:
            return np.inf, self.never
        return float(multiples[costs.argmin()]), float(costs.min())


def best_stops(
    costs: Sequence[CostModel], stop_cost: float, allowed: Sequence[float] | None
) -> Stops:
    """The cheapest of all; an infinite interval if no stop pays."""
    longest = max([*(float(one.grid[-1]) for one in costs), *(allowed or ())])
    parts = [_Choices(one, longest) for one in costs]

    def stopping_at(interval: float) -> Stops:
        every, rates = zip(*(part.best(interval) for part in parts), strict=True)
        return Stops(interval, every, stop_cost / interval + sum(rates))

    if allowed:
        found = [stopping_at(one) for one in allowed]
    else:
        found = [stopping_at(one) for one in _scanned_minima(parts, stop_cost, longest)]
        found += [stopping_at(_refined(costs, stop_cost, one)) for one in found]
    never = Stops(np.inf, (np.inf,) * len(parts), sum(part.never for part in parts))
    paying = [one for one in found if one.cost_rate < sum(part.ceiling for part in parts)]
    # Of equal plans, the one with the fewest stops.
    return min(paying, key=lambda one: (one.cost_rate, -one.interval), default=never)


def _scanned_minima(parts: list[_Choices], stop_cost: float, longest: float) -> list[float]:
    most_gain = sum(part.most_gain for part in parts)
    # More frequent stops would cost more than all that the parts could gain from them.
    if stop_cost >= most_gain * longest:
        return []
    intervals = np.geomspace(stop_cost / most_gain, longest, _SCANNED)
    total = stop_cost / intervals + sum(part.scanned(intervals) for part in parts)
    dips = np.flatnonzero((total[1:-1] < total[:-2]) & (total[1:-1] <= total[2:])) + 1
    return [float(intervals[one]) for one in sorted(dips, key=total.__getitem__)[:_REFINED]]


def _refined(costs: Sequence[CostModel], stop_cost: float, near: Stops) -> float:
    """The best interval for these multiples."""

    def total(ratio: float) -> float:
        interval = ratio * near.interval
        rates = (one.at(k * interval)[1] for one, k in zip(costs, near.every, strict=True))
        return stop_cost / interval + sum(rates)

    found = minimize_scalar(
        total, bounds=(1 / _AROUND, _AROUND), method="bounded", options={"xatol": 1e-5}
    )
    return float(found.x * near.interval)
