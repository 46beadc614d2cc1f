"""The work for one part: its fit, its plan, and what its units in service need."""

from typing import Any, NamedTuple

import numpy as np

from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError, as_our_fault, silenced
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.service.forecasting import forecast
from bayesmaint.decisions.service.worklists import judged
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
    policy: Policy[Any]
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
            plan = make_plan(fit, request.policy, request.at)
    except DataError as error:
        return {"error": str(error)}
    except Exception as error:  # whatever goes wrong in one group must not stop the rest
        return {"error": as_our_fault(error), "is_fault": True}
    names = (*FIGURES, *OPTIONAL, "risk", "extrapolated", "conditions", "baseline", "interval_text")
    found: dict[str, Any] = {name: getattr(plan, name) for name in names} | {
        "converged": convergence_verdict(fit) is None,
        "recommendation": plan.recommendation,
        "saving_draws": _saving_draws(plan),
        "is_real_saving": plan.basis.outcome.baseline.is_practice,
        "error": "",
    }
    doubts = list(plan.warnings)
    if request.next_chance is not None and units is not None:
        try:
            with silenced():
                doubts += _add_needs(found, plan, units, request.next_chance, request.service_level)
        except ValueError as error:
            cause = error if isinstance(error, DataError) else as_our_fault(error)
            text = f"Its units in service could not be followed: {cause}"
            doubts.append(Doubt("units_not_followed", text))
    return found | {"doubts": [one.to_dict() for one in serious_first(doubts)]}


def _saving_draws(plan: Plan) -> list[float]:
    """The same draws for every part, so that those of one shared fit add up rightly."""
    cost = plan.basis.outcome.cost
    if cost is None:
        return []
    return cost.gains[np.linspace(0, len(cost.gains) - 1, SAVING_DRAWS).astype(int)].tolist()


def _add_needs(
    found: dict[str, Any], plan: Plan, units: Any, wait: float, level: float
) -> list[Doubt]:
    """Add the spares and the worklist, and return the doubts about them."""
    ahead = forecast(plan.basis.fit, units, horizon=wait, interval=plan, service_level=level)
    found["spares"] = {
        "next_chance": wait,
        "expected_failures": float(ahead.failures.mean()),
        "planned_replacements": float(ahead.planned_replacements.mean()),
        "spares": ahead.spares,
    }
    if plan.basis.policy.why_no_worklist():
        return [one for one in ahead.warnings if one.code != "overdue"]
    table, doubts = judged(plan, units, wait)
    found["worklist"] = table.rename(index=str).rename_axis("unit").reset_index().to_dict("list")
    return doubts
