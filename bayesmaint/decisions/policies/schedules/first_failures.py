"""Units whose successors are not counted, as those that come back under a warranty."""

from dataclasses import dataclass

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.policies.schedules.base import Cohort, Followed, Schedule
from bayesmaint.decisions.policies.schedules.cohorts import first_failure_chances, multinomial
from bayesmaint.decisions.policies.schedules.tally import FAILURES, Tally


@dataclass(frozen=True)
class FirstFailures(Schedule):
    renews_at_failure = False

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, tally: Tally
    ) -> Followed:
        due = self.draw_due(rng, ages, present.n_draws)
        left = present.draw_lives(rng, ages) - ages
        by_then = [(left <= np.minimum(mark, due)) & (mark > 0) for mark in tally.marks]
        tally.add_by_part(FAILURES, np.diff(by_then, axis=0))
        risk = present.probability_between(ages, ages + np.minimum(due, tally.horizons))
        return Followed(risk, risk)

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort:
        def follow(rng: np.random.Generator, present: Curves, new: Curves, tally: Tally) -> Array:
            chances = first_failure_chances(present, age, tally.marks[:, 0])
            counts = multinomial(rng, np.full(present.n_draws, count), chances)
            tally.add_by_part(FAILURES, counts.T[..., None])
            return np.asarray(count * chances.sum(axis=1))

        return follow
