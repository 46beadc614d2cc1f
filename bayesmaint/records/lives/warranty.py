"""A warranty chart as lives: shipments by period, with returns in a column for each later one."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.lives.warranty_chart import Chart
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

# Where so many returns are expected, none at all is not chance.
_SURE = 8


def chart_lives(
    table: Table, period: Any, shipped: Any, *, exact: bool
) -> tuple[Table, Array, str]:
    """A table of lower, upper and count; which rows are still under cover; and the unit of time."""
    chart = Chart.read(table.using(*table.frame.columns), period, shipped)
    table, ages, returned = chart.table, chart.ages(), chart.returned
    left = table.whole_numbers(shipped, least=0) - returned.sum(axis=1)
    table.check(left < 0, shipped, "more came back than went out", "Correct it")
    row, column = np.nonzero(returned)
    alive = np.flatnonzero((left > 0) & (ages[:, -1] >= 0))
    if (later := np.flatnonzero(ages[:, -1] < 0)).size:
        table.notes.append(f"Left out as shipped after the last returns: {table.where(later)}.")
    failure_ages, cover = ages[row, column].astype(float), _cover(chart, ages)
    lives = pd.DataFrame(
        {
            "lower": np.r_[failure_ages - (not exact), np.minimum(ages[alive, -1], cover)],
            "upper": np.r_[failure_ages, np.full(len(alive), np.inf)],
            "count": np.r_[returned[row, column], left[alive]],
        }
    )
    if not len(lives):
        raise DataError("The chart has no unit that was shipped by its last period.")
    result = Table.assembled(lives, (table.take(np.r_[row, alive]), [chart.period, *chart.others]))
    first = "its own period" if chart.counts_own_period else "the period after it"
    when = "at the end of its period" if exact else "at some time in its period"
    result.notes = [*table.notes, f"A shipment has age 1 in {first}, and a return is {when}."]
    result.doubts = table.doubts + _doubts(chart, ages, left, cover)
    return result, np.r_[np.zeros(len(row), bool), ages[alive, -1] < cover], chart.unit


def _cover(chart: Chart, ages: Array) -> float:
    """The age at which returns stop being counted, if the chart is full up to it and then blank."""
    is_filled = np.isfinite(chart.cells)
    last = ages[is_filled].max()
    if last < 1 or not is_filled[(ages >= 1) & (ages <= last)].all() or (ages > last).sum() < 3:
        return np.inf
    chart.table.notes.append(
        f"Every cell past age {last} is blank, so cover is taken to end there: older units are "
        "censored at that age. A forecast does not stop at it."
    )
    return float(last)


def _doubts(chart: Chart, ages: Array, left: Array, cover: float) -> list[Doubt]:
    returned, found = chart.returned, []
    is_blank, is_live = np.isnan(chart.cells), ages >= 1
    if chart.has_own_periods and not returned[chart.lags == 0].any():
        # Only blanks beside written zeros show which cells could have held a return.
        is_sparse = not chart.counts_own_period and is_blank[is_live].any()
        if is_sparse or ((chart.lags < 0).any() and not is_blank[chart.lags < 0].any()):
            first = "its own period" if chart.counts_own_period else "the period after it"
            found.append(
                Doubt(
                    "unclear_chart",
                    f"Nothing came back in the period of a shipment, which has age 1 in {first}. "
                    f"If nothing could, drop the column {listing(chart.names[:1])}; if it could, "
                    "write 0 from that period on, and leave earlier cells blank.",
                )
            )
    oldest, exposed = ages[returned > 0].max(initial=0), np.broadcast_to(left[:, None], ages.shape)
    recent = is_live & (ages > oldest - 3) & (ages <= oldest)
    beyond = exposed[(ages > oldest) & (ages <= min(cover, 2 * oldest))].sum()
    if returned[recent].sum() * beyond > 2 * _SURE * exposed[recent].sum() > 0:
        found.append(
            Doubt(
                "unclear_chart",
                f"Nothing came back after age {oldest}, and older units are read as surviving. If "
                "cover ends there, write 0 for no returns up to that age, and leave later cells "
                "blank.",
            )
        )
    totals = returned.sum(axis=0)
    if (
        totals.any()
        and not totals[-1]
        and totals[last := np.flatnonzero(totals)[-1]] * (len(totals) - 1 - last) >= _SURE
    ):
        found.append(
            Doubt(
                "unclear_chart",
                f"Nothing came back in {listing(chart.names[last + 1 :])}, which is read as a time "
                "with no failures. If it is yet to come, leave it blank.",
            )
        )
    for name in chart.others:
        column = chart.table.frame[name]
        is_total = "total" in fold(name) and column.dtype.kind in "iuf"
        if (
            is_total
            and (column == returned.max(axis=1)).all()
            and (column < returned.sum(axis=1)).any()
        ):
            found.append(
                Doubt(
                    "cumulative_chart",
                    f"Column {name!r} is each row's last figure, and not its sum. If the chart is "
                    "cumulative, give each period's own returns.",
                )
            )
    return found
