"""Likely slips in how a table was handed over. Each adds a doubt, which reaches every plan."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text, listing
from bayesmaint.tables.date_cells import DateCells
from bayesmaint.tables.dates import holds_dates
from bayesmaint.tables.names import fold, without_unit
from bayesmaint.tables.status import looks_like_a_status, names_planned_work
from bayesmaint.tables.table import Table

_NAMES_A_COUNT = re.compile(
    r"counts?|n|qty|quantity|freq|(n|no|num|number)(of)?(units|items|instate)|anzahl"
)
_NAMES_A_GAP = re.compile(r"\b(m?t[bt][fr]|gaps?|between|inter.?arrival|since (last|previous))\b")
_NAMES_A_KIND = re.compile(
    r"kind|action|activity|work|(work|order|wo|job|maintenance|event)(type|kind)"
)
_NAMES_AN_INSTALLATION = re.compile(r"install|\bcommission|in.service|start.?up")
NAMES_RETIREMENT = re.compile(
    r"retir|scrap|decommission|dispos|remov|sold|withdrawn|out.of.service"
)
# A chance below which a late first failure is not put down to wear.
_RARE = 3e-4
# Orders are near repeats within this share of the mean gap. Chance puts 2% of them there, and a
# strong infant mortality 10%.
_NEAR, _MANY_NEAR = 0.02, 0.15


def unused_columns(table: Table, used: Iterable[Any]) -> list[Any]:
    taken = {table.find(name) for name in used if name is not None}
    return [name for name in table.frame.columns if name not in taken]


def doubt_unused_status(table: Table, used: Iterable[Any], failures: Array) -> None:
    for name in unused_columns(table, used):
        column = table.frame[name][failures]
        if looks_like_a_status(column):
            table.doubts.append(
                Doubt(
                    "unused_status",
                    f"Column {name!r} looks like a status ({listing(column.unique(), 4)}), but is "
                    "not used, so those rows are all read as failures. Name it in `failed=`, or "
                    "drop it.",
                )
            )
            return


def doubt_unused_count(table: Table, used: Iterable[Any], argument: str) -> None:
    for name in unused_columns(table, used):
        column = table.frame[name]
        if not _NAMES_A_COUNT.fullmatch(without_unit(name)) or column.dtype.kind not in "iuf":
            continue
        is_serial = len(column) > 2 and (column.diff()[1:] == 1).all()
        if (column % 1 == 0).all() and column.min() >= 0 and (column != 1).any() and not is_serial:
            table.doubts.append(
                Doubt(
                    "unused_count",
                    f"Column {name!r} looks like a count, but is not used, so each row counts "
                    f"once. Name it in `{argument}=`, or drop it.",
                )
            )
            return


def doubt_unused_kind(table: Table, used: Iterable[Any]) -> None:
    for name in unused_columns(table, used):
        column = table.frame[name]
        is_named = _NAMES_A_KIND.fullmatch(without_unit(name)) and column.nunique() > 1
        if is_named or names_planned_work(column):
            table.doubts.append(
                Doubt(
                    "unused_kind",
                    f"Column {name!r} looks like the kind of work ({listing(column.unique(), 4)}), "
                    "but is not used, so every order is a failure. Name it in `kind=`, or drop it.",
                )
            )
            return


def doubt_unused_dates(register: Table, log: Table, bounds: dict[str, Any]) -> None:
    for name in unused_columns(register, filter(register.has, bounds.values())):
        if not holds_dates(register.frame[name]):
            continue
        if bounds["installed"] is None and _NAMES_AN_INSTALLATION.search(fold(name)):
            log.doubts.append(
                Doubt(
                    "unused_register_date",
                    f"The register's column {name!r} is not used, so first lives, and units with "
                    "no order, are left out. If it says when each unit was new, name it in "
                    "`installed=`.",
                )
            )
        elif NAMES_RETIREMENT.search(fold(name)):
            log.doubts.append(
                Doubt(
                    "unused_register_date",
                    f"The register's column {name!r} is not used, so every unit is taken to run "
                    "on. If it says when units were retired, name it in `as_of=`.",
                )
            )


def doubt_a_reset_meter(table: Table, names: dict[str, Any], units: Array, times: Array) -> None:
    dated = [
        name for name in unused_columns(table, names.values()) if holds_dates(table.frame[name])
    ]
    if not dated:
        return
    cells, falls = DateCells.of(table.frame[dated[0]]), []
    for seconds in cells.seconds[:, cells.codes]:
        rows = np.flatnonzero(np.isfinite(seconds) & np.isfinite(times))
        rows = rows[np.lexsort((times[rows], seconds[rows], units[rows]))]
        # An order that was closed late is out of turn, but not by so much.
        has_fallen = (np.diff(units[rows]) == 0) & (times[rows][1:] < 0.7 * times[rows][:-1])
        falls.append((-len(rows), has_fallen.sum(), rows[1:][has_fallen].tolist()))
    if wrong := min(falls)[2]:
        table.doubts.append(
            Doubt(
                "meter_reset",
                f"Column {table.find(names['time'])!r}, {table.where(wrong)}: the reading falls "
                f"while {dated[0]!r} goes on. If the meter was reset, add its last reading to "
                "later ones.",
            )
        )


def read_ages(table: Table, name: Any) -> Array:
    """A column of ages or usage. Dates are refused, even where they are written as numbers."""
    column = table.cells(name)
    if holds_dates(column):
        message = (
            f"Column {column.name!r} holds dates, not ages (found {listing(column.dropna()[:1])}). "
            "Read dated work orders with MaintenanceLog, or dated lives with `installed=` and "
            "`removed=`."
        )
        # One or two large numbers can spell dates by chance.
        if column.dtype.kind not in "iuf" or column.nunique() > 2:
            raise DataError(message)
        table.doubts.append(
            Doubt("dates_as_ages", message.replace("holds dates, not ages", "may hold dates"))
        )
    return table.numbers(name)


def doubt_gaps_as_times(table: Table, name: Any, units: Array, times: Array) -> None:
    same, steps = units[1:] == units[:-1], np.diff(times)
    is_by_unit = (~same).sum() == len(np.unique(units)) - 1
    is_jumbled = (
        is_by_unit and min((steps[same] < 0).sum(), (steps[same] > 0).sum()) > 0.2 * same.sum()
    )
    is_named = _NAMES_A_GAP.search(fold(table.find(name)).replace("_", " ")) and same.any()
    if is_jumbled or (is_named and (steps[same] < 0).any()):
        table.doubts.append(
            Doubt(
                "gaps_as_ages",
                f"Column {table.find(name)!r} goes up and down within a unit, as times between "
                "failures do, but is read as ages since new. If it holds gaps, add them up first; "
                "if ages, sort them.",
            )
        )


def late_start_doubt(failure_times: Array, ends: Array) -> list[Doubt]:
    """Whether a power law, fitted from age 0, expects many failures before the first one."""
    if len(failure_times) < 10 or failure_times.min() >= ends.max():
        return []
    log_times, top = np.log(failure_times / ends.max()), ends.max()
    log_ends, weights = np.unique(np.log(np.round(ends / top, 3) + 1e-9), return_counts=True)
    shapes = np.geomspace(0.1, 200, 300)
    exposure = np.exp(shapes[:, None] * log_ends) @ weights
    best = np.argmax(np.log(shapes / exposure) + shapes * log_times.mean())
    before = weights @ np.exp(shapes[best] * np.minimum(log_ends, log_times.min()))
    expected, tied = len(log_times) * before / exposure[best], (log_times == log_times.min()).sum()
    from scipy.special import pdtr

    if pdtr(tied, expected) > _RARE:
        return []
    return [
        Doubt(
            "late_first_failure",
            f"No failure comes before age {figure_text(failure_times.min())}, where the later ones "
            f"suggest about {expected:,.0f}. If the record begins late, say when with `since=`; "
            "otherwise that time counts as free of failures.",
        )
    ]


def doubt_opening_rows(table: Table, events: pd.DataFrame) -> bool:
    """`events` has the columns unit, time and count, and is sorted by the first two."""
    by_unit = events.groupby("unit")
    first, last, size = by_unit.first(), by_unit["time"].last(), by_unit.size()
    step = (last - first["time"]) / (size - 1)
    opens = (first["count"] == 0) & (size > 1)
    # Rows that only update the covariates come at even steps from age 0.
    is_late = opens & ((first["time"] > 2 * step) | (first["time"] > 0.55 * last))
    if is_late.sum() > 0.5 * (size > 1).sum():
        table.doubts.append(
            Doubt(
                "late_start",
                "Units open with a late row of 0 failures, and the time before it counts as free "
                "of failures. If their records begin there, say so with `since=`.",
            )
        )
        return True
    return False


def near_repeats(gaps: Array, resolution: float = 0) -> tuple[int, float, bool]:
    """How many gaps between events are very short, how short, and whether those are many."""
    if not len(gaps):
        return 0, 0.0, False
    least = resolution if gaps.mean() > 20 * resolution else 0
    limits = np.maximum(_NEAR * gaps.mean() / np.array([25, 5, 1]), least)
    near, wider = ((gaps <= reach * limits[:, None]).sum(axis=1) for reach in (1, 25))
    # Even a shape of 0.5 puts only a fifth of the gaps under 25 times a limit under that limit.
    is_heaped = (near >= 4) & (near > 0.2 * wider)
    if is_heaped.any():
        from scipy.special import bdtrc

        is_heaped &= bdtrc(np.maximum(near - 1, 0), wider, 0.2) < _RARE
    best = is_heaped.argmax() if is_heaped.any() else -1
    are_many = is_heaped.any() or near[-1] > max(4, _MANY_NEAR * len(gaps))
    return int(near[best]), float(limits[best]), bool(are_many)
