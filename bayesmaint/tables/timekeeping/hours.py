"""Hours written as 1234:30, or kept by a workbook in the format [h]:mm."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.tables.names import fold

_HOURS = re.compile(r"(\d+|\d{1,3}(?:[,. ]\d{3})+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_NAMES_HOURS = re.compile(r"hours|\bhrs?\b|\bh\b|duration|down ?time|stunden|dauer|\bts[no]\b|life")


def as_hours(column: pd.Series, from_file: bool, notes: list[str]) -> pd.Series | None:
    """The column with such cells as numbers, or None if it has none or they are times of day.

    A DataFrame's durations are left alone, since they show no unit.
    """
    hours = _converted(column, from_file)
    note = f"Column {column.name!r} holds hours and minutes, and is read in hours: 1:30 is 1.5."
    if hours is not None and note not in notes:
        notes.append(note)
    return hours


def _converted(column: pd.Series, from_file: bool) -> pd.Series | None:
    if column.dtype.kind == "m":
        return column / pd.Timedelta(hours=1) if from_file else None
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    sample = column.iloc[:: len(column) // 500 + 1].tolist()
    if all(_hours(cell, from_file) is None for cell in sample):
        return None
    codes, cells = pd.factorize(column)
    hours = [_hours(cell, from_file) for cell in cells]
    is_past_a_day = any(one is not None and one > 24 for one in hours)
    is_named = _NAMES_HOURS.search(fold(column.name).replace("_", " "))
    if not (is_past_a_day or is_named or any(isinstance(one, datetime.timedelta) for one in cells)):
        return None
    values = [cell if one is None else one for cell, one in zip(cells, hours, strict=True)]
    found = np.array([*values, np.nan], object)[codes]
    return pd.Series(found, column.index, name=column.name).infer_objects()


def _hours(cell: Any, from_file: bool) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600 if from_file else None
    if not isinstance(cell, str | datetime.time):
        return None
    if not (match := _HOURS.fullmatch(str(cell).strip())):
        return None
    return int(re.sub(r"\D", "", match[1])) + int(match[2]) / 60 + float(match[3] or 0) / 3600
