"""What the units now in service will need over a horizon."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.common import (
    Array,
    DataError,
    central_interval,
    check_choice,
    check_number,
    check_probability,
    chunks,
    figure_text,
    listing,
)
from bayesmaint.curves.base import Curves
from bayesmaint.curves.fit import Fit, Rows
from bayesmaint.curves.predictions import as_times, refuse_repairable
from bayesmaint.curves.sources import Source, read_fit
from bayesmaint.data.files import MAX_ROWS
from bayesmaint.data.lifetimes import Lifetimes
from bayesmaint.data.records import counted
from bayesmaint.data.table import Table, match_name
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.policies import POLICIES
from bayesmaint.display import as_html, as_text

_SAMPLES = 4000
_MOST_CYCLES = 10_000
_TOO_MANY = (
    f"A unit could be replaced over {_MOST_CYCLES:,} times. Check the horizon and the priors."
)


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """What `forecast` returns.

    Attributes
    ----------
    failures, planned_replacements
        Predictive draws of the whole fleet's totals, with `chain` and `draw`.
    spares
        The stock that covers both with probability `service_level`; see also `spares_for`.
    units
        The rows, most at risk first: the present unit's `probability_of_failure` before the horizon
        or its planned replacement, and the `expected_failures` of the row, successors included.
    """

    horizon: float
    service_level: float
    failures: xr.DataArray
    planned_replacements: xr.DataArray
    units: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def spares(self) -> int:
        return self.spares_for(self.service_level)

    def spares_for(self, service_level: float) -> int:
        level, demand = (
            check_probability("service_level", service_level),
            self.failures + self.planned_replacements,
        )
        return int(np.quantile(demand, level, method="inverted_cdf"))

    def _sentences(self) -> list[str]:
        def spread(draws: xr.DataArray) -> str:
            low, high = central_interval(draws.to_numpy().ravel(), 0.9)
            return f"{figure_text(float(draws.mean()))} (90% interval {low:,} to {high:,})"

        fleet = counted(int(self.units["count"].sum()), "unit")
        return [
            f"Stock {counted(self.spares, 'spare')} for {fleet} over the next "
            f"{figure_text(self.horizon)}, to be {100 * self.service_level:g}% sure of enough.",
            f"Failures: {spread(self.failures)}. Planned replacements: "
            f"{spread(self.planned_replacements)}.",
            f"Most at risk: {listing(self.units.index[:5])}.",
            *(f"Warning: {note}" for note in self.warnings),
        ]

    def __repr__(self) -> str:
        return as_text(self._sentences())

    def _repr_html_(self) -> str:
        return as_html(self._sentences())


def forecast(
    source: Source,
    units: Any,
    *,
    horizon: float,
    interval: float | Plan | None = None,
    policy: str | None = None,
    service_level: float = 0.95,
    age: str = "age",
    unit: str | None = None,
    random_seed: int | None = None,
) -> Forecast:
    """Simulate the units in service from their present ages, with one draw's parameters for all.

    Parameters
    ----------
    units
        A list of ages; a table with ages, covariates and perhaps a `count` column; or `Lifetimes`,
        whose survivors are then the units.
    horizon
        How far ahead to look, in the data's time unit.
    interval
        A `Plan` or its interval; by default, no planned replacement. An overdue unit goes at once.
    policy
        ``"age"``, ``"block"`` (the first comes one interval from now) or ``"minimal_repair"``. By
        default it is the plan's, or else minimal repair for failure counts and age for lives.
    age, unit
        The table's column of ages, and one of labels that the units had in the fitted data.
    random_seed
        By default, the same source gives the same forecast.
    """
    fit, horizon = read_fit(source), check_number("horizon", horizon)
    if isinstance(interval, Plan):
        policy, interval = policy or interval.policy, interval.interval
    interval = (
        np.inf if interval is None or interval == np.inf else check_number("interval", interval)
    )
    policy = policy or ("minimal_repair" if fit.is_repairable else "age")
    check_choice("policy", policy, POLICIES)
    if policy != "minimal_repair":
        refuse_repairable(fit, f"The policy {policy!r}", "minimal_repair")
    if horizon > _MOST_CYCLES * interval:
        raise ValueError(_TOO_MANY)
    table, rows = _read_units(fit, units, age, unit)
    notes = fit.cautions(rows)
    if min(table["age"].max() + horizon, interval) > fit.horizon(rows):
        notes.append("Some units will grow older than any in the data: that is an extrapolation.")
    if fit.n_draws < _SAMPLES:
        repeated = np.repeat(np.arange(fit.posterior.sizes["draw"]), -(-_SAMPLES // fit.n_draws))
        fit = fit.with_posterior(
            fit.posterior.isel(draw=repeated).assign_coords(draw=np.arange(len(repeated)))
        )

    rng = fit.rng(10) if random_seed is None else np.random.default_rng(random_seed)
    row = np.repeat(np.arange(len(table)), table["count"])
    totals, by_unit = np.zeros((2, fit.n_draws), np.int64), np.zeros((2, len(row)))
    for part in chunks(len(row), fit.n_draws):
        some, ages = rows.take(row[part]), table["age"].to_numpy()[row[part]]
        present, new = (
            fit.curves(some),
            fit.curves(Rows(some.matrix, some.group, np.full(len(some), -1))),
        )
        due = np.full(len(ages), interval) if policy == "block" else np.maximum(interval - ages, 0)
        if policy == "minimal_repair":
            counts = _repair(rng, present, new, ages, due, interval, horizon)
        else:
            counts = _replace(
                rng, present, new, ages, due, interval, horizon, block=policy == "block"
            )
        totals += counts.sum(axis=2)
        ahead = present.cumulative_hazard(
            ages + np.minimum(due, horizon)
        ) - present.cumulative_hazard(ages)
        by_unit[:, part] = -np.expm1(-np.maximum(ahead, 0)).mean(axis=0), counts[0].mean(axis=0)
    table["probability_of_failure"] = np.bincount(row, by_unit[0]) / table["count"]
    table["expected_failures"] = np.bincount(row, by_unit[1])
    return Forecast(
        horizon,
        check_probability("service_level", service_level),
        fit.labelled(totals[0], "failures"),
        fit.labelled(totals[1], "planned_replacements"),
        table.sort_values("probability_of_failure", ascending=False, kind="stable"),
        tuple(notes),
    )


def _read_units(fit: Fit, units: Any, age: str, unit: str | None) -> tuple[pd.DataFrame, Rows]:
    if isinstance(units, Lifetimes):
        if units.failed.all():
            raise DataError("These lives have no survivors, so no unit is in service.")
        alive = units.take(~units.failed)
        source, ages, count = alive._table, alive.lower, alive.count
    else:
        if isinstance(units, list | tuple | np.ndarray | pd.Series | range):
            units = pd.DataFrame(
                {age: as_times("units", units)},
                units.index if isinstance(units, pd.Series) else None,
            )
        source = Table(units)
        ages, count = source.numbers(age), np.ones(len(source), np.int64)
        source.check(ages < 0, age, "an age cannot be negative", "Correct it")
        if match_name("count", source.frame.columns) is not None:
            count = source.whole_numbers("count", least=1)
    if count.sum() > MAX_ROWS:
        raise DataError(f"A forecast follows every unit, up to {MAX_ROWS:,}. Split the fleet.")
    table = pd.DataFrame({"age": ages, "count": count}, source.frame.index)
    if unit is None:
        return table, fit.rows(source.frame)
    table.index = pd.Index(source.labels(unit))
    given = any(match_name(name, source.frame.columns) is not None for name in fit.design.data)
    return table, fit.rows(source.frame if given else None, table.index.tolist())


def _repair(
    rng: np.random.Generator,
    present: Curves,
    new: Curves,
    ages: Array,
    due: Array,
    interval: float,
    horizon: float,
) -> Array:
    """Failures and planned replacements, as (2, draws, units)."""
    failures = present.draw_counts(rng, ages, ages + np.minimum(due, horizon))
    planned, left = np.zeros(len(ages), np.int64), horizon - due
    while (left >= 0).any():
        planned += left >= 0
        failures += new.draw_counts(rng, 0 * ages, np.clip(left, 0, interval))
        left = left - interval
    return np.array(np.broadcast_arrays(failures, planned))


def _replace(
    rng: np.random.Generator,
    present: Curves,
    new: Curves,
    ages: Array,
    due: Array,
    interval: float,
    horizon: float,
    *,
    block: bool,
) -> Array:
    """The same, when a failed unit gives way to a new one."""
    fails_at, going = present.draw_lives(rng, ages) - ages, np.arange(present.n_draws)
    counts, due = np.zeros((2, *fails_at.shape), np.int64), np.broadcast_to(due, fails_at.shape)
    for _ in range(_MOST_CYCLES):
        failed, now = (fails_at <= due) & (due > 0), np.minimum(fails_at, due)
        counts[:, going] += np.array([failed, ~failed]) & (now <= horizon)
        due = np.where(failed, due, now + interval) if block else now + interval
        # Only the draws in which some unit is still short of the horizon go on.
        still = (now <= horizon).any(axis=1)
        if not still.any():
            return counts
        going, due, new = going[still], due[still], new if still.all() else new.take(still)
        fails_at = now[still] + new.draw_lives(rng, 0 * ages)
    raise ValueError(_TOO_MANY)
