"""A table's dates, with no silent guess at the order of day, month and year."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.tables.date_cells import DAY, DateCells
from bayesmaint.tables.date_cells import holds_dates as holds_dates
from bayesmaint.tables.date_forms import DAY_FIRST, MONTH_FIRST, ORDERS, YEAR_FIRST
from bayesmaint.tables.table import Table
from bayesmaint.tables.timekeeping.short_years import is_future as is_future
from bayesmaint.tables.timekeeping.short_years import shows_year_first
from bayesmaint.tables.timekeeping.zones import Zone

_CENTURY = "Two-digit years are read as 1950 to 2049."
_FROM_1900_TO_1904 = 1462 * DAY


@dataclass
class Dates:
    """Columns of one table, in seconds since 1970. A blank or a placeholder is NaN."""

    columns: list[Array]
    order: str | None  # if it was given, or the table needed one
    zone: float  # the table's usual one. Times are on its clock, and so is a date that names none
    seasons: Zone | None = None  # if any time states its zone
    is_turned: bool = False  # whether 19-Sep-30 has its year first

    @classmethod
    def read(
        cls, table: Table, names: list[Any], day_first: bool | None, beside: Self | None = None
    ) -> Self:
        """What was assumed goes to the table's notes and doubts.

        Times that state their zone go on the clock of the dates `beside` them, if those have one.
        """
        cells = [DateCells.of(table.cells(name)) for name in names]
        is_turned = _settle_named_months(cells, day_first, table)
        order = _settle_order(cells, day_first, table)
        readings = [own.seconds[ORDERS.index(order or DAY_FIRST)] for own in cells]
        zone = beside.seasons if beside else None
        zone = zone or Zone.of(np.hstack(readings), np.hstack([own.zone for own in cells]))
        _doubt_half_converted(table, names, cells)
        columns = []
        for name, own, seconds in zip(names, cells, readings, strict=True):
            seconds = zone.on_clock(seconds, own.zone) if zone else seconds
            remedy = "Write it as year-month-day"
            rule = f"not a date, with the {order}" if order else "not a date"
            table.check((np.isnan(seconds) & ~own.is_blank)[own.codes], name, rule, remedy)
            seconds = seconds[own.codes]
            if own.is_serial.any() and own.are_spreadsheet_serials:
                is_later = own.is_serial[own.codes] & table.places.counts_from_1904(table.positions)
                seconds = seconds + _FROM_1900_TO_1904 * is_later
            _note_assumptions(table, name, own, seconds)
            columns.append(np.where(np.isinf(seconds), np.nan, seconds))
        if any(own.has_short_year.any() for own in cells):
            table.notes.append(_CENTURY)
        return cls(columns, order, zone.usual if zone else 0.0, zone, is_turned)

    def moment(self, argument: str, value: Any) -> float:
        """An argument's date. It follows the table's order if it must, and never sets it."""
        cells = DateCells.of(pd.Series([value]))
        if self.is_turned:
            cells.turn()
        seconds, offset = cells.seconds[:, cells.codes[0]], cells.zone[cells.codes[0]]
        if self.seasons:
            seconds = self.seasons.on_clock(seconds, np.full(len(ORDERS), offset))
        readings = dict(zip(ORDERS, seconds, strict=True))
        found = {one for one in readings.values() if np.isfinite(one)}
        if self.order and np.isfinite(readings[self.order]):
            found = {readings[self.order]}
        elif (
            np.isfinite([readings[DAY_FIRST], readings[MONTH_FIRST]]).any()
            and cells.separator != "-"
        ):
            found &= {readings[DAY_FIRST], readings[MONTH_FIRST]}
        if not found and _names_a_far_year(str(value)):
            raise DataError(
                f"`{argument}=` {value!r} is in the future. Give a day that the records cover."
            )
        if len(found) != 1:
            problem = "is ambiguous" if found else "is not a date"
            raise DataError(f"`{argument}=` {value!r} {problem}. Write it as year-month-day.")
        return float(found.pop())


def _names_a_far_year(text: str) -> bool:
    """Whether it would be a date in a year nearer ours."""
    nearer = re.sub(r"(?<!\d)(20[7-9]|2[1-9]\d|[3-9]\d\d)\d(?=\D|$|\d{4}$)", "2000", text, count=1)
    return nearer != text and is_date(nearer)


def is_date(value: Any) -> bool:
    cells = DateCells.of(pd.Series([value]))
    return bool(np.isfinite(cells.seconds[:, cells.codes[0]]).any() and not cells.is_serial.any())


def end_of(moment: Any) -> Any:
    """The last instant that a date covers: a date without a time lasts all day."""
    return np.where(moment % DAY == 0, moment + DAY - 1e-3, moment)


def as_stamps(seconds: Any) -> Any:
    return pd.to_datetime(np.round(np.asarray(seconds, float) * 1e3).astype("M8[ms]"))


def date_text(seconds: float) -> str:
    return str(as_stamps([seconds])[0]).removesuffix(" 00:00:00")


def _settle_named_months(cells: list[DateCells], day_first: bool | None, table: Table) -> bool:
    """Whether 19-Sep-30 has its year first. If so, the cells are turned."""
    if day_first or not any(np.isfinite(own.turned).any() for own in cells):
        return False
    by_year, by_day = np.hstack([(own.turned, own.seconds[0]) for own in cells])
    is_open = np.isfinite(by_year) & ~np.isinf(by_day)
    by_year, by_day = by_year[is_open], by_day[is_open]
    if (by_year == by_day).all():
        return False
    if not shows_year_first(by_year, by_day):
        # Beside a log with the month first, a register may well hold 30-Sep-19.
        if day_first is None or is_future(by_year).sum() > is_future(by_day).sum():
            return False
        if not is_future(by_day).any():
            table.doubts.append(
                Doubt(
                    "ambiguous_dates",
                    "Since the day is said not to come first, a date such as 19-Sep-20 is read "
                    "as in 2019. If it is in 2020, leave out `day_first=`, or write years in full.",
                )
            )
    table.notes.append("A date such as 19-Sep-30 is read with the year first.")
    for own in cells:
        own.turn()
    return True


def _settle_order(cells: list[DateCells], day_first: bool | None, table: Table) -> str | None:
    seconds = np.hstack([own.seconds for own in cells])
    valid = np.isfinite(seconds)
    is_open = valid.any(axis=0) & (seconds != seconds[0]).any(axis=0)
    if day_first:
        return DAY_FIRST
    seconds, valid = seconds[:, is_open], valid[:, is_open]
    possible = {order: seconds[i] for i, order in enumerate(ORDERS) if valid[i].all()}
    if day_first is not None:
        order = YEAR_FIRST if set(possible) - {DAY_FIRST} == {YEAR_FIRST} else MONTH_FIRST
        if is_open.any():
            table.notes.append(f"Dates are read with the {order}.")
        return order
    if not is_open.any():
        return None

    def example(among: Array) -> str:
        position = np.flatnonzero(is_open)[among.argmax()]
        return repr([text for own in cells for text in own.text.to_pylist()][position])

    by_year = possible.pop(YEAR_FIRST, None)
    others = possible.values() or [seconds[0]]
    if by_year is not None and all(shows_year_first(by_year, other) for other in others):
        table.notes.append(
            "Dates are read with the year first: any other order puts some in the future."
        )
        return YEAR_FIRST
    if by_year is None and not possible:
        only_day, only_month = valid[0] & ~valid[1], valid[1] & ~valid[0]
        if not (only_day.any() and only_month.any()):
            return DAY_FIRST if only_day.any() else MONTH_FIRST  # the others are refused by row
        raise DataError(
            f"The dates mix day-first ({example(only_day)}) and month-first "
            f"({example(only_month)}). Correct them, or say which is meant with `day_first=`."
        )
    if len(possible) == 2 and (differs := seconds[0] != seconds[1]).any():
        raise DataError(
            f"The date {example(differs)} is ambiguous: the day or the month could come first. "
            "Pass day_first=True or day_first=False."
        )
    order = next(iter(possible), YEAR_FIRST)
    if by_year is not None:
        differs = by_year != possible.get(order, np.nan)
        separator = max(own.separator for own in cells)
        question = f"The date {example(differs)} is ambiguous: the year could come first."
        if order == YEAR_FIRST or (separator == "-" and differs.any()):
            raise DataError(f"{question} Pass day_first=True or day_first=False.")
        # Hardly anyone writes a short year first with dots, and few do with slashes.
        if separator != "." and differs.any():
            table.doubts.append(
                Doubt(
                    "ambiguous_dates",
                    f"{question} It is read with the {order}. To say which is meant, pass "
                    "day_first=True or day_first=False.",
                )
            )
    if len(possible) == 2:
        return None
    table.notes.append(f"Dates are read with the {order}, as {example(~valid[:2].all(0))} shows.")
    return order


def _doubt_half_converted(table: Table, names: list[Any], cells: list[DateCells]) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
    seconds = np.hstack([own.seconds for own in cells])
    by_day, by_month = np.isfinite(seconds[:2])
    converted = as_stamps(seconds[0, by_day & (seconds[0] == seconds[1])])
    is_swappable = (converted.day <= 12).all() and (converted.day != converted.month).sum() >= 3
    is_open = by_day & by_month & (seconds[0] != seconds[1])
    if (by_day != by_month).any() and is_swappable and not is_open.any():
        table.doubts.append(
            Doubt(
                "swapped_day_and_month",
                f"In {listing(map(table.find, names))}, dates up to the 12th are in one form and "
                "later ones in another. A spreadsheet has probably swapped the day and month of "
                "the former. Export the table again, and read it without opening it first.",
            )
        )


def _note_assumptions(table: Table, name: Any, cells: DateCells, seconds: Array) -> None:
    name = table.find(name)
    if (serials := np.flatnonzero(cells.is_serial[cells.codes])).size:
        table.notes.append(
            f"Column {name!r} holds {cells.counting}: "
            f"{table.frame[name].iloc[serials[0]]} is {date_text(seconds[serials[0]])}."
        )
    if (placeholders := np.flatnonzero(np.isinf(seconds))).size:
        shown = str(table.frame[name].iloc[placeholders[0]]).removesuffix(" 00:00:00")
        table.notes.append(
            f"In column {name!r}, a placeholder such as {shown} is read as a blank: "
            f"{table.where(placeholders)}."
        )
    if (zeros := np.flatnonzero(seconds == 0)).size:
        table.doubts.append(
            Doubt(
                "blank_as_1970",
                f"Column {name!r}, {table.where(zeros)}: 1970-01-01 is read as a date, but many "
                "systems write it for a blank. If so, delete it.",
            )
        )


def doubt_a_future_as_of(table: Table, seconds: float) -> None:
    if is_future(seconds):
        table.doubts.append(
            Doubt(
                "future_date",
                f"`as_of` is {date_text(seconds)}, in the future, and every survivor is aged to "
                "it. Give the day on which the records were taken.",
            )
        )


def doubt_the_future(table: Table, name: Any, seconds: Array) -> None:
    if (late := np.flatnonzero(is_future(seconds))).size:
        table.doubts.append(
            Doubt(
                "future_date",
                f"Column {table.find(name)!r}, {table.where(late)}: {date_text(seconds[late[0]])} "
                "is in the future, but is read as past. Correct it, or give the records' date in "
                "`as_of=`.",
            )
        )
