"""The curves of units whose conditions have changed, under Nelson's cumulative exposure."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import DerivedCurves, safe_log


@dataclass(frozen=True)
class SteppedCurves(DerivedCurves):
    """A unit follows `base` from the age at which its present conditions would have worn it alike.

    That equivalent age is known at two true ones, its row's entry and stop, and then keeps pace
    with the true age. Before the entry, the unit is taken to have aged evenly.
    """

    entry: Array  # (rows,)
    stop: Array
    at_entry: Array  # (draws, rows)
    at_stop: Array

    def take(self, draws: Array | slice) -> Self:
        at_entry, at_stop = self.at_entry[draws], self.at_stop[draws]
        return replace(self, base=self.base.take(draws), at_entry=at_entry, at_stop=at_stop)

    def at_mean(self) -> Self:
        at_entry, at_stop = (
            np.exp(safe_log(one).mean(axis=0))[None] for one in (self.at_entry, self.at_stop)
        )
        return replace(self, base=self.base.at_mean(), at_entry=at_entry, at_stop=at_stop)

    def _paces(self) -> tuple[Array, Array]:
        """Of the equivalent age, before the row and within it."""
        before = self.at_entry / np.where(self.entry > 0, self.entry, 1)
        length = self.stop - self.entry
        return before, (self.at_stop - self.at_entry) / np.where(length > 0, length, 1)

    def _equivalent(self, times: Array) -> Array:
        before, within = self._paces()
        return (
            before * np.minimum(times, self.entry)
            + within * (np.clip(times, self.entry, self.stop) - self.entry)
            + np.maximum(times - self.stop, 0)
        )

    def cumulative_hazard(self, times: Array) -> Array:
        return self.base.cumulative_hazard(self._equivalent(times))

    def log_hazard(self, times: Array) -> Array:
        before, within = self._paces()
        pace = np.where(times <= self.entry, before, np.where(times <= self.stop, within, 1))
        return self.base.log_hazard(self._equivalent(times)) + safe_log(pace)

    def time_at(self, hazard: Array) -> Array:
        equivalent = self.base.time_at(hazard)
        before, within = (np.maximum(pace, 1e-300) for pace in self._paces())
        return (
            np.minimum(equivalent, self.at_entry) / before
            + (np.clip(equivalent, self.at_entry, self.at_stop) - self.at_entry) / within
            + np.maximum(equivalent - self.at_stop, 0)
        )
