"""Bayes factors from one fit's own draws."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import gammaln

from bayesmaint.base.arrays import Array
from bayesmaint.base.display import noted
from bayesmaint.base.errors import DataError
from bayesmaint.diagnostics.effect_density import FEWEST_DRAWS, log_density_at_zero
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.mixture import MixtureFit
from bayesmaint.fits.sources import read_as, read_fit
from bayesmaint.priors.densities import log_density
from bayesmaint.priors.prior import element, fixed_effects


def bayes_factors(idata: xr.DataTree) -> pd.DataFrame:
    """The evidence that each effect is not zero, by the Savage-Dickey ratio.

    `relation` is ``"="``, or ``">"`` where zero is so far out that only a bound is known.
    A Bayes factor falls as the prior widens, so state a prior that you believe.

    The factor is the prior's density at 0 over the posterior's (Dickey and Lientz 1970).

    Parameters
    ----------
    idata
        A fit with covariates.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> bool(bayes_factors(idata).loc["log(speed)", "log10_bayes_factor"] > 2)
    True
    """
    fit = _posterior_of(idata)
    if parts := fit.parts():
        tables = {mode: bayes_factors(part) for mode, part in parts.items()}  # type: ignore[arg-type]
        return noted(pd.concat(tables, names=["mode"]), *next(iter(tables.values())).notes)
    if not fit.design.names or fit.has("included") or fit.settings.priors is None:
        raise DataError("This needs a fit with covariates that are always in the model.")
    if fit.settings.knowledge and fit.settings.knowledge["borrowed"]:
        raise DataError("Bayes factors need a prior of one part. Fit again without priors_from.")
    prior, rows = fit.priors["beta"], {}
    for position, term in enumerate(fit.design.names):
        if position in fixed_effects(prior):
            continue
        before = float(log_density(element(prior, position), 0.0))
        if not np.isfinite(before) or prior.name.endswith("Flat"):
            raise DataError(f"The prior of {term!r} has no proper density at 0.")
        relation, after = log_density_at_zero(fit, position)
        rows[term] = {
            "relation": relation,
            "log10_bayes_factor": (before - after) / np.log(10),
        }
    scale = "Above 0.5 is substantial evidence for an effect, above 1 strong, above 2 decisive."
    return noted(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("covariate"),
        scale,
        fit.prior_caveat,
    )


def mixture_bayes_factor(idata: xr.DataTree) -> pd.Series:
    """The evidence for one Weibull rate against a `MixturePH` fit's mixture.

    It is the posterior probability of one cluster over its prior probability. `relation` is
    ``"<"`` where too few draws have one cluster, and only a bound is known.

    Parameters
    ----------
    idata
        A fit of `MixturePH`, without late entry.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.MixturePH(lives).fit(random_seed=1)
    >>> round(mixture_bayes_factor(idata)["prior_probability"], 2)
    0.84
    """
    fit = read_as(_posterior_of(idata), MixtureFit)
    if fit.records.spans[0].any():
        raise DataError("Late entry changes the prior number of clusters seen. Use compare.")
    units = fit.records.weights.sum()

    def several(concentration: Array) -> Array:
        return -np.expm1(
            gammaln(concentration + 1) + gammaln(units) - gammaln(concentration + units)
        )

    if "concentration" in fit.posterior:
        grid = np.exp(np.linspace(-25, 15, 20_001))
        prior = fit.priors["concentration"]
        before = 1 - np.trapezoid(
            several(grid) * grid * np.exp(log_density(prior, grid)), np.log(grid)
        )
    else:
        before = 1 - several(fit.draws("concentration")[0, 0])
    single = int((fit.draws("n_clusters") == 1).sum())
    resolved = single >= FEWEST_DRAWS
    return pd.Series(
        {
            "prior_probability": float(before),
            "posterior_probability": single / fit.n_draws,
            "relation": "=" if resolved else "<",
            "bayes_factor": (single if resolved else 2 * FEWEST_DRAWS) / fit.n_draws / before,
        },
        name="one cluster",
    )


def _posterior_of(idata: xr.DataTree) -> Fit:
    fit = read_fit(idata)
    if fit.is_prior:
        raise DataError("A Bayes factor needs a posterior, and these are draws of the prior.")
    return fit
