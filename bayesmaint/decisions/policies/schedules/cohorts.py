"""Many like units, followed as numbers and not one by one, so that the work does not grow.

The present units' failures, and every planned replacement that follows no failure, are exact. A
unit that is fitted after a failure starts in the middle of a short span of time, and its own
successors anywhere within their cells.
"""

from dataclasses import astuple, dataclass

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions.policies.schedules.tally import FAILURES, PLANNED, Tally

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


@dataclass(frozen=True, kw_only=True)
class Terms:
    horizon: float
    cells: int
    age: float = 0.0
    due: float = np.inf  # the time until the first planned replacement
    interval: float = np.inf
    start: float = 0.0  # on the tally's clock


def replaced_by_age(
    rng: np.random.Generator, present: Curves, new: Curves, tally: Tally, count: int, terms: Terms
) -> Array:
    """Enter the failures and planned replacements. Returns each draw's expected failures."""
    horizon, cells, age, due, interval, offset = astuple(terms)
    # With whole cells to an interval, counted from the horizon, no planned work straddles that.
    width = (
        interval / np.ceil(interval * cells / horizon) if interval < horizon else horizon / cells
    )
    cells, draws = int(np.ceil(horizon / width - 1e-9)), new.n_draws
    edges = horizon - width * np.arange(cells, -1, -1)
    # New units that are yet to be followed, and what ends later lives, both by cell.
    fitted, later = np.zeros((draws, cells), np.int64), np.zeros((2, draws, cells), np.int64)

    def serve(units: Array, start: float) -> Array:
        """Follow new units that all start at one time. Returns those that reach the interval."""
        first = max(int(np.searchsorted(edges, start)) - 1, 0)
        last = min(int(np.searchsorted(edges, start + interval)), cells)
        failed = new.failure_probability(np.clip(edges[first : last + 1] - start, 0, interval))
        ended = multinomial(rng, units, np.diff(failed, axis=1))
        fitted[:, first:last] += ended
        later[FAILURES, :, first:last] += ended
        reaching = (units - ended.sum(axis=1)) * (start + interval <= horizon)
        tally.add_at(PLANNED, reaching[:, None], offset + start + interval)
        return np.asarray(reaching)

    cuts = np.union1d(edges, (tally.edges[1:-1] - offset).clip(0, horizon)).clip(0, due)
    times, failing = _first_failures(rng, present, count, age, cuts)
    tally.add_at(FAILURES, failing, offset + times)
    for start, units in zip(times, failing.T, strict=True):
        if units.any() and (reaching := serve(units, start)).any():
            fitted[:, np.searchsorted(edges, start + interval) - 1] += reaching
    units = (count - failing.sum(axis=1)) * (due <= horizon)
    tally.add_at(PLANNED, units[:, None], offset + due)
    while units.any():
        units, due = serve(units, due), due + interval
    chances = _successors(new, interval, width * np.arange(cells + 1))
    for cell in range(cells):
        while (born := fitted[:, cell].copy()).any():
            fitted[:, cell], ahead = 0, cells - cell
            ended = multinomial(rng, born, chances[:, :ahead].reshape(draws, -1))
            ended = ended.reshape(draws, ahead, -1)
            fitted[:, cell:] += ended.sum(axis=2)
            later[: ended.shape[2], :, cell:] += np.moveaxis(ended, 2, 0)
    for kind in (FAILURES, PLANNED):
        tally.add_within(rng, kind, later[kind], offset + edges.clip(0))
    first = first_failure_chances(present, age, np.array([0, cuts[-1]]))[:, 0]
    return np.asarray(count * first + later[FAILURES].sum(axis=1))


def first_failure_chances(present: Curves, age: float, edges: Array) -> Array:
    """Between each of these times from now and the next."""
    with np.errstate(invalid="ignore"):
        failed = present.probability_between(np.full(len(edges), age), age + edges)
    # A unit that a draw does not let live so long fails at once.
    is_over = present.cumulative_hazard(np.array([age])) > 1e15
    return np.diff(np.where(is_over | np.isnan(failed), edges > 0, failed), axis=1)


def _first_failures(
    rng: np.random.Generator, present: Curves, count: int, age: float, edges: Array
) -> tuple[Array, Array]:
    """The middles of spans of time, shortest where the present units fail, and their failures."""
    pilot = present.take(spread_draws(present.n_draws, 32))
    crowded = _quantiles(pilot, _SHARES, pilot.cumulative_hazard(np.array([age]))) - age
    edges = np.union1d(np.r_[0, edges], np.median(crowded, axis=0).clip(0, edges[-1]))
    if len(edges) < 2:
        return np.empty(0), np.zeros((present.n_draws, 0), np.int64)
    chances = first_failure_chances(present, age, edges)
    counts = multinomial(rng, np.full(present.n_draws, count), chances)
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


def multinomial(rng: np.random.Generator, counts: Array, chances: Array) -> Array:
    """The chances may add up to less than 1."""
    chances = np.maximum(chances, 0)
    chances = chances / np.maximum(chances.sum(axis=1, keepdims=True) * (1 + 1e-12), 1)
    return rng.multinomial(counts, np.column_stack([chances, np.zeros(len(counts))]))[:, :-1]
