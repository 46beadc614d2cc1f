"""Readings in the order in which they were taken, whatever the table's."""

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array


def in_turn(names: Array, times: Array, levels: Array) -> tuple[Array, Array]:
    """The rows by unit and time, and the places in that order where a tie has no explanation.

    Two readings at one time must be those before and after a replacement, so the worn one is first.
    """
    units = _unit_codes(names, times)
    order = np.lexsort((times, units))
    is_same = np.diff(units[order]) == 0
    is_tied = is_same & (np.diff(times[order]) == 0)
    if not is_tied.any():
        return order, np.empty(0, int)
    is_alone = ~np.r_[is_tied, False] & ~np.r_[False, is_tied]
    steps = np.diff(levels[order])[is_same & is_alone[1:] & is_alone[:-1]]
    likelier = -1 if np.sign(steps).sum() < 0 else 1
    # No limit is known yet, so wear may go either way.
    options = []
    for wear in (likelier * levels, -likelier * levels):
        order = np.lexsort((-wear, times, units))
        options.append((order, np.flatnonzero(is_tied & ~_is_renewed(units[order], wear[order]))))
    return min(options, key=lambda option: len(option[1]))


def _unit_codes(names: Array, times: Array) -> Array:
    """In the table's order; or from its foot, if both times and names run backwards."""
    codes, found = pd.factorize(names)
    steps = pd.Series(times).groupby(codes).diff()
    is_newest_first = (steps < 0).sum() > (steps > 0).sum()
    if is_newest_first and (found[1:] < found[:-1]).sum() > (found[1:] > found[:-1]).sum():
        return pd.factorize(names[::-1])[0][::-1]
    return codes


def _is_renewed(units: Array, wear: Array) -> Array:
    """Whether each step undoes most of a well-worn unit's wear."""
    worn = wear - pd.Series(wear).groupby(units).transform("first").to_numpy()
    most = pd.Series(np.abs(worn)).groupby(units).transform("max").to_numpy()
    before, after = worn[:-1], worn[1:]
    is_back = (np.abs(after) < before / 4) & (before > most[1:] / 4)
    # A unit that was worn when first read goes back past that reading.
    is_past = (before > 0) & (after < 0) & (before - after > np.ptp(wear) / 2)
    return np.asarray(is_back | is_past)
