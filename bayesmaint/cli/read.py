"""`bayesmaint read`."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import bayesmaint as bm
from bayesmaint.base.display import as_text
from bayesmaint.base.wording import counted
from bayesmaint.cli import flags, records
from bayesmaint.records.base import without_echo
from bayesmaint.tables.dates import holds_dates
from bayesmaint.tables.numbers import is_numeric
from bayesmaint.tables.output import write_table
from bayesmaint.tables.table import Table

_SHOWN = 20


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "read",
        "show what a file is taken to mean, without fitting",
        "FILE...",
        "orders.csv",
        "orders.csv --unit pump --time date --part part --without status=cancelled",
    )
    parser.set_defaults(run=read)
    flags.add_files(parser)
    records.add_every_kind(parser)
    records.add_readings(parser)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--counts", action="store_const", const=True, help="of a log: failure counts, not lives"
    )
    shown = output.add_mutually_exclusive_group()
    shown.add_argument(
        "--orders", action="store_const", const=True, help="of a log: each order, as it was read"
    )
    shown.add_argument(
        "--left-out", action="store_const", const=True, help="the rows not used, with the reasons"
    )
    output.add_argument(
        "--output", type=flags.writable_table, metavar="OUT", help="the clean table: .csv or .xlsx"
    )


def read(options: argparse.Namespace) -> str:
    flags.protect_inputs(options)
    # Here the echo is the result, so it goes to standard output, and once.
    with without_echo():
        sentences, table = _read(options)
    lines = [
        as_text(map(flags.as_flags, sentences)),
        "",
        table.to_string(
            index=False, max_rows=_SHOWN, max_colwidth=40, na_rep="", float_format="{:.10g}".format
        ),
    ]
    if options.output:
        with flags.writing(options):
            write_table(table, options.output, "data")
            lines.append(f"Wrote {counted(len(table), 'row')} to {options.output}")
    return "\n".join(lines)


def _read(options: argparse.Namespace) -> tuple[list[str], pd.DataFrame]:
    if not records.is_log(options):
        flags.refuse(options, ("counts", "orders"), "without a log")
    if not flags.given(options, records.EVERY_OPTION):
        whole = Table(options.file, **flags.given(options, flags.READ_OPTIONS))
        sentences, table = _plain(whole)
        return sentences, whole.rows_left_out() if options.left_out else table
    if options.level is not None:
        readings = records.read_readings(options)
        source = readings.source
        return [
            f"Read {readings.describe()}.",
            *source.notes,
        ], readings.left_out if options.left_out else source.with_labels_spelled()
    reading = records.reading(options)
    found = reading.records(as_counts=bool(options.counts))
    sentences = [] if reading.log is None else reading.log.reading()
    sentences += [f"Read {found.describe()}.", *found.source.notes]
    if options.left_out:
        return sentences, (reading.log or found).left_out
    return sentences, reading.log.table if reading.log and options.orders else _clean(
        found, options
    )


def _plain(table: Table) -> tuple[list[str], pd.DataFrame]:
    table = table.using(*table.frame.columns)

    def kind(column: pd.Series) -> str:
        if column.dtype.kind in "iuf" and not holds_dates(column):
            return "numbers"
        return (
            "dates" if holds_dates(column) else "numbers and text" if is_numeric(column) else "text"
        )

    kinds = ", ".join(f"{name!r} ({kind(column)})" for name, column in table.frame.items())
    warnings = [f"Warning: {one}" for one in (*table.doubts, *table.ambiguities)]
    first = f"Read {counted(len(table), 'row')}, with the columns {kinds}."
    return [first, *table.notes, *warnings], table.with_labels_spelled()


def _clean(found: Any, options: argparse.Namespace) -> pd.DataFrame:
    """What the records hold, in columns that can be read back, beside the table's other ones."""
    table = found.source.with_labels_spelled()
    if records.is_log(options) or records.is_chart(options):
        own = (
            {"failed": found.failed.astype(int)} if "ended" in table and not options.counts else {}
        )
    elif isinstance(found, bm.FailureCounts):
        own = {name: getattr(found, name) for name in ("unit", "start", "stop", "failures")}
    elif found.interval.any():
        own = {"lower": found.lower, "upper": np.where(found.failed, found.upper, np.nan)}
    else:
        own = {"age": found.lower, "failed": found.failed.astype(int)}
    if isinstance(found, bm.Lifetimes) and not records.is_chart(options):
        own |= {"entry": found.entry} if found.entry.any() else {}
        own |= {"count": found.count} if options.count else {}
    differs = [name for name in own if name in table and table[name].tolist() != own[name].tolist()]
    return table.rename(columns={name: f"given {name}" for name in differs}).assign(**own)
