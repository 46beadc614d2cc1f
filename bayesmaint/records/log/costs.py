"""What a failure and a planned replacement cost, and how long they take, by a log's own orders."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.records.log.events import OTHER_KIND
from bayesmaint.records.log.history import History

_FAR = 4


def means_by(
    history: History, groups: Array, terms: Collection[str]
) -> tuple[pd.DataFrame, dict[Any, list[Doubt]]]:
    """For the groups to which the positions belong: the means of each kind of event.

    The columns are named as the policies' terms, and `..._events` counts those with a cost.
    Each group's doubts are about these `terms` alone.
    """
    events, each, odd = history.events, {}, dict[Any, list[Doubt]]()
    if history.orders.costs is not None:
        each["cost"] = costs_of_events(history, history.orders.costs)
    if history.downtimes is not None:
        each["downtime"] = history.downtimes / history.clock.tick
    table = pd.DataFrame(index=pd.unique(groups))
    for kind, is_own in (("planned", ~events.is_failure), ("failure", events.is_failure)):
        for name, values in each.items():
            own = pd.Series(values[is_own]).groupby(groups[events.position[is_own]])
            table[f"{kind}_{name}"] = own.mean()
            found = _odd_ones(values[is_own], groups[events.position[is_own]])
            for group, place in found if f"{kind}_{name}" in terms else ():
                row = history.table.where([events.row[is_own][place]])
                odd.setdefault(group, []).append(
                    _on_odd(f"{kind}_{name}", row, values[is_own][place])
                )
            if name == "cost":
                table[f"{kind}_events"] = own.count().reindex(table.index, fill_value=0)
    return table, odd


def _odd_ones(values: Array, groups: Array) -> Iterator[tuple[Any, int]]:
    """The events that alone move their group's mean by half, being far beyond all its others."""
    for group, own in pd.Series(values).dropna().groupby(groups[~np.isnan(values)]):
        rest = own.drop(own.idxmax())
        if len(rest) >= 3 and own.max() > _FAR * rest.max() and own.mean() > 1.5 * rest.mean() > 0:
            yield group, int(own.idxmax())


def _on_odd(term: str, row: str, value: float) -> Doubt:
    text = (
        f"The event of {row} has a {term.replace('_', ' ')} of {figure_text(value)}, which is far "
        f"beyond all the others, and sets the mean. Correct it, or give `{term}=`."
    )
    return Doubt("odd_cost", text)


def costs_of_events(history: History, costs: Array) -> Array:
    """The sum of each event's orders. One that comes to nothing was not booked to it: NaN."""
    event, family = history.events.of_order, history.orders.family
    if family is not None:
        # A child of another kind, such as a crane's hire, is still part of its parent's job.
        of_family = pd.Series(event).where(event >= 0).groupby(family).transform("first")
        is_extra = (history.orders.kinds == OTHER_KIND) & (family != history.table.positions)
        event = np.where(is_extra, of_family.fillna(-1), event).astype(int)
    rows = np.flatnonzero((event >= 0) & np.isfinite(costs))
    shared = rows[np.bincount(event[rows], minlength=1)[event[rows]] > 1]
    # A row that an export repeats was paid for once.
    twice = history.table.frame.iloc[shared].astype(str).assign(_event=event[shared]).duplicated()
    rows = np.setdiff1d(rows, shared[twice.to_numpy()])
    totals = np.bincount(event[rows], costs[rows], len(history.events.time))
    return np.where(totals > 0, totals, np.nan)
