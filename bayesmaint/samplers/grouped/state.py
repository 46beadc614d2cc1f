"""One group's density in the pooled Weibull."""

import math

from bayesmaint.base.arrays import Array
from bayesmaint.priors.defaults import HIGHEST_SHAPE, LOWEST_SHAPE, NO_WEAR_SHAPE, NO_WEAR_SPREAD
from bayesmaint.samplers.compilation import compiled, inlined
from bayesmaint.samplers.grouped import layout as at
from bayesmaint.samplers.grouped.exposure import exposure, set_windows, summed_exposure
from bayesmaint.samplers.grouped.layout import SCALE, SHAPE, Groups
from bayesmaint.samplers.prior_table import log_depth_at

# The mean and spread of log shapes; a log scale's mean as a + b / shape + c watch; and its spread.
type Pool = tuple[float, float, float, float, float, float]


@compiled
def to_pooling_depth(log_shape: float, point: Array, groups: Groups) -> float:
    """The log ratio of the typical life there, to the one that the point holds."""
    stated = log_depth_at(groups.log_depth, math.exp(log_shape))
    return float((point[at.DEPTH] - stated) * math.exp(-log_shape))


@compiled
def pool_of(point: Array, groups: Groups) -> Pool:
    # From the point's depth to that of pooling at the typical shape, and on to the group's own.
    typical = point[SCALE] + to_pooling_depth(point[SHAPE], point, groups)
    shapes, scales = math.exp(point[at.SHAPE_SPREAD]), math.exp(point[at.SCALE_SPREAD])
    gap = groups.log_anchor - point[at.DEPTH]
    return point[SHAPE], shapes, typical, gap, point[at.TREND], scales


@inlined
def population(which: int, group: int, pool: Pool, numbers: Array) -> tuple[float, float]:
    """The prior mean and standard deviation of a group's log shape or log scale."""
    log_shape, shape_spread, typical, gap, trend, spread = pool
    if which == SHAPE:
        if numbers[group, at.WEARS]:
            return log_shape, shape_spread
        return math.log(NO_WEAR_SHAPE), NO_WEAR_SPREAD
    if trend:
        spread = math.sqrt(spread**2 + trend**2 * numbers[group, at.WATCH_VARIANCE])
    return typical + gap * numbers[group, at.INVERSE_SHAPE] + trend * numbers[
        group, at.WATCH
    ], spread


@inlined
def offset_of(which: int, group: int, pool: Pool, numbers: Array) -> float:
    mean, spread = population(which, group, pool, numbers)
    return float((numbers[group, which] - mean) / spread)


@inlined
def log_pooling(which: int, group: int, pool: Pool, numbers: Array) -> float:
    return float(-0.5 * offset_of(which, group, pool, numbers) ** 2)


@compiled
def summarize(group: int, point: Array, groups: Groups) -> None:
    numbers = groups.numbers
    log_shape = min(max(numbers[group, SHAPE], math.log(LOWEST_SHAPE)), math.log(HIGHEST_SHAPE))
    shape = math.exp(log_shape)
    numbers[group, at.LOG_SHAPE], numbers[group, at.OWN_SHAPE] = log_shape, shape
    numbers[group, at.INVERSE_SHAPE] = 1 / shape
    terms = numbers[group, at.FAILURES] * log_shape + shape * numbers[group, at.FAILED_LOG_TIME]
    for term in range(len(point) - at.EFFECTS):
        terms += groups.effects[group, at.FAILED_TERMS, term] * point[at.EFFECTS + term]
    numbers[group, at.FIXED_TERMS] = terms
    numbers[group, at.EXPOSURE] = exposure(group, point, groups)
    in_windows = set_windows(group, groups) if numbers[group, at.WINDOWED] else 0.0
    numbers[group, at.SIZE] = numbers[group, at.EXPOSURE] + 0.5 * in_windows + 1e-300


@inlined
def _log_rate(group: int, groups: Groups) -> float:
    shape, log_scale = groups.numbers[group, at.OWN_SHAPE], groups.numbers[group, SCALE]
    return float(groups.log_anchor + shape * (groups.log_unit - log_scale))


@compiled
def _in_windows(group: int, rate: float, groups: Groups) -> float:
    rows, total = groups.rows, 0.0
    for row in range(int(groups.numbers[group, at.FIRST]), int(groups.numbers[group, at.END])):
        if rows[at.IN_WINDOW, row]:
            total += rows[at.IN_WINDOW, row] * math.log(-math.expm1(-rate * rows[at.WINDOW, row]))
    return total


@inlined
def log_likelihood(group: int, groups: Groups) -> float:
    numbers, log_rate = groups.numbers, _log_rate(group, groups)
    rate = math.exp(log_rate)
    total = numbers[group, at.FIXED_TERMS] + numbers[group, at.FAILURES] * log_rate
    if numbers[group, at.WINDOWED]:
        total += _in_windows(group, rate, groups)
    return float(total - rate * numbers[group, at.EXPOSURE])


@compiled
def refit(group: int, level: float, point: Array, pool: Pool, groups: Groups) -> float:
    """A group's density after its shape or the effects moved. A `level` that is not NaN is held."""
    summarize(group, point, groups)
    numbers, total = groups.numbers, 0.0
    if not math.isnan(level):
        total = -numbers[group, at.LOG_SHAPE]
        excess = groups.log_anchor + math.log(numbers[group, at.SIZE]) - level
        numbers[group, SCALE] = groups.log_unit + excess * numbers[group, at.INVERSE_SHAPE]
    return float(total + log_likelihood(group, groups) + log_pooling(SCALE, group, pool, numbers))


@inlined
def unmoved(group: int, by_level: bool, pool: Pool, groups: Groups) -> float:
    """What `refit` gives for the group as it is."""
    total = log_likelihood(group, groups) + log_pooling(SCALE, group, pool, groups.numbers)
    return float(total - by_level * groups.numbers[group, at.LOG_SHAPE])


@inlined
def level_of(group: int, by_level: bool, groups: Groups) -> float:
    if not by_level:
        return math.nan
    return float(_log_rate(group, groups) + math.log(groups.numbers[group, at.SIZE]))


@compiled
def series_error(point: Array, groups: Groups) -> float:
    """The log-likelihood, less what the groups' series make it."""
    total = 0.0
    for group in range(len(groups.numbers)):
        if groups.numbers[group, at.EXPANDED_SHAPE]:
            excess = groups.numbers[group, at.EXPOSURE] - summed_exposure(group, point, groups)
            total += math.exp(_log_rate(group, groups)) * excess
    return total
