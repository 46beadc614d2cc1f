"""From `--model` and its companions to a choice of model, which ignores no flag."""

import argparse
from dataclasses import replace

import bayesmaint as bm
from bayesmaint.base.errors import DataError
from bayesmaint.cli import flags, knowledge, records
from bayesmaint.jobs.job import for_a_log
from bayesmaint.jobs.models import (
    AVERAGE,
    COUNT_MODELS,
    FAMILY_OPTIONS,
    MODEL_NAMES,
    OTHER_FAMILIES,
    ModelChoice,
)
from bayesmaint.jobs.terms import StatedTerms

EXPERT_FLAGS = ("support", "concentration")
WEAR_FLAGS = ("limit", "process", "unit_effects", "new_level")


def add_family_flags(fitting: argparse._ArgumentGroup) -> None:
    fitting.add_argument(
        "--limited", action="store_const", const=True, help="only a share of units ever fail"
    )
    fitting.add_argument(
        "--threshold", action="store_const", const=True, help="no unit can fail before some age"
    )
    fitting.add_argument(
        "--shape-by", metavar="FORMULA", help="what the shape changes with, such as 'log(volts)'"
    )
    fitting.add_argument(
        "--group", metavar="COL", help="the site, unit or run whose lives are alike"
    )


def add_flags(parser: argparse.ArgumentParser) -> None:
    """For the commands that fit one model."""
    fitting = flags.add_fitting(parser)
    fitting.add_argument(
        "--model",
        choices=MODEL_NAMES,
        help="default: weibull or power-law; auto averages several",
    )
    add_family_flags(fitting)
    fitting.add_argument(
        "--frailty", action="store_const", const=True, help="let repairable units differ"
    )
    fitting.add_argument(
        "--planned", choices=["renews", "partial"], help="work's effect, under imperfect repair"
    )
    fitting.add_argument("--covariates", metavar="FORMULA", help="such as 'log(speed) + material'")
    knowledge.add_flags(parser)


def named_choice(options: argparse.Namespace) -> ModelChoice:
    """Of the flags that `plan` and `fleet` share."""
    if options.model not in (None, "weibull", AVERAGE, *OTHER_FAMILIES):
        reason = f"with --model {options.model}, which is not a family"
        flags.refuse(options, ("mode", *FAMILY_OPTIONS), reason)
    if options.mode is not None:
        flags.refuse(options, FAMILY_OPTIONS, "with --mode")
    if options.model == AVERAGE:
        flags.refuse(options, FAMILY_OPTIONS, "with --model auto")
    given = flags.given(options, FAMILY_OPTIONS)
    choice = ModelChoice(model=options.model, covariates=options.covariates, options=given)
    return knowledge.with_priors(choice, options)


def choice_for_plan(options: argparse.Namespace, terms: StatedTerms) -> ModelChoice:
    if options.level is not None or flags.given(options, WEAR_FLAGS):
        return _of_wear(options)
    if options.experts:
        return _of_experts(options)
    if not options.file and not flags.given(options, knowledge.FLAGS):
        raise DataError("Give a FILE of data, or --experts FILE, or both; or ranges in --prior.")
    flags.refuse(options, EXPERT_FLAGS, "without --experts")
    if not options.file:
        flags.refuse(options, (*records.EVERY_OPTION, "covariates", "frailty"), "without a FILE")
        return named_choice(options)
    return choice_for_records(options, terms)


def choice_for_records(options: argparse.Namespace, terms: StatedTerms) -> ModelChoice:
    choice = named_choice(options)
    choice = for_a_log(choice, terms) if records.is_log(options) else choice
    if choice.follows_units:
        flags.refuse(options, ("frailty", *FAMILY_OPTIONS, "age_left"), "with imperfect repair")
        return replace(choice, options=flags.given(options, ("kijima", "planned")))
    if choice.model == AVERAGE:
        flags.refuse(options, ("frailty",), "with --model auto")
    if choice.takes_counts or records.are_counts(options):
        flags.refuse(options, FAMILY_OPTIONS, "with failure counts")
        return replace(choice, options=flags.given(options, ("frailty",)))
    flags.refuse(options, ("frailty",), "with lives; --model mixture lets those differ")
    return choice


def _of_wear(options: argparse.Namespace) -> ModelChoice:
    if not options.file or options.level is None or options.limit is None:
        raise DataError("A model of wear needs a FILE of readings, --level and --limit.")
    others = ("model", "frailty", *FAMILY_OPTIONS, "experts", *EXPERT_FLAGS)
    flags.refuse(options, others, "with readings of wear")
    choice = ModelChoice(covariates=options.covariates, options=flags.given(options, WEAR_FLAGS))
    return replace(knowledge.with_priors(choice, options), model=None)


def _of_experts(options: argparse.Namespace) -> ModelChoice:
    of_counts = () if records.is_log(options) else (*flags.COUNT_FLAGS, "since")
    flags.refuse(
        options, (*of_counts, "frailty", *FAMILY_OPTIONS, "mode"), "with --experts, who judge lives"
    )
    flags.refuse(options, knowledge.FLAGS, "with --experts, who are the prior")
    if not options.file and options.model not in COUNT_MODELS:
        flags.refuse(
            options, (*records.EVERY_OPTION, "model", "covariates"), "without a FILE of lives"
        )
    if options.model not in (None, "weibull"):
        raise DataError("--experts goes with --model weibull, or with no --model.")
    reading = flags.given(options, ("decimal",) if options.file else flags.READ_OPTIONS)
    experts = bm.read_experts(options.experts, options.support, **reading)
    pool = bm.pool_experts(experts, concentration=options.concentration)
    return ModelChoice(model=options.model, covariates=options.covariates, experts=pool)
