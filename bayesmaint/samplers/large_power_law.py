"""The kernel for a power law on many rows, whose posterior is nearly normal.

It proposes from Student t distributions at the mode, and accepts by Metropolis and Hastings's
rule, so the target is exact. Proposals do not depend on the chain, so many share one pass over the
rows. The parameters are those of `power_law`, with the level in the scale's place.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln, softmax

from bayesmaint.base.arrays import Array
from bayesmaint.samplers import vector_math
from bayesmaint.samplers.compilation import compiled, entry_point, vectorised
from bayesmaint.samplers.kernel import Draws, Kernel
from bayesmaint.samplers.parameters import Parameters
from bayesmaint.samplers.power_law import EFFECTS, SCALE, SHAPE, PowerLawData, log_prior_at
from bayesmaint.samplers.prior_table import log_depth_at
from bayesmaint.samplers.reference import Approximation

# Rows are taken in blocks that stay in the processor's nearest cache.
_BLOCK, _BATCH, _PILOT = 512, 32, 96
FEWEST_ROWS, _LEAST_EFFICIENCY = 2000, 0.6
_REACHES, _MOST_LOG_WEIGHT = (-5, -3.5, 3.5, 5), 1.5


class Terms(NamedTuple):
    """Rows of one kind. `columns` has a log time and then the covariates, a line to each."""

    weight: Array
    columns: Array
    span: Array  # the log of that time over the one at which the row's window began

    @classmethod
    def of(cls, data: PowerLawData, weight: Array, end: Array, start: Array | None = None) -> Self:
        kept = (weight != 0) & np.isfinite(end)
        span = np.zeros(kept.sum()) if start is None else np.minimum(end[kept] - start[kept], 1e6)
        return cls(weight[kept], np.vstack([end[kept], data.matrix[kept].T]).copy("C"), span)


class LargeData(NamedTuple):
    stops: Terms
    starts: Terms
    counted: Terms
    windows: Terms
    totals: Array  # of `columns`, over the failures that are exact or counted
    exact: float
    failures: float
    log_unit: float
    log_depth: float
    prior_on_rate: bool

    @classmethod
    def of(cls, data: PowerLawData) -> Self:
        failing = Terms.of(data, data.exact + data.counted, data.log_stop)
        return cls(
            Terms.of(data, data.weight, data.log_stop),
            Terms.of(data, data.weight, data.log_start),
            Terms.of(data, data.counted, data.log_stop, data.log_start),
            Terms.of(data, data.windowed, data.log_upper, data.log_stop),
            (failing.columns * failing.weight).sum(axis=1),
            float(data.exact.sum()),
            float(failing.weight.sum()),
            data.log_unit,
            data.log_depth,
            data.prior_on_rate,
        )


_HAZARD, _WINDOW, _LOG_SHARE, _LOG_CHANCE = range(4)


@vectorised
def _block_sum(
    kind: int, weight: Array, risk: Array, times: Array, span: Array, shape: float
) -> float:
    total = 0.0
    if kind == _HAZARD:
        total = vector_math.weighted_exponentials(weight, risk, shape, times)
    elif kind == _LOG_SHARE:
        for row in range(len(weight)):
            total += weight[row] * vector_math.log(vector_math.chance(shape * span[row]))
    elif kind == _WINDOW:
        for row in range(len(weight)):
            hazard = vector_math.exp(risk[row] + shape * times[row])
            total += weight[row] * hazard * vector_math.chance(shape * span[row])
    else:
        for row in range(len(weight)):
            hazard = vector_math.exp(risk[row] + shape * times[row])
            hazard *= vector_math.chance(shape * span[row])
            total += weight[row] * vector_math.log(vector_math.chance(hazard) + 1e-300)
    return total


@compiled
def _add_sums(
    kind: int, terms: Terms, points: Array, offsets: Array, risk: Array, sums: Array
) -> None:
    """For each point, whose log risks have that offset."""
    for first in range(0, len(terms.weight), _BLOCK):
        last = min(first + _BLOCK, len(terms.weight))
        weight, times, span = (
            terms.weight[first:last],
            terms.columns[0, first:last],
            terms.span[first:last],
        )
        for one in range(len(points)):
            offset = offsets[one]
            for row in range(last - first):
                risk[row] = offset
            for line in range(1, 1 if kind == _LOG_SHARE else len(terms.columns)):
                vector_math.add_multiple(
                    risk, points[one, EFFECTS + line - 1], terms.columns[line, first:last]
                )
            sums[one] += _block_sum(kind, weight, risk, times, span, math.exp(points[one, SHAPE]))


@entry_point
def log_densities(points: Array, data: LargeData, priors: Array) -> tuple[Array, Array]:
    """At each point, the log density, and the log scale that its level stands for."""
    size, risk = len(points), np.zeros(_BLOCK)
    # One array of kinds, so that each is not compiled apart.
    kinds, sums, log_rate = np.arange(4), np.zeros((5, size)), np.zeros(size)
    _add_sums(kinds[_HAZARD], data.stops, points, log_rate, risk, sums[0])
    _add_sums(kinds[_HAZARD], data.starts, points, log_rate, risk, sums[1])
    _add_sums(kinds[_WINDOW], data.windows, points, log_rate, risk, sums[2])
    _add_sums(kinds[_LOG_SHARE], data.counted, points, log_rate, risk, sums[3])
    for one in range(size):
        sums[0, one] -= sums[1, one]
        log_rate[one] = points[one, SCALE] - math.log(sums[0, one] + 0.5 * sums[2, one])
    _add_sums(kinds[_LOG_CHANCE], data.windows, points, log_rate, risk, sums[3])
    values, log_scale = sums[3], sums[4]
    for one in range(size):
        point = points[one]
        shape = math.exp(point[SHAPE])
        log_scale[one] = (
            data.log_unit + (log_depth_at(data.log_depth, shape) - log_rate[one]) / shape
        )
        total = data.exact * point[SHAPE] + shape * data.totals[0] + data.failures * log_rate[one]
        for line in range(1, len(data.totals)):
            total += data.totals[line] * point[EFFECTS + line - 1]
        total += values[one] - math.exp(log_rate[one]) * sums[0, one] - point[SHAPE]
        total += log_prior_at(point, log_scale[one], data.prior_on_rate, priors)
        values[one] = total if total < math.inf and sums[0, one] < 1e300 else -math.inf
    return values, log_scale


class LargePowerLawKernel(Kernel):
    """The scale must be free, and there can be no frailty."""

    def __init__(self, data: PowerLawData, parameters: Parameters) -> None:
        self.data, self.parameters = LargeData.of(data), parameters
        self.cost = sum(len(one.weight) for one in self.data[:4]) // 4 + 200
        start = parameters.start
        failures = 1 + self.data.failures + data.windowed.sum()
        start[SCALE], scales = np.log(failures), parameters.scales / np.sqrt(failures)
        found = Approximation(self._log_density, start, parameters.free, scales, is_scaled=True)
        self._mode, self._colour, _ = found.reference
        # The share, degrees of freedom and width of a close proposal, and of one for the tails.
        self._parts = np.array([[0.9, max(30, 6 * self._colour.shape[1]), 1], [0.1, 4, 1.5]])

    def _log_density(self, point: Array) -> float:
        return float(log_densities(point[None], self.data, self.parameters.table)[0][0])

    def _weighed(self, steps: Array) -> tuple[Array, Array]:
        """Points, with the scale in its own place, and their log importance weights."""
        points = self._mode + np.einsum("ij,kj->ik", steps, self._colour)
        values, points[:, SCALE] = log_densities(points, self.data, self.parameters.table)
        size, squares = steps.shape[1], (steps**2).sum(axis=1)
        parts = [
            np.log(share)
            + gammaln((freedom + size) / 2)
            - gammaln(freedom / 2)
            - size / 2 * np.log(freedom * width**2)
            - (freedom + size) / 2 * np.log1p(squares / freedom / width**2)
            for share, freedom, width in self._parts
        ]
        return points, values - np.logaddexp(*parts)

    def _propose(self, rng: Generator, count: int) -> tuple[Array, Array]:
        _, freedom, width = self._parts[rng.choice(2, count, p=self._parts[:, 0])].T
        lengths = width * np.sqrt(freedom / rng.chisquare(freedom))
        return self._weighed(rng.standard_normal((count, self._colour.shape[1])) * lengths[:, None])

    def suits(self) -> bool:
        """Whether the proposals are efficient, and reach each parameter's tails.

        A tail that they seldom reach, as of a level with few failures, would not show in a pilot.
        """
        pilot = self._propose(np.random.default_rng(0), _PILOT)[1]
        if (
            not pilot.max() > -np.inf
            or _PILOT * (softmax(pilot) ** 2).sum() > 1 / _LEAST_EFFICIENCY
        ):
            return False
        colour = self._colour
        ways = np.vstack(
            [np.eye(colour.shape[1]), colour, self.parameters.basis @ colour[EFFECTS:]]
        )
        ways = ways[ways.any(axis=1)]
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        probes = self._weighed(np.vstack([reach * ways for reach in _REACHES]))[1]
        return bool(probes.max() < np.median(pilot) + _MOST_LOG_WEIGHT)

    def start(self, rng: Generator) -> None:
        self._point, self._weight = self._mode, -np.inf
        while self._weight == -np.inf:
            self.advance(rng, 1)

    def advance(self, rng: Generator, draws: int) -> Draws:
        points, weights = self._propose(rng, draws)
        for draw, slack in enumerate(rng.standard_exponential(draws)):
            if weights[draw] + slack > self._weight:
                self._point, self._weight = points[draw], weights[draw]
            points[draw] = self._point
        drawn = self.parameters.unpack(points)
        if self.data.prior_on_rate:
            drawn["rate"] = np.exp(-np.exp(points[:, SHAPE]) * points[:, SCALE])
        return drawn

    def warm_up(self, rng: Generator, tune: int) -> Iterator[int]:
        # There is nothing to tune, and each accepted proposal forgets the start.
        self.advance(rng, min(tune, _BATCH))
        yield tune

    def pieces(self, draws: int) -> Iterator[slice]:
        size = int(np.clip(3e7 // self.cost, 8, 8 * _BATCH))
        return (slice(first, min(first + size, draws)) for first in range(0, draws, size))
