"""The kernel for Weibull groups whose log shapes and log scales are partly pooled.

Each population parameter is moved twice: given the groups' own values, which suits groups with
many failures, and given their standardised offsets, which suits groups with few (Yu and Meng 2011).
A move that changes a shape holds either the group's scale, which suits like scales, or its level,
the log of its expected failures, which is all that heavily censored data fix. Groups take turns
between the two; a population parameter favours the one that moved it further in the warm-up.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.defaults import HIGHEST_SHAPE, LOWEST_SHAPE
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import allocating, compiled, entry_point
from bayesmaint.samplers.grouped.kinds import LEVEL, OFFSET, move_kinds
from bayesmaint.samplers.grouped.state import (
    DEPTH,
    EFFECTS,
    FAILURES,
    NO_WEAR,
    SCALE,
    SCALE_SPREAD,
    SHAPE,
    SHAPE_SPREAD,
    WINDOWED,
    Groups,
    Watch,
    level_of,
    log_likelihood,
    log_pooling,
    log_shape_of,
    offset_of,
    population,
    refit,
    summarize,
)
from bayesmaint.samplers.kernel import Draws, ThinnedKernel
from bayesmaint.samplers.moves import begin_slice, copy_into, settle_slice
from bayesmaint.samplers.parameters import Parameters, scale_of
from bayesmaint.samplers.power_law import PowerLawData
from bayesmaint.samplers.prior_table import log_prior_of


@compiled
def _governed(position: int) -> int:
    return SHAPE if position in (SHAPE, SHAPE_SPREAD) else SCALE


@allocating
def _move_group(
    rng: Generator, group: int, by_level: bool, point: Array, data: PowerLawData, groups: Groups
) -> None:
    failures = groups.sums[FAILURES, group] + groups.sums[WINDOWED, group]
    level = level_of(group, by_level, data, groups)
    for which in (SHAPE, SCALE):
        value = log_likelihood(group, data, groups) + log_pooling(SCALE, group, point, groups)
        precision = population(which, group, point, groups)[1] ** -2
        if which == SHAPE:
            value += log_pooling(SHAPE, group, point, groups)
            value -= by_level * log_shape_of(group, groups)
            precision += failures
        else:
            precision += failures * math.exp(2 * log_shape_of(group, groups))
        move = begin_slice(rng, groups.own[which, group], value, 6 / math.sqrt(precision))
        while True:
            groups.own[which, group] = move[0]
            value = log_pooling(which, group, point, groups)
            if which == SHAPE:
                value += refit(group, level, point, data, groups)
            else:
                value += log_likelihood(group, data, groups)
            if settle_slice(rng, move, value):
                break


@compiled
def _set(position: int, value: float, point: Array, groups: Groups, priors: Array) -> float:
    """The log prior of what moved. The shape carries the scale, so the typical life stays."""
    total = log_prior_of(priors, position, value)
    if position == SHAPE and priors[SCALE, FAMILY] != FIXED:
        gap = point[DEPTH] - groups.log_depth
        point[SCALE] += gap * (math.exp(-point[SHAPE]) - math.exp(-value))
        total += log_prior_of(priors, SCALE, point[SCALE])
    point[position] = value
    return total


@compiled
def _given_groups(
    position: int, value: float, point: Array, groups: Groups, priors: Array
) -> float:
    total, which = _set(position, value, point, groups, priors), _governed(position)
    for group in range(groups.own.shape[1]):
        mean, spread = population(which, group, point, groups)
        total -= 0.5 * ((groups.own[which, group] - mean) / spread) ** 2 + math.log(spread)
        if position == SHAPE and priors[SCALE, FAMILY] == FIXED:
            total += log_pooling(SCALE, group, point, groups)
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
            mean, spread = population(which, group, point, groups)
            groups.own[which, group] = mean + spread * held[OFFSET, group]
        if position < EFFECTS and which == SCALE:
            total += log_likelihood(group, data, groups)
        else:
            total += refit(group, held[LEVEL, group], point, data, groups)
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
    held = np.zeros((3, size))
    for group in range(size):
        summarize(group, point, data, groups)
    for draw in range(len(points)):
        for sweep in range(sweeps):
            for group in range(size):
                _move_group(rng, group, sweep % 2 == 0, point, data, groups)
            for turn in range(2 if point[NO_WEAR] > 0 else 0):
                move_kinds(rng, turn == 0, point, held, data, groups, priors)
            for position in range(len(point)):
                if priors[position, FAMILY] == FIXED or position == NO_WEAR:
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
                    held[OFFSET, group] = offset_of(which, group, point, groups)
                    held[LEVEL, group] = level_of(group, by_level, data, groups)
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


class GroupedKernel(ThinnedKernel):
    """The data's rows must be sorted by group."""

    def __init__(
        self,
        data: PowerLawData,
        group: Array,
        watch: Watch,
        log_anchor: float,
        parameters: Parameters,
    ) -> None:
        self.data, self.parameters, size = data, parameters, len(watch.mean)
        sums = np.zeros((5, size))
        sums[FAILURES], sums[WINDOWED] = (
            np.bincount(group, one, size) for one in (data.exact, data.windowed)
        )
        bounds = np.searchsorted(group, np.arange(size + 1))
        self._groups = Groups(
            bounds,
            watch,
            log_anchor,
            parameters.log_depth,
            np.zeros((2, size)),
            np.ones(size, bool),
            sums,
            np.zeros(len(group)),
        )
        exposure = np.bincount(
            group, data.weight * np.exp(np.maximum(data.log_stop, data.log_upper)), size
        )
        failures = sums[FAILURES] + sums[WINDOWED]
        self._rough_scales = data.log_unit + np.log(np.maximum(exposure, 1e-6) / (failures + 0.5))
        # The fewer failures a group has, the more slowly its kind and the spreads move together.
        most = 4 if size < 100 else 3
        self._sweeps = 2 * int(np.clip(100 * size / max(failures.sum(), 1), 1, most))
        # Hundreds of groups with a few failures each let the shapes' spread move only slowly.
        self._sweeps *= 3 if size >= 300 and failures.sum() < 5 * size else 1
        self.cost = (len(group) + 5 * size) * self._sweeps * 20

    def start(self, rng: Generator) -> None:
        parameters = self.parameters
        guess = parameters.guess + rng.normal(0, 0.3, len(parameters.guess)) * parameters.scales
        guess[SCALE] = self._rough_scales.mean() + parameters.log_depth
        self._point = replace(parameters, guess=guess).start
        noise = rng.normal(0, 0.2, self._groups.own.shape)
        self._groups.own[SHAPE] = self._point[SHAPE]
        self._groups.own[SCALE] = self._rough_scales + self._groups.log_anchor
        self._groups.own[:] += noise
        self._groups.wears[:] = True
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
        shape = np.clip(np.exp(own[:, SHAPE]), LOWEST_SHAPE, HIGHEST_SHAPE)
        scale = scale_of(own[:, SCALE], shape, self._groups.log_anchor)
        groups = {"group_shape": shape, "group_scale": scale}
        return self.parameters.unpack(points) | groups | {"_jumps": jumps}

    def learn(self, draws: Draws) -> None:
        made = (draws["_jumps"] > 0).sum(axis=0)
        typical = draws["_jumps"].sum(axis=0) / np.maximum(made, 1)
        self._widths = np.where(made, np.maximum(8 * typical, self._widths / 1000), self._widths)
