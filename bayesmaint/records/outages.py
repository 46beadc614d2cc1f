"""Time spent down that is read as a life, or as part of one."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.records.lives.dated_lives import DatedLives
from bayesmaint.records.log.history import History
from bayesmaint.records.slips import unused_columns
from bayesmaint.tables.date_cells import DAY, DateCells
from bayesmaint.tables.dates import holds_dates
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

_GOES_DOWN = re.compile(
    r"\b(outage|malf|(break|shut)?down|fault|fail|stoppage|stopped|trip|off(line)?\b|incident|st[öo]r)"
)
_COMES_UP = re.compile(
    r"\b(end|up\b|on(line)?$|restor|restart|resum|recover|finish|fixed|repaired|resolved|cleared"
    r"|back|return|complet|running|reset)"
)
_BEGINS_A_LIFE = re.compile(r"install|fitted|commission|new|service|built|sold|last|prev|einbau")
_IS_DOWNTIME = re.compile(r"^(?!.*\b(between|since|until|to)\b).*\b(down ?time|outage)")
_SECONDS = {r"\bmin": 60, r"\b(h|hrs?|hours?)\b": 3600, r"\b(d|days?)\b": DAY}
# Less time down than this share changes a life by less than it is usually known to.
_MUCH_DOWN = 0.1
_FEWEST, _SAMPLE = 8, 2000
_AS_LIVES = (
    "Give Lifetimes the running times, with the end of each outage as `installed=` and the start "
    "of the next as `removed=`."
)


def _words(name: object) -> str:
    return re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)))).strip()


def _is_down(name: object) -> bool:
    return bool(_GOES_DOWN.search(_words(name))) and not _is_up(name)


def _is_up(name: object) -> bool:
    return bool(_COMES_UP.search(_words(name)))


def doubt_outages_as_lives(table: Table, names: dict[str, Any], dated: DatedLives | None) -> None:
    if dated is None:
        given = [table.find(names["time"])] if names["time"] is not None else []
        is_suspect = any(_IS_DOWNTIME.search(_words(name)) for name in given)
    else:
        given = [table.find(names[argument]) for argument in ("installed", "removed")]
        is_suspect = not _BEGINS_A_LIFE.search(_words(given[0])) and (
            (_is_down(given[0]) and _is_up(given[1]))
            or (not _is_up(given[0]) and not _is_down(given[1]) and _are_far_apart(table, dated))
        )
    if is_suspect:
        table.doubts.append(
            Doubt(
                "outages_as_lives",
                f"The times from {listing(given)} look like the lengths of outages, but are read "
                "as lives. The fit would then describe how long repairs take, and a plan would "
                f"replace far too soon. {_AS_LIVES}",
            )
        )


def _are_far_apart(table: Table, dated: DatedLives) -> bool:
    """A unit's lives follow each other closely, whereas its outages have long gaps between."""
    if len(table) <= _FEWEST or dated.is_failure.mean() < 0.9:
        return False
    rows = np.argsort(dated.start)[:_SAMPLE]
    start, end = dated.start[rows], (dated.start + dated.days * DAY)[rows]
    columns = (table.frame[name].iloc[rows].astype(str) for name in table.frame.columns)
    shares = []
    for units in (np.zeros(len(rows), int), *(pd.factorize(one)[0] for one in columns)):
        order = np.argsort(units, kind="stable")
        gaps = (start[order[1:]] - end[order[:-1]])[np.diff(units[order]) == 0]
        if len(gaps) >= max(_FEWEST, 0.6 * len(rows)) and (gaps < 0).mean() < 0.02:
            shares.append(np.median(gaps) / max(np.median(end - start), 1))
    return bool(shares) and min(shares) > 1


