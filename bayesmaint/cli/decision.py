"""The flags that state a decision, for one part or for a fleet. The terms describe themselves."""

import argparse
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bayesmaint.cli import flags
from bayesmaint.decisions.policies.catalogue import every_policy
from bayesmaint.decisions.policies.terms import Term, Terms, terms_of
from bayesmaint.jobs.terms import Shutdown, StatedTerms, known_terms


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
    raise argparse.ArgumentTypeError(
        f"{text!r} is neither a cost nor each mode or part once, as a=3,b=9"
    )


def _number(text: str) -> float:
    return float(flags.number_or_column(text))


# For argparse's own message.
_number.__name__ = "float"


def add_flags(
    parser: argparse.ArgumentParser, *, for_fleet: bool
) -> tuple[argparse._ArgumentGroup, argparse._ArgumentGroup]:
    """Returns the groups for the decision and for the shutdown, which a command may add to."""
    decision = parser.add_argument_group("the decision")
    decision.add_argument("--policy", choices=[_typed(one.name) for one in every_policy()])
    left = known_terms()
    if not for_fleet:
        del left["service_level"]

    def add(group: argparse._ArgumentGroup, holder: type) -> None:
        for name in terms_of(holder):
            if name in left:
                flag = f"--no-{name}" if left[name].default is True else f"--{name}"
                group.add_argument(_typed(flag), dest=name, **described(left.pop(name), for_fleet))

    add(decision, Terms)
    for kind in every_policy():
        implied = f", which --{_typed(kind.implied_by)} implies" if kind.implied_by else ""
        # A fleet takes the flags of a policy that it cannot plan, only to say so.
        note = kind.why_no_fleet if for_fleet else None
        if set(terms_of(kind)) - set(terms_of(Terms)):
            add(parser.add_argument_group(f"{kind.title.lower()}{implied}", note or None), kind)
    shutdown = parser.add_argument_group("a worklist for this shutdown")
    add(shutdown, Shutdown)
    return decision, shutdown


def _typed(name: str) -> str:
    return name.replace("_", "-")


def described(term: Term, for_fleet: bool) -> dict[str, Any]:
    meaning = term.help.replace("%", "%%")
    if term.kind is bool:
        return {"action": "store_const", "const": not term.default, "help": meaning}
    if term.kind is tuple:
        return {"type": _number, "nargs": "+", "metavar": term.placeholder, "help": meaning}
    read: Any = _number if term.kind in (float, Mapping) else term.kind
    is_by_part = for_fleet and term.by_part
    read = flags.number_or_column if is_by_part else read
    return {
        "type": partial(_cost_or_costs, read=read) if term.kind is Mapping or is_by_part else read,
        "choices": [_typed(one) if term.kind is str else one for one in term.choices] or None,
        "metavar": term.placeholder,
        "help": meaning,
    }


def stated_terms(options: argparse.Namespace) -> StatedTerms:
    """The terms that the user set, as Python spells them."""
    terms = known_terms()
    given = flags.given(options, tuple(terms))
    for name, value in given.items():
        if terms[name].choices and terms[name].kind is str:
            given[name] = value.replace("-", "_")
    return StatedTerms(options.policy and options.policy.replace("-", "_"), given)
