"""The normal distribution between bounds, right in the far tails, and a Gaussian linear model."""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import allocating, compiled
from bayesmaint.samplers.moves import (
    begin_slice,
    exponential,
    linear_predictor,
    normal,
    settle_slice,
)
from bayesmaint.samplers.prior_table import log_coupling, log_prior_of

SIGMA, INTERCEPT, EFFECTS = range(3)


class RegressionData(NamedTuple):
    """Responses lie in (lower, upper]. The matrix's first column is the intercept's."""

    lower: Array
    upper: Array
    entry: Array
    weight: Array
    matrix: Array
    gram: Array  # its cross-products, over units
    prior_mean: Array  # of each column's coefficient
    prior_precision: Array


@compiled
def log_tail(z: float) -> float:
    """log P(Z > z)."""
    if z < 30:
        return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    small = 1 / (z * z)
    series = 1 - small * (1 - 3 * small * (1 - 5 * small * (1 - 7 * small)))
    return math.log(series / z) - 0.5 * z * z - 0.5 * math.log(2 * math.pi)


@compiled
def log_between(low: float, high: float) -> float:
    if low < -high:
        low, high = -high, -low
    if high == math.inf:
        return log_tail(low)
    if low < 5:
        return math.log(0.5 * (math.erfc(low / math.sqrt(2.0)) - math.erfc(high / math.sqrt(2.0))))
    return log_tail(low) + math.log(-math.expm1(log_tail(high) - log_tail(low)))


@compiled
def draw_between(rng: Generator, low: float, high: float) -> float:
    """A standard normal within bounds, by rejection that suits their place (Botev 2017)."""
    sign = 1.0
    if low < -high:
        low, high, sign = -high, -low, -1.0
    while True:
        if low > 0.5:
            excess = -2 * math.log1p(rng.random() * math.expm1(0.5 * (low - high) * (low + high)))
            value = math.sqrt(low * low + excess)
            accepted = rng.random() * value <= low
        elif high - low > 2:
            value = normal(rng)
            accepted = low <= value <= high
        else:
            value = low + (high - low) * rng.random()
            accepted = 0.5 * value * value <= exponential(rng)
        if accepted or math.isnan(value):
            return sign * value


@compiled
def set_means(point: Array, data: RegressionData, means: Array) -> None:
    for row in range(len(means)):
        means[row] = linear_predictor(data.matrix, row, point, INTERCEPT)


@compiled
def log_likelihood(log_sigma: float, means: Array, data: RegressionData) -> float:
    """With the censored responses integrated out."""
    total, scale = 0.0, math.exp(-log_sigma)
    for row in range(len(means)):
        low = (data.lower[row] - means[row]) * scale
        if data.lower[row] == data.upper[row]:
            term = -0.5 * low * low - log_sigma
        else:
            term = log_between(low, (data.upper[row] - means[row]) * scale)
        if data.entry[row] > -math.inf:
            term -= log_tail((data.entry[row] - means[row]) * scale)
        total += data.weight[row] * term
    return total


@compiled
def _given_means(
    log_sigma: float, point: Array, means: Array, data: RegressionData, priors: Array
) -> float:
    prior = log_prior_of(priors, SIGMA, log_sigma) + log_coupling(priors, (log_sigma,), point)
    return float(prior + log_likelihood(log_sigma, means, data))


@allocating
def update_sigma(
    rng: Generator, point: Array, means: Array, data: RegressionData, priors: Array
) -> None:
    """With the responses integrated out, since imputed ones would pin a small sigma in place."""
    if priors[SIGMA, FAMILY] == FIXED:
        return
    value = _given_means(point[SIGMA], point, means, data, priors)
    move = begin_slice(rng, point[SIGMA], value, 12 / math.sqrt(len(means) + 4))
    while not settle_slice(rng, move, _given_means(move[0], point, means, data, priors)):
        pass
    point[SIGMA] = move[0]


@compiled
def impute(
    rng: Generator, sigma: float, means: Array, data: RegressionData, products: Array
) -> None:
    """Draw every censored unit's response. `products` gets the matrix's products with them all."""
    for column in range(len(products)):
        products[column] = 0.0
    for row in range(len(means)):
        total = data.weight[row] * data.lower[row]
        if data.lower[row] < data.upper[row]:
            total = data.weight[row] * means[row]
            low, high = (
                (data.lower[row] - means[row]) / sigma,
                (data.upper[row] - means[row]) / sigma,
            )
            for _ in range(int(data.weight[row])):
                total += sigma * draw_between(rng, low, high)
        for column in range(len(products)):
            products[column] += data.matrix[row, column] * total


@compiled
def factorize(
    columns: Array, size: int, sigma: float, data: RegressionData, products: Array, root: Array
) -> float:
    """Cholesky's root of the first `size` columns' posterior precision, with their whitened mean
    in the row below it. Returns their log evidence, up to a constant, if their priors are centred.
    """
    evidence, weight = 0.0, 1 / (sigma * sigma)
    for i in range(size):
        column, precision = columns[i], data.prior_precision[columns[i]]
        whitened = products[column] * weight + precision * data.prior_mean[column]
        for j in range(i + 1):
            value = data.gram[column, columns[j]] * weight
            for k in range(j):
                value -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = value / root[j, j]
                whitened -= root[i, j] * root[-1, j]
            else:
                root[i, i] = math.sqrt(max(value, 0.0) + precision)
        root[-1, i] = whitened / root[i, i]
        evidence += 0.5 * root[-1, i] ** 2
        if i:
            evidence += 0.5 * math.log(precision / root[i, i] ** 2)
    return evidence


@compiled
def draw_coefficients(rng: Generator, columns: Array, size: int, root: Array, point: Array) -> None:
    """From the last factorization. The other columns' coefficients become 0."""
    for position in range(INTERCEPT, len(point)):
        point[position] = 0.0
    for i in range(size - 1, -1, -1):
        value = root[-1, i] + normal(rng)
        for j in range(i + 1, size):
            value -= root[j, i] * point[INTERCEPT + columns[j]]
        point[INTERCEPT + columns[i]] = value / root[i, i]
