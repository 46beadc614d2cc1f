"""What a forecast asks of a schedule of planned work."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.curves.base import Curves
from bayesmaint.fits.rows import Rows

MOST_CYCLES = 10_000
TOO_MANY = f"A unit could be replaced over {MOST_CYCLES:,} times. Check the horizon and the priors."
FAILURES_SEEN_AT_ONCE = Doubt(
    "failures_seen_at_once",
    "The forecast takes every unit to be working now, and each failure to be found at once.",
    serious=False,
)

# From a generator, and the present and the new units' curves, to the totals as (2, draws).
type Cohort = Callable[[np.random.Generator, Curves, Curves], Array]


@dataclass(frozen=True)
class Schedule(ABC):
    interval: float

    renews_at_failure: ClassVar[bool] = True
    ranks_by_risk: ClassVar[bool] = True  # or else the units keep the order that the fit gave them
    with_overdue: ClassVar[str] = "The forecast replaces them at once."

    @abstractmethod
    def follow(
        self, rng: np.random.Generator, present: Curves, new: Curves, ages: Array, horizon: float
    ) -> tuple[Array, Array]:
        """Failures and planned replacements as (2, draws, units), and each present unit's risk."""

    def cohort(self, new: Curves, age: float, count: int, horizon: float) -> Cohort | None:
        """A way to follow many like units as numbers, and not one by one, if there is one."""
        return None

    @property
    def oldest(self) -> float:
        """The age at which a new unit goes, whatever its state."""
        return self.interval

    def due(self, ages: Array) -> Array:
        """The time until the planned replacement of the units that are now of these ages."""
        return np.maximum(self.oldest - ages, 0)

    def is_overdue(self, ages: Array, rows: Rows) -> Array:
        return ages >= self.oldest

    def risk(self, present: Curves, ages: Array, horizon: float) -> Array:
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

    def periodic_totals(
        self,
        failures: Callable[[Curves, float, float, int], Array],
        present: Curves,
        new: Curves,
        age: float,
        count: int,
        horizon: float,
    ) -> Array:
        """For work that no failure puts off. `failures` takes curves, age, time and count."""
        due = float(self.due(np.array([age]))[0])
        total, planned = failures(present, age, min(due, horizon), count), 0
        if due <= horizon:
            whole, rest = divmod(horizon - due, self.interval)
            planned = count * (int(whole) + 1)
            for length, units in ((self.interval, count * int(whole)), (rest, count)):
                if length and units:
                    total = total + failures(new, 0, length, units)
        return np.array(np.broadcast_arrays(total, planned))
