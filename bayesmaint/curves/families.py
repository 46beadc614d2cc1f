"""Six families of life, each defined by its cumulative hazard at x = log(age / scale).

The definitions serve NumPy and PyTensor alike, through `Maths`. The compiled sampler has its own
copy, which the tests hold to these.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import capped_exp, safe_log

type Maths = Any

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


# In the place of a prior's depth, this stands for the mean life, whose depth moves with the shape.
MEAN_LIFE = -1.0
# The log-logistic's mean may be infinite, and the Gompertz's has no closed form.
WITH_STATED_MEAN = ("weibull", "exponential", "lognormal", "gamma")


def log_gamma_tail(shape: Any, x: Any, maths: Maths) -> Any:
    """log Q(shape, exp(x)), which stays exact where Q is near 1 and where it underflows."""
    age = maths.exp(x)
    is_early, is_far = age < maths.where(shape > 1, shape, 1), age > shape + 25 * (shape**0.5 + 10)
    # Each branch gets a harmless age where it is not in use, which keeps gradients finite,
    # and at which SciPy is quick.
    spare = shape + 10 * (shape**0.5 + 3)
    early = maths.log1p(-maths.gammainc(shape, maths.where(is_early, age, shape / 100)))
    late = maths.log(maths.gammaincc(shape, maths.where(is_early | is_far, spare, age)))
    far = maths.where(is_far, age, 2 * shape + 10)
    fraction = far + 1 - shape + (shape - 1) / (far + 3 - shape)
    tail = shape * maths.log(far) - far - maths.gammaln(shape) - maths.log(fraction)
    return maths.where(is_early, early, maths.where(is_far, tail, late))


NUMPY = SimpleNamespace(
    exp=capped_exp,
    log=safe_log,
    log1p=np.log1p,
    expm1=lambda x: np.expm1(np.minimum(x, 600)),
    softplus=lambda x: np.logaddexp(0, x),
    where=np.where,
    log_ndtr=special.log_ndtr,
    gammaln=special.gammaln,
    digamma=special.digamma,
    gammainc=special.gammainc,
    gammaincc=special.gammaincc,
)


@dataclass(frozen=True)
class LifeFamily:
    """The Weibull, and the base of the others."""

    name: ClassVar[str] = "weibull"
    title: ClassVar[str] = "Weibull"
    shape_name: ClassVar[str] = "shape"
    equation: ClassVar[str] = "Cumulative hazard = (t / scale)^shape"
    maths: Maths = None

    @property
    def m(self) -> Maths:
        return self.maths or NUMPY

    def cumulative_hazard(self, x: Any, shape: Any) -> Any:
        return self.m.exp(shape * x)

    def log_slope(self, x: Any, shape: Any) -> Any:
        """The log of the cumulative hazard's derivative in x."""
        return self.m.log(shape) + shape * x

    def inverse(self, hazard: Any, shape: Any) -> Any:
        """The x at which the cumulative hazard reaches a value, which is a number or an array."""
        return safe_log(hazard) / shape

    def at_depth(self, depth: float, shape: Any) -> Any:
        """The x that a prior with a `depth` describes."""
        return self.log_mean(shape) if depth == MEAN_LIFE else self._near_inverse(depth, shape)

    def _near_inverse(self, depth: float, shape: Any) -> Any:
        return self.inverse(depth, shape)

    def log_mean(self, shape: Any) -> Any:
        """For the families in `WITH_STATED_MEAN`."""
        return self.m.gammaln(1 + 1 / shape)

    def mean(self, shape: Array) -> Array:
        """In units of the scale."""
        return capped_exp(special.gammaln(1 + 1 / shape))

    def early_shape(self, shape: Array) -> Array:
        return shape

    def late_rate(self, shape: Array) -> Array:
        """The hazard's limit, for a scale of 1."""
        return np.select([shape > 1, shape < 1], [np.inf, 0], 1.0)


class Exponential(LifeFamily):
    name, title = "exponential", "exponential"
    equation = "Cumulative hazard = t / scale"


