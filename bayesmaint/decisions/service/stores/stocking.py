"""The reorder point of a store of spares, under the posterior."""

from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.checks.requests import refuse_addition
from bayesmaint.curves.quadrature import median_life
from bayesmaint.decisions.calendar.outlook import Outlook, Question, has_dates
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.first_failures import FirstFailures
from bayesmaint.decisions.policies.schedules.renewals import ByAge
from bayesmaint.decisions.policies.schedules.repairs import MinimalRepairs
from bayesmaint.decisions.service.effort import check_work
from bayesmaint.decisions.service.forecasting import doubts_of_following, on_calendar, schedule_for
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.decisions.service.simulation import Simulation
from bayesmaint.decisions.service.stores.demand import Demand, Served, is_unforeseen
from bayesmaint.decisions.service.stores.followed import followed_demand
from bayesmaint.decisions.service.stores.ordering import Store, StoreTerms
from bayesmaint.decisions.service.stores.renewed import renewed_demand
from bayesmaint.decisions.service.stores.repaired import repaired_demand
from bayesmaint.decisions.service.stores.result import Stock
from bayesmaint.decisions.service.stores.waves import waves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.counts import FailureCounts

_USUAL_FILL = 0.95
_DRAWS, _MOST_SPELLS, _PHASES, _MOST_AGES = 2000, 52, 16, 48


def stock(
    source: Source,
    units: Any,
    *,
    lead_time: float,
    fill_rate: float = _USUAL_FILL,
    interval: float | Plan | None = None,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    order_cost: float | None = None,
) -> Stock:
    """When to reorder spares, and how many, so that failures seldom wait for one.

    Each failure takes one spare, and waits if there is none. Planned replacements are known
    ahead, so their parts are ordered for the day, and are not drawn from this stock. Those that an
    inspection calls for are not known ahead, and count as failures.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    units
        Their number, or the units as for `forecast`, whose ages also show any wave of demand.
    lead_time
        From placing an order to its arrival, in the data's time unit.
    fill_rate
        The share of failures that are to find a spare at once, in the long run.
    interval
        A `Plan` or its interval; by default, no planned replacement.
    holding_cost
        Of keeping one spare for one unit of time.
    shortage_cost
        Of one unit's waiting for one unit of time. With it, the cheapest stock is chosen, whatever
        its fill rate.
    order_cost
        Of placing an order of any size. Without it, spares are ordered one at a time.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> found = stock(bm.weibull(1, 4000), 20, lead_time=2016)
    >>> found.reorder_point, round(found.fill_rate, 3)
    (16, 0.971)
    """
    terms = StoreTerms(lead_time, fill_rate, holding_cost, shortage_cost, order_cost)
    fit, lead_time = read_fit(source), terms.lead_time
    refuse_addition(fit)
    schedule = schedule_for(fit, units, interval, None)
    has_ages, sentences = not isinstance(units, Number), list[str]()
    if not has_ages:
        units, sentences = _so_many(fit, units, schedule)
    fleet = InService.read(fit, units, "age", None)
    if fleet.chart and np.isinf(schedule.interval):
        schedule = FirstFailures(np.inf)
    check_work(fit, Simulation(fleet, schedule, lead_time), _DRAWS)
    rng = fit.rng(41)
    ratios, kinds, outlooks = _spells(fit, fleet, lead_time, rng)

    stores, doubts, furthest = {}, list[Doubt](), lead_time
    for group in np.unique(fleet.rows.group):
        positions = np.flatnonzero(fleet.rows.group == group)
        served = Served(fit, fleet, positions, schedule, lead_time, ratios, kinds)
        demand = _demand(served, rng)
        rule, horizon = Store(demand, terms).best(), _horizon(served)
        lull, wave = waves(served, horizon, demand, rule, rng) if has_ages else ([], [])
        name = "all"
        if fit.group_column is not None:
            name = fit.group_names[group] if group >= 0 else "a new one"
            lull = [f"For {fit.group_column} {name}: {one}" for one in lull]
            wave = [one.of_group(fit.group_column, name) for one in wave]
        stores[name] = {"units": int(served.counts.sum()), **rule._asdict()}
        stores[name] |= {"failures": demand.mean, "planned_replacements": demand.planned}
        sentences, doubts = sentences + lull, doubts + wave
        furthest = max(furthest, horizon if _has_long_run(schedule) else 0)

    table = pd.DataFrame.from_dict(stores, orient="index").rename_axis(fit.group_column)
    table["cost_rate"] = table["cost_rate"].astype(float)
    filled = float(np.average(table["fill_rate"], weights=table["failures"] + 1e-200))
    findings, of_calendar = on_calendar(fit, outlooks, table["failures"].max(), is_wanted=True)
    if not outlooks:
        findings = ["The stock allows for no drift, season or bad spell that all units share."]
    doubts += doubts_of_following(fit, Simulation(fleet, schedule, furthest), interval)
    if not has_ages:
        doubts = [one for one in doubts if one.code not in ("ages_alone", "no_repairs_assumed")]
    return Stock(
        int(table["reorder_point"].sum()),
        int(table["order_quantity"].sum()),
        filled,
        None if terms.holding_cost is None else float(table["cost_rate"].sum()),
        lead_time,
        table,
        serious_first([*doubts, *of_calendar, *_on_fill_missed(terms, filled)]),
        (*_assumed(terms, schedule, table["planned_replacements"].sum()), *sentences, *findings),
    )


