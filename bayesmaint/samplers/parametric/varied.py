"""The kernel for a family with a threshold, or with effects on its shape or its failing share.

Its vector is the plain kernel's, then the effects on the shape, those on the share, and last the
logit of the threshold's place within its range. A later threshold leaves a shorter life beyond it,
with a wider relative spread. The vector holds the life and the shape less that drift, which
straightens the posterior's ridge. That is a shear, so has no Jacobian.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIRST, FIXED, FLAT, LOWER, UPPER
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.kernel import Draws, TwoWayKernel
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    linear_predictor,
    settle_ellipse,
)
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.parametric.families import GAMMA, at_depth, cumulative_hazard
from bayesmaint.samplers.parametric.kernel import EFFECTS, SCALE, SHAPE, SHARE, LifeData
from bayesmaint.samplers.parametric.rows import after_exposure, row_log_likelihood
from bayesmaint.samplers.prior_table import log_prior_of

# For each family, the power of the life beyond the threshold with which the shape drifts.
_SHAPE_DRIFT = (1.0, 0.0, -1.0, 1.0, 2.0, 0.0)
_WIDEST_LOG_SHAPE = 25.0


class Effects(NamedTuple):
    """On the log of the shape, or on the log odds of the share."""

    matrix: Array  # a row for each of the `LifeData`'s
    priors: Array
    spread: Array  # each column's standard deviation


class Threshold(NamedTuple):
    prior: Array
    latest: float  # that the failures allow
    usual_life: float  # which is later


class VariedData(NamedTuple):
    life: LifeData
    ages: Array  # each row's entry, lower and upper
    shape_matrix: Array
    share_matrix: Array
    threshold_prior: Array
    threshold_range: tuple[float, float]
    usual_life: float
    drifts: tuple[float, float]  # of the log shape and the log life


@compiled
def _unsheared(point: Array, data: VariedData) -> tuple[float, float, float]:
    """The log shape, the vector's log life, and the threshold."""
    low, high = data.threshold_range
    threshold = low + (high - low) / (1 + math.exp(-point[-1]))
    left = math.log1p(-threshold / data.usual_life)
    return point[SHAPE] + data.drifts[0] * left, point[SCALE] + data.drifts[1] * left, threshold


@entry_point
def shift(point: Array, data: VariedData) -> float:
    """As the plain kernel's, at the mean conditions."""
    life = data.life
    log_shape, log_life, threshold = _unsheared(point, data)
    shape = math.exp(log_shape)
    stated = at_depth(life.family, life.prior_depth[0], life.prior_depth[1], shape)
    if life.moved == SCALE:
        return at_depth(life.family, life.data_depth[0], life.data_depth[1], shape) - stated
    x = math.log(max(math.exp(life.log_age), data.usual_life) - threshold) - log_life + stated
    reached = cumulative_hazard(life.family, x, shape, math.lgamma(shape))
    return math.log(-math.expm1(-reached) + 1e-300)


@compiled
def _log_beyond(age: float, log_age: float, threshold: float) -> float:
    if threshold == 0 or age == math.inf:
        return log_age
    return math.log(age - threshold) if age > threshold else -math.inf


@compiled
def _log_likelihood(
    point: Array, data: VariedData, log_shape: float, log_scale: float, log_share: float
) -> float:
    life, threshold = data.life, _unsheared(point, data)[2]
    first_of_shape = EFFECTS + life.matrix.shape[1]
    first_of_share = first_of_shape + data.shape_matrix.shape[1]
    shape, share, total = math.exp(log_shape), math.exp(log_share), 0.0
    shapes, shares = (shape, log_shape, math.lgamma(shape)), (share, log_share)
    used = -math.inf
    for row in range(len(life.units)):
        if data.shape_matrix.shape[1]:
            change = linear_predictor(data.shape_matrix, row, point, first_of_shape)
            if abs(change) > _WIDEST_LOG_SHAPE:
                return -math.inf
            own = shape * math.exp(change)
            shapes = own, log_shape + change, math.lgamma(own) if life.family == GAMMA else 0.0
        if data.share_matrix.shape[1]:
            change = linear_predictor(data.share_matrix, row, point, first_of_share)
            own = share / (share + (1 - share) * math.exp(-change))
            shares = own, math.log(own)
        own = log_scale + linear_predictor(life.matrix, row, point, EFFECTS)
        entry = _log_beyond(data.ages[row, 0], life.log_entry[row], threshold)
        lower = _log_beyond(data.ages[row, 1], life.log_lower[row], threshold)
        is_exact = data.ages[row, 1] == data.ages[row, 2]
        upper = (
            lower if is_exact else _log_beyond(data.ages[row, 2], life.log_upper[row], threshold)
        )
        bounds, term = (entry - own, lower - own, upper - own), 0.0
        if life.continues[row]:
            bounds, term = after_exposure(used, bounds)
        term, used = term + row_log_likelihood(life.family, bounds, shapes, shares), bounds[1]
        total += life.units[row] * (term - lower if is_exact else term)
    return total


