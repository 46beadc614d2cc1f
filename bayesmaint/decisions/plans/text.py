"""A plan in sentences."""

import math
from collections.abc import Callable

import numpy as np

from bayesmaint.base.wording import counted, figure_text, percent_text
from bayesmaint.decisions.plans.figures import Option, PlanFigures
from bayesmaint.decisions.plans.outcome import CREDIBLE, DISAGREEMENT, bounds
from bayesmaint.decisions.plans.search import NEAR
from bayesmaint.decisions.policies.advice import BaselineKind
from bayesmaint.decisions.policies.costs.finite import planned_before

_ROUND_OFF = 1e-12


def share_text(share: float) -> str:
    """An availability or a risk, with enough places to tell it from 0 and from 1."""
    if 0 < share < 1e-6:
        return "under one in a million"
    nearest = max(min(share, 1 - share), 1e-8)
    return f"{share:.{max(math.ceil(-math.log10(nearest)) - 1, 1) if 0 < share < 1 else 0}%}"


def heading(plan: PlanFigures) -> str:
    policy, units = plan.basis.policy, plan.basis.advice.units
    given = []
    if policy.has_costs:
        failure = units.price(policy.dearest_failure)
        if isinstance(plan.failure_cost, dict):
            each = (f"{units.price(cost)} for {mode}" for mode, cost in plan.failure_cost.items())
            failure = " and ".join(each)
        given += [
            f"{policy.planned_work} cost {units.price(plan.planned_cost)}",
            f"failure cost {failure}",
        ]
    given += policy.own_terms_text(units)
    if policy.has_downtimes:
        planned, failed = (
            units.time(one or 0) for one in (policy.planned_downtime, policy.failure_downtime)
        )
        given.append(f"downtimes of {planned} planned and {failed} at failure")
    if policy.downtime_cost:
        given.append(f"{units.price(policy.downtime_cost)} per {units.one} down")
    if policy.horizon:
        given.append(f"over {units.time(policy.horizon)} from new")
    if plan.conditions:
        given.append(f"for {plan.conditions}")
    return f"{policy.title} with {', '.join(given)}"


def worth(plan: PlanFigures) -> list[str]:
    """What following the plan gains over its baseline, and how sure that is."""
    policy, advice, outcome = plan.basis.policy, plan.basis.advice, plan.basis.outcome
    if advice.rival_wins:
        return policy.details(advice)
    if (
        plan.interval == outcome.baseline.interval
        and outcome.baseline.kind is not BaselineKind.RIVAL
    ):
        if advice.forgoes_gain:
            return [_forgone(plan)]
        is_today = plan.current_interval is not None
        return ["That is today's practice, so nothing changes."] if is_today else []
    if not policy.has_fair_baseline and plan.current_interval is None:
        return []
    lines = _availability(plan) if plan.criterion == "availability" else []
    lines += [_saving(plan)] if math.isfinite(plan.saving) else []
    if plan.saving == math.inf:
        lines.append(f"The cost of {plan.baseline} grows without limit as the unit ages.")
    if _is_uncertain(plan) and outcome.objective.gain > 0:
        chance = percent_text(outcome.objective.probability_of_gain)
        lines.append(f"The probability that it beats {plan.baseline} is {chance}.")
    if plan.current_interval is not None and not policy.may_keep_today and _may_stay(plan):
        lines.append(
            "Today's practice is within 1% of the best, so there is little need to change."
        )
    return lines


def details(plan: PlanFigures) -> list[str]:
    """Everything but the heading, the recommendation and the warnings."""
    if plan.basis.advice.rival_wins:
        return worth(plan)
    return [
        *_cost(plan),
        *worth(plan),
        *_rounding(plan),
        *_step(plan),
        *plan.basis.policy.details(plan.basis.advice),
        *(_availability(plan) if plan.criterion != "availability" else []),
        *_limit(plan),
        *_horizon(plan),
        *_leeway(plan),
        *_models(plan),
    ]


def _is_uncertain(plan: PlanFigures) -> bool:
    return plan.curve.sizes["chain"] * plan.curve.sizes["draw"] > 1


def _is_held_back(plan: PlanFigures) -> bool:
    return plan.is_step or plan.basis.unlimited[0] > (plan.latest_interval or math.inf)


