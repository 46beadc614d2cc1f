"""Plots of whether a fit can be trusted."""

from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.stats import poisson

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.prior_predictive import PriorCheck, prior_check
from bayesmaint.diagnostics.comparison import HIGHEST_K
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fits.wear import WearFit
from bayesmaint.plots import drawing
from bayesmaint.records.misfit import MISFIT, Misfit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 10
# A prior that reaches this many times what was seen is drawn in logs.
_WIDE = 10


def plot_ranks(source: Source, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Each chain's ranks among all draws of one quantity. Chains that agree are level.

    `name` is a row of `diagnose(idata).convergence`; by default, the first.

    Rank plots are those of Vehtari and others (2021).

    Parameters
    ----------
    source
        A model's fit.
    name
        The quantity.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> plot_ranks(idata, "shape").get_title("left")
    'Ranks of shape'
    """
    fit = read_fit(source)
    monitored = fit.monitored()
    name = next(iter(monitored)) if name is None else name
    check_choice("name", name, monitored)
    # A little noise breaks the ties of a quantity that is a count.
    draws = monitored[name] + 0.5 * fit.rng(9).random(fit.n_draws) * (
        monitored[name].dtype.kind != "f"
    )
    ranks = array_stats.compute_ranks(draws, relative=True).reshape(
        fit.posterior.sizes["chain"], -1
    )
    ax = drawing.prepare(ax, f"Ranks of {name}", "rank among all draws", "share of a chain")
    error = 2 * np.sqrt((_BINS - 1) / ranks.shape[1]) / _BINS
    ax.axhspan(1 / _BINS - error, 1 / _BINS + error, color=drawing.QUIET, alpha=0.2, linewidth=0)
    for chain in ranks:
        counts, edges = np.histogram(chain, _BINS, (0, 1))
        ax.stairs(counts / len(chain), edges, baseline=None)
    ax.set_ylim(0, max(2 / _BINS, ax.get_ylim()[1]))
    return ax


def plot_predictive_check(source: Source, ax: "Axes | None" = None) -> "Axes":
    """The failures in each stretch of age, beside what the model expects of the same units.

    For wear, each step beside what the unit's earlier ones predict. For the draws of a prior,
    the failures or the wear up to each age, beside the range that the prior predicts for them.

    Parameters
    ----------
    source
        A fit to data, or the result of a model's `sample_prior`.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> plot_predictive_check(idata).get_ylabel()
    'failures'
    """
    fit = read_fit(source)
    if fit.is_prior:
        return _plot_prior_check(fit, prior_check(fit), ax)
    return _plot_check(fit, fit.misfit(), ax)


def _plot_prior_check(fit: Fit, check: PriorCheck, ax: Any) -> Any:
    is_wear = isinstance(fit, WearFit)
    low, middle, high = np.quantile(check.predicted, [0.05, 0.5, 0.95], axis=0, method="nearest")
    verdict = (
        "The data contradict the prior" if check.p_value < MISFIT else "The prior allows the data"
    )
    seen, likely, least, most = (
        # A vague prior's least wear can be 1e-100, which is none.
        figure_text(one[-1] if abs(one[-1]) > 1e-6 * abs(check.seen[-1]) else 0)
        for one in (check.seen, middle, low, high)
    )
    what = "wear so far, for each unit" if is_wear else "failures so far"
    ax = drawing.prepare(ax, "", f"{fit.time_name or 'age'}, up to", what)
    title = (
        f"{verdict} (prior predictive p = {check.p_value:.2g})\n"
        f"{'Wear' if is_wear else 'Failures'}: {seen} seen, {likely} predicted ({least} to {most})"
    )
    ax.set_title(title, loc="left", fontsize=11)
    places = np.arange(len(check.ages))
    ax.vlines(
        places, low, high, color=drawing.MODEL, linewidth=10, alpha=0.3, label="prior's 90% range"
    )
    ax.plot(places, middle, "_", color=drawing.MODEL, markersize=14, label="prior's median")
    ax.plot(places, check.seen, "o", color=drawing.DATA, label="seen")
    ax.set_xticks(places, [figure_text(one) for one in check.ages])
    ax.set_xlim(-0.6, len(places) - 0.4)
    if high[-1] > _WIDE * check.seen[-1] > 0:
        ax.set_yscale("symlog", linthresh=check.seen[-1] / 10)
        ax.set_ylim(min(0, low.min()), 30 * high.max())
    else:
        ax.set_ylim(min(0, low.min()), 1.35 * ax.get_ylim()[1])
    drawing.legend(ax)
    return ax


@singledispatch
def _plot_check(fit: Fit, misfit: Misfit, ax: Any) -> Any:
    table, p_value = misfit.stretches, misfit.p_value
    title = f"Failures seen and expected (predictive p = {p_value:.2g})"
    ax = drawing.prepare(ax, title, f"{fit.time_name}, up to", "failures")
    places, bounds = np.arange(len(table)), poisson.ppf([[0.05], [0.95]], table["expected"])
    ax.vlines(places, *bounds, color=drawing.MODEL, linewidth=10, alpha=0.3, label="90% by chance")
    ax.plot(places, table["expected"], "_", color=drawing.MODEL, markersize=14, label="expected")
    ax.plot(places, table["failures"], "o", color=drawing.DATA, label="seen")
    ax.set_xticks(places, [figure_text(one) for one in table["stop"]])
    ax.set(xlim=(-0.6, len(table) - 0.4), ylim=(0, 1.35 * ax.get_ylim()[1]))
    drawing.legend(ax)
    return ax


@_plot_check.register
def _plot_steps(fit: WearFit, misfit: Misfit, ax: Any) -> Any:
    title = f"Steps of wear against the model (predictive p = {misfit.p_value:.2g})"
    ax = drawing.prepare(ax, title, fit.time_name or "age", "standard deviations above expected")
    ax.axhspan(-1.645, 1.645, color=drawing.MODEL, alpha=0.15, linewidth=0, label="90% by chance")
    ax.plot(fit.steps.stop, fit.step_scores(), ".", color=drawing.DATA, markersize=3, label="seen")
    drawing.legend(ax)
    return ax


def plot_pareto_k(pareto_k: pd.Series, ax: "Axes | None" = None) -> "Axes":
    """How much each row or unit sways the fit. The worst beyond the limit are named."""
    ax = drawing.prepare(ax, "Pareto k", f"{pareto_k.index.name}, in the data's order", "k")
    values = np.minimum(pareto_k.to_numpy(), 3)
    ax.plot(values, "o", color=drawing.MODEL, markersize=3)
    ax.axhline(HIGHEST_K, color=drawing.CHOICE, linestyle="--", linewidth=1)
    for position in np.argsort(-values)[:5]:
        if values[position] > HIGHEST_K:
            label = " " + drawing.plain(pareto_k.index[position], 14)
            ax.annotate(label, (position, values[position]), fontsize=8)
    ax.locator_params(axis="x", integer=True)
    return ax
