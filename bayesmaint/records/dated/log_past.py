"""The past of a log of work orders."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.records.dated.past import Known, Past
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.names import fold


@dataclass(frozen=True)
class LogPast(Past):
    log: Any
    method: str | None  # that made the records from the log, unless a model took it whole
    options: dict[str, Any]

    follows_places = True

    @property
    def begin(self) -> float:
        stretches = self.log.history.stretches
        return float(np.nanmin(np.r_[stretches.start, stretches.stop]) / DAY)

    def at(self, moment: float) -> Known:
        log = copy(self.log)
        log.history = log.history.until(moment * DAY)
        return Known(getattr(log, self.method)(**self.options) if self.method else log, log)

    def _failing(self, start: float, stop: float) -> Array:
        events = self.log.history.events
        is_inside = (events.time > start * DAY) & (events.time <= stop * DAY)
        return np.asarray(events.position[events.is_failure & is_inside])

    def failures(self, start: float, stop: float) -> int:
        return len(self._failing(start, stop))

    def outcome(self, start: float, stop: float, units: pd.Index | None = None) -> int:
        if units is None:
            then = self.log.history.until(start * DAY)
            units = then.positions.names[then.stretches.position]
        names = self.log.history.positions.names[self._failing(start, stop)]
        return int(pd.Index(map(fold, names)).isin(list(map(fold, units))).sum())
