"""Everything that a log's reading found."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.records.base import logger
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.lives.succession import Succession
from bayesmaint.records.log.clock import Clock
from bayesmaint.records.log.events import FAILURE, OTHER_KIND, Events, read_kinds
from bayesmaint.records.log.positions import Positions, Watch
from bayesmaint.records.log.stretches import Stretches
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import doubt_a_future_as_of, doubt_the_future, end_of
from bayesmaint.tables.table import Table


@dataclass(frozen=True)
class History:
    table: Table
    register: Table | None
    names: dict[str, Any]  # of the log's columns, by argument
    clock: Clock
    positions: Positions
    watch: Watch
    events: Events
    other_kinds: str
    within: float  # how close orders are one event
    # For each order:
    times: Array
    unit: Array
    position: Array
    outcomes: Array
    kinds: Array

    @classmethod
    def read(
        cls,
        table: Table,
        register: Table | None,
        names: dict[str, Any],
        values: tuple[Any, Any],
        bounds: dict[str, Any],
        merge_within: Any,
        day_first: bool | None,
    ) -> Self:
        """`values` mark failures and planned work. `bounds` are installed, since and as_of."""
        time = names["time"]
        kinds, other_kinds = read_kinds(table, names["kind"], *values)
        is_work = kinds != OTHER_KIND
        clock, times = Clock.read(table, time, day_first, bounds)
        table.check(is_work & np.isnan(times), time, "the time is missing", "Fill it in")
        if clock.dates and bounds["as_of"] is None:
            doubt_the_future(table, time, times)
        positions, unit, position = Positions.read(
            table, register, names["unit"], names["part"], is_work
        )
        last_rows = pd.Series(times).groupby(unit).max().reindex(range(len(positions.units)))
        watch = Watch.read(positions, register, clock, bounds, last_rows.to_numpy())
        if clock.dates and bounds["as_of"] is not None:
            doubt_a_future_as_of(table, watch.end.max())
        table.check(
            is_work & (times < watch.new[position]) & ~(times < watch.since[position]),
            time,
            "it is before the unit's installation in the register",
            "Correct one of them, or leave out such orders with `since=`",
        )
        within = 0.0 if merge_within is None else clock.span("merge_within", merge_within)
        events, outcomes = Events.of(kinds, position, times, watch, clock, within)
        found = positions, watch, events, other_kinds, within, times, unit, position, outcomes
        history = cls(table, register, names, clock, *found, kinds)
        if not len(history.stretches.stop):
            raise DataError("No unit was in service by `as_of=`, so nothing is left.")
        return history

    @property
    def is_failure(self) -> Array:
        return np.asarray(self.kinds == FAILURE)

    def until(self, end: float) -> Self:
        """As if it had been read then. Units and parts that only later orders name are unknown."""
        rows = np.flatnonzero(self.times <= end)
        table, kinds, times = self.table.take(rows), self.kinds[rows], self.times[rows]
        table.doubts = []
        if (kinds == OTHER_KIND).all():
            raise DataError("The log has no order by then.")
        positions, unit, position = Positions.read(
            table, self.register, self.names["unit"], self.names["part"], kinds != OTHER_KIND
        )
        watch = self.watch.until(end, self.positions.find(positions))
        events, outcomes = Events.of(kinds, position, times, watch, self.clock, self.within)
        return replace(
            self,
            table=table,
            positions=positions,
            watch=watch,
            events=events,
            times=times,
            unit=unit,
            position=position,
            outcomes=outcomes,
            kinds=kinds,
        )

    def calendar(self, born: Array, ended: Array) -> Calendar | None:
        return Calendar(born / DAY, ended / DAY) if self.clock.dates else None

    @cached_property
    def stretches(self) -> Stretches:
        return Stretches.of(self.events, self.watch)

    def counted(self) -> tuple[Array, Array]:
        """The stretches that are rows of failure counts, and whether each one's age is known."""
        stretches = self.stretches
        cycle, _, is_known = stretches.cycles(self.watch)
        rows = np.flatnonzero(stretches.stop > stretches.start)
        if self.events.is_failure.all():
            return rows, is_known
        # Where units are overhauled, one may have been so unseen before its record began.
        is_aged = ~np.isin(cycle, cycle[~stretches.is_life(self.watch)])[rows]
        return (rows[is_aged], is_known) if is_aged.any() else (rows, np.zeros_like(is_known))

    def begun_after(self, rows: Array, when: Any) -> Array:
        """Those of these stretches that began after the user's date or reading."""
        moment, start = self.clock.moment("installed_after", when), self.stretches.start[rows]
        is_later = start > (end_of(moment) if self.clock.dates else moment)
        shown = self.clock.text(moment)
        if not is_later.any():
            raise DataError(
                f"No life began after {shown}, so `installed_after=` leaves nothing. The last "
                f"began at {self.clock.text(start.max())}."
            )
        logger.info(f"Of {len(rows):,} lives, {is_later.sum():,} began after {shown} and are kept.")
        part = self.positions.part[self.stretches.position[rows]]
        if self.positions.parts is not None and (lost := np.setdiff1d(part, part[is_later])).size:
            warn(f"{listing(self.positions.parts[lost])} is left out: no life began after {shown}.")
        return rows[is_later]

    def succession(self, rows: Array) -> Succession:
        """When and where these stretches were lived."""
        stretches = self.stretches
        follows_planned = ~stretches.is_first & ~np.roll(stretches.is_failure, 1)
        return Succession(
            stretches.start / self.clock.tick,
            stretches.is_last,
            stretches.position,
            follows_planned,
            self.positions.names.to_numpy(),
            has_dates=self.clock.dates is not None,
            is_log=True,
        ).take(rows)

    def described(self, position: Array, own: dict[str, Any]) -> Table:
        """A table of these positions: their names, some columns, and all that describes them."""
        positions, columns = self.positions, {}
        for argument, labels, codes in (
            ("unit", positions.units, positions.unit),
            ("part", positions.parts, positions.part),
        ):
            if labels is not None and self.names[argument] is not None:
                columns[self.table.find(self.names[argument])] = labels.take(codes[position]).array
        taken = list(columns)
        columns = {f"given {name}" if name in own else name: one for name, one in columns.items()}
        parts = [
            (table.take(rows[position]), names) for table, rows, names in self._carried if names
        ]
        if self.register is not None and positions.row is not None:
            named = [self.register.find(name) for name in taken if self.register.has(name)]
            others = [name for name in self.register.frame.columns if name not in named]
            parts.insert(0, (self.register.take(positions.row[position]), others))
        return Table.assembled(pd.DataFrame(columns | own, copy=False), *parts)

    @cached_property
    def _carried(self) -> list[tuple[Table, Array, list[Any]]]:
        """The log's other columns that have one value for each part, or for each unit."""
        used = {self.table.find(name) for name in self.names.values() if name is not None}
        left = [name for name in self.table.frame.columns if name not in used]
        part = np.where(self.position < 0, -1, self.positions.part[self.position])
        carried = []
        for codes, wanted in ((part, self.positions.part), (self.unit, self.positions.unit)):
            rows = np.flatnonzero(codes >= 0)
            example = np.full(wanted.max() + 1, -1)
            example[codes[rows]] = rows
            if (example[wanted] < 0).any():
                continue
            same = example[codes[rows]]
            names = [name for name in left if _is_same(self.table.frame[name], rows, same)]
            left = [name for name in left if name not in names]
            carried.append((self.table.only(names), example[wanted], names))
        return carried


def _is_same(column: pd.Series, rows: Array, others: Array) -> bool:
    return all(
        column.iloc[rows[:size]].array.equals(column.iloc[others[:size]].array)
        for size in (1000, None)
    )
