"""Tests at fixed intervals, for a failure that stays hidden."""

import math
from dataclasses import dataclass

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.policies import unseen
from bayesmaint.decisions.policies.advice import Advice, Optimum
from bayesmaint.decisions.policies.age import AgeReplacement
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.block import BlockReplacement
from bayesmaint.decisions.policies.costs import hidden
from bayesmaint.decisions.policies.problem import Costs, Limit, Problem
from bayesmaint.decisions.policies.schedules.base import FAILURES_SEEN_AT_ONCE, Schedule
from bayesmaint.decisions.policies.terms import (
    FailureCost,
    failure_cost_term,
    share,
    term,
    zero_or_more,
)
from bayesmaint.fits.fit import Fit


@dataclass(frozen=True, kw_only=True)
class FailureFinding(Policy[Advice]):
    name, title, interval_name = "failure_finding", "Failure finding", "test interval"
    planned_work, doing, no_work = "test", "testing", "never testing"
    likely_slip = "the cost of downtime is for one unit of the data's time"
    accepts = ("failure_cost", "downtime_cost", "current_interval")
    needs, implied_by = ("test_cost", "failure_cost", "downtime_cost"), "test_cost"

    failure_cost: FailureCost | None = failure_cost_term(zero_or_more)
    test_cost: float | None = term(
        "of one test; give --failure-cost and --downtime-cost too", "COST"
    )
    max_unavailability: float | None = term(
        "of the time spent failed", "SHARE", check=share, blank=None
    )
    test_renews: bool = term("a test leaves it as new", kind=bool, default=False, by_part=False)

    def check(self) -> None:
        if self.test_renews not in (True, False):
            raise DataError(f"test_renews must be True or False; got {self.test_renews!r}.")
        if not self.downtime_cost and self.max_unavailability is None:
            raise DataError(
                "If time spent failed costs nothing, no test can pay. Give a `downtime_cost=` "
                "above 0, or a `max_unavailability=`."
            )

    @property
    def planned_price(self) -> float:
        return self.test_cost or math.nan

    @property
    def limit(self) -> Limit | None:
        most = self.max_unavailability
        return None if most is None else Limit("max_unavailability", "unavailability", most)

    @property
    def has_fair_baseline(self) -> bool:
        return bool(self.downtime_cost)

    @property
    def varied_ratio(self) -> tuple[str, str]:
        return "downtime_cost", "test_cost"

    def costs(self, problem: Problem) -> Costs:
        cost, failed = hidden.tested(
            problem.priced_group, problem.prices, problem.downtimes.cost, renews=self.test_renews
        )
        # With steep wear the time spent failed is not monotone, so the scan must be a close one.
        return Costs(
            cost, failed, (failed.mean, np.union1d(problem.every_interval[::4], failed.grid))
        )

    def risk_at(self, problem: Problem, interval: float) -> float | None:
        return None

    def recommendation(self, advice: Advice) -> str:
        if np.isinf(advice.interval):
            return "No test pays at these costs, so a failed unit would stay failed."
        whom = "each unit" if advice.n_units > 1 else "the unit"
        then = "renew it each time" if self.test_renews else "replace it if it has failed"
        return f"Test {whom} {advice.every}, and {then}."

    def doubts(self, problem: Problem, costs: Costs, best: Optimum, advice: Advice) -> list[Doubt]:
        return super().doubts(problem, costs, best, advice) if self.test_renews else []

    def unseen(self, problem: Problem, advice: Advice) -> list[Doubt]:
        # A test that passes leaves the unit to go on ageing.
        return self.unseen_up_to(problem, advice, advice.interval if self.test_renews else np.inf)

    def unseen_wear(self, problem: Problem, advice: Advice) -> list[Doubt]:
        if not (outliving := unseen.outliving(problem)):
            return []
        return [
            Doubt(
                "unseen_wear_between_tests",
                f"The plan rests on ages not yet seen: {outliving}. If wear begins later, more "
                f"tests are needed. {unseen.REVISE}",
                serious=False,
            )
        ]

    def schedule(self, advice: Advice, fit: Fit) -> Schedule:
        if self.test_renews:
            return BlockReplacement.schedule_at(advice.interval, fit)
        return AgeReplacement.schedule_at(np.inf, fit)

    def doubts_of_forecast(self, advice: Advice) -> list[Doubt]:
        return [FAILURES_SEEN_AT_ONCE]
