"""The ages at which some unit was under observation. The rest is extrapolation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.wording import figure_text

# A gap counts if it is this long beside all the data, and then if it holds this much of a window.
_SHORTEST_GAP, _UNSEEN_SHARE = 0.01, 0.1
_ENOUGH_UNITS = 5


def age_reached(ages: Array, counts: Array) -> float:
    """The greatest age that five units have reached. One or two may be unlike the rest."""
    few = max(len(ages) - _ENOUGH_UNITS, 0)
    oldest = np.argpartition(ages, few)[few:]
    oldest = oldest[np.argsort(-ages[oldest])]
    enough = int(np.searchsorted(np.cumsum(counts[oldest]), _ENOUGH_UNITS))
    return float(ages[oldest[min(enough, len(oldest) - 1)]])


def _merged(start: Array, stop: Array) -> Array:
    """The union of intervals, as rows of a start and a stop."""
    if not len(start):
        return np.empty((0, 2))
    order = np.argsort(start, kind="stable")
    start, reach = start[order], np.maximum.accumulate(stop[order])
    begins = np.r_[True, start[1:] > reach[:-1]]
    return np.column_stack([start[begins], reach[np.r_[begins[1:], True]]])


@dataclass(frozen=True)
class AgesSeen:
    """Every age up to `horizon`, except in the `gaps`, which late entry leaves."""

    horizon: float
    gaps: Array
    reached: float = np.inf  # by five units, or by all if there are fewer
    # Whether planned work ends a real share of the lives, if the records tell.
    is_cut_short: bool | None = None

    @classmethod
    def everything(cls) -> Self:
        return cls(np.inf, np.empty((0, 2)))

    @classmethod
    def of(cls, start: Array, stop: Array) -> Self:
        seen = _merged(start, stop)
        gaps = np.column_stack([np.r_[0.0, seen[:-1, 1]], seen[:, 0]])
        horizon = float(seen[-1, 1])
        return cls(horizon, gaps[gaps[:, 1] - gaps[:, 0] > _SHORTEST_GAP * horizon])

    @classmethod
    def in_all(cls, parts: Sequence[Self]) -> Self:
        gaps = np.vstack([part.gaps for part in parts])
        cuts = [part.is_cut_short for part in parts]
        return cls(
            min(part.horizon for part in parts),
            _merged(*gaps.T),
            min(part.reached for part in parts),
            None if None in cuts else any(cuts),
        )

    def rests_on_gap(self, start: Array | float, stop: Array | float) -> Array:
        """Whether what happens from each `start` to its `stop` depends on ages within a gap."""
        start, stop = (np.asarray(one, float)[..., None] for one in (start, stop))
        first, last = self.gaps.T
        unseen = np.clip(stop, first, last) - np.clip(start, first, last)
        ends_within = ((first <= stop) & (stop < last)).any(axis=-1)
        return ends_within | (unseen.sum(axis=-1) > _UNSEEN_SHARE * (stop - start)[..., 0])

    def describe_gaps(self, before: float) -> str:
        """The longest gap that begins by an age."""
        gaps = self.gaps[self.gaps[:, 0] <= before]
        first, last = gaps[np.argmax(gaps[:, 1] - gaps[:, 0])]
        where = f"between ages {figure_text(first)} and" if first else "before age"
        return f"No unit was under observation {where} {figure_text(last)}"
