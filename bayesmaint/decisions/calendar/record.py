"""A fleet's record on the calendar: its periods, and what each had and should have had."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.decisions.calendar.batches import Batches
from bayesmaint.decisions.calendar.effects import over_time
from bayesmaint.decisions.calendar.periods import Cells, dated
from bayesmaint.decisions.calendar.rates import RateModel
from bayesmaint.fits.fit import Fit
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.failures import of_failures

FEWEST_FAILURES, FEWEST_PERIODS = 10, 3
_MOST_PERIODS, _RECENT_MONTHS = 60, 24
_LATEST, _NO_CHANCE = 30, 1e-4  # the days with failures by which a silence is judged
_SEASON_SHOWS = 2 - 1 / 24  # years


@dataclass(frozen=True)
class Record:
    calendar: Calendar
    edges: Array
    seen: Array
    expected: Array
    cells: Cells
    batches: Batches | None

    @classmethod
    def of(cls, fit: Fit, positions: Array, rng: np.random.Generator) -> Self | None:
        """Of some of a fit's rows, if they have dates, and enough to show anything."""
        records, calendar = of_failures(fit.records), dated(fit.records.calendar)
        failures = records.row_failures[positions]
        if failures.sum() < FEWEST_FAILURES:
            return None
        begin = float((calendar.born + records.spans[0])[positions].min())
        end = _last_heard(calendar, np.unique(calendar.ended[positions[failures > 0]]))
        edges = _edges(calendar, begin, end, int(failures.sum()))
        if len(edges) <= FEWEST_PERIODS:
            return None
        if calendar.is_chart:
            cells = Cells.of(fit, positions, np.arange(edges[0], edges[-1] + 1))
            batches = Batches.of(cells, calendar, rng)
            period = np.searchsorted(edges[1:-1], edges[0] + cells.period, side="right")
            expected = cells.expected * batches.usual(cells.born, cells.age)
        else:
            # The last of these periods is any silence at the end.
            cells, batches = Cells.of(fit, positions, np.r_[edges, calendar.now]), None
            period, expected = cells.period, cells.expected
        if not 0 < expected.sum() < np.inf:
            return None
        expected = expected * failures.sum() / expected.sum()
        seen, expected = (
            np.bincount(period, one, len(edges))[:-1] for one in (cells.seen, expected)
        )
        return cls(calendar, edges, seen, expected, cells, batches)

    @property
    def doubts(self) -> list[Doubt]:
        found = [] if self.batches is None else self.batches.doubts()
        if self.edges[-1] < self.calendar.now:
            last, now = map(self.calendar.text, (self.edges[-1], self.calendar.now))
            text = (
                f"The records hold no failure from {last} to {now}, which is too long to be "
                "chance. The forecast takes them to be incomplete, and goes on from the rate "
                "before. If they end sooner, give that date in `as_of=`. If the failures did "
                "stop, the forecast is too high."
            )
            found.append(Doubt("silent_end", text))
        return found

    @property
    def years(self) -> float:
        return float(self.edges[-1] - self.edges[0]) / self.calendar.year

    @property
    def could_show_a_season(self) -> bool:
        is_fine = np.diff(self.edges)[-1] < 0.3 * self.calendar.year
        return bool(self.calendar.has_seasons and is_fine and self.years >= _SEASON_SHOWS)

    def model(self, ahead: Array | None = None) -> RateModel:
        """`ahead` has the start and the end of each period that is wanted beside those seen."""
        spans = np.array([self.edges[:-1], self.edges[1:]])
        spans = spans if ahead is None else np.hstack([spans, ahead])
        years = (spans - self.calendar.now) / self.calendar.year
        # A period that the model all but rules out says nothing of how high the level was.
        least = np.where(self.seen > 0, min(self.expected.mean() / 10, 1), 1e-9)
        expected = np.maximum(self.expected, least)
        return over_time(self.seen, expected, years, has_season=self.could_show_a_season)


def _last_heard(calendar: Calendar, failing: Array) -> float:
    """Now; or the last failure, if the silence since looks like the end of an export."""
    silence, latest = calendar.now - failing[-1], failing[-_LATEST:]
    if calendar.is_chart or len(latest) < FEWEST_FAILURES:
        return calendar.now
    span = latest[-1] - latest[0]
    chance = (span / (span + silence)) ** (len(latest) - 1)
    # Weekends, shutdowns and quiet seasons have had their like before.
    is_silent = chance < _NO_CHANCE and silence > max(
        1.5 * np.diff(failing[len(failing) // 5 :]).max(), 4
    )
    return float(failing[-1]) if is_silent else calendar.now


def _edges(calendar: Calendar, begin: float, end: float, failures: int) -> Array:
    """Back from the end: months; weeks for a short record, and quarters for a thin or old one."""
    years, steps = (end - begin) / calendar.year, np.arange(_MOST_PERIODS)
    if failures < 12 * years and years > 2:
        months = 3 * steps
    elif years <= _MOST_PERIODS / 12:
        months = steps
    else:
        months = steps + 2 * np.maximum(steps - _RECENT_MONTHS, 0)
    if years < 1 / 4:
        back = steps * max(round(7 / 365.25 * calendar.year), 1)
    elif calendar.year < 12:
        back = steps
    else:
        back = calendar.months_back(end, months)
    return np.r_[begin, end - back[back < end - begin - back[1] / 4][::-1]]
