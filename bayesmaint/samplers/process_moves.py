"""Two moves for counts between inspections, made with the latent split summed out.

A count says little about the cells inside its interval, yet the split pins each of them down. So
data augmentation alone moves a jump between cells slowly, and the confidence too.
"""

import math

from numpy.random import Generator

from bayesmaint.common import Array
from bayesmaint.samplers.compilation import compiled
from bayesmaint.samplers.moves import (
    copy_into,
    exponential,
    linear_predictor,
    log_gamma_draw,
    normal,
)
from bayesmaint.samplers.prior_table import log_prior_of
from bayesmaint.samplers.process_state import (
    CONFIDENCE,
    EFFECTS,
    ProcessData,
    ProcessState,
    set_running,
)

_CONFIDENCE_STEP = 0.6


@compiled
def share_anew(rng: Generator, point: Array, data: ProcessData, state: ProcessState) -> None:
    """Propose from the prior how neighbouring cells share their sum. Cells must be slices."""
    confidence, logs, running = math.exp(point[CONFIDENCE]), state.log_increments, state.running
    for knot in range(1, len(logs)):
        first, second = confidence * state.cell_guess[knot - 1], confidence * state.cell_guess[knot]
        # Cells that the prior holds firmly are well served by the other moves.
        if first + second > 1.5:
            continue
        log_odds = log_gamma_draw(rng, first) - log_gamma_draw(rng, second)
        log_sum = max(logs[knot - 1], logs[knot])
        log_sum += math.log(1 + math.exp(-abs(logs[knot - 1] - logs[knot])))
        log_larger = log_sum - math.log(1 + math.exp(-abs(log_odds)))
        below, above = log_larger + min(log_odds, 0.0), log_larger - max(log_odds, 0.0)
        change = running[knot - 1] + math.exp(below) - running[knot]
        gain = 0.0
        for row in data.touching[data.touching_bounds[knot] : data.touching_bounds[knot + 1]]:
            rise = change if data.last[row] == knot else -change
            gain -= state.weight[row] * state.risk[data.pattern[row]] * rise
            if data.failures[row]:
                ratio = 1 + rise / (running[data.last[row]] - running[data.first[row]])
                gain += data.failures[row] * math.log(max(ratio, 0.0))
        if gain >= 0 or gain > -exponential(rng):
            logs[knot - 1], logs[knot] = below, above
            running[knot] += change


@compiled
def _log_likelihood(data: ProcessData, state: ProcessState) -> float:
    total = 0.0
    for row in range(len(data.first)):
        baseline = state.running[data.last[row]] - state.running[data.first[row]]
        total -= state.weight[row] * state.risk[data.pattern[row]] * baseline
        if data.failures[row]:
            total += data.failures[row] * math.log(baseline)
    return total


@compiled
def _rough_moments(shape: float) -> tuple[float, float]:
    """About the mean and spread of the log of a gamma variable with mean 1."""
    return -(0.5 + 0.5 / (1 + 3 * shape)) / shape, math.sqrt(shape + 1 / (1 + shape / 2)) / shape


@compiled
def _log_gamma_density(shape: float, value: float) -> float:
    return shape * (math.log(shape) + value - math.exp(value)) - math.lgamma(shape)


@compiled
def rescale(
    rng: Generator, point: Array, data: ProcessData, state: ProcessState, priors: Array
) -> None:
    """Propose a confidence, with each increment as many deviations from its mean as before."""
    logs, kept = state.log_increments, state.shrinkage
    proposed = point[CONFIDENCE] + _CONFIDENCE_STEP * normal(rng)
    gain = log_prior_of(priors, CONFIDENCE, proposed) - _log_likelihood(data, state)
    gain -= log_prior_of(priors, CONFIDENCE, point[CONFIDENCE])
    old, new = math.exp(point[CONFIDENCE]), math.exp(proposed)
    offset = linear_predictor(data.origin, 0, point, EFFECTS)
    copy_into(kept, logs)
    for cell in range(len(logs)):
        guess = state.cell_guess[cell]
        centre = offset + math.log(guess)
        old_mean, old_spread = _rough_moments(old * guess)
        new_mean, new_spread = _rough_moments(new * guess)
        value = new_mean + (logs[cell] - centre - old_mean) * new_spread / old_spread
        gain += _log_gamma_density(new * guess, value) + math.log(new_spread / old_spread)
        gain -= _log_gamma_density(old * guess, logs[cell] - centre)
        logs[cell] = centre + value
    set_running(data, state)
    if gain + _log_likelihood(data, state) > -exponential(rng):
        point[CONFIDENCE] = proposed
    else:
        copy_into(logs, kept)
        set_running(data, state)
