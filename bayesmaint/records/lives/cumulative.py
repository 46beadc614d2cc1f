"""A warranty chart whose cells are running totals."""

from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from bayesmaint.base.arrays import Array
from bayesmaint.tables.table import Table

_CORRECTED = 0.03  # the share of a running total's steps that may go down, by a slip
_FEWEST_STEPS, _FEW_STEPS = 5, 12


def own_returns(table: Table, names: list[Any], totals: Array) -> Array:
    """Each period's returns, from running totals. A blank stays one, and adds nothing."""
    returns = totals - _before(np.nan_to_num(totals))
    for name, column in zip(names, returns.T, strict=True):
        rule = "a running total cannot fall"
        table.check(column < 0, name, rule, "Correct it, or leave out `cumulative=`")
    return returns


def _before(totals: Array) -> Array:
    return np.pad(np.maximum.accumulate(totals, axis=1), ((0, 0), (1, 0)))[:, :-1]


def looks_cumulative(cells: Array, ages: Array) -> bool:
    """Wear makes rows rise too, but with each cell's own noise, which a running total lacks."""
    is_live = (ages >= 1) & (ages <= ages[np.isfinite(cells)].max())
    counts = np.nan_to_num(cells) * is_live
    before = _before(counts)
    is_step = is_live & (before > 0)
    if is_step.sum() < _FEWEST_STEPS or (counts < before)[is_step].mean() > _CORRECTED:
        return False
    is_live &= counts.any(axis=1, keepdims=True)
    as_totals, as_given = (
        _log_likelihood(one[is_live], np.nonzero(is_live)[0], ages[is_live])
        for one in (np.maximum(counts - before, 0), counts)
    )
    # In a small chart, chance alone can make every row rise.
    return as_totals - as_given > (0.5 if is_step.sum() < _FEW_STEPS else 0)


def _log_likelihood(counts: Array, row: Array, age: Array) -> float:
    """Of Poisson counts with a rate for each shipment and each age, and any extra scatter."""
    mean = np.ones(len(counts))
    for margin in (age, row) * 20:
        mean *= (np.bincount(margin, counts) / np.maximum(np.bincount(margin, mean), 1e-300))[
            margin
        ]
    free = len(counts) - len(np.unique(row)) - len(np.unique(age)) + 1
    if free < 1:
        return 0.0
    deviance = 2 * (xlogy(counts, counts) - xlogy(counts, mean)).sum()
    scatter = max(deviance / free, 1)
    # Only the cells that the rates do not use up are evidence.
    at_best = (xlogy(counts, counts) - counts - gammaln(counts + 1)).mean() * free
    return float(at_best - deviance / (2 * scatter) - free / 2 * np.log(scatter))
