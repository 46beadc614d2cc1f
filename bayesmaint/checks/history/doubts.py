"""The causes that each group's records can show, and which of them the evidence bears out."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.checks.history import causes
from bayesmaint.checks.history.alike import sharing_doubts
from bayesmaint.checks.history.causes import Cause
from bayesmaint.checks.history.groupings import codes_of
from bayesmaint.checks.history.ranks import Ranked
from bayesmaint.fits.accelerated.grouped import is_pooled
from bayesmaint.fits.fit import Fit
from bayesmaint.records.base import Records
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.succession import Succession

_FEWEST_FAILURES, _FEWEST_ROWS_TO_A_UNIT = 6, 3

# From a group's lives, and their rows in the records.
type _Suspects = Callable[[Ranked, Array], list[Cause]]


def history_doubts(fit: Fit, records: Records) -> list[Doubt]:
    """`records` are the model's own, which know the dates and positions that a fit does not."""
    if not fit.has_records or not isinstance(records, Lifetimes):
        return []
    return sharing_doubts(fit, records, [] if records.interval.any() else _in_order(fit, records))


def _in_order(fit: Fit, records: Lifetimes) -> list[Doubt]:
    """What the order of the lives shows, by date, by position or down the table."""
    matrix, size = fit.design.matrix, len(records)
    # Groups with one shape are strata of one test. Pooled ones are each tested alone.
    part = fit.row_groups if is_pooled(fit) else np.zeros(size, int)
    stratum = np.zeros(size, int) if is_pooled(fit) else fit.row_groups.clip(0)
    if (past := records.succession) is not None:
        order = np.lexsort((past.began, past.position, part))
        suspects: _Suspects = partial(_of_history, past)
    elif _may_be_gaps(records):
        order, suspects = np.argsort(part, kind="stable"), _of_rows(records)
    else:
        return []
    arrays = records.entry, records.lower, records.count, records.row_failures
    everything = Ranked(*arrays, stratum, np.ones(size))
    condition = codes_of(matrix)
    doubts = []
    for rows in np.split(order, np.flatnonzero(np.diff(part[order])) + 1):
        lives = everything.take(rows)
        if lives.failures.sum() < _FEWEST_FAILURES or not (possible := suspects(lives, rows)):
            continue
        found = _borne_out(lives.given(matrix[rows], condition[rows]), possible)
        if is_pooled(fit):
            label = fit.group_names[fit.row_groups[rows[0]]]
            found = [one.of_group(str(fit.group_column), label) for one in found]
        doubts += found
    return doubts


def _borne_out(lives: Ranked, possible: list[Cause]) -> list[Doubt]:
    """One cause mimics another, so each must still show among lives that are alike in the rest."""
    signs = {cause: sign for cause in possible if (sign := cause.sign(lives))}

    def stands(cause: Cause) -> bool:
        alike = lives
        for other in signs:
            if other is not cause:
                alike = alike.within(signs[other].split)
        return cause.sign(alike) is not None

    while len(signs) > 1 and (weak := [cause for cause in signs if not stands(cause)]):
        del signs[max(weak, key=lambda cause: (not cause.wins_ties, signs[cause].p_value))]
    return [cause.doubt(lives, sign) for cause, sign in signs.items()]


def _of_history(whole: Succession, lives: Ranked, rows: Array) -> list[Cause]:
    """The rows are in order of position, and then of time."""
    past = whole.take(rows)
    is_first, place = _changes(past.position), np.arange(len(rows))
    has_positions, still_open = len(past.names) > 0, lives.count @ past.is_open
    lists_running = still_open >= (is_first.sum() / 2 if has_positions else 2)
    found: list[Cause] = []
    if past.has_dates:
        # Without the parts now running, the only recent lives on record are the short ones.
        latest = np.inf if lists_running else (past.began + lives.age).max() - lives.age.max()
        found.append(causes.ChangedLife(past, past.began <= latest))
    if not has_positions:
        return found
    found.append(causes.BadPositions(past))
    if lists_running:
        renewed = past.began[_latest(is_first | past.follows_planned)]
        found.append(causes.AgeingUnits(past.began - renewed))
    else:
        found.append(causes.ShrinkingGaps(place - _latest(is_first), past.position, ~past.is_open))
    if past.is_log and past.follows_planned.any():
        start = _latest(is_first | ~past.follows_planned)
        found.append(causes.PoorService(place - start + past.follows_planned[start]))
    return found


def _may_be_gaps(lives: Lifetimes) -> bool:
    """Whether the rows could be times between failures, and are not known to be separate units."""
    is_plain = lives.running is None and not lives.entry.any() and (lives.count == 1).all()
    return bool(is_plain and (~lives.failed).mean() <= 1 / _FEWEST_ROWS_TO_A_UNIT)


def _of_rows(records: Lifetimes) -> _Suspects:
    blocks, is_named = _blocks(records.source.frame)

    def suspects(lives: Ranked, rows: Array) -> list[Cause]:
        # A block with a name is a unit or a batch. One with a number may be only a year.
        units = [blocks[rows]]
        if not is_named and np.ptp(units[0]):
            units.append(np.zeros(len(rows), int))
        found: list[Cause] = []
        for unit in units:
            is_first, failed = _changes(unit), lives.failures > 0
            # Of one unit's gaps, only the last can be unfinished.
            if (failed | np.roll(is_first, -1)).all():
                earlier = np.arange(len(rows)) - _latest(is_first)
                found.append(causes.ShrinkingRows(earlier, unit, failed))
        return found

    return suspects


def _blocks(frame: pd.DataFrame) -> tuple[Array, bool]:
    """The finest blocks of rows that a column marks out, and whether it holds text."""
    best, is_named = np.zeros(len(frame), int), False
    for _, column in frame.items():
        is_text = isinstance(column.iloc[0], str)
        if not (is_text or column.dtype.kind in "iu"):
            continue
        codes = pd.factorize(column.astype(str) if column.dtype == object else column)[0]
        is_blocks = codes[0] == 0 and (np.diff(codes) >= 0).all()
        if is_blocks and best[-1] < codes[-1] < len(frame) // _FEWEST_ROWS_TO_A_UNIT:
            best, is_named = codes, is_text
    return best, is_named


def _changes(values: Array) -> Array:
    return np.concatenate([[True], values[1:] != values[:-1]])


def _latest(is_marked: Array) -> Array:
    """For each row, the last marked one up to it."""
    return np.maximum.accumulate(np.arange(len(is_marked)) * is_marked)
