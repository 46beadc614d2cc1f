"""The GTSP and the generalized trapezoid, as PyMC distributions."""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import BoundedContinuous, bounded_cont_transform
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import uniform
from pytensor.tensor.random.utils import normalize_size_param

from bayesmaint.distributions.gtsp_cdf import gtsp_cdf


class _Shape:
    """The trapezoid's formulas. Each part is given a harmless input where it is not in use."""

    def __init__(self, lower: Any, first: Any, second: Any, upper: Any, m: Any, n: Any, alpha: Any):
        self.lower, self.first, self.second, self.upper = lower, first, second, upper
        self.m, self.n, self.alpha = m, n, alpha
        self.left, self.right = alpha * (first - lower) / m, (upper - second) / n
        self.middle = (alpha + 1) * (second - first) / 2
        self.total = self.left + self.middle + self.right
        self.conditions = (lower < first, first <= second, second < upper, m > 0, n > 0, alpha > 0)
        self.rule = "lower < mode < upper, and m, n and alpha > 0"

    def _positions(self, value: Any) -> tuple[Any, Any, Any]:
        rising, falling = (
            (value > self.lower) & (value < self.first),
            (value > self.second) & (value < self.upper),
        )
        rise = pt.log(
            (pt.switch(rising, value, self.first) - self.lower) / (self.first - self.lower)
        )
        fall = pt.log1p(
            (self.second - pt.switch(falling, value, self.second)) / (self.upper - self.second)
        )
        width = pt.switch(self.second > self.first, self.second - self.first, 1.0)
        between = pt.switch(
            value < self.first, self.first, pt.switch(value > self.second, self.second, value)
        )
        return rise, (between - self.first) / width, fall

    def checked(self, result: Any) -> Any:
        return check_parameters(result, *self.conditions, msg=self.rule)

    def logp(self, value: Any) -> Any:
        rise, along, fall = self._positions(value)
        height = pt.switch(value < self.second, self.alpha + (1 - self.alpha) * along, 1.0)
        density = pt.log(height / self.total) + (self.m - 1) * rise + (self.n - 1) * fall
        return self.checked(
            pt.switch((value > self.lower) & (value < self.upper), density, -np.inf)
        )

    def log_tails(self, value: Any, cdf: Any = None) -> tuple[Any, Any]:
        """The log cdf and log survival. Far in its own tail, each is a power law kept in logs."""
        rise, along, fall = self._positions(value)
        if cdf is None:
            share = along * (2 * self.alpha + (1 - self.alpha) * along) / (self.alpha + 1)
            cdf = self.left * pt.exp(self.m * rise) + self.middle * share
            cdf = (cdf - self.right * pt.expm1(self.n * fall)) / self.total
        early, late = value < self.first, value > self.second
        below = pt.log(pt.switch(early, self.left / self.total, cdf)) + self.m * rise
        above = pt.log(pt.switch(late, self.right / self.total, 1 - cdf)) + self.n * fall
        before, after = value <= self.lower, value >= self.upper
        return (
            self.checked(pt.switch(before, -np.inf, pt.switch(after, 0.0, below))),
            self.checked(pt.switch(after, -np.inf, pt.switch(before, 0.0, above))),
        )

    def quantile(self, probability: Any) -> Any:
        below = probability * self.total
        along = pt.clip((below - self.left) / pt.switch(self.middle > 0, self.middle, 1.0), 0, 1)
        along *= self.alpha + 1
        along /= self.alpha + pt.sqrt(self.alpha**2 + (1 - self.alpha) * along)
        fall = 1 - pt.minimum((1 - probability) * self.total / self.right, 1) ** (1 / self.n)
        rise = pt.minimum(below / self.left, 1) ** (1 / self.m)
        middle = self.lower + (self.first - self.lower) * rise + (self.second - self.first) * along
        return middle + (self.upper - self.second) * fall

    def icdf(self, probability: Any) -> Any:
        result = check_icdf_value(self.quantile(probability), probability)
        return check_icdf_parameters(result, *self.conditions, msg=self.rule)


def _shape(*parameters: Any) -> _Shape:
    """From the trapezoid's seven parameters, or the GTSP's five."""
    if len(parameters) == 7:
        return _Shape(*parameters)
    lower, mode, upper, m, n = parameters
    return _Shape(lower, mode, mode, upper, m, n, pt.ones_like(m))


