"""Lives from one of six families, with effects on log life."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import ndtri_exp

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.curves.families import FAMILIES
from bayesmaint.distributions.censored import Family, censored_lives
from bayesmaint.distributions.parametric import PYTENSOR, Delayed, Limited, Parametric
from bayesmaint.distributions.stepped import with_steps
from bayesmaint.fits.parametric import FamilySettings, ParametricFit, ShapeSettings
from bayesmaint.models.base import life_columns
from bayesmaint.models.grouping.effects import GroupEffectModel
from bayesmaint.priors import defaults, densities, family_defaults
from bayesmaint.priors.knowledge import Statement
from bayesmaint.priors.prior import Prior, Priors, StatedPriors, element
from bayesmaint.priors.ranges import Life
from bayesmaint.priors.resolution import checked_prior, resolve
from bayesmaint.priors.rows import fixed_row, prior_row
from bayesmaint.records.design import Design, standardize
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.steps import Steps
from bayesmaint.records.shaped_design import ShapedDesign
from bayesmaint.samplers.group_effects.kernel import GroupEffectKernel
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.parameters import Parameters
from bayesmaint.samplers.parametric.kernel import SCALE, SHARE, LifeData, ParametricKernel
from bayesmaint.samplers.parametric.merging import life_rows
from bayesmaint.samplers.parametric.varied import Effects, Threshold, VariedKernel

# The prior lets groups differ by a factor of about e, or more if the data's lives do.
_SPREADS_TO_AN_EFFECT = 3


class ParametricLife(GroupEffectModel):
    """Lives from a family with a scale, which covariates multiply: an accelerated life model.

    The posterior has `scale`, at the data's mean covariates; the family's `shape`, or the
    lognormal's `sigma`; `beta`, on log life; and whatever the arguments below add.
    docs/models.md defines each family and its default priors.

    Parameters
    ----------
    records
        Lives, censored in any way. Over start-stop rows that `label=` ties, as in a step-stress
        test, each unit's exposure accumulates. Or None, to plan from `priors` alone.
    covariates
        A formula's right-hand side, such as ``"arrhenius(celsius) + log(volts)"``. The first is
        11605 / (celsius + 273.15), so its effect is an activation energy in electronvolts.
    family
        ``"weibull"``, ``"exponential"``, ``"lognormal"``, ``"loglogistic"``, ``"gamma"`` or
        ``"gompertz"``.
    limited
        Whether only a share of units can ever fail, as with a defect. That is `failing_share`, at
        the mean covariates, and `share_beta` holds their effects on its log odds.
    threshold
        Whether there is a failure-free period: an age, `threshold`, before which no unit can fail.
        It is the same under all conditions, and `scale` is of the life beyond it.
    shape_by
        A formula for the log of the shape, or of `sigma`, with the effects `shape_beta`. Without
        `covariates`, it serves as those too.
    priors
        As for `WeibullPH`, and for any of the posterior's variables.
    group
        A column that names the site, unit or run whose lives are alike. Each gets a `group_effect`
        on log life, with the learned standard deviation `group_spread`. Predict for one with
        ``at={group: label}``; without it, the prediction is for a new group. Together with
        `limited`, `threshold` or `shape_by`, it is sampled by NUTS, which is slower.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = ParametricLife(lives, "log(speed)", family="lognormal").fit(random_seed=1)
    >>> bm.summary(idata).index.tolist()
    ['sigma', 'scale', 'beta[log(speed)]']
    """

    _reader = ParametricFit
    _dimensions: ClassVar[dict[str, list[str]]] = {
        "beta": ["covariate"],
        "share_beta": ["covariate"],
        "shape_beta": ["shape_term"],
        "group_effect": ["group"],
    }

    def __init__(
        self,
        records: Lifetimes | None,
        covariates: str | None = None,
        *,
        family: str = "weibull",
        limited: bool = False,
        threshold: bool = False,
        shape_by: str | None = None,
        priors: StatedPriors | None = None,
        group: str | None = None,
    ) -> None:
        check_choice("family", family, FAMILIES)
        if not isinstance(threshold, bool | np.bool_):
            raise DataError(
                f"threshold is True or False; got {threshold!r}. For one that you know, give "
                "threshold=True and its age in priors={'threshold': ...}."
            )
        if family == "exponential" and shape_by is not None:
            raise DataError("The exponential has no shape. Use family='weibull' with shape_by.")
        self.family, self.limited = family, bool(limited)
        self.threshold, self.shape_by, self.group = bool(threshold), shape_by, group
        super().__init__(records, covariates, priors=priors)

    def __repr__(self) -> str:
        shape_by = f"\n  shape by: {self.shape_by}" if self._shape_design else ""
        return f"{super().__repr__()}\n  family: {self.family}{shape_by}"

    def _make_design(self, covariates: str | None) -> Design:
        life = super()._make_design(covariates)
        if self.shape_by is None or not (shape := super()._make_design(self.shape_by)).names:
            return life
        self._shape_centre, self._shape_spread = standardize(shape.matrix, self.records.weights)
        # Curves that differ in shape alone would be forced to cross at the scale.
        return ShapedDesign(life if life.names else shape, shape)

    @property
    def _shape_design(self) -> Design | None:
        return self.design.shape if isinstance(self.design, ShapedDesign) else None

    def _other_terms(self) -> dict[str, tuple[Array, Array]]:
        """For the effects on the shape and on the share, the centred columns and their spreads."""
        none = np.zeros((len(self.records), 0)), np.zeros(0)
        shape = self._shape_design
        return {
            "shape_beta": (shape.matrix - self._shape_centre, self._shape_spread)
            if shape
            else none,
            "share_beta": (self._centred, self._spread) if self.limited else none,
        }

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
            **self._spread_prior(family_defaults.effect_size(lives) / _SPREADS_TO_AN_EFFECT),
        }
        for name, (_, spread) in self._other_terms().items():
            if len(spread):
                size = family_defaults.EFFECT_SIZES[name]
                found[name] = Prior("Normal", mu=0, sigma=size / spread)
        if self.threshold:
            if not lives.n_failures:
                raise DataError("These lives have no failures, so they cannot show a threshold.")
            latest = family_defaults.latest_threshold(lives)
            found["threshold"] = Prior("Uniform", lower=0, upper=latest)
        return found | ({"failing_share": family_defaults.SHARE_PRIOR} if self.limited else {})

    def _without_records(self) -> list[str]:
        if self.shape_by is not None:
            raise DataError("Without records, a model takes no `shape_by=`.")
        names = [self._shape_name, "scale"]
        return names + ["threshold"] * self.threshold + ["failing_share"] * self.limited

    def _settle(self, given: Priors) -> None:
        if self.records is None and self.family == "exponential" and "shape" not in given:
            given = {**given, "shape": 1.0}
        super()._settle(given)

    def _form(self) -> dict[str, Any]:
        return {"family": self.family, "limited": self.limited, "threshold": self.threshold}

    @property
    def _keeps_correlations(self) -> bool:
        return super()._keeps_correlations and not {"shape_beta", "share_beta"} & set(self.priors)

    def _life_prior(self, life: Life) -> tuple[Prior, Statement]:
        if self.limited or self.threshold:
            part = "the units that can fail" if self.limited else "the life beyond the threshold"
            raise DataError(
                f"{life.key!r} depends on more than the scale here. State 'scale', which is of "
                f"{part}."
            )
        if self.family == "gamma" and not life.is_mean:
            # Its prior's depth is only near that quantile.
            raise DataError(
                f"The gamma family takes no {life.key!r}. State the mean life, as 'mtbf'."
            )
        return super()._life_prior(life)

    def _set_priors(self, priors: Priors | None) -> None:
        if self.family == "exponential" and "shape" in (priors or {}):
            raise DataError("The exponential has no shape. Use family='weibull' to give one.")
        given, usual = dict(priors or {}), self._default_priors()
        for name, (_, spread) in self._other_terms().items():
            if name in given and name in usual:
                usual[name] = checked_prior(name, given.pop(name), len(spread), positive=False)
        self.priors = resolve(usual, given, self.design.names)
        if self.priors.get("failing_share") == 1:
            self.priors.pop("share_beta", None)
        self._suit_to_steps(priors or {})
        if "threshold" in given:
            self._check_threshold(self.priors["threshold"])

    def _check_threshold(self, prior: Prior | float) -> None:
        earliest = densities.bounds(prior)[0] if isinstance(prior, Prior) else prior
        if earliest >= self.records.upper.min():
            raise DataError(
                f"The threshold cannot be as late as {earliest:g}: a unit had failed by age "
                f"{self.records.upper.min():g}. Give an earlier one in `priors`."
            )

    def _coords(self) -> dict[str, Any]:
        shape = self._shape_design
        return super()._coords() | ({"shape_term": shape.names} if shape else {})

    def _settings(self) -> list[Any]:
        if not isinstance(self.design, ShapedDesign):
            return [FamilySettings(self.family), *super()._settings()]
        life, shape = self.design.life, self.design.shape
        shaped = ShapeSettings(
            shape_by=str(shape.formula),
            shape_terms=shape.names,
            shape_centre=self._shape_centre.tolist(),
            shape_variables=list(shape.data.columns),
            shape_levels=shape.levels,
            life_variables=list(life.data.columns),
            life_levels=life.levels,
        )
        return [FamilySettings(self.family), shaped, *super()._settings()]

    def _constants(self) -> dict[str, Any]:
        if (shape := self._shape_design) is None:
            return super()._constants()
        labels = {"shape_term": shape.names}
        design = xr.DataArray(shape.matrix, labels, ("row", "shape_term"))
        return super()._constants() | {"shape_design": design}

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
        return found | {"log_scale": self._with_group_effects(log_scale)}

    @property
    def _steps(self) -> Steps | None:
        return Steps.of(self.records, self.design.matrix)

    def _suit_to_steps(self, given: Priors) -> None:
        """Exposure accumulates only if a change of conditions does nothing but stretch time."""
        if (shape := self._shape_design) and Steps.of(self.records, shape.matrix):
            raise DataError(
                f"shape_by={self.shape_by!r} changes within a unit, but exposure can accumulate "
                "only where a unit keeps one shape. Give terms that are fixed for each unit."
            )
        if (steps := self._steps) is None:
            return
        terms = listing(np.array(self.design.names)[steps.changing], 4)
        if self.threshold:
            raise DataError(
                f"{terms} changes within a unit, so exposure accumulates, but a threshold is one "
                "age under every stress. Fit without threshold=True."
            )
        if steps.changing.all() and "share_beta" not in given:
            self.priors.pop("share_beta", None)
        if self.priors.get("share_beta", 0) != 0:
            raise DataError(
                f"{terms} changes within a unit, so it cannot decide whether that unit is one "
                "that can fail. Give priors={'share_beta': 0} for one share, or fit each kind of "
                "unit on its own."
            )

    def _change(self, name: str) -> Any:
        centred = self._other_terms()[name][0]
        effects = self._variable(name, dims=self._dimensions[name][0])
        return pm.math.dot(centred, effects * np.ones(centred.shape[1]))

    def _declare(self) -> None:
        family, parameters = self.observed_as(self.declare_parameters())
        censored_lives("life", family, *parameters, **life_columns(self.records))

    def observed_as(self, found: dict[str, Any]) -> tuple[Family, list[Any]]:
        """The family of the rows and its parameters, from the declared ones."""
        parameters = [found[self._shape_name], found["log_scale"]]
        if "shape_beta" in self.priors:
            parameters[0] = parameters[0] * pm.math.exp(self._change("shape_beta"))
        if self.limited:
            share = self._variable("failing_share")
            if "share_beta" in self.priors:
                share = share / (share + (1 - share) * pm.math.exp(-self._change("share_beta")))
            parameters.append(share)
        plain = (Limited if self.limited else Parametric)(self.family)
        family: Family = Delayed(plain) if self.threshold else plain
        if self.threshold:
            parameters.append(self._variable("threshold"))
        return with_steps(family, parameters, self._steps, found["log_scale"])

    def _kernel(self, total_draws: int) -> Kernel | None:
        if self.group is None:
            return self.kernel()
        if self.limited or self.threshold or self._shape_design:
            return None
        rows = life_rows(self.records, self._matrix_with_groups, self._steps)[0]
        return GroupEffectKernel(self._life_data(rows), self._n_groups, self._kernel_parameters())

    def _kernel_parameters(self) -> Parameters:
        lives, stated = self.records, self._prior_depth
        age, depth = family_defaults.reach(lives, limited=self.limited)
        shape = family_defaults.mild_shape(self.family, depth)
        if not isinstance(fixed := self.priors[self._shape_name], Prior):
            shape = fixed
        at_depth = FAMILIES[self.family]().at_depth
        life = age * np.exp((at_depth(stated, shape) if stated else 0) - at_depth(depth, shape))
        share = min(0.9, (lives.n_failures + 0.5) / lives.count.sum() / -np.expm1(-depth))
        third = {"failing_share": share} if self.group is None else {"group_spread": 0.5}
        guesses = {self._shape_name: shape, "scale": life} | third
        parameters = replace(self._parameters(guesses), log_depth=0.0)
        if self.family == "gompertz":
            parameters.scales[0] = 3
        return parameters

    def _life_data(self, rows: dict[str, Any], *, moves_share: bool = False) -> LifeData:
        lives, stated = self.records, self._prior_depth
        age, depth = family_defaults.reach(lives, limited=self.limited)
        return LifeData(
            family=list(FAMILIES).index(self.family),
            prior_depth=(stated, float(-ndtri_exp(-stated))),
            data_depth=(depth, float(-ndtri_exp(-depth))),
            log_age=float(np.log(lives.horizon if moves_share else age)),
            moved=SHARE if moves_share else SCALE,
            **rows,
        )

    def kernel(self, is_shared: Array | None = None) -> ParametricKernel | VariedKernel:
        """`is_shared` marks survivors that in truth failed, by this mode or by another."""
        lives, parameters = self.records, self._kernel_parameters()
        others = {
            name: centred[:, :0] if self.priors.get(name, 0) == 0 else centred
            for name, (centred, _) in self._other_terms().items()
        }
        matrices = [self._kernel_matrix, *others.values()]
        rows, ages = life_rows(lives, np.hstack(matrices), self._steps, is_shared)
        ends = np.cumsum([one.shape[1] for one in matrices])[:-1]
        rows["matrix"], *of_others = (
            np.array(one, order="C") for one in np.hsplit(rows["matrix"], ends)
        )
        data = self._life_data(rows, moves_share=parameters.free[SHARE])
        if not self.threshold and not any(one.size for one in of_others):
            return ParametricKernel(data, parameters)
        effects = {
            name: self._effects(name, one) for name, one in zip(others, of_others, strict=True)
        }
        age = family_defaults.reach(lives, limited=self.limited)[0]
        return VariedKernel(data, ages, parameters, effects, self._kernel_threshold(age))

    def _effects(self, name: str, matrix: Array) -> Effects:
        prior, size = self.priors.get(name, 0.0), matrix.shape[1]
        rows = [
            prior_row(element(prior, one), in_logs=False)
            if isinstance(prior, Prior)
            else fixed_row(prior, in_logs=False)
            for one in range(size)
        ]
        table = np.reshape(rows, (size, len(fixed_row(0, in_logs=False))))
        return Effects(matrix, table, self._other_terms()[name][1][:size])

    def _kernel_threshold(self, age: float) -> Threshold:
        lives = self.records
        if not self.threshold:
            return Threshold(fixed_row(0, in_logs=False)[None], 0.0, age)
        # A part of the data, as in a holdout, may have no failure to bound it.
        latest = float(min(lives.upper.min(), lives.horizon))
        usual = max(age, lives.usual_life, 1.001 * latest)
        return Threshold(self._prior_rows("threshold", in_logs=False), latest, usual)
