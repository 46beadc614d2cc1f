"""What a fleet's terms ask of each part."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units, check_units
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.decisions.service.effort import check_horizon, samples_for
from bayesmaint.fleet.one_part import Request, is_from_ages
from bayesmaint.fleet.unit_costs import mean_costs
from bayesmaint.jobs.terms import PlantTerms, StatedTerms, known_terms
from bayesmaint.records.design import match_level
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.lives.modes import means_unknown
from bayesmaint.tables.table import Table


@dataclass(frozen=True)
class Wanted:
    terms: StatedTerms
    # With a stand-in for each column, so that a fault shows before any fitting:
    policy: Policy[Any]
    shutdown: PlantTerms
    units: Units
    is_wait_assumed: bool

    @classmethod
    def of(
        cls, source: Table, records: FailureRecords, terms: StatedTerms, *, assumes_wait: bool
    ) -> Self:
        for column in terms.columns.values():
            source.column(column)
        policy, shutdown = terms.checked(records.usual_policy)
        if is_assumed := assumes_wait and shutdown.next_chance is None:
            wait = float(f"{records.usual_life / 4:.1g}")
            terms = replace(terms, given={**terms.given, "next_chance": wait})
            shutdown = replace(shutdown, next_chance=wait)
        if shutdown.shutdown_cost is not None:
            _check_sharing(policy, records, shutdown.shutdown_cost)
        words = check_units(policy.time_unit, policy.currency, records.time_name)
        if shutdown.next_chance is not None:
            samples_for(shutdown.service_level)
            if "next_chance" not in terms.columns:
                check_horizon(shutdown.next_chance, records)
        return cls(terms, policy, shutdown, Units(*words, records.typical_time), is_assumed)

    @property
    def needs_live(self) -> bool:
        """Whether some result for the whole plant is made from the parts' own fits."""
        return self.shutdown.shutdown_cost is not None or self.shutdown.chances is not None

    def by(self, part: FailureRecords, units: Any, *, has_own_conditions: bool) -> Request:
        """What is wanted of one part, whose `units` are those in service."""
        columns, means = self.terms.columns, mean_costs(units, self.terms.columns)
        own: dict[str, Any] = {
            name: means[name] if name in means else _value_of(part, name, column)
            for name, column in columns.items()
        }
        if isinstance(costs := self.terms.given.get("failure_cost"), Mapping):
            modes = getattr(part, "mode_names", list(costs))
            own["failure_cost"] = {
                str(mode): one
                for mode, one in costs.items()
                if match_level(mode, modes) is not None
                or (means_unknown(mode) and any(map(means_unknown, modes)))
            }
        try:
            # The budget is the whole plant's.
            policy, shutdown = self.terms.checked(self.policy.name, own | {"budget": None})
        except DataError as error:
            taken = ", ".join(f"{name} from {one!r}" for name, one in self.terms.columns.items())
            raise DataError(f"{error} This part takes {taken}." if taken else str(error)) from None
        return Request(
            policy,
            shutdown.next_chance,
            shutdown.service_level,
            shutdown.calendar,
            has_own_conditions,
            shutdown.lead_time,
            shutdown.fill_rate,
            shutdown.chances,
            {name: columns[name] for name in means},
            keeps_live=self.needs_live,
        )

    def assumptions(self) -> list[str]:
        lines, wait = [], self.shutdown.next_chance
        if wait is not None and "next_chance" not in self.terms.columns:
            lines.append(f"The next chance to replace is in {self.units.time(wait)}.")
        if self.is_wait_assumed:
            lines[0] += " That is only assumed, as a quarter of a usual life: give `next_chance=`."
        if self.policy.discount_rate:
            whose = "counts from the units' present ages, and that of each is for a new one"
            if not is_from_ages(self.policy):
                whose = "is as if every unit were new, which understates it for old ones"
            lines.append(f"With discounting, the saving of all units {whose}.")
        if self.shutdown.shutdown_cost is not None:
            lines.append(
                "Each part's own plan and saving leave out `shutdown_cost=`, as if the machine "
                "were stopped anyway. The plan of shared shutdowns pays for its stops."
            )
        return lines


def _check_sharing(policy: Policy[Any], records: FailureRecords, stop_cost: float) -> None:
    if records.is_repairable or policy.repairs or not isinstance(policy, Replacement):
        raise DataError(
            "`shutdown_cost=` is for parts that are replaced when they fail, and cannot be used "
            f"with {policy.title.lower()}."
        )
    policy.require(("planned_cost", "failure_cost"), "A shared shutdown")
    if not stop_cost and not policy.allowed_intervals:
        raise DataError(
            "With a `shutdown_cost=` of 0 there is nothing to share. Leave it out, or give the "
            "stops that happen anyway in `allowed_intervals=`."
        )


def _value_of(part: FailureRecords, name: str, column: str) -> float | None:
    table, term = part.source, known_terms()[name]
    values = table.numbers(column, open_ended=term.may_be_blank)
    if np.isnan(values).all():
        return term.blank
    first = values[~np.isnan(values)][0].item()
    rule = f"the group's {'cost' if name.endswith('cost') else name} is {first:g} elsewhere"
    table.check(~np.isnan(values) & (values != first), column, rule, "Give it one")
    return float(first)
