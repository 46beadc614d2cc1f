"""Terms that differ by part, but are in no column of the records: a dict's, or the orders' own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.fleet.reading import WHOLE
from bayesmaint.jobs.order_costs import OrderCosts
from bayesmaint.jobs.terms import StatedTerms, known_terms
from bayesmaint.records.design import match_level
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.money import read_amounts
from bayesmaint.tables.table import Table


@dataclass(frozen=True)
class PartTerms:
    values: pd.DataFrame  # by part
    from_orders: OrderCosts | None

    @classmethod
    def of(
        cls,
        terms: StatedTerms,
        log: MaintenanceLog | None,
        records: FailureRecords,
        by: str,
        parts: list[Any],
    ) -> Self:
        """`parts` are the values of the column `by`."""
        values, has_modes = (
            pd.DataFrame(index=pd.Index(parts)),
            getattr(records, "mode", None) is not None,
        )
        for name, given in terms.given.items():
            if isinstance(given, Mapping) and not (has_modes and name == "failure_cost"):
                values[name] = _by_part(name, given, parts)
        from_orders = OrderCosts.of(log, None if by == WHOLE else by, terms.given)
        if from_orders is not None:
            values = values.assign(**from_orders.terms)
        return cls(values, from_orders)

    def as_columns(self, terms: StatedTerms, by: str, *tables: Table) -> StatedTerms:
        """The terms, once these tables have gained a column for each of these."""
        columns = {name: f"{name} of its {by}" for name in self.values}
        for table in tables if columns else ():
            values = self.values.reindex(table.labels(by).to_numpy())
            for name, column in columns.items():
                table.frame[column] = values[name].to_numpy()
        return replace(terms, given={**terms.given, **columns})

    def why_unpriced(self, part: Any) -> str | None:
        if self.from_orders and (reason := self.from_orders.why_unpriced(part)):
            return reason
        terms, own = known_terms(), self.values.loc[part]
        missing = [
            name for name in self.values if np.isnan(own[name]) and not terms[name].may_be_blank
        ]
        return f"`{missing[0]}=` has no value for it." if missing else None

    def doubts(self, part: Any) -> list[Doubt]:
        return self.from_orders.doubts[part] if self.from_orders else []


def _by_part(name: str, given: Mapping[Any, Any], parts: list[Any]) -> pd.Series:
    if not known_terms()[name].by_part:
        raise DataError(f"`{name}=` is one value for the whole plant.")
    found = {}
    for key, value in given.items():
        if (part := match_level(key, parts)) is None:
            raise DataError(
                f"`{name}=` names {listing([key])}, which is no part. {suggestion(key, parts)}"
            )
        found[part] = known_terms()[name].checked(name, value)
    return pd.Series(found, dtype=float)


def check_columns_of_orders(terms: StatedTerms, log: MaintenanceLog | None, source: Table) -> None:
    """A log's column reaches its lives only if it has one value for each part, or each unit."""
    for name, column in terms.columns.items():
        if source.has(column):
            continue
        if log is None or not log.history.table.has(column):
            raise DataError(
                f"`{name}=` takes a plain number or a column. There is no column {column!r}. "
                + suggestion(column, source.frame.columns)
            )
        history = log.history
        values, is_work = (
            pd.Series(read_amounts(history.table, column)),
            history.position >= 0,
        )
        part = np.where(is_work, history.positions.part[history.position], -1)
        is_odd = is_work & (values != values.groupby(part).transform("median"))
        if is_odd.sum() > is_work.sum() / 4 and name.endswith("cost"):
            raise DataError(
                f"Column {history.table.find(column)!r} differs from order to order, so it cannot "
                f"be `{name}=`. For each order's own cost, give it in `cost=`, and leave out the "
                "planned and failure costs."
            )
        rule = f"its part's other orders have another {name}"
        history.table.check(is_odd, column, rule, "Give each part one value, on every order")
