"""Each file, sheet or DataFrame of a table, read by itself."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from bayesmaint.base.errors import DataError
from bayesmaint.tables.files import Grid, check_size, checked_file, read_grids
from bayesmaint.tables.frames import plain_frame
from bayesmaint.tables.rows import check_cells
from bayesmaint.tables.sheets.workbooks import Sheets
from bayesmaint.tables.sources.footers import footer_size


def read_pieces(
    source: Any, sheet: Sheets, encoding: str | None, header_line: int | None
) -> list[Grid]:
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise DataError("The list of files is empty. Give at least one.")
    pieces: list[Grid] = []
    for one, name in zip(sources, _names(sources), strict=True):
        if not isinstance(one, str | os.PathLike):
            pieces.append(_of_frame(one, name))
        elif _is_parquet(file := checked_file(one)):
            pieces.append(_of_frame(_parquet(file), name))
        else:
            pieces += read_grids(file, name, sheet, encoding, header_line)
    files = [Path(one).name for one in sources if isinstance(one, str | os.PathLike)]
    if sheet is not None and files and all(piece.sheet is None for piece in pieces):
        raise DataError(f"{files[0]} is not a workbook, so it has no sheets. Leave out `sheet`.")
    if sheet is None or len(pieces) == 1:
        return pieces
    return [
        replace(one, name=f"sheet {one.sheet!r} of {one.name}") if one.sheet else one
        for one in pieces
    ]


def _names(sources: list[Any]) -> Iterator[str]:
    """What messages call each source. One that is given twice is refused."""
    paths = [Path(one) for one in sources if isinstance(one, str | os.PathLike)]
    are_distinct, seen = len({path.name for path in paths}) == len(paths), set()
    for number, one in enumerate(sources, start=1):
        identity: object = id(one)
        name = f"table {number}"
        if isinstance(one, str | os.PathLike):
            file = checked_file(one)
            identity, name = file.resolve(), file.name if are_distinct else str(file)
        if identity in seen:
            raise DataError(f"{name} is given twice, so its rows would count twice. Give it once.")
        seen.add(identity)
        yield name


def _of_frame(source: Any, name: str) -> Grid:
    frame = plain_frame(source)
    return Grid(frame, name, footer=footer_size(frame, None))


def _is_parquet(file: Path) -> bool:
    with file.open("rb") as stream:
        start = stream.read(5)
    # A header of text may begin with those letters too.
    return start.startswith(b"PAR1") and start[4:] < b" " and start[4:] not in b"\t\r\n"


def _parquet(file: Path) -> pa.Table:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(file) as stored:
            check_size(stored.metadata.num_rows, 0, file.name)
            check_cells(stored.metadata.num_rows, stored.metadata.num_columns, file.name)
            table = stored.read()
    except (pa.ArrowException, OSError) as error:
        raise DataError(
            f"{file.name} is not a readable Parquet file ({error}). Export it again."
        ) from None
    return table.drop_columns([one for one in table.column_names if one.startswith("__index_")])
