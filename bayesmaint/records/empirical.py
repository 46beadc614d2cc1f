"""A model-free estimate, such as Kaplan-Meier or the mean cumulative function."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array

TOLERANCE = 1e-7
_FEWEST_AT_RISK = 10


@dataclass(frozen=True)
class EmpiricalCurve:
    """A curve from its `steps` between `times`, which are factors, or rises if `cumulative`."""

    name: str
    times: Array
    steps: Array
    at_risk: Array
    cumulative: bool = False

    @cached_property
    def values(self) -> Array:
        """The curve at and after each time."""
        if self.cumulative:
            return np.r_[0.0, np.cumsum(self.steps)]
        return np.r_[1.0, np.cumprod(self.steps)]

    def __call__(self, times: Array) -> Array:
        return self.values[np.searchsorted(self.times, times, side="right") - 1]

    @property
    def blind(self) -> Array:
        """The slices in which late entry leaves no unit at risk, or too few beside later ones.

        There the estimate stands still, or one early failure sets it at 0 for good.
        """
        most_later = np.maximum.accumulate(self.at_risk[::-1])[::-1]
        later = np.r_[most_later[1:], 0]
        ends_early = (self.steps < 1e-6) & (later > 0.5) & (not self.cumulative)
        return ends_early | (self.at_risk < np.minimum(_FEWEST_AT_RISK, most_later / 2))

    def completed(self, times: Array, fitted: Array) -> Self:
        """The estimate with a model's own steps where it is blind, so that the two compare."""
        model = np.interp(self.times, times, fitted)
        steps = np.diff(model) if self.cumulative else model[1:] / np.maximum(model[:-1], 1e-300)
        return replace(self, steps=np.where(self.blind, steps, self.steps))


def iterations(rows: int) -> int:
    # The curve settles long before its single steps do, and large tables need only the curve.
    return int(np.clip(2e7 / rows, 200, 5000))
