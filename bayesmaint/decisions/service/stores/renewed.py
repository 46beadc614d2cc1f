"""The long-run demand of units that are renewed at failure, and perhaps at a set age."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import life_grid, mean_life, time_in_service
from bayesmaint.decisions.service.stores.demand import TOO_MUCH, Demand, Served, room_for

_DRAWS, _FEWER_DRAWS, _FEW_KINDS, _MOST_KINDS = 1000, 250, 6, 30
_MOST_LIVES = 1000  # of one position, in a lead time
_NEGLIGIBLE = 1e-9


def renewed_demand(served: Served) -> Demand:
    """Each position's failures are a renewal process, and the store sees their sum."""
    kinds, interval = list(_kinds(served)), served.schedule.interval
    fit = served.fit.thinned(_DRAWS if len(kinds) <= _FEW_KINDS else _FEWER_DRAWS)
    each, planned = [], 0.0
    mean, variance = np.zeros((2, fit.n_draws))
    for position, count in kinds:
        curves = fit.curves(served.fleet.rows.take([position]).as_new())
        rate, planned_rate = _rates(curves, interval)
        # A spell is short beside a life, so it raises the rate as it does the hazard.
        window = served.lead_time * served.ratio(fit.n_draws, np.array([position]))[:, 0]
        usual, own = _of_one_position(curves, interval, rate, window)
        numbers = np.arange(usual.shape[1])
        mean += count * (usual @ numbers)
        variance += count * np.maximum(usual @ numbers**2 - (usual @ numbers) ** 2, 0)
        planned += count * planned_rate.mean() * served.lead_time
        each.append((usual, own, count, count * np.maximum(rate * window, 1e-200)))

    widest = max(usual.shape[1] for usual, *_ in each)
    size = fft.next_fast_len(room_for(mean.max(), variance.max()) + widest, real=True)
    weights, sums = served.busyness(fit.n_draws), np.zeros((2, size // 2 + 1), complex)
    for part in chunks(fit.n_draws, size):
        whole, seen, total = 1.0, 0.0, 0.0
        for usual, own, count, expected in each:
            one = fft.rfft(usual[part], size)
            others = one ** (count - 1)
            # The position that fails has its own past, and every other the usual one.
            failing = expected[part, None] * fft.rfft(own[part], size) * others
            seen = seen * others * one + whole * failing
            whole, total = whole * others * one, total + expected[part, None]
        sums += [np.sum(whole, axis=0), weights[part] @ (seen / total)]
    at_any_time, before_a_failure = fft.irfft(sums, size)
    return Demand.of(at_any_time, before_a_failure, planned)


def _kinds(served: Served) -> Iterator[tuple[int, int]]:
    """A row for each kind of unit, with their number. Many kinds are pooled by their rates."""
    rows = served.fleet.rows.take(served.positions).as_new()
    keys = np.column_stack([rows.matrix, served.kinds[served.positions]])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    counts = np.bincount(which.ravel(), served.counts)
    if len(first) <= _MOST_KINDS:
        yield from zip(served.positions[first].tolist(), counts.astype(int).tolist(), strict=True)
        return
    few = served.fit.thinned(32)
    curves, interval = few.curves(rows.take(first)), served.schedule.interval
    lives = curves.time_at(np.ones((few.n_draws, len(first))))
    span = np.minimum(lives, min(interval, 1e6 * curves.time_scale))
    rates = (curves.failure_probability(span) / span).mean(axis=0) + 1e-200
    order = np.lexsort((rates, keys[first, -1]))
    reached = np.cumsum((counts * rates)[order])
    pools = np.ceil(_MOST_KINDS * reached / reached[-1]) + 2 * _MOST_KINDS * keys[first, -1][order]
    for pool in np.unique(pools):
        own = order[pools == pool]
        total = counts[own] @ rates[own]
        middle = own[np.argmin(abs(rates[own] - total / counts[own].sum()))]
        yield int(served.positions[first[middle]]), max(round(total / rates[middle]), 1)


def _rates(curves: Curves, interval: float) -> tuple[Array, Array]:
    """Each draw's failures and planned replacements in a unit of time, in the long run."""
    if np.isinf(interval):
        return 1 / mean_life(curves), np.zeros(curves.n_draws)
    age = np.array([interval])
    cycle = time_in_service(curves, life_grid(curves, until=interval))(age)[:, 0]
    failing = curves.failure_probability(age)[:, 0]
    return failing / cycle, (1 - failing) / cycle


def _of_one_position(
    curves: Curves, interval: float, rate: Array, window: Array
) -> tuple[Array, Array]:
    """As (draws, failures): the chances in any window, and in one that ends at a failure."""
    expected = rate * window
    if not (lives := float(np.median(expected))) < _MOST_LIVES / 2:
        raise DataError(TOO_MUCH)
    # With many draws, their Monte Carlo error dwarfs that of the grid.
    steps = 4096 if curves.n_draws <= 4 else int(np.clip(16 * lives, 32, 512))
    gap = _gap_chances(curves, interval, window / steps, steps)
    size = fft.next_fast_len(2 * steps + 1, real=True)
    transform, total = fft.rfft(gap, size), gap
    left, is_within = 1 - np.arange(steps + 1) / steps, np.r_[np.ones(steps), 0.5]
    # For the sum of so many gaps: its chance to be within the window, and the share that it leaves.
    within, leaves = [np.ones(len(gap))], [np.ones(len(gap))]
    going = np.arange(len(gap))
    while len(going) and len(within) <= _MOST_LIVES:
        for found, weights in ((within, is_within), (leaves, left)):
            found.append(np.zeros(len(gap)))
            found[-1][going] = total @ weights
        still = within[-1][going] > _NEGLIGIBLE
        going = going[still]
        total = fft.irfft(fft.rfft(total[still], size) * transform[going], size)[:, : steps + 1]
    at_least = np.minimum(-np.diff(leaves, axis=0) * expected, 1)
    usual = -np.diff(at_least, axis=0, prepend=1, append=0)
    return usual.T, -np.diff(within, axis=0, append=0).T


def _gap_chances(curves: Curves, interval: float, step: Array, steps: int) -> Array:
    """The time from one failure to the next, on a grid, rounded so as to keep its mean."""
    nodes = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    times = step[:, None] * (np.arange(steps + 1)[:, None] + nodes).ravel()
    if np.isinf(interval):
        survival = curves.survival(times)
    else:
        cycles, age = np.divmod(times, interval)
        survival = curves.survival(np.array([interval])) ** cycles * curves.survival(age)
    return -np.diff(survival.reshape(len(step), -1, 2).mean(axis=2), axis=1, prepend=1)
