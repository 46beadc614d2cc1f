"""Priors as rows of numbers, so that one compiled kernel serves every choice of them."""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.priors.prior import Prior

FIXED, FLAT, NORMAL, LOG_NORMAL, GAMMA, STUDENT, LAPLACE, BETA = range(8)
# A row's columns. A parameter that is `IN_LOGS` is sampled as its logarithm.
FAMILY, FIRST, SECOND, THIRD, LOWER, UPPER, IN_LOGS = range(7)
# Where normal priors are correlated, a square follows: the inverse of their correlations, less 1.
COUPLING = 7


class UnsupportedPrior(Exception):
    """A prior that only PyMC's own samplers can take."""


def prior_row(prior: Prior, *, in_logs: bool) -> Array:
    name, given = prior.name, dict(prior.arguments)
    if "tau" in given:
        given["sigma"] = given.pop("tau") ** -0.5
    take = given.pop
    bounds = [0.0 if name.startswith("Half") else -np.inf, np.inf]
    try:
        match name:
            case "Normal" | "HalfNormal" | "TruncatedNormal":
                row = [NORMAL, take("mu", 0), take("sigma", 1), 0]
                bounds = [take("lower", bounds[0]), take("upper", np.inf)]
            case "LogNormal":
                row = [LOG_NORMAL, take("mu", 0), take("sigma", 1), 0]
                bounds = [take("lower", 0), take("upper", np.inf)]
                take("depth", None)  # the kernel's parameter is then the age at that depth
            case "Gamma" if "mu" in given:
                mean, variance = take("mu"), take("sigma") ** 2
                row, bounds[0] = [GAMMA, mean**2 / variance, mean / variance, 1], 0
            case "Gamma":
                row, bounds[0] = [GAMMA, take("alpha"), take("beta"), 1], 0
            case "InverseGamma":
                row, bounds[0] = [GAMMA, -take("alpha"), take("beta"), -1], 0
            case "Exponential":
                rate = 1 / take("scale") if "scale" in given else take("lam")
                row, bounds[0] = [GAMMA, 1, rate, 1], 0
            case "StudentT" | "HalfStudentT":
                row = [STUDENT, take("mu", 0), take("sigma", 1), take("nu")]
            case "Cauchy" | "HalfCauchy":
                row = [STUDENT, take("alpha", 0), take("beta"), 1]
            case "Laplace":
                row = [LAPLACE, take("mu"), take("b"), 0]
            case "Beta":
                row, bounds = [BETA, take("alpha"), take("beta"), 0], [0, 1]
            case "Uniform":
                row, bounds = [FLAT, 0, 0, 0], [take("lower", 0), take("upper", 1)]
            case "Flat":
                row = [FLAT, 0, 0, 0]
            case _:
                raise UnsupportedPrior(name)
    except KeyError:
        raise UnsupportedPrior(f"{name} with these arguments") from None
    if given:
        raise UnsupportedPrior(f"{name} with {', '.join(given)}")
    return np.array([*row, *bounds, in_logs], dtype=float)


def fixed_row(value: float, *, in_logs: bool) -> Array:
    return np.array([FIXED, value, 0, 0, -np.inf, np.inf, in_logs], dtype=float)
