"""Which of the units in service to replace in this shutdown."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.display import NotedTable, noted
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, listing
from bayesmaint.checks.doubts import doubts
from bayesmaint.decisions.calendar.outlook import Question
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.plans.search import latest_allowed
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.service.budget import within_budget
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.decisions.service.waiting import Stakes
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
    calendar: bool = True,
) -> NotedTable:
    """The units in service, ranked by what replacing each now saves against waiting.

    With P the probability of failure before the next chance, D the service until then and g the
    plan's cost per unit time, the `saving` is the mean over draws of (failure_cost -
    planned_cost) P - g D. It is for one unit of a row's `count`. A unit is `overdue` at or past
    the plan's interval or threshold, and `over_limit` if waiting would take it past the plan's
    `max_risk` and a new unit would be safer, or past the step that `max_step` allows, or if its
    wear is past the limit.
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
    calendar
        As for `forecast`: the risks allow for a season or a drift until the next chance.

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
    next_chance, budget = check_shutdown(plan.basis.policy, next_chance, budget)
    table, warnings = judged(plan, units, next_chance, age, unit, calendar=calendar)
    table = within_budget(table, budget)
    warnings += left_over_limit(table)
    words = plan.basis.advice.units
    notes = describe_work(table, words, budget, of_time=plan.basis.policy.minimises_downtime)
    wait = f"The time to the next chance is {words.time(next_chance)}."
    return noted(table, *notes, wait, doubts=warnings)


def check_shutdown(
    policy: Policy[Any], next_chance: Any, budget: Any
) -> tuple[float, float | None]:
    if reason := policy.why_no_worklist():
        raise DataError(reason)
    if budget is not None and not policy.has_costs:
        raise DataError("A `budget=` needs a plan with a `planned_cost=` and a `failure_cost=`.")
    budget = None if budget is None else check_number("budget", budget, zero_allowed=True)
    return check_number("next_chance", next_chance), budget


def judged(
    plan: Plan,
    units: Any,
    wait: float,
    age: str = "age",
    unit: str | None = None,
    *,
    calendar: bool,
) -> tuple[pd.DataFrame, list[Doubt]]:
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
    outlooks = fleet.outlooks(plan.basis.fit, Question(wait, fit.n_draws) if calendar else None)
    rates, latest = _under_the_plan(plan, fit, distinct)
    policy, advice = plan.basis.policy, plan.basis.advice
    rule, has_failed = policy.work_rule(advice), fleet.rows.worn_within(0)
    stakes, rng = Stakes.of(Problem(fit, policy, distinct), rule), fit.rng(16)
    (risk, saving), is_safer = np.empty((2, len(ages))), np.empty(len(ages), bool)
    for (some, outlook), is_known in product(outlooks, (True, False)):
        alike = np.flatnonzero(some & ((fleet.rows.unit >= 0) == is_known))
        for rows in (alike[part] for part in chunks(len(alike), fit.n_draws, 50_000)):
            curves, rate, now = fleet.curves(fit, rows, rng), rates[:, inverse[rows]], ages[rows]
            if (now >= curves.end).any():
                raise DataError(f"No unit reaches age {now.max():g}: lives end at {curves.end:g}.")
            fresh = fit.curves(new.take(rows))
            ahead = curves, fresh
            saving[rows] = stakes.of_waiting(curves, fresh, now, rate, wait, rule.age)
            if outlook is not None:
                ratio = outlook.ratios.mean(axis=1, keepdims=True)
                own = ratio * fleet.of_shipments(outlook, rows, now + wait / 2)
                ahead = curves.scaled(own), fresh.scaled(ratio)
                saving[rows] += stakes.change((curves, fresh), ahead, now, rate, wait)
            risk[rows] = ahead[0].probability_between(now, now + wait).mean(axis=0)
            is_safer[rows] = ahead[1].failure_probability(0 * now + wait).mean(axis=0) < risk[rows]
            if rule.replaces_nothing:
                forever = stakes.against_never(curves, fresh, now, rate)
                saving[rows] = np.where(
                    saving[rows] > 0, np.fmin(saving[rows], forever), saving[rows]
                )
    # A failure that has happened cannot be saved.
    averted = stakes.prices.failure - stakes.prices.planned
    saving = np.where(has_failed, np.maximum(saving - averted, 0) * stakes.is_hidden, saving)
    # Beyond a step, a unit's low risk is only the model's guess. If even a new unit would go beyond
    # it, replacing cannot help.
    furthest = plan.basis.furthest_step if plan.is_step or fit.expects_unseen_wear else np.inf
    oversteps = (ages + wait > furthest) & (wait <= furthest)
    table = fleet.table.assign(
        probability_of_failure=risk,
        saving=saving,
        cost=plan.planned_cost,
        overdue=policy.schedule(advice, fit).is_overdue(ages, fleet.rows),
        over_limit=(ages + wait > latest[inverse]) & (ages > 0) & is_safer | has_failed | oversteps,
    )
    warnings += [*plan.warnings, *fleet.doubts, *doubts(plan.basis.fit, fleet.rows)]
    warnings += [doubt for _, one in outlooks if one for doubt in one.record.doubts]
    warnings += policy.doubts_of_wait(advice, wait, plan.latest_interval or np.inf)
    # Such a model allows for the unseen ages within a step, and the worklist keeps to that.
    is_allowed_for = fit.expects_unseen_wear and wait <= furthest < np.inf
    if not is_allowed_for or len(plan.basis.ages_seen.gaps):
        warnings += _unseen_ages(fit, fleet, wait, serious=wait > furthest)
    return table, list(serious_first(warnings))


