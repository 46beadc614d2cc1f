"""The periods of a warranty chart, as whole numbers on one calendar."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.tables.date_cells import DAY, DateCells
from bayesmaint.tables.date_forms import month_of, simplified

# A kind of period, and its number on that kind's scale.
type Period = tuple[str, int]

ANY_YEAR = "month of any year"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_LONG_OR_SHORT_YEAR = r"'?(?P<year>(?:19|20)?\d\d)"
_GAP = r"[ ./_,-]*"
_PATTERNS = {
    "month": [
        rf"{_YEAR}(?:[ ./_-]|{_GAP}m)(?P<number>\d\d?)-?",
        rf"{_YEAR}(?P<number>\d\d)",
        rf"(?P<number>\d\d?)[./-]{_YEAR}",
        r"(?P<number>\d\d)/(?P<year>[2-4]\d)",
        rf"(?P<name>[a-z]+){_GAP}{_LONG_OR_SHORT_YEAR}",
        rf"{_LONG_OR_SHORT_YEAR}{_GAP}(?P<name>[a-z]+)",
    ],
    "quarter": [
        rf"{_LONG_OR_SHORT_YEAR}{_GAP}q(?P<number>\d)",
        rf"q(?P<number>\d){_GAP}{_LONG_OR_SHORT_YEAR}",
    ],
    "week": [rf"{_YEAR}{_GAP}[ck]?w(?P<number>\d\d?)", rf"[ck]?w(?P<number>\d\d?)[ ./-]+{_YEAR}"],
}
_IN_A_YEAR = {"month": 12, "quarter": 4}


def read_period(cell: Any) -> Period | None:
    """Such as 2010-07, Jul-10, July, Q3 2010, 2010-W05, month 3, 3, or a whole date."""
    text = simplified(str(cell)).removesuffix(".0")
    for kind, patterns in _PATTERNS.items():
        for match in filter(None, (re.fullmatch(pattern, text) for pattern in patterns)):
            if period := _in_year(kind, match.groupdict()):
                return period
    if month := month_of(text.rstrip(".")):
        return ANY_YEAR, month - 1
    if numbered := re.fullmatch(
        r"(?:(?:period|month|week|quarter|year|day|[pmw])[ _]?)?(\d{1,4})", text
    ):
        return "period", int(numbered[1])
    return None


def _in_year(kind: str, parts: dict[str, str]) -> Period | None:
    year = int(parts["year"])
    year += 0 if year > 99 else 2000 if year < 50 else 1900
    number = month_of(parts["name"]) if "name" in parts else int(parts["number"])
    if not number or number > _IN_A_YEAR.get(kind, 53):
        return None
    if kind == "week":
        fourth = pd.Timestamp(year, 1, 4)  # always in the first ISO week
        return kind, (fourth.toordinal() - fourth.weekday()) // 7 + number
    return kind, year * _IN_A_YEAR[kind] + number - 1


def read_periods(cells: list[Any]) -> list[Period | None]:
    """Whole dates are months if all fall on one day of their months, or all on the last."""
    periods = [read_period(cell) for cell in cells]
    left = [position for position, period in enumerate(periods) if period is None]
    dates = DateCells.of(pd.Series([cells[position] for position in left], dtype=object))
    readings = dates.seconds[:, dates.codes]
    is_date = np.isfinite(readings).any(axis=0)
    # 01/07/2010 and 01/08/2010 are months or days, and under either they are one step apart.
    options = [_on_calendar(one[is_date]) for one in readings if np.isfinite(one[is_date]).all()]
    if is_date.any() and options:
        best = min(options, key=lambda option: option[0][0] != "month")
        for position, period in zip(np.array(left)[is_date], best, strict=True):
            periods[position] = period
    return periods


def in_months(periods: list[Period | None]) -> list[Period | None]:
    """Beside months, a day stands for its month."""
    if not any(one and one[0] == "month" for one in periods):
        return periods
    return [
        _on_calendar(np.array([one[1] * DAY]))[0] if one and one[0] == "day" else one
        for one in periods
    ]


def _on_calendar(seconds: Any) -> list[Period]:
    days = (seconds // DAY).astype(np.int64)
    stamps = pd.DatetimeIndex(days.astype("M8[D]"))
    if stamps.day.nunique() == 1 or (stamps.is_month_end | stamps.is_month_start).all():
        return [("month", 12 * one.year + one.month - 1) for one in stamps]
    return [("day", day) for day in days.tolist()]
