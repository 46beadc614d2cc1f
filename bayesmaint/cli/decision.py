"""The flags that state a decision, for one part or for a fleet."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

from bayesmaint.cli import flags
from bayesmaint.decisions.terms import POLICIES, Terms

_NUMBERS = {
    "current-interval": ("AGE", "today's, to measure the saving against; inf if there is none"),
    "max-risk": ("SHARE", "the greatest probability of failing before replacement, as 0.05"),
    "horizon": ("TIME", "how long a unit that is new now is needed"),
    "planned-downtime": ("TIME", "how long a planned replacement takes, in the data's unit"),
    "failure-downtime": ("TIME", "how long a failure keeps the unit down"),
    "downtime-cost": ("COST", "of each unit of time down, or failed unseen"),
}


def _cost_or_costs(text: str, read: Callable[[str], Any]) -> Any:
    try:
        if "=" not in text:
            return read(text)
        pairs = [pair.rpartition("=") for pair in text.split(",")]
        costs = {mode.strip(): float(cost) for mode, _, cost in pairs}
        if len(costs) == len(pairs):
            return costs
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is neither a cost nor each mode once, as a=3,b=9")


def add_flags(
    parser: argparse.ArgumentParser, number: Callable[[str], Any]
) -> tuple[argparse._ArgumentGroup, argparse._ArgumentGroup]:
    """Returns the groups for the decision and for the shutdown, which a command may add to."""
    policy = parser.add_argument_group("the decision")
    policy.add_argument("--policy", choices=[name.replace("_", "-") for name in POLICIES])
    policy.add_argument(
        "--planned-cost", type=number, metavar="COST", help="of one planned replacement"
    )
    policy.add_argument(
        "--failure-cost",
        type=partial(_cost_or_costs, read=number),
        metavar="COST",
        help="of one failure or repair; or by mode, as surge=3,wear=10",
    )
    policy.add_argument(
        "--discount-rate", type=float, default=0, metavar="R", help="continuous, per unit time"
    )
    policy.add_argument(
        "--criterion", choices=["long-run", "one-cycle", "availability"], default="long-run"
    )
    for name, (metavar, meaning) in _NUMBERS.items():
        policy.add_argument(f"--{name}", type=number, metavar=metavar, help=meaning)
    policy.add_argument("--time-unit", metavar="WORD", help="the ages' unit; days if from dates")
    policy.add_argument("--currency", metavar="SIGN", help="such as $ or EUR")
    repairs = parser.add_argument_group("overhauls, with imperfect repairs between")
    repairs.add_argument(
        "--age-left", type=float, metavar="SHARE", help="that a repair is assumed to leave, 0 to 1"
    )
    repairs.add_argument(
        "--kijima", type=int, choices=[1, 2], help="the kind of repair; default: 1"
    )
    hidden = parser.add_argument_group("hidden failures, with --failure-cost and --downtime-cost")
    hidden.add_argument(
        "--test-cost", type=number, metavar="COST", help="it implies --policy failure-finding"
    )
    hidden.add_argument(
        "--max-unavailability", type=number, metavar="SHARE", help="of the time spent failed"
    )
    hidden.add_argument("--test-renews", action="store_true", help="a test leaves it as new")
    shutdown = parser.add_argument_group("a worklist for this shutdown")
    shutdown.add_argument(
        "--next-chance", type=number, metavar="TIME", help="until the next one, in the data's unit"
    )
    shutdown.add_argument("--budget", type=float, metavar="COST", help="the most to spend now")
    return policy, shutdown


def arguments(options: argparse.Namespace) -> dict[str, Any]:
    """The terms that the user set, by their names in Python."""
    given = flags.given(options, tuple(one.name for one in fields(Terms)))
    words = {
        name: given[name].replace("-", "_") for name in ("policy", "criterion") if name in given
    }
    return given | words
