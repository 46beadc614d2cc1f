"""`summary` and `diagnose`: a fit, and how far to trust it, in plain words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from bayesmaint.base.arguments import check_choice, check_probability
from bayesmaint.base.arrays import central_interval
from bayesmaint.base.display import as_html, as_text, noted
from bayesmaint.base.doubts import Doubt, as_warnings, serious_first
from bayesmaint.base.errors import DataError
from bayesmaint.checks.convergence import convergence_problem, convergence_table
from bayesmaint.checks.doubts import fit_doubts, form_doubts
from bayesmaint.checks.prior_influence import prior_doubts, prior_influence
from bayesmaint.fits.averages import average_curve
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import read_fit
from bayesmaint.records.misfit import Misfit


def summary(idata: xr.DataTree, prob: float = 0.9, kind: str = "eti") -> pd.DataFrame:
    """The parameters in the data's own units, under the model's formula.

    `lower` and `upper` bound an equal-tailed (``"eti"``) or a highest-density (``"hdi"``) interval.

    Parameters
    ----------
    idata
        A fit or any other source.
    prob
        The probability of each interval.
    kind
        The kind of interval.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> summary(idata).index.tolist()
    ['shape', 'scale', 'beta[log(speed)]']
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
        table.join(convergence_table(fit)) if fit.settings.verdict else table,
        source,
        f"{fit.equation()}.",
        fit.design.describe_coding(),
        f"{'Prior' if fit.is_prior else 'Posterior'} {prob:.0%} {interval} intervals.",
        doubts=fit_doubts(fit),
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
        Failures seen and expected by stretch of age, with the model-free and the fitted curve. For
        wear, the steps' standardised residual.
    prior_influence
        For each parameter, the prior's `share` of what is known of it, and its `pull`: how many
        posterior standard deviations the mean would move if the prior counted twice.
    warnings
        Every doubt about the fit, each a `Doubt`, serious ones first.
    """

    converged: bool
    fits_data: bool
    prior_driven: bool
    findings: tuple[str, ...]
    convergence: pd.DataFrame
    predictive: pd.DataFrame
    predictive_p_value: float
    prior_influence: pd.DataFrame
    warnings: tuple[Doubt, ...] = ()

    def _lines(self) -> list[str]:
        passed = [one for one in self.findings if not isinstance(one, Doubt)]
        return [*as_warnings(self.warnings), *passed]

    def __repr__(self) -> str:
        return as_text(self._lines())

    def _repr_html_(self) -> str:
        return as_html(self._lines())


def diagnose(idata: xr.DataTree) -> Diagnosis:
    """Check convergence, the fit to the data, and how far the prior drives the result.

    docs/doubts.md defines each check.

    Parameters
    ----------
    idata
        A model's fit.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> diagnose(idata).converged
    True
    """
    fit = read_fit(idata)
    if fit.is_prior or fit.settings.priors is None:
        hint = " For an average, diagnose each member." * (fit.model_of_draws() is not None)
        if fit.is_prior:
            hint = " To check a prior against the data, use plot_predictive_check."
        raise DataError(f"diagnose needs the result of a model's fit().{hint}")
    chains, problem = convergence_table(fit), convergence_problem(fit)
    misfit, on_fit = _check_fit(fit)
    influence = prior_influence(fit)
    driven = prior_doubts(fit, influence)
    others = [note for note in fit_doubts(fit) if note not in (problem, on_fit, *driven)]
    on_prior = "The data, not the prior, decide the result."
    if fit.expects_unseen_wear:
        on_prior = "Whatever wear the data do not show rests on the prior, as this model intends."
    on_prior = f"{on_prior} {fit.prior_caveat}".strip()
    if driven:
        driven[-1] = Doubt(driven[-1].code, f"{driven[-1]} {fit.prior_caveat}".strip())
        on_prior = Doubt(driven[0].code, " ".join(driven))
    found = [problem, fit.settings.addition, on_fit, *driven, *others]
    return Diagnosis(
        converged=problem is None,
        fits_data=not isinstance(on_fit, Doubt),
        prior_driven=len(driven) > 0,
        findings=(problem or _settled(fit, chains), on_fit, on_prior, *others),
        convergence=chains,
        predictive=misfit.stretches,
        predictive_p_value=misfit.p_value,
        prior_influence=influence,
        warnings=serious_first(one for one in found if isinstance(one, Doubt)),
    )


def _settled(fit: Fit, chains: pd.DataFrame) -> str:
    if fit.has_exact_draws:
        return f"The {fit.n_draws:,} draws are exact and independent, so no chain has to converge."
    # Only a sampler that follows trajectories has an energy, and only those can diverge.
    can_diverge = "sample_stats" in fit.tree.children and "energy" in fit.tree["sample_stats"]
    steps = " and no divergences" if can_diverge else ""
    return (
        f"The chains converged: R-hat is at most {chains['r_hat'].max():.3f}, with at least "
        f"{chains['ess_bulk'].min():,.0f} effective draws{steps}."
    )


def _check_fit(fit: Fit) -> tuple[Misfit, str]:
    if not fit.has_records:
        return Misfit(pd.DataFrame(), np.nan, ""), "There are no data to check the model against."
    misfit, few = fit.misfit(), fit.thinned(200)
    table, sound = fit.records.beside_fit(
        misfit.stretches,
        lambda times: average_curve(few, None, times, cumulative=fit.is_repairable).mean(axis=0),
    )
    words = [*misfit.doubts(), *form_doubts(fit), f"{sound} (predictive p = {misfit.p_value:.2f})."]
    return misfit._replace(stretches=table), words[0]
