"""What the units now in service will need over a horizon."""

from typing import Any

import numpy as np

from bayesmaint.base.arguments import check_choice, check_number, check_probability
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.checks.doubts import doubts
from bayesmaint.decisions.forecast_result import Forecast
from bayesmaint.decisions.in_service import InService
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.problem import check_policy
from bayesmaint.decisions.simulation import MOST_CYCLES, TOO_MANY, Schedule, simulate
from bayesmaint.decisions.terms import REPAIRING, REPLACEMENTS
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_as, read_fit
from bayesmaint.fits.wear import WearFit
from bayesmaint.records.counts import FailureCounts

_NO_REPAIRS = "Each unit is taken to have had no repair so far."
_SAMPLES = 4000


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

    Examples
    --------
    >>> import bayesmaint as bm
    >>> found = forecast(bm.weibull(2.5, 1000), [100, 900, 500], horizon=100)
    >>> found.units["age"].tolist()
    [900.0, 500.0, 100.0]
    """
    fit, horizon = read_fit(source), check_number("horizon", horizon)
    service_level = check_probability("service_level", service_level)
    plan = interval if isinstance(interval, Plan) else None
    if isinstance(interval, Plan):
        own_policy, interval = _as_replacements(interval)
        policy = policy or own_policy
    interval = (
        np.inf if interval is None or interval == np.inf else check_number("interval", interval)
    )
    repaired = fit.is_repairable or isinstance(units, FailureCounts)
    policy = policy or (fit.repair_policy if repaired else "age")
    inspected = plan if plan and plan.inspecting and policy == plan.policy else None
    check_choice("policy", policy, (*REPLACEMENTS, *[policy] * bool(inspected)))
    check_policy(fit, policy)
    terms = plan.basis.terms if plan and policy == "overhaul" and not fit.is_repairable else None
    if policy == "overhaul" and not fit.is_repairable and (not terms or terms.age_left is None):
        raise ValueError("For overhauls of this source, pass a plan that has an `age_left=`.")
    if horizon > MOST_CYCLES * interval:
        raise ValueError(TOO_MANY)
    fleet = InService.read(fit, units, age, unit)
    if inspected:
        _check_inspected(fit, inspected, fleet)
    # Work that falls due at the horizon counts, whatever the rounding.
    until = horizon * (1 + 1e-11)
    schedule = Schedule(policy, np.inf if inspected else interval, until, terms, inspected)
    ages = fleet.table["age"].to_numpy()
    notes = [
        *_overdue(fleet, schedule),
        *fleet.doubts,
        *doubts(fit, fleet.rows),
        *(_of_plan(plan, fit, fleet) if plan else []),
        *_unseen_ages(fit, fleet, schedule),
        *(fit.doubts_of_renewal() if np.isfinite(interval) else []),
        *([_NO_REPAIRS] if terms and ages.any() else []),
    ]

    fit = _with_enough_draws(fit)
    rng = fit.rng(10) if random_seed is None else np.random.default_rng(random_seed)
    totals, demand, by_row = simulate(rng, fit, fleet, schedule)
    table = fleet.table.assign(
        probability_of_failure=by_row[0] / fleet.table["count"],
        expected_failures=by_row[1],
        overdue=fleet.past_threshold(inspected) if inspected else ages >= interval,
    )
    return Forecast(
        horizon,
        service_level,
        fit.labelled(totals[0], "failures"),
        fit.labelled(totals[1], "planned_replacements"),
        table
        if inspected
        else table.sort_values(
            ["overdue", "probability_of_failure"], ascending=False, kind="stable"
        ),
        tuple(dict.fromkeys(notes)),
        demand,
    )


def _as_replacements(plan: Plan) -> tuple[str, float]:
    """The policy and the interval by which a plan uses up spares."""
    if (found := plan.basis.outcome.inspecting) and not plan.inspecting:
        return "age", found.replacement_age
    if not plan.basis.terms.is_finding:
        return plan.policy, plan.interval
    return ("block", plan.interval) if plan.basis.terms.test_renews else ("age", np.inf)


def _check_inspected(fit: Fit, plan: Plan, fleet: InService) -> None:
    if fleet.rows.state is None and fleet.table["age"].any():
        raise DataError("A forecast of inspections starts from the units' Readings. Pass those.")
    own, planned = (read_as(one, WearFit).gauge for one in (fit, plan.basis.fit))
    if (own.limit, own.sign) != (planned.limit, planned.sign):
        raise ValueError("The plan was made for another limit than this fit's.")


def _of_plan(plan: Plan, fit: Fit, fleet: InService) -> list[str]:
    """The plan's own warnings, and one if it was made for other groups than these units'."""
    notes, maker = list(plan.warnings), plan.basis.fit
    is_hidden = plan.basis.terms.is_on_condition and plan.basis.terms.downtime_cost
    if plan.basis.terms.is_finding or (is_hidden and not plan.inspecting):
        notes.append(
            "The forecast takes every unit to be working now, and each failure to be found at once."
        )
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
            f"The plan is for {plan.conditions}, yet its interval is applied to {fit.group_column} "
            f"{listing(others)} too. Forecast each {fit.group_column} with its own plan."
        )
    return notes


def _overdue(fleet: InService, schedule: Schedule) -> list[str]:
    late = fleet.table[fleet.table["age"] >= schedule.interval]
    if late.empty:
        return []
    handling = "The forecast replaces them at once."
    if schedule.policy == "block":
        handling = "The forecast leaves them until the next block, one interval from now."
    return [
        f"{counted(int(late['count'].sum()), 'unit')} overdue, at or past the interval of "
        f"{figure_text(schedule.interval)}: {listing(late.sort_values('age').index[::-1])}. "
        + handling
    ]


def _unseen_ages(fit: Fit, fleet: InService, schedule: Schedule) -> list[str]:
    ages, notes = fleet.table["age"].to_numpy(), []
    ahead = np.minimum(schedule.due(ages), schedule.horizon)
    renews = schedule.policy not in REPAIRING or np.isfinite(schedule.interval)
    for group in np.unique(fleet.rows.group):
        own = fleet.rows.group == group
        seen, staying = fit.ages_seen(fleet.rows.take(own)), own & (ahead > 0)
        start, stop = ages[staying], (ages + ahead)[staying]
        if renews:
            start, stop = np.r_[start, 0], np.r_[stop, min(schedule.interval, schedule.horizon)]
        if (stop > seen.horizon).any():
            notes.append(
                "Some units will grow older than any in the data: that is an extrapolation."
            )
        if seen.rests_on_gap(start, stop).any():
            notes.append(
                f"{seen.describe_gaps(stop.max())}: the forecast for those ages is an "
                "extrapolation."
            )
    return notes


def _with_enough_draws(fit: Fit) -> Fit:
    if fit.n_draws >= _SAMPLES:
        return fit
    repeated = np.repeat(np.arange(fit.posterior.sizes["draw"]), -(-_SAMPLES // fit.n_draws))
    return fit.with_posterior(
        fit.posterior.isel(draw=repeated).assign_coords(draw=np.arange(len(repeated)))
    )
