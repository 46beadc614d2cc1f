"""Replacement at fixed intervals, with repairs in between that leave a unit as bad as old."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.decisions.policies import unseen
from bayesmaint.decisions.policies.advice import Advice, Optimum
from bayesmaint.decisions.policies.costs import long_run
from bayesmaint.decisions.policies.costs.model import Pricing
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.policies.replacement import EVERY_TERM, Periodic
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.repairs import MinimalRepairs
from bayesmaint.decisions.predictions.request import refuse_worn_out
from bayesmaint.fits.fit import Fit


@dataclass(frozen=True, kw_only=True)
class MinimalRepair(Periodic):
    name, title, no_work = "minimal_repair", "Minimal repair", "never replacing"
    accepts = EVERY_TERM

    @classmethod
    def check_source(cls, fit: Fit) -> None:
        refuse_worn_out(fit, cls.title, "condition_based or age_replacement")
        if fit.learns_repairs:
            raise DataError(f"In {fit.model}, repairs need not be minimal. Use overhaul.")

    @classmethod
    def model_for_log(cls, given: Mapping[str, Any]) -> str | None:
        return "power-law"

    @property
    def repairs(self) -> bool:
        return True

    @property
    def counts_failures(self) -> bool:
        return True

    def endless_pricing(self) -> Pricing:
        return long_run.minimal

    def work_text(self, advice: Advice) -> str:
        return self.periodic_text(advice, "Replace", "repair")

    def no_work_text(self, gain: str) -> str:
        return f"Never replace: repair each failure, as no planned replacement {gain}."

    def unseen_wear(self, problem: Problem, advice: Advice) -> list[Doubt]:
        return [
            Doubt(
                "unseen_wear",
                f"Never {self.doing} rests on ages not yet seen: the data end at "
                f"{unseen.end_of_data(problem)}, and wear may begin later. {advice.paying_text} "
                f"{unseen.remedy(problem)}",
                serious=unseen.is_hidden(problem),
            )
        ]

    def doubts_of_no_work(self, problem: Problem, best: Optimum) -> list[Doubt]:
        return _distant_limit(problem, best)

    @classmethod
    def schedule_at(cls, interval: float, fit: Fit) -> Schedule:
        cls.check_source(fit)
        return MinimalRepairs(interval)

    def why_no_worklist(self) -> str:
        return self.why_no_long_run()


def _distant_limit(problem: Problem, best: Optimum) -> list[Doubt]:
    """The cost of never replacing can be far below anything that a unit of ordinary age sees."""
    horizon = problem.seen.horizon
    seen = best.means[best.grid <= horizon]
    if np.isinf(horizon) and not best.limit.any():
        return [
            Doubt(
                "distant_limit",
                "That cost of 0 is the limit at great ages, as failures keep slowing.",
            )
        ]
    if not np.isfinite(horizon) or not len(seen) or seen.min() < 2 * best.cost_rate:
        return []
    if (cheapest := int(seen.argmin())) < len(seen) - 1:
        return [
            Doubt(
                "distant_limit",
                f"The cost has a local minimum at {figure_text(best.grid[cheapest])}. Never "
                "replacing wins only because this model's hazard falls again at great ages.",
            )
        ]
    average = f"{percent_text(seen[-1])} of the time is spent down"
    if not problem.terms.minimises_downtime:
        repairs = seen[-1]
        if not (problem.terms.has_downtimes or problem.terms.discount_rate):
            repairs -= len(problem.rows) * problem.prices.planned / best.grid[len(seen) - 1]
        if repairs < 2 * best.cost_rate:
            return []
        average = f"it averages {problem.units.rate(repairs)}"
    return [
        Doubt(
            "distant_limit",
            "That cost is the limit at great ages, if failures keep slowing. Up to the end of the "
            f"data {average}.",
        )
    ]
