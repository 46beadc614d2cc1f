"""`bayesmaint fleet`."""

import argparse
import re
from dataclasses import replace
from typing import Any

import bayesmaint as bm
from bayesmaint.base.display import as_text
from bayesmaint.cli import decision, flags, knowledge, models, records
from bayesmaint.cli.decision import described
from bayesmaint.decisions.policies.terms import terms_of
from bayesmaint.jobs.job import Job, for_a_log
from bayesmaint.jobs.models import COUNT_MODELS, FAMILY_OPTIONS, LIFE_MODELS, OTHER_FAMILIES
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import PlantTerms, Shutdown
from bayesmaint.tables.output import csv_text, write_table, write_workbook

# A doubt may advise another model, in Python's terms.
_AS_FLAGS = {
    r"`?\b(limited|threshold|frailty)=True`?": r"--\1",
    r"`?\b(planned|shape_by)=('[^']*')`?": r"--\1 \2",
    r"`?\bkijima=(\d)`?": r"--kijima '\1'",
    r"--shape_by": "--shape-by",
    r"\bfamily=('\w+')": r"--model \1",
    r"([Ff]it) ParametricLife with": r"\1 again with",
    r"with ImperfectRepair": "with --model 'imperfect-repair'",
    r"priors=\{'(\w+)': (?:\(low, high\)|\.\.\.)\}": r"--prior '\1=LOW:HIGH'",
    r"priors=\{'scale_trend': Prior\('Normal', mu=0, sigma=1\)\}": "--prior 'scale_trend=-1.6:1.6'",
}


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "fleet",
        "plan every part type, and write a ranked table",
        "FILE...",
        "orders.csv --unit pump --time date --part part --cost cost --report plant.html",
        "lives.csv --by part --time hours --failed status --planned-cost 1 --failure-cost 5",
    )
    parser.set_defaults(run=fleet)
    add_flags(parser)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """They are the keys of plant.toml too."""
    flags.add_files(parser)
    parser.add_argument("--by", metavar="COL", help="the part type; default: a log's parts")
    records.add_every_kind(parser)
    fitting = flags.add_fitting(parser)
    fitting.add_argument(
        "--model",
        choices=[*LIFE_MODELS, *COUNT_MODELS, *OTHER_FAMILIES, "imperfect-repair"],
        help="fit each part apart, unpooled",
    )
    models.add_family_flags(fitting)
    fitting.add_argument(
        "--frailty", action="store_const", const=True, help="let repairable units differ"
    )
    fitting.add_argument(
        "--planned", choices=["renews", "partial"], help="work's effect, under imperfect repair"
    )
    fitting.add_argument("--covariates", metavar="FORMULA")
    fitting.add_argument("--jobs", type=int, default=-1, metavar="N", help="default: all cores")
    fitting.add_argument("--checkpoint", metavar="FOLDER", help="keep finished work, and resume it")
    knowledge.add_flags(parser)
    policy, _ = decision.add_flags(parser, for_fleet=True)
    policy.add_argument("--at", nargs="+", metavar="NAME=VALUE", help="default: each part's usual")
    whole = parser.add_argument_group("reorder points, and shared shutdowns")
    for name, term in terms_of(PlantTerms).items():
        if name not in terms_of(Shutdown):
            whole.add_argument(f"--{name.replace('_', '-')}", **described(term, for_fleet=True))
    parser.add_argument(
        "--output",
        type=flags.writable_table,
        metavar="OUT",
        help=".csv; or .xlsx, with a sheet for each other result too; default: print it",
    )
    parser.add_argument(
        "--report", type=flags.writable, metavar="OUT.html", help="write one page for the plant"
    )


def _with_model_flags(text: str) -> str:
    for pattern, flag in _AS_FLAGS.items():
        text = re.sub(pattern, flag, text)
    return text


def fleet(options: argparse.Namespace) -> str:
    from bayesmaint.decisions.service.plant import headline, reworded, sheets
    from bayesmaint.fleet.each_part import plan_each

    flags.protect_inputs(options)
    at = flags.conditions(options.at)
    if at and len(at) > 1:
        raise bm.DataError("--at names each covariate once.")
    is_workbook = (options.output or "").lower().endswith(".xlsx")
    shows_work = is_workbook or bool(options.report)
    if not shows_work:
        names = ("next_chance", "budget", "chances", "service_level", "calendar", "shutdown_cost")
        flags.refuse(options, names, "without --report or an --output in .xlsx, which show them")
    terms, model = decision.stated_terms(options), models.named_choice(options)
    model = for_a_log(model, terms) if records.is_log(options) else model
    if model.follows_units:
        flags.refuse(options, ("frailty", *FAMILY_OPTIONS), "with imperfect repair")
        model = replace(model, options=flags.given(options, ("planned",)))
    else:
        flags.refuse(options, ("planned",), "without --model imperfect-repair")
        if options.frailty and (model.takes_counts or records.are_counts(options)):
            model = replace(model, options={**model.options, "frailty": True})
        else:
            flags.refuse(options, ("frailty",), "with lives; --model mixture lets those differ")
    job = Job(
        terms=terms,
        model=model,
        reading=Reading(records.read_log(options))
        if model.follows_units
        else records.reading(options),
        at=at[0] if at else None,
        draws=options.draws,
        random_seed=options.seed,
    )
    table = plan_each(job, options.by, options.jobs, options.checkpoint, assumes_wait=shows_work)
    if (table["error"] != "").all():
        kind = RuntimeError if table.overview.has_faults else bm.DataError
        raise kind(f"No part could be planned. The first says: {table['error'].iloc[0]}")
    table = reworded(table, lambda text: options.reword(_with_model_flags(text)))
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
