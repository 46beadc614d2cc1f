"""The kernel for effect screening, where the specimens of a group share an effect.

Given imputed responses, the groups' effects are integrated out of the cross-products. So a term
comes or goes on the evidence of whole groups, and the groups' effects are drawn afterwards.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import allocating, compiled, entry_point
from bayesmaint.samplers.kernel import Draws
from bayesmaint.samplers.moves import (
    begin_slice,
    copy_into,
    linear_predictor,
    normal,
    settle_slice,
)
from bayesmaint.samplers.parameters import Parameters
from bayesmaint.samplers.prior_table import feasible_start, log_prior_of
from bayesmaint.samplers.regression.censored_normal import (
    INTERCEPT,
    SIGMA,
    RegressionData,
    impute,
    log_likelihood,
    set_means,
    update_sigma,
)
from bayesmaint.samplers.regression.screening import (
    Heredity,
    ScreeningKernel,
    choose_effects,
    nudge,
)


class Grouping(NamedTuple):
    bounds: Array  # of each group's rows
    sums: Array  # of each group's columns, over units. The first is its number of units
    gram: Array  # the matrix's cross-products, with nothing integrated out
    is_censored: Array
    prior: Array  # the spread's, as a table of one row
    # The chain's state
    log_spread: Array
    effects: Array
    # Room to work in: each group's total response, and one group's products with its responses
    totals: Array
    products: Array


@allocating
def _rows(data: RegressionData, first: int, last: int) -> RegressionData:
    return RegressionData(
        data.lower[first:last],
        data.upper[first:last],
        data.entry[first:last],
        data.weight[first:last],
        data.matrix[first:last],
        data.gram,
        data.prior_mean,
        data.prior_precision,
    )


@allocating
def _impute_and_integrate(
    rng: Generator,
    sigma: float,
    means: Array,
    data: RegressionData,
    groups: Grouping,
    products: Array,
) -> None:
    """Sets `products` and the data's `gram`, each less what the groups' effects could explain."""
    ratio, width = sigma * sigma * math.exp(-2 * groups.log_spread[0]), len(products)
    for column in range(width):
        products[column] = 0.0
        copy_into(data.gram[column], groups.gram[column])
    for group in range(len(groups.effects)):
        first, last = groups.bounds[group], groups.bounds[group + 1]
        impute(rng, sigma, means[first:last], _rows(data, first, last), groups.products)
        groups.totals[group] = groups.products[0]
        for column in range(width):
            share = groups.sums[group, column] / (groups.sums[group, 0] + ratio)
            products[column] += groups.products[column] - share * groups.products[0]
            for other in range(width):
                data.gram[column, other] -= share * groups.sums[group, other]


@compiled
def _spread_density(log_spread: float, sigma: float, groups: Grouping) -> float:
    """With the groups' effects integrated out. `totals` holds their residuals."""
    total, variance = log_prior_of(groups.prior, 0, log_spread), math.exp(2 * log_spread)
    for group in range(len(groups.effects)):
        units = groups.sums[group, 0]
        if units > 0:
            own = variance + sigma * sigma / units
            total -= 0.5 * (math.log(own) + (groups.totals[group] / units) ** 2 / own)
    return total


@allocating
def _draw_groups(rng: Generator, point: Array, groups: Grouping) -> None:
    sigma, log_spread = math.exp(point[SIGMA]), groups.log_spread[0]
    for group in range(len(groups.effects)):
        groups.totals[group] -= linear_predictor(groups.sums, group, point, INTERCEPT)
    if groups.prior[0, FAMILY] != FIXED:
        move = begin_slice(rng, log_spread, _spread_density(log_spread, sigma, groups), 4.0)
        while not settle_slice(rng, move, _spread_density(move[0], sigma, groups)):
            pass
        groups.log_spread[0] = move[0]
    ratio = sigma * sigma * math.exp(-2 * groups.log_spread[0])
    for group in range(len(groups.effects)):
        weight = groups.sums[group, 0] + ratio
        noise = sigma * normal(rng) / math.sqrt(weight)
        groups.effects[group] = groups.totals[group] / weight + noise


@compiled
def _add(means: Array, step: float) -> None:
    for row in range(len(means)):
        means[row] += step


