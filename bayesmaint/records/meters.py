"""Likely slips in a log's readings of a meter."""

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.records.log.history import History
from bayesmaint.records.misreadings.digits import digit_doubt, wrong_digits
from bayesmaint.records.misreadings.measures import USAGE, mixed_measures, odd_measures
from bayesmaint.records.slips import unused_columns
from bayesmaint.tables.date_cells import DAY, DateCells
from bayesmaint.tables.dates import holds_dates


def meter_doubts(history: History) -> list[Doubt]:
    """Readings in several units of measure, or with a digit too many or too few."""
    if history.clock.dates:
        return []
    time, used = history.names["time"], history.names.values()
    mixed = mixed_measures(history.table, time, USAGE, used) or _mixed_in_register(history)
    # Hours beside kilometres would pass for missing digits.
    return mixed or _digits(history)


def _mixed_in_register(history: History) -> list[Doubt]:
    if (register := history.register) is None:
        return []
    names = unused_columns(register, [history.names["unit"]])
    for name in names:
        if len(rows := odd_measures(register, name, USAGE, [])):
            column = register.frame[name]
            text = (
                f"Column {name!r}, {register.where(rows)}: the unit of measure is "
                f"{listing(column.iloc[rows].unique(), 4)}, unlike the other units'. Yet all "
                "readings are read on one scale, so ages and intervals would be wrong. Convert "
                "them and correct their unit, or read those units from tables of their own."
            )
            return [Doubt("mixed_measures", text).within("In the register")]
    return []


def _digits(history: History) -> list[Doubt]:
    size, ends, days = len(history.table), _ends_in_register(history), _days(history)
    readings = np.r_[history.times, history.watch.end[ends]]
    days = None if days is None else np.r_[days, np.full(len(ends), np.nan)]
    wrong = wrong_digits(np.r_[history.unit, history.positions.unit[ends]], readings, days)
    doubts = []
    if len(rows := wrong[wrong < size]):
        doubts.append(digit_doubt(history.table, history.names["time"], rows, readings[rows]))
    if len(rows := wrong[wrong >= size]):
        assert history.register is not None and history.positions.row is not None
        listed = history.positions.row[ends[rows - size]]
        doubt = digit_doubt(history.register, None, listed, readings[rows])
        doubts.append(doubt.within("In the register"))
    return doubts


def _ends_in_register(history: History) -> Array:
    """A position for each unit whose last reading is the register's own."""
    end, positions = history.watch.end, history.positions
    if history.register is None or len(np.unique(end)) == 1:
        return np.empty(0, int)
    first = np.unique(positions.unit, return_index=True)[1]
    logged = pd.Series(history.times).groupby(history.unit).max().reindex(positions.unit[first])
    return first[np.isfinite(end[first]) & (end[first] != logged.to_numpy())]


def _days(history: History) -> Array | None:
    """Each order's date, from the column and the order of day and month that follow the meter."""
    table, best, most = history.table, None, 0.0
    columns = [table.frame[name] for name in unused_columns(table, history.names.values())]
    if not (dated := list(filter(holds_dates, columns))):
        return None
    order = np.lexsort((history.times, history.unit))
    is_step = (np.diff(history.unit[order]) == 0) & (np.diff(history.times[order]) > 0)
    for cells in map(DateCells.of, dated):
        for seconds in cells.seconds[:, cells.codes]:
            days = np.where(np.isfinite(seconds), seconds / DAY, np.nan)
            agreement = np.nansum(np.sign(np.diff(days[order])[is_step]))
            if agreement > most:
                best, most = days, agreement
    return best if most > is_step.sum() / 3 else None
