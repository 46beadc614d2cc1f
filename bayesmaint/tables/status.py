"""Status columns: which rows are failures."""

import difflib
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.tables.names import squeezed
from bayesmaint.tables.selection import plain_word, values_of
from bayesmaint.tables.table import Table

_YES = {"1", "true", "t", "yes", "y"}
_NO = {"0", "false", "no", "n"}
_FAILED = {"f", "fail", "failed", "failure"}
SURVIVED = {"s", "suspended", "suspension", "censored", "running", "survived", "in service"}
_LIKE_FAILED = re.compile(
    r"f|fail(ed|ure)?|break ?down|broken?|corrective|emergency|unplanned|unscheduled"
)
_LIKE_PLANNED = re.compile(r"pm|prevent(at)?ive.*|planned.*|scheduled.*|overhaul.*")
_NAMES_SURVIVAL = re.compile(r"(is|right)?(cens.*|suspen.*|surviv(ed|or)|running|alive|inservice)")
_NAMES_FAILURE = re.compile(r"(is|has)?(fail(ed|ure)?|event(observed|type)?|observed|broken?)")


def words_of(value: Any) -> set[str]:
    """An argument's value or values, as plain words."""
    return set() if value is None else {plain_word(one) for one in values_of(value)}


@dataclass
class Statuses:
    """A column's distinct values, each with its plain word. The last is the blank."""

    name: Any
    codes: Array
    values: list[Any]
    words: list[str]

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        codes, found = pd.factorize(column)
        values = [*found, ""]
        return cls(column.name, codes % len(values), values, [plain_word(one) for one in values])

    def among(self, words: set[str]) -> Array:
        return np.array([word in words for word in self.words])[self.codes]

    def given(self, argument: str, value: Any, beside: set[str], *, may_lack: bool) -> set[str]:
        """The words of an argument's values. With `may_lack`, one may be absent if none is like it.

        The words in `beside` mean something else, and are never offered in its place.
        """
        for one in values_of(value):
            like = difflib.get_close_matches(plain_word(one), set(self.words) - beside, 1, 0.5)
            if not self.among({plain_word(one)}).any() and (like or not may_lack):
                choices = [own for own in self.values[:-1] if plain_word(own) not in beside]
                raise DataError(
                    f"No row of column {self.name!r} holds {argument}={one!r}. "
                    + suggestion(one, choices)
                )
        return words_of(value)

    def failures(self, failed_value: Any, planned: set[str]) -> set[str]:
        """The words for a failure. No row need hold one, if the rows are plainly something else."""
        wanted, found = words_of(failed_value), set(self.words) - {""}
        sound = {word for word in found if word in SURVIVED or _LIKE_PLANNED.fullmatch(word)}
        sound = (sound | planned) - wanted
        has_none = not found & wanted and not any(map(_LIKE_FAILED.fullmatch, found - sound))
        is_plain = bool(found & planned) or (bool(found) and found <= sound)
        return self.given("failed_value", failed_value, sound, may_lack=has_none and is_plain)

    def tally(self, rows: Array) -> dict[str, int]:
        """How many of these rows hold each value, commonest first."""
        totals, shown = dict[str, int](), dict[str, str]()
        counts = np.bincount(self.codes[rows], minlength=len(self.values))
        for value, word, count in zip(self.values, self.words, counts.tolist(), strict=True):
            if count:
                text = shown.setdefault(word, listing([value]) if word else "a blank")
                totals[text] = totals.get(text, 0) + count
        return dict(sorted(totals.items(), key=lambda item: -item[1]))

    def near_misses(self, wanted: set[str], taken: set[str], *, planned: bool = False) -> list[Any]:
        """Values that no argument names, but which look like those wanted or like their kind."""
        kind = _LIKE_PLANNED if planned else _LIKE_FAILED

        def is_near(word: str, other: str) -> bool:
            # PM01 and PM02 are different codes, not two spellings.
            if re.findall(r"\d+", word) != re.findall(r"\d+", other) or f"un{word}" == other:
                return False
            return difflib.SequenceMatcher(None, squeezed(word), squeezed(other)).ratio() > 0.85

        is_false = {"f"} if "t" in self.words else set()
        return [
            value
            for value, word in zip(self.values[:500], self.words, strict=False)
            if word and word not in taken | is_false and not word.startswith(("no ", "non"))
            if kind.fullmatch(word)
            or any(is_near(word, one) for one in wanted if word != f"un{one}")
        ]


