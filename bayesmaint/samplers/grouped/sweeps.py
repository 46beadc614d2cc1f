"""The sweeps for Weibull groups whose log shapes and log scales are partly pooled.

Each population parameter is moved twice: given the groups' own values, which suits groups with
many failures, and given their standardised offsets, which suits groups with few (Yu and Meng 2011).
A move that changes a shape holds the group's scale; or its level, the log of its expected
failures, which is all that heavily censored data fix; or its scale's offset, which suits groups
that are nearly alike. A group picks between the first two at random, and a population parameter
favours whichever moved it furthest in the warm-up.

Large groups enter through a series. Each draw's moves run forwards or backwards at random, which
makes them reversible, and so a proposal that one pass over the rows can accept or reject (Liu 2001,
section 9.4.3).
"""

import math

from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import allocating, compiled, entry_point
from bayesmaint.samplers.grouped import layout as at
from bayesmaint.samplers.grouped.kinds import move_kinds
from bayesmaint.samplers.grouped.layout import EFFECTS, SCALE, SHAPE, Groups
from bayesmaint.samplers.grouped.state import (
    Pool,
    level_of,
    log_likelihood,
    log_pooling,
    offset_of,
    pool_of,
    population,
    refit,
    series_error,
    summarize,
    to_pooling_depth,
    unmoved,
)
from bayesmaint.samplers.moves import (
    begin_slice,
    copy_into,
    exponential,
    restart_slice,
    settle_slice,
)
from bayesmaint.samplers.prior_table import log_prior_of

SCALE_HELD, LEVEL_HELD, SCALE_OFFSET_HELD = range(3)


@compiled
def _governed(position: int) -> int:
    return SHAPE if position in (SHAPE, at.SHAPE_SPREAD) else SCALE


@compiled
def _move_own(
    rng: Generator, which: int, group: int, point: Array, pool: Pool, groups: Groups, move: Array
) -> None:
    numbers, by_level = groups.numbers, which == SHAPE and rng.random() < 0.5
    failures = numbers[group, at.FAILURES] + numbers[group, at.WINDOWED]
    level, value = level_of(group, by_level, groups), unmoved(group, by_level, pool, groups)
    precision = population(which, group, pool, numbers)[1] ** -2
    if which == SHAPE:
        value += log_pooling(SHAPE, group, pool, numbers)
        precision += failures
    else:
        precision += failures * numbers[group, at.OWN_SHAPE] ** 2
    restart_slice(rng, move, numbers[group, which], value, 6 / math.sqrt(precision))
    while True:
        numbers[group, which] = move[0]
        value = log_pooling(which, group, pool, numbers)
        if which == SHAPE:
            value += refit(group, level, point, pool, groups)
        else:
            value += log_likelihood(group, groups)
        if settle_slice(rng, move, value):
            break


@compiled
def _set(position: int, value: float, point: Array, groups: Groups, priors: Array) -> float:
    """The log prior of what moved. The shape carries the scale, so the typical life stays."""
    total = log_prior_of(priors, position, value)
    if position == SHAPE and priors[SCALE, FAMILY] != FIXED:
        before = to_pooling_depth(point[SHAPE], point, groups)
        point[SCALE] += before - to_pooling_depth(value, point, groups)
        total += log_prior_of(priors, SCALE, point[SCALE])
    point[position] = value
    return total


@compiled
def _given_groups(
    position: int, value: float, point: Array, groups: Groups, priors: Array
) -> float:
    total, which = _set(position, value, point, groups, priors), _governed(position)
    numbers, pool, product = groups.numbers, pool_of(point, groups), 1.0
    moves_scales = position == SHAPE and priors[SCALE, FAMILY] == FIXED
    for group in range(len(numbers)):
        mean, spread = population(which, group, pool, numbers)
        total -= 0.5 * ((numbers[group, which] - mean) / spread) ** 2
        product *= spread
        if not 1e-30 < product < 1e30:
            total, product = total - math.log(product), 1.0
        if moves_scales:
            total += log_pooling(SCALE, group, pool, numbers)
    return total - math.log(product)


@compiled
def _given_offsets(
    position: int, held: int, value: float, point: Array, groups: Groups, priors: Array
) -> float:
    total, which = _set(position, value, point, groups, priors), _governed(position)
    numbers, pool = groups.numbers, pool_of(point, groups)
    for group in range(len(numbers)):
        if position < EFFECTS:
            mean, spread = population(which, group, pool, numbers)
            numbers[group, which] = mean + spread * numbers[group, at.OFFSET]
        if position < EFFECTS and which == SCALE:
            total += log_likelihood(group, groups)
        elif held == SCALE_OFFSET_HELD:
            summarize(group, point, groups)
            mean, spread = population(SCALE, group, pool, numbers)
            numbers[group, SCALE] = mean + spread * numbers[group, at.LEVEL]
            total += log_likelihood(group, groups)
        else:
            total += refit(group, numbers[group, at.LEVEL], point, pool, groups)
    return total


