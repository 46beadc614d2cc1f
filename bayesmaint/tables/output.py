"""Tables out to CSV and to workbooks. Users' text stays text."""

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.errors import DataError
from bayesmaint.base.writing import PathLike, write_error, write_whole

_SHEET_ROWS = 1_048_576
_OTHER_FORMATS = {".xls", ".xlsm", ".xlsb", ".ods", ".json", ".parquet", ".html", ".pdf", ".nc"}


def check_table_name(path: PathLike) -> None:
    if (suffix := Path(path).suffix.lower()) in _OTHER_FORMATS:
        raise DataError(f"A table cannot be written as {suffix}. Name it .csv, .tsv or .xlsx.")


def csv_text(table: pd.DataFrame, delimiter: str = ",") -> str:
    cells = table.rename(columns=_inert)
    for position, kind in enumerate(cells.dtypes):
        if kind.kind == "O":
            cells.isetitem(position, cells.iloc[:, position].astype(object).map(_inert))
    return str(cells.to_csv(index=False, sep=delimiter, lineterminator="\n"))


def write_table(table: pd.DataFrame, path: PathLike, title: str) -> None:
    """In the format that the name's ending asks for."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_workbook({title: table}, path)
        return
    text = csv_text(table, "\t" if suffix == ".tsv" else ",")
    # The byte-order mark makes Excel read accents rightly.
    write_whole(path, text.encode("utf-8-sig", errors="replace"))


def write_workbook(sheets: dict[str, pd.DataFrame], path: PathLike) -> None:
    from openpyxl import Workbook

    if any(len(table) >= _SHEET_ROWS for table in sheets.values()):
        raise DataError(f"A sheet holds fewer than {_SHEET_ROWS:,} rows. Write a .csv file.")
    book, buffer = Workbook(write_only=True), io.BytesIO()
    try:
        _add_sheets(book, sheets)
        book.save(buffer)
    except BaseException as error:
        _discard_sheets(book)
        # openpyxl writes through lxml where that is installed, which has an error of its own.
        if type(error).__name__ == "SerialisationError":
            raise write_error(path, OSError(str(error))) from None
        if isinstance(error, OSError):
            raise write_error(path, error) from None
        raise
    write_whole(path, buffer.getvalue())


def _add_sheets(book: Any, sheets: dict[str, pd.DataFrame]) -> None:
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in (table.columns, *table.astype(object).itertuples(index=False)):
            sheet.append([_cell(sheet, value) for value in row])


def _discard_sheets(book: Any) -> None:
    """Each sheet holds a temporary file open, which openpyxl would leave until the process ends."""
    for sheet in book.worksheets:
        with suppress(Exception):
            sheet.close()
        writer = sheet._writer  # noqa: SLF001
        with suppress(Exception):
            writer.close()
        with suppress(Exception):
            writer.cleanup()


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if pd.isna(value):
        return None
    if isinstance(value, float) and np.isinf(value):
        value = str(value)  # a workbook has no infinite number
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None)
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", value))
    cell.data_type = "s"
    return cell


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
