"""Which of a file's rows is the header, and which are data."""

import re
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.tables.numbers import is_blank, looks_numeric
from bayesmaint.tables.rows import RawRows
from bayesmaint.tables.sheets.merges import fill_merges
from bayesmaint.tables.sources.footers import footer_size

_UNIT_SYMBOL = re.compile(
    r"[(\[].*[)\]]|\w{1,6}/\w{1,6}|.?[°%€$£].?|hrs?|min|sec|d|s|h|[kcmµμ]?m|[km]?(g|n|pa|w|v|a|hz)"
    r"|bar|psi|rpm|l|t|k|mi|yrs?|eur|usd|pcs",
    re.IGNORECASE,
)
_UNIT_WORD = re.compile(r"(hour|day|week|month|year|minute|cycle|mile)s|text|date", re.IGNORECASE)
_NO_VALUE = re.compile(
    r"#\S+[!?].*|#N/?\w\b.*|n\.[ad]\.?|none|unknown|missing|tb[acd]", re.IGNORECASE
)


def is_label(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[^\W\d_]", cell)) and not looks_numeric(cell)


def arrange(
    raw: RawRows, header_line: int | None, name: str, notes: list[str]
) -> tuple[pd.DataFrame, Array, int]:
    """The cells under their names, each row's line, and how many last rows are a footer."""
    rows = np.flatnonzero(raw.is_filled())
    if not len(rows):
        raise DataError(f"{name} is empty.")
    top = raw.rows(rows[:200])
    if header_line is None:
        units = [i for i in range(1, min(len(top), 50)) if _is_units(*top[i - 1 : i + 2])]
        position = _header_position([row for i, row in enumerate(top) if i not in units[:1]], name)
        position += any(position >= one for one in units[:1])
    elif check_whole("header_line", header_line, 1) in raw.lines[rows]:
        position = int(np.searchsorted(raw.lines[rows], header_line))
    else:
        raise DataError(f"Line {header_line} of {name} is blank or missing: not a header.")
    header, body = raw.rows(rows[[position]])[0], rows[position + 1 :]
    if position:
        notes.append(
            f"The header is on line {raw.lines[rows[position]]}; the lines above are not data."
        )
    if len(body) > 1 and _is_units(header, *raw.rows(body[:2])):
        notes.append(f"Line {raw.lines[body[0]]} holds units, and is not data.")
        body = body[1:]
    body = _without_repeats(raw, header, body, notes)
    fill_merges(raw, body, notes)
    cells, lines = _named(raw, header, body), raw.lines[body]
    footer = footer_size(cells, lines)
    _check_widths(raw, len(header), body[: len(body) - footer], name, notes)
    return cells, lines, footer


def _is_number(cell: Any) -> bool:
    return looks_numeric(str(cell))


def _is_units(above: list[Any], row: list[Any], below: list[Any] | None = None) -> bool:
    names = [cell for cell in above if cell != ""]
    filled = [str(cell) for cell in row if not is_blank(cell)]
    if len(filled) > len(names) or sum(map(is_label, names)) < min(2, len(names)):
        return False
    if not all(_UNIT_SYMBOL.fullmatch(cell) or _UNIT_WORD.fullmatch(cell) for cell in filled):
        return False
    # Under a title, a full row of such words, or of single letters, is the header itself.
    if len(filled) == len(names) and all(
        _UNIT_WORD.fullmatch(cell) or len(cell) == 1 for cell in filled
    ):
        return False
    return any(
        (not is_blank(unit) or (unit == "-" and len(names) > 1 and not filled)) and _is_number(cell)
        for unit, cell in zip(row, below or [], strict=False)
    )


def _header_position(rows: list[list[Any]], name: str) -> int:
    top = [[cell for cell in row if cell != ""] for row in rows]
    for position, (row, following) in enumerate(pairwise(rows[:50])):
        # pandas and R leave the column of row labels unnamed.
        if (
            row[0] == ""
            and following[0] != ""
            and len(row) == len(following)
            and all(map(is_label, row[1:]))
        ):
            top[position].append("index")
    widths = sorted(map(len, top))
    usual = widths[len(widths) // 2]
    wordy = [
        all(map(is_label, row)) and not _is_data(row, top[i + 1 : i + 30])
        for i, row in enumerate(top)
    ]
    for position, row in enumerate(top[:50]):
        if len(row) < usual:
            continue
        if sum(map(is_label, row)) <= len(row) // 2:
            if _heads_a_chart(rows[position:]):
                return position
            continue
        # A title can be as wide as a narrow table. The header is then the last line of words,
        # and those that follow it hold numbers.
        below = position
        while below + 1 < len(top) and wordy[below + 1]:
            below += 1
        if below + 1 < len(top) and (len(top[below]) > len(row) or usual == 1):
            return below
        if usual <= 2 and below + 1 < len(top) and not any(wordy[below + 1 :]):
            return below
        # Skipping a line of data would lose it.
        if not any(
            len(above) >= usual and any(not is_label(cell) for cell in above[:1])
            for above in top[:position]
        ):
            return position
    raise DataError(
        f"No header was found in {name}. Add a line of column names, or pass `header_line=`."
    )


def _is_data(row: list[str], below: list[list[Any]]) -> bool:
    """Whether a row of words is data whose number is missing, as in "P-01, n/a"."""
    if len(row) > 2:
        return False
    if any(is_blank(cell) or _NO_VALUE.fullmatch(cell) for cell in row):
        return True
    if len(row) < 2:
        return False
    alike = [
        re.sub(r"\d+", "0", cell) == re.sub(r"\d+", "0", str(other[place]))
        for other in below
        if len(other) == 2 and not all(map(is_label, other))
        for place, cell in enumerate(row)
    ]
    return any(alike)


def _heads_a_chart(rows: list[list[Any]]) -> bool:
    """Whether the first row is two names or more and then periods, over a column of numbers."""
    names = [i for i, cell in enumerate(rows[0]) if is_label(cell)]
    if len(names) < 2 or len(rows) < 2 or max(map(len, rows)) > len(rows[0]):
        return False
    if sum(cell != "" for cell in rows[0]) < max(sum(cell != "" for cell in row) for row in rows):
        return False
    below = [[row[i] for row in rows[1:6] if i < len(row)] for i in names]
    return any(cells and 2 * sum(map(_is_number, cells)) >= len(cells) for cells in below)


def _without_repeats(raw: RawRows, header: list[Any], body: Array, notes: list[str]) -> Array:
    """A printed list repeats its header on each page, and so do files that were joined."""
    same = body
    for position, cell in enumerate(header):
        same = same[(raw.column(position, same) == cell).to_numpy(bool)]
        if not len(same):
            return body
    notes.append(f"Line {listing(raw.lines[same])} repeats the header, and is not data.")
    return np.setdiff1d(body, same)


def _check_widths(raw: RawRows, width: int, body: Array, name: str, notes: list[str]) -> None:
    overlong = raw.is_filled(width)[body]
    if raw.delimiter and len(body):
        widths, ends_filled = raw.widths[body], raw.is_filled(width - 1)[body]
        # Where the last column may be empty, one delimiter too many pushes out only a blank.
        if not ends_filled.all():
            overlong |= ends_filled & (widths > max(width, widths.min()))
        if (widths < width).any() and (widths >= width).any():
            notes.append(
                f"Line {listing(raw.lines[body[widths < width]])} ends early; the cells that it "
                "lacks are read as blank."
            )
    if overlong.any():
        raise DataError(
            f"{name}, line {listing(raw.lines[body[overlong]])}: more cells than the header has "
            f"names. Quote any value that holds {raw.delimiter or ','!r}, or pass `header_line=`."
        )


def _named(raw: RawRows, header: list[Any], body: Array) -> pd.DataFrame:
    names, columns = [], []
    for position, cell in enumerate(header):
        column = raw.column(position, body)
        if cell != "" or (column != "").any():
            names.append(" ".join(str(cell).split()) or f"column {position + 1}")
            columns.append(column)
    return pd.DataFrame(dict(zip(numbered(names), columns, strict=True)), copy=False)


def numbered(names: list[Any]) -> list[Any]:
    """The names, with #1, #2 and so on after any that is repeated."""
    times, seen, result = Counter(names), Counter[Any](), []
    for name in names:
        own = name
        while own in times and times[name] > 1:
            seen[name] += 1
            own = f"{name}#{seen[name]}"
        result.append(own)
    return result
