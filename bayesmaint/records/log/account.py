"""A log's reading in words: what became of every row, and what to doubt."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.records.log import events as outcome
from bayesmaint.records.log.history import History
from bayesmaint.tables.date_cells import DAY

NO_READINGS = Doubt(
    "survivors_left_out",
    "Each unit's record ends at an event, so the parts now running have no age. If they have run "
    "since, lives seem shorter than they are: give the present readings as rows of another kind, "
    "or in a column of the register that `as_of=` names.",
)
_LONGEST_JOB = 90  # days
_LEFT_OUT = {
    outcome.TOO_EARLY: "before `since`",
    outcome.TOO_LATE: "after `as_of`",
    outcome.AT_NEW: "at the very time when the unit was new",
    outcome.NOT_REPLACED: "work that did not replace its part",
    outcome.NO_PART: "about no part that is listed",
}


def headline(history: History) -> str:
    positions, times = history.positions, history.times
    text = f"{counted(history.orders.count, 'order')} on {counted(len(positions.units), 'unit')}"
    if positions.parts is not None:
        text += f" and {counted(len(positions.parts), 'part')}"
    first, last = (history.clock.text(one(times)) for one in (np.nanmin, np.nanmax))
    return f"{text}, from {first} to {last}" + ("" if history.clock.dates else " on the meter")


def account_of_rows(history: History) -> list[str]:
    sizes = np.bincount(history.outcomes, minlength=len(outcome.OUTCOMES)).tolist()
    lines = [
        f"Used: {counted(sizes[outcome.FAILURE], 'failure')} and "
        f"{counted(sizes[outcome.PLANNED], 'planned replacement')}."
    ]
    if sizes[outcome.MERGED]:
        lines.append(f"Merged into those: {counted(sizes[outcome.MERGED], 'order')}.")
    if sizes[outcome.OTHER_KIND]:
        lines.append(
            f"Left out as another kind of work: {counted(sizes[outcome.OTHER_KIND], 'order')}: "
            f"{history.orders.other_kinds}."
        )
    for code, reason in _LEFT_OUT.items():
        if sizes[code]:
            where = history.table.where(np.flatnonzero(history.outcomes == code))
            lines.append(f"Left out as {reason}: {counted(sizes[code], 'order')}, in {where}.")
    if split := len(history.table) - history.orders.count:
        lines.append(f"An order counts once for each part or side that it names: {split:,} more.")
    near, limit, _ = _near_repeats(history)
    if near:
        lines.append(f"Near repeats: {counted(near, 'event')} within {limit} of the one before.")
    return lines + _on_observation(history)


def _near_repeats(history: History) -> tuple[int, str, bool]:
    near, limit, are_many = history.near_repeats
    unit = "day" if history.in_whole_days and limit == 1 else history.clock.name
    return near, f"{figure_text(limit)} {unit}", are_many


def _on_observation(history: History) -> list[str]:
    watch, stretches, names = history.watch, history.stretches, history.positions.names
    ends = np.unique(watch.end[np.isfinite(watch.end)])
    when = f"at {history.clock.text(ends[0])}" if len(ends) == 1 else "at each unit's own last time"
    lines = [f"Observation ends {when}."]
    is_life = stretches.is_life(watch)
    if (quiet := stretches.position[stretches.is_first & stretches.is_last & is_life]).size:
        lines.append(f"Survivors from new, with no event: {listing(names[quiet], 5)}.")
    if (unknown := stretches.position[~is_life]).size:
        lines.append(
            "The time before a first event is no life, since the part's age then is not known, "
            f"for {listing(names[unknown], 5)}."
        )
    if (later := np.setdiff1d(np.flatnonzero(np.isfinite(watch.end)), stretches.position)).size:
        lines.append(f"Not watched by then, and left out: {listing(names[later], 5)}.")
    if watch.is_retired.any():
        lines.append(f"Retired, and not in service: {listing(names[watch.is_retired], 5)}.")
    if not history.clock.dates and not (stretches.stop > stretches.start)[stretches.is_last].any():
        lines.append("Each unit's record ends at an event, so no part is seen running on.")
    if history.positions.are_assumed:
        lines.append("Every unit is taken to have every part.")
    if history.register is None:
        lines.append("With no register, a unit that has no order is not counted.")
    return lines


def log_doubts(history: History, *, is_merged: bool) -> list[Doubt]:
    found, names = list[Doubt](), history.positions.names
    near, limit, are_many = _near_repeats(history)
    if are_many and not is_merged:
        found.append(
            Doubt(
                "repeated_events",
                f"{near:,} events come within {limit} of the one before. If they are one stoppage "
                "written twice, join them with `merge_within=`; if not, set that to 0.",
            )
        )
    if (unread := np.flatnonzero(np.isnan(history.watch.end))).size:
        found.append(
            Doubt(
                "survivors_left_out",
                f"The meter of {listing(names[unread], 5)} has no reading, so these survivors are "
                "left out, and lives seem shorter than they are. Put each unit's reading in the "
                "register, and name that column in `as_of=`.",
            )
        )
    if not history.clock.dates:
        found += _on_readings(history)
    at_new = (history.outcomes == outcome.AT_NEW) & history.is_failure
    if at_new.any():
        found.append(
            Doubt(
                "failure_at_age_zero",
                "A failure at age 0 cannot be fitted, and is left out: "
                f"{history.table.where(np.flatnonzero(at_new))}. If it is real, give it a later "
                "time.",
            )
        )
    found += _on_long_families(history)
    return found + _on_absent_parts(history) + _on_a_late_log(history) + _on_a_stray_end(history)


def _on_long_families(history: History) -> list[Doubt]:
    """A standing order may be the parent of a year's separate jobs."""
    events = history.events
    if history.orders.family is None or not history.clock.dates:
        return []
    rows = np.flatnonzero(events.of_order >= 0)
    apart = np.abs(history.times[rows] - events.time[events.of_order[rows]])
    if not len(far := rows[apart > max(_LONGEST_JOB * DAY, 3 * history.within)]):
        return []
    text = (
        f"Some child orders are over {_LONGEST_JOB} days from their parent's event, yet are joined "
        f"to it: {history.table.where(far)}. If they are separate jobs, leave out `parent=`."
    )
    return [Doubt("distant_children", text)]


