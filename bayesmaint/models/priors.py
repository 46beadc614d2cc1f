"""Priors as plain data, and their resolution against a model's defaults."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesmaint.common import check_number, suggestion

type Priors = Mapping[str, Prior | float]

# Every other parameter is positive.
SIGNED = ("beta", "centred_intercept", "scale_trend")


class Prior:
    """A PyMC distribution's name and arguments, which can be printed and saved as JSON.

    A prior for `beta` may take a list for any argument, with one value for each term.

    >>> Prior("Normal", mu=0, sigma=5)
    Prior('Normal', mu=0, sigma=5)
    """

    def __init__(self, name: str, **arguments: float | Sequence[float] | np.ndarray) -> None:
        self.name = name
        self.arguments: dict[str, Any] = {}
        for key, value in arguments.items():
            if value is None:
                continue
            numbers = np.asarray(value)
            if numbers.dtype.kind not in "iuf" or numbers.ndim > 1 or np.isnan(numbers).any():
                raise ValueError(f"A prior's {key} must be a number or a list of them: {value!r}.")
            self.arguments[key] = numbers.astype(float).tolist()

    def __repr__(self) -> str:
        def text(value: Any) -> str:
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


def element(prior: Prior, position: int) -> Prior:
    """The prior of one entry of a vector."""
    return Prior(
        prior.name,
        **{
            key: value[position] if isinstance(value, list) else value
            for key, value in prior.arguments.items()
        },
    )


def distribution(prior: Prior) -> Any:
    import pymc as pm
    from pymc.distributions import continuous

    if prior.name not in continuous.__all__:
        raise ValueError(
            f"{prior.name!r} is not a continuous PyMC distribution. "
            + suggestion(prior.name, sorted(continuous.__all__))
        )
    return getattr(pm, prior.name)


def log_density(prior: Prior, values: Any) -> Any:
    import pymc as pm

    # Interpreting the graph once is quicker than compiling it.
    return pm.logp(distribution(prior).dist(**prior.arguments), values).eval(mode="FAST_COMPILE")


def resolve(defaults: Priors, given: Priors | None, terms: list[str]) -> dict[str, Prior | float]:
    """The defaults with the user's checked priors in their place. A number fixes a parameter."""
    resolved = dict(defaults)
    given = dict(given or {})
    if not terms:
        given.pop("beta", None)
        resolved.pop("beta", None)
    # A single term's prior refines whatever `beta` was given.
    for name, prior in sorted(given.items(), key=lambda item: item[0] not in defaults):
        if name in defaults:
            resolved[name] = _checked(name, prior, len(terms), positive=name not in SIGNED)
        elif name in terms:
            single = _checked(name, prior, 1, positive=False)
            resolved["beta"] = _with_element(
                resolved["beta"], single, terms.index(name), len(terms)
            )
        else:
            choices = suggestion(name, [*resolved, *terms])
            raise ValueError(f"This model has no prior named {name!r}. {choices}")
    return resolved


def _checked(name: str, prior: Any, terms: int, *, positive: bool) -> Prior | float:
    if not isinstance(prior, Prior):
        fixable = positive or name in SIGNED[1:]
        if not (fixable and isinstance(prior, int | float | np.number) and np.isfinite(prior)):
            allowed = " or a number" if fixable else ""
            raise TypeError(f"The prior for {name!r} must be a Prior{allowed}; got {prior!r}.")
        return check_number(name, prior) if positive else float(prior)
    size = terms if name == "beta" else 1
    for key, value in prior.arguments.items():
        if isinstance(value, list) and (name != "beta" or len(value) != size):
            wanted = f"one value for each of the {size} terms" if name == "beta" else "one number"
            raise ValueError(f"The prior for {name!r} needs {wanted} in {key}.")
    distribution(prior)
    try:
        below_zero = log_density(prior, -1e-300)
    except (TypeError, ValueError) as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(f"{prior} is not a valid prior for {name!r}: {reason}") from None
    if positive and np.isfinite(below_zero).any():
        raise ValueError(
            f"{name!r} is positive, but {prior} allows negative values. "
            "Use Gamma, LogNormal, or TruncatedNormal with lower=0."
        )
    return prior


def _with_element(vector: Prior | float, one: Prior | float, position: int, size: int) -> Prior:
    assert isinstance(vector, Prior) and isinstance(one, Prior)
    if size == 1:
        return one
    if (one.name, one.arguments.keys()) != (vector.name, vector.arguments.keys()):
        raise ValueError(
            f"One term's prior must have the distribution and arguments of beta's, {vector}; "
            f"got {one}."
        )
    arguments = {key: np.full(size, value) for key, value in vector.arguments.items()}
    for key, values in arguments.items():
        values[position] = one.arguments[key]
    return Prior(vector.name, **arguments)
