"""Which column of an export plays which part, by its header and by its values."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, listing
from bayesmaint.jobs.setup import vocabulary
from bayesmaint.jobs.setup.entries import Entry
from bayesmaint.records.log.positions import register_codes
from bayesmaint.records.money import holds_amounts
from bayesmaint.records.text.names import is_free_text
from bayesmaint.tables.dates import holds_dates
from bayesmaint.tables.names import fold, without_unit
from bayesmaint.tables.table import Table

_MOST_KINDS = 40


class Columns:
    """A table's columns, each of which can be taken for one key."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.free = [name for name, column in table.frame.items() if column.notna().any()]

    def __getitem__(self, name: Any) -> pd.Series:
        return pd.Series(self.table.frame[name])

    @cached_property
    def dates(self) -> list[Any]:
        frame = self.table.frame
        return [
            name for name in frame if frame[name].dtype.kind == "M" or _holds_dates(frame[name])
        ]

    def numbers(self) -> list[Any]:
        own = (name for name in self.free if name not in self.dates)
        return [name for name in own if holds_amounts(self[name])]

    def labels(self) -> list[Any]:
        """Those whose values repeat, as names do."""
        own = (name for name in self.free if name not in self.dates)
        return [one for one in own if self[one].nunique() <= max(0.8 * self[one].count(), 1)]

    def words(self) -> list[Any]:
        return [name for name in self.free if name not in (*self.dates, *self.numbers())]

    def is_prose(self, name: Any) -> bool:
        sizes = self[name].dropna().astype(str).value_counts()
        return is_free_text(sizes.index.tolist(), sizes.to_numpy())

    def shown(self, name: Any) -> str:
        sizes = self[name].value_counts()
        if len(sizes) > 8:
            return f"{len(sizes):,} values, such as {listing(sizes.index[:3])}"
        return ", ".join(f"{listing([value])} ({size:,})" for value, size in sizes.items())

    def take(self, key: str, meaning: str, name: Any, sign: str, others: list[Any]) -> Entry:
        self.free = [one for one in self.free if one != name]
        others = [one for one in dict.fromkeys(others) if one != name]
        choices = f" Other choices: {listing(others)}." if others else ""
        return Entry(key, name, f"{meaning} {sign} It holds {self.shown(name)}.{choices}")

    def best(
        self,
        key: str,
        meaning: str,
        patterns: list[str],
        fitting: list[Any],
        *,
        likely: list[Any] | None = None,
    ) -> Entry | None:
        """By its header, among the `fitting`; or else the only one whose values are `likely`."""
        if named := by_header(patterns, fitting):
            return self.take(key, meaning, named[0], "Its header says so.", named + (likely or []))
        if likely is not None and len(likely) == 1:
            return self.take(key, meaning, likely[0], "No other column has such values.", [])
        return None

    def blank(self, key: str, meaning: str, choices: list[Any]) -> Entry:
        each = "; ".join(
            f"{name!r}, with {self.shown(name)}" for name in (choices or self.free)[:6]
        )
        return Entry(key, "", f"{meaning} The file does not show which it is. The choices: {each}.")


def _holds_dates(column: pd.Series) -> bool:
    is_named = re.search("date|datum|fecha", fold(column.name))
    # A spreadsheet's serial numbers, from 1990 to 2040.
    if is_named and column.dtype.kind in "iuf" and column.dropna().between(32_874, 51_136).all():
        return bool(column.notna().any())
    return holds_dates(column)


def by_header(patterns: list[str], names: list[Any], unless: str = "") -> list[Any]:
    """Those that match, the best first."""
    plain = {name: without_unit(name) for name in names}
    found = [name for one in patterns for name in names if re.fullmatch(one, plain[name])]
    return [
        name for name in dict.fromkeys(found) if not (unless and re.fullmatch(unless, plain[name]))
    ]


def shared_key(log: Columns, register: Columns) -> tuple[Any, Any, str] | None:
    """The log's column of units and the register's, and the evidence."""
    best, found = 0.5, None
    named = by_header(vocabulary.UNITS, log.labels())
    for name in dict.fromkeys([*named, *log.labels()]):
        for key in register.free:
            if register[key].nunique() < register[key].count() / 20 or key in register.dates:
                continue
            try:
                (_, names), (_, known) = (
                    log.table.coded_labels(name),
                    register.table.coded_labels(key),
                )
            except DataError:
                continue
            held = int((register_codes(np.arange(len(names)), names, known) >= 0).sum())
            # Of two that both match, the one with more values names the units.
            if (score := held / len(names) * np.log1p(held)) > best:
                sign = (
                    f"The register's {key!r} lists {held:,} of its {counted(len(names), 'value')}."
                )
                best, found = score, (name, key, sign)
    return found


def values_like(column: pd.Series, pattern: str) -> list[Any]:
    found = column.value_counts().index.tolist()
    return (
        [one for one in found if re.fullmatch(pattern, fold(one))]
        if len(found) <= _MOST_KINDS
        else []
    )


def share_of(columns: Columns, is_wanted: Callable[[str], Any], name: Any) -> float:
    """Of a column's distinct values."""
    return float(
        np.mean([bool(is_wanted(str(one))) for one in columns[name].dropna().unique()[:200]])
    )
