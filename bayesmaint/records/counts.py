"""Failures of units that are repaired and run on."""

from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from bayesmaint.base import arviz_notes
from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, figure_text
from bayesmaint.curves.base import Curves, poisson_log_pmf
from bayesmaint.records import slips
from bayesmaint.records.base import UnitRecords
from bayesmaint.records.empirical import TOLERANCE, EmpiricalCurve, iterations
from bayesmaint.records.failures import FailureRecords, one_inspection
from bayesmaint.records.misfit import in_stretch
from bayesmaint.records.misreadings.digits import digit_doubt, wrong_digits
from bayesmaint.records.misreadings.measures import USAGE, mixed_measures
from bayesmaint.records.risk_sets import Spells
from bayesmaint.tables.numbers import without_round_off
from bayesmaint.tables.skipping import read_rows
from bayesmaint.tables.table import ReadOptions, Table, TableLike


class FailureCounts(FailureRecords, UnitRecords):
    """Checked counts of failures between inspections.

    Each row counts one unit's failures in (start, stop], on the scale of that unit's own age or
    usage. A unit may start late and have gaps, and covariates may change from row to row.

    Parameters
    ----------
    table
        A DataFrame, or the path of a CSV, TSV or Excel file.
    unit, start, stop, failures
        Column names. Without `unit`, all rows are one unit's.
    **read_options
        The arguments of `read_table`.

    Examples
    --------
    >>> from bayesmaint import datasets
    >>> FailureCounts(datasets.load("rail_simulated"), unit="section", start="start",
    ...               stop="stop", failures="failures")
    <FailureCounts: 132 units: 692 failures in 791 intervals>
    """

    columns = ("unit", "start", "stop", "failures", "exact")
    observed = ("failures", "failures")
    is_repairable, usual_policy = True, "minimal_repair"
    failures: Array
    exact: Array  # whether a row's failures happened at `stop` itself

    def __init__(
        self,
        table: TableLike,
        unit: str | None = None,
        *,
        start: str,
        stop: str,
        failures: str,
        **read_options: Unpack[ReadOptions],
    ) -> None:
        source, names = Table(table, **read_options).with_arguments(
            unit=unit, start=start, stop=stop, failures=failures
        )
        read_rows(source, lambda rows: self._read(rows, *names.values()))
        self.echo()

    def _read(self, source: Table, unit: Any, start: Any, stop: Any, failures: Any) -> None:
        self.source, self.unit, self.time_name = source, read_units(source, unit), "usage"
        self.start, self.stop = without_round_off(
            slips.read_ages(source, start), slips.read_ages(source, stop)
        )
        self.failures = source.whole_numbers(failures, least=0)
        self.exact = np.zeros(len(source), bool)
        source.check(self.start < 0, start, "usage cannot be negative", "Correct it")
        source.check(
            self.stop <= self.start,
            stop,
            f"it must be above {start!r}",
            "Correct it; for exact failure times use FailureCounts.from_events",
        )
        order = np.lexsort((self.start, self.unit_index))
        earlier, later = order[:-1], order[1:]
        clash = (self.unit[earlier] == self.unit[later]) & (self.start[later] < self.stop[earlier])
        if clash.any():
            rows = np.union1d(earlier[clash], later[clash])
            source.refuse(rows, start, "intervals of one unit overlap", "Correct or merge them")
        source.doubts += mixed_measures(source, stop, USAGE, (unit, start, stop, failures))

    @classmethod
    def from_events(
        cls,
        table: TableLike,
        unit: str | None = None,
        *,
        time: str,
        failures: str | None = None,
        since: float | str | None = None,
        **read_options: Unpack[ReadOptions],
    ) -> Self:
        """Records from exact failure times, with each unit observed up to its last row.

        A row with 0 failures marks the end of observation. Without `failures`, every row is one
        failure. Rows of one unit at the same time are added up. A row's covariates hold from the
        unit's previous row to its own time. Observation begins at age 0, or at `since`: a number,
        or a column of each unit's own.
        """
        is_column = hasattr(since, "__len__")
        source, names = Table(table, **read_options).with_arguments(
            unit=unit, time=time, failures=failures, since=since if is_column else None
        )
        if since is not None and not is_column:
            check_number("since", since, zero_allowed=True)
        records = read_rows(source, lambda rows: cls._of_events(rows, names, since))
        records.echo()
        return records

    @classmethod
    def _of_events(cls, source: Table, names: dict[str, Any], since: Any) -> Self:
        units, is_column = read_units(source, names["unit"]), names["since"] is not None
        events = _read_events(source, names, pd.factorize(units)[0], None if is_column else since)
        _doubt_the_meter(source, names, events)
        source = source.without(~events["kept"].to_numpy(), "at or before `since`")
        events = events[events["kept"]].reset_index(names="row")
        totals = events.groupby(["unit", "time"])["count"].transform("sum")
        kept = events.assign(count=totals).drop_duplicates(["unit", "time"])
        kept = kept.sort_values(["unit", "time"])
        if since is None:
            _doubt_the_start(source, kept)
        _doubt_repeats(source, kept)
        arrays = {
            "unit": units[kept["row"]],
            "start": kept.groupby("unit")["time"].shift().fillna(kept["since"]).to_numpy(),
            "stop": kept["time"].to_numpy(),
            "failures": kept["count"].to_numpy(),
            "exact": np.ones(len(kept), bool),
        }
        name = str(source.find(names["time"]))
        return cls.restore(arrays, source.take(kept.index.to_numpy()), name)

    @property
    def row_failures(self) -> Array:
        return self.failures

    @property
    def is_timed(self) -> Array:
        return self.exact

    @property
    def in_service(self) -> Array:
        return np.ones(len(self), bool) if self.running is None else self.running

    @property
    def usual_life(self) -> float:
        return float(np.median(self.stop))

    def spells(self, extra_knots: Array | None = None) -> Spells:
        return Spells.between(self.spans, self.weights, self.failures, self.exact, extra_knots)

    def log_likelihood(self, curves: Curves) -> Array:
        mean = curves.expected_between(self.start, self.stop)
        if not self.exact.all():
            return poisson_log_pmf(self.failures, mean)
        at_failures = np.where(self.failures > 0, curves.log_hazard(self.stop), 0)
        return self.failures * at_failures - mean

    def replicated(self, curves: Curves, rng: np.random.Generator, part: slice) -> Array:
        return curves.draw_counts(rng, self.start[part], self.stop[part])

    @property
    def note_on_replicates(self) -> str | None:
        return arviz_notes.TIMED_FAILURES if self.exact.all() else None

    def seen_and_expected(self, curves: Curves, edges: Array, jumps: Array) -> Array:
        marks = [curves.expected_failures(np.clip(edge, self.start, self.stop)) for edge in edges]
        expected = np.diff(marks, axis=0)
        shares = expected / np.maximum(expected.sum(axis=0), 1e-300)
        shares = np.where(self.exact, in_stretch(self.stop, edges), shares)
        return np.array([shares @ self.failures, expected.sum(axis=2)])

    def empirical_curve(self) -> EmpiricalCurve:
        """Nelson's estimate for exact times, and the Poisson maximum likelihood for counts."""
        spells = self.spells()
        watched = spells.at_risk(spells.weight)
        at_risk = np.maximum(watched, 1)
        if self.exact.all():
            rise = spells.at_end(spells.failures) / at_risk
        else:
            rise = np.diff(spells.knots) / spells.knots[-1]
            for _ in range(iterations(len(self))):
                share = spells.failures / np.maximum(spells.over_rows(rise), 1e-300)
                previous, rise = rise, rise * np.maximum(spells.at_risk(share), 0) / at_risk
                if np.abs(rise - previous).sum() <= TOLERANCE * rise.sum():
                    break
        return EmpiricalCurve(
            "mean cumulative function", spells.knots, rise, watched, cumulative=True
        )

    def _why_no_shape(self) -> str | None:
        return None if self.exact.any() else one_inspection(*self.spans)

    def _ends_at_failures(self) -> Array:
        """The last ages of the units whose records stop at a failure, if half or more do."""
        last = self.last_rows
        ends = self.stop[last[self.exact[last] & (self.failures[last] > 0)]]
        return ends if 2 * len(ends) >= len(last) else ends[:0]

    def assumptions(self) -> list[str]:
        if not self.exact.any() or not len(ends := self._ends_at_failures()):
            return []
        return [
            f"For {counted(len(ends), 'unit')}, the watch is taken to end at the last failure. If "
            "it went on, the quiet time since is left out, so failures seem more frequent and "
            "seem to rise with age. Add a row with 0 in `failures=` at the age when each watch "
            "ended, also for units that never failed; in a log, give `as_of=`."
        ]

    def doubts_of_missing_ends(self) -> list[Doubt]:
        """Each missing end loses about one gap, which matters once that outweighs chance."""
        if not self.exact.any():
            return []
        early = (self._ends_at_failures() < self.horizon).sum()
        if early < 2 or early**2 <= self.n_failures:
            return []
        return [Doubt("no_end_of_watch", text) for text in self.assumptions()]

    def describe(self) -> str:
        where = "at known times" if self.exact.all() else f"in {counted(len(self), 'interval')}"
        units = counted(len(self.unit_names), "unit")
        return f"{units}: {counted(self.n_failures, 'failure')} {where}"


