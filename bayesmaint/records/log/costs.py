"""What a failure and a planned replacement cost, and how long they take, by a log's own orders."""

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.records.log.history import History


def means_by(history: History, groups: Array) -> pd.DataFrame:
    """For the groups to which the positions belong: the means of each kind of event.

    The columns are named as the policies' terms, and `..._events` counts those with a cost.
    """
    events, each = history.events, {}
    if history.orders.costs is not None:
        each["cost"] = _of_events(history, history.orders.costs)
    if history.downtimes is not None:
        each["downtime"] = history.downtimes / history.clock.tick
    table = pd.DataFrame(index=pd.unique(groups))
    for kind, is_own in (("planned", ~events.is_failure), ("failure", events.is_failure)):
        for name, values in each.items():
            own = pd.Series(values[is_own]).groupby(groups[events.position[is_own]])
            table[f"{kind}_{name}"] = own.mean()
            if name == "cost":
                table[f"{kind}_events"] = own.count().reindex(table.index, fill_value=0)
    return table


def _of_events(history: History, costs: Array) -> Array:
    """The sum of each event's orders. One that comes to nothing was not booked to it: NaN."""
    event = history.events.of_order
    rows = np.flatnonzero((event >= 0) & np.isfinite(costs))
    shared = rows[np.bincount(event[rows], minlength=1)[event[rows]] > 1]
    # A row that an export repeats was paid for once.
    twice = history.table.frame.iloc[shared].astype(str).assign(_event=event[shared]).duplicated()
    rows = np.setdiff1d(rows, shared[twice.to_numpy()])
    totals = np.bincount(event[rows], costs[rows], len(history.events.time))
    return np.where(totals > 0, totals, np.nan)
