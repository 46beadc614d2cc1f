"""Numbers and lists as they stand in a sentence."""

import datetime
import difflib
from collections.abc import Iterable
from typing import Any

import numpy as np


def listing(values: Iterable[Any], most: int = 8) -> str:
    """A short list of values for a message."""
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(_shown(item)[:80] for item in items[:most]) + more


def _shown(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    return repr(value)


def suggestion(name: object, choices: Iterable[Any]) -> str:
    """The nearest match to a wrong name, if there is one, and the valid choices."""
    choices = list(choices)
    by_text = {str(choice).casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), by_text, n=1, cutoff=0.5)
    nearest = f"Did you mean {listing([by_text[close[0]]])}? " if close else ""
    return f"{nearest}The choices are {listing(choices, 20) or 'none'}."


def figure_text(value: float, digits: int = 3) -> str:
    """A number for a sentence: a few significant figures, and no exponent for everyday sizes."""
    if 10**digits - 0.5 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent_text(share: float) -> str:
    """A share for a sentence, which never rounds up to certainty."""
    if 0.995 <= share <= 1:
        return "over 99%"
    if 0 < share < 0.0005:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < abs(share) < 0.095 else f"{share:.0%}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
