"""The one way from a source and a policy to a plan.

Variation between units is averaged inside each draw, since every replacement is a new unit. Cost
rates are then averaged across draws, since all units share the unknown parameters.
"""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import ConvergenceWarning, DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.doubts import doubts
from bayesmaint.checks.requests import doubts_of_conditions, refuse_addition
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions.plans.choice import best_allowed, today_if_near
from bayesmaint.decisions.plans.doubts import shared_doubts
from bayesmaint.decisions.plans.figures import Option, PlanBasis
from bayesmaint.decisions.plans.outcome import Contrast, Outcome, bounds
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.plans.search import find_optimum, latest_allowed
from bayesmaint.decisions.policies.advice import Advice, Optimum
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.costs.downtime import IDLE
from bayesmaint.decisions.policies.costs.model import Prices
from bayesmaint.decisions.policies.problem import Costs, Problem
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.design import Conditions, as_conditions
from bayesmaint.tables.names import match_name

_CURVE_POINTS = 400
_ALWAYS_DOWN = 0.99
_NO_COST = Contrast(np.full(1, np.nan), np.nan, np.full(1, np.nan), np.nan)


def pose[P: Policy[Any]](
    fit: Fit, policy: P, at: Conditions = None, unit: Any = None
) -> tuple[P, Problem]:
    """The policy as it suits the fit, and the problem that it is to solve."""
    refuse_addition(fit)
    rows = fit.rows(at, unit)
    policy = policy.suited_to(fit, rows)
    # A policy is for the units to come, which do not inherit this one's past.
    has_past = fit.follows_units or rows.state is not None
    return policy, Problem(fit, policy, rows.as_new() if has_past else rows)


def make_plan(source: Source, policy: Policy[Any], at: Conditions = None, unit: Any = None) -> Plan:
    """Find the best interval, and gather what should be read with it."""
    fit = read_fit(source)
    policy, problem = pose(fit, policy, at, unit)
    on_prices, costs = problem.doubts_of_prices(), policy.costs(problem)
    objective, latest = costs.objective(policy), latest_allowed(policy.limit, costs)
    today, step = policy.current_interval or np.inf, policy.furthest_step(problem)
    exact = find_optimum(objective, latest, [today, *(policy.allowed_intervals or ())], step)
    if (restated := policy.restated(problem, exact)) is not None:
        return make_plan(fit, restated, at, unit)
    whole, best = exact.unlimited or exact, best_allowed(problem, objective, exact, latest, step)
    chosen = today_if_near(policy, objective, best, whole, latest)
    outcome = Outcome.of(fit, policy, costs, exact, best, chosen.interval)
    _refuse_idleness(policy, chosen, outcome)
    found = replace(_advice(problem, chosen, outcome, latest), forgoes_gain=chosen is not best)
    advice = policy.advise(problem, costs, found)
    unseen = policy.unseen(problem, advice)
    warnings = [
        *doubts(fit, problem.rows),
        *doubts_of_conditions(fit, at, unit),
        *on_prices,
        *objective.doubts,
        *unseen,
        *policy.doubts(problem, costs, exact, advice),
        *shared_doubts(problem, policy, objective, chosen, outcome),
    ]
    _warn_if_unconverged(fit)
    basis = PlanBasis(
        fit=fit,
        policy=policy,
        advice=advice,
        at=deepcopy(at),
        unit=unit,
        ages_seen=problem.seen,
        mean_curve=xr.DataArray(whole.means, {"interval": whole.grid}, "interval"),
        outcome=outcome,
        unlimited=(whole.interval, whole.cost_rate),
        baseline_risk=policy.risk_at(problem, outcome.baseline.interval),
        furthest_step=step,
        exact=_priced(costs, exact, chosen, outcome),
        cheapest=_priced(costs, best, chosen, outcome),
    )
    is_beyond = chosen.is_step and chosen.interval > problem.seen.reached
    extrapolated = bool(unseen or is_beyond or problem.rows.outside_range.any())
    return _assemble(basis, problem.prices, chosen, whole, latest, warnings, extrapolated)


def _priced(costs: Costs, option: Optimum, chosen: Optimum, outcome: Outcome) -> Option:
    cost_rate = (outcome.cost or _NO_COST).chosen_mean
    if costs.cost and option.interval != chosen.interval:
        cost_rate = costs.cost.at(option.interval)[1]
    return Option(option.interval, cost_rate, option.cost_rate)


