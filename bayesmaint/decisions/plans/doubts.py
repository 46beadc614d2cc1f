"""The doubts that any plan may raise, beside those of its policy and its fit."""

from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text, listing
from bayesmaint.decisions.plans.outcome import DISAGREEMENT, Outcome
from bayesmaint.decisions.plans.search import NEAR
from bayesmaint.decisions.policies.advice import Optimum
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.costs.model import CostModel, Group
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.fits.fit import Fit

_FEWEST_DRAWS, _BATCHES, _RERUNS, _ASTRAY = 100, 20, 400, 0.05


def shared_doubts(
    problem: Problem, policy: Policy[Any], cost: CostModel, best: Optimum, outcome: Outcome
) -> list[Doubt]:
    return [
        *_mostly_down(policy, outcome),
        *_disagreement(outcome),
        *([] if policy.horizon else _cost_jump(problem.group, cost, best)),
        *_extreme_draws(outcome.objective.chosen, outcome.objective.baseline),
        *_monte_carlo_error(problem.fit, cost, best),
    ]


def _mostly_down(policy: Policy[Any], outcome: Outcome) -> list[Doubt]:
    if outcome.unavailability is None or outcome.unavailability.chosen_mean < 0.5:
        return []
    return [
        Doubt(
            "mostly_down",
            "Under this plan the unit is down more than it works. Check that "
            f"{policy.likely_slip}.",
        )
    ]


def _disagreement(outcome: Outcome) -> list[Doubt]:
    apart = {
        name: own
        for name, own in outcome.by_model.items()
        if own.excess >= DISAGREEMENT and own.weight >= 0.1
    }
    if not apart:
        return []
    worst = max(own.excess for own in apart.values())
    excess = f"up to {worst:.0%}" if worst < 10 else "many times"
    return [
        Doubt(
            "models_disagree",
            f"The models' plans differ, and the data cannot choose: if {listing(apart)} is right, "
            f"this plan costs {excess} more than the best. Revise it as failures come in.",
        )
    ]


def _cost_jump(group: Group, cost: CostModel, best: Optimum) -> list[Doubt]:
    if np.isinf(best.interval) or not len(group[0][0].knots):
        return []
    if cost.mean(np.array([best.interval * (1 + 1e-6)]))[0] <= 1.001 * best.cost_rate:
        return []
    return [
        Doubt(
            "cost_jump",
            "The cost jumps at this very age, where a failure was seen: replace just before.",
            serious=False,
        )
    ]


def _extreme_draws(*costs: Array) -> list[Doubt]:
    if len(costs[0]) < _FEWEST_DRAWS or not any(one.max() > 0.25 * one.sum() for one in costs):
        return []
    return [
        Doubt(
            "extreme_draws",
            "A few extreme draws drive the expected cost, so this is too uncertain to plan from. "
            "Add data, or give firmer priors.",
        )
    ]


def _monte_carlo_error(fit: Fit, cost: CostModel, best: Optimum) -> list[Doubt]:
    """A warning if another seed could well give an interval outside this plan's 1% range.

    Other seeds are imitated by resampling batches of consecutive draws, which keeps the chains'
    autocorrelation.
    """
    if fit.n_draws < _FEWEST_DRAWS or not cost.is_sampled:
        return []
    intervals, means = np.r_[best.grid, np.inf], np.r_[best.means, best.limit.mean()]
    batches = np.column_stack([_batch_means(best.draws), _batch_means(best.limit)])
    usable = np.isfinite(batches).all(axis=0) & (means < 2 * best.cost_rate)
    if not usable.any():
        return []
    intervals, means, batches = intervals[usable], means[usable], batches[:, usable]
    weights = fit.rng(11).multinomial(_BATCHES, np.full(_BATCHES, 1 / _BATCHES), _RERUNS) / _BATCHES
    # Both this run and the other have an error, so they differ by √2 times that of one.
    chosen = np.argmin(means + np.sqrt(2) * weights @ (batches - batches.mean(axis=0)), axis=1)
    if (means[chosen] > (1 + NEAR) * best.cost_rate).mean() <= _ASTRAY:
        return []
    low, high = (
        figure_text(one) if np.isfinite(one) else "no planned replacement"
        for one in np.quantile(intervals[chosen], [0.025, 0.975], method="inverted_cdf")
    )
    return [
        Doubt(
            "monte_carlo",
            f"Monte Carlo error could change the interval: another seed might give from {low} to "
            f"{high}. Fit again with at least four times the draws.",
            serious=False,
        )
    ]


def _batch_means(draws: Array) -> Array:
    return np.array([batch.mean(axis=0) for batch in np.array_split(draws, _BATCHES)])
