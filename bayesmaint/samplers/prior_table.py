"""Priors as rows of numbers, so that one compiled kernel serves every choice of them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesmaint.common import Array
from bayesmaint.samplers.compilation import compiled

FIXED, FLAT, NORMAL, LOG_NORMAL, GAMMA, STUDENT, LAPLACE = range(7)
# A row's columns. A parameter that is `IN_LOGS` is sampled as its logarithm.
FAMILY, FIRST, SECOND, THIRD, LOWER, UPPER, IN_LOGS = range(7)


class UnsupportedPrior(Exception):
    """A prior that only PyMC's own samplers can take."""


def prior_row(name: str, arguments: Mapping[str, Any], *, in_logs: bool) -> Array:
    given = dict(arguments)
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
                row, bounds[0] = [LOG_NORMAL, take("mu", 0), take("sigma", 1), 0], 0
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


def feasible_start(table: Array, guess: Array) -> Array:
    """The guess, on the sampling scale, moved to any fixed value and inside any bounds."""
    start = np.array(guess, dtype=float)
    for position, row in enumerate(table):
        value = np.exp(start[position]) if row[IN_LOGS] else start[position]
        if row[FAMILY] == FIXED:
            value = row[FIRST]
        elif not row[LOWER] < value < row[UPPER]:
            step = row[SECOND] / 2 if row[FAMILY] == NORMAL else np.inf
            step = min(step, (row[UPPER] - row[LOWER]) / 2)
            step = step if np.isfinite(step) else row[SECOND] / 2
            value = row[LOWER] + step if value <= row[LOWER] else row[UPPER] - step
        start[position] = np.log(value) if row[IN_LOGS] else value
    return start


@compiled
def log_prior_of(table: Array, position: int, sampled: float) -> float:
    """One prior's log density on the sampling scale, up to a constant."""
    family = table[position, FAMILY]
    if family == FIXED:
        return 0.0
    value, jacobian = sampled, 0.0
    if table[position, IN_LOGS]:
        if abs(sampled) > 600:
            return -math.inf
        value, jacobian = math.exp(sampled), sampled
    if not table[position, LOWER] <= value <= table[position, UPPER]:
        return -math.inf
    first, second, third = table[position, FIRST], table[position, SECOND], table[position, THIRD]
    if family == NORMAL:
        return jacobian - 0.5 * ((value - first) / second) ** 2
    if family == STUDENT:
        return jacobian - 0.5 * (third + 1) * math.log1p(((value - first) / second) ** 2 / third)
    if family == LAPLACE:
        return jacobian - abs(value - first) / second
    if family == FLAT:
        return jacobian
    log_value = sampled if table[position, IN_LOGS] else math.log(value)
    if family == LOG_NORMAL:
        return jacobian - log_value - 0.5 * ((log_value - first) / second) ** 2
    return jacobian + (first - 1) * log_value - second * (value if third > 0 else 1 / value)


@compiled
def log_prior(table: Array, sampled: Array) -> float:
    total = 0.0
    for position in range(len(sampled)):
        total += log_prior_of(table, position, sampled[position])
    return total
