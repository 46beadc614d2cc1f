"""The user's priors, checked and put in the place of a model's defaults."""

from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np

from bayesmaint.base.arguments import check_number
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import suggestion
from bayesmaint.curves.families import MEAN_LIFE
from bayesmaint.priors import densities
from bayesmaint.priors.prior import (
    Prior,
    Priors,
    element,
    joint_normal,
    normal_of,
    normal_prior,
    pymc_family,
    pymc_log_density,
)
from bayesmaint.priors.rows import UnsupportedPrior, prior_row

# These may be 0, so they are not sampled as logarithms. Every other parameter is positive.
AGES_LEFT = ("age_left", "age_left_planned")
EFFECTS = ("beta", "shape_beta", "share_beta")
UNLOGGED = (*EFFECTS, "centred_intercept", "scale_trend", "no_wear_share", *AGES_LEFT)


_PLAIN = ("Normal", "LogNormal", "HalfNormal", "TruncatedNormal", "Beta")


def resolve(defaults: Priors, given: Priors | None, terms: list[str]) -> dict[str, Prior | float]:
    """The defaults with the user's checked priors in their place. A number fixes a parameter."""
    resolved = dict(defaults)
    given, known = dict(given or {}), dict[int, float]()
    if not terms:
        given.pop("beta", None)
        resolved.pop("beta", None)
    # A single term's prior refines whatever `beta` was given.
    for name, prior in sorted(given.items(), key=lambda item: item[0] not in defaults):
        if name in defaults:
            resolved[name] = checked_prior(name, prior, len(terms), positive=name not in UNLOGGED)
        elif name in terms and _is_number(prior):
            known[terms.index(name)] = float(prior)
        elif name in terms:
            single = checked_prior(name, prior, 1, positive=False)
            resolved["beta"] = _with_element(
                resolved["beta"], single, terms.index(name), len(terms)
            )
        else:
            lives = ["mtbf", "b10"] if "scale" in resolved else []
            choices = suggestion(name, [*resolved, *lives, *terms])
            raise DataError(f"This model has no prior named {name!r}. {choices}")
    if known:
        resolved["beta"] = _with_fixed(resolved["beta"], known, len(terms))
    if "no_wear_share" in given:
        _check_share("no_wear_share", resolved["no_wear_share"])
    if "failing_share" in given and resolved["failing_share"] != 1:
        _check_share("failing_share", resolved["failing_share"], "above 0 and up to 1")
    for name in AGES_LEFT:
        if name in given and resolved[name] != 1:
            _check_share(name, resolved[name], "from 0 to 1")
    return resolved


def checked_prior(name: str, prior: Any, terms: int, *, positive: bool) -> Prior | float:
    if not isinstance(prior, Prior):
        fixable = positive or (name in UNLOGGED and name != "beta")
        if not (fixable and _is_number(prior)):
            allowed = " or a number" if name != "beta" else ""
            raise TypeError(
                f"The prior for {name!r} must be a Prior{allowed}, or a range such as (1.5, 3); "
                f"got {prior!r}."
            )
        return check_number(name, prior) if positive else float(prior)
    if name == "beta" and prior.name == "MvNormal":
        _check_joint(prior, terms)
        return prior
    size = terms if name in EFFECTS else 1
    for key, value in prior.arguments.items():
        if isinstance(value, list) and (name not in EFFECTS or len(value) != size):
            wanted = f"one value for each of the {size} terms" if name in EFFECTS else "one number"
            raise DataError(f"The prior for {name!r} needs {wanted} in {key}.")
    if "depth" in prior.arguments:
        bounded = {"lower", "upper"} & set(prior.arguments)
        if name not in ("scale", "early_scale") or prior.name != "LogNormal" or bounded:
            raise DataError("Only a LogNormal prior for 'scale', without bounds, takes a depth.")
        if prior.arguments["depth"] != MEAN_LIFE or name != "scale":
            check_number("depth", prior.arguments["depth"])
    if not np.all(
        np.less(prior.arguments.get("lower", -np.inf), prior.arguments.get("upper", np.inf))
    ):
        raise DataError(f"{prior} is not a valid prior for {name!r}: lower must be below upper.")
    pymc_family(prior)
    try:
        negative = _has_density_at(prior, -1e-300)
    except (TypeError, ValueError) as error:
        reason = str(error).partition("\n")[0]
        raise DataError(f"{prior} is not a valid prior for {name!r}: {reason}") from None
    if positive and negative:
        raise DataError(
            f"{name!r} is positive, but {prior} allows negative values. "
            "Use Gamma, LogNormal, or TruncatedNormal with lower=0."
        )
    return prior


