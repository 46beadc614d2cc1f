"""From the optimum to the advice: an interval that the calendar allows, or else today's."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.plans.search import NEAR
from bayesmaint.decisions.policies.advice import Optimum
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.costs.model import CostModel
from bayesmaint.decisions.policies.problem import Problem


def best_allowed(
    problem: Problem, cost: CostModel, exact: Optimum, latest: float, step: float
) -> Optimum:
    """The best of the allowed intervals, or no planned work, within both limits."""
    if problem.terms.allowed_intervals is None:
        return exact
    allowed = np.array(problem.terms.allowed_intervals)
    if allowed[0] > latest:
        raise DataError(
            "None of `allowed_intervals=` meets `max_risk=`: the longest interval that does is "
            f"{problem.units.time(latest, at_most=True)}. Allow a shorter one, or raise the limit."
        )
    best = _cheapest(cost, exact, latest, allowed)
    if best.interval <= step:
        return best
    if allowed[0] > step:
        raise DataError(
            "None of `allowed_intervals=` is within a step of the ages seen, which ends at "
            f"{problem.units.time(step, at_most=True)}. Allow a shorter one, such as today's, or "
            "raise `max_step=`."
        )
    return replace(_cheapest(cost, exact, step, allowed), is_step=True)


def _cheapest(cost: CostModel, exact: Optimum, latest: float, allowed: Array) -> Optimum:
    whole = exact.unlimited or exact
    # The search has put each allowed interval on its grid.
    is_open = np.isin(whole.grid, allowed) & (whole.grid <= latest)
    grid, draws, means = whole.grid[is_open], whole.draws[:, is_open], whole.means[is_open]
    never = cost.limit if np.isinf(latest) else np.full(len(cost.limit), np.inf)
    interval, cost_rate = float(grid[means.argmin()]), float(means.min())
    is_idle = np.isinf(latest) and interval >= (cost.horizon or np.inf)
    if is_idle or cost_rate >= never.mean() * (1 - cost.least_gain):
        interval, cost_rate = np.inf, float(never.mean())
    return Optimum(interval, cost_rate, exact.near, grid, draws, means, never, exact.unlimited)


def today_if_near(
    policy: Policy[Any], cost: CostModel, best: Optimum, whole: Optimum, latest: float
) -> Optimum:
    """Today's interval, if it is allowed and no change would save 1%. `whole` knows no limit."""
    today, allowed = policy.current_interval, policy.allowed_intervals
    if today is None or not policy.may_keep_today or today == best.interval or today > latest:
        return best
    if np.isfinite(today) and allowed is not None and today not in allowed:
        return best
    if min(today, best.interval) >= (policy.horizon or np.inf):
        return best
    # A step may save little itself, and yet be the only way to an interval that saves more.
    least = min(whole.cost_rate, best.cost_rate) if best.is_step else best.cost_rate
    cost_rate = cost.at(today)[1]
    if not cost_rate <= (1 + NEAR) * least:
        return best
    return replace(best, interval=today, cost_rate=cost_rate, is_step=False)
