"""A group's cumulative hazard at a rate of 1, summed over its rows, or from a series in its place.

The series makes a large group as cheap as a small one. The kernel corrects each draw for
it, so it affects speed and never the target.
"""

import math

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.grouped import layout as at
from bayesmaint.samplers.grouped.layout import Groups
from bayesmaint.samplers.vector_math import add_multiple, weighted_exponentials

FEWEST_ROWS, FEWEST_FAILURES = 64, 5
# Further from where a series was made, the rows are summed.
_SHAPE_REACH, _RISK_VARIANCE_REACH = 0.2, 0.02


@compiled
def _set_risks(group: int, point: Array, groups: Groups, first: int, end: int) -> None:
    is_stale, width = False, len(point) - at.EFFECTS
    for term in range(width):
        is_stale |= groups.effects[group, at.RISKS_AT, term] != point[at.EFFECTS + term]
        groups.effects[group, at.RISKS_AT, term] = point[at.EFFECTS + term]
    if is_stale:
        risks = groups.rows[at.LOG_RISK, first:end]
        for row in range(len(risks)):
            risks[row] = 0.0
        for term in range(width):
            values = groups.rows[at.COVARIATES + term, first:end]
            add_multiple(risks, point[at.EFFECTS + term], values)


@compiled
def summed_exposure(group: int, point: Array, groups: Groups) -> float:
    numbers, rows = groups.numbers, groups.rows
    first, end = int(numbers[group, at.FIRST]), int(numbers[group, at.END])
    _set_risks(group, point, groups, first, end)
    weight, risks = rows[at.WEIGHT, first:end], rows[at.LOG_RISK, first:end]
    shape, total = numbers[group, at.OWN_SHAPE], 0.0
    for line in range(at.LOG_START if numbers[group, at.IS_LATE] else at.LOG_STOP, at.LOG_STOP + 1):
        total = weighted_exponentials(weight, risks, shape, rows[line, first:end]) - total
    return total


@compiled
def set_windows(group: int, groups: Groups) -> float:
    """Each interval-censored row's hazard, once the risks are set. Returns their total."""
    numbers, rows, total = groups.numbers, groups.rows, 0.0
    shape = numbers[group, at.OWN_SHAPE]
    for row in range(int(numbers[group, at.FIRST]), int(numbers[group, at.END])):
        if rows[at.IN_WINDOW, row]:
            risk = rows[at.LOG_RISK, row]
            hazard = math.exp(shape * rows[at.LOG_UPPER, row] + risk)
            rows[at.WINDOW, row] = hazard - math.exp(shape * rows[at.LOG_STOP, row] + risk)
            total += rows[at.IN_WINDOW, row] * rows[at.WINDOW, row]
    return total


@compiled
def exposure(group: int, point: Array, groups: Groups) -> float:
    numbers, effects = groups.numbers, groups.effects
    if numbers[group, at.EXPANDED_SHAPE]:
        step = numbers[group, at.OWN_SHAPE] / numbers[group, at.EXPANDED_SHAPE] - 1
        total, variance = 0.0, 0.0
        for power in range(4, -1, -1):
            total = total * step + numbers[group, at.SERIES + power]
        for term in range(effects.shape[2]):
            moved = point[at.EFFECTS + term] - effects[group, at.EXPANDED_AT, term]
            slope = effects[group, at.SLOPES, term] + step * effects[group, at.CROSS_SLOPES, term]
            total += moved * slope
            for other in range(effects.shape[2]):
                too = point[at.EFFECTS + other] - effects[group, at.EXPANDED_AT, other]
                variance += moved * too * effects[group, at.CURVATURES + term, other]
        if abs(step) < _SHAPE_REACH and abs(variance) < _RISK_VARIANCE_REACH:
            return math.exp(total + variance / 2)
    return summed_exposure(group, point, groups)


@entry_point
def expand(point: Array, groups: Groups) -> None:
    """Make each large group's series, at its present shape and the present effects.

    The log exposure's derivatives are the cumulants of the rows' terms, weighted by their hazards.
    """
    numbers, effects, rows = groups.numbers, groups.effects, groups.rows
    width = effects.shape[2]
    for group in range(len(numbers)):
        first, end = int(numbers[group, at.FIRST]), int(numbers[group, at.END])
        failures, shape = numbers[group, at.FAILURES], numbers[group, at.OWN_SHAPE]
        numbers[group, at.EXPANDED_SHAPE] = 0.0
        if end - first < FEWEST_ROWS or failures < FEWEST_FAILURES or numbers[group, at.WINDOWED]:
            continue
        _set_risks(group, point, groups, first, end)
        centre = shape * numbers[group, at.FAILED_LOG_TIME] / failures
        powers, mixed = np.zeros(5), np.zeros((2 + width, width))
        for row in range(first, end):
            for line in range(at.LOG_START, at.LOG_STOP + 1):
                if rows[line, row] == -math.inf:
                    continue
                age = shape * rows[line, row] - centre
                weight = rows[at.WEIGHT, row] * math.exp(age + rows[at.LOG_RISK, row])
                weight = -weight if line == at.LOG_START else weight
                for term in range(width):
                    own = weight * rows[at.COVARIATES + term, row]
                    mixed[0, term] += own
                    mixed[1, term] += own * age
                    for other in range(width):
                        mixed[2 + term, other] += own * rows[at.COVARIATES + other, row]
                for power in range(5):
                    powers[power] += weight
                    weight *= age
        total = powers[0]
        if not 1e-200 < total < 1e200:
            continue
        mean, second, third = powers[1] / total, powers[2] / total, powers[3] / total
        variance = second - mean**2
        fourth = powers[4] / total - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        numbers[group, at.EXPANDED_SHAPE] = shape
        numbers[group, at.SERIES] = math.log(total) + centre
        numbers[group, at.SERIES + 1] = mean + centre
        numbers[group, at.SERIES + 2] = variance / 2
        numbers[group, at.SERIES + 3] = (third - 3 * mean * second + 2 * mean**3) / 6
        numbers[group, at.SERIES + 4] = (fourth - 3 * variance**2) / 24
        for term in range(width):
            slope = mixed[0, term] / total
            effects[group, at.EXPANDED_AT, term] = point[at.EFFECTS + term]
            effects[group, at.SLOPES, term] = slope
            effects[group, at.CROSS_SLOPES, term] = mixed[1, term] / total - slope * mean
            for other in range(width):
                product = mixed[2 + term, other] - slope * mixed[0, other]
                effects[group, at.CURVATURES + term, other] = product / total
