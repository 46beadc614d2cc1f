"""Amounts as accounts write them: with a currency, and a credit in brackets or minus last."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.tables.numbers import is_numeric
from bayesmaint.tables.table import Table

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹]|\b(?!INF|NAN)[A-Z]{3}(?=[\s\d]|$)|\b(?:kr|zł|Kč)\.?)"


def holds_amounts(column: pd.Series) -> bool:
    return is_numeric(column if column.dtype.kind != "O" else _bare(column.head(5000)))


def read_amounts(table: Table, name: Any) -> Array:
    """With NaN for a blank."""
    column = table.cells(name)
    if column.dtype.kind == "O":
        signs = column.drop_duplicates().dropna().astype(str).str.findall(_CURRENCY).explode()
        if len(currencies := signs.dropna().unique()) > 1:
            raise DataError(
                f"Column {column.name!r} is in several currencies, {listing(currencies)}. "
                "Convert them to one."
            )
        if not (bare := _bare(column)).equals(column):
            typed = Table(bare.to_frame(), decimal=table.decimal)
            table = table.only([column.name]).take(slice(None))
            table.frame[column.name], table.typing = typed.frame[column.name].array, typed.typing
    amounts = table.numbers(name, open_ended=True)
    table.check(np.isinf(amounts), name, "not an amount", "Correct it")
    return amounts


def _bare(column: pd.Series) -> pd.Series:
    def plain(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        text = re.sub(r"^-\s+", "-", re.sub(_CURRENCY, "", cell).strip())
        credit = re.fullmatch(r"\(\s*(.*\d)\s*\)|(.*\d)-", text)
        return f"-{credit[1] or credit[2]}" if credit else text

    changed = {one: plain(one) for one in column.dropna().unique()}
    return column if all(old == new for old, new in changed.items()) else column.map(changed)
