"""A plan of inspections in sentences."""

import math

from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.decisions.plan_figures import PlanFigures, units_of
from bayesmaint.fits.sources import read_as
from bayesmaint.fits.wear import WearFit


def recommendation(plan: PlanFigures) -> str:
    if not plan.inspecting:
        return f"Inspecting does not pay. {_by_age(plan)}"
    return f"Inspect {_inspections(plan)}."


def why_not(plan: PlanFigures) -> list[str]:
    units = units_of(plan)
    lines = [f"Expected cost of {plan.baseline}: {units.rate(plan.baseline_cost_rate, 4)}."]
    if math.isfinite(plan.interval):
        lines.append(
            f"The best plan with inspections costs {units.rate(plan.cost_rate, 4)}. It is to "
            f"inspect {_inspections(plan)}."
        )
    return lines


def details(plan: PlanFigures) -> list[str]:
    if not (found := plan.inspecting):
        return []
    units, age = units_of(plan), found.replacement_age
    best = f"to replace at age {units.time(age)}" if math.isfinite(age) else "no planned work"
    return [
        f"A life takes about {figure_text(found.intervals, 2)} inspections, and "
        f"{percent_text(found.risk or 0)} of units fail before they are replaced.",
        f"Without inspections the best is {best}, at {units.rate(plan.baseline_cost_rate, 4)}.",
    ]


def _inspections(plan: PlanFigures) -> str:
    fit, found = read_as(plan.basis.fit, WearFit), plan.basis.outcome.inspecting
    assert found is not None
    every = (
        f"every {plan.interval_text}" if plan.time_unit else f"at intervals of {plan.interval_text}"
    )
    if not found.gap:
        return f"{every}, and replace a unit only when it has failed"
    if found.intervals < 1.001:
        return f"{every}, and replace every unit at its first inspection"
    # With enough digits to keep the gap to the limit within a few per cent.
    digits = max(3, math.ceil(math.log10(max(abs(found.threshold), 1e-300) / found.gap)) + 2)
    side = "more" if fit.gauge.sign > 0 else "less"
    level = figure_text(found.threshold, digits)
    return f"{every}, and replace a unit whose {fit.level_name!r} reads {level} or {side}"


def _by_age(plan: PlanFigures) -> str:
    found, is_hidden = plan.basis.outcome.inspecting, plan.basis.terms.downtime_cost is not None
    assert found is not None
    if math.isinf(found.replacement_age):
        if is_hidden:
            return "Nor does any replacement at these costs, so a failed unit would stay failed."
        return "Nor does age replacement, so run to failure."
    sooner = "" if is_hidden else ", or at failure if that comes first"
    return (
        f"Use age replacement: replace at age {units_of(plan).time(found.replacement_age)}{sooner}."
    )
