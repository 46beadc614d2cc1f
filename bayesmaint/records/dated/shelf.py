"""The time between a unit's shipment and its first use."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, hyp1f1, xlogy

from bayesmaint.base.arrays import Array

_SHAPES = 0.3, 5.0


@dataclass(frozen=True)
class Shelf:
    """Every unit waits for `delay`, or the waits are a gamma of shape 2 with that mean.

    Where they differ, a shipment has no one age. It is given the age of a unit that has the same
    cumulative hazard as its average one, under a Weibull of `life_shape`.
    """

    delay: float
    is_spread: bool
    life_shape: float = 1.0

    @classmethod
    def of_chart(cls, delay: float, lags: Array, returned: Array, exposed: Array) -> Self:
        """Each cell has its periods since shipment, its returns, and the units at risk."""
        shelf = cls(delay, is_spread=bool(returned[lags <= delay].any()))
        if not shelf.is_spread:
            return shelf

        def misfit(log_shape: float) -> float:
            own = replace(shelf, life_shape=np.exp(log_shape))
            expected = exposed * (own.mean_hazard(lags) - own.mean_hazard(lags - 1))
            # A standard normal prior on the log keeps a few returns from setting it.
            return float(log_shape**2 / 2 - xlogy(returned, expected / expected.sum()).sum())

        best = minimize_scalar(misfit, bounds=tuple(np.log(_SHAPES)), method="bounded")
        return replace(shelf, life_shape=float(np.exp(best.x)))

    def mean_hazard(self, since: Array) -> Array:
        """The mean over the waits of the time in use, to the power of the life's shape."""
        shape, reach = self.life_shape, 2 * since / self.delay
        scale = np.exp(gammaln(shape + 1) - gammaln(shape + 3))
        return np.asarray(scale * since**shape * reach**2 * hyp1f1(2, shape + 3, -reach))

    def ages(self, since: Array) -> Array:
        if not self.is_spread:
            return np.maximum(since - self.delay, 0)
        # Equal times must give equal ages, and there are few of them.
        distinct, inverse = np.unique(since, return_inverse=True)
        return (self.mean_hazard(distinct) ** (1 / self.life_shape))[inverse].reshape(
            np.shape(since)
        )
