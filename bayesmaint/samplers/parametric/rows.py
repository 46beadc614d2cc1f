"""One row's likelihood under a family of life. Each x is log(age / scale)."""

import math

from bayesmaint.samplers.compilation import compiled
from bayesmaint.samplers.parametric.families import cumulative_hazard, log_density


@compiled
def _log_survival(hazard: float, share: float) -> float:
    return -hazard if share == 1 else math.log1p(share * math.expm1(-hazard))


@compiled
def row_log_likelihood(
    family: int,
    bounds: tuple[float, float, float],
    shapes: tuple[float, float, float],
    shares: tuple[float, float],
) -> float:
    """With a failure's density in x.

    `bounds` are x at entry, and the lower and the upper x. `shapes` are the shape, its log and the
    log of its gamma function. `shares` are the share that can fail, and its log.
    """
    (entry, lower, upper), (shape, log_shape, log_gamma), (share, log_share) = (
        bounds,
        shapes,
        shares,
    )
    if upper == lower:
        term = log_share + log_density(family, lower, shape, log_shape, log_gamma)
    elif upper == math.inf:
        term = _log_survival(cumulative_hazard(family, lower, shape, log_gamma), share)
    else:
        reached = cumulative_hazard(family, lower, shape, log_gamma)
        ahead = cumulative_hazard(family, upper, shape, log_gamma)
        term = log_share - reached + math.log(-math.expm1(reached - ahead))
    if entry > -math.inf:
        log_entering = _log_survival(cumulative_hazard(family, entry, shape, log_gamma), share)
        # Past this, the difference of the two logarithms is lost to rounding.
        term = term - log_entering if log_entering > -1e9 else -math.inf
    return term


@compiled
def log_sum(first: float, second: float) -> float:
    larger, smaller = max(first, second), min(first, second)
    return larger if smaller == -math.inf else larger + math.log1p(math.exp(smaller - larger))


@compiled
def after_exposure(
    used: float, bounds: tuple[float, float, float]
) -> tuple[tuple[float, float, float], float]:
    """The bounds of a unit that had reached the x `used`, and what its log-likelihood gains.

    That is the log slope of the new x in the old, for a failure's density.
    """
    entry, lower, upper = bounds
    reached = log_sum(used, lower)
    gain = lower - reached if upper == lower else 0.0
    return (log_sum(used, entry), reached, log_sum(used, upper)), gain
