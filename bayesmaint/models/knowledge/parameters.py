"""A model's priors, as PyMC's variables and as a kernel's vector."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.fits.fit import Fit
from bayesmaint.priors import defaults
from bayesmaint.priors.joint import JointPrior
from bayesmaint.priors.knowledge import Knowledge
from bayesmaint.priors.prior import (
    Prior,
    Priors,
    element,
    fixed_effects,
    joint_normal,
    log_depth,
    to_pymc,
    weibull_stretch,
)
from bayesmaint.priors.resolution import UNLOGGED, resolve
from bayesmaint.priors.rows import fixed_row, prior_row
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design, standardize
from bayesmaint.records.failures import of_failures
from bayesmaint.samplers.parameters import Parameters


class WithParameters[R: Records](ABC):
    _reader: ClassVar[type[Fit]]  # which reads the tree back, and holds the model's other facts
    _has_latent_variables: ClassVar[bool] = False  # which are learned even if all else is fixed

    records: R
    design: Design
    priors: dict[str, Prior | float]
    _centre: Array
    _spread: Array
    _knowledge = Knowledge()
    _joint: JointPrior | None = None  # where some priors are correlated

    @abstractmethod
    def _default_priors(self) -> dict[str, Prior | float]: ...

    def with_priors(self, priors: Priors, joint: JointPrior | None = None) -> Self:
        """The same model with some other priors, which are taken as they are."""
        other: Self = copy(self)
        other.priors = self.priors | dict(priors)
        other._knowledge, other._joint = Knowledge(), joint
        return other

    def _set_priors(self, priors: Priors | None) -> None:
        self.priors = resolve(self._default_priors(), priors, self.design.names)

    def _variable(self, name: str, label: str | None = None, **options: Any) -> Any:
        """The parameter as a PyMC variable, or as the number at which it is fixed."""
        prior = self.priors[name]
        if not isinstance(prior, Prior):
            return pm.math.as_tensor(np.float64(prior))
        if len(fixed_effects(prior)):
            return _with_fixed_effects(prior, label or name, **options)
        return to_pymc(prior, label or name, **options)

    @property
    def _basis(self) -> Array:
        """From the kernel's effects, whose priors are independent, to `beta`."""
        joint = joint_normal(self.priors.get("beta"))
        return joint[1] if joint else np.eye(len(self.design.names))

    def _prior_rows(self, name: str, *, in_logs: bool = True) -> Array:
        prior = self.priors.get(name, 1.0)
        if not isinstance(prior, Prior):
            return fixed_row(prior, in_logs=in_logs)[None]
        fixed = fixed_effects(prior)
        if joint := joint_normal(prior):
            prior = Prior("Normal", mu=np.linalg.solve(joint[1], joint[0]), sigma=1)
        size = len(self.design.names) if name == "beta" else 1
        rows = np.array([prior_row(element(prior, one), in_logs=in_logs) for one in range(size)])
        for position in fixed:
            rows[position] = fixed_row(prior.arguments["mu"][position], in_logs=False)
        return rows

    def _parameters(self, guesses: dict[str, float], response_scale: float = 1) -> Parameters:
        """The kernel's vector: the named scalars, most of them in logs, and then the effects."""
        tables = [self._prior_rows(name, in_logs=name not in UNLOGGED) for name in guesses]
        spread = self._spread
        if self.design.names:
            tables.append(self._prior_rows("beta", in_logs=False))
        if joint_normal(self.priors.get("beta")):
            spread = standardize(self._kernel_matrix, self.records.weights)[1]
        guess = [value if name in UNLOGGED else np.log(value) for name, value in guesses.items()]
        scales = [response_scale if name in UNLOGGED else 1 for name in guesses]
        table = np.vstack(tables)
        return Parameters(
            list(guesses),
            np.hstack([table, self._coupling(list(guesses), len(table))]),
            np.r_[guess, np.zeros(len(spread))],
            np.r_[scales, response_scale / spread],
            self._log_depth,
            self._basis,
        )

    @property
    def _log_depth(self) -> float:
        return log_depth(self.priors.get("scale"))

    def _weibull_guesses(self) -> dict[str, float]:
        """Where a kernel starts its search: a constant hazard that fits the data."""
        life = self.records.time_between_failures * np.exp(weibull_stretch(self._log_depth, 1.0))
        return {"shape": 1.0, "scale": life}

    def _shape_and_scale(self) -> tuple[Any, Any]:
        shape = self._variable("shape")
        return shape, self._variable("scale", weibull_shape=shape)

    def _hazard_priors(self, group: Array | None = None) -> dict[str, Prior | float]:
        """Weak priors for a Weibull baseline and its effects, on the data's own scales."""
        log_risks = defaults.rough_log_risks(of_failures(self.records), self._centred, group)
        size = defaults.hazard_effect_size(log_risks, self.records.weights)
        return {
            "shape": defaults.shape_prior(),
            "scale": defaults.scale_prior(of_failures(self.records)),
            "beta": defaults.effects_prior(self._centred, self.records.weights, size),
        }

    @property
    def _centred(self) -> Array:
        return self.design.matrix - self._centre

    @property
    def _kernel_matrix(self) -> Array:
        return self._centred @ self._basis

    def _log_risk(self) -> Any:
        if not self.design.names:
            return pm.math.zeros(len(self.records))
        return pm.math.dot(self._centred, self._variable("beta", dims="covariate"))

    def _check_something_is_free(self) -> None:
        is_free = any(
            isinstance(prior, Prior) and (prior.name != "MvNormal" or len(free_effects(prior)))
            for prior in self.priors.values()
        )
        if not (is_free or self._has_latent_variables):
            raise DataError(
                "Every parameter is fixed, so there is nothing to learn. Free one of them, or plan "
                "from weibull(shape, scale) or from_distribution, which every policy takes."
            )

    def _coupling(self, names: list[str], size: int) -> Array:
        """The correlated priors' square of the kernel's table, which is empty without any."""
        if self._joint is None or not self._joint.coupled:
            return np.zeros((size, 0))
        places = [names.index(name) for name in self._joint.coupled if name != "beta"]
        places += range(len(names), size) if "beta" in self._joint.coupled else []
        square = np.zeros((size, size))
        square[np.ix_(places, places)] = self._joint.coupling
        return square


def _with_fixed_effects(prior: Prior, name: str, **options: Any) -> Any:
    """Only the other effects are free variables."""
    values = pt.as_tensor(np.array(prior.arguments["mu"]))
    if len(free := free_effects(prior)):
        pm.modelcontext(None).add_coord(dimension := f"free_{name}_term", free)
        root = np.array(prior.arguments["chol"])[np.ix_(free, free)]
        mean = np.array(prior.arguments["mu"])[free]
        values = values[free].set(pm.MvNormal(f"free_{name}", mean, chol=root, dims=dimension))
    return pm.Deterministic(name, values, **options)


def free_effects(prior: Prior) -> Array:
    return np.setdiff1d(np.arange(len(prior.arguments["chol"])), fixed_effects(prior))
