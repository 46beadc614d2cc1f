"""The kernel for a family of life with an effect for each group.

A normal, transformed life is its lognormal, with the responses in the place of log ages.
"""

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.group_effects.density import (
    SPREAD,
    Expansion,
    log_likelihoods,
    log_posterior,
    run,
    sharpness,
)
from bayesmaint.samplers.kernel import Draws, Kernel
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.parametric.kernel import SCALE, LifeData, shift
from bayesmaint.samplers.reference import Approximation

_MOST_ROUNDS, _NEWTON_STEPS, _SMALL_STEP = 12, 100, 0.01
_ROW_ARRAYS = ("log_entry", "log_lower", "log_upper", "units", "continues")


class GroupEffectKernel(Kernel):
    """The parameters are the shape, the scale, the groups' spread, and then the effects."""

    def __init__(self, data: LifeData, n_groups: int, parameters: Parameters) -> None:
        """The last column of the data's matrix holds each row's group."""
        group = data.matrix[:, -1]
        order = np.argsort(group, kind="stable")
        arrays = {name: getattr(data, name)[order] for name in _ROW_ARRAYS}
        data = data._replace(matrix=np.array(data.matrix[order, :-1], order="C"), **arrays)
        if not parameters.free[SCALE]:  # it must then stay put when the shape moves
            data = data._replace(data_depth=data.prior_depth)
        self.data, self.parameters = data, parameters
        self._bounds = np.searchsorted(group[order], np.arange(n_groups + 1))
        self._log_scales, self._offsets = np.zeros(len(group)), np.zeros(n_groups)
        effects = data.matrix.shape[1]
        self._sweeps = sweeps_per_draw(len(group), 400, 4) + effects // 4
        self.cost = (len(group) + 20) * self._sweeps * 12
        self._approximate()

    def _approximate(self) -> None:
        """The likeliest point and the groups' expansions each depend on the other."""
        point, free, scales = self.parameters.start, self.parameters.free, self.parameters.scales
        point[SCALE] += shift(point, self.data)
        effects = np.zeros(len(self._offsets))
        for _ in range(_MOST_ROUNDS):
            effects = self._likeliest_effects(point, effects)
            self._expansion = self._expand(point, effects)
            self._approximation = Approximation(self.log_density, point, free, scales)
            point, before = self._approximation.mode, point
            if np.linalg.norm(self._approximation.reference[2] @ (point - before)) < 0.5:
                break
            pull, slopes, curvature = self._expansion
            effects = (pull + slopes @ point) / (curvature + self._prior_curvature(point))

    def _prior_curvature(self, point: Array) -> float:
        return float(np.exp(-2 * point[SPREAD]) / sharpness(point, self.data))

    def _log_likelihoods(self, point: Array, effects: Array) -> Array:
        out = np.empty(len(effects))
        log_likelihoods(point, effects, self.data, self._bounds, self._log_scales, out)
        return out

    def _derivatives(self, point: Array, effects: Array) -> tuple[Array, Array]:
        """Each group's slope and curvature in its effect, over the point's sharpness."""
        sharp = sharpness(point, self.data)
        step = _SMALL_STEP / np.sqrt(sharp)
        low, middle, high = (
            self._log_likelihoods(point, effects + one) for one in (-step, 0, step)
        )
        with np.errstate(invalid="ignore"):
            slope, curvature = (high - low) / (2 * step * sharp), 2 * middle - low - high
        is_usable = np.isfinite(curvature)
        return np.where(is_usable, slope, 0), np.where(is_usable, curvature, 0).clip(
            0
        ) / _SMALL_STEP**2

    def _likeliest_effects(self, point: Array, effects: Array) -> Array:
        """By Newton's method. A step that overshoots is tried again, shorter."""
        sharp, prior = sharpness(point, self.data), self._prior_curvature(point)

        def density(effects: Array) -> Array:
            return self._log_likelihoods(point, effects) - 0.5 * prior * sharp * effects**2

        best, share = density(effects), np.ones(len(effects))
        for _ in range(_NEWTON_STEPS):
            slope, curvature = self._derivatives(point, effects)
            step = share * (slope - prior * effects) / (curvature + prior)
            if np.abs(step).max() * np.sqrt(sharp) < 0.1 * _SMALL_STEP:
                break
            tried = density(effects + step)
            effects = np.where(tried > best, effects + step, effects)
            share = np.where(tried > best, np.minimum(2 * share, 1), share / 4)
            best = np.maximum(tried, best)
        return effects

    def _expand(self, point: Array, effects: Array) -> Expansion:
        slope, curvature = self._derivatives(point, effects)
        slopes = np.zeros((len(effects), len(point)))
        for position in np.flatnonzero(self.parameters.free):
            moved, step = point.copy(), 1e-4 * self.parameters.scales[position]
            moved[position] += step
            slopes[:, position] = (self._derivatives(moved, effects)[0] - slope) / step
        return Expansion(slope + curvature * effects - slopes @ point, slopes, curvature)

    @property
    def _fixed(self) -> tuple[LifeData, Array, Expansion, Array, Array]:
        return self.data, self._bounds, self._expansion, self.parameters.table, self._log_scales

    def log_density(self, point: Array) -> float:
        """With no offsets, this is Laplace's approximation to the point's own posterior."""
        return float(log_posterior(point, np.zeros(len(self._offsets)), *self._fixed))

    def start(self, rng: Generator) -> None:
        self._point = self._approximation.restart(rng)
        self._offsets = np.zeros(len(self._offsets))

    def advance(self, rng: Generator, draws: int) -> Draws:
        out, effects = (
            np.empty((draws, len(self._point) + 1)),
            np.empty((draws, len(self._offsets))),
        )
        moves = self._approximation.reference, self._sweeps
        run(rng, self._point, self._offsets, *self._fixed, *moves, out, effects)
        points, own = out[:, :-1], out[:, :-1].copy()
        own[:, SCALE] = out[:, -1]
        return self.parameters.unpack(own) | {"group_effect": effects, "_points": points}

    def learn(self, draws: Draws) -> None:
        self._approximation.learn(draws["_points"])
