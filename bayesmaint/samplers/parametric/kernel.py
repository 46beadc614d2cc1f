"""The kernel for a family of life with effects on log life.

Each sweep makes two elliptical moves. One is in the priors' own parameters, which suits a strong
prior. The other is in those that the data fix: the life at the depth that they reach, or where
only a share ever fails, the share that has failed by then. That is a shift, so has no Jacobian.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import entry_point
from bayesmaint.samplers.kernel import Draws, Kernel, TwoWayKernel
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    linear_predictor,
    settle_ellipse,
)
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.parametric.families import at_depth, cumulative_hazard
from bayesmaint.samplers.parametric.rows import after_exposure, log_sum, row_log_likelihood
from bayesmaint.samplers.prior_table import log_coupling, log_prior_of

SHAPE, SCALE, SHARE, EFFECTS = range(4)


class LifeData(NamedTuple):
    family: int
    log_entry: Array
    log_lower: Array
    log_upper: Array
    units: Array
    matrix: Array
    # A cumulative hazard and its normal quantile: the scale's prior's, and the one that data reach.
    prior_depth: tuple[float, float]
    data_depth: tuple[float, float]
    log_age: float  # where they reach it
    moved: int  # the parameter that the second move shifts, SCALE or SHARE
    # Rows that go on from the one before, with its exposure. Their ages count from where it stops.
    continues: Array
    # Failures that may be another mode's. At each, the log of age times hazard: the sum of the
    # other modes', and this one's own, which every evaluation of the posterior leaves there.
    is_shared: Array
    log_rivals: Array
    log_slopes: Array


@entry_point
def shift(point: Array, data: LifeData) -> float:
    """From the priors' parameter to the data's. It does not depend on that parameter itself."""
    shape = math.exp(point[SHAPE])
    stated = at_depth(data.family, data.prior_depth[0], data.prior_depth[1], shape)
    if data.moved == SCALE:
        return at_depth(data.family, data.data_depth[0], data.data_depth[1], shape) - stated
    x = data.log_age - point[SCALE] + stated
    return math.log(
        -math.expm1(-cumulative_hazard(data.family, x, shape, math.lgamma(shape))) + 1e-300
    )


@entry_point
def log_posterior(point: Array, is_shifted: bool, data: LifeData, priors: Array) -> float:
    total = log_prior_of(priors, SHAPE, point[SHAPE])
    if total == -math.inf:
        return total
    log_life, log_share = point[SCALE], point[SHARE]
    if is_shifted and data.moved == SCALE:
        log_life -= shift(point, data)
    elif is_shifted:
        log_share -= shift(point, data)
    total += log_prior_of(priors, SCALE, log_life) + log_prior_of(priors, SHARE, log_share)
    for position in range(EFFECTS, len(point)):
        total += log_prior_of(priors, position, point[position])
    total += log_coupling(priors, (point[SHAPE], log_life, log_share), point)
    family, shape, share = data.family, math.exp(point[SHAPE]), math.exp(log_share)
    log_scale = log_life - at_depth(family, data.prior_depth[0], data.prior_depth[1], shape)
    if not (total > -math.inf and abs(log_scale) < 690):
        return -math.inf
    shapes, shares = (shape, point[SHAPE], math.lgamma(shape)), (share, log_share)
    used = -math.inf
    for row in range(len(data.units)):
        own = log_scale + linear_predictor(data.matrix, row, point, EFFECTS)
        bounds = data.log_entry[row] - own, data.log_lower[row] - own, data.log_upper[row] - own
        term = 0.0
        if data.continues[row]:
            bounds, term = after_exposure(used, bounds)
        term, used = term + row_log_likelihood(family, bounds, shapes, shares), bounds[1]
        if data.is_shared[row]:
            spent = cumulative_hazard(family, bounds[1], shape, shapes[2])
            spent -= cumulative_hazard(family, bounds[0], shape, shapes[2])
            data.log_slopes[row] = term + spent
            term = log_sum(term, data.log_rivals[row] - spent)
        total += data.units[row] * term
    return total if total < math.inf else -math.inf


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: LifeData,
    priors: Array,
    references: tuple[Reference, Reference],
    can_shift: bool,
    sweeps: int,
    out: Array,
) -> None:
    is_shifted = bool(np.bool_(False))  # a literal False would be compiled apart
    for draw in range(len(out)):
        value = log_posterior(point, is_shifted, data, priors)
        for _ in range(2 * sweeps):
            reference = references[1] if is_shifted else references[0]
            move = begin_ellipse(rng, reference, point, value)
            while True:
                value = log_posterior(point, is_shifted, data, priors)
                if settle_ellipse(rng, reference, move, point, value):
                    break
            if can_shift:
                point[data.moved] += -shift(point, data) if is_shifted else shift(point, data)
                is_shifted = not is_shifted
        copy_into(out[draw], point)
        shape = math.exp(point[SHAPE])
        stated = at_depth(data.family, data.prior_depth[0], data.prior_depth[1], shape)
        out[draw, -2], out[draw, -1] = point[SCALE] - stated, point[data.moved] + shift(point, data)


class ParametricKernel(TwoWayKernel):
    def __init__(self, data: LifeData, parameters: Parameters) -> None:
        self.data, self.parameters = data, parameters
        rows, effects = data.matrix.shape
        self._sweeps = sweeps_per_draw(rows, 4000, 3 + effects) * (
            3 if parameters.free[SHARE] else 1
        )
        self.cost = (rows + 20) * self._sweeps * 6
        self.approximate()

    def approximate(self) -> None:
        self._approximate(self.data.moved, self._guesses)

    @property
    def likeliest(self) -> Array:
        return self._natural.mode

    @property
    def point(self) -> Array:
        return self._point

    def _guesses(self) -> list[Array]:
        guess = self._switched(self.parameters.start, False)
        better = np.where(np.arange(len(guess)) == SCALE, self.data.log_age, guess)
        return [guess, better] if self.data.moved == SCALE else [guess]

    def log_density(self, point: Array, is_other: bool = False) -> float:
        return float(log_posterior(point, is_other, self.data, self.parameters.table))

    def _switched(self, point: Array, is_other: bool) -> Array:
        other = point.copy()
        other[self.data.moved] += (-1 if is_other else 1) * shift(point, self.data)
        return other

    def advance(self, rng: Generator, draws: int) -> Draws:
        out = self.room_for(draws)
        self.fill(rng, out)
        return self.named(out)

    def room_for(self, draws: int) -> Array:
        return np.empty((draws, len(self._point) + 2))

    def fill(self, rng: Generator, out: Array) -> None:
        fixed = self.data, self.parameters.table, self._references, self._can_switch
        run(rng, self._point, *fixed, self._sweeps, out)

    def named(self, out: Array) -> Draws:
        drawn = self.parameters.unpack(out) | {"_points": out}
        return drawn | ({"scale": np.exp(out[:, -2])} if "scale" in drawn else {})


class SeparateKernels(Kernel):
    """Kernels with independent posteriors. Each one's variables get its key as an ending."""

    def __init__(self, kernels: dict[str, Kernel]) -> None:
        self._kernels, self.cost = kernels, sum(one.cost for one in kernels.values())

    def start(self, rng: Generator) -> None:
        for kernel in self._kernels.values():
            kernel.start(rng)

    def advance(self, rng: Generator, draws: int) -> Draws:
        return {
            name + ending: values
            for ending, kernel in self._kernels.items()
            for name, values in kernel.advance(rng, draws).items()
        }

    def learn(self, draws: Draws) -> None:
        for ending, kernel in self._kernels.items():
            kernel.learn({"_points": draws["_points" + ending]})
