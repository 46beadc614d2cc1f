"""How a plan changes with the cost of a failure, which is seldom known well."""

from dataclasses import replace
from typing import Any

import pandas as pd

from bayesmaint.base.errors import DataError, silenced
from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan

MULTIPLES = (0.25, 0.5, 0.75, 1, 1.5, 2, 4)
_DRAWS = 400


def cost_sensitivity(plan: Plan) -> pd.DataFrame:
    """The best interval and its cost, for failure costs from a quarter to four times the plan's.

    These are each plan's `best_interval`, which is not rounded to today's or to an allowed one.
    The other plans are made from 400 of the draws. Costs by mode move together, and the table
    shows the dearest. For failure finding it is `downtime_cost` that moves, and under the criterion
    "availability" it is `failure_downtime`.

    Parameters
    ----------
    plan
        What a policy returned.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = bm.age_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5)
    >>> cost_sensitivity(plan)["interval"].round().tolist()
    [1719.0, 742.0, 575.0, 493.0, 405.0, 355.0, 262.0]
    """
    basis, (varied, fixed), rows = plan.basis, plan.basis.policy.varied_ratio, {}
    fit, given = basis.fit.thinned(_DRAWS), getattr(basis.policy, varied)
    if not given:
        raise DataError(f"This plan's {varied} is 0, so its limit alone sets the interval.")
    for multiple in MULTIPLES:
        by_mode = isinstance(given, dict)
        dearest, other = multiple * (basis.policy.dearest_failure if by_mode else given), plan
        scaled: Any = (
            {mode: multiple * cost for mode, cost in given.items()} if by_mode else dearest
        )
        if multiple != 1:
            with silenced():
                policy = replace(basis.policy, allowed_intervals=None, **{varied: scaled})
                other = make_plan(fit, policy, basis.at, basis.unit)
        figures = dearest, other.best_interval, other.best_cost_rate, *other.near_optimal
        rows[dearest / getattr(basis.policy, fixed)] = figures
    columns = [varied, "interval", "cost_rate", "near_low", "near_high"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("cost_ratio")
