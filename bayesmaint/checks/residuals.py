"""Each row's cumulative hazard under a fit, which is exponential wherever the fit is right."""

from typing import NamedTuple

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.fits.fit import Fit
from bayesmaint.records.lives.lifetimes import Lifetimes

_WORK, _DRAWS = 40_000, (5, 100)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Residuals(NamedTuple):
    """A failure between inspections is spread over several entries, as the fit would have it."""

    row: Array  # among the positions asked for
    units: Array
    failed: Array
    start: Array
    stop: Array

    @property
    def expected(self) -> Array:
        return self.units * (self.stop - self.start)


def expected_by(fit: Fit, positions: Array, *ages: Array) -> Array:
    """The median over draws of each row's expected failures, by each of its ages."""
    few = fit.thinned(int(np.clip(_WORK // len(positions), *_DRAWS)))
    rows = fit.data_rows(known=fit.has_frailty).take(positions)
    found = np.zeros((len(ages), len(positions)))
    for part in chunks(len(rows), few.n_draws):
        curves = few.curves(rows.take(part), paths=False)
        total = curves.expected_failures if fit.is_repairable else curves.cumulative_hazard
        for own, age in zip(found, ages, strict=True):
            if age[part].any():
                own[part] = np.median(np.minimum(total(age[part]), 1e6), axis=0)
    return found


def residuals_of(fit: Fit, lives: Lifetimes, positions: Array) -> Residuals:
    """`lives` are the fit's own, at those positions."""
    between, row = lives.interval, np.arange(len(lives))
    ages = lives.entry, lives.lower, np.where(between, lives.upper, 0)
    start, stop, upper = expected_by(fit, positions, *ages)
    window = -np.expm1(-np.clip(upper - stop, 0, 30)[between, None])
    within = stop[between, None] - np.log1p(-window * (_NODES + 1) / 2)
    row = np.r_[row[~between], np.repeat(row[between], len(_NODES))]
    units = np.r_[lives.count[~between], np.outer(lives.count[between], _WEIGHTS / 2).ravel()]
    stop = np.maximum(np.r_[stop[~between], within.ravel()], start[row])
    return Residuals(row, units, lives.failed[row], start[row], stop)