def _may_stay(plan: PlanFigures) -> bool:
    outcome = plan.basis.outcome
    is_allowed = outcome.baseline.interval <= (plan.latest_interval or math.inf)
    return is_allowed and outcome.objective.gain <= NEAR * outcome.objective.chosen_mean


def _spread(plan: PlanFigures, ends: tuple[float, float], text: Callable[[float], str]) -> str:
    low, high = map(text, sorted(ends))
    return f" ({CREDIBLE:.0%} interval {low} to {high})" if _is_uncertain(plan) else ""


def _baseline(plan: PlanFigures) -> str:
    today = plan.current_interval
    if today is None or math.isinf(today):
        return plan.baseline
    return f"{plan.baseline} of {plan.basis.advice.units.time(today)}"


def _cost(plan: PlanFigures) -> list[str]:
    if not plan.basis.policy.has_costs:
        return []
    units = plan.basis.advice.units
    kind = "Expected one-cycle cost" if plan.criterion == "one_cycle" else "Expected cost"
    if plan.discount_rate:
        per = f" per {units.one}" if plan.time_unit else ""
        kind += f", discounted at {plan.discount_rate:g}{per}"
    spread = _spread(plan, plan.cost_rate_interval, units.amount)
    return [f"{kind}: {units.rate(plan.cost_rate, 4)}{spread}."]


def _saving(plan: PlanFigures) -> str:
    units, against = plan.basis.advice.units, _baseline(plan)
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
    policy, outcome = plan.basis.policy, plan.basis.outcome
    if (down := outcome.unavailability) is None:
        return []
    line = f"Availability: {share_text(1 - down.chosen_mean)}"
    line += _spread(plan, bounds(1 - down.chosen), share_text)
    if plan.interval != outcome.baseline.interval and down.baseline_mean < 1:
        line += f", where {_baseline(plan)} gives {share_text(1 - down.baseline_mean)}"
    is_free = plan.criterion != "availability" and not policy.downtime_cost
    return [f"{line}. Time down is taken to cost nothing." if is_free else f"{line}."]


def _gap(plan: PlanFigures, better: Option, worse: Option) -> str:
    """What one interval has over another. The share is of the better's cost."""
    gain = max(worse.objective - better.objective, 0)
    share = percent_text(gain / max(better.objective, 1e-300))
    if plan.criterion == "availability":
        return f"{share} of the time down"
    amount = plan.basis.advice.units.rate(gain, 2)
    # Against a cost of next to nothing, a share would mean nothing.
    return f"{amount} ({share})" if gain < 10 * better.objective else amount


def _named(plan: PlanFigures, option: Option) -> str:
    if math.isinf(option.interval):
        return plan.basis.policy.no_work
    has_horizon = plan.basis.policy.horizon is not None
    is_at_limit = option.interval in (plan.latest_interval, plan.basis.furthest_step)
    return plan.basis.advice.units.time(option.interval, at_most=is_at_limit, at_least=has_horizon)


def _forgone(plan: PlanFigures) -> str:
    best = plan.basis.cheapest
    today = Option(plan.interval, plan.cost_rate, plan.basis.outcome.objective.chosen_mean)
    which = "best allowed" if plan.basis.policy.allowed_intervals else "best"
    return (
        f"There is little need to change: the {which} choice, {_named(plan, best)}, would save "
        f"only {_gap(plan, best, today)}."
    )


def _rounding(plan: PlanFigures) -> list[str]:
    if not (allowed := plan.basis.policy.allowed_intervals):
        return []
    exact, rounded = plan.basis.exact, plan.basis.cheapest
    line = f"Allowed intervals: {'; '.join(map(plan.basis.advice.units.time, allowed))}."
    if rounded.objective <= exact.objective:
        return [f"{line} Keeping to them costs nothing."]
    gain = _gap(plan, exact, rounded)
    return [f"{line} The rounding costs {gain}: a free choice would be {_named(plan, exact)}."]


