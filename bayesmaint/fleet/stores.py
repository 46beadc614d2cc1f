"""Each part's reorder point, under its own plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, as_our_fault
from bayesmaint.base.wording import listing
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.service.plant import Section
from bayesmaint.decisions.service.stores.stocking import stock
from bayesmaint.fleet.conditions import Condition

_COLUMNS = {
    "reorder_point": ("Reorder point", "whole"),
    "spares": ("On hand or on order", "whole"),
    "fill_rate": ("Failures met at once", "share"),
    "lead_time": ("Lead time", "time"),
    "failures": ("Failures in a lead time", "figure"),
    "planned_replacements": ("Planned in a lead time", "figure"),
    "in_service": ("In service", "whole"),
}


def store_of(
    plans: list[Plan], conditions: list[Condition], lead_time: float, fill_rate: float
) -> dict[str, Any]:
    """One part's, as plain values. Units under several plans have the sum of a stock for each."""
    served = [pair for pair in zip(plans, conditions, strict=True) if pair[1].units is not None]
    if not served:
        return {"doubts": []}
    try:
        each = [
            stock(
                plan.basis.fit, one.units, lead_time=lead_time, fill_rate=fill_rate, interval=plan
            )
            for plan, one in served
        ]
    except ValueError as error:
        cause = error if isinstance(error, DataError) else as_our_fault(error)
        return {"doubts": [Doubt("no_stock", f"It has no reorder point: {cause}").to_dict()]}
    table = pd.concat([one.by_group for one in each])
    spares = int((table["reorder_point"] + 1).sum())
    said = {doubt for plan in plans for doubt in plan.warnings}
    # Overdue units are the worklist's business: their parts are not drawn from this stock.
    new = [doubt for one in each for doubt in one.warnings if doubt.code != "overdue"]
    doubts = serious_first(doubt for doubt in new if doubt not in said)
    return {
        "reorder_point": spares - 1,
        "spares": spares,
        "fill_rate": float(np.average(table["fill_rate"], weights=table["failures"] + 1e-200)),
        "lead_time": lead_time,
        "failures": float(table["failures"].sum()),
        "planned_replacements": float(table["planned_replacements"].sum()),
        "in_service": int(table["units"].sum()),
        "is_sum": len(each) > 1,
        "doubts": [one.to_dict() for one in doubts],
        "named": [str(one) for one in doubts if one.group],
    }


def stock_section(results: Mapping[Any, dict[str, Any]], by: str, fill_rate: float) -> Section:
    stores = {part: one["stock"] for part, one in results.items() if "stock" in one}
    each = {part: one for part, one in stores.items() if "spares" in one}
    table = pd.DataFrame(each.values(), pd.Index(list(each), name=by), list(_COLUMNS))
    lines = [
        "Order one spare for each that is used, when those on hand and on order fall to the "
        f"reorder point. In the long run, at least {100 * fill_rate:g}% of failures then find one "
        "at once. At -1, order only when a unit fails.",
        "That is with each plan followed, so the plan's doubts apply here too. Planned "
        "replacements are not drawn from this stock: order their parts a lead time ahead.",
    ]
    if summed := [part for part, one in each.items() if one["is_sum"]]:
        lines.append(
            f"For {listing(summed)} this is the sum of a stock for each plan, so one shared store "
            "could hold a little less."
        )
    if lacking := [part for part in results if part not in each]:
        lines.append(
            f"There is no reorder point for {listing(lacking)}, for want of a plan, a lead time or "
            "a unit in service."
        )
    doubts, whose = [], dict[Doubt, list[str]]()
    for part, store in stores.items():
        for doubt in (Doubt(**one) for one in store["doubts"]):
            if doubt in store.get("named", ()):
                doubts.append(doubt)
            else:
                whose.setdefault(doubt, []).append(str(part))
    doubts += [doubt.within(", ".join(parts)) for doubt, parts in whose.items()]
    return Section(
        name="stock",
        title="Reorder points",
        lines=lines,
        doubts=serious_first(doubts),
        table=table,
        columns=_COLUMNS,
    )
