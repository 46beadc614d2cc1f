"""The units now in service, and what is known of each."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, silenced, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.requests import misspelt_columns, names_used
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.calendar.outlook import (
    Outlook,
    Outlooks,
    Question,
    has_dates,
    outlooks_for,
)
from bayesmaint.decisions.calendar.periods import dated
from bayesmaint.decisions.predictions.request import as_times
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.log.account import NO_READINGS
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.wear.readings import Readings
from bayesmaint.tables.names import match_name
from bayesmaint.tables.table import Table

_AGES_ALONE = Doubt(
    "ages_alone",
    "Only the units' ages are given, so each is taken as an average unit that has not yet failed. "
    "Pass their records instead, to start each from its own state.",
)


@dataclass(frozen=True)
class InService:
    """Each row stands for `count` units of one `age`."""

    table: pd.DataFrame
    rows: Rows
    # With a frailty: the units' own records, in the table's order, and those records' rows.
    history: tuple[FailureCounts, Rows] | None = None
    doubts: tuple[Doubt, ...] = ()
    calendar: Calendar | None = None  # of the units' own records; for lives, row by row
    source: Table | None = None  # the units' other columns, row by row, where they have any

    @classmethod
    def read(
        cls, fit: Fit, units: Any, age: str, unit: str | None, usual: dict[str, Any] | None = None
    ) -> Self:
        """`usual` has the covariates of units that lack their own."""
        found = cls._of_any(fit, units, age, unit, usual)
        if isinstance(units, Lifetimes) and units.calendar is not None:
            return replace(found, calendar=units.calendar.take(units.in_service))
        if isinstance(units, MaintenanceLog):
            ends = units.history.stretches.stop
            return replace(found, calendar=units.history.calendar(ends, ends))
        return replace(found, calendar=units.calendar if isinstance(units, Records) else None)

    @classmethod
    def _of_any(
        cls, fit: Fit, units: Any, age: str, unit: str | None, usual: dict[str, Any] | None
    ) -> Self:
        if own_state := fit.present(units):
            return cls(own_state.table, own_state.rows, doubts=tuple(own_state.doubts))
        if isinstance(units, Readings):
            raise DataError(f"Readings of wear need a fit of WearProcess, not of {fit.model}.")
        if fit.follows_units and isinstance(units, Records) and fit.is_repairable:
            raise DataError(
                f"{fit.model} needs each unit's history. Pass the MaintenanceLog itself."
            )
        if isinstance(units, MaintenanceLog):
            with silenced():
                own, table = list(units.history.table.doubts), units.in_service()
                if len(table) > 2 and not table["age"].any():
                    own.append(NO_READINGS)
                units = units.counts() if fit.is_repairable else table
            found = cls._read(fit, units, "age", unit, usual or {})
            return replace(found, doubts=(*own, *found.doubts, *_doubts(units)))
        doubts = _doubts(units)
        if fit.follows_units and unit is None:
            doubts.append(_AGES_ALONE)
        found = cls._read(fit, units, age, unit, usual or {})
        return replace(found, doubts=(*found.doubts, *doubts))

    @classmethod
    def _read(cls, fit: Fit, units: Any, age: str, unit: str | None, usual: dict[str, Any]) -> Self:
        if isinstance(units, FailureCounts):
            return cls._from_counts(fit, units.of_units_in_service())
        source, ages, count = _read_table(units, age)
        table = pd.DataFrame({"age": ages, "count": count}, source.frame.index)
        others = [one for one in source.frame.columns if one not in (age, unit, "count")]
        if unit is None:
            frame = source.frame.copy(deep=False)
            for name in (name for name in usual if not source.has(name)):
                frame[name] = usual[name]
            misspelt = _misspelt(fit, others, names_used(fit))
            return cls(table, fit.rows(frame), doubts=misspelt, source=source)
        table.index = pd.Index(source.labels(unit))
        given = any(match_name(name, source.frame.columns) is not None for name in fit.design.data)
        rows = fit.rows(source.frame if given else None, table.index.tolist())
        misspelt = _misspelt(fit, others, list(fit.design.data))
        return cls(table, fit.rows_in_service(rows, ages), doubts=misspelt, source=source)

    @classmethod
    def _from_counts(cls, fit: Fit, counts: FailureCounts) -> Self:
        if not fit.is_repairable and fit.has_records:
            raise DataError(
                f"These are the failure counts of repaired units, but {fit.model} is fitted to "
                "lives. Give the units' ages, or Lifetimes."
            )
        last = counts.last_rows
        table = pd.DataFrame({"age": counts.stop[last], "count": 1}, counts.unit_names)
        misspelt = _misspelt(fit, list(counts.table.columns), names_used(fit))
        source = counts.source.take(last)
        if not fit.has_frailty:
            return cls(table, fit.rows(counts.table.iloc[last]), doubts=misspelt, source=source)
        every_row = fit.rows(counts.table)
        return cls(table, every_row.take(last), (counts, every_row), misspelt, source=source)

    @property
    def chart(self) -> Calendar | None:
        """If the units are a warranty chart's."""
        return self.calendar if self.calendar and self.calendar.is_chart else None

    def take(self, rows: Array) -> Self:
        """Of lives, or of any units without a frailty."""
        calendar = self.chart.take(rows) if self.chart else self.calendar
        source = self.source.take(np.flatnonzero(rows)) if self.source is not None else None
        return replace(
            self,
            table=self.table[rows],
            rows=self.rows.take(rows),
            calendar=calendar,
            source=source,
        )

    def in_use_by(self, times: Array, cover: float) -> Array:
        """As (times, rows): how much older the units are by each time, until their cover ends."""
        if chart := self.chart:
            ends = np.maximum(chart.born + min(chart.cover or np.inf, cover), chart.ended)
            moments = np.minimum(chart.ended + times[:, None], ends)
            return chart.ages_at(moments) - chart.ages_at(chart.ended)
        return np.minimum(times[:, None], np.maximum(cover - self.table["age"].to_numpy(), 0))

    def outlooks(self, fit: Fit, question: Question | None) -> Outlooks:
        """From the day of the units' own records. With no question, the calendar is left out."""
        if question is None:
            return [(np.ones(len(self.rows), bool), None)]
        if self.calendar is not None and has_dates(fit):
            start = self.calendar.in_terms_of(dated(fit.records.calendar), self.calendar.now)
            question = question._replace(start=start)
        return outlooks_for(fit, self.rows, question)

    def of_shipments(self, outlook: Outlook, rows: Array, ages: Array) -> Array | float:
        """Each draw's ratio of these rows' hazard at these ages to the fit's own."""
        batches, chart = outlook.record.batches, self.chart
        if batches is None or chart is None:
            return 1.0
        if (born := chart.in_terms_of(batches.calendar, chart.born)) is None:
            return 1.0
        return batches.ratios(born[rows], ages, len(outlook.ratios))

    def curves(self, fit: Fit, positions: Array, rng: np.random.Generator) -> Curves:
        """The curves of one unit from each of these rows."""
        rows = self.rows.take(positions)
        if self.history is None:
            return fit.unit_curves(rows, rng)
        counts, every_row = self.history
        own = np.flatnonzero(np.isin(counts.unit_index, positions))
        column = pd.Index(positions).get_indexer(counts.unit_index[own])
        expected = np.zeros((len(positions), fit.n_draws))
        for part in chunks(len(own), fit.n_draws):
            some = own[part]
            curves = fit.curves(every_row.take(some), average_frailty=False)
            means = curves.expected_between(counts.start[some], counts.stop[some])
            np.add.at(expected, column[part], means.T)
        failures = np.bincount(column, counts.failures[own], len(positions))
        return fit.curves_given_history(rows, failures, expected.T)


