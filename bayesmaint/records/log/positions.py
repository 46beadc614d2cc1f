"""The places where a part works, one for each unit and part, and when each was watched."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import suggestion
from bayesmaint.records.log.clock import Clock
from bayesmaint.records.log.sides import SIDE_NAMES, Sides
from bayesmaint.records.slips import NAMES_RETIREMENT
from bayesmaint.tables.dates import is_future
from bayesmaint.tables.files import MAX_ROWS
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table


@dataclass(frozen=True)
class Positions:
    """`unit` and `part` point into `units` and `parts`, and `row` into the register."""

    units: pd.Index
    parts: pd.Index | None
    unit: Array
    part: Array
    row: Array | None
    are_assumed: bool  # whether every unit is taken to have every part
    side: Array | None = None  # if some part has several places on a unit

    def __len__(self) -> int:
        return len(self.unit)

    @cached_property
    def names(self) -> pd.Index:
        units = self.units.take(self.unit)
        if self.parts is None:
            return units
        names = units.astype(str) + "/" + self.parts.take(self.part).astype(str)
        if self.side is None:
            return names
        return names + pd.Index([one and f"/{one}" for one in SIDE_NAMES]).take(self.side)

    def with_sides(
        self, sides: Sides, position: Array, times: Array, within: float
    ) -> tuple[Self, Array, int]:
        """With each order's new position, and the number of orders whose side was guessed."""
        assert self.parts is not None
        places = [sides.places.get(one, [0]) for one in self.parts.take(self.part)]
        chosen, guessed = sides.choose(position, places, times, within)
        old = np.repeat(np.arange(len(self)), [len(one) for one in places])
        row = None if self.row is None else self.row[old]
        found = replace(
            self, unit=self.unit[old], part=self.part[old], row=row, side=np.concatenate(places)
        )
        return found, np.where(position >= 0, np.searchsorted(old, position) + chosen, -1), guessed

    def find(self, others: "Positions") -> Array:
        """Where each of another reading's positions stands among these."""
        return pd.Index(map(fold, self.names)).get_indexer(pd.Index(map(fold, others.names)))

    @classmethod
    def read(
        cls, table: Table, register: Table | None, unit: Any, part: Any, is_work: Array
    ) -> tuple[Self, Array, Array]:
        """With each order's unit and position. Where it has none, those are -1."""
        unit_codes, units = _codes(table, unit, is_work)
        part_codes, parts = _codes(table.take(is_work), part, np.True_)
        part_of = np.full(len(table), -1)
        part_of[is_work] = part_codes
        listed, rows = np.arange(len(units)), None
        if register is not None:
            listed, known = _codes(register, unit, np.True_)
            unit_codes = _in_register(table, unit, unit_codes, units, known, is_work)
            units, rows = known, np.arange(len(register))
        lists_parts = register is not None and part is not None and register.has(part)
        if register is not None and lists_parts:
            own, known = _codes(register, part, np.True_)
            part_of, parts = _in_register(table, part, part_of, parts, known, is_work), known
            keys = listed * len(parts) + own
        else:
            if len(listed) * len(parts) > MAX_ROWS:
                raise DataError(
                    f"Each of {len(listed):,} units is taken to have each of {len(parts):,} parts, "
                    "which is too many. Give a `register=` with a row for each unit and part that "
                    f"it has; or if {table.find(part)!r} is free text, give it in `text=`."
                )
            keys = (listed[:, None] * len(parts) + np.arange(len(parts))).ravel()
            rows = None if rows is None else np.repeat(rows, len(parts))
        if register is not None and rows is not None:
            repeated = np.isin(
                np.arange(len(register)), rows[pd.Index(keys).duplicated(keep=False)]
            )
            register.check(repeated, unit, "the register lists it twice", "Keep one row")
        position = pd.Index(keys).get_indexer(unit_codes * len(parts) + part_of)
        rule = "the register has no such part on this unit"
        table.check(is_work & (position < 0), part, rule, "Add it there, or drop the order")
        named = None if part is None else parts
        are_assumed = len(parts) > 1 and not lists_parts
        found = cls(units, named, *np.divmod(keys, len(parts)), rows, are_assumed)
        return found, unit_codes, np.where(is_work, position, -1)


def _codes(table: Table, name: Any, is_needed: Any) -> tuple[Array, pd.Index]:
    if name is None:
        return np.zeros(len(table), np.int64), pd.Index([1])
    codes, names = table.coded_labels(name)
    table.check(is_needed & (codes < 0), name, "the value is missing", "Fill it in or drop the row")
    return codes, _whole_if_so(names)


