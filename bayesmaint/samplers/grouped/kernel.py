"""The kernel that drives the pooled Weibull's sweeps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.priors.defaults import HIGHEST_SHAPE, LOWEST_SHAPE
from bayesmaint.priors.prior import weibull_stretch
from bayesmaint.samplers.grouped import layout as at
from bayesmaint.samplers.grouped.exposure import FEWEST_ROWS, expand
from bayesmaint.samplers.grouped.layout import SCALE, SHAPE, Groups, Watch
from bayesmaint.samplers.grouped.sweeps import run
from bayesmaint.samplers.kernel import Draws, ThinnedKernel
from bayesmaint.samplers.parameters import Parameters, scale_of
from bayesmaint.samplers.power_law import PowerLawData

_FIRST_DRAWS, _DRAWS_FOR_ONE = 12, 3.5


class GroupedKernel(ThinnedKernel):
    """The data's rows must be sorted by group."""

    def __init__(
        self,
        data: PowerLawData,
        group: Array,
        watch: Watch,
        log_anchor: float,
        parameters: Parameters,
    ) -> None:
        self.parameters, size = parameters, len(watch.mean)
        self._groups = Groups.of(data, group, watch, log_anchor)
        exposure = np.bincount(
            group, data.weight * np.exp(np.maximum(data.log_stop, data.log_upper)), size
        )
        failures = np.bincount(group, data.exact + data.windowed, size)
        self._rough_scales = data.log_unit + np.log(np.maximum(exposure, 1e-6) / (failures + 0.5))
        self._has_large_groups = bool(np.bincount(group).max() >= FEWEST_ROWS)
        self._sweeps = _sweeps_for(size, failures.sum() / size)
        # A group with intervals has no series, so each of its moves sums its rows.
        in_windows = (np.bincount(group, data.windowed, size)[group] > 0).sum()
        self.cost = len(group) // 2 + (400 * size + 40 * int(in_windows)) * self._sweeps

    def start(self, rng: Generator) -> None:
        parameters, numbers = self.parameters, self._groups.numbers
        guess = parameters.guess + rng.normal(0, 0.3, len(parameters.guess)) * parameters.scales
        guess[SCALE] = self._rough_scales.mean() + weibull_stretch(parameters.log_depth, 1.0)
        self._point = replace(parameters, guess=guess).start
        noise = rng.normal(0, 0.2, (2, len(numbers)))
        numbers[:, SHAPE] = self._point[SHAPE] + noise[0]
        numbers[:, SCALE] = self._rough_scales + self._groups.log_anchor + noise[1]
        numbers[:, at.WEARS] = True
        self._memory, self._light_sweeps = 1.0, 0
        self._widths = np.tile(3 * parameters.scales, (3, 1))

    def warm_up(self, rng: Generator, tune: int) -> Iterator[int]:
        # Series and narrow slices must come soon, or every move sums the rows.
        first = min(tune // 2, _FIRST_DRAWS) * self._has_large_groups
        for _ in range(first // 2):
            self.learn(self.advance(rng, 2))
        # Groups that need only one sweep for each draw also settle within a few dozen.
        rest = (tune - first) // (2 if self._sweeps == 1 else 1)
        yield tune - rest
        yield from super().warm_up(rng, rest)
        # Where groups are nearly alike, or are many and fail seldom, the spreads move slowly.
        needed = (self._sweeps + 1) // 2 * self._memory / _DRAWS_FOR_ONE
        if self._sweeps == 1:
            self._light_sweeps = int(np.clip(round(0.7 * needed) - 1, needed > 1.3, 3))
        else:
            self._sweeps = int(np.clip(round(needed), self._sweeps, 3 * self._sweeps))

    def advance(self, rng: Generator, draws: int) -> Draws:
        shapes = self._point.shape, (2, len(self._groups.numbers)), self._widths.shape
        points, own, jumps = out = tuple(np.zeros((draws, *shape)) for shape in shapes)
        fixed = self._groups, self.parameters.table, self._widths
        run(rng, self._point, *fixed, self._sweeps, self._light_sweeps, out)
        shape = np.clip(np.exp(own[:, SHAPE]), LOWEST_SHAPE, HIGHEST_SHAPE)
        scale = scale_of(own[:, SCALE], shape, self._groups.log_anchor)
        groups = {"group_shape": shape, "group_scale": scale}
        return self.parameters.unpack(points) | groups | {"_jumps": jumps, "_points": points}

    def learn(self, draws: Draws) -> None:
        made = (draws["_jumps"] > 0).sum(axis=0)
        typical = draws["_jumps"].sum(axis=0) / np.maximum(made, 1)
        least = self._widths / (1000 if len(draws["_jumps"]) > 2 else 3)
        self._widths = np.where(made, np.maximum(8 * typical, least), self._widths)
        points = draws["_points"][:, self.parameters.free]
        if len(points) > 50 and points.size:
            steps = (np.diff(points, axis=0) ** 2).mean(axis=0)
            # The draws for each effective one, from the correlation of neighbours.
            self._memory = float((4 * points.var(axis=0) / np.maximum(steps, 1e-300) - 1).max())
        if self._has_large_groups:
            expand(self._point, self._groups)


def _sweeps_for(groups: int, failures_each: float) -> int:
    """The fewer failures a group has, the more slowly its kind and the spreads move together."""
    most = 8 if groups < 100 else 6
    return int(np.clip(200 / max(failures_each, 0.01), 1 if groups >= 20 else 2, most))
