"""How the best interval does in each draw, beside its baseline."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.decisions.costs.model import CostModel
from bayesmaint.decisions.problem import Problem
from bayesmaint.decisions.search import Optimum, find_optimum
from bayesmaint.fits.sources import read_as
from bayesmaint.fits.wear import WearFit

CREDIBLE = 0.9
_LEAST_WEIGHT = 0.02
# The excess cost at which a member of an average disagrees with its plan.
DISAGREEMENT = 0.05


class ModelsOwn(NamedTuple):
    """What one member of an average would advise alone."""

    weight: float
    interval: float
    excess: float  # of the plan's cost over that of its own interval, as a share


class Inspecting(NamedTuple):
    """The rest of a plan of inspections."""

    gap: float  # from the threshold to the limit
    threshold: float
    risk: float | None
    intervals: float  # in a life
    replacement_age: float  # the best without inspections


@dataclass(frozen=True)
class Contrast:
    """A cost or an unavailability, under the plan and under its baseline."""

    chosen: Array
    chosen_mean: float
    baseline: Array
    baseline_mean: float

    @classmethod
    def of(cls, measure: CostModel, interval: float, baseline: float) -> Self:
        return cls(*measure.at(interval), *measure.at(baseline))

    @property
    def gains(self) -> Array:
        return self.baseline - self.chosen

    @property
    def gain(self) -> float:
        return self.baseline_mean - self.chosen_mean

    @property
    def probability_of_gain(self) -> float:
        return float((self.chosen < self.baseline).mean())


def bounds(draws: Array) -> tuple[float, float]:
    low, high = central_interval(draws, CREDIBLE)
    return float(low), float(high)


@dataclass(frozen=True)
class Outcome:
    baseline_interval: float
    objective: Contrast
    cost: Contrast | None
    unavailability: Contrast | None
    value_of_information: float
    share_paying: float  # of the draws, in which some interval beats no planned work
    by_model: dict[str, ModelsOwn]  # for an average
    inspecting: Inspecting | None = None

    @classmethod
    def of(cls, problem: Problem, best: Optimum) -> Self:
        baseline, cheapest = _baseline_interval(problem, best), best.draws.min(axis=1)
        cost, unavailability = (
            Contrast.of(measure, best.interval, baseline) if measure else None
            for measure in (problem.cost, problem.unavailability)
        )
        inspecting = None
        if problem.terms.is_on_condition:
            age = find_optimum(problem.by_age).interval
            cost = Contrast(*problem.objective.at(best.interval), *problem.by_age.at(age))
            inspecting = _inspecting(problem, best.interval, age)
        objective = cost if problem.objective is problem.cost else unavailability
        assert objective is not None
        regret = np.maximum(objective.chosen - np.minimum(cheapest, best.limit), 0)
        paying = cheapest < (1 - problem.objective.precision) * problem.objective.limit
        return cls(
            baseline,
            objective,
            cost,
            unavailability,
            float(regret.mean()),
            float(paying.mean()),
            _by_model(problem, best, objective.chosen),
            inspecting,
        )


def _inspecting(problem: Problem, interval: float, age: float) -> Inspecting:
    gauge = read_as(problem.fit, WearFit).gauge
    if np.isinf(interval):
        return Inspecting(0, gauge.limit, None, 0, age)
    found = problem.inspected.at(interval)
    gap = found.gap * gauge.distance
    return Inspecting(gap, gauge.level(gap), found.risk, found.intervals, age)


def _by_model(problem: Problem, best: Optimum, chosen: Array) -> dict[str, ModelsOwn]:
    models, found = problem.fit.model_of_draws(), {}
    for name in [] if models is None else models.categories:
        own = np.asarray(models == name)
        if own.mean() >= _LEAST_WEIGHT:
            margin = 1 + problem.objective.least_gain
            means = np.r_[best.limit[own].mean(), margin * best.draws[own].mean(axis=0)]
            least, interval = max(means.min(), 1e-300), np.r_[np.inf, best.grid][means.argmin()]
            found[name] = ModelsOwn(
                float(own.mean()), float(interval), float(chosen[own].mean() / least - 1)
            )
    return found


def _baseline_interval(problem: Problem, best: Optimum) -> float:
    """Today's; or else no planned work, unless that costs without limit."""
    if problem.terms.current_interval is not None:
        return problem.terms.current_interval
    cost = problem.objective
    is_halved = cost.wears_without_limit and 2 * best.interval < cost.longest
    return 2 * best.interval if is_halved else np.inf
