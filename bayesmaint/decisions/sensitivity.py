"""How a plan changes with the cost of a failure, which is seldom known well."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmaint import drawing
from bayesmaint.common import figure_text, silenced
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.policies import make_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MULTIPLES = (0.25, 0.5, 0.75, 1, 1.5, 2, 4)
_DRAWS = 400


def cost_sensitivity(plan: Plan) -> pd.DataFrame:
    """The best interval and its cost, for failure costs from a quarter to four times the plan's.

    The other plans are made from 400 of the draws.
    """
    fit, rows = plan._fit.thinned(_DRAWS), {}
    for multiple in _MULTIPLES:
        costs, other = (plan.planned_cost, multiple * plan.failure_cost), plan
        if multiple != 1:
            with silenced():
                other = make_plan(
                    fit,
                    plan.policy,
                    *costs,
                    plan._at,
                    plan._unit,
                    plan.discount_rate,
                    plan.criterion,
                )
        rows[costs[1] / costs[0]] = costs[1], other.interval, other.cost_rate, *other.near_optimal
    columns = ["failure_cost", "interval", "cost_rate", "near_low", "near_high"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("cost_ratio")


def plot_sensitivity(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """The best interval by cost ratio, with the range that costs within 1% of it."""
    table = cost_sensitivity(plan)
    ax = drawing.prepare(
        ax, "If a failure costs more or less", "failure cost ÷ planned cost", "best interval"
    )
    finite = table[np.isfinite(table["interval"])]
    top = 1.3 * finite["interval"].max() if len(finite) else 1
    if len(finite):
        ax.plot(finite.index, finite["interval"], "o-", color=drawing.MODEL, markersize=4)
        near = finite["near_low"], finite["near_high"].clip(upper=top)
        ax.fill_between(
            finite.index,
            *near,
            color=drawing.MODEL,
            alpha=0.2,
            linewidth=0,
            label="within 1% of the best",
        )
    else:
        ax.set_yticks([])
    if len(never := table.index.difference(finite.index)):
        ax.plot(
            never,
            np.full(len(never), 0.96 * top),
            "^",
            color=drawing.QUIET,
            label="no planned replacement",
        )
    ratio = plan.failure_cost / plan.planned_cost
    ax.plot(ratio, min(plan.interval, 0.96 * top), "o", color=drawing.CHOICE, label="this plan")
    ax.set(xscale="log", ylim=(0, top))
    ax.set_xticks(table.index, [figure_text(one, 2) for one in table.index])
    ax.minorticks_off()
    drawing.legend(ax, "lower left")
    return ax
