"""A prior as plain data, and as a PyMC variable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import PYTENSOR_LOCK
from bayesmaint.base.wording import suggestion
from bayesmaint.curves.families import MEAN_LIFE

type Priors = Mapping[str, Prior | float]
# As a user states them: also ranges, and what `priors_from` returns.
type StatedPriors = Mapping[str, Any]

_MOST_SHOWN = 6


class Prior:
    """A PyMC distribution's name and arguments, which can be printed and saved as JSON.

    A prior for `beta` may take a list for any argument, with one value for each term, or be an
    ``"MvNormal"`` with `mu` and the lower-triangular `chol`.

    A ``"LogNormal"`` may be cut off at `lower` and `upper`. For `scale` it may instead take a
    `depth`, and is then the prior of the age at which the cumulative hazard reaches that depth.
    A depth of -1 stands for the mean life.

    >>> Prior("Normal", mu=0, sigma=5)
    Prior('Normal', mu=0, sigma=5)
    """

    def __init__(self, name: str, **arguments: float | Sequence[Any] | np.ndarray) -> None:
        self.name = name
        self.arguments: dict[str, Any] = {}
        for key, value in arguments.items():
            if value is None:
                continue
            numbers, most = np.asarray(value), 2 if key == "chol" else 1
            if numbers.dtype.kind not in "iuf" or numbers.ndim > most or np.isnan(numbers).any():
                raise DataError(f"A prior's {key} must be a number or a list of them: {value!r}.")
            self.arguments[key] = numbers.astype(float).tolist()

    def __repr__(self) -> str:
        def text(value: Any) -> str:
            if np.ndim(value) == 2 and len(value) > _MOST_SHOWN:
                return f"<{len(value)} by {len(value)}>"
            return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else f"{value:.4g}"

        parts = [f"{key}={text(value)}" for key, value in self.arguments.items()]
        return f"Prior({', '.join([repr(self.name), *parts])})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def to_dict(self) -> dict[str, Any]:
        """The prior as JSON data, from which ``Prior(**data)`` makes it again."""
        return {"name": self.name, **self.arguments}


def log_depth(prior: Prior | float | None) -> float:
    """The log of the cumulative hazard at the age that a prior for `scale` describes.

    Infinity stands for the mean life.
    """
    depth = prior.arguments.get("depth", 1) if isinstance(prior, Prior) else 1
    return np.inf if depth == MEAN_LIFE else float(np.log(depth))


def weibull_stretch(log_depth: float, shape: Any, gammaln: Any = special.gammaln) -> Any:
    """The log ratio of that age to the scale."""
    return gammaln(1 + 1 / shape) if log_depth == np.inf else log_depth / shape


def fixed_effects(prior: Prior | float | None) -> Array:
    """The positions of the effects that a number has fixed. Their prior has no spread."""
    if not isinstance(prior, Prior) or prior.name != "MvNormal":
        return np.empty(0, int)
    return np.flatnonzero(np.diag(prior.arguments["chol"]) == 0)


def normal_of(prior: Prior, size: int) -> tuple[Array, Array] | None:
    """The mean and the covariance of a prior for `beta`, if it is a normal one."""
    mean = np.full(size, prior.arguments.get("mu", 0), float)
    if prior.name == "MvNormal":
        root = np.array(prior.arguments["chol"])
        return mean, root @ root.T
    if prior.name == "Normal" and "tau" not in prior.arguments:
        return mean, np.diag(np.full(size, prior.arguments.get("sigma", 1), float) ** 2)
    return None


def normal_prior(mean: Array, covariance: Array) -> Prior:
    """The other way. An effect without variance is fixed."""
    root, free = np.zeros_like(covariance), np.flatnonzero(np.diag(covariance))
    root[np.ix_(free, free)] = np.linalg.cholesky(covariance[np.ix_(free, free)])
    return Prior("MvNormal", mu=mean, chol=root)


def joint_normal(prior: Prior | float | None) -> tuple[Array, Array] | None:
    """The mean and the covariance's lower-triangular root, if the prior is an MvNormal."""
    if not isinstance(prior, Prior) or prior.name != "MvNormal":
        return None
    root, fixed = np.array(prior.arguments["chol"]), fixed_effects(prior)
    root[fixed, fixed] = 1  # which keeps it invertible
    return np.full(len(root), prior.arguments["mu"], float), root


def element(prior: Prior, position: int) -> Prior:
    """The prior of one entry of a vector, on its own."""
    if prior.name == "MvNormal":
        mean, row = prior.arguments["mu"], prior.arguments["chol"][position]
        mean = mean[position] if isinstance(mean, list) else mean
        return Prior("Normal", mu=mean, sigma=float(np.linalg.norm(row)))
    return Prior(
        prior.name,
        **{
            key: value[position] if isinstance(value, list) else value
            for key, value in prior.arguments.items()
        },
    )


def pymc_family(prior: Prior) -> Any:
    import pymc as pm
    from pymc.distributions import continuous

    if prior.name not in continuous.__all__:
        raise DataError(
            f"{prior.name!r} is not a continuous PyMC distribution. "
            + suggestion(prior.name, sorted(continuous.__all__))
        )
    return getattr(pm, prior.name)


def to_pymc(
    prior: Prior,
    name: str | None = None,
    weibull_shape: Any = np.inf,
    log_stretch: Any = None,
    **options: Any,
) -> Any:
    """A variable of the model in context or, without a name, a distribution outside any model.

    With a `depth`, it is the scale given `weibull_shape`, and without that the age itself. Another
    family gives `log_stretch`, the log ratio of that age to its scale.
    """
    import pymc as pm
    import pytensor.tensor as pt

    def make(family: Any, *given: Any, **arguments: Any) -> Any:
        if name is None:
            return family.dist(*given, **arguments, **options)
        return family(name, *given, **arguments, **options)

    if joint := joint_normal(prior):
        return make(pm.MvNormal, mu=joint[0], chol=joint[1])
    arguments: dict[str, Any] = {
        key: np.asarray(value, float) for key, value in prior.arguments.items()
    }
    if prior.name != "LogNormal":
        return make(pymc_family(prior), **arguments)
    if arguments.pop("depth", None) is not None:
        if log_stretch is None:
            log_stretch = weibull_stretch(log_depth(prior), weibull_shape, pt.gammaln)
        arguments["mu"] = arguments.get("mu", 0) - log_stretch
    if bounds := {key: arguments.pop(key) for key in ("lower", "upper") if key in arguments}:
        # Sampled as its logarithm, as any other positive parameter is.
        transform = {"default_transform": pm.distributions.transforms.log} if name else {}
        whole = pm.LogNormal.dist(**arguments)
        return make(pm.Truncated, whole, **{"lower": 0.0} | bounds, **transform)
    return make(pm.LogNormal, **arguments)


def pymc_log_density(prior: Prior, values: Any) -> Array:
    import pymc as pm

    # Interpreting the graph once is quicker than compiling it.
    with PYTENSOR_LOCK:
        return np.asarray(pm.logp(to_pymc(prior), values).eval(mode="FAST_COMPILE"))
