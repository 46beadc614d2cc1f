"""A warranty chart's cells, each placed in time from its shipment."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.lives import chart_by_age
from bayesmaint.records.lives.chart_by_age import AgeColumns
from bayesmaint.records.lives.cumulative import own_returns
from bayesmaint.records.lives.periods import ANY_YEAR, Period, in_months, read_periods
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

_ALIKE = "Write all periods alike, such as 2024-03, 2024-Q1, 2024-W05 or 1, 2, 3"
_ALL_BLANK = "Every column of returns is blank. Write 0 where nothing came back."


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
    last_lag: float = np.inf  # past which a chart by age has no column

    @classmethod
    def read(cls, table: Table, period: Any, shipped: Any, *, cumulative: bool) -> Self:
        period, shipped = table.find(period), table.find(shipped)
        headers = [name for name in table.frame.columns if name not in (period, shipped)]
        by_age = AgeColumns.among(headers)
        if by_age is not None and _holds_ages(table, period, by_age):
            others = [name for name in headers if name not in by_age.names]
            chart = cls._by_age(table, period, by_age, others, cumulative)
        else:
            chart = cls._by_period(table, period, headers, cumulative)
        if chart.others:
            table.notes.append(f"Not read as returns: {listing(chart.others)}.")
        if cumulative:
            table.notes.append("Each figure is read as a running total.")
        return chart

    @classmethod
    def _by_age(
        cls, table: Table, period: Any, columns: AgeColumns, others: list[Any], cumulative: bool
    ) -> Self:
        columns.check(others)
        kind, starts = _shipments(table, period, columns)
        step, given = columns.step(kind, starts), _cells(table, columns.names)
        offsets = (starts - starts.min()) // step
        ends = columns.ends(offsets)
        if np.isnan(given).all():
            raise DataError(_ALL_BLANK)
        if not columns.says_age and chart_by_age.is_by_calendar(given, ends):
            raise DataError(
                "Later shipments have nothing in the first columns, so these may be periods on "
                f"the calendar. If so, head them like {listing(table.labels(period)[:1])}; if they "
                "are periods in service, as 'age 1', 'age 2' and so on."
            )
        cells = chart_by_age.without_future_zeros(given, ends)
        table.notes.append(f"The columns from {columns.names[0]!r} on are read as time in service.")
        if cells is not given:
            table.notes.append("The last zeros of later shipments are read as yet to come.")
        cells = own_returns(table, columns.names, cells) if cumulative else cells
        cells, first = chart_by_age.on_calendar(cells, ends), columns.first
        if first == 0 and np.isnan(given[:, 0]).all():
            cells, first = cells[:, 1:], 1
        origin, periods = int(starts.min()) + first * step, np.arange(cells.shape[1])
        calendar = Calendar(periods, periods, kind, origin, step)
        return cls(
            table,
            period,
            [calendar.text(one) for one in periods.tolist()],
            others,
            periods + first - offsets[:, None],
            cells,
            _unit(kind, step),
            kind,
            origin,
            step,
            last_lag=columns.first + len(columns.names) - 1,
        )

    @classmethod
    def _by_period(cls, table: Table, period: Any, headers: list[Any], cumulative: bool) -> Self:
        kind, starts, dated = _periods(table, period, headers)
        others = [name for name in headers if name not in dated]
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
        cells = _cells(table, names)
        cells = own_returns(table, names, cells) if cumulative else cells
        # A template has columns for periods that have not come yet.
        used = np.flatnonzero(~np.isnan(cells).all(axis=0)).max(initial=-1) + 1
        if not used:
            raise DataError(_ALL_BLANK)
        if used < len(names):
            table.notes.append(f"Read as yet to come, being blank: {listing(names[used:])}.")
        lags = (ends[:used] - starts[:, None]) // step
        return cls(
            table,
            period,
            names[:used],
            others,
            lags,
            cells[:, :used],
            _unit(kind, step),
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
            "If the columns are periods in service, head them as 'age 1', 'age 2' and so on",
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


def _unit(kind: str, step: int) -> str:
    return f"{kind.split()[0]}s" if step == 1 else "periods"


def _holds_ages(table: Table, period: Any, columns: AgeColumns) -> bool:
    """Beside numbered shipments, 1, 2, 3 are ages only if they cannot be the calendar's periods."""
    labels = table.labels(period).tolist()
    found = read_periods([*labels, *table.frame.columns])
    kind = next((one[0] for one in found[: len(labels)] if one), "")
    headed = zip(table.frame.columns, found[len(labels) :], strict=True)
    alike = [name for name, one in headed if one and one[0] == kind]
    if kind != "period" or columns.names[0] not in alike:
        return len(alike) < len(columns.names) and len(columns.names) + columns.says_age > 1
    starts, cells = _shipments(table, period, columns)[1], _cells(table, columns.names)
    is_early = columns.first + np.arange(cells.shape[1]) < starts[:, None]
    ends = columns.ends(starts - starts.min())
    return bool((cells[is_early] > 0).any()) and chart_by_age.is_staircase(cells, ends)


