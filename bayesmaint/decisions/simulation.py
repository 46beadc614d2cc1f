"""The units in service, simulated over a horizon under a schedule of planned work."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.cohorts import FEWEST_UNITS, cells_for, replaced_by_age
from bayesmaint.decisions.in_service import InService
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.problem import as_assumed
from bayesmaint.decisions.terms import REPAIRING, Terms
from bayesmaint.decisions.wear_forecast import follow_inspections
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.tables.files import MAX_ROWS

MOST_CYCLES = 10_000
TOO_MANY = f"A unit could be replaced over {MOST_CYCLES:,} times. Check the horizon and the priors."


@dataclass(frozen=True)
class Schedule:
    policy: str
    interval: float
    horizon: float
    assumed: Terms | None  # of a plan that assumes a repair's effect
    inspected: Plan | None  # a plan of inspections, which takes the interval's place

    def cells(self, fit: Fit, row: Rows, count: int) -> int:
        """Above 0 if the row's units can be followed as numbers."""
        if self.inspected or self.policy == "overhaul":
            return 0
        if self.policy in REPAIRING:
            return int(count >= FEWEST_UNITS)
        is_block = self.policy == "block"
        span = min(self.horizon, self.interval) if is_block else self.horizon
        return (
            cells_for(fit.curves(row), count, span, np.inf if is_block else self.interval)
            if count >= FEWEST_UNITS
            else 0
        )

    def due(self, ages: Array) -> Array:
        """The time until the planned replacement of the units that are now of these ages."""
        if self.policy == "block":
            return np.full(len(ages), self.interval)
        return np.maximum(self.interval - ages, 0)


def simulate(
    rng: np.random.Generator, fit: Fit, fleet: InService, schedule: Schedule
) -> tuple[Array, pd.DataFrame | None, Array]:
    """Each draw's totals and demand by group, and each row's summed risk and expected failures."""
    groups, group_of = np.unique(fleet.rows.group, return_inverse=True)
    totals, by_row = np.zeros((2, fit.n_draws), np.int64), np.zeros((2, len(fleet.table)))
    demand = np.zeros((len(groups), fit.n_draws), np.int64)
    for positions, cells in _batches(fit, fleet, schedule):
        rows, ages = fleet.rows.take(positions), fleet.table["age"].to_numpy()[positions]
        count = int(fleet.table["count"].iloc[positions[0]]) if cells else 1
        present, due = fleet.curves(fit, positions, rng), schedule.due(ages)
        new = fit.curves(rows.as_new())
        if schedule.assumed:
            present, new = (as_assumed(one, schedule.assumed) for one in (present, new))
        if schedule.inspected:
            counts, risk = follow_inspections(
                rng, present, new, ages, schedule.inspected, schedule.horizon
            )
        else:
            if cells:
                counts = _as_numbers(rng, present, new, ages, schedule, count, cells)[..., None]
            else:
                follow = _repair if schedule.policy in REPAIRING else _replace
                counts = follow(rng, present, new, ages, schedule)
            ahead = np.where(due > 0, np.minimum(due, schedule.horizon), schedule.horizon)
            risk = present.probability_between(ages, ages + ahead)
        totals += counts.sum(axis=2)
        np.add.at(demand, group_of[positions], counts.sum(axis=0).T)
        np.add.at(by_row[0], positions, count * risk.mean(axis=0))
        np.add.at(by_row[1], positions, counts[0].mean(axis=0))
    if fit.group_column is None:
        return totals, None, by_row
    names = [fit.group_names[one] if one >= 0 else "a new one" for one in groups]
    return totals, pd.DataFrame(demand.T, columns=pd.Index(names, name=fit.group_column)), by_row


