"""The kernel for a power-law cumulative hazard: Weibull lives, and power-law failure counts.

Each sweep makes two elliptical moves. One is in the model's own parameters, which suits a strong
prior. The other replaces the scale by the level, the log of the failures expected in all the
data, which censoring leaves almost independent of the shape.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.kernel import Draws, TwoWayKernel
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    linear_predictor,
    log_frailty_integral,
    settle_ellipse,
)
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.prior_table import log_coupling, log_depth_at, log_prior_of

SHAPE, SCALE, FRAILTY, EFFECTS = range(4)


class PowerLawData(NamedTuple):
    """Rows observed over (start, stop]. Times are logs, relative to exp(`log_unit`)."""

    log_unit: float
    log_depth: float  # of the cumulative hazard at the age that the point's scale stands for
    log_start: Array
    log_stop: Array
    log_upper: Array  # the end of the window in which an interval-censored unit failed
    weight: Array
    exact: Array  # failures at `stop`
    counted: Array  # failures somewhere in (start, stop], of a unit that runs on
    windowed: Array  # units that failed in (stop, upper]
    matrix: Array
    unit: Array  # for a frailty; empty without one
    unit_failures: Array
    prior_on_rate: bool


def merge_alike(data: PowerLawData) -> PowerLawData:
    """One weighted row for all that share their ages and covariates, as a large fleet's do."""
    if len(data.unit) or len(pd.unique(data.log_stop)) > 0.9 * max(len(data.log_stop), 2000):
        return data
    keys = [data.log_start, data.log_stop, data.log_upper, data.exact > 0, data.windowed > 0]
    alike = pd.DataFrame(np.column_stack([*keys, data.matrix]))
    codes = alike.groupby(list(alike), sort=False).ngroup().to_numpy()
    first = np.unique(codes, return_index=True)[1]
    shared = ("log_start", "log_stop", "log_upper", "matrix")
    summed = ("weight", "exact", "counted", "windowed")
    changes: dict[str, Any] = {name: getattr(data, name)[first] for name in shared}
    changes |= {name: np.bincount(codes, getattr(data, name)) for name in summed}
    return data._replace(**changes)


@compiled
def log_prior_at(point: Array, log_scale: float, prior_on_rate: bool, priors: Array) -> float:
    total = log_coupling(priors, (point[SHAPE], log_scale), point)
    for position in range(len(point)):
        if position != SCALE:
            total += log_prior_of(priors, position, point[position])
    if not prior_on_rate:
        return total + log_prior_of(priors, SCALE, log_scale)
    return total + log_prior_of(priors, SCALE, -math.exp(point[SHAPE]) * log_scale) + point[SHAPE]


@entry_point
def log_density(
    point: Array, by_level: bool, data: PowerLawData, priors: Array, work: Array
) -> tuple[float, float]:
    """The log density in the chosen parameters, and the scale's coordinate in the other."""
    shape = math.exp(point[SHAPE])
    rows, units = len(data.weight), len(data.unit_failures)
    for unit in range(units):
        work[rows + unit] = 0.0
    total, expected, in_windows, failures = 0.0, 0.0, 0.0, 0.0
    has_windows = False
    for row in range(rows):
        log_risk = linear_predictor(data.matrix, row, point, EFFECTS)
        at_stop = math.exp(shape * data.log_stop[row] + log_risk)
        hazard = at_stop
        if data.log_start[row] > -math.inf:
            hazard -= math.exp(shape * data.log_start[row] + log_risk)
        expected += data.weight[row] * hazard
        if units:
            work[rows + data.unit[row]] += hazard
        if data.exact[row]:
            total += data.exact[row] * (point[SHAPE] + shape * data.log_stop[row] + log_risk)
        elif data.counted[row]:
            total += data.counted[row] * math.log(hazard)
        elif data.windowed[row]:
            work[row] = math.exp(shape * data.log_upper[row] + log_risk) - at_stop
            in_windows += data.windowed[row] * work[row]
            has_windows = True
        failures += data.exact[row] + data.counted[row]

    log_size, log_depth = math.log(expected + 0.5 * in_windows), log_depth_at(data.log_depth, shape)
    if by_level:
        log_rate = point[SCALE] - log_size
        log_scale = data.log_unit + (log_depth - log_rate) / shape
    else:
        log_scale = point[SCALE]
        log_rate = log_depth + shape * (data.log_unit - log_scale)
    rate = math.exp(log_rate)
    total += failures * log_rate
    if has_windows:
        for row in range(rows):
            if data.windowed[row]:
                total += data.windowed[row] * math.log(-math.expm1(-rate * work[row]))
    if units:
        precision = math.exp(-2 * point[FRAILTY])
        for unit in range(units):
            total += log_frailty_integral(
                precision, data.unit_failures[unit], rate * work[rows + unit]
            )
    else:
        total -= math.exp(log_rate + math.log(expected))

    total += log_prior_at(point, log_scale, data.prior_on_rate, priors)
    if by_level:
        return total - point[SHAPE], log_scale
    return total, log_rate + log_size


@entry_point
def run(
    rng: Generator,
    point: Array,
    data: PowerLawData,
    priors: Array,
    references: tuple[Reference, Reference],
    use_level: bool,
    sweeps: int,
    work: Array,
    out: Array,
) -> None:
    by_level = bool(np.bool_(False))  # a literal False would be compiled apart
    for draw in range(len(out)):
        value, other = log_density(point, by_level, data, priors, work)
        for _ in range(2 * sweeps):
            reference = references[1] if by_level else references[0]
            move = begin_ellipse(rng, reference, point, value)
            while True:
                value, other = log_density(point, by_level, data, priors, work)
                if settle_ellipse(rng, reference, move, point, value):
                    break
            if use_level:
                point[SCALE], other = other, point[SCALE]
                value += point[SHAPE] if by_level else -point[SHAPE]
                by_level = not by_level
        copy_into(out[draw], point)
        out[draw, -1] = other


class PowerLawKernel(TwoWayKernel):
    def __init__(self, data: PowerLawData, parameters: Parameters) -> None:
        self.data, self.parameters = data, parameters
        rows, effects = data.matrix.shape
        self._work = np.zeros(rows + len(data.unit_failures))
        self._sweeps = sweeps_per_draw(rows, 4000, 3 + effects)
        self.cost = (rows + 20) * self._sweeps * 4
        self._approximate(SCALE, self._guesses)

    def _guesses(self) -> list[Array]:
        data, start = self.data, self._switched(self.parameters.start, False)
        level = start.copy()
        level[SCALE] = np.log(1 + (data.exact + data.counted + data.windowed).sum())
        return [level, start]

    def log_density(self, point: Array, is_other: bool = False) -> float:
        return float(log_density(point, is_other, self.data, self.parameters.table, self._work)[0])

    def _switched(self, point: Array, is_other: bool) -> Array:
        other = point.copy()
        other[SCALE] = log_density(point, is_other, self.data, self.parameters.table, self._work)[1]
        return other

    def advance(self, rng: Generator, draws: int) -> Draws:
        out = np.empty((draws, len(self._point) + 1))
        fixed = self.data, self.parameters.table, self._references, self._can_switch
        run(rng, self._point, *fixed, self._sweeps, self._work, out)
        drawn = self.parameters.unpack(out) | {"_points": out}
        if self.data.prior_on_rate:
            drawn["rate"] = np.exp(-np.exp(out[:, SHAPE]) * out[:, SCALE])
        return drawn
