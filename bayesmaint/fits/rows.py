"""The units to predict for, from the conditions or the labels that a user gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.records.design import Conditions, Design, as_conditions, match_level
from bayesmaint.tables.names import match_name


@dataclass(frozen=True)
class Rows:
    """Units to predict for. In `group` and `unit`, -1 stands for a new one."""

    matrix: Array
    group: Array
    unit: Array
    # For each row and variable, whether the user's value lies outside the range of the data.
    outside: Array | None = None
    # What a model knows of each unit's own past. It has `take`, and `unseen_age`: the age that a
    # unit has at time 0 of its curves.
    state: Any = None

    def __len__(self) -> int:
        return len(self.matrix)

    def take(self, rows: Array | slice | list[int]) -> "Rows":
        outside = None if self.outside is None else self.outside[rows]
        state = None if self.state is None else self.state.take(rows)
        return Rows(self.matrix[rows], self.group[rows], self.unit[rows], outside, state)

    def as_new(self) -> "Rows":
        """New units under the same conditions."""
        return Rows(self.matrix, self.group, np.full(len(self), -1), self.outside)

    @property
    def outside_range(self) -> Array:
        return np.zeros((len(self), 0), bool) if self.outside is None else self.outside

    def worn_within(self, gap: float) -> Array:
        """Whether each unit has readings of its own, which have come so near to the limit."""
        distance = getattr(self.state, "distance", None)
        return np.zeros(len(self), bool) if distance is None else distance <= gap

    def moved_to(self, conditions: "Rows") -> "Rows":
        """The same units under other conditions."""
        if len(conditions) not in (1, len(self)):
            raise DataError("With `unit`, give one condition in `at`, or one for each unit.")
        each = conditions.take(np.arange(len(self)) % len(conditions))
        return Rows(each.matrix, self.group, self.unit, each.outside, self.state)

    def distinct(self) -> tuple["Rows", Array]:
        """The different rows, and each row's position among them."""
        keys = np.column_stack([self.matrix, self.group, self.unit])
        _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return self.take(first), inverse.ravel()


def rows_at(
    at: Conditions,
    design: Design,
    table_columns: list[str],
    group_column: str | None,
    group_names: list[Any],
    time_name: str | None = None,
) -> Rows:
    """New units under these conditions."""
    conditions = as_conditions(at)
    values = design.read_conditions(conditions)
    matrix, used, groups = design.rows(values), list(design.data.columns), [-1] * len(conditions)
    if group_column is not None:
        used.append(group_column)
        groups = [_group_of(condition, group_column, group_names) for condition in conditions]
    if not isinstance(at, pd.DataFrame):
        for given in at if isinstance(at, list | tuple) else [at]:
            _refuse_unused_keys(given, used, table_columns, time_name)
    return Rows(matrix, np.array(groups), np.full(len(matrix), -1), design.outside(values))


def unused_keys(keys: Iterable[Any], names: list[str]) -> list[Any]:
    """Those that match none of the names."""
    return [
        key
        for key in keys
        if not any(
            match_name(name, [key]) is not None or match_name(key, [name]) is not None
            for name in names
        )
    ]


def is_whole_row(keys: list[Any], table_columns: list[str], time_name: str | None) -> bool:
    """Whether they are those of a row of the fitted table. Nobody types a life as a condition."""
    has_life = time_name is not None and time_name in keys
    return has_life or not unused_keys(table_columns, list(map(str, keys)))


def _refuse_unused_keys(
    given: Any, used: list[str], table_columns: list[str], time_name: str | None
) -> None:
    keys = [] if given is None else list(given.keys())
    unused = [key for key in keys if all(match_name(name, [key]) is None for name in used)]
    for key in unused_keys(unused, [*used, *table_columns] if used else []):
        raise DataError(f"The model has no covariate {key!r}. {suggestion(key, used)}")
    unused = unused_keys(unused, used)
    # The table's own rows can be passed, and a Series is a row of some table.
    if unused and not (
        isinstance(given, pd.Series) or is_whole_row(keys, table_columns, time_name)
    ):
        raise DataError(
            f"The model has no covariate {listing(unused)}: it uses only {listing(used, 20)}. Fit "
            "again with that column in the formula or as `group=`, or leave it out of `at=`."
        )


def _group_of(condition: dict[str, Any], column: str, names: list[Any]) -> int:
    key = match_name(column, condition)
    if key is None or condition[key] is None:
        return -1
    found = match_level(condition[key], names)
    if found is None:
        raise DataError(
            f"There is no {column} {condition[key]!r}. {suggestion(condition[key], names)} "
            "For a new group, leave it out."
        )
    return names.index(found)


def named_among(labels: list[Any], unit: Any) -> Array:
    """The last position of each named unit."""
    position = {label: row for row, label in enumerate(labels)}
    wanted = list(unit) if np.ndim(unit) else [unit]
    found = [one if one in position else match_level(one, list(position)) for one in wanted]
    if not wanted or None in found:
        missing = [one for one, match in zip(wanted, found, strict=True) if match is None]
        if repeats := [
            label for label in position for one in missing[:1] if str(label).startswith(f"{one}#")
        ]:
            raise DataError(
                f"The label {missing[0]!r} is repeated. Pick one of {listing(repeats)}."
            )
        raise DataError(f"There is no unit {listing(missing)}. They are {listing(position)}.")
    return np.array([position[one] for one in found])
