"""Time grids and integrals that suit every draw of a set of curves."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.curves.base import Curves

_PILOT_DRAWS = 128
_GAUSS = {size: np.polynomial.legendre.leggauss(size) for size in (2, 4)}


def spread_draws(n_draws: int, most: int) -> Array:
    """Up to `most` positions, evenly spread over all chains."""
    return np.linspace(0, n_draws - 1, min(most, n_draws)).astype(int)


def life_grid(curves: Curves, points: int = 128, until: float = 0) -> Array:
    """Increasing times that cover every draw's life, closest where failures are likeliest.

    Where some units never fail, they go on `until` a time.
    """
    pilot = curves.take(spread_draws(curves.n_draws, _PILOT_DRAWS))
    times = curves.time_scale * np.exp(np.arange(-45, 45.1, 0.5))
    hazard = pilot.cumulative_hazard(times)
    unbegun = np.flatnonzero(hazard.max(axis=0) < 1e-7)
    # Where only a share ever fails, the curves end by levelling off.
    is_over = (hazard > 40) | ((hazard > 0) & (hazard >= hazard[:, -1:] * (1 - 1e-12)))
    over = np.flatnonzero(is_over.all(axis=0))
    low, high = times[unbegun.max(initial=0)], times[over.min(initial=len(times) - 1)]
    times = np.geomspace(low, max(high, 2 * low), 400)
    hazard = pilot.cumulative_hazard(times)
    progress = (
        0.25 * np.linspace(0, 1, len(times))
        + 0.35 * -np.expm1(-hazard).mean(axis=0)
        + 0.40 * np.log(np.clip(hazard, 1e-5, 40)).mean(axis=0) / np.log(40 / 1e-5)
    )
    # Draws that disagree over many orders of magnitude need more points.
    points = int(max(points, 8 * np.log(times[-1] / low)))
    grid = np.exp(
        np.interp(np.linspace(progress[0], progress[-1], points), progress, np.log(times))
    )
    # The margins serve the draws that the pilot missed.
    margin = np.exp(np.arange(1, 9) ** 2 / 8)
    beyond = grid[-1] * margin
    if grid[-1] < until and hazard[:, -1].min() < 20:
        beyond = np.geomspace(grid[-1], until, int(4 * np.log(until / grid[-1])) + 2)
    grid = np.r_[low / margin[:4], grid, beyond]
    return with_knots(grid, curves)


def with_knots(grid: Array, curves: Curves) -> Array:
    """The grid and the curves' own knots within it, stopping where the lives do."""
    knots = curves.knots
    merged = np.unique(np.r_[grid, knots[(knots > 0) & (knots < grid.max())]])
    if merged[-1] < curves.end:
        return merged
    return np.r_[merged[merged < curves.end * (1 - 1e-12)], curves.end * (1 - 1e-12)]


def in_chunks(function: Callable[[Array], Array], times: Array, n_draws: int) -> Array:
    """Apply a function of times piece by piece, to bound its temporary arrays."""
    # Each time's draws lie together in memory, which suits every later step.
    return np.vstack([function(times[part]).T for part in chunks(len(times), n_draws, 100_000)]).T


class RunningIntegral:
    """For every draw, the integral of a function from the grid's first time to any later one."""

    def __init__(self, integrand: Callable[[Array], Array], grid: Array, n_draws: int) -> None:
        self._integrand, self._grid = integrand, grid
        self._nodes, self._weights = _GAUSS[4 if len(grid) < 600 else 2]
        self._totals = np.zeros((len(grid), n_draws))
        for part in chunks(len(grid) - 1, len(self._nodes) * n_draws, 200_000):
            self._totals[1:][part] = self._panels(grid[:-1][part], grid[1:][part]).T
        for before, row in zip(self._totals, self._totals[1:], strict=False):
            row += before

    @property
    def total(self) -> Array:
        return self._totals[-1]

    def __call__(self, times: Array) -> Array:
        below = np.maximum(np.searchsorted(self._grid, times, side="right") - 1, 0)
        totals = self._totals[below]
        between = times != self._grid[below]
        if between.any():
            totals[between] += self._panels(self._grid[below][between], times[between]).T
        return totals.T

    def _panels(self, low: Array, high: Array) -> Array:
        # Gauss-Legendre in log time, or in time itself from 0.
        share = (self._nodes[:, None] + 1) / 2
        span = np.log(high / np.where(low > 0, low, high))
        times = np.where(low > 0, low * np.exp(span * share), high * share)
        weights = self._weights[:, None] / 2 * np.where(low > 0, span * times, high)
        values = self._integrand(times.ravel())
        values = values.reshape(-1, *times.shape)
        total = values[:, 0] * weights[0]
        for node in range(1, len(weights)):
            total += values[:, node] * weights[node]
        return np.asarray(total)


def time_in_service(curves: Curves, grid: Array, discount_rate: float = 0) -> RunningIntegral:
    """The expected, discounted time that a new unit works before each age."""

    def working(times: Array) -> Array:
        return np.exp(-discount_rate * times - curves.cumulative_hazard(times))

    return RunningIntegral(working, np.r_[0.0, grid], curves.n_draws)


def mean_life(curves: Curves, discount_rate: float = 0) -> Array:
    exact = None if discount_rate else curves.exact_mean_life()
    if exact is not None:
        return exact
    return time_in_service(
        curves, life_grid(curves, until=40 / (discount_rate or np.inf)), discount_rate
    ).total


def lacks_mean(curves: Curves) -> Array:
    """The draws whose survival falls no faster than 1 / t, so that their mean life is infinite."""
    if (exact := curves.exact_mean_life()) is not None:
        return np.isinf(exact)
    if np.isfinite(curves.end):
        return np.zeros(curves.n_draws, bool)
    far, further = curves.cumulative_hazard(curves.time_scale * np.exp([44.0, 45.0])).T
    return np.asarray((further < 1e6) & (further <= np.minimum(far, 1e6) + 1))


def median_life(curves: Curves) -> float:
    """The age by which a unit has failed with probability one half, over all draws."""
    low, high = np.log(curves.time_scale) + np.array([-45.0, 45.0])

    def excess(log_age: float) -> float:
        return float(curves.failure_probability(np.exp([log_age])).mean()) - 0.5

    if excess(high) < 0:
        return np.inf
    return float(np.exp(low if excess(low) >= 0 else brentq(excess, low, high, xtol=1e-8)))
