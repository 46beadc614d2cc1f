"""A warranty chart's cells, each placed in time from its shipment."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.lives.periods import ANY_YEAR, in_months, read_periods
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

_ALIKE = "Write all periods alike, such as 2024-03, 2024-Q1, 2024-W05 or 1, 2, 3"


@dataclass
class Chart:
    table: Table
    period: Any
    names: list[Any]  # of the columns of returns, in order
    others: list[Any]
    lags: Array  # in periods, from each row's shipment to each column
    cells: Array  # NaN for a blank
    unit: str
    kind: str  # of period
    first: int  # the number of the first column's period
    step: int

    @classmethod
    def read(cls, table: Table, period: Any, shipped: Any) -> Self:
        period, shipped = table.find(period), table.find(shipped)
        headers = [name for name in table.frame.columns if name not in (period, shipped)]
        kind, starts, dated = _periods(table, period, headers)
        others = [name for name in headers if name not in dated]
        if others:
            table.notes.append(f"Not read as returns: {listing(others)}.")
        ends = np.array(list(dated.values()))
        if kind == ANY_YEAR:
            starts, ends = _in_turn(starts, ends)
        names, ends = [list(dated)[position] for position in np.argsort(ends)], np.sort(ends)
        steps = np.r_[starts - starts[0], ends - ends[0], starts - ends[0] if kind != "day" else []]
        step = int(np.gcd.reduce(steps.astype(int))) or 1
        if (uneven := np.flatnonzero(np.diff(ends) != step)).size:
            raise DataError(
                f"The columns {listing(names[uneven[0] :][:2])} are not one period apart, as the "
                "shipments are. Give each period one column, with zeros if nothing came back."
            )
        cells = np.column_stack([_returns(table, name) for name in names])
        # A template has columns for periods that have not come yet.
        used = np.flatnonzero(~np.isnan(cells).all(axis=0)).max(initial=-1) + 1
        if not used:
            raise DataError("Every column of returns is blank. Write 0 where nothing came back.")
        if used < len(names):
            table.notes.append(f"Read as yet to come, being blank: {listing(names[used:])}.")
        lags = (ends[:used] - starts[:, None]) // step
        unit = f"{kind.split()[0]}s" if step == 1 else "periods"
        return cls(
            table,
            period,
            names[:used],
            others,
            lags,
            cells[:, :used],
            unit,
            kind,
            int(ends[0]),
            step,
        )

    @property
    def returned(self) -> Array:
        return np.nan_to_num(self.cells).astype(np.int64)

    @property
    def has_own_periods(self) -> bool:
        return bool(self.lags[:, 0].max() <= 0)

    @property
    def counts_own_period(self) -> bool:
        """Whether a unit can come back in the period of its shipment."""
        own = self.cells[self.lags == 0]
        return bool((own > 0).any() or (self.has_own_periods and np.isfinite(own).any()))

    def ages(self) -> Array:
        ages, by_calendar = (
            self.lags + self.counts_own_period,
            "Each column must be a period on the calendar, not an age",
        )
        for position, name in enumerate(self.names):
            is_early = (ages[:, position] < 1) & (self.returned[:, position] > 0)
            self.table.check(
                is_early, name, "units came back before they were shipped", by_calendar
            )
        is_blank = np.isnan(self.cells)
        is_by_age = (is_blank == (ages[:, -1:] <= np.arange(len(self.names)))).all()
        if is_by_age and is_blank[:, -1].sum() > 1:
            raise DataError(f"Later shipments have blanks in the last columns. {by_calendar}.")
        self.table.check(
            ages[:, 0] > 1,
            self.period,
            f"its returns before {listing(self.names[:1])} are not in the chart",
            "Add their columns, or drop the row",
        )
        return ages


def _periods(table: Table, period: Any, headers: list[Any]) -> tuple[str, Array, dict[Any, int]]:
    """The kind of period, each row's number, and that of each column of returns."""
    labels = table.labels(period).tolist()
    found = in_months(read_periods([*labels, *headers]))
    rows, columns = found[: len(labels)], dict(zip(headers, found[len(labels) :], strict=True))
    kind = next((one[0] for one in rows if one), "")
    table.check([not one or one[0] != kind for one in rows], period, "not a period", _ALIKE)
    dated = {name: one[1] for name, one in columns.items() if one and one[0] == kind}
    if not dated:
        raise DataError(
            f"No column is headed by a period like {listing(labels[:1])}. Each column of returns "
            f"needs its period, not the age; these are {listing(headers)}."
        )
    for name in headers:
        is_odd = columns[name] or re.search(r"\d\d|#\d", str(name))
        if name not in dated and is_odd and "total" not in fold(name):
            raise DataError(f"Column {name!r} is repeated, or headed in another way. {_ALIKE}.")
    return kind, np.array([one[1] for one in rows if one]), dated


def _in_turn(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Months with no year. Past eleven columns, only the order of the rows tells their years."""
    ends = ends[0] + np.r_[0, np.cumsum(np.diff(ends) % 12)]
    before = ends[0] - 1
    if len(ends) < 12:
        return before + (starts - before) % 12, ends
    first = before + (starts[0] - before) % 12
    return first + np.r_[0, np.cumsum(np.diff(starts) % 12)], ends


def _returns(table: Table, name: Any) -> Array:
    values = table.numbers(name, open_ended=True)
    is_whole = (values >= 0) & (values == np.round(values)) & (values < 1e12)
    table.check(
        ~is_whole & ~np.isnan(values), name, "must be a whole number, 0 or more", "Correct it"
    )
    return values
