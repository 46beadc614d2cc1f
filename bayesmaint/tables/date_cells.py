"""Cells as dates, under each order of day, month and year. No cell is parsed on its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmaint.base.arrays import Array
from bayesmaint.tables.date_forms import ORDERS, YEAR_FIRST, Form, Span, read_form, simplified
from bayesmaint.tables.numbers import BLANKS
from bayesmaint.tables.text import as_text
from bayesmaint.tables.timekeeping.counted_dates import counted_dates

DAY = 86_400.0
# A system writes such a date where it has none. It is infinite here, and a wrong date is NaN.
PLACEHOLDER = np.inf
_SERIAL_OF_1970, _SERIALS = 25_569, (10_000, 73_000)
_LAST_YEAR_OF_THIS_CENTURY = 49
# How a spreadsheet shows a date cell that holds 0.
_ZERO_TIMES = ["00:00:00", "0:00:00", "00:00", "0:00", "12:00:00 am"]


@dataclass
class DateCells:
    """For each distinct cell. `codes` gives each row's cell, and the last cell is a blank."""

    codes: Array
    text: pa.Array
    seconds: Array  # since 1970 on the cell's own clock, by order and cell
    is_blank: Array
    is_serial: Array
    has_short_year: Array
    zone: Array  # seconds ahead of UTC, or NaN if the cell does not say
    turned: Array  # the seconds of 19-Sep-30 with its year first, and NaN for other forms
    counting: str = "a spreadsheet's serial dates"  # what the cells that are `is_serial` hold
    separator: str = ""  # of the dates that may have their year first

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        codes, cells = pd.factorize(column)
        if cells.dtype.kind == "M":
            return cls._of_stamps(codes, pd.DatetimeIndex(cells))
        text = pa.concat_arrays([as_text(cells), pa.array([""], pa.large_string())])
        plain = pc.utf8_trim_whitespace(pc.ascii_lower(text))
        found = cls._empty(codes, text)
        found.is_blank = pc.is_in(plain, pa.array([*BLANKS, "nat", "none"])).to_numpy(False)
        if not pc.all(pc.string_is_ascii(plain)).as_py():
            plain = pa.array(map(simplified, plain.to_pylist()), plain.type)
        starts = np.frombuffer(plain.buffers()[1], np.int64, len(plain) + 1)
        letters = np.frombuffer(plain.buffers()[2], np.uint8, starts[-1])
        zeroed = np.where(letters - np.uint8(48) < 10, np.uint8(48), letters)
        buffers = [None, plain.buffers()[1], pa.py_buffer(zeroed)]
        shapes = pa.Array.from_buffers(plain.type, len(plain), buffers).dictionary_encode()
        by_shape = pd.Series(starts[:-1]).groupby(shapes.indices.to_numpy()).indices
        numbers = []
        for position, shape in enumerate(shapes.dictionary.to_pylist()):
            own = by_shape[position]
            whole, point, rest = shape.partition(".")
            is_number = bool(whole) and not (whole + rest).strip("0")
            if is_number and 5 <= len(whole) <= 19:
                numbers.append(own)
            if is_number and len(whole) in (1, 5, 7):
                found.read_serials(own, plain.take(own).cast(pa.float64()).to_numpy())
            elif form := read_form(whole if len(whole) >= 8 and point + rest == ".0" else shape):
                found.read_dates(own, form, letters, starts[own])
        is_zero = pc.is_in(plain, pa.array(_ZERO_TIMES, plain.type)).to_numpy(False)
        found.seconds[:, is_zero] = PLACEHOLDER
        if numbers:
            own = np.concatenate(numbers)
            own = own[~np.isinf(found.seconds[0, own])]
            found.read_counts(own, plain.take(own).cast(pa.float64()).to_numpy())
        return found

    @classmethod
    def _empty(cls, codes: Array, text: pa.Array) -> Self:
        blank, serial, short = np.zeros((3, len(text)), bool)
        seconds = np.full((len(ORDERS), len(text)), np.nan)
        return cls(codes, text, seconds, blank, serial, short, seconds[0].copy(), seconds[0].copy())

    @classmethod
    def _of_stamps(cls, codes: Array, stamps: pd.DatetimeIndex) -> Self:
        found = cls._empty(codes, pa.nulls(len(stamps) + 1))
        seconds = stamps.tz_localize(None).as_unit("us").asi8 / 1e6
        if stamps.tz:
            found.zone[:-1] = seconds - stamps.as_unit("us").asi8 / 1e6
        parts = (np.asarray(one) for one in (stamps.year, stamps.month, stamps.day))
        midnight = _midnight(*parts)
        found.seconds[:, :-1] = np.where(np.isfinite(midnight), seconds, midnight)
        found.is_blank[-1] = True
        return found

    def read_counts(self, own: Array, numbers: Array) -> None:
        """Only if they are most of the column: among other dates, such a number is a slip."""
        if np.isnan(self.seconds[0, own]).sum() <= np.isfinite(self.seconds).any(axis=0).sum():
            return
        if counted := counted_dates(numbers):
            self.seconds[:, own], self.counting = counted.seconds, counted.name
            self.is_serial[own] = np.isfinite(counted.seconds)
            self.zone[own] = 0 if counted.is_utc else np.nan

    @property
    def are_spreadsheet_serials(self) -> bool:
        return self.counting == DateCells.counting

    def turn(self) -> None:
        """Read 19-Sep-30 with its year first."""
        is_turned = np.isfinite(self.turned)
        self.seconds[:, is_turned] = self.turned[is_turned]

    def read_serials(self, own: Array, serials: Array) -> None:
        is_date = (_SERIALS[0] <= serials) & (serials <= _SERIALS[1])
        seconds = np.where(is_date, np.round((serials - _SERIAL_OF_1970) * DAY), np.nan)
        self.seconds[:, own] = np.where(np.isin(serials, (0, 2_958_465)), PLACEHOLDER, seconds)
        self.is_serial[own] = is_date

    def read_dates(self, own: Array, form: Form, letters: Array, starts: Array) -> None:
        def number(span: Span) -> Array:
            value = np.zeros(len(starts), np.int64)
            for place in range(*span):
                value = 10 * value + (letters[starts + place] - 48)
            return value

        parts = {name: number(span) for name, span in form.clock.items()}
        clock = _clock(parts, form)
        if form.zone_sign is not None:
            ahead = 3600 * parts.get("zone_hour", 0) + 60 * parts.get("zone_minute", 0)
            self.zone[own] = form.zone_sign * ahead
        is_fixed = form.orders.get(YEAR_FIRST) is form.orders[ORDERS[0]]
        for position, order in enumerate(ORDERS[:1] if is_fixed else form.orders):
            spans = form.orders[order]
            year = number(spans["year"])
            if spans["year"][1] - spans["year"][0] == 2:
                year = _in_full(year)
                self.has_short_year[own] = True
            month = number(spans["month"]) if form.month is None else np.full(len(own), form.month)
            midnight = _midnight(year, month, number(spans["day"]))
            if form.weekday is not None:
                weekday = (np.nan_to_num(midnight, posinf=0) // DAY + 3) % 7
                midnight[np.isfinite(midnight) & (weekday != form.weekday)] = np.nan
            self.seconds[slice(None) if is_fixed else position, own] = midnight + clock
        if form.turned and form.month:
            year = _in_full(number(form.turned["year"]))
            month = np.full(len(own), form.month)
            self.turned[own] = _midnight(year, month, number(form.turned["day"])) + clock
        if not is_fixed:
            self.seconds[:, own[np.isinf(self.seconds[:, own]).any(axis=0)]] = PLACEHOLDER
            self.separator = form.separator if YEAR_FIRST in form.orders else self.separator


def holds_dates(column: pd.Series) -> bool:
    """Whether most of a column is dates. Numbers must all be such as 20210304."""
    top = column.dropna().head(500)
    if not len(top):
        return False
    cells = DateCells.of(top.map(str) if top.dtype == object else top)  # a cell may be a list
    is_one = (~np.isnan(cells.seconds).all(axis=0) & ~cells.is_serial)[cells.codes]
    if column.dtype.kind in "iuf":
        real = np.unique(cells.seconds[np.isfinite(cells.seconds)])
        return bool(is_one.all() and len(real) and top.max() > 19_500_000)
    return bool(is_one.mean() > 0.5 and np.isfinite(cells.seconds).any())


def _in_full(year: Array) -> Array:
    return year + np.where(year <= _LAST_YEAR_OF_THIS_CENTURY, 2000, 1900)


def _clock(parts: dict[str, Array], form: Form) -> Array | float:
    if not parts:
        return 0.0
    hour, minute, second = (parts.get(name, 0) for name in ("hour", "minute", "second"))
    is_valid = (minute < 60) & (second <= 60) & (3600 * hour + 60 * minute + second <= DAY)
    if form.half:
        is_valid &= (hour <= 12) | (form.half == "p")
        hour = hour % 12 + 12 * (form.half == "p")
    seconds = 3600.0 * hour + 60 * minute + second
    if "fraction" in parts:
        seconds += parts["fraction"] / 10 ** (form.clock["fraction"][1] - form.clock["fraction"][0])
    return np.where(is_valid & (parts.get("zone_hour", 0) <= 14), seconds, np.nan)


def _midnight(year: Array, month: Array, day: Array) -> Array:
    months = 12 * (year.astype(np.int64) - 1970) + month - 1
    first, following = np.array([months, months + 1]).astype("M8[M]").astype("M8[D]").astype(int)
    is_valid = (month >= 1) & (month <= 12) & (day >= 1) & (first + day <= following)
    seconds = np.where(is_valid & (year > 1800) & (year < 2200), (first + day - 1) * DAY, np.nan)
    code = 100 * month + day
    is_edge = np.isin(code, (100, 101, 909, 1230, 1231, 9999)) & ((year <= 1904) | (year >= 2099))
    # 6 June 2079 is the last date of SQL Server's smalldatetime.
    return np.where(is_edge | (code == 0) | ((year == 2079) & (code == 606)), PLACEHOLDER, seconds)
