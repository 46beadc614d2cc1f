"""A plant's work orders, as lives, as failure counts and as the units in service."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.display import as_html, as_text
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.records import slips
from bayesmaint.records.base import Records, echo, logger
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.dated.log_past import LogPast
from bayesmaint.records.dated.past import Past
from bayesmaint.records.labels import row_labels
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.log.account import NO_READINGS, account_of_rows, headline, log_doubts
from bayesmaint.records.log.departures import is_last_order
from bayesmaint.records.log.events import MERGED, OUTCOMES
from bayesmaint.records.log.history import History
from bayesmaint.records.log.listing import every_order
from bayesmaint.records.log.named_parts import doubts_of_names
from bayesmaint.records.log.orders import LogTerms, cost_columns
from bayesmaint.records.log.register import read_tables
from bayesmaint.records.log.unused import doubts_of_unused
from bayesmaint.records.meters import meter_doubts
from bayesmaint.records.outages import doubt_outages_in_a_log
from bayesmaint.records.text.part_words import checked_words
from bayesmaint.tables.numbers import without_round_off
from bayesmaint.tables.skipping import read_rows
from bayesmaint.tables.table import ReadOptions, TableLike


class MaintenanceLog:
    """Work orders, one to a row and in any order. Printing it accounts for every row.

    Orders on one unit and part at one time are one event, and a failure if any of them is.

    Parameters
    ----------
    table
        A DataFrame, the path of a file, or a list of them.
    unit
        The column that names the asset. Without it, all orders are one unit's.
    time
        Dates, and ages are then in days; or readings of a meter that ran from new.
    part
        The column that names the part. Every unit is taken to have every part, unless the register
        has this column too, with a row for each unit and part.
    kind, failed_value, planned_value
        The column of the kind of work, and its value or values for a failure and for a planned
        replacement. Other kinds are left out. Without `kind`, every order is a failure.
    register
        A second table, with a row for each unit under the same `unit` column, and any covariates.
        Its units with no orders are survivors: to miss them makes every life seem shorter.
    installed
        The register's column of the dates when the units were new. A blank is not known.
    since
        When the log begins: a date, a reading, or a column of the register. By default it is taken
        to hold every order since each unit was new.
    as_of
        When observation ends, in the same forms. By default it is the log's last date, or with a
        meter each unit's last row of any kind. A date in a column with a name such as "retired" or
        "scrapped" also takes its unit out of service. With ``"last order"``, a unit that has been
        silent for too long, or that the register marks as gone, is retired at its last order.
    merge_within
        An order this soon after the last one belongs to its event, whose time is the first order's.
        In days or the meter's unit, or a duration.
    day_first
        Whether 01/02/2024 is in February. Needed only where no date in the file shows it.
    register_unit
        The register's column of units, if it has another name than the log's.
    parent
        The column that gives a child order's parent, whose event it joins.
    cost
        The column of each order's own cost, or a list to add up, such as labour and materials.
        `plan_fleet` then needs no other costs.
    restored
        The column of the dates when the unit was back in service. It gives the downtimes, and the
        next life begins then.
    part_words
        A dict from each part to the words that name it, or a table of `part` and `words`, as
        `suggest_parts` gives. With `part`, they join its spellings.
    text
        The column of free text in which those words find the part and its side. An order then
        counts only if it says that it replaced the part. To correct one, fill in its cell in the
        column `part`, or in a column named "replaced".
    **read_options
        The arguments of `read_table`, and `skip_bad_rows`. The register takes `encoding` and
        `decimal` from them, and `where` and `without` may name its columns too.

    Examples
    --------
    >>> import pandas as pd
    >>> orders = {"pump": list("AABA"), "hours": [400, 900, 700, 1000], "work": list("CPCI")}
    >>> log = MaintenanceLog(pd.DataFrame(orders), "pump", "hours", kind="work",
    ...                      failed_value="C", planned_value="P")
    >>> log.lifetimes().table["age"].to_dict()
    {'A#1': 400.0, 'A#2': 500.0, 'A': 100.0, 'B': 700.0}
    """

    def __init__(
        self,
        table: TableLike,
        unit: str | None = None,
        time: str | None = None,
        *,
        part: str | None = None,
        kind: str | None = None,
        failed_value: Any = None,
        planned_value: Any = None,
        register: TableLike | None = None,
        installed: str | None = None,
        since: Any = None,
        as_of: Any = None,
        merge_within: Any = None,
        day_first: bool | None = None,
        register_unit: str | None = None,
        parent: str | None = None,
        cost: str | list[str] | None = None,
        restored: str | None = None,
        text: str | None = None,
        part_words: Any = None,
        **read_options: Unpack[ReadOptions],
    ) -> None:
        if time is None:
            raise DataError("A log needs its column of dates or meter readings in `time=`.")
        if register is not None and unit is None:
            raise DataError("A register is joined to the log by the column `unit=`. Name it.")
        if register is None and register_unit is not None:
            raise DataError("`register_unit=` is a column of the register. Give `register=` too.")
        if text is not None and part_words is None:
            raise DataError(
                "`text=` needs the words that name each part, in `part_words=`. suggest_parts "
                "proposes some, and so does `bayesmaint init`."
            )
        if part_words is not None and text is None and part is None:
            raise DataError("`part_words=` needs a column to look in: give `part=` or `text=`.")
        columns: dict[str, Any] = {
            "unit": unit,
            "time": time,
            "part": part,
            "kind": kind,
            "text": text,
        }
        columns |= {"parent": parent, "restored": restored}
        columns |= cost_columns(cost)
        retires_silent = is_last_order(as_of)
        bounds = {
            "installed": installed,
            "since": since,
            "as_of": None if retires_silent else as_of,
        }
        source, register, names = read_tables(table, register, register_unit, columns, read_options)
        register = register and register.using(installed, since, as_of)
        words = None if part_words is None else checked_words(part_words)
        values = failed_value, planned_value
        terms = LogTerms(names, values, bounds, words, merge_within, day_first, retires_silent)
        self.history = read_rows(source, lambda rows: History.read(rows, register, terms))
        self._check(terms)
        self._account = account_of_rows(self.history)
        echo(" ".join([f"Read {headline(self.history)}.", *self._account]), self.history.table)

    def _check(self, terms: LogTerms) -> None:
        """Add every doubt about the reading to the table's."""
        history, bounds = self.history, terms.bounds
        source, register, names = history.table, history.register, history.names
        source.doubts += doubts_of_unused(history)
        if names["kind"] is None and all(one.code != "unused_kind" for one in source.doubts):
            slips.doubt_unused_kind(source, names.values())
        if (parts := history.positions.parts) is not None:
            listed = (
                list(terms.words or ()) if history.positions.are_assumed else list(map(str, parts))
            )
            sizes = np.bincount(
                history.positions.part[history.events.position], minlength=len(parts)
            )
            source.doubts += doubts_of_names(source.find(names["part"]), parts, sizes, listed)
        doubt_outages_in_a_log(history)
        source.doubts += (of_meter := meter_doubts(history))
        # An extra digit makes the next reading look like a reset.
        if not history.clock.dates and not of_meter:
            slips.doubt_a_reset_meter(source, names, self.history.unit, self.history.times)
        if register is not None:
            source.notes += [f"In the register: {note}" for note in register.notes]
            source.doubts += [doubt.within("In the register") for doubt in register.doubts]
            if self.history.clock.dates:
                slips.doubt_unused_dates(register, source, bounds)
        source.doubts += log_doubts(self.history, is_merged=terms.merge_within is not None)

    def __len__(self) -> int:
        return self.history.orders.count

    def account(self) -> list[str]:
        """What became of every row, and what was assumed, in sentences."""
        return [*self.reading(), *as_warnings(self.history.table.doubts)]

    def reading(self) -> list[str]:
        """The account, without its doubts."""
        first = f"MaintenanceLog of {headline(self.history)}."
        return [first, *self._account, *self.history.table.notes]

    def __repr__(self) -> str:
        return as_text(self.account())

    def _repr_html_(self) -> str:
        return as_html(self.account())

    @property
    def table(self) -> pd.DataFrame:
        """A copy of all the orders, with what became of each in a last column, `outcome`.

        With `text`, it also shows each one's part and side, and whether it `replaced` anything.
        """
        return every_order(self.history)

    @property
    def left_out(self) -> pd.DataFrame:
        """The orders that are in no event, each with its `reason`."""
        orders, gone = self.table, self.history.table.rows_left_out()
        orders = orders[~orders["outcome"].isin(OUTCOMES[: MERGED + 1])]
        reasons = gone["reason"].reindex(orders.index).fillna(orders["outcome"].astype(str))
        return orders.assign(reason=reasons)

    def lifetimes(self, *, installed_after: Any = None) -> Lifetimes:
        """Lives, where each event renews the part.

        A planned event censors its life, and so does the end of observation. The time before a
        first event counts only if the log has covered the unit from new. The table has the columns
        `began`, `age` and `ended`, the register's, and the log's that are constant for a unit or
        a part.

        Parameters
        ----------
        installed_after
            Keep only the lives that began after this date, or this reading of a meter. Use it
            where the part, its supplier or its duty changed then.
        """
        history = self.history
        stretches, is_life = history.stretches, history.stretches.is_life(history.watch)
        began = history.running_from
        rows = np.flatnonzero(is_life & (stretches.stop > began))
        if not len(rows):
            raise DataError(
                "The log holds no life with a known start. Give a `register=` with `installed=`."
            )
        if installed_after is not None:
            rows = history.begun_after(rows, installed_after)
        position, is_failure = stretches.position[rows], stretches.is_failure[rows]
        (age,) = without_round_off((stretches.stop - began)[rows] / history.clock.tick)
        ending = np.select([is_failure, stretches.is_last[rows]], [0, 2], 1)
        own = {
            "began": history.clock.shown(began[rows]),
            "age": age,
            "ended": pd.Categorical.from_codes(ending, pd.Index(["failed", "planned", "censored"])),
        }
        labels, _ = row_labels(history.positions.names, position, np.arange(len(rows)))
        arrays = {
            "lower": age,
            "upper": np.where(is_failure, age, np.inf),
            "entry": np.zeros(len(age)),
            "count": np.ones(len(age), np.int64),
            "planned": ending == 1,
        }
        source = history.described(position, own).relabelled(labels)
        lives = Lifetimes.restore(arrays, source, history.clock.name)
        lives.succession = history.succession(rows)
        lives.calendar = history.calendar(began[rows], stretches.stop[rows])
        lives.past = self._past("lifetimes", installed_after=installed_after)
        quiet = stretches.position[~is_life & stretches.is_last]
        doubts = []
        if installed_after is None and len(quiet) and np.isnan(history.watch.new[quiet]).any():
            doubts.append(
                Doubt(
                    "survivors_left_out",
                    f"{listing(history.positions.names[quiet], 5)} had no event, but is left out "
                    "for want of an age. If such units last longer than the rest, lives seem "
                    "shorter than they are.",
                )
            )
        return self._finished(
            lives, self._is_running[rows], int(self._is_running[rows].sum()), doubts
        )

    def counts(self) -> FailureCounts:
        """Failures at exact times, for units that each repair leaves as bad as old.

        A planned event renews, and begins a new record: the earlier ones are name#1, name#2 and so
        on. Where it is not known when a unit was new, ages run from `since`, or else from its first
        event, and the fit warns. If the log has planned events, such a first record is left out.
        """
        history = self.history
        stretches, tick = history.stretches, history.clock.tick
        cycle, zero, _ = stretches.cycles(history.watch)
        rows, is_known = history.counted()
        if len(rows) < (stretches.stop > stretches.start).sum():
            logger.info("A first record is left out where an overhaul may have gone unseen.")
        if not len(rows):
            raise DataError("No unit is watched for any time. Give `since=` or `as_of=`.")
        start, stop = without_round_off(
            *((times - zero)[rows] / tick for times in (stretches.start, stretches.stop))
        )
        position, failures = stretches.position[rows], stretches.is_failure[rows].astype(np.int64)
        _, first, record = np.unique(cycle[rows], return_index=True, return_inverse=True)
        labels, _ = row_labels(history.positions.names, position[first], np.arange(len(first)))
        unit = labels.to_numpy()
        unit = (unit if unit.dtype.kind in "iuf" else unit.astype(str))[record]
        own = {"start": start, "stop": stop, "failures": failures}
        planned = ~stretches.is_failure[rows] & ~stretches.is_last[rows]
        arrays = own | {"unit": unit, "exact": np.ones(len(rows), bool), "planned": planned}
        source = history.described(position, {"record": labels.take(record).array} | own)
        counts = FailureCounts.restore(arrays, source, history.clock.name)
        counts.calendar = history.calendar(zero[rows], stretches.stop[rows])
        counts.past = self._past("counts")
        doubts = []
        if (unknown := np.unique(position[~is_known[rows]])).size:
            doubts.append(
                Doubt(
                    "unknown_age",
                    f"It is not known when {listing(history.positions.names[unknown], 5)} was new, "
                    "so ages run from the start of its record, and a plan's interval is not an age "
                    "from new. Give a `register=` with `installed=`.",
                )
            )
        elif not start[first].any() and not history.table.doubts:
            doubts = slips.late_start_doubt(stop[failures > 0], np.maximum.reduceat(stop, first))
        if shared := int((history.events.is_failure & history.events.has_planned).sum()):
            doubts.append(
                Doubt(
                    "shared_event",
                    f"Planned work shares its event with {shared:,} of the failures, and each such "
                    "event counts as a repair alone. If that work renews the unit, the fit is "
                    "wrong: put it a little after the failure, and beyond any `merge_within=`.",
                )
            )
        running = np.isin(cycle[rows], cycle[self._is_running])
        return self._finished(counts, running, len(np.unique(record[running])), doubts)

    def in_service(self) -> pd.DataFrame:
        """The parts now running, each with its `age` since its last event, for `forecast`.

        Where no event and no installation gives the age, it is the time under observation, which
        is too low, and `age_known` is false.
        """
        history, rows = self.history, np.flatnonzero(self._is_running)
        stretches = history.stretches
        start = np.nan_to_num(history.running_from[rows], nan=np.nanmin(history.times))
        own = {
            "age": np.maximum(stretches.stop[rows] - start, 0) / history.clock.tick,
            "age_known": stretches.is_life(history.watch)[rows],
        }
        names = history.positions.names[stretches.position[rows]]
        if len(rows) > 2 and not own["age"].any():
            warn(NO_READINGS)
        if not own["age_known"].all():
            warn(f"The age of {listing(names[~own['age_known']], 5)} is only a lower bound.")
        return history.described(stretches.position[rows], own).relabelled(names).frame

    @property
    def past(self) -> Past | None:
        return self._past(None)

    def _past(self, method: str | None, **options: Any) -> Past | None:
        return LogPast(self, method, options) if self.history.clock.dates else None

    @property
    def _is_running(self) -> Array:
        stretches = self.history.stretches
        return stretches.is_last & ~self.history.watch.is_retired[stretches.position]

    def _finished[R: Records](
        self, records: R, running: Array, listed: int, doubts: list[Doubt]
    ) -> R:
        history = self.history
        records.running, records.unlisted = running, int(self._is_running.sum()) - listed
        records.source.doubts = history.table.doubts + doubts
        if history.names["part"] is not None:
            records.part_column = records.table.columns[int(history.names["unit"] is not None)]
        logger.info(f"The log gives {records.describe()}.")
        for doubt in doubts:
            warn(doubt)
        return records
