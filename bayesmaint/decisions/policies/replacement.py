"""What the policies that replace or overhaul share: downtime, a horizon and a limit on risk."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.decisions.policies import endless, unseen
from bayesmaint.decisions.policies.advice import Advice, Optimum
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.costs import downtime, finite
from bayesmaint.decisions.policies.costs.model import CostModel, Prices, Pricing
from bayesmaint.decisions.policies.problem import Costs, Limit, Problem
from bayesmaint.decisions.policies.terms import Terms, terms_of

DOWNTIMES = ("planned_downtime", "failure_downtime")
EVERY_TERM = tuple(terms_of(Terms))


@dataclass(frozen=True, kw_only=True)
class Replacement(Policy[Advice], ABC):
    """A subclass prices its work. It accepts further terms only if that price allows for them."""

    accepts = (*Policy.accepts, "max_risk", "max_step", "allowed_intervals")
    needs = ()
    may_keep_today = True

    why_horizon: Doubt | None = None  # if the horizon is ours, and not the planner's

    @abstractmethod
    def pricing(self) -> Pricing: ...

    def check(self) -> None:
        if not self.has_downtimes:
            self.refuse(("downtime_cost",), "without `planned_downtime=` or `failure_downtime=`")
        if self.criterion == "one_cycle":
            self.check_one_cycle()
        costs = (self.planned_cost, self.failure_cost, self.downtime_cost)
        if not self.minimises_downtime or any(one is not None for one in costs):
            self.require(("planned_cost", "failure_cost"), self.title)
        if self.minimises_downtime:
            self.refuse(("discount_rate",), "with the criterion 'availability', a share of time")
            if not (self.planned_downtime and self.failure_downtime):
                raise DataError(
                    "The criterion 'availability' needs `planned_downtime=` and "
                    "`failure_downtime=`, both above 0. Otherwise the best interval is 0 or never."
                )

    def check_one_cycle(self) -> None:
        raise DataError("The criterion 'one_cycle' applies to age replacement only.")

    def costs(self, problem: Problem) -> Costs:
        pricing, limited = self.pricing(), (problem.risk, problem.every_interval)
        if not self.has_downtimes:
            return Costs(pricing(problem.priced_group, problem.prices), limited=limited)
        cost = None
        if self.has_costs:
            cost = downtime.cost_with_downtime(
                pricing,
                problem.group,
                problem.priced_group,
                problem.prices,
                problem.downtimes,
                per_running_time=self.horizon is not None,
            )
        return Costs(
            cost, downtime.unavailability(pricing, problem.group, problem.downtimes), limited
        )

    def restated(self, problem: Problem, best: Optimum) -> Self | None:
        best = best.unlimited or best
        if not endless.costs_nothing(problem, best):
            return None
        horizon = endless.horizon_for(problem)
        return replace(self, horizon=horizon, why_horizon=endless.doubt(horizon, best))

    @property
    def limit(self) -> Limit | None:
        return None if self.max_risk is None else Limit("max_risk", "risk", self.max_risk)

    @property
    def varied_ratio(self) -> tuple[str, str]:
        if self.minimises_downtime:
            return "failure_downtime", "planned_downtime"
        return super().varied_ratio

    def recommendation(self, advice: Advice) -> str:
        if np.isfinite(advice.interval):
            work = self.work_text(advice)
            if advice.interval != self.current_interval:
                return work
            return f"Keep today's interval: {work[0].lower()}{work[1:]}"
        gain = "adds to availability" if self.minimises_downtime else "pays"
        if advice.forgoes_gain:
            gain = "cuts the time down by 1%" if self.minimises_downtime else "saves as much as 1%"
        if self.allowed_intervals:
            gain = f"at an allowed interval {gain}"
        return self.no_work_text(f"{gain} before the horizon" if self.horizon else gain)

    @abstractmethod
    def work_text(self, advice: Advice) -> str: ...

    def no_work_text(self, gain: str) -> str:
        return f"Run to failure: no planned replacement {gain}."

    @property
    def _ignores_wear(self) -> bool:
        """If a failure is no dearer than planned work, no wear could change the advice."""
        is_no_dearer = self.planned_price >= self.dearest_failure and not self.has_downtimes
        return is_no_dearer and not self.repairs

    def furthest_step(self, problem: Problem) -> float:
        if not self.has_routine or self._ignores_wear or problem.fit.is_prior:
            return np.inf
        furthest = max(self.routine_interval, problem.step_beyond_data)
        return furthest if furthest < (self.horizon or np.inf) else np.inf

    def unseen(self, problem: Problem, advice: Advice) -> list[Doubt]:
        if np.isinf(advice.interval) and self._ignores_wear:
            return []
        end = problem.seen.horizon
        if advice.forgoes_gain and end < advice.interval <= unseen.BEYOND * end:
            # Under today's routine, the ages seen may well stop just short of it.
            return self.unseen_up_to(problem, advice, end)
        return super().unseen(problem, advice)

    def doubts(self, problem: Problem, costs: Costs, best: Optimum, advice: Advice) -> list[Doubt]:
        doubts = super().doubts(problem, costs, best, advice)
        if self.why_horizon is not None:
            doubts = [self.why_horizon, *doubts]
        if np.isinf(advice.interval) and self.horizon is None:
            doubts = self.doubts_of_no_work(problem, best) + doubts
        if best.unlimited and not best.is_step and best.unlimited.interval > best.grid[-1]:
            failures = self.pricing()(problem.group, Prices(1e-12, 1))
            doubts += _limit_gains_nothing(failures, advice.interval, best.unlimited.interval)
        return doubts

    def doubts_of_no_work(self, problem: Problem, best: Optimum) -> list[Doubt]:
        return []

    def why_no_long_run(self) -> str:
        """For a policy that has a worklist."""
        if (self.horizon is None or self.why_horizon) and self.criterion != "one_cycle":
            return ""
        what = "a `horizon=`" if self.horizon else "the criterion 'one_cycle'"
        return f"A worklist values service at the long-run cost, so its plan cannot have {what}."


@dataclass(frozen=True, kw_only=True)
class Periodic(Replacement, ABC):
    """Work on a whole group at fixed intervals, whatever has failed in between."""

    @abstractmethod
    def endless_pricing(self) -> Pricing: ...

    def pricing(self) -> Pricing:
        pricing = self.endless_pricing()
        return partial(finite.periodic, pricing, self.horizon) if self.horizon else pricing

    def periodic_text(self, advice: Advice, work: str, between: str) -> str:
        whom = f"all {advice.n_units} units " if advice.n_units > 1 else ""
        running = " of running" if self.has_downtimes else ""
        return f"{work} {whom}{advice.every}{running}, and {between} any failure in between."


def _limit_gains_nothing(failures: CostModel, allowed: float, unlimited: float) -> list[Doubt]:
    """A short interval has a small risk even if new units are no better than old ones."""
    if (failures.at(allowed)[0] < 0.9 * failures.at(unlimited)[0]).mean() > 0.5:
        return []
    if np.isfinite(unlimited):
        more = failures.at(allowed)[1] / failures.at(unlimited)[1]
        if more <= 1.05:
            return []
        return [
            Doubt(
                "limit_prevents_nothing",
                "This plan meets the limit on risk only because each unit serves a shorter time. "
                f"New units fail early, so it brings {more:.1f} times the failures of the best "
                "plan without the limit. Look for their cause instead.",
            )
        ]
    return [
        Doubt(
            "limit_prevents_nothing",
            "This plan meets the limit on risk only because each unit serves a shorter time. There "
            "is little or no wear, so failures will be about as frequent as with no planned "
            "replacement, or more so. Look for their cause instead.",
        )
    ]
