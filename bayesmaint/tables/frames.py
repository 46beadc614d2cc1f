"""Tables as Python users hold them, into a plain pandas DataFrame."""

from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmaint.base.errors import DataError
from bayesmaint.tables.files import check_size
from bayesmaint.tables.layout import numbered

_LARGEST_EXACT = 2**53  # of the whole numbers that a float holds


def is_frame(source: Any) -> bool:
    return isinstance(source, pd.DataFrame) or (
        hasattr(source, "__arrow_c_stream__") and hasattr(source, "columns")
    )


def plain_frame(source: Any) -> pd.DataFrame:
    """A copy of a pandas, polars or Arrow table, in which no name or label is repeated."""
    if not is_frame(source):
        raise TypeError(f"The table must be a DataFrame or a path, not {type(source).__name__}.")
    frame = source.copy() if isinstance(source, pd.DataFrame) else _from_arrow(pa.table(source))
    check_size(len(frame), len(frame.columns), "The table")
    if frame.columns.has_duplicates:
        frame.columns = pd.Index(numbered(list(frame.columns)))
    if isinstance(frame.index, pd.MultiIndex):
        frame.index = pd.RangeIndex(len(frame))
    elif frame.index.has_duplicates:
        frame.index = pd.Index(numbered(frame.index.astype(object).fillna("nan").tolist()))
    for name, column in frame.items():
        is_nullable = column.dtype.kind in "biuf" and hasattr(column.dtype, "numpy_dtype")
        if is_nullable or isinstance(column.dtype, pd.ArrowDtype):
            values = _from_arrow(pa.table({"values": pa.array(column)}))["values"]
            frame[name] = values.set_axis(frame.index)
        if (exact := _as_meant(frame[name])) is not None:
            frame[name] = exact
    return frame


def aligned(argument: str, given: Any, index: pd.Index) -> pd.Series:
    """An argument's values, one for each row of the table that has this index."""
    if len(given) != len(index) or np.ndim(given) != 1:
        raise DataError(
            f"`{argument}=` must be a column's name, or one value for each of the table's "
            f"{len(index):,} rows; got {len(given):,}."
        )
    if not isinstance(given, pd.Series):
        given = pd.Series(np.asarray(given))
    elif not given.index.equals(index):
        if given.index.has_duplicates or not index.isin(given.index).all():
            raise DataError(f"`{argument}=` has another index than the table. Pass its values.")
        given = given.loc[index]
    return plain_frame(given.reset_index(drop=True).to_frame()).iloc[:, 0]


def _as_meant(column: pd.Series) -> pd.Series | None:
    """A column of numbers that a plain cast to floats would change, or None for any other."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = _as_meant(column.cat.categories.to_series())
        return None if levels is None else column.cat.rename_categories(levels.tolist())
    if column.dtype in (np.float32, np.float16):
        # By way of its shortest spelling, 0.1 stays 0.1.
        codes, found = pd.factorize(column.to_numpy())
        return pd.Series(np.r_[found.astype(str).astype(float), np.nan][codes], column.index)
    if column.dtype != object or pd.api.types.infer_dtype(column) in ("string", "date", "empty"):
        return None
    cells = [_from_decimal(cell) if isinstance(cell, Decimal) else cell for cell in column]
    if any(
        isinstance(cell, int | np.integer) and abs(int(cell)) > _LARGEST_EXACT for cell in cells
    ):
        return pd.Series(cells, column.index, object).map(str, na_action="ignore")
    if any(isinstance(cell, Decimal) for cell in column):
        return pd.Series(cells, column.index)
    return None


def _from_decimal(cell: Decimal) -> float:
    return int(cell) if cell.is_finite() and cell == int(cell) else float(cell)


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    columns = list(map(_for_pandas, table.columns, table.schema))
    return pa.table(columns, table.column_names).to_pandas()


def _for_pandas(column: pa.ChunkedArray, field: pa.Field) -> pa.Array | pa.ChunkedArray:
    # pandas takes neither polars's kind of text nor its kind of category.
    kind = column.type
    if pa.types.is_dictionary(kind):
        cells = pa.array(column.to_pylist())
        # Older versions of polars mark an Enum only in the field.
        is_ordered = kind.ordered or b"_PL_ENUM_VALUES" in (field.metadata or {})
        if not is_ordered or not column.num_chunks or cells.null_count == len(cells):
            return cells.dictionary_encode()
        each = (level for chunk in column.chunks for level in chunk.dictionary.to_pylist())
        levels = pa.array(list(dict.fromkeys(each)))
        return pa.DictionaryArray.from_arrays(pc.index_in(cells, levels), levels, ordered=True)
    if pa.types.is_nested(kind) or kind == pa.binary_view():
        texts = [None if cell is None else str(cell) for cell in column.to_pylist()]
        return pa.array(texts, pa.large_string())
    if pa.types.is_integer(kind) and 0 < column.null_count < len(column):
        ends = pc.min_max(column).as_py().values()
        if max(map(abs, ends)) > _LARGEST_EXACT:
            return column.cast(pa.large_string())
    return column.cast(pa.large_string()) if kind == pa.string_view() else column
