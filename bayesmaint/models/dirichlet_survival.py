"""Experts' opinion, updated by failures and removals (van Dorp and Mazzuchi 2018)."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.optimize import brentq
from scipy.special import softmax
from scipy.stats import weibull_min

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.random_draws import log_gamma_draws
from bayesmaint.base.wording import figure_text, listing
from bayesmaint.checks.experts import experts_contradicted
from bayesmaint.checks.prior_influence import LARGE_SHARE
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions.predictions.request import as_times
from bayesmaint.distributions.beta_shares import ShareTransform
from bayesmaint.elicitation.dirichlet import DirichletPosterior
from bayesmaint.elicitation.pool import Pool, describe_stray
from bayesmaint.fits.dirichlet import DirichletFit, DirichletSettings
from bayesmaint.fits.fit import EXACT, Fit
from bayesmaint.models.base import Model
from bayesmaint.models.sampling import Run, Sampled, with_no_divergences
from bayesmaint.priors.prior import Prior
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.kernel import Kernel

# Past this many knots, draws are kept on fewer, between which the slices are merged.
_MOST_KNOTS = 2500
_WEIBULL_SLACK = 3
# A removal is early if fewer than this share of units fail by its age.
_EARLY = 0.5


class DirichletSurvival(Model[Any]):
    """A life distribution of any shape, with a Dirichlet-process prior from experts.

    `fit` makes exact, independent draws of the whole curve: `survival` and `cumulative_hazard`,
    over the dimension `time`. No Markov chain runs, so `tune` has no effect.

    Parameters
    ----------
    lives
        Failures, and preventive removals as survivors; None for the experts' opinion alone.
    prior
        The result of `pool_experts`.
    """

    _has_latent_variables = True
    _reader = DirichletFit

    def __init__(self, lives: Lifetimes | None = None, *, prior: Pool) -> None:
        if not isinstance(prior, Pool):
            raise TypeError(
                f"prior must be the result of pool_experts, not a {type(prior).__name__}."
            )
        self.prior = prior
        if lives is None:
            self.records, self.priors, self._centre = None, {}, np.empty(0)
            self.design = Design.empty()
        else:
            super().__init__(lives)
            self._check_lives(lives)
        self._index_records()

    def _check_lives(self, lives: Lifetimes) -> None:
        lives.refuse_intervals("DirichletSurvival")
        lower, upper = self.prior.base.support
        outside = (lives.lower >= upper) | (lives.upper <= lower)
        if outside.any():
            raise DataError(
                f"The lives in rows {listing(lives.labels[outside])} "
                f"({listing(lives.lower[outside])}) lie outside the experts' support ({lower:g}, "
                f"{upper:g}), which calls them impossible. Check the time unit, or widen "
                "`support=`."
            )

    def __repr__(self) -> str:
        data = f" of {self.records.describe()}" if self.records else ", without data"
        return f"DirichletSurvival{data}\n{self.prior}"

    def _index_records(self) -> None:
        self._exact = DirichletPosterior(self.prior.base, self.prior.concentration, self.records)

    def moments(self, times: Any) -> pd.DataFrame:
        """The exact `mean` and `sd` of the survival S, and E[-log S] as `expected_failures`."""
        times = as_times("times", times)
        first, second = (np.exp(self._exact.log_moment(times, order)) for order in (1, 2))
        columns = {
            "mean": first,
            "sd": np.sqrt(np.maximum(second - first**2, 0)),
            "expected_failures": self._exact.mean_cumulative_hazard(times),
        }
        return pd.DataFrame(columns, pd.Index(times, name="time"))

    def _default_priors(self) -> dict[str, Prior | float]:
        return {}

    def _coords(self) -> dict[str, Any]:
        return {"time": _edges(self._exact)[1:]}

    def _observed(self) -> dict[str, Any]:
        edges = _edges(self._exact)
        survivors = self._exact.counts(edges)[1]
        return {"survivors": xr.DataArray(survivors, {"time": edges[1:]}, "time")}

    def _declare(self) -> None:
        edges = _edges(self._exact)
        at_risk, survivors = self._exact.counts(edges)
        options = {
            "default_transform": ShareTransform(survivors, at_risk - survivors),
            "dims": "time",
        }
        kept = pm.Beta("conditional_survival", *self._exact.prior_between(edges), **options)
        hazard = pm.Deterministic("cumulative_hazard", -pt.cumsum(pt.log(kept)), dims="time")
        pm.Deterministic("survival", pt.exp(-hazard), dims="time")
        if self.records is not None:
            pm.Binomial("survivors", at_risk, kept, observed=survivors, dims="time")

    def _sample(self, run: Run) -> Sampled:
        drawn = _draw(self._exact, run.chains, run.draws, run.seed)
        return Sampled(with_no_divergences(drawn), EXACT)

    def _draw_prior(self, draws: int, seed: int) -> xr.Dataset:
        return _draw(
            DirichletPosterior(self.prior.base, self.prior.concentration, None), 1, draws, seed
        )

    def _settings(self) -> list[Any]:
        answers = ("name", "low", "mode", "high", "support", "p", "r")
        experts = [
            {name: getattr(expert, name) for name in answers} | {"weight": weight}
            for expert, weight in zip(self.prior.experts, self.prior.weights, strict=True)
        ]
        return [DirichletSettings(self.prior.base.to_dict(), self.prior.concentration, experts)]

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        if self.records is None:
            return list(self.prior.warnings)
        found = [*experts_contradicted(self.prior, self.records, fit.rng(17)), *self.prior.warnings]
        if not self.records.n_failures:
            return found + super()._cautions(fit, kernel)
        return found + self._early_removals()

    def _early_removals(self) -> list[Doubt]:
        """The prior's weight counts every unit, but one removed early says little of later ages."""
        lives, worth = self.records, self.prior.concentration
        removed, units = ~lives.failed, int(lives.count.sum())
        order = np.argsort(lives.lower[removed])
        ages, gone = lives.lower[removed][order], np.cumsum(lives.count[removed][order])
        too_few = worth / (worth + units - gone) > LARGE_SHARE
        if worth / (worth + units) > LARGE_SHARE or not too_few.any():
            return []
        age = ages[too_few.argmax()]
        if self._exact.log_moment(np.array([age]), 1)[0] < np.log(1 - _EARLY):
            return []
        early = int(lives.count[removed & (lives.lower <= age)].sum())
        return [
            Doubt(
                "prior_drives",
                f"The experts drive the curve past age {figure_text(age)}: {early:,} of the "
                f"{units:,} units were removed by then, and the rest are too few to outweigh them.",
            )
        ]


