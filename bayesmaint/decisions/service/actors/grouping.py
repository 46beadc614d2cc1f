"""Which row of the table each position and each failure belongs to."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, suggestion
from bayesmaint.decisions.service.actors.exposure import Exposure
from bayesmaint.records.log.history import History
from bayesmaint.tables.files import MAX_ROWS
from bayesmaint.tables.names import match_name

_BLANK = "(blank)"
_FEWEST_FELLOWS = 3  # in a class, on average
_MOVED = 0.2  # the share of the mixed units to be expected by chance


@dataclass(frozen=True)
class Grouping:
    """A cell is one position's share in one row."""

    labels: pd.Index
    position: Array  # of each cell
    row: Array  # of each cell
    like: Array  # cells with the same code are expected to fail alike
    cell: Array  # of each failure
    classes: dict[Any, Array]  # for each column that might sort the rows into fellows, their codes
    reading: str = ""  # how a column of the orders was taken

    @classmethod
    def of(cls, history: History, exposure: Exposure, by: Any) -> Self:
        positions = history.positions
        every = np.arange(len(positions))
        described = history.described(every, {}).frame
        name = _column(history, described, by)
        if name is None:
            labels = positions.units.rename(history.names["unit"] or "unit")
            classes = _classes(described, positions.unit, len(labels))
            return cls(labels, every, positions.unit, positions.part, exposure.position, classes)
        values, reading = described.get(name), ""
        if values is None:
            values = _of_units(history, name)
            reading = f"Each unit is counted under the {name!r} of its last order in the table."
        if values is None:
            return cls._by_orders(history, exposure, name)
        row, labels = _coded(values, name)
        # Where each part falls in one row, the rows can only be compared with other parts.
        is_of_parts = (pd.Series(row).groupby(positions.part).nunique() == 1).all()
        like = np.zeros(len(row), int) if is_of_parts else positions.part
        return cls(labels, every, row, like, exposure.position, {}, reading)

    @classmethod
    def _by_orders(cls, history: History, exposure: Exposure, name: Any) -> Self:
        """By such a column as the cause, to which every position is open all the time."""
        row, labels = _coded(history.table.frame[name].iloc[exposure.row], name)
        size = len(history.positions)
        if size * len(labels) > MAX_ROWS:
            raise DataError(f"Column {name!r} has too many values to rank. Give another as `by=`.")
        rows, position = np.divmod(np.arange(size * len(labels)), size)
        like = np.zeros(len(rows), int)
        reading = (
            f"Every unit is taken to be open to every {name!r} all the time. If each unit has one "
            "of its own, put that column in the `register=`."
        )
        return cls(labels, position, rows, like, row * size + exposure.position, {}, reading)

    def total(self, of_cells: Array) -> Array:
        return np.bincount(self.row, of_cells, len(self.labels))


def _column(history: History, described: pd.DataFrame, by: Any) -> Any:
    """The column's own spelling, or None for the units."""
    if by is None:
        return None
    columns = list(dict.fromkeys([*described.columns, *history.table.frame.columns]))
    name = match_name(by, columns)
    if name is None and by in ("unit", "part") and history.names[by] is not None:
        name = history.table.find(history.names[by])
    if name is None:
        raise DataError(f"`by=` names no column of the log: {by!r}. {suggestion(by, columns)}")
    unit = history.names["unit"]
    return None if unit is not None and name == history.table.find(unit) else name


def _of_units(history: History, name: Any) -> pd.Series | None:
    """Each position's value, if a unit's orders differ in it far less than chance would have it."""
    units = history.unit[history.unit >= 0]
    values = _stripped(history.table.frame[name][history.unit >= 0])
    by_unit, shares = values.groupby(units), values.value_counts(normalize=True).to_numpy()
    sizes = by_unit.count().loc[lambda size: size > 1].value_counts()
    by_chance = sum(count * (1 - (shares**size).sum()) for size, count in sizes.items())
    if sizes.empty or (by_unit.nunique() > 1).sum() > _MOVED * by_chance:
        return None
    if lacking := len(np.setdiff1d(history.positions.unit, units)):
        raise DataError(
            f"Only the orders give {name!r}, so it is unknown for {counted(lacking, 'unit')} with "
            "no order, and the rest would seem worse. Put that column in the `register=`."
        )
    return by_unit.last().reindex(history.positions.unit)


def _stripped(values: pd.Series) -> pd.Series:
    return values.astype(object).map(lambda one: one.strip() or None if type(one) is str else one)


def _coded(values: pd.Series, name: Any) -> tuple[Array, pd.Index]:
    cells = _stripped(values).astype(object)
    cells = cells.where(cells.notna(), _BLANK)
    codes, labels = pd.factorize(cells)
    return codes, pd.Index(list(labels), name=name)


def _classes(described: pd.DataFrame, unit: Array, size: int) -> dict[Any, Array]:
    found = {}
    for name in described.columns:
        if described[name].dtype.kind in "fMm":
            continue
        codes, labels = pd.factorize(described[name], use_na_sentinel=False)
        own = np.zeros(size, int)
        own[unit] = codes
        if 1 < len(labels) <= size / _FEWEST_FELLOWS and (own[unit] == codes).all():
            found[name] = own
    return found
