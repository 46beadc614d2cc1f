"""The demand of units that a repair leaves as bad as old, which is Poisson in each draw."""

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.curves.base import Curves, poisson_log_pmf
from bayesmaint.decisions.service.effort import with_enough_draws
from bayesmaint.decisions.service.stores.demand import Demand, Served, room_for

_DRAWS, _FEWER_DRAWS, _MANY_ROWS = 2000, 400, 100
_PHASES = 12


def repaired_demand(served: Served, rng: np.random.Generator) -> Demand:
    """Over a cycle of planned replacements. With none there is no long run, so it is from now."""
    interval, lead_time = served.schedule.interval, served.lead_time
    is_cyclic = np.isfinite(interval)
    draws = _FEWER_DRAWS if is_cyclic or len(served.positions) > _MANY_ROWS else _DRAWS
    fit = served.fit.thinned(draws)
    fit = with_enough_draws(fit, draws) if fit.has_frailty else fit
    starts = (np.arange(_PHASES) + 0.5) * interval / _PHASES if is_cyclic else np.zeros(1)
    # The failures of each window, and those just after it, which find its stock.
    means, after = np.zeros((2, len(starts), fit.n_draws))
    moment = min(interval / _PHASES, lead_time)
    for part in chunks(len(served.positions), fit.n_draws):
        rows, counts = served.positions[part], served.counts[part]
        ages = served.fleet.table["age"].to_numpy()[rows]
        if is_cyclic:
            curves = fit.curves(served.fleet.rows.take(rows).as_new())
            ages = np.where(ages < interval, ages, 0)
        else:
            curves = served.fleet.curves(fit, rows, rng)
        factors = _own_rates(curves, ages + lead_time, counts, rng) * served.ratio(
            fit.n_draws, rows
        )
        for place, start in enumerate(starts):
            first, last, later = (
                (factors * _expected_by(curves, ages + start + time, interval)).sum(axis=1)
                for time in (0, lead_time, lead_time + moment)
            )
            means[place] += last - first
            after[place] += later - last
    after = np.maximum(after, 1e-200)
    weights = (after / after.sum(axis=0) * served.busyness(fit.n_draws)).ravel()
    flat = np.maximum(means.ravel(), 0)
    # One wild draw must not set the size of the table: its demand is only cut short.
    highest = float(np.quantile(flat, 0.9995))
    numbers = np.arange(room_for(highest, highest))
    sums = np.zeros((2, len(numbers)))
    for part in chunks(len(flat), len(numbers)):
        chances = np.exp(poisson_log_pmf(numbers, flat[part, None]))
        chances[:, -1] += 1 - chances.sum(axis=1)
        sums += [chances.sum(axis=0), weights[part] @ chances]
    return Demand.of(sums[0], sums[1], served.counts.sum() * lead_time / interval)


def _own_rates(curves: Curves, ages: Array, counts: Array, rng: np.random.Generator) -> Array:
    """As (draws, rows): how many average units each row is worth, with its hidden rates drawn."""
    new = np.zeros(len(ages))
    average = curves.expected_between(new, ages)
    drawn = np.zeros(average.shape)
    for count in np.unique(counts):
        drawn[:, counts == count] = curves.draw_mean_total(rng, new, ages, count)[
            :, counts == count
        ]
    return np.asarray(drawn / np.maximum(average, 1e-300))


def _expected_by(curves: Curves, times: Array, interval: float) -> Array:
    if np.isinf(interval):
        return curves.expected_failures(times)
    cycles, ages = np.divmod(times, interval)
    whole = curves.expected_failures(np.full(len(times), interval))
    return np.asarray(cycles * whole + curves.expected_failures(ages))
