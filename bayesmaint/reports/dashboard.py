"""One self-contained page of ArviZ's diagnostics for a fit."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array
from bayesmaint.base.doubts import serious_first
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.writing import PathLike
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.checks.prior_influence import prior_terms, total_log_prior
from bayesmaint.diagnostics.comparison import leave_one_out
from bayesmaint.diagnostics.diagnosis import Diagnosis, diagnose
from bayesmaint.diagnostics.key_quantities import as_dataset, least_sure
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pointwise import log_likelihood_pieces
from bayesmaint.fits.sources import read_fit
from bayesmaint.plots.checks import plot_pareto_k, plot_predictive_check
from bayesmaint.plots.drawing import plain
from bayesmaint.plots.through_arviz import arviz_figure, sensitivity_figure
from bayesmaint.reports.model_parts import parts_of
from bayesmaint.reports.page import embedded, image, table, write_page

_PANELS, _SENSITIVITY_ROWS, _INFLUENTIAL_ROWS = 9, 5, 5
_FEWEST_DRAWS_IN_A_CHAIN, _FEWEST_DRAWS = 20, 100
# A positive quantity that spans more than this factor is drawn in logs.
_WIDE = 100

_HOW_TO_READ = {
    "Ranks": "Each line is one chain's ranks, less what chains that agree would give. They should "
    "wander near 0, and ArviZ marks where one strays. One mark among many panels can be chance. "
    "If there are more, fit again with more draws and tuning.",
    "Traces": "Chains should overlap like noise. A drift, or a chain that sits apart or stands "
    "still, needs more tuning, or a firmer prior on that quantity.",
    "Effective size as draws grow": "The bulk (blue) and the tails (orange) should rise steadily, "
    "and pass 400. If they rise but end short, take more draws. If they level off or fall, the "
    "chains are stuck, and more draws will not help: simplify the model.",
    "Prior beside posterior": "Each curve is a cumulative probability. The posterior should be "
    "much steeper than the prior, and lie within it. If they look alike, check that you believe "
    "the prior; that is usual for a concentration, a confidence or a spread. If the posterior is "
    "far in the prior's tail, widen the prior.",
    "Prior sensitivity": "Each panel weakens and strengthens the prior (left) or the likelihood "
    "(right). If the curves part on the left, the prior moves the result: with the right parting "
    "too it conflicts with the data, and otherwise the data are too few. Try another prior, and "
    "compare the plans.",
    "Predictive checks": "The data should stay within the bands, and the failures within what "
    "chance allows. If they do not, try a more flexible model or other covariates, and rank them "
    "with compare.",
    "Influential rows": "A Pareto k above 0.7 marks a row that sways the fit. Check that row's "
    "record. If it is right, fit once without it and see whether the plan changes, and use holdout "
    "in place of compare.",
}


def dashboard(idata: xr.DataTree, path: PathLike) -> Path:
    """Write one page of ArviZ's diagnostics that needs no network. Returns its full path.

    It has ranks and traces, effective size as draws grow, each prior beside its posterior, prior
    sensitivity by power-scaling (Kallioinen and others 2024), predictive checks, and influential
    rows by Pareto k (Vehtari and others 2017), each with how to read it and what to do.

    Parameters
    ----------
    idata
        A model's fit, with at least 100 draws and 20 in each chain. Of an average, the page is for
        the member with the most weight.
    path
        The HTML file. An earlier one stays whole until the new one is.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> dashboard(bm.WeibullPH(lives).fit(random_seed=1), path="checks.html").name
    'checks.html'
    """
    fit, within = read_fit(idata), ""
    if fit.members:
        name, fit = next(iter(fit.members.items()))
        idata, within = fit.tree, f"{name}, which has the most weight in an average: "
    if fit.is_prior or fit.settings.priors is None:
        hint = (
            " To check a prior against the data, use plot_predictive_check." if fit.is_prior else ""
        )
        raise DataError(f"dashboard needs the result of a model's fit() or adopt().{hint}")
    if fit.n_draws < _FEWEST_DRAWS or fit.posterior.sizes["draw"] < _FEWEST_DRAWS_IN_A_CHAIN:
        raise DataError(
            f"dashboard needs at least {_FEWEST_DRAWS} draws, and {_FEWEST_DRAWS_IN_A_CHAIN} in "
            "each chain. Fit again with more."
        )
    with silenced(), np.errstate(all="ignore"):
        found, warnings = diagnose(idata), serious_first(fit_doubts(fit))
        chains = xr.DataTree.from_dict({"posterior": _drawable(fit, least_sure(fit, _PANELS))})
        sections = [
            *_chain_sections(chains, found),
            _priors(fit, found),
            _sensitivity(fit, chains),
            _predictive(fit),
            _influence(fit),
        ]
        passed = found.converged, found.fits_data, not found.prior_driven
        sound = [text for text, holds in zip(found.findings, passed, strict=False) if holds]
        data = f" of {fit.records.describe()}" if fit.has_records else ""
        values = {"subject": within + fit.model + data, "findings": sound, "warnings": warnings}
        return write_page("dashboard", path, **values, sections=sections)


def _section(title: str, **parts: Any) -> dict[str, Any]:
    empty = {"wide": [], "images": [], "tables": [], "absent": ""}
    return {"title": title, "how": _HOW_TO_READ[title]} | empty | parts


def _drawable(fit: Fit, quantities: dict[str, Array]) -> xr.Dataset:
    shown = {}
    for name, draws in quantities.items():
        if draws.min() > 0 and draws.max() > _WIDE * draws.min() and draws.dtype.kind == "f":
            name, draws = f"log {name}", np.log(draws)
        if draws.min() < draws.max():
            shown[plain(name, 40)] = draws.astype(float)
    return as_dataset(fit, shown)


def _chain_sections(chains: xr.DataTree, found: Diagnosis) -> list[dict[str, Any]]:
    plots = {
        "Ranks": "plot_rank",
        "Traces": "plot_trace",
        "Effective size as draws grow": "plot_ess_evolution",
    }
    sections = []
    for title, plot in plots.items():
        if title == "Ranks" and chains["posterior"].sizes["chain"] == 1:
            sections.append(_section(title, absent="Ranks compare chains, and there is only one."))
        else:
            sections.append(_section(title, wide=[embedded(arviz_figure(plot, chains), title)]))
    sections[-1]["tables"] = [table("R-hat and effective sizes", found.convergence)]
    return sections


def _priors(fit: Fit, found: Diagnosis) -> dict[str, Any]:
    title, rng = "Prior beside posterior", fit.rng(12)
    pairs = {
        term.name: (term.draw_prior(rng), term.draws) for term in prior_terms(fit) if term.is_proper
    }
    pairs |= fit.own_prior_draws(rng)
    if not pairs:
        return _section(title, absent="No parameter has a proper prior of its own.")
    groups = {
        group: as_dataset(
            fit, {plain(name, 40): pairs[name][side] for name in list(pairs)[:_PANELS]}
        )
        for side, group in enumerate(("prior", "posterior"))
    }
    figure = arviz_figure("plot_prior_posterior", xr.DataTree.from_dict(groups), kind="ecdf")
    caption = "The prior's share of the information, and its pull in standard deviations"
    shares = [table(caption, found.prior_influence)] if len(found.prior_influence) else []
    return _section(title, wide=[embedded(figure, title)], tables=shares)


def _sensitivity(fit: Fit, chains: xr.DataTree) -> dict[str, Any]:
    title, log_prior = "Prior sensitivity", total_log_prior(fit)
    if not fit.has_likelihood or np.ptp(log_prior) == 0:
        absent = "This needs a likelihood for each row, and priors that have a varying density."
        return _section(title, absent=absent)
    pieces = log_likelihood_pieces(fit, by_unit=fit.has_frailty)
    log_likelihood = np.sum([values @ weights for values, weights in pieces], axis=0)
    draws = chains["posterior"].to_dataset()
    groups = {
        "posterior": draws[list(draws.data_vars)[:_SENSITIVITY_ROWS]],
        "log_prior": fit.labelled(log_prior, "all").to_dataset(),
        "log_likelihood": fit.labelled(log_likelihood, "all").to_dataset(),
    }
    return _section(
        title, wide=[embedded(sensitivity_figure(xr.DataTree.from_dict(groups)), title)]
    )


def _predictive(fit: Fit) -> dict[str, Any]:
    title = "Predictive checks"
    if not fit.has_records:
        return _section(title, absent="There are no data to check the model against.")
    curve = parts_of(fit).beside_data[0]
    images = [image(partial(curve, fit)), image(partial(plot_predictive_check, fit))]
    return _section(title, images=images)


def _influence(fit: Fit) -> dict[str, Any]:
    title = "Influential rows"
    if not fit.has_likelihood:
        return _section(title, absent=f"{fit.model} has no likelihood for each row.")
    records, by_unit = fit.records, fit.has_frailty
    fit = fit.thinned(max(400, POINTWISE_LIMIT // len(records)))
    density, pareto_k, _, _ = leave_one_out(fit, by_unit)
    labels = pd.Index(records.labels, name="row")
    if by_unit:
        labels = pd.Index(records.unit_names, name="unit")
    points = pd.DataFrame({"pareto_k": pareto_k, "log_predictive_density": density}, labels)
    return _section(
        title,
        images=[image(partial(plot_pareto_k, points["pareto_k"]))],
        tables=[table("The most influential", points.nlargest(_INFLUENTIAL_ROWS, "pareto_k"))],
    )