def tally_text(tally: dict[str, int], most: int = 12) -> str:
    shown = [f"{value} ({count:,})" for value, count in list(tally.items())[:most]]
    rest = list(tally.values())[most:]
    return ", ".join(shown) + (f" and {len(rest):,} other values ({sum(rest):,})" if rest else "")


def read_failed(table: Table, name: str, *, yes_means_failed: bool, failed_value: Any) -> Array:
    """Whether each row is a failure. Words such as 'suspended' mean what they say."""
    statuses = Statuses.of(table.cells(name))
    if failed_value is not None:
        return _by_value(table, statuses, failed_value)
    remedy = "Fill it in; or if a blank is a survivor, give the failures' mark in `failed_value=`"
    table.check(statuses.among({""}), name, "the status is missing", remedy)
    found = set(statuses.words[:-1])
    table.check(
        ~statuses.among(_YES | _NO | _FAILED | SURVIVED),
        name,
        f"a status of {listing(statuses.values[:-1])} is ambiguous",
        "Say which value marks a failure with `failed_value=`",
    )
    settle = "Say which value marks a failure with `failed_value=`."
    contrary = _NAMES_SURVIVAL if yes_means_failed else _NAMES_FAILURE
    if contrary.fullmatch(squeezed(statuses.name)) and found & (_YES | _NO):
        meaning = "failure" if yes_means_failed else "survivor"
        table.doubts.append(
            Doubt(
                "unclear_status",
                f"In column {statuses.name!r}, a 1 or a yes is read as a {meaning}, though its "
                f"name suggests the opposite. {settle}",
            )
        )
    elif found == {"f"} and yes_means_failed:
        table.doubts.append(
            Doubt(
                "unclear_status",
                f"Column {statuses.name!r} holds only F, which is read as 'failed' but could mean "
                f"'false'. {settle}",
            )
        )
    # Beside T, the letter F is "false"; otherwise it is "failed".
    no = _NO | {"f"} if "t" in found else _NO
    return statuses.among((_YES if yes_means_failed else no) | (_FAILED - no))


def _by_value(table: Table, statuses: Statuses, failed_value: Any) -> Array:
    wanted = statuses.failures(failed_value, set())
    is_failure = statuses.among(wanted)
    others = statuses.tally(~is_failure)
    if others:
        table.notes.append(f"Taken as survivors: {tally_text(others)}.")
    if slips := statuses.near_misses(wanted, wanted):
        table.doubts.append(
            Doubt(
                "unclear_status",
                f"In column {statuses.name!r}, {listing(slips)} is read as a survivor, but looks "
                "like a failure. If it is one, add it to `failed_value=`.",
            )
        )
    if "a blank" in others and len(others) > 1:
        table.doubts.append(
            Doubt(
                "unclear_status",
                f"Column {statuses.name!r}, {table.where(np.flatnonzero(statuses.among({''})))}: a "
                "blank is read as a survivor, though other survivors are marked. Fill it in.",
            )
        )
    return is_failure


def names_planned_work(column: pd.Series) -> bool:
    words = {plain_word(cell) for cell in column.head(1000).astype(str).unique()[:20]}
    return len(words) < 20 and any(map(_LIKE_PLANNED.fullmatch, words))


def looks_like_a_status(column: pd.Series) -> bool:
    if column.head(1000).astype(str).nunique() > 12:
        return False
    words, name = set(map(plain_word, column.astype(str).unique())), squeezed(column.name)
    is_named = any(one.fullmatch(name) for one in (_NAMES_FAILURE, _NAMES_SURVIVAL))
    if is_named or name.endswith("status") or name == "outcome":
        return len(words) > 1 and not words <= _FAILED
    if any(map(_LIKE_PLANNED.fullmatch, words)) and any(map(_LIKE_FAILED.fullmatch, words)):
        return True
    return bool(words & SURVIVED) and words <= SURVIVED | _FAILED | {""}
