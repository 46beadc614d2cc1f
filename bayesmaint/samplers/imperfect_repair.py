"""The kernel for imperfect repair.

The share of age that a repair leaves can have two peaks, and the other parameters move with it. So
they are sampled as offsets from their best values at each share, a shift that has no Jacobian. A
jump then proposes any share at all, and carries the offsets along. Where data outweigh the scale's
prior, the expected number of failures takes the scale's place, as the data fix that alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize
from scipy.special import logit, softmax

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIRST, FIXED
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.kernel import Draws, Kernel
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    exponential,
    linear_predictor,
    settle_ellipse,
)
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.prior_table import log_coupling, log_depth_at, log_prior_of
from bayesmaint.samplers.reference import Approximation

SHAPE, SCALE, REPAIR, PLANNED, EFFECTS = range(5)
# The ridge's logits of the share.
_LOWEST, _STEP, _POINTS = -10.0, 0.5, 35


class RepairData(NamedTuple):
    """For each stretch. Lengths are in units of exp(`log_unit`)."""

    share: Array  # the parameter of the work that began it, or -1 if the unit was then new
    length: Array
    row: Array  # in `failed` and `matrix`, or -1 if it only adds to the age
    failed: Array
    matrix: Array
    is_second_kind: bool
    is_total_sampled: bool
    log_unit: float
    log_depth: float


class Ridge(NamedTuple):
    along: int
    points: Array
    chances: Array  # of a jump to each step between points


@compiled
def _share(priors: Array, position: int, sampled: float) -> tuple[float, float]:
    """A share from its logit, and its log prior there."""
    if priors[position, FAMILY] == FIXED:
        return priors[position, FIRST], 0.0
    if abs(sampled) > 35:
        return 0.5, -math.inf
    share = 1 / (1 + math.exp(-sampled))
    return share, log_prior_of(priors, position, share) + math.log(share * (1 - share))


@entry_point
def log_posterior(
    point: Array, ridge: Ridge, data: RepairData, priors: Array, natural: Array
) -> float:
    """`natural` receives the point in the priors' own parameters."""
    place = min(max((point[ridge.along] - _LOWEST) / _STEP, 0.0), _POINTS - 1.0)
    below = min(int(place), _POINTS - 2)
    for position in range(len(point)):
        low, high = ridge.points[below, position], ridge.points[below + 1, position]
        natural[position] = point[position] + low + (place - below) * (high - low)
    natural[REPAIR], total = _share(priors, REPAIR, natural[REPAIR])
    natural[PLANNED], term = _share(priors, PLANNED, natural[PLANNED])
    total += term + log_prior_of(priors, SHAPE, natural[SHAPE])
    for position in range(EFFECTS, len(point)):
        total += log_prior_of(priors, position, natural[position])
    if not total > -math.inf:
        return -math.inf
    shape, age, exposure, failures = math.exp(natural[SHAPE]), 0.0, 0.0, 0
    for stretch in range(len(data.length)):
        if data.share[stretch] < 0:
            age = 0.0
        elif data.is_second_kind:
            age = natural[data.share[stretch]] * (age + data.length[stretch - 1])
        else:
            age += natural[data.share[stretch]] * data.length[stretch - 1]
        row, length = data.row[stretch], data.length[stretch]
        if row < 0:
            continue
        risk, log_end = linear_predictor(data.matrix, row, natural, EFFECTS), math.log(age + length)
        ahead = -math.expm1(-shape * math.log1p(length / age)) if age else 1.0
        exposure += math.exp(risk + shape * log_end) * ahead
        if data.failed[row]:
            total += natural[SHAPE] + risk + (shape - 1) * log_end
            failures += 1
    log_depth = log_depth_at(data.log_depth, shape)
    if data.is_total_sampled:
        log_rate = natural[SCALE] - math.log(exposure)
        natural[SCALE] = data.log_unit + (log_depth - log_rate) / shape
        total -= natural[SHAPE]
    else:
        log_rate = log_depth - shape * (natural[SCALE] - data.log_unit)
    total += log_prior_of(priors, SCALE, natural[SCALE]) + log_coupling(priors, natural, natural)
    total += failures * log_rate - math.exp(log_rate + math.log(exposure))
    return total if total < math.inf and exposure > 1e-290 else -math.inf


@compiled
def _log_jump_chance(ridge: Ridge, sampled: float) -> float:
    step = math.floor((sampled - _LOWEST) / _STEP)
    return math.log(ridge.chances[step]) if 0 <= step < _POINTS - 1 else -math.inf