class Lognormal(LifeFamily):
    name, title, shape_name = "lognormal", "lognormal", "sigma"
    equation = "log(life) ~ Normal(log(scale), sigma)"

    def cumulative_hazard(self, x: Any, shape: Any) -> Any:
        return -self.m.log_ndtr(-x / shape)

    def log_slope(self, x: Any, shape: Any) -> Any:
        density = -0.5 * (x / shape) ** 2 - _LOG_ROOT_TWO_PI - self.m.log(shape)
        return density + self.cumulative_hazard(x, shape)

    def inverse(self, hazard: Any, shape: Any) -> Any:
        return -special.ndtri_exp(-hazard) * shape

    def log_mean(self, shape: Any) -> Any:
        return shape**2 / 2

    def mean(self, shape: Array) -> Array:
        return capped_exp(self.log_mean(shape))

    def early_shape(self, shape: Array) -> Array:
        return np.full_like(shape, 1000)  # it leaves 0 more slowly than any power

    def late_rate(self, shape: Array) -> Array:
        return np.zeros_like(shape)


class LogLogistic(LifeFamily):
    name, title = "loglogistic", "log-logistic"
    equation = "Odds of failure = (t / scale)^shape"

    def cumulative_hazard(self, x: Any, shape: Any) -> Any:
        return self.m.softplus(shape * x)

    def log_slope(self, x: Any, shape: Any) -> Any:
        return self.m.log(shape) - self.m.softplus(-shape * x)

    def inverse(self, hazard: Any, shape: Any) -> Any:
        return (hazard + safe_log(-np.expm1(-hazard))) / shape

    def mean(self, shape: Array) -> Array:
        return np.where(shape > 1, 1 / np.sinc(1 / np.maximum(shape, 1)), np.inf)

    def late_rate(self, shape: Array) -> Array:
        return np.zeros_like(shape)


class Gamma(LifeFamily):
    name, title = "gamma", "gamma"
    equation = "life / scale ~ Gamma(shape)"

    def cumulative_hazard(self, x: Any, shape: Any) -> Any:
        return -log_gamma_tail(shape, x, self.m)

    def log_slope(self, x: Any, shape: Any) -> Any:
        # Past this, the density and the survival cancel to rounding error, and the hazard is 1.
        near = self.m.where(x > 25, 25, x)
        density = shape * near - self.m.exp(near) - self.m.gammaln(shape)
        return density + self.cumulative_hazard(near, shape) + x - near

    def inverse(self, hazard: Any, shape: Any) -> Any:
        early = special.gammaincinv(shape, -np.expm1(-np.minimum(hazard, 1)))
        late = special.gammainccinv(shape, np.exp(-np.clip(hazard, 1, 700)))
        return safe_log(np.where(hazard < 1, early, late + np.maximum(hazard - 700, 0)))

    def log_mean(self, shape: Any) -> Any:
        return self.m.log(shape)

    def _near_inverse(self, depth: float, shape: Any) -> Any:
        """Exact for very small and very large shapes. The true quantile has no gradient."""
        log_share, score = np.log(-np.expm1(-depth)), -special.ndtri_exp(-depth)
        return self.m.digamma(shape + 1) + log_share / shape + score * shape**1.5 / (shape + 1) ** 2

    def mean(self, shape: Array) -> Array:
        return shape

    def late_rate(self, shape: Array) -> Array:
        return np.ones_like(shape)


class Gompertz(LifeFamily):
    name, title = "gompertz", "Gompertz"
    equation = "Cumulative hazard = shape (exp(t / scale) - 1)"

    def cumulative_hazard(self, x: Any, shape: Any) -> Any:
        return shape * self.m.expm1(self.m.exp(x))

    def log_slope(self, x: Any, shape: Any) -> Any:
        return self.m.log(shape) + x + self.m.exp(x)

    def inverse(self, hazard: Any, shape: Any) -> Any:
        return self.m.log(self.m.log1p(hazard / shape))

    def mean(self, shape: Array) -> Array:
        return special.hyperu(1, 1, shape)

    def early_shape(self, shape: Array) -> Array:
        return np.ones_like(shape)

    def late_rate(self, shape: Array) -> Array:
        return np.full_like(shape, np.inf)


FAMILIES: dict[str, type[LifeFamily]] = {
    one.name: one for one in (LifeFamily, Exponential, Lognormal, LogLogistic, Gamma, Gompertz)
}
