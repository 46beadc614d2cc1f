"""Many like units, followed as numbers and not one by one, so that the work does not grow.

The present units' failures, and every planned replacement that follows no failure, are exact. A
unit that is fitted after a failure starts in the middle of a short span of time, and its own
successors anywhere within their cells.
"""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import spread_draws

FEWEST_UNITS = 200
_FEWEST_CELLS, _MOST_CELLS = 24, 200
_SHARES = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.9999])
_NODES = (np.polynomial.legendre.leggauss(3)[0] + 1) / 2
_WEIGHTS = np.polynomial.legendre.leggauss(3)[1] / 2


def cells_for(new: Curves, count: int, horizon: float, interval: float) -> int:
    """Enough to follow the spread of lives; or 0 if it is better to follow each unit."""
    spread = _quantiles(new, np.array([0.25, 0.75]))
    spread = np.where(spread[:, 0] < horizon, np.diff(spread)[:, 0], horizon)
    width = min(np.quantile(spread, 0.1) / 5, spread.min() / 1.5, interval / 5)
    cells = max(horizon / max(width, 1e-300), _FEWEST_CELLS)
    return int(np.ceil(cells)) if cells <= min(_MOST_CELLS, count / 3) else 0


def _quantiles(curves: Curves, shares: Array, reached: Array | float = 0) -> Array:
    return curves.time_at(reached - np.tile(np.log1p(-shares), (curves.n_draws, 1))).clip(max=1e300)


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
    # With whole cells to an interval, counted from the horizon, no planned work straddles that.
    width = (
        interval / np.ceil(interval * cells / horizon) if interval < horizon else horizon / cells
    )
    cells, draws = int(np.ceil(horizon / width - 1e-9)), new.n_draws
    edges = horizon - width * np.arange(cells, -1, -1)
    totals, fitted = np.zeros((2, draws), np.int64), np.zeros((draws, cells), np.int64)

    def serve(units: Array, start: float) -> Array:
        """Follow new units that all start at one time. Returns those that reach the interval."""
        first = max(int(np.searchsorted(edges, start)) - 1, 0)
        last = min(int(np.searchsorted(edges, start + interval)), cells)
        failed = new.failure_probability(np.clip(edges[first : last + 1] - start, 0, interval))
        ended = _multinomial(rng, units, np.diff(failed, axis=1))
        fitted[:, first:last] += ended
        reaching = (units - ended.sum(axis=1)) * (start + interval <= horizon)
        totals[:] += [ended.sum(axis=1), reaching]
        return np.asarray(reaching)

    times, failing = _first_failures(rng, present, count, age, edges.clip(0, due))
    for start, units in zip(times, failing.T, strict=True):
        if units.any() and (reaching := serve(units, start)).any():
            fitted[:, np.searchsorted(edges, start + interval) - 1] += reaching
    units = (count - failing.sum(axis=1)) * (due <= horizon)
    totals += [failing.sum(axis=1), units]
    while units.any():
        units, due = serve(units, due), due + interval
    chances = _successors(new, interval, width * np.arange(cells + 1))
    for cell in range(cells):
        while (born := fitted[:, cell].copy()).any():
            fitted[:, cell], ahead = 0, cells - cell
            ended = _multinomial(rng, born, chances[:, :ahead].reshape(draws, -1))
            ended = ended.reshape(draws, ahead, -1)
            fitted[:, cell:] += ended.sum(axis=2)
            totals[: ended.shape[2]] += ended.sum(axis=1).T
    return totals


def _first_failures(
    rng: np.random.Generator, present: Curves, count: int, age: float, edges: Array
) -> tuple[Array, Array]:
    """The middles of spans of time, shortest where the present units fail, and their failures."""
    pilot = present.take(spread_draws(present.n_draws, 32))
    crowded = _quantiles(pilot, _SHARES, pilot.cumulative_hazard(np.array([age]))) - age
    edges = np.union1d(np.r_[0, edges], np.median(crowded, axis=0).clip(0, edges[-1]))
    if len(edges) < 2:
        return np.empty(0), np.zeros((present.n_draws, 0), np.int64)
    with np.errstate(invalid="ignore"):
        failed = present.probability_between(np.full(len(edges), age), age + edges)
    # A unit that a draw does not let live so long fails at once.
    is_over = present.cumulative_hazard(np.array([age])) > 1e15
    failed = np.where(is_over | np.isnan(failed), edges > 0, failed)
    counts = _multinomial(rng, np.full(present.n_draws, count), np.diff(failed, axis=1))
    return (edges[1:] + edges[:-1]) / 2, counts


def _successors(new: Curves, interval: float, edges: Array) -> Array:
    """The chances that a life ends so many cells on: by failure, and if there is any, by plan."""
    width = edges[1]
    # In the first cell the nodes crowd towards 0, where a falling hazard is steepest.
    times = edges[:-1, None] + width * _NODES
    weights = np.tile(_WEIGHTS, (len(times), 1))
    times[0], weights[0] = width * _NODES**2, 2 * _NODES * _WEIGHTS
    failed = new.failure_probability(np.minimum(times, interval).ravel())
    failing = np.diff((failed.reshape(-1, *times.shape) * weights).sum(axis=2), axis=1, prepend=0)
    if interval > edges[-2] + width / 2:
        return failing[..., None]
    near = np.maximum(1 - np.abs(interval / width - np.arange(len(times))), 0)
    return np.stack([failing, new.survival(np.array([interval])) * near], axis=2)


def _multinomial(rng: np.random.Generator, counts: Array, chances: Array) -> Array:
    """The chances may add up to less than 1."""
    chances = np.maximum(chances, 0)
    chances = chances / np.maximum(chances.sum(axis=1, keepdims=True) * (1 + 1e-12), 1)
    return rng.multinomial(counts, np.column_stack([chances, np.zeros(len(counts))]))[:, :-1]
