"""The move between the two kinds of group: those that wear, and those that do not."""

import math

from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import allocating, compiled
from bayesmaint.samplers.grouped.layout import (
    FAILURES,
    LEVEL,
    NO_WEAR,
    NO_WEAR_FIT,
    OFFSET,
    SHAPE,
    WEARS,
    Groups,
)
from bayesmaint.samplers.grouped.state import (
    Pool,
    level_of,
    log_pooling,
    offset_of,
    pool_of,
    population,
    refit,
)
from bayesmaint.samplers.moves import begin_slice, settle_slice
from bayesmaint.samplers.prior_table import log_prior_of

_MANY_FAILURES = 50


@compiled
def _make(
    wears: bool, group: int, keep_shape: bool, point: Array, pool: Pool, groups: Groups
) -> float:
    """Give a group this kind, and return its log density."""
    numbers = groups.numbers
    numbers[group, WEARS] = wears
    mean, spread = population(SHAPE, group, pool, numbers)
    # With so many failures a jump never succeeds, and would cost a pass over the rows.
    if keep_shape or numbers[group, FAILURES] > _MANY_FAILURES:
        return log_pooling(SHAPE, group, pool, numbers) - math.log(spread)
    numbers[group, SHAPE] = mean + spread * numbers[group, OFFSET]
    return refit(group, numbers[group, LEVEL], point, pool, groups)


@compiled
def _share_density(share: float, numbers: Array, priors: Array) -> float:
    if not 0 < share < 1:
        return -math.inf
    total, product = log_prior_of(priors, NO_WEAR, share), 1.0
    for fit in numbers[:, NO_WEAR_FIT]:
        product *= share * fit + (1 - share) * (1 - fit)
        if product < 1e-100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@allocating
def move_kinds(
    rng: Generator, keep_shape: bool, point: Array, groups: Groups, priors: Array
) -> None:
    """Move the share that does not wear with the kinds summed out, and then draw the kinds.

    Each group keeps its shape, which suits one with many failures, or else its offset within its
    kind, which lets one with few jump between the two.
    """
    numbers, pool = groups.numbers, pool_of(point, groups)
    for group in range(len(numbers)):
        numbers[group, OFFSET] = offset_of(SHAPE, group, pool, numbers)
        numbers[group, LEVEL] = level_of(group, not keep_shape and rng.random() < 0.7, groups)
        wears = numbers[group, WEARS] > 0
        gain = _make(not wears, group, keep_shape, point, pool, groups)
        gain -= _make(wears, group, keep_shape, point, pool, groups)
        gain = -math.inf if math.isnan(gain) else gain
        numbers[group, NO_WEAR_FIT] = 1 / (1 + math.exp(-gain if wears else gain))
    if priors[NO_WEAR, FAMILY] != FIXED:
        move = begin_slice(
            rng, point[NO_WEAR], _share_density(point[NO_WEAR], numbers, priors), 1.0
        )
        while not settle_slice(rng, move, _share_density(move[0], numbers, priors)):
            pass
        point[NO_WEAR] = move[0]
    for group in range(len(numbers)):
        without = point[NO_WEAR] * numbers[group, NO_WEAR_FIT]
        total = without + (1 - point[NO_WEAR]) * (1 - numbers[group, NO_WEAR_FIT])
        wears = rng.random() * total >= without
        if wears != (numbers[group, WEARS] > 0):
            _make(wears, group, keep_shape, point, pool, groups)
