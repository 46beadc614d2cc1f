"""A forecast with no plan to follow, in which planned work goes on as the records show it."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.calendar.kinds import kinds_of
from bayesmaint.decisions.calendar.outlook import Question
from bayesmaint.decisions.policies.schedules.first_failures import FirstFailures
from bayesmaint.decisions.policies.schedules.habit import Habit
from bayesmaint.decisions.policies.schedules.tally import FAILURES
from bayesmaint.decisions.service.effort import check_work, with_enough_draws
from bayesmaint.decisions.service.forecasting import schedule_for
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.decisions.service.simulation import Simulation
from bayesmaint.fits.fit import Fit
from bayesmaint.records.failures import of_failures

_SAMPLES = 1000


def failures_as_before(
    fit: Fit, units: Any, horizon: float, *, counts_successors: bool
) -> tuple[Array, pd.Index]:
    """Draws of the fleet's failures, and the names of its units."""
    fleet = InService.read(fit, units, "age", None)
    schedule = schedule_for(fit, units, None, None) if counts_successors else FirstFailures(np.inf)
    simulation = Simulation(fleet, schedule, horizon, habits=_habits(fit, fleet))
    check_work(fit, simulation, _SAMPLES)
    enough = with_enough_draws(fit, _SAMPLES)
    outlooks = fleet.outlooks(fit, Question(horizon, enough.n_draws))
    found = simulation.run(fit.rng(10), enough, 1, outlooks)
    return found.counts[FAILURES, 0], fleet.table.index


def _habits(fit: Fit, fleet: InService) -> tuple[list[Habit | None], Array]:
    """Each group and category has its own, since parts are replaced at unlike intervals."""
    records, (of_rows, of_units) = of_failures(fit.records), kinds_of(fit, fleet.rows)
    kinds, which = np.unique(of_units, return_inverse=True)
    return [Habit.of(records.take(of_rows == one)) for one in kinds], which
