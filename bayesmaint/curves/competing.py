"""Independent modes of failure, of which the first ends the life."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves, DerivedCurves, capped_exp
from bayesmaint.curves.quadrature import RunningIntegral, life_grid


@dataclass(frozen=True)
class SummedCurves(Curves):
    """Whether or not the records tell which mode it was."""

    modes: list[Curves]

    @property
    def n_draws(self) -> int:
        return self.modes[0].n_draws

    @cached_property
    def time_scale(self) -> float:
        return min(mode.time_scale for mode in self.modes)

    def take(self, draws: Array | slice) -> Self:
        return type(self)([mode.take(draws) for mode in self.modes])

    def at_mean(self) -> Self:
        return type(self)([mode.at_mean() for mode in self.modes])

    def cumulative_hazard(self, times: Array) -> Array:
        return np.sum([mode.cumulative_hazard(times) for mode in self.modes], axis=0)

    def log_hazard(self, times: Array) -> Array:
        return np.logaddexp.reduce([mode.log_hazard(times) for mode in self.modes])

    def early_shape(self) -> Array:
        return np.min([mode.early_shape() for mode in self.modes], axis=0)

    def late_rate(self) -> Array:
        return np.sum([mode.late_rate() for mode in self.modes], axis=0)

    def draw_lives(self, rng: np.random.Generator, age: Array) -> Array:
        return np.min([mode.draw_lives(rng, age) for mode in self.modes], axis=0)

    def scaled(self, factor: Array) -> Curves:
        return type(self)([mode.scaled(factor) for mode in self.modes])


class CompetingCurves(SummedCurves):
    def by_mode(self) -> list[Curves]:
        return self.modes


class Incidence:
    """For each mode, the probability of failing by it before an age, with all modes acting.

    That is the integral of its hazard times the survival. The integrals give only the modes'
    shares, so that they add up to the exact probability of failure.
    """

    def __init__(self, curves: Curves) -> None:
        self._curves, self._grid = curves, life_grid(curves)
        self._integrals = [
            RunningIntegral(partial(self._density, mode), self._grid, curves.n_draws)
            for mode in curves.by_mode()
        ]

    def _density(self, mode: Curves, times: Array) -> Array:
        return capped_exp(mode.log_hazard(times) - self._curves.cumulative_hazard(times))

    def __call__(self, times: Array) -> Array:
        """As (modes, draws, times)."""
        early, later = np.minimum(times, self._grid[0]), np.clip(times, *self._grid[[0, -1]])
        # Before the grid the survival is next to 1, so the integral is the cumulative hazard.
        parts = np.array(
            [
                mode.failure_probability(early) + integral(later) + 1e-300
                for mode, integral in zip(self._curves.by_mode(), self._integrals, strict=True)
            ]
        )
        return parts / parts.sum(axis=0) * self._curves.failure_probability(times)


@dataclass(frozen=True)
class PricedCurves(DerivedCurves):
    """For a policy: each mode's failure counts as its share of the dearest one's cost."""

    weights: Array
    is_priced = True

    @cached_property
    def _incidence(self) -> Incidence:
        return Incidence(self.base)

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws))

    def cumulative_hazard(self, times: Array) -> Array:
        return self.base.cumulative_hazard(times)

    def log_hazard(self, times: Array) -> Array:
        return self.base.log_hazard(times)

    def charged(self, times: Array) -> Array:
        return np.tensordot(self.weights, self._incidence(times), 1)

    def expected_failures(self, times: Array) -> Array:
        each = [mode.expected_failures(times) for mode in self.base.by_mode()]
        return np.tensordot(self.weights, np.array(each), 1)

    def late_rate(self) -> Array:
        return np.sum(
            [
                one * mode.late_rate()
                for one, mode in zip(self.weights, self.base.by_mode(), strict=True)
            ],
            axis=0,
        )
