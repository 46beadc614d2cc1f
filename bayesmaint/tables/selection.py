"""The rows that `where=` keeps and `without=` leaves out."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.tables.names import fold
from bayesmaint.tables.numbers import is_blank, parse_number

type Choices = Mapping[Any, Any]


def plain_word(cell: Any) -> str:
    """A cell or a value, without differences of case, of spacing, or in how a number is written."""
    if is_blank(cell):
        return ""
    number = parse_number(cell, ".")
    return fold(cell).removesuffix(" 00:00:00") if number is None else f"{number:.15g}"


def values_of(value: Any) -> list[Any]:
    return list(value) if isinstance(value, set | frozenset) or np.ndim(value) else [value]


@dataclass(frozen=True)
class Rule:
    argument: str  # "where" or "without"
    column: Any
    values: list[Any]

    @classmethod
    def all_of(cls, where: Choices | None, without: Choices | None) -> Iterator[Self]:
        for argument, given in (("where", where), ("without", without)):
            if given is not None and not isinstance(given, Mapping):
                raise DataError(
                    f"`{argument}=` takes columns and their values, such as "
                    f"{{'status': ['closed', 'done']}}; got {given!r}."
                )
            for column, values in (given or {}).items():
                if not (values := values_of(values)):
                    raise DataError(f"`{argument}=` lists no value for {column!r}.")
                yield cls(argument, column, values)

    @property
    def reason(self) -> str:
        shown = ", ".join("a blank" if is_blank(one) else listing([one]) for one in self.values[:6])
        more = ", …" if len(self.values) > 6 else ""
        verb = "is not" if self.argument == "where" else "is"
        return f"{self.column!r} {verb} {shown}{more}"

    def unwanted(self, column: pd.Series) -> tuple[Array, list[Doubt]]:
        """Whether each row is left out, and a doubt about any value that no row holds."""
        codes, found = pd.factorize(column)
        words = [*map(plain_word, found), ""]
        is_matched, missing = np.zeros(len(words), bool), []
        is_held = np.bincount(codes % len(words), minlength=len(words)) > 0
        for value in self.values:
            own = _matching(words, value)
            if not own.any() and isinstance(value, str) and "," in value:
                # On a command line, that is how a list is written.
                own = np.any([_matching(words, one) for one in value.split(",")], axis=0)
            is_matched |= own
            if not (own & is_held).any():
                missing.append(value)
        others = {
            word: cell
            for word, cell, taken in zip(words, found, is_matched, strict=False)
            if not taken
        }
        doubts = [self._unmatched(one, others) for one in missing]
        return is_matched[codes] != (self.argument == "where"), doubts

    def _unmatched(self, value: Any, others: dict[str, Any]) -> Doubt:
        word = plain_word(value).strip("*")
        inside = [one for one in others if word and word in one.split()]
        near = difflib.get_close_matches(word, list(others)[:5000], 1, 0.7)
        hint = f"It holds {listing(others.values())}." if others else ""
        if inside:
            hint = f"To match inside a cell, as in {others[inside[0]]!r}, write '*{value}*'."
        elif near:
            hint = f"Did you mean {listing([others[near[0]]])}?"
        shown = "a blank" if is_blank(value) else listing([value])
        text = f"No row of column {self.column!r} holds {shown}, of `{self.argument}=`. {hint}"
        return Doubt("value_not_found", text.strip(), serious=bool(inside or near))


def _matching(words: list[str], value: Any) -> Array:
    if isinstance(value, str) and "*" in value and fold(value) not in words:
        pattern = re.compile(".*".join(map(re.escape, fold(value).split("*"))), re.S)
        return np.array([bool(word and pattern.fullmatch(word)) for word in words])
    return np.array(words, object) == plain_word(value)
