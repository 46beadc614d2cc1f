"""A first list of parts, from what the orders say was replaced."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, warn
from bayesmaint.records.money import read_amounts
from bayesmaint.records.text import vocabulary as v
from bayesmaint.records.text.grammar import Parser
from bayesmaint.records.text.names import usual_spellings
from bayesmaint.records.text.reading import read_texts
from bayesmaint.records.text.spelling import Speller, key_of, pieces
from bayesmaint.tables.skipping import read_rows
from bayesmaint.tables.table import ReadOptions, Table, TableLike

type Phrase = tuple[str, ...]

_NO_PARTS = {*v.FLUIDS, *v.WHOLES, "part", "item", "component", "system", "equipment"}
_NO_PARTS |= {"hydraulic", "electrical", "mechanical", "pneumatic"}
_MOST_SPELLINGS, _TEXTS_FOR_SPELLINGS = 8, 500


def suggest_parts(
    table: TableLike,
    text: Any,
    *,
    cost: Any = None,
    top: int = 30,
    **read_options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Propose the parts that work orders name in their free text, for you to correct.

    Only things that some order replaced are proposed. Drop the rows that you do not plan for, put
    two names of one part in one row's `words`, and give the table, or a file of it, to
    `MaintenanceLog` as `part_words`. It reads English, and needs no network.

    Parameters
    ----------
    table
        The work orders: a path or a DataFrame.
    text
        The column that describes the work.
    cost
        The column of each order's cost. A blank counts as nothing.
    top
        The most parts to propose.
    **read_options
        The arguments of `read_table`, and `skip_bad_rows`.

    Returns
    -------
    DataFrame
        A row for each `part`, dearest first, or commonest first without `cost`. `words` has the
        spellings found, between commas. `orders` and `cost` count every order about the part,
        whether or not it replaced it, and an order about two parts counts under both. `example` is
        the text of one that replaced it.

    Examples
    --------
    >>> import pandas as pd
    >>> work = ["Replace mech seal", "Seal leaking", "C/O L/H brg", "Tighten guard on pump"]
    >>> orders = pd.DataFrame({"work": work, "cost": [900, 150, 2000, 40]})
    >>> suggest_parts(orders, "work", cost="cost")[["part", "orders", "cost"]]
          part  orders    cost
    0  bearing       1  2000.0
    1     seal       2  1050.0
    """
    check_whole("top", top, 1)
    texts, orders, costs = _distinct_texts(Table(table, **read_options), text, cost)
    weights = orders if cost is None else costs
    words = _proposed(texts, orders, weights, top)
    reading = read_texts(texts, words)
    speller = Parser(phrase for own in words.values() for phrase in own).speller
    rows = []
    for position, (name, phrases) in enumerate(words.items()):
        own = reading.part == position
        named, renewed = reading.text[own], reading.text[own & reading.is_renewed]
        if len(renewed):
            commonest = named[np.argsort(-orders[named], kind="stable")[:_TEXTS_FOR_SPELLINGS]]
            spellings = _spellings([texts[one] for one in commonest], phrases, speller)
            total = np.nan if cost is None else costs[named].sum()
            example = texts[min(renewed, key=lambda one: (-orders[one], len(texts[one])))]
            rows.append((name, ", ".join(spellings), orders[named].sum(), total, example))
    if not rows:
        raise DataError(
            "No order's text says that a part was replaced, in words such as 'replace', 'change "
            "out' or 'fit'. Check `text=`, or list the parts yourself in `part_words=`."
        )
    found = pd.DataFrame(rows, columns=["part", "words", "orders", "cost", "example"])
    return found.sort_values(["cost", "orders"], ascending=False, ignore_index=True)


def _distinct_texts(table: Table, text: Any, cost: Any) -> tuple[list[str], Array, Array]:
    """With the number and the cost of each one's orders."""
    table, names = table.with_arguments(text=text, cost=cost)
    costs = np.zeros(len(table))
    if cost is not None:
        table, costs = read_rows(table, lambda rows: (rows, read_amounts(rows, names["cost"])))
    for doubt in table.doubts:
        warn(doubt)
    codes, texts = pd.factorize(table.cells(names["text"]))
    has_text = codes >= 0
    orders = np.bincount(codes[has_text], minlength=len(texts))
    totals = np.bincount(codes[has_text], np.nan_to_num(costs[has_text]), len(texts))
    return [str(one) for one in texts], orders, totals


