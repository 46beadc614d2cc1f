"""The lines of plant.toml, each with its reason."""

import json
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_HEADING = """\
# How to read and plan this plant. These are guesses: check each, and then: bayesmaint run
# The keys are the flags of bayesmaint fleet. A line that begins with # is not in use."""


@dataclass(frozen=True)
class Entry:
    key: str
    value: Any  # "" where the files do not settle it
    reason: str = ""
    inner: Any = None  # the column or the part, for a key that has a value for each
    is_offer: bool = False  # a line that the user may put to use

    @property
    def is_blank(self) -> bool:
        return self.value == "" and not self.is_offer


def as_arguments(entries: list[Entry]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry in (one for one in entries if not one.is_blank and not one.is_offer):
        if entry.inner is None:
            found[entry.key] = entry.value
        else:
            found.setdefault(entry.key, {})[entry.inner] = entry.value
    return found


def as_toml(entries: list[Entry], reword: Callable[[str], str]) -> str:
    lines = [_HEADING]
    for entry in entries:
        if entry.reason:
            reason = re.sub(r"[\x00-\x1f\x7f]", " ", reword(entry.reason))
            lines += [
                "",
                *(f"# {one}" for one in textwrap.wrap(reason, 98, break_on_hyphens=False)),
            ]
        # A dotted key, and no [table], so that a line added at the end means what it seems to.
        key = entry.key if entry.inner is None else f"{entry.key}.{_written(str(entry.inner))}"
        lines.append(f"{'# ' if entry.is_offer else ''}{key} = {_written(entry.value)}")
    return "\n".join(lines) + "\n"


def _written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, bool | int | float):
        return json.dumps(value)
    return json.dumps("" if value is None else str(value), ensure_ascii=False).replace("\x7f", " ")