def _whole_if_so(names: pd.Index) -> pd.Index:
    """One blank turns whole numbers to floats, and they stay so once its row is left out."""
    return names.astype(np.int64) if names.dtype.kind == "f" and (names % 1 == 0).all() else names


def _in_register(
    table: Table, name: Any, codes: Array, names: pd.Index, known: pd.Index, is_work: Array
) -> Array:
    recoded = register_codes(codes, names, known)
    table.check(is_work & (recoded < 0), name, "not in the register", "Add it, or drop the order")
    return recoded


def register_codes(codes: Array, names: pd.Index, known: pd.Index) -> Array:
    """The log's codes as the register's. One of the two may have lost its leading zeros."""
    exact = {fold(label): code for code, label in enumerate(_whole_if_so(known))}
    bare = pd.Series(exact).rename(lambda label: label.lstrip("0") if label.isdigit() else label)
    bare = bare[~bare.index.duplicated(keep=False)].to_dict()
    keys = map(fold, _whole_if_so(names))
    found = [exact.get(key, bare.get(key.lstrip("0"), -1)) for key in keys]
    return np.asarray(np.r_[found, -1].astype(np.int64)[codes])


@dataclass(frozen=True)
class Watch:
    """For each position, on the log's clock. NaN stands for what is not known."""

    new: Array  # when its unit was new
    since: Array  # when its orders begin to be logged
    end: Array
    is_retired: Array

    @classmethod
    def read(
        cls,
        positions: Positions,
        register: Table | None,
        clock: Clock,
        bounds: dict[str, Any],
        last_rows: Array,
    ) -> Self:
        """`bounds` holds installed, since and as_of, and `last_rows` each unit's last time."""
        columns = {
            key: name for key, name in bounds.items() if register is not None and register.has(name)
        }
        if bounds["installed"] is not None and not clock.dates:
            raise DataError("A meter runs from new, so leave out `installed=`, which holds dates.")
        if bounds["installed"] is not None and "installed" not in columns:
            if register is None:
                raise DataError("`installed=` is a column of the register. Give `register=` too.")
            register.find(bounds["installed"])
        times = {key: np.full(len(positions), np.nan) for key in bounds}
        if register is not None:
            read = clock.columns(register, list(columns.values()))
            times |= {key: one[positions.row] for key, one in zip(columns, read, strict=True)}
            for key, one in zip(columns, read, strict=True):
                is_wrong = np.isinf(one) | ((one < 0) & (not clock.dates))
                is_missing = np.isnan(one) & (key == "since")
                register.check(is_wrong | is_missing, columns[key], "not a time", "Correct it")
        for key, value in bounds.items():
            if value is not None and key not in columns:
                times[key][:] = _moment(clock, key, value, register)
        end, is_retired = times["as_of"], np.zeros(len(positions), bool)
        if not clock.dates:
            end = np.where(np.isnan(end), last_rows[positions.unit], end)
        elif "as_of" in columns or bounds["as_of"] is None:
            # A retirement that is yet to come ends nothing.
            end = np.where(is_future(end), np.nan, end)
            is_retired = np.isfinite(end) & bool(NAMES_RETIREMENT.search(fold(bounds["as_of"])))
            end = np.where(np.isnan(end), np.fmax.reduce(np.r_[last_rows, end]), end)
        if np.all(times["since"] >= end):
            raise DataError("`since=` is not before the end of observation, so nothing is left.")
        new = times["installed"] if clock.dates else np.zeros(len(positions))
        return cls(new, times["since"], end, is_retired)

    def until(self, end: float, positions: Array) -> Self:
        """Of some positions, as it stood then."""
        given = self.end[positions]
        is_retired = self.is_retired[positions] & (given <= end)
        return type(self)(
            self.new[positions], self.since[positions], np.minimum(given, end), is_retired
        )

    def retiring(self, positions: Array, last: Array) -> Self:
        """Where a mask is true, at these times. One that had no order was never watched."""
        end = np.where(
            positions, np.fmin(self.end, np.where(np.isnan(last), self.begin, last)), self.end
        )
        return replace(self, end=end, is_retired=self.is_retired | positions)

    @property
    def begin(self) -> Array:
        return np.fmax(self.new, self.since)

    @property
    def is_from_new(self) -> Array:
        return np.isfinite(self.new) & ~(self.since > self.new)


def _moment(clock: Clock, argument: str, value: Any, register: Table | None) -> float:
    try:
        return clock.moment(argument, value)
    except DataError as error:
        if register is None or not isinstance(value, str) or re.search(r"\d\d", value):
            raise
        raise DataError(f"{error} {suggestion(value, register.frame.columns)}") from None
