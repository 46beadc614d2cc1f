"""A plan in sentences."""

import math
from collections.abc import Callable

import numpy as np

from bayesmaint.base.wording import counted, figure_text, percent_text
from bayesmaint.decisions import condition_text
from bayesmaint.decisions.costs.finite import planned_before
from bayesmaint.decisions.outcome import CREDIBLE, DISAGREEMENT, bounds
from bayesmaint.decisions.plan_figures import PlanFigures, units_of
from bayesmaint.decisions.search import NEAR
from bayesmaint.decisions.terms import TITLES


def describe_paying(share: float) -> str:
    return f"Some interval would pay in {percent_text(share)} of the draws."


def share_text(share: float) -> str:
    """An availability or a risk, with enough places to tell it from 0 and from 1."""
    if 0 < share < 1e-6:
        return "under one in a million"
    nearest = max(min(share, 1 - share), 1e-8)
    return f"{share:.{max(math.ceil(-math.log10(nearest)) - 1, 1) if 0 < share < 1 else 0}%}"


def heading(plan: PlanFigures) -> str:
    terms, units = plan.basis.terms, units_of(plan)
    given = []
    if terms.has_costs:
        failure = units.price(terms.dearest_failure)
        if isinstance(plan.failure_cost, dict):
            each = (f"{units.price(cost)} for {mode}" for mode, cost in plan.failure_cost.items())
            failure = " and ".join(each)
        work = "test" if terms.is_finding else "planned"
        given += [f"{work} cost {units.price(plan.planned_cost)}", f"failure cost {failure}"]
    if terms.inspection_cost:
        given.append(f"inspection cost {units.price(terms.inspection_cost)}")
    if terms.age_left is not None:
        kind = f" (Kijima {'I' * (terms.kijima or 1)})" * (0 < terms.age_left < 1)
        given.append(
            f"repairs that are assumed to leave {100 * terms.age_left:g}% of the age{kind}"
        )
    if terms.has_downtimes:
        planned, failed = (
            units.time(one or 0) for one in (terms.planned_downtime, terms.failure_downtime)
        )
        given.append(f"downtimes of {planned} planned and {failed} at failure")
    if terms.downtime_cost:
        given.append(f"{units.price(terms.downtime_cost)} per {units.one} down")
    if terms.horizon:
        given.append(f"over {units.time(terms.horizon)} from new")
    if plan.conditions:
        given.append(f"for {plan.conditions}")
    return f"{TITLES[plan.policy]} with {', '.join(given)}"


def recommendation(plan: PlanFigures) -> str:
    terms = plan.basis.terms
    if terms.is_on_condition:
        return condition_text.recommendation(plan)
    if math.isinf(plan.interval):
        return _never(plan)
    when = plan.interval_text
    every = f"every {when}" if plan.time_unit else f"at intervals of {when}"
    each = "each unit " if plan.n_units > 1 else ""
    if terms.is_finding:
        then = "renew it each time" if terms.test_renews else "replace it if it has failed"
        return f"Test {each or 'the unit '}{every}, and {then}."
    if plan.policy == "age":
        at_age = f"{every} from new" if plan.time_unit else f"at age {when}"
        return f"Replace {each}{at_age}, or at failure if that comes first."
    whom = f"all {plan.n_units} units " if plan.n_units > 1 else ""
    between = "repair" if terms.is_repairing else "replace"
    running = " of running" if terms.has_downtimes else ""
    work = "Overhaul" if plan.policy == "overhaul" else "Replace"
    return f"{work} {whom}{every}{running}, and {between} any failure in between."


def _never(plan: PlanFigures) -> str:
    if plan.basis.terms.is_finding:
        return "No test pays at these costs, so a failed unit would stay failed."
    gain = "adds to availability" if plan.criterion == "availability" else "pays"
    gain += " before the horizon" if plan.basis.terms.horizon else ""
    if plan.policy == "overhaul":
        return f"Never overhaul: repair each failure, as no overhaul {gain}."
    if plan.policy == "minimal_repair":
        return f"Never replace: repair each failure, as no planned replacement {gain}."
    return f"Run to failure: no planned replacement {gain}."


