"""When to order and how many, for a given demand in the lead time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.service.stores.demand import Demand

_HIGHEST_FILL, _MOST_ORDERED = 0.9999, 1_000_000


class Rule(NamedTuple):
    reorder_point: int
    order_quantity: int
    fill_rate: float
    cost_rate: float | None
    on_hand: float


@dataclass(frozen=True)
class StoreTerms:
    lead_time: float
    fill_rate: float = 0.95
    holding_cost: float | None = None
    shortage_cost: float | None = None
    order_cost: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or not name.endswith("cost"):
                number = check_number(name, value, zero_allowed=name == "order_cost")
                object.__setattr__(self, name, number)
        if self.fill_rate > _HIGHEST_FILL:
            raise DataError(
                f"`fill_rate=` is a share, and can be {_HIGHEST_FILL} at most; got "
                f"{self.fill_rate:g}. No stock meets every demand, since any number of units may "
                "fail in one lead time. Try 0.99."
            )
        if self.holding_cost is None and (self.shortage_cost, self.order_cost) != (None, None):
            raise DataError(
                "The costs of shortage and of ordering are weighed against that of keeping a "
                "spare for one unit of time. Give that too, as `holding_cost=`."
            )


class Store:
    """What is on hand and on order, less what is owed, is equally often r + 1, ..., r + Q."""

    def __init__(self, demand: Demand, terms: StoreTerms) -> None:
        self._demand, self._terms, self._mean = demand, terms, demand.mean
        self._ordering = (terms.order_cost or 0) * self._mean / terms.lead_time
        holding, shortage = terms.holding_cost or 1, terms.shortage_cost or np.inf
        # The economic order quantity, which a store that must meet few of its demands exceeds.
        usual = np.sqrt(2 * self._ordering * (1 / holding + 1 / shortage))
        usual /= 1 if terms.shortage_cost else terms.fill_rate
        if usual > _MOST_ORDERED:
            raise DataError(
                f"These costs would order over {_MOST_ORDERED:,} at a time. Check that "
                "`holding_cost=` is for one spare and one unit of the data's time."
            )
        longest = max(len(demand.at_any_time), len(demand.before_a_failure))
        self._most = int(2 * usual) + longest if self._ordering else 1
        # Every level that a rule could reach, and running sums of what each one gives.
        self._levels = np.arange(-self._most, longest + self._most + 2)
        on_hand = np.cumsum(self._below(demand.at_any_time))
        owed = np.maximum(on_hand - self._levels + self._mean, 0)
        self._costs = holding * on_hand + (terms.shortage_cost or 0) * owed
        self._filled = np.cumsum(self._below(demand.before_a_failure))
        self._held, self._paid = np.cumsum(on_hand), np.cumsum(self._costs)

    def _below(self, chances: Array) -> Array:
        """The chance that the demand is less than each level."""
        return np.asarray(np.r_[0, np.cumsum(chances)][self._levels.clip(0, len(chances))])

    def _average(self, sums: Array, point: Array | int, quantity: Array | int) -> Array:
        start = point + self._most
        return np.asarray((sums[start + quantity] - sums[start]) / quantity)

    def _cost(self, point: Array | int, quantity: Array | int) -> Array:
        return self._ordering / quantity + self._average(self._paid, point, quantity)

    def best(self) -> Rule:
        quantities = np.arange(1, self._most + 1)
        if self._terms.shortage_cost:
            # A level's cost is convex, so the best Q levels are the Q cheapest.
            cheapest = self._levels[1:][np.argsort(self._costs[1:], kind="stable")]
            points = np.minimum.accumulate(cheapest[: self._most]) - 1
        else:
            points = self._least_points(quantities)
        best = int(np.argmin(self._cost(points, quantities)))
        point, quantity = int(points[best]), best + 1
        return Rule(
            point,
            quantity,
            self._demand.fill_rate(point, quantity),
            float(self._cost(point, quantity)) if self._terms.holding_cost else None,
            float(self._average(self._held, point, quantity)),
        )

    def _least_points(self, quantities: Array) -> Array:
        """For each quantity, the least reorder point that reaches the fill rate."""
        low, high = -quantities, self._levels[-1] - quantities
        while (high - low > 1).any():
            middle = (low + high) // 2
            is_enough = self._average(self._filled, middle, quantities) >= self._terms.fill_rate
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        return np.asarray(high)
