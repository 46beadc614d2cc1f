"""Merged cells, whose value a workbook stores only in the first of them."""

import re
from xml.etree.ElementTree import fromstring

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.wording import listing
from bayesmaint.tables.numbers import looks_numeric
from bayesmaint.tables.rows import Merge, RawRows

_RANGE = rb"<(?:\w+:)?mergeCell\b[^>]*?\bref=[\"']([A-Z]+)(\d+):([A-Z]+)(\d+)"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def column_number(letters: bytes) -> int:
    """From 0, for A."""
    return sum((code - 64) * 26**place for place, code in enumerate(letters[::-1])) - 1


def excel_merges(sheet: bytes) -> list[Merge]:
    # calamine shows them only in its later versions.
    if b"mergeCell" not in sheet:
        return []
    return [
        Merge(int(top), int(bottom) + 1, column_number(left), column_number(right) + 1)
        for left, top, right, bottom in re.findall(_RANGE, sheet)
    ]


def open_document_merges(content: bytes) -> dict[str, list[Merge]]:
    """By the sheet's title."""
    found: dict[str, list[Merge]] = {}
    if b"-spanned" not in content:
        return found
    for table in fromstring(content).iter(f"{_TABLE}table"):
        own, line = found.setdefault(table.get(f"{_TABLE}name", ""), []), 1
        for row in table.iter(f"{_TABLE}table-row"):
            column = 0
            for cell in row:
                down, across, times = (
                    int(cell.get(f"{_TABLE}number-{key}", 1))
                    for key in ("rows-spanned", "columns-spanned", "columns-repeated")
                )
                if down * across > 1:
                    own.append(Merge(line, line + down, column, column + across))
                column += times
            line += int(row.get(f"{_TABLE}number-rows-repeated", 1))
    return found


def fill_merges(raw: RawRows, body: Array, notes: list[str]) -> None:
    """Only in the rows of data: a merged title or name would pass for a row of its own."""
    if not raw.merges:
        return
    lines, filled = raw.lines[body], set()
    columns = [column.to_numpy(object, copy=True) for column in raw.columns]
    for merge in raw.merges:
        first, end = np.searchsorted(lines, [merge.line, merge.end_line])
        if first == end or lines[first] != merge.line or merge.column >= len(columns):
            continue
        value = columns[merge.column][body[first]]
        # Words across the start of a row are a heading, a total's name or a footer.
        is_caption = not merge.column and isinstance(value, str) and not looks_numeric(value)
        own = columns[merge.column : 1 if is_caption else merge.end_column]
        if value != "" and len(own) * (end - first) > 1:
            filled.add(merge.line)
            for column in own:
                column[body[first:end]] = value
    if filled:
        raw.columns = [pd.Series(column, dtype=object) for column in columns]
        notes.append(
            f"A merged cell's value fills its range, at line {listing(sorted(filled), 4)}."
        )
