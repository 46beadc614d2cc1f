"""The tables of a plant's page."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, figure_text, percent_text
from bayesmaint.decisions.plans.text import share_text
from bayesmaint.decisions.service.plant import PlantPlans, Section

# The worklist shows every unit to replace, and so many of the next.
_NEXT_IN_LINE = 10


class _Column(NamedTuple):
    name: str
    title: str
    text: Callable[[Any], str] | None = None  # of a number; words stand as they are


def _whole(value: float) -> str:
    return f"{value:,.0f}"


def _time(units: Units) -> Callable[[float], str]:
    return lambda value: "never" if np.isinf(value) else units.time(value)


def parts_table(plans: PlantPlans, units: Units) -> dict[str, Any]:
    doubts = pd.Series([part for parts in plans.overview.doubts.values() for part in parts])
    rows = plans if plans.by_condition is None else plans.by_condition
    counts = doubts.value_counts().reindex(rows.index.map(str), fill_value=0).to_numpy()
    advice = rows["recommendation"].replace("", "No plan.")
    advice = advice.mask(rows["is_step"].fillna(False).to_numpy(bool), advice + " This is a step.")
    is_left_out = plans["serious_doubt"].reindex(rows.index).to_numpy()
    frame = rows.assign(doubts=counts, advice=advice)
    if is_left_out.any():
        frame["counted"] = np.select(
            [is_left_out, rows["error"] != ""], ["No: serious doubt", "No"], "Yes"
        )
    frame["probability_of_saving"] = frame["probability_of_saving"].where(frame["saving"] != 0)
    advised = plans.overview.intervals
    columns = [
        _Column("advice", "Advice"),
        _Column("current_interval", "Today", _time(units)),
        _Column("interval", "Interval", lambda value: advised.get(value, "never")),
        _Column("best_interval", "If free to choose", _time(units)),
        _Column("rounding_cost", f"Rounding costs {units.per_period}, each", units.amount),
        _Column("total_saving", f"Saving {units.per_period}, all units", units.amount),
        _Column("counted", "In the total"),
        _Column("saving", f"Saving {units.per_period}, each", units.amount),
        _Column("probability_of_saving", "Chance of a saving", percent_text),
        _Column("risk", "Risk", share_text),
        _Column("availability", "Availability", share_text),
        _Column("total_cost", "Cost to the horizon", units.money),
        _Column("planned_cost", "Planned cost", units.money),
        _Column("failure_cost", "Failure cost", units.money),
        _Column("planned_downtime", "Down if planned", units.time),
        _Column("failure_downtime", "Down if failed", units.time),
        _Column("in_service", "In service", _whole),
        _Column("failures", "Failures seen", _whole),
        _Column("doubts", "Doubts", _whole),
        _Column("conditions", "For"),
    ]
    if (
        frame["conditions"].str.count("=")
        <= frame["conditions"].str.startswith(f"{plans.index.name} =")
    ).all():
        columns.pop()
    return _table(frame.sort_values("total_saving", ascending=False, kind="stable"), columns)


def work_table(
    units_in_service: pd.DataFrame | None, units: Units, *, of_time: bool
) -> dict[str, Any] | None:
    if units_in_service is None or units_in_service.empty:
        return None
    is_going = units_in_service["replace_now"].to_numpy()
    if "chance" in units_in_service:
        is_going = units_in_service["chance"].notna().to_numpy()
    frame = pd.concat([units_in_service[is_going], units_in_service[~is_going][:_NEXT_IN_LINE]])
    status = np.select([frame["over_limit"], frame["overdue"]], ["over the limit", "overdue"], "")
    frame = frame.assign(action=np.where(frame["replace_now"], "Replace", "Leave"), status=status)
    columns = [
        _Column("unit", "Unit"),
        _Column("action", "Now"),
        _Column("chance", "At chance", _whole),
        _Column("age", "Age", units.time),
        *([_Column("count", "Units", _whole)] * bool((frame["count"] > 1).any())),
        *([_Column("level", "Last reading", "{:.5g}".format)] * ("level" in frame)),
        _Column("probability_of_failure", "Risk if left", percent_text),
        _Column("saving", "Saving if replaced", units.time if of_time else units.money),
        _Column("cost", "Cost", units.price),
        _Column("failure_cost", "Cost of a failure", units.price),
        _Column("status", "Status"),
    ]
    rest = len(units_in_service) - len(frame)
    note = f"Not shown: {counted(rest, 'more row')} to leave." * bool(rest)
    return _table(frame, columns) | {"note": note}


def spares_table(spares: pd.DataFrame | None, units: Units) -> dict[str, Any] | None:
    if spares is None or spares.empty:
        return None
    columns = [
        _Column("spares", "Spares to stock", _whole),
        _Column("expected_failures", "Expected failures", lambda one: figure_text(one, 2)),
        _Column("planned_replacements", "Planned replacements", lambda one: figure_text(one, 2)),
        _Column("in_service", "In service", _whole),
        _Column("next_chance", "Over", units.time),
    ]
    return _table(spares, columns)


def section_table(section: Section, units: Units) -> dict[str, Any] | None:
    if section.table is None or section.table.empty:
        return None
    kinds: dict[str, Callable[[Any], str] | None] = {
        "words": None,
        "whole": _whole,
        "count": lambda value: "never" if np.isinf(value) else _whole(value),
        "figure": figure_text,
        "time": _time(units),
        "money": units.money,
        "rate": units.amount,  # its heading should end with `units.per_period`
        "chance": percent_text,
        "share": share_text,
    }
    shown = section.table.iloc[: section.most_rows]
    columns = [
        _Column(name, title, kinds[kind])
        for name, (title, kind) in section.columns.items()
        if kind != "words" or (shown[name] != "").any()
    ]
    rest = len(section.table) - len(shown)
    note = f"Not shown: {counted(rest, 'more row')}, which the workbook has." if rest else ""
    return _table(shown, columns) | {"note": note}


def _table(frame: pd.DataFrame, columns: list[_Column]) -> dict[str, Any]:
    """Each cell's text, with the number by which it sorts. Empty columns are left out."""

    def cell(column: _Column, value: Any) -> dict[str, Any]:
        if column.text is None or pd.isna(value):
            return {"text": "" if pd.isna(value) else str(value), "number": ""}
        number = float(np.clip(value, -1e308, 1e308))
        return {"text": column.text(value), "number": repr(number)}

    shown = [one for one in columns if one.name in frame and frame[one.name].notna().any()]
    first = _Column("", str(frame.index.name or "Unit"))
    rows = zip(frame.index, *(frame[one.name] for one in shown), strict=True)
    return {
        "columns": [(one.title, one.text is not None) for one in (first, *shown)],
        "rows": [list(map(cell, (first, *shown), row)) for row in rows],
        "note": "",
    }
