"""The policies by name, for the callers that are given one in words."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from bayesmaint.base.arguments import check_choice
from bayesmaint.decisions.policies.base import POLICIES, Policy
from bayesmaint.decisions.policies.terms import Term, Terms, refuse_terms, terms_of

# Defining a policy registers it.
for _module in ("age", "block", "minimal_repair", "overhaul", "failure_finding", "condition_based"):
    import_module(f"bayesmaint.decisions.policies.{_module}")


def every_policy() -> list[type[Policy[Any]]]:
    return list(POLICIES.values())


def every_term() -> dict[str, Term]:
    own = {name: one for kind in every_policy() for name, one in terms_of(kind).items()}
    return own | terms_of(Terms)


def policy_named(name: str) -> type[Policy[Any]]:
    check_choice("policy", name, POLICIES)
    return POLICIES[name]


def policy_implied(given: Mapping[str, Any]) -> type[Policy[Any]] | None:
    return next(
        (one for one in every_policy() if given.get(one.implied_by or "") is not None), None
    )


def with_terms(kind: type[Policy[Any]], given: Mapping[str, Any]) -> Policy[Any]:
    """`given` may name any policy's terms, so long as the others' keep their defaults."""
    terms, accepted = every_term(), kind.accepted()
    others = [name for name in given if name not in accepted and given[name] != terms[name].default]
    owners = [one for one in every_policy() if set(others) <= set(one.accepted())]
    only = f", only with {owners[0].title.lower()}" if len(owners) == 1 else ""
    refuse_terms(others, f"with {kind.title.lower()}{only}")
    return kind(**{name: value for name, value in given.items() if name in accepted})
