"""Planned work as the records show it, for a forecast that has no plan to follow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.failures import FailureRecords


@dataclass(frozen=True)
class Habit:
    """The Kaplan-Meier curve of the age at planned work, in which failures are the survivors."""

    ages: Array
    hazard: Array  # cumulative, at each of those

    @classmethod
    def of(cls, records: FailureRecords) -> Self | None:
        if records.planned is None or not records.planned.any():
            return None
        (start, stop), weights = records.spans, records.weights
        ages, which = np.unique(stop[records.planned], return_inverse=True)

        def before(times: Array) -> Array:
            order = np.argsort(times)
            return np.r_[0, np.cumsum(weights[order])][np.searchsorted(times[order], ages)]

        at_risk = np.maximum(before(start) - before(stop), 1)
        shares = np.bincount(which, weights[records.planned]) / at_risk
        return cls(ages, -np.cumsum(np.log1p(-np.minimum(shares, 1 - 1e-9))))

    def draw_due(self, rng: np.random.Generator, ages: Array, draws: int) -> Array:
        """The time until planned work on units of these ages. There is none past the last seen."""
        reached = np.r_[0, self.hazard][np.searchsorted(self.ages, ages, side="right")]
        wanted = reached + rng.standard_exponential((draws, len(ages)))
        return np.asarray(np.r_[self.ages, np.inf][np.searchsorted(self.hazard, wanted)] - ages)
