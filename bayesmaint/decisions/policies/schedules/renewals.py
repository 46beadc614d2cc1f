"""Schedules under which a failed unit gives way to a new one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.policies.schedules.base import MOST_CYCLES, TOO_MANY, Cohort, Schedule
from bayesmaint.decisions.policies.schedules.cohorts import cells_for, replaced_by_age


@dataclass(frozen=True)
class _Renewals(Schedule, ABC):
    @abstractmethod
    def _next_due(self, due: Array, now: Array, failed: Array) -> Array:
        """For a unit that is fitted `now`, in place of one that was `due` to go."""

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, horizon: float
    ) -> tuple[Array, Array]:
        fails_at, going = present.draw_lives(rng, ages) - ages, np.arange(present.n_draws)
        counts = np.zeros((2, *fails_at.shape), np.int64)
        due = np.broadcast_to(self.due(ages), fails_at.shape)
        for _ in range(MOST_CYCLES):
            failed, now = (fails_at <= due) & (due > 0), np.minimum(fails_at, due)
            counts[:, going] += np.array([failed, ~failed]) & (now <= horizon)
            due = self._next_due(due, now, failed)
            # Only the draws in which some unit is still short of the horizon go on.
            still = (now <= horizon).any(axis=1)
            if not still.any():
                return counts, self.risk(present, ages, horizon)
            going, due, new = going[still], due[still], new if still.all() else new.take(still)
            fails_at = now[still] + new.draw_lives(rng, np.zeros(len(ages)))
        raise DataError(TOO_MANY)


@dataclass(frozen=True)
class ByAge(_Renewals):
    def _next_due(self, due: Array, now: Array, failed: Array) -> Array:
        return now + self.interval

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort | None:
        if not (cells := cells_for(new, count, horizon, self.interval)):
            return None
        due = max(self.interval - age, 0)
        return lambda rng, present, new: replaced_by_age(
            rng,
            present,
            new,
            count,
            age=age,
            due=due,
            interval=self.interval,
            horizon=horizon,
            cells=cells,
        )


@dataclass(frozen=True)
class InBlocks(_Renewals):
    with_overdue = "The forecast leaves them until the next block, one interval from now."

    def due(self, ages: Array) -> Array:
        return np.full(len(ages), self.interval)

    def _next_due(self, due: Array, now: Array, failed: Array) -> Array:
        return np.where(failed, due, now + self.interval)

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort | None:
        if not (cells := cells_for(new, count, min(horizon, self.interval), np.inf)):
            return None

        def totals(rng: np.random.Generator, present: Curves, new: Curves) -> Array:
            def failures(curves: Curves, age: float, length: float, units: int) -> Array:
                unplanned = {"due": np.inf, "interval": np.inf, "horizon": length}
                return np.asarray(
                    replaced_by_age(rng, curves, new, units, age=age, cells=cells, **unplanned)[0]
                )

            return self.periodic_totals(failures, present, new, age, count, horizon)

        return totals
