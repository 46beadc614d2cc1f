"""What a policy is. Plans, plots, pages, fleets and forecasts know a policy only by these parts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units, check_units
from bayesmaint.decisions.policies import unseen
from bayesmaint.decisions.policies.advice import Advice, Optimum, WorkRule
from bayesmaint.decisions.policies.problem import Costs, Limit, Problem, costs_by_mode
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.terms import Terms, terms_of
from bayesmaint.decisions.predictions.request import refuse_repairable
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows

# Every policy, by name. A subclass that sets `name` is added.
POLICIES: dict[str, type["Policy[Any]"]] = {}


@dataclass(frozen=True, kw_only=True)
class Policy[A: Advice](Terms, ABC):
    """A policy, with the terms that a planner has stated. Its own terms are further fields."""

    name: ClassVar[str]
    title: ClassVar[str]
    # Terms
    accepts: ClassVar[tuple[str, ...]] = ("planned_cost", "failure_cost", "current_interval")
    needs: ClassVar[tuple[str, ...]] = ("planned_cost", "failure_cost")
    implied_by: ClassVar[str | None] = None  # a term that asks for it, where none is named
    why_no_fleet: ClassVar[str] = ""
    # Words
    interval_name: ClassVar[str] = "replacement interval"
    planned_work: ClassVar[str] = "planned"  # as it stands before "cost"
    doing: ClassVar[str] = "replacing"
    done: ClassVar[str] = "replaced"
    no_work: ClassVar[str] = "running to failure"
    rival_name: ClassVar[str] = ""
    likely_slip: ClassVar[str] = "the downtimes are in the data's unit of time"  # if mostly down
    restarts_at_failure: ClassVar[bool] = False  # whether a failure puts off the planned work
    may_keep_today: ClassVar[bool] = False  # whether a change must save 1% to be advised

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            POLICIES[cls.name] = cls

    def __post_init__(self) -> None:
        super().__post_init__()
        others = [name for name in terms_of(self) if name not in self.accepted()]
        self.refuse(others, f"with {self.title.lower()}")
        self.require(self.needs, self.title)
        self.check()

    @classmethod
    def accepted(cls) -> list[str]:
        own = [name for name in terms_of(cls) if name not in terms_of(Terms)]
        return [*cls.accepts, *own, "time_unit", "currency"]

    def check(self) -> None:
        """Refuse terms that do not go together."""

    # Sources

    @classmethod
    def check_source(cls, fit: Fit) -> None:
        """Refuse one that does not suit the policy."""
        refuse_repairable(fit, cls.title, fit.usual_policy)

    @classmethod
    def model_for_log(cls, given: Mapping[str, Any]) -> str | None:
        """Where a log's lives would not do under these terms, the model that would."""
        return None

    def suited_to(self, fit: Fit, rows: Rows) -> Self:
        """The terms, checked against a fit and in its own spelling of modes and units."""
        self.check_source(fit)
        cost = self.failure_cost
        cost = costs_by_mode(fit, cost) if isinstance(cost, Mapping) else cost
        time_unit, currency = check_units(self.time_unit, self.currency, fit.time_name)
        return replace(self, failure_cost=cost, time_unit=time_unit, currency=currency)

    # Costs

    @abstractmethod
    def costs(self, problem: Problem) -> Costs: ...

    @property
    def limit(self) -> Limit | None:
        """With one, the costs say what it bounds."""
        return None

    def furthest_step(self, problem: Problem) -> float:
        """The longest interval that the ages seen can support."""
        return np.inf

    @property
    def repairs(self) -> bool:
        """Whether a failed unit runs on, with some of its age."""
        return False

    @property
    def counts_failures(self) -> bool:
        """Whether the cost rests on the source's expected failures, and not on its lives."""
        return False

    @property
    def has_fair_baseline(self) -> bool:
        """Not if doing nothing is free, and only a limit calls for work."""
        return True

    @property
    def varied_ratio(self) -> tuple[str, str]:
        """The terms whose ratio decides the interval. The first is the one to vary."""
        return "failure_cost", "planned_cost"

    @property
    def shows_sensitivity(self) -> bool:
        return bool(getattr(self, self.varied_ratio[0]))

    def restated(self, problem: Problem, best: Optimum) -> Self | None:
        """Other terms to plan with, if the best under these has no meaning."""
        return None

    def advise(self, problem: Problem, costs: Costs, found: Advice) -> A:
        """The search's result, with the risk and with whatever else the policy chooses."""
        return replace(found, risk=self.risk_at(problem, found.interval))  # type: ignore[return-value]

    def risk_at(self, problem: Problem, interval: float) -> float | None:
        if np.isinf(interval) and self.horizon is None:
            return None
        return float(problem.risk(np.array([interval]))[0])

    # Sentences

    @abstractmethod
    def recommendation(self, advice: A) -> str: ...

    def own_terms_text(self, units: Units) -> list[str]:
        """For the heading."""
        return []

    def details(self, advice: A) -> list[str]:
        """Beside the usual ones; or in their place, if a rival wins."""
        return []

    # Doubts

    def doubts(self, problem: Problem, costs: Costs, best: Optimum, advice: A) -> list[Doubt]:
        """All but those of `unseen`."""
        return unseen.of_baseline(problem, advice, repairs=self.repairs)

    def unseen(self, problem: Problem, advice: A) -> list[Doubt]:
        """Each way in which the advice is an extrapolation."""
        return self.unseen_up_to(problem, advice, advice.interval)

    def unseen_up_to(self, problem: Problem, advice: A, oldest: float) -> list[Doubt]:
        if np.isinf(problem.seen.horizon):
            return []
        doubts = unseen.of_plan(problem, advice, oldest)
        if np.isinf(oldest) and (self.horizon or np.inf) > problem.seen.horizon:
            doubts += self.unseen_wear(problem, advice)
        return doubts

    def unseen_wear(self, problem: Problem, advice: A) -> list[Doubt]:
        """Where the plan lets units grow older without end."""
        if not (outliving := unseen.outliving(problem)):
            return []
        return [
            Doubt(
                "unseen_wear",
                f"Running to failure rests on ages not yet seen: {outliving}, and wear may begin "
                f"later. {advice.paying_text} {unseen.remedy(problem)}",
                serious=unseen.is_hidden(problem),
            )
        ]

    # Forecasts

    @classmethod
    def schedule_at(cls, interval: float, fit: Fit) -> Schedule:
        """For a forecast that has only the policy's name and an interval."""
        raise DataError(f"To forecast {cls.title.lower()}, pass its plan as `interval=`.")

    def schedule(self, advice: A, fit: Fit) -> Schedule:
        """For a forecast that follows a plan, perhaps from another fit."""
        return self.schedule_at(advice.interval, fit)

    def doubts_of_forecast(self, advice: A) -> list[Doubt]:
        return []

    # Worklists

    def why_no_worklist(self) -> str:
        """Nothing, if the policy has one."""
        return (
            f"{self.title} treats all units alike, whatever their ages, so it has no worklist. "
            "That needs a plan of age replacement or minimal repair."
        )

    def work_rule(self, advice: A) -> WorkRule:
        return WorkRule(advice.interval, bool(np.isinf(advice.interval)), self.repairs)

    def rate_under(self, advice: A, costs: Costs) -> Array:
        """Each draw's cost of following the advice, under conditions that have these costs."""
        return costs.objective(self).at(advice.interval)[0]

    def doubts_of_wait(self, advice: A, wait: float, latest: float) -> list[Doubt]:
        """If the next chance is so far off."""
        if wait <= advice.interval:
            return []
        limit = ", and past its limit on risk" if wait > latest else ""
        return [
            Doubt(
                "distant_chance",
                "Even a unit that is new now will be past the plan's interval by the next "
                f"chance{limit}. The savings allow for that, but the plan's cost needs more "
                "frequent chances.",
                serious=wait > latest,
            )
        ]
