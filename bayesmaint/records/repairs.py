"""Each unit's run of repairs and planned work, from which its virtual ages follow."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.log.history import History

NEW, REPAIR, PLANNED = range(3)


@dataclass(frozen=True)
class Repairs:
    """The stretches between a log's events, in the order of unit and time."""

    owner: Array  # the unit's position in the log
    after: Array  # what began the stretch: NEW, REPAIR or PLANNED
    start: Array  # the time since the unit was new, or had planned work
    length: Array

    @classmethod
    def of(cls, history: History) -> Self:
        """Where the log lacks a unit's early years, they are taken to have had no repair."""
        stretches, tick = history.stretches, history.clock.tick
        zero = stretches.cycles(history.watch)[1]
        begin = np.where(stretches.is_first, zero, stretches.start)
        after = np.select(
            [stretches.is_first, np.roll(stretches.is_failure, 1)], [NEW, REPAIR], PLANNED
        )
        length = np.maximum(stretches.stop - begin, 0)
        return cls(stretches.position, after, (begin - zero) / tick, length / tick)

    def virtual_ages(self, shares: tuple[Any, Any], kijima: int, wanted: Array) -> Any:
        """At the start of the wanted stretches, in NumPy or in PyTensor.

        `shares` are what a repair and planned work leave; planned work that renews has None.
        """
        own = np.flatnonzero(np.isin(self.owner, self.owner[wanted]))
        after, (repair, planned) = self.after[own], shares
        share = repair * (after == REPAIR)
        goes_on = after == REPAIR
        if planned is not None:
            share, goes_on = share + planned * (after == PLANNED), after != NEW
        # Each age is keep × the last + add. Such maps compose, so each round doubles their reach.
        keep, add = share if kijima == 2 else 1.0 * goes_on, share * np.roll(self.length[own], 1)
        places = np.arange(len(own))
        longest = int((places - np.maximum.accumulate(places * ~goes_on)).max())
        for doubling in range(longest.bit_length()):
            earlier = np.maximum(places - 2**doubling, 0)
            keep, add = keep * keep[..., earlier], add + keep * add[..., earlier]
        return add[..., np.searchsorted(own, wanted)]

    @property
    def last(self) -> Array:
        """Each unit's last stretch."""
        return np.flatnonzero(np.roll(self.after == NEW, -1))
