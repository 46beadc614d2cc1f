"""What each order's text says of the parts that the user has named."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.text.grammar import Parser
from bayesmaint.records.text.part_words import PartWords, part_by_key
from bayesmaint.records.text.spelling import Word
from bayesmaint.records.text.vocabulary import FRONT, LEFT, REAR, RIGHT, SMALL_THINGS, WHOLES

__all__ = ["FRONT", "LEFT", "REAR", "RIGHT", "TextReading", "read_texts"]


class TextReading(NamedTuple):
    # For each text:
    replaced: Array  # something, listed or not, was or is to be replaced
    has_action: Array  # it names work of any kind, and not only a symptom
    # For each pair of a text and a part that it is about, in the order of the texts:
    text: Array
    part: Array
    side: Array
    is_renewed: Array


def read_texts(texts: Sequence[str], words: PartWords) -> TextReading:
    """Read distinct texts. One that only places its work on a part is not about that part.

    To replace, change, renew, swap, fit or install a part renews it. To refit, reseal, overhaul or
    rebuild it is other work, as is a replacement that is denied, quoted for or only "if required".
    """
    parts = part_by_key(words)
    parser = Parser(phrase for name, own in words.items() for phrase in (name, *own))
    replaced, has_action, pairs = [], [], []
    for position, text in enumerate(texts):
        sentence = parser.parse(text)
        replaced.append(sentence.replaced)
        has_action.append(sentence.has_action)
        found: dict[int, tuple[bool, int]] = {}
        for thing in sentence.things:
            if (part := _part_named(thing.nouns, parts)) is not None:
                # Of a part that is named twice, the sides that were renewed are those that count.
                is_renewed, side = found.get(part, (False, 0))
                if thing.is_renewed == is_renewed:
                    found[part] = is_renewed, side | thing.side
                elif thing.is_renewed:
                    found[part] = True, thing.side or side
        for part, (is_renewed, side) in found.items():
            pairs.append((position, part, side, is_renewed))
    of_text, of_part, sides, renewed = np.array(pairs, np.int64).reshape(-1, 4).T
    flags = np.array(replaced, bool), np.array(has_action, bool)
    return TextReading(*flags, of_text, of_part, sides, renewed.astype(bool))


def _part_named(nouns: list[Word], parts: dict[str, int]) -> int | None:
    """The part with the longest phrase that these nouns end in."""
    # Stores and some planners put the noun first: "cylinder boom".
    part = parts.get(nouns[-1].text)
    if part is not None and len(nouns) > 1:
        part = parts.get(nouns[-1].text + nouns[-2].text, part)
    key = nouns[-1].text
    for noun in nouns[-2::-1]:
        key = noun.text + key
        part = parts.get(key, part)
    if part is None and len(nouns) > 1 and nouns[-1].text in WHOLES:
        # A seal kit is a seal, but a pump kit only mends a pump.
        is_for_repair = nouns[-1].text == "kit" and nouns[-2].text not in SMALL_THINGS
        return None if is_for_repair else _part_named(nouns[:-1], parts)
    return part
