"""Each unit in service: its risk, and what replacing it saves or costs at each chance."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.doubts import doubts
from bayesmaint.decisions.calendar.outlook import Question
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.plans.search import NEAR
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.decisions.service.own_costs import OwnCosts, Rates, advice_for, doubts_of_unused
from bayesmaint.decisions.service.waiting import Stakes
from bayesmaint.fits.fit import Fit
from bayesmaint.records.design import as_conditions
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.names import fold

# A large fleet is judged on fewer draws: so many for all its units, and for all its conditions.
_UNIT_DRAWS, _CONDITION_DRAWS, _FEWEST_DRAWS = 2_000_000, 100_000, 200


@dataclass(frozen=True, kw_only=True)
class Asked:
    """As for `worklist`."""

    wait: float
    calendar: bool
    age: str = "age"
    unit: str | None = None
    costs: Mapping[str, Any]  # the columns of any of `COSTS`
    chances: int | None = None


class Ahead(NamedTuple):
    """What a programme needs of one plan's units. The last of the options is "later"."""

    costs: Array  # (rows, chances + 1): the present cost of each option
    lateness: Array  # the same, of the waits by which it passes a limit
    fit: Fit
    fleet: InService
    schedule: Schedule


class Judged(NamedTuple):
    table: pd.DataFrame
    doubts: list[Doubt]
    ahead: Ahead | None


def judged(plan: Plan, units: Any, asked: Asked) -> Judged:
    fit, wait, conditions = plan.basis.fit, asked.wait, as_conditions(plan.basis.at)
    usual = conditions[0] if len(conditions) == 1 else {}
    fleet = InService.read(fit, units, asked.age, asked.unit, usual)
    fleet, warnings = _of_the_plan(plan, fleet, _part_column(units))
    costs, ages = OwnCosts.of(plan, fleet, asked.costs), fleet.table["age"].to_numpy()
    policy, advice = plan.basis.policy, plan.basis.advice
    # Beyond a step, a unit's low risk is only the model's guess. If even a new unit would go beyond
    # it, replacing cannot help.
    furthest = plan.basis.furthest_step if plan.is_step or fit.expects_unseen_wear else np.inf
    found = _weighed(plan, fleet, costs, asked, furthest if wait <= furthest else np.inf)
    schedule = policy.schedule(advice, fit)
    is_overdue = schedule.is_overdue(ages, fleet.rows)
    if costs.are_own and isinstance(policy, Replacement):
        is_overdue = ages >= found.interval
    table = fleet.table.assign(
        probability_of_failure=found.risk,
        saving=found.saving,
        cost=costs.planned,
        **({"failure_cost": costs.failure} if costs.are_own else {}),
        overdue=is_overdue,
        over_limit=wait > found.room,
    )
    warnings += [*plan.warnings, *fleet.doubts, *doubts(fit, fleet.rows), *found.doubts]
    warnings += doubts_of_unused(fleet, asked.costs)
    warnings += policy.doubts_of_wait(advice, wait, plan.latest_interval or np.inf)
    if asked.chances is not None:
        times = wait * np.arange(asked.chances + 1)
        lateness = np.cumsum((times > found.room[:, None]) & (times > 0), axis=1)
        ahead = Ahead(found.options, lateness, fit, fleet, schedule)
        return Judged(table, list(serious_first(warnings)), ahead)
    # Such a model allows for the unseen ages within a step, and the worklist keeps to that.
    is_allowed_for = fit.expects_unseen_wear and wait <= furthest < np.inf
    if not is_allowed_for or len(plan.basis.ages_seen.gaps):
        warnings += unseen_ages(fit, fleet, wait, serious=wait > furthest)
    return Judged(table, list(serious_first(warnings)), None)


class _Weighed(NamedTuple):
    """For each row."""

    risk: Array
    saving: Array
    interval: Array  # at which its own costs would have it go
    room: Array  # the time for which the limits let it run on
    options: Array
    doubts: list[Doubt]