def worth(plan: PlanFigures) -> list[str]:
    """What following the plan gains over its baseline, and how sure that is."""
    outcome = plan.basis.outcome
    if outcome.inspecting and not plan.inspecting:
        return condition_text.why_not(plan)
    if plan.interval == outcome.baseline_interval:
        return ["That is today's practice, so nothing changes."] * (
            plan.current_interval is not None
        )
    if _only_limit_counts(plan) and plan.current_interval is None:
        return []
    lines = _availability(plan) if plan.criterion == "availability" else []
    lines += [_saving(plan)] if math.isfinite(plan.saving) else []
    if plan.saving == math.inf:
        lines.append(f"The cost of {plan.baseline} grows without limit as the unit ages.")
    if _is_uncertain(plan) and outcome.objective.gain > 0:
        chance = percent_text(outcome.objective.probability_of_gain)
        lines.append(f"The probability that it beats {plan.baseline} is {chance}.")
    if plan.current_interval is not None and _may_stay(plan):
        lines.append(
            "Today's practice is within 1% of the best, so there is little need to change."
        )
    return lines


def details(plan: PlanFigures) -> list[str]:
    """Everything but the heading, the recommendation and the warnings."""
    if plan.basis.terms.is_on_condition and not plan.inspecting:
        return worth(plan)
    return [
        *_cost(plan),
        *worth(plan),
        *condition_text.details(plan),
        *(_availability(plan) if plan.criterion != "availability" else []),
        *_limit(plan),
        *_horizon(plan),
        *_leeway(plan),
        *_models(plan),
    ]


def _is_uncertain(plan: PlanFigures) -> bool:
    return plan.curve.sizes["chain"] * plan.curve.sizes["draw"] > 1


def _is_held_back(plan: PlanFigures) -> bool:
    return plan.basis.unlimited[0] > (plan.latest_interval or math.inf)


def _only_limit_counts(plan: PlanFigures) -> bool:
    """If a hidden failure costs nothing, never testing is free, and no fair comparison."""
    return plan.basis.terms.is_finding and not plan.basis.terms.downtime_cost


def _may_stay(plan: PlanFigures) -> bool:
    outcome = plan.basis.outcome
    is_allowed = outcome.baseline_interval <= (plan.latest_interval or math.inf)
    return is_allowed and outcome.objective.gain <= NEAR * outcome.objective.chosen_mean


def _spread(plan: PlanFigures, ends: tuple[float, float], text: Callable[[float], str]) -> str:
    low, high = map(text, sorted(ends))
    return f" ({CREDIBLE:.0%} interval {low} to {high})" if _is_uncertain(plan) else ""


def _baseline(plan: PlanFigures) -> str:
    today = plan.current_interval
    if today is None or math.isinf(today):
        return plan.baseline
    return f"{plan.baseline} of {units_of(plan).time(today)}"


def _cost(plan: PlanFigures) -> list[str]:
    if not plan.basis.terms.has_costs:
        return []
    units = units_of(plan)
    kind = "Expected one-cycle cost" if plan.criterion == "one_cycle" else "Expected cost"
    if plan.discount_rate:
        per = f" per {units.one}" if plan.time_unit else ""
        kind += f", discounted at {plan.discount_rate:g}{per}"
    spread = _spread(plan, plan.cost_rate_interval, units.amount)
    return [f"{kind}: {units.rate(plan.cost_rate, 4)}{spread}."]


def _saving(plan: PlanFigures) -> str:
    units, against = units_of(plan), _baseline(plan)
    low, high = plan.saving_interval
    if plan.saving < 0:
        spread = _spread(plan, (-high, -low), units.amount)
        return f"It costs {units.rate(-plan.saving)} more than {against}{spread}."
    amount = units.rate(plan.saving) + _spread(plan, (low, high), units.amount)
    share = "100%" if plan.saving_fraction == 1 else percent_text(plan.saving_fraction)
    if plan.time_unit is None and plan.currency is None:
        return f"It saves {share} against {against}: {amount}."
    whom = f"all {plan.n_units} units" if plan.n_units > 1 else "each unit"
    aside = units.yearly_aside(plan.saving)
    return f"It saves {amount} for {whom}, or {share} of the cost of {against}.{aside}"


def _availability(plan: PlanFigures) -> list[str]:
    terms, outcome = plan.basis.terms, plan.basis.outcome
    if (down := outcome.unavailability) is None:
        return []
    line = f"Availability: {share_text(1 - down.chosen_mean)}"
    line += _spread(plan, bounds(1 - down.chosen), share_text)
    if plan.interval != outcome.baseline_interval and down.baseline_mean < 1:
        line += f", where {_baseline(plan)} gives {share_text(1 - down.baseline_mean)}"
    is_free = plan.criterion != "availability" and not terms.downtime_cost
    return [f"{line}.{' Time down is taken to cost nothing.' * is_free}"]


