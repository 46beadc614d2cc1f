"""The work for one part: its fit, its plans, and what its units in service need."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, as_our_fault, silenced
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.service.ageing import saving_from_ages
from bayesmaint.decisions.service.forecast_result import Forecast
from bayesmaint.decisions.service.forecasting import forecast
from bayesmaint.decisions.service.judging import Asked, Judged, judged
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fleet.checkpoint import Checkpoint
from bayesmaint.fleet.conditions import Condition, own_savings
from bayesmaint.fleet.evidence import evidence_of
from bayesmaint.fleet.stores import store_of
from bayesmaint.jobs.hidden_wear import shows_wear
from bayesmaint.models.base import Model

FIGURES = (
    "interval",
    "cost_rate",
    "saving",
    "saving_fraction",
    "probability_of_saving",
    "value_of_information",
)
# A table has these columns only if some plan was given what they need.
OPTIONAL = ("current_interval", "latest_interval", "availability", "total_cost")
OF_ROUNDING = ("best_interval", "rounding_cost")
_DESCRIBED = (
    *("risk", "extrapolated", "is_step"),
    *("conditions", "baseline", "interval_text", "recommendation"),
)
SAVING_DRAWS, LIVE_DRAWS = 200, 1000
_SAID_ONCE = ("overdue", "calendar_unseen")  # for the whole plant, beside its spares


class Request(NamedTuple):
    policy: Policy[Any]
    next_chance: float | None
    service_level: float
    calendar: bool
    has_own_conditions: bool  # whether each unit's are its own, and not the user's `at`
    lead_time: float | None
    fill_rate: float
    chances: int | None
    own_costs: dict[str, str]  # the columns of those that differ between its units
    needs_clear_wear: bool = False  # or else another model is to plan it
    keeps_live: bool = False  # whether the gathering needs each plan's `Live`


class Live(NamedTuple):
    """One plan's own objects, for work across the parts. No checkpoint holds them."""

    fit: Fit  # of at most `LIVE_DRAWS`. Parts that are pooled share one
    at: dict[str, Any]
    policy: Policy[Any]  # with the part's own terms
    interval: float
    units: Any  # in service under `at`, as `forecast` takes them; or None
    in_service: int


def plan_part(
    source: Source | Model[Any],
    fitting: dict[str, Any],
    request: Request,
    conditions: list[Condition],
    saved: Checkpoint,
) -> dict[str, Any]:
    """The results as plain values, which a checkpoint can hold; but for any that are live."""
    try:
        with silenced():
            # Live results are made afresh in each run, so then it is the fit that is kept.
            keeper = saved if request.keeps_live else Checkpoint(None)
            fit = read_fit(keeper.fit(source, **fitting) if isinstance(source, Model) else source)
            plans = [make_plan(fit, request.policy, one.at) for one in conditions]
            if request.needs_clear_wear and not all(map(shows_wear, plans)):
                return {"error": "", "hides_wear": True}
            each = [_result(*pair, request) for pair in zip(plans, conditions, strict=True)]
            found = _joined(each, request)
            if request.lead_time is not None:
                found["stock"] = store_of(plans, conditions, request.lead_time, request.fill_rate)
    except DataError as error:
        return {"error": str(error)}
    except Exception as error:  # whatever goes wrong in one group must not stop the rest
        return {"error": as_our_fault(error), "is_fault": True}
    if request.keeps_live:
        # A shared fit is thinned once, by whoever shares it.
        kept = fit.thinned(LIVE_DRAWS) if isinstance(source, Model) else fit
        found["live"] = [
            Live(kept, one.at, plan.basis.policy, plan.interval, one.units, one.in_service)
            for plan, one in zip(plans, conditions, strict=True)
        ]
    return found


class _Result(NamedTuple):
    """Of the units under one condition."""

    figures: dict[str, Any]
    doubts: list[Doubt]
    total_draws: Array  # of their whole saving
    ahead: Forecast | None
    work: Judged | None


