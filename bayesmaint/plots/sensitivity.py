"""The picture of how a plan changes with the cost of a failure."""

from typing import TYPE_CHECKING

import numpy as np

from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.plans.sensitivity import MULTIPLES, cost_sensitivity
from bayesmaint.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_sensitivity(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """The best interval by cost ratio, with the range that costs within 1% of it.

    Parameters
    ----------
    plan
        What a policy returned.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = bm.age_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5)
    >>> plot_sensitivity(plan).get_title("left")
    'If a failure costs more or less'
    """
    table = cost_sensitivity(plan)
    varied, fixed = plan.basis.policy.varied_ratio
    title = f"If a failure {'lasts' if varied == 'failure_downtime' else 'costs'} more or less"
    unit = f" ({plan.time_unit})" if plan.time_unit else ""
    ax = drawing.prepare(ax, title, f"{varied} ÷ {fixed}".replace("_", " "), f"best interval{unit}")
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
            label="never",
        )
    ratio = table.index[MULTIPLES.index(1)]
    ax.plot(ratio, min(plan.interval, 0.96 * top), "o", color=drawing.CHOICE, label="this plan")
    ax.set(xscale="log", ylim=(0, top))
    ax.set_xticks(table.index, [figure_text(one, 2) for one in table.index])
    ax.minorticks_off()
    drawing.legend(ax)
    return ax
