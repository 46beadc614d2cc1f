"""Which of the units in service to replace in this shutdown."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_number, check_whole
from bayesmaint.base.display import NotedTable, noted
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, listing
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.decisions.service.budget import within_budget
from bayesmaint.decisions.service.judging import Ahead, Asked, judged
from bayesmaint.decisions.service.programme.making import Programme, make_programme
from bayesmaint.decisions.service.programme.text import describe_programme

_MOST_CHANCES = 100


def worklist(
    plan: Plan,
    units: Any,
    *,
    next_chance: float,
    budget: float | None = None,
    age: str = "age",
    unit: str | None = None,
    calendar: bool = True,
    planned_cost: str | None = None,
    failure_cost: str | None = None,
    chances: int | None = None,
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

    With `chances`, it is a renewal programme: each unit goes at the `chance`, from 0 for now or
    blank for later, that makes the `present_cost` of them all least within the budget. `by_chance`
    has each chance's spend and the failures until the next, and `compared` the present cost of
    other programmes.

    Parameters
    ----------
    plan
        From `age_replacement`, `minimal_repair` or `condition_based`, with no horizon.
    units
        As for `forecast`. Covariates that the units lack are taken from the plan.
    next_chance
        The time until the next shutdown, in the data's unit.
    budget
        The most to spend on planned replacements, now or at each of the `chances`.
    age, unit
        The table's column of ages, and one of labels that the units had in the fitted data.
    calendar
        As for `forecast`: the risks allow for a season or a drift until the next chance.
    planned_cost, failure_cost
        Columns of the units, with each one's own cost in place of the plan's.
    chances
        How many shutdowns or years to plan ahead, each `next_chance` after the one before.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = bm.age_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5)
    >>> found = worklist(plan, [100, 900, 600], next_chance=200, budget=1)
    >>> found["age"].tolist(), found["replace_now"].tolist()
    ([900.0, 600.0, 100.0], [True, False, False])
    >>> found = worklist(plan, [100, 900, 600], next_chance=100, budget=1, chances=3)
    >>> found["chance"].tolist()
    [0, 1, <NA>]
    """
    if not isinstance(plan, Plan):
        raise TypeError(f"worklist takes what a policy returned, not a {type(plan).__name__}.")
    policy, words = plan.basis.policy, plan.basis.advice.units
    next_chance, budget = check_shutdown(policy, next_chance, budget)
    asked = Asked(
        wait=next_chance,
        calendar=calendar,
        age=age,
        unit=unit,
        costs={"planned_cost": planned_cost, "failure_cost": failure_cost},
        chances=check_chances(policy, chances),
    )
    table, warnings, ahead = judged(plan, units, asked)
    work = chosen(table, [ahead] if ahead else [], policy, words, asked, budget)
    wait = "" if ahead else f"The time to the next chance is {words.time(next_chance)}."
    found = noted(work.table, *work.lines, wait, doubts=[*warnings, *work.doubts])
    return found if work.programme is None else Worklist.of(found, work.programme)


class Work(NamedTuple):
    table: pd.DataFrame
    lines: list[str]
    doubts: list[Doubt]
    programme: Programme | None


def chosen(
    table: pd.DataFrame,
    parts: list[Ahead],
    policy: Policy[Any],
    words: Units,
    asked: Asked,
    budget: float | None,
) -> Work:
    """The units that go, of one plan or of a whole plant. With `parts`, it is a programme."""
    too_little = [] if budget is None else _beyond_the_budget(table, words, budget)
    if not parts:
        table = within_budget(table, budget)
        lines = describe_work(table, words, budget, of_time=policy.minimises_downtime)
        return Work(table, lines + too_little, left_over_limit(table), None)
    terms = {"is_discounted": policy.discount_rate > 0, "calendar": asked.calendar}
    made = make_programme(table, parts, asked.wait, budget, **terms)
    lines = describe_programme(made, words, asked.wait) + too_little
    return Work(made.table, lines, made.doubts + left_over_limit(made.table), made)


def _beyond_the_budget(table: pd.DataFrame, words: Units, budget: float) -> list[str]:
    is_dearer = table["cost"] > budget * (1 + 1e-9)
    if is_dearer.all():
        return [
            f"The budget of {words.price(budget)} buys no replacement: the cheapest costs "
            f"{words.price(table['cost'].min())}."
        ]
    left = table[is_dearer & (table["saving"] > 0)]
    if left.empty:
        return []
    names = listing(left.get("unit", left.index), 5)
    return [f"Worth replacing, but each dearer than the whole budget: {names}."]


class Worklist(NotedTable):
    """One that is a programme."""

    _metadata = [*NotedTable._metadata, "by_chance", "present_cost", "compared"]  # noqa: SLF001
    by_chance: pd.DataFrame
    present_cost: float
    compared: pd.Series

    @classmethod
    def of(cls, table: NotedTable, programme: Programme) -> Self:
        found = cls(table)
        found.notes, found.sentences, found.warnings = table.notes, table.sentences, table.warnings
        found.by_chance, found.compared = programme.by_chance, programme.present_costs
        found.present_cost = programme.present_cost
        return found


def check_chances(policy: Policy[Any], chances: Any) -> int | None:
    if chances is None:
        return None
    if not isinstance(policy, Replacement) or policy.minimises_downtime:
        raise DataError(
            "`chances=` needs a plan of least cost, by age replacement or minimal repair."
        )
    if (count := check_whole("chances", chances, 1)) > _MOST_CHANCES:
        raise DataError(f"`chances=` can be {_MOST_CHANCES} at most; got {count:,}.")
    return count


def check_shutdown(
    policy: Policy[Any], next_chance: Any, budget: Any
) -> tuple[float, float | None]:
    if reason := policy.why_no_worklist():
        raise DataError(reason)
    if budget is not None and not policy.has_costs:
        raise DataError("A `budget=` needs a plan with a `planned_cost=` and a `failure_cost=`.")
    budget = None if budget is None else check_number("budget", budget, zero_allowed=True)
    return check_number("next_chance", next_chance), budget


def left_over_limit(table: pd.DataFrame) -> list[Doubt]:
    left = table[table["over_limit"] & ~table["replace_now"]]
    if left.empty:
        return []
    return [
        Doubt(
            "over_the_limit",
            f"The budget leaves {counted(int(left['count'].sum()), 'unit')} to run past the limit: "
            f"{listing(left.get('unit', left.index), 5)}.",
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
