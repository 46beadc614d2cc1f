"""The past of lives that were given by their dates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.errors import DataError
from bayesmaint.records.dated.past import Known, Past


@dataclass(frozen=True)
class LivesPast(Past):
    lives: Any

    @property
    def begin(self) -> float:
        return float((self.lives.calendar.born + self.lives.entry).min())

    def at(self, moment: float) -> Known:
        is_watched = self.lives.calendar.born + self.lives.entry < moment
        if not is_watched.any():
            raise DataError("No unit had been installed by then.")
        lives = self.lives.take(is_watched)
        calendar = lives.calendar
        is_later = calendar.ended > moment
        lives.lower = np.where(is_later, moment - calendar.born, lives.lower)
        lives.upper = np.where(is_later, np.inf, lives.upper)
        lives.running = ~lives.failed & (calendar.ended >= moment)
        lives.planned = ~lives.failed & ~lives.running
        lives.calendar = replace(calendar, ended=np.minimum(calendar.ended, moment))
        lives.succession, lives.source.doubts = None, []
        if lives.mode is not None:
            lives.mode = np.where(is_later, -1, lives.mode)
            lives = lives.with_own_modes()
        return Known(lives, lives)

    def failures(self, start: float, stop: float) -> int:
        ended = self.lives.calendar.ended
        return int(self.lives.row_failures @ ((ended > start) & (ended <= stop)))

    def outcome(self, start: float, stop: float, units: pd.Index | None = None) -> int:
        is_watched = self.lives.calendar.born + self.lives.entry < start
        return replace(self, lives=self.lives.take(is_watched)).failures(start, stop)
