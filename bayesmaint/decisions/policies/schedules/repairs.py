"""Schedules under which a failed unit is repaired, and runs on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.random_draws import poisson_draws
from bayesmaint.curves.base import Curves
from bayesmaint.curves.repaired import assuming
from bayesmaint.decisions.policies.schedules.base import Cohort, Followed, Schedule
from bayesmaint.decisions.policies.schedules.tally import FAILURES, PLANNED, Tally
from bayesmaint.fits.rows import Rows


@dataclass(frozen=True)
class _Repairs(Schedule, ABC):
    renews_at_failure = False

    @abstractmethod
    def _expected(self, curves: Curves, marks: Array, drawn: Array) -> Array:
        """Between the first mark and the last, where so many failures were drawn."""

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, tally: Tally
    ) -> Followed:
        def serve(curves: Curves, ages: Array, start: Array, length: Array) -> Array:
            marks = np.array([ages + np.clip(mark - start, 0, length) for mark in tally.marks])
            counts = curves.draw_counts_by_part(rng, marks)
            tally.add_by_part(FAILURES, counts)
            return self._expected(curves, marks, counts.sum(axis=0))

        horizon, zeros, draws = tally.horizons, np.zeros(len(ages)), present.n_draws
        due = self.draw_due(rng, ages, draws)
        expected = serve(present, ages, zeros, due)
        while (is_due := (due <= horizon) & (horizon > 0)).any():
            tally.add_at(PLANNED, np.broadcast_to(is_due, expected.shape), due)
            length = self.draw_next_due(rng, len(ages), draws)
            expected, due = expected + serve(new, zeros, due, length), due + length
        return Followed(self.risk(present, ages, horizon), expected)


@dataclass(frozen=True)
class MinimalRepairs(_Repairs):
    def _expected(self, curves: Curves, marks: Array, drawn: Array) -> Array:
        return curves.expected_of_survivor(marks[0], marks[-1])

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort:
        def follow(rng: np.random.Generator, present: Curves, new: Curves, tally: Tally) -> Array:
            def serve(curves: Curves, age: float, start: float, length: float, units: int) -> Array:
                marks = age + np.clip(tally.marks - start, 0, length)
                mean = curves.draw_mean_total(rng, marks[0], marks[-1], units)
                tally.add_by_part(FAILURES, curves.shared_out(rng, poisson_draws(rng, mean), marks))
                return mean[:, 0]

            expected = serve(present, age, 0, float(self.due(np.array([age]))[0]), count)
            for cycle in self.cycles(age, tally, count):
                expected = expected + serve(new, 0, *cycle)
            return expected

        return follow


@dataclass(frozen=True)
class ImperfectRepairs(_Repairs):
    age_left: float | None = None  # if it is assumed, and not the fit's own
    kijima: int = 1

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, tally: Tally
    ) -> Followed:
        if self.age_left is not None:
            present, new = (assuming(one, self.age_left, self.kijima) for one in (present, new))
        return super().follow(rng, present, new, ages, tally)

    def _expected(self, curves: Curves, marks: Array, drawn: Array) -> Array:
        return curves.probability_between(marks[0], marks[-1]) + np.maximum(drawn - 1, 0)

    def check_units(self, units: pd.DataFrame, rows: Rows) -> list[Doubt]:
        doubts = super().check_units(units, rows)
        if self.age_left is not None and units["age"].any():
            doubts.append(
                Doubt("no_repairs_assumed", "Each unit is taken to have had no repair so far.")
            )
        return doubts
