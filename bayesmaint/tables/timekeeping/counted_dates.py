"""Dates that a system writes as one number, other than a spreadsheet's serial."""

import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array

_DAY = 86_400.0
_START_OF_1980, _TEN_YEARS = 315_532_800, 315_576_000
_TICKS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


class CountedDates(NamedTuple):
    name: str
    seconds: Array  # NaN for a number that is no such date
    is_utc: bool


def counted_dates(numbers: Array) -> CountedDates | None:
    """The way of counting under which nearly all of these distinct numbers are dates."""
    if not len(numbers):
        return None
    middle, latest = np.median(numbers), time.time() + _TEN_YEARS
    if middle < 1e7:
        readings = [
            CountedDates("a year and its day, as JD Edwards writes", _ordinal(numbers), False),
            CountedDates("a year and its day", _ordinal(numbers - 1_900_000), False),
            CountedDates("dates with a digit for the century", _spelled(numbers + 19e6), False),
        ]
    elif 19e8 < middle < 21e8 and np.isfinite(_spelled(numbers // 100)).all():
        return None  # a date and its hour, as in 2019093014
    else:
        readings = [
            CountedDates(f"{name} since 1970", numbers / ticks, True)
            for name, ticks in _TICKS.items()
        ]
    for reading in readings:
        is_date = (reading.seconds >= _START_OF_1980) & (reading.seconds <= latest)
        if is_date.mean() >= 0.9:
            # A year before 1980 can be spelled out, but a small count of ticks is a slip.
            is_kept = (reading.seconds <= latest) & (is_date | (not reading.is_utc))
            return reading._replace(seconds=np.where(is_kept, reading.seconds, np.nan))
    return None


def _ordinal(numbers: Array) -> Array:
    """119273 is day 273 of the year 1900 + 119."""
    years, day = np.divmod(np.clip(numbers, 0, 1e6), 1000)
    first, following = (
        (np.array([years - 70, years - 69]).astype(int).astype("M8[Y]")).astype("M8[D]").astype(int)
    )
    is_valid = (years >= 50) & (day >= 1) & (day % 1 == 0) & (first + day <= following)
    return np.where(is_valid, (first + day - 1) * _DAY, np.nan)


def _spelled(numbers: Array) -> Array:
    is_in_range = (numbers >= 19_500_000) & (numbers < 21_000_000)
    text = np.where(is_in_range, numbers, 0).astype(np.int64).astype(str)
    stamps = pd.to_datetime(text, format="%Y%m%d", errors="coerce")
    return np.where(stamps.isna(), np.nan, stamps.to_numpy("M8[s]").astype(np.int64))
