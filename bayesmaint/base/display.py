"""Results that show a few sentences above a table, in a terminal and in a notebook."""

import html
import textwrap
from collections.abc import Iterable

import pandas as pd

from bayesmaint.base.doubts import Doubt, as_warnings, serious_first


def as_text(sentences: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(one, 98, subsequent_indent="  ") for one in sentences)


def as_html(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(one)}</p>" for one in sentences)


class NotedTable(pd.DataFrame):
    """A DataFrame with `notes`, which are shown above it: its `sentences`, then its `warnings`."""

    _metadata = ["notes", "sentences", "warnings"]
    notes: list[str]
    sentences: list[str]
    warnings: tuple[Doubt, ...]

    def __repr__(self) -> str:
        table = self.to_string(float_format="{:.5g}".format, max_rows=40, max_colwidth=60)
        return f"{as_text(self.notes)}\n{table}"

    def _repr_html_(self) -> str:
        return as_html(self.notes) + self.to_html(float_format="{:.5g}".format, max_rows=40)


def noted(table: pd.DataFrame, *sentences: str, doubts: Iterable[Doubt] = ()) -> NotedTable:
    result = NotedTable(table)
    result.sentences, result.warnings = [one for one in sentences if one], serious_first(doubts)
    result.notes = [*result.sentences, *as_warnings(result.warnings)]
    return result
