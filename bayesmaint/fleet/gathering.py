"""From each part's results to the plant's tables."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.errors import ConvergenceWarning, warn
from bayesmaint.base.units import Units
from bayesmaint.base.wording import listing
from bayesmaint.decisions.budget import within_budget
from bayesmaint.decisions.plant import Overview, PlantPlans
from bayesmaint.decisions.terms import Terms
from bayesmaint.decisions.worklists import describe_work, left_over_limit, why_no_worklist
from bayesmaint.fleet.arguments import Wanted
from bayesmaint.fleet.one_part import FIGURES, OPTIONAL, SAVING_DRAWS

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
_NOBODY = "The records list no unit in service."

type Results = dict[Any, dict[str, Any]]


def gathered(results: Results, by: str, wanted: Wanted, assumptions: list[str]) -> PlantPlans:
    terms, units = wanted.terms, wanted.units
    plans = PlantPlans(_ranked(results, by, terms))
    _warn_of_failures(plans)
    results = {part: results[part] for part in plans.index}
    plans.worklist = plans.spares = None
    on_work, on_spares, doubts = list[str](), list[str](), dict[str, list[str]]()
    for part, found in results.items():
        for doubt in found.get("doubts", []):
            doubts.setdefault(doubt, []).append(str(part))
    if wanted.next_chance is not None:
        plans.worklist, on_work = _worklist(results, by, terms, units, wanted.budget)
        plans.spares, on_spares = _spares(results, plans, units, wanted.service_level)
        doubts |= {doubt: [] for doubt in left_over_limit(plans.worklist.set_index("unit"))}
    counted = plans.index[plans["total_saving"].notna()]
    draws = [
        np.multiply(results[one]["saving_draws"], results[one]["in_service"]) for one in counted
    ]
    total = np.sum([np.zeros(SAVING_DRAWS), *draws], axis=0)
    intervals = {
        one["interval"]: one["interval_text"]
        for one in results.values()
        if np.isfinite(one.get("interval", np.inf))
    }
    of_time = terms.criterion == "availability"
    said = on_work, on_spares, assumptions, intervals, doubts
    plans.overview = Overview(units, of_time, total, *said)
    return plans


def _ranked(results: Results, by: str, terms: Terms) -> pd.DataFrame:
    rows = [one | {"warnings": " ".join(one.get("doubts", []))} for one in results.values()]
    optional = [name for name in OPTIONAL if any(one.get(name) is not None for one in rows)]
    optional += ["risk"] * (terms.max_risk is not None)
    table = pd.DataFrame(rows, pd.Index(list(results), name=by), [*_COLUMNS, *optional])
    kinds = dict.fromkeys([*FIGURES, *optional], "float")
    kinds |= dict.fromkeys(["units", "failures", "in_service"], "Int64")
    table = table.astype(kinds | dict.fromkeys(["extrapolated", "converged"], "boolean"))
    words = ["conditions", "warnings", "baseline", "recommendation"]
    table[words] = table[words].astype(object).fillna("").astype(str)
    # Nobody replaces half as often as the best, so a gain on that is no saving.
    is_real = np.isfinite(table["saving"]) & ~table["baseline"].str.endswith("half as often")
    table["total_saving"] = (table["saving"] * table["in_service"].astype(float)).where(is_real)
    return table.sort_values("saving", ascending=False, kind="stable")


def _worklist(
    results: Results, by: str, terms: Terms, units: Units, budget: float | None
) -> tuple[pd.DataFrame, list[str]]:
    each = {
        part: pd.DataFrame(one["worklist"]) for part, one in results.items() if "worklist" in one
    }
    if not each:
        empty = pd.DataFrame(columns=[*_WORK, "replace_now"], index=pd.Index([], name=by))
        empty = empty.astype(dict.fromkeys(["over_limit", "replace_now"], bool))
        return empty, [why_no_worklist(terms) or _NOBODY]
    parts = pd.Index(list(each), name=by).repeat([len(one) for one in each.values()])
    table = within_budget(pd.concat(each.values()).set_axis(parts)[list(_WORK)], budget)
    lines = describe_work(table, units, budget, of_time=terms.criterion == "availability")
    if lacking := [
        part for part, one in results.items() if one.get("in_service") and part not in each
    ]:
        lines[0] += (
            f" That leaves out {listing(lacking)}, for want of a long-run plan or a next chance."
        )
    return table, lines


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
    ]


def _warn_of_failures(table: pd.DataFrame) -> None:
    if len(failed := table.index[table["error"] != ""]):
        warn(f"No plan could be made for {listing(failed)}: see the column 'error'.")
    if len(unsure := table.index[~table["converged"].fillna(True)]):
        warn(
            f"The fit did not converge for {listing(unsure)}. Take more draws.", ConvergenceWarning
        )
