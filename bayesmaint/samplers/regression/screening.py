"""The kernel for a posterior over which effects are active.

Given imputed responses, effects are flipped and swapped with all coefficients integrated out.
Swaps let the chain cross between aliased effects without holding both. Sigma and the active
coefficients also move with the responses integrated out, which frees the chain from a model whose
imputed data only confirm it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.kernel import Draws, Kernel
from bayesmaint.samplers.moves import copy_into, exponential, normal
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.regression.censored_normal import (
    INTERCEPT,
    SIGMA,
    RegressionData,
    draw_coefficients,
    factorize,
    impute,
    log_likelihood,
    set_means,
    update_sigma,
)
from bayesmaint.samplers.regression.kernel import workspace


class Heredity(NamedTuple):
    """An effect's log prior is `log_chance[kind, whether it is active]`.

    Its kind is its number of active parents, or 3 for a main effect.
    """

    parents: Array
    bounds: Array  # of its columns, not counting the intercept's
    n_factors: int
    log_chance: Array


@compiled
def _log_prior_around(effect: int, active: Array, heredity: Heredity) -> float:
    """The terms of the log prior in which one effect appears."""
    total, main = 0.0, effect < heredity.n_factors
    if main:
        total = heredity.log_chance[3, active[effect]]
    for other in range(heredity.n_factors if main else effect, len(active) if main else effect + 1):
        first, second = heredity.parents[other, 0], heredity.parents[other, 1]
        if other == effect or first == effect or second == effect:
            total += heredity.log_chance[active[first] + active[second], active[other]]
    return total


@compiled
def _flip(effect: int, active: Array, heredity: Heredity) -> float:
    """Returns the change in the log prior."""
    before = _log_prior_around(effect, active, heredity)
    active[effect] = 1 - active[effect]
    return _log_prior_around(effect, active, heredity) - before


@compiled
def _list_columns(active: Array, heredity: Heredity, columns: Array) -> int:
    size = 1
    for effect in range(len(active)):
        if active[effect]:
            for column in range(heredity.bounds[effect], heredity.bounds[effect + 1]):
                columns[size] = column + 1
                size += 1
    return size


@compiled
def _pick(rng: Generator, active: Array, state: int) -> int:
    """A random effect that is in the given state, or -1."""
    total = 0
    for one in active:
        total += one == state
    left = int(rng.random() * total)
    for effect in range(len(active)):
        left -= active[effect] == state
        if left < 0:
            return effect
    return -1


@compiled
def choose_effects(
    rng: Generator,
    point: Array,
    active: Array,
    data: RegressionData,
    heredity: Heredity,
    work: tuple[Array, Array, Array, Array],
) -> int:
    """Flip and swap effects, and draw their coefficients. Returns the number of columns in use."""
    _, products, columns, root = work
    sigma, effects = math.exp(point[SIGMA]), len(active)
    size = _list_columns(active, heredity, columns)
    evidence = factorize(columns, size, sigma, data, products, root)
    for move in range(effects + effects // 2):
        first, second = move, -1
        if move >= effects:
            first, second = _pick(rng, active, 1), _pick(rng, active, 0)
            if min(first, second) < 0:
                break
        gain = _flip(first, active, heredity)
        if second >= 0:
            gain += _flip(second, active, heredity)
        size = _list_columns(active, heredity, columns)
        proposed = factorize(columns, size, sigma, data, products, root)
        gain += proposed - evidence
        # Barker's rule, which unlike Metropolis's cannot cycle in a fixed scan.
        if rng.random() * (1 + math.exp(-gain)) < 1:
            evidence = proposed
        else:
            active[first] = 1 - active[first]
            if second >= 0:
                active[second] = 1 - active[second]
    size = _list_columns(active, heredity, columns)
    factorize(columns, size, sigma, data, products, root)
    draw_coefficients(rng, columns, size, root, point)
    return size


@entry_point
def run(
    rng: Generator,
    point: Array,
    active: Array,
    data: RegressionData,
    heredity: Heredity,
    priors: Array,
    sweeps: int,
    work: tuple[Array, Array, Array, Array],
    out: Array,
    out_active: Array,
) -> None:
    means, products, columns = work[:3]
    effects, censored = len(active), False
    for row in range(len(means)):
        censored |= data.lower[row] < data.upper[row]
    set_means(point, data, means)
    for draw in range(len(out)):
        for _ in range(sweeps):
            impute(rng, math.exp(point[SIGMA]), means, data, products)
            size = choose_effects(rng, point, active, data, heredity, work)
            set_means(point, data, means)
            if censored:
                nudge(rng, point, columns[:size], data, data.gram, means)
            update_sigma(rng, point, means, data, priors)
        copy_into(out[draw], point)
        for effect in range(effects):
            out_active[draw, effect] = active[effect]


@compiled
def nudge(
    rng: Generator, point: Array, columns: Array, data: RegressionData, gram: Array, means: Array
) -> None:
    """A random-walk step for each active coefficient, of a size that need not shrink with sigma."""
    value = log_likelihood(point[SIGMA], means, data)
    # The slab's width in the response's own units.
    reach = math.sqrt(gram[1, 1] / gram[0, 0] / data.prior_precision[1])
    for column in columns:
        step = normal(rng) * reach * rng.random() / math.sqrt(gram[column, column] + 1e-300)
        before = point[INTERCEPT + column] - data.prior_mean[column]
        for row in range(len(means)):
            means[row] += step * data.matrix[row, column]
        proposed = log_likelihood(point[SIGMA], means, data)
        gain = proposed - value - data.prior_precision[column] * step * (before + 0.5 * step)
        if gain > -exponential(rng):
            value = proposed
            point[INTERCEPT + column] += step
        else:
            for row in range(len(means)):
                means[row] -= step * data.matrix[row, column]


class ScreeningKernel(Kernel):
    def __init__(self, data: RegressionData, heredity: Heredity, parameters: Parameters) -> None:
        self.data, self.heredity, self.parameters = data, heredity, parameters
        self._work = workspace(data)
        work = 4 * len(heredity.parents) + int(data.weight.sum())
        self._sweeps = sweeps_per_draw(work, 4000, 16)
        self.cost = (work + 20) * self._sweeps * 10

    def start(self, rng: Generator) -> None:
        self._point = self.parameters.start
        self._active = np.zeros(len(self.heredity.parents), np.int64)
        self._active[: self.heredity.n_factors] = rng.random(self.heredity.n_factors) < 0.5

    def advance(self, rng: Generator, draws: int) -> Draws:
        outs = self._room_for(draws)
        fixed = self.data, self.heredity, self.parameters.table
        run(rng, self._point, self._active, *fixed, self._sweeps, self._work, *outs)
        return self._named(*outs)

    def _room_for(self, draws: int) -> tuple[Array, Array]:
        return np.empty((draws, len(self._point))), np.empty((draws, len(self._active)), np.int8)

    def _named(self, out: Array, active: Array) -> Draws:
        included = np.repeat(active, np.diff(self.heredity.bounds), axis=1)
        return self.parameters.unpack(out) | {"included": included}
