"""A log's failures, and the running time in which they could have come."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.records.log.costs import costs_of_events
from bayesmaint.records.log.history import History


@dataclass(frozen=True)
class Exposure:
    """Times are in the log's unit of age, and leave out those when a unit was down."""

    running: Array  # each position's
    # For each failure:
    position: Array
    row: Array  # of its order
    time: Array  # its position's running time until then
    cost: Array
    repair: Array  # how long it took
    downtime: Array  # the part of that in which its unit was watched, and not down already
    has_starts: bool  # whether the log says when each position's record begins

    @classmethod
    def of(cls, history: History) -> Self:
        events, watch, tick = history.events, history.watch, history.clock.tick
        first = np.nanmin(history.times[history.orders.is_work], initial=np.nanmax(watch.end))
        begin = np.where(np.isnan(watch.begin), first, watch.begin)
        end = np.fmax(watch.end, begin)
        blank = np.full(len(events.time), np.nan)
        repair = blank if history.downtimes is None else history.downtimes
        costs = history.orders.costs
        cost = blank if costs is None else costs_of_events(history, costs)

        # Every unit's time is laid on one line, each after the last.
        span = 2 * (end.max() - begin.min()) + tick
        offset = history.positions.unit * span - begin.min()
        start = np.minimum(events.time, end[events.position])
        stop = np.minimum(start + np.nan_to_num(repair), end[events.position])
        start, stop = start + offset[events.position], stop + offset[events.position]
        order = np.argsort(start, kind="stable")
        back = np.maximum.accumulate(np.r_[-1.0, stop[order]])
        added = np.maximum(back[1:] - np.maximum(start[order], back[:-1]), 0)
        knots = np.r_[-1, np.column_stack([back[1:] - added, back[1:]]).ravel()]
        down = np.r_[0, np.column_stack([np.cumsum(added) - added, np.cumsum(added)]).ravel()]

        def worked(moments: Array) -> Array:
            return np.asarray(moments - np.interp(moments, knots, down))

        zero, own = worked(begin + offset), events.is_failure
        downtime = pd.Series(added, order).sort_index().to_numpy()
        return cls(
            np.maximum(worked(end + offset) - zero, 0) / tick,
            events.position[own],
            events.row[own],
            np.maximum(worked(start) - zero[events.position], 0)[own] / tick,
            cost[own],
            repair[own] / tick,
            np.where(np.isnan(repair), np.nan, downtime)[own] / tick,
            bool(np.isfinite(watch.begin).all()),
        )
