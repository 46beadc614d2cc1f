"""Rows that two exports both hold, as where their ranges of dates overlap."""

import re

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.tables.date_cells import DateCells, holds_dates
from bayesmaint.tables.names import fold

_NAMES_A_KEY = re.compile(r"order|wo ?num|\bwo\b|auftrag|notification|ticket|\bjob\b")
# Two exports of one period agree on nearly every row. Two sites agree on a few, by chance.
_MOST = 0.8


def find_overlaps(frame: pd.DataFrame, piece: Array) -> tuple[Array, Array]:
    """The rows that surely repeat an earlier piece's, and those that may. `piece` is sorted."""
    is_repeat, may_be = np.zeros((2, len(frame)), bool)
    times = {name: _times(column) for name, column in frame.items() if holds_dates(column)}
    codes = pd.DataFrame(
        {name: _codes(column, times.get(name)) for name, column in frame.items()}, copy=False
    )
    if codes.empty:
        return is_repeat, may_be
    is_shared = _is_in_earlier_piece(codes, piece)
    keys = [
        name
        for name, column in frame.items()
        if name not in times and _names_each_row(column, codes[name].to_numpy(), piece)
    ]
    for number in np.unique(piece[is_shared]):
        own, earlier = piece == number, piece < number
        shared = own & is_shared
        if len(codes.columns) > 1 and any(
            _covers(one, shared, own, earlier) for one in times.values()
        ):
            is_repeat |= shared
        elif keys or (times and len(codes.columns) > 2) or _is_a_copy(codes, shared, own, earlier):
            may_be |= shared
    # An order that was exported again may have a new status or cost by then.
    for name in keys:
        if _NAMES_A_KEY.search(fold(name).replace("_", " ")):
            for dated in times:
                is_same = _is_in_earlier_piece(codes[[name, dated]], piece)
                may_be |= is_same & np.isfinite(times[dated])
    return is_repeat, may_be & ~is_repeat


def overlap_doubt(where: str) -> Doubt:
    return Doubt(
        "exports_overlap",
        f"An earlier file or sheet seems to hold {where} too. Both are read, so a failure may "
        "count twice. If they are the same records, delete them from one of the two.",
    )


def _times(column: pd.Series) -> Array:
    cells = DateCells.of(column)
    order = np.isfinite(cells.seconds).sum(axis=1).argmax()
    return (cells.seconds[order] - np.nan_to_num(cells.zone))[cells.codes]


def _codes(column: pd.Series, times: Array | None) -> Array:
    """Equal for cells that mean the same, however each file spells them."""
    if column.dtype == object:
        column = column.map(str, na_action="ignore")  # a cell may be a list
    codes, cells = pd.factorize(column)
    if times is not None:
        return np.where(np.isnan(times), -2 - codes, pd.factorize(times)[0])
    if column.dtype.kind != "O":
        return codes
    return np.r_[pd.factorize(pd.Index(map(fold, cells)))[0], -1][codes]


def _is_in_earlier_piece(codes: pd.DataFrame, piece: Array) -> Array:
    """A row that one piece holds twice, and an earlier one once, is shared once."""
    row = codes.groupby(list(codes.columns), sort=False).ngroup().to_numpy()
    turn = pd.Series(row).groupby([piece, row], sort=False).cumcount().to_numpy()
    return pd.DataFrame({"row": row, "turn": turn}).duplicated().to_numpy()


def _names_each_row(column: pd.Series, codes: Array, piece: Array) -> bool:
    if column.dtype.kind != "O" and not _NAMES_A_KEY.search(fold(column.name).replace("_", " ")):
        return False
    is_repeated = pd.Index(codes * (piece[-1] + 1) + piece).duplicated()
    return bool(len(codes) > 5 and codes.min() >= 0 and is_repeated.mean() < 0.05)


def _covers(times: Array, shared: Array, own: Array, earlier: Array) -> bool:
    """Whether the shared rows are most of one side's, in the period that both cover."""
    sides = [times[side & np.isfinite(times)] for side in (own, earlier)]
    if not all(map(len, sides)):
        return False
    first, last = max(side.min() for side in sides), min(side.max() for side in sides)
    fewer = min(((first <= side) & (side <= last)).sum() for side in sides)
    return bool(0 < _MOST * fewer <= (shared & np.isfinite(times)).sum())


def _is_a_copy(codes: pd.DataFrame, shared: Array, own: Array, earlier: Array) -> bool:
    """With no date and no name, rows are equal by chance, but seldom most of the distinct ones."""
    found, *sides = (len(codes[rows].drop_duplicates()) for rows in (shared, own, earlier))
    is_crowded = 2 * sides[0] < own.sum()
    return found >= 3 and 2 * found > min(sides) and bool(not is_crowded or shared[own].all())
