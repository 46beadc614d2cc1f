"""When and where each life was lived, which a log or dates tell and ages alone do not."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array


@dataclass(frozen=True)
class Succession:
    """Each array but `names` has one value to a life. A fit does not store them."""

    began: Array  # in the lives' unit of age: days since 1970, or a meter's reading
    is_open: Array  # whether observation ended first, and not a failure or planned work
    position: Array  # points into `names`
    follows_planned: Array  # whether planned work ended the position's last life
    names: Array
    has_dates: bool = True
    is_log: bool = False

    @classmethod
    def of_dates(cls, began: Array, days: Array, failed: Array) -> Self:
        """Lives whose positions are not known."""
        ends = began + days
        is_open = ~failed & (ends > ends.max() - 1)
        return cls(began, is_open, np.zeros(len(began), int), np.zeros_like(failed), np.empty(0))

    def in_positions(self, position: Array, names: Array, failed: Array) -> Self:
        if len(names) == len(position):  # the labels name parts, and not their places
            return self
        order, follows = np.lexsort((self.began, position)), np.zeros_like(failed)
        follows[order[1:]] = ~failed[order[:-1]] & (np.diff(position[order]) == 0)
        return replace(self, position=position, names=names, follows_planned=follows)

    def take(self, rows: Array) -> Self:
        by_life = ("began", "is_open", "position", "follows_planned")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_life})