def _has_long_run(schedule: Schedule) -> bool:
    return schedule.renews_at_failure or bool(np.isfinite(schedule.interval))


def _so_many(fit: Fit, number: Any, schedule: Schedule) -> tuple[pd.DataFrame, list[str]]:
    """A table that stands for units of which only the number is known, and what it assumes."""
    is_whole = isinstance(number, float) and number.is_integer()
    number = check_whole("units", int(number) if is_whole else number, 1)
    if fit.group_column is not None:
        raise DataError(
            f"Each {fit.group_column} has its own stock, so a number of units is not enough. Pass "
            f"their records, or a table with the columns {fit.group_column!r}, 'age' and 'count'."
        )
    rows = min(number, _MOST_AGES)
    shares, count = (np.arange(rows) + 0.5) / rows, (number + np.arange(rows)) // rows
    text = "Units that are all of one age fail in waves. To check for that, pass their ages."
    if schedule.renews_at_failure:
        return pd.DataFrame({"age": [0.0], "count": number}), [text]
    if np.isfinite(schedule.interval):
        return pd.DataFrame({"age": shares * schedule.interval, "count": count}), [text]
    if not fit.has_records or not isinstance(fit.records, FailureCounts):
        raise DataError(
            "Repaired units fail at a rate that depends on their ages, so their number is not "
            "enough. Pass their ages or their records, or the `interval=` of their renewal."
        )
    seen = fit.records.of_units_in_service()
    ages = np.quantile(seen.stop[seen.last_rows], shares)
    text = "The units are taken to be as old as those in the fit's records."
    return pd.DataFrame({"age": ages, "count": count}), [text]


def _spells(
    fit: Fit, fleet: InService, lead_time: float, rng: np.random.Generator
) -> tuple[Array | None, Array, list[Outlook]]:
    """The calendar's ratios, each for one lead time of the coming year, and each row's kind."""
    kinds = np.zeros(len(fleet.rows), int)
    if not has_dates(fit):
        return None, kinds, []
    assert fit.records.calendar is not None
    parts = int(np.clip(round(fit.records.calendar.year / lead_time), 1, _MOST_SPELLS))
    outlooks = fleet.outlooks(fit, Question(parts * lead_time, _DRAWS, parts))
    ratios, part = np.ones((_DRAWS, len(outlooks))), rng.integers(parts, size=_DRAWS)
    for kind, (units, outlook) in enumerate(outlooks):
        kinds[units] = kind
        if outlook is not None:
            by_part = outlook.ratios.reshape(_DRAWS, parts, -1).mean(axis=2)
            ratios[:, kind] = by_part[np.arange(_DRAWS), part]
    known = [one for _, one in outlooks if one is not None]
    return ratios if known else None, kinds, known


def _demand(served: Served, rng: np.random.Generator) -> Demand:
    schedule, phases = served.schedule, (np.arange(_PHASES) + 0.5) / _PHASES
    if isinstance(schedule, ByAge):
        return renewed_demand(served)
    if isinstance(schedule, MinimalRepairs):
        return repaired_demand(served, rng)
    if not _has_long_run(schedule):
        return followed_demand(served, phases * served.lead_time / 2, rng)
    if np.isfinite(schedule.oldest):
        return followed_demand(served, (1 + phases) * schedule.interval, rng)
    # Several lives on, the units' present states are forgotten.
    return followed_demand(served, (3 + 2 * phases) * _life(served), rng)


def _life(served: Served) -> float:
    few = served.fit.thinned(32)
    return median_life(few.curves(served.fleet.rows.take(served.positions[:1]).as_new()))


def _horizon(served: Served) -> float:
    """Far enough ahead to see the present units go."""
    schedule, lead_time = served.schedule, served.lead_time
    if not _has_long_run(schedule):
        return 3 * lead_time
    life = min(schedule.oldest, _life(served) if schedule.renews_at_failure else np.inf)
    return float(np.clip(1.5 * life, 2 * lead_time, 1000 * lead_time))


def _assumed(terms: StoreTerms, schedule: Schedule, planned: float) -> list[str]:
    sentences = []
    if terms.shortage_cost:
        sentences.append("This is the cheapest stock at these costs, whatever its fill rate.")
    if is_unforeseen(schedule):
        sentences.append(
            "A replacement that an inspection calls for has no date ahead, so it is drawn from "
            "this stock, and counted here as a failure."
        )
    elif np.isfinite(schedule.interval):
        sentences.append(
            f"Planned replacements, {figure_text(planned)} in a lead time, are not drawn from this "
            "stock. Order their parts besides, a lead time before each is due."
        )
    if not _has_long_run(schedule):
        sentences.append(
            "These units are not renewed, so the stock is for their present ages. Work it out "
            "again as they grow older."
        )
    return sentences


def _on_fill_missed(terms: StoreTerms, filled: float) -> list[Doubt]:
    if not terms.shortage_cost or terms.fill_rate == _USUAL_FILL or filled >= terms.fill_rate:
        return []
    text = (
        f"The cheapest stock meets {percent_text(filled)} of failures at once, and not the "
        f"{100 * terms.fill_rate:g}% of `fill_rate=`. To reach that, leave out `shortage_cost=`."
    )
    return [Doubt("fill_rate_missed", text)]
