"""The cost of a unit that is new now and is needed only until a horizon.

Nothing is replaced at the horizon itself, and what is left then has no value. The total is given
as the steady rate that has the same present value.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesmaint.base.arrays import Array, OverTime
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import RunningIntegral
from bayesmaint.curves.renewal import Renewal, mend_long_steps, quantile_of_life
from bayesmaint.decisions.policies.costs import long_run
from bayesmaint.decisions.policies.costs.model import (
    FEW_DRAWS,
    CostModel,
    Group,
    Prices,
    Pricing,
    size_of,
    summed,
)

# After so many intervals the cost grows at its long-run rate.
_SETTLED = 24
# One even lattice follows so many median lives. Beyond that, its steps would outgrow a life.
_LIVES_IN_A_LATTICE = 32
# The cost jumps wherever the interval divides the horizon. The grid follows so many of its teeth.
_TEETH = 10


def planned_before(horizon: float, intervals: Array) -> Array:
    """How many whole intervals end before the horizon."""
    return np.maximum(np.ceil(horizon / intervals * (1 - 1e-12)) - 1, 0)


def periodic(pricing: Pricing, horizon: float, group: Group, prices: Prices) -> CostModel:
    """Whole cycles of a periodic policy, then a last one with no replacement at its end."""
    endless = pricing(group, replace(prices, reach=horizon))
    planned = size_of(group) * prices.planned

    def within(rate: OverTime) -> OverTime:
        def over(times: Array) -> Array:
            times = np.minimum(times, horizon)
            whole = planned_before(horizon, times) * times
            left = np.minimum(horizon - whole, times)
            last = np.maximum(
                rate(left) * prices.annuity(left) - planned * prices.discount(left), 0
            )
            earlier = np.minimum(rate(times), 1e280) * prices.annuity(whole)
            return (earlier + prices.discount(whole) * last) / prices.annuity(np.array(horizon))

        return over

    most = max(horizon / endless.grid[0], 4)
    spans = np.union1d(np.geomspace(1, most, 200).round(), np.arange(1, min(_TEETH, most), 0.125))
    rate = within(endless.rate)
    return replace(
        endless,
        rate=rate,
        limit=rate(np.array([horizon]))[:, 0],
        grid=horizon / spans[::-1],
        longest=horizon,
        horizon=horizon,
        exact_mean=endless.exact_mean and within(endless.exact_mean),
        wears_without_limit=False,
        least_gain=max(endless.least_gain, endless.precision),
    )


def age(horizon: float, group: Group, prices: Prices) -> CostModel:
    """Replacement at one fixed age, or at failure."""
    parts = [(_age_of_one(curves, prices, horizon), n) for curves, n in group]
    return replace(summed(parts, group), horizon=horizon)


def _age_of_one(curves: Curves, prices: Prices, horizon: float) -> CostModel:
    early, median, late = (quantile_of_life(curves, share) for share in (0.02, 0.5, 0.995))
    is_fine, annuity = curves.n_draws <= FEW_DRAWS, prices.annuity(np.array(horizon))
    endless = long_run.age_long_run([(curves, 1)], prices)

    def total(interval: float) -> Array:
        # Steps stay short beside a life, however long the interval.
        doublings = int(np.clip(np.ceil(np.log2(interval / median)), 0, 3))
        lattice = _Lattice.of(curves, prices, interval, (64 if is_fine else 10) * 2**doublings)
        whole = float(planned_before(horizon, np.array(interval)))
        if whole <= _SETTLED:
            found = lattice.total(horizon)
        else:
            # Only the last intervals feel the horizon, so the skipped ones are the first.
            left = min(horizon - whole * interval, interval)
            skipped = np.array((whole - _SETTLED) * interval)
            found = prices.discount(skipped) * lattice.total(_SETTLED * interval + left)
            found += prices.annuity(skipped) * endless.rate(np.array([interval]))[:, 0]
        if interval < 8 * median:
            return found
        # An age that no unit reaches is no plan at all, and too long for these few steps.
        return np.where(lattice.surviving < 1e-6, never * annuity, found)

    if horizon > _LIVES_IN_A_LATTICE * median:
        never = _renewed_at_failure(curves, prices, horizon)
    else:
        steps = 2048 if is_fine else int(np.clip(16 * horizon / median, 128, 512))
        never = _Lattice.of(curves, prices, horizon, steps).total(horizon) / annuity

    def rate(times: Array) -> Array:
        each = [total(float(one)) / annuity if one < horizon else never for one in times]
        return np.column_stack(each)

    high = min(late, horizon)
    low = min(early, high / 6)
    teeth = horizon / np.arange(1, _TEETH, 1 / 3)
    grid = np.union1d(np.geomspace(low, high, 28), teeth[(teeth > low) & (teeth < high)])
    error = 1e-4 if is_fine else 2e-3
    return CostModel(rate, never, grid, high, precision=error, least_gain=error)


def _renewed_at_failure(curves: Curves, prices: Prices, horizon: float) -> Array:
    """The cost of no planned work is that of one block, without the replacement at its end."""
    group, free = [(curves, 1)], replace(prices, planned=0, reach=horizon)
    grid = quantile_of_life(curves, 0.02) * 1.25 ** np.arange(-4, 1)
    return long_run.periodic_rate(Renewal(group), group, free, grid)(np.array([horizon]))[:, 0]


@dataclass(frozen=True)
class _Lattice:
    """One cycle of age replacement, on even steps. Arrays are (steps + 1, draws), and discounted.

    The expected cost V(t) with t left solves a renewal equation. Its jumps, at whole intervals,
    are known exactly. The rest is continuous, and is taken as linear within each step.
    """

    interval: float
    prices: Prices
    weights: Array  # of a cycle that ends at each step
    failed: Array
    charged: Array
    surviving: Array  # (draws,): to the planned replacement

    @classmethod
    def of(cls, curves: Curves, prices: Prices, interval: float, steps: int) -> "_Lattice":
        step, halves = interval / steps, np.linspace(0, interval, 2 * steps + 1)
        survival = np.ascontiguousarray(curves.survival(halves).T)
        discount = prices.discount(halves)[:, None]
        # Weights from each step's mean survival keep the mean length of a cycle exactly.
        average = (survival[:-1:2] + 4 * survival[1::2] + survival[2::2]) / 6
        if (curves.early_shape() < 1.5).any():
            graded = np.r_[0.0, step * 0.1 ** np.arange(3, -1, -1)]
            average[0] = RunningIntegral(curves.survival, graded, curves.n_draws).total / step
        mend_long_steps(curves, step, survival.T, average.T)
        weights = -np.diff(average, axis=0, prepend=1, append=0) * discount[::2]

        def present_value(share: Array) -> Array:
            return np.cumsum(np.diff(share, axis=0, prepend=0) * np.r_[[[1]], discount[1::2]], 0)

        failed = present_value(1 - survival[::2])
        charged = present_value(curves.charged(halves[::2]).T) if curves.is_priced else failed
        return cls(interval, prices, weights, failed, charged, survival[-1] * discount[-1])

    def total(self, horizon: float) -> Array:
        steps, whole = len(self.weights) - 1, int(planned_before(horizon, np.array(self.interval)))
        share = 1 / np.maximum(1 - self.weights[0], 1e-12)
        backwards = np.ascontiguousarray(self.weights[:0:-1] * share)
        # The continuous part, over the last interval and the present one.
        values, jumps = np.zeros((2 * steps + 1, len(share))), np.zeros(len(share))
        position = (horizon / self.interval - whole) * steps
        for cycle in range(whole + 1):
            first = self.prices.failure * self.charged
            if cycle:
                jump = self.prices.planned * self.surviving**cycle
                first = first[-1] + jumps * self.failed[-1] + jump * self.failed
                jumps = jumps + jump
                values[: steps + 1] = values[steps:]
            first *= share
            for step in range(1, (steps if cycle < whole else min(int(position) + 3, steps)) + 1):
                reach = steps if cycle else step
                earlier = values[steps + step - reach : steps + step]
                values[steps + step] = first[step] + np.einsum(
                    "jd,jd->d", backwards[-reach:], earlier
                )
        return jumps + _cubic(values[steps:], position)


def _cubic(values: Array, position: float) -> Array:
    """Between rows, from the four nearest. A straight line would ripple as the interval moves."""
    nodes = int(np.clip(position - 1, 0, len(values) - 4)) + np.arange(4)
    weights = np.linalg.solve(np.vander(nodes - position, increasing=True).T, [1, 0, 0, 0])
    return np.clip(weights @ values[nodes], values[nodes[0]], values[nodes[-1]])
