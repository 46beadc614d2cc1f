"""The failures that each period of the calendar had, and those that a fit expects of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.fits.fit import Fit
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.failures import of_failures

_DRAWS, _WORK = (8, 100), 1_000_000
# In one period. Only a curve that ends at a unit's own failure expects more of a single life.
_MOST_OF_A_LIFE = 20


@dataclass(frozen=True)
class Cells:
    """One for each row of the records in each period during which it was watched."""

    row: Array
    period: Array
    born: Array
    age: Array  # in the middle of that time
    seen: Array
    expected: Array

    @classmethod
    def of(cls, fit: Fit, positions: Array, edges: Array) -> Self:
        """For some of the fit's rows. The edges of the periods must span them."""
        records = of_failures(fit.records).take(positions)
        calendar, (start, stop) = dated(records.calendar), records.spans
        first = np.searchsorted(edges[1:-1], calendar.born + start, side="right")
        last = np.maximum(np.searchsorted(edges[1:-1], calendar.ended), 0)
        first = np.minimum(first, last)
        row = np.repeat(np.arange(len(first)), last - first + 1)
        period = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
        own, is_last = calendar.take(row), period == last[row]
        young, old = (own.ages_at(edges[period + i]).clip(start[row], stop[row]) for i in (0, 1))

        fit = fit.thinned(int(np.clip(_WORK // len(row), *_DRAWS)))
        rows, expected = fit.data_rows().take(positions), np.empty(len(row))
        for part in chunks(len(row), fit.n_draws):
            curves = fit.curves(rows.take(row[part]), paths=False, average_frailty=False)
            if records.is_repairable:
                each = curves.expected_between(young[part], old[part])
            else:
                each = curves.cumulative_hazard(old[part]) - curves.cumulative_hazard(young[part])
                each = np.nan_to_num(each).clip(0, _MOST_OF_A_LIFE)
            expected[part] = each.mean(axis=0)
        seen = records.row_failures[row] * is_last
        # A return that is known only to its period was at risk for half of it.
        expected *= records.weights[row] * np.where((seen > 0) & calendar.is_chart, 0.5, 1)
        if fit.has_frailty:
            unit = records.unit_index[row]
            shape, rate = fit.multiplier_given(np.bincount(unit, seen), np.bincount(unit, expected))
            expected *= (shape / rate).mean(axis=0)[unit]
        return cls(row, period, own.born, (young + old) / 2, seen, expected)


def dated(calendar: Calendar | None) -> Calendar:
    assert calendar is not None
    return calendar
