"""`--prior` and `--priors-from`: what the engineer knows."""

import argparse
import re
from dataclasses import replace
from typing import Any

import bayesmaint as bm
from bayesmaint.base.errors import DataError
from bayesmaint.cli import flags
from bayesmaint.jobs.models import AVERAGE, ModelChoice

FLAGS = ("prior", "priors_from", "prior_weight")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def add_flags(parser: argparse.ArgumentParser) -> None:
    known = parser.add_argument_group("what you know already")
    known.add_argument(
        "--prior",
        nargs="+",
        action="extend",
        metavar="NAME=LOW:HIGH",
        help="a range that you are 90%% sure of, such as shape=1.5:3 b10=2000:6000; or one number",
    )
    known.add_argument(
        "--priors-from", metavar="FIT.nc", help="an earlier fit, such as a sister plant's"
    )
    known.add_argument(
        "--prior-weight", type=float, metavar="SHARE", help="of that fit's data (default: 1)"
    )


def with_priors(choice: ModelChoice, options: argparse.Namespace) -> ModelChoice:
    if options.priors_from is None:
        flags.refuse(options, ("prior_weight",), "without --priors-from")
    if choice.model == AVERAGE:
        flags.refuse(options, FLAGS, "with --model auto, whose models have unlike parameters")
    priors = _stated(options.prior or [])
    if options.priors_from is not None:
        earlier = bm.load(options.priors_from)
        weight = 1 if options.prior_weight is None else options.prior_weight
        priors |= bm.priors_from(earlier, weight=weight)
        choice = choice.like(earlier)
    return replace(choice, priors=priors or None)


def _stated(words: list[str]) -> dict[str, Any]:
    priors: dict[str, Any] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.rpartition("="))
        found = re.fullmatch(
            rf"({_NUMBER})(?:\s*(?::|\bto\b)\s*({_NUMBER}))?", value, re.IGNORECASE
        )
        if not name or found is None:
            raise DataError(
                f"A prior is written as shape=1.5:3 for a range, or as shape=2 to fix it, with no "
                f"commas in its numbers; got {word!r}."
            )
        if name in priors:
            raise DataError(f"--prior states {name!r} twice. Keep one.")
        priors[name] = float(found[1]) if found[2] is None else (float(found[1]), float(found[2]))
    return priors
