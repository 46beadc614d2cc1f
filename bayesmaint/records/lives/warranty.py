"""A warranty chart as lives: shipments by period, with returns in a column for each later one."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.dated.past import Known, Past
from bayesmaint.records.dated.shelf import Shelf
from bayesmaint.records.lives.cumulative import looks_cumulative
from bayesmaint.records.lives.warranty_chart import Chart
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

# Where so many returns are expected, none at all is not chance.
_SURE = 8


@dataclass(frozen=True)
class Returns(Past):
    """A checked chart. Its first column begins at the moment 0, and each lasts for 1."""

    kind: Any  # of the records that it gives
    chart: Chart
    shipped: Array
    lags: Array  # each cell's periods since shipment, at its end
    cover: float
    delay: float
    exact: bool

    @classmethod
    def of(
        cls,
        kind: Any,
        chart: Chart,
        shipped: Any,
        delay: float,
        cover: int | None,
        *,
        exact: bool,
        may_be_cumulative: bool,
    ) -> Self:
        table, lags = chart.table, chart.ages()
        sizes = table.whole_numbers(shipped, least=0)
        left = sizes - chart.returned.sum(axis=1)
        totals = _running_totals(chart, lags) if may_be_cumulative else []
        remedy = "If the figures are running totals, give `cumulative=`" if totals else "Correct it"
        table.check(left < 0, shipped, "more came back than went out", remedy)
        if (later := np.flatnonzero(lags[:, -1] < 0)).size:
            table.notes.append(f"Left out as shipped after the last returns: {table.where(later)}.")
        end = _cover(chart, lags) if cover is None else float(cover)
        if cover is not None:
            if min(cover, lags.max()) > (last := chart.last_lag + chart.counts_own_period):
                raise DataError(
                    f"`cover=` is {cover}, but the chart stops at age {last:g}, so older units' "
                    "returns are missing. Add their columns, or leave it out."
                )
            late = int(chart.returned[lags > cover].sum())
            chart = replace(chart, cells=np.where(lags > cover, 0 * chart.cells, chart.cells))
            table.notes.append(
                f"Cover ends at age {cover}, so older units are censored there. Left out as "
                f"later than that: {counted(late, 'return')}."
            )
        if delay >= min(lags.max(), end) and delay:
            raise DataError(
                f"`delay=` is in the chart's {chart.unit}, and {delay:g} is longer than any "
                "shipment was followed."
            )
        first = "its own period" if chart.counts_own_period else "the period after it"
        when = "at the end of its period" if exact else "at some time in its period"
        table.notes.append(f"A shipment has age 1 in {first}, and a return is {when}.")
        table.doubts += totals + _doubts(chart, lags, left, end)
        return cls(kind, chart, sizes, lags, end, delay, exact)

    def lives(self, columns: int | None = None) -> Any:
        """From the whole chart, or from its first columns."""
        chart, lags = self.chart, self.lags[:, :columns]
        returned = chart.returned[:, :columns]
        left = self.shipped - returned.sum(axis=1)
        row, column = np.nonzero(returned)
        alive = np.flatnonzero((left > 0) & (lags[:, -1] >= 0))
        if not len(rows := np.r_[row, alive]):
            raise DataError("The chart has no unit that was shipped by its last period.")
        born = 1.0 - lags[rows, 0]
        calendar = Calendar(
            born,
            born + np.r_[lags[row, column], np.minimum(lags[alive, -1], self.cover)],
            chart.kind,
            chart.first,
            chart.step,
            is_chart=True,
            lead=int(not chart.counts_own_period),
            cover=self.cover if np.isfinite(self.cover) else None,
            shelf=self._shelf(lags, returned),
        )
        has_failed, ages = np.arange(len(rows)) < len(row), calendar.ages_at(calendar.ended)
        arrays = {
            "lower": calendar.ages_at(calendar.ended - (has_failed & (not self.exact))),
            "upper": np.where(has_failed, ages, np.inf),
            "count": np.r_[returned[row, column], left[alive]],
        }
        carried = chart.table.take(rows), [chart.period, *chart.others]
        source = Table.assembled(pd.DataFrame(arrays), carried)
        source.notes = [*chart.table.notes, *_on_shelf(calendar.shelf, chart.unit)]
        source.left_out = chart.table.left_out
        source.doubts = [] if columns else list(chart.table.doubts)
        lives = self.kind.restore(arrays | {"entry": np.zeros(len(rows))}, source, chart.unit)
        lives.running = ~has_failed & (lags[rows, -1] < self.cover)
        lives.calendar = calendar
        return lives

    def _shelf(self, lags: Array, returned: Array) -> Shelf | None:
        if not self.delay:
            return None
        exposed = self.shipped[:, None] - returned.cumsum(axis=1) + returned
        counted = (lags >= 1) & (lags <= self.cover)
        return Shelf.of_chart(self.delay, 1.0 * lags[counted], returned[counted], exposed[counted])

    @property
    def begin(self) -> float:
        return float(1 - self.lags[:, 0].max())

    def at(self, moment: float) -> Known:
        if moment < 1:
            raise DataError("The chart has no returns from before then.")
        lives = self.lives(round(moment))
        return Known(lives, lives)

    def failures(self, start: float, stop: float) -> int:
        return int(self.chart.returned[:, max(round(start), 0) : max(round(stop), 0)].sum())

    def outcome(self, start: float, stop: float, units: pd.Index | None = None) -> int:
        is_shipped = self.lags[:, round(start)] >= 1
        return int(self.chart.returned[is_shipped, round(start) : round(stop)].sum())


def _on_shelf(shelf: Shelf | None, unit: str) -> list[str]:
    if shelf is None:
        return ["Units are taken to be used from then. If they wait on a shelf, give `delay=`."]
    wait = f"{figure_text(shelf.delay)} {unit}"
    if not shelf.is_spread:
        return [f"Every unit is taken to wait {wait} before use, and ages run from then."]
    low, high = (figure_text(one * shelf.delay / 2, 2) for one in gammaincinv(2, [0.05, 0.95]))
    return [
        f"Some units came back within {wait}, so the waits before use are taken to differ: nine "
        f"in ten lie between {low} and {high}. Ages are each shipment's usual time in use."
    ]


def _cover(chart: Chart, ages: Array) -> float:
    """The age at which returns stop being counted, if the chart is full up to it and then blank."""
    is_filled = np.isfinite(chart.cells)
    last = ages[is_filled].max()
    if last < 1 or not is_filled[(ages >= 1) & (ages <= last)].all() or (ages > last).sum() < 3:
        # A chart by age says nothing past its last column, however many blanks it has.
        last = chart.last_lag + chart.counts_own_period
        if last >= ages.max():
            return np.inf
    chart.table.notes.append(
        f"Every cell past age {last:.0f} is blank, so cover is taken to end there: older units are "
        "censored at that age, and a forecast stops at it."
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
                "cover ends there, give from_warranty that age in `cover=`.",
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
    return found


def _running_totals(chart: Chart, ages: Array) -> list[Doubt]:
    returned = chart.returned
    last, whole = returned.max(axis=1), returned.sum(axis=1)
    signs = [
        f"Column {name!r} is each row's last figure, and not its sum"
        for name, column in chart.table.frame[chart.others].items()
        if "total" in fold(name) and column.dtype.kind in "iuf"
        if (column == last).all() and (column < whole).any()
    ]
    has_sums = any(
        "total" in fold(name) and column.dtype.kind in "iuf" and (column == whole).all()
        for name, column in chart.table.frame[chart.others].items()
    )
    if not signs and not has_sums and looks_cumulative(chart.cells, ages):
        signs = ["Each shipment's figures climb as steadily as running totals do"]
    return [
        Doubt(
            "cumulative_chart",
            f"{sign}. They are read as each period's own, which makes {whole.sum():,} returns. If "
            f"the chart is cumulative there were {last.sum():,}. Say whether it is with "
            "`cumulative=`.",
        )
        for sign in signs[:1]
    ]
