"""The units in service, simulated over a horizon under a schedule of planned work."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.policies.schedules.base import Cohort, Schedule
from bayesmaint.decisions.policies.schedules.cohorts import FEWEST_UNITS
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.fits.fit import Fit
from bayesmaint.tables.files import MAX_ROWS


def simulate(
    rng: np.random.Generator, fit: Fit, fleet: InService, schedule: Schedule, horizon: float
) -> tuple[Array, pd.DataFrame | None, Array]:
    """Each draw's totals and demand by group, and each row's summed risk and expected failures."""
    groups, group_of = np.unique(fleet.rows.group, return_inverse=True)
    totals, by_row = np.zeros((2, fit.n_draws), np.int64), np.zeros((2, len(fleet.table)))
    demand = np.zeros((len(groups), fit.n_draws), np.int64)
    for positions, cohort in _batches(fit, fleet, schedule, horizon):
        rows, ages = fleet.rows.take(positions), fleet.table["age"].to_numpy()[positions]
        present, new = fleet.curves(fit, positions, rng), fit.curves(rows.as_new())
        if cohort:
            counts = cohort(rng, present, new)[..., None]
            risk = fleet.table["count"].iloc[positions[0]] * schedule.risk(present, ages, horizon)
        else:
            counts, risk = schedule.follow(rng, present, new, ages, horizon)
        totals += counts.sum(axis=2)
        np.add.at(demand, group_of[positions], counts.sum(axis=0).T)
        np.add.at(by_row[0], positions, risk.mean(axis=0))
        np.add.at(by_row[1], positions, counts[0].mean(axis=0))
    if fit.group_column is None:
        return totals, None, by_row
    names = [fit.group_names[one] if one >= 0 else "a new one" for one in groups]
    return totals, pd.DataFrame(demand.T, columns=pd.Index(names, name=fit.group_column)), by_row


def _batches(
    fit: Fit, fleet: InService, schedule: Schedule, horizon: float
) -> Iterator[tuple[Array, Cohort | None]]:
    """A row of many units and the way to follow them; or else the rows of single units.

    Those come in bounded pieces, whose units are all known to the fit or all new.
    """
    count = fleet.table["count"].to_numpy().copy()
    for one in np.flatnonzero((count >= FEWEST_UNITS) & (fleet.rows.unit < 0)).tolist():
        new, age = fit.curves(fleet.rows.take([one])), float(fleet.table["age"].iloc[one])
        if cohort := schedule.cohort(new, age, int(count[one]), horizon):
            count[one] = 0
            yield np.array([one]), cohort
    if count.sum() > MAX_ROWS:
        raise DataError(
            f"This forecast must follow each unit, up to {MAX_ROWS:,}. Split the fleet."
        )
    row = np.repeat(np.arange(len(fleet.table)), count)
    known = fleet.rows.unit[row] >= 0
    for alike in (row[known], row[~known]):
        yield from ((alike[part], None) for part in chunks(len(alike), fit.n_draws))
