"""Cells that are names, and cells that only look so: errors and ditto marks."""

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import warn
from bayesmaint.base.wording import listing
from bayesmaint.tables.names import fold
from bayesmaint.tables.text import as_text, rows_matching

# In any language nearly every error ends in ! or ?, as no label does. The rest are listed.
ERROR = (
    r"(?i:#[^ #]+[!?]|#(N/[ABDV]|I/T|Н/Д|Δ/Υ)( .*)?|#{2,}|Err: ?\d{3}|#.* in cell [A-Z]+\d+"
    r"|#(NV|NA|YOK|BRAK|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI|GETTING_DATA|ERROR|FEHLER|ERREUR"
    r"|DELETED|REF|VALUE|DIV/0|FORMULA( with .*)?)) *"
)
DITTO = {'"', "''", "〃", "″", "“", "”", '-"-', "ditto", "do.", "dto.", "idem", "same as above"}


def error_rows(column: pd.Series) -> Array:
    if column.dtype.kind != "O":
        return np.array([], int)
    return rows_matching(as_text(column), ERROR, "#E")


def in_usual_spelling(codes: Array, text: pd.Index, name: object) -> tuple[Array, pd.Index]:
    """Codes and their names, where those that differ only in case or spacing become one."""
    usual: dict[str, str] = {}
    by_use = np.argsort(-np.bincount(codes[codes >= 0], minlength=len(text)), kind="stable")
    spelling = {value: usual.setdefault(fold(value), value) for value in text[by_use].tolist()}
    if merged := [value for value, kept in spelling.items() if value != kept]:
        warn(
            f"In column {name!r}, {listing(merged)} differ from "
            f"{listing(spelling[value] for value in merged)} only in case or spacing, "
            "and are read as the same."
        )
    recoded, names = pd.factorize(pd.Index([spelling[one] or None for one in text.tolist()]))
    return np.r_[recoded, -1][codes], names
