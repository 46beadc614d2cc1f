"""Which of the units in service to replace in this shutdown."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.display import NotedTable, noted
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, listing
from bayesmaint.checks.doubts import doubts
from bayesmaint.decisions.budget import within_budget
from bayesmaint.decisions.in_service import InService
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.plan_figures import units_of
from bayesmaint.decisions.problem import Problem
from bayesmaint.decisions.terms import TITLES, Terms
from bayesmaint.decisions.waiting import Stakes
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.design import as_conditions
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.names import fold

# A large fleet is judged on fewer draws: so many for all its units, and for all its conditions.
_UNIT_DRAWS, _CONDITION_DRAWS, _FEWEST_DRAWS = 2_000_000, 100_000, 200


def worklist(
    plan: Plan,
    units: Any,
    *,
    next_chance: float,
    budget: float | None = None,
    age: str = "age",
    unit: str | None = None,
) -> NotedTable:
    """The units in service, ranked by what replacing each now saves against waiting.

    With P the probability of failure before the next chance, D the service until then and g the
    plan's cost per unit time, the `saving` is the mean over draws of (failure_cost -
    planned_cost) P - g D. It is for one unit of a row's `count`. A unit is `overdue` at or past
    the plan's interval or threshold, and `over_limit` if waiting would take it past the plan's
    `max_risk` and a new unit would be safer, or if its wear is past the limit.
    `replace_now` marks those over the limit, then those that save, as far as the budget goes.
    The table's `notes` have the advice and every doubt.

    Parameters
    ----------
    plan
        From `age_replacement`, `minimal_repair` or `condition_based`, with no horizon.
    units
        As for `forecast`. Covariates that the units lack are taken from the plan.
    next_chance
        The time until the next shutdown, in the data's unit.
    budget
        The most to spend now on planned replacements, at the plan's `planned_cost` each.
    age, unit
        The table's column of ages, and one of labels that the units had in the fitted data.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = bm.age_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5)
    >>> found = worklist(plan, [100, 900, 600], next_chance=200, budget=1)
    >>> found["age"].tolist(), found["replace_now"].tolist()
    ([900.0, 600.0, 100.0], [True, False, False])
    """
    if not isinstance(plan, Plan):
        raise TypeError(f"worklist takes what a policy returned, not a {type(plan).__name__}.")
    next_chance, budget = check_shutdown(plan.basis.terms, next_chance, budget)
    table, warnings = judged(plan, units, next_chance, age, unit)
    table = within_budget(table, budget)
    warnings += left_over_limit(table)
    notes = describe_work(table, units_of(plan), budget, of_time=plan.criterion == "availability")
    wait = f"The time to the next chance is {units_of(plan).time(next_chance)}."
    return noted(table, *notes, wait, *(f"Warning: {one}" for one in warnings))


def why_no_worklist(terms: Terms) -> str:
    if terms.policy == "overhaul":
        return "A plan of overhauls has no worklist. Its forecast ranks the units by their risk."
    if terms.policy not in ("age", "minimal_repair", "condition_based"):
        return (
            f"{TITLES[terms.policy]} treats all units alike, whatever their ages, so it has no "
            "worklist. That needs a plan of age replacement or minimal repair."
        )
    if terms.horizon is not None or terms.criterion == "one_cycle":
        what = "a `horizon=`" if terms.horizon else "the criterion 'one_cycle'"
        return f"A worklist values service at the long-run cost, so its plan cannot have {what}."
    return ""


def check_shutdown(terms: Terms, next_chance: Any, budget: Any) -> tuple[float, float | None]:
    if reason := why_no_worklist(terms):
        raise ValueError(reason)
    if budget is not None and not terms.has_costs:
        raise ValueError("A `budget=` needs a plan with a `planned_cost=` and a `failure_cost=`.")
    budget = None if budget is None else check_number("budget", budget, zero_allowed=True)
    return check_number("next_chance", next_chance), budget


def judged(
    plan: Plan, units: Any, wait: float, age: str = "age", unit: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Each row's risk and saving, and the doubts about them."""
    fit, conditions = plan.basis.fit, as_conditions(plan.basis.at)
    fleet = InService.read(fit, units, age, unit, conditions[0] if len(conditions) == 1 else {})
    fleet, warnings = _of_the_plan(plan, fleet, _part_column(units))
    ages = fleet.table["age"].to_numpy()
    new = fleet.rows.as_new()
    distinct, inverse = new.distinct()
    fit = fit.thinned(
        max(min(_UNIT_DRAWS // len(ages), _CONDITION_DRAWS // len(distinct)), _FEWEST_DRAWS)
    )
    rates, latest = _under_the_plan(plan, fit, distinct)
    found = plan.basis.outcome.inspecting
    interval = found.replacement_age if found else plan.interval
    stakes, rng = Stakes.of(Problem(fit, plan.basis.terms, distinct)), fit.rng(16)
    (risk, saving), is_safer = np.empty((2, len(ages))), np.empty(len(ages), bool)
    for is_known in (True, False):
        alike = np.flatnonzero((fleet.rows.unit >= 0) == is_known)
        for rows in (alike[part] for part in chunks(len(alike), fit.n_draws, 50_000)):
            curves, rate, now = fleet.curves(fit, rows, rng), rates[:, inverse[rows]], ages[rows]
            if (now >= curves.end).any():
                raise DataError(f"No unit reaches age {now.max():g}: lives end at {curves.end:g}.")
            risk[rows] = curves.probability_between(now, now + wait).mean(axis=0)
            saving[rows] = stakes.savings(curves, now, rate, wait)
            fresh = fit.curves(new.take(rows))
            is_safer[rows] = fresh.failure_probability(0 * now + wait).mean(axis=0) < risk[rows]
            if wait > interval:
                saving[rows] -= stakes.excess_of_new(curves, fresh, now, rate, wait, interval)
            if np.isinf(interval) and not plan.inspecting:
                forever = stakes.against_never(curves, fresh, now, rate)
                saving[rows] = np.where(
                    saving[rows] > 0, np.fmin(saving[rows], forever), saving[rows]
                )
    # A failure that has happened cannot be saved.
    averted = stakes.prices.failure - stakes.prices.planned
    saving = np.where(fleet.has_failed, np.maximum(saving - averted, 0) * stakes.is_hidden, saving)
    table = fleet.table.assign(
        probability_of_failure=risk,
        saving=saving,
        cost=plan.planned_cost,
        overdue=fleet.past_threshold(plan) if plan.inspecting else ages >= interval,
        over_limit=(ages + wait > latest[inverse]) & (ages > 0) & is_safer | fleet.has_failed,
    )
    warnings += [*plan.warnings, *fleet.doubts, *doubts(plan.basis.fit, fleet.rows)]
    warnings += _too_late(plan, wait) + _unseen_ages(fit, fleet, wait)
    return table, list(dict.fromkeys(warnings))


def _part_column(units: Any) -> Any:
    if isinstance(units, MaintenanceLog):
        return units.history.names["part"]
    return getattr(units, "part_column", None) if not isinstance(units, pd.DataFrame) else None


def _of_the_plan(plan: Plan, fleet: InService, part: Any) -> tuple[InService, list[str]]:
    """Without the units of other groups or parts, which have their own costs and intervals."""
    fit, notes = plan.basis.fit, []
    planned = fit.rows(plan.basis.at, plan.basis.unit)
    is_other = ~np.isin(fleet.rows.group, planned.group)
    for name in fit.design.levels:
        columns = fit.design.columns_of(name)
        own, known = fleet.rows.matrix[:, None, columns], planned.matrix[:, columns]
        differs = ~(own == known).all(axis=2).any(axis=1)
        if part is not None and fold(name) == fold(part):
            is_other |= differs
        elif differs.any():
            notes.append(
                f"Some units differ from the plan in {name!r}. Each has its own risk, but is "
                "judged by the plan's costs and interval, which may not suit it."
            )
    if not is_other.any():
        return fleet, notes
    if is_other.all():
        raise DataError(f"The plan is for {plan.conditions}, and none of these units is.")
    others = listing(fleet.table.index[is_other], 5)
    note = (
        f"Left out, as the plan is for {plan.conditions}: {others}. "
        "For every part at once, give plan_fleet a `next_chance=`."
    )
    warn(note)
    kept = replace(fleet, table=fleet.table[~is_other], rows=fleet.rows.take(~is_other))
    return kept, [note, *notes]


def _under_the_plan(plan: Plan, fit: Fit, rows: Rows) -> tuple[Array, Array]:
    """For a new unit under each condition: its cost in each draw, and its limit on the interval."""
    problems = (Problem(fit, plan.basis.terms, rows.take([i])) for i in range(len(rows)))
    rates, latest = zip(*((_rate(plan, one), one.latest) for one in problems), strict=True)
    if not np.isfinite(rates).all():
        raise ValueError("Under some units' conditions, never replacing costs without limit.")
    return np.column_stack(rates), np.array(latest)


def _rate(plan: Plan, problem: Problem) -> Array:
    if (found := plan.basis.outcome.inspecting) and not plan.inspecting:
        return problem.by_age.at(found.replacement_age)[0]
    return problem.objective.at(plan.interval)[0]


def _too_late(plan: Plan, wait: float) -> list[str]:
    if plan.basis.terms.is_on_condition:
        return [
            "The next chance is further off than the plan's next inspection. The savings take it "
            "that no unit can be replaced before then, unless it fails."
        ] * bool(plan.inspecting and wait > plan.interval)
    if wait <= plan.interval:
        return []
    limit = ", and past its limit on risk" * (wait > (plan.latest_interval or np.inf))
    return [
        f"Even a unit that is new now will be past the plan's interval by the next chance{limit}. "
        "The savings allow for that, but the plan's cost needs more frequent chances."
    ]


def _unseen_ages(fit: Fit, fleet: InService, wait: float) -> list[str]:
    ages, seen = fleet.table["age"].to_numpy(), fit.ages_seen(fleet.rows)
    is_unseen = (ages + wait > seen.horizon) | seen.rests_on_gap(ages, ages + wait)
    if not is_unseen.any():
        return []
    return [
        f"The risk of unit {listing(fleet.table.index[is_unseen], 5)} is an extrapolation to ages "
        "that no unit in the data has shown."
    ]


def left_over_limit(table: pd.DataFrame) -> list[str]:
    left = table[table["over_limit"] & ~table["replace_now"]]
    if left.empty:
        return []
    return [
        f"The budget leaves {counted(int(left['count'].sum()), 'unit')} to run past the limit: "
        f"{listing(left.index, 5)}."
    ]


def describe_work(
    table: pd.DataFrame, units: Units, budget: float | None, *, of_time: bool
) -> list[str]:
    """`of_time` if the savings are in time down, and not in money."""

    def total(rows: pd.DataFrame, name: str) -> float:
        return float(rows["count"] @ rows[name])

    def gain(rows: pd.DataFrame) -> str:
        size = abs(total(rows, "saving"))
        return f"{units.time(size)} of downtime" if of_time else units.money(size)

    going, everyone = table[table["replace_now"]], counted(int(table["count"].sum()), "unit")
    left = table[~table["replace_now"] & (table["saving"] > 0)]
    lines = [f"Of {everyone} in service, replace none now."]
    if len(going):
        spent = total(going, "cost")
        price = f", for {units.price(round(spent, 9))}" if np.isfinite(spent) else ""
        effect = "saves" if total(going, "saving") >= 0 else "keeps to the limit on risk, and costs"
        lines = [
            f"Of {everyone} in service, replace {going['count'].sum():,} now{price}. Against "
            f"waiting, that {effect} an expected {gain(going)}."
        ]
    if len(left) and budget is not None:
        lines.append(
            f"The budget of {units.price(budget)} leaves {left['count'].sum():,} that would save "
            f"{gain(left)} more."
        )
    may_wait = ~table["replace_now"] & ~table["over_limit"] & (table["saving"] <= 0)
    if waiting := int(table["count"][table["overdue"] & may_wait].sum()):
        lines.append(f"It is cheaper to leave {counted(waiting, 'overdue unit')} for now.")
    return lines
