"""The cost of inspecting at even intervals, and replacing a unit that is found worn."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.inspection import ROOTS, SHORTEST, Cycle, Inspections
from bayesmaint.curves.quadrature import life_grid, time_in_service
from bayesmaint.decisions.policies.costs.model import SHORTEST_LIFE, CostModel, Prices

_FINE_ROOTS = np.linspace(1, 0, 2561)
# From a cost at each tabulated threshold to one at each fine one.
_SPLINE = CubicSpline(-ROOTS, np.eye(len(ROOTS)))(-_FINE_ROOTS)
_AS_GOOD = 1e-6


class Setting(NamedTuple):
    """The best threshold at one interval."""

    rate: Array  # the cost in each draw
    gap: float  # that is left to the limit, as a share of a new unit's
    risk: float  # that a unit fails first
    intervals: float  # in a life


@dataclass(frozen=True)
class Inspected:
    cycles: Inspections
    prices: Prices
    inspection_cost: float
    downtime_cost: float | None  # if failures are hidden
    _settings: dict[float, Setting] = field(default_factory=dict)

    def rates(self, interval: float, cycle: Cycle) -> Array:
        begun, failed, working = cycle.intervals, cycle.failures.clip(0, 1), cycle.working
        spent = self.inspection_cost * begun + self.prices.planned * (1 - failed)
        spent += self.prices.failure * failed
        if self.downtime_cost is None:
            return np.asarray((spent - self.inspection_cost * failed) / working)
        length = begun * interval
        return np.asarray((spent + self.downtime_cost * np.maximum(length - working, 0)) / length)

    def at(self, interval: float) -> Setting:
        if interval not in self._settings:
            cycle = self.cycles.at(interval)
            rates = self.rates(interval, cycle)
            best = _cheapest(rates.mean(axis=0))
            weights = _SPLINE[best]
            self._settings[interval] = Setting(
                rates @ weights,
                float(_FINE_ROOTS[best] ** 2),
                float(np.clip(cycle.failures.mean(axis=0) @ weights, 0, 1)),
                float(cycle.intervals.mean(axis=0) @ weights),
            )
        return self._settings[interval]

    def cost(self, never: Array) -> CostModel:
        """With the best threshold at each interval. `never` is the cost of doing nothing."""
        life, variation = self.cycles.life, self.cycles.life_variation
        step = float(np.clip(variation / 3, 0.01, 0.08))
        # Minima lie close together only where a life holds few intervals.
        shares = np.r_[
            np.geomspace(SHORTEST, variation / 2, 14, endpoint=False),
            np.exp(np.arange(np.log(variation / 2), np.log(1 + 3 * variation), step)),
            np.geomspace(1 + 3 * variation, 10 + 30 * variation, 8),
        ]
        return CostModel(
            lambda times: np.column_stack([self.at(float(one)).rate for one in times]),
            never,
            life * shares,
            precision=1e-3,
            least_gain=1e-5 if self.cycles.is_fine else 3e-4,
        )


def _cheapest(costs: Array) -> int:
    """The fine threshold, from the costs at the tabulated ones. Of equals, the earliest."""
    node, steps = int(costs.argmin()), (len(_FINE_ROOTS) - 1) // (len(ROOTS) - 1)
    is_near = np.abs(np.arange(len(_FINE_ROOTS)) - node * steps) < steps
    fine = np.where(is_near, _SPLINE @ costs, np.inf)
    bend = np.diff(costs[max(node - 2, 0) : node + 3], 2).min()
    # Beside a leap in the cost, a spline dips by more than any smooth minimum could.
    best = int(fine.argmin()) if costs[node] - fine.min() <= bend / 4 else node * steps
    return 0 if costs[0] < fine[best] * (1 + _AS_GOOD) else best


def hidden_age(curves: Curves, prices: Prices, downtime_cost: float) -> CostModel:
    """Replacing at a fixed age with no inspections, so that a failed unit lies failed till then."""
    grid = life_grid(curves)
    working = time_in_service(curves, grid)

    def rate(times: Array) -> Array:
        extra = (prices.failure - prices.planned) * curves.failure_probability(times)
        spent = prices.planned + extra + downtime_cost * (times - working(times))
        return np.asarray(spent / np.maximum(times, SHORTEST_LIFE))

    return CostModel(rate, np.full(curves.n_draws, downtime_cost), grid)