@entry_point
def log_posterior(point: Array, is_shifted: bool, data: VariedData, priors: Array) -> float:
    life, log_share = data.life, point[SHARE]
    log_shape, log_life, threshold = _unsheared(point, data)
    total = log_prior_of(priors, SHAPE, log_shape)
    if total == -math.inf:
        return total
    if is_shifted and life.moved == SCALE:
        log_life -= shift(point, data)
    elif is_shifted:
        log_share -= shift(point, data)
    total += log_prior_of(priors, SCALE, log_life) + log_prior_of(priors, SHARE, log_share)
    for position in range(EFFECTS, len(point) - 1):
        total += log_prior_of(priors, position, point[position])
    if data.threshold_range[0] < data.threshold_range[1]:
        log_jacobian = -abs(point[-1]) - 2 * math.log1p(math.exp(-abs(point[-1])))
        total += log_prior_of(data.threshold_prior, 0, threshold) + log_jacobian
    stated = at_depth(life.family, life.prior_depth[0], life.prior_depth[1], math.exp(log_shape))
    if not (total > -math.inf and abs(log_life - stated) < 690):
        return -math.inf
    total += _log_likelihood(point, data, log_shape, log_life - stated, log_share)
    return total if total < math.inf else -math.inf


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: VariedData,
    priors: Array,
    references: tuple[Reference, Reference],
    can_shift: bool,
    sweeps: int,
    out: Array,
) -> None:
    life, is_shifted = data.life, bool(np.bool_(False))  # a literal False would be compiled apart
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
                point[life.moved] += -shift(point, data) if is_shifted else shift(point, data)
                is_shifted = not is_shifted
        copy_into(out[draw], point)
        log_shape, log_life, _ = _unsheared(point, data)
        shape = math.exp(log_shape)
        stated = at_depth(life.family, life.prior_depth[0], life.prior_depth[1], shape)
        out[draw, -3], out[draw, -2] = log_shape, log_life - stated
        out[draw, -1] = point[life.moved] + shift(point, data)


class VariedKernel(TwoWayKernel):
    def __init__(
        self,
        life: LifeData,
        ages: Array,
        plain: Parameters,
        effects: dict[str, Effects],
        threshold: Threshold,
    ) -> None:
        """`effects` holds those on the shape and then those on the share, by their names."""
        self._plain, self._effects, prior = plain, effects, threshold.prior[0]
        self._has_threshold = bool(prior[FAMILY] != FIXED)
        span, drifts = (prior[FIRST], prior[FIRST]), (0.0, 0.0)
        if self._has_threshold:
            span = max(prior[LOWER], 0.0), min(prior[UPPER], threshold.latest)
            drifts = _SHAPE_DRIFT[life.family] * plain.free[SHAPE], 1.0 * plain.free[SCALE]
        on_shape, on_share = effects.values()
        self.data = VariedData(
            life,
            ages,
            on_shape.matrix,
            on_share.matrix,
            threshold.prior,
            (float(span[0]), float(span[1])),
            threshold.usual_life,
            (float(drifts[0]), float(drifts[1])),
        )
        place = [FLAT if self._has_threshold else FIXED, 0, 0, 0, -np.inf, np.inf, 0]
        spread = np.r_[on_shape.spread, on_share.spread]
        self.parameters = replace(
            plain,
            table=np.vstack([plain.table, on_shape.priors, on_share.priors, place]),
            # A threshold that starts near 0 leaves the shape's guess within its prior's bounds.
            guess=np.r_[plain.guess, np.zeros(len(spread)), -3.0],
            scales=np.r_[plain.scales, 1 / spread, 2.0],
        )
        rows, size = len(ages), int(self.parameters.free.sum())
        is_ridged = plain.free[SHARE] or self._has_threshold
        self._sweeps = sweeps_per_draw(rows, 4000, size + 1) * (3 if is_ridged else 1)
        self.cost = (rows + 20) * self._sweeps * 10
        self._approximate(life.moved, self._guesses)

    def _start(self) -> Array:
        """Sheared, so that the shape and the life themselves are within their priors' bounds."""
        start, (low, high) = self.parameters.start, self.data.threshold_range
        left = np.log1p(-(low + (high - low) * expit(start[-1])) / self.data.usual_life)
        start[[SHAPE, SCALE]] -= left * np.array(self.data.drifts)
        return start

    def _guesses(self) -> list[Array]:
        guess = self._switched(self._start(), False)
        better = np.where(np.arange(len(guess)) == SCALE, self.data.life.log_age, guess)
        return [guess, better] if self.data.life.moved == SCALE else [guess]

    def log_density(self, point: Array, is_other: bool = False) -> float:
        return float(log_posterior(point, is_other, self.data, self.parameters.table))

    def _switched(self, point: Array, is_other: bool) -> Array:
        other = point.copy()
        other[self.data.life.moved] += (-1 if is_other else 1) * shift(point, self.data)
        return other

    def advance(self, rng: Generator, draws: int) -> Draws:
        out = np.empty((draws, len(self._point) + 3))
        fixed = self.data, self.parameters.table, self._references, self._can_switch
        run(rng, self._point, *fixed, self._sweeps, out)
        first = len(self._plain.table)
        plain = out[:, :first].copy()
        plain[:, [SHAPE, SCALE]] = out[:, -3:-1]
        drawn = self._plain.unpack(plain) | {"_points": out}
        for name, effects in self._effects.items():
            own = slice(first, first := first + len(effects.priors))
            if self.parameters.free[own].any():
                drawn[name] = out[:, own]
        if self._has_threshold:
            low, high = self.data.threshold_range
            drawn["threshold"] = low + (high - low) * expit(out[:, first])
        return drawn
