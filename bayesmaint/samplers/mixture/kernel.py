"""The kernel for a Dirichlet-process mixture of Weibull rates.

The shape, scale, effects and each unit's cluster are updated with the atoms and sticks integrated
out; those are then drawn exactly. Two augmentations keep the gamma atoms conjugate. A unit that
failed between inspections gets an exact time. A unit that entered late gets unseen companions:
the geometric number of units like it that failed before that age, and so never reached the data.
"""

import math
from typing import Self

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.prior import weibull_stretch
from bayesmaint.priors.rows import FAMILY, FIXED
from bayesmaint.samplers.compilation import compiled, entry_point
from bayesmaint.samplers.kernel import Draws, ThinnedKernel
from bayesmaint.samplers.mixture.clusters import split_or_merge, update_clusters
from bayesmaint.samplers.mixture.state import (
    EFFECTS,
    EXPOSURE,
    FAILURES,
    SCALE,
    SHAPE,
    SIZE,
    MixtureData,
    Units,
    clear,
    tally,
)
from bayesmaint.samplers.mixture.sticks import draw_sticks, update_concentration
from bayesmaint.samplers.moves import (
    Reference,
    begin_ellipse,
    copy_into,
    exponential,
    linear_predictor,
    log_gamma_draw,
    settle_ellipse,
)
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.prior_table import feasible_start, log_depth_at, log_prior
from bayesmaint.samplers.reference import Approximation


@entry_point
def log_density(point: Array, data: MixtureData, units: Units, priors: Array, sums: Array) -> float:
    """The log density given the clusters and times. It refreshes `units.hazard` and `sums`."""
    shape, total = math.exp(point[SHAPE]), log_prior(priors, point)
    log_depth = log_depth_at(data.log_depth, shape)
    clear(sums)
    for unit in range(units.size[0]):
        log_hazard = log_depth + shape * (units.log_time[unit] - point[SCALE])
        log_hazard += linear_predictor(data.matrix, units.row[unit], point, EFFECTS)
        units.hazard[unit] = math.exp(log_hazard)
        tally(sums, units, unit, 1.0)
        if units.failed[unit]:
            total += point[SHAPE] + log_hazard
    for atom in range(sums.shape[1]):
        if sums[SIZE, atom]:
            count = data.base_shape + sums[FAILURES, atom]
            total -= count * math.log(data.base_rate + sums[EXPOSURE, atom])
    return total


@compiled
def augment(
    rng: Generator,
    point: Array,
    data: MixtureData,
    units: Units,
    spare: Units,
    weights: Array,
    log_atoms: Array,
) -> bool:
    """Draw the exact times and the unseen units. Returns whether those were too many to keep."""
    shape, seen, unseen = math.exp(point[SHAPE]), len(data.row), 0
    for unit in range(seen):
        row, lower, upper = data.row[unit], data.log_lower[unit], data.log_upper[unit]
        offset = linear_predictor(data.matrix, row, point, EFFECTS) - shape * point[SCALE]
        offset += log_depth_at(data.log_depth, shape)
        if lower < upper < math.inf:
            log_rate = offset + log_atoms[units.cluster[unit]]
            # As a share of the cumulative hazard at the upper bound, which cannot overflow.
            reached = math.exp(shape * (lower - upper))
            window = math.exp(min(log_rate + shape * upper, 700.0)) * (1 - reached)
            share = 1 - rng.random()
            if window > 1e-12:
                share = min(-math.log1p(share * math.expm1(-window)) / window, 1.0)
            units.log_time[unit] = upper + math.log(reached + share * (1 - reached)) / shape
        while data.log_entry[unit] > -math.inf and unseen < len(spare.row):
            target, atom = rng.random() - weights[0], 0
            while target > 0 and atom < len(weights) - 1:
                atom += 1
                target -= weights[atom]
            log_time = (math.log(exponential(rng)) - offset - log_atoms[atom]) / shape
            if log_time > data.log_entry[unit]:
                break
            spare.row[unseen], spare.cluster[unseen], spare.log_time[unseen] = row, atom, log_time
            unseen += 1
    if unseen and unseen == len(spare.row):
        return True
    for one in range(unseen):
        units.row[seen + one], units.cluster[seen + one] = spare.row[one], spare.cluster[one]
        units.log_time[seen + one] = spare.log_time[one]
    units.size[0] = seen + unseen
    return False