def _part_column(units: Any) -> Any:
    if isinstance(units, MaintenanceLog):
        return units.history.names["part"]
    return getattr(units, "part_column", None) if not isinstance(units, pd.DataFrame) else None


def _of_the_plan(plan: Plan, fleet: InService, part: Any) -> tuple[InService, list[Doubt]]:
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
                Doubt(
                    "unlike_conditions",
                    f"Some units differ from the plan in {name!r}. Each has its own risk, but is "
                    "judged by the plan's costs and interval, which may not suit it.",
                )
            )
    if not is_other.any():
        return fleet, notes
    if is_other.all():
        raise DataError(f"The plan is for {plan.conditions}, and none of these units is.")
    others = listing(fleet.table.index[is_other], 5)
    note = Doubt(
        "other_parts_left_out",
        f"Left out, as the plan is for {plan.conditions}: {others}. "
        "For every part at once, give plan_fleet a `next_chance=`.",
        serious=False,
    )
    warn(note)
    return fleet.take(~is_other), [note, *notes]


def _under_the_plan(plan: Plan, fit: Fit, rows: Rows) -> tuple[Array, Array]:
    """For a new unit under each condition: its cost in each draw, and its limit on the interval."""
    policy, rates, latest = plan.basis.policy, [], []
    for row in range(len(rows)):
        costs = policy.costs(Problem(fit, policy, rows.take([row])))
        rates.append(policy.rate_under(plan.basis.advice, costs))
        latest.append(latest_allowed(policy.limit, costs))
    if not np.isfinite(rates).all():
        raise DataError("Under some units' conditions, never replacing costs without limit.")
    return np.column_stack(rates), np.array(latest)


def _unseen_ages(fit: Fit, fleet: InService, wait: float, *, serious: bool) -> list[Doubt]:
    ages, seen = fleet.table["age"].to_numpy(), fit.ages_seen(fleet.rows)
    is_unseen = (ages + wait > seen.horizon) | seen.rests_on_gap(ages, ages + wait)
    if not is_unseen.any():
        return []
    return [
        Doubt(
            "forecast_beyond_the_data",
            f"The risk of unit {listing(fleet.table.index[is_unseen], 5)} is an extrapolation to "
            "ages that no unit in the data has shown.",
            serious=serious,
        )
    ]


def left_over_limit(table: pd.DataFrame) -> list[Doubt]:
    left = table[table["over_limit"] & ~table["replace_now"]]
    if left.empty:
        return []
    return [
        Doubt(
            "over_the_limit",
            f"The budget leaves {counted(int(left['count'].sum()), 'unit')} to run past the limit: "
            f"{listing(left.index, 5)}.",
        )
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
        effect = "saves" if total(going, "saving") >= 0 else "keeps to the limit, and costs"
        lines = [
            f"Of {everyone} in service, replace {going['count'].sum():,} now{price}. Against "
            f"waiting, that {effect} an expected {gain(going)}."
        ]
    if forced := int(going["count"][going["over_limit"] & (going["saving"] < 0)].sum()):
        lines.append(
            f"That includes {forced:,} at a loss, which waiting would take over the limit: past "
            "the risk allowed, or the ages that the data support."
        )
    if len(left) and budget is not None:
        lines.append(
            f"The budget of {units.price(budget)} leaves {left['count'].sum():,} that would save "
            f"{gain(left)} more."
        )
    may_wait = ~table["replace_now"] & ~table["over_limit"] & (table["saving"] <= 0)
    if waiting := int(table["count"][table["overdue"] & may_wait].sum()):
        lines.append(f"It is cheaper to leave {counted(waiting, 'overdue unit')} for now.")
    return lines