@allocating
def _free_censored_groups(
    rng: Generator, log_sigma: float, means: Array, data: RegressionData, groups: Grouping
) -> None:
    """With the responses integrated out, since imputed ones pin a group that never failed."""
    spread = math.exp(groups.log_spread[0])
    for group in range(len(groups.effects)):
        if not groups.is_censored[group]:
            continue
        first, last = groups.bounds[group], groups.bounds[group + 1]
        own, rows, effect = means[first:last], _rows(data, first, last), groups.effects[group]
        value = log_likelihood(log_sigma, own, rows) - 0.5 * (effect / spread) ** 2
        move = begin_slice(rng, effect, value, 4 * spread)
        while True:
            _add(own, move[0] - effect)
            effect = move[0]
            value = log_likelihood(log_sigma, own, rows) - 0.5 * (effect / spread) ** 2
            if settle_slice(rng, move, value):
                break
        groups.effects[group] = effect


@compiled
def _set_means(point: Array, data: RegressionData, groups: Grouping, means: Array) -> None:
    set_means(point, data, means)
    for group in range(len(groups.effects)):
        _add(means[groups.bounds[group] : groups.bounds[group + 1]], groups.effects[group])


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
    groups: Grouping,
    out: Array,
    out_active: Array,
    out_groups: Array,
) -> None:
    """Each row of `out_groups` gets the effects, and then their log spread."""
    means, products, columns, _ = work
    censored = (data.lower < data.upper).any()
    _set_means(point, data, groups, means)
    for draw in range(len(out)):
        for _sweep in range(sweeps):
            _impute_and_integrate(rng, math.exp(point[SIGMA]), means, data, groups, products)
            size = choose_effects(rng, point, active, data, heredity, work)
            _draw_groups(rng, point, groups)
            _set_means(point, data, groups, means)
            if censored:
                _free_censored_groups(rng, point[SIGMA], means, data, groups)
                nudge(rng, point, columns[:size], data, groups.gram, means)
            update_sigma(rng, point, means, data, priors)
        copy_into(out[draw], point)
        copy_into(out_active[draw], active)
        copy_into(out_groups[draw], groups.effects)
        out_groups[draw, -1] = groups.log_spread[0]


class GroupedScreeningKernel(ScreeningKernel):
    def __init__(
        self,
        data: RegressionData,
        heredity: Heredity,
        parameters: Parameters,
        group: Array,
        n_groups: int,
        spread_prior: Array,
    ) -> None:
        order = np.argsort(group, kind="stable")
        by_row = ("lower", "upper", "entry", "weight", "matrix")
        data = data._replace(**{name: getattr(data, name)[order] for name in by_row})
        super().__init__(data._replace(gram=data.gram.copy()), heredity, parameters)
        group, sums = group[order], np.zeros((n_groups, len(data.gram)))
        np.add.at(sums, group, data.matrix * data.weight[:, None])
        self._groups = Grouping(
            bounds=np.searchsorted(group, np.arange(n_groups + 1)),
            sums=sums,
            gram=data.gram,
            is_censored=np.bincount(group, data.lower == data.upper, n_groups) == 0,
            prior=spread_prior,
            log_spread=np.zeros(1),
            effects=np.zeros(n_groups),
            totals=np.zeros(n_groups),
            products=np.zeros(len(data.gram)),
        )

    def start(self, rng: Generator) -> None:
        super().start(rng)
        guess = self._point[[SIGMA]] - rng.random()
        self._groups.log_spread[:] = feasible_start(self._groups.prior, guess)
        self._groups.effects[:] = 0

    def advance(self, rng: Generator, draws: int) -> Draws:
        outs, groups = self._room_for(draws), np.empty((draws, len(self._groups.effects) + 1))
        fixed = self.data, self.heredity, self.parameters.table, self._sweeps, self._work
        run(rng, self._point, self._active, *fixed, self._groups, *outs, groups)
        drawn = self._named(*outs) | {"group_effect": groups[:, :-1]}
        if self._groups.prior[0, FAMILY] != FIXED:
            drawn["group_spread"] = np.exp(groups[:, -1])
        return drawn
