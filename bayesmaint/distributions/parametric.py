"""The families of life, limited or competing, as the censored likelihood takes them."""

from itertools import batched
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.families import FAMILIES
from bayesmaint.curves.parametric import DelayedCurves, FamilyCurves, LimitedCurves
from bayesmaint.distributions.censored import Family

PYTENSOR = SimpleNamespace(
    **{name: getattr(pt, name) for name in ("exp", "log", "log1p", "expm1", "softplus", "where")},
    **{name: getattr(pt, name) for name in ("gammaln", "digamma", "gammainc", "gammaincc")},
    log_ndtr=lambda z: pm.distributions.dist_math.normal_lcdf(0, 1, z),
)


class Parametric(Family):
    """The parameters are the shape and the log scale."""

    signature = "(),()->()"

    def __init__(self, name: str) -> None:
        self.name = name

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        shape, log_scale = parameters[:2]
        return -FAMILIES[self.name](PYTENSOR).cumulative_hazard(pt.log(time) - log_scale, shape)

    def log_hazard(self, time: Any, shape: Any, log_scale: Any) -> Any:
        x = pt.log(time) - log_scale
        return FAMILIES[self.name](PYTENSOR).log_slope(x, shape) - pt.log(time)

    def log_density(self, time: Any, *parameters: Any) -> Any:
        own = parameters[:2]
        return self.log_hazard(time, *own) + Parametric.log_survival(self, time, *own)

    def curves(self, *parameters: Array) -> Curves:
        return FamilyCurves(FAMILIES[self.name](), *parameters)

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        return self.curves(*parameters).draw_lives(rng, entry)


class Limited(Parametric):
    """A third parameter is the share of units that ever fail."""

    signature = "(),(),()->()"

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        return pt.log1p(parameters[2] * pt.expm1(super().log_survival(time, *parameters)))

    def log_density(self, time: Any, *parameters: Any) -> Any:
        return pt.log(parameters[2]) + super().log_density(time, *parameters)

    def log_interval(self, lower: Any, upper: Any, *parameters: Any) -> Any:
        return pt.log(parameters[2]) + Parametric(self.name).log_interval(lower, upper, *parameters)

    def curves(self, *parameters: Array) -> Curves:
        return LimitedCurves(super().curves(*parameters[:2]), parameters[2])


class Delayed(Family):
    """A last parameter is the threshold: the age at which another family's lives begin."""

    def __init__(self, base: Parametric) -> None:
        self.base, self.signature = base, "()," + base.signature

    def _beyond(self, method: Any, time: Any, parameters: Any, before: float) -> Any:
        # The unused branch gets a harmless age, which keeps gradients finite.
        has_begun = time > parameters[-1]
        age = pt.where(has_begun, time - parameters[-1], pt.exp(parameters[1]))
        return pt.where(has_begun, method(age, *parameters[:-1]), before)

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        return self._beyond(self.base.log_survival, time, parameters, 0.0)

    def log_density(self, time: Any, *parameters: Any) -> Any:
        return self._beyond(self.base.log_density, time, parameters, -np.inf)

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        curves = DelayedCurves(self.base.curves(*parameters[:-1]), parameters[-1])
        return curves.draw_lives(rng, entry)


class Competing(Family):
    """The parameters are the row's mode, and then each mode's own, as `each` takes them.

    A failure whose mode is below 0 is by any of them, so it has the sum of their hazards.
    """

    def __init__(self, each: Any, modes: int) -> None:
        self.each, self._size = each, each.signature.count(",") + 1
        self.signature = ",".join(["()"] * (1 + self._size * modes)) + "->()"

    def _by_mode(self, parameters: tuple[Any, ...]) -> list[tuple[Any, ...]]:
        return list(batched(parameters[1:], self._size))

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        return sum(self.each.log_survival(time, *own) for own in self._by_mode(parameters))

    def log_density(self, time: Any, *parameters: Any) -> Any:
        hazards = [self.each.log_hazard(time, *own) for own in self._by_mode(parameters)]
        named = sum(pt.where(pt.eq(parameters[0], i), one, 0) for i, one in enumerate(hazards))
        by_any = pt.logsumexp(pt.stack(hazards), axis=0)
        return pt.where(parameters[0] < 0, by_any, named) + self.log_survival(time, *parameters)

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        return np.min(
            [self.each.draw(rng, entry, *own) for own in self._by_mode(parameters)], axis=0
        )
