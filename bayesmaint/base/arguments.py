"""Checks of a function's arguments."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import suggestion


def check_choice(argument: str, value: object, choices: Iterable[Any]) -> None:
    choices = list(choices)
    if value not in choices:
        raise DataError(f"{argument} cannot be {value!r}. {suggestion(value, choices)}")


def refuse_durations(argument: str, value: Any) -> None:
    """NumPy would read a duration or a date as a count of its own ticks."""
    values = np.asarray(value)
    cells = values.flat if values.dtype.kind == "O" else ()
    timed = (datetime.date, datetime.timedelta, np.timedelta64, np.datetime64)
    if values.dtype.kind in "mM" or any(isinstance(cell, timed) for cell in cells):
        raise DataError(
            f"{argument} holds durations or dates, but must be numbers in the data's own unit of "
            "time. For days, divide a duration by pd.Timedelta(days=1)."
        )


def check_number(argument: str, value: Any, *, zero_allowed: bool = False) -> float:
    """The value as a finite float above 0, or at it where that is allowed."""
    refuse_durations(argument, value)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number) or number < 0 or (number == 0 and not zero_allowed):
        rule = "0 or more" if zero_allowed else "above 0"
        raise DataError(f"{argument} must be a finite number, {rule}; got {value!r}.")
    return number


def check_whole(argument: str, value: Any, least: int) -> int:
    if (
        not isinstance(value, int | np.integer)
        or isinstance(value, np.timedelta64)
        or value < least
    ):
        raise DataError(f"{argument} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def check_probability(argument: str, value: float) -> float:
    if not 0 < value < 1:
        raise DataError(f"{argument} must lie between 0 and 1; got {value!r}.")
    return float(value)
