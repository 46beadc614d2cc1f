"""A fit's curve, averaged over units."""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.lives.steps import Steps

_ROWS = 100


def average_curve(fit: Fit, rows: Rows | None, times: Array, *, cumulative: bool) -> Array:
    """Draws of the expected failures or reliability, averaged over rows: by default, the data's."""
    if rows is None and cumulative and fit.is_repairable:
        return (_observed_histories if fit.follows_units else _observed_mix)(fit, times)
    if rows is None and isinstance(fit.data_rows().state, Steps):
        hazard = _observed_histories(fit, times)
        return hazard if cumulative else np.exp(-hazard)
    weights = fit.records.curve_weights if rows is None else np.ones(len(rows))
    distinct, inverse = (fit.data_rows() if rows is None else rows).distinct()
    shares: Array = np.bincount(inverse, weights)
    if len(shares) > _ROWS:
        marks = (np.arange(_ROWS) + 0.5) * shares.sum() / _ROWS
        shares = np.bincount(np.searchsorted(np.cumsum(shares), marks))
    total = np.zeros((fit.n_draws, len(times)))
    for row in np.flatnonzero(shares).tolist():
        curves = fit.curves(distinct.take([row]))
        total += shares[row] * (curves.expected_failures if cumulative else curves.survival)(times)
    return total / shares.sum()


def _observed_histories(fit: Fit, times: Array) -> Array:
    """Expected failures by each time, where the rate of each unit seen depends on its own past."""
    (start, stop), rows = fit.records.spans, fit.data_rows()
    sample = np.sort(fit.rng(17).permutation(len(rows))[:2000])
    start, stop, curves = start[sample], stop[sample], fit.curves(rows.take(sample), paths=False)
    spent = [curves.cumulative_hazard(np.clip(one, start, stop)).sum(axis=1) for one in times]
    watched = np.diff(np.clip(times[:, None], start, stop).sum(axis=1)) / np.diff(times)
    rises = np.diff(spent, axis=0).T / np.maximum(watched, 1)
    return np.hstack([np.zeros((fit.n_draws, 1)), np.cumsum(rises, axis=1)])


def _observed_mix(fit: Fit, times: Array) -> Array:
    """Expected failures by each time, at the mean rate of the units then under observation."""
    (start, stop), rows = fit.records.spans, fit.data_rows()
    sample = np.arange(len(rows))[:: len(rows) // 5000 + 1]
    seen = np.minimum(stop[sample, None], times[1:])
    seen = np.maximum(seen - np.maximum(start[sample, None], times[:-1]), 0)
    # Where no unit is observed, the whole fleet's mix stands in.
    seen = np.where(seen.any(axis=0), seen, 1)
    first = rows.take([0])
    relative = np.exp(fit.log_risk(rows.take(sample)) - fit.log_risk(first))
    mix = np.broadcast_to(relative, (fit.n_draws, len(sample))) @ (seen / seen.sum(axis=0))
    rises = np.diff(fit.curves(first).expected_failures(times), axis=1) * mix
    return np.hstack([np.zeros((fit.n_draws, 1)), np.cumsum(rises, axis=1)])
