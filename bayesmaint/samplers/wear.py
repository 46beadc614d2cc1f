"""The kernel for wear. Each unit's own factor is integrated out."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.curves.wear import LEAST_SPREAD
from bayesmaint.records.wear.steps import WearSteps
from bayesmaint.samplers.compilation import entry_point
from bayesmaint.samplers.kernel import Draws, Kernel
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    linear_predictor,
    settle_ellipse,
)
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.prior_table import log_prior
from bayesmaint.samplers.reference import Approximation

RATE, VOLATILITY, SPREAD, EFFECTS = range(4)
# Past this, which is wear steady to a part in 100,000, the density is lost in rounding error.
_MOST_EVIDENCE = 1e10


class WearData(NamedTuple):
    """Totals over each run of one unit's steps under the same conditions, in order of unit."""

    ends_unit: Array
    matrix: Array
    duration: Array
    gain: Array
    lengths: Array  # the distinct durations of steps
    repeats: Array  # and the number of each
    rest: float  # Σ duration log gain for a gamma process, and Σ gain² / duration for a Wiener one
    is_gamma: bool
    has_factors: bool

    @classmethod
    def of(cls, steps: WearSteps, matrix: Array, *, is_gamma: bool, has_factors: bool) -> Self:
        keys = np.column_stack([steps.unit_index, matrix])
        runs, run = np.unique(keys, axis=0, return_inverse=True)
        duration, gain = steps.duration, steps.gain
        lengths, repeats = np.unique(duration, return_counts=True)
        return cls(
            np.r_[np.diff(runs[:, 0]) != 0, True],
            np.array(runs[:, 1:], float, order="C"),
            np.bincount(run, duration),
            np.bincount(run, gain),
            lengths,
            repeats.astype(float),
            float(duration @ np.log(gain) if is_gamma else gain @ (gain / duration)),
            is_gamma,
            has_factors,
        )


@entry_point
def log_posterior(point: Array, data: WearData, priors: Array) -> float:
    total = log_prior(priors, point)
    rate, variance = math.exp(point[RATE]), math.exp(2 * point[VOLATILITY])
    a, log_b = rate * rate / variance, point[RATE] - 2 * point[VOLATILITY]
    spread = math.exp(point[SPREAD])
    k = max(spread, LEAST_SPREAD) ** -2
    if not (total > -math.inf and a * data.duration[0] < _MOST_EVIDENCE):
        return -math.inf
    total += a * data.rest if data.is_gamma else -data.rest / variance / 2
    for position in range(len(data.lengths)):
        each = math.lgamma(a * data.lengths[position]) if data.is_gamma else point[VOLATILITY]
        total -= data.repeats[position] * each
    expected, seen = 0.0, 0.0
    for run in range(len(data.duration)):
        effect = linear_predictor(data.matrix, run, point, EFFECTS)
        if data.is_gamma:
            expected += a * data.duration[run]
            seen += math.exp(log_b - effect) * data.gain[run]
            total += a * data.duration[run] * (log_b - effect)
        else:
            expected += a * math.exp(2 * effect) * data.duration[run]
            seen += math.exp(log_b + effect) * data.gain[run]
        if not data.ends_unit[run]:
            continue
        if not expected + abs(seen) < _MOST_EVIDENCE:
            return -math.inf
        if not data.is_gamma:
            total += seen - expected / 2
            if data.has_factors:
                learned = spread * spread * expected
                total += (
                    (spread * (seen - expected)) ** 2 / (1 + learned) - math.log1p(learned)
                ) / 2
        elif data.has_factors:
            total += math.lgamma(k + expected) - math.lgamma(k) - expected * math.log(k)
            total -= (k + expected) * math.log1p(seen / k)
        else:
            total -= seen
        expected, seen = 0.0, 0.0
    return total if total < math.inf else -math.inf


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: WearData,
    priors: Array,
    reference: Reference,
    sweeps: int,
    out: Array,
) -> None:
    value = log_posterior(point, data, priors)
    for draw in range(len(out)):
        for _ in range(sweeps):
            move = begin_ellipse(rng, reference, point, value)
            while True:
                value = log_posterior(point, data, priors)
                if settle_ellipse(rng, reference, move, point, value):
                    break
        copy_into(out[draw], point)


class WearKernel(Kernel):
    def __init__(self, data: WearData, parameters: Parameters) -> None:
        self.data, self.parameters = data, parameters
        size = len(data.duration) + len(data.lengths)
        self._sweeps = sweeps_per_draw(size, 3000, 12 + 2 * data.matrix.shape[1])
        self.cost = (size + 20) * self._sweeps * 6
        self._approximation = Approximation(
            lambda point: float(log_posterior(point, data, parameters.table)),
            parameters.start,
            parameters.free,
            parameters.scales,
        )

    def start(self, rng: Generator) -> None:
        self._point = self._approximation.restart(rng)

    def advance(self, rng: Generator, draws: int) -> Draws:
        out, reference = np.empty((draws, len(self._point))), self._approximation.reference
        run(rng, self._point, self.data, self.parameters.table, reference, self._sweeps, out)
        return self.parameters.unpack(out) | {"_points": out}

    def learn(self, draws: Draws) -> None:
        self._approximation.learn(draws["_points"])