def doubt_outages_in_a_log(history: History) -> None:
    table, events = history.table, history.events
    if len(events.gaps) < 3:
        return
    unused = unused_columns(table, history.names.values())
    for name in unused:
        if states := _alternating(table.frame[name].iloc[events.row[:_SAMPLE]], events.position):
            table.doubts.append(
                Doubt(
                    "outage_ends_as_events",
                    f"Column {name!r} goes back and forth between {listing(states)}, as the start "
                    "and the end of each outage do, but both are read as events. That doubles "
                    "the failures, and takes each outage for a short life. Name the column in "
                    "`kind=`, and the value that starts an outage in `failed_value=`.",
                )
            )
            return
    if not history.clock.dates or history.names["restored"] is not None:
        return
    kind = [] if history.names["kind"] is None else [table.find(history.names["kind"])]
    for name in [*unused, *kind]:
        down = _down_until_next_row(history) if name in kind else _down_by_column(history, name)
        if down is not None and (share := _share_down(history, down)) > _MUCH_DOWN:
            table.doubts.append(
                Doubt(
                    "downtime_in_lives",
                    f"By column {name!r}, outages take {share:.0%} of the time from one event to "
                    "the next, but that time is counted as running. Lives then seem too long, and "
                    "a unit seems safe just after a failure, which looks like wear. Name the "
                    f"column of each outage's end in `restored=`. Or: {_AS_LIVES}",
                )
            )
            return


def _alternating(column: pd.Series, position: Array) -> list[Any]:
    """The two states between which each unit's events alternate, if they do."""
    codes, states = pd.factorize(column.astype(str))
    changes = (np.diff(codes) != 0)[np.diff(position[: len(codes)]) == 0]
    if len(states) < 2 or len(states) > 6 or not len(changes):
        return []
    is_up = np.array([_is_up(one) or fold(one) == "start" for one in states])
    if len(states) == 2:
        is_named = any(map(_is_up, states)) or any(map(_is_down, states))
        is_clear = len(changes) >= (_FEWEST if is_named else 20)
        return list(states) if is_clear and changes.mean() > (0.85 if is_named else 0.97) else []
    # There may be several ways to go down, and one to come back.
    changes = (np.diff(is_up[codes]) != 0)[np.diff(position[: len(codes)]) == 0]
    return list(states) if len(changes) >= 20 and changes.mean() > 0.9 else []


def _down_by_column(history: History, name: Any) -> Array | None:
    """The seconds down after each event, from a column of ends or of durations."""
    column, events = history.table.frame[name], history.events
    if _IS_DOWNTIME.search(_words(name)) and column.dtype.kind in "iuf":
        units = [size for unit, size in _SECONDS.items() if re.search(unit, _words(name))]
        if len(units) == 1 and "cost" not in _words(name):
            return column.to_numpy(float, na_value=np.nan)[events.row] * units[0]
    if not _is_up(name) or not holds_dates(column):
        return None
    cells = DateCells.of(column.iloc[events.row[:_SAMPLE]])
    # Of the ways to read day and month, take that which puts most ends just after their starts.
    readings = cells.seconds[:, cells.codes] - events.time[:_SAMPLE]
    return min(readings, key=lambda down: np.nan_to_num(np.abs(down), nan=1e9).sum())


def _down_until_next_row(history: History) -> Array | None:
    """The same, where rows of another kind say that the unit is up again."""
    codes, kinds = pd.factorize(history.table.cells(history.names["kind"]))
    ups = [code for code, one in enumerate(kinds[:50]) if _words(one) in ("up", "restored", "end")]
    rows = np.isin(codes, ups) & ~history.is_failure & np.isfinite(history.times)
    if not rows.any():
        return None
    events = history.events
    unit = history.unit[events.row]
    starts = pd.DataFrame({"unit": unit, "time": events.time}).sort_values("time")
    ends = pd.DataFrame({"unit": history.unit[rows], "end": history.times[rows]}).sort_values("end")
    found = pd.merge_asof(
        starts, ends, left_on="time", right_on="end", by="unit", direction="forward"
    )
    down = (found["end"] - found["time"]).set_axis(starts.index).sort_index().to_numpy()
    return np.where(events.is_failure, down, 0)


def _share_down(history: History, down: Array) -> float:
    """Of the time between events; or 0 if these cannot be outages, which end before the next."""
    position, time = history.events.position[: len(down)], history.events.time[: len(down)]
    is_known = (np.diff(position) == 0) & np.isfinite(down[:-1])
    gaps, down = np.diff(time)[is_known], down[:-1][is_known]
    if len(gaps) < 3 or ((down < -DAY) | (down > gaps + DAY)).mean() > 0.05:
        return 0.0
    return float(np.clip(down, 0, gaps).sum() / gaps.sum())
