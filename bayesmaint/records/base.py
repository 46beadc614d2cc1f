"""What lives, failure counts and steps of wear have in common."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, OverTime
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import warn
from bayesmaint.base.wording import listing
from bayesmaint.records.dated.calendar import Calendar
from bayesmaint.records.dated.past import Past
from bayesmaint.records.empirical import EmpiricalCurve
from bayesmaint.tables.names import match_name
from bayesmaint.tables.table import Table

logger = logging.getLogger("bayesmaint")


class _Echo(logging.Handler):
    """Shows what was read on standard error, unless the program has set up its own logging."""

    def emit(self, record: logging.LogRecord) -> None:
        if logging.lastResort and not logging.root.handlers:
            logging.lastResort.emit(record)


_IS_ECHOED = ContextVar("is_echoed", default=True)
logger.addHandler(_Echo())
logger.addFilter(lambda _: _IS_ECHOED.get())


@contextmanager
def without_echo() -> Iterator[None]:
    """For reading a table a second time."""
    token = _IS_ECHOED.set(False)
    try:
        yield
    finally:
        _IS_ECHOED.reset(token)


class Records(ABC):
    """Checked rows. `columns` names the arrays that define them, one value to a row."""

    columns: ClassVar[tuple[str, ...]]
    observed: ClassVar[tuple[str, str]]  # the observed variable's name, and its column
    is_repairable: ClassVar[bool] = False  # whether a unit that fails is repaired, and runs on
    usual_policy: ClassVar[str] = "age"
    source: Table  # the table as it was read, which points at rows in messages
    time_name: str
    # Whether each row's unit is in service, where the table tells. A fit does not store it.
    running: Array | None = None
    planned: Array | None = None  # whether planned work ended each row, where the table tells
    calendar: Calendar | None = None  # where the table has dates or periods
    past: Past | None = None  # of those whole records. A fit does not store it
    part_column: Any = None  # of records from a log with several parts
    unlisted = 0  # units in service that have no row, being new or of unknown age

    def __len__(self) -> int:
        return len(self.source)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the table that the records came from."""
        return self.source.frame.copy()

    @property
    def left_out(self) -> pd.DataFrame:
        """The rows of that table that are not used, each with its `reason`."""
        return self.source.rows_left_out()

    @property
    def labels(self) -> Array:
        """Each row's label in the table's index."""
        index = self.source.frame.index
        return index.to_numpy() if index.dtype.kind in "iu" else index.to_numpy().astype(str)

    @abstractmethod
    def describe(self) -> str:
        """What was read, in words."""

    @property
    @abstractmethod
    def n_failures(self) -> int: ...

    @property
    @abstractmethod
    def horizon(self) -> float:
        """The greatest age in the data."""

    @property
    @abstractmethod
    def exposure(self) -> float:
        """The total time under observation."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """How many identical units each row stands for."""

    @property
    @abstractmethod
    def spans(self) -> tuple[Array, Array]:
        """The ages at which each row's observation begins and ends."""

    @property
    @abstractmethod
    def unit_index(self) -> Array:
        """Each row's position in `unit_names`."""

    @property
    @abstractmethod
    def unit_names(self) -> Array: ...

    @property
    @abstractmethod
    def unit_sizes(self) -> Array:
        """How many identical units each name stands for."""

    @property
    @abstractmethod
    def last_rows(self) -> Array:
        """The position of each unit's latest row."""

    @abstractmethod
    def sum_by_unit(self, values: Array) -> Array:
        """Add up the last axis, which runs over rows, within each unit."""

    @abstractmethod
    def empirical_curve(self) -> EmpiricalCurve:
        """What the rows show without a model."""

    @abstractmethod
    def beside_fit(self, stretches: pd.DataFrame, fitted: OverTime) -> tuple[pd.DataFrame, str]:
        """A misfit check's table, with what a reader sets beside it, and the words for a pass."""

    @property
    def note_on_replicates(self) -> str | None:
        """Why replicated data would look unlike these even under the right model, if they would."""
        return None

    def assumptions(self) -> list[str]:
        """What is taken for granted, and may well be right. The echo and the report say it."""
        return []

    def doubts_of_rounding(self, *, jumps: bool) -> list[Doubt]:
        """`jumps` is for a baseline that jumps at each failure time, which ties mislead sooner."""
        return []

    def status(self) -> Array | None:
        """Whether each row failed, where ArviZ's survival plots could use that."""
        return None

    def whole_units(self) -> tuple[Array, Array]:
        """Each row's position among the units, however it is named, and each unit's size."""
        return self.unit_index, self.unit_sizes

    @property
    def curve_weights(self) -> Array:
        """Each row's weight in a curve that is averaged over the data."""
        return self.weights

    def with_weights(self, weights: Array) -> Self:
        """With only so many of each row's units."""
        return self.take(weights > 0)

    @property
    def time_between_failures(self) -> float:
        """The time under observation for each failure. Half a failure keeps it finite."""
        return self.exposure / (self.n_failures + 0.5)

    @property
    def typical_time(self) -> float:
        """The data's own time scale."""
        return min(self.exposure / max(self.n_failures, 1), self.horizon)

    def take(self, rows: Array) -> Self:
        """The records at the given positions, or where a mask is true."""
        part = copy(self)
        part.source = self.source.take(rows)
        for name in self.columns:
            setattr(part, name, getattr(self, name)[rows])
        if self.running is not None:
            part.running = self.running[rows]
        if self.planned is not None:
            part.planned = self.planned[rows]
        part.calendar, part.past = self.calendar and self.calendar.take(rows), None
        return part

    @classmethod
    def restore(cls, arrays: dict[str, Array], frame: pd.DataFrame | Table, time_name: str) -> Self:
        """Records from arrays that were checked before they were stored."""
        records = object.__new__(cls)
        source = frame if isinstance(frame, Table) else Table.assembled(frame)
        vars(records).update(arrays, source=source, time_name=time_name)
        return records

    def same_as(self, other: "Records") -> bool:
        return type(self) is type(other) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in self.columns
        )

    def doubts(self, modelled: Iterable[Any], group: str | None = None) -> list[Doubt]:
        """What a fit must pass on about the reading, if it tells these columns' values apart."""
        part = self.part_column
        if part is None:
            return list(self.source.doubts)
        parts = self.source.frame[part].unique()
        own = [one for one in self.source.doubts if one.group in (None, *map(str, parts))]
        if group is None or match_name(group, [part]) is None:
            # Only a fit by part can keep such a doubt to its part.
            own = [Doubt(**one.to_dict()) for one in own]
        if any(match_name(name, [part]) is not None for name in (*modelled, group)):
            return own
        mixed = Doubt(
            "mixed_parts",
            f"The parts {listing(parts, 4)} are fitted as one. Plan each with plan_fleet or "
            "`bayesmaint fleet`, or fit the rows of one.",
        )
        return [*own, mixed] if len(parts) > 1 else own

    def echo(self) -> None:
        self.source.notes += self.assumptions()
        echo(f"Read {self.describe()}.", self.source)


