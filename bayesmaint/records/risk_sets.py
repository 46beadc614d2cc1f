"""Who is under observation when, by cumulative sums instead of a rows-by-times matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array

# A curve that jumps at a time has a second knot at this multiple of it.
JUST_BEFORE = 1 - 1e-9


@dataclass(frozen=True)
class Spells:
    """Records as a counting process: each row is observed over (start, stop].

    Time is cut at `knots`, which begin at 0. A row covers the slices first, ..., last - 1.
    """

    knots: Array
    first: Array
    last: Array
    weight: Array  # identical units in the row
    failures: Array  # in the whole row, weight included
    exact: Array  # whether they happened at the row's end

    @classmethod
    def between(
        cls,
        spans: tuple[Array, Array],
        weight: Array,
        failures: Array,
        exact: Array,
        knots: Array | None,
    ) -> Self:
        """Time is cut at any `knots` too."""
        start, stop = spans
        knots = np.unique(np.r_[0.0, start, stop, [] if knots is None else knots])
        first, last = np.searchsorted(knots, start), np.searchsorted(knots, stop)
        return cls(knots, first, last, weight.astype(float), failures, exact)

    @property
    def n_slices(self) -> int:
        return len(self.knots) - 1

    def at_risk(self, values: Array) -> Array:
        """For each slice, the sum of `values` (rows first) over the rows that cover it."""
        change = np.zeros((len(self.knots), *values.shape[1:]))
        np.add.at(change, self.last, values)
        np.subtract.at(change, self.first, values)
        # Summing from the end subtracts nothing unless rows enter late, which keeps precision.
        return np.cumsum(change[:0:-1], axis=0)[::-1]

    def at_end(self, values: Array) -> Array:
        """For each slice, the sum of `values` over the rows that end with it."""
        totals = np.zeros((len(self.knots), *values.shape[1:]))
        np.add.at(totals, self.last, values)
        return totals[1:]

    def over_rows(self, values: Array) -> Array:
        """For each row, the sum of `values` (slices first) over the slices that it covers."""
        running = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
        return running[self.last] - running[self.first]
