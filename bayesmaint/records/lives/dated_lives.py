"""Lives from the dates of installation and removal, as they stood on one day."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import Dates, date_text, doubt_a_future_as_of, doubt_the_future, end_of
from bayesmaint.tables.table import Table


@dataclass(frozen=True)
class DatedLives:
    """`table` lacks the units installed after `as_of`, and the arrays follow it."""

    table: Table
    start: Array  # seconds since 1970
    end: Array
    is_failure: Array
    is_running: Array

    @property
    def days(self) -> Array:
        return (self.end - self.start) / DAY

    @classmethod
    def read(
        cls,
        table: Table,
        installed: Any,
        removed: Any,
        as_of: Any,
        day_first: bool | None,
        is_failure: Array | None,
    ) -> Self:
        dates = Dates.read(table, [installed, removed], day_first)
        start, end = dates.columns
        table.check(
            np.isnan(start), installed, "the date is missing or a placeholder", "Fill it in"
        )
        is_open = np.isnan(end)
        is_failure = ~is_open if is_failure is None else is_failure
        table.check(is_open & is_failure, removed, "a failure needs its date", "Fill it in")
        table.check(end < start, removed, "it is before the installation", "Correct the dates")
        if as_of is None:
            table.check(is_open, removed, "still running", "Give the records' date in `as_of=`")
            doubt_the_future(table, removed, end)
            return cls(table, start, end, is_failure, ~is_failure)
        today = dates.moment("as_of", as_of)
        doubt_a_future_as_of(table, today)
        kept, is_later = start <= end_of(today), end > end_of(today)
        if (is_later & kept).any():
            table.notes.append(
                f"Removed after {date_text(today)}, and so still running then: "
                f"{table.where(np.flatnonzero(is_later & kept))}."
            )
        is_open, is_failure = is_open | is_later, is_failure & ~is_later
        end = np.where(is_open, np.maximum(today, start), end)
        is_running = ~is_failure & (end >= today)
        table = table.without(~kept, f"installed after {date_text(today)}")
        return cls(table, *(one[kept] for one in (start, end, is_failure, is_running)))
