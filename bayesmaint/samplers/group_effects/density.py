"""The posterior of a family of life in which each group's rows share an effect on log life.

Each effect is held as an offset from where a normal approximation of its group's likelihood puts
it, in that approximation's standard deviations. The offsets are then nearly independent of the
parameters, however large or small the groups are. The approximation affects speed alone.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import allocating, compiled, entry_point
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    begin_slice,
    copy_into,
    linear_predictor,
    settle_ellipse,
    settle_slice,
)
from bayesmaint.samplers.parametric.families import at_depth
from bayesmaint.samplers.parametric.kernel import EFFECTS, SCALE, SHAPE, LifeData
from bayesmaint.samplers.parametric.rows import after_exposure, row_log_likelihood
from bayesmaint.samplers.prior_table import log_prior_of

SPREAD = 2  # its place in the point, whose SCALE is the log life at the depth that the data reach
_SLICE_WIDTH = 7.0


class Expansion(NamedTuple):
    """Each group's log-likelihood is about `sharpness` times (pull u - curvature u² / 2).

    The pull is `pull` + `slopes` times the point.
    """

    pull: Array
    slopes: Array
    curvature: Array


@entry_point
def sharpness(point: Array, data: LifeData) -> float:
    """About one failure's information on log life, up to a factor."""
    shape = math.exp(point[SHAPE])
    late, early = at_depth(data.family, 1.5, 0.76, shape), at_depth(data.family, 0.3, -0.65, shape)
    return 1 / (late - early) ** 2


@entry_point
def log_scale_of(point: Array, data: LifeData) -> float:
    depth, score = data.data_depth
    return point[SCALE] - at_depth(data.family, depth, score, math.exp(point[SHAPE]))


@compiled
def _set_log_scales(point: Array, data: LifeData, log_scales: Array) -> tuple[float, float, float]:
    """Each row's, without its group's effect. Returns the shapes that a row's likelihood takes."""
    log_scale, shape = log_scale_of(point, data), math.exp(point[SHAPE])
    for row in range(len(log_scales)):
        log_scales[row] = log_scale + linear_predictor(data.matrix, row, point, EFFECTS)
    return shape, point[SHAPE], math.lgamma(shape)


@compiled
def _of_group(
    effect: float,
    rows: tuple[int, int],
    shapes: tuple[float, float, float],
    data: LifeData,
    log_scales: Array,
) -> float:
    total, used = 0.0, -math.inf
    for row in range(rows[0], rows[1]):
        own = log_scales[row] + effect
        ages, gain = (
            (data.log_entry[row] - own, data.log_lower[row] - own, data.log_upper[row] - own),
            0.0,
        )
        if data.continues[row]:
            ages, gain = after_exposure(used, ages)
        total += data.units[row] * (
            gain + row_log_likelihood(data.family, ages, shapes, (1.0, 0.0))
        )
        used = ages[1]
    return total if total < math.inf else -math.inf


@entry_point
def log_likelihoods(
    point: Array, effects: Array, data: LifeData, bounds: Array, log_scales: Array, out: Array
) -> None:
    """Each group's, at the given effects."""
    shapes = _set_log_scales(point, data, log_scales)
    for group in range(len(effects)):
        rows = bounds[group], bounds[group + 1]
        out[group] = _of_group(effects[group], rows, shapes, data, log_scales)


@compiled
def _frame(
    group: int, point: Array, sharp: float, variance: float, expansion: Expansion
) -> tuple[float, float]:
    """The approximate mean and standard deviation of a group's effect, given the point."""
    precision = sharp * expansion.curvature[group] + 1 / variance
    pull = expansion.pull[group] + linear_predictor(expansion.slopes, group, point, 0)
    return sharp * pull / precision, 1 / math.sqrt(precision)


@entry_point
def log_posterior(
    point: Array,
    offsets: Array,
    data: LifeData,
    bounds: Array,
    expansion: Expansion,
    priors: Array,
    log_scales: Array,
) -> float:
    total = 0.0
    for position in range(len(point)):
        if position != SCALE:
            total += log_prior_of(priors, position, point[position])
    if not total > -math.inf:
        return -math.inf
    stated = at_depth(data.family, data.prior_depth[0], data.prior_depth[1], math.exp(point[SHAPE]))
    total += log_prior_of(priors, SCALE, log_scale_of(point, data) + stated)
    shapes = _set_log_scales(point, data, log_scales)
    sharp, variance = sharpness(point, data), math.exp(2 * point[SPREAD])
    for group in range(len(offsets)):
        mean, width = _frame(group, point, sharp, variance, expansion)
        effect, rows = mean + width * offsets[group], (bounds[group], bounds[group + 1])
        total += math.log(width) - point[SPREAD] - 0.5 * effect * effect / variance
        total += _of_group(effect, rows, shapes, data, log_scales)
    return total if total < math.inf else -math.inf


@allocating
def _move_groups(
    rng: Generator,
    point: Array,
    offsets: Array,
    data: LifeData,
    bounds: Array,
    expansion: Expansion,
    log_scales: Array,
    effects: Array,
) -> None:
    shapes = _set_log_scales(point, data, log_scales)
    sharp, variance = sharpness(point, data), math.exp(2 * point[SPREAD])
    for group in range(len(offsets)):
        mean, width = _frame(group, point, sharp, variance, expansion)
        effect, rows = mean + width * offsets[group], (bounds[group], bounds[group + 1])
        value = _of_group(effect, rows, shapes, data, log_scales) - 0.5 * effect**2 / variance
        move = begin_slice(rng, effect, value, _SLICE_WIDTH * width)
        while True:
            effect = move[0]
            value = _of_group(effect, rows, shapes, data, log_scales) - 0.5 * effect**2 / variance
            if settle_slice(rng, move, value):
                break
        effects[group], offsets[group] = effect, (effect - mean) / width


@entry_point
def run(
    rng: Generator,
    point: Array,
    offsets: Array,
    data: LifeData,
    bounds: Array,
    expansion: Expansion,
    priors: Array,
    log_scales: Array,
    reference: Reference,
    sweeps: int,
    out: Array,
    out_effects: Array,
) -> None:
    """Each row of `out` gets the point, and then the log scale."""
    for draw in range(len(out)):
        for _ in range(sweeps):
            value = log_posterior(point, offsets, data, bounds, expansion, priors, log_scales)
            for _ in range(2):
                move = begin_ellipse(rng, reference, point, value)
                while True:
                    value = log_posterior(
                        point, offsets, data, bounds, expansion, priors, log_scales
                    )
                    if settle_ellipse(rng, reference, move, point, value):
                        break
            _move_groups(
                rng, point, offsets, data, bounds, expansion, log_scales, out_effects[draw]
            )
        copy_into(out[draw], point)
        out[draw, -1] = log_scale_of(point, data)
