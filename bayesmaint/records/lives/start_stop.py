"""Whether rows that end where others begin are one unit's, or only share an age by chance."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from bayesmaint.base.arrays import Array

_SHIFTS, _RARE = (-3, -2, -1, 1, 2, 3), 1e-3


def are_chained(entry: Array, exit_age: Array, survived: Array, table: pd.DataFrame) -> bool:
    entries, exits = entry[entry > 0], exit_age[survived]
    ages = np.union1d(entries, exits)
    if not (pairs := _pairs(entries, exits)):
        return False
    if len(ages) == 1:
        return pairs == len(entries)
    # Coarse ages would pair about as often if every exit were a few steps later or earlier.
    step = np.diff(ages).min()
    begins, ends = (np.round((one - ages[0]) / step) for one in (entries, exits))
    shifted = max(
        float(np.mean([_pairs(begins, ends + stride * shift) for shift in _SHIFTS]))
        for stride in (1, _between_heaps(begins))
    )
    chance = max(shifted, min(len(entries) * len(exits) * step / np.ptp(ages), 1))
    if pairs == len(entries) and shifted < 0.5 * pairs:
        return True
    if pairs > 2 * chance and pdtrc(pairs - 1, chance) < _RARE:
        return True
    rows = entry, exit_age, survived
    in_turn = int((survived[:-1] & (exit_age[:-1] == entry[1:]) & (entry[1:] > 0)).sum())
    return in_turn > max(2, 0.6 * pairs) or any(
        _links_within(table[name], *rows) >= 0.6 * pairs for name in table.columns
    )


def _between_heaps(steps: Array) -> float:
    """The least distance between the commonest ages, which may be whole among finer ones."""
    ages, counts = np.unique(steps, return_counts=True)
    commonest = np.sort(ages[np.argsort(-counts)[:10]])
    return float(np.diff(commonest).min()) if len(commonest) > 1 else 1.0


def _pairs(entries: Array, exits: Array) -> int:
    """How many entries can each be given an exit of their own at the same age."""
    ages, wanted = np.unique(entries, return_counts=True)
    exits = np.sort(exits)
    offered = np.searchsorted(exits, ages, side="right") - np.searchsorted(exits, ages)
    return int(np.minimum(wanted, offered).sum())


def _links_within(column: pd.Series, entry: Array, exit_age: Array, survived: Array) -> int:
    """The rows that carry on from another, if the column could be the names of units."""
    units = pd.factorize(column.astype(str))[0]
    order = np.lexsort((entry, units))
    earlier, later = order[:-1], order[1:]
    is_same = units[earlier] == units[later]
    links = int((is_same & survived[earlier] & (exit_age[earlier] == entry[later])).sum())
    return links if links >= 0.8 * is_same.sum() else 0