class UnitRecords(Records, ABC):
    """Rows that each cover (start, stop] of one unit, which may have many."""

    unit: Array
    start: Array
    stop: Array

    def take(self, rows: Array) -> Self:
        part = super().take(rows)
        vars(part).pop("_factorized", None)
        return part

    @cached_property
    def _factorized(self) -> tuple[Array, Array]:
        index, names = pd.factorize(self.unit)
        return index, np.asarray(names, self.unit.dtype)

    @property
    def unit_index(self) -> Array:
        return self._factorized[0]

    @property
    def unit_names(self) -> Array:
        return self._factorized[1]

    @property
    def unit_sizes(self) -> Array:
        return np.ones(len(self.unit_names), np.int64)

    @property
    def last_rows(self) -> Array:
        return pd.Series(self.stop).groupby(self.unit_index).idxmax().to_numpy()

    def sum_by_unit(self, values: Array) -> Array:
        order = np.argsort(self.unit_index, kind="stable")
        starts = np.searchsorted(self.unit_index[order], np.arange(len(self.unit_names)))
        return np.add.reduceat(values[..., order], starts, axis=-1)

    @property
    def horizon(self) -> float:
        return float(self.stop.max())

    @property
    def spans(self) -> tuple[Array, Array]:
        return self.start, self.stop

    @property
    def exposure(self) -> float:
        return float((self.stop - self.start).sum())

    @property
    def weights(self) -> Array:
        return np.ones(len(self), np.int64)


def echo(summary: str, table: Table) -> None:
    logger.info(" ".join([summary, *table.notes]))
    for doubt in serious_first(table.doubts):
        warn(doubt)
