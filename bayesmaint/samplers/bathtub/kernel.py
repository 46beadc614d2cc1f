"""The bathtub's chain: its rows laid out by group, its start, and its draws by name."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import safe_log
from bayesmaint.records.lives.censored import CensoredLives
from bayesmaint.samplers.bathtub.density import SCALARS, BathtubData, BathtubState
from bayesmaint.samplers.bathtub.sweeps import advance
from bayesmaint.samplers.kernel import Draws, ThinnedKernel
from bayesmaint.samplers.parameters import Parameters, scale_of, sweeps_per_draw
from bayesmaint.samplers.prior_table import feasible_start

_WIDTHS, _EFFECT_WIDTH = (1.5, 8.0, 1.5, 3.0), 3.0


class Pooling(NamedTuple):
    """For one population: one group, with no offsets and no spreads."""

    group: Array  # of each row
    offset: Array  # (groups, 4)
    spread: Array
    shape_bounds: Array


class BathtubKernel(ThinnedKernel):
    def __init__(
        self,
        lives: CensoredLives,
        matrix: Array,
        pooling: Pooling,
        parameters: Parameters,
        log_depth: Array,
    ) -> None:
        self._parameters = replace(parameters, log_depth=0.0)
        is_free = parameters.free[:SCALARS] | (pooling.spread > 0)
        self._data = BathtubData(
            **_laid_out(lives, matrix, pooling, centred=bool(is_free[1::2].all())),
            offset=pooling.offset,
            table=parameters.table,
            spread=pooling.spread,
            is_free=is_free,
            log_depth=log_depth,
            shape_bounds=pooling.shape_bounds,
            widths=np.r_[_WIDTHS, _EFFECT_WIDTH * parameters.scales[SCALARS:]],
        )
        work = len(self._data.age) + 2 * len(self._data.failures) + 30 * len(pooling.offset)
        work *= 1 + matrix.shape[1]
        self._sweeps = sweeps_per_draw(work, budget=8000, most=4, least=2)
        self.cost = 10 * work * self._sweeps

    def start(self, rng: np.random.Generator) -> None:
        data, given = self._data, self._parameters
        noise = 0.1 * data.widths * rng.standard_normal(len(data.widths))
        point = feasible_start(given.table, given.guess + noise)
        effects, groups = point[SCALARS:], len(data.offset)
        self._state = BathtubState(
            point=point,
            own=point[:SCALARS] + data.offset,
            log_risk=effects @ data.matrix,
            failure_log_risk=effects @ data.failure_matrix,
            centre_log_risk=data.centre @ effects,
            exposure=np.zeros((groups, 2)),
            reach=np.zeros((groups, 2)),
            terms=np.zeros((2, len(data.failures))),
        )

    def advance(self, rng: np.random.Generator, draws: int) -> Draws:
        given = self._parameters
        points, own = advance(rng, self._data, self._state, given.free, draws, self._sweeps)
        found = given.unpack(points)
        found |= {name: one for name, one in self._named(points).items() if name in found}
        if self._data.spread.any():
            found |= {f"group_{name}": one for name, one in self._named(own).items()}
            for number in (0, 2):
                offset = (own[..., number] - points[:, [number]]) / self._data.spread[number]
                found[f"{given.names[number]}_offset"] = offset
        return found

    def _named(self, numbers: Array) -> Draws:
        found = {}
        for part, depth in enumerate(self._data.log_depth):
            shape, scale = self._parameters.names[2 * part : 2 * part + 2]
            found[shape] = np.exp(numbers[..., 2 * part]).clip(*self._data.shape_bounds[part])
            found[scale] = scale_of(numbers[..., 2 * part + 1], found[shape], depth)
        return found


def _laid_out(
    lives: CensoredLives, matrix: Array, pooling: Pooling, *, centred: bool
) -> dict[str, Any]:
    group, size = pooling.group, len(pooling.offset)
    unit, centre = np.full(size, 1e-300), np.zeros((size, matrix.shape[1]))
    np.maximum.at(unit, group, lives.spans[1])
    if centred:
        # About the failures' own mean, an effect says least of the level.
        weights = lives.count * (lives.failed + 1e-6)
        np.add.at(centre, group, weights[:, None] * matrix)
        centre /= np.maximum(np.bincount(group, weights, size), 1e-300)[:, None]
    matrix, unit_of_row = matrix - centre[group], unit[group]

    ages = np.r_[lives.lower / unit_of_row, lives.entry / unit_of_row]
    rows = np.column_stack([np.tile(group, 2), ages, np.tile(matrix, (2, 1))])
    survived, weight = _merged(rows[ages > 0], np.r_[lives.count, -lives.count][ages > 0])
    bounds = [one / unit_of_row for one in (lives.lower, lives.upper)]
    rows = np.column_stack([2 * group + lives.interval, *bounds, matrix])
    failed, count = _merged(rows[lives.failed], lives.count[lives.failed])
    edges = np.arange(size + 1)
    return {
        "age_edges": np.searchsorted(survived[0], edges),
        "age": np.log(survived[1]),
        "weight": weight,
        "matrix": survived[2:].copy(),
        "failure_edges": np.searchsorted(failed[0], 2 * edges),
        "first_window": np.searchsorted(failed[0], 2 * edges + 1),
        "lower": safe_log(failed[1]),
        "upper": np.log(failed[2]),
        "failures": count,
        "failure_matrix": failed[3:].copy(),
        "log_unit": np.log(unit),
        "centre": centre,
    }


def _merged(rows: Array, weights: Array) -> tuple[Array, Array]:
    """The columns of the distinct rows, sorted, and the total weight of each."""
    distinct, inverse = np.unique(rows, axis=0, return_inverse=True)
    return distinct.T, np.bincount(inverse.ravel(), weights, len(distinct)).astype(float)
