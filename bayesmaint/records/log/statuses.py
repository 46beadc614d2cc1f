"""Which of a planning system's statuses mean that the work was done."""

import re
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from bayesmaint.tables.names import fold, squeezed
from bayesmaint.tables.selection import plain_word

_HEADER = re.compile(
    r".*(status|state|estado|situação|situación|stav|statut|stato|zustand|étape|phase|stage)(code|text)?|stat"
)
_FLAG_HEADER = re.compile(
    r"(is)?(cancell?ed|deleted?|deletion|void(ed)?|storniert)(flag|indicator)?"
)
_DONE_HEADER = re.compile(r"(is|work|job)?(done|completed?|finished|closed|executed|erledigt)\??")
# Such a status says nothing of whether the work was done.
_OF_SOMETHING_ELSE = re.compile(
    r".*(invoic|approv|pay|bill|material|permit|asset|equip|purchas|sync|warrant).*"
)
YES = ("1", "true", "yes", "y", "x", "ja", "oui", "✓")
NO = ("", "0", "false", "no", "n", "nein", "non")
# SAP writes several codes in one cell. The first list outranks the second, and that the third.
_DROPPED_CODES = ("dlfl", "dlt", "ncmp", "lövm", "lovm", "nidu")
_DONE_CODES = ("teco", "clsd", "cnf", "noco", "tabg", "abgs", "rück", "mmab")
_OPEN_CODES = ("crtd", "rel", "osno", "nopr", "erof", "frei", "mofn", "miar")
_DONE = re.compile(
    r"(work |job |technically )?(clos(e|ed)|comp|complete[d]?|done|finished|resolved|executed|ended"
    r"|histedit|invoiced|verified|signed off|erledigt|abgeschlossen|fertig|(en)?cerrad[oa]|terminé"
    r"|clôturé|completad[oa]|terminad[oa]|concluíd[oa]|chiuso|gereed)"
)
_NOT_DONE = re.compile(
    r".*\b(can|cancell?ed|cancel|rejected|void(ed)?|deleted|duplicate|skipped|missed|deferred"
    r"|declined|withdrawn|storniert|annulée?|cancelad[oa]|anulad[oa]|not (done|started|required"
    r"|completed?|executed))\b.*"
    r"|open|new|draft|created|requested|released|approved|assigned|planned|scheduled|overdue|due"
    r"|pending.*|(a)?waiting.*|(on )?hold|in.?progress|in process|started|backlog|to.?do|incomplete"
    r"|wappr|appr|wsch|wmatl|wpcond|inprg|offen|geplant|abiert[oa]|pendiente|ouvert|en cours"
)


@dataclass(frozen=True)
class OrderStatuses:
    """A column's values, each with its number of orders."""

    done: dict[Any, int]
    not_done: dict[Any, int]
    unknown: dict[Any, int]

    @classmethod
    def of(cls, column: pd.Series, rows: Any = slice(None)) -> Self | None:
        """Of some rows. None unless its name or its first values show that it holds statuses."""
        name = squeezed(column.name)
        is_flag = bool(_FLAG_HEADER.fullmatch(name))
        if _OF_SOMETHING_ELSE.fullmatch(name):
            return None
        is_tick = bool(_DONE_HEADER.fullmatch(name))
        is_tick = is_tick and {*map(plain_word, column.head(2000).unique())} <= {*YES, *NO}
        if not is_flag and not is_tick and not _HEADER.fullmatch(name):
            some = column.head(2000).dropna().unique() if column.dtype.kind == "O" else []
            meanings = [_meaning(one) for one in some[:30]]
            if len(some) > 30 or True not in meanings or meanings.count(None) > len(some) / 2:
                return None
        found = cls({}, {}, {})
        for value, size in column[rows].value_counts(dropna=False).items():
            if not size:
                continue
            is_done = (
                (plain_word(value) in NO) != is_tick if is_flag or is_tick else _meaning(value)
            )
            kind = found.unknown if is_done is None else found.done if is_done else found.not_done
            kind[None if pd.isna(value) else value] = size
        # An address has a state too.
        is_place = name.endswith(("state", "estado", "phase", "stage")) and not (
            found.done or found.not_done
        )
        return None if is_place else found

    @property
    def is_unclear(self) -> bool:
        """Whether some values are not known, and are not all the orders' one status."""
        return bool(self.unknown) and len(self.done) + len(self.not_done) + len(self.unknown) > 1

    def to_leave_out(self) -> list[Any]:
        """Values for `without=`: a code that stands among others is matched inside its cell."""
        kept = " ".join(map(plain_word, [*self.done, *self.unknown]))
        found = []
        for value in self.not_done:
            words = plain_word(value).split()
            codes = [
                one for one in (*_DROPPED_CODES, *_OPEN_CODES) if one in words and one not in kept
            ]
            found.append(f"*{codes[0].upper()}*" if codes and len(words) > 1 else value)
        return list(dict.fromkeys(found))


def _meaning(value: Any) -> bool | None:
    text = re.sub(r"[_\s]+", " ", fold(value))
    for codes, is_done in ((_DROPPED_CODES, False), (_DONE_CODES, True), (_OPEN_CODES, False)):
        if set(codes) & set(text.split()):
            return is_done
    text = re.sub(r"^\d+\W*", "", text)
    if _NOT_DONE.fullmatch(text):
        return False
    return True if _DONE.fullmatch(re.split(r" ?[-–(,:]", text)[0]) else None
