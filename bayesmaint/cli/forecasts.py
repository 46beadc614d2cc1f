"""`bayesmaint forecast` and `bayesmaint backtest`."""

import argparse
import json
from typing import Any

import pandas as pd

import bayesmaint as bm
from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import central_interval
from bayesmaint.base.errors import silenced
from bayesmaint.cli import flags, models, records
from bayesmaint.decisions.service.effort import samples_for
from bayesmaint.jobs.job import Job
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import StatedTerms
from bayesmaint.records.base import without_echo
from bayesmaint.tables.output import write_table

_OF_FORECAST = ("horizon", "interval", "service_level", "split", "cover", "calendar")


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "forecast",
        "the failures and spares of the units in service",
        "FILE... --horizon TIME",
        "orders.csv --log --unit pump --time date --horizon 365 --split 4",
    )
    parser.set_defaults(run=forecast)
    own = _add_shared(parser, "each unit's risk; with --split, each period")
    own.add_argument("--interval", type=float, metavar="AGE", help="of planned replacement")
    own.add_argument("--service-level", type=float, metavar="SHARE", help="default: 0.95")
    own.add_argument("--split", type=int, metavar="N", help="show so many equal periods too")
    own.add_argument(
        "--no-calendar",
        dest="calendar",
        action="store_const",
        const=False,
        help="leave out drift, seasons and bad spells",
    )

    parser = flags.add_command(
        commands,
        "backtest",
        "would the model's forecasts have come true?",
        "FILE... --horizon TIME",
        "orders.csv --log --unit pump --time date --horizon 90 --report past.html",
    )
    parser.set_defaults(run=backtest)
    own = _add_shared(parser, "each date's forecast and outcome")
    own.add_argument("--dates", nargs="+", metavar="DATE", help="default: the last 12 horizons")
    own.add_argument("--jobs", type=int, default=-1, metavar="N", help="default: all cores")
    own.add_argument("--report", type=flags.writable, metavar="OUT.html", help="write a report")


def _add_shared(parser: argparse.ArgumentParser, rows: str) -> argparse._ArgumentGroup:
    flags.add_files(parser)
    own = parser.add_argument_group("the forecast")
    own.add_argument(
        "--horizon", type=float, required=True, metavar="TIME", help="how far to look ahead"
    )
    own.add_argument("--output", type=flags.writable_table, metavar="OUT", help=rows)
    own.add_argument("--json", action="store_true", help="print one JSON object")
    records.add_every_kind(parser)
    models.add_flags(parser)
    return own


def _job(options: argparse.Namespace) -> Job:
    check_number("horizon", options.horizon)
    return job_of(options)


def job_of(options: argparse.Namespace) -> Job:
    """The records and the model, with no planner's terms."""
    flags.protect_inputs(options)
    terms = StatedTerms(None, {})
    model = models.choice_for_records(options, terms)
    if model.follows_units:
        reading = Reading(records.read_log(options))
    else:
        flags.refuse(options, ("planned",), "without --model imperfect-repair")
        reading = records.reading(options)
    fitting = {"draws": options.draws, "random_seed": options.seed}
    return Job(
        reading=reading,
        model=model.by_part(reading.log),
        terms=terms,
        progressbar=not options.json,
        **fitting,
    )


def forecast(options: argparse.Namespace) -> str:
    if options.service_level is not None:
        samples_for(options.service_level)
    terms = flags.given(options, _OF_FORECAST)
    # Any units may have a cover, though only a chart is read by it.
    options.cover = options.cover if records.is_chart(options) else None
    job = _job(options)
    assert job.reading is not None
    read = job.records()
    idata = job.model.fit(read, **flags.fit_options(options))
    with silenced(), without_echo():
        found = bm.forecast(idata, job.reading.log or read, **terms)
    units = found.units.rename_axis("unit").reset_index()
    periods = None if found.by_period is None else found.by_period.reset_index()
    lower, upper = central_interval(found.failures.to_numpy().ravel(), 0.9).tolist()
    data = {
        "spares": found.spares,
        "expected": float(found.failures.mean()),
        "lower": lower,
        "upper": upper,
        "planned_replacements": float(found.planned_replacements.mean()),
        "calendar": found.calendar,
        "by_period": None if periods is None else flags.as_data(periods),
        "units": flags.as_data(units),
        "doubts": [one.to_dict() for one in found.warnings],
    }
    written = write_output(options, units if periods is None else periods, "forecast")
    return json.dumps(data) if options.json else flags.as_flags(str(found)) + written


def backtest(options: argparse.Namespace) -> str:
    job = _job(options)
    read = job.records()
    job.check_backtest(options.horizon, options.dates)
    found = job.backtest(options.horizon, dates=options.dates, n_jobs=options.jobs)
    written = write_output(options, found.table, "backtest")
    if options.report:
        with flags.writing(options):
            idata = job.model.fit(read, **flags.fit_options(options))
            written += f"\nWrote the report to {bm.report(idata, found, path=options.report)}"
    return (
        json.dumps(backtest_data(found)) if options.json else flags.as_flags(str(found)) + written
    )


def backtest_data(found: "bm.Backtest") -> dict[str, Any]:
    return {
        "verdict": " ".join(found.verdict()),
        "coverage": found.coverage,
        "table": flags.as_data(found.table),
        "doubts": [one.to_dict() for one in found.warnings],
    }


def write_output(options: argparse.Namespace, table: pd.DataFrame, name: str) -> str:
    if options.output:
        with flags.writing(options):
            write_table(table, options.output, name)
            return f"\nWrote the table to {options.output}"
    return ""
