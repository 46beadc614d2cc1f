"""The log of a gamma variable. Gamma draws with shapes near 1e-4 underflow; their logs do not."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesmaint.base.arrays import Array
from bayesmaint.base.random_draws import log_gamma_draws


def _logp(value: Any, shape: Any, rate: Any) -> Any:
    return shape * (value + pt.log(rate)) - rate * pt.exp(value) - pt.gammaln(shape)


def _random(shape: Any, rate: Any, rng: np.random.Generator, size: Any = None) -> Any:
    return log_gamma_draws(rng, np.broadcast_to(shape, size or np.shape(shape))) - np.log(rate)


def _support_point(rv: Any, size: Any, shape: Any, rate: Any) -> Any:
    return pt.full(size, pt.log(shape) - pt.log(rate))


def log_gamma_variable(name: str, shape: Any, rate: Any, dims: str) -> Any:
    """A model variable whose exponential is Gamma(shape, rate)."""
    return pm.CustomDist(
        name, shape, rate, logp=_logp, random=_random, support_point=_support_point, dims=dims
    )


def log_gamma_increments(
    name: str, shape: Any, rate: Any, *, failures: Array, at_risk: Array, dims: str
) -> Any:
    """The same, for a gamma process. Its cells' rough data affect only how well NUTS moves."""
    transform = _Standardised(failures, at_risk)

    def support_point(rv: Any, size: Any, shape: Any, rate: Any) -> Any:
        return transform.backward(pt.zeros(len(failures)), shape, rate)

    return pm.CustomDist(
        name,
        shape,
        rate,
        logp=_logp,
        random=_random,
        support_point=support_point,
        default_transform=transform,
        dims=dims,
    )


class _Standardised(Transform):
    """To a z of about unit spread under Gamma(shape + failures, rate + at_risk), for any shape.

    The log's own spread runs from 1 / shape down to 1 / √shape, a funnel in which NUTS diverges.
    So the log is centre + width z - exp(-z) / (shape + failures), whose last term is the long tail.
    """

    name = "standardised"
    ndim_supp = 0

    def __init__(self, failures: Array, at_risk: Array) -> None:
        self._failures, self._at_risk = failures, at_risk

    def _terms(self, *inputs: Any) -> tuple[Any, Any, Any]:
        shape, rate = inputs[-2] + self._failures, inputs[-1] + self._at_risk
        return pt.log1p(shape) - pt.log(rate), (1 + shape) ** -0.5, pt.log(shape)

    def backward(self, value: Any, *inputs: Any) -> Any:
        centre, width, log_shape = self._terms(*inputs)
        return centre + width * value - pt.exp(-value - log_shape)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        _, width, log_shape = self._terms(*inputs)
        return pt.logaddexp(pt.log(width), -value - log_shape)

    def forward(self, value: Any, *inputs: Any) -> Any:
        centre, width, log_shape = self._terms(*inputs)
        offset = log_shape + pt.log(width)
        target = (centre - value) / width - offset
        # Newton's method for root + exp(root) = target, which from here is exact in six steps.
        root = pt.switch(target < 1, target, pt.log(pt.maximum(target, 1)))
        for _ in range(6):
            root -= (root + pt.exp(root) - target) / (1 + pt.exp(root))
        return -root - offset


class FrailtyTransform(_Standardised):
    """The same for a `pm.Gamma` itself, whose last input is a scale."""

    def _terms(self, *inputs: Any) -> tuple[Any, Any, Any]:
        return super()._terms(inputs[-2], 1 / inputs[-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.exp(super().backward(value, *inputs))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return super().backward(value, *inputs) + super().log_jac_det(value, *inputs)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return super().forward(pt.log(value), *inputs)


class InverseFrailtyTransform(FrailtyTransform):
    """The same for a `pm.InverseGamma`, whose last input is the rate of its inverse."""

    def _terms(self, *inputs: Any) -> tuple[Any, Any, Any]:
        return super()._terms(inputs[-2], 1 / inputs[-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return 1 / super().backward(value, *inputs)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return super().log_jac_det(value, *inputs) + 2 * pt.log(self.backward(value, *inputs))

    def forward(self, value: Any, *inputs: Any) -> Any:
        return super().forward(1 / value, *inputs)
