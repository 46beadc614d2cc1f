"""Schedules under which a failed unit is repaired, and runs on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.curves.base import Curves
from bayesmaint.curves.repaired import assuming
from bayesmaint.decisions.policies.schedules.base import Cohort, Schedule
from bayesmaint.fits.rows import Rows


@dataclass(frozen=True)
class _Repairs(Schedule):
    renews_at_failure = False

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, horizon: float
    ) -> tuple[Array, Array]:
        due = self.due(ages)
        failures = present.draw_counts(rng, ages, ages + np.minimum(due, horizon))
        planned, left = np.zeros(len(ages), np.int64), horizon - due
        while (left >= 0).any():
            planned += left >= 0
            failures += new.draw_counts(rng, np.zeros(len(ages)), np.clip(left, 0, self.interval))
            left = left - self.interval
        return np.array(np.broadcast_arrays(failures, planned)), self.risk(present, ages, horizon)


@dataclass(frozen=True)
class MinimalRepairs(_Repairs):
    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort:
        def totals(rng: np.random.Generator, present: Curves, new: Curves) -> Array:
            def failures(curves: Curves, age: float, length: float, units: int) -> Array:
                return curves.draw_total(rng, np.array([age]), np.array([age + length]), units)[
                    :, 0
                ]

            return self.periodic_totals(failures, present, new, age, count, horizon)

        return totals


@dataclass(frozen=True)
class ImperfectRepairs(_Repairs):
    age_left: float | None = None  # if it is assumed, and not the fit's own
    kijima: int = 1

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, horizon: float
    ) -> tuple[Array, Array]:
        if self.age_left is not None:
            present, new = (assuming(one, self.age_left, self.kijima) for one in (present, new))
        return super().follow(rng, present, new, ages, horizon)

    def check_units(self, units: pd.DataFrame, rows: Rows) -> list[Doubt]:
        doubts = super().check_units(units, rows)
        if self.age_left is not None and units["age"].any():
            doubts.append(
                Doubt("no_repairs_assumed", "Each unit is taken to have had no repair so far.")
            )
        return doubts
