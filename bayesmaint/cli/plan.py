"""`bayesmaint plan` and `bayesmaint demo`."""

import argparse
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

import bayesmaint as bm
from bayesmaint.base.display import NotedTable, as_text
from bayesmaint.base.doubts import Doubt, as_warnings, serious_first
from bayesmaint.base.errors import silenced
from bayesmaint.base.wording import counted, suggestion
from bayesmaint.checks.stated_values import stated_lines
from bayesmaint.cli import decision, flags, forecasts, knowledge, models, records
from bayesmaint.decisions.service.worklists import Worklist, check_shutdown
from bayesmaint.elicitation.pool import MATCHED
from bayesmaint.fits.sources import read_fit
from bayesmaint.jobs.job import Job
from bayesmaint.jobs.models import ModelChoice
from bayesmaint.jobs.order_costs import WHOLE_UNIT, OrderCosts
from bayesmaint.jobs.practice import with_practice
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import StatedTerms
from bayesmaint.records.base import logger, without_echo
from bayesmaint.records.design import match_level
from bayesmaint.tables.names import match_name
from bayesmaint.tables.output import write_table

_FEWEST_ROWS = 20
_FITTING = (
    *models.WEAR_FLAGS,
    "model",
    "covariates",
    "draws",
    "frailty",
    "planned",
    "backtest",
    *models.FAMILY_OPTIONS,
    *knowledge.FLAGS,
    "experts",
    *models.EXPERT_FLAGS,
    *records.EVERY_OPTION,
)


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "plan",
        "recommend when to replace",
        "[FILE...]",
        "lives.csv --time hours --failed status --planned-cost 400 --failure-cost 3000",
        "orders.csv --unit pump --time date --part part --cost cost --at part=seal",
        "--prior shape=1.5:3 b10=2000:6000 --planned-cost 400 --failure-cost 3000",
        "--experts experts.csv --planned-cost 400 --failure-cost 3000",
    )
    parser.set_defaults(run=plan)
    flags.add_files(parser, "*", ", or one saved fit")
    records.add_every_kind(parser)
    experts = parser.add_argument_group("expert opinion, with or without FILE")
    experts.add_argument(
        "--experts",
        metavar="FILE",
        help="columns low, mode and high; with covariates or --model weibull, a Weibull's prior",
    )
    experts.add_argument(
        "--support",
        nargs=2,
        type=float,
        metavar=("A", "B"),
        help="default: 0 and twice the highest",
    )
    experts.add_argument(
        "--concentration",
        type=_worth,
        metavar="LIVES",
        help="that the opinion is worth (default: at most 10); or 'matched', for the paper's rule",
    )
    models.add_flags(parser)
    wear = records.add_readings(parser)
    wear.add_argument("--limit", type=float, metavar="LEVEL", help="at which a unit has failed")
    wear.add_argument("--new-level", type=float, metavar="LEVEL", help="default: that at age 0")
    wear.add_argument("--process", choices=["gamma", "wiener"], help="default: gamma")
    wear.add_argument(
        "--no-unit-effects",
        dest="unit_effects",
        action="store_const",
        const=False,
        help="all units wear at one rate",
    )
    policy, shutdown = decision.add_flags(parser, for_fleet=False)
    shutdown.add_argument(
        "--in-service",
        metavar="FILE",
        help="the units now running, with a column age or with --level; default: FILE's",
    )
    shutdown.add_argument(
        "--output", type=flags.writable_table, metavar="OUT", help="write it as .csv or .xlsx"
    )
    for name in ("planned", "failure"):
        shutdown.add_argument(
            f"--own-{name}-cost", metavar="COL", help="each unit's, in place of the plan's"
        )
    policy.add_argument(
        "--at",
        nargs="+",
        action="extend",
        metavar="NAME=VALUE",
        help="the covariates' values; a repeated name begins the next unit of a group",
    )
    policy.add_argument(
        "--for-unit", nargs="+", metavar="LABEL", help="plan for these units of the data"
    )
    flags.add_outputs(parser).add_argument(
        "--backtest", type=float, metavar="HORIZON", help="also judge the model on its own history"
    )

    parser = commands.add_parser("demo", help="plan for the 24 machine tools of Taraman (1974)")
    parser.set_defaults(run=demo)
    flags.add_outputs(parser)


