"""The one way from a source and a planner's terms to a plan.

Variation between units is averaged inside each draw, since every replacement is a new unit. Cost
rates are then averaged across draws, since all units share the unknown parameters.
"""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import xarray as xr

from bayesmaint.base.errors import ConvergenceWarning, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions import plan_doubts
from bayesmaint.decisions.costs.downtime import IDLE
from bayesmaint.decisions.outcome import Contrast, Outcome, bounds
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.plan_figures import PlanBasis
from bayesmaint.decisions.problem import Problem
from bayesmaint.decisions.search import Optimum, find_optimum
from bayesmaint.decisions.terms import Terms
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.design import Conditions, as_conditions
from bayesmaint.tables.names import match_name

_CURVE_POINTS = 400
_ALWAYS_DOWN = 0.99


def make_plan(source: Source, terms: Terms, at: Conditions = None, unit: Any = None) -> Plan:
    """Find the best interval, and gather what should be read with it."""
    fit = read_fit(source)
    problem = Problem.of(fit, terms, fit.rows(at, unit))
    on_prices = problem.doubts_of_prices()
    best = find_optimum(problem.objective, problem.latest, [terms.current_interval or np.inf])
    outcome = Outcome.of(problem, best)
    down = outcome.unavailability
    is_free = best.unlimited is None and not terms.is_finding and terms.criterion == "long_run"
    if is_free and down and down.chosen_mean > _ALWAYS_DOWN:
        raise ValueError(IDLE)
    warnings, extrapolated = plan_doubts.gather(problem, best, outcome, on_prices)
    _warn_if_unconverged(fit)
    return _assemble(problem, best, outcome, deepcopy(at), unit, warnings, extrapolated)


def _assemble(
    problem: Problem,
    best: Optimum,
    outcome: Outcome,
    at: Conditions,
    unit: Any,
    warnings: list[str],
    extrapolated: bool,
) -> Plan:
    fit, terms, whole = problem.fit, problem.terms, best.unlimited or best
    shown = spread_draws(len(whole.grid), _CURVE_POINTS)
    shown = np.union1d(shown, np.flatnonzero(whole.grid == best.interval))
    draws = whole.draws if len(shown) == len(whole.grid) else whole.draws.T[shown].T
    measure = "unavailability" if terms.criterion == "availability" else "cost_rate"
    unknown = np.full(1, np.nan)
    cost = outcome.cost or Contrast(unknown, np.nan, unknown, np.nan)
    basis = PlanBasis(
        fit=fit,
        terms=terms,
        at=at,
        unit=unit,
        ages_seen=problem.seen,
        life=problem.units.life,
        mean_curve=xr.DataArray(whole.means, {"interval": whole.grid}, "interval"),
        outcome=outcome,
        unlimited=(whole.interval, whole.cost_rate),
        baseline_risk=_risk(problem, outcome.baseline_interval),
    )
    length = terms.horizon and float(problem.prices.annuity(np.array(terms.horizon)))
    is_limited = terms.max_risk is not None or terms.max_unavailability is not None
    given, inspecting = terms.failure_cost, outcome.inspecting
    return Plan(
        policy=terms.policy,
        criterion=terms.criterion,
        interval=best.interval,
        cost_rate=cost.chosen_mean,
        cost_rate_interval=bounds(cost.chosen),
        curve=fit.labelled(draws, measure, interval=whole.grid[shown]),
        baseline=_baseline_name(terms, outcome.baseline_interval),
        baseline_cost_rate=cost.baseline_mean,
        saving=cost.gain,
        saving_interval=bounds(cost.gains),
        probability_of_saving=cost.probability_of_gain if outcome.cost else np.nan,
        near_optimal=best.near,
        value_of_information=outcome.value_of_information,
        extrapolated=extrapolated,
        warnings=tuple(warnings),
        planned_cost=problem.prices.planned,
        failure_cost=dict(given) if isinstance(given, Mapping) else terms.dearest_failure,
        discount_rate=terms.discount_rate,
        n_units=len(problem.rows),
        conditions=_describe_conditions(fit, at, unit),
        current_interval=terms.current_interval,
        risk=inspecting.risk if inspecting else _risk(problem, best.interval),
        threshold=inspecting.threshold if inspecting else None,
        latest_interval=problem.latest if is_limited else None,
        availability=1 - outcome.unavailability.chosen_mean if outcome.unavailability else None,
        total_cost=length and length * cost.chosen_mean,
        time_unit=terms.time_unit,
        currency=terms.currency,
        _basis=basis,
    )


def _risk(problem: Problem, interval: float) -> float | None:
    if problem.terms.is_finding or (np.isinf(interval) and problem.terms.horizon is None):
        return None
    return float(problem.risk(np.array([interval]))[0])


def _baseline_name(terms: Terms, interval: float) -> str:
    if terms.is_on_condition:
        return "the best age replacement"
    work = {"overhaul": "overhauling", "failure_finding": "testing"}.get(terms.policy, "replacing")
    if np.isfinite(interval):
        return f"{work} half as often" if terms.current_interval is None else "today's interval"
    return "running to failure" if terms.policy in ("age", "block") else f"never {work}"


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
