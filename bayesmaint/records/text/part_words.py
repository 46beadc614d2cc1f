"""The words that name each part, as the user gave them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayesmaint.base.errors import DataError
from bayesmaint.records.text.spelling import Speller, key_of
from bayesmaint.tables.numbers import is_blank
from bayesmaint.tables.table import Table

type PartWords = dict[str, list[str]]

_EXAMPLE = '{"seal": ["mech seal", "gland"]}'


def checked_words(given: Any) -> PartWords:
    """Each part's phrases, its own name first, from a dict or a table of `part` and `words`."""
    if isinstance(given, Mapping):
        rows = list(given.items())
    elif isinstance(given, str | os.PathLike | Table) or hasattr(given, "columns"):
        rows = _rows_of(Table(given))
    else:
        raise TypeError(
            f"`part_words=` must be a dict such as {_EXAMPLE}, or a table or a file with the "
            f"columns 'part' and 'words'; got {type(given).__name__}."
        )
    if not rows:
        raise DataError(f"`part_words=` names no part. Give at least one, as in {_EXAMPLE}.")
    words: PartWords = {}
    for name, own in rows:
        if _is_empty(name):
            raise DataError(f"In `part_words=`, the part with the words {own!r} has no name.")
        name = str(name).strip()
        words[name] = list(dict.fromkeys([name, *words.get(name, []), *_phrases(name, own)]))
    part_by_key(words)
    return words


def part_by_key(words: PartWords) -> dict[str, int]:
    """The position of the part that each phrase names, however that is spelled."""
    speller, names = Speller(), list(words)
    found: dict[str, tuple[int, str]] = {}
    for position, name in enumerate(names):
        for phrase in (name, *words[name]):
            if not (key := key_of(speller.words(phrase))):
                raise DataError(f"In `part_words=`, {phrase!r} has no letter or digit. Correct it.")
            first, spelled = found.setdefault(key, (position, phrase))
            if first != position:
                also = "" if spelled == phrase else f", which reads the same as {spelled!r},"
                raise DataError(
                    f"In `part_words=`, {phrase!r}{also} names both {names[first]!r} and {name!r}. "
                    "Keep it under one of them, or make them one part."
                )
    return {key: position for key, (position, _) in found.items()}


def _rows_of(table: Table) -> list[tuple[Any, Any]]:
    if not (table.has("part") and table.has("words")):
        raise DataError(
            "The table given as `part_words=` needs the columns 'part' and 'words', as "
            "`suggest_parts` writes them."
        )
    names, words = table.cells("part"), table.cells("words")
    table.check(names.map(_is_empty), "part", "a part has no name", "Name it or drop the row")
    spelled = (_as_typed(table, column) for column in (names, words))
    return list(zip(*spelled, strict=True))


def _as_typed(table: Table, column: pd.Series) -> list[Any]:
    """Codes such as 0620, or "6205,6206", are not numbers."""
    own = table.typing.get(column.name)
    if own and own.spelling is not None:
        column = own.spelling.set_axis(column.index).where(column.notna())
    return [int(one) if isinstance(one, float) and one.is_integer() else one for one in column]


def _is_empty(cell: Any) -> bool:
    return bool(is_blank(cell)) or not str(cell).strip()


def _phrases(name: str, given: Any) -> list[str]:
    if isinstance(given, str):
        given = given.replace(";", ",").split(",")
    elif isinstance(given, Mapping):
        raise TypeError(f"In `part_words=`, the words of {name!r} must be text or a list of texts.")
    elif not isinstance(given, Iterable):
        given = [given]
    return [str(one).strip() for one in given if not _is_empty(one)]
