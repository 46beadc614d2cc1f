"""The keys that only reading the orders can settle."""

import re
from typing import Any

import numpy as np

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.jobs.setup.entries import Entry, as_arguments
from bayesmaint.records.log.departures import LAST_ORDER
from bayesmaint.records.log.history import History
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.text.names import alike_names, joined_names
from bayesmaint.tables.date_cells import DAY

_NOT_OF_READING = ("file", "log", "planned_cost", "failure_cost")
_SLIPS = {
    "day_first": ("day_first=", True, "true if 01/02/2024 is in February, and false if in January"),
    "decimal": ("decimal=", ".", '"." or ",", for the decimal mark'),
    "skip_bad_rows": ("skip_bad_rows=", True, "true to leave such rows out, or false once mended"),
}


def tried(path: Any, entries: list[Entry], given: dict[str, Any]) -> tuple[list[Entry], list[str]]:
    """More entries, and what the reading then comes to. `given` outranks the entries."""
    more, assumed = list[Entry](), dict[str, Any]()
    if any(one.is_blank and one.key not in _NOT_OF_READING for one in entries):
        return more, []
    while True:
        arguments = as_arguments([*entries, *more]) | given | assumed
        try:
            log = MaintenanceLog(
                path, **{k: one for k, one in arguments.items() if k not in _NOT_OF_READING}
            )
            lives = log.lifetimes()
        except DataError as error:
            if entry := _for_blank_parts(error, arguments):
                more.append(entry)
                continue
            key = next((key for key, slip in _SLIPS.items() if slip[0] in str(error)), None)
            if key is None or key in arguments:
                return more, [f"As guessed, the file cannot be read: {error}"]
            # The rest is guessed as if that were settled.
            assumed[key] = _SLIPS[key][1]
            more.append(Entry(key, "", f"{error} Write {_SLIPS[key][2]}."))
            continue
        found = [one for one in _for_doubts(log.history) if one.key not in arguments]
        if not found:
            first = f"Read so, {counted(len(log), 'order')} give {lives.describe()}."
            doubts = [f"Warning: {one}" for one in lives.source.doubts]
            return more, [] if assumed else [first, *doubts]
        more += found


def _for_blank_parts(error: DataError, arguments: dict[str, Any]) -> Entry | None:
    part = arguments.get("part")
    if part is None or part in arguments.get("without", {}):
        return None
    if error.fault != f"in column {part!r}, the value is missing":
        return None
    reason = (
        f"{counted(len(error.faulty_rows), 'order')} of those kinds name no part, as a round of "
        "checks does. If any did replace one, fill in its part."
    )
    return Entry("without", [""], reason, inner=part)


def _for_doubts(history: History) -> list[Entry]:
    by_code, found = {one.code: one for one in history.table.doubts}, []
    if "alike_parts" in by_code and history.positions.parts is not None:
        # Spellings come first, since they change which orders are near each other.
        return _of_spellings(history)
    if "repeated_events" in by_code:
        gaps = history.events.gaps / history.clock.tick
        near, limit, _ = history.near_repeats
        within = float(f"{np.ceil(gaps[gaps <= limit].max()):.2g}") if limit >= 1 else limit
        later = gaps[gaps > within]
        reason = (
            f"Orders this close are one event. {counted(near, 'order')} come within "
            f"{figure_text(within)} of the last on their part ({history.clock.name}), which is too "
            "many for chance"
            + (f"; the next shortest gap is {figure_text(later.min())}." if len(later) else ".")
            + " Write 0 if each was a separate failure."
        )
        found.append(Entry("merge_within", int(within) if within >= 1 else within, reason))
    if gone := [
        str(one) for code, one in by_code.items() if code in ("silent_units", "retired_units")
    ]:
        seen = " ".join(re.split(r"\. They may have|, but each is", one)[0] + "." for one in gone)
        reason = f"{seen} This retires each at its last order. If they ran on, delete it."
        found.append(Entry("as_of", LAST_ORDER, reason))
    if "late_start" in by_code and history.clock.dates:
        reason = "When the log begins. Its first order comes long after some units were new."
        found.append(
            Entry("since", history.clock.text(np.nanmin(history.times) - DAY)[:10], reason)
        )
    return found


def _of_spellings(history: History) -> list[Entry]:
    assert history.positions.parts is not None
    names = [str(one) for one in history.positions.parts]
    sizes = dict(
        zip(
            names,
            np.bincount(history.positions.part[history.events.position], minlength=len(names)),
            strict=True,
        )
    )
    joined = joined_names(names)
    groups = [
        sorted(one, key=lambda name: -sizes[name])
        for one in alike_names([one for one in names if one not in joined])
    ]
    if joined:
        groups += [
            [one] for one in names if one not in joined and not any(one in own for own in groups)
        ]
    reason = (
        "Each part, and its spellings. Give a spelling a line of its own if it is another part."
    )
    if joined:
        reason += f" An order for {listing(joined, 3)} renews each part that it names."
    return [
        Entry("part_words", one, "" if place else reason, inner=one[0])
        for place, one in enumerate(groups)
    ]
