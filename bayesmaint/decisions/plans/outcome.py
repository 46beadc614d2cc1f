"""How the advised interval does in each draw, beside its baseline."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.decisions.plans.search import find_optimum
from bayesmaint.decisions.policies.advice import Baseline, BaselineKind, Optimum
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.costs.model import CostModel
from bayesmaint.decisions.policies.problem import Costs
from bayesmaint.fits.fit import Fit

CREDIBLE = 0.9
_LEAST_WEIGHT = 0.02
# The excess cost at which a member of an average disagrees with its plan.
DISAGREEMENT = 0.05


class ModelsOwn(NamedTuple):
    """What one member of an average would advise alone."""

    weight: float
    interval: float
    excess: float  # of the plan's cost over that of its own interval, as a share


@dataclass(frozen=True)
class Contrast:
    """A cost or an unavailability, under the plan and under its baseline."""

    chosen: Array
    chosen_mean: float
    baseline: Array
    baseline_mean: float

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
    baseline: Baseline
    objective: Contrast
    cost: Contrast | None
    unavailability: Contrast | None
    value_of_information: float
    share_paying: float  # of the draws, in which some interval beats no planned work
    by_model: dict[str, ModelsOwn]  # for an average

    @classmethod
    def of(
        cls,
        fit: Fit,
        policy: Policy[Any],
        costs: Costs,
        exact: Optimum,
        best: Optimum,
        advised: float,
    ) -> Self:
        """`best` is of the allowed intervals, and `exact` of all within the limits."""
        baseline, minimised = _baseline(policy, costs, best), costs.objective(policy)
        cost, unavailability = (
            Contrast(*own.at(advised), *(rival or own).at(baseline.interval)) if own else None
            for own, rival in ((costs.cost, costs.rival), (costs.unavailability, None))
        )
        objective = unavailability if policy.minimises_downtime else cost
        assert objective is not None
        cheapest = best.draws.min(axis=1)
        at_best = objective.chosen if advised == best.interval else minimised.at(best.interval)[0]
        regret = np.maximum(at_best - np.minimum(cheapest, best.limit), 0)
        paying = exact.draws.min(axis=1) < (1 - minimised.precision) * minimised.limit
        return cls(
            baseline,
            objective,
            cost,
            unavailability,
            float(regret.mean()),
            float(paying.mean()),
            _by_model(fit, minimised, best, objective.chosen),
        )


def _baseline(policy: Policy[Any], costs: Costs, best: Optimum) -> Baseline:
    """A rival's best; or today's; or else no planned work, unless that costs without limit."""
    today, cost = policy.current_interval, costs.objective(policy)
    if costs.rival:
        return Baseline(BaselineKind.RIVAL, find_optimum(costs.rival).interval, policy.rival_name)
    if today is not None and np.isfinite(today):
        return Baseline(BaselineKind.TODAY, today, "today's interval")
    if today is None and cost.wears_without_limit and 2 * best.interval < cost.longest:
        name = f"{policy.doing} half as often"
        return Baseline(BaselineKind.HALF_AS_OFTEN, 2 * best.interval, name)
    return Baseline(BaselineKind.NO_WORK, np.inf, policy.no_work)


def _by_model(fit: Fit, cost: CostModel, best: Optimum, chosen: Array) -> dict[str, ModelsOwn]:
    models, found = fit.model_of_draws(), {}
    for name in [] if models is None else models.categories:
        own = np.asarray(models == name)
        if own.mean() >= _LEAST_WEIGHT:
            margin = 1 + cost.least_gain
            means = np.r_[best.limit[own].mean(), margin * best.draws[own].mean(axis=0)]
            least, interval = max(means.min(), 1e-300), np.r_[np.inf, best.grid][means.argmin()]
            found[name] = ModelsOwn(
                float(own.mean()), float(interval), float(chosen[own].mean() / least - 1)
            )
    return found
