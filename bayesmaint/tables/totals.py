"""Rows that add up other rows, and would count them twice."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.tables.files import Grid
from bayesmaint.tables.numbers import Numerals, is_blank, looks_numeric, mostly_numeric
from bayesmaint.tables.text import as_text, rows_matching

_SUM = (
    r"(grand |sub[- ]?|overall )?(total(s|e|es)?|sum|summe|somme|suma|soma|totaal)|"
    r"(gesamt|zwischen)(summe|ergebnis)?|ergebnis|result|all|razem|итого|合计|合計|总计|σ|\*+"
)
_MEAN = r"average|avg\.?|mean|mittelwert|moyenne"
_WORD = rf"(?i)\s*({_SUM}|{_MEAN})\s*:?\s*"
_INITIALS = " *aegmorstzиσ合总"
# As in "Pump A Total" and "Total (12 units)". Only a row's first cell counts in this form.
_PHRASE = r"(?i)(grand |sub-?)?totals?[ :(].*|.* (sub-?)?totals?:?"


def closing_rows(pieces: list[Grid]) -> Array:
    """For the rows of each piece in turn: which are a footer, are totals, and may be totals."""
    each = []
    for piece in pieces:
        is_footer, is_total, may_be = marks = np.zeros((3, len(piece.cells)), bool)
        if size := len(piece.cells) - piece.footer:
            is_footer[size:] = True
            is_total[:size], may_be[size - 1] = find_totals(piece.cells.iloc[:size])
        each.append(marks)
    return np.hstack(each)


def total_doubt(where: str) -> Doubt:
    return Doubt(
        "total_row",
        f"The last row, {where}, looks like a total of the others, but is read as data. If it is "
        "a total, delete it.",
    )


def find_totals(frame: pd.DataFrame) -> tuple[Array, bool]:
    """Which rows are named as totals and add up, and whether the last row may be one more."""
    words = _words(frame)
    named, is_total = np.isin(np.arange(len(frame)), list(words)), np.zeros(len(frame), bool)
    gap_at_end = len(frame) > 3 and any(
        is_blank(column.iloc[-1]) and not any(map(is_blank, column.iloc[-200:-1]))
        for _, column in frame.items()
    )
    if named.all() or not (words or gap_at_end):
        return is_total, False
    values = _numbers(frame)
    data = np.where(named[:, None], 0, np.nan_to_num(values, posinf=0, neginf=0))
    sums, sizes, previous = np.cumsum(data, axis=0), np.cumsum(~named), None
    varies = np.ptp(data[~named], axis=0) > 0
    for row, word in sorted(words.items()):
        is_outside = sizes[row] in (0, sizes[-1])
        scopes = [(sums[-1], sizes[-1])] if is_outside else [(sums[row], sizes[row])]
        if previous is not None:
            scopes.append((sums[row] - sums[previous], sizes[row] - sizes[previous]))
        if re.fullmatch(_MEAN, word):
            is_total[row] = is_outside and _agrees(
                values[row, varies], sums[-1, varies] / sizes[-1]
            )
        else:
            # Two rows can be equal by chance, so one row has a total only under a plain name.
            fewest = 2 if re.fullmatch(_SUM, word) and not word.startswith("sub") else 1
            is_total[row] = any(
                size >= fewest and _agrees(values[row], one) for one, size in scopes
            )
        previous = row
    # A word that also stands on rows of data is a category, or a brand.
    categories = Counter(word for row, word in words.items() if not is_total[row])
    is_total[[row for row, word in words.items() if word in categories]] = False
    if named[-1]:
        word = words[len(frame) - 1]
        return is_total, categories[word] == 1 and not re.fullmatch(_MEAN, word)
    return is_total, gap_at_end and _agrees(values[-1], sums[-2], least=3)


def _words(frame: pd.DataFrame) -> dict[int, str]:
    """The rows that are named as totals, and have no date, status or other text after that name."""
    words = {}
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind != "O":
            continue
        text = as_text(column)
        rows = rows_matching(text, _WORD, _INITIALS)
        if position < 2:
            rows = np.union1d(rows, rows_matching(text, _PHRASE, "gst", "ls:"))
        for row, cell, cells in zip(
            rows.tolist(),
            text.take(rows).to_pylist(),
            frame.iloc[rows].to_numpy(object),
            strict=True,
        ):
            is_name = re.fullmatch(_WORD, cell) or not position or is_blank(cells[0])
            rest = [one for one in cells[position + 1 :] if not is_blank(one)]
            if is_name and all(looks_numeric(re.sub("[%€$£]", "", str(one))) for one in rest):
                words[row] = cell.strip(": ").lower()
    return words


def _numbers(frame: pd.DataFrame) -> Array:
    columns = [np.full(len(frame), np.nan)]
    for _, column in frame.items():
        if column.dtype.kind in "iuf":
            columns.append(column.to_numpy(float))
        elif column.dtype.kind == "O" and mostly_numeric(column.head(200)):
            numerals = Numerals(column)
            columns.append(numerals.read(max(numerals.proven, default="."))[0])
    return np.column_stack(columns)


def _agrees(row: Array, expected: Array, least: float = 1e-12) -> bool:
    """Whether half of a row's numbers are as expected. A printed figure may be rounded."""
    telling = np.isfinite(row) & (np.abs(row) >= least)
    equal = np.isclose(row[telling], expected[telling], rtol=1e-3, atol=0)
    return bool(equal.any() and 2 * equal.sum() >= len(equal))
