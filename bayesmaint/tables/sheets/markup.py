"""Tables in HTML and in Excel's XML of 2003, which many systems export under the name .xls."""

import re
from dataclasses import replace
from html.parser import HTMLParser
from typing import Any

from bayesmaint.base.errors import DataError
from bayesmaint.tables.rows import RawRows
from bayesmaint.tables.sheets.workbooks import Sheets, choose_sheets

_WIDEST = 2_000


def is_markup(text: str) -> bool:
    return text[:1000].lstrip().startswith("<") and bool(re.search(r"(?i)<(ss:)?table\b", text))


def markup_rows(text: str, name: str, sheet: Sheets, notes: list[str]) -> list[RawRows]:
    parser = _Tables()
    try:
        parser.feed(text)
        parser.close()
    except (AssertionError, ValueError) as error:
        raise DataError(f"{name} is not readable markup ({error}). Save it as CSV.") from None
    if parser.open or not parser.tables:
        raise DataError(f"{name} ends inside a table, so rows may be lost. Export it again.")
    tables = parser.tables
    titles = choose_sheets(
        dict.fromkeys(tables, True), lambda one: len(tables[one].rows) > 1, sheet, name, notes
    )
    return [
        replace(RawRows.of(enumerate(tables[title].rows, start=1), name), sheet=title)
        for title in titles
    ]


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self.cell: list[str] | None = None
        self.is_number = False
        self.span = 1, 1
        self.from_above: dict[tuple[int, int], Any] = {}

    def begin_cell(self, position: int, across: int, down: int) -> None:
        self.end_cell()
        if not self.rows:
            self.rows.append([])
        self.skip_to(position)
        self.cell, self.is_number, self.span = [], False, (across, down)

    def skip_to(self, position: int) -> None:
        row = self.rows[-1]
        while len(row) < position or (len(self.rows), len(row)) in self.from_above:
            row.append(self.from_above.pop((len(self.rows), len(row)), ""))

    def end_cell(self) -> None:
        if self.cell is None:
            return
        text, row = " ".join("".join(self.cell).split()), self.rows[-1]
        value = float(text) if self.is_number and text else text
        for below in range(1, self.span[1]):
            self.from_above[len(self.rows) + below, len(row)] = value
        row += [value, *[""] * (self.span[0] - 1)]
        self.cell = None
        self.skip_to(0)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, _Table] = {}
        self.open: list[_Table] = []
        self._title: str | None = None
        self._in_aside = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.rpartition(":")[2], {key.rpartition(":")[2]: one for key, one in attrs}

        def number(key: str, default: int) -> int:
            return min(int(given.get(key) or default), _WIDEST)

        if tag in ("script", "style", "comment"):
            self._in_aside = True
        elif tag == "worksheet":
            self._title = given.get("name")
        elif tag == "table":
            self.open.append(_Table())
            self.tables[self._title or f"table {len(self.tables) + 1}"] = self.open[-1]
        elif self.open and tag in ("tr", "row"):
            self.open[-1].end_cell()
            self.open[-1].rows.append([])
        elif self.open and tag in ("td", "th", "cell"):
            across = number("colspan", 1) + number("mergeacross", 0)
            down = number("rowspan", 1) + number("mergedown", 0)
            self.open[-1].begin_cell(number("index", 1) - 1, across, down)
        elif self.open and tag == "data" and not self._in_aside:
            self.open[-1].is_number = given.get("type") == "Number"
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("script", "style", "comment"):
            self._in_aside = False
        elif self.open and tag in ("td", "th", "cell", "table"):
            (self.open.pop() if tag == "table" else self.open[-1]).end_cell()

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].cell is not None and not self._in_aside:
            self.open[-1].cell.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))
