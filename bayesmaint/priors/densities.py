"""One scalar prior's density and quantiles, through SciPy wherever it has the distribution."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from bayesmaint.base.arrays import Array
from bayesmaint.base.parallel import PYTENSOR_LOCK
from bayesmaint.priors.prior import Prior, pymc_log_density, to_pymc
from bayesmaint.priors.rows import (
    BETA,
    GAMMA,
    LAPLACE,
    LOG_NORMAL,
    NORMAL,
    STUDENT,
    UnsupportedPrior,
    prior_row,
)


@lru_cache(maxsize=512)
def _in_scipy(prior: Prior) -> tuple[Any, float, float]:
    """The distribution before any truncation, and its bounds. SciPy is slow to make one."""
    family, first, second, third, lower, upper, _ = prior_row(prior, in_logs=False)
    if family == NORMAL:
        whole = stats.norm(first, second)
    elif family == LOG_NORMAL:
        whole = stats.lognorm(second, scale=np.exp(first))
    elif family == GAMMA and third > 0:
        whole = stats.gamma(first, scale=1 / second)
    elif family == GAMMA:
        whole = stats.invgamma(-first, scale=second)
    elif family == STUDENT:
        whole = stats.t(third, first, second)
    elif family == LAPLACE:
        whole = stats.laplace(first, second)
    elif family == BETA:
        whole = stats.beta(first, second)
    elif np.isfinite(upper - lower):
        whole = stats.uniform(lower, upper - lower)
    else:
        raise UnsupportedPrior(prior.name)
    return whole, lower, upper


def is_flat(prior: Prior) -> bool:
    return prior.name.endswith("Flat")


def log_density(prior: Prior, values: Any) -> Array:
    if prior.name == "Flat":
        return np.zeros(np.shape(values))
    try:
        whole, lower, upper = _in_scipy(prior)
    except UnsupportedPrior:
        return pymc_log_density(prior, values)
    inside = (lower <= np.asarray(values)) & (np.asarray(values) <= upper)
    return np.where(inside, whole.logpdf(values) - np.log(_kept(prior)), -np.inf)


@lru_cache(maxsize=512)
def _kept(prior: Prior) -> float:
    """The mass that its truncation leaves."""
    whole, lower, upper = _in_scipy(prior)
    return float(max(np.ptp(whole.cdf([lower, upper])), np.ptp(whole.sf([lower, upper]))))


def quantiles(prior: Prior, shares: Any) -> Array:
    try:
        whole, lower, upper = _in_scipy(prior)
    except UnsupportedPrior:
        import pymc as pm

        with PYTENSOR_LOCK:
            draws = pm.draw(to_pymc(prior, size=2000), random_seed=0, mode="FAST_COMPILE")
        return np.asarray(np.quantile(draws, shares))
    below, above = whole.cdf([lower, upper])
    return np.asarray(whole.ppf(below + np.asarray(shares) * (above - below)))


def bounds(prior: Prior) -> tuple[float, float]:
    """The limits of the prior's support, as far as its arguments show them."""
    try:
        return _in_scipy(prior)[1:]
    except UnsupportedPrior:
        positive = not np.isfinite(log_density(prior, -1e-300))
        lower = prior.arguments.get("lower", 0.0 if positive else -np.inf)
        return lower, prior.arguments.get("upper", np.inf)
