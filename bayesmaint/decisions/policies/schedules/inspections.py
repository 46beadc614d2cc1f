"""Units that follow a plan of inspections, simulated from their last readings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves
from bayesmaint.curves.worn import WornCurves
from bayesmaint.decisions.policies.schedules.base import MOST_CYCLES, Followed, Schedule
from bayesmaint.decisions.policies.schedules.tally import FAILURES, PLANNED, Tally
from bayesmaint.fits.rows import Rows


@dataclass(frozen=True)
class OnCondition(Schedule):
    """A unit that is past the threshold goes at once.

    Any other is next inspected one interval after its last reading, or at once if that is past.
    """

    gap: float  # from the threshold to the limit
    is_hidden: bool  # whether a failure is found only by an inspection

    ranks_by_risk = False

    @property
    def oldest(self) -> float:
        return np.inf

    def is_overdue(self, ages: Array, rows: Rows) -> Array:
        return rows.worn_within(self.gap)

    def check_units(self, units: pd.DataFrame, rows: Rows) -> list[Doubt]:
        if rows.state is None and units["age"].any():
            raise DataError(
                "A forecast of inspections starts from the units' Readings. Pass those."
            )
        return []

    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, tally: Tally
    ) -> Followed:
        assert isinstance(present, WornCurves) and isinstance(new, WornCurves)
        interval, gap = self.interval, self.gap
        size = present.n_draws, len(ages)

        def flat(values: Array | float) -> Array:
            return np.broadcast_to(values, size).astype(float).ravel()

        wear = present.wear.one_unit(rng, size).mapped(flat)
        fresh = new.wear.mapped(flat)
        distance, clock = flat(present.distance), flat(present.read_at - ages)
        horizon, step = flat(tally.horizons), np.maximum(interval, -clock)
        step[distance <= gap] = np.abs(clock[distance <= gap])
        failures, is_first = np.zeros(len(clock), np.int64), np.ones(len(clock), bool)
        first_fails, going = np.zeros(len(clock), bool), np.arange(len(clock))
        for _ in range(MOST_CYCLES):
            own, length = wear.mapped(lambda one, going=going: one[going]), step[going]
            gain = own.draw_gain(rng, length)
            passage = np.where(
                distance[going] > 0, own.draw_passage(rng, length, gain, distance[going]), 0
            )
            distance[going] -= gain
            failed = np.isfinite(passage)
            when = clock[going] + np.minimum(passage, length)
            in_time = (when <= horizon[going]) & (horizon[going] > 0)
            clock[going] = np.maximum(
                clock[going] + (length if self.is_hidden else np.minimum(passage, length)), 0
            )
            ended = failed | (distance[going] <= gap)
            failures[going] += failed & in_time
            for kind, happens in ((FAILURES, failed), (PLANNED, ended & ~failed)):
                tally.add_each(kind, going[happens & in_time] // len(ages), when[happens & in_time])
            first_fails[going] |= failed & in_time & is_first[going]
            renewed = going[ended]
            is_first[renewed], distance[renewed], step[going] = False, new.distance[0], interval
            successors = fresh.mapped(lambda one, renewed=renewed: one[renewed])
            wear.factor[renewed] = successors.one_unit(rng, renewed.shape).factor
            if not len(going := going[clock[going] < horizon[going]]):
                return Followed(first_fails.reshape(size), failures.reshape(size))
        raise DataError(f"The horizon holds over {MOST_CYCLES:,} inspections. Check its unit.")
