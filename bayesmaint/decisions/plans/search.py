"""The global search for the cheapest interval, and for the longest that a limit allows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.quadrature import in_chunks
from bayesmaint.decisions.policies.advice import Optimum
from bayesmaint.decisions.policies.costs.model import CostModel
from bayesmaint.decisions.policies.problem import Costs, Limit

NEAR = 0.01
_AT_LIMIT = 1e-9
# With so many, each step is slow, and Monte Carlo error hides what finer steps would find.
_MANY_DRAWS = 1000
_MANY_JUMPS = 100
_STEPS = 1.25 ** np.arange(1, 21)


def find_optimum(
    cost: CostModel, latest: float = np.inf, shown: Sequence[float] = (), step: float = np.inf
) -> Optimum:
    """Scan the whole grid, widen it while the best point is an edge, then refine each minimum.

    No interval may pass `latest`, or `step`. The grid gains the intervals in `shown`.
    """
    scan = _Scan(cost)
    scan.widen()
    scan.add_jumps(latest)
    free = scan.optimum(np.inf)
    if is_step := step < min(free.interval, latest):
        latest = step
        scan.add_jumps(latest)
    extra = [one for one in (*shown, latest) if np.isfinite(one)]
    if not extra:
        return free
    low, high = min(extra) / 4, 1.5 * max(extra)
    below, above = scan.grid[0] / _STEPS**2, scan.grid[-1] * _STEPS**2
    scan.add(np.r_[extra, below[below > low], above[above < min(high, cost.longest)]])
    free = replace(free, grid=scan.grid, draws=scan.draws, means=scan.means)
    if np.isinf(latest):
        return free
    return replace(scan.optimum(latest), unlimited=free, is_step=is_step)


def latest_allowed(limit: Limit | None, costs: Costs) -> float:
    """The interval up to which a planner's limit holds."""
    if limit is None or costs.limited is None:
        return np.inf
    measure, grid = costs.limited

    def excess(interval: float) -> float:
        return float(measure(np.array([interval]))[0]) - limit.most

    passed = next((i for i, one in enumerate(grid) if excess(one) > 0), None)
    if passed is None:
        return np.inf
    if passed == 0:
        raise DataError(
            f"No interval can meet a `{limit.term}=` of {limit.most:g}: even at a billionth of a "
            f"life it is {measure(grid[:1])[0]:.2g}. Raise the limit."
        )
    root = brentq(
        excess, grid[passed - 1], grid[passed], xtol=1e-300, rtol=_AT_LIMIT / 10, maxiter=500
    )
    # The margin keeps to the allowed side, even where the measure jumps.
    return float(max(root * (1 - _AT_LIMIT), grid[passed - 1]))