def _step(plan: PlanFigures) -> list[str]:
    if not plan.is_step:
        return []
    units, reached = plan.basis.advice.units, plan.basis.ages_seen.reached
    line = (
        "This is a step: a longer interval may pay, but few units have been seen past "
        f"{units.time(reached)}. Wear may begin soon after, and the data cannot yet rule that out."
    )
    if plan.interval <= reached:
        return [f"{line} To find out, let five units run longer where a failure is tolerable."]
    wait = units.time(plan.interval)
    return [f"{line} Look again in about {wait}, once five units have reached the new interval."]


def _limit(plan: PlanFigures) -> list[str]:
    policy, units, lines = plan.basis.policy, plan.basis.advice.units, []
    is_asked = plan.latest_interval is not None or plan.current_interval is not None
    if is_asked and plan.risk is not None and math.isfinite(plan.interval):
        whose = "the weakest unit" if plan.n_units > 1 else "a unit"
        line = f"The risk that {whose} fails before it is {policy.done} is {share_text(plan.risk)}"
        is_change = plan.current_interval not in (None, plan.interval)
        if is_change and plan.basis.baseline_risk is not None:
            line += f", and {share_text(plan.basis.baseline_risk)} today"
        lines.append(f"{line}.")
    if plan.latest_interval is None or policy.limit is None:
        return lines
    what, most = policy.limit.subject, f"{100 * policy.limit.most:g}%"
    if math.isinf(plan.latest_interval):
        return [*lines, f"The {what} stays within {most} at any interval."]
    latest = units.time(plan.latest_interval, at_most=True)
    lines.append(f"The longest interval that keeps the {what} within {most} is {latest}.")
    if _is_held_back(plan) and not plan.is_step and policy.has_fair_baseline:
        interval, least = plan.basis.unlimited
        best = units.time(interval) if math.isfinite(interval) else "no planned work"
        without = "Without that limit" + (" or the rounding" if policy.allowed_intervals else "")
        line = f"{without} the best would be {best}"
        if interval > plan.basis.furthest_step:
            step = units.time(plan.basis.furthest_step, at_most=True)
            line = f"{without} the advice could go up to {step}"
        elif plan.criterion != "availability":
            line += f", which costs {units.rate(plan.cost_rate - least)} less"
        lines.append(f"{line}.")
    return lines


def _horizon(plan: PlanFigures) -> list[str]:
    units, horizon, lines = plan.basis.advice.units, plan.basis.policy.horizon, list[str]()
    if horizon is None:
        return lines
    if plan.total_cost is not None and plan.basis.policy.has_costs:
        kind = "present value" if plan.discount_rate else "total"
        total = units.money(plan.total_cost, 4)
        lines.append(f"The expected {kind} over {units.time(horizon)} is {total}.")
    if math.isinf(plan.interval):
        risk = share_text(plan.risk or 1e-300)
        return [*lines, f"The risk that a new unit fails before the horizon is {risk}."]
    planned = counted(int(planned_before(horizon, np.array(plan.interval))), "planned replacement")
    most = "at most " if plan.basis.policy.restarts_at_failure else ""
    return [*lines, f"That makes {most}{planned}. None is made at the horizon itself."]


def _leeway(plan: PlanFigures) -> list[str]:
    units, lines, of_cost = plan.basis.advice.units, [], plan.criterion != "availability"
    has_horizon = plan.basis.policy.horizon is not None
    if math.isfinite(plan.interval):
        low, high = plan.near_optimal
        top = units.time(high, at_most=has_horizon or plan.is_step or high == plan.latest_interval)
        span = f"to {top}" if math.isfinite(high) else "upwards"
        within = "costs within 1% of the best" if of_cost else "adds under 1% to the time down"
        is_wide = math.isfinite(low) and (not has_horizon or high > 1.01 * low)
        if is_wide and (first := units.time(low, at_least=has_horizon)) != top:
            own = "" if plan.threshold is None else ", with its own best threshold,"
            lines.append(f"Any interval from {first} {span}{own} {within}.")
    elif _is_uncertain(plan) and all(doubt.code != "unseen_wear" for doubt in plan.warnings):
        # That doubt gives this share itself.
        lines.append(plan.basis.advice.paying_text)
    is_worth_knowing = plan.value_of_information > _ROUND_OFF * plan.cost_rate
    if _is_uncertain(plan) and is_worth_knowing and of_cost and not _is_held_back(plan):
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
