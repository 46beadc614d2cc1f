"""One cycle of a unit that is inspected at even intervals and replaced at a threshold of wear.

For a unit of known rate the cycle depends on three numbers: the interval over the life, the wear's
steadiness, and the threshold. So one table over those serves every draw, unit and interval. In it
the limit is 1 and so is the life, and a *gap* is the distance that is left to the limit.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import lu_factor, solve_triangular
from scipy.special import exp1, expit, gammainc, ndtr

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.curves.wear import Wear, WienerWear

# The shortest interval, as a share of a unit's life, that is told from constant monitoring.
SHORTEST = 0.005
# Thresholds are even in the square root of the gap, so they are closest near the limit.
ROOTS = np.linspace(1, 0, 65)
_SMALLEST_SHAPE = 0.2
# The table cannot follow steadier wear, so each life is taken to vary by at least this share.
_LEAST_VARIATION = 0.02


class Cycle(NamedTuple):
    """Expectations, each as (draws, thresholds)."""

    intervals: Array  # that are begun
    failures: Array
    working: Array  # time


class Inspections:
    """The cycles of new units, averaged over their own rates within each draw."""

    def __init__(self, wear: Wear, distance: float) -> None:
        typical = wear.life_and_steadiness(distance)[1]
        self.variation = float(np.clip(np.quantile(typical, 0.75) ** -0.5, _LEAST_VARIATION, 1))
        scores, weights = _unit_scores(wear, self.variation)
        units = wear if wear.is_known else wear.with_factor(wear.factor_at(scores))
        lives, steadiness, shares = np.broadcast_arrays(
            *units.life_and_steadiness(distance), weights
        )
        quantiles = partial(np.quantile, weights=shares, method="inverted_cdf")
        low, self.life, high = quantiles(lives, [0.16, 0.5, 0.84])
        self.life_variation = min(float(np.hypot(self.variation, np.log(high / low) / 2)), 1)
        logs = np.log(np.clip(steadiness, 1e-3, _LEAST_VARIATION**-2))
        ends = quantiles(logs, [1e-3, 1 - 1e-3])
        self.is_fine = bool(np.ptp(ends) < 1e-9)
        count = 1 if self.is_fine else int(np.clip(np.ptp(ends) / 0.3 + 1, 4, 12))
        longest = 20 + 40 / np.exp(ends[0])
        self._logs, self._places = _ratio_axis(self.variation, longest, self.is_fine)
        ratios = np.exp(np.interp(np.arange(self._places[-1] + 1), self._places, self._logs))
        solved, row = np.unique(ratios.clip(SHORTEST, longest), return_inverse=True)
        gaps = np.linspace(1, 0, (len(ROOTS) - 1) * (6 if self.is_fine else 2) + 1) ** 2
        tabulate = _gamma_cycles if wear.is_monotone else _wiener_cycles
        table = np.array(
            [tabulate(one, solved, gaps) for one in np.exp(np.linspace(ends[0], ends[1], count))]
        )
        table = table[:, :, row, :: (len(gaps) - 1) // (len(ROOTS) - 1)]
        # Still shorter intervals only come more often. Working time is held in intervals.
        table[:, 0] *= np.maximum(SHORTEST / ratios, 1)[:, None]
        table[:, 2] /= ratios[:, None]
        self._table = table.transpose(0, 2, 1, 3).reshape(-1, 3 * len(ROOTS))
        # Products of tinier chances would be slow, and add nothing.
        self._table[np.abs(self._table) < 1e-100] = 0
        self._size, self._log_lives = len(ratios), np.log(lives)
        rows, weights = _stencil((logs - ends[0]) / max(np.ptp(ends), 1e-9) * (count - 1), count)
        self._rows, self._weights = rows[:, None], (weights * shares)[:, None]

    def at(self, interval: float) -> Cycle:
        parts = chunks(len(self._log_lives), self._log_lives.shape[1], 2000)
        begun, failed, working = np.hsplit(
            np.vstack([self._mixed(interval, one) for one in parts]), 3
        )
        return Cycle(begun, failed, working * interval)

    def _mixed(self, interval: float, part: slice) -> Array:
        """The table's rows, weighted for each of a few draws."""
        places = np.interp(np.log(interval) - self._log_lives[part], self._logs, self._places)
        places, weights = _stencil(places, self._size)
        first, span, draws = places.min(), np.ptp(places) + 1, part.stop - part.start
        table = self._table.reshape(-1, self._size, 3 * len(ROOTS))[:, first : first + span]
        table = table.reshape(-1, 3 * len(ROOTS))
        cells = self._rows[:, :, part] * span + (
            places - first + len(table) * np.arange(draws)[:, None]
        )
        weights = self._weights[:, :, part] * weights
        mixed = np.bincount(cells.ravel(), weights.ravel(), draws * len(table)).reshape(draws, -1)
        return np.asarray(mixed @ table)


