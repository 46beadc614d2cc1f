"""The families of `curves/families.py`, compiled. x is log(age / scale)."""

import math

from bayesmaint.curves.families import MEAN_LIFE
from bayesmaint.samplers.compilation import compiled

WEIBULL, EXPONENTIAL, LOGNORMAL, LOG_LOGISTIC, GAMMA, GOMPERTZ = range(6)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled
def _softplus(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))


@compiled
def _normal_hazard(z: float) -> float:
    if z < 0:
        return -math.log1p(-0.5 * math.erfc(-z / math.sqrt(2)))
    if z < 30:
        return -math.log(0.5 * math.erfc(z / math.sqrt(2)))
    return 0.5 * z * z + _LOG_ROOT_TWO_PI + math.log(z) - math.log1p((3 / (z * z) - 1) / (z * z))


@compiled
def _gamma_hazard(x: float, shape: float, log_gamma: float) -> float:
    """By the series for P below the mean, and by Lentz's continued fraction for Q above it."""
    age = math.exp(x)
    front = shape * x - age - log_gamma
    if age < shape + 1:
        term = total = 1 / shape
        step = shape
        while term > 1e-13 * total:
            step += 1
            term *= age / step
            total += term
        return -math.log1p(-math.exp(front) * total)
    offset = age + 1 - shape
    upper, lower = 1e300, 1 / offset
    total = lower
    for count in range(1, 2000):
        factor, offset = count * (shape - count), offset + 2
        lower, upper = 1 / (offset + factor * lower), offset + factor / upper
        total *= lower * upper
        if not abs(lower * upper - 1) > 1e-13:
            break
    return -front - math.log(total)


@compiled
def cumulative_hazard(family: int, x: float, shape: float, log_gamma: float) -> float:
    if x == -math.inf:
        return 0.0
    if family == LOGNORMAL:
        return _normal_hazard(x / shape)
    if family == LOG_LOGISTIC:
        return _softplus(shape * x)
    if family == GAMMA:
        return _gamma_hazard(x, shape, log_gamma)
    if family == GOMPERTZ:
        return shape * math.expm1(math.exp(x))
    return math.exp(shape * x)


@compiled
def log_density(family: int, x: float, shape: float, log_shape: float, log_gamma: float) -> float:
    """Of x."""
    if family == LOGNORMAL:
        return -0.5 * (x / shape) ** 2 - log_shape - _LOG_ROOT_TWO_PI
    if family == LOG_LOGISTIC:
        return log_shape + shape * x - 2 * _softplus(shape * x)
    if family == GAMMA:
        return shape * x - math.exp(x) - log_gamma
    if family == GOMPERTZ:
        return log_shape + x + math.exp(x) - shape * math.expm1(math.exp(x))
    return log_shape + shape * x - math.exp(shape * x)


@compiled
def _digamma(value: float) -> float:
    total = 0.0
    while value < 10:
        total, value = total - 1 / value, value + 1
    small = 1 / (value * value)
    return (
        total + math.log(value) - 0.5 / value - small * (1 / 12 - small * (1 / 120 - small / 252))
    )


@compiled
def at_depth(family: int, depth: float, score: float, shape: float) -> float:
    """`score` is the depth's normal quantile. A depth of 0 stands for the scale itself."""
    if depth == 0:
        return 0.0
    if depth == MEAN_LIFE:
        if family == LOGNORMAL:
            return 0.5 * shape * shape
        return math.log(shape) if family == GAMMA else math.lgamma(1 + 1 / shape)
    log_share = math.log(-math.expm1(-depth))
    if family == LOGNORMAL:
        return score * shape
    if family == LOG_LOGISTIC:
        return (depth + log_share) / shape
    if family == GAMMA:
        return _digamma(shape + 1) + log_share / shape + score * shape**1.5 / (shape + 1) ** 2
    if family == GOMPERTZ:
        return math.log(math.log1p(depth / shape))
    return math.log(depth) / shape
