"""The kernel for Weibull groups whose log shapes and log scales are partly pooled.

Here a group's "scale" is the age at which its cumulative hazard reaches exp(`log_anchor`).

Each population parameter is moved twice: given the groups' own values, which suits groups with
many failures, and given their standardised offsets, which suits groups with few (Yu and Meng 2011).
A move that changes a shape holds either the group's scale, which suits like scales, or its level,
the log of its expected failures, which is all that heavily censored data fix. Groups take turns
between the two; a population parameter favours the one that moved it further in the warm-up.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesmaint.common import Array
from bayesmaint.samplers.compilation import allocating, compiled, entry_point
from bayesmaint.samplers.moves import begin_slice, copy_into, linear_predictor, settle_slice
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.power_law import PowerLawData
from bayesmaint.samplers.prior_table import FAMILY, FIXED, log_prior_of
from bayesmaint.samplers.step import Draws, Kernel

# The first two index `own` as well.
SHAPE, SCALE, SHAPE_SPREAD, SCALE_SPREAD, TREND, EFFECTS = range(6)
FAILURES, WINDOWED, EXPOSURE, LOG_SIZE, FIXED_TERMS = range(5)


class Groups(NamedTuple):
    """Group g has the rows bounds[g], ..., bounds[g + 1] - 1."""

    bounds: Array
    watch: Array  # (2, groups): the mean and variance of each one's centred log watch time
    log_anchor: float
    own: Array  # (2, groups): log shapes and log scales
    sums: Array  # (5, groups), at the current shapes and effects
    windows: Array  # each interval-censored row's hazard, at a rate of 1


@compiled
def _summarize(group: int, point: Array, data: PowerLawData, groups: Groups) -> None:
    log_shape = groups.own[SHAPE, group]
    shape, exposure, in_windows, terms = math.exp(log_shape), 0.0, 0.0, 0.0
    for row in range(groups.bounds[group], groups.bounds[group + 1]):
        log_risk = linear_predictor(data.matrix, row, point, EFFECTS)
        at_stop = math.exp(shape * data.log_stop[row] + log_risk)
        exposure += data.weight[row] * at_stop
        if data.log_start[row] > -math.inf:
            exposure -= data.weight[row] * math.exp(shape * data.log_start[row] + log_risk)
        if data.exact[row]:
            terms += data.exact[row] * (log_shape + shape * data.log_stop[row] + log_risk)
        elif data.windowed[row]:
            groups.windows[row] = math.exp(shape * data.log_upper[row] + log_risk) - at_stop
            in_windows += data.windowed[row] * groups.windows[row]
    groups.sums[EXPOSURE, group], groups.sums[FIXED_TERMS, group] = exposure, terms
    groups.sums[LOG_SIZE, group] = math.log(exposure + 0.5 * in_windows + 1e-300)


@compiled
def _log_rate(group: int, data: PowerLawData, groups: Groups) -> float:
    shape = math.exp(groups.own[SHAPE, group])
    return groups.log_anchor + shape * (data.log_unit - groups.own[SCALE, group])


@compiled
def _log_likelihood(group: int, data: PowerLawData, groups: Groups) -> float:
    log_rate = _log_rate(group, data, groups)
    rate = math.exp(log_rate)
    total = groups.sums[FIXED_TERMS, group] + groups.sums[FAILURES, group] * log_rate
    if groups.sums[WINDOWED, group]:
        for row in range(groups.bounds[group], groups.bounds[group + 1]):
            if data.windowed[row]:
                total += data.windowed[row] * math.log(-math.expm1(-rate * groups.windows[row]))
    return total - rate * groups.sums[EXPOSURE, group]


@compiled
def _population(which: int, group: int, point: Array, groups: Groups) -> tuple[float, float]:
    """The prior mean and standard deviation of a group's log shape or log scale."""
    if which == SHAPE:
        return point[SHAPE], math.exp(point[SHAPE_SPREAD])
    variance = math.exp(2 * point[SCALE_SPREAD]) + point[TREND] ** 2 * groups.watch[1, group]
    typical = point[SCALE] + groups.log_anchor * math.exp(-point[SHAPE])
    return typical + point[TREND] * groups.watch[0, group], math.sqrt(variance)


@compiled
def _offset(which: int, group: int, point: Array, groups: Groups) -> float:
    mean, spread = _population(which, group, point, groups)
    return (groups.own[which, group] - mean) / spread


