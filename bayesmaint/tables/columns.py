"""Columns of text into numbers, where they are numbers and their decimal mark is known."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmaint.base.arrays import Array
from bayesmaint.base.wording import listing
from bayesmaint.tables.numbers import Numerals, is_blank, mostly_numeric
from bayesmaint.tables.text import as_text, matches, rows_matching

_PLAIN = r"-?(0|[1-9]\d{0,14})(\.\d\d?)?"


@dataclass(frozen=True)
class Column:
    """What typing a column found."""

    values: Any
    decimal: str = "."
    proven: set[str] = field(default_factory=set)
    ambiguity: str | None = None
    spelling: pd.Series | None = None  # the text, if the numbers do not give it back

    def take(self, rows: Array | slice) -> Self:
        spelling = None if self.spelling is None else self.spelling.iloc[rows]
        return replace(self, values=None, spelling=spelling)


def type_columns(
    frame: pd.DataFrame,
    decimal: str | None,
    delimiter: str | None,
    notes: list[str],
    *,
    from_file: bool,
) -> dict[Any, Column]:
    """Each column of text, by its own evidence. Another's can raise a doubt, but settles none."""
    texts = {
        name: _tidy(column, from_file=from_file)
        for name, column in frame.items()
        if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype)
        if column.dtype != object
        or not any(np.ndim(cell) or isinstance(cell, dict | set) for cell in column.head(200))
    }
    plain = {name: found for name, text in texts.items() if (found := _plain(text, decimal))}
    numerals = {
        name: Numerals(text)
        for name, text in texts.items()
        if name not in plain and _may_be_numeric(text)
    }
    has_comma = any("," in one.proven for one in numerals.values())
    columns = {name: Column(text) for name, text in texts.items()} | plain
    for name, own in numerals.items():
        marks, doubtful = {decimal} if decimal else own.proven, own.doubtful
        if not marks and doubtful and not has_comma and delimiter != ";":
            if not any("," in cell for cell in doubtful):
                marks = {"."}
            if marks and from_file:
                notes.append(
                    f"In column {name!r}, {listing(doubtful, 1)} is read with a decimal point. "
                    "If that separates thousands, pass decimal=','."
                )
        if len(marks) == 1 or not (marks or doubtful):
            columns[name] = typed(texts[name], min(marks, default="."), own)
            continue
        problem = "it mixes decimal points and decimal commas"
        if not marks:
            problem = f"{listing(doubtful, 3)} could hold a decimal mark or a thousands separator"
        ambiguity = f"Column {name!r} is ambiguous: {problem}. Pass decimal='.' or decimal=','."
        columns[name] = Column(texts[name], proven=own.proven, ambiguity=ambiguity)
    return columns


def typed(text: pd.Series, decimal: str, numerals: Numerals | None = None) -> Column:
    numerals = numerals or Numerals(text)
    numbers, valid = numerals.read(decimal)
    if not valid.all() or numerals.are_identifiers:
        return Column(text, decimal, numerals.proven)
    is_whole = np.isfinite(numbers).all() and (numbers % 1 == 0).all()
    if is_whole and np.abs(numbers).max() < 2**53:
        numbers = numbers.astype(np.int64)
    spelling = None if numerals.is_spelled_plainly(decimal) else text
    return Column(numbers, decimal, numerals.proven, spelling=spelling)


def _plain(column: pd.Series, decimal: str | None) -> Column | None:
    """A short cut for order numbers and costs, whose cells mostly differ and raise no doubt."""
    if not isinstance(column.dtype, pd.StringDtype) or decimal == ",":
        return None
    text = as_text(column)
    if not matches(text[:100], _PLAIN).all():
        return None
    if _are_plain_digits(text):
        return Column(text.cast("int64").to_numpy().copy())
    if not matches(text, _PLAIN).all():
        return None
    if not pc.any(pc.match_substring(text, ".")).as_py():
        return Column(text.cast("int64").to_numpy().copy())
    numbers = text.cast("float64").to_numpy().copy()
    spelling = column if len(rows_matching(text, r".*\.\d0", "", "0")) else None
    is_whole = (numbers == np.floor(numbers)).all()
    return Column(numbers.astype(np.int64) if is_whole else numbers, ".", {"."}, spelling=spelling)


def _are_plain_digits(text: pa.Array) -> bool:
    """Several times quicker than a pattern."""
    return bool(
        pc.all(pc.ascii_is_decimal(text)).as_py()
        and pc.max(pc.binary_length(text)).as_py() <= 15
        and not len(rows_matching(text, "0.+", "0"))
    )


def _tidy(column: pd.Series, *, from_file: bool) -> pd.Series:
    """With each empty cell as a missing value."""
    if not isinstance(column.dtype, pd.StringDtype):
        is_empty = [isinstance(cell, str) and not cell.strip() for cell in column]
        return column.mask(is_empty).infer_objects()
    text = as_text(column)
    is_empty = pc.equal(text if from_file else pc.utf8_trim_whitespace(text), "").to_numpy(False)
    column = text.to_pandas().set_axis(column.index) if from_file else column
    return column.mask(is_empty) if is_empty.any() else column


def _may_be_numeric(column: pd.Series) -> bool:
    if column.dtype.kind not in "Obiuf":
        return False
    top = column.dropna().head(2000).unique()[:200]
    return all(map(is_blank, top)) or mostly_numeric(top) or column.dtype.kind == "b"
