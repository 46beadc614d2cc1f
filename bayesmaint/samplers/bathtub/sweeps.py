"""Slice moves for the bathtub, each along a path on which the posterior is wide."""

import math

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.bathtub.density import (
    SCALARS,
    BathtubData,
    BathtubState,
    log_density,
    log_expected,
    log_prior_in_group,
    refresh,
    set_log_expected,
    shape_of,
)
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.moves import begin_slice, copy_into, restart_slice, settle_slice
from bayesmaint.samplers.prior_table import log_prior_of
from bayesmaint.samplers.vector_math import add_multiple

_SHARE_WIDTH = 8.0


@compiled
def _move_number(
    rng: Generator, data: BathtubData, state: BathtubState, move: Array, group: int, number: int
) -> None:
    """One number alone, which suits a part that the data do not show."""
    own = state.own[group]
    restart_slice(rng, move, own[number], log_density(data, state, group), data.widths[number])
    while True:
        own[number] = move[0]
        if number % 2 == 0:
            refresh(data, state, group, number // 2)
        if settle_slice(rng, move, log_density(data, state, group)):
            return


@compiled
def _held_density(data: BathtubData, state: BathtubState, group: int, part: int) -> float:
    """The log life changes with the log of the expected failures at the rate 1 / shape."""
    return float(log_density(data, state, group) - math.log(shape_of(data, state, group, part)))


@compiled
def _move_shape(
    rng: Generator, data: BathtubData, state: BathtubState, move: Array, group: int, part: int
) -> None:
    """With the part's expected failures held, which suits one that they do show."""
    own, number, held = state.own[group], 2 * part, log_expected(data, state, group, part)
    life = own[number + 1]
    restart_slice(
        rng, move, own[number], _held_density(data, state, group, part), data.widths[number]
    )
    while True:
        own[number], own[number + 1] = move[0], life
        refresh(data, state, group, part)
        set_log_expected(data, state, group, part, held)
        if settle_slice(rng, move, _held_density(data, state, group, part)):
            return


@compiled
def _log_one_plus_exp(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))


@compiled
def _move_share(
    rng: Generator, data: BathtubData, state: BathtubState, move: Array, group: int
) -> None:
    """The log odds that a failure is of wear, with the failures of both parts held."""
    early = log_expected(data, state, group, 0)
    odds = log_expected(data, state, group, 1) - early
    total = early + _log_one_plus_exp(odds)
    restart_slice(rng, move, odds, log_density(data, state, group), _SHARE_WIDTH)
    while True:
        early = total - _log_one_plus_exp(move[0])
        set_log_expected(data, state, group, 0, early)
        set_log_expected(data, state, group, 1, early + move[0])
        if settle_slice(rng, move, log_density(data, state, group)):
            return


@compiled
def _whole_density(data: BathtubData, state: BathtubState, position: int) -> float:
    total = log_prior_of(data.table, position, state.point[position])
    for group in range(len(state.own)):
        total += log_density(data, state, group)
    return float(total)


@compiled
def _shift(data: BathtubData, state: BathtubState, position: int, value: float) -> None:
    """Set a typical number, which every group follows; or an effect, with their rates held."""
    step, state.point[position] = value - state.point[position], value
    term = position - SCALARS
    if term >= 0:
        add_multiple(state.log_risk, step, data.matrix[term])
        add_multiple(state.failure_log_risk, step, data.failure_matrix[term])
    for group in range(len(state.own)):
        own = state.own[group]
        if term < 0:
            own[position] += step
            if position % 2 == 0:
                refresh(data, state, group, position // 2)
            continue
        state.centre_log_risk[group] += step * data.centre[group, term]
        for part in range(2):
            own[2 * part + 1] += (
                step * data.centre[group, term] / shape_of(data, state, group, part)
            )
            refresh(data, state, group, part)


@compiled
def _move_all(
    rng: Generator, data: BathtubData, state: BathtubState, move: Array, position: int
) -> None:
    density = _whole_density(data, state, position)
    restart_slice(rng, move, state.point[position], density, data.widths[position])
    while True:
        _shift(data, state, position, move[0])
        if settle_slice(rng, move, _whole_density(data, state, position)):
            return


@compiled
def _typical_density(data: BathtubData, state: BathtubState, number: int) -> float:
    total = log_prior_of(data.table, number, state.point[number])
    for group in range(len(state.own)):
        total += log_prior_in_group(data, state, group, number)
    return float(total)


@compiled
def _move_typical(
    rng: Generator, data: BathtubData, state: BathtubState, move: Array, number: int
) -> None:
    """With every group's own held."""
    density = _typical_density(data, state, number)
    restart_slice(rng, move, state.point[number], density, data.widths[number])
    while True:
        state.point[number] = move[0]
        if settle_slice(rng, move, _typical_density(data, state, number)):
            return


@compiled
def _sweep_group(
    rng: Generator, data: BathtubData, state: BathtubState, move: Array, group: int
) -> None:
    is_free = data.is_free
    for part in range(2):
        shape, life = 2 * part, 2 * part + 1
        if is_free[shape] and is_free[life] and rng.random() < 0.5:
            _move_shape(rng, data, state, move, group, part)
        elif is_free[shape]:
            _move_number(rng, data, state, move, group, shape)
        if is_free[life]:
            _move_number(rng, data, state, move, group, life)
    if is_free[1] and is_free[3]:
        _move_share(rng, data, state, move, group)


@entry_point
def advance(
    rng: Generator, data: BathtubData, state: BathtubState, free: Array, draws: int, sweeps: int
) -> tuple[Array, Array]:
    """The typical numbers with the effects, and each group's own."""
    points, owns = np.empty((draws, len(state.point))), np.empty((draws, len(state.own), SCALARS))
    move = begin_slice(rng, 0.0, 0.0, 1.0)
    for group in range(len(state.own)):
        for part in range(2):
            refresh(data, state, group, part)
    for draw in range(draws):
        for _ in range(sweeps):
            for group in range(len(state.own)):
                _sweep_group(rng, data, state, move, group)
            for position in range(len(state.point)):
                if not free[position]:
                    continue
                if position >= SCALARS:
                    _move_all(rng, data, state, move, position)
                elif data.spread[position]:
                    _move_typical(rng, data, state, move, position)
                    _move_all(rng, data, state, move, position)
        if not data.spread[0]:
            copy_into(state.point, state.own[0])
        copy_into(points[draw], state.point)
        for group in range(len(state.own)):
            copy_into(owns[draw, group], state.own[group])
    return points, owns
