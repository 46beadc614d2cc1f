"""A prior as plain data, and as a PyMC variable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import PYTENSOR_LOCK
from bayesmaint.base.wording import suggestion

type Priors = Mapping[str, Prior | float]

_MOST_SHOWN = 6


class Prior:
    """A PyMC distribution's name and arguments, which can be printed and saved as JSON.

    A prior for `beta` may take a list for any argument, with one value for each term, or be an
    ``"MvNormal"`` with `mu` and the lower-triangular `chol`.

    A ``"LogNormal"`` may be cut off at `lower` and `upper`. For `scale` it may instead take a
    `depth`, and is then the prior of the age at which the cumulative hazard reaches that depth.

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
    """The log of the cumulative hazard at the age that a prior for `scale` describes."""
    return float(np.log(prior.arguments.get("depth", 1))) if isinstance(prior, Prior) else 0.0


def joint_normal(prior: Prior | float | None) -> tuple[Array, Array] | None:
    """The mean and the covariance's lower-triangular root, if the prior is an MvNormal."""
    if not isinstance(prior, Prior) or prior.name != "MvNormal":
        return None
    root = np.array(prior.arguments["chol"])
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
        arguments["mu"] = arguments.get("mu", 0) - (
            log_depth(prior) / weibull_shape if log_stretch is None else log_stretch
        )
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
