"""A warranty chart whose columns are periods in service, such as MIS 1, MIS 2 and so on."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.records.lives.periods import ANY_YEAR
from bayesmaint.tables.date_forms import month_of
from bayesmaint.tables.names import fold

_AGE = re.compile(r"(\D*)(\d{1,3})(?:st|nd|rd|th|\.0)?(\D*)")
_SAYS_AGE = re.compile(r"[mwyd]is|mo[spb]|age|service|after|since|lag|alter")
_SPANS = {
    "month": r"mis|mos?|mop|mob|m|mths?|months?|monate?|mois|mes(es)?",
    "week": r"wis|w|wks?|weeks?|wochen?",
    "quarter": r"q|qtrs?|quarters?",
    "year": r"yis|y|yrs?|years?|jahre?",
    "day": r"dis|d|days?",
}
# How many of the shipments' periods make one of the columns'.
_STEPS = {
    ("month", "quarter"): 3,
    ("month", "year"): 12,
    ("quarter", "year"): 4,
    ("day", "week"): 7,
}


@dataclass(frozen=True)
class AgeColumns:
    names: list[Any]  # in order
    first: int  # 0 for a shipment's own period, or 1 for the next
    span: str | None  # of one column, if the headers say
    says_age: bool  # or else the numbers could be periods on the calendar

    @classmethod
    def among(cls, headers: list[Any]) -> Self | None:
        """The headers that differ only in a number, if that begins at 0 or 1."""
        found = {name: match for name in headers if (match := _AGE.fullmatch(fold(name)))}
        words = {
            name: re.findall(r"[^\W_]+|[+<>]", f"{match[1]} {match[3]}")
            for name, match in found.items()
        }
        forms = {name: tuple(word.rstrip("s") for word in own) for name, own in words.items()}
        if not forms:
            return None
        usual = Counter(forms.values()).most_common(1)[0][0]
        ages = {name: int(found[name][2]) for name in forms if forms[name] == usual}
        names = sorted(ages, key=ages.__getitem__)
        own = words[names[0]]
        if ages[names[0]] > 1 or any(map(month_of, own)):
            return None
        spans = (span for span, one in _SPANS.items() for word in own if re.fullmatch(one, word))
        says_age = any(map(_SAYS_AGE.fullmatch, own))
        return cls(names, ages[names[0]], next(spans, None), says_age)

    def check(self, others: list[Any]) -> None:
        ages = [int(re.findall(r"\d+", fold(name))[0]) for name in self.names]
        if (uneven := np.flatnonzero(np.diff(ages) != 1)).size:
            raise DataError(
                f"The columns {listing(self.names[uneven[0] :][:2])} are not one period of service "
                "apart. Give each age one column, with zeros if nothing came back."
            )
        for name in others:
            if re.search(r"\d\d|[#>] ?\d|\d ?\+", str(name)) and "total" not in fold(name):
                raise DataError(
                    f"Column {name!r} is repeated, or headed in another way than "
                    f"{self.names[0]!r}. Give each age one column, and head them alike."
                )

    def step(self, kind: str, starts: Array) -> int:
        """The length of a column, in the shipments' kind of period."""
        apart = int(np.gcd.reduce(starts - starts[0]))
        kind = "month" if kind == ANY_YEAR else kind
        kind = "year" if kind == "period" and starts.min() > 1900 else kind
        if kind in ("period", self.span):
            return 1
        if self.span is None:
            whole = [one for (own, _), one in _STEPS.items() if own == kind and one == apart]
            step = whole[0] if whole else None if kind == "day" else 1
        else:
            step = _STEPS.get((kind, self.span))
        if step is None or apart % step:
            raise DataError(
                f"The shipments are by {kind}, and columns such as {self.names[0]!r} do not count "
                f"{kind}s in service. Give both in one kind of period."
            )
        return step

    def ends(self, offsets: Array) -> Array:
        """Each cell's period, where each row was shipped so many periods after the first."""
        return offsets[:, None] + np.arange(len(self.names))


def is_staircase(cells: Array, ends: Array) -> bool:
    """Whether later shipments stop sooner, as they do by age and never by the calendar."""
    is_future = ends > ends[cells > 0].max(initial=0)
    return bool(is_future[:, -1].any() and (cells[ends[:, 0] > 0, 0] > 0).any())


def is_by_calendar(cells: Array, ends: Array) -> bool:
    """Whether each shipment's returns begin a column later, and all go on to the last."""
    is_early = np.arange(cells.shape[1]) < ends[:, :1] - 1 + (ends[:, :1] == 1)
    has_last = np.isfinite(cells[ends[:, 0].argmax(), 1:]).any() and (cells[:, -1] > 0).sum() > 1
    return bool(is_early.any() and not (cells[is_early] > 0).any() and has_last)


def without_future_zeros(cells: Array, ends: Array) -> Array:
    """With blanks for the corner of zeros that a full grid has for ages not yet reached."""
    is_future = ends > max(ends[cells > 0].max(initial=0), ends[:, 0].max())
    is_padded = is_future.sum() >= 3 and (cells[is_future] == 0).all()
    return np.where(is_future, np.nan, cells) if is_padded else cells


def on_calendar(cells: Array, ends: Array) -> Array:
    """With a column for each period, up to the last that has a figure."""
    moved = np.full((len(cells), ends.max() + 1), np.nan)
    np.put_along_axis(moved, ends, cells, axis=1)
    return moved[:, : ends[np.isfinite(cells)].max() + 1]
