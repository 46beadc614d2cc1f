"""Overhauls at fixed intervals, with repairs in between that leave a share of the age."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units
from bayesmaint.curves.base import Curves
from bayesmaint.curves.repaired import assuming
from bayesmaint.decisions.policies.advice import Advice, Optimum
from bayesmaint.decisions.policies.costs import long_run
from bayesmaint.decisions.policies.costs.model import Pricing
from bayesmaint.decisions.policies.minimal_repair import MinimalRepair
from bayesmaint.decisions.policies.problem import Costs, Problem
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.decisions.policies.schedules.base import Schedule
from bayesmaint.decisions.policies.schedules.repairs import ImperfectRepairs
from bayesmaint.decisions.policies.terms import (
    term,
    zero_or_more,
)
from bayesmaint.decisions.predictions.request import refuse_worn_out
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows


def _share_of_age(name: str, value: Any) -> float:
    if (left := zero_or_more(name, value)) > 1:
        raise DataError(f"{name} is a share of age, from 0 to 1; got {left:g}.")
    return left


@dataclass(frozen=True, kw_only=True)
class Overhaul(MinimalRepair):
    """If repairs leave all of the age, it is minimal repair; if none, block replacement."""

    name, title, interval_name = "overhaul", "Overhaul", "overhaul interval"
    doing, done, no_work = "overhauling", "overhauled", "never overhauling"
    implied_by = "age_left"

    age_left: float | None = term(
        "that a repair is assumed to leave, 0 to 1", "SHARE", check=_share_of_age, by_part=False
    )
    kijima: int | None = term(
        "the kind of repair; default: 1", kind=int, choices=(1, 2), by_part=False
    )

    @classmethod
    def check_source(cls, fit: Fit) -> None:
        refuse_worn_out(fit, cls.title, "condition_based or age_replacement")

    @classmethod
    def model_for_log(cls, given: Mapping[str, Any]) -> str | None:
        return "imperfect-repair" if given.get("age_left") is None else None

    def suited_to(self, fit: Fit, rows: Rows) -> Self:
        self.check_source(fit)
        self._check_repair_effect(fit)
        return super().suited_to(fit, rows)

    def _check_repair_effect(self, fit: Fit) -> None:
        if fit.learns_repairs:
            if self.age_left is not None or self.kijima is not None:
                raise DataError(
                    "This fit has a repair's effect of its own, so leave out `age_left=` and "
                    "`kijima=`. To assume one, fit again with priors={'age_left': ...}."
                )
        elif fit.is_repairable and self.age_left != 1:
            raise DataError(
                f"{fit.model} was fitted as if repairs were minimal. Use minimal_repair, or fit "
                "the log with ImperfectRepair."
            )
        elif self.age_left is None:
            raise DataError(
                "This source says nothing of a repair's effect. Give `age_left=`, from 0 for as "
                "good as new to 1 for as bad as old; or fit a log with ImperfectRepair."
            )
        elif isinstance(self.failure_cost, Mapping) and self._is_partial:
            raise DataError(
                "Imperfect repair takes one `failure_cost=`, and not one for each mode."
            )

    @property
    def _is_partial(self) -> bool:
        return self.age_left not in (0, 1)

    @property
    def repairs(self) -> bool:
        return self.age_left != 0

    @property
    def counts_failures(self) -> bool:
        return self.age_left is None

    def as_assumed(self, curves: Curves) -> Curves:
        if self.age_left is None or not self._is_partial:
            return curves
        return assuming(curves, self.age_left, self.kijima or 1)

    def endless_pricing(self) -> Pricing:
        return long_run.minimal if self.repairs else partial(long_run.block, {})

    def own_terms_text(self, units: Units) -> list[str]:
        if self.age_left is None:
            return []
        kind = f" (Kijima {'I' * (self.kijima or 1)})" if self._is_partial else ""
        return [f"repairs that are assumed to leave {100 * self.age_left:g}% of the age{kind}"]

    def work_text(self, advice: Advice) -> str:
        return self.periodic_text(advice, "Overhaul", "repair")

    def no_work_text(self, gain: str) -> str:
        return f"Never overhaul: repair each failure, as no overhaul {gain}."

    def unseen_wear(self, problem: Problem, advice: Advice) -> list[Doubt]:
        like = MinimalRepair if self.repairs else Replacement
        return like.unseen_wear(self, problem, advice)

    def doubts_of_no_work(self, problem: Problem, best: Optimum) -> list[Doubt]:
        like = MinimalRepair if self.repairs else Replacement
        return like.doubts_of_no_work(self, problem, best)

    def doubts(self, problem: Problem, costs: Costs, best: Optimum, advice: Advice) -> list[Doubt]:
        doubts = super().doubts(problem, costs, best, advice)
        if self._is_partial and np.isfinite(best.interval):
            doubts += problem.fit.doubts_of_renewal()
        if self._is_partial and problem.fit.units_differ:
            doubts.append(
                Doubt(
                    "unlike_units_repaired",
                    "This source's units differ, and the plan follows an average one of each "
                    "virtual age. If a weak unit stays weak through its repairs, failures will be "
                    "more.",
                )
            )
        return doubts

    @classmethod
    def schedule_at(cls, interval: float, fit: Fit) -> Schedule:
        cls.check_source(fit)
        if not fit.is_repairable:
            raise DataError("For overhauls of this source, pass a plan that has an `age_left=`.")
        return ImperfectRepairs(interval)

    def schedule(self, advice: Advice, fit: Fit) -> Schedule:
        if fit.is_repairable or self.age_left is None:
            return self.schedule_at(advice.interval, fit)
        self.check_source(fit)
        return ImperfectRepairs(advice.interval, self.age_left, self.kijima or 1)

    def why_no_worklist(self) -> str:
        return "A plan of overhauls has no worklist. Its forecast ranks the units by their risk."
