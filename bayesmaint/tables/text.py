"""Whole columns of text at once, in Arrow."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmaint.base.arrays import Array


def as_text(cells: Any) -> pa.Array:
    """A Series or an Index as Arrow's text, in which what is missing is empty."""
    if not isinstance(cells.dtype, pd.StringDtype):
        values = cells.astype(object).to_numpy(na_value=None)
        cells = ["" if cell is None else str(cell) for cell in values]
    text = pa.array(cells, pa.large_string())
    if isinstance(text, pa.ChunkedArray):
        text = text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()
    return as_filled(text)


def as_filled(text: pa.Array) -> pa.Array:
    return pc.fill_null(text, "") if text.null_count else text


def matches(text: pa.Array, pattern: str) -> Array:
    """Whether each whole text fits a pattern, in RE2's syntax."""
    if len(text) > 50_000 and len(text[:2000].unique()) < 200:
        coded = text.dictionary_encode()
        if len(coded.dictionary) <= 50_000 and not coded.null_count:
            return matches(coded.dictionary, pattern)[coded.indices.to_numpy()]
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def rows_matching(text: pa.Array, pattern: str, initials: str, finals: str = "") -> Array:
    """The texts that fit a pattern. Only those that begin or end with these letters are tried."""
    wanted = np.zeros((2, 256), bool)
    for side, letters in enumerate((initials, finals)):
        wanted[side, [letter.encode()[-side] for letter in letters + letters.upper()]] = True
    is_tried = wanted[0][_edge_bytes(text, 0)]
    if finals:
        is_tried |= wanted[1][_edge_bytes(text, 1)]
    rows = np.flatnonzero(is_tried)
    return rows[matches(text.take(rows), pattern)] if len(rows) else rows


def trimmed(text: pa.Array) -> pa.Array:
    edges = np.r_[_edge_bytes(text, 0), _edge_bytes(text, 1)]
    return pc.utf8_trim_whitespace(text) if ((edges <= 32) | (edges > 127)).any() else text


def _edge_bytes(text: pa.Array, side: int) -> Array:
    """Each text's first byte, or with side 1 its last. An empty text gets a neighbour's."""
    _, offsets, content = text.buffers()
    if not len(text) or not content:
        return np.zeros(len(text), np.uint8)
    places = np.frombuffer(offsets, np.int64, len(text), 8 * (text.offset + side))
    return np.frombuffer(content, np.uint8).take(places - 1 if side else places, mode="clip")
