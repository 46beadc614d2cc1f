"""From each part's results to the plant's tables."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import ConvergenceWarning, warn
from bayesmaint.base.units import Units
from bayesmaint.base.wording import listing
from bayesmaint.decisions.calendar.record import FEWEST_FAILURES
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.service.judging import Asked
from bayesmaint.decisions.service.plant import Evidence, Overview, PlantPlans, Section, in_the_total
from bayesmaint.decisions.service.programme.making import Programme
from bayesmaint.decisions.service.worklists import Work, chosen
from bayesmaint.fleet.machines import shared_stops
from bayesmaint.fleet.one_part import FIGURES, OF_ROUNDING, OPTIONAL, SAVING_DRAWS
from bayesmaint.fleet.stores import stock_section
from bayesmaint.fleet.wanted import Wanted
from bayesmaint.jobs.order_costs import FROM_ORDERS
from bayesmaint.records.log.maintenance_log import MaintenanceLog

_COLUMNS = (
    *FIGURES,
    *("extrapolated", "converged", "units", "failures", "conditions", "warnings", "error"),
    *("in_service", "total_saving", "baseline", "recommendation"),
)
_WORK = (
    "unit",
    "age",
    "count",
    "probability_of_failure",
    "saving",
    "cost",
    "overdue",
    "over_limit",
)
_SPARES = ("next_chance", "expected_failures", "planned_replacements", "spares")
_UNBUDGETED = (
    "The budget limits the worklist alone. The intervals, savings, spares and stock take it that "
    "each plan is followed in full. Where work is put off, expect more failures and less saving."
)
_NOBODY = "The records list no unit in service."

type Results = dict[Any, dict[str, Any]]


def gathered(
    results: Results,
    by: str,
    wanted: Wanted,
    assumptions: list[str],
    reading: list[str],
    log: MaintenanceLog | None,
) -> PlantPlans:
    policy, units = wanted.policy, wanted.units
    plans = PlantPlans(_ranked(list(results.items()), by, policy))
    _warn_of_failures(plans)
    results = {part: results[part] for part in plans.index}
    plans.worklist = plans.spares = plans.by_condition = None
    if any("by_condition" in one for one in results.values()):
        each = [
            (part, row) for part, one in results.items() for row in one.get("by_condition", [one])
        ]
        plans.by_condition = _ranked(each, by, policy).drop(columns=["units", "failures"])
    on_work, on_spares, doubts = list[str](), list[str](), dict[Doubt, list[str]]()
    for part, found in results.items():
        for doubt in _doubts_of(found):
            doubt.group = found.get("of_group", {}).get(doubt)
            doubts.setdefault(doubt, []).append(str(part))
    plans.by_chance = plans.present_cost = None
    sections = []
    if wanted.shutdown.next_chance is not None:
        work = _worklist(results, by, wanted)
        plans.worklist, on_work = work.table, work.lines
        if (programme := work.programme) is not None:
            plans.by_chance, plans.present_cost = programme.by_chance, programme.present_cost
            on_work = work.lines[:1]
            sections.append(_of_programme(programme, work.lines))
        plans.spares, on_spares = _spares(results, plans, units, wanted.shutdown.service_level)
        doubts |= {doubt: [] for doubt in work.doubts}
        if wanted.shutdown.budget is not None:
            assumptions = [*assumptions, _UNBUDGETED]
    sections += _further(plans, results, wanted, log)
    draws = [results[part]["saving_draws"] for part in in_the_total(plans).index]
    total = np.sum([np.zeros(SAVING_DRAWS), *draws], axis=0)
    intervals = {
        one["interval"]: one["interval_text"]
        for found in results.values()
        for one in found.get("by_condition", [found])
        if np.isfinite(one.get("interval", np.inf))
    }
    plans.overview = Overview(
        parts=plans.index,
        columns=plans.columns,
        units=units,
        saves_time=policy.minimises_downtime,
        saving_draws=total,
        on_work=on_work,
        on_spares=on_spares,
        assumptions=assumptions,
        reading=reading,
        intervals=intervals,
        evidence={part: _evidence(found) for part, found in results.items()},
        sections=sections,
        log=log,
        doubts={doubt: doubts[doubt] for doubt in serious_first(doubts)},
        has_faults=any(one.get("is_fault") for one in results.values()),
    )
    return plans


def _further(
    plans: PlantPlans, results: Results, wanted: Wanted, log: MaintenanceLog | None
) -> list[Section]:
    """The results that other terms ask for. Each is set on `plans`, and has a section."""
    by, terms, sections = str(plans.index.name), wanted.shutdown, []
    lives = {part: one["live"] for part, one in results.items() if "live" in one}
    plans.stock = plans.shared_shutdown = None
    if terms.shutdown_cost is not None:
        plans.shared_shutdown, section = shared_stops(lives, by, wanted, log)
        sections.append(section)
    if terms.lead_time is not None:
        sections.append(section := stock_section(results, by, terms.fill_rate))
        assert section.table is not None
        plans.stock = section.table
        plans["reorder_point"] = section.table["reorder_point"].astype("Int64")
    return sections


def _evidence(found: dict[str, Any]) -> list[Evidence]:
    if found["error"]:
        return []
    return [
        Evidence(
            row["conditions"], row["recommendation"], row["interval"], records, **row["evidence"]
        )
        for row, records in zip(found.get("by_condition", [found]), found["records"], strict=True)
    ]


def _doubts_of(found: dict[str, Any]) -> list[Doubt]:
    return [Doubt(**one) for one in found.get("doubts", [])]


def _doubt_cells(doubts: list[Doubt]) -> dict[str, Any]:
    return {
        "warnings": " ".join(doubts),
        "doubt_codes": " ".join(dict.fromkeys(one.code for one in doubts)),
        "serious_doubt": any(one.serious for one in doubts),
    }


def _ranked(
    results: list[tuple[Any, dict[str, Any]]], by: str, policy: Policy[Any]
) -> pd.DataFrame:
    rows = [one | _doubt_cells(_doubts_of(one)) for _, one in results]
    optional = [
        name
        for name in (*OPTIONAL, *OF_ROUNDING, *FROM_ORDERS)
        if any(one.get(name) is not None for one in rows)
    ]
    if policy.max_risk is not None:
        optional.append("risk")
    table = pd.DataFrame(
        rows,
        pd.Index([part for part, _ in results], name=by),
        [*_COLUMNS, *optional, "doubt_codes", "serious_doubt", "is_step", "model"],
    )
    kinds = dict.fromkeys([*FIGURES, *optional, "total_saving"], "float")
    kinds |= dict.fromkeys(["units", "failures", "in_service"], "Int64")
    table = table.astype(kinds | dict.fromkeys(["extrapolated", "converged", "is_step"], "boolean"))
    words = ["conditions", "warnings", "baseline", "recommendation", "model"]
    table[words] = table[words].astype(object).fillna("").astype(str)
    return table.sort_values("saving", ascending=False, kind="stable")


def _worklist(results: Results, by: str, wanted: Wanted) -> Work:
    each = {
        part: pd.DataFrame(one["worklist"]) for part, one in results.items() if "worklist" in one
    }
    if not each:
        empty = pd.DataFrame(columns=[*_WORK, "replace_now"], index=pd.Index([], name=by))
        empty = empty.astype(dict.fromkeys(["over_limit", "replace_now"], bool))
        return Work(empty, [wanted.policy.why_no_worklist() or _NOBODY], [], None)
    parts = pd.Index(list(each), name=by).repeat([len(one) for one in each.values()])
    table, terms = pd.concat(each.values()).set_axis(parts), wanted.shutdown
    table = table[[*_WORK, *table.columns.intersection(["failure_cost"])]]
    ahead = [one for part in each for one in results[part].get("ahead", [])]
    assert terms.next_chance is not None
    asked = Asked(wait=terms.next_chance, calendar=terms.calendar, costs={})
    work = chosen(table, ahead, wanted.policy, wanted.units, asked, terms.budget)
    left_out = [part for part, one in results.items() if one.get("in_service") and part not in each]
    if failed := [part for part in left_out if results[part]["error"]]:
        work.lines[0] += f" That leaves out {listing(failed)}, for which no plan could be made."
    if lacking := [part for part in left_out if part not in failed]:
        work.lines[0] += (
            f" That leaves out {listing(lacking)}, for want of a long-run plan or a next chance."
        )
    return work


def _of_programme(programme: Programme, lines: list[str]) -> Section:
    columns = {
        "time": ("From now", "time"),
        "replacements": ("Replacements", "whole"),
        "spend": ("Spend", "money"),
        "expected_failures": ("Failures until the next", "figure"),
        "lower": ("90% from", "whole"),
        "upper": ("to", "whole"),
    }
    return Section(
        name="programme",
        title="Renewal programme",
        lines=lines,
        table=programme.by_chance,
        columns=columns,
    )


def _spares(
    results: Results, plans: PlantPlans, units: Units, level: float
) -> tuple[pd.DataFrame, list[str]]:
    each = {part: one["spares"] for part, one in results.items() if "spares" in one}
    table = pd.DataFrame(each.values(), pd.Index(list(each), name=plans.index.name), list(_SPARES))
    table.insert(0, "in_service", plans["in_service"].reindex(table.index))
    if table.empty:
        return table, [_NOBODY]
    waits = table["next_chance"].unique()
    when = f"over the next {units.time(waits[0])}" if len(waits) == 1 else "until its next chance"
    return table, [
        f"Each part's spares cover its failures and planned replacements {when}, with "
        f"{100 * level:g}% probability, if no delivery arrives before then.",
        "That is with each plan followed in full from now: overdue units go at once, whatever the "
        "budget, and the rest as they fall due.",
        *_on_calendar({part: one["calendar"] for part, one in each.items()}),
    ]


def _on_calendar(found: dict[Any, str]) -> list[str]:
    lines = []
    if moving := [part for part, one in found.items() if one == "moving"]:
        lines.append(
            f"The failures of {listing(moving)} drift, or come in seasons or spells. The spares "
            "and the worklist allow for that."
        )
    if unknown := [part for part, one in found.items() if one == "unknown"]:
        whose = "The spares" if len(unknown) == len(found) else f"The spares of {listing(unknown)}"
        lines.append(
            f"{whose} leave out drift, seasons and bad spells, which only dated records with "
            f"{FEWEST_FAILURES} failures or more can show."
        )
    return lines


def _warn_of_failures(table: pd.DataFrame) -> None:
    if len(failed := table.index[table["error"] != ""]):
        warn(f"No plan could be made for {listing(failed)}: see the column 'error'.")
    if len(unsure := table.index[~table["converged"].fillna(True)]):
        warn(
            f"The fit did not converge for {listing(unsure)}. Take more draws.", ConvergenceWarning
        )