class _Scan:
    def __init__(self, cost: CostModel) -> None:
        self.cost, self.grid = cost, cost.grid
        self.draws, self.means = self._evaluate(cost.grid)

    def _evaluate(self, grid: Array) -> tuple[Array, Array]:
        draws = in_chunks(self.cost.rate, grid, len(self.cost.limit))
        return draws, self.cost.exact_mean(grid) if self.cost.exact_mean else draws.mean(axis=0)

    def _mean_at(self, interval: float) -> float:
        return float(self.cost.mean(np.array([interval]))[0])

    def add(self, extra: Array) -> None:
        draws, means = self._evaluate(extra)
        self.grid, order = np.unique(np.r_[self.grid, extra], return_index=True)
        self.draws = np.vstack([self.draws.T, draws.T])[order].T
        self.means = np.r_[self.means, means][order]

    def widen(self) -> None:
        limit = float(self.cost.limit.mean())
        for _ in range(30):
            best, grid = int(np.argmin(self.means)), self.grid
            if self.means[best] >= limit * (1 - self.cost.least_gain):
                return
            if best == 0:
                self.add(grid[0] / _STEPS)
            elif best == len(grid) - 1 and grid[-1] * _STEPS[-1] < self.cost.longest:
                self.add(grid[-1] * _STEPS)
            else:
                return
        if np.argmin(self.means) == 0 or np.isinf(limit):
            raise DataError(self.cost.if_unbounded)

    def add_jumps(self, latest: float) -> None:
        """Both sides of each jump near the best interval, which a grid would step over."""
        if horizon := self.cost.horizon:
            best = min(self.grid[np.argmin(self.means)], latest)
            if horizon > _MANY_JUMPS * best:
                # The jumps are far closer than the grid, so first find where to look among them.
                self.add(horizon / np.round(horizon / best * np.geomspace(0.88, 1.14, 10)))
            best = min(self.grid[np.argmin(self.means)], latest)
            spans = np.round(horizon / best) + np.arange(-5, 7)
            jumps = horizon / spans[spans > 1]
            self.add(np.r_[jumps, jumps * (1 - 1e-7)])

    def optimum(self, latest: float) -> Optimum:
        never = self.cost.limit if np.isinf(latest) else np.full(len(self.cost.limit), np.inf)
        limit = float(never.mean())
        interval, cost_rate = self._refined(latest, limit)
        if cost_rate >= limit * (1 - self.cost.least_gain):
            interval, cost_rate = np.inf, limit
        else:
            self.add(np.array([interval]))
        allowed = slice(np.searchsorted(self.grid, latest, side="right"))
        grid, means = self.grid[allowed], self.means[allowed]
        near = self._near(grid, means, interval, cost_rate, limit)
        return Optimum(interval, cost_rate, near, grid, self.draws[:, allowed], means, never)

    def _refined(self, latest: float, limit: float) -> tuple[float, float]:
        grid, means = self.grid[self.grid <= latest], self.means[self.grid <= latest]
        best = int(np.argmin(means))
        inner = np.flatnonzero((means[1:-1] < means[:-2]) & (means[1:-1] <= means[2:])) + 1
        if best == len(grid) - 1 and np.isfinite(limit):
            # A cost that falls until the lives end is that of running to failure.
            if not len(inner):
                return np.inf, limit
            best = int(min(inner, key=means.__getitem__))
        interval, cost_rate = float(grid[best]), float(means[best])
        for index in sorted(inner, key=means.__getitem__)[:3]:
            if means[index] > means[best] * (1 + NEAR):
                break
            found = minimize_scalar(
                lambda log_ratio, centre=grid[index]: self._mean_at(centre * np.exp(log_ratio)),
                bounds=np.log(grid[[index - 1, index + 1]] / grid[index]),
                method="bounded",
                options={"xatol": self._tolerance / 100},
            )
            if found.fun < cost_rate:
                interval, cost_rate = float(grid[index] * np.exp(found.x)), float(found.fun)
        return interval, cost_rate

    @property
    def _tolerance(self) -> float:
        """Of an interval. A rough cost is a slow one too, and earns fewer steps."""
        if len(self.cost.limit) >= _MANY_DRAWS and self.cost.is_sampled:
            return max(1e-3, 10 * self.cost.least_gain)
        return 1e-5 if self.cost.least_gain <= 1e-5 else 10 * self.cost.least_gain

    def _near(
        self, grid: Array, means: Array, interval: float, cost_rate: float, limit: float
    ) -> tuple[float, float]:
        ceiling = max(cost_rate * (1 + NEAR), 1e-300)

        def crossing(index: int) -> float:
            def excess(time: float) -> float:
                return min(self._mean_at(time), 9 * ceiling) / ceiling - 1

            ends = grid[index], grid[index + 1]
            return float(brentq(excess, *ends, rtol=min(self._tolerance, 1e-3), xtol=1e-300))

        dear = np.flatnonzero(means > ceiling)
        below, above = dear[grid[dear] < interval], dear[grid[dear] > interval]
        low = float(grid[0])
        if len(below):
            low = crossing(below[-1]) if below[-1] + 1 < len(grid) else np.inf
        high = np.inf if limit <= ceiling else float(grid[-1])
        return low, crossing(above[0] - 1) if len(above) else high
