"""A plant's log, part by part."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.fleet.reading import WHOLE
from bayesmaint.jobs.order_costs import WHOLE_UNIT
from bayesmaint.records.log.events import Events
from bayesmaint.records.log.maintenance_log import MaintenanceLog


class PartLogs:
    def __init__(self, log: MaintenanceLog, by: str) -> None:
        self.log, everywhere = log, np.arange(len(log.history.positions))
        groups = pd.Series(WHOLE_UNIT, everywhere)
        if by != WHOLE:
            groups = log.history.described(everywhere, {}).labels(by)
        self._codes, self._parts = pd.factorize(groups)

    def positions(self, part: Any) -> Array:
        """Whether each of the log's positions holds this part."""
        return np.asarray(self._codes == self._parts.get_loc(part))

    def of(self, part: Any) -> MaintenanceLog:
        return self._only(self.positions(part))

    def of_units(self, units: pd.DataFrame) -> MaintenanceLog:
        """`units` are some rows of the log's `in_service()`."""
        return self._only(self.log.history.positions.names.isin(units.index))

    def _only(self, is_kept: Array) -> MaintenanceLog:
        """The log as if no other position had been watched."""
        history, own = self.log.history, copy(self.log)
        events = history.events
        chosen = is_kept[events.position]
        arrays = {name: getattr(events, name) for name in Events.__annotations__}
        # The last entry keeps -1, for an order in no event.
        of_order = np.r_[np.where(chosen, np.cumsum(chosen) - 1, -1), -1][arrays.pop("of_order")]
        own.history = replace(
            history,
            events=Events(**{name: one[chosen] for name, one in arrays.items()}, of_order=of_order),
            watch=replace(history.watch, end=np.where(is_kept, history.watch.end, np.nan)),
        )
        return own