def _limit(plan: PlanFigures) -> list[str]:
    terms, units, lines = plan.basis.terms, units_of(plan), []
    is_asked = plan.latest_interval is not None or plan.current_interval is not None
    if is_asked and plan.risk is not None and math.isfinite(plan.interval):
        whose = "the weakest unit" if plan.n_units > 1 else "a unit"
        work = "overhauled" if plan.policy == "overhaul" else "replaced"
        line = f"The risk that {whose} fails before it is {work} is {share_text(plan.risk)}"
        if plan.current_interval is not None and plan.basis.baseline_risk is not None:
            line += f", and {share_text(plan.basis.baseline_risk)} today"
        lines.append(f"{line}.")
    if plan.latest_interval is None:
        return lines
    what = "unavailability" if terms.is_finding else "risk"
    most = f"{100 * (terms.max_risk or terms.max_unavailability or 0):g}%"
    if math.isinf(plan.latest_interval):
        return [*lines, f"The {what} stays within {most} at any interval."]
    latest = units.time(plan.latest_interval, at_most=True)
    lines.append(f"The longest interval that keeps the {what} within {most} is {latest}.")
    if _is_held_back(plan) and not _only_limit_counts(plan):
        interval, least = plan.basis.unlimited
        best = units.time(interval) if math.isfinite(interval) else "no planned work"
        line = f"Without that limit the best would be {best}"
        if plan.criterion != "availability":
            line += f", which costs {units.rate(plan.cost_rate - least)} less"
        lines.append(f"{line}.")
    return lines


def _horizon(plan: PlanFigures) -> list[str]:
    units, horizon, lines = units_of(plan), plan.basis.terms.horizon, list[str]()
    if horizon is None:
        return lines
    if plan.total_cost is not None and plan.basis.terms.has_costs:
        kind = "present value" if plan.discount_rate else "total"
        total = units.money(plan.total_cost, 4)
        lines.append(f"The expected {kind} over {units.time(horizon)} is {total}.")
    if math.isinf(plan.interval):
        risk = share_text(plan.risk or 1e-300)
        return [*lines, f"The risk that a new unit fails before the horizon is {risk}."]
    planned = counted(int(planned_before(horizon, np.array(plan.interval))), "planned replacement")
    most = "at most " if plan.policy == "age" else ""
    return [*lines, f"That makes {most}{planned}. None is made at the horizon itself."]


def _leeway(plan: PlanFigures) -> list[str]:
    units, lines, of_cost = units_of(plan), [], plan.criterion != "availability"
    has_horizon = plan.basis.terms.horizon is not None
    paying = describe_paying(plan.basis.outcome.share_paying)
    if math.isfinite(plan.interval):
        low, high = plan.near_optimal
        top = units.time(high, at_most=has_horizon or high == plan.latest_interval)
        span = f"to {top}" if math.isfinite(high) else "upwards"
        within = "costs within 1% of the best" if of_cost else "adds under 1% to the time down"
        is_wide = not has_horizon or high > 1.01 * low
        if is_wide and (first := units.time(low, at_least=has_horizon)) != top:
            own = ", with its own best threshold," * (plan.threshold is not None)
            lines.append(f"Any interval from {first} {span}{own} {within}.")
    elif _is_uncertain(plan) and not any(paying in note for note in plan.warnings):
        lines.append(paying)
    if _is_uncertain(plan) and plan.value_of_information and of_cost and not _is_held_back(plan):
        further = units.rate(plan.value_of_information, 2)
        lines.append(f"Knowing the model's parameters exactly would save a further {further}.")
    return lines


def _models(plan: PlanFigures) -> list[str]:
    if not (models := plan.basis.outcome.by_model):
        return []
    each = "; ".join(
        f"{name} {percent_text(own.weight)}, "
        + (f"about {figure_text(own.interval, 2)}" if math.isfinite(own.interval) else "never")
        for name, own in models.items()
    )
    lines = [f"The models' weights and own intervals: {each}."]
    worst = max(own.excess for own in models.values())
    if len(models) > 1 and worst < DISAGREEMENT and not _is_held_back(plan):
        excess = percent_text(max(worst, 0.001))
        lines.append(f"They agree: under each, this plan costs within {excess} of its own.")
    return lines
