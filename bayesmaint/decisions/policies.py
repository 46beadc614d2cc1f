"""The three replacement policies.

Variation between units is averaged inside each draw, since every replacement is a new unit. Cost
rates are then averaged across draws, since all units share the unknown parameters.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import xarray as xr

from bayesmaint.common import (
    Array,
    ConvergenceWarning,
    central_interval,
    check_choice,
    check_number,
    figure_text,
    listing,
    warn,
)
from bayesmaint.curves.fit import Fit
from bayesmaint.curves.predictions import refuse_repairable
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.curves.sources import Source, read_fit
from bayesmaint.data.design import Conditions, as_conditions
from bayesmaint.data.table import match_name
from bayesmaint.decisions import costs
from bayesmaint.decisions.plan import CREDIBLE, Plan
from bayesmaint.decisions.search import Optimum, find_optimum

_COSTS: dict[tuple[str, str], Callable[[costs.Group, costs.Prices], costs.CostModel]] = {
    ("age", "long_run"): costs.age_long_run,
    ("age", "one_cycle"): costs.age_one_cycle,
    ("block", "long_run"): costs.block,
    ("minimal_repair", "long_run"): costs.minimal,
}
POLICIES = ("age", "block", "minimal_repair")
_CURVE_POINTS = 400


def age_replacement(
    source: Source,
    *,
    planned_cost: float,
    failure_cost: float,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
) -> Plan:
    """Replace a unit when it reaches a set age, or when it fails.

    Parameters
    ----------
    source
        A fit, a prior, or `weibull(shape=, scale=)`.
    planned_cost, failure_cost
        The whole cost of one planned replacement, and of one failure, for one unit.
    at
        The covariates' values. A list or DataFrame is a group that shares one interval.
    unit
        The label of a unit in the data, or a list of them, instead of new units.
    discount_rate
        Continuous, per unit time.
    criterion
        ``"long_run"`` minimises the cost per unit time over many cycles. ``"one_cycle"``
        minimises the expected ratio of one cycle's cost to its length.
    """
    check_choice("criterion", criterion, ("long_run", "one_cycle"))
    return make_plan(source, "age", planned_cost, failure_cost, at, unit, discount_rate, criterion)


def block_replacement(
    source: Source,
    *,
    planned_cost: float,
    failure_cost: float,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
) -> Plan:
    """Replace a whole group at fixed intervals, and each failed unit with a new one in between.

    The arguments are those of `age_replacement`.
    """
    return make_plan(source, "block", planned_cost, failure_cost, at, unit, discount_rate)


def minimal_repair(
    source: Source,
    *,
    planned_cost: float,
    failure_cost: float,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
) -> Plan:
    """Replace a whole group at fixed intervals; a repair in between leaves a unit as bad as old.

    The arguments are those of `age_replacement`. `failure_cost` is the cost of one repair, and
    may be above or below `planned_cost`.
    """
    return make_plan(source, "minimal_repair", planned_cost, failure_cost, at, unit, discount_rate)


def make_plan(
    source: Source,
    policy: str,
    planned_cost: float,
    failure_cost: float,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
) -> Plan:
    check_choice("policy", policy, POLICIES)
    if (policy, criterion) not in _COSTS:
        raise ValueError(f"The criterion {criterion!r} applies to age replacement only.")
    prices = costs.Prices(
        check_number("planned_cost", planned_cost),
        check_number("failure_cost", failure_cost),
        check_number("discount_rate", discount_rate, zero_allowed=True),
    )
    fit = read_fit(source)
    if policy != "minimal_repair":
        refuse_repairable(fit, f"{policy.capitalize()} replacement", "minimal_repair")
    rows = fit.rows(at, unit)
    distinct, inverse = rows.distinct()
    group = [(fit.curves(distinct.take([i])), int(n)) for i, n in enumerate(np.bincount(inverse))]
    cost = _COSTS[policy, criterion](group, prices)
    best = find_optimum(cost)

    finite = bool(np.isfinite(best.interval))
    chosen = cost.rate(np.array([best.interval]))[:, 0] if finite else cost.limit
    baseline_name = "never replacing" if policy == "minimal_repair" else "running to failure"
    baseline, baseline_mean = cost.limit, float(cost.limit.mean())
    if np.isinf(baseline_mean) and 2 * best.interval < cost.longest:
        twice = np.array([2 * best.interval])
        baseline_name = "replacing half as often"
        baseline, baseline_mean = cost.rate(twice)[:, 0], float(cost.mean(twice)[0])
    informed = np.minimum(best.draws.min(axis=1), cost.limit)

    horizon = fit.horizon(rows)
    notes = [*fit.cautions(rows), *cost.notes]
    if finite and best.interval > horizon:
        notes.append(
            f"The interval lies beyond the data, which end at {figure_text(horizon)}: it is an "
            "extrapolation. Revise the plan as units grow older."
        )
    if policy == "minimal_repair" and not finite:
        notes += _never_replacing(best, horizon)
    jumps = finite and len(group[0][0].knots) > 0
    if jumps and cost.mean(np.array([best.interval * (1 + 1e-6)]))[0] > 1.001 * best.cost_rate:
        notes.append(
            "The cost jumps at this very age, where a failure was seen: replace just before."
        )
    if len(chosen) >= 100 and any(one.max() > 0.25 * one.sum() for one in (chosen, baseline)):
        notes.append(
            "A few extreme draws drive the expected cost, so this is too uncertain to plan from. "
            "Add data, or give firmer priors."
        )
    if not fit.specification.get("converged", True):
        warn(
            "This plan comes from a fit that did not converge. Fit again with more draws before "
            "you act on it.",
            ConvergenceWarning,
        )

    shown = spread_draws(len(best.grid), _CURVE_POINTS)
    shown = np.union1d(shown, np.flatnonzero(best.grid == best.interval))
    return Plan(
        policy=policy,
        criterion=criterion,
        interval=best.interval,
        cost_rate=best.cost_rate,
        cost_rate_interval=_bounds(chosen),
        curve=fit.labelled(best.draws[:, shown], "cost_rate", interval=best.grid[shown]),
        baseline=baseline_name,
        baseline_cost_rate=baseline_mean,
        saving=baseline_mean - best.cost_rate,
        saving_interval=_bounds(baseline - chosen),
        probability_of_saving=float((chosen < baseline).mean()),
        near_optimal=best.near,
        value_of_information=float(np.maximum(chosen - informed, 0).mean()),
        extrapolated=finite and best.interval > horizon,
        warnings=tuple(notes),
        planned_cost=prices.planned,
        failure_cost=prices.failure,
        discount_rate=prices.discount_rate,
        n_units=len(rows),
        conditions=describe_conditions(fit, at, unit),
        _mean_curve=xr.DataArray(best.means, {"interval": best.grid}, "interval"),
        _horizon=horizon,
        _fit=fit,
        _at=deepcopy(at),
        _unit=unit,
    )


def _never_replacing(best: Optimum, horizon: float) -> list[str]:
    """A limiting cost can be far below anything that a unit of ordinary age will see."""
    seen = best.means[best.grid <= horizon]
    if not np.isfinite(horizon) or not len(seen) or seen.min() < 2 * best.cost_rate:
        return []
    if (cheapest := int(seen.argmin())) < len(seen) - 1:
        return [
            f"The cost has a local minimum at {figure_text(best.grid[cheapest])}. Never replacing "
            "wins only because this model's hazard falls again at great ages."
        ]
    return [
        "That cost is the limit at great ages, if failures keep slowing. Up to the end of the data "
        f"it averages {figure_text(seen[-1])} per unit time."
    ]


def _bounds(draws: Array) -> tuple[float, float]:
    low, high = central_interval(draws, CREDIBLE)
    return float(low), float(high)


def describe_conditions(fit: Fit, at: Conditions, unit: Any) -> str:
    if unit is not None:
        return f"units {listing(unit)}" if np.ndim(unit) else f"unit {unit}"
    conditions = as_conditions(at)
    if len(conditions) > 1:
        return f"a group of {len(conditions)} units"
    names = [*filter(None, [fit.group_column]), *fit.design.data.columns]
    keys = [match_name(name, conditions[0]) for name in names]
    parts = [f"{key} = {conditions[0][key]}" for key in keys if key is not None]
    if fit.group_column is not None and keys[0] is None:
        parts.insert(0, f"a new {fit.group_column}")
    return ", ".join(parts)