def _unit_scores(wear: Wear, variation: float) -> tuple[Array, Array]:
    """Even steps that can follow a cycle. Each draw's are shifted, so their errors cancel."""
    if wear.is_known:
        return np.zeros((1, 1)), np.ones((1, 1))
    draws = len(wear.spread)
    wanted = 11 * float(np.quantile(wear.spread, 0.9)) / variation
    count = int(np.clip(wanted, 13, 41)) if draws > 50 else 401
    shifts = (0.5 + np.arange(draws)[:, None] * (np.sqrt(5) - 1) / 2) % 1
    scores = 10 * (np.arange(count) + shifts) / count - 5
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum(axis=1, keepdims=True)


def _ratio_axis(variation: float, longest: float, is_fine: bool) -> tuple[Array, Array]:
    """Logs of the interval over the life, and their places in the table.

    The table is closest where a steady unit's inspections can fall just before or after its end.
    """
    logs = np.linspace(np.log(SHORTEST) - 10, np.log(longest) + 10, 50_000)
    sharp = expit(4 * (logs - np.log(variation))) * expit(8 * (8 * variation + 0.2 - logs))
    density = (5 + 2.5 / variation * sharp) * (3 if is_fine else 1)
    places = (np.cumsum(density) - density[0]) * (logs[1] - logs[0])
    return logs, places * (np.ceil(places[-1]) / places[-1]) * (1 + 1e-12)


def _stencil(places: Array, size: int) -> tuple[Array, Array]:
    """The four nodes of cubic interpolation at each place, and their weights."""
    if size == 1:
        return np.zeros((1, *places.shape), int), np.ones((1, *places.shape))
    places = np.clip(places, 0, size - 1)
    first = np.clip(places.astype(int) - 1, 0, size - 4)
    a, b, c, d = (places - first - node for node in range(4))
    weights = np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    return first + np.arange(4)[:, None, None], weights


def _gamma_cycles(steadiness: float, ratios: Array, gaps: Array) -> Array:
    """As (3, ratios, gaps). Wear only grows, so an interval is begun wherever the level is low."""
    shapes, levels = (steadiness + 0.5) * ratios, steadiness * (1 - gaps)
    starts = steadiness * np.r_[1, (gaps[1:] + gaps[:-1]) / 2]
    surviving = gammainc(shapes[:, None], starts)
    from_zero = CubicSpline(np.r_[0, ratios], np.vstack([np.ones(len(starts)), surviving]))
    working = from_zero.antiderivative()(ratios)
    finest = _later_intervals(_SMALLEST_SHAPE, levels[1:])
    later = np.zeros((len(ratios), len(gaps)))
    for row, shape in zip(later, shapes, strict=True):
        if shape >= _SMALLEST_SHAPE:
            row[1:] = _later_intervals(shape, levels[1:])
        else:
            # Euler and Maclaurin's formula turns one sum into the other.
            slope = exp1(levels[1:]) / 12
            area = (finest + 0.5 - _SMALLEST_SHAPE * slope) * _SMALLEST_SHAPE
            row[1:] = area / shape - 0.5 + shape * slope
    begun = np.diff(later + 1, axis=1, prepend=0)
    return np.cumsum([begun, begun * (1 - surviving), begun * working], axis=2)