def _is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float | np.number) and bool(np.isfinite(value))


@lru_cache
def _has_density_at(prior: Prior, value: float) -> bool:
    """PyMC judges whatever SciPy cannot, but takes longer than a kernel does over a small fit."""
    if all(np.ndim(one) == 0 for one in prior.arguments.values()) and prior.name in _PLAIN:
        with np.errstate(all="ignore"), suppress(UnsupportedPrior):
            prior_row(prior, in_logs=False)
            if np.isfinite(densities.log_density(prior, densities.quantiles(prior, 0.5))):
                lower, upper = densities.bounds(prior)
                return lower < value < upper
    return bool(np.isfinite(pymc_log_density(prior, value)).any())


def _check_joint(prior: Prior, terms: int) -> None:
    mean, root = (np.array(prior.arguments.get(key, np.nan)) for key in ("mu", "chol"))
    if not (
        set(prior.arguments) == {"mu", "chol"}
        and mean.shape in ((), (terms,))
        and root.shape == (terms, terms)
        and np.isfinite(mean + root).all()
        and (np.diag(root) > 0).all()
        and not np.triu(root, 1).any()
    ):
        raise DataError(
            f"An MvNormal prior for 'beta' takes mu and chol, which is {terms} by {terms} and "
            "lower-triangular, with a positive diagonal."
        )


def _check_share(name: str, prior: Prior | float, span: str = "from 0 to below 1") -> None:
    if isinstance(prior, Prior):
        valid = not (_has_density_at(prior, -1e-9) or _has_density_at(prior, 1 + 1e-9))
    else:
        valid = 0 <= prior < 1
    if not valid:
        raise DataError(f"{name!r} is a share: give a Beta prior, or a number {span}; got {prior}.")


def _with_element(vector: Prior | float, one: Prior | float, position: int, size: int) -> Prior:
    assert isinstance(vector, Prior) and isinstance(one, Prior)
    if size == 1:
        return one
    like = element(vector, position)
    if (one.name, one.arguments.keys()) != (like.name, like.arguments.keys()):
        raise DataError(
            f"One term's prior must have the distribution and arguments of beta's, {like}; "
            f"got {one}."
        )
    if joint := joint_normal(vector):
        # The term becomes independent of the others, which keep their joint prior.
        (mean, root), others = joint, np.arange(size) != position
        kept = np.linalg.qr(root[others].T, mode="r").T
        root = np.zeros((size, size))
        root[np.ix_(others, others)] = kept * np.sign(np.diag(kept))
        mean[position], root[position, position] = one.arguments["mu"], one.arguments["sigma"]
        return Prior("MvNormal", mu=mean, chol=root)
    arguments = {key: np.full(size, value) for key, value in vector.arguments.items()}
    for key, values in arguments.items():
        values[position] = one.arguments[key]
    return Prior(vector.name, **arguments)


def _with_fixed(vector: Prior | float, known: dict[int, float], size: int) -> Prior:
    assert isinstance(vector, Prior)
    if (normal := normal_of(vector, size)) is None:
        raise DataError(f"A number fixes an effect only if beta's prior is normal; got {vector}.")
    mean, covariance = normal
    fixed = list(known)
    mean[fixed], covariance[fixed], covariance[:, fixed] = list(known.values()), 0, 0
    return normal_prior(mean, covariance)
