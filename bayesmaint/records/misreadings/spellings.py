"""Two levels of a category that are likely one, spelled in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

# A sign is no punctuation: A+ and A- are two grades, and -5 is not 5.
_TOKEN = re.compile(r"[^\W\d_]+|\d+|[+<>=%#&]|(?<!\w)-(?=\d)|(?<=\b\w)[-'*]$")
_MOST_COMPARED, _MOST_NAMED = 2000, 3
# Nitrite and nitrate are a letter apart too, so a slip must also be this much rarer.
_RARER = 4


def unaccented(cell: Any) -> str:
    letters = unicodedata.normalize("NFKD", fold(cell))
    plain = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
    return unicodedata.normalize("NFC", plain)


def near_spellings(table: Table, labels: pd.Series) -> list[Doubt]:
    """`labels` has a level for each of the table's rows, and is named for its column."""
    if labels.dtype.kind != "O":
        return []
    sizes = labels.value_counts()
    slips = dict(_slips([str(level) for level in sizes.index], sizes.tolist()))
    if not slips:
        return []
    named = "; ".join(
        f"{listing(sizes.index[[rare]])} in "
        f"{table.where(np.flatnonzero(labels == sizes.index[rare]))} looks like "
        f"{listing(sizes.index[[usual]])}"
        for rare, usual in list(slips.items())[:_MOST_NAMED]
    )
    more = f"; and so for {len(slips) - _MOST_NAMED:,} more" if len(slips) > _MOST_NAMED else ""
    text = (
        f"In column {labels.name!r}, {named}{more}. Each spelling is fitted apart, from its own "
        "rows. If they are one, spell them alike; if not, give them names that differ more."
    )
    return [Doubt("near_spelling", text)]


def _slips(levels: list[str], sizes: list[int]) -> Iterator[tuple[int, int]]:
    """The positions of a spelling and of a commoner one. `levels` come commonest first."""
    tokens = [_TOKEN.findall(unaccented(level)) for level in levels]
    # P-01 and P-02 are two codes, so only levels with the same numbers are compared.
    by_numbers = defaultdict(list)
    for position, own in enumerate(tokens):
        if any(map(str.isalpha, own)):
            by_numbers[tuple(filter(str.isdigit, own))].append(position)
    for alike in (one[:_MOST_COMPARED] for one in by_numbers.values() if len(one) > 1):
        joined = ["".join(tokens[position]) for position in alike]
        distances = cdist(joined, joined, scorer=OSA.distance, score_cutoff=1)
        for later, earlier in np.argwhere(np.tril(distances <= 1, -1)):
            rare, usual = alike[later], alike[earlier]
            is_rare = _RARER * sizes[rare] <= sizes[usual]
            if not distances[later, earlier] or _is_mistyped(tokens[rare], tokens[usual], is_rare):
                yield rare, usual


def _is_mistyped(tokens: list[str], usual_tokens: list[str], is_rare: bool) -> bool:
    """For names that are one edit apart. A short word, or a word's last letter, may be a code."""
    if len(tokens) != len(usual_tokens):
        return False
    word, usual = next(pair for pair in zip(tokens, usual_tokens, strict=True) if len({*pair}) > 1)
    short, long = sorted((word, usual), key=len)
    if len(short) < 4 or len(long) < 5 or long.endswith("ii"):
        return False
    if long == f"{short}s":
        return True
    if word[0] != usual[0]:
        return is_rare and (word == usual[1:] or sorted(word) == sorted(usual))
    if word[:-1] in (usual, usual[:-1]):
        return is_rare and word == usual + usual[-1]
    return is_rare or (sorted(word) == sorted(usual) and word[-1] == usual[-1])