def _read_events(table: Table, names: dict[str, Any], units: Array, since: Any) -> pd.DataFrame:
    """Each row's unit, time, count and start of observation, and whether it comes after that."""
    time = names["time"]
    times, counts = slips.read_ages(table, time), np.ones(len(table), np.int64)
    starts = np.full(len(table), since or 0.0, float)
    if names["since"] is not None:
        given = pd.Series(table.numbers(names["since"], open_ended=True)).groupby(units)
        starts = given.transform("min").to_numpy()
        is_one = (starts == given.transform("max")) & (starts >= 0) & np.isfinite(starts)
        table.check(~is_one, names["since"], "a unit needs one start, 0 or more", "Correct it")
    if names["failures"] is None:
        slips.doubt_unused_count(table, names.values(), "failures")
    else:
        counts = table.whole_numbers(names["failures"], least=0)
    times, starts = without_round_off(times, starts)
    is_too_early = (times < 0) | (
        (times == 0) & ((counts > 0) | (since is None and names["since"] is None))
    )
    table.check(is_too_early, time, "an event must be after time 0", "Correct or drop the row")
    events = pd.DataFrame({"unit": units, "time": times, "count": counts, "since": starts})
    events["kept"] = times > starts
    ends = events["time"].where((counts == 0) & events["kept"]).groupby(units).transform("max")
    table.check(
        times > ends,
        time,
        "a failure follows the end of its unit's observation (its last row with 0 failures)",
        "Move that row to the end; or if it opens the record, give its time in `since=`",
    )
    slips.doubt_gaps_as_times(table, time, units[counts > 0], times[counts > 0])
    return events


