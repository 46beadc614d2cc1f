"""Errors, warnings and the few helpers that every layer uses."""

import difflib
import os
import secrets
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[Any]
type PathLike = str | os.PathLike[str]

# Arrays of draws by rows are stored, or worked on at once, only up to this many numbers.
POINTWISE_LIMIT = 20_000_000


class DataError(ValueError):
    """Input that cannot be used. The message names the column, the rows, the rule and a remedy."""

    # Where single rows are at fault: their positions by label, and the message for some of them.
    _rows: Any = None
    _describe: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args


class BayesmaintWarning(UserWarning):
    """A result that needs a second look."""


class ConvergenceWarning(BayesmaintWarning):
    """The chains cannot be trusted yet."""


def warn(message: str, category: type[Warning] = BayesmaintWarning) -> None:
    """Warn at the user's own line of code."""
    warnings.warn(message, category, skip_file_prefixes=(str(Path(__file__).parent) + os.sep,))


def silenced() -> AbstractContextManager[None]:
    """For work whose warnings reach the user another way."""
    return warnings.catch_warnings(action="ignore", category=BayesmaintWarning)


def listing(values: Iterable[Any], most: int = 8) -> str:
    """A short list of values for a message."""
    items = [repr(value.item() if isinstance(value, np.generic) else value) for value in values]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(item[:80] for item in items[:most]) + more


def suggestion(name: object, choices: Iterable[Any]) -> str:
    """The nearest match to a wrong name, if there is one, and the valid choices."""
    choices = list(choices)
    by_text = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), by_text, n=1, cutoff=0.5)
    nearest = f"Did you mean {listing([by_text[close[0]]])}? " if close else ""
    return f"{nearest}The choices are {listing(choices, 20) or 'none'}."


def check_choice(argument: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        raise ValueError(f"{argument} cannot be {value!r}. {suggestion(value, choices)}")


def check_number(argument: str, value: Any, *, zero_allowed: bool = False) -> float:
    """The value as a finite float above 0, or at it where that is allowed."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number) or number < 0 or (number == 0 and not zero_allowed):
        rule = "0 or more" if zero_allowed else "above 0"
        raise ValueError(f"{argument} must be a finite number, {rule}; got {value!r}.")
    return number


def check_whole(argument: str, value: Any, least: int) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{argument} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def check_probability(argument: str, value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"{argument} must lie between 0 and 1; got {value!r}.")
    return float(value)


def central_interval(draws: Array, prob: float) -> Array:
    """The equal-tailed interval over the first axis, which may hold infinities."""
    tail = (1 - check_probability("prob", prob)) / 2
    return np.quantile(draws, [tail, 1 - tail], axis=0, method="inverted_cdf")


def log_gamma_draws(rng: np.random.Generator, shapes: Array) -> Array:
    """The logs of gamma draws, which stay finite where the draws themselves underflow."""
    shapes = np.clip(shapes, 1e-200, 1e200)
    return np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(shapes.shape) / shapes


def poisson_draws(rng: np.random.Generator, mean: Array, size: Any = None) -> Array:
    # A vague prior can expect more failures than an integer holds.
    return rng.poisson(np.minimum(mean, 1e12), size)


def figure_text(value: float, digits: int = 3) -> str:
    """A number for a sentence: a few significant figures, and no exponent for everyday sizes."""
    if 10**digits <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent_text(share: float) -> str:
    """A share for a sentence, which never rounds up to certainty."""
    if 0.995 <= share <= 1:
        return "over 99%"
    return f"{share:.1%}" if 0 < abs(share) < 0.095 else f"{share:.0%}"


def chunks(length: int, cost: int, limit: int = 1_000_000) -> Iterator[slice]:
    """Slices of a range such that each one's length times `cost` stays within `limit`."""
    step = max(1, limit // max(cost, 1))
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is completely written."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
