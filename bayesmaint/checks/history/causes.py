"""Each way in which a history may not be one population: its test, and its sentence."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.checks.history.ranks import Ranked
from bayesmaint.checks.history.signs import Sign, rise, step, worst_positions
from bayesmaint.records.lives.succession import Succession
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import date_text

# How often each test may fire on sound data. A table's rows face no other test.
_OF_DATE, _OF_POSITIONS, _OF_TREND, _OF_SERVICE, _OF_ROWS = 0.008, 0.004, 0.004, 0.008, 0.01
_SORTED = 0.8  # the share of steps from row to row that go one way
_MOST_NAMED = 12


class Cause(ABC):
    wins_ties: ClassVar[bool] = False  # where it and another cause explain each other away

    @abstractmethod
    def sign(self, lives: Ranked) -> Sign | None: ...

    @abstractmethod
    def doubt(self, lives: Ranked, sign: Sign) -> Doubt: ...


@dataclass(eq=False)
class ChangedLife(Cause):
    past: Succession
    is_fair: Array  # the lives that would be in the records however long they had lasted

    def sign(self, lives: Ranked) -> Sign | None:
        fair = lives if self.is_fair.all() else lives.take(self.is_fair)
        if not fair.failures.any():
            return None
        day = np.floor(self.past.began)
        if (found := step(fair, day[self.is_fair], _OF_DATE)) is None:
            return None
        return Sign(found.p_value, day >= day[self.is_fair][found.split].min())

    def doubt(self, lives: Ranked, sign: Sign) -> Doubt:
        date = date_text((np.floor(self.past.began[sign.split].min()) - 1) * DAY)
        ratio = lives.take(self.is_fair).life_ratio(sign.split[self.is_fair])
        way, harm = ("shorter", "too late") if ratio < 1 else ("longer", "too soon")
        remedy = f"Fit the later ones alone, with `installed_after=` {date} in the log's lifetimes."
        if not self.past.is_log:
            remedy = "Fit only the rows installed after it, as `installed_after=` does for a log."
        return Doubt(
            "life_changed",
            f"Life got {way}: parts installed after {date} last about {_times(ratio)} as long as "
            f"earlier ones. The fit mixes the two, so a plan would replace today's parts {harm}, "
            f"and misstate their cost. {remedy}",
        )


@dataclass(eq=False)
class BadPositions(Cause):
    # They hold most of the lives that follow a failure, which then looks like ageing.
    wins_ties = True
    past: Succession

    def sign(self, lives: Ranked) -> Sign | None:
        return worst_positions(lives, self.past.position, _OF_POSITIONS)

    def doubt(self, lives: Ranked, sign: Sign) -> Doubt:
        names = self.past.names[np.unique(self.past.position[sign.split])]
        table = "register" if self.past.is_log else "table"
        return Doubt(
            "bad_positions",
            f"Parts in {listing(names, _MOST_NAMED)} last about "
            f"{_times(lives.life_ratio(sign.split))} as long as those elsewhere. One plan for all "
            "would be too late for them and too soon for the rest. Look for the cause. To plan "
            f"them apart, tell them from the rest in a new column of the {table}, and give that "
            "column to plan_fleet as `by=`.",
        )


@dataclass(eq=False)
class PoorService(Cause):
    services: Array  # since the part was new

    def sign(self, lives: Ranked) -> Sign | None:
        # The age that services leave behind builds up over the first few, and then levels off.
        return rise(lives, 1 - 0.5**self.services, _OF_SERVICE)

    def doubt(self, lives: Ranked, sign: Sign) -> Doubt:
        return Doubt(
            "service_does_not_renew",
            "Parts fail sooner after planned work than from new or after a failure, yet the fit "
            "takes that work to renew them. If it is only a service, a new part's life and the age "
            "to replace it are both wrong. Fit the log with ImperfectRepair, `kijima=2` and "
            "`planned='partial'`; or keep only true replacements in `planned_value=`.",
        )


@dataclass(eq=False)
class AgeingUnits(Cause):
    level: ClassVar[float] = _OF_TREND
    unit_age: Array  # at the start of each life, since the last planned work

    def sign(self, lives: Ranked) -> Sign | None:
        return rise(lives, np.log1p(self.unit_age / lives.age.mean()), self.level)

    def doubt(self, lives: Ranked, sign: Sign) -> Doubt:
        return _shortening(
            "Lives shorten from one failure to the next within a unit",
            "Fit the log of its work orders with ImperfectRepair, or that log's counts() with "
            "PowerLawPIM.",
        )


@dataclass(eq=False)
class ShrinkingGaps(AgeingUnits):
    """For records without the lives still running, whose last lives are short by selection.

    Any order of one unit's finished lives is as likely as another, so each unit is its own stratum.
    Here `unit_age` counts its earlier lives.
    """

    unit: Array
    is_finished: Array

    def sign(self, lives: Ranked) -> Sign | None:
        kept = self.is_finished
        if not kept.any():
            return None
        finished = lives.take(kept).within(self.unit[kept])
        found = rise(finished, np.log1p(self.unit_age[kept]), self.level)
        return found and Sign(found.p_value, np.log2(1 + self.unit_age).astype(int))


class ShrinkingRows(ShrinkingGaps):
    """The same, where only the order of a table's rows suggests the order in time."""

    level = _OF_ROWS

    def sign(self, lives: Ranked) -> Sign | None:
        steps = np.diff(lives.age)[np.diff(self.unit) == 0]
        steps = steps[steps != 0]
        is_sorted = max((steps < 0).sum(), (steps > 0).sum()) >= _SORTED * len(steps)
        return None if is_sorted else super().sign(lives)

    def doubt(self, lives: Ranked, sign: Sign) -> Doubt:
        return _shortening(
            "Lives shorten down the rows of the table",
            "If the rows are a repaired unit's times between failures, add them up into ages, read "
            "those with FailureCounts.from_events, and fit PowerLawPIM. If they are in order of "
            "some condition, make that a covariate.",
        )


def _shortening(finding: str, remedy: str) -> Doubt:
    return Doubt(
        "lives_shorten",
        f"{finding}, as when a repair does not make a unit new. The fit takes them all as alike, "
        f"so it overstates the next life, and can miss that replacement pays. {remedy}",
    )


def _times(ratio: float) -> str:
    return f"{ratio:.0%}" if ratio < 1 else f"{ratio:.1f} times"
