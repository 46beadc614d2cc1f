"""Nelson's cumulative exposure, as the censored likelihood takes it."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesmaint.base.arrays import Array
from bayesmaint.distributions.censored import Family
from bayesmaint.records.lives.steps import LOG_SPEED_LIMIT, Steps


def with_steps(
    family: Family, parameters: list[Any], steps: Steps | None, log_life: Any
) -> tuple[Family, list[Any]]:
    """A family and its parameters, for units that bring the exposure of their earlier rows.

    `log_life` is each row's, but for a constant.
    """
    if steps is None:
        return family, parameters
    speeds = pt.exp(-pt.clip(log_life - log_life.mean(), -LOG_SPEED_LIMIT, LOG_SPEED_LIMIT))
    return Stepped(family), [steps.entry, steps.exposures(speeds)[0] / speeds, *parameters]


class Stepped(Family):
    """The first parameters are a row's entry, and the age that its unit then seems to have."""

    def __init__(self, family: Any) -> None:
        self._family, self.signature = family, f"(),(),{family.signature}"

    def log_survival(self, time: Any, *parameters: Any) -> Any:
        return self._family.log_survival(_equivalent(time, parameters), *parameters[2:])

    def log_density(self, time: Any, *parameters: Any) -> Any:
        return self._family.log_density(_equivalent(time, parameters), *parameters[2:])

    def log_hazard(self, time: Any, *parameters: Any) -> Any:
        return self._family.log_hazard(_equivalent(time, parameters), *parameters[2:])

    def log_cdf(self, time: Any, *parameters: Any) -> Any:
        return self._family.log_cdf(_equivalent(time, parameters), *parameters[2:])

    def log_interval(self, lower: Any, upper: Any, *parameters: Any) -> Any:
        ages = (_equivalent(one, parameters) for one in (lower, upper))
        return self._family.log_interval(*ages, *parameters[2:])

    def draw(self, rng: np.random.Generator, entry: Array, *parameters: Array) -> Array:
        start = _equivalent(entry, parameters)
        return np.asarray(entry + (self._family.draw(rng, start, *parameters[2:]) - start))


def _equivalent(time: Any, parameters: tuple[Any, ...]) -> Any:
    return (time - parameters[0]) + parameters[1]