def _on_readings(history: History) -> list[Doubt]:
    end, events = history.watch.end, history.events
    last_failures = events.position[events.is_failure & (events.time == end[events.position])]
    ends_in_failure = np.unique(history.positions.unit[last_failures])
    found = [NO_READINGS] if len(ends_in_failure) == len(history.positions.units) > 2 else []
    if np.nanmax(end) > np.nanmin(end) and (history.outcomes == outcome.TOO_LATE).any():
        late = history.table.where(np.flatnonzero(history.outcomes == outcome.TOO_LATE))
        found.append(
            Doubt(
                "stale_register",
                f"The register's reading is below that of an order, which is left out: {late}. "
                "Bring the register up to date.",
            )
        )
    return found


def _on_absent_parts(history: History) -> list[Doubt]:
    """A part that fails again and again on some units, and never on many, may not be on those."""
    positions, watch = history.positions, history.watch
    if not positions.are_assumed or positions.parts is None or not watch.is_from_new.any():
        return []
    sizes = np.zeros((len(positions.units), len(positions.parts)), int)
    events = history.events.position
    np.add.at(sizes, (positions.unit[events], positions.part[events]), 1)
    having = (sizes > 0).sum(axis=0)
    is_suspect = (sizes.sum(axis=0) >= 3 * having) & (having > 0) & (having < 0.75 * len(sizes))
    if (sizes > 0).sum(axis=1).max() == 1 and (sizes > 1).sum() > 2:
        is_suspect[:] = True
    if not is_suspect.any():
        return []
    return [
        Doubt(
            "absent_parts",
            f"Many units have no order for {listing(positions.parts[is_suspect], 5)}, yet count as "
            "its survivors. If they lack that part, give a register with one row for each unit and "
            "part.",
        )
    ]


def _on_a_late_log(history: History) -> list[Doubt]:
    """A log that begins long after its units were new has probably lost their first failures."""
    watch, gaps = history.watch, history.events.gaps
    if len(gaps) < 5 or np.isfinite(watch.since).any():
        return []
    first = np.nanmin(history.times)
    is_old = first - watch.new > np.quantile(gaps, 0.9)
    if is_old.sum() < 3 and not (first - watch.new > 3 * gaps.max()).any():
        return []
    return [
        Doubt(
            "late_start",
            f"The log begins at {history.clock.text(first)}, long after "
            f"{listing(history.positions.names[is_old], 3)} was new, and that time counts as free "
            "of failures. Say when the log begins with `since=`.",
        )
    ]


def _on_a_stray_end(history: History) -> list[Doubt]:
    """One mistyped year would lengthen every survivor's life."""
    times = np.unique(history.times[np.isfinite(history.times)])
    if not history.clock.dates or len(times) < 20 or history.watch.end.max() != times[-1]:
        return []
    steps = np.diff(times)
    if steps[-1] < max(3 * steps[:-1].max(), 0.2 * (times[-2] - times[0])):
        return []
    row = history.table.where(np.flatnonzero(history.times == times[-1]))
    return [
        Doubt(
            "stray_last_date",
            f"The last date, {history.clock.text(times[-1])} in {row}, is long after all the "
            "others, and every survivor is aged to it. Correct it, or give the records' date in "
            "`as_of=`.",
        )
    ]
