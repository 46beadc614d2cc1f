"""Inspections at fixed intervals, and replacement of a unit that is found worn."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.curves.inspection import SHORTEST, Inspections
from bayesmaint.curves.worn import WornCurves
from bayesmaint.decisions.policies.advice import Advice, Optimum, WorkRule
from bayesmaint.decisions.policies.age import AgeReplacement
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.costs import inspected, long_run
from bayesmaint.decisions.policies.problem import Costs, Problem
from bayesmaint.decisions.policies.schedules.base import FAILURES_SEEN_AT_ONCE, Schedule
from bayesmaint.decisions.policies.schedules.inspections import OnCondition
from bayesmaint.decisions.policies.terms import term
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import read_as
from bayesmaint.fits.wear import WearFit
from bayesmaint.records.wear.paths import Gauge

# An interval this many times shorter than any between the readings is not one that they show.
_CLOSER = 5


@dataclass(frozen=True, kw_only=True)
class InspectedCosts(Costs):
    inspected: inspected.Inspected


@dataclass(frozen=True, kw_only=True)
class InspectionAdvice(Advice):
    """The best inspections, whether or not they beat replacement by age."""

    gap: float  # from the threshold to the limit
    intervals: float  # in a life
    gauge: Gauge
    level_name: str

    @property
    def replacement_age(self) -> float:
        """The best without inspections."""
        return self.baseline.interval


@dataclass(frozen=True, kw_only=True)
class ConditionBased(Policy[InspectionAdvice]):
    name, title = "condition_based", "Replacement on condition"
    interval_name, rival_name = "inspection interval", "the best age replacement"
    accepts = ("planned_cost", "failure_cost", "downtime_cost")
    needs, implied_by = ("planned_cost", "failure_cost", "inspection_cost"), "inspection_cost"
    why_no_fleet = (
        "A fleet cannot be planned by replacement on condition, which needs readings of wear. Plan "
        "one part at a time, with condition_based or `bayesmaint plan`."
    )

    inspection_cost: float | None = term(
        "of one; with --downtime-cost, failures are hidden", "COST"
    )

    def check(self) -> None:
        if self.downtime_cost == 0:
            raise DataError(
                "If a hidden failure costs nothing while it lasts, no inspection can pay. Give a "
                "`downtime_cost=` above 0, or leave it out if failures are seen at once."
            )

    @classmethod
    def check_source(cls, fit: Fit) -> None:
        if not isinstance(fit, WearFit):
            raise DataError(
                f"Replacement on condition needs a fit of WearProcess, not of {fit.model}. To test "
                "for hidden failures without readings of wear, use failure_finding."
            )

    def suited_to(self, fit: Fit, rows: Rows) -> Self:
        suited = super().suited_to(fit, rows)
        if len(rows) > 1:
            raise DataError("Each condition has its own threshold, so give one at a time.")
        return suited

    @property
    def _is_hidden(self) -> bool:
        return self.downtime_cost is not None

    @property
    def shows_sensitivity(self) -> bool:
        return False

    # Costs

    def costs(self, problem: Problem) -> InspectedCosts:
        curves, prices = problem.group[0][0], problem.prices
        assert isinstance(curves, WornCurves) and self.inspection_cost
        if self.downtime_cost is None:
            by_age = long_run.age_long_run(problem.group, prices)
        else:
            by_age = inspected.hidden_age(curves, prices, self.downtime_cost)
        cycles = Inspections(curves.wear, float(curves.distance[0]))
        own = inspected.Inspected(cycles, prices, self.inspection_cost, self.downtime_cost)
        return InspectedCosts(own.cost(by_age.limit), rival=by_age, inspected=own)

    def advise(self, problem: Problem, costs: Costs, found: Advice) -> InspectionAdvice:
        assert isinstance(costs, InspectedCosts)
        fit, gap, risk, intervals = read_as(problem.fit, WearFit), 0.0, None, 0.0
        if np.isfinite(found.interval):
            best = costs.inspected.at(found.interval)
            gap, risk, intervals = best.gap * fit.gauge.distance, best.risk, best.intervals
        return InspectionAdvice(
            **vars(replace(found, risk=risk, threshold=fit.gauge.level(gap))),
            gap=gap,
            intervals=intervals,
            gauge=fit.gauge,
            level_name=fit.level_name,
        )

    # Sentences

    def own_terms_text(self, units: Units) -> list[str]:
        return [f"inspection cost {units.price(self.inspection_cost or 0)}"]

    def recommendation(self, advice: InspectionAdvice) -> str:
        if advice.rival_wins:
            return f"Inspecting does not pay. {self._by_age(advice)}"
        return f"Inspect {_inspections(advice)}."

    def _by_age(self, advice: InspectionAdvice) -> str:
        if np.isfinite(age := advice.replacement_age):
            sooner = "" if self._is_hidden else ", or at failure if that comes first"
            return f"Use age replacement: replace at age {advice.units.time(age)}{sooner}."
        if self._is_hidden:
            return "Nor does any replacement at these costs, so a failed unit would stay failed."
        return "Nor does age replacement, so run to failure."

    def details(self, advice: InspectionAdvice) -> list[str]:
        units, age = advice.units, advice.replacement_age
        without = units.rate(advice.baseline_cost_rate, 4)
        if not advice.rival_wins:
            best = f"to replace at age {units.time(age)}" if np.isfinite(age) else "no planned work"
            return [
                f"A life takes about {figure_text(advice.intervals, 2)} inspections, and "
                f"{percent_text(advice.risk or 0)} of units fail before they are replaced.",
                f"Without inspections the best is {best}, at {without}.",
            ]
        lines = [f"Expected cost of {self.rival_name}: {without}."]
        if np.isfinite(advice.interval):
            lines.append(
                f"The best plan with inspections costs {units.rate(advice.cost_rate, 4)}. It is to "
                f"inspect {_inspections(advice)}."
            )
        return lines

    # Doubts

    def doubts(
        self, problem: Problem, costs: Costs, best: Optimum, advice: InspectionAdvice
    ) -> list[Doubt]:
        assert isinstance(costs, InspectedCosts)
        if advice.interval > 2 * SHORTEST * costs.inspected.cycles.life:
            return []
        return [
            Doubt(
                "constant_watch",
                "Inspections are so cheap that still shorter intervals, or constant monitoring, "
                "may cost less. The search does not tell those apart.",
                serious=False,
            )
        ]

    def unseen(self, problem: Problem, advice: InspectionAdvice) -> list[Doubt]:
        if advice.rival_wins:
            by_age = AgeReplacement(planned_cost=self.planned_cost, failure_cost=self.failure_cost)
            return by_age.unseen(problem, replace(advice, interval=advice.replacement_age))
        steps, doubts = read_as(problem.fit, WearFit).steps, []
        if (nearest := steps.gap.min()) > advice.gap:
            doubts.append(
                Doubt(
                    "beyond_the_readings",
                    f"No unit has been read beyond {figure_text(advice.gauge.level(nearest), 4)}, "
                    "so the threshold is an extrapolation. If wear speeds up near the limit, more "
                    "units will fail.",
                )
            )
        if advice.interval < steps.duration.min() / _CLOSER:
            doubts.append(
                Doubt(
                    "sudden_wear",
                    "The interval is far shorter than any between the readings, so it rests on the "
                    "process being right about sudden wear, and on readings being exact.",
                )
            )
        return doubts

    # Forecasts and worklists

    def schedule(self, advice: InspectionAdvice, fit: Fit) -> Schedule:
        if advice.rival_wins:
            return AgeReplacement.schedule_at(advice.replacement_age, fit)
        self.check_source(fit)
        own = read_as(fit, WearFit).gauge
        if (own.limit, own.sign) != (advice.gauge.limit, advice.gauge.sign):
            raise DataError("The plan was made for another limit than this fit's.")
        return OnCondition(advice.interval, advice.gap, self._is_hidden)

    def doubts_of_forecast(self, advice: InspectionAdvice) -> list[Doubt]:
        return [FAILURES_SEEN_AT_ONCE] if self._is_hidden and advice.rival_wins else []

    def why_no_worklist(self) -> str:
        return ""

    def work_rule(self, advice: InspectionAdvice) -> WorkRule:
        age = advice.replacement_age
        return WorkRule(age, math.isinf(age) and advice.rival_wins, is_hidden=self._is_hidden)

    def rate_under(self, advice: InspectionAdvice, costs: Costs) -> Array:
        if advice.rival_wins and costs.rival:
            return costs.rival.at(advice.replacement_age)[0]
        return super().rate_under(advice, costs)

    def doubts_of_wait(self, advice: InspectionAdvice, wait: float, latest: float) -> list[Doubt]:
        if advice.rival_wins or wait <= advice.interval:
            return []
        return [
            Doubt(
                "distant_chance",
                "The next chance is further off than the plan's next inspection. The savings take "
                "it that no unit can be replaced before then, unless it fails.",
            )
        ]


def _inspections(advice: InspectionAdvice) -> str:
    if not advice.gap:
        return f"{advice.every}, and replace a unit only when it has failed"
    if advice.intervals < 1.001:
        return f"{advice.every}, and replace every unit at its first inspection"
    # With enough digits to keep the gap to the limit within a few per cent.
    threshold = advice.gauge.level(advice.gap)
    digits = max(3, math.ceil(math.log10(max(abs(threshold), 1e-300) / advice.gap)) + 2)
    level, side = figure_text(threshold, digits), "more" if advice.gauge.sign > 0 else "less"
    return f"{advice.every}, and replace a unit whose {advice.level_name!r} reads {level} or {side}"
