"""A forecast's totals, spares and units at risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arguments import check_probability
from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.base.display import as_html, as_text
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.records.dated.calendar import Calendar

_MOST_LISTED, _MOST_YEARS = 12, 200
_FIGURE = "{:.5g}".format
_FEWEST_SHORT = 4  # simulations that run short of a stock


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """What `forecast` returns.

    Attributes
    ----------
    failures, planned_replacements
        Predictive draws of the whole fleet's totals, with `chain` and `draw`.
    spares
        The stock that covers both with probability `service_level`; see also `spares_for`. One
        part's spare does not fit another, so with groups it is the sum of `spares_by_group`.
    units
        The rows, `overdue` ones first and then the most at risk. `probability_of_failure` is the
        present unit's, before the horizon or its planned replacement; for a unit that is to go at
        once, it is the risk of leaving it. `expected_failures` is the row's, successors included.
    calendar
        What the records show of the things that move all units together: ``"steady"``,
        ``"moving"``, or ``"unknown"`` if the forecast leaves them out.
    by_period
        With `split`, each part of the horizon: its `start` and `stop` as times from now, its first
        `date` if that is known, the `expected` failures with their 90% interval from `lower` to
        `upper`, and the expected `planned_replacements`.
    """

    horizon: float
    service_level: float
    failures: xr.DataArray
    planned_replacements: xr.DataArray
    units: pd.DataFrame
    warnings: tuple[Doubt, ...]
    _demand_by_group: pd.DataFrame | None = None
    by_period: pd.DataFrame | None = None
    calendar: str = "unknown"
    _assumptions: tuple[str, ...] = ()

    @property
    def spares(self) -> int:
        return self.spares_for(self.service_level)

    @property
    def spares_by_group(self) -> pd.Series:
        """Each group's own stock. A fit without groups has one, named "all"."""
        return self._stocks(self.service_level)

    def spares_for(self, service_level: float) -> int:
        return int(self._stocks(service_level).sum())

    def _stocks(self, service_level: float) -> pd.Series:
        level, demand = check_probability("service_level", service_level), self._demand_by_group
        if self.failures.size * (1 - level) < _FEWEST_SHORT - 1e-6:
            raise DataError(
                f"This forecast's {self.failures.size:,} simulations are too few for a service "
                f"level of {level!r}. Give that to forecast as `service_level=`."
            )
        if demand is None:
            demand = pd.DataFrame({"all": np.ravel(self.failures + self.planned_replacements)})
        stocks = np.quantile(demand, level, axis=0, method="inverted_cdf")
        return pd.Series(stocks, demand.columns, name="spares")

    def _on_stock(self) -> str:
        fleet, stocks = counted(int(self.units["count"].sum()), "unit"), self.spares_by_group
        when = f"over the next {figure_text(self.horizon)}"
        sure = f"to be {100 * self.service_level:g}% sure of enough"
        if len(stocks) == 1:
            return f"Stock {counted(self.spares, 'spare')} for {fleet} {when}, {sure}."
        each = ", ".join(f"{stock:,} for {name}" for name, stock in stocks[:_MOST_LISTED].items())
        if len(stocks) > _MOST_LISTED:
            each += ", and the rest as in spares_by_group"
        return (
            f"Each {stocks.index.name} needs its own spares. For {fleet} {when}, {sure} of each, "
            f"stock {each}."
        )

    def _sentences(self) -> list[str]:
        def spread(draws: xr.DataArray) -> str:
            low, high = central_interval(draws.to_numpy().ravel(), 0.9)
            return f"{figure_text(float(draws.mean()))} (90% interval {low:,} to {high:,})"

        return [
            self._on_stock(),
            f"Failures: {spread(self.failures)}. Planned replacements: "
            f"{spread(self.planned_replacements)}.",
            f"Most at risk: {listing(self.units.index[:5])}.",
            *self._assumptions,
            *as_warnings(self.warnings),
        ]

    def __repr__(self) -> str:
        table = self.by_period
        shown = "" if table is None else "\n" + table.to_string(float_format=_FIGURE, max_rows=40)
        return as_text(self._sentences()) + shown

    def _repr_html_(self) -> str:
        table = self.by_period
        shown = "" if table is None else table.to_html(float_format=_FIGURE, max_rows=40)
        return as_html(self._sentences()) + shown


def by_period(counts: Array, horizon: float, calendar: Calendar | None) -> pd.DataFrame:
    """From the failures and planned replacements, as (2, parts, draws)."""
    failures, planned = counts
    edges, (lower, upper) = (
        np.linspace(0, horizon, len(failures) + 1),
        central_interval(failures.T, 0.9),
    )
    table = pd.DataFrame(
        {
            "start": edges[:-1],
            "stop": edges[1:],
            "expected": failures.mean(axis=1),
            "lower": lower,
            "upper": upper,
            "planned_replacements": planned.mean(axis=1),
        },
        pd.RangeIndex(1, len(edges), name="period"),
    )
    if calendar is not None and horizon < _MOST_YEARS * calendar.year:
        table.insert(
            0, "date", [calendar.shown(calendar.now + np.floor(one + 1e-9)) for one in edges[:-1]]
        )
    return table