@entry_point
def run(
    rng: Generator,
    point: Array,
    ridge: Ridge,
    data: RepairData,
    priors: Array,
    reference: Reference,
    sweeps: int,
    out: Array,
) -> None:
    size, along = len(point), ridge.along
    natural = np.empty(size)
    value = log_posterior(point, ridge, data, priors, natural)
    for draw in range(len(out)):
        for _ in range(sweeps):
            if priors[along, FAMILY] != FIXED:
                origin, step, left = point[along], 0, rng.random() - ridge.chances[0]
                while left > 0 and step < _POINTS - 2:
                    step += 1
                    left -= ridge.chances[step]
                point[along] = _LOWEST + _STEP * (step + rng.random())
                tried = log_posterior(point, ridge, data, priors, natural)
                odds = _log_jump_chance(ridge, origin) - math.log(ridge.chances[step])
                if tried - value + odds > -exponential(rng):
                    value = tried
                else:
                    point[along] = origin
            move = begin_ellipse(rng, reference, point, value)
            while True:
                value = log_posterior(point, ridge, data, priors, natural)
                if settle_ellipse(rng, reference, move, point, value):
                    break
        copy_into(out[draw, 0], natural)
        copy_into(out[draw, 1], point)


class RepairKernel(Kernel):
    def __init__(self, data: RepairData, parameters: Parameters) -> None:
        self.data, self.parameters = data, parameters
        free, start = parameters.free, parameters.start
        self._sweeps = sweeps_per_draw(len(data.length), 1200, 3 + data.matrix.shape[1])
        self.cost = (len(data.length) + 20) * self._sweeps * 8
        start[[REPAIR, PLANNED]] = logit(start[[REPAIR, PLANNED]].clip(1e-9, 1 - 1e-9))
        if data.is_total_sampled:
            start[SCALE] = np.log(data.failed.sum() + 0.5)
        along = REPAIR if free[REPAIR] else PLANNED
        self._natural = np.empty(len(start))
        self._ridge = Ridge(along, np.zeros((_POINTS, len(start))), np.ones(_POINTS - 1))
        if free[along]:
            start = self._follow_ridge(start)
        self._approximation = Approximation(self.log_density, start, free, parameters.scales)

    def log_density(self, point: Array) -> float:
        table = self.parameters.table
        return float(log_posterior(point, self._ridge, self.data, table, self._natural))

    def _follow_ridge(self, start: Array) -> Array:
        """Find the best of the other parameters at each share, and return the best point."""
        along, scales = self._ridge.along, self.parameters.scales
        others = self.parameters.free & (np.arange(len(start)) != along)

        def loss(steps: Array, origin: Array) -> float:
            moved = origin.copy()
            moved[others] += steps * scales[others]
            return min(-self.log_density(moved), 1e30)

        points, heights, point = np.empty((_POINTS, len(start))), np.empty(_POINTS), start.copy()
        for step in range(_POINTS):
            point[along], zero = _LOWEST + _STEP * step, np.zeros(others.sum())
            if others.any() and loss(zero, point) < 1e30:
                with np.errstate(all="ignore"):
                    found = minimize(loss, zero, (point,), "BFGS", tol=0.05)
                point[others] += found.x * scales[others]
            points[step], heights[step] = point, -loss(zero, point)
        # A prior may confine the share to less than one step.
        best = points[heights.argmax()] if heights.max() > -1e30 else start
        chances = softmax(np.maximum(heights[:-1], heights[1:]) / 1.5)
        self._ridge = Ridge(along, (points - best) * others, 0.9 * chances + 0.1 / len(chances))
        return best

    def start(self, rng: Generator) -> None:
        self._point = self._approximation.restart(rng)
        if self.parameters.free[along := self._ridge.along]:
            # Chains begin at unlike shares, so R-hat shows it if they cannot cross.
            far = self._point.copy()
            far[along] = rng.uniform(-5, 4)
            self._point = far if self.log_density(far) > -np.inf else self._point

    def advance(self, rng: Generator, draws: int) -> Draws:
        out, reference = np.empty((draws, 2, len(self._point))), self._approximation.reference
        table = self.parameters.table
        run(rng, self._point, self._ridge, self.data, table, reference, self._sweeps, out)
        return self.parameters.unpack(out[:, 0]) | {"_points": out[:, 1]}

    def learn(self, draws: Draws) -> None:
        self._approximation.learn(draws["_points"])
