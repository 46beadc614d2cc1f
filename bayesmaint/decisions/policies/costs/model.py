"""What a policy is priced with, and the form in which the search sees its cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayesmaint.base.arrays import Array, OverTime
from bayesmaint.base.doubts import Doubt
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import spread_draws

type Group = Sequence[tuple[Curves, int]]
type Pricing = Callable[[Group, "Prices"], "CostModel"]

# A vague prior has draws whose life underflows to 0. This keeps their cost finite.
SHORTEST_LIFE = 1e-200
# With more draws than this, their Monte Carlo error dwarfs that of a coarse grid.
FEW_DRAWS = 50


@dataclass(frozen=True)
class Prices:
    planned: float
    failure: float  # of the dearest mode
    discount_rate: float = 0
    reach: float = 0  # a long interval whose cost will be asked for

    def discount(self, times: Array) -> Array:
        return np.exp(-self.discount_rate * times)

    def annuity(self, times: Array) -> Array:
        """The present value of paying 1 per unit time until each time."""
        rate = self.discount_rate
        return -np.expm1(-rate * times) / rate if rate else times


@dataclass(frozen=True)
class CostModel:
    """A cost per unit time. With a discount rate, it is the steady one of equal present value."""

    rate: OverTime  # (draws, intervals)
    limit: Array  # (draws,): the cost with no planned work
    grid: Array  # intervals that show every minimum
    longest: float = np.inf  # no interval can reach this
    exact_mean: OverTime | None = None
    horizon: float | None = None  # the cost jumps wherever the interval divides it
    doubts: list[Doubt] = field(default_factory=list)
    wears_without_limit: bool = False  # so that never replacing is no baseline
    precision: float = 1e-6  # of one draw's cost, relative to it
    least_gain: float = 1e-5  # a saving below this share is within the numerical error
    is_sampled: bool = True  # whether the mean has Monte Carlo error
    if_unbounded: str = "The cheapest interval is beyond any meaningful range. Check the costs."

    def mean(self, intervals: Array) -> Array:
        return self.exact_mean(intervals) if self.exact_mean else self.rate(intervals).mean(axis=0)

    def at(self, interval: float) -> tuple[Array, float]:
        """Each draw's cost at one interval, which may be infinite, and the expected cost."""
        if np.isinf(interval):
            return self.limit, float(self.limit.mean())
        times = np.array([interval])
        draws = self.rate(times)[:, 0]
        return draws, float(self.exact_mean(times)[0] if self.exact_mean else draws.mean())


def size_of(group: Group) -> int:
    return sum(n for _, n in group)


def knots_of(group: Group, below: float) -> Array:
    knots = group[0][0].knots
    return knots[(knots > 0) & (knots < below)]


def summed(parts: Sequence[tuple[CostModel, float]], group: Group) -> CostModel:
    """The weighted total of a group whose units each follow the policy on their own."""
    first = parts[0][0]
    grid = first.grid
    if len(parts) > 1:
        merged = np.unique(np.concatenate([one.grid for one, _ in parts]))
        grid = np.union1d(merged[spread_draws(len(merged), 300)], knots_of(group, merged[-1]))
    return replace(
        first,
        rate=lambda times: np.sum([n * one.rate(times) for one, n in parts], axis=0),
        limit=np.sum([n * one.limit for one, n in parts], axis=0),
        grid=grid,
        exact_mean=None,
        wears_without_limit=any(one.wears_without_limit for one, _ in parts),
        is_sampled=True,
    )
