"""`bayesmaint bad-actors` and `bayesmaint stock`."""

import argparse
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd

import bayesmaint as bm
from bayesmaint.base.arguments import check_number, check_whole
from bayesmaint.base.display import as_text
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.writing import write_whole
from bayesmaint.cli import flags, models, records
from bayesmaint.cli.forecasts import job_of, write_output
from bayesmaint.decisions.service.actors.ranking import BadActors
from bayesmaint.decisions.service.stores.ordering import StoreTerms
from bayesmaint.records.base import without_echo

_OF_A_STORE = ("lead_time", "fill_rate", "holding_cost", "shortage_cost", "order_cost")
_PICTURES = ("png", "svg", "pdf")
_ROWS_SHOWN = 15
_COLUMNS_SHOWN = ["failures", "cost", "downtime", "mtbf", "probability_worse", "trend"]


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "bad-actors",
        "the units that fail most, beyond bad luck",
        "FILE... --unit COL --time COL",
        "orders.csv --unit pump --time date --output worst.xlsx --plot worst.png",
    )
    parser.set_defaults(run=bad_actors)
    own = _add_shared(parser, "the ranking", "every row and column")
    own.add_argument("--by", metavar="COL", help="such as the part or the site; default: the unit")
    own.add_argument("--plot", type=_picture, metavar="OUT.png", help="the Pareto; or .svg, .pdf")
    records.add_every_kind(parser)

    parser = flags.add_command(
        commands,
        "stock",
        "when to reorder spares, and how many",
        "FILE... --lead-time TIME",
        "orders.csv --log --unit pump --time date --lead-time 60 --fill-rate 0.98",
    )
    parser.set_defaults(run=stock)
    own = _add_shared(parser, "the store", "each part's stock")
    own.add_argument(
        "--lead-time", type=float, required=True, metavar="TIME", help="from order to arrival"
    )
    own.add_argument("--fill-rate", type=float, metavar="SHARE", help="default: 0.95")
    own.add_argument("--interval", type=float, metavar="AGE", help="of planned replacement")
    own.add_argument("--fleet-size", type=int, metavar="N", help="default: the units in service")
    for name, meaning in (
        ("holding", "of one spare for one unit of time"),
        ("shortage", "of one unit's waiting for one unit of time"),
        ("order", "of an order of any size"),
    ):
        own.add_argument(f"--{name}-cost", type=float, metavar="COST", help=meaning)
    records.add_every_kind(parser)
    models.add_flags(parser)


def _add_shared(parser: argparse.ArgumentParser, title: str, rows: str) -> argparse._ArgumentGroup:
    flags.add_files(parser)
    own = parser.add_argument_group(title)
    own.add_argument("--output", type=flags.writable_table, metavar="OUT", help=rows)
    own.add_argument("--json", action="store_true", help="print one JSON object")
    return own


def _picture(path: str) -> str:
    if Path(path).suffix[1:].lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"{path!r} must end in .png, .svg or .pdf.")
    return flags.writable(path)


def bad_actors(options: argparse.Namespace) -> str:
    flags.protect_inputs(options)
    if options.installed_after is not None:
        raise DataError("To rank only the later failures, give --since, not --installed-after.")
    with silenced():
        found = bm.bad_actors(records.read_log(options), options.by)
    table = pd.DataFrame(found)
    # The rows may be of a column that has the name of one of ours.
    name = table.index.name if table.index.name not in table else f"given {table.index.name}"
    table = table.rename_axis(name).reset_index()
    written = write_output(options, table, "bad actors")
    if options.plot:
        with flags.writing(options):
            _write_plot(found, options.plot)
            written += f"\nWrote the plot to {options.plot}"
    if options.json:
        doubts = [one.to_dict() for one in found.warnings]
        return json.dumps(
            {"sentences": found.sentences, "table": flags.as_data(table), "doubts": doubts}
        )
    shown = found[_COLUMNS_SHOWN].head(_ROWS_SHOWN).dropna(axis="columns", how="all")
    chances = {"probability_worse": "{:.2f}".format}
    text = shown.to_string(float_format="{:.5g}".format, formatters=chances, na_rep="")
    if len(found) > len(shown):
        text += f"\nThese are the first {len(shown)} of {len(found):,}. --output has them all."
    return f"{as_text(map(flags.as_flags, found.notes))}\n{text}{written}"


def _write_plot(found: BadActors, path: str) -> None:
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(6.4, 4.6), layout="constrained"), io.BytesIO()
    found.plot(ax=figure.subplots())
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=150)
    write_whole(path, content.getvalue())


def stock(options: argparse.Namespace) -> str:
    terms = flags.given(options, _OF_A_STORE)
    # Bad terms are refused before any time is spent fitting.
    StoreTerms(**terms)
    if options.interval not in (None, float("inf")):
        check_number("interval", options.interval)
    if options.fleet_size is not None:
        check_whole("--fleet-size", options.fleet_size, 1)
    job = job_of(options)
    assert job.reading is not None
    read = job.records()
    idata = job.model.fit(read, **flags.fit_options(options))
    units = options.fleet_size or job.reading.log or read
    with silenced(), without_echo():
        found = bm.stock(idata, units, interval=options.interval, **terms)
    table = found.by_group.rename_axis(found.by_group.index.name or "group").reset_index()
    data = {
        "reorder_point": found.reorder_point,
        "order_quantity": found.order_quantity,
        "fill_rate": found.fill_rate,
        "cost_rate": found.cost_rate,
        "by_group": flags.as_data(table),
        "doubts": [one.to_dict() for one in found.warnings],
    }
    written = write_output(options, table, "stock")
    return json.dumps(data) if options.json else flags.as_flags(str(found)) + written