@entry_point
def run(
    rng: Generator,
    point: Array,
    log_concentration: Array,
    data: MixtureData,
    units: Units,
    spare: Units,
    priors: Array,
    concentration_prior: Array,
    reference: Reference,
    sweeps: int,
    augmented: bool,
    out: tuple[Array, Array, Array, Array, Array, Array],
) -> None:
    points, summaries, sticks, weights, log_atoms, unit_atoms = out
    atoms = weights.shape[1]
    sums, odds, positions = np.zeros((3, atoms)), np.zeros(atoms), np.zeros(atoms, np.int64)
    for draw in range(len(points)):
        for sweep in range(sweeps):
            value = log_density(point, data, units, priors, sums)
            move = begin_ellipse(rng, reference, point, value)
            while not settle_ellipse(
                rng, reference, move, point, log_density(point, data, units, priors, sums)
            ):
                pass
            concentration = math.exp(log_concentration[0])
            update_clusters(rng, data, units, sums, concentration, odds)
            for _ in range(1 if units.size[0] < 100 else 2):
                split_or_merge(rng, data, units, sums, concentration)
            log_concentration[0] = update_concentration(
                rng, log_concentration[0], sums[SIZE], concentration_prior, positions
            )
            for unit in range(units.size[0]):
                units.cluster[unit] = positions[units.cluster[unit]]
            if augmented or sweep == sweeps - 1:
                log_density(point, data, units, priors, sums)
                concentration = math.exp(log_concentration[0])
                draw_sticks(rng, concentration, sums[SIZE], sticks[draw], weights[draw])
                for atom in range(atoms):
                    log_atoms[draw, atom] = log_gamma_draw(
                        rng, data.base_shape + sums[FAILURES, atom]
                    ) - math.log(data.base_rate + sums[EXPOSURE, atom])
            if augmented and augment(
                rng, point, data, units, spare, weights[draw], log_atoms[draw]
            ):
                summaries[draw, 2] = 1

        copy_into(points[draw], point)
        summaries[draw, 0] = log_concentration[0]
        for unit in range(len(data.row)):
            atom = units.cluster[unit]
            if sums[SIZE, atom] > 0:
                summaries[draw, 1] += 1
                sums[SIZE, atom] = 0
            if unit_atoms.shape[1]:
                unit_atoms[draw, data.row[unit]] = log_atoms[draw, atom]


def _units(capacity: int) -> Units:
    size, row, cluster = (np.zeros(length, np.int64) for length in (1, capacity, capacity))
    return Units(size, row, cluster, np.ones(capacity), np.zeros(capacity), np.zeros(capacity))


class MixtureKernel(ThinnedKernel):
    def __init__(
        self,
        data: MixtureData,
        parameters: Parameters,
        concentration_prior: Array,
        atoms: int,
        keep_rates: bool,
    ) -> None:
        self.data, self.parameters, self._atoms, self._keep_rates = (
            data,
            parameters,
            atoms,
            keep_rates,
        )
        self._concentration_prior = concentration_prior
        seen, late = len(data.row), int(np.isfinite(data.log_entry).sum())
        room = 5000 + 20 * late if late else 0
        self._units, self._spare = _units(seen + room), _units(room)
        self._windowed = (data.log_lower < data.log_upper) & np.isfinite(data.log_upper)
        self._augmented = bool(late or self._windowed.any())
        # Clusters mix more slowly the more units they hold, so mid-sized data get the most sweeps.
        self._sweeps = sweeps_per_draw(seen, 10_000, min(16 + seen // 10, 30), least=6)
        self.cost = (seen + 20) * self._sweeps * 20
        self.overflows = 0
        self._reset_units()
        self._approximation = Approximation(
            self.log_density, parameters.start, parameters.free, parameters.scales
        )

    def _reset_units(self) -> None:
        data, units, seen = self.data, self._units, len(self.data.row)
        middle = np.logaddexp(data.log_lower, np.where(self._windowed, data.log_upper, 0)) - np.log(
            2
        )
        units.size[0], units.row[:seen], units.cluster[:] = seen, data.row, 0
        units.failed[:seen] = np.isfinite(data.log_upper)
        units.log_time[:seen] = np.where(self._windowed, middle, data.log_lower)

    def log_density(self, point: Array) -> float:
        sums = np.zeros((3, self._atoms))
        return float(log_density(point, self.data, self._units, self.parameters.table, sums))

    def start(self, rng: Generator) -> None:
        self._reset_units()
        self._point = self._approximation.restart(rng)
        # Clusters merge more readily than they split, so begin with several, by residual.
        self.log_density(self._point)
        seen = len(self.data.row)
        rank = np.argsort(np.argsort(self._units.hazard[:seen], kind="stable"))
        self._units.cluster[:seen] = rank * min(int(rng.integers(2, 5)), self._atoms) // seen
        self._log_concentration = feasible_start(self._concentration_prior, rng.normal(size=1))

    def advance(self, rng: Generator, draws: int) -> Draws:
        rows = len(self.data.matrix) if self._keep_rates else 0
        widths = (len(self._point), 3, self._atoms - 1, self._atoms, self._atoms, rows)
        out = tuple(np.zeros((draws, width)) for width in widths)
        run(
            rng,
            self._point,
            self._log_concentration,
            self.data,
            self._units,
            self._spare,
            self.parameters.table,
            self._concentration_prior,
            self._approximation.reference,
            self._sweeps,
            self._augmented,
            out,
        )
        points, summaries, sticks, weights, log_atoms, unit_atoms = out
        self.overflows += int(summaries[:, 2].sum())
        drawn = self.parameters.unpack(points)
        if self._concentration_prior[0, FAMILY] != FIXED:
            drawn["concentration"] = np.exp(summaries[:, 0])
        drawn["n_clusters"] = summaries[:, 1].astype(np.int64)
        if self._keep_rates:
            shape = np.exp(points[:, [SHAPE]])
            log_scale = points[:, [SCALE]] - weibull_stretch(self.data.log_depth, shape)
            drawn["log_rate"] = unit_atoms - shape * log_scale
        return drawn | {
            "sticks": sticks,
            "weights": weights,
            "log_atoms": log_atoms,
            "_points": points,
        }

    def absorb(self, finished: Self) -> None:
        self.overflows += finished.overflows

    def learn(self, draws: Draws) -> None:
        self._approximation.learn(draws["_points"])