def _shipments(table: Table, period: Any, columns: AgeColumns) -> tuple[str, Array]:
    """The kind of period and each row's number, where no header helps to tell them."""
    rows = read_periods(table.labels(period).tolist())
    of_columns: list[Period | None] = [("month", 0)] if columns.span == "month" else []
    kind, starts = _of_one_kind(table, period, in_months(rows + of_columns)[: len(rows)])
    if kind == ANY_YEAR:
        # Only the order of the rows tells their years, and the newest may come first.
        forward, backward = np.diff(starts) % 12, -np.diff(starts) % 12
        steps = forward if forward.sum() <= backward.sum() else -backward
        starts = starts[0] + np.r_[0, np.cumsum(steps)]
    return kind, starts


def _of_one_kind(table: Table, period: Any, rows: list[Period | None]) -> tuple[str, Array]:
    kind = next((one[0] for one in rows if one), "")
    table.check([not one or one[0] != kind for one in rows], period, "not a period", _ALIKE)
    return kind, np.array([one[1] for one in rows if one])


def _periods(table: Table, period: Any, headers: list[Any]) -> tuple[str, Array, dict[Any, int]]:
    """The kind of period, each row's number, and that of each column of returns."""
    labels = table.labels(period).tolist()
    found = in_months(read_periods([*labels, *headers]))
    rows, columns = found[: len(labels)], dict(zip(headers, found[len(labels) :], strict=True))
    kind, starts = _of_one_kind(table, period, rows)
    dated = {name: one[1] for name, one in columns.items() if one and one[0] == kind}
    if not dated:
        raise DataError(
            f"No column is headed by a period like {listing(labels[:1])}. Each column of returns "
            "needs its period, not the age, unless the ages run from 0 or 1 as in 'MIS 1', "
            f"'MIS 2'; these are {listing(headers)}."
        )
    for name in headers:
        is_odd = columns[name] or re.search(r"\d\d|#\d", str(name))
        if name not in dated and is_odd and "total" not in fold(name):
            raise DataError(f"Column {name!r} is repeated, or headed in another way. {_ALIKE}.")
    return kind, starts, dated


def _in_turn(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Months with no year. Past eleven columns, only the order of the rows tells their years."""
    ends = ends[0] + np.r_[0, np.cumsum(np.diff(ends) % 12)]
    before = ends[0] - 1
    if len(ends) < 12:
        return before + (starts - before) % 12, ends
    first = before + (starts[0] - before) % 12
    return first + np.r_[0, np.cumsum(np.diff(starts) % 12)], ends


def _cells(table: Table, names: list[Any]) -> Array:
    return np.column_stack([_returns(table, name) for name in names])


def _returns(table: Table, name: Any) -> Array:
    values = table.numbers(name, open_ended=True)
    is_whole = (values >= 0) & (values == np.round(values)) & (values < 1e12)
    table.check(
        ~is_whole & ~np.isnan(values), name, "must be a whole number, 0 or more", "Correct it"
    )
    return values
