"""Lives from one of six families, with effects on log life."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from scipy.special import ndtri_exp

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.families import FAMILIES
from bayesmaint.distributions.censored import Family, censored_lives
from bayesmaint.distributions.parametric import PYTENSOR, Limited, Parametric
from bayesmaint.distributions.stepped import with_steps
from bayesmaint.fits.parametric import FamilySettings, ParametricFit
from bayesmaint.models.base import Model, life_columns
from bayesmaint.priors import defaults, family_defaults
from bayesmaint.priors.prior import Prior, Priors
from bayesmaint.priors.resolution import resolve
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.steps import Steps
from bayesmaint.samplers.parametric.kernel import SCALE, SHARE, LifeData, ParametricKernel
from bayesmaint.samplers.parametric.merging import life_rows


class ParametricLife(Model[Lifetimes]):
    """Lives from a family with a scale, which covariates multiply: an accelerated life model.

    The posterior has `scale`, at the data's mean covariates; the family's `shape`, or the
    lognormal's `sigma`; `beta`, on log life; and `failing_share` if it is limited.
    docs/models.md defines each family and its default priors.

    Parameters
    ----------
    records
        Lives, censored in any way. Over start-stop rows that `label=` ties, as in a step-stress
        test, each unit's exposure accumulates.
    covariates
        A formula's right-hand side, such as ``"arrhenius(celsius) + log(volts)"``. The first is
        11605 / (celsius + 273.15), so its effect is an activation energy in electronvolts.
    family
        ``"weibull"``, ``"exponential"``, ``"lognormal"``, ``"loglogistic"``, ``"gamma"`` or
        ``"gompertz"``.
    limited
        Whether only a share of units can ever fail, as with a defect.
    priors
        A `Prior` for any of the posterior's variables, or for a term by its name. A number fixes
        any but an effect; for a known effect, give a narrow Normal.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = ParametricLife(lives, "log(speed)", family="lognormal").fit(random_seed=1)
    >>> bm.summary(idata).index.tolist()
    ['sigma', 'scale', 'beta[log(speed)]']
    """

    _reader = ParametricFit

    def __init__(
        self,
        records: Lifetimes,
        covariates: str | None = None,
        *,
        family: str = "weibull",
        limited: bool = False,
        priors: Priors | None = None,
    ) -> None:
        check_choice("family", family, FAMILIES)
        self.family, self.limited = family, bool(limited)
        super().__init__(records, covariates, priors=priors)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n  family: {self.family}"

    @property
    def _shape_name(self) -> str:
        return FAMILIES[self.family].shape_name

    def _default_priors(self) -> dict[str, Prior | float]:
        lives = self.records
        age, depth = family_defaults.reach(lives, limited=self.limited)
        found: dict[str, Prior | float] = {
            self._shape_name: family_defaults.shape_prior(self.family, depth),
            "scale": family_defaults.scale_prior(age, depth),
            "beta": defaults.effects_prior(
                self._centred, lives.weights, family_defaults.effect_size(lives)
            ),
        }
        return found | ({"failing_share": family_defaults.SHARE_PRIOR} if self.limited else {})

    def _set_priors(self, priors: Priors | None) -> None:
        if self.family == "exponential" and "shape" in (priors or {}):
            raise DataError("The exponential has no shape. Use family='weibull' to give one.")
        self.priors = resolve(self._default_priors(), priors, self.design.names)

    def _settings(self) -> list[Any]:
        return [FamilySettings(self.family)]

    @property
    def _prior_depth(self) -> float:
        prior = self.priors["scale"]
        return float(prior.arguments.get("depth", 0)) if isinstance(prior, Prior) else 0.0

    def declare_parameters(self, ending: str = "") -> dict[str, Any]:
        """The model's variables, with an ending to their names, and each row's `log_scale`."""
        shape = self._variable(self._shape_name, self._shape_name + ending)
        stretch = {}
        if depth := self._prior_depth:
            stretch["log_stretch"] = FAMILIES[self.family](PYTENSOR).at_depth(depth, shape)
        found = {
            self._shape_name: shape,
            "scale": self._variable("scale", "scale" + ending, **stretch),
        }
        log_scale = pm.math.log(found["scale"])
        if self.design.names:
            found["beta"] = self._variable("beta", "beta" + ending, dims="covariate")
            log_scale = log_scale + pm.math.dot(self._centred, found["beta"])
        return found | {"log_scale": log_scale}

    @property
    def _steps(self) -> Steps | None:
        return Steps.of(self.records, self.design.matrix)

    def _declare(self) -> None:
        family, parameters = self.observed_as(self.declare_parameters())
        censored_lives("life", family, *parameters, **life_columns(self.records))

    def observed_as(self, found: dict[str, Any]) -> tuple[Family, list[Any]]:
        """The family of the rows and its parameters, from the declared ones."""
        parameters = [found[self._shape_name], found["log_scale"]]
        if self.limited:
            parameters.append(self._variable("failing_share"))
        family = (Limited if self.limited else Parametric)(self.family)
        return with_steps(family, parameters, self._steps, found["log_scale"])

    def _kernel(self, total_draws: int) -> ParametricKernel:
        return self.kernel()

    def kernel(self, is_shared: Array | None = None) -> ParametricKernel:
        """`is_shared` marks survivors that in truth failed, by this mode or by another."""
        lives, stated = self.records, self._prior_depth
        age, depth = family_defaults.reach(lives, limited=self.limited)
        shape = family_defaults.mild_shape(self.family, depth)
        if not isinstance(fixed := self.priors[self._shape_name], Prior):
            shape = fixed
        at_depth = FAMILIES[self.family]().at_depth
        life = age * np.exp((at_depth(stated, shape) if stated else 0) - at_depth(depth, shape))
        share = min(0.9, (lives.n_failures + 0.5) / lives.count.sum() / -np.expm1(-depth))
        guesses = {self._shape_name: shape, "scale": life, "failing_share": share}
        parameters = replace(self._parameters(guesses), log_depth=0.0)
        if self.family == "gompertz":
            parameters.scales[0] = 3
        data = LifeData(
            family=list(FAMILIES).index(self.family),
            prior_depth=(stated, float(-ndtri_exp(-stated))),
            data_depth=(depth, float(-ndtri_exp(-depth))),
            log_age=float(np.log(lives.horizon if parameters.free[SHARE] else age)),
            moved=SHARE if parameters.free[SHARE] else SCALE,
            **life_rows(lives, self._kernel_matrix, self._steps, is_shared),
        )
        return ParametricKernel(data, parameters)
