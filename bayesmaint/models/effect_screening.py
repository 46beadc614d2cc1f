"""A posterior over which main effects and two-factor interactions are active."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayesmaint.base.arguments import check_probability
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import ScreeningFit, ScreeningSettings
from bayesmaint.models.regression_base import RegressionModel
from bayesmaint.priors.prior import Prior, Priors, StatedPriors, fixed_effects, joint_normal
from bayesmaint.priors.rows import SECOND, UnsupportedPrior
from bayesmaint.records.design import Design
from bayesmaint.records.factors import Effects, Factors
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.group_effects.screening import GroupedScreeningKernel
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.regression.screening import Heredity, ScreeningKernel
from bayesmaint.tables.files import MAX_ROWS


class EffectScreening(RegressionModel):
    """`CensoredRegression` on all main effects and two-factor interactions, few of them active.

    The posterior's `included` says which terms are in each draw's model, and `beta` is 0 for the
    others, so every prediction is averaged over models. `screening_summary` reads the result.

    Parameters
    ----------
    lives, box_cox
        As for `CensoredRegression`, but without late entry.
    factors
        Column names. A factor with two values is coded -1 and +1. With more, numbers are a
        continuous factor, and text or ``"C(name)"`` is one with many levels.
    inclusion
        The prior probability that a main effect is active.
    heredity
        That of an interaction with none, one or both of its main effects active (Chipman 1996).
    priors
        For ``sigma``, ``centred_intercept``, and ``beta`` where it is active.
    group
        A column that names each run, where a run has several specimens. As for
        `CensoredRegression`, each gets a `group_effect`, so that its noise is not read as effects.
    """

    _has_latent_variables = True
    _reader = ScreeningFit
    _dimensions = {"beta": ["covariate"], "included": ["covariate"], "group_effect": ["group"]}

    def __init__(
        self,
        lives: Lifetimes,
        factors: Factors,
        box_cox: float = 0,
        *,
        inclusion: float = 0.25,
        heredity: tuple[float, float, float] = (0.01, 0.1, 0.25),
        priors: StatedPriors | None = None,
        group: str | None = None,
    ) -> None:
        self._set_power(box_cox)
        if len(heredity) != 3:
            raise DataError(f"heredity must be three probabilities; got {heredity!r}.")
        self._chances = [check_probability("heredity", one) for one in heredity]
        self._chances.append(check_probability("inclusion", inclusion))
        self._factors, self.group = factors, group
        super().__init__(lives, priors=priors)
        if lives.entry.any() or lives.count.sum() > MAX_ROWS:
            raise DataError(
                f"EffectScreening takes no late entry, and up to {MAX_ROWS:,} units. Use "
                "CensoredRegression."
            )

    def _make_design(self, covariates: str | None) -> Design:
        self._effects = Effects.of(self.records.source, self._factors)
        design = self._effects.design
        if (
            constant := design.matrix.std(axis=0) <= 1e-12 * np.abs(design.matrix).max(axis=0)
        ).any():
            raise DataError(
                f"The interaction {listing(np.array(design.names)[constant])} is constant, since "
                "its factors were never varied apart. Remove one of them."
            )
        return design

    def _effects_prior(self, response_spread: float) -> Prior:
        # Terms come and go, so each has a prior of its own. Their factors are centred.
        return Prior("Normal", mu=0, sigma=0.5 * response_spread / self._spread)

    def _set_priors(self, priors: Priors | None) -> None:
        super()._set_priors(priors)
        if len(fixed_effects(self.priors["beta"])):
            raise DataError(
                "Any effect may be left out here, so none can be fixed. Use CensoredRegression."
            )

    def _is_checked(self, name: str, prior: Prior | float) -> bool:
        return name != "beta" and super()._is_checked(name, prior)  # most draws of it are 0

    def _coords(self) -> dict[str, Any]:
        effects, factors = self._effects.names, self._effects.factors
        return super()._coords() | {"factor": factors, "interaction": effects[len(factors) :]}

    def _declare(self) -> None:
        effects = self._effects
        active = main = pm.Bernoulli("main_active", self._chances[3], dims="factor")
        if len(parents := effects.parents[len(effects.factors) :]):
            chance = pt.as_tensor(self._chances)[main[parents].sum(axis=1)]
            active = pt.concatenate(
                [main, pm.Bernoulli("interaction_active", chance, dims="interaction")]
            )
        effect = np.repeat(np.arange(len(effects.parents)), np.diff(effects.bounds))
        included = pm.Deterministic("included", active[effect], dims="covariate")
        slab = self._variable("beta", label="slab", dims="covariate")
        self._observe(
            pm.Deterministic("beta", included * slab, dims="covariate"), self._variable("sigma")
        )

    def _kernel(self, total_draws: int) -> Kernel:
        data, parameters, conjugate = self._kernel_inputs()
        correlated = joint_normal(self.priors["beta"]) is not None
        if (
            correlated
            or not conjugate
            or data.prior_mean[1:].any()
            or not data.prior_precision[1:].all()
        ):
            raise UnsupportedPrior("given for a coefficient, which is not a Normal centred on 0")
        effects, chances = self._effects, np.array(self._chances)
        log_chance = np.column_stack([np.log1p(-chances), np.log(chances)])
        heredity = Heredity(effects.parents, effects.bounds, len(effects.factors), log_chance)
        if self.group is None:
            return ScreeningKernel(data, heredity, parameters)
        groups = self._row_group, self._n_groups, self._prior_rows("group_spread")
        return GroupedScreeningKernel(data, heredity, parameters, *groups)

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        if fit.has("slab"):
            return super()._derived(fit)
        coords, active = self._coords(), fit.draws("included")[:, self._effects.bounds[:-1]]
        mains, interactions = np.split(active.astype(np.int64), [len(coords["factor"])], axis=1)
        # The data say nothing of an effect that is out of the model, so it keeps its prior.
        unused = fit.rng(13).normal(0, self._prior_rows("beta")[:, SECOND], fit.draws("beta").shape)
        slab = np.where(fit.draws("included"), fit.draws("beta"), unused)
        derived = {
            "slab": fit.labelled(slab, "slab", covariate=coords["covariate"]),
            "main_active": fit.labelled(mains, "main_active", factor=coords["factor"]),
        }
        if interactions.size:
            names = coords["interaction"]
            derived["interaction_active"] = fit.labelled(interactions, "", interaction=names)
        return super()._derived(fit) | derived

    def _settings(self) -> list[Any]:
        effects = self._effects
        own = ScreeningSettings(
            factors=effects.factors,
            effects=effects.names,
            parents=effects.parents.tolist(),
            bounds=effects.bounds.tolist(),
            heredity=list(self._chances[:3]),
            inclusion=self._chances[3],
        )
        return [*super()._settings(), own]

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        return self.records.doubts_of_thin_data()
