"""Censored normal regression after a Box-Cox transform (Lu and Unal)."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import ndtri_exp

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.checks.separation import separation
from bayesmaint.curves.box_cox import to_response
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import RegressionFit, RegressionSettings
from bayesmaint.models.estimability import Likelihood, MaximumLikelihood
from bayesmaint.models.regression_base import RegressionModel
from bayesmaint.priors.defaults import effects_prior
from bayesmaint.priors.family_defaults import reach
from bayesmaint.priors.prior import Prior, StatedPriors
from bayesmaint.priors.rows import prior_row
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.group_effects.kernel import GroupEffectKernel
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.parameters import Parameters
from bayesmaint.samplers.parametric.families import LOGNORMAL
from bayesmaint.samplers.parametric.kernel import SCALE, LifeData, ParametricKernel
from bayesmaint.samplers.parametric.merging import life_rows
from bayesmaint.samplers.regression.kernel import RegressionKernel
from bayesmaint.tables.files import MAX_ROWS

# Past this many rows the linear programs cost more than the fit, and a perfect fit is unlikely.
_CHECKED_ROWS = 5000


class CensoredRegression(RegressionModel):
    """Lives whose Box-Cox transform is normal, with mean `intercept` + `beta` × terms.

    Parameters
    ----------
    lives
        `Lifetimes` of any kind. With `box_cox=0`, exposure accumulates over a unit's rows.
    terms
        A formula's right-hand side, such as ``"E + E:G + E:H"``. A factor typed as 1/2, -1/+1 or
        low/high is coded -1 and +1.
    box_cox
        The power λ in (life^λ - 1) / λ. The default, 0, is the logarithm.
    priors
        For any of ``beta``, ``sigma`` and ``centred_intercept``, the mean response at the data's
        mean terms. Or ``"noninformative"`` for the paper's 1/σ², which is refused where it gives
        no proper posterior.
    group
        A column that names the site, unit or run whose lives are alike. Each gets a `group_effect`
        on the response, with the learned standard deviation `group_spread`. Predict for one with
        ``at={group: label}``; without it, the prediction is for a new group.
    """

    _reader = RegressionFit

    def __init__(
        self,
        lives: Lifetimes,
        terms: str | None = None,
        box_cox: float = 0,
        *,
        priors: StatedPriors | str | None = None,
        group: str | None = None,
    ) -> None:
        self._set_power(box_cox)
        self.group = group
        self._noninformative = isinstance(priors, str)
        if isinstance(priors, str):
            check_choice("priors", priors, ["noninformative"])
            if group is not None:
                raise DataError(
                    "The prior 1/σ² is for a model without groups. With `group=`, use the default "
                    "priors."
                )
            priors = {"centred_intercept": Prior("Flat"), "beta": Prior("Flat")}
        super().__init__(lives, terms, priors=priors)
        if self._noninformative:
            del self.priors["sigma"]
            self._check_proper()

    def _make_design(self, covariates: str | None) -> Design:
        design = Design.from_table(self.records.source, covariates, code_factors="typed")
        design.check_rank()
        return design

    def _effects_prior(self, response_spread: float) -> Prior:
        return effects_prior(self._centred, self.records.weights, 3 * response_spread)

    def _check_proper(self) -> None:
        likelihood = Likelihood(self.response, self.design.matrix)
        obstacle = likelihood.obstacle()
        if not obstacle and self.records.count @ likelihood.two_sided <= likelihood.matrix.shape[1]:
            obstacle = "no more lives are bounded on both sides than there are coefficients"
        if obstacle:
            raise DataError(
                f"The prior 1/σ² gives no proper posterior here: {obstacle}. Use the default "
                "priors."
            )

    def maximum_likelihood(self) -> MaximumLikelihood:
        """Whether a maximum-likelihood estimate `exists`; if so, it and its `intervals()`."""
        if self.group is not None:
            raise DataError(
                "maximum_likelihood has no effects for groups. Use fit(), or leave out `group=`."
            )
        lives = self.records
        log_jacobian = (
            (self.box_cox - 1) * lives.count[lives.exact] @ np.log(lives.lower[lives.exact])
        )
        return Likelihood(self.response, self.design.matrix).maximum(
            self.design, self.box_cox, float(log_jacobian)
        )

    def _declare(self) -> None:
        sigma: Any
        if self._noninformative:
            log_sigma = pm.Flat("log_sigma")
            sigma = pm.Deterministic("sigma", pm.math.exp(log_sigma))
        else:
            sigma = self._variable("sigma")
        self._observe(
            self._variable("beta", dims="covariate") if self.design.names else np.empty(0), sigma
        )

    def _prior_rows(self, name: str, *, in_logs: bool = True) -> Array:
        if name == "sigma" and self._noninformative:
            return prior_row(Prior("Gamma", alpha=0, beta=0), in_logs=True)[None]
        return super()._prior_rows(name, in_logs=in_logs)

    def _draw_prior(self, draws: int, seed: int) -> Any:
        if self._noninformative:
            raise DataError("The prior 1/σ² is improper, so nothing can be drawn from it.")
        return super()._draw_prior(draws, seed)

    def _kernel(self, total_draws: int) -> Kernel:
        if self.group is not None:
            return self._kernel_of_groups()
        if self._steps is not None:
            return self._kernel_of_steps()
        data, parameters, conjugate = self._kernel_inputs()
        lives = self.records
        augmented = (
            conjugate
            and not lives.entry.any()
            and lives.count.sum() <= min(50 * len(lives), MAX_ROWS)
        )
        return RegressionKernel(data, parameters, bool(augmented))

    def _kernel_of_steps(self) -> Kernel:
        """On the log scale this is a lognormal life, whose kernel accumulates exposure."""
        data, parameters = self._as_lognormal(self._kernel_matrix, {"failing_share": 1.0})
        return ParametricKernel(data, parameters)

    def _kernel_of_groups(self) -> Kernel:
        guess = {"group_spread": self.response.spread / 2}
        data, parameters = self._as_lognormal(self._matrix_with_groups, guess)
        return GroupEffectKernel(data, self._n_groups, parameters)

    def _as_lognormal(self, matrix: Array, guess: dict[str, float]) -> tuple[LifeData, Parameters]:
        """With the responses as its log ages. `guess` is of the kernel's third parameter."""
        centre, spread = self.response.centre, self.response.spread
        guesses = {"sigma": spread, "centred_intercept": centre} | guess
        age, depth = reach(self.records, limited=False)
        rows, ages = life_rows(self.records, matrix, self._steps)
        for name, own in zip(("log_entry", "log_lower", "log_upper"), ages.T, strict=True):
            rows[name] = to_response(own, self.box_cox)
        data = LifeData(
            family=LOGNORMAL,
            prior_depth=(0.0, 0.0),
            data_depth=(depth, float(-ndtri_exp(-depth))),
            log_age=float(np.log(age)),
            moved=SCALE,
            **rows,
        )
        return data, self._parameters(guesses, spread)

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        derived = super()._derived(fit)
        if self._noninformative:
            derived["log_sigma"] = fit.labelled(np.log(fit.draws("sigma")[:, 0]), "log_sigma")
        return derived

    def _settings(self) -> list[Any]:
        # The later settings take the place of the earlier.
        return [*super()._settings(), RegressionSettings(self.box_cox, self._noninformative)]

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        lives = self.records
        if (thin := lives.doubts_of_thin_data()) or len(lives) > _CHECKED_ROWS:
            return thin
        if lives.entry.any() or not (
            obstacle := Likelihood(self.response, self.design.matrix).obstacle()
        ):
            return separation(fit, lives, self.design) if lives.exact[lives.failed].all() else []
        return [
            Doubt(
                "separation",
                f"The data alone do not settle this model ({obstacle}), so the prior matters.",
            )
        ]
