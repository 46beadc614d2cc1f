"""Amounts as accounts write them: with a currency, and a credit in brackets or minus last."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.tables.names import fold, squeezed
from bayesmaint.tables.numbers import Numerals, is_numeric
from bayesmaint.tables.table import Table

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹]|\b(?!INF|NAN)[A-Z]{3}(?=[\s\d]|$)|\b(?:kr|zł|Kč)\.?)"
_NAMES_A_CURRENCY = re.compile(r"currency(code|key)?|curr|crcy|währung|moneda|moeda|devise|valuta")


def holds_amounts(column: pd.Series) -> bool:
    return is_numeric(column if column.dtype.kind != "O" else _bare(column.head(5000)))


def read_amounts(table: Table, name: Any) -> Array:
    """With NaN for a blank."""
    column = table.cells(name)
    _check_one_currency(table, column)
    if column.dtype.kind == "O" and not (bare := _bare(column)).equals(column):
        numerals = Numerals(bare)
        marks = {table.decimal} if table.decimal else numerals.proven or table.marks
        if len(marks) > 1 or (not marks and numerals.doubtful):
            raise DataError(
                f"Column {column.name!r} is ambiguous: {listing(column.dropna().unique(), 3)} "
                "could hold a decimal mark or a thousands separator. Pass decimal='.' or "
                "decimal=','."
            )
        amounts, is_valid = numerals.read(min(marks, default="."))
        table.check(~is_valid, name, "not an amount", "Correct it")
    else:
        amounts = table.numbers(name, open_ended=True)
    table.check(np.isinf(amounts), name, "not an amount", "Correct it")
    return amounts


def _check_one_currency(table: Table, column: pd.Series) -> None:
    found = [
        table.frame[one][column.notna()].dropna().drop_duplicates().map(fold).str.upper()
        for one in table.frame.columns
        if _NAMES_A_CURRENCY.fullmatch(squeezed(one))
    ]
    if column.dtype.kind == "O":
        found.append(column.drop_duplicates().dropna().astype(str).str.findall(_CURRENCY).explode())
    for signs in found:
        if len(currencies := signs.dropna().unique()) > 1:
            raise DataError(
                f"Column {column.name!r} is in several currencies, {listing(currencies)}. "
                "Convert them to one, or read one at a time with `where=`."
            )


def _bare(column: pd.Series) -> pd.Series:
    def plain(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        text = re.sub(r"^-\s+", "-", re.sub(_CURRENCY, "", cell).strip())
        credit = re.fullmatch(r"\(\s*(.*\d)\s*\)|(.*\d)-", text)
        return f"-{credit[1] or credit[2]}" if credit else text

    changed = {one: plain(one) for one in column.dropna().unique()}
    return column if all(old == new for old, new in changed.items()) else column.map(changed)
