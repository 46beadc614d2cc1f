"""The sweeps for a gamma-process baseline, of lives and of failure counts alike.

Time is cut into slices at every row's ends, and the slices make up cells. Each cell has one gamma
increment, which its slices share in proportion to the best guess. A sweep

1. splits each counted row's failures over its slices (Merrick and Soyer, section 4.2.5);
2. moves the effects, best guess and confidence with the increments integrated out;
3. draws the increments exactly;
4. for counts, makes the moves of `moves`.

Sums over rows at risk are cumulative sums, and a failure is placed by bisection, so a sweep costs
rows + failures + slices.
"""

import math

from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import entry_point
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    linear_predictor,
    log_gamma_draw,
    log_rising,
    settle_ellipse,
)
from bayesmaint.samplers.prior_table import log_depth_at, log_prior
from bayesmaint.samplers.process.moves import rescale, share_anew
from bayesmaint.samplers.process.state import (
    CONFIDENCE,
    EFFECTS,
    SCALE,
    SHAPE,
    ProcessData,
    ProcessState,
    set_guess,
    set_risks,
    set_running,
)


@entry_point
def log_density(point: Array, data: ProcessData, state: ProcessState, priors: Array) -> float:
    """The log density given each slice's failures, with the increments integrated out."""
    total = log_prior(priors, point) + set_risks(point, data, state)
    if data.learns_prior:
        set_guess(point, data, state)
    at_risk = state.at_risk
    for knot in range(len(at_risk)):
        at_risk[knot] = 0.0
    for row in range(len(data.first)):
        risk = state.weight[row] * state.risk[data.pattern[row]]
        at_risk[data.last[row]] += risk
        at_risk[data.first[row]] -= risk

    shape, confidence = math.exp(point[SHAPE]), math.exp(point[CONFIDENCE])
    log_depth = log_depth_at(data.log_depth, shape)
    log_ratio = linear_predictor(data.origin, 0, point, EFFECTS) - point[CONFIDENCE]
    ratio, present = math.exp(min(log_ratio, 300.0)), 0.0
    # From the end, so that nothing is subtracted unless rows start late.
    for cell in range(len(state.cell_guess) - 1, -1, -1):
        exposure, guess, failures = 0.0, state.cell_guess[cell], state.cell_failures[cell]
        whole = data.bounds[cell + 1] - data.bounds[cell] == 1 and not data.exact
        for piece in range(data.bounds[cell + 1] - 1, data.bounds[cell] - 1, -1):
            present = max(present + at_risk[piece + 1], 0.0) if data.covered[piece] else 0.0
            exposure += present * state.slice_guess[piece]
            if data.learns_prior and state.slice_failures[piece] and not whole:
                if data.exact:
                    share = point[SHAPE] + shape * (data.log_knots[piece + 1] - point[SCALE])
                    share += log_depth
                else:
                    share = math.log(state.slice_guess[piece])
                total += state.slice_failures[piece] * (share - math.log(guess))
        scaled = exposure / guess * ratio
        shrinkage = math.log(1 + scaled) if scaled > 1e-4 else math.log1p(scaled)
        if log_ratio > 300 and exposure > 0:
            shrinkage += log_ratio - 300
        state.shrinkage[cell] = shrinkage
        total += failures * log_ratio - (confidence * guess + failures) * shrinkage
        if data.learns_prior and failures:
            total += log_rising(confidence * guess, failures)
    return total


@entry_point
def split_counts(rng: Generator, data: ProcessData, state: ProcessState) -> None:
    """The multinomial split of every count. Only the totals by slice are kept."""
    running = state.running
    for piece in range(len(state.slice_failures)):
        state.slice_failures[piece] = 0.0
    for row in data.counted:
        first, last = data.first[row], data.last[row]
        for _ in range(data.failures[row]):
            target = running[first] + rng.random() * (running[last] - running[first])
            low, size = first, last - first
            while size > 1:
                half = size >> 1
                low += half * (running[low + half] <= target)
                size -= half
            state.slice_failures[low] += 1
    for cell in range(len(state.cell_failures)):
        total = 0.0
        for piece in range(data.bounds[cell], data.bounds[cell + 1]):
            total += state.slice_failures[piece]
        state.cell_failures[cell] = total


@entry_point
def draw_increments(rng: Generator, point: Array, data: ProcessData, state: ProcessState) -> None:
    """Draw them given the point at which `log_density` was last called."""
    confidence = math.exp(point[CONFIDENCE])
    log_ratio = linear_predictor(data.origin, 0, point, EFFECTS) - point[CONFIDENCE]
    for cell in range(len(state.cell_guess)):
        shape = confidence * state.cell_guess[cell] + state.cell_failures[cell]
        state.log_increments[cell] = log_gamma_draw(rng, shape) + log_ratio - state.shrinkage[cell]
    set_running(data, state)


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: ProcessData,
    state: ProcessState,
    priors: Array,
    reference: Reference,
    sweeps: int,
    points: Array,
    log_increments: Array,
) -> None:
    latent = len(data.counted) > 0
    for draw in range(len(points)):
        value = 0.0
        for sweep in range(sweeps):
            if latent:
                split_counts(rng, data, state)
            if latent or sweep == 0:
                value = log_density(point, data, state, priors)
            if len(reference[2]):
                move = begin_ellipse(rng, reference, point, value)
                while True:
                    value = log_density(point, data, state, priors)
                    if settle_ellipse(rng, reference, move, point, value):
                        break
            if latent or sweep == sweeps - 1:
                draw_increments(rng, point, data, state)
            if latent and len(state.cell_guess) == len(state.slice_guess):
                share_anew(rng, point, data, state)
            if latent and priors[CONFIDENCE, FAMILY] != FIXED:
                rescale(rng, point, data, state, priors)
        copy_into(points[draw], point)
        offset = linear_predictor(data.origin, 0, point, EFFECTS)
        for cell in range(len(state.log_increments)):
            log_increments[draw, cell] = state.log_increments[cell] - offset
