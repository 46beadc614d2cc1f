"""`bayesmaint fleet`."""

import argparse
from typing import Any

import bayesmaint as bm
from bayesmaint.base.display import as_text
from bayesmaint.cli import decision, flags, models, records
from bayesmaint.tables.output import csv_text, write_table, write_workbook


def register(commands: Any) -> None:
    parser = commands.add_parser("fleet", help="plan every part type, and write a ranked table")
    parser.set_defaults(run=fleet)
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or Excel")
    parser.add_argument("--by", required=True, metavar="COL", help="the part type")
    records.add_every_kind(parser)
    fitting = flags.add_fitting(parser)
    fitting.add_argument(
        "--model",
        choices=[*flags.MODELS, *flags.FAMILY_MODELS],
        help="fit each part apart, unpooled",
    )
    models.add_family_flags(fitting)
    fitting.add_argument("--covariates", metavar="FORMULA")
    fitting.add_argument("--jobs", type=int, default=-1, metavar="N", help="default: all cores")
    fitting.add_argument("--checkpoint", metavar="FOLDER", help="keep finished work, and resume it")
    policy, shutdown = decision.add_flags(parser, flags.number_or_column)
    shutdown.add_argument(
        "--service-level", type=float, metavar="SHARE", help="for the spares (default: 0.95)"
    )
    policy.add_argument("--at", nargs="+", metavar="NAME=VALUE", help="default: each part's usual")
    parser.add_argument(
        "--output",
        type=flags.writable_table,
        metavar="OUT",
        help=".csv; or .xlsx, with the worklist and the spares too; default: print it",
    )
    parser.add_argument(
        "--report", type=flags.writable, metavar="OUT.html", help="write one page for the plant"
    )


def _source(options: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    if records.is_log(options):
        return records.read_log(options), {}
    if records.is_chart(options):
        return records.read_records(options), {}
    # Exact failure times with no other column would otherwise pass for lives.
    kind = {"unit": options.unit} if records.are_counts(options) else {}
    return options.file, records.columns(options) | kind


def fleet(options: argparse.Namespace) -> str:
    from bayesmaint.decisions.plant import headline, sheets
    from bayesmaint.fleet.arguments import USUAL_WAIT

    flags.protect_inputs(options)
    at = flags.conditions(options.at)
    if at and len(at) > 1:
        raise bm.DataError("--at names each covariate once.")
    is_workbook = (options.output or "").lower().endswith(".xlsx")
    wait = options.next_chance
    if not (is_workbook or options.report):
        names = ("next_chance", "budget", "service_level")
        flags.refuse(options, names, "without --report or an --output in .xlsx, which show them")
    elif wait is None:
        wait = USUAL_WAIT
    source, columns = _source(options)
    table = bm.plan_fleet(
        source,
        options.by,
        model=models.model_maker(options),
        covariates=options.covariates,
        at=at[0] if at else None,
        next_chance=wait,
        n_jobs=options.jobs,
        checkpoint=options.checkpoint,
        **decision.arguments(options),
        **flags.given(options, ("budget", "service_level")),
        **flags.fit_options(options),
        **columns,
    )
    if (table["error"] != "").all():
        raise bm.DataError(f"No part could be planned. The first says: {table['error'].iloc[0]}")
    rows, lines = table.reset_index(allow_duplicates=True), []
    if options.output:
        with flags.writing(options):
            if is_workbook:
                write_workbook(sheets(table), options.output)
            else:
                write_table(rows, options.output, "plans")
            lines.append(f"Wrote {len(table):,} rows to {options.output}")
    if options.report:
        with flags.writing(options):
            lines.append(f"Wrote the report to {bm.report(table, path=options.report)}")
            lines.insert(0, as_text(headline(table)))
    if options.errors or not lines:
        lines.insert(0, csv_text(rows).rstrip("\n"))
    return "\n".join(lines)