def _batches(fit: Fit, fleet: InService, schedule: Schedule) -> Iterator[tuple[Array, int]]:
    """A row of many units and its cells of time; or else the rows of single units, and 0.

    Those come in bounded pieces, whose units are all known to the fit or all new.
    """
    count = fleet.table["count"].to_numpy().copy()
    for one in np.flatnonzero((count > 1) & (fleet.rows.unit < 0)).tolist():
        if cells := schedule.cells(fit, fleet.rows.take([one]), count[one]):
            count[one] = 0
            yield np.array([one]), cells
    if count.sum() > MAX_ROWS:
        raise DataError(
            f"This forecast must follow each unit, up to {MAX_ROWS:,}. Split the fleet."
        )
    row = np.repeat(np.arange(len(fleet.table)), count)
    known = fleet.rows.unit[row] >= 0
    for alike in (row[known], row[~known]):
        yield from ((alike[part], 0) for part in chunks(len(alike), fit.n_draws))


def _as_numbers(
    rng: np.random.Generator,
    present: Curves,
    new: Curves,
    ages: Array,
    schedule: Schedule,
    count: int,
    cells: int,
) -> Array:
    """The totals of one row of many units, as (2, draws)."""
    due, interval, horizon = float(schedule.due(ages)[0]), schedule.interval, schedule.horizon
    follow = partial(replaced_by_age, rng, cells=cells)
    if schedule.policy == "age":
        return follow(present, new, count, age=ages[0], due=due, interval=interval, horizon=horizon)

    def failures(curves: Curves, age: float, length: float, units: int) -> Array:
        if schedule.policy in REPAIRING:
            return curves.draw_total(rng, np.array([age]), np.array([age + length]), units)[:, 0]
        found = follow(curves, new, units, age=age, due=np.inf, interval=np.inf, horizon=length)
        return np.asarray(found[0])

    total, planned = failures(present, ages[0], min(due, horizon), count), 0
    if due <= horizon:
        whole, rest = divmod(horizon - due, interval)
        planned = count * (int(whole) + 1)
        for length, units in ((interval, count * int(whole)), (rest, count)):
            total = total + (failures(new, 0, length, units) if length and units else 0)
    return np.array(np.broadcast_arrays(total, planned))


def _repair(
    rng: np.random.Generator,
    present: Curves,
    new: Curves,
    ages: Array,
    schedule: Schedule,
) -> Array:
    """Failures and planned replacements, as (2, draws, units)."""
    due, interval, horizon = schedule.due(ages), schedule.interval, schedule.horizon
    failures = present.draw_counts(rng, ages, ages + np.minimum(due, horizon))
    planned, left = np.zeros(len(ages), np.int64), horizon - due
    while (left >= 0).any():
        planned += left >= 0
        failures += new.draw_counts(rng, 0 * ages, np.clip(left, 0, interval))
        left = left - interval
    return np.array(np.broadcast_arrays(failures, planned))


def _replace(
    rng: np.random.Generator,
    present: Curves,
    new: Curves,
    ages: Array,
    schedule: Schedule,
) -> Array:
    """The same, when a failed unit gives way to a new one."""
    due, interval, horizon = schedule.due(ages), schedule.interval, schedule.horizon
    block = schedule.policy == "block"
    fails_at, going = present.draw_lives(rng, ages) - ages, np.arange(present.n_draws)
    counts, due = np.zeros((2, *fails_at.shape), np.int64), np.broadcast_to(due, fails_at.shape)
    for _ in range(MOST_CYCLES):
        failed, now = (fails_at <= due) & (due > 0), np.minimum(fails_at, due)
        counts[:, going] += np.array([failed, ~failed]) & (now <= horizon)
        due = np.where(failed, due, now + interval) if block else now + interval
        # Only the draws in which some unit is still short of the horizon go on.
        still = (now <= horizon).any(axis=1)
        if not still.any():
            return counts
        going, due, new = going[still], due[still], new if still.all() else new.take(still)
        fails_at = now[still] + new.draw_lives(rng, 0 * ages)
    raise ValueError(TOO_MANY)
