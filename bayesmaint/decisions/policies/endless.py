"""Plans for units that may never fail.

Each position gets such a unit in the end, and then costs nothing more. So the long-run cost is 0,
which is no guide to any year that a planner will see, and the plan is made for a horizon instead.
"""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.curves.quadrature import lacks_mean
from bayesmaint.curves.renewal import quantile_of_life
from bayesmaint.decisions.policies.advice import Optimum
from bayesmaint.decisions.policies.problem import Problem

# So many lives that the horizon's own end hardly moves the interval.
_LIVES = 10


def costs_nothing(problem: Problem, best: Optimum) -> bool:
    terms = problem.terms
    is_long_run = not (terms.horizon or terms.discount_rate or terms.criterion == "one_cycle")
    if not is_long_run or np.isfinite(best.interval) or problem.fit.is_repairable:
        return False
    return all(lacks_mean(curves).mean() >= 0.5 for curves, _ in problem.group)


def horizon_for(problem: Problem) -> float:
    """A round age that covers the data, today's interval, and many lives of the units that fail."""
    life = max(quantile_of_life(curves, 0.5) for curves, _ in problem.group)
    ages = _LIVES * life, problem.seen.horizon, _LIVES * (problem.terms.current_interval or 0)
    longest = max(age for age in ages if np.isfinite(age))
    step = 10 ** np.floor(np.log10(longest))
    return float(np.ceil(longest / step) * step)


def doubt(horizon: float, long_run: Optimum) -> Doubt:
    means, local = long_run.means, ""
    dips = np.flatnonzero((means[1:-1] < means[:-2]) & (means[1:-1] < means[2:])) + 1
    if len(dips) and means[dips[0]] < 0.9 * means[dips[0] :].max():
        local = f" That cost has only a local minimum, near {figure_text(long_run.grid[dips[0]])}."
    return Doubt(
        "endless_lives",
        "In this model the mean life is endless, so the long-run cost cannot guide a plan."
        f"{local} This plan is for a horizon of {figure_text(horizon)} from new instead, and a "
        "longer one would spread the cost of failures more thinly. Give the time for which you "
        "need the units in `horizon=`, or a `discount_rate=`.",
    )
