"""Paths of wear, and where each is heading."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_as
from bayesmaint.fits.wear import WearFit
from bayesmaint.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS, _MOST_FANS, _MOST_NAMED, _POINTS = 200, 30, 5, 40


def plot_wear(source: Source, *, unit: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Each unit's readings, the fan of its wear ahead, and the limit.

    Of a large fleet it draws 200 paths, and the fans of the 30 that are nearest their end.

    Parameters
    ----------
    source
        A fit of `WearProcess`.
    unit
        The label of a unit, or a list of them, to draw the fans of those alone.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> readings = bm.Readings(bm.datasets.load("liners_simulated"), "liner", "hours", "mm")
    >>> plot_wear(bm.WearProcess(readings, limit=20).fit(random_seed=1)).get_ylabel()
    'mm'
    """
    fit = read_as(source, WearFit).thinned(1000)
    steps, lives, gauge = fit.steps, fit.lives, fit.gauge
    running = np.flatnonzero(lives.is_current & ~lives.has_failed)
    running = running[np.argsort(lives.gap[running], kind="stable")[:_MOST_PATHS]]
    rows = fit.rows_of_lives(running) if unit is None else fit.rows(None, unit)
    ax = drawing.prepare(
        ax, "Wear, and each unit's path ahead", fit.time_name or "age", fit.level_name
    )
    fanned = []
    if len(rows):
        left = fit.life_left(rows, (0.5, 0.95))
        order = np.argsort(left[0], kind="stable")[:_MOST_FANS]
        # One unit that hardly wears must not squeeze the others into a corner.
        ahead = np.minimum(left[1], 2 * np.median(left[1] + rows.state.lives.age))
        for place, row in enumerate(order):
            _draw_fan(ax, fit, rows.take([row]), ahead[row], place, len(order))
        fanned = rows.state.lives.name[order].tolist()
    for place, name in enumerate(list(dict.fromkeys([*fanned, *steps.unit_names]))[:_MOST_PATHS]):
        if (own := steps.unit == name).any():
            ages = np.r_[steps.start[own][0], steps.stop[own]]
            gaps = np.r_[(steps.gap + steps.gain)[own][0], steps.gap[own]]
            colour = drawing.DATA if unit is None or name in fanned else "#c0c0c0"
            style: dict[str, Any] = {"linewidth": 0.7, "markersize": 2.5, "color": colour}
            ax.plot(ages, gauge.level(gaps), ".-", label=None if place else "readings", **style)
    ax.axhline(gauge.limit, color=drawing.CHOICE, linestyle="--", label=f"limit: {gauge.limit:g}")
    gaps = np.r_[0, gauge.distance, steps.gap, steps.gap + steps.gain]
    margin = 0.08 * np.ptp(gaps)
    ax.set(
        xlim=(0, None),
        ylim=sorted(gauge.level(np.array([gaps.min() - margin, gaps.max() + margin]))),
    )
    drawing.legend(ax)
    return ax


def _draw_fan(ax: "Axes", fit: WearFit, row: Rows, ahead: float, place: int, count: int) -> None:
    life, rng = row.state.lives, fit.rng(20)
    wear = fit.wear(row).mapped(lambda one: one[np.arange(2000) % fit.n_draws])
    wear = wear.one_unit(rng, (2000, 1))
    gains = wear.draw_gain(rng, np.full(_POINTS, ahead / _POINTS)).cumsum(axis=1)
    gaps = life.gap - np.hstack([np.zeros((3, 1)), np.quantile(gains, [0.05, 0.5, 0.95], axis=0)])
    ages, (slow, median, fast) = (
        life.age + np.linspace(0, ahead, _POINTS + 1),
        fit.gauge.level(np.maximum(gaps, 0)),
    )
    labels = (None, None) if place else ("90% of paths", "median")
    alpha = max(0.25 / np.sqrt(count), 0.06)
    ax.fill_between(
        ages, slow, fast, color=drawing.MODEL, alpha=alpha, linewidth=0, label=labels[0]
    )
    short = np.r_[True, gaps[1, :-1] > 0]
    ax.plot(ages[short], median[short], color=drawing.MODEL, linewidth=1, label=labels[1])
    ax.plot(ages[0], median[0], "o", color=drawing.MODEL, markersize=3)
    if place < _MOST_NAMED:
        ax.annotate(
            drawing.plain(life.name[0], 14),
            (ages[0], median[0]),
            xytext=(-4, 0),
            textcoords="offset points",
            horizontalalignment="right",
            fontsize=7.5,
        )
