"""One page for a whole plant: what to do first, its parts with their evidence, and the rest."""

from pathlib import Path
from typing import Any

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import check_units
from bayesmaint.base.wording import counted
from bayesmaint.base.writing import PathLike
from bayesmaint.decisions.service.plant import (
    PlantPlans,
    actions,
    doubts_by_part,
    headline,
    own_conditions,
)
from bayesmaint.reports.page import image, write_page
from bayesmaint.reports.part_charts import cost_chart, failure_chart
from bayesmaint.reports.plant_tables import parts_table, section_table, spares_table, work_table
from bayesmaint.version import __version__

# On paper every part is opened, unless there are more than this.
_PRINTED_OPEN = 30
# A table of more columns than this is printed sideways.
_UPRIGHT_COLUMNS = 11


def write_plant_page(
    plans: PlantPlans, path: PathLike, time_unit: str | None, currency: str | None
) -> Path:
    overview, units = plans.overview, plans.overview.units
    own = units.time_unit, units.currency
    if check_units(time_unit or own[0], currency or own[1], None) != own:
        raise DataError("For a plant's page, give `time_unit=` and `currency=` to plan_fleet.")
    plans = plans.loc[overview.parts]
    ranked = plans.sort_values("total_saving", ascending=False, kind="stable").index
    anchors = {str(part): f"part-{place}" for place, part in enumerate(ranked, 1)}
    doubts: dict[str, list[Doubt]] = {}
    for doubt, whom in overview.doubts.items():
        for part in whom:
            doubts.setdefault(part, []).append(doubt)
    parts = parts_table(plans, units)
    sections = [
        {
            "title": one.title,
            "name": one.name.replace(" ", "-"),
            "lead": one.lead,
            "lines": one.lines,
            "doubts": one.doubts,
            "table": section_table(one, units),
            "images": [image(one.plot, (7, 4.6))] if one.plot else [],
        }
        for one in overview.every_section()
    ]
    return write_page(
        "plant",
        path,
        headline=headline(plans),
        actions=[(str(part), text) for part, text in actions(plans)],
        on_work=overview.on_work,
        on_spares=overview.on_spares,
        assumptions=overview.assumptions,
        reading=overview.reading,
        rows="rows" if overview.log is None else "orders",
        doubts=doubts_by_part(plans),
        parts=parts,
        anchors=anchors,
        details=[_details(plans, part, doubts.get(str(part), [])) for part in ranked],
        prints_open=len(plans) <= _PRINTED_OPEN,
        prints_sideways=len(parts["columns"]) > _UPRIGHT_COLUMNS,
        worklist=work_table(plans.worklist, units, of_time=overview.saves_time),
        spares=spares_table(plans.spares, units),
        sections=sections,
        version=__version__,
    )


def _details(plans: PlantPlans, part: Any, doubts: list[Doubt]) -> dict[str, Any]:
    overview, row = plans.overview, plans.loc[part]
    each, today = overview.evidence[part], row.get("current_interval", np.nan)
    line = row["error"]
    if not line:
        line = (
            f"{row['model']}, from {counted(int(row['failures']), 'failure')} among "
            f"{counted(int(row['units']), 'record')}."
        )
    charts = [
        {
            "conditions": own_conditions(one.conditions, plans, part) if len(each) > 1 else "",
            "advice": one.recommendation,
            "charts": [
                cost_chart(one, today, row["baseline"], overview),
                failure_chart(one, overview.units),
            ],
        }
        for one in each
    ]
    return {
        "name": str(part),
        "advice": f"A plan for each of {len(each)} conditions."
        if len(each) > 1
        else row["recommendation"] or "No plan.",
        "is_doubted": row["serious_doubt"],
        "line": line,
        "doubts": doubts,
        "plans": charts,
    }
