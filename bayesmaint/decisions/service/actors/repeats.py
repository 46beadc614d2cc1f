"""Failures that only repeat the one before, and so say less of a unit than fresh ones do."""

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.service.actors.exposure import Exposure
from bayesmaint.decisions.service.actors.grouping import Grouping

_SPANS = (0.003, 0.01, 0.03, 0.1)  # of a repeat's wait, as shares of the time between failures
_CLEAR_GAIN = 6  # in log-likelihood
_ROUNDS = 15


def failure_weights(exposure: Exposure, grouping: Grouping) -> Array:
    """About 1 on average. A row whose failures always repeat is not excused by that."""
    fresh = _fresh_chances(exposure, grouping)
    if fresh is None:
        return np.ones(len(grouping.cell))
    like, row = grouping.like[grouping.cell], grouping.row[grouping.cell]
    weights = fresh / pd.Series(fresh).groupby(like).transform("mean").to_numpy()
    weights /= credible_means(weights, row, len(grouping.labels))[row]
    return np.asarray(weights / pd.Series(weights).groupby(like).transform("mean").to_numpy())


def credible_means(ratios: Array, row: Array, size: int) -> Array:
    """Each row's mean of ratios that average 1, drawn towards 1 by Bühlmann's credibility."""
    by_row = pd.Series(ratios).groupby(row)
    count, mean = by_row.count(), by_row.mean()
    if len(count) < 2 or count.max() < 2:
        return np.ones(size)
    within = ((ratios - by_row.transform("mean")) ** 2).sum() / (count - 1).sum()
    between = (count * (mean - 1) ** 2).sum() - (len(count) - 1) * within
    between = max(between, 0) / (count.sum() - (count**2).sum() / count.sum())
    trust = count * between / (count * between + within + 1e-300)
    return np.asarray((1 + trust * (mean - 1)).reindex(range(size), fill_value=1))


def _fresh_chances(exposure: Exposure, grouping: Grouping) -> Array | None:
    """By EM, where each failure adds a fading hazard until the next. None if that hardly shows."""
    cell, running = grouping.cell, exposure.running[grouping.position]
    times = pd.Series(exposure.time).groupby(cell)
    since = times.diff().fillna(np.inf).abs().to_numpy()
    until = (times.shift(-1).fillna(pd.Series(running[cell])) - exposure.time).clip(0).to_numpy()
    of_like = np.bincount(grouping.like, running).clip(1e-300)

    def own_rates(fresh: Array) -> Array:
        usual = (np.bincount(grouping.like[cell], fresh, len(of_like)) / of_like)[grouping.like]
        return np.asarray(
            (np.bincount(cell, fresh, len(running)) + 1) * usual / (running * usual + 1)
        )

    rates = own_rates(np.ones(len(cell)))
    needed, best = np.log(rates[cell]).sum() - rates @ running + _CLEAR_GAIN, None
    for span in np.array(_SPANS) / np.median(rates[cell]):
        fading, chances = np.exp(-since / span) / span, -np.expm1(-until / span).sum()
        fresh = np.where(since < span, 0.5, 1)
        for _ in range(_ROUNDS):
            rates, strength = own_rates(fresh), (1 - fresh).sum() / max(chances, 1e-300)
            hazard = rates[cell] + strength * fading
            fresh = rates[cell] / hazard
        if (fit := np.log(hazard).sum() - rates @ running - strength * chances) > needed:
            needed, best = fit, fresh
    return best
