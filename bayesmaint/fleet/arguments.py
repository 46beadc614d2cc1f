"""A fleet's terms, where each number may be a column with a value for each part."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesmaint.base.arguments import check_number, check_probability
from bayesmaint.base.units import Units, check_units
from bayesmaint.decisions.terms import NUMBERS, Terms
from bayesmaint.decisions.worklists import check_shutdown
from bayesmaint.fits.tree import FailureRecords
from bayesmaint.fleet.one_part import Request
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.design import match_level
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import Table

# A blank in one of these columns means that the part has none.
_BLANKS = {
    "current_interval": np.inf,
    "max_risk": None,
    "max_unavailability": None,
    "horizon": None,
    "next_chance": None,
}
# As `next_chance`, for a page that was given none.
USUAL_WAIT: Any = object()


def columns_among(given: dict[str, Any]) -> dict[str, str]:
    return {name: given[name] for name in NUMBERS if isinstance(given[name], str)}


@dataclass(frozen=True)
class Wanted:
    given: dict[str, Any]
    terms: Terms  # with a stand-in for each column, so that a fault shows before any fitting
    units: Units
    next_chance: float | str | None
    is_wait_assumed: bool
    budget: float | None
    service_level: float

    @classmethod
    def of(
        cls,
        source: Table,
        records: FailureRecords,
        given: dict[str, Any],
        next_chance: Any,
        budget: float | None,
        service_level: float,
    ) -> Self:
        columns = columns_among(given)
        for column in [*columns.values(), *[next_chance] * isinstance(next_chance, str)]:
            source.column(column)
        stand_ins: dict[str, Any] = dict.fromkeys(columns, 0.5)
        terms = Terms(**given | stand_ins)
        words = check_units(terms.time_unit, terms.currency, records.time_name)
        if is_assumed := next_chance is USUAL_WAIT:
            next_chance = _usual_wait(records)
        if next_chance is not None and not isinstance(next_chance, str):
            next_chance = check_number("next_chance", next_chance)
        if budget is not None:
            if next_chance is None or is_assumed:
                raise ValueError("A `budget=` is for a worklist, which needs `next_chance=`.")
            budget = check_shutdown(terms, 1, budget)[1]
        level = check_probability("service_level", service_level)
        units = Units(*words, records.typical_time)
        return cls(given, terms, units, next_chance, is_assumed, budget, level)

    def by(self, part: FailureRecords, at: dict[str, Any]) -> Request:
        """What is wanted of one part."""
        own: dict[str, Any] = {
            name: _value_of(part, name, column)
            for name, column in columns_among(self.given).items()
        }
        if isinstance(costs := self.given["failure_cost"], Mapping):
            modes = getattr(part, "mode_names", list(costs))
            own["failure_cost"] = {
                str(mode): one
                for mode, one in costs.items()
                if match_level(mode, modes) is not None
            }
        wait = self.next_chance
        wait = _value_of(part, "next_chance", wait) if isinstance(wait, str) else wait
        return Request(Terms(**self.given | own), at, wait, self.service_level)

    def assumptions(self, log: MaintenanceLog | None) -> list[str]:
        lines = []
        if isinstance(self.next_chance, float):
            lines.append(f"The next chance to replace is in {self.units.time(self.next_chance)}.")
        if self.is_wait_assumed:
            lines[0] += " That is only assumed, as a quarter of a usual life: give --next-chance."
        has_planned_work = log is not None and not log.history.events.is_failure.all()
        if has_planned_work and self.terms.current_interval is None:
            lines.append(
                "The log shows planned work already, so part of this saving is being made now. "
                "Give today's intervals to see what a change would save."
            )
        return lines


def _value_of(part: FailureRecords, name: str, column: str) -> float | None:
    table = part.source
    values = table.numbers(column, open_ended=name in _BLANKS)
    if np.isnan(values).all():
        return _BLANKS[name]
    first = values[~np.isnan(values)][0].item()
    rule = f"the group's {'cost' if name.endswith('cost') else name} is {first:g} elsewhere"
    table.check(~np.isnan(values) & (values != first), column, rule, "Give it one")
    if name in ("planned_cost", "test_cost", "next_chance"):
        check_number(f"Column {column!r}", first)
    return float(first)


def _usual_wait(records: FailureRecords) -> float:
    """A quarter of a usual life, rounded."""
    ages = records.spans[1]
    if not isinstance(records, FailureCounts) and records.n_failures:
        ages = ages[records.failed]
    return float(f"{np.median(ages[ages > 0]) / 4:.1g}")
