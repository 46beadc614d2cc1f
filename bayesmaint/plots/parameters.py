"""Plots of what a fit has learned: effects, factors, units' rates and clusters."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import central_interval
from bayesmaint.base.errors import DataError
from bayesmaint.curves.box_cox import to_life
from bayesmaint.decisions.predictions.best_settings import factor_levels
from bayesmaint.fits.mixture import MixtureFit
from bayesmaint.fits.regression import RegressionFit, ScreeningFit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_as, read_fit
from bayesmaint.plots import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 16
_MOST_UNITS = 40


def plot_effects(source: Source, ax: "Axes | None" = None) -> "Axes":
    """Each term's effect, with its 50% and 90% intervals; of many terms, the largest.

    So that terms in different units can share an axis, one with more than two values is shown for
    one standard deviation of it.

    Parameters
    ----------
    source
        A fit with covariates.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> plot_effects(idata).get_xlabel()
    'log hazard ratio (right: fails sooner)'
    """
    fit = read_fit(source)
    if not fit.design.names or not fit.has("beta"):
        raise DataError("This source has no effects of its own to plot.")
    modes = fit.mode_names or [""]
    matrix = fit.design.matrix
    steps = np.array(
        [column.std() if len(np.unique(column)) > 2 else 1 for column in matrix.T] * len(modes)
    )
    draws = fit.draws("beta") * steps
    shown = np.arange(len(steps))
    if len(shown) > _MOST_ROWS:
        shown = np.argsort(-np.abs(draws).mean(axis=0))[:_MOST_ROWS]
    names = [f"{mode}: {name}" if mode else name for mode in modes for name in fit.design.names]
    labels = [names[i] if steps[i] == 1 else f"{names[i]}, per {steps[i]:.3g}" for i in shown]
    meaning = "change in log life (right: lasts longer)"
    if fit.proportional:
        meaning = "log hazard ratio (right: fails sooner)"
    ax = drawing.prepare(
        ax, "Effects, with 50% and 90% intervals", fit.effect_meaning or meaning, ""
    )
    ax.axvline(0, color=drawing.QUIET, linewidth=1)
    drawing.intervals(ax, labels, draws[:, shown])
    ax.locator_params(axis="x", nbins=6)
    return ax


def plot_inclusion(source: Source, ax: "Axes | None" = None) -> "Axes":
    """The likeliest effects of an `EffectScreening` fit, by their probability of being active.

    Parameters
    ----------
    source
        A fit of `EffectScreening`.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> runs = bm.datasets.load("heat_exchanger")
    >>> wall = bm.Lifetimes(runs, lower="wall_lower", upper="wall_upper")
    >>> idata = bm.EffectScreening(wall, ["E", "G", "H"], box_cox=-1).fit(random_seed=1)
    >>> plot_inclusion(idata).get_title("left")
    'Which effects are active'
    """
    fit = read_as(source, ScreeningFit)
    chances = fit.active().mean(axis=0)
    shown = np.argsort(-chances, kind="stable")[:_MOST_ROWS]
    ax = drawing.prepare(ax, "Which effects are active", "probability", "")
    labels = [drawing.plain(fit.screening.effects[i], 36) for i in shown]
    ax.barh(np.arange(len(shown)), chances[shown], color=drawing.MODEL, tick_label=labels)
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.4, -0.6))
    return ax


def plot_factor(
    source: Source, factor: str, by: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """The median life at each level of a factor, with its 90% interval, averaged over the runs.

    With `by`, there is a line for each level of that factor, and they part if the two interact.

    Parameters
    ----------
    source
        A fit of `CensoredRegression` or `EffectScreening`.
    factor, by
        Names of its factors.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> runs = bm.datasets.load("heat_exchanger")
    >>> wall = bm.Lifetimes(runs, lower="wall_lower", upper="wall_upper")
    >>> idata = bm.EffectScreening(wall, ["E", "G", "H"], box_cox=-1).fit(random_seed=1)
    >>> plot_factor(idata, "E", by="G").get_title("left")
    'Median life by E'
    """
    fit = read_as(source, RegressionFit, "CensoredRegression or EffectScreening")
    levels = factor_levels(fit)
    check_choice("The factor", factor, levels)
    if by:
        check_choice("The factor", by, levels)
    ax = drawing.prepare(ax, f"Median life by {factor}", factor, fit.time_name or "life")
    lines = levels[by] if by else [None]
    for line, other in enumerate(lines):
        runs = fit.design.data.assign(**({by: other} if by else {}))
        matrix = np.array(
            [fit.design.rows(runs.assign(**{factor: one})).mean(axis=0) for one in levels[factor]]
        )
        new = np.full(len(matrix), -1)
        lives = to_life(fit.response(Rows(matrix, new, new)), fit.power)
        places = np.arange(len(matrix)) + 0.04 * (line - (len(lines) - 1) / 2)
        label = drawing.for_legend(f"{by} = {other}", 70) if by else None
        (drawn,) = ax.plot(places, np.median(lives, axis=0), "o-", label=label)
        ax.vlines(places, *central_interval(lives, 0.9), color=drawn.get_color())
    ax.set_xticks(np.arange(len(levels[factor])), map(drawing.plain, levels[factor]))
    if by:
        drawing.legend(ax)
    return ax


def plot_unit_rates(source: Source, ax: "Axes | None" = None) -> "Axes":
    """Each unit's own multiplier, in a mixture or with a frailty; of many units, the worst.

    Parameters
    ----------
    source
        A fit of `MixturePH`, or one with a frailty.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.MixturePH(lives).fit(random_seed=1)
    >>> plot_unit_rates(idata).get_xlabel()
    'unit'
    """
    labels, rates = read_fit(source).thinned(1000).unit_multipliers(_MOST_UNITS)
    ax = drawing.prepare(
        ax, "Units' own rates, with 50% and 90% intervals", "unit", "rate, relative to a usual unit"
    )
    ax.axhline(1, color=drawing.QUIET, linewidth=1)
    drawing.intervals(ax, [str(one) for one in labels], rates, upright=True)
    ax.set_yscale("log")
    if rates.min() > 0 and rates.max() < 10 * rates.min():
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("{x:g}")
    return ax


def plot_clusters(source: Source, ax: "Axes | None" = None) -> "Axes":
    """The distribution of the number of clusters in a `MixturePH` fit.

    Parameters
    ----------
    source
        A fit of `MixturePH`.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.MixturePH(lives).fit(random_seed=1)
    >>> plot_clusters(idata).get_xlabel()
    'number of clusters'
    """
    fit = read_as(source, MixtureFit)
    shares = pd.Series(fit.draws("n_clusters")[:, 0]).value_counts(normalize=True).sort_index()
    ax = drawing.prepare(ax, "Hidden batches among the units", "number of clusters", "probability")
    ax.bar(shares.index, shares, color=drawing.MODEL)
    ax.locator_params(axis="x", integer=True)
    return ax
