"""A level that drifts, shocks that pass and a season, as effects on the log of a fleet's rate.

Times here are in years. Each effect is averaged over a period, so periods need not be alike.
"""

from itertools import product

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.calendar.rates import RateModel, root_of, spreads_about

EFFECTS = ("drift", "trend", "brief_shock", "lasting_shock", "season")
DRIFTS, SHOCKS, SEASON = [0, 1], [2, 3], 4
# The time in which an effect falls to 1/e of itself. The level is a random walk over any usual
# horizon, yet stays within bounds over a long one.
_DRIFT_FADES, _SHOCKS_FADE = 5.0, (0.01, 0.15)
_TREND_LASTS = 1.0
_MONTH, _SHORTEST = 1 / 12, 1e-3
_HARMONICS = np.arange(1, 4)
# Before any count is seen: the chance of a steady fleet, and else of no drift, or of no shocks.
_STEADY, _ABSENT = 2 / 3, 1 / 3


def over_time(seen: Array, expected: Array, spans: Array, *, has_season: bool) -> RateModel:
    """`spans` has the start and the end of each count's period, and then of those ahead."""
    start, stop = spans[0], np.maximum(spans[1], spans[0] + _SHORTEST)
    # A drift's spread is that of a year's change, and a shock's is that of a month's average.
    covariances = [_fading(start, stop, _DRIFT_FADES) * _DRIFT_FADES / 2, _turning(start, stop)]
    for fades in _SHOCKS_FADE:
        month = _fading(np.zeros(1), np.full(1, _MONTH), fades)
        covariances.append(_fading(start, stop, fades) / month)
    roots = [*map(root_of, covariances), _season(start, stop)]
    return RateModel(seen, expected, dict(zip(EFFECTS, roots, strict=True)), *_accounts(has_season))


def _fading(start: Array, stop: Array, fades: float) -> Array:
    """The covariance of the periods' averages of an Ornstein-Uhlenbeck process of variance 1."""

    def twice_integrated(first: Array, second: Array) -> Array:
        gap = np.abs(first[:, None] - second) / fades
        return np.asarray(np.expm1(-gap) + gap)

    across, length = twice_integrated(stop, start), (stop - start) / fades
    total = across + across.T - twice_integrated(start, start) - twice_integrated(stop, stop)
    return np.asarray(total / np.outer(length, length))


def _turning(start: Array, stop: Array) -> Array:
    """A Matérn 3/2 covariance: a level that keeps its direction for a while."""
    middle = (start + stop) / 2
    gap = np.abs(middle[:, None] - middle) / _TREND_LASTS
    year = 2 * (1 - (1 + 1 / _TREND_LASTS) * np.exp(-1 / _TREND_LASTS))
    return np.asarray((1 + gap) * np.exp(-gap) / year)


def _season(start: Array, stop: Array) -> Array:
    angle = np.pi * (start + stop)[:, None] * _HARMONICS
    size = np.sinc((stop - start)[:, None] * _HARMONICS) / _HARMONICS**1.5
    return np.hstack([size * np.cos(angle), size * np.sin(angle)])


def _accounts(has_season: bool) -> tuple[Array, Array]:
    """The spreads, and their chances. The first account is a steady fleet."""
    drifts = _of_either_kind(*spreads_about(0.2, 0.04, 12, _ABSENT))
    shocks = _of_either_kind(*spreads_about(0.15, 0.02, 11, _ABSENT))
    seasons = [(0, 1 / 2), (0.12, 1 / 4), (0.5, 1 / 4)] if has_season else [(0, 1)]
    each = list(product(drifts, shocks, seasons))
    spreads = np.array([(*drift[0], *shock[0], season[0]) for drift, shock, season in each])
    chances = np.array([drift[1] * shock[1] * season[1] for drift, shock, season in each])
    return spreads, np.r_[_STEADY, (1 - _STEADY) * chances[1:] / chances[1:].sum()]


def _of_either_kind(sizes: Array, chances: Array) -> list[tuple[tuple[float, float], float]]:
    found = [((0.0, 0.0), chances[0])]
    for size, chance in zip(sizes[1:], chances[1:], strict=True):
        found += [((size, 0.0), chance / 2), ((0.0, size), chance / 2)]
    return found
