"""A store's reorder point, and what it gives."""

from dataclasses import dataclass

import pandas as pd

from bayesmaint.base.display import as_html, as_text
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.wording import counted, figure_text, percent_text

_FIGURE = "{:.5g}".format


@dataclass(frozen=True, repr=False, eq=False)
class Stock:
    """What `stock` returns. With groups, each has its own store, and these are the totals.

    Attributes
    ----------
    reorder_point, order_quantity
        Order that many when the spares on hand and on order, less any that are owed, fall to the
        point. At -1, nothing is ordered until a unit is waiting.
    fill_rate
        The share of failures that find a spare at once.
    cost_rate
        Of holding, shortage and ordering, in each unit of time. None without costs.
    by_group
        A row for each store: its `units`, those four, the spares `on_hand` on average, and the
        `failures` and `planned_replacements` expected in a lead time. A fit without groups has
        one row, named "all".
    """

    reorder_point: int
    order_quantity: int
    fill_rate: float
    cost_rate: float | None
    lead_time: float
    by_group: pd.DataFrame
    warnings: tuple[Doubt, ...]
    _assumptions: tuple[str, ...] = ()

    def sentences(self) -> list[str]:
        """The advice, and then what it assumes. The warnings are not among them."""
        total = self.by_group.sum()
        fleet = f"{counted(int(total['units']), 'unit')} and a lead time of "
        fleet += figure_text(self.lead_time)
        cost = ""
        if self.cost_rate is not None:
            cost = f" It costs {figure_text(self.cost_rate)} in each unit of time."
        return [
            f"For {fleet}, {self._rule()}.",
            f"A spare is there at once for {percent_text(self.fill_rate)} of failures. A lead time "
            f"has {figure_text(total['failures'])} failures on average, and the shelf holds "
            f"{figure_text(total['on_hand'])}.{cost}",
            *self._assumptions,
        ]

    def _rule(self) -> str:
        point, quantity = self.reorder_point, self.order_quantity
        if len(self.by_group) > 1:
            return f"each {self.by_group.index.name} needs its own stock, as in the table"
        if point < 0:
            return f"order {quantity:,} only when the units waiting for a spare reach {-point:,}"
        if quantity == 1:
            return (
                f"keep {counted(point + 1, 'spare')} on hand or on order: order one for each that "
                f"is used, at a reorder point of {point:,}"
            )
        return f"order {quantity:,} whenever the spares on hand and on order fall to {point:,}"

    def __repr__(self) -> str:
        text = as_text([*self.sentences(), *as_warnings(self.warnings)])
        if len(self.by_group) == 1:
            return text
        return f"{text}\n{self.by_group.to_string(float_format=_FIGURE, max_rows=40)}"

    def _repr_html_(self) -> str:
        text = as_html([*self.sentences(), *as_warnings(self.warnings)])
        if len(self.by_group) == 1:
            return text
        return text + self.by_group.to_html(float_format=_FIGURE, max_rows=40)
