"""Lives as a table gives them."""

from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_choice, check_number, check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, listing
from bayesmaint.records import slips
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.dated.lives_past import LivesPast
from bayesmaint.records.labels import row_labels
from bayesmaint.records.lives.censored import CensoredLives
from bayesmaint.records.lives.dated_lives import DatedLives
from bayesmaint.records.lives.modes import failures_by_mode, modes_of_failures, survivors_as_modes
from bayesmaint.records.lives.succession import Succession
from bayesmaint.records.lives.warranty import Returns
from bayesmaint.records.lives.warranty_chart import Chart
from bayesmaint.records.misreadings.measures import USAGE, mixed_measures
from bayesmaint.records.misreadings.spellings import near_spellings
from bayesmaint.records.outages import doubt_outages_as_lives
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.numbers import without_round_off
from bayesmaint.tables.skipping import read_rows
from bayesmaint.tables.status import read_failed
from bayesmaint.tables.table import ReadOptions, Table, TableLike


class Lifetimes(CensoredLives):
    """Checked lives, any of which may be censored or enter observation late.

    Give the lives in one of three ways: `time`; `lower` and `upper`; or `installed` and `removed`.
    Every other column stays available to formulas. A column is given by its name, or by its values.

    Parameters
    ----------
    table
        A pandas or polars DataFrame, or the path of a CSV, TSV or Excel file.
    time
        The age at failure, or at which a survivor was last seen.
    failed, censored
        A status column, in which 1, yes or true marks a failure (`failed`) or a survivor
        (`censored`). F/S and failed/suspended work with either. Without one, every row failed.
    entry
        The age at which observation began.
    count
        The number of identical units in the row. A row of 0 units is left out.
    label
        The column that names each unit, and ties its start-stop rows together. Its last row gets
        its name, and earlier ones name#1, name#2 and so on. With dates, it may name a position.
    mode
        The mode of each failure, and a blank for a survivor, so that no status is needed.
        A failure marked "unknown", "?" or the like is by any one of the other modes.
    lower, upper
        The failure lies in (lower, upper]. A blank or infinite upper bound is a survivor, a lower
        bound of 0 or blank is left-censored, and equal bounds are an exact time.
    installed, removed, as_of
        Dates; lives are in days. A blank removal is a unit still running at the date `as_of`.
        So is one removed later, and one installed later is left out.
    failed_value
        The value or values that mark a failure, for any other spelling of the status. Every other
        value, and a blank, is then a survivor.
    day_first
        Whether 01/02/2024 is in February. Needed only where no date in the file shows it.
    **read_options
        The arguments of `read_table`.

    Examples
    --------
    >>> import pandas as pd
    >>> Lifetimes(pd.DataFrame({"hours": [90, 120, 200], "state": ["F", "F", "S"]}),
    ...           time="hours", failed="state")
    <Lifetimes: 3 units: 2 failures and 1 survivor>
    """

    def __init__(
        self,
        table: TableLike,
        time: str | None = None,
        *,
        failed: str | None = None,
        censored: str | None = None,
        entry: str | None = None,
        count: str | None = None,
        lower: str | None = None,
        upper: str | None = None,
        installed: str | None = None,
        removed: str | None = None,
        as_of: Any = None,
        failed_value: Any = None,
        day_first: bool | None = None,
        label: str | None = None,
        mode: str | None = None,
        **read_options: Unpack[ReadOptions],
    ) -> None:
        ways = [(time,), (lower, upper), (installed, removed)]
        used = [way for way in ways if any(name is not None for name in way)]
        if len(used) != 1 or any(name is None for name in used[0]):
            raise DataError(
                "Give the lives in exactly one way: `time=`; or `lower=` with `upper=`; "
                "or `installed=` with `removed=`."
            )
        status = failed if failed is not None else censored
        if failed is not None and censored is not None:
            raise DataError("Give `failed=` or `censored=`, not both.")
        if status is not None and lower is not None:
            raise DataError("Bounds need no status column: leave a survivor's upper bound blank.")
        if status is None and failed_value is not None:
            raise DataError("`failed_value=` needs the status column's name in `failed=`.")
        if as_of is not None and installed is None:
            raise DataError("`as_of=` goes with `installed=` and `removed=`.")

        source, names = Table(table, **read_options).with_arguments(
            **{"time": time, "failed" if censored is None else "censored": status},
            entry=entry,
            count=count,
            lower=lower,
            upper=upper,
            installed=installed,
            removed=removed,
            label=label,
            mode=mode,
        )
        read_rows(source, lambda rows: self._read(rows, names, as_of, failed_value, day_first))
        if self.calendar is not None:
            self.past = LivesPast(self.take(np.arange(len(self))))
        self.echo()

    @classmethod
    def from_warranty(
        cls,
        table: TableLike,
        period: str,
        shipped: str,
        returns: str = "interval",
        *,
        cover: int | None = None,
        delay: float = 0,
        cumulative: bool | None = None,
        **read_options: Unpack[ReadOptions],
    ) -> Self:
        """Lives from a warranty (Nevada) chart. Ages are in periods.

        A shipment has age 1 in the next period; or in its own, if the chart has returns for that.
        Units not returned survive to the chart's last period, or to the age past which every cell
        is blank. That is the end of cover, and `forecast` gives the returns to come under it.

        Parameters
        ----------
        table
            One row for each shipment, and a column of returns for each period, headed by it. Or
            a column for each period in service, such as MIS 1, MIS 2; 0 is a shipment's own.
        period, shipped
            The columns of each shipment's period, such as 2024-03, and of its number of units.
        returns
            ``"interval"``: a return at age 3 failed between ages 2 and 3. ``"exact"``: it failed at
            3, as Weibull++ takes it, which overstates wear where the ages are few.
        cover
            The periods from shipment after which returns are not counted, if blanks do not show it.
        delay
            The mean number of periods between shipment and first use. Left out, time on the shelf
            looks like wear. If units came back sooner than that, the waits are taken to differ.
        cumulative
            Whether each figure is the shipment's running total. By default it is not, and a chart
            that looks like one warns.
        **read_options
            The arguments of `read_table`.

        Examples
        --------
        >>> import pandas as pd
        >>> chart = {"month": [1, 2], "sold": [100, 80], 2: [3, None], 3: [5, 2]}
        >>> Lifetimes.from_warranty(pd.DataFrame(chart), "month", "sold")
        <Lifetimes: 180 units: 10 failures (10 between inspections) and 170 survivors>
        """
        check_choice("returns", returns, ("interval", "exact"))
        cover = None if cover is None else check_whole("cover", cover, 1)
        delay = check_number("delay", delay, zero_allowed=True)
        if cumulative is not None and not isinstance(cumulative, bool | np.bool_):
            raise TypeError(f"`cumulative=` must be True or False; got {cumulative!r}.")
        source = Table(table, **read_options)

        def read(rows: Table) -> Returns:
            rows = rows.using(*rows.frame.columns)
            chart = Chart.read(rows, period, shipped, cumulative=bool(cumulative))
            options = {"exact": returns == "exact", "may_be_cumulative": cumulative is None}
            return Returns.of(cls, chart, shipped, delay, cover, **options)

        past = read_rows(source, read)
        lives: Self = past.lives()
        lives.past = past
        lives.check_something_aged()
        lives.echo()
        return lives

    def _read(
        self,
        source: Table,
        names: dict[str, Any],
        as_of: Any,
        failed_value: Any,
        day_first: bool | None,
    ) -> None:
        self.source = source
        if names["count"] is None:
            slips.doubt_unused_count(self.source, names.values(), "count")
        else:
            is_empty = self.source.whole_numbers(names["count"], least=0) == 0
            self.source = self.source.without(is_empty, "a count of 0")
        status, is_failure, dated = names.get("failed", names.get("censored")), None, None
        if status is not None:
            is_failure = read_failed(
                self.source, status, yes_means_failed="failed" in names, failed_value=failed_value
            )
        ages = None if names["time"] is None else slips.read_ages(self.source, names["time"])
        is_by_mode = status is None and names["mode"] is not None and names["lower"] is None
        if is_by_mode:
            is_failure = failures_by_mode(self.source, names["mode"], ages)
        if names["lower"] is not None:
            self._read_bounds(names["lower"], names["upper"])
        elif names["installed"] is not None:
            dates = names["installed"], names["removed"], as_of, day_first
            dated = DatedLives.read(self.source, *dates, is_failure)
            self.source, self.time_name, self.running = dated.table, "days", dated.is_running
            self._set_times(dated.days, dated.is_failure, names["removed"])
            self.planned = ~dated.is_running & ~dated.is_failure
            self.succession = Succession.of_dates(dated.start / DAY, dated.days, self.failed)
            self.calendar = Calendar(dated.start / DAY, dated.end / DAY)
        elif ages is not None:
            self.time_name = str(self.source.find(names["time"]))
            self._set_times(ages, is_failure, names["time"])
        if dated is None:
            measured = names["lower"] if ages is None else names["time"]
            self.source.doubts += mixed_measures(self.source, measured, USAGE, names.values())
        if names["mode"] is not None:
            self.mode, self.mode_names = modes_of_failures(self.source, names["mode"], self.failed)
        if status is None and names["lower"] is None:
            slips.doubt_unused_status(self.source, names.values(), self.failed)
        doubt_outages_as_lives(self.source, names, dated)
        self.count = np.ones(len(self), np.int64)
        if names["count"] is not None:
            self.count = self.source.whole_numbers(names["count"], least=1)
        if self.mode is not None:
            modes = pd.Series(np.r_[self.mode_names, [None, None]][self.mode], dtype=object)
            self.source.doubts += near_spellings(self.source, modes.rename(names["mode"]))
        if self.mode is not None and is_by_mode:
            ends = self.lower if dated is None else dated.end
            self.source.doubts += survivors_as_modes(self.mode, self.mode_names, ends, self.count)
        self._read_entry(names["entry"])
        if names["label"] is not None:
            self._read_labels(names["label"], dated)
        self.check_something_aged()

    def check_something_aged(self) -> None:
        if self.horizon == 0:
            raise DataError("Every unit has age 0, so the table says nothing about life.")

    def _set_times(self, times: Array, is_failure: Array | None, name: object) -> None:
        is_failure = np.ones(len(times), bool) if is_failure is None else is_failure
        self.source.check(times < 0, name, "a life cannot be negative", "Correct it")
        self.source.check(
            is_failure & (times == 0),
            name,
            "a failure cannot be at time 0",
            "If it failed before it was first checked, enter it as left-censored, "
            "with `lower=` 0 and `upper=` the time of that check",
        )
        self.lower, self.upper = times, np.where(is_failure, times, np.inf)

    def _read_bounds(self, lower: str, upper: str) -> None:
        table = self.source
        low, high = (table.numbers(name, open_ended=True) for name in (lower, upper))
        table.check(np.isnan(low) & ~np.isfinite(high), lower, "both bounds are open", "Give one")
        low = np.where(np.isnan(low) | (low == -np.inf), 0.0, low)
        high = np.where(np.isnan(high), np.inf, high)
        table.check(np.isinf(low), lower, "a lower bound must be finite", "Correct it")
        table.check(low > high, lower, f"it is above {upper!r}", "Check for swapped bounds")
        self._set_times(low, low == high, lower)
        self.upper, self.time_name = high, "time"

    def _read_labels(self, name: str, dated: DatedLives | None) -> None:
        codes, names = pd.factorize(self.source.labels(name))
        begin, end = self.spans
        if dated is not None:
            begin, end = dated.start + begin * DAY, dated.start + end * DAY
        order = np.lexsort((end, begin, codes))
        earlier, later = order[:-1], order[1:]
        # A position is refilled after a failure, but a unit that failed has no more rows.
        has_ended = self.failed[earlier] & (dated is None)
        is_overlap = begin[later] < end[earlier] - (0 if dated is None else 1e-3)
        clash = (codes[earlier] == codes[later]) & (is_overlap | has_ended)
        if clash.any():
            self.source.refuse(
                np.union1d(earlier[clash], later[clash]),
                name,
                "rows of one unit overlap, or go on after its failure",
                "Give each row's starting age in `entry=`, and each new unit its own label",
            )
        # A position's next life has another date of installation.
        goes_on = (codes[earlier] == codes[later]) & ~self.failed[earlier]
        if dated is not None:
            goes_on &= dated.start[earlier] == dated.start[later]
        if goes_on.any():
            self.tie = np.r_[0, np.cumsum(~goes_on)][np.argsort(order)]
        labels, is_last = row_labels(names, codes, order)
        self.running = is_last & self.in_service
        if self.succession is not None:
            self.succession = self.succession.in_positions(codes, names.to_numpy(), self.failed)
        self.source = self.source.relabelled(labels)

    def _read_entry(self, name: str | None) -> None:
        table = self.source
        entry = np.zeros(len(table)) if name is None else table.numbers(name)
        self.lower, self.upper, self.entry = without_round_off(self.lower, self.upper, entry)
        table.check(self.entry < 0, name, "an age cannot be negative", "Correct it")
        exit_age = np.where(self.interval, self.upper, self.lower)
        table.check(
            (self.entry >= exit_age) & (self.entry > 0),
            name,
            "entry is at or after the unit's exit",
            "Entry is the age at which observation began; correct it or drop the row",
        )
        # A unit that was working at entry failed after it.
        self.lower = np.maximum(self.lower, self.entry)

    def describe(self) -> str:
        (index, sizes), failures = self.whole_units(), self.n_failures
        units, rows = int(sizes.sum()), f" in {len(self):,} rows" if len(sizes) < len(self) else ""
        text = f"{counted(units, 'unit')}{rows}: {counted(failures, 'failure')}"
        if self.interval.any():
            text += f" ({self.count[self.interval].sum():,} between inspections)"
        if self.mode is not None and self.mode_names:
            is_named = self.mode >= 0
            found = np.bincount(self.mode[is_named], self.count[is_named], len(self.mode_names))
            each = (
                f"{size:,.0f} by {name}"
                for size, name in zip(found, self.mode_names[:8], strict=False)
            )
            unknown = self.count[self.of_unknown_mode].sum()
            rest = f", {unknown:,} of unknown mode" if unknown else ""
            text += f" ({', '.join(each)}{', …' * (len(found) > 8)}{rest})"
        text += f" and {counted(units - failures, 'survivor')}"
        is_from_new = np.bincount(index[self.entry == 0], minlength=len(sizes)) > 0
        if late := units - sizes[is_from_new].sum():
            text += f"; {late:,} entered late"
        return text

    def refuse_intervals(self, model: str) -> None:
        if self.interval.any():
            raise DataError(
                f"{model} cannot take left- or interval-censored lives (rows "
                f"{listing(self.labels[self.interval])}). Use WeibullPH or MixturePH."
            )