def _later_intervals(shape: float, levels: Array) -> Array:
    """The expected inspections that find a standard gamma process below each level."""
    reach = 6 * np.sqrt(levels) + 8
    certain = np.floor(np.maximum(levels - reach, 0) / shape)
    counts = certain + np.arange(1, np.ceil(2 * reach.max() / shape) + 2)[:, None]
    is_open, chances = counts * shape < levels + reach, np.zeros(counts.shape)
    chances[is_open] = gammainc(shape * counts[is_open], (levels + 0 * counts)[is_open])
    return certain + chances.sum(axis=0)


def _wiener_cycles(steadiness: float, ratios: Array, gaps: Array) -> Array:
    """The same, from a Markov chain on the cells between the gaps, and those behind the start.

    Each threshold keeps the chain's first so many cells, so one LU factorisation solves them all.
    """
    width, count = gaps[0] - gaps[1], np.log1p(0.15 * 7 / steadiness / (gaps[0] - gaps[1])) / 0.14
    behind = 1 + np.cumsum(width * 1.15 ** np.arange(int(count) + 2))
    edges = np.r_[behind[::-1], gaps]
    nodes = (edges[1:] + edges[:-1]) / 2
    starts, one = np.r_[1, nodes], np.ones(1)
    wear = WienerWear(one, one / np.sqrt(steadiness), 0 * one, one)
    found = np.empty((3, len(ratios), len(gaps)))
    for position, ratio in enumerate(ratios):
        past, back = wear.tails(np.array(ratio), starts)
        failing = ndtr(past) + back
        working = ratio * (1 - failing) + starts * (ndtr(past) - back)
        gathered = np.column_stack([np.ones(len(starts)), failing, working])
        moves = _moves(starts, nodes, ratio, ratio / steadiness)
        # The transpose is dominant in its columns, so no rows are swapped.
        factors, _ = lu_factor((np.eye(len(nodes)) - moves[1:]).T, check_finite=False)
        reached = solve_triangular(factors, moves[0], lower=True, unit_diagonal=True)
        worth = solve_triangular(factors, gathered[1:], trans="T")
        totals = gathered[0] + np.cumsum(reached[:, None] * worth, axis=0)
        found[:, position] = totals[len(behind) - 1 :].T
    return found


def _moves(starts: Array, nodes: Array, mean: float, variance: float) -> Array:
    """The chance of going from each gap to each node, without touching the limit on the way.

    A step is shared between the two nearest nodes, which keeps its mean. That adds to its variance,
    so it is drawn narrower.
    """
    knots = np.r_[nodes, -nodes[-1]]
    widths = -np.diff(knots)
    ends = starts - mean
    cell = np.clip(np.searchsorted(-knots, -ends) - 1, 0, len(widths) - 1)
    deviation = np.sqrt(np.maximum(variance - widths[cell] ** 2 / 6, 0))
    # A step that is short beside the cell gains the cell's width times its mean size.
    deviation = np.where(
        variance < widths[cell] ** 2 / 4, 1.25 * variance / widths[cell], deviation
    )
    scores = (knots - ends[:, None]) / deviation[:, None]
    ramps, is_near = np.maximum(scores, 0), np.abs(scores) < 7
    near = scores[is_near]
    ramps[is_near] = near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi)
    passed = -np.diff(ramps, axis=1) * deviation[:, None] / widths
    shares = np.maximum(-np.diff(passed, axis=1, prepend=1), 0)
    untouched = -np.expm1(-np.minimum(2 * starts[:, None] * nodes / variance, 40))
    return np.asarray(shares * untouched * (1 - 1e-12))
