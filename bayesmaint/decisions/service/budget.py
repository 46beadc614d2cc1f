"""Which of the units that are worth replacing go within a budget."""

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

from bayesmaint.base.arrays import Array


def within_budget(units: pd.DataFrame, budget: float | None) -> pd.DataFrame:
    """The units, best first, with `replace_now`. A row is split if only some of it can go.

    Those that would break a limit on risk come first. The money that is left goes where it saves
    the most in all.
    """
    is_forced = units["over_limit"].to_numpy()
    merit = np.where(is_forced, units["probability_of_failure"], units["saving"])
    units = units.iloc[np.lexsort([-merit, ~is_forced])]
    is_forced, cost = units["over_limit"].to_numpy(), units["cost"].to_numpy()
    count, saving = units["count"].to_numpy(), units["saving"].to_numpy()
    going = count * (is_forced | (saving > 0))
    if budget is not None and going @ cost > budget:
        forced = in_order(going * is_forced, cost, budget)
        going = forced + _best(going * ~is_forced, cost, saving, budget - forced @ cost)
    sizes = np.column_stack([going, count - going]).ravel()
    both = units.iloc[np.repeat(np.arange(len(units)), 2)]
    return both.assign(count=sizes, replace_now=np.tile([True, False], len(units)))[sizes > 0]


def in_order(wanted: Array, cost: Array, budget: float) -> Array:
    going = np.zeros_like(wanted)
    least = cost.min(initial=np.inf) * (1 - 1e-9)
    for row in np.flatnonzero(wanted):
        if budget < least:
            break
        # The margin lets 0.3 buy three at 0.1.
        going[row] = min(wanted[row], max(budget / cost[row] + 1e-9, 0) // 1)
        budget -= going[row] * cost[row]
    return going


def _best(wanted: Array, cost: Array, saving: Array, budget: float) -> Array:
    rows, going = np.flatnonzero(wanted), in_order(wanted, cost, budget)
    if len(np.unique(cost[rows])) <= 1 or budget <= 0:
        return going
    found = milp(
        -saving[rows] / saving[rows].max(),
        integrality=np.ones(len(rows)),
        bounds=Bounds(0, wanted[rows]),
        constraints=LinearConstraint(cost[rows] / budget, ub=1),
    )
    best = np.zeros_like(wanted)
    best[rows] = 0 if found.x is None else found.x.round()
    # The solver may pass its limit by its own tolerance.
    best = in_order(best, cost, budget)
    return best if best @ saving > going @ saving else going
