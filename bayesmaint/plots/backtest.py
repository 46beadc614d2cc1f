"""A backtest's forecasts, and what happened."""

from typing import TYPE_CHECKING

import pandas as pd

from bayesmaint.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_backtest(table: pd.DataFrame, y_label: str, ax: "Axes | None") -> "Axes":
    """`table` is a backtest's, with whether each interval `held`."""
    from matplotlib import dates, ticker

    each = drawing.series_of(dict(list(table.groupby("model", sort=False))))
    ax = drawing.prepare(ax, "Forecasts and what happened", "date of the forecast", y_label)
    moments = table["date"].drop_duplicates().sort_values()
    gap = moments.diff().min() if len(moments) > 1 else moments.iloc[0] - moments.iloc[0]
    for position, series in enumerate(each):
        own = series.item
        x = own["date"] + gap * 0.5 * (position - (len(each) - 1) / 2) / len(each)
        ax.vlines(x, own["lower"], own["upper"], color=series.colour, linewidth=5, alpha=0.35)
        label = f"{series.name}, with its 90% interval"
        ax.plot(x, own["expected"], "_", color=series.colour, markersize=9, mew=2, label=label)
        if not own["held"].all():
            missed = own["actual"].where(~own["held"])
            label = "outside the interval" if position == 0 or each[0].item["held"].all() else ""
            ring = {"color": drawing.CHOICE, "mfc": "none", "markersize": 10}
            ax.plot(x, missed, "o", label=label, **ring)  # type: ignore[arg-type]
        label = "" if position else "what happened"
        ax.plot(x, own["actual"], "o", color=drawing.DATA, markersize=4, label=label)
    if moments.dtype.kind == "M":
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(maxticks=8, minticks=3))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    # Room for the legend above the highest interval.
    ax.set_ylim(0, (1.2 + 0.08 * len(each)) * max(table[["upper", "actual"]].max().max(), 1))
    ax.legend(frameon=False, fontsize=8.5, loc="upper left")
    return ax
