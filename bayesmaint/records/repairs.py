"""Each unit's run of repairs and planned work, from which its virtual ages follow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.records.log.history import History

NEW, REPAIR, PLANNED = range(3)
_MOST_UNSEEN = 40


@dataclass(frozen=True)
class Repairs:
    """The stretches between a log's events, in the order of unit and time."""

    owner: Array  # the unit's position in the log
    after: Array  # what began the stretch: NEW, REPAIR or PLANNED
    start: Array  # the time since the unit was new, or had planned work
    length: Array

    @classmethod
    def of(cls, history: History) -> tuple[Self, Array]:
        """With the place of each of the history's stretches. Unseen early years get usual work."""
        stretches, watch = history.stretches, history.watch
        zero = stretches.cycles(watch)[1]
        begin = np.where(stretches.is_first, zero, stretches.start)
        after = np.select(
            [stretches.is_first, np.roll(stretches.is_failure, 1)], [NEW, REPAIR], PLANNED
        )
        seen = pd.DataFrame({"owner": stretches.position, "after": after, "begin": begin})
        seen = seen.assign(stop=stretches.stop, given=np.arange(len(seen)))
        unseen = list(_unseen_work(history, zero))
        rows = pd.concat([seen, *unseen]).sort_values(["owner", "begin"], kind="stable")
        is_last = rows["owner"].diff(-1) != 0
        stop = np.where(
            is_last, rows.groupby("owner")["stop"].transform("max"), rows["begin"].shift(-1)
        )
        renewed = rows["begin"].where(rows["after"] != REPAIR).ffill()
        start, length = (
            (rows["begin"] - renewed).to_numpy(),
            np.maximum(stop - rows["begin"].to_numpy(), 0),
        )
        tick, owner = history.clock.tick, rows["owner"].to_numpy()
        # A stretch that unseen work has split is known by its last piece.
        places = pd.Series(np.arange(len(rows))).groupby(rows["given"].ffill().to_numpy()).last()
        return cls(owner, rows["after"].to_numpy(), start / tick, length / tick), places.to_numpy()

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


def _unseen_work(history: History, zero: Array) -> Iterator[pd.DataFrame]:
    """Repairs and planned work before a unit's record opens, evenly and at the log's own rates."""
    stretches, events = history.stretches, history.events
    watched = np.nansum(stretches.stop - stretches.start)
    opens = np.where(np.isnan(stretches.start), stretches.stop, stretches.start)
    late = np.flatnonzero(stretches.is_first & ~stretches.is_life(history.watch) & (opens > zero))
    owner, opens, zero = stretches.position[late], opens[late], zero[late]
    for work, is_own in ((REPAIR, events.is_failure), (PLANNED, ~events.is_failure)):
        if not (is_own.any() and len(late) and watched):
            continue
        gap = watched / is_own.sum()
        first = pd.Series(events.time[is_own]).groupby(events.position[is_own]).min()
        first = first.reindex(owner).fillna(pd.Series(history.watch.end[owner] + gap / 2, owner))
        # Planned work keeps to a rhythm, so the next one shows when the last was.
        ago = np.maximum(gap - (first.to_numpy() - opens), gap / 10) if work == PLANNED else gap / 2
        times = (opens - ago)[:, None] - gap * np.arange(_MOST_UNSEEN)
        unit, _ = kept = np.nonzero(times > zero[:, None])
        yield pd.DataFrame({"owner": owner[unit], "after": work, "begin": times[kept]})
