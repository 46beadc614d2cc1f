"""A table of priors, one to a row, as the kernels read it."""

import math

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import (
    BETA,
    COUPLING,
    FAMILY,
    FIRST,
    FIXED,
    FLAT,
    IN_LOGS,
    LAPLACE,
    LOG_NORMAL,
    LOWER,
    NORMAL,
    SECOND,
    STUDENT,
    THIRD,
    UPPER,
)
from bayesmaint.samplers.compilation import compiled


def feasible_start(table: Array, guess: Array) -> Array:
    """The guess, on the sampling scale, moved to any fixed value and inside any bounds."""
    start = np.array(guess, dtype=float)
    for position, row in enumerate(table):
        value = np.exp(start[position]) if row[IN_LOGS] else start[position]
        if row[FAMILY] == FIXED:
            value = row[FIRST]
        elif not row[LOWER] < value < row[UPPER]:
            step = row[SECOND] / 2 if row[FAMILY] == NORMAL else np.inf
            step = min(step, (row[UPPER] - row[LOWER]) / 2)
            step = step if np.isfinite(step) else row[SECOND] / 2
            value = row[LOWER] + step if value <= row[LOWER] else row[UPPER] - step
        start[position] = np.log(value) if row[IN_LOGS] else value
    return start


@compiled
def log_prior_of(table: Array, position: int, sampled: float) -> float:
    """One prior's log density on the sampling scale, up to a constant."""
    family = table[position, FAMILY]
    if family == FIXED:
        return 0.0
    value, jacobian = sampled, 0.0
    if table[position, IN_LOGS]:
        if abs(sampled) > 600:
            return -math.inf
        value, jacobian = math.exp(sampled), sampled
    if not table[position, LOWER] <= value <= table[position, UPPER]:
        return -math.inf
    first, second, third = table[position, FIRST], table[position, SECOND], table[position, THIRD]
    if family == NORMAL:
        return jacobian - 0.5 * ((value - first) / second) ** 2
    if family == STUDENT:
        return jacobian - 0.5 * (third + 1) * math.log1p(((value - first) / second) ** 2 / third)
    if family == LAPLACE:
        return jacobian - abs(value - first) / second
    if family == FLAT:
        return jacobian
    log_value = sampled if table[position, IN_LOGS] else math.log(value)
    if family == BETA:
        return jacobian + (first - 1) * log_value + (second - 1) * math.log1p(-value)
    if family == LOG_NORMAL:
        return jacobian - log_value - 0.5 * ((log_value - first) / second) ** 2
    return jacobian + (first - 1) * log_value - second * (value if third > 0 else 1 / value)


@compiled
def log_prior(table: Array, sampled: Array) -> float:
    total = 0.0
    for position in range(len(sampled)):
        total += log_prior_of(table, position, sampled[position])
    return total + log_coupling(table, sampled, sampled)


@compiled
def _standard(table: Array, first: Array | tuple[float, ...], sampled: Array, row: int) -> float:
    value = sampled[row]
    if row < len(first):
        value = first[row]
    return float((value - table[row, FIRST]) / table[row, SECOND])


@compiled
def log_coupling(table: Array, first: Array | tuple[float, ...], sampled: Array) -> float:
    """What their correlations add to the priors. `first` stands in for the start of the vector."""
    total = 0.0
    for row in range(table.shape[1] - COUPLING):
        for column in range(table.shape[1] - COUPLING):
            term = table[row, COUPLING + column]
            if term != 0:
                term *= _standard(table, first, sampled, row)
                total -= 0.5 * term * _standard(table, first, sampled, column)
    return total


@compiled
def log_depth_at(log_depth: float, shape: float) -> float:
    """A Weibull's log cumulative hazard at the age that its prior describes, perhaps the mean."""
    return log_depth if log_depth < math.inf else shape * math.lgamma(1 + 1 / shape)
