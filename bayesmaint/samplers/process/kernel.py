"""The kernel that drives the gamma-process sweeps."""

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.kernel import Draws, ThinnedKernel
from bayesmaint.samplers.parameters import Parameters, sweeps_per_draw
from bayesmaint.samplers.process import frailty
from bayesmaint.samplers.process import sweeps as process_sweeps
from bayesmaint.samplers.process.state import CONFIDENCE, ProcessData, ProcessState, set_guess
from bayesmaint.samplers.reference import Approximation


class GammaProcessKernel(ThinnedKernel):
    def __init__(self, data: ProcessData, weights: Array, parameters: Parameters) -> None:
        self.data, self.parameters, self._weights = data, parameters, weights
        rows, slices, cells = len(weights), len(data.covered), len(data.bounds) - 1
        sizes = [rows, slices, cells, cells, slices, cells, slices + 1, slices + 1]
        sizes += [len(data.matrix), cells, len(data.unit_failures)]
        self._state = ProcessState(*(np.zeros(size) for size in sizes))
        self._has_frailty = len(data.unit_failures) > 0
        # Given the frailties, effects can hardly move, and would hold the other parameters back.
        free = parameters.only("shape", "scale", "confidence", effects=not self._has_frailty)
        work = rows + slices + int(data.failures[data.counted].sum())
        # A confidence learned from counts is the slowest to mix.
        slow = len(data.counted) > 0 and parameters.free[CONFIDENCE]
        most = max(int(parameters.free.sum()) + int(slow), 1)
        self._sweeps = sweeps_per_draw(
            work, 40_000 if slow else 12_000, most, least=4 if slow else 1
        )
        self.cost = (work + 20) * self._sweeps * 6

        self._reset(parameters.start, np.random.default_rng(0))
        self._main = Approximation(self.log_density, parameters.start, free, parameters.scales)
        if self._has_frailty:
            self._start_at(self._main.mode, np.random.default_rng(0))
            self._frailty = self._frailty_approximation()

    def log_density(self, point: Array) -> float:
        table = self.parameters.table
        return float(process_sweeps.log_density(point, self.data, self._state, table))

    def _reset(self, point: Array, rng: Generator) -> None:
        """Equal frailties, and failures placed as the best guess at `point` would have them."""
        data, state = self.data, self._state
        state.weight[:] = self._weights
        set_guess(point, data, state)
        if data.exact:
            state.slice_failures[:] = np.bincount(data.last, data.failures, len(state.running))[1:]
            state.cell_failures[:] = np.add.reduceat(state.slice_failures, data.bounds[:-1])
        else:
            state.running[1:] = np.cumsum(state.slice_guess)
            process_sweeps.split_counts(rng, data, state)

    def _start_at(self, point: Array, rng: Generator) -> None:
        self._point = point.copy()
        self.log_density(point)
        process_sweeps.draw_increments(rng, self._point, self.data, self._state)

    def _frailty_approximation(self) -> Approximation:
        data, state, point, table = self.data, self._state, self._point, self.parameters.table
        level, start = frailty.log_level(data, state), point.copy()
        start[frailty.LEVEL] = level
        free = self.parameters.only("frailty_sd")
        free[frailty.LEVEL] = True

        def density(trial: Array) -> float:
            spare = point.copy()
            return float(frailty.log_density(trial, level, point, spare, data, state, table))

        return Approximation(density, start, free, self.parameters.scales)

    def start(self, rng: Generator) -> None:
        self._reset(self._main.mode, rng)
        self._start_at(self._main.restart(rng), rng)
        if self._has_frailty:
            self._frailty.forget()

    def _run(self, rng: Generator, sweeps: int, points: Array, log_increments: Array) -> None:
        fixed = self.data, self._state, self.parameters.table, self._main.reference
        process_sweeps.run(rng, self._point, *fixed, sweeps, points, log_increments)

    def advance(self, rng: Generator, draws: int) -> Draws:
        points = np.empty((draws, len(self._point)))
        log_increments = np.empty((draws, len(self._state.log_increments)))
        drawn = {"log_increments": log_increments, "_points": points}
        if not self._has_frailty:
            self._run(rng, self._sweeps, points, log_increments)
            return self.parameters.unpack(points) | drawn
        drawn["_levels"] = np.empty_like(points)
        fixed = self.data, self._state, self.parameters.table, self._frailty.reference
        for draw in range(draws):
            for _ in range(self._sweeps):
                frailty.update(rng, self._point, drawn["_levels"][draw], *fixed)
                self._run(rng, 1, points[draw : draw + 1], log_increments[draw : draw + 1])
        return self.parameters.unpack(points) | drawn

    def learn(self, draws: Draws) -> None:
        self._main.learn(draws["_points"])
        if self._has_frailty:
            self._frailty.learn(draws["_levels"])