def _doubt_the_meter(table: Table, names: dict[str, Any], events: pd.DataFrame) -> None:
    times = events["time"].to_numpy()
    if mixed := mixed_measures(table, names["time"], USAGE, names.values()):
        table.doubts += mixed
    elif len(rows := wrong_digits(events["unit"].to_numpy(), times)):
        table.doubts.append(digit_doubt(table, names["time"], rows, times[rows]))


def _doubt_the_start(table: Table, events: pd.DataFrame) -> None:
    if not slips.doubt_opening_rows(table, events):
        times = np.repeat(events["time"].to_numpy(), np.minimum(events["count"], 1000))
        table.doubts += slips.late_start_doubt(
            times, events.groupby("unit")["time"].max().to_numpy()
        )


def _doubt_repeats(table: Table, events: pd.DataFrame) -> None:
    gaps = events[events["count"] > 0].groupby("unit")["time"].diff().dropna().to_numpy()
    near, limit, are_many = slips.near_repeats(gaps)
    if are_many:
        table.doubts.append(
            Doubt(
                "repeated_events",
                f"{near:,} failures come within {figure_text(limit)} of the last one. If they are "
                "one stoppage written twice, read the table with MaintenanceLog and "
                "`merge_within=`.",
            )
        )


def read_units(table: Table, unit: str | None) -> Array:
    if unit is None:
        return np.ones(len(table), np.int64)
    labels = table.labels(unit).to_numpy()
    return labels if labels.dtype.kind in "iuf" else labels.astype(str)
