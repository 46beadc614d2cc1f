"""The failures that a programme leaves, in each period between its chances."""

from dataclasses import replace

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.calendar.outlook import Question
from bayesmaint.decisions.service.effort import check_work, with_enough_draws
from bayesmaint.decisions.service.judging import Ahead
from bayesmaint.decisions.service.simulation import Simulation

_UNIT_SAMPLES, _FEWEST_SAMPLES, _MOST_SAMPLES = 1_000_000, 200, 4000


def samples_of(rows: int) -> int:
    return int(np.clip(_UNIT_SAMPLES // rows, _FEWEST_SAMPLES, _MOST_SAMPLES))


def simulated(
    part: Ahead, going: Array, wait: float, samples: int, stream: int, *, calendar: bool
) -> Array:
    """As (2, chances, samples): the failures, and all planned work. `going` ends with "later"."""
    chances = going.shape[1] - 1
    fit = with_enough_draws(part.fit.thinned(samples), samples)
    # The programme ends just before the chance that follows its last.
    horizon = wait * chances * (1 - 1e-11)
    check_work(fit, Simulation(part.fleet, part.schedule, horizon), samples)
    question = Question(horizon, fit.n_draws, chances)
    outlooks = part.fleet.outlooks(part.fit, question if calendar else None)
    rng, counts = fit.rng(19, stream), np.zeros((2, chances, fit.n_draws), np.int64)
    for option in np.flatnonzero(going.any(axis=0)):
        fleet = replace(part.fleet, table=part.fleet.table.assign(count=going[:, option]))
        schedule = replace(part.schedule, first=option * wait)
        counts += Simulation(fleet, schedule, horizon).run(rng, fit, chances, outlooks).counts
    # The same draws for every part, so that those of one shared fit add up rightly.
    return counts[..., np.linspace(0, fit.n_draws - 1, samples).astype(int)]
