"""The demand in lead times that begin at given moments, by simulating each unit from now."""

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.policies.schedules.tally import Tally
from bayesmaint.decisions.service.effort import with_enough_draws
from bayesmaint.decisions.service.stores.demand import Demand, Served, room_for

MOST_UNITS = 200_000
_LIVES, _FEWEST_DRAWS, _MOST_DRAWS = 200_000, 200, 8000
# The failures this near to a lead time's end, as a share of it, stand for one at its very end.
_NEAR = 0.1


def followed_demand(served: Served, starts: Array, rng: np.random.Generator) -> Demand:
    fleet, units = served.fleet, int(served.counts.sum())
    if units > MOST_UNITS:
        raise DataError(f"This stock must follow each unit, up to {MOST_UNITS:,}. Split the fleet.")
    draws = int(np.clip(_LIVES // units, _FEWEST_DRAWS, _MOST_DRAWS))
    fit = with_enough_draws(served.fit.thinned(draws), draws)
    moments = starts + served.lead_time * np.array([0, 1 - _NEAR, 1, 1 + _NEAR])[:, None]
    edges = np.unique(np.r_[0, moments.ravel()])
    marks = fleet.in_use_by(edges, np.inf)
    tally = Tally(edges, np.zeros((2, len(edges) - 1, fit.n_draws), np.int64), marks)
    every = np.repeat(served.positions, served.counts)
    is_known = fleet.rows.unit[every] >= 0
    for alike in (every[is_known], every[~is_known]):
        for part in chunks(len(alike), fit.n_draws * len(edges)):
            rows = alike[part]
            present, new = fleet.curves(fit, rows, rng), fit.curves(fleet.rows.take(rows).as_new())
            if served.ratios is not None:
                ratio = served.ratio(fit.n_draws, rows)
                present, new = present.scaled(ratio), new.scaled(ratio)
            ages = fleet.table["age"].to_numpy()[rows]
            served.schedule.follow(rng, present, new, ages, tally.of_units(marks[:, rows]))

    reached = np.pad(tally.counts[served.drawn].sum(axis=0).cumsum(axis=0), ((1, 0), (0, 0)))
    at_moments = reached[np.searchsorted(edges, moments)]
    fewer, whole, more = (at_moments[1:] - at_moments[:1]).reshape(3, -1)
    size = room_for(more.max(), 0)
    # The failures near the end follow `fewer` others, then one more, and so on up to `more`.
    seen = np.cumsum(np.bincount(fewer, minlength=size) - np.bincount(more, minlength=size))
    planned = units * served.lead_time / served.schedule.oldest
    return Demand.of(np.bincount(whole), seen, planned)
