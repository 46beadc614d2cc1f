"""Measurements of wear."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text
from bayesmaint.records.base import echo
from bayesmaint.records.counts import read_units
from bayesmaint.records.log.clock import Clock
from bayesmaint.records.misreadings.measures import LEVELS, USAGE, mixed_measures
from bayesmaint.records.wear.order import in_turn
from bayesmaint.tables.skipping import read_rows
from bayesmaint.tables.table import ReadOptions, Table, TableLike

ONE_LIFE_EACH = "if the part was replaced, give each life its own name in the units' column"


class Readings:
    """Checked measurements of wear, such as a crack's length or a wall's thickness.

    Rows may be in any order and unevenly spaced. A row with a blank level, or one that repeats
    another, is left out with a note. `WearProcess` says what becomes of the rest.

    Parameters
    ----------
    table
        A DataFrame, or the path of a CSV, TSV or Excel file.
    unit, time, level
        Column names. `time` holds ages from new; or dates, and ages are then in days from each
        unit's first reading. Without `unit`, all rows are one unit's.
    day_first
        Whether 1/2 is 1 February, where the dates leave that in doubt.
    **read_options
        The arguments of `read_table`.

    Examples
    --------
    >>> from bayesmaint import datasets
    >>> Readings(datasets.load("liners_simulated"), unit="liner", time="hours", level="mm")
    <Readings: 20 units: 155 readings of 'mm'>
    """

    def __init__(
        self,
        table: TableLike,
        unit: str | None = None,
        time: str | None = None,
        level: str | None = None,
        *,
        day_first: bool | None = None,
        **read_options: Unpack[ReadOptions],
    ) -> None:
        if time is None or level is None:
            raise DataError("Readings need the columns `time=` and `level=`.")
        source, names = Table(table, **read_options).with_arguments(
            unit=unit, time=time, level=level
        )
        columns = [source.find(name) for name in names.values() if name is not None]
        if len(set(columns)) < len(columns):
            raise DataError("`unit=`, `time=` and `level=` must be different columns.")
        read_rows(
            source,
            lambda rows: self._read(rows, names["unit"], columns[-2], columns[-1], day_first),
        )
        echo(f"Read {self.describe()}.", self.source)

    def _read(
        self, source: Table, unit: Any, time: Any, level: Any, day_first: bool | None
    ) -> None:
        source = source.without(np.isnan(source.numbers(level, open_ended=True)), "a blank reading")
        clock, times = Clock.read(source, time, day_first, {"installed": None})
        source.check(np.isnan(times), time, "the value is missing", "Fill it in or drop the row")
        rows = pd.DataFrame(
            {"unit": read_units(source, unit), "time": times, "at": source.numbers(level)}
        )
        is_repeat = rows.duplicated().to_numpy()
        source, rows = source.without(is_repeat, "a repeat of another row"), rows[~is_repeat]
        source.doubts += mixed_measures(source, level, LEVELS, (unit, time, level))
        if clock.dates is None:
            source.doubts += mixed_measures(source, time, USAGE, (unit, time, level))
        order, tied = in_turn(*(rows[name].to_numpy() for name in rows))
        self.source, rows = source.take(order), rows.iloc[order]
        self.unit, self.level = read_units(self.source, unit), rows["at"].to_numpy()
        self.time: Array = rows["time"].to_numpy() / clock.tick
        self.time_column, self.level_column = time, level
        self.time_name, self.is_dated = clock.name, clock.dates is not None
        if len(tied):
            both = np.union1d(tied, tied + 1)
            self.source.refuse(
                both[np.argsort(order[both])],
                self.time_column,
                "a unit has different readings at one time",
                "Keep one, or their mean. If they are of different places, or "
                + ONE_LIFE_EACH.replace("life", "one"),
            )

    def __len__(self) -> int:
        return len(self.source)

    def __repr__(self) -> str:
        return f"<Readings: {self.describe()}>"

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the rows that are used, by unit and time."""
        return self.source.frame.copy()

    @property
    def left_out(self) -> pd.DataFrame:
        """The other rows, each with its `reason`."""
        return self.source.rows_left_out()

    def describe(self) -> str:
        units = counted(len(pd.unique(self.unit)), "unit")
        return f"{units}: {counted(len(self), 'reading')} of {self.level_column!r}"


def level_text(level: Any) -> str:
    return figure_text(float(level), 4)
