"""What the units now in service will need over a horizon."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_choice, check_number, check_probability, check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text, listing
from bayesmaint.checks.doubts import doubts
from bayesmaint.checks.requests import refuse_addition
from bayesmaint.decisions.calendar.outlook import Outlook, Question, has_dates
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.catalogue import policy_named
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.first_failures import FirstFailures
from bayesmaint.decisions.service.effort import check_work, samples_for, with_enough_draws
from bayesmaint.decisions.service.forecast_result import Forecast, by_period
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.decisions.service.simulation import Simulation
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.base import Records
from bayesmaint.records.failures import of_failures

_MOST_PARTS = 366
# From here, a fleet whose rate moves by a fifth varies as much from that as by chance.
_MANY_FAILURES = 25
LEFT_OUT = "The interval leaves out drift, seasons and bad spells that all units share"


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
    calendar: bool = True,
    split: int | None = None,
    cover: float | None = None,
) -> Forecast:
    """Simulate the units in service from their present ages, with one draw's parameters for all.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    units
        A list of ages; a table with ages, covariates and perhaps a `count` column; `Lifetimes`,
        whose survivors are then the units; a `MaintenanceLog`; or `FailureCounts`, whose units are
        at their last ages and keep the frailty that their own records show. For a fit of lives, an
        age means no failure so far. For a fit of counts, it does not. With `ImperfectRepair`, a
        log's units start from their virtual ages. With `WearProcess`, the units of `Readings` start
        from their last ones.
    horizon
        How far ahead to look, in the data's time unit.
    interval
        A `Plan` or its interval; by default, no planned replacement. An overdue unit goes at once.
    policy
        ``"age"``, ``"block"`` (the first comes one interval from now), ``"minimal_repair"`` or
        ``"overhaul"``. By default it is the plan's, or else the one that suits the fit.
    service_level
        The probability with which the spares are to suffice.
    age, unit
        The table's column of ages, and one of labels that the units had in the fitted data.
    random_seed
        By default, the same source gives the same forecast.
    calendar
        Where the fitted records have dates or periods, allow for what moves all units together: a
        level that drifts, good and bad spells, a season, and a warranty chart's bad shipments.
    split
        Also give the failures in each of so many equal parts of the horizon, in `by_period`.
    cover
        The age at which a unit's warranty ends. A successor is covered only until then too. A
        warranty chart supplies its own, which runs from shipment, and counts no successors.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> found = forecast(bm.weibull(2.5, 1000), [100, 900, 500], horizon=100)
    >>> found.units["age"].tolist()
    [900.0, 500.0, 100.0]
    """
    fit, horizon = read_fit(source), check_number("horizon", horizon)
    refuse_addition(fit)
    service_level = check_probability("service_level", service_level)
    samples = samples_for(service_level)
    check_choice("calendar", calendar, (True, False))
    if (parts := 1 if split is None else check_whole("split", split, 1)) > _MOST_PARTS:
        raise DataError(f"split can be {_MOST_PARTS} at most; got {split!r}.")
    cover = np.inf if cover is None or cover == np.inf else check_number("cover", cover)
    schedule = schedule_for(fit, units, interval, policy)
    fleet = InService.read(fit, units, age, unit)
    if fleet.chart and np.isinf(schedule.interval) and policy is None:
        schedule = FirstFailures(np.inf)
    # Work that falls due at the horizon counts, whatever the rounding.
    simulation = Simulation(fleet, schedule, horizon * (1 + 1e-11), cover)
    check_work(fit, simulation, samples)
    notes = doubts_of_following(fit, simulation, interval)

    enough = with_enough_draws(fit, samples)
    question = Question(horizon, enough.n_draws, parts, random_seed=random_seed)
    outlooks = fleet.outlooks(fit, question if calendar else None)
    known = [one for _, one in outlooks if one is not None]
    rng = fit.rng(10) if random_seed is None else np.random.default_rng(random_seed)
    found = simulation.run(rng, enough, parts, outlooks)
    failures, planned = found.counts.sum(axis=1)
    table = fleet.table.assign(
        probability_of_failure=found.risk,
        expected_failures=found.expected,
        overdue=schedule.is_overdue(fleet.table["age"].to_numpy(), fleet.rows),
    )
    if schedule.ranks_by_risk:
        table = table.sort_values(
            ["overdue", "probability_of_failure"], ascending=False, kind="stable"
        )
    findings, of_calendar = on_calendar(fit, known, float(failures.mean()), is_wanted=calendar)
    return Forecast(
        horizon,
        service_level,
        enough.labelled(failures, "failures"),
        enough.labelled(planned, "planned_replacements"),
        table,
        serious_first([*notes, *of_calendar]),
        _demand_by_group(fit, fleet, found.demand),
        None if split is None else by_period(found.counts, horizon, fleet.calendar),
        "moving" if any(one.is_moving for one in known) else "steady" if known else "unknown",
        (*_on_cover(simulation), *findings),
    )


def doubts_of_following(
    fit: Fit, simulation: Simulation, interval: float | Plan | None
) -> list[Doubt]:
    """Those of the fit, the units and the plan, which reach whatever rests on the simulation."""
    fleet, schedule = simulation.fleet, simulation.schedule
    return [
        *schedule.check_units(fleet.table, fleet.rows),
        *fleet.doubts,
        *doubts(fit, fleet.rows),
        *(_of_plan(interval, fit, fleet) if isinstance(interval, Plan) else []),
        *_unseen_ages(fit, simulation),
        *(_on_routine(fit, fleet) if interval is None else []),
        *_on_returns_past(fit, simulation.cover),
        *(fit.doubts_of_renewal() if np.isfinite(schedule.interval) else []),
    ]


def _demand_by_group(fit: Fit, fleet: InService, demand: Array) -> pd.DataFrame | None:
    if fit.group_column is None:
        return None
    groups = np.unique(fleet.rows.group)
    names = [fit.group_names[one] if one >= 0 else "a new one" for one in groups]
    return pd.DataFrame(demand.T, columns=pd.Index(names, name=fit.group_column))


def on_calendar(
    fit: Fit, known: list[Outlook], failures: float, *, is_wanted: bool
) -> tuple[list[str], list[Doubt]]:
    """What was allowed for, or else what was left out, which is a doubt where it could matter."""
    if known:
        findings = [one.finding for one in known if one.is_moving] or [known[0].finding]
        return findings, [doubt for one in known for doubt in one.record.doubts]
    if not is_wanted:
        return [f"{LEFT_OUT}, as calendar=False asks."], []
    why = "The records have too few failures or periods to show those."
    if not has_dates(fit):
        why = "Only a fit to records with dates or periods can show those."
    if failures < _MANY_FAILURES or not fit.has_records:
        return [f"{LEFT_OUT}. {why}"], []
    text = f"{LEFT_OUT}, and on a real fleet of this size it is often far too narrow. {why}"
    return [], [Doubt("calendar_unseen", text, serious=False)]


def _on_cover(simulation: Simulation) -> list[str]:
    chart, cover = simulation.fleet.chart, simulation.cover
    end = f"at an age of {figure_text(cover)}"
    if chart:
        cover = min(cover, chart.cover or np.inf)
        end = f"{figure_text(cover)} of the chart's periods after shipment"
    if cover < np.inf:
        return [f"Only failures under cover count, and it ends {end}."]
    return ["The chart shows no end of cover. If there is one, give `cover=`."] if chart else []


def _on_returns_past(fit: Fit, cover: float) -> list[Doubt]:
    """A chart that was read with no cover takes the time after it as free of failures."""
    chart = fit.records.calendar if has_dates(fit) else None
    if chart is None or not chart.is_chart:
        return []
    is_past = chart.ended - chart.born > cover
    if not is_past.any() or of_failures(fit.records).row_failures[is_past].any():
        return []
    text = (
        "The fit takes units to have run without failure after their cover ended, when none could "
        "be counted, so the forecast is too low. Give `cover=` to from_warranty, and fit again."
    )
    return [Doubt("fitted_past_cover", text)]


def _on_routine(fit: Fit, fleet: InService) -> list[Doubt]:
    if not fit.ages_seen(fleet.rows).is_cut_short:
        return []
    text = (
        "The records show planned work, but this forecast has none, so parts grow older and fail "
        "more than they have. If that work goes on, give its `interval=`; if not, give inf."
    )
    return [Doubt("no_planned_work", text, serious=False)]


def schedule_for(
    fit: Fit, units: Any, interval: float | Plan | None, policy: str | None
) -> Schedule:
    named = policy_named(policy) if policy else None
    if isinstance(interval, Plan):
        own, advice = interval.basis.policy, interval.basis.advice
        if named is None or named is type(own):
            return own.schedule(advice, fit)
        return named.schedule_at(own.schedule(advice, interval.basis.fit).interval, fit)
    if named is None:
        # A source that was given by hand may be of lives or of repairs, and the units tell which.
        are_repaired = isinstance(units, Records) and units.is_repairable and not fit.is_repairable
        named = policy_named(units.usual_policy if are_repaired else fit.usual_policy)
    is_never = interval is None or interval == np.inf
    return named.schedule_at(np.inf if is_never else check_number("interval", interval), fit)


def _of_plan(plan: Plan, fit: Fit, fleet: InService) -> list[Doubt]:
    """The plan's own warnings, and one if it was made for other groups than these units'."""
    maker = plan.basis.fit
    notes = [*plan.warnings, *plan.basis.policy.doubts_of_forecast(plan.basis.advice)]
    if fit.group_column is None or maker.group_column is None:
        return notes
    meant = {
        maker.group_names[one]
        for one in maker.rows(plan.basis.at, plan.basis.unit).group
        if one >= 0
    }
    others = sorted({fit.group_names[one] for one in fleet.rows.group if one >= 0} - meant)
    if others:
        notes.append(
            Doubt(
                "plan_of_other_group",
                f"The plan is for {plan.conditions}, yet its interval is applied to "
                f"{fit.group_column} {listing(others)} too. Forecast each {fit.group_column} with "
                "its own plan.",
            )
        )
    return notes


def _unseen_ages(fit: Fit, simulation: Simulation) -> list[Doubt]:
    fleet, schedule, notes = simulation.fleet, simulation.schedule, []
    ages, horizon = fleet.table["age"].to_numpy(), simulation.horizons.max()
    ahead = np.minimum(schedule.due(ages), simulation.horizons)
    renews = schedule.renews_at_failure or np.isfinite(schedule.oldest)
    for group in np.unique(fleet.rows.group):
        own = fleet.rows.group == group
        seen, staying = fit.ages_seen(fleet.rows.take(own)), own & (ahead > 0)
        start, stop = ages[staying], (ages + ahead)[staying]
        if renews:
            start, stop = np.r_[start, 0], np.r_[stop, min(schedule.oldest, horizon)]
        if (stop > seen.horizon).any():
            notes.append(
                Doubt(
                    "forecast_beyond_the_data",
                    "Some units will grow older than any in the data: that is an extrapolation.",
                    serious=False,
                )
            )
        if seen.rests_on_gap(start, stop).any():
            notes.append(
                Doubt(
                    "late_entry_gap",
                    f"{seen.describe_gaps(stop.max())}: the forecast for those ages is an "
                    "extrapolation.",
                )
            )
    return notes
