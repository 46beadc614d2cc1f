"""The renewal equation M(t) = F(t) + ∫ M(t - s) dF(s), solved for every draw."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import RunningIntegral, life_grid, spread_draws

_BAND_RATIO = 4.0
# Where more than this share of units fail within half a step, a fixed rule cannot follow them.
_STEEP = 0.25


class Renewal:
    """Expected failures of a group of positions, each refilled with a new unit at every failure.

    The equation is solved on even grids whose lengths grow fourfold, and each time is read from
    the shortest grid that holds it, so short and long horizons are equally accurate.
    """

    def __init__(self, group: Sequence[tuple[Curves, int]]) -> None:
        self._group = group
        n_draws = group[0][0].n_draws
        # With many draws, their Monte Carlo error dwarfs that of the grid.
        self._steps = 4096 if n_draws <= 50 else 256
        self._shortest = min(quantile_of_life(curves, 0.02) for curves, _ in group)
        self._bands: dict[int, Array] = {}

    def __call__(self, times: Array) -> Array:
        # First failures are known exactly, jumps and all; only the later ones are interpolated.
        total = np.sum([n * curves.charged(times) for curves, n in self._group], axis=0)
        ratio = np.maximum(times / self._shortest, 1)
        bands = np.ceil(np.log(ratio) / np.log(_BAND_RATIO)).astype(int)
        for band in np.unique(bands):
            horizon = self._shortest * _BAND_RATIO**band
            if band not in self._bands:
                self._bands[band] = np.sum(
                    [n * _later_failures(one, horizon, self._steps) for one, n in self._group], 0
                )
            position = times[bands == band] / horizon * self._steps
            below = np.minimum(position.astype(int), self._steps - 1)
            later, share = self._bands[band], position - below
            total[:, bands == band] += later[:, below] * (1 - share) + later[:, below + 1] * share
        return total


def quantile_of_life(curves: Curves, probability: float) -> float:
    """Roughly where a share of the units that ever fail have done so, on average over draws."""
    grid = life_grid(curves)
    failed = curves.take(spread_draws(curves.n_draws, 128)).failure_probability(grid).mean(axis=0)
    return float(grid[min(int(np.searchsorted(failed, probability * failed[-1])), len(grid) - 1)])


def mend_long_steps(curves: Curves, step: float, survival: Array, average: Array) -> None:
    """Correct each step's `average` survival, in the draws whose lives are short beside a step.

    `survival` is at every half step. Both arrays have a row for each draw.
    """
    steep = np.flatnonzero((survival[:, :-1] - survival[:, 1:]).max(axis=1) > _STEEP)
    if not len(steep):
        return
    some, edges = curves.take(steep), step * np.arange(average.shape[1] + 1)
    grid = life_grid(some)
    bridge = np.geomspace(grid[-1], step, int(2 * abs(np.log(step / grid[-1]))) + 2)
    grid = np.unique(np.r_[edges, grid, bridge])
    worked = RunningIntegral(some.survival, grid[grid <= edges[-1]], len(steep))(edges)
    average[steep] = np.diff(worked, axis=1) / step


def _later_failures(curves: Curves, horizon: float, steps: int) -> Array:
    """M - F on an even grid, taking M as linear within each step.

    The weights come from the mean of S over each step. They keep the mean life exactly, so the
    long-run rate is right however coarse the steps are.
    """
    step = horizon / steps
    # The first step is integrated on a graded grid, since a falling hazard is singular at 0.
    graded = np.r_[0.0, step * 0.4 ** np.arange(16, -1, -1)]
    length = 4 * steps
    # Damping the series makes the transform's wrap-around negligible.
    damping = 10.0 ** (-3 * np.arange(steps + 1) / steps)
    charged = curves.charged(np.arange(steps + 1) * step)
    later = np.empty((curves.n_draws, steps + 1))
    for part in chunks(curves.n_draws, length):
        some = curves.take(part)
        survival = some.survival(np.arange(2 * steps + 3) * step / 2)
        average = (survival[:, :-1:2] + 4 * survival[:, 1::2] + survival[:, 2::2]) / 6
        average[:, 0] = RunningIntegral(some.survival, graded, some.n_draws).total / step
        mend_long_steps(some, step, survival, average)
        failed = charged[part]
        failed[:, 0] = 0
        # One minus the weights, as a power series.
        complement = np.diff(average, axis=1, prepend=0)
        complement[:, 0] = np.maximum(complement[:, 0], 1e-12 * min(curves.time_scale / step, 1))
        ratio = fft.rfft(failed * damping, length) / fft.rfft(complement * damping, length)
        later[part] = fft.irfft(ratio, length)[:, : steps + 1] / damping - failed
    later[:, 0] = 0
    return np.maximum(later, 0)