def _support_point(rv: Any, size: Any, *parameters: Any) -> Any:
    return pt.full_like(rv, _shape(*parameters).quantile(0.5))


def _floats(*values: Any) -> list[Any]:
    return [pt.as_tensor(one).astype("float64") for one in values]


class _ByInversion(SymbolicRandomVariable):
    @classmethod
    def rv_op(cls, *parameters: Any, size: Any = None, rng: Any = None) -> Any:
        given, rng, size = (
            _floats(*parameters),
            normalize_rng_param(rng),
            normalize_size_param(size),
        )
        if rv_size_is_none(size):
            size = implicit_size_from_params(*given, ndims_params=cls.ndims_params)
        next_rng, share = uniform(size=size, rng=rng, return_next_rng=True)
        inputs = [rng, size, *given]
        return cls(inputs=inputs, outputs=[next_rng, _shape(*given).quantile(share)])(*inputs)


class GTSPRV(_ByInversion):
    name = "gtsp"
    extended_signature = "[rng],[size],(),(),(),(),()->[rng],()"
    _print_name = ("GTSP", "\\operatorname{GTSP}")


class GeneralizedTrapezoidRV(_ByInversion):
    name = "generalized_trapezoid"
    extended_signature = "[rng],[size],(),(),(),(),(),(),()->[rng],()"
    _print_name = ("GeneralizedTrapezoid", "\\operatorname{GeneralizedTrapezoid}")


# PyMC registers the functions below from each class's own body, and calls them without `self`.


class GTSP(BoundedContinuous):
    """The generalized two-sided power distribution: ``GTSP(name, lower, mode, upper, m, n)``.

    The density is proportional to ((x - lower) / (mode - lower))^(m - 1) below the mode, and to
    ((upper - x) / (upper - mode))^(n - 1) above it.
    """

    rv_type, rv_op = GTSPRV, GTSPRV.rv_op
    bound_args_indices = (2, 4)
    support_point = _support_point

    @classmethod
    def dist(cls, lower: Any, mode: Any, upper: Any, m: Any, n: Any, **options: Any) -> Any:
        return super().dist(_floats(lower, mode, upper, m, n), **options)

    def logp(value: Any, *parameters: Any) -> Any:
        return _shape(*parameters).logp(value)

    def logcdf(value: Any, *parameters: Any) -> Any:
        return _gtsp_tails(value, *parameters)[0]

    def logccdf(value: Any, *parameters: Any) -> Any:
        return _gtsp_tails(value, *parameters)[1]

    def icdf(value: Any, *parameters: Any) -> Any:
        return _shape(*parameters).icdf(value)


def _gtsp_tails(value: Any, *parameters: Any) -> tuple[Any, Any]:
    return _shape(*parameters).log_tails(value, gtsp_cdf(value, *parameters))


class GeneralizedTrapezoid(BoundedContinuous):
    """``GeneralizedTrapezoid(name, lower, mode_low, mode_high, upper, m, n, alpha)``.

    The density rises and falls as the `GTSP`'s does, and is straight between the two modes.
    `alpha` is its height at `mode_low` over its height at `mode_high`.
    """

    rv_type, rv_op = GeneralizedTrapezoidRV, GeneralizedTrapezoidRV.rv_op
    bound_args_indices = (2, 5)
    support_point = _support_point

    @classmethod
    def dist(
        cls,
        lower: Any,
        mode_low: Any,
        mode_high: Any,
        upper: Any,
        m: Any,
        n: Any,
        alpha: Any = 1,
        **options: Any,
    ) -> Any:
        return super().dist(_floats(lower, mode_low, mode_high, upper, m, n, alpha), **options)

    def logp(value: Any, *parameters: Any) -> Any:
        return _shape(*parameters).logp(value)

    def logcdf(value: Any, *parameters: Any) -> Any:
        return _shape(*parameters).log_tails(value)[0]

    def logccdf(value: Any, *parameters: Any) -> Any:
        return _shape(*parameters).log_tails(value)[1]

    def icdf(value: Any, *parameters: Any) -> Any:
        return _shape(*parameters).icdf(value)


for _family in (GTSP, GeneralizedTrapezoid):
    _default_transform.register(
        _family, partial(bounded_cont_transform, bound_args_indices=_family.bound_args_indices)
    )