def _refuse_idleness(policy: Policy[Any], best: Optimum, outcome: Outcome) -> None:
    down, is_free = outcome.unavailability, best.unlimited is None and not policy.minimises_downtime
    if policy.has_downtimes and is_free and down and down.chosen_mean > _ALWAYS_DOWN:
        raise DataError(IDLE)


def _advice(problem: Problem, best: Optimum, outcome: Outcome, latest: float) -> Advice:
    # The interval is rounded away from a limit, and from the jump in cost that a horizon makes.
    is_at_limit = best.is_step or (best.unlimited or best).interval > latest
    has_horizon, cost = problem.terms.horizon is not None, outcome.cost or _NO_COST
    return Advice(
        interval=best.interval,
        interval_text=problem.units.time(best.interval, at_most=is_at_limit, at_least=has_horizon),
        units=problem.units,
        n_units=len(problem.rows),
        cost_rate=cost.chosen_mean,
        baseline=outcome.baseline,
        baseline_cost_rate=cost.baseline_mean,
        share_paying=outcome.share_paying,
        is_step=best.is_step,
    )


def _assemble(
    basis: PlanBasis,
    prices: Prices,
    best: Optimum,
    whole: Optimum,
    latest: float,
    warnings: list[Doubt],
    extrapolated: bool,
) -> Plan:
    fit, policy, advice, outcome = basis.fit, basis.policy, basis.advice, basis.outcome
    cost = outcome.cost or _NO_COST
    shown = spread_draws(len(whole.grid), _CURVE_POINTS)
    shown = np.union1d(shown, np.flatnonzero(whole.grid == best.interval))
    draws = whole.draws if len(shown) == len(whole.grid) else whole.draws.T[shown].T
    measure = "unavailability" if policy.minimises_downtime else "cost_rate"
    length = policy.horizon and float(prices.annuity(np.array(policy.horizon)))
    given = policy.failure_cost
    return Plan(
        policy=policy.name,
        criterion=policy.criterion,
        interval=best.interval,
        cost_rate=cost.chosen_mean,
        cost_rate_interval=bounds(cost.chosen),
        curve=fit.labelled(draws, measure, interval=whole.grid[shown]),
        baseline=outcome.baseline.name,
        baseline_cost_rate=cost.baseline_mean,
        saving=cost.gain,
        saving_interval=bounds(cost.gains),
        probability_of_saving=cost.probability_of_gain if outcome.cost else np.nan,
        best_interval=basis.exact.interval,
        best_cost_rate=basis.exact.cost_rate,
        near_optimal=best.near,
        value_of_information=outcome.value_of_information,
        extrapolated=extrapolated,
        warnings=serious_first(warnings),
        planned_cost=prices.planned,
        failure_cost=dict(given) if isinstance(given, Mapping) else policy.dearest_failure,
        discount_rate=policy.discount_rate,
        n_units=advice.n_units,
        conditions=_describe_conditions(fit, basis.at, basis.unit),
        current_interval=policy.current_interval,
        risk=advice.risk,
        threshold=advice.threshold,
        is_step=best.is_step,
        latest_interval=latest if policy.limit else None,
        availability=1 - outcome.unavailability.chosen_mean if outcome.unavailability else None,
        total_cost=length and length * cost.chosen_mean,
        time_unit=policy.time_unit,
        currency=policy.currency,
        _basis=basis,
    )


def _warn_if_unconverged(fit: Fit) -> None:
    if convergence_verdict(fit):
        fault = "has too few draws" if fit.has_exact_draws else "did not converge"
        warn(
            f"This plan comes from a fit that {fault}. Fit again with more draws before you act "
            "on it.",
            ConvergenceWarning,
        )


def _describe_conditions(fit: Fit, at: Conditions, unit: Any) -> str:
    if unit is not None:
        return f"units {listing(unit)}" if np.ndim(unit) else f"unit {unit}"
    conditions = as_conditions(at)
    if len(conditions) > 1:
        return f"a group of {len(conditions)} units"
    names = list(fit.design.data.columns)
    if fit.group_column is not None:
        names.insert(0, fit.group_column)
    keys = [match_name(name, conditions[0]) for name in names]
    parts = [f"{key} = {conditions[0][key]}" for key in keys if key is not None]
    if fit.group_column is not None and keys[0] is None:
        parts.insert(0, f"a new {fit.group_column}")
    return ", ".join(parts)