def _misspelt(fit: Fit, columns: list[Any], wanted: list[str]) -> tuple[Doubt, ...]:
    return tuple(misspelt_columns(fit, columns, wanted))


def _doubts(units: Any) -> list[Doubt]:
    if isinstance(units, pd.DataFrame) and "age_known" in units and not units["age_known"].all():
        unknown = units.index[~units["age_known"].astype(bool)]
        return [
            Doubt(
                "unknown_age",
                f"The age of {listing(unknown, 5)} is only a lower bound, so its risk is unsure.",
            )
        ]
    return units.doubts_in_service() if isinstance(units, FailureRecords) else []


def _read_table(units: Any, age: str) -> tuple[Table, Array, Array]:
    """The rows, with each one's age and number of units."""
    if isinstance(units, Lifetimes):
        alive = units.of_units_in_service()
        return alive.source, alive.lower, alive.count
    if isinstance(units, list | tuple | np.ndarray | pd.Series | range):
        index = units.index if isinstance(units, pd.Series) else None
        units = pd.DataFrame({age: as_times("units", units)}, index)
    source = Table(units).using(age, "count")
    ages, count = source.numbers(age), np.ones(len(source), np.int64)
    source.check(ages < 0, age, "an age cannot be negative", "Correct it")
    if match_name("count", source.frame.columns) is not None:
        is_empty = source.whole_numbers("count", least=0) == 0
        source, ages = source.without(is_empty, "a count of 0"), ages[~is_empty]
        count = source.whole_numbers("count", least=1)
    for note in [*source.notes, *source.doubts]:
        warn(note)
    return source, ages, count
