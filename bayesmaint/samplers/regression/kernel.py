"""The kernel for censored normal regression.

Data augmentation (Wei and Tanner 1990) imputes the censored responses and draws the coefficients
exactly. When sigma is small beside the intervals, each such step moves by only about sigma, so
elliptical moves with the responses integrated out come in between.
"""

import math

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.rows import COUPLING
from bayesmaint.samplers.compilation import entry_point
from bayesmaint.samplers.kernel import Draws, Kernel
from bayesmaint.samplers.moves import Reference, begin_ellipse, copy_into, settle_ellipse
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.prior_table import log_prior
from bayesmaint.samplers.reference import Approximation
from bayesmaint.samplers.regression.censored_normal import (
    SIGMA,
    RegressionData,
    draw_coefficients,
    factorize,
    impute,
    log_likelihood,
    set_means,
    update_sigma,
)


@entry_point
def log_density(point: Array, data: RegressionData, priors: Array, means: Array) -> float:
    set_means(point, data, means)
    return log_prior(priors, point) + log_likelihood(point[SIGMA], means, data)


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: RegressionData,
    priors: Array,
    reference: Reference,
    sweeps: int,
    augmented: bool,
    work: tuple[Array, Array, Array, Array],
    out: Array,
) -> None:
    means, products, columns, root = work
    for draw in range(len(out)):
        value = log_density(point, data, priors, means)
        for sweep in range(sweeps):
            move = begin_ellipse(rng, reference, point, value)
            while True:
                value = log_density(point, data, priors, means)
                if settle_ellipse(rng, reference, move, point, value):
                    break
            if sweep % 4 == 3:
                update_sigma(rng, point, means, data, priors)
                value = log_density(point, data, priors, means)
        if augmented:
            sigma = math.exp(point[SIGMA])
            impute(rng, sigma, means, data, products)
            factorize(columns, len(columns), sigma, data, products, root)
            draw_coefficients(rng, columns, len(columns), root, point)
        copy_into(out[draw], point)


def workspace(data: RegressionData) -> tuple[Array, Array, Array, Array]:
    rows, width = data.matrix.shape
    return np.zeros(rows), np.zeros(width), np.arange(width), np.zeros((width + 1, width))


class RegressionKernel(Kernel):
    """`augmented` is false where imputing is no help: late entry, or priors that are not normal."""

    def __init__(self, data: RegressionData, parameters: Parameters, augmented: bool) -> None:
        self.data, self.parameters = data, parameters
        self._augmented = augmented and parameters.table.shape[1] == COUPLING
        self._work, (rows, width) = workspace(data), data.matrix.shape
        censored = (data.lower < data.upper).any()
        self._sweeps = sweeps_per_draw(rows, 3000, 4 + censored * width**2)
        self.cost = (rows + 20) * self._sweeps * 6
        start = parameters.start
        self._approximation = Approximation(
            self.log_density, start, parameters.free, parameters.scales
        )

    def log_density(self, point: Array) -> float:
        return float(log_density(point, self.data, self.parameters.table, self._work[0]))

    def start(self, rng: Generator) -> None:
        self._point = self._approximation.restart(rng)

    def advance(self, rng: Generator, draws: int) -> Draws:
        out = np.empty((draws, len(self._point)))
        fixed = self.data, self.parameters.table, self._approximation.reference
        run(rng, self._point, *fixed, self._sweeps, self._augmented, self._work, out)
        return self.parameters.unpack(out) | {"_points": out}

    def learn(self, draws: Draws) -> None:
        self._approximation.learn(draws["_points"])
