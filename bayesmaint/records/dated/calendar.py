"""Where rows of ages fall on the calendar."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.records.dated.shelf import Shelf
from bayesmaint.records.lives.periods import ANY_YEAR, read_period
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import Dates, as_stamps

_IN_A_YEAR = {"day": 365.25, "week": 365.25 / 7, "month": 12, ANY_YEAR: 12, "quarter": 4}
_MONTHS = {"month": 1, "quarter": 3}


@dataclass(frozen=True)
class Calendar:
    """A moment is in the records' unit of age: days since 1970, or the periods of a chart.

    A chart's moment m is the start of the period whose number is `origin` + m `step`.
    """

    born: Array  # when each row's age was 0, or its units were shipped
    ended: Array  # when its observation ended
    kind: str = "day"  # of period
    origin: int = 0
    step: int = 1
    is_chart: bool = False
    lead: int = 0  # the periods from the start of a shipment's own to `born`
    cover: float | None = None  # the time from shipment after which a chart counts no return
    shelf: Shelf | None = None

    def take(self, rows: Array | slice) -> Self:
        return replace(self, born=self.born[rows], ended=self.ended[rows])

    @property
    def now(self) -> float:
        return float(self.ended.max())

    @property
    def has_seasons(self) -> bool:
        return self.kind in _IN_A_YEAR

    @property
    def year(self) -> float:
        """Its length. Periods that are only numbered are taken as months."""
        return _IN_A_YEAR[self.kind] / self.step if self.has_seasons else 12.0

    def ages_at(self, moments: Array | float) -> Array:
        """The age that each row's units would have then."""
        since = np.maximum(moments - self.born, 0)
        return since if self.shelf is None else self.shelf.ages(since)

    def months_back(self, moment: float, months: Array) -> Array:
        """How long ago those were, in whole days or periods.

        Some logs date every order at a month's end, so each month must hold one of those.
        """
        if self.is_chart:
            return np.unique(np.round(months * self.year / 12))
        day = self.shown(moment).normalize()
        step = pd.offsets.MonthEnd if day.is_month_end else lambda n: pd.DateOffset(months=n)
        earlier = (day - step(int(one)) for one in months)
        return np.array([(day - one).days for one in earlier], float)

    def in_terms_of(self, other: "Calendar", moments: Any) -> Any:
        """The same moments on another calendar, or None if the two cannot be matched."""
        if (self.kind, self.step) != (other.kind, other.step):
            return None
        return moments + (self.origin - other.origin) / self.step

    def shown(self, moment: float) -> Any:
        """A date, or the number of the period that begins then."""
        number = self.origin + self.step * moment
        if self.kind == "day":
            return as_stamps([number * DAY])[0]
        if self.kind == "week":
            return pd.Timestamp.fromordinal(7 * round(number) - 6)
        if self.kind in _MONTHS:
            year, month = divmod(round(number) * _MONTHS[self.kind], 12)
            return pd.Timestamp(year, month + 1, 1)
        return round(number) % 12 + 1 if self.kind == ANY_YEAR else round(number)

    def text(self, moment: float) -> str:
        shown = self.shown(moment)
        if self.kind == ANY_YEAR:
            return pd.Timestamp(2000, shown, 1).month_name()
        if not isinstance(shown, pd.Timestamp):
            return f"period {shown}"
        if self.kind == "quarter":
            return f"{shown.year}-Q{shown.quarter}"
        return f"{shown:%Y-%m}" if self.kind == "month" else f"{shown:%Y-%m-%d}"

    def moment(self, argument: str, value: Any) -> float:
        """The other way from `shown`. A chart also takes its own periods' names."""
        period = read_period(value) if self.is_chart else None
        if period is not None and period[0] == self.kind != ANY_YEAR:
            number: float = period[1]
        elif self.kind in ("period", ANY_YEAR):
            raise DataError(f"This chart has no years, so `{argument}=` cannot be {value!r}.")
        else:
            number = self._number(Dates([], None, 0.0).moment(argument, value))
        moment = (number - self.origin) / self.step
        return float(np.floor(moment)) if self.is_chart else moment

    def _number(self, seconds: float) -> float:
        date = as_stamps([seconds])[0]
        if self.kind == "week":
            return float((date.toordinal() + 6) // 7)
        if self.kind in _MONTHS:
            return float((12 * date.year + date.month - 1) // _MONTHS[self.kind])
        return seconds / DAY

    def terms(self) -> dict[str, Any]:
        """All but the arrays, as JSON data."""
        terms = {name: one for name, one in vars(self).items() if name not in ("born", "ended")}
        return terms | {"shelf": self.shelf and asdict(self.shelf)}

    @classmethod
    def restore(cls, born: Array, ended: Array, terms: dict[str, Any]) -> Self:
        shelf = terms["shelf"] and Shelf(**terms["shelf"])
        return replace(cls(born, ended, **terms), shelf=shelf)
