"""The work for one part: its fit, its plan, and what its units in service need."""

from typing import Any, NamedTuple

import numpy as np

from bayesmaint.base.errors import silenced
from bayesmaint.decisions.forecasting import forecast
from bayesmaint.decisions.making import make_plan
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.terms import Terms
from bayesmaint.decisions.worklists import judged, why_no_worklist
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.models.base import Model

FIGURES = (
    "interval",
    "cost_rate",
    "saving",
    "saving_fraction",
    "probability_of_saving",
    "value_of_information",
)
# A table has these columns only if some plan was given what they need.
OPTIONAL = ("current_interval", "latest_interval", "availability", "total_cost")
SAVING_DRAWS = 200


class Request(NamedTuple):
    terms: Terms
    at: dict[str, Any]
    next_chance: float | None
    service_level: float


def plan_part(
    source: Source | Model[Any], fitting: dict[str, Any], request: Request, units: Any
) -> dict[str, Any]:
    """The results as plain values, which a checkpoint can hold."""
    try:
        with silenced():
            fit = read_fit(source.fit(**fitting) if isinstance(source, Model) else source)
            plan = make_plan(fit, request.terms, request.at)
    except Exception as error:  # whatever goes wrong in one group must not stop the rest
        return {"error": str(error) or type(error).__name__}
    names = (*FIGURES, *OPTIONAL, "risk", "extrapolated", "conditions", "baseline", "interval_text")
    found: dict[str, Any] = {name: getattr(plan, name) for name in names} | {
        "converged": fit.specification["converged"],
        "recommendation": plan.recommendation,
        "saving_draws": _saving_draws(plan),
        "doubts": list(plan.warnings),
        "error": "",
    }
    if request.next_chance is not None and units is not None:
        try:
            with silenced():
                _add_needs(found, plan, units, request.next_chance, request.service_level)
        except ValueError as error:
            found["doubts"].append(f"Its units in service could not be followed: {error}")
    return found


def _saving_draws(plan: Plan) -> list[float]:
    """The same draws for every part, so that those of one shared fit add up rightly."""
    cost = plan.basis.outcome.cost
    if cost is None:
        return []
    return cost.gains[np.linspace(0, len(cost.gains) - 1, SAVING_DRAWS).astype(int)].tolist()


def _add_needs(found: dict[str, Any], plan: Plan, units: Any, wait: float, level: float) -> None:
    ahead = forecast(plan.basis.fit, units, horizon=wait, interval=plan, service_level=level)
    found["spares"] = {
        "next_chance": wait,
        "expected_failures": float(ahead.failures.mean()),
        "planned_replacements": float(ahead.planned_replacements.mean()),
        "spares": ahead.spares,
    }
    doubts = [one for one in ahead.warnings if "overdue, at or past" not in one]
    if not why_no_worklist(plan.basis.terms):
        table, doubts = judged(plan, units, wait)
        found["worklist"] = (
            table.rename(index=str).rename_axis("unit").reset_index().to_dict("list")
        )
    found["doubts"] = list(dict.fromkeys([*found["doubts"], *doubts]))