def _proposed(texts: list[str], orders: Array, weights: Array, top: int) -> dict[str, list[str]]:
    parser = Parser()
    mentions = [
        (position, [one.text for one in thing.nouns], thing.is_renewed)
        for position, text in enumerate(texts)
        for thing in parser.parse(text).things
    ]
    counts = Counter(word for _, nouns, _ in mentions for word in nouns)
    meant = usual_spellings(counts)
    named: Counter[Phrase] = Counter()
    weight: Counter[Phrase] = Counter()
    renewed: Counter[Phrase] = Counter()
    for position, nouns, is_renewed in mentions:
        phrase = _ending([meant.get(one, one) for one in nouns], counts)
        named[phrase] += orders[position]
        weight[phrase] += weights[position]
        renewed[phrase] += orders[position] * is_renewed
    by_noun: dict[str, list[Phrase]] = defaultdict(list)
    for phrase, _ in named.most_common():
        if phrase[-1] not in _NO_PARTS and len(phrase[-1]) > 2 and phrase[-1].isalpha():
            by_noun[phrase[-1]].append(phrase)
    parts = [
        part
        for phrases in by_noun.values()
        for part in _parts_among(phrases, named)
        if sum(renewed[one] - _least_share(part[0]) * named[one] for one in part) > 0
    ]
    parts.sort(key=lambda part: -sum(weight[one] for one in part))
    speller = Speller()
    taken: set[str] = set()
    words: dict[str, list[str]] = {}
    for part in parts:
        usual = [part[0], *(one for one in part[1:2] if named[one] >= 0.1 * named[part[0]])]
        spelled = [" ".join(one) for one in usual]
        keys = {key_of(speller.words(one)) for one in spelled}
        if len(words) < top and not keys & taken:
            words[spelled[0]], taken = spelled, taken | keys
    return words


def _least_share(name: Phrase) -> float:
    """Of its orders that must have replaced it. Three letters are as often a tag as a part."""
    return 0.25 if len(name[-1]) == 3 and name[-1] not in v.KNOWN else 0


def _ending(nouns: list[str], counts: Counter[str]) -> Phrase:
    """The last two nouns, which is how most parts are named."""
    while len(nouns) > 1 and nouns[-1] in v.WHOLES:
        nouns = nouns[:-1]
    if len(nouns) > 1 and counts[joined := nouns[-2] + nouns[-1]] > 1:
        nouns = [*nouns[:-2], joined]
    return tuple(nouns[-2:])


def _parts_among(phrases: list[Phrase], named: Counter[Phrase]) -> list[list[Phrase]]:
    """Phrases that end in one noun, commonest first, as parts. Each has its name first.

    "Seal" and "mech seal" are one part, but "boom cylinder" and "bucket cylinder" are two. A bare
    "cylinder" would gather every kind that is not listed, so it stands only where it is usual.
    """
    bare, kinds = phrases[0][-1:], [one for one in phrases if len(one) > 1]
    total = sum(named[one] for one in phrases)
    if named[bare] >= 0.2 * total and sum(named[one] for one in kinds[1:]) <= 0.15 * total:
        return [[bare, *kinds]]
    if named[bare] < 0.4 * total:
        return [[one] for one in kinds]
    common = [one for one in kinds if named[one] >= 0.1 * total]
    return [[bare], *([one] for one in common)]


def _spellings(texts: Sequence[str], phrases: list[str], speller: Speller) -> list[str]:
    """The phrases as they were typed, commonest first."""
    keys = {key_of(speller.words(one)) for one in phrases}
    found: Counter[str] = Counter()
    for text in texts:
        typed = [one.rstrip(".") or one for one in pieces(text)]
        own = [key_of(speller[one]) or " " for one in typed]
        for start in range(len(typed)):
            for stop in range(start + 1, min(start + 4, len(typed)) + 1):
                if "".join(own[start:stop]) in keys:
                    found[" ".join(typed[start:stop])] += 1
    return [one for one, _ in found.most_common(_MOST_SPELLINGS)] or phrases
