"""Whether 19/09/30 or 19-Sep-30 begins with its year."""

import time

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array


def is_future(seconds: Array | float) -> Array:
    return np.asarray(seconds) > time.time() + 2 * 86_400


def shows_year_first(by_year: Array, otherwise: Array) -> bool:
    """Whether the first numbers are a few years in a row, and the last ones fill a month.

    Read the other way, such dates crowd into a few days of each month and run into the future.
    """
    if not np.isfinite(by_year).all() or is_future(by_year).any() or not is_future(otherwise).any():
        return False
    stamps = pd.DatetimeIndex(by_year.astype(np.int64).astype("M8[s]"))
    years, days = stamps.year.unique(), stamps.day.unique()
    span = years.max() - years.min() + 1
    return bool(len(days) >= 10 and days.max() >= 28 and span <= 0.75 * len(days))
