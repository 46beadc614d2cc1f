"""Work orders into events, with an account of what became of each."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.log.clock import Clock
from bayesmaint.records.log.positions import Watch
from bayesmaint.tables.dates import end_of
from bayesmaint.tables.status import Statuses, tally_text, words_of
from bayesmaint.tables.table import Table

OUTCOMES = [
    "failure",
    "planned",
    "merged",
    "other kind",
    "before since",
    "after as_of",
    "at installation",
    "not replaced",
    "no part named",
    "not chosen",
    "bad row",
]
FAILURE, PLANNED, MERGED, OTHER_KIND, TOO_EARLY, TOO_LATE, AT_NEW = range(7)
NOT_REPLACED, NO_PART, NOT_CHOSEN, BAD_ROW = range(7, len(OUTCOMES))


def read_kinds(table: Table, kind: Any, failed_value: Any, planned_value: Any) -> tuple[Array, str]:
    """FAILURE, PLANNED or OTHER_KIND for each order, and the other kinds in words."""
    if kind is None:
        if failed_value is not None or planned_value is not None:
            raise DataError("`failed_value=` and `planned_value=` need their column in `kind=`.")
        return np.full(len(table), FAILURE), ""
    kinds = Statuses.of(table.cells(kind))
    planned = words_of(planned_value)
    if failed_value is None and not kinds.among(planned).all():
        every = tally_text(kinds.tally(np.ones(len(table), bool)))
        raise DataError(
            f"Say which values of {kinds.name!r} are failures with `failed_value=`, and which are "
            f"planned replacements with `planned_value=`. It holds {every}."
        )
    failed = set() if failed_value is None else kinds.failures(failed_value, planned)
    if planned_value is not None:
        kinds.given("planned_value", planned_value, failed, may_lack=True)
    if failed & planned:
        raise DataError(f"{listing(failed & planned)} cannot be both a failure and planned.")
    if not failed and failed_value is not None:
        raise DataError("`failed_value=` is empty. Name the kinds of order that are failures.")
    for words, argument in ((failed, "failed_value"), (planned, "planned_value")):
        if slips := kinds.near_misses(words, failed | planned, planned=words is planned):
            table.doubts.append(
                Doubt(
                    "work_left_out",
                    f"In column {kinds.name!r}, {listing(slips)} is left out, but looks like work "
                    f"that ends a life. If it is, add it to `{argument}=`.",
                )
            )
    found = np.select([kinds.among(failed), kinds.among(planned)], [FAILURE, PLANNED], OTHER_KIND)
    others = tally_text(kinds.tally(found == OTHER_KIND))
    if not (found == FAILURE).any():
        table.notes.append("No order is a failure, so every life is a survivor.")
        if others and planned:
            table.doubts.append(
                Doubt(
                    "work_left_out",
                    f"No row of column {kinds.name!r} is read as a failure, and these kinds are "
                    f"left out: {others}. If one is a failure, add it to `failed_value=`.",
                )
            )
    return found, others


@dataclass(frozen=True)
class Events:
    """Sorted by position and time."""

    position: Array
    time: Array
    is_failure: Array
    row: Array  # of the order that stands for it
    has_planned: Array  # whether any of its orders is planned work
    of_order: Array  # each order's event, or -1

    @classmethod
    def of(
        cls, kinds: Array, position: Array, times: Array, watch: Watch, clock: Clock, within: float
    ) -> tuple[Self, Array]:
        """The events, and each order's outcome."""
        outcomes, is_work = kinds.copy(), kinds <= PLANNED
        end = end_of(watch.end) if clock.dates else watch.end
        outcomes[is_work & (times == watch.new[position])] = AT_NEW
        outcomes[is_work & (times < watch.since[position])] = TOO_EARLY
        outcomes[is_work & (times > end[position])] = TOO_LATE
        rows = np.flatnonzero(outcomes <= PLANNED)
        rows = rows[np.argsort(times[rows])]
        rows = rows[np.argsort(position[rows], kind="stable")]
        is_first = np.ones(len(rows), bool)
        is_first[1:] = (np.diff(position[rows]) != 0) | (np.diff(times[rows]) > within * (1 + 1e-9))
        starts = np.flatnonzero(is_first)
        # The first failure in the file stands for its event, or else the first order.
        rank = outcomes[rows] * len(kinds) + rows
        kind, chosen = np.divmod(np.minimum.reduceat(rank, starts), len(kinds))
        planned = np.maximum.reduceat(outcomes[rows], starts) == PLANNED
        outcomes[rows] = MERGED
        outcomes[chosen] = kind
        of_order = np.full(len(kinds), -1)
        of_order[rows] = np.cumsum(is_first) - 1
        found = position[chosen], times[rows[starts]], kind == FAILURE, chosen, planned, of_order
        return cls(*found), outcomes

    @property
    def gaps(self) -> Array:
        return np.diff(self.time)[np.diff(self.position) == 0]
