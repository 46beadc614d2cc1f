"""The parts that are on one machine, and the stops that they share."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.wording import counted
from bayesmaint.decisions.plans.shutdowns.parts import Part
from bayesmaint.decisions.plans.shutdowns.result import SharedShutdown
from bayesmaint.decisions.plans.shutdowns.sharing import plan_stops
from bayesmaint.decisions.policies.terms import FailureCost
from bayesmaint.decisions.service.plant import Section
from bayesmaint.fleet.one_part import Live
from bayesmaint.fleet.wanted import Wanted
from bayesmaint.records.design import as_conditions
from bayesmaint.records.log.maintenance_log import MaintenanceLog

_MOST_KINDS = 6

# Each part on it, with the place of its conditions among the part's own, and how many there are.
type _Machine = frozenset[tuple[tuple[Any, int], int]]
type _Lives = Mapping[Any, list[Live]]


def shared_stops(
    lives: _Lives, by: str, wanted: Wanted, log: MaintenanceLog | None
) -> tuple[SharedShutdown | None, Section]:
    """The plan of the commonest kind of machine, and a section with that of each kind."""
    kinds, units = _machines(lives, log), wanted.units
    shown = [one for one in kinds.most_common() if len(one[0]) > 1][:_MOST_KINDS]
    lines = [] if shown else ["No machine has two parts with a plan, so no stop is shared."]
    plans, tables, leads, doubts = [], [], [], list[Doubt]()
    for machine, count in shown:
        parts = _parts(machine, lives)
        whom = _described(parts, count, by, is_only=len(kinds) == 1)
        try:
            with silenced():
                plan = plan_stops(
                    parts,
                    wanted.shutdown.shutdown_cost or 0,
                    allowed_intervals=wanted.policy.allowed_intervals,
                    time_unit=units.time_unit,
                    currency=units.currency,
                )
        except DataError as error:
            doubts.append(Doubt("no_shared_shutdown", f"{whom}, no stop is planned. {error}"))
            continue
        plans.append(plan)
        leads.append(f"{whom}: {plan.recommendation}")
        lines.append(" ".join([leads[-1], "These figures are for one machine.", *plan.details()]))
        doubts += plan.warnings
        tables.append(plan.table.rename_axis(by).assign(machine=whom, stops_every=plan.interval))
    if shown and (rest := kinds.total() - sum(count for _, count in shown)):
        lines.append(f"That leaves out {counted(rest, 'machine')} with one part, or a rarer set.")
    if shown and not any(kinds.values()):
        lines.append("The records name no machine, so one is taken to hold one of every part.")
    if any(one.policy.downtime_cost for own in lives.values() for one in own):
        lines.append("A failure's cost includes its time down. A stop's is only `shutdown_cost=`.")
    doubts += _on_other_terms(lives)
    columns = {
        "every": ("Stops between replacements", "count"),
        "interval": ("Interval", "time"),
        "interval_apart": ("If planned apart", "time"),
    }
    section = Section(
        name="shared shutdown",
        title="Shared shutdowns",
        lead=_lead(leads, doubts),
        lines=lines,
        doubts=serious_first(doubts),
        table=pd.concat(tables) if tables else None,
        columns=columns | ({"machine": ("Machines", "words")} if len(tables) > 1 else {}),
    )
    return next(iter(plans), None), section


def _lead(leads: list[str], doubts: list[Doubt]) -> str:
    apart = "Each part's own interval and saving leave out the cost of a stop"
    if any(one.serious for one in doubts):
        return f"{apart}. Read Shared shutdowns, and its doubts, before you act on them."
    return f"{apart}. The next plan pays for it. {' '.join(leads[:2])}" if leads else ""


def _machines(lives: _Lives, log: MaintenanceLog | None) -> Counter[_Machine]:
    """How many there are of each kind. Records that name none have one kind, with a count of 0."""
    if log is None or (column := log.history.names["unit"]) is None:
        usual = {
            (part, max(range(len(own)), key=lambda place: own[place].in_service)): 1
            for part, own in lives.items()
        }
        return Counter({frozenset(usual.items()): 0})
    column, held = log.history.table.find(column), dict[Any, Counter[tuple[Any, int]]]()
    for part, own in lives.items():
        for place, live in enumerate(own):
            for unit in () if live.units is None else live.units[column]:
                held.setdefault(unit, Counter())[part, place] += 1
    return Counter(frozenset(one.items()) for one in held.values())


def _parts(machine: _Machine, lives: _Lives) -> dict[Any, Part]:
    found, held = {}, dict(machine)
    for part, own in lives.items():
        on_it = [one for place, one in enumerate(own) for _ in range(held.get((part, place), 0))]
        if on_it:
            first, at = on_it[0], [one.at for one in on_it]
            costs = first.policy.planned_price, _whole_failure_cost(first)
            found[part] = Part(first.fit, *costs, at if len(at) > 1 else at[0])
    return found


def _whole_failure_cost(live: Live) -> FailureCost:
    policy = live.policy
    lost = (policy.downtime_cost or 0) * (policy.failure_downtime or 0)
    if isinstance(policy.failure_cost, Mapping):
        return {mode: one + lost for mode, one in policy.failure_cost.items()}
    return policy.dearest_failure + lost


def _described(parts: Mapping[Any, Part], count: int, by: str, *, is_only: bool) -> str:
    if is_only:
        return f"On each of {count:,} machines" if count > 1 else "On the machine"
    conditions = dict.fromkeys(
        f"{name} = {value}"
        for part in parts.values()
        for at in as_conditions(part.at)
        for name, value in at.items()
        if name != by and name in part.fit.design.levels
    )
    return f"On {counted(count, 'machine')} with {', '.join(conditions or map(str, parts))}"


def _on_other_terms(lives: _Lives) -> list[Doubt]:
    policies = [one.policy for own in lives.values() for one in own]
    names = [
        name
        for name in ("max_risk", "horizon", "discount_rate")
        if any(getattr(one, name) for one in policies)
    ]
    if any(one.criterion != "long_run" for one in policies):
        names.append("criterion")
    if not names:
        return []
    text = (
        "The shared stops have the least long-run cost, and take no account of "
        f"{' or '.join(f'`{name}=`' for name in names)}. Check each part's interval there against "
        "its own plan."
    )
    return [Doubt("terms_not_shared", text, serious=names != ["discount_rate"])]