@compiled
def _log_pooling(which: int, group: int, point: Array, groups: Groups) -> float:
    return -0.5 * _offset(which, group, point, groups) ** 2


@compiled
def _governed(position: int) -> int:
    return SHAPE if position in (SHAPE, SHAPE_SPREAD) else SCALE


@compiled
def _refit(group: int, level: float, point: Array, data: PowerLawData, groups: Groups) -> float:
    """A group's density after its shape or the effects moved. A `level` that is not NaN is held."""
    _summarize(group, point, data, groups)
    total = 0.0
    if not math.isnan(level):
        total = -groups.own[SHAPE, group]
        excess = groups.log_anchor + groups.sums[LOG_SIZE, group] - level
        groups.own[SCALE, group] = data.log_unit + excess * math.exp(total)
    return total + _log_likelihood(group, data, groups) + _log_pooling(SCALE, group, point, groups)


@compiled
def _level(group: int, by_level: bool, data: PowerLawData, groups: Groups) -> float:
    return _log_rate(group, data, groups) + groups.sums[LOG_SIZE, group] if by_level else math.nan


@allocating
def _move_group(
    rng: Generator, group: int, by_level: bool, point: Array, data: PowerLawData, groups: Groups
) -> None:
    failures = groups.sums[FAILURES, group] + groups.sums[WINDOWED, group]
    level = _level(group, by_level, data, groups)
    for which in (SHAPE, SCALE):
        value = _log_likelihood(group, data, groups) + _log_pooling(SCALE, group, point, groups)
        precision = _population(which, group, point, groups)[1] ** -2
        if which == SHAPE:
            value += _log_pooling(SHAPE, group, point, groups) - by_level * groups.own[SHAPE, group]
            precision += failures
        else:
            precision += failures * math.exp(2 * groups.own[SHAPE, group])
        move = begin_slice(rng, groups.own[which, group], value, 6 / math.sqrt(precision))
        while True:
            groups.own[which, group] = move[0]
            value = _log_pooling(which, group, point, groups)
            if which == SHAPE:
                value += _refit(group, level, point, data, groups)
            else:
                value += _log_likelihood(group, data, groups)
            if settle_slice(rng, move, value):
                break


@compiled
def _set(position: int, value: float, point: Array, groups: Groups, priors: Array) -> float:
    """Returns the log prior of what moved. The shape carries the scale along, about the anchor."""
    total = log_prior_of(priors, position, value)
    if position == SHAPE and priors[SCALE, FAMILY] != FIXED:
        point[SCALE] += groups.log_anchor * (math.exp(-point[SHAPE]) - math.exp(-value))
        total += log_prior_of(priors, SCALE, point[SCALE])
    point[position] = value
    return total


@compiled
def _given_groups(
    position: int, value: float, point: Array, groups: Groups, priors: Array
) -> float:
    total, which = _set(position, value, point, groups, priors), _governed(position)
    for group in range(groups.own.shape[1]):
        mean, spread = _population(which, group, point, groups)
        total -= 0.5 * ((groups.own[which, group] - mean) / spread) ** 2 + math.log(spread)
        if position == SHAPE and priors[SCALE, FAMILY] == FIXED:
            total += _log_pooling(SCALE, group, point, groups)
    return total


