"""Any policy's cost and unavailability, when its work takes time.

A unit does not age while it is down, so intervals count running time. A policy priced in
downtimes gives the time down per unit of running time, d; priced in money, the cost r. Then the
unavailability is d / (1 + d), and the cost per unit of calendar time is (r + c d) / (1 + d).
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.policies.costs.model import (
    CostModel,
    Group,
    Prices,
    Pricing,
    size_of,
    summed,
)

IDLE = (
    "At these prices the cheapest plan is to keep the unit down, since its time down costs so "
    "little. Give a `downtime_cost=` that includes the lost output, and check that the downtimes "
    "are in the data's unit of time."
)


@dataclass(frozen=True)
class Downtimes:
    planned: float
    failure: float
    cost: float  # for each unit of time down

    def as_prices(self, prices: Prices) -> Prices:
        # The policies place their grids by the ratio of the two, so neither may be quite 0.
        times = np.array([self.planned, self.failure])
        planned, failure = prices.annuity(np.maximum(times, max(1e-12 * times.max(), 1e-100)))
        return replace(prices, planned=float(planned), failure=float(failure))


def unavailability(pricing: Pricing, group: Group, downtimes: Downtimes) -> CostModel:
    """The share of the time that the group's units are down, which is never discounted."""

    def share(down: Array) -> Array:
        return 1 / (1 + 1 / np.maximum(down, 1e-300))

    def one(down: CostModel) -> CostModel:
        return replace(down, rate=lambda times: share(down.rate(times)), limit=share(down.limit))

    prices = downtimes.as_prices(Prices(1, 1))
    parts = [(one(pricing([(curves, 1)], prices)), n / size_of(group)) for curves, n in group]
    return summed(parts, group)


def cost_with_downtime(
    pricing: Pricing,
    group: Group,
    priced: Group,
    prices: Prices,
    downtimes: Downtimes,
    *,
    per_running_time: bool,
) -> CostModel:
    """`priced` is the group with each mode's cost. Every mode has the same downtime."""

    def both(money: Array, down: Array) -> Array:
        # A unit that fails without limit ends up always down, which is no saving.
        is_endless, down = np.isinf(down), np.minimum(down, 1e280)
        total = (money + downtimes.cost * down) / (1 if per_running_time else 1 + down)
        return np.where(is_endless, np.inf, total)

    def one(money: CostModel, down: CostModel) -> CostModel:
        return replace(
            money,
            rate=lambda times: both(money.rate(times), down.rate(times)),
            limit=both(money.limit, down.limit),
            if_unbounded=IDLE,
        )

    times = downtimes.as_prices(prices)
    parts = [
        (one(pricing([(charged, 1)], prices), pricing([(curves, 1)], times)), n)
        for (curves, n), (charged, _) in zip(group, priced, strict=True)
    ]
    return summed(parts, group)
