"""Everything that a log's reading found."""

from dataclasses import dataclass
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
from bayesmaint.records.log.departures import marked_as_gone, silent_units
from bayesmaint.records.log.events import FAILURE, Events
from bayesmaint.records.log.families import joined_times
from bayesmaint.records.log.orders import LogTerms, Orders
from bayesmaint.records.log.positions import Positions, Watch
from bayesmaint.records.log.sides import SIDE_NAMES, note_on_guesses
from bayesmaint.records.log.stretches import Stretches
from bayesmaint.records.slips import near_repeats
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import doubt_a_future_as_of, end_of
from bayesmaint.tables.table import Table


@dataclass(frozen=True)
class History:
    orders: Orders
    register: Table | None
    within: float  # how close orders are one event
    positions: Positions
    watch: Watch
    events: Events
    # For each order:
    unit: Array
    position: Array
    outcomes: Array
    silent: Array  # the units that have had no order for too long, and yet are in service

    @classmethod
    def read(cls, table: Table, register: Table | None, terms: LogTerms) -> Self:
        orders, bounds, within = Orders.read(table, terms), terms.bounds, 0.0
        table, clock, times = orders.table, orders.clock, orders.times
        if terms.merge_within is not None:
            within = clock.span("merge_within", terms.merge_within)
        positions, unit, position = _placed(orders, register, within)
        spans = pd.Series(times).groupby(unit).agg(["min", "max", "count"])
        spans = spans.reindex(range(len(positions.units)))
        watch = Watch.read(positions, register, clock, bounds, spans["max"].to_numpy())
        silent = np.empty(0, int)
        if clock.dates:
            ends = np.full(len(spans), np.nan)
            ends[positions.unit] = np.where(watch.is_retired, np.nan, watch.end)
            silent = silent_units(unit, times, spans, ends)
        if clock.dates and bounds["as_of"] is not None:
            doubt_a_future_as_of(table, watch.end.max())
        if terms.retires_silent:
            is_gone, silent = np.isin(positions.unit, silent), silent[:0]
            if register is not None:
                is_gone |= marked_as_gone(register)[0][positions.row]
            watch = watch.retiring(is_gone, spans["max"].to_numpy()[positions.unit])
        table.check(
            orders.is_work & (times < watch.new[position]) & ~(times < watch.since[position]),
            orders.names["time"],
            "it is before the unit's installation in the register",
            "Correct one of them, or leave out such orders with `since=`",
        )
        events, outcomes = _events(orders, position, watch, within)
        history = cls(
            orders, register, within, positions, watch, events, unit, position, outcomes, silent
        )
        if not len(history.stretches.stop):
            raise DataError("No unit was in service by `as_of=`, so nothing is left.")
        return history

    @property
    def table(self) -> Table:
        return self.orders.table

    @property
    def names(self) -> dict[str, Any]:
        return self.orders.names

    @property
    def clock(self) -> Clock:
        return self.orders.clock

    @property
    def times(self) -> Array:
        return self.orders.times

    @property
    def is_failure(self) -> Array:
        return np.asarray(self.orders.kinds == FAILURE)

    def until(self, end: float) -> Self:
        """As if it had been read then. Units and parts that only later orders name are unknown."""
        orders = self.orders.take(np.flatnonzero(self.times <= end))
        orders.table.doubts = []
        if not orders.is_work.any():
            raise DataError("The log has no order by then.")
        positions, unit, position = _placed(orders, self.register, self.within)
        watch = self.watch.until(end, self.positions.find(positions))
        events, outcomes = _events(orders, position, watch, self.within)
        found = positions, watch, events, unit, position, outcomes, np.empty(0, int)
        return type(self)(orders, self.register, self.within, *found)

    @cached_property
    def in_whole_days(self) -> bool:
        return bool(self.clock.dates) and not (self.events.time % DAY).any()

    @cached_property
    def near_repeats(self) -> tuple[int, float, bool]:
        """How many events come very soon after the last, how soon, and whether those are many."""
        return near_repeats(self.events.gaps / self.clock.tick, self.in_whole_days)

    @cached_property
    def downtimes(self) -> Array | None:
        """Of each event, on the clock, if the log gives any. NaN for one that it does not."""
        if self.orders.restored is None:
            return None
        rows = self.events.of_order >= 0
        restored = pd.Series(self.orders.restored[rows]).groupby(self.events.of_order[rows]).max()
        return np.asarray(np.maximum(restored.to_numpy() - self.events.time, 0))

    @cached_property
    def running_from(self) -> Array:
        """When each stretch's life begins: once its unit is back, if that is before it ends."""
        stretches = self.stretches
        if self.downtimes is None:
            return stretches.start
        back = stretches.start.copy()
        back[~stretches.is_first] += np.nan_to_num(self.downtimes)
        ends = np.where(stretches.is_last, stretches.stop, stretches.start)
        return np.where(back < stretches.stop, back, np.where(np.isnan(back), back, ends))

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
        if positions.side is not None:
            own = {"side": SIDE_NAMES[positions.side[position]]} | own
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


def _placed(
    orders: Orders, register: Table | None, within: float
) -> tuple[Positions, Array, Array]:
    """The positions, and each order's unit and position."""
    unit, part = orders.names["unit"], orders.names["part"]
    positions, units, position = Positions.read(orders.table, register, unit, part, orders.is_work)
    if orders.sides is not None:
        positions, position, guessed = positions.with_sides(
            orders.sides, position, orders.times, within
        )
        orders.table.notes += note_on_guesses(guessed)
    return positions, units, position


def _events(orders: Orders, position: Array, watch: Watch, within: float) -> tuple[Events, Array]:
    times = orders.times
    if orders.family is not None:
        times = joined_times(
            times, position, orders.family, orders.family == orders.table.positions
        )
    return Events.of(orders.kinds, position, times, watch, orders.clock, within)
