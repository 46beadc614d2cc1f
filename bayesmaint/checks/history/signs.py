"""The tests for lives that differ: by a step in time, by position, or along a measure."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, kl_div, ndtr

from bayesmaint.base.arrays import Array
from bayesmaint.checks.history.ranks import Ranked, bands

# Large records show differences that are real, and too small to change a plan.
_LEAST_RATIO, _LEAST_RATIO_OF_POSITIONS = 1.3, 2
_SHORTEST_SIDE = 0.03  # of a step, as a share of the expected failures
_FEWEST_IN_A_POSITION, _LOG_ODDS_TO_NAME = 2, 1


class Sign(NamedTuple):
    p_value: float
    split: Array  # classes of lives, within which this difference is gone


def step(lives: Ranked, day: Array, level: float) -> Sign | None:
    """The likeliest day from which lives differ. `split` is true from then on."""
    days, which = np.unique(day, return_inverse=True)
    seen, expected = (np.bincount(which, one).cumsum() for one in (lives.failures, lives.expected))
    total = seen[-1]
    cuts = np.flatnonzero(np.abs(expected / total - 0.5) < 0.5 - _SHORTEST_SIDE)
    if not len(cuts):
        return None
    seen, expected = seen[cuts], expected[cuts]
    deviance = 2 * (kl_div(seen, expected) + kl_div(total - seen, total - expected))
    z = np.sqrt(max(deviance.max(), 1))
    # The chance of so high a peak at any cut (Miller and Siegmund 1982).
    width = 2 * np.log(1 / _SHORTEST_SIDE - 1)
    anywhere = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * ((z - 1 / z) * width + 4 / z)
    if (p_value := min(anywhere, 2 * len(cuts) * ndtr(-z))) > level:
        return None
    cut = cuts[deviance.argmax()]
    for _ in range(2):
        ratio, evidence = lives.evidence(which > cut)
        cut = cuts[np.bincount(which, evidence, len(days)).cumsum()[cuts].argmin()]
    return Sign(p_value, which > cut) if max(ratio, 1 / ratio) > _LEAST_RATIO else None


def worst_positions(lives: Ranked, position: Array, level: float) -> Sign | None:
    """`split` is true for the lives of positions that fail sooner than the rest."""
    which = np.unique(position, return_inverse=True)[1]
    seen, expected = (np.bincount(which, one) for one in (lives.failures, lives.expected))
    size, total = len(seen), seen.sum()
    if size < 2:
        return None
    own = betainc(np.maximum(seen, 1), total - seen + 1, np.minimum(expected / total, 1))
    own[seen < _FEWEST_IN_A_POSITION] = 1
    # Several bad positions hide each other, so the worst one, two and so on are tested together.
    order, number = np.argsort(own), np.arange(1, size // 2 + 1)
    together = betainc(number, size - number + 1, own[order[: len(number)]]) * number * (number + 1)
    if (p_value := together.min()) > level:
        return None
    is_bad = np.isin(np.arange(size), order[: together.argmin() + 1])
    for _ in range(3):
        ratio, evidence = lives.evidence(is_bad[which])
        log_odds = np.bincount(which, evidence) + np.log(is_bad.sum() / (~is_bad).sum())
        is_bad = (log_odds > _LOG_ODDS_TO_NAME) & (seen >= _FEWEST_IN_A_POSITION)
        if ratio < _LEAST_RATIO_OF_POSITIONS or is_bad.all() or not is_bad.any():
            return None
    return Sign(p_value, is_bad[which])


def rise(lives: Ranked, measure: Array, level: float) -> Sign | None:
    """Whether the hazard grows with a measure that was known when each life began."""
    total, span = lives.failures.sum(), np.ptp(measure)
    if not span or not total:
        return None
    # Measured from the failures' mean, the log-likelihood ratio is -total log(mean weight).
    centred, share = (measure - lives.failures @ measure / total) / span, lives.expected / total
    slope, weights = 0.0, share
    for _ in range(20):
        mean = weights @ centred / weights.sum()
        change = -mean / max(weights @ (centred - mean) ** 2 / weights.sum(), 1e-9)
        slope += min(max(change, -1), 1)
        weights = share * np.exp(slope * centred)
        if slope <= 0 or abs(change) < 0.05:
            break
    if slope < np.log(_LEAST_RATIO):
        return None
    p_value = ndtr(-np.sqrt(max(-2 * total * np.log(weights.sum()), 0)))
    if p_value > level:
        return None
    return Sign(p_value, bands(measure, 4) + (measure > measure.min()))
