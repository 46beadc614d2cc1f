"""Errors and warnings."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any


class DataError(ValueError):
    """Data or an argument that cannot be used. The message names the cause and a remedy."""

    # Where single rows are at fault: their positions by label, and the message for some of them.
    faulty_rows: Any = None
    message_for: Any = None
    origin: Any = None  # of their table
    fault: str = ""  # their column and what is wrong, in a few words

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args


def as_our_fault(error: Exception) -> str:
    """The words for any error but a `DataError`, which nobody should hunt for in their data."""
    return f"This is a fault in bayesmaint, and not in your input. Please report it: {error!r}"


class BayesmaintWarning(UserWarning):
    """A result that needs a second look."""


class ConvergenceWarning(BayesmaintWarning):
    """The chains cannot be trusted yet."""


# Python's own warning filters are shared by all threads, so changing them for a while is unsafe.
_IS_SILENCED = ContextVar("is_silenced", default=False)


def warn(message: str, category: type[Warning] = BayesmaintWarning) -> None:
    """Warn at the user's own line of code."""
    if not _IS_SILENCED.get():
        package = str(Path(__file__).parents[1]) + os.sep
        warnings.warn(message, category, skip_file_prefixes=(package,))


def is_silenced() -> bool:
    return _IS_SILENCED.get()


@contextmanager
def silenced() -> Iterator[None]:
    """For work whose warnings reach the user another way."""
    token = _IS_SILENCED.set(True)
    try:
        yield
    finally:
        _IS_SILENCED.reset(token)
