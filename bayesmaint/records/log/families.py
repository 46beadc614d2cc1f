"""Child orders, which belong to their parent's event."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.tables.names import squeezed
from bayesmaint.tables.selection import plain_word
from bayesmaint.tables.table import Table

_NAMES_A_PARENT = re.compile(
    r".*(parent|superior|sup(er)?order|lead(ing)?order|masterorder|übergeord|padre).*"
)
_NOBODY = ("", "0", "-1", "none", "no", "nil", "#")
_MOST_GENERATIONS = 20


def parents_of(table: Table, parent: Any) -> tuple[Array, Any]:
    """Each order's parent's row, or -1; and the column of order numbers, if one holds them."""
    given, best = table.cells(parent), (np.full(len(table), -1), None)
    for name, column in table.frame.items():
        if name == given.name or not column.head(1000).dropna().is_unique:
            continue
        keys, wanted = _as_keys(column, given)
        first = np.flatnonzero(~keys.duplicated() & keys.notna())
        rows = np.r_[first, -1][keys[first].get_indexer(wanted)]
        if (rows >= 0).sum() > (best[0] >= 0).sum():
            best = rows, name
    return best


def _as_keys(*columns: pd.Series) -> list[pd.Index]:
    if all(one.dtype.kind in "iuf" for one in columns):
        return [pd.Index(one.to_numpy(float)) for one in columns]
    coded = (pd.factorize(one) for one in columns)
    return [
        pd.Index(np.array([*map(plain_word, found), None], object)[codes]) for codes, found in coded
    ]


def unused_parent(table: Table, unused: list[Any]) -> Any:
    """A column that is named for parents, and points to other orders and not to assets."""
    for name in unused:
        if _NAMES_A_PARENT.fullmatch(squeezed(name)) and table.frame[name].notna().any():
            rows = parents_of(table, name)[0]
            if ((rows >= 0) & (rows != np.arange(len(rows)))).any():
                return name
    return None


def read_families(table: Table, parent: Any, inherited: list[Any]) -> Array:
    """The row of the head of each order's family. A child's blanks take its parent's values."""
    parents, numbers = parents_of(table, parent)
    heads, (codes, values) = np.arange(len(table)), pd.factorize(table.cells(parent))
    is_named = np.array([*(plain_word(one) not in _NOBODY for one in values), False])[codes]
    # Children of an order that the table lacks still belong together.
    orphans = np.flatnonzero((parents < 0) & is_named)
    parents[orphans] = pd.Series(orphans).groupby(codes[orphans]).transform("first")
    if numbers is None and len(orphans):
        text = (
            f"No column holds the orders that {table.find(parent)!r} points to, so each child is "
            "joined only to its fellows. If the parents are here, add their order numbers."
        )
        table.doubts.append(Doubt("parents_not_found", text))
    for _ in range(_MOST_GENERATIONS):
        above = np.where(parents[heads] >= 0, parents[heads], heads)
        if (above == heads).all():
            break
        heads = above
    for name in map(table.find, inherited):
        if (is_blank := table.frame[name].isna().to_numpy()).any():
            source = np.where(is_blank, heads, np.arange(len(table)))
            table.frame[name] = table.frame[name].array[source]
            if name in table.typing:
                table.typing[name] = table.typing[name].take(source)
    return heads


def joined_times(times: Array, position: Array, family: Array, is_head: Array) -> Array:
    """A family's orders on one part all take the parent's time, or else the earliest."""
    joined, rows = times.copy(), np.flatnonzero(position >= 0)
    rows = rows[np.bincount(family[rows], minlength=1)[family[rows]] > 1]
    rows = rows[np.lexsort((times[rows], ~is_head[rows]))]
    joined[rows] = pd.Series(times[rows]).groupby([family[rows], position[rows]]).transform("first")
    return joined
