"""A text into words of one spelling, each with its role."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, groupby
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from bayesmaint.records.text import vocabulary as v

_PIECE = re.compile(
    r"""
    \b[a-z](?:\ ?[/&+]\ ?[a-z](?:/[a-z])?\b|/[a-z]+)  # l/h, r & r, g/box
    | (?:\bre-)?[^\W\d_]+(?:'[ts]\b)?\.?
    | \d+(?:\.\d+)?[a-z]*
    | (?<!\w)-|-(?!\w)|[,;:.()\[\]!?~>/&+@\n]
    """,
    re.VERBOSE,
)
# In "RF - repair fan" the letters are a crew's or a trade's, and no corner of the machine.
_TAG = re.compile(r"[lr][fr] ?-")
_ACCENT = re.compile("[\u0300-\u036f]")
_EASILY_SWAPPED = ("qwertyuiop", "asdfghjkl", "zxcvbnm", "sz", "sc")


class Word(NamedTuple):
    text: str
    role: str
    is_plural: bool = False


def pieces(text: str) -> list[str]:
    """Words, numbers and marks as they were typed, but for case and accents."""
    text = text.casefold().replace("`", "'")
    if not text.isascii():
        text = _ACCENT.sub("", unicodedata.normalize("NFKD", text))
        text = text.replace("’", "'").replace("–", " - ").replace("—", " - ")
    return _PIECE.findall(text, 2 if _TAG.match(text) else 0)


def singular(word: str) -> str:
    if len(word) < 4 or word[-1] != "s" or word in v.KNOWN:
        return word
    if word.endswith(("ss", "us", "is", "lens", "bellows")):
        return word
    if word.endswith("ies") and len(word) > 4:
        return word[:-3] + "y"
    return word[:-2] if word.endswith(("sses", "xes", "ches", "shes", "lenses")) else word[:-1]


def is_slip(typed: str, meant: str) -> bool:
    """Whether one slip of the fingers explains it. Short words have too many real neighbours."""
    if min(len(typed), len(meant)) < 4 or typed[0] != meant[0] or OSA.distance(typed, meant) != 1:
        return False
    if len(typed) != len(meant):
        if [one for one, _ in groupby(typed)] == [one for one, _ in groupby(meant)]:
            return True
        # A last letter often makes another word, as in "drive" and "driver".
        at_end = typed.startswith(meant) or meant.startswith(typed)
        return len(meant) >= 5 and not at_end or len(meant) >= 6 and meant.startswith(typed)
    changed = [one + other for one, other in zip(typed, meant, strict=True) if one != other]
    if len(changed) == 2:
        return True
    pair = changed[0]
    is_near = any(pair in keys or pair[::-1] in keys for keys in _EASILY_SWAPPED)
    return len(meant) >= 6 and (is_near or set(pair) <= set("aeiouy"))


class Speller(dict[str, tuple[Word, ...]]):
    """The words for each piece of text, worked out once.

    Given `nouns`, it mends slips and parts run-together words, towards those and the vocabulary.
    """

    def __init__(self, nouns: Iterable[str] | None = None) -> None:
        self._mends, self._nouns = nouns is not None, set(nouns or ())
        self._known = v.KNOWN | self._nouns
        self._by_initial = defaultdict(list)
        # Of two words that are as near, a part's wins.
        for word in [*sorted(self._nouns), *sorted(v.KNOWN - self._nouns)]:
            if v.ROLES.get(word) not in (v.FILLER, v.PLACE, v.VOID, v.INTENT):
                self._by_initial[word[0]].append(word)

    def words(self, text: str) -> list[Word]:
        return list(chain.from_iterable(map(self.__getitem__, pieces(text))))

    def __missing__(self, piece: str) -> tuple[Word, ...]:
        self[piece] = words = (Word(piece, v.CODE),) if piece[0].isdigit() else self._read(piece)
        return words

    def _read(self, piece: str) -> tuple[Word, ...]:
        if len(piece) > 1 and piece[-1] == ".":
            is_short = piece[:-1] in v.ABBREVIATIONS or piece == "no." or len(piece) == 2
            return self[piece[:-1]] + (() if is_short else self["."])
        if len(piece) > 1:
            piece = re.sub("'s$|[ '-]", "", piece)
        stem = piece[:-1] if piece[-1] == "s" and len(piece) > 3 else piece
        if full := v.ABBREVIATIONS.get(piece) or v.ABBREVIATIONS.get(stem):
            is_plural = piece not in v.ABBREVIATIONS or piece == "teeth"
            return tuple(Word(one, self._role(one), is_plural) for one in full.split())
        if len(piece) > 1 and len(halves := re.split("[/&+]", piece, maxsplit=1)) == 2:
            return self[halves[0]] + self["and"] + self[halves[1]]
        word = singular(piece)
        is_plural = word != piece
        if self._mends and word not in self._known and len(word) > 3:
            if meant := self._meant(word) or is_plural and self._meant(piece):
                word = meant
            elif parted := self._parted(piece):
                return parted
        return (Word(word, self._role(word), is_plural),)

    def _meant(self, word: str) -> str | None:
        choices = self._by_initial.get(word[0], [])
        near = process.extract(word, choices, scorer=OSA.distance, score_cutoff=1, limit=None)
        return next((one for one, _, _ in near if is_slip(word, one)), None)

    def _parted(self, piece: str) -> tuple[Word, ...]:
        for cut in range(2, min(len(piece) - 2, 16)):
            first, second = piece[:cut], piece[cut:]
            if self._is_half(first) and self._is_half(singular(second)):
                return self[first] + self[second]
        return ()

    def _is_half(self, word: str) -> bool:
        if word in v.ABBREVIATIONS:
            return len(word) > 2 or word in ("lh", "rh")
        roles = (v.NOUN, v.REPLACE, v.WORK, v.SIDE)
        return len(word) > 2 and word in self._known and self._role(word) in roles

    def _role(self, word: str) -> str:
        if role := v.ROLES.get(word):
            return role
        if len(word) == 1 and word.isascii():
            return v.CODE
        if word in self._nouns:
            return v.NOUN
        if len(word) <= 3:
            return v.SHORT
        if len(word) > 4 and word.endswith("ly"):
            return v.FILLER
        if len(word) > 4 and word.endswith(("ed", "ing")):
            return v.SYMPTOM if word[-1] == "d" else v.SYMPTOM_OR_NOUN
        return v.NOUN


def key_of(words: Iterable[Word]) -> str:
    """What the spellings of one phrase share, with spaces or without."""
    return "".join(
        f"<{one.text}>" if one.text[0].isdigit() else one.text
        for one in words
        if one.role not in (v.STOP, v.COMMA)
    )
