"""Start-stop rows over which a unit's conditions change, as in a step-stress test."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.base import Records
from bayesmaint.records.lives.censored import CensoredLives

LOG_SPEED_LIMIT = 150  # which keeps every ratio of two exposures finite


@dataclass(frozen=True)
class Steps:
    """Every row of the units, of which those in `shown` are asked about.

    A row's conditions hold from the end of its unit's previous row, or from new.
    """

    unit: Array
    entry: Array
    stop: Array
    matrix: Array
    shown: Array
    unseen_age: ClassVar[Array] = np.zeros(1)

    @classmethod
    def of(cls, lives: Records, matrix: Array) -> Self | None:
        """None unless some column of the matrix changes within a unit."""
        if not isinstance(lives, CensoredLives) or lives.tie is None:
            return None
        steps = cls(lives.tie, lives.entry, lives.lower, matrix, np.arange(len(lives)))
        return steps if steps.changing.any() else None

    def take(self, rows: Array | slice | list[int]) -> Self:
        return replace(self, shown=self.shown[rows])

    def of_shown_units(self) -> Self:
        """Without the rows of any other unit."""
        kept = np.flatnonzero(np.isin(self.unit, self.unit[self.shown]))
        own = (one[kept] for one in (self.unit, self.entry, self.stop, self.matrix))
        unit, entry, stop, matrix = own
        return type(self)(unit, entry, stop, matrix, np.searchsorted(kept, self.shown))

    @cached_property
    def order(self) -> Array:
        """The rows by unit, and then by age."""
        return np.lexsort((self.stop, self.entry, self.unit))

    @cached_property
    def previous(self) -> Array:
        """The position of the unit's row before, or -1."""
        earlier, later = self.order[:-1], self.order[1:]
        previous = np.full(len(self.unit), -1)
        previous[later] = np.where(self.unit[earlier] == self.unit[later], earlier, -1)
        return previous

    @property
    def since(self) -> Array:
        """The age from which each row's conditions hold."""
        return np.where(self.previous < 0, 0, self.stop[self.previous])

    @property
    def changing(self) -> Array:
        """For each column, whether it changes within some unit."""
        later = self.previous >= 0
        return ~np.isclose(self.matrix[later], self.matrix[self.previous[later]], 1e-9, 0).all(0)

    def exposures(self, speeds: Any) -> tuple[Any, Any]:
        """Each unit's exposure at each row's entry and stop, in NumPy or PyTensor.

        That is its time so far, with each row's counted at that row's speed of ageing. The last
        axis runs over rows.
        """
        by_stop, back = speeds * (self.stop - self.since), self.previous
        # Each pass doubles the rows summed. One running total would lose small units to rounding.
        while (back >= 0).any():
            by_stop = by_stop + by_stop[..., back] * (back >= 0)
            back = np.where(back >= 0, back[back], -1)
        before = by_stop[..., self.previous] * (self.previous >= 0)
        return before + speeds * (self.entry - self.since), by_stop
