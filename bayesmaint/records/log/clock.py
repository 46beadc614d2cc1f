"""A log's times: dates, in seconds since 1970, or readings of a meter."""

import datetime
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import Dates, as_stamps, date_text, holds_dates, is_date
from bayesmaint.tables.names import fold
from bayesmaint.tables.numbers import is_numeric, parse_number, without_round_off
from bayesmaint.tables.table import Table
from bayesmaint.tables.timekeeping.counted_dates import counted_dates

_NAMES_A_DATE = re.compile(r"date|datum|fecha|timestamp")
_NAMES_A_METER = re.compile(
    r"hour|km|mile|cycle|meter|odo|count|reading|usage|stunden|\b(h|hrs?|smu|age)\b"
)
# The serial numbers of 1990 and 2040.
_SERIALS = 32_874, 51_136
# So many readings of a meter hardly all spell a year and its day by chance.
_ENOUGH_DATES = 12


@dataclass(frozen=True)
class Clock:
    name: str  # of the unit of age
    dates: Dates | None  # None for a meter
    day_first: bool | None

    @classmethod
    def read(
        cls, table: Table, time: Any, day_first: bool | None, bounds: dict[str, Any]
    ) -> tuple[Self, Array]:
        """The clock and each row's time, which is NaN for a blank."""
        if _is_dated(table.cells(time), bounds):
            dates = Dates.read(table, [time], day_first)
            return cls("days", dates, day_first), dates.columns[0]
        times = table.numbers(time, open_ended=True)
        table.check((times < 0) | np.isinf(times), time, "not a meter's reading", "Correct it")
        return cls(str(table.find(time)), None, None), without_round_off(times)[0]

    @property
    def tick(self) -> float:
        """One unit of age, on the clock."""
        return DAY if self.dates else 1.0

    def moment(self, argument: str, value: Any) -> float:
        if self.dates:
            return self.dates.moment(argument, value)
        number = parse_number(value, ".") if "," not in str(value) else None
        if number is None:
            raise DataError(
                f"The log holds readings of a meter, so `{argument}=` must be a reading, or a "
                f"column of the register; got {value!r}."
            )
        return check_number(argument, number, zero_allowed=True)

    def columns(self, register: Table, names: list[Any]) -> list[Array]:
        """The register's times. It may come from another system, so it shows its own order.

        Those that state a zone are put on the log's clock.
        """
        if not self.dates:
            return [register.numbers(name, open_ended=True) for name in names]
        return Dates.read(register, names, self.day_first, self.dates).columns if names else []

    def span(self, argument: str, value: Any) -> float:
        if self.dates and isinstance(value, datetime.timedelta | np.timedelta64):
            value = pd.Timedelta(value).total_seconds() / DAY
        return check_number(argument, value, zero_allowed=True) * self.tick

    def shown(self, times: Array) -> Any:
        return as_stamps(times) if self.dates else times

    def text(self, time: float) -> str:
        return date_text(time) if self.dates else figure_text(time, 6)


def _is_dated(column: pd.Series, bounds: dict[str, Any]) -> bool:
    if column.dtype.kind == "M" or holds_dates(column):
        return True
    name = fold(column.name).replace("_", " ")
    names_a_date = bool(_NAMES_A_DATE.search(name))
    if column.dtype.kind == "m" or (_NAMES_A_METER.search(name) and not names_a_date):
        return False
    if column.dtype.kind not in "iuf":
        return not is_numeric(column)
    values, given = column.dropna(), [value for value in bounds.values() if value is not None]
    wants_dates = bounds["installed"] is not None or any(map(is_date, given))
    distinct = values.iloc[:: len(values) // 2000 + 1].unique().astype(float)
    counted = counted_dates(distinct[distinct > _SERIALS[1]]) if values.median() > 73_000 else None
    if counted:
        # Any large number is some count of seconds, but no meter reaches a trillion.
        is_plain = values.median() > 1e11 if counted.is_utc else len(distinct) >= _ENOUGH_DATES
        if is_plain or wants_dates or names_a_date:
            return True
    if not wants_dates and any(parse_number(value, ".") is not None for value in given):
        return False
    is_serial = values.between(*_SERIALS).mean() > 0.8
    if wants_dates or names_a_date:
        # Six digits under the name of a date are refused as one, and never taken for a meter.
        least = 19_500_000 if _NAMES_A_METER.search(name) else 100_000
        return bool(is_serial or values.median() > least)
    if is_serial or (counted and len(distinct) > 4):
        raise DataError(
            f"Column {column.name!r} is ambiguous: {values.iloc[0]:.12g} could be a "
            "serial date or a meter's reading. Give a date in `as_of=`, or a reading such as 0 in "
            "`since=`."
        )
    return False