def _edges(exact: DirichletPosterior) -> Array:
    if len(exact.knots) <= _MOST_KNOTS:
        return exact.knots
    return np.union1d(exact.knots[spread_draws(len(exact.knots), 1000)], exact.grid)


def _draw(exact: DirichletPosterior, chains: int, draws: int, seed: int) -> xr.Dataset:
    edges, rng = _edges(exact), np.random.default_rng(seed)
    size = (chains, draws, len(edges) - 1)
    kept, lost = (log_gamma_draws(rng, np.broadcast_to(one, size)) for one in exact.merged(edges))
    rises = np.logaddexp(0, lost - kept)
    hazard = np.cumsum(rises, axis=-1)
    coords = {"chain": np.arange(chains), "draw": np.arange(draws), "time": edges[1:]}
    variables = {"survival": np.exp(-hazard), "cumulative_hazard": hazard}
    # A share that rounds to 0 or 1 would have no density under its own beta prior.
    variables["conditional_survival"] = np.clip(np.exp(-rises), 1e-300, np.nextafter(1, 0))
    return xr.Dataset({name: (list(coords), one) for name, one in variables.items()}, coords)


def weibull_priors(pool: Pool) -> dict[str, Prior]:
    """The experts' opinion as `priors=` for `WeibullPH`, which can then take covariates.

    They centre on the Weibull nearest the pool, as surely as concentration + 1 observed lives
    would, and describe a unit with the data's mean covariates.

    Parameters
    ----------
    pool
        The result of `pool_experts`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> experts = bm.read_experts(bm.datasets.load("expert_judgements"), support=(0, 30))
    >>> list(weibull_priors(bm.pool_experts(experts)))
    ['shape', 'scale']
    """
    logs = np.log(pool.base.quantile((np.arange(2000) + 0.5) / 2000))
    centred = logs - logs.mean()
    shape = brentq(lambda k: softmax(k * centred) @ centred - 1 / k, 1e-3, 1e3 / centred.std())
    log_scale = logs.max() + np.log(np.exp(shape * (logs - logs.max())).mean()) / shape
    # A Weibull never follows a two-sided power closely, so only a gross stray counts.
    nearest = weibull_min(shape, scale=np.exp(log_scale))
    if stray := describe_stray(pool.average, nearest.cdf, slack=_WEIBULL_SLACK):
        warn(
            f"No Weibull follows these experts: the nearest {stray}. Use DirichletSurvival, which "
            "keeps their curve."
        )
    lives = pool.concentration + 1
    # The large-sample variances of a Weibull's log shape and log scale.
    return {
        "shape": Prior("LogNormal", mu=np.log(shape), sigma=np.sqrt(0.608 / lives)),
        "scale": Prior("LogNormal", mu=log_scale, sigma=np.sqrt(1.109 / lives) / shape),
    }
