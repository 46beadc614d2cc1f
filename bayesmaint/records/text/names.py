"""Signs that a column of parts holds something other than one name for each part."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from bayesmaint.base.arrays import Array
from bayesmaint.records.text import vocabulary as v
from bayesmaint.records.text.grammar import Parser
from bayesmaint.records.text.spelling import Speller, Word, is_slip, key_of

_ADDS_NOTHING = {*v.WHOLES, "mechanical", "new", "spare"}
_SAMPLE = 1000


def alike_names(names: Sequence[str]) -> list[list[str]]:
    """Groups of names that look like spellings of one."""
    speller = Speller()
    spelled = [_essential(speller.words(name)) for name in names]
    meant = usual_spellings(Counter(one.text for words in spelled for one in words))
    groups = defaultdict(list)
    for name, words in zip(names, spelled, strict=True):
        # One letter tells two stock codes apart.
        is_code = " " not in name and any(map(str.isdigit, name))
        if not is_code:
            words = [one._replace(text=meant.get(one.text, one.text)) for one in words]
        sides = frozenset(one.text for one in words if one.role == v.SIDE)
        groups[key_of(one for one in words if one.role != v.SIDE) or name, sides].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _essential(words: list[Word]) -> list[Word]:
    has_side = any(one.role == v.SIDE for one in words)
    idle = _ADDS_NOTHING | {"hand", "side"} if has_side else _ADDS_NOTHING
    kept = [one for one in words if one.text not in idle]
    return kept if any(one.role not in (v.CODE, v.SIDE) for one in kept) else words


def usual_spellings(counts: Counter[str]) -> dict[str, str]:
    """For each word that looks like a slip, the known or commoner word that was meant."""
    usual: dict[str, list[str]] = defaultdict(list)
    meant = {}
    words = (one for one in counts if one.isalpha() and len(one) > 3)
    for word in sorted(words, key=lambda one: (one not in v.KNOWN, -counts[one], -len(one), one)):
        choices = [] if word in v.KNOWN else usual[word[0]]
        near = process.extract(word, choices, scorer=OSA.distance, score_cutoff=1, limit=None)
        if found := next((one for one, _, _ in near if is_slip(word, one)), None):
            meant[word] = found
        else:
            usual[word[0]].append(word)
    return meant


def joined_names(names: Sequence[str]) -> list[str]:
    """Those that list two or more of the others. A "pump seal" is one part, and no list."""
    speller = Speller()
    listed = [set(_items(speller.words(name))) for name in names]
    single = {key for items in listed if len(items) == 1 for key in items}
    return [name for name, items in zip(names, listed, strict=True) if len(items & single) > 1]


def _items(words: list[Word]) -> Iterable[str]:
    for is_joint, run in groupby(
        words, lambda one: one.role in (v.AND, v.COMMA) or one.text == ";"
    ):
        if not is_joint:
            yield key_of(_essential(list(run)))


def is_free_text(names: Sequence[str], counts: Array) -> bool:
    """Whether these distinct values describe work, where they should name parts."""
    if len(names) < 2:
        return False
    chosen = np.unique(np.linspace(0, len(names) - 1, _SAMPLE).astype(int))
    parser, counts = Parser(), np.asarray(counts)
    spelled = [parser.words(names[one]) for one in chosen]
    describes = np.array([any(map(_describes, words)) for words in spelled])
    # By orders and by names, so that one "inspection" among the parts does not decide it.
    if (
        describes.sum() > 1
        and min(describes.mean(), np.average(describes, None, counts[chosen])) > 0.4
    ):
        return True
    # In another language, all that shows is a great many long values that seldom recur.
    lengths = [sum(one.text.isalpha() for one in words) for words in spelled]
    return bool(len(names) > 1000 and np.mean(counts == 1) > 0.8 and np.median(lengths) >= 4)


def _describes(word: Word) -> bool:
    return word.text in v.ROLES and word.role in (v.REPLACE, v.WORK, v.SYMPTOM)
