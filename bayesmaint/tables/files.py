"""A file of any kind into a grid of cells with a header."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.writing import PathLike
from bayesmaint.tables.delimited import delimited_rows, with_plain_line_ends
from bayesmaint.tables.encodings import decode
from bayesmaint.tables.layout import arrange
from bayesmaint.tables.rows import MAX_COLUMNS, RawRows
from bayesmaint.tables.sheets.markup import is_markup, markup_rows
from bayesmaint.tables.sheets.workbooks import Sheets, workbook_rows

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000


@dataclass
class Grid:
    """The cells of a file, a sheet or a DataFrame, not yet typed, and what was assumed."""

    cells: pd.DataFrame
    name: str
    lines: Array | None = None  # of each row
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    footer: int = 0  # how many of the last rows are one
    sheet: str | None = None
    counts_from_1904: bool = False

    def emptied(self) -> Self:
        return replace(self, cells=pd.DataFrame(index=self.cells.index))


def checked_file(path: PathLike) -> Path:
    file = Path(path)
    if not file.is_file():
        raise DataError(f"There is no file at {str(path)!r}. Check the path.")
    if file.stat().st_size > MAX_BYTES:
        raise DataError(f"{file.name} is over the limit of {MAX_BYTES // 10**6} MB. Split it.")
    return file


def read_grids(
    file: Path, name: str, sheet: Sheets, encoding: str | None, header_line: int | None
) -> list[Grid]:
    """One for each sheet that is asked for."""
    notes: list[str] = []
    grids, sheets = [], _raw_rows(file, name, sheet, encoding, notes)
    for raw in sheets:
        own = f"sheet {raw.sheet!r} of {name}" if len(sheets) > 1 else name
        check_size(len(raw.lines) - 1, len(raw.columns), own)
        cells, lines, footer = arrange(raw, header_line, own, notes)
        grids.append(
            Grid(cells, name, lines, raw.delimiter, notes, footer, raw.sheet, raw.counts_from_1904)
        )
        notes = []
    return grids


def _raw_rows(
    file: Path, name: str, sheet: Sheets, encoding: str | None, notes: list[str]
) -> list[RawRows]:
    content = file.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_rows(content, name, sheet, notes)
    text = with_plain_line_ends(decode(content, name, encoding, notes))
    del content
    if is_markup(text):
        return markup_rows(text, name, sheet, notes)
    check_size(text.count("\n") - 1, 0, name)
    return [delimited_rows(text, name, notes)]


def check_size(rows: int, columns: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise DataError(
            f"{name} is over the limit of {MAX_ROWS:,} rows. "
            "Split it, or merge equal rows with a count column."
        )
    if columns > MAX_COLUMNS:
        raise DataError(f"{name} is over the limit of {MAX_COLUMNS:,} columns. Keep those in use.")