def _worth(text: str) -> float | str:
    try:
        return text if text == MATCHED else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"it takes a number, or {MATCHED}; got {text!r}") from None


def plan(options: argparse.Namespace) -> str:
    from bayesmaint.fits.storage import is_netcdf

    flags.protect_inputs(options)
    is_saved = isinstance(options.file, str) and (
        is_netcdf(options.file) or options.file.endswith(".nc")
    )
    job, costs = _with_own_costs(_job(options, is_saved=is_saved))
    job, unkept = with_practice(job)
    costs = [*costs, *unkept]
    if options.backtest is not None:
        job.check_backtest(options.backtest)
    idata = bm.load(options.file) if is_saved else job.fit()
    flags.save_fit(options, idata)
    result = job.plan(idata)
    if costs:
        result = replace(result, warnings=serious_first([*result.warnings, *costs]))
    work, judged = _worklist(job, result, options), None
    if options.backtest is not None:
        with flags.writing(options):
            judged = job.backtest(options.backtest, like=idata)
    return _present(idata, result, options, work, judged)


def _job(options: argparse.Namespace, *, is_saved: bool) -> Job:
    """Whatever is wrong with the flags shows before any fitting."""
    terms, has_records = decision.stated_terms(options), bool(options.file) and not is_saved
    if is_saved:
        unused = (*_FITTING, *flags.READ_OPTIONS)
        if options.in_service and options.level is not None:
            unused = tuple(name for name in unused if name not in records.OF_READINGS)
        flags.refuse(options, unused, "with a saved fit, which holds its own data and model")
    model = ModelChoice() if is_saved else models.choice_for_plan(options, terms)
    if model.follows_units:
        # --kijima is then the model's, and no assumption of the plan's.
        given = {name: one for name, one in terms.given.items() if name not in model.options}
        terms = StatedTerms(terms.policy or "overhaul", given)
    else:
        flags.refuse(options, ("planned",), "without --model imperfect-repair")
    if options.next_chance is None:
        flags.refuse(
            options,
            (
                "budget",
                "in_service",
                "output",
                "calendar",
                "chances",
                "own_planned_cost",
                "own_failure_cost",
            ),
            "without --next-chance",
        )
    # The orders' own costs are not known yet.
    priced = {"planned_cost": 1, "failure_cost": 2} if options.cost else {}
    policy, shutdown = StatedTerms(terms.policy, {**priced, **terms.given}).checked("age")
    if shutdown.next_chance is not None:
        check_shutdown(policy, shutdown.next_chance, shutdown.budget)
        if not has_records and options.in_service is None:
            raise bm.DataError("A worklist needs the units now running. Give --in-service FILE.")
    at, reading = flags.conditions(options.at), None
    if has_records:
        reading = (
            Reading(records.read_log(options)) if model.follows_units else records.reading(options)
        )
    if reading is not None and at and reading.log is not None:
        pooled = model.by_part(reading.log)
        model = pooled if match_name(pooled.group, at[0]) is not None else model
    return Job(
        reading=reading,
        model=model,
        terms=terms,
        at=at,
        unit=options.for_unit,
        draws=options.draws,
        random_seed=options.seed,
        progressbar=not options.json,
    )


