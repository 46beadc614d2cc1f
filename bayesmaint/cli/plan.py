"""`bayesmaint plan` and `bayesmaint demo`."""

import argparse
import json
from typing import Any

import numpy as np

import bayesmaint as bm
from bayesmaint.base.display import NotedTable, as_text
from bayesmaint.base.errors import silenced
from bayesmaint.base.wording import counted
from bayesmaint.cli import decision, flags, models, records
from bayesmaint.decisions.terms import Terms, usual_policy
from bayesmaint.decisions.worklists import check_shutdown
from bayesmaint.tables.output import write_table

_FEWEST_ROWS = 20
_EXPERT_FLAGS = ("support", "concentration")
_WEAR_FLAGS = ("limit", "process", "unit_effects", "new_level")
_FITTING = (
    *_WEAR_FLAGS,
    "model",
    "covariates",
    "draws",
    "frailty",
    "planned",
    "limited",
    "experts",
    *_EXPERT_FLAGS,
    *records.EVERY_OPTION,
)


def register(commands: Any) -> None:
    parser = commands.add_parser("plan", help="recommend when to replace")
    parser.set_defaults(run=plan)
    parser.add_argument("file", nargs="?", metavar="FILE", help="CSV, TSV, Excel or a saved fit")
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
    experts.add_argument("--concentration", type=float, help="how many lives the opinion is worth")
    fitting = flags.add_fitting(parser)
    fitting.add_argument(
        "--model",
        choices=[*flags.MODELS, *flags.FAMILY_MODELS, "imperfect-repair", "auto"],
        help="default: weibull or power-law; auto averages several",
    )
    models.add_family_flags(fitting)
    fitting.add_argument(
        "--frailty", action="store_const", const=True, help="let repairable units differ"
    )
    fitting.add_argument(
        "--planned", choices=["renews", "partial"], help="work's effect, under imperfect repair"
    )
    fitting.add_argument("--covariates", metavar="FORMULA", help="such as 'log(speed) + material'")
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
    wear.add_argument(
        "--inspection-cost",
        type=float,
        metavar="COST",
        help="it implies --policy condition-based; with --downtime-cost, failures are hidden",
    )
    policy, shutdown = decision.add_flags(parser, float)
    shutdown.add_argument(
        "--in-service",
        metavar="FILE",
        help="the units now running, with a column age or with --level; default: FILE's",
    )
    shutdown.add_argument(
        "--output", type=flags.writable_table, metavar="OUT", help="write it as .csv or .xlsx"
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
    flags.add_outputs(parser)

    parser = commands.add_parser("demo", help="plan for the 24 machine tools of Taraman (1974)")
    parser.set_defaults(run=demo)
    flags.add_outputs(parser)


def plan(options: argparse.Namespace) -> str:
    from bayesmaint.decisions.making import make_plan
    from bayesmaint.fits.sources import read_fit
    from bayesmaint.fits.storage import is_netcdf

    flags.protect_inputs(options)
    is_saved = bool(options.file) and (is_netcdf(options.file) or options.file.endswith(".nc"))
    given = decision.arguments(options)
    if not is_saved and _fits_repairs(options):
        given.pop("kijima", None)
        given.setdefault("policy", "overhaul")
    else:
        flags.refuse(options, ("planned",), "without --model imperfect-repair")
    _check_before_fitting(options, given, has_units=bool(options.file) and not is_saved)
    at = flags.conditions(options.at)
    if is_saved:
        unused = (*_FITTING, *flags.READ_OPTIONS)
        if options.in_service and options.level is not None:
            unused = tuple(name for name in unused if name not in records.OF_READINGS)
        flags.refuse(options, unused, "with a saved fit, which holds its own data and model")
        idata = bm.load(options.file)
    elif options.level is not None or flags.given(options, _WEAR_FLAGS):
        idata = _wear_model(options).fit(**flags.fit_options(options))
    elif options.model == "auto" and options.file and not options.experts:
        flags.refuse(options, _EXPERT_FLAGS, "without --experts")
        idata = bm.average(models.plausible_fits(records.read_records(options), options))
    else:
        idata = _model(options).fit(**flags.fit_options(options))
    flags.save_fit(options, idata)
    given["policy"] = usual_policy(given, read_fit(idata).usual_policy)
    result = make_plan(idata, Terms(**given), at, options.for_unit)
    return _present(idata, result, options, _worklist(result, options))


def _fits_repairs(options: argparse.Namespace) -> bool:
    """Overhauls need a repair's effect, which a log shows if none is assumed."""
    is_needed = options.policy == "overhaul" and options.age_left is None and not options.model
    return options.model == "imperfect-repair" or (is_needed and records.is_log(options))


def _check_before_fitting(
    options: argparse.Namespace, given: dict[str, Any], *, has_units: bool
) -> None:
    given = dict(given, policy=usual_policy(given, "age"))
    terms = Terms(**given)
    if options.next_chance is None:
        flags.refuse(options, ("budget", "in_service", "output"), "without --next-chance")
        return
    check_shutdown(terms, options.next_chance, options.budget)
    if not has_units and options.in_service is None:
        raise bm.DataError("A worklist needs the units now running. Give --in-service FILE.")


def _worklist(plan: "bm.Plan", options: argparse.Namespace) -> NotedTable | None:
    if options.next_chance is None:
        return None
    units = options.in_service
    if units is None:
        with silenced(), records.without_echo():
            read = records.read_log if records.is_log(options) else records.read_records
            units = read(options)
    elif options.level is not None:
        units = records.read_readings(argparse.Namespace(**vars(options) | {"file": units}))
    return bm.worklist(plan, units, next_chance=options.next_chance, budget=options.budget)


def _wear_model(options: argparse.Namespace) -> Any:
    if not options.file or options.level is None or options.limit is None:
        raise bm.DataError("A model of wear needs a FILE of readings, --level and --limit.")
    others = ("model", "frailty", "limited", "experts", *_EXPERT_FLAGS)
    flags.refuse(options, others, "with readings of wear")
    given = flags.given(options, _WEAR_FLAGS)
    return bm.WearProcess(records.read_readings(options), options.covariates, **given)


def _expert_model(options: argparse.Namespace) -> Any:
    of_counts = () if records.is_log(options) else (*flags.COUNT_FLAGS, "since")
    flags.refuse(
        options, (*of_counts, "frailty", "limited", "mode"), "with --experts, who judge lives"
    )
    if options.model in flags.COUNT_MODELS:
        raise bm.DataError("--experts goes with --model weibull, or with no --model.")
    reading, lives = flags.given(options, flags.READ_OPTIONS), None
    if options.file:
        is_log = records.is_log(options)
        lives = records.read_log(options).lifetimes() if is_log else records.read_records(options)
        reading = flags.given(options, ("decimal",))
    else:
        flags.refuse(
            options, (*records.EVERY_OPTION, "model", "covariates"), "without a FILE of lives"
        )
    experts = bm.read_experts(options.experts, options.support, **reading)
    pool = bm.pool_experts(experts, concentration=options.concentration)
    if lives is None or not (options.model or options.covariates):
        return bm.DirichletSurvival(lives, prior=pool)
    if options.model not in (None, "weibull"):
        raise bm.DataError("--experts goes with --model weibull, or with no --model.")
    return bm.WeibullPH(lives, options.covariates, priors=bm.weibull_priors(pool))


def _model(options: argparse.Namespace) -> Any:
    if options.experts:
        return _expert_model(options)
    if not options.file:
        raise bm.DataError("Give a FILE of data, or --experts FILE, or both.")
    flags.refuse(options, _EXPERT_FLAGS, "without --experts")
    if _fits_repairs(options):
        flags.refuse(options, ("frailty", "limited", "age_left"), "with imperfect repair")
        given = flags.given(options, ("kijima", "planned"))
        return bm.ImperfectRepair(records.read_log(options), options.covariates, **given)
    are_counts = records.are_counts(options)
    if are_counts:
        flags.refuse(options, ("limited",), "with failure counts")
    model: Any = models.model_maker(options) or (bm.PowerLawPIM if are_counts else bm.WeibullPH)
    if not are_counts:
        flags.refuse(options, ("frailty",), "with lives; --model mixture lets those differ")
        return model(records.read_records(options), options.covariates)
    return model(records.read_records(options), options.covariates, frailty=bool(options.frailty))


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
    idata: Any, result: "bm.Plan", options: argparse.Namespace, work: NotedTable | None = None
) -> str:
    text, found = str(result), result.to_dict()
    if work is not None:
        rows = work.rename_axis("unit").reset_index()
        found["worklist"] = json.loads(rows.to_json(orient="records", double_precision=15))
        found["worklist_notes"] = work.notes
        new = [note for note in work.notes if note.removeprefix("Warning: ") not in result.warnings]
        shown = work[work["replace_now"] | (np.arange(len(work)) < _FEWEST_ROWS)]
        text += f"\n\n{as_text(new)}\n{shown.to_string(float_format='{:.5g}'.format)}"
        if rest := len(work) - len(shown):
            text += f"\nNot shown: {counted(rest, 'more row')} to leave."
        if options.output:
            with flags.writing(options):
                write_table(rows, options.output, "worklist")
                text += f"\nWrote the worklist to {options.output}"
    pages = flags.write_pages(options, idata, result, *[work] * (work is not None))
    return (json.dumps(found) if options.json else text) + pages