@compiled
def _given_offsets(
    position: int,
    value: float,
    point: Array,
    held: Array,
    data: PowerLawData,
    groups: Groups,
    priors: Array,
) -> float:
    """`held` has each group's standardised offset, and its level."""
    total, which = _set(position, value, point, groups, priors), _governed(position)
    for group in range(held.shape[1]):
        if position < EFFECTS:
            mean, spread = _population(which, group, point, groups)
            groups.own[which, group] = mean + spread * held[0, group]
        if position < EFFECTS and which == SCALE:
            total += _log_likelihood(group, data, groups)
        else:
            total += _refit(group, held[1, group], point, data, groups)
    return total


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: PowerLawData,
    groups: Groups,
    priors: Array,
    widths: Array,
    sweeps: int,
    out: tuple[Array, Array, Array],
) -> None:
    points, own, jumps = out
    size = groups.own.shape[1]
    held = np.zeros((2, size))
    for group in range(size):
        _summarize(group, point, data, groups)
    for draw in range(len(points)):
        for sweep in range(sweeps):
            for group in range(size):
                _move_group(rng, group, sweep % 2 == 0, point, data, groups)
            for position in range(len(point)):
                if priors[position, FAMILY] == FIXED:
                    continue
                which = _governed(position)
                if position < EFFECTS:
                    width = 6 / math.sqrt(size)
                    if position not in (SHAPE_SPREAD, SCALE_SPREAD):
                        width *= math.exp(point[SHAPE_SPREAD + which])
                    value = _given_groups(position, point[position], point, groups, priors)
                    move = begin_slice(rng, point[position], value, width)
                    while not settle_slice(
                        rng, move, _given_groups(position, move[0], point, groups, priors)
                    ):
                        pass
                odds = (widths[1, position] / widths[0, position]) ** 2
                by_level = rng.random() < 0.1 + 0.8 * odds / (1 + odds)
                for group in range(size):
                    held[0, group] = _offset(which, group, point, groups)
                    held[1, group] = _level(group, by_level, data, groups)
                before = point[position]
                value = _given_offsets(position, before, point, held, data, groups, priors)
                move = begin_slice(rng, before, value, widths[int(by_level), position])
                while not settle_slice(
                    rng, move, _given_offsets(position, move[0], point, held, data, groups, priors)
                ):
                    pass
                jumps[draw, int(by_level), position] = abs(point[position] - before)
        copy_into(points[draw], point)
        for which in (SHAPE, SCALE):
            copy_into(own[draw, which], groups.own[which])


class GroupedKernel(Kernel):
    """The data's rows must be sorted by group."""

    def __init__(
        self,
        data: PowerLawData,
        group: Array,
        watch: Array,
        log_anchor: float,
        parameters: Parameters,
    ) -> None:
        self.data, self.parameters, size = data, parameters, watch.shape[1]
        sums = np.zeros((5, size))
        sums[FAILURES], sums[WINDOWED] = (
            np.bincount(group, one, size) for one in (data.exact, data.windowed)
        )
        bounds = np.searchsorted(group, np.arange(size + 1))
        self._groups = Groups(
            bounds, watch, log_anchor, np.zeros((2, size)), sums, np.zeros(len(group))
        )
        exposure = np.bincount(
            group, data.weight * np.exp(np.maximum(data.log_stop, data.log_upper)), size
        )
        failures = sums[FAILURES] + sums[WINDOWED]
        self._rough_scales = data.log_unit + np.log(np.maximum(exposure, 1e-6) / (failures + 0.5))
        # The more groups there are, the less a spread can move while their offsets are held.
        self._sweeps = 2 * max(sweeps_per_draw(len(group), 1500, 3), min(size // 100, 3))
        self.cost = (len(group) + 5 * size) * self._sweeps * 20

    def start(self, rng: Generator) -> None:
        parameters = self.parameters
        guess = parameters.guess + rng.normal(0, 0.3, len(parameters.guess)) * parameters.scales
        guess[SCALE] = self._rough_scales.mean()
        self._point = replace(parameters, guess=guess).start
        noise = rng.normal(0, 0.2, self._groups.own.shape)
        self._groups.own[SHAPE] = self._point[SHAPE]
        self._groups.own[SCALE] = self._rough_scales + self._groups.log_anchor
        self._groups.own[:] += noise
        self._widths = np.tile(3 * parameters.scales, (2, 1))

    def advance(self, rng: Generator, draws: int) -> Draws:
        shapes = self._point.shape, self._groups.own.shape, self._widths.shape
        points, own, jumps = out = tuple(np.zeros((draws, *shape)) for shape in shapes)
        run(
            rng,
            self._point,
            self.data,
            self._groups,
            self.parameters.table,
            self._widths,
            self._sweeps,
            out,
        )
        shape = np.exp(own[:, SHAPE])
        scale = np.exp(own[:, SCALE] - self._groups.log_anchor / shape)
        groups = {"group_shape": shape, "group_scale": scale}
        return self.parameters.unpack(points) | groups | {"_jumps": jumps}

    def learn(self, draws: Draws) -> None:
        made = (draws["_jumps"] > 0).sum(axis=0)
        typical = draws["_jumps"].sum(axis=0) / np.maximum(made, 1)
        self._widths = np.where(made, np.maximum(8 * typical, self._widths / 1000), self._widths)
