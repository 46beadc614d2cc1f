"""Schedules under which a failed unit gives way to a new one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.policies.schedules.base import (
    MOST_CYCLES,
    TOO_MANY,
    Cohort,
    Followed,
    Schedule,
)
from bayesmaint.decisions.policies.schedules.cohorts import Terms, cells_for, replaced_by_age
from bayesmaint.decisions.policies.schedules.tally import FAILURES, PLANNED, Tally


@dataclass(frozen=True)
class _Renewals(Schedule, ABC):
    @abstractmethod
    def _next_due(self, rng: np.random.Generator, due: Array, now: Array, failed: Array) -> Array:
        """For a unit that is fitted `now`, in place of one that was `due` to go."""

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, tally: Tally
    ) -> Followed:
        fails_at, going = present.draw_lives(rng, ages) - ages, np.arange(present.n_draws)
        horizon, due = tally.horizons, self.draw_due(rng, ages, present.n_draws)
        expected = present.probability_between(ages, ages + np.minimum(due, horizon))
        is_as_planned = self.habit is None and due.all()
        risk = expected.copy() if is_as_planned else self.risk(present, ages, horizon)
        due = np.broadcast_to(due, fails_at.shape)
        for _ in range(MOST_CYCLES):
            failed, now = (fails_at <= due) & (due > 0), np.minimum(fails_at, due)
            is_in_time = (now <= horizon) & (horizon > 0)
            tally.add_at(FAILURES, failed & is_in_time, now, going)
            tally.add_at(PLANNED, ~failed & is_in_time, now, going)
            due = self._next_due(rng, due, now, failed)
            # Only the draws in which some unit is still short of the horizon go on.
            still = is_in_time.any(axis=1)
            if not still.any():
                return Followed(risk, expected)
            going, due, new = going[still], due[still], new if still.all() else new.take(still)
            now = np.where(is_in_time, now, 2 * horizon + 1)[still]
            expected[going] += new.failure_probability(
                np.maximum(np.minimum(due, horizon) - now, 0)
            )
            fails_at = now + new.draw_lives(rng, np.zeros(len(ages)))
        raise DataError(TOO_MANY)


@dataclass(frozen=True)
class ByAge(_Renewals):
    def _next_due(self, rng: np.random.Generator, due: Array, now: Array, failed: Array) -> Array:
        return now + self.draw_next_due(rng, now.shape[1], len(now))

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort | None:
        if not (cells := cells_for(new, count, horizon, self.interval)):
            return None
        due = float(self.due(np.array([age]))[0])
        terms = Terms(age=age, due=due, interval=self.interval, horizon=horizon, cells=cells)
        return lambda rng, present, new, tally: replaced_by_age(
            rng, present, new, tally, count, terms
        )


@dataclass(frozen=True)
class InBlocks(_Renewals):
    with_overdue = "The forecast leaves them until the next block, one interval from now."

    def due(self, ages: Array) -> Array:
        return np.full(len(ages), self.interval)

    def _next_due(self, rng: np.random.Generator, due: Array, now: Array, failed: Array) -> Array:
        return np.where(failed, due, now + self.interval)

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort | None:
        if not (cells := cells_for(new, count, min(horizon, self.interval), np.inf)):
            return None

        def follow(rng: np.random.Generator, present: Curves, new: Curves, tally: Tally) -> Array:
            first = Terms(age=age, horizon=min(self.interval, horizon), cells=cells)
            expected = replaced_by_age(rng, present, new, tally, count, first)
            for start, length, units in self.cycles(age, tally, count):
                later = Terms(start=start, horizon=length, cells=cells)
                expected += replaced_by_age(rng, new, new, tally, units, later)
            return expected

        return follow
