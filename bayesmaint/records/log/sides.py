"""Left and right, and front and rear, as separate places for one part."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted
from bayesmaint.records.text.reading import FRONT, LEFT, REAR, RIGHT

PAIRS = (LEFT, RIGHT), (FRONT, REAR)
_WORDS = {LEFT: "left", RIGHT: "right", FRONT: "front", REAR: "rear"}
SIDE_NAMES = np.array(
    [" ".join(word for flag, word in _WORDS.items() if flags & flag) for flags in range(16)], object
)
# The share of a part's orders that must give a side, for it to have two; and to be worth a word.
_MOST, _MANY = 0.5, 0.2
_POOLED = Doubt(
    "sides_unknown",
    "Some orders give a side, but most do not, so the sides are read as one part. That makes lives "
    "look short and hides wear. Write the side in each order.",
    serious=False,
)


@dataclass(frozen=True)
class Sides:
    flags: Array  # that each order gives
    places: dict[Any, list[int]]  # of each part that has several

    @classmethod
    def of(cls, part: pd.Series, flags: Array, is_work: Array) -> tuple[Self | None, list[Doubt]]:
        own = part.array[is_work]
        shares = pd.DataFrame({one: flags[is_work] & sum(one) > 0 for one in PAIRS})
        shares = shares.groupby(own, observed=True).mean()
        places: dict[Any, list[int]] = {}
        for name, row in zip(shares.index, shares.to_numpy(), strict=True):
            if pairs := [pair for pair, share in zip(PAIRS, row, strict=True) if share >= _MOST]:
                places[name] = [sum(one) for one in product(*pairs)]
        pooled = shares.index[((shares >= _MANY) & (shares < _MOST)).any(axis=1)]
        doubts = [_POOLED.of_group(str(part.name), one) for one in pooled]
        return cls(flags, places) if places else None, doubts

    def take(self, rows: Array) -> Self:
        return replace(self, flags=self.flags[rows])

    def choose(
        self, position: Array, places: list[list[int]], times: Array, within: float
    ) -> tuple[Array, int]:
        """Each order's place among those of its unit and part, and how many had to be guessed.

        An order that gives no side is put on the one that has run longest.
        """
        sizes = np.array([len(one) for one in places])
        padded = np.array([one + [-1] * (4 - len(one)) for one in places])
        rows = np.flatnonzero((position >= 0) & (sizes[position] > 1))
        rows = rows[np.lexsort((times[rows], position[rows]))]
        own = padded[position[rows]]
        given = self.flags[rows] & np.bitwise_or.reduce(own.clip(0), axis=1)
        fits = (own >= 0) & (own & given[:, None] == given[:, None])
        chosen, is_open = np.zeros(len(position), np.int64), fits.sum(axis=1) > 1
        chosen[rows] = fits.argmax(axis=1)
        followed = np.isin(position[rows], position[rows[is_open]])
        last, before = [-np.inf] * 4, -1
        each = (one[followed].tolist() for one in (rows, position[rows], times[rows], fits))
        for row, here, time, could in zip(*each, strict=True):
            if here != before:
                last, before = [-np.inf] * 4, here
            open_places = [one for one in range(4) if could[one]]
            latest = max(open_places, key=last.__getitem__)
            is_same_job = time - last[latest] <= within
            chosen[row] = place = latest if is_same_job else min(open_places, key=last.__getitem__)
            last[place] = time
        return chosen, int(is_open.sum())


def note_on_guesses(guessed: int) -> list[str]:
    if not guessed:
        return []
    return [f"Put on the side that had run longest, for want of one: {counted(guessed, 'order')}."]
