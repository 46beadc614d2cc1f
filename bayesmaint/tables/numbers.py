"""Numbers as people type them: decimal commas, thousands separators, blanks and infinities."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmaint.base.arrays import Array
from bayesmaint.tables.text import as_text, matches

BLANKS = frozenset({"", "na", "n/a", "nan", "null", "-", "–", "—"})
_ROUND_OFF = 1e-9
_INFINITY = re.compile(r"([+-]?)(inf|infinity|∞)", re.IGNORECASE)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"[{re.escape(thousands)} '’]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{2}})*({group}\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def is_blank(cell: Any) -> bool:
    return cell.strip().casefold() in BLANKS if isinstance(cell, str) else pd.isna(cell) is True


def parse_number(cell: Any, decimal: str) -> float | None:
    """The cell's value: NaN if it is blank, and None if it is no number."""
    if isinstance(cell, int | float | np.number | np.bool_ | Decimal):
        return float(cell)
    if is_blank(cell):
        return np.nan
    text = _plain(str(cell)).strip()
    if infinite := _INFINITY.fullmatch(text):
        return float(f"{infinite[1]}inf")
    if not _NUMBER[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))


def looks_numeric(text: str) -> bool:
    return not is_blank(text) and any(parse_number(text, mark) is not None for mark in ".,")


def mostly_numeric(cells: Iterable[Any]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(looks_numeric(str(cell)) for cell in filled) > len(filled)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant as numbers, even if a few cells are mistyped."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return pd.api.types.is_numeric_dtype(column) or mostly_numeric(column.head(5000))


class Numerals:
    """A column's distinct cells, read as numbers under each decimal mark."""

    def __init__(self, column: pd.Series) -> None:
        self._codes, self._cells = pd.factorize(column)
        self._text = as_text(self._cells)
        is_text = np.ones(len(self._cells), bool)
        if not isinstance(self._cells.dtype, pd.StringDtype):
            is_text = np.array([isinstance(cell, str) for cell in self._cells], bool)
        self._is_text = is_text
        self._values = {mark: np.full(len(is_text), np.nan) for mark in ".,"}
        self._valid = {mark: is_text & matches(self._text, _NUMBER[mark].pattern) for mark in ".,"}
        for mark, valid in self._valid.items():
            digits = self._text.filter(valid)
            if not matches(digits, r"[\d" + mark + "]*").all():
                digits = pc.replace_substring_regex(digits, rf"^\+|[^\deE+\-{mark}]", "")
            self._values[mark][valid] = pc.replace_substring(digits, ",", ".").cast(pa.float64())
        unusual = np.flatnonzero(~self._valid["."] & ~self._valid[","])
        for position, cell in zip(unusual, self._cells[unusual], strict=True):
            for mark in ".,":
                if (value := parse_number(cell, mark)) is not None:
                    self._values[mark][position], self._valid[mark][position] = value, True

    @property
    def proven(self) -> set[str]:
        """The decimal marks that some cell proves."""
        point, comma = self._valid["."], self._valid[","]
        return {mark for mark, only in ((".", point > comma), (",", comma > point)) if only.any()}

    @property
    def doubtful(self) -> list[str]:
        """The cells that the two marks read differently."""
        point, comma = self._values["."], self._values[","]
        return list(self._cells[(point < comma) | (point > comma)])

    @property
    def are_identifiers(self) -> bool:
        """Leading zeros and very long digit strings are not quantities."""
        return bool((self._is_text & matches(self._text, r"0\d+|\d{16,}")).any())

    def is_spelled_plainly(self, mark: str) -> bool:
        """Whether each number gives back its text, as 1.1 does and 1.10 does not."""
        plain = matches(self._text, rf"-?\d+([{mark}](0|\d*[1-9]))?")
        return bool((plain | ~self._is_text | np.isnan(self._values[mark])).all())

    def read(self, mark: str) -> tuple[Array, Array]:
        """Each row's value, and whether it is a number or a blank."""
        values, valid = np.r_[self._values[mark], np.nan], np.r_[self._valid[mark], True]
        return values[self._codes], valid[self._codes]


def without_round_off(*columns: Array) -> list[Array]:
    """The columns, with any values that differ only by round-off made equal."""
    joined = np.concatenate(columns)
    distinct = np.unique(joined)
    low, high = distinct[:-1], distinct[1:]
    with np.errstate(invalid="ignore"):
        tied = (high - low <= _ROUND_OFF * low) & ((low % 1 > 0) | (high % 1 > 0))
    if not tied.any():
        return list(columns)
    group, is_moved = np.r_[0, np.cumsum(~tied)], np.r_[tied, False] | np.r_[False, tied]
    # The value with the fewest digits is the one that was meant.
    digits = np.zeros(len(distinct))
    members = np.flatnonzero(is_moved)
    digits[members] = [len(repr(value)) for value in distinct[members].tolist()]
    order = np.lexsort((digits, group))
    chosen = distinct[order][np.r_[True, ~tied]]
    moved = pd.Index(distinct[members]).get_indexer(joined)
    joined = np.where(moved < 0, joined, chosen[group[members]][moved])
    return np.split(joined, np.cumsum([len(one) for one in columns])[:-1])
