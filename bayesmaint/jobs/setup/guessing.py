"""From an export to the entries of its plant.toml."""

import os
from pathlib import Path
from typing import Any

from bayesmaint.base.errors import DataError, silenced
from bayesmaint.jobs.setup import vocabulary
from bayesmaint.jobs.setup.columns import Columns, by_header, values_like
from bayesmaint.jobs.setup.entries import Entry
from bayesmaint.jobs.setup.of_orders import cost_entries, entries_of_orders
from bayesmaint.jobs.setup.trial import tried
from bayesmaint.records.base import without_echo
from bayesmaint.tables.status import looks_like_a_status
from bayesmaint.tables.table import Table

_OFFERS = [
    Entry(
        "current_interval",
        365,
        "Today's interval of planned replacement, to compare with. By default, the log's own.",
        is_offer=True,
    ),
    Entry(
        "next_chance",
        90,
        "The time until the next shutdown, and what may be spent now.",
        is_offer=True,
    ),
    Entry("budget", 5000, is_offer=True),
    Entry("currency", "EUR", is_offer=True),
]


def guessed(
    file: str, register: str | None, path: Path, reading: dict[str, Any]
) -> tuple[list[Entry], list[str]]:
    """The entries for a file at `path`, and what they come to. `reading` is what the user said."""
    options: Any = {key: one for key, one in reading.items() if key != "day_first"}
    entries = [Entry("file", _from(path, file), "The export. Several files may be a list.")]
    entries += [Entry(key, value) for key, value in reading.items()]
    with silenced(), without_echo():
        table = Columns(Table(file, **options))
        units = None if register is None else Columns(_register(register, reading))
        if units is None and (of_lives := _of_lives(table)):
            return [*entries, *of_lives, *_outputs(path, [file]), *_OFFERS], []
        if register is not None:
            entries.append(Entry("register", _from(path, register), "One row for each unit."))
        entries += entries_of_orders(table, units)
        more, findings = tried(table.table, entries, {"register": units and units.table})
    # A long list of words would hide whatever came after it.
    entries = sorted(
        [*entries, *more, *_outputs(path, [file, register]), *_OFFERS],
        key=lambda one: one.key == "part_words",
    )
    return entries, findings


def _register(path: str, reading: dict[str, Any]) -> Table:
    try:
        return Table(path, encoding=reading.get("encoding"), decimal=reading.get("decimal"))
    except DataError as error:
        raise DataError(f"In the register: {error}") from None


def _from(path: Path, file: str) -> str:
    """As plant.toml finds it, wherever the command is run."""
    if Path(file).is_absolute():
        return Path(file).as_posix()
    return Path(os.path.relpath(Path(file).resolve(), path.parent.resolve())).as_posix()


def _outputs(path: Path, inputs: list[str | None]) -> list[Entry]:
    taken, stem = {Path(one).resolve() for one in inputs if one}, path.stem
    while any(
        path.with_name(stem + one).exists() or path.with_name(stem + one).resolve() in taken
        for one in (".html", ".xlsx")
    ):
        stem += "-new"
    return [
        Entry(
            "report", f"{stem}.html", "What each run writes. The same seed gives the same plans."
        ),
        Entry("output", f"{stem}.xlsx"),
        Entry("seed", 1),
    ]


def _of_lives(table: Columns) -> list[Entry]:
    """If each row is a life, and not an order."""
    starts, ends = (
        by_header(one[:1], table.dates) for one in (vocabulary.INSTALLED, vocabulary.REMOVED)
    )
    statuses = [name for name in table.labels() if looks_like_a_status(table[name])]
    has_kinds = any(values_like(table[name], vocabulary.PLANNED_WORK) for name in table.labels())
    if starts and ends and not has_kinds:
        found = [
            table.take(
                "installed", "When each life began.", starts[0], "Its header says so.", starts
            ),
            table.take("removed", "When it ended.", ends[0], "Its header says so.", ends),
        ]
        if table[ends[0]].isna().any():
            found.append(
                Entry("as_of", "", "The date of the records, to which running units are aged.")
            )
    elif table.dates or has_kinds or (not statuses and by_header(vocabulary.UNITS, table.labels())):
        return []
    else:
        meaning = "The age at failure, or at which a survivor was last seen."
        age = table.best("time", meaning, vocabulary.AGES, table.numbers(), likely=table.numbers())
        found = [age or table.blank("time", meaning, table.numbers())]
    if statuses:
        is_censoring = by_header([r".*(cens|suspen|surviv|running).*"], statuses[:1])
        key, marked = ("censored", "survivor") if is_censoring else ("failed", "failure")
        found.append(
            table.take(key, f"In it, 1 or yes marks a {marked}.", statuses[0], "", statuses)
        )
    meaning, names = "The type of part, each of which gets a plan.", table.labels()
    likely = [name for name in names if name in table.words()]
    part = table.best("by", meaning, vocabulary.PARTS, names, likely=likely)
    found += [part] if part else [table.blank("by", meaning, likely)] if likely else []
    return found + cost_entries(table, has_orders=False)
