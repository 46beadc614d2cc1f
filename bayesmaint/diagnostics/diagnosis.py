"""`summary` and `diagnose`: a fit, and how far to trust it, in plain words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from arviz_stats.base import array_stats
from scipy.stats import iqr

from bayesmaint.common import (
    central_interval,
    check_choice,
    check_probability,
    figure_text,
    listing,
)
from bayesmaint.curves.fit import Fit
from bayesmaint.curves.sources import read_fit
from bayesmaint.diagnostics.predictive_check import predictive_check
from bayesmaint.display import as_html, as_text, noted
from bayesmaint.models.convergence import convergence_problem, convergence_table
from bayesmaint.models.priors import Prior, distribution, element, log_density

_MISFIT = 0.02
_LARGE_SHARE, _LARGE_PULL = 0.25, 0.5
# These say how flexible the model is. Data seldom settle them, and need not.
_NUISANCE = ("concentration", "confidence")


def summary(idata: xr.DataTree, prob: float = 0.9, kind: str = "eti") -> pd.DataFrame:
    """The parameters in the data's own units, under the model's formula.

    `lower` and `upper` bound an equal-tailed (``"eti"``) or a highest-density (``"hdi"``) interval.
    """
    check_choice("kind", kind, ("eti", "hdi"))
    fit, prob, rows = read_fit(idata), check_probability("prob", prob), {}
    for name, draws in fit.parameters().items():
        lower, upper = (
            central_interval(draws, prob) if kind == "eti" else array_stats.hdi(draws, prob)
        )
        rows[name] = draws.mean(), draws.std(), np.median(draws), lower, upper
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["mean", "sd", "median", "lower", "upper"]
    )
    source = f"{fit.model} of {fit.records.describe()}." if fit.has_records else ""
    interval = "equal-tailed" if kind == "eti" else "highest-density"
    return noted(
        table.join(convergence_table(fit)) if "converged" in fit.specification else table,
        source,
        f"{fit.equation()}.",
        fit.design.describe_coding(),
        f"{'Prior' if fit.is_prior else 'Posterior'} {prob:.0%} {interval} intervals.",
        *(f"Warning: {note}" for note in fit.specification.get("warnings", [])),
    )


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """What `diagnose` returns.

    Attributes
    ----------
    converged, fits_data, prior_driven
        The three verdicts, which `findings` gives in words.
    convergence
        R-hat and effective sizes.
    predictive, predictive_p_value
        Failures seen and expected by stretch of age, with the model-free and the fitted curve.
    prior_influence
        For each parameter, the prior's `share` of what is known of it, and its `pull`: how many
        posterior standard deviations the mean would move if the prior counted twice.
    """

    converged: bool
    fits_data: bool
    prior_driven: bool
    findings: tuple[str, ...]
    convergence: pd.DataFrame
    predictive: pd.DataFrame
    predictive_p_value: float
    prior_influence: pd.DataFrame

    def __repr__(self) -> str:
        return as_text(self.findings)

    def _repr_html_(self) -> str:
        return as_html(self.findings)


def diagnose(idata: xr.DataTree) -> Diagnosis:
    """Check convergence, the fit to the data, and how far the prior drives the result."""
    fit = read_fit(idata)
    if fit.is_prior or "priors" not in fit.specification:
        raise ValueError("diagnose needs the result of a model's fit().")
    chains, problem = convergence_table(fit), convergence_problem(fit)
    settled = (
        f"The chains converged: R-hat is at most {chains['r_hat'].max():.3f}, with at least "
        f"{chains['ess_bulk'].min():,.0f} effective draws and no divergences."
    )
    stretches, p_value, on_fit = _check_fit(fit)
    influence = _prior_influence(fit)
    strong = (influence["share"] > _LARGE_SHARE) | (influence["pull"].abs() > _LARGE_PULL)
    driven = influence[strong & ~influence.index.isin(_NUISANCE)]
    on_prior = "The data, not the prior, decide the result."
    if len(driven):
        pull = driven["pull"].abs().max()
        moved = (
            f", and counting it twice would move the mean by up to {pull:.1f} standard deviations"
        )
        on_prior = (
            f"The prior drives {listing(driven.index)}: it supplies up to "
            f"{min(driven['share'].max(), 1):.0%} of the information"
            f"{moved if pull > _LARGE_PULL else ''}. Check that you believe it."
        )
    others = [note for note in fit.specification["warnings"] if note != problem]
    return Diagnosis(
        converged=problem is None,
        fits_data=not p_value < _MISFIT,
        prior_driven=len(driven) > 0,
        findings=(problem or settled, on_fit, on_prior, *others),
        convergence=chains,
        predictive=stretches,
        predictive_p_value=p_value,
        prior_influence=influence,
    )


def _check_fit(fit: Fit) -> tuple[pd.DataFrame, float, str]:
    if not fit.has_records:
        return pd.DataFrame(), np.nan, "There are no data to check the model against."
    table, p_value, curve = predictive_check(fit)
    curve = f"the {curve}" if fit.is_repairable else f"the {curve} estimate"
    if p_value >= _MISFIT:
        return (
            table,
            p_value,
            f"The model shows no misfit to {curve} (predictive p = {p_value:.2f}).",
        )
    worst = table.loc[table["residual"].abs().idxmax()]
    flexible = "GammaProcessPIM" if fit.is_repairable else "MixturePH or GammaProcessPH"
    advice = "a weaker prior or other covariates" if fit.model in flexible else flexible
    misfit = (
        f"The model misfits {curve} (predictive p = {p_value:.1g}): between "
        f"{figure_text(worst['start'])} and {figure_text(worst['stop'])} there were "
        f"{worst['failures']:,.0f} failures, and it expects {worst['expected']:,.1f}. Try {advice}."
    )
    return table, p_value, misfit


def _prior_influence(fit: Fit) -> pd.DataFrame:
    rows = {name: (share, np.nan) for name, share in fit.prior_shares().items()}
    for name, stated in fit.specification["priors"].items():
        if name not in fit.posterior or fit.has("included") and name == "beta":
            continue
        labels = [f"beta[{term}]" for term in fit.design.names] if name == "beta" else [name]
        for position, label in enumerate(labels):
            prior, draws = element(Prior(**stated), position), fit.draws(name)[:, position]
            if prior.name.endswith("Flat"):
                rows[label] = 0.0, 0.0
                continue
            family = distribution(prior).dist(**prior.arguments, size=2000)
            before, weight = (
                pm.draw(family, random_seed=0, mode="FAST_COMPILE"),
                log_density(prior, draws),
            )
            if (before >= 0).all():
                before, draws = (np.log(np.maximum(one, 1e-300)) for one in (before, draws))
                weight = weight + draws
            share = min((iqr(draws) / iqr(before)) ** 2, 1)
            rows[label] = share, np.cov(draws, weight)[0, 1] / draws.std()
    return pd.DataFrame.from_dict(rows, orient="index", columns=["share", "pull"])
