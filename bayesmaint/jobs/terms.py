"""A planner's terms as they are stated, where a number may be a column with one for each part."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesmaint.base.errors import DataError
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.catalogue import (
    every_term,
    policy_implied,
    policy_named,
    with_terms,
)
from bayesmaint.decisions.policies.terms import (
    Term,
    check_terms,
    share,
    term,
    terms_of,
    zero_or_more,
)
from bayesmaint.decisions.service.stores.ordering import StoreTerms
from bayesmaint.decisions.service.worklists import check_chances, check_shutdown

# It passes the check of any term that may be a column.
_STAND_IN = 0.5
USUAL_FILL = 0.95


@dataclass(frozen=True, kw_only=True)
class Shutdown:
    """The terms of a worklist and of the spares."""

    next_chance: float | None = term("until the next one, in the data's unit", "TIME", blank=None)
    budget: float | None = term(
        "the most to spend now, or at each chance", "COST", check=zero_or_more, by_part=False
    )
    chances: int | None = term(
        "how many shutdowns or years to plan ahead", "N", kind=int, by_part=False
    )
    service_level: float = term(
        "for the spares (default: 0.95)", "SHARE", check=share, default=0.95, by_part=False
    )

    calendar: bool = term(
        "leave out drift, seasons and bad spells", kind=bool, default=True, by_part=False
    )

    def __post_init__(self) -> None:
        check_terms(self)


@dataclass(frozen=True, kw_only=True)
class PlantTerms(Shutdown):
    """With those that only a whole plant takes."""

    lead_time: float | None = term(
        "from ordering a spare to its arrival, for a reorder point", "TIME", blank=None
    )
    fill_rate: float = term(
        f"of failures that are to find a spare at once (default: {USUAL_FILL})",
        "SHARE",
        default=USUAL_FILL,
        by_part=False,
    )
    shutdown_cost: float | None = term(
        "of one planned stop of a machine, which its parts then share",
        "COST",
        check=zero_or_more,
        by_part=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        StoreTerms(1, self.fill_rate)


def known_terms() -> dict[str, Term]:
    return every_term() | terms_of(PlantTerms)


@dataclass(frozen=True)
class StatedTerms:
    policy: str | None  # by default, the one that a term implies, or else the usual one
    given: Mapping[str, Any]  # by the names in `known_terms`

    @property
    def columns(self) -> dict[str, str]:
        terms = known_terms()
        return {
            name: one
            for name, one in self.given.items()
            if isinstance(one, str) and terms[name].by_part
        }

    @property
    def kind(self) -> type[Policy[Any]] | None:
        return policy_named(self.policy) if self.policy else policy_implied(self.given)

    def checked(
        self, usual: str, own: Mapping[str, Any] | None = None
    ) -> tuple[Policy[Any], PlantTerms]:
        """`own` has one part's values. Without it, a fault shows before any column is read."""
        values = {**self.given, **(dict.fromkeys(self.columns, _STAND_IN) if own is None else own)}
        of_shutdown = {name: values.pop(name) for name in terms_of(PlantTerms) if name in values}
        policy, shutdown = (
            with_terms(self.kind or policy_named(usual), values),
            PlantTerms(**of_shutdown),
        )
        if shutdown.budget is not None:
            if self.given.get("next_chance") is None:
                raise DataError("A `budget=` is for a worklist, which needs `next_chance=`.")
            check_shutdown(policy, 1, shutdown.budget)
        if check_chances(policy, shutdown.chances) is not None:
            if self.given.get("next_chance") is None or "next_chance" in self.columns:
                raise DataError(
                    "`chances=` needs one `next_chance=`, the time from each to the next."
                )
            check_shutdown(policy, 1, None)
        if shutdown.fill_rate != USUAL_FILL and self.given.get("lead_time") is None:
            raise DataError("A `fill_rate=` is for a reorder point, which needs `lead_time=`.")
        return policy, shutdown