def _with_own_costs(job: Job) -> tuple[Job, list[Doubt]]:
    """With the costs that are left to a log's orders, and the doubts about those."""
    log = job.reading.log if job.reading else None
    if log is None:
        return job, []
    column = log.history.names["part"]
    key = match_name(column, job.at[0]) if column is not None and job.at else None
    if (costs := OrderCosts.of(log, key and column, job.terms.given)) is None:
        return job, []
    parts = costs.terms.index.tolist()
    part = WHOLE_UNIT if key is None else match_level(job.at[0][key], parts)
    if part is None:
        raise bm.DataError(
            f"There is no {key} {job.at[0][key]!r}. {suggestion(job.at[0][key], parts)}"
        )
    if reason := costs.why_unpriced(part):
        raise bm.DataError(reason)
    logger.info(flags.as_flags(" ".join(costs.assumptions)))
    terms = StatedTerms(job.terms.policy, {**job.terms.given, **costs.terms.loc[part].to_dict()})
    return replace(job, terms=terms), costs.doubts[part]


def _worklist(job: Job, plan: "bm.Plan", options: argparse.Namespace) -> NotedTable | None:
    if options.next_chance is None:
        return None
    units = options.in_service
    if units is None and job.reading is not None:
        with silenced(), without_echo():
            units = job.reading.table if job.reading.is_read else job.reading.records()
    elif options.level is not None:
        units = records.read_readings(argparse.Namespace(**vars(options) | {"file": units}))
    terms = flags.given(options, ("next_chance", "budget", "calendar", "chances"))
    own = {"planned_cost": options.own_planned_cost, "failure_cost": options.own_failure_cost}
    return bm.worklist(plan, units, **terms, **own)


def demo(options: argparse.Namespace) -> str:
    flags.protect_inputs(options)
    lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    idata = bm.MixturePH(lives, "log(speed) + log(feed) + log(depth)").fit(random_seed=1)
    flags.save_fit(options, idata)
    at = {"speed": 340, "feed": 0.0063, "depth": 0.021}
    return _present(
        idata, bm.age_replacement(idata, planned_cost=100, failure_cost=200, at=at), options
    )


def _present(
    idata: Any,
    result: "bm.Plan",
    options: argparse.Namespace,
    work: NotedTable | None = None,
    judged: "bm.Backtest | None" = None,
) -> str:
    text, found = str(result), result.to_dict()
    if stated := stated_lines(read_fit(idata)):
        found["priors"] = stated
        text = "\n  ".join(["The priors, before any data:", *stated]) + f"\n\n{text}"
    if work is not None:
        rows = work.rename_axis("unit").reset_index()
        found["worklist"] = flags.as_data(rows)
        found["worklist_notes"] = work.notes
        found["worklist_doubts"] = [one.to_dict() for one in work.warnings]
        new = [
            *work.sentences,
            *as_warnings(one for one in work.warnings if one not in result.warnings),
        ]
        new = [re.sub(r"in `(\w+)_cost=`", r"in --own-\1-cost", line) for line in new]
        is_going = work["chance"].notna() if isinstance(work, Worklist) else work["replace_now"]
        shown = work[is_going | (np.arange(len(work)) < _FEWEST_ROWS)]
        if isinstance(work, Worklist):
            found["by_chance"] = flags.as_data(work.by_chance.reset_index())
            found["present_cost"] = work.compared.to_dict()
        text += f"\n\n{as_text(new)}\n{shown.to_string(float_format='{:.5g}'.format)}"
        if rest := len(work) - len(shown):
            text += f"\nNot shown: {counted(rest, 'more row')} to leave."
        if isinstance(work, Worklist):
            text += f"\n\n{work.by_chance.to_string(float_format='{:.5g}'.format)}"
        if options.output:
            with flags.writing(options):
                write_table(rows, options.output, "worklist")
                text += f"\nWrote the worklist to {options.output}"
    if judged is not None:
        text, found["backtest"] = f"{text}\n\n{judged}", forecasts.backtest_data(judged)
    extras = [one for one in (work, judged) if one is not None]
    pages = flags.write_pages(options, idata, result, *extras)
    return (json.dumps(found) if options.json else text) + pages
