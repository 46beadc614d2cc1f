"""How well the text of real work orders is read. See docs/studies.md.

The labels are those of MaintIE (Bikaun and others, 2024). The rules were designed on the rows at
even positions, so only those at odd positions are a fair test.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import begin_table, row

from bayesmaint.base.errors import DataError
from bayesmaint.records.text.part_words import checked_words
from bayesmaint.records.text.reading import read_texts


def items_found(text, items):
    """Of the labelled items, given as the parts: how many are found, and how many renewed."""
    try:
        reading = read_texts([text], checked_words({item: [] for item in items}))
    except DataError:  # two spellings of one item
        return items_found(text, items[:-1])
    return len(items), len(reading.part), reading.is_renewed.sum()


def scores(table):
    # The corpus masks numbers and names.
    texts = table["text"].str.replace("<num>", "2").str.replace(r"<\w+>", "", regex=True)
    labelled = np.array(["replace" in one.split("|") for one in table["actions"]])
    read = read_texts(list(texts), {}).replaced
    items = [[one for one in own.split("|") if one and one[0] != "<"] for own in table["items"]]
    found = np.array(
        [items_found(*one) if one[1] else (0, 0, 0) for one in zip(texts, items, strict=True)]
    )
    return (
        np.mean(read == labelled),
        labelled[read].mean(),
        read[labelled].mean(),
        found[:, 1].sum() / found[:, 0].sum(),
        np.mean(found[found[:, 0] > 0, 1] > 0),
        found[labelled, 2].sum() / found[labelled, 0].sum(),
    )


if __name__ == "__main__":
    if not (data := os.environ.get("BAYESMAINT_DATA")):
        print("BAYESMAINT_DATA does not name the public data sets, so this study is left out.")
        raise SystemExit
    table = pd.read_csv(Path(data, "fleets/work_texts.csv")).fillna("")
    of_items = "Items found", "Texts with an item found", "Replaced items renewed"
    begin_table("Was it replaced?", "Texts", "Agreement", "Precision", "Recall", *of_items)
    for name, half in {"designed on": table.iloc[::2], "held out": table.iloc[1::2]}.items():
        row(f"{len(half)} {name}", *(f"{one:.1%}" for one in scores(half)))
