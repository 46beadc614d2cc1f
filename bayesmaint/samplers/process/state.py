"""What the gamma-process sweeps read and write."""

import math
from typing import NamedTuple

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.moves import linear_predictor
from bayesmaint.samplers.prior_table import log_depth_at
from bayesmaint.samplers.vector_math import exponentials

SHAPE, SCALE, CONFIDENCE, FRAILTY, EFFECTS = range(5)


class ProcessData(NamedTuple):
    """A row covers the slices first, ..., last - 1, and a cell those from its bound to the next."""

    log_knots: Array
    log_depth: float  # of the best guess at the age that the point's scale stands for
    bounds: Array
    covered: Array  # whether any row covers each slice
    first: Array
    last: Array
    failures: Array
    counted: Array  # the rows with failures at unknown times
    touching: Array  # the rows that start or stop at each knot, knot by knot
    touching_bounds: Array
    pattern: Array  # each row's line in `matrix`
    matrix: Array  # the distinct covariates, centred on the data
    origin: Array  # one line: the data's centre, seen from the baseline's covariates
    pattern_failures: Array
    unit: Array
    unit_failures: Array  # empty without a frailty
    exact: bool
    learns_prior: bool  # whether any of the best guess and the confidence is free


class ProcessState(NamedTuple):
    weight: Array  # each row's count, or its unit's frailty
    slice_failures: Array
    cell_failures: Array
    log_increments: Array  # for a unit at the data's centre
    slice_guess: Array
    cell_guess: Array
    at_risk: Array
    running: Array  # the cumulative baseline at each knot
    risk: Array
    shrinkage: Array  # log(1 + exposure / confidence) of each cell
    unit_expected: Array


@entry_point
def set_guess(point: Array, data: ProcessData, state: ProcessState) -> None:
    shape, below = math.exp(point[SHAPE]), 0.0
    log_rate = log_depth_at(data.log_depth, shape) - shape * point[SCALE]
    exponentials(state.slice_guess, log_rate, shape, data.log_knots[1:])
    for cell in range(len(state.cell_guess)):
        total = 0.0
        for piece in range(data.bounds[cell], data.bounds[cell + 1]):
            above = state.slice_guess[piece]
            state.slice_guess[piece] = max(above - below, 1e-200)
            total += state.slice_guess[piece]
            below = above
        state.cell_guess[cell] = total


@compiled
def set_risks(point: Array, data: ProcessData, state: ProcessState) -> float:
    """Returns the effects' own term in the log-likelihood."""
    total = 0.0
    for line in range(len(state.risk)):
        log_risk = linear_predictor(data.matrix, line, point, EFFECTS)
        state.risk[line] = math.exp(log_risk)
        total += data.pattern_failures[line] * log_risk
    return total


@compiled
def set_running(data: ProcessData, state: ProcessState) -> None:
    for cell in range(len(state.cell_guess)):
        ratio = math.exp(state.log_increments[cell]) / state.cell_guess[cell]
        for piece in range(data.bounds[cell], data.bounds[cell + 1]):
            state.running[piece + 1] = state.running[piece] + ratio * state.slice_guess[piece]
