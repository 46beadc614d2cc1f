"""Which rows of the data ran under conditions like a given unit's."""

import numpy as np

from bayesmaint.base.arrays import Array

_NEAREST_SHARE, _FEWEST_ROWS = 1 / 3, 10


def rows_alike(matrix: Array, wanted: Array) -> Array:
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
