"""Where the pooled Weibull's sweeps keep their numbers.

They are in a few wide arrays, since a compiled call pays for each array that it is handed. Here a
group's "scale" is the age at which its cumulative hazard reaches exp(`log_anchor`).
"""

from typing import NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.power_law import PowerLawData

# The point.
SHAPE, SCALE, SHAPE_SPREAD, SCALE_SPREAD, TREND, DEPTH, NO_WEAR, EFFECTS = range(8)

# A group's numbers. The first two, SHAPE and SCALE, are its own log shape and log scale.
WEARS = 2  # whether its shape comes from the learned population
# At its present shape, within the bounds, and the present effects:
LOG_SHAPE, OWN_SHAPE, INVERSE_SHAPE, EXPOSURE, SIZE, FIXED_TERMS = range(3, 9)
# What a move holds:
OFFSET, LEVEL, NO_WEAR_FIT = range(9, 12)
# Of its data:
FIRST, END, FAILURES, WINDOWED, IS_LATE, FAILED_LOG_TIME, WATCH, WATCH_VARIANCE = range(12, 20)
# The shape at which its log exposure was expanded, or 0, and that series' five coefficients.
EXPANDED_SHAPE, SERIES = 20, 21

# A group's lines of one number for each effect. The last ones are the series' second derivatives.
FAILED_TERMS, RISKS_AT, EXPANDED_AT, SLOPES, CROSS_SLOPES, CURVATURES = range(6)

# The rows' lines. The covariates come last.
WEIGHT, LOG_START, LOG_STOP, LOG_UPPER, IN_WINDOW, LOG_RISK, WINDOW, COVARIATES = range(8)


class Watch(NamedTuple):
    """Each group's centred log watch time, which has a variance where it is unknown."""

    mean: Array
    variance: Array


class Groups(NamedTuple):
    numbers: Array
    effects: Array
    rows: Array
    log_unit: float
    log_anchor: float
    log_depth: float  # at which the point's scale is stated

    @classmethod
    def of(cls, data: PowerLawData, group: Array, watch: Watch, log_anchor: float) -> Self:
        """The rows must be sorted by group."""
        size, width = len(watch.mean), data.matrix.shape[1]
        numbers, effects = np.zeros((size, SERIES + 5)), np.zeros((size, CURVATURES + width, width))
        bounds = np.searchsorted(group, np.arange(size + 1))
        numbers[:, FIRST], numbers[:, END] = bounds[:-1], bounds[1:]
        numbers[:, WATCH], numbers[:, WATCH_VARIANCE] = watch
        summed = {
            FAILURES: data.exact,
            WINDOWED: data.windowed,
            IS_LATE: np.isfinite(data.log_start),
            FAILED_LOG_TIME: data.exact * np.where(data.exact > 0, data.log_stop, 0),
        }
        for column, values in summed.items():
            numbers[:, column] = np.bincount(group, values, size)
        for term, values in enumerate(data.matrix.T):
            effects[:, FAILED_TERMS, term] = np.bincount(group, data.exact * values, size)
        lines = [data.weight, data.log_start, data.log_stop, data.log_upper, data.windowed]
        rows = np.vstack([*lines, np.zeros((2, len(group))), data.matrix.T]).copy("C")
        return cls(numbers, effects, rows, data.log_unit, log_anchor, data.log_depth)
