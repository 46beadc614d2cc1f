"""The expected failures under Kijima's (1989) two kinds of imperfect repair, for every draw.

Each solver starts from a virtual age, and gives times and the failures by then, as (draws, n).
Both are of second order, and stay stable where a step holds many failures.
"""

import numpy as np
from scipy.sparse import csr_array

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves

_AT_ONCE, _LONGEST_RUN = 1e12, 16
_PAIR = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# A rule for the mean over one step of a survival that may fall steeply from its start.
_EDGES = 1.8 ** np.arange(-18, 1.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_GRADED = (_EDGES[:-1, None] + np.outer(np.diff(_EDGES), (_NODES + 1) / 2)).ravel()
_GRADED_WEIGHTS = np.outer(np.diff(_EDGES), _WEIGHTS / 2).ravel()


def hazard_ahead(curves: Curves, age: Array, time: Array, reached: Array | None = None) -> Array:
    """From a virtual age, at which the cumulative hazard has `reached` a value, for a time."""
    reached = curves.cumulative_hazard(age) if reached is None else reached
    with np.errstate(invalid="ignore"):
        ahead = np.clip(curves.cumulative_hazard(age + time) - reached, 0, _AT_ONCE)
    # Past this the difference is lost to rounding, or the model's lives have ended.
    return np.where(reached < 1e14, ahead, _AT_ONCE * (time > 0))


def _first_time(times: Array, is_past: Array) -> Array:
    """For each draw, the first time at which a condition holds; NaN if there is none."""
    return np.where(is_past.any(axis=1), times[is_past.argmax(axis=1)], np.nan)[:, None]


def _scan(curves: Curves) -> Array:
    return curves.time_scale * np.exp(np.arange(-25, 25, 0.25))


def first_kind(
    curves: Curves, share: Array, age: Array, after: Array, steps: int
) -> tuple[Array, Array]:
    """A failure at time s leaves the age `after` + `share` s.

    Either no failure has come, or one was the last: F(t) = ∫ S(t - s | age left at s) dM(s). M is
    taken as linear in each step, and an earlier step's failures leave the age of its middle.
    """
    scan = _scan(curves)
    ahead = hazard_ahead(curves, age, scan[None])
    rough = np.nan_to_num(_first_time(scan, ahead > 0.1 * ahead[:, -1:].clip(max=10)), nan=scan[-1])
    life = np.fmax(rough, _first_time(scan, curves.cumulative_hazard(scan) > 1))
    early = np.fmin(_first_time(scan, ahead > 0.3 / steps), rough) / 1.3
    # Most steps lie within ten lives. The last reach ten thousand.
    place = np.linspace(0, 1, steps)
    logs = np.log(early) + np.log(20 * life / early) * place + np.log(500) * place**6
    times = np.exp(logs)
    edges = np.hstack([0 * early, times])
    width = np.diff(edges, axis=1)
    left = after + share * (edges[:, :-1] + width / 2)
    reached = curves.cumulative_hazard(left)

    def surviving(cells: slice, lag: Array) -> Array:
        return np.exp(-hazard_ahead(curves, left[:, cells], lag, reached[:, cells]).clip(max=99))

    # Where a step holds many failures, only its last count. So they are moved to its middle.
    end = edges[:, :-1] + width * (0.5 + _mean_place(hazard_ahead(curves, left, width, reached)))

    def within(lag: Array) -> Array:
        return hazard_ahead(curves, after + share * np.maximum(end - lag, 0), lag).clip(1e-12)

    first = within(width * _EDGES[0])
    own = _EDGES[0] * -np.expm1(-first) / first
    for node, weight in zip(_GRADED, _GRADED_WEIGHTS, strict=True):
        own += weight * np.exp(-within(node * width).clip(max=99))
    failed, rises, oldest = -np.expm1(-hazard_ahead(curves, age, times)), 0 * times, 0
    for step in range(steps):
        cells = slice(oldest, step)
        lag = times[:, step, None] - times[:, cells]
        still = (
            rises[:, cells] * sum(surviving(cells, lag + x * width[:, cells]) for x in _PAIR) / 2
        )
        rises[:, step] = (failed[:, step] - still.sum(axis=1)).clip(0) / own[:, step]
        if step > oldest:
            oldest += int((still.max(axis=0) > 1e-12).argmax())
    return times, np.cumsum(rises, axis=1)


def second_kind(curves: Curves, share: Array, age: Array, steps: int) -> tuple[Array, Array]:
    """A failure multiplies the age by `share`. The last two times give the lasting rate.

    The failures expected from each age of an even grid are stepped back in time, on a grid
    that holds every age that a unit will reach, and on finer ones for the early times.
    """
    scan = _scan(curves)
    hazard = curves.cumulative_hazard(scan)
    is_rare = (hazard_ahead(curves, share * scan, (1 - share) * scan) > 12) | (hazard > 1e4)
    life = np.nan_to_num(_first_time(scan, hazard > 0.5), nan=curves.time_scale)
    top = np.fmin(_first_time(scan, is_rare), 1e7 * life)
    soon = np.nan_to_num(_first_time(scan, hazard_ahead(curves, age, scan[None]) > 12), nan=np.inf)
    top = np.maximum(top, age + np.minimum(soon, top))
    settled = _stepped_back(curves, share, age, top / steps, steps, _LONGEST_RUN)
    last = (settled.shape[1] - 1) / steps * top
    # Each finer grid holds good until its `reach`, and the one before it gives the rise after.
    grids, reach = [(last, top / steps, settled)], top - age
    while len(grids) == 1 or (
        len(grids) < 8 and ((reach > age / 8) & (hazard_ahead(curves, age, reach) > 0.7)).any()
    ):
        reach = np.maximum(reach, age) / 8
        step = (age + reach) / steps
        grids.append((reach, step, _stepped_back(curves, share, age, step, steps, 1)))
    first = 2 * grids[-1][1]
    times = np.hstack([first * (last / 2 / first) ** np.linspace(0, 1, 2 * steps), last])
    failures, begin = 0 * times, 0 * last
    for reach, step, found in reversed(grids):
        failures += _at(found, np.clip(times, begin, reach) / step) - _at(found, begin / step)
        begin = reach
    return times, failures


def _at(values: Array, position: Array) -> Array:
    """Each row's values between its columns, by a parabola."""
    middle = np.clip(position.round().astype(int), 1, values.shape[1] - 2)
    low, mid, high = (np.take_along_axis(values, middle + one, axis=1) for one in (-1, 0, 1))
    x = position - middle
    return np.maximum(mid + x * (high - low) / 2 + x * x * (high - 2 * mid + low) / 2, 0)


def _stepped_back(
    curves: Curves, share: Array, age: Array, step: Array, size: int, runs: int
) -> Array:
    """The failures from `age` after each step, which has none, one or several.

    It runs the grid's length so many times, or until every age has the same rate.
    """
    ages = step * np.arange(size + 1)
    hazard = hazard_ahead(curves, ages, step).clip(1e-300)
    before = step * _mean_place(hazard)
    left, rest = share * (ages + before), step - before
    again = hazard_ahead(curves, left, rest).clip(1e-300)
    once, twice = -np.expm1(-hazard), -np.expm1(-again)
    # Further failures are Poisson, at a rate that falls as each repair takes off some age.
    lowered = np.maximum(hazard_ahead(curves, share * left, rest), 1e-300)
    further = lowered * (1 - _mean_place(again))
    shrink = share * np.exp(-further * (1 - share))
    outcomes = [
        (1 - once, ages + step),
        (once * (1 - twice), left + rest),
        (once * twice, shrink * (left + rest / 2) + rest / 2),
    ]
    failures = (once * (1 + twice * (1 + further))).ravel()
    moves = _interpolation(outcomes, step, size)
    start = _interpolation([(np.ones_like(age), age)], step, size)
    expected, found = np.zeros(len(failures)), [np.zeros(len(ages))]
    for run in range(runs):
        for _ in range(size):
            earlier, expected = expected, moves @ expected + failures
            found.append(start @ expected)
        rates = (expected - earlier).reshape(ages.shape)
        if run > 1 and (np.ptp(rates, axis=1) < 0.03 / size * rates.mean(axis=1)).all():
            break
    return np.column_stack(found)


def _mean_place(hazard: Array) -> Array:
    """Where in a step its first failure comes, on average, if there is one."""
    large = np.clip(hazard, 1e-4, None)
    return np.where(hazard < 1e-4, 0.5, 1 / large - 1 / np.expm1(np.minimum(large, 99)))


def _interpolation(outcomes: list[tuple[Array, Array]], step: Array, size: int) -> csr_array:
    """The matrix that averages a function on all draws' grids, over chances of given ages."""
    columns, weights = [], []
    first = (size + 1) * np.arange(len(step))[:, None]
    for chance, age in outcomes:
        position = np.minimum(age / step, size)
        below = np.minimum(position.astype(int), size - 1)
        columns += [first + below, first + below + 1]
        weights += [chance * (below + 1 - position), chance * (position - below)]
    rows = np.arange(columns[0].size + 1) * len(columns)
    entries = np.stack(weights, axis=-1).ravel(), np.stack(columns, axis=-1).ravel(), rows
    return csr_array(entries, shape=(columns[0].size, (size + 1) * len(step)))
