"""The worst rows of a table of bad actors."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.wording import percent_text
from bayesmaint.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLAMED = 0.9  # the probability from which a row is called worse than its fellows


def plot_pareto(table: pd.DataFrame, most: int, ax: "Axes | None") -> "Axes":
    """Bars lie on their side, so that long names can be read."""
    has_costs = table["expected_cost"].notna().any()
    measure, noun = ("cost", "cost of failures") if has_costs else ("failures", "failures")
    ranked = table[table["running_time"] > 0]
    shown = ranked.head(check_whole("most", most, 1))
    # A unit that came late is drawn as if it had run as long as the rest.
    scale = ranked["running_time"].median() / shown["running_time"]
    expected, recorded = shown[f"expected_{measure}"] * scale, shown[measure] * scale
    share = percent_text(shown[measure].sum() / table[measure].sum())
    title = f"The worst {len(shown)} of {len(table):,} had {share} of the {noun}"
    ax = drawing.prepare(ax, title, f"{noun}, for equal running time", str(table.index.name))
    place, is_blamed = np.arange(len(shown)), (shown["probability_worse"] >= BLAMED).to_numpy()
    for own, colour, label in (
        (is_blamed, drawing.CHOICE, "to expect: clearly fails more"),
        (~is_blamed, drawing.MODEL, "to expect"),
    ):
        if own.any():
            ax.barh(place[own], expected[own], color=colour, alpha=0.75, label=label)
    ax.plot(recorded, place, "o", color=drawing.DATA, markersize=4, label="recorded", clip_on=False)
    ax.set_yticks(place, [drawing.plain(one, 28) for one in shown.index], fontsize=8.5)
    # Room for the legend below the last bar.
    ax.set(ylim=(1.12 * len(shown) - 0.3, -0.6), xlim=(0, None))
    ax.legend(frameon=False, fontsize=8.5, loc="lower left", ncols=3, columnspacing=1)
    return ax