@compiled
def _move_given_groups(
    rng: Generator, position: int, point: Array, groups: Groups, priors: Array, move: Array
) -> None:
    width = 6 / math.sqrt(len(groups.numbers))
    if position not in (at.SHAPE_SPREAD, at.SCALE_SPREAD):
        width *= math.exp(point[at.SHAPE_SPREAD + _governed(position)])
    if position == at.DEPTH:
        # Only the differences between the shapes tell one depth from another.
        typical, squares = math.exp(-point[SHAPE]), 1e-300
        for inverse in groups.numbers[:, at.INVERSE_SHAPE]:
            squares += (inverse - typical) ** 2
        width = min(width * math.sqrt(len(groups.numbers) / squares), 6.0)
    value = _given_groups(position, point[position], point, groups, priors)
    restart_slice(rng, move, point[position], value, width)
    while not settle_slice(rng, move, _given_groups(position, move[0], point, groups, priors)):
        pass


@compiled
def _choose_held(rng: Generator, widths: Array, ways: int) -> int:
    if rng.random() < 0.2:
        return int(rng.random() * ways)
    chosen, total = 0, 0.0
    for way in range(ways):
        total += widths[way] ** 4
        chosen = way if rng.random() * total < widths[way] ** 4 else chosen
    return chosen


@compiled
def _move_given_offsets(
    rng: Generator,
    position: int,
    point: Array,
    groups: Groups,
    priors: Array,
    move: Array,
    widths: Array,
    jumps: Array,
) -> None:
    numbers, pool, which = groups.numbers, pool_of(point, groups), _governed(position)
    is_refitted, before, held = position >= EFFECTS or which == SHAPE, point[position], 0
    if is_refitted:
        held = _choose_held(rng, widths[:, position], 2 if position >= EFFECTS else 3)
    value = _set(position, before, point, groups, priors)
    for group in range(len(numbers)):
        numbers[group, at.OFFSET] = offset_of(which, group, pool, numbers)
        if is_refitted and held != SCALE_OFFSET_HELD:
            numbers[group, at.LEVEL] = level_of(group, held == LEVEL_HELD, groups)
            value += unmoved(group, held == LEVEL_HELD, pool, groups)
        else:
            numbers[group, at.LEVEL] = offset_of(SCALE, group, pool, numbers)
            value += log_likelihood(group, groups)
    restart_slice(rng, move, before, value, widths[held, position])
    while True:
        value = _given_offsets(position, held, move[0], point, groups, priors)
        if settle_slice(rng, move, value):
            break
    jumps[held, position] = abs(point[position] - before)


@allocating
def _sweep(
    rng: Generator,
    is_backwards: bool,
    is_light: bool,
    point: Array,
    groups: Groups,
    priors: Array,
    widths: Array,
    jumps: Array,
) -> None:
    """A light sweep moves only the groups and their spreads."""
    move, steps = begin_slice(rng, 0.0, 0.0, 1.0), 4 + 2 * len(point)
    for turn in range(steps):
        step = steps - 1 - turn if is_backwards else turn
        position = step // 2 - 2
        if step < 2:
            pool = pool_of(point, groups)
            for group in range(len(groups.numbers)):
                _move_own(rng, step, group, point, pool, groups, move)
        elif is_light and position not in (at.SHAPE_SPREAD, at.SCALE_SPREAD):
            continue
        elif step < 4:
            if point[at.NO_WEAR] > 0:
                move_kinds(rng, step == 2, point, groups, priors)
        elif priors[position, FAMILY] == FIXED or position == at.NO_WEAR:
            continue
        elif step % 2:
            _move_given_offsets(rng, position, point, groups, priors, move, widths, jumps)
        elif position < EFFECTS:
            _move_given_groups(rng, position, point, groups, priors, move)


@entry_point
def run(
    rng: Generator,
    point: Array,
    groups: Groups,
    priors: Array,
    widths: Array,
    sweeps: int,
    light_sweeps: int,
    out: tuple[Array, Array, Array],
) -> None:
    points, own, jumps = out
    numbers, last_point, last_numbers = groups.numbers, point.copy(), groups.numbers.copy()
    is_approximate = False
    for group in range(len(numbers)):
        summarize(group, point, groups)
        is_approximate |= numbers[group, at.EXPANDED_SHAPE] > 0
    error = series_error(point, groups)
    for draw in range(len(points)):
        is_backwards = is_approximate and rng.random() < 0.5
        if is_approximate:
            copy_into(last_point, point)
            copy_into(last_numbers.ravel(), numbers.ravel())
        for turn in range(sweeps + light_sweeps):
            is_light = turn < light_sweeps if is_backwards else turn >= sweeps
            _sweep(rng, is_backwards, is_light, point, groups, priors, widths, jumps[draw])
        if is_approximate:
            proposed = series_error(point, groups)
            if proposed - error > -exponential(rng):
                error = proposed
            else:
                copy_into(point, last_point)
                copy_into(numbers.ravel(), last_numbers.ravel())
                for group in range(len(numbers)):
                    summarize(group, point, groups)
        copy_into(points[draw], point)
        for group in range(len(numbers)):
            for which in (SHAPE, SCALE):
                own[draw, which, group] = numbers[group, which]
