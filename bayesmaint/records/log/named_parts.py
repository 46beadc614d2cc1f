"""Each order's part, from the words that name it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, listing
from bayesmaint.records.log.events import FAILURE, NO_PART, NOT_REPLACED, PLANNED
from bayesmaint.records.log.sides import PAIRS, Sides
from bayesmaint.records.log.statuses import NO, YES
from bayesmaint.records.text.names import alike_names, is_free_text, joined_names
from bayesmaint.records.text.part_words import PartWords
from bayesmaint.records.text.reading import TextReading, read_texts
from bayesmaint.tables.selection import plain_word
from bayesmaint.tables.table import Table

# Orders that tell only of a symptom are a doubt from this share of a part's renewals.
_MANY_SYMPTOMS, _FEWEST_SYMPTOMS = 0.33, 5
_CHEAP = 0.25


class NamedParts(NamedTuple):
    """An order that names several parts, or both sides, has a row for each."""

    table: Table
    column: Any  # of the parts
    order: Array  # each row's, in the table as it was
    kinds: Array
    sides: Sides | None
    replaced: Array | None  # whether the text says that anything was


def named_parts(
    table: Table, part: Any, text: Any, words: PartWords, kinds: Array, costs: Array | None
) -> NamedParts:
    """A cell in the column of parts outranks the text, and so does one in a column `replaced`."""
    names, found, replaced = list(words), [], None
    if part is not None:
        found.append(_from_names(table, part, words, names))
    if text is not None:
        codes, texts = _distinct(table.cells(text))
        reading = read_texts(texts, words)
        said, stated = _by_order(reading, codes), _stated(table)
        replaced = np.where(np.isnan(stated), reading.replaced[codes], stated > 0)
        if found:
            found[0]["is_renewed"] = replaced[found[0]["order"]]
            sides = said.drop_duplicates("order").set_index("order")["side"]
            found[0]["side"] |= found[0]["order"].map(sides).fillna(0).astype(int)
            said = said[~said["order"].isin(found[0]["order"])]
        own = stated[said["order"]]
        found.append(said.assign(is_renewed=np.where(np.isnan(own), said["is_renewed"], own > 0)))
    rows = _with_every_order(pd.concat(found), len(table))
    order, codes_of_parts = rows["order"].to_numpy(), rows["part"].to_numpy()
    is_work = kinds[order] <= PLANNED
    outcome = np.select(
        [codes_of_parts < 0, ~rows["is_renewed"]], [NO_PART, NOT_REPLACED], kinds[order]
    )
    own_kinds = np.where(is_work, outcome, kinds[order])
    if not (own_kinds <= PLANNED).any():
        raise DataError(
            f"No failure or planned order{' replaces' if text else ' names'} any of "
            f"{listing(words)}. Check `part_words=`; suggest_parts proposes some from the text."
        )
    column, table = "part" if part is None else table.find(part), table.take(order)
    if table.has(column):
        given = table.find(column)
        table.frame = table.frame.rename(columns={given: f"given {given}"})
        table.typing.pop(given, None)
    table.frame[column] = pd.Categorical.from_codes(codes_of_parts, pd.Index(names))
    sides, doubts = Sides.of(table.frame[column], rows["side"].to_numpy(), own_kinds <= PLANNED)
    table.doubts += doubts + _on_unseen(words, table.frame[column][own_kinds <= PLANNED])
    if text is not None:
        is_symptom = (kinds == FAILURE) & ~reading.has_action[codes] & np.isnan(stated)
        is_symptom = is_symptom[order] & (own_kinds == NOT_REPLACED)
        table.doubts += _on_symptoms(
            table.frame[column],
            is_symptom,
            own_kinds <= PLANNED,
            None if costs is None else costs[order],
        )
    return NamedParts(
        table, column, order, own_kinds, sides, None if replaced is None else replaced[order]
    )


def _distinct(column: pd.Series) -> tuple[Array, list[str]]:
    """The last text is the blank."""
    codes, found = pd.factorize(column)
    return codes % (len(found) + 1), [*map(str, found), ""]


def _by_order(reading: TextReading, codes: Array) -> pd.DataFrame:
    each = {name: getattr(reading, name) for name in ("text", "part", "side", "is_renewed")}
    pairs = pd.DataFrame(each).astype({"part": int, "side": int})
    return (
        pd.DataFrame({"order": np.arange(len(codes)), "text": codes})
        .merge(pairs)
        .drop(columns="text")
    )


def _from_names(table: Table, part: Any, words: PartWords, names: list[str]) -> pd.DataFrame:
    """A name that no word matches is a part of its own, and is added to `names`."""
    codes, labels = table.coded_labels(part)
    texts = [*map(str, labels), ""]
    reading = read_texts(texts, words)
    found = _by_order(reading, codes % len(texts))
    if not is_free_text(texts[:-1], np.bincount(codes[codes >= 0], minlength=len(labels))):
        others = np.setdiff1d(np.arange(len(labels)), reading.text)
        order = np.flatnonzero(np.isin(codes, others))
        own = {
            "order": order,
            "part": len(names) + np.searchsorted(others, codes[order]),
            "side": 0,
        }
        found = pd.concat([found, pd.DataFrame(own)], ignore_index=True)
        names += [texts[one] for one in others]
    return found.assign(is_renewed=True)


def _stated(table: Table) -> Array:
    """1 or 0 where a column `replaced` says so, and otherwise NaN."""
    if not table.has("replaced"):
        return np.full(len(table), np.nan)
    codes, texts = _distinct(table.cells("replaced"))
    words = np.array([plain_word(one) for one in texts])
    table.check(~np.isin(words, (*YES, *NO))[codes], "replaced", "not yes or no", "Correct it")
    return np.where(words == "", np.nan, np.isin(words, YES))[codes]


def _with_every_order(found: pd.DataFrame, orders: int) -> pd.DataFrame:
    """In order, with a row for each side, and one for an order that names no part."""
    for first, second in PAIRS:
        has_both = found["side"] & (first | second) == first | second
        other = found[has_both].assign(side=found["side"][has_both] & ~first)
        found = pd.concat([found.assign(side=found["side"] & ~(has_both * second)), other])
        found = found.reset_index(drop=True)
    lacking = np.flatnonzero(np.bincount(found["order"], minlength=orders) == 0)
    blanks = pd.DataFrame({"order": lacking, "part": -1, "side": 0, "is_renewed": False})
    return (
        pd.concat([found, blanks]).astype({"is_renewed": bool}).sort_values("order", kind="stable")
    )


def _on_unseen(words: PartWords, renewed: pd.Series) -> list[Doubt]:
    if not (
        unseen := [one for one, size in renewed.value_counts().items() if not size and one in words]
    ):
        return []
    text = (
        f"No order renews {listing(unseen)}, of `part_words=`, so it has no lives. Check its words."
    )
    return [Doubt("part_not_found", text, serious=False)]


def _on_symptoms(
    part: pd.Series, is_symptom: Array, is_work: Array, costs: Array | None
) -> list[Doubt]:
    if costs is not None:
        # An order that cost a small part of a renewal was none.
        usual = pd.Series(np.where(is_work & (costs > 0), costs, np.nan)).groupby(
            part.cat.codes.to_numpy()
        )
        is_symptom = is_symptom & ~(
            (costs > 0) & (costs < _CHEAP * usual.transform("median").to_numpy())
        )
    symptoms, renewals = part[is_symptom].value_counts(), part[is_work].value_counts()
    return [
        Doubt(
            "symptoms_only",
            f"{counted(size, 'order')} tell of a fault, but not of what was done, and only the "
            f"{renewals[name]:,} that say so count as replacements. If those others were too, "
            "lives are shorter than they seem: mark them in a column 'replaced', or give the "
            "text's column in `part=` to count every one.",
        ).of_group(str(part.name), name)
        for name, size in symptoms.items()
        if size >= max(_FEWEST_SYMPTOMS, _MANY_SYMPTOMS * renewals[name]) and renewals[name]
    ]


def doubts_of_names(column: Any, parts: pd.Index, orders: Array, listed: list[str]) -> list[Doubt]:
    """`listed` are the parts that the user has named, in words or in a register."""
    names = [str(one) for one in parts]
    if parts.dtype.kind in "iuf" or set(names) <= set(listed):
        return []
    if is_free_text(names, orders):
        text = (
            f"Column {column!r} looks like free text, such as {listing(names[:2])}, yet each of "
            f"its {len(names):,} values is read as a part of every unit. Give it in `text=`, with "
            "`part_words=`; suggest_parts proposes those."
        )
        return [Doubt("text_as_parts", text)]
    found = []
    effect = "is read as a part of its own on every unit, which invents survivors and splits lives"
    if groups := [one for one in alike_names(names) if not set(one) <= set(listed)]:
        text = (
            f"In column {column!r}, these look like spellings of one part: "
            f"{'; '.join(listing(one, 4) for one in groups[:5])}. Each {effect}. Join them with "
            "`part_words=`, or list each there if they differ."
        )
        found.append(Doubt("alike_parts", text))
    if joined := [one for one in joined_names(names) if one not in listed]:
        text = (
            f"In column {column!r}, {listing(joined, 4)} names several parts, but {effect}. List "
            "the parts in `part_words=`, and such an order renews each."
        )
        found.append(Doubt("alike_parts", text))
    return found
