"""Today's interval as a log shows it: taken where none is given, and else set beside that one."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.decisions.policies.schedules.habit import Habit
from bayesmaint.jobs.job import Job
from bayesmaint.records.base import logger
from bayesmaint.records.design import as_conditions, match_level
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.log.history import History
from bayesmaint.tables.names import match_name

# Work is routine if this share of it, and so many jobs, come within this factor of one age.
_MOST, _FEWEST, _NEAR = 0.7, 5, 1.2
# Practice changes, so only the latest quarter of the planned work is read, or so many jobs.
_LATEST = 20


class _Ages(NamedTuple):
    """Stretches of running, and the ages at which planned work ended them."""

    start: Array
    stop: Array
    planned: Array
    habit: Habit | None

    @classmethod
    def of(cls, start: Array, stop: Array, planned: Array) -> Self:
        habit = None
        if planned.any():
            arrays = {"entry": start, "lower": stop, "upper": np.full(len(stop), np.inf)}
            arrays |= {"count": np.ones(len(stop), np.int64), "planned": planned}
            habit = Habit.of(Lifetimes.restore(arrays, pd.DataFrame({"age": stop}), "age"))
        return cls(start, stop, planned, habit)

    def share_by(self, age: float) -> float:
        """Of the units that do not fail first, those that have had planned work."""
        if self.habit is None:
            return 0
        reached = np.searchsorted(self.habit.ages, age, side="right")
        return float(-np.expm1(-np.r_[0, self.habit.hazard][reached]))

    @property
    def median(self) -> float:
        if self.habit is None:
            return np.inf
        return float(np.r_[self.habit.ages, np.inf][np.searchsorted(self.habit.hazard, np.log(2))])

    @property
    def regularity(self) -> float:
        """The share of the work that comes near its median age, if there is enough to tell."""
        low, high, done = self.median / _NEAR, self.median * _NEAR, self.stop[self.planned]
        if ((done > low) & (done <= high)).sum() < _FEWEST:
            return 0
        return self.share_by(high) - self.share_by(low)


@dataclass(frozen=True)
class Practice:
    """One part's planned work, of late."""

    interval: float | None  # if it is routine
    ages: _Ages  # as the policy counts them
    has_planned_work: bool

    @classmethod
    def of(cls, history: History, positions: Array, policy: Policy[Any]) -> Self | None:
        """`positions` is true for the part's own. A log says nothing of how often one tests."""
        if not isinstance(policy, Replacement):
            return None
        stretches, tick = history.stretches, history.clock.tick
        rows = np.flatnonzero(positions[stretches.position])
        own = type(stretches)(**{name: one[rows] for name, one in vars(stretches).items()})
        planned, is_life = ~own.is_failure & ~own.is_last, own.is_life(history.watch)
        done, since = np.sort(own.stop[planned]), -np.inf
        if history.clock.dates and len(done) > (latest := max(_LATEST, len(done) // 4)):
            since = done[done < done[-latest]].max(initial=-np.inf)

        def ages(zero: Array, is_known: Array) -> _Ages:
            start = np.maximum(np.maximum(own.start, zero), since)
            kept = is_known & (own.stop > start)
            first, last = ((one - zero)[kept] / tick for one in (start, own.stop))
            return _Ages.of(first, last, planned[kept])

        # Planned work falls due by the part's age, or by the time since the last such work.
        cycle, zero, _ = own.cycles(history.watch)
        readings = [ages(zero, ~np.isin(cycle, cycle[~is_life]))]
        if not policy.repairs:
            by_age = ages(history.running_from[rows], is_life)
            readings.insert(0 if policy.restarts_at_failure else 1, by_age)
        routine = next((one.median for one in readings if one.regularity >= _MOST), None)
        if routine is not None:
            routine = float(round(routine) if routine >= 100 else f"{routine:.3g}")
        return cls(routine, readings[0], bool(len(done)))

    def doubts(self, given: float, units: Units) -> list[Doubt]:
        """Of an interval that the planner has given as today's."""
        if (shown := self._other_than(given, units)) is None:
            return []
        stated = units.time(given) if np.isfinite(given) else "none"
        remedy = "the interval that is kept in `current_interval=`, or inf if there is none"
        if self.interval is not None:
            remedy = f"{self.interval:g} in `current_interval=`"
        text = (
            f"Today's interval is given as {stated}, but the log shows another practice: {shown}. "
            f"So the saving is against a practice that is not kept. Give {remedy}."
        )
        return [Doubt("interval_not_kept", text)]

    def _other_than(self, given: float, units: Units) -> str | None:
        if self.interval is not None:
            is_same = given / _NEAR <= self.interval <= given * _NEAR
            return None if is_same else f"planned work every {units.time(self.interval)}"
        if np.isinf(given):
            return None
        ages, early, late = self.ages, given / _NEAR, given * _NEAR
        overran = int(((ages.start <= late) & (ages.stop > late)).sum())
        if overran >= _FEWEST and ages.share_by(late) < 1 / 2:
            return (
                f"{counted(overran, 'unit')} ran well past that age with no planned work, the "
                f"oldest to {units.time(ages.stop.max())}"
            )
        if (ages.stop[ages.planned] < early).sum() >= _FEWEST and ages.share_by(early) > _MOST:
            return f"planned work at no fixed age, and half of it by {units.time(ages.median)}"
        return None


def taken_text(intervals: dict[Any, float], units: Units, most: int = 8) -> str:
    """`intervals` is by part, with None for a log's only one."""
    each = [
        units.time(one) + ("" if part is None else f" for {part}")
        for part, one in intervals.items()
    ]
    more = f", and {len(each) - most:,} more" if len(each) > most else ""
    return (
        f"Today's interval is taken from the log's routine planned work: {', '.join(each[:most])}"
        f"{more}. Savings are against that."
    )


def with_practice(job: Job) -> tuple[Job, list[Doubt]]:
    """A job for one plan, with today's interval from its log; or the doubts about the given one."""
    if job.reading is None or job.reading.log is None:
        return job, []
    history = job.reading.log.history
    policy = job.terms.checked("minimal_repair" if job.model.takes_counts else "age")[0]
    if (practice := Practice.of(history, _planned_for(job, history), policy)) is None:
        return job, []
    units = Units(policy.time_unit or ("days" if history.clock.dates else None))
    if policy.current_interval is not None:
        return job, practice.doubts(policy.current_interval, units)
    if practice.interval is None:
        return job, []
    logger.info(taken_text({None: practice.interval}, units))
    given = {**job.terms.given, "current_interval": practice.interval}
    return replace(job, terms=replace(job.terms, given=given)), []


def _planned_for(job: Job, history: History) -> Array:
    """Whether each position is of a part that the job names. With none, all are."""
    positions, column = history.positions, history.names["part"]
    if positions.parts is not None and column is not None:
        parts = positions.parts.tolist()
        keys = [(one, match_name(column, one)) for one in as_conditions(job.at)]
        named = [match_level(one[key], parts) for one, key in keys if key is not None]
        if job.unit is not None:
            # An earlier record of a position is its name with #1, #2 and so on.
            units = [str(one).partition("#")[0] for one in np.atleast_1d(job.unit)]
            named += positions.parts[positions.part[positions.names.isin(units)]].tolist()
        if named:
            return np.asarray(positions.parts.isin(named)[positions.part])
    return np.ones(len(positions), bool)
