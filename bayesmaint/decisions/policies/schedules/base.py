"""What a forecast asks of a schedule of planned work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.curves.base import Curves
from bayesmaint.decisions.policies.schedules.habit import Habit
from bayesmaint.decisions.policies.schedules.tally import PLANNED, Tally
from bayesmaint.fits.rows import Rows

MOST_CYCLES = 10_000
TOO_MANY = f"A unit could be replaced over {MOST_CYCLES:,} times. Check the horizon and the priors."
FAILURES_SEEN_AT_ONCE = Doubt(
    "failures_seen_at_once",
    "The forecast takes every unit to be working now, and each failure to be found at once.",
    serious=False,
)

# From a generator, the present and the new units' curves and a tally, to each draw's `expected`.
type Cohort = Callable[[np.random.Generator, Curves, Curves, Tally], Array]


class Followed(NamedTuple):
    """Each array is by draw and unit."""

    risk: Array  # the present unit's
    expected: Array  # failures, with as much of the simulation's noise taken out as can be


@dataclass(frozen=True)
class Schedule(ABC):
    interval: float
    habit: Habit | None = field(default=None, kw_only=True)  # in place of an interval
    first: float | None = field(default=None, kw_only=True)  # when the present units go, if set

    renews_at_failure: ClassVar[bool] = True
    ranks_by_risk: ClassVar[bool] = True  # or else the units keep the order that the fit gave them
    with_overdue: ClassVar[str] = "The forecast replaces them at once."

    @abstractmethod
    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, tally: Tally
    ) -> Followed:
        """Simulate units of these ages, and enter in the tally when each thing happens."""

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort | None:
        """A way to follow many like units as numbers, and not one by one, if there is one."""
        return None

    @property
    def oldest(self) -> float:
        """The age at which a new unit goes, whatever its state."""
        return self.interval

    def due(self, ages: Array) -> Array:
        """The time until the planned replacement of the units that are now of these ages."""
        if self.first is not None:
            return np.full(len(ages), self.first)
        return np.maximum(self.oldest - ages, 0)

    def draw_due(self, rng: np.random.Generator, ages: Array, draws: int) -> Array:
        """As `due`, for each draw where it is a matter of chance."""
        return self.due(ages) if self.habit is None else self.habit.draw_due(rng, ages, draws)

    def draw_next_due(self, rng: np.random.Generator, units: int, draws: int) -> Array:
        """The same, for successors as they are fitted."""
        usual = self if self.first is None else replace(self, first=None)
        return usual.draw_due(rng, np.zeros(units), draws)

    def is_overdue(self, ages: Array, rows: Rows) -> Array:
        return ages >= self.oldest

    def risk(self, present: Curves, ages: Array, horizon: Array | float) -> Array:
        """Of failing before the unit goes; or, if it is to go at once, of leaving it."""
        due = self.due(ages)
        ahead = np.where(due > 0, np.minimum(due, horizon), horizon)
        return present.probability_between(ages, ages + ahead)

    def check_units(self, units: pd.DataFrame, rows: Rows) -> list[Doubt]:
        """Refuse units that cannot be followed, and give any doubts about the rest."""
        late = units[units["age"] >= self.oldest]
        if late.empty:
            return []
        return [
            Doubt(
                "overdue",
                f"{counted(int(late['count'].sum()), 'unit')} overdue, at or past the interval of "
                f"{figure_text(self.oldest)}: {listing(late.sort_values('age').index[::-1])}. "
                f"{self.with_overdue}",
                serious=False,
            )
        ]

    def cycles(self, age: float, tally: Tally, count: int) -> Iterator[tuple[float, float, int]]:
        """For like units, under work that no failure puts off. It enters that work in the tally.

        Gives the start, length and number of the stretches in which new units run. Those that
        lie within one part of the horizon come as one.
        """
        horizon, due = float(tally.horizons[0]), float(self.due(np.array([age]))[0])
        if due > horizon:
            return
        starts = due + self.interval * np.arange(int((horizon - due) // self.interval) + 1)
        part = np.searchsorted(tally.edges[1:-1], starts)
        np.add.at(tally.counts[PLANNED], part, count)
        for first in np.flatnonzero(np.diff(part, prepend=-1)):
            *whole, last = starts[part == part[first]]
            if whole:
                yield whole[0], self.interval, count * len(whole)
            if length := min(self.interval, horizon - last):
                yield last, length, count
