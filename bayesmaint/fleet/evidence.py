"""The few numbers from which a page draws one plan, as lists that a checkpoint can hold."""

from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions.plans.outcome import CREDIBLE
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.fits.averages import average_curve
from bayesmaint.records.failures import FailureRecords

_DRAWS, _INTERVALS, _AGES = 200, 36, 16


def evidence_of(plan: Plan, records: FailureRecords) -> dict[str, Any]:
    """`records` are those of the plan's own part and conditions."""
    return {"cost": _cost(plan), "failures": _failures(plan, records)}


def _cost(plan: Plan) -> dict[str, Any]:
    outcome, grid = plan.basis.outcome, plan.curve["interval"].to_numpy()
    marks = [one for one in (plan.interval, plan.current_interval or np.inf) if np.isfinite(one)]
    seen = plan.basis.ages_seen.horizon
    right = 2 * max(marks) if np.isfinite(plan.interval) else max([1.5 * seen, *marks]) * 1.1
    wanted = np.r_[min(right, grid[-1]) * np.linspace(0, 1, _INTERVALS + 1)[1:] ** 1.5, marks]
    shown = np.unique(np.searchsorted(grid, wanted).clip(max=len(grid) - 1))
    curve = plan.curve.to_numpy()
    chain, draw = np.unravel_index(_some(curve.shape[0] * curve.shape[1]), curve.shape[:2])
    low, high = central_interval(_finite(curve[chain[:, None], draw[:, None], shown]), CREDIBLE)
    means = plan.basis.mean_curve
    mean = np.interp(grid[shown], means["interval"].to_numpy(), _finite(means.to_numpy()))
    return {
        "curve": np.array([grid[shown], mean, low, high]).tolist(),
        "interval_name": plan.basis.policy.interval_name,
        "chosen": outcome.objective.chosen_mean,
        "baseline": outcome.objective.baseline_mean if outcome.baseline.is_practice else np.nan,
        "seen": float(seen),
    }


def _failures(plan: Plan, records: FailureRecords) -> dict[str, Any]:
    """The share failed by each age; or for repaired units, the failures of one."""
    fit, ends = plan.basis.fit, records.spans[1]
    curves = fit.curves(fit.rows(plan.basis.at).as_new()).take(_some(fit.n_draws))
    if fit.follows_units:
        # Which units reach an age depends on their repairs, so the line follows the same ones.
        ages = np.linspace(0, ends.max(), _AGES)
        draws = average_curve(fit.thinned(_DRAWS), None, ages, cumulative=True)
    elif records.is_repairable:
        ages = np.linspace(0, ends.max(), _AGES)
        draws = np.c_[np.zeros(curves.n_draws), curves.expected_failures(ages[1:])]
    else:
        first = ends[(records.row_failures > 0) & (ends > 0)].min(initial=ends.max() / 3)
        ages = np.geomspace(first / 1.5, 1.5 * ends.max(), _AGES)
        draws = curves.failure_probability(ages)
    low, high = central_interval(_finite(draws), CREDIBLE)
    has_numbers = any(one.kind == "f" for one in fit.design.data.dtypes)
    return {
        "curve": np.array([ages, np.median(_finite(draws), axis=0), low, high]).tolist(),
        "has_covariates": has_numbers and not fit.follows_units,
    }


def _some(draws: int) -> Array:
    return spread_draws(draws, _DRAWS)


def _finite(values: Array) -> Array:
    return np.minimum(values, 1e290)
