"""A fleet's record on the calendar: its periods, and what each had and should have had."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.decisions.calendar.batches import Batches
from bayesmaint.decisions.calendar.effects import over_time
from bayesmaint.decisions.calendar.periods import Cells, dated
from bayesmaint.decisions.calendar.rates import RateModel
from bayesmaint.fits.fit import Fit
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.failures import of_failures

FEWEST_FAILURES, FEWEST_PERIODS = 10, 3
_MOST_PERIODS, _RECENT_MONTHS = 60, 24
_SEASON_SHOWS = 2 - 1 / 24  # years


@dataclass(frozen=True)
class Record:
    calendar: Calendar
    edges: Array
    seen: Array
    expected: Array
    batches: Batches | None

    @classmethod
    def of(cls, fit: Fit, positions: Array, rng: np.random.Generator) -> Self | None:
        """Of some of a fit's rows, if they have dates, and enough to show anything."""
        records, calendar = of_failures(fit.records), dated(fit.records.calendar)
        failures = int(records.row_failures[positions].sum())
        if failures < FEWEST_FAILURES:
            return None
        begin = float((calendar.born + records.spans[0])[positions].min())
        edges = _edges(calendar, begin, failures)
        if len(edges) <= FEWEST_PERIODS:
            return None
        if calendar.is_chart:
            cells = Cells.of(fit, positions, np.arange(edges[0], edges[-1] + 1))
            batches = Batches.of(cells, calendar, rng)
            period = np.searchsorted(edges[1:-1], edges[0] + cells.period, side="right")
            expected = cells.expected * batches.usual(cells.born, cells.age)
        else:
            cells, batches = Cells.of(fit, positions, edges), None
            period, expected = cells.period, cells.expected
        seen, expected = (
            np.bincount(period, one, len(edges) - 1) for one in (cells.seen, expected)
        )
        if not 0 < expected.sum() < np.inf:
            return None
        return cls(calendar, edges, seen, expected * failures / expected.sum(), batches)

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
        years = (spans - self.edges[-1]) / self.calendar.year
        # A period that the model all but rules out says nothing of how high the level was.
        least = np.where(self.seen > 0, min(self.expected.mean() / 10, 1), 1e-9)
        expected = np.maximum(self.expected, least)
        return over_time(self.seen, expected, years, has_season=self.could_show_a_season)


def _edges(calendar: Calendar, begin: float, failures: int) -> Array:
    """Back from now: months, with weeks for a short record, and quarters for a thin or old one."""
    month, years = calendar.year / 12, (calendar.now - begin) / calendar.year
    if years < 1 / 4:
        lengths = np.full(_MOST_PERIODS, 7 / 365.25 * calendar.year)
    elif failures < 12 * years and years > 2:
        lengths = np.full(_MOST_PERIODS, 3 * month)
    elif years <= _MOST_PERIODS / 12:
        lengths = np.full(_MOST_PERIODS, month)
    else:
        lengths = np.where(np.arange(_MOST_PERIODS) < _RECENT_MONTHS, month, 3 * month)
    # Whole days or periods, since failures are dated no more finely.
    back = np.unique(np.round(np.r_[0, np.maximum(lengths, 1).cumsum()]))[:_MOST_PERIODS]
    back = back[back < calendar.now - begin - lengths[-1] / 4]
    return np.r_[begin, calendar.now - back[::-1]]
