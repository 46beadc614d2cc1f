"""The units now in service, and what is known of each."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError, silenced, warn
from bayesmaint.base.wording import counted, listing
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.plan_figures import PlanFigures
from bayesmaint.decisions.predictions import as_times
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.wear import Standing
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.log.account import NO_READINGS
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.readings import Readings
from bayesmaint.tables.names import match_name
from bayesmaint.tables.table import Table

_AGES_ALONE = (
    "Only the units' ages are given, so each is taken as an average unit that has not yet failed. "
    "Pass their records instead, to start each from its own state."
)


@dataclass(frozen=True)
class InService:
    """Each row stands for `count` units of one `age`."""

    table: pd.DataFrame
    rows: Rows
    # With a frailty: the units' own records, in the table's order, and those records' rows.
    history: tuple[FailureCounts, Rows] | None = None
    doubts: tuple[str, ...] = ()

    @classmethod
    def read(
        cls, fit: Fit, units: Any, age: str, unit: str | None, usual: dict[str, Any] | None = None
    ) -> Self:
        """`usual` has the covariates of units that lack their own."""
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
                own += [NO_READINGS] * (len(table) > 2 and not table["age"].any())
                units = units.counts() if fit.is_repairable else table
            found = cls._read(fit, units, "age", unit, usual or {})
            return replace(found, doubts=(*own, *_doubts(units)))
        doubts = _doubts(units) + [_AGES_ALONE] * (fit.follows_units and unit is None)
        return replace(cls._read(fit, units, age, unit, usual or {}), doubts=tuple(doubts))

    @classmethod
    def _read(cls, fit: Fit, units: Any, age: str, unit: str | None, usual: dict[str, Any]) -> Self:
        if isinstance(units, FailureCounts):
            return cls._from_counts(
                fit, units if units.running is None else _running(units, units.running)
            )
        source, ages, count = _read_table(units, age)
        table = pd.DataFrame({"age": ages, "count": count}, source.frame.index)
        if unit is None:
            frame = source.frame.copy(deep=False)
            for name in (name for name in usual if not source.has(name)):
                frame[name] = usual[name]
            return cls(table, fit.rows(frame))
        table.index = pd.Index(source.labels(unit))
        given = any(match_name(name, source.frame.columns) is not None for name in fit.design.data)
        rows = fit.rows(source.frame if given else None, table.index.tolist())
        return cls(table, fit.rows_in_service(rows, ages))

    @classmethod
    def _from_counts(cls, fit: Fit, counts: FailureCounts) -> Self:
        if not fit.is_repairable and fit.has_records:
            raise DataError(
                f"These are the failure counts of repaired units, but {fit.model} is fitted to "
                "lives. Give the units' ages, or Lifetimes."
            )
        last = pd.Series(counts.stop).groupby(counts.unit_index).idxmax().to_numpy()
        table = pd.DataFrame({"age": counts.stop[last], "count": 1}, counts.unit_names)
        if not fit.has_frailty:
            return cls(table, fit.rows(counts.table.iloc[last]))
        every_row = fit.rows(counts.table)
        return cls(table, every_row.take(last), (counts, every_row))

    @property
    def has_failed(self) -> Array:
        """Whether each unit's own readings are past the limit already."""
        return self._within(0)

    def past_threshold(self, plan: PlanFigures) -> Array:
        return self._within(plan.inspecting.gap if plan.inspecting else 0)

    def _within(self, gap: float) -> Array:
        if not isinstance(self.rows.state, Standing):
            return np.zeros(len(self.table), bool)
        return self.rows.state.distance <= gap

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


def _running[R: Records](records: R, is_running: Array) -> R:
    if not is_running.any():
        raise DataError("These records have no survivors still running, so no unit is in service.")
    return records.take(is_running)


def _doubts(units: Any) -> list[str]:
    if isinstance(units, pd.DataFrame) and "age_known" in units and not units["age_known"].all():
        unknown = units.index[~units["age_known"].astype(bool)]
        return [f"The age of {listing(unknown, 5)} is only a lower bound, so its risk is unsure."]
    if not isinstance(units, Records):
        return []
    found = list(units.source.doubts)
    if units.unlisted:
        found.append(
            f"The forecast lacks {counted(units.unlisted, 'unit')} in service, just renewed or of "
            "unknown age. With a fit of lives, pass the log itself to count them."
        )
    if isinstance(units, Lifetimes) and units.running is None:
        goes_on = ~units.failed & np.isin(units.lower, units.entry[units.entry > 0])
        if goes_on.any():
            found.append(
                f"Rows {listing(units.labels[goes_on])} end where another begins, yet each counts "
                "as a unit in service. If they are start-stop rows, name the units with `label=`."
            )
            warn(found[-1])
    return found


def _read_table(units: Any, age: str) -> tuple[Table, Array, Array]:
    """The rows, with each one's age and number of units."""
    if isinstance(units, Lifetimes):
        alive = _running(units, units.in_service)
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
