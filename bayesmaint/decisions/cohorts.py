"""Many like units, followed as numbers and not one by one, so that the work does not grow.

The present units' failures, and every planned replacement that follows no failure, are exact. A
unit that is fitted after a failure is taken to start anywhere within its cell of time.
"""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import spread_draws

FEWEST_UNITS = 200
_FEWEST_CELLS, _MOST_CELLS = 24, 200
_NODES = (np.polynomial.legendre.leggauss(3)[0] + 1) / 2
_WEIGHTS = np.polynomial.legendre.leggauss(3)[1] / 2


def cells_for(new: Curves, count: int, horizon: float, interval: float) -> int:
    """Enough to follow the spread of lives; or 0 if it is better to follow each unit."""
    pilot = new.take(spread_draws(new.n_draws, 64))
    quartiles = pilot.time_at(np.tile(-np.log([0.75, 0.25]), (pilot.n_draws, 1))).clip(max=1e300)
    spread = np.where(quartiles[:, 0] < horizon, np.diff(quartiles)[:, 0], horizon)
    width = min(float(np.quantile(spread, 0.1)), interval)
    cells = max(5 * horizon / max(width, 1e-300), _FEWEST_CELLS)
    return int(np.ceil(cells)) if cells <= min(_MOST_CELLS, count / 4) else 0


def replaced_by_age(
    rng: np.random.Generator,
    present: Curves,
    new: Curves,
    count: int,
    *,
    age: float,
    due: float,
    interval: float,
    horizon: float,
    cells: int,
) -> Array:
    """Each draw's failures and planned replacements, as (2, draws). The first is `due` so soon."""
    edges, draws = np.linspace(0, horizon, cells + 1), new.n_draws
    totals, fitted = np.zeros((2, draws), np.int64), np.zeros((draws, cells), np.int64)
    left, curves, start = np.full(draws, count), present, 0.0
    while start <= horizon and left.any():
        ages = age + np.clip(edges - start, 0, due - start)
        with np.errstate(invalid="ignore"):
            failed = curves.probability_between(np.full(len(ages), age), ages)
        # A unit that no draw lets live so long fails at once.
        is_over = curves.cumulative_hazard(np.array([age])) > 1e15
        failed = np.where(is_over | np.isnan(failed), ages > age, failed)
        ended = _multinomial(rng, left, np.diff(failed, axis=1))
        fitted += ended
        left = left - ended.sum(axis=1)
        totals += [ended.sum(axis=1), left * (due <= horizon)]
        curves, age, start, due = new, 0.0, due, due + interval
    chances = _successors(new, interval, edges)
    for cell in range(cells):
        while (born := fitted[:, cell].copy()).any():
            fitted[:, cell], ahead = 0, cells - cell
            ended = _multinomial(rng, born, chances[:, :ahead].reshape(draws, -1))
            ended = ended.reshape(draws, ahead, -1)
            fitted[:, cell:] += ended.sum(axis=2)
            totals[: ended.shape[2]] += ended.sum(axis=1).T
    return totals


def _successors(new: Curves, interval: float, edges: Array) -> Array:
    """The chances that a life ends so many cells on: by failure, and if there is any, by plan."""
    width = edges[1]
    # In the first cell the nodes crowd towards 0, where a falling hazard is steepest.
    times = edges[:-1, None] + width * _NODES
    weights = np.tile(_WEIGHTS, (len(times), 1))
    times[0], weights[0] = width * _NODES**2, 2 * _NODES * _WEIGHTS
    failed = new.failure_probability(np.minimum(times, interval).ravel())
    failing = np.diff((failed.reshape(-1, *times.shape) * weights).sum(axis=2), axis=1, prepend=0)
    if interval >= edges[-1]:
        return failing[..., None]
    near = np.maximum(1 - np.abs(interval / width - np.arange(len(times))), 0)
    return np.stack([failing, new.survival(np.array([interval])) * near], axis=2)


def _multinomial(rng: np.random.Generator, counts: Array, chances: Array) -> Array:
    """The chances may add up to less than 1."""
    chances = np.maximum(chances, 0)
    chances = chances / np.maximum(chances.sum(axis=1, keepdims=True) * (1 + 1e-12), 1)
    return rng.multinomial(counts, np.column_stack([chances, np.zeros(len(counts))]))[:, :-1]