def _weighed(
    plan: Plan, fleet: InService, costs: OwnCosts, asked: Asked, furthest: float
) -> _Weighed:
    ages, wait, new = fleet.table["age"].to_numpy(), asked.wait, fleet.rows.as_new()
    distinct, inverse = new.distinct()
    most = min(_UNIT_DRAWS // len(ages), _CONDITION_DRAWS // len(distinct))
    fit, policy = plan.basis.fit.thinned(max(most, _FEWEST_DRAWS)), plan.basis.policy
    outlooks = fleet.outlooks(
        plan.basis.fit, Question(wait, fit.n_draws) if asked.calendar else None
    )
    advice = advice_for(plan, costs)
    rates = Rates.of(plan, fit, distinct, advice, are_own=costs.are_own)
    rules, has_failed = [policy.work_rule(one) for one in advice], fleet.rows.worn_within(0)
    best_ages = np.array([one.age for one in rules])
    replaces_nothing = np.array([one.replaces_nothing for one in rules])
    usual, rng = Stakes.of(Problem(fit, policy, distinct), rules[0]), fit.rng(16)
    risk, saving, interval, room = np.empty((4, len(ages)))
    options = np.empty((len(ages), 0 if asked.chances is None else asked.chances + 1))
    for (some, outlook), is_known in product(outlooks, (True, False)):
        alike = np.flatnonzero(some & ((fleet.rows.unit >= 0) == is_known))
        for rows in (alike[part] for part in chunks(len(alike), fit.n_draws, 50_000)):
            curves, fresh, now = (
                fleet.curves(fit, rows, rng),
                fit.curves(new.take(rows)),
                ages[rows],
            )
            if (now >= curves.end).any():
                raise DataError(f"No unit reaches age {now.max():g}: lives end at {curves.end:g}.")
            prices = costs.planned[rows], costs.failure[rows]
            stakes = usual.priced(*prices) if costs.are_own else usual
            rate, choice = rates.best(inverse[rows], *prices)
            interval[rows], ahead, change = best_ages[choice], (curves, fresh), np.zeros(len(rows))
            if outlook is not None:
                ratio = outlook.ratios.mean(axis=1, keepdims=True)
                own = ratio * fleet.of_shipments(outlook, rows, now + wait / 2)
                ahead = curves.scaled(own), fresh.scaled(ratio)
                change = stakes.change((curves, fresh), ahead, now, rate, wait)
            gain = stakes.of_waiting(curves, fresh, now, rate, wait, interval[rows]) + change
            never = np.full(len(rows), np.inf)
            if replaces_nothing[choice].any():
                forever = stakes.against_never(curves, fresh, now, rate)
                never = np.where(replaces_nothing[choice], forever, never)
                gain = np.where(gain > 0, np.fmin(gain, never), gain)
            if plan.basis.advice.forgoes_gain and np.isfinite(plan.best_interval):
                # The plan keeps today's interval, so no unit goes early for next to nothing.
                is_slight = gain <= NEAR * rate.mean(axis=0) * plan.best_interval
                gain = np.where(is_slight & (now + wait <= interval[rows]), np.fmin(gain, 0), gain)
            # A failure that has happened cannot be saved.
            averted = stakes.prices.failure - stakes.prices.planned
            of_failed = np.maximum(gain - averted, 0) * stakes.is_hidden
            saving[rows] = np.where(has_failed[rows], of_failed, gain)
            risk[rows] = ahead[0].probability_between(now, now + wait).mean(axis=0)
            is_safer = ahead[1].failure_probability(0 * now + wait).mean(axis=0) < risk[rows]
            latest = np.where(is_safer & (now > 0), rates.latest[inverse[rows]], np.inf)
            room[rows] = np.where(has_failed[rows], 0, np.minimum(latest, furthest) - now)
            if asked.chances is not None:
                times = wait * np.arange(asked.chances + 1)
                each = stakes.at_chances(curves, now, rate, times, interval[rows], room[rows])
                each[-1] = np.fmin(
                    each[-1], np.where(np.isinf(room[rows]), each[0] + never, np.inf)
                )
                each[0] += stakes.excess_of_new(curves, fresh, now, rate, wait, interval[rows])
                each[1:] += change
                options[rows] = each.T
    of_calendar = [doubt for _, one in outlooks if one for doubt in one.record.doubts]
    return _Weighed(risk, saving, interval, room, options, of_calendar)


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


def unseen_ages(fit: Fit, fleet: InService, wait: Array | float, *, serious: bool) -> list[Doubt]:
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
