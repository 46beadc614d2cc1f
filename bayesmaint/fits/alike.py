"""The ages reached under conditions like a plan's. Light duty cannot vouch for heavy."""

from dataclasses import replace

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.failures import of_failures

_NEAREST_SHARE, _FEWEST_ROWS = 1 / 3, 10


def ages_seen_alike(fit: Fit, rows: Rows) -> AgesSeen:
    seen = fit.ages_seen(rows)
    if np.isinf(seen.reached) or not rows.matrix.shape[1]:
        return seen
    records, matrix, each = of_failures(fit.records), fit.data_rows().matrix, []
    distinct = rows.as_new().distinct()[0]
    for wanted, group in zip(distinct.matrix, distinct.group, strict=True):
        own = fit.rows_of_group(group) if group >= 0 else np.arange(len(matrix))
        each.append(records.take(own[_rows_alike(matrix[own], wanted)]).ages_seen())
    alike = AgesSeen.in_all(each)
    # Without routine replacement, a harsh condition's lives are short only because they end.
    horizon = alike.horizon if alike.is_cut_short else seen.horizon
    return replace(seen, horizon=horizon, reached=alike.reached)


def _rows_alike(matrix: Array, wanted: Array) -> Array:
    """Those in its own categories, and of them the third that are nearest in any numbers."""
    low, high = matrix.min(axis=0), matrix.max(axis=0)
    is_category = ((matrix == low) | (matrix == high)).all(axis=0)
    gaps = (matrix - wanted) / np.where(high > low, high - low, 1)
    # A setting that was never tried takes the nearest that was.
    unlike = np.abs(gaps[:, is_category]).sum(axis=1)
    rows = np.flatnonzero(unlike <= unlike.min() + 1e-9)
    distance = (gaps[rows][:, ~is_category] ** 2).sum(axis=1)
    kept = min(max(int(_NEAREST_SHARE * len(rows)), _FEWEST_ROWS), len(rows))
    return rows[distance <= np.partition(distance, kept - 1)[kept - 1] + 1e-12]
