"""A file's rows of cells, before any is known to be the header."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError

MOST_CELLS = 50_000_000
MAX_COLUMNS = 2_000


def check_cells(rows: int, columns: int, name: str) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(f"{name} is over the limit of {MAX_COLUMNS:,} columns. Keep those in use.")
    if rows * columns > MOST_CELLS:
        raise DataError(f"{name} is over the limit of {MOST_CELLS:,} cells. Split it.")


class Merge(NamedTuple):
    """A range of cells. Each end is just past it."""

    line: int
    end_line: int
    column: int
    end_column: int


@dataclass
class RawRows:
    """Held by column. A row is padded with empty text from its own width on."""

    columns: list[pd.Series]
    widths: Array
    lines: Array
    delimiter: str | None = None
    sheet: str | None = None
    merges: list[Merge] = field(default_factory=list)
    counts_from_1904: bool = False

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, list[Any]]], name: str) -> Self:
        rows = dict(numbered)
        widths = np.array([len(row) for row in rows.values()], int)
        check_cells(len(rows), widths.max(initial=0), name)
        columns = [
            pd.Series([one.strip() if isinstance(one, str) else one for one in cells], dtype=object)
            for cells in zip_longest(*rows.values(), fillvalue="")
        ]
        return cls(columns, widths, np.array(list(rows), int))

    @cached_property
    def _is_filled(self) -> Array:
        found = [(column != "").to_numpy(bool) for column in self.columns]
        return np.array(found, bool).reshape(len(self.columns), len(self.lines))

    def is_filled(self, first: int = 0) -> Array:
        """Whether each row has a cell that is not empty, from a column on."""
        return self._is_filled[first:].any(axis=0)

    def rows(self, positions: Array) -> list[list[Any]]:
        cells = zip(*(column.iloc[positions].tolist() for column in self.columns), strict=True)
        return [list(row[:width]) for row, width in zip(cells, self.widths[positions], strict=True)]

    def column(self, position: int, rows: Array) -> pd.Series:
        """`rows` are in order."""
        is_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        part = self.columns[position].iloc[slice(rows[0], rows[-1] + 1) if is_run else rows]
        return part.reset_index(drop=True)