def _result(plan: Plan, condition: Condition, request: Request) -> _Result:
    names = (*FIGURES, *OPTIONAL, *_DESCRIBED)
    figures: dict[str, Any] = {name: getattr(plan, name) for name in names}
    doubts, units, cost = list(plan.warnings), condition.units, plan.basis.outcome.cost
    saving, draws = plan.saving, np.full(1, np.nan) if cost is None else cost.gains
    ahead = work = None
    try:
        if (own := _savings_of_units(plan, condition, request)) is not None:
            saving, draws = float(own.mean()), own
        if (wait := request.next_chance) is not None and units is not None:
            ahead = forecast(
                plan.basis.fit,
                units,
                horizon=wait,
                interval=plan,
                service_level=request.service_level,
                calendar=request.calendar,
            )
            if plan.basis.policy.why_no_worklist():
                doubts += [one for one in ahead.warnings if one.code not in _SAID_ONCE]
            else:
                asked = Asked(
                    wait=wait,
                    calendar=request.calendar,
                    costs=request.own_costs,
                    chances=request.chances,
                )
                work = judged(plan, units, asked)
                doubts += work.doubts
    except ValueError as error:
        cause = error if isinstance(error, DataError) else as_our_fault(error)
        text = f"Its units in service could not be followed: {cause}"
        doubts.append(Doubt("units_not_followed", text))
    if plan.basis.policy.allowed_intervals:
        figures["best_interval"] = plan.best_interval
        figures["rounding_cost"] = plan.basis.cheapest.cost_rate - plan.best_cost_rate
    is_real = plan.basis.outcome.baseline.is_practice and np.isfinite(saving)
    figures |= {
        "model": plan.basis.fit.model,
        "converged": convergence_verdict(plan.basis.fit) is None,
        "in_service": condition.in_service,
        "total_saving": saving * condition.in_service if is_real else np.nan,
        "doubts": [one.to_dict() for one in serious_first(doubts)],
        "evidence": evidence_of(plan, condition.records),
        "error": "",
    }
    # The same draws for every part, so that those of one shared fit add up rightly.
    kept = np.linspace(0, len(draws) - 1, SAVING_DRAWS).astype(int)
    total = draws[kept] * condition.in_service if is_real else np.zeros(SAVING_DRAWS)
    return _Result(figures, doubts, total, ahead, work)


def is_from_ages(policy: Policy[Any]) -> bool:
    """Whether a discounted saving can be counted from the units' present ages."""
    return policy.discount_rate > 0 and not policy.why_no_worklist()


def _savings_of_units(plan: Plan, condition: Condition, request: Request) -> Array | None:
    """Draws of the mean saving of the units in service, where it is not the plan's own."""
    units = condition.units
    if units is not None and is_from_ages(plan.basis.policy):
        return saving_from_ages(plan, units, request.own_costs, SAVING_DRAWS) / condition.in_service
    return own_savings(plan, units, SAVING_DRAWS) if request.has_own_conditions else None


def _joined(each: list[_Result], request: Request) -> dict[str, Any]:
    """The part's row has the figures of its commonest condition, and the totals of all."""
    rows = [one.figures for one in each]
    found = dict(min(rows, key=lambda row: (-row["in_service"], row["interval"])))
    found["total_saving"] = sum(row["total_saving"] for row in rows)
    found["saving_draws"] = np.sum([one.total_draws for one in each], axis=0).tolist()
    if len(each) > 1:
        found["by_condition"] = rows
        advice = (f"For {row['conditions']}: {row['recommendation']}" for row in rows)
        found["recommendation"] = " ".join(advice)
        found["extrapolated"] = any(row["extrapolated"] for row in rows)
        doubts = [
            doubt if all(doubt in other.doubts for other in each) else doubt.within(f"For {where}")
            for one, where in zip(each, (row["conditions"] for row in rows), strict=True)
            for doubt in one.doubts
        ]
        found["doubts"] = [one.to_dict() for one in serious_first(doubts)]
    # These name their part already.
    found["of_group"] = {
        str(doubt): doubt.group for one in each for doubt in one.doubts if doubt.group
    }
    if forecasts := [one.ahead for one in each if one.ahead is not None]:
        found["spares"] = _spares(forecasts, request)
    if works := [one.work for one in each if one.work is not None]:
        table = pd.concat([one.table for one in works]).rename(index=str).rename_axis("unit")
        found["worklist"] = table.reset_index().to_dict("list")
        found["ahead"] = [one.ahead for one in works if one.ahead is not None]
    return found


def _spares(forecasts: list[Forecast], request: Request) -> dict[str, Any]:
    failures = np.sum([np.ravel(one.failures) for one in forecasts], axis=0)
    planned = np.sum([np.ravel(one.planned_replacements) for one in forecasts], axis=0)
    stock = np.quantile(failures + planned, request.service_level, method="inverted_cdf")
    return {
        "next_chance": request.next_chance,
        "expected_failures": float(failures.mean()),
        "planned_replacements": float(planned.mean()),
        "spares": int(stock),
        "calendar": forecasts[0].calendar,
    }
