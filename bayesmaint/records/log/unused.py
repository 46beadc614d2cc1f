"""Columns that a log's reading does not use, though they would change its result."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, listing
from bayesmaint.records import slips
from bayesmaint.records.log.departures import LAST_ORDER, marked_as_gone
from bayesmaint.records.log.events import PLANNED
from bayesmaint.records.log.families import unused_parent
from bayesmaint.records.log.history import History
from bayesmaint.records.log.statuses import NO, OrderStatuses
from bayesmaint.tables.names import squeezed, without_unit
from bayesmaint.tables.selection import plain_word
from bayesmaint.tables.text import as_text, rows_matching

NAMES_A_BREAKDOWN = re.compile(
    r"(is|has)?(breakdown|failure|failed|ausfall|stillstand|panne|avería)(flag|ind(icator)?|\?)?"
)
_NAMES_A_PART = re.compile(r"(part|component|subsystem|assembly)(name|type|no|number|id)?")
_CANCELLED = r"(?i)cancell?ed|rejected|void(ed)?|deleted|storniert|cancelad[oa]"


def doubts_of_unused(history: History) -> list[Doubt]:
    table, names, found = history.table, history.names, []
    unused, is_work = slips.unused_columns(table, names.values()), history.events.of_order >= 0
    for name in unused:
        column = table.frame[name]
        found += _on_statuses(history, column) + _on_a_flag(history, column)
        is_named = names["part"] is None and _NAMES_A_PART.fullmatch(without_unit(name))
        if is_named and column[is_work].nunique() > 1:
            text = (
                f"Column {name!r} is not used, so work on any part renews the whole unit. Name "
                "it in `part=`, or drop it."
            )
            found.append(Doubt("unused_part", text))
    parent = unused_parent(table, unused) if names["parent"] is None else None
    size = (
        0 if parent is None else (table.frame[parent].notna() & (history.outcomes <= PLANNED)).sum()
    )
    if size:
        text = (
            f"Column {parent!r} gives a parent for {counted(size, 'order')}, but is not used, so "
            "each is an event of its own. That invents short lives, which hide wear. Name it in "
            "`parent=`."
        )
        found.append(Doubt("unused_parent", text))
    return found + _on_departures(history)


def _on_statuses(history: History, column: pd.Series) -> list[Doubt]:
    table, is_work = history.table, history.events.of_order >= 0
    chosen = {
        rule.argument
        for rule in table.rules
        if table.has(rule.column) and table.find(rule.column) == column.name
    }
    if "where" in chosen:
        return []
    statuses = OrderStatuses.of(column, is_work)
    if statuses is None and column.dtype.kind == "O":
        rows = rows_matching(as_text(column), _CANCELLED, "cdrsv")
        statuses = OrderStatuses({}, column.iloc[rows[is_work[rows]]].value_counts().to_dict(), {})
    if statuses is None:
        return []
    if statuses.not_done:
        text = (
            f"Column {column.name!r} shows orders that were cancelled or are not yet done, but "
            f"they are read as work: {_sizes(statuses.not_done)}. Leave them out with "
            f"without={ {column.name: statuses.to_leave_out()[:8]} }, or keep only the finished "
            "ones with `where=`."
        )
        return [Doubt("cancelled_orders", text)]
    every = _sizes(statuses.done | statuses.unknown)
    if statuses.is_unclear and not chosen:
        text = (
            f"Column {column.name!r} holds statuses, but is not used, so every order is read as "
            f"work that was done: {every}. Keep the finished ones with `where=`, or leave out the "
            "others with `without=`."
        )
        return [Doubt("unused_status", text)]
    if every:
        table.notes.append(f"Read as work that was done, by column {column.name!r}: {every}.")
    return []


def _sizes(sizes: dict[Any, int]) -> str:
    shown = [
        f"{'a blank' if one is None else listing([one])} ({size:,})" for one, size in sizes.items()
    ]
    return ", ".join(shown[:8]) + (", …" if len(shown) > 8 else "")


def _on_a_flag(history: History, column: pd.Series) -> list[Doubt]:
    if not NAMES_A_BREAKDOWN.fullmatch(squeezed(column.name)):
        return []
    codes, values = pd.factorize(column)
    is_clear = np.array([*(plain_word(one) in NO for one in values), True])[codes]
    wrong = int((is_clear & history.is_failure).sum())
    if len(values) > 2 or is_clear.all() or not wrong:
        return []
    marks = listing(one for one in values if plain_word(one) not in NO)
    text = (
        f"Column {column.name!r} flags breakdowns with {marks}, but is not used, so "
        f"{counted(wrong, 'order')} without that flag count as failures. Name it in `kind=`, with "
        "the flag in `failed_value=` and a blank or its opposite in `planned_value=`."
    )
    # Corrective work need not stop the unit, so a kind that was named may well be right.
    return [Doubt("unused_kind", text, serious=history.names["kind"] is None)]


def _on_departures(history: History) -> list[Doubt]:
    positions, found = history.positions, []
    remedy = (
        "but each is taken to run on without a failure, so lives seem longer than they are. Give "
        f"as_of={LAST_ORDER!r} to retire each at its last order, or name a column of the register "
        "with the dates of retirement in `as_of=`."
    )
    if len(silent := history.silent):
        last = (history.clock.text(np.nanmax(history.times[history.unit == one])) for one in silent)
        each = [
            f"{listing([positions.units[one]])} since {when[:10]}"
            for one, when in zip(silent[:6], last, strict=False)
        ]
        more = f" and {len(silent) - 6:,} more" if len(silent) > 6 else ""
        text = f"Some units have had no order for too long to be chance: {', '.join(each)}{more}."
        found.append(Doubt("silent_units", f"{text} They may have left service, {remedy}"))
    if history.register is not None and history.clock.dates:
        is_gone, mark = marked_as_gone(history.register)
        if len(
            gone := np.unique(positions.unit[is_gone[positions.row] & ~history.watch.is_retired])
        ):
            text = f"{listing(positions.units[gone])} is marked {mark}, {remedy}"
            found.append(Doubt("retired_units", text))
    return found
