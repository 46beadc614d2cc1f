"""A log's rows, each read on its own: its kind, time, part, family and cost."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.records.log.clock import Clock
from bayesmaint.records.log.events import PLANNED, read_kinds
from bayesmaint.records.log.families import read_families
from bayesmaint.records.log.named_parts import named_parts
from bayesmaint.records.log.sides import Sides
from bayesmaint.records.money import read_amounts
from bayesmaint.records.text.part_words import PartWords
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.dates import doubt_the_future
from bayesmaint.tables.table import Table


class LogTerms(NamedTuple):
    """What the user says of a log."""

    names: dict[str, Any]  # of its columns, by argument
    values: tuple[Any, Any]  # that mark failures and planned work
    bounds: dict[str, Any]  # installed, since and as_of
    words: PartWords | None
    merge_within: Any
    day_first: bool | None
    retires_silent: bool


@dataclass(frozen=True)
class Orders:
    """An order that names several parts has a row for each, and they share its cost."""

    table: Table
    names: dict[str, Any]
    clock: Clock
    other_kinds: str
    kinds: Array
    times: Array
    # Where the log gives them:
    family: Array | None  # the place of the head of each order's family, in the table as given
    sides: Sides | None
    replaced: Array | None
    costs: Array | None
    restored: Array | None

    @classmethod
    def read(cls, table: Table, terms: LogTerms) -> Self:
        names, family, sides, replaced = dict(terms.names), None, None, None
        if names["parent"] is not None:
            inherited = [
                names[one] for one in ("unit", "time", "part", "kind") if names[one] is not None
            ]
            family = table.positions[read_families(table, names["parent"], inherited)]
        kinds, other_kinds = read_kinds(table, names["kind"], *terms.values)
        clock, times = Clock.read(table, names["time"], terms.day_first, terms.bounds)
        costs = _read_costs(table, names)
        restored = _read_restored(table, names["restored"], clock, times, kinds <= PLANNED)
        if terms.words is not None:
            named = named_parts(table, names["part"], names["text"], terms.words, kinds, costs)
            table, names["part"], order, kinds, sides, replaced = named
            times, family, restored = (_some(one, order) for one in (times, family, restored))
            if costs is not None:
                costs = costs[order] / np.maximum(np.bincount(order, kinds <= PLANNED), 1)[order]
        is_missing = (kinds <= PLANNED) & np.isnan(times)
        table.check(is_missing, names["time"], "the time is missing", "Fill it in")
        if clock.dates and terms.bounds["as_of"] is None:
            doubt_the_future(table, names["time"], times)
        return cls(
            table, names, clock, other_kinds, kinds, times, family, sides, replaced, costs, restored
        )

    @property
    def count(self) -> int:
        return int(np.count_nonzero(np.diff(self.table.positions, prepend=-1)))

    @property
    def is_work(self) -> Array:
        return np.asarray(self.kinds <= PLANNED)

    def take(self, rows: Array) -> Self:
        arrays = ("kinds", "times", "family", "replaced", "costs", "restored")
        own = {name: _some(getattr(self, name), rows) for name in arrays}
        sides = self.sides and self.sides.take(rows)
        return replace(self, table=self.table.take(rows), sides=sides, **own)


def cost_columns(cost: Any) -> dict[str, Any]:
    """As entries of `LogTerms.names`."""
    if isinstance(cost, list) and all(isinstance(one, str) for one in cost):
        return {f"cost {place}": one for place, one in enumerate(cost)}
    return {"cost": cost}


def _read_costs(table: Table, names: dict[str, Any]) -> Array | None:
    given = [one for key, one in names.items() if key.startswith("cost") and one is not None]
    if not given:
        return None
    each = np.array([read_amounts(table, one) for one in given])
    return np.where(np.isnan(each).all(axis=0), np.nan, np.nansum(each, axis=0))


def _some(values: Any, rows: Array) -> Any:
    return None if values is None else values[rows]


def _read_restored(
    table: Table, name: Any, clock: Clock, times: Array, is_work: Array
) -> Array | None:
    if name is None:
        return None
    if not clock.dates:
        raise DataError(
            "`restored=` needs a log of dates, since a meter stops while its unit does."
        )
    (restored,) = clock.columns(table, [name])
    # One of the two may be a date without its time.
    is_early = is_work & (restored <= times - DAY)
    table.check(is_early, name, "it is before the order's own time", "Correct one of them")
    return np.asarray(np.maximum(restored, times))
