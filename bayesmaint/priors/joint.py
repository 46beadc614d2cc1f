"""A model's priors together: a life's depends on the shape, and an earlier fit's are correlated.

Values are by the prior's name. Each is a scalar or a vector of effects, in PyTensor; in NumPy it
has a first axis of draws as well.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import linalg, special

from bayesmaint.base.arrays import Array
from bayesmaint.curves.families import FAMILIES, NUMPY
from bayesmaint.priors import densities
from bayesmaint.priors.prior import Prior, element, fixed_effects, joint_normal
from bayesmaint.priors.resolution import EFFECTS, UNLOGGED

type Values = dict[str, Any]


class Arithmetic(NamedTuple):
    arrays: Any  # NumPy, or PyTensor's module of tensors
    maths: Any  # as a family of life takes it
    log_density: Callable[[Prior, Any], Any]


IN_NUMPY = Arithmetic(np, NUMPY, densities.log_density)


def plain_name(name: str) -> str:
    """Without the mode, as in shape[wear]."""
    return name.partition("[")[0]


def is_logged(name: str) -> bool:
    return plain_name(name) not in UNLOGGED


@dataclass(frozen=True)
class JointPrior:
    """`correlation` is among the `coupled` priors, which are normal once logged or whitened."""

    priors: dict[str, Prior]
    family: str = "weibull"
    coupled: list[str] = field(default_factory=list)
    correlation: list[list[float]] = field(default_factory=list)

    def shape_of(self, scale: str) -> str:
        return scale.replace("scale", FAMILIES[self.family].shape_name, 1)

    def stretch(self, name: str, values: Values, maths: Any = NUMPY) -> Any:
        """The log ratio of what a prior describes, to its variable."""
        if (depth := self.priors[name].arguments.get("depth")) is None:
            return 0.0
        return FAMILIES[self.family](maths).at_depth(depth, values[self.shape_of(name)])

    def described(self, name: str, values: Values, using: Arithmetic = IN_NUMPY) -> Any:
        if "depth" not in self.priors[name].arguments:
            return values[name]
        logs = using.arrays.log(values[name]) + self.stretch(name, values, using.maths)
        return using.arrays.exp(using.arrays.clip(logs, -700, 700))

    def log_density(self, values: Values, using: Arithmetic = IN_NUMPY) -> Any:
        """Any effects must have an MvNormal."""
        total = 0.0
        for name, prior in self.priors.items():
            value = self.described(name, values, using)
            if joint := joint_normal(prior):
                free = len(joint[0]) - len(fixed_effects(prior))
                constant = np.log(np.diag(joint[1])).sum() + free / 2 * np.log(2 * np.pi)
                total -= (self._standard(name, values, using) ** 2).sum(axis=-1) / 2 + constant
            else:
                total += using.log_density(prior, value) + self.stretch(name, values, using.maths)
        if not self.coupled:
            return total
        parts = [self._standard(name, values, using) for name in self.coupled]
        standard = using.arrays.concatenate(parts, axis=-1)
        squares = (using.arrays.dot(standard, self.coupling) * standard).sum(axis=-1)
        return total - (squares + np.linalg.slogdet(self.correlation)[1]) / 2

    @property
    def coupling(self) -> Array:
        return np.linalg.inv(self.correlation) - np.eye(len(self.correlation))

    def _root(self, name: str) -> tuple[Array, Array]:
        given = self.priors[name].arguments
        return joint_normal(self.priors[name]) or (np.r_[given["mu"]], np.diag([given["sigma"]]))

    def _standard(self, name: str, values: Values, using: Arithmetic) -> Any:
        (mean, root), value = self._root(name), self.described(name, values, using)
        if plain_name(name) not in EFFECTS:
            value = (using.arrays.log(value) if is_logged(name) else value)[..., None]
        return using.arrays.dot(value - mean, np.linalg.inv(root).T)

    def correlated(self, names: list[str], covariance: Array) -> Self:
        """With that covariance among the named priors, in which any effects come last."""
        whiten = np.linalg.inv(linalg.block_diag(*(self._root(name)[1] for name in names)))
        correlation = whiten @ covariance @ whiten.T
        np.fill_diagonal(correlation, 1)
        # What rounding leaves of a fixed effect's would count in a kernel.
        correlation[np.abs(correlation) < 1e-9] = 0
        return replace(self, coupled=names, correlation=correlation.tolist())

    def widened(self, times: float) -> Self:
        """Of normal priors."""
        priors = {}
        for name, prior in self.priors.items():
            key = "chol" if prior.name == "MvNormal" else "sigma"
            spread = times * np.array(prior.arguments[key])
            priors[name] = Prior(prior.name, **prior.arguments | {key: spread})
        return replace(self, priors=priors)

    def draw(self, rng: np.random.Generator, others: Values, size: int) -> Values:
        """`others` are draws of every parameter, of which those with a prior here are replaced."""
        widths = {name: np.reshape(others[name], (size, -1)).shape[1] for name in self.priors}
        # Evenly spaced and shuffled, so that a few draws give back each range as it was stated.
        even = special.ndtri((np.arange(size) + 0.5) / size)[:, None]
        standard = {name: rng.permuted(even.repeat(one, 1), axis=0) for name, one in widths.items()}
        if self.coupled:
            mixed = np.hstack([standard[name] for name in self.coupled])
            mixed = mixed @ np.linalg.cholesky(self.correlation).T
            ends = np.cumsum([widths[name] for name in self.coupled])[:-1]
            standard |= dict(zip(self.coupled, np.hsplit(mixed, ends), strict=True))
        values = others | {name: self._from_standard(name, one) for name, one in standard.items()}
        for name in self.priors:
            if "depth" in self.priors[name].arguments:
                values[name] = values[name] * np.exp(
                    -np.clip(self.stretch(name, values), -600, 600)
                )
        return values

    def _from_standard(self, name: str, standard: Array) -> Array:
        prior = self.priors[name]
        if joint := joint_normal(prior):
            return joint[0] + standard @ np.transpose(prior.arguments["chol"])
        shares = special.ndtr(standard).T
        columns = [densities.quantiles(element(prior, i), one) for i, one in enumerate(shares)]
        return np.column_stack(columns) if plain_name(name) in EFFECTS else columns[0]
