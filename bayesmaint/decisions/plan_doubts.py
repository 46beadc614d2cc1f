"""The doubts that belong to a plan itself, beside those about its fit."""

from dataclasses import replace

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.wording import figure_text, listing, percent_text
from bayesmaint.checks.doubts import doubts
from bayesmaint.curves.inspection import SHORTEST
from bayesmaint.decisions.costs.model import CostModel, Group, Prices
from bayesmaint.decisions.outcome import DISAGREEMENT, Outcome
from bayesmaint.decisions.plan_text import describe_paying
from bayesmaint.decisions.problem import Problem
from bayesmaint.decisions.search import NEAR, Optimum
from bayesmaint.decisions.terms import REPAIRING
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import read_as
from bayesmaint.fits.wear import WearFit

# Running to failure rests on unseen ages if more than this share of units outlive the data.
_OUTLIVING = 0.1
_BEYOND, _CLOSER = 1.1, 5
_FEWEST_DRAWS, _BATCHES, _RERUNS, _ASTRAY = 100, 20, 400, 0.05
_REVISE = "Revise the plan as units grow older."


def gather(
    problem: Problem, best: Optimum, outcome: Outcome, on_prices: list[str]
) -> tuple[list[str], bool]:
    """Every doubt about a plan, and whether it is an extrapolation."""
    fit, cost, terms = problem.fit, problem.objective, problem.terms
    unseen = (_unseen_wear if terms.is_on_condition else _unseen_ages)(problem, best, outcome)
    notes = [*doubts(fit, problem.rows), *on_prices, *cost.notes, *unseen]
    if np.isinf(best.interval) and terms.horizon is None and not terms.is_finding:
        is_repaired = problem.method in REPAIRING
        notes += _distant_limit(problem, best) if is_repaired else _endless_lives(best)
    notes += _on_repairs(problem, best) + _constant_watch(problem, best)
    notes += _unseen_baseline(problem) + _limit_gains_nothing(problem, best)
    notes += _mostly_down(problem, outcome) + _disagreement(outcome)
    notes += [] if terms.horizon else _cost_jump(problem.group, cost, best)
    notes += _extreme_draws(outcome.objective.chosen, outcome.objective.baseline)
    notes += _monte_carlo_error(fit, cost, best)
    return notes, bool(unseen or problem.rows.outside_range.any())


def _unseen_ages(problem: Problem, best: Optimum, outcome: Outcome) -> list[str]:
    """A sentence for each way in which the advice rests on ages at which no unit was seen."""
    terms, seen, notes = problem.terms, problem.seen, []
    # A test that passes leaves the unit to go on ageing.
    oldest = np.inf if terms.is_finding and not terms.test_renews else best.interval
    finite, repairs = np.isfinite(oldest), problem.method in REPAIRING
    is_hopeless = not (finite or repairs or terms.is_finding or terms.has_downtimes) and (
        problem.prices.planned >= problem.prices.failure
    )
    if np.isinf(seen.horizon) or is_hopeless:
        return []
    oldest = min(oldest, terms.horizon or np.inf)
    end, last = problem.units.time(seen.horizon), min(oldest, seen.horizon)
    if seen.rests_on_gap(0, last):
        notes.append(
            f"{seen.describe_gaps(last)}, so the plan is an extrapolation of the model's curve "
            "to those ages. Add records of units of that age, if there are any."
        )
    if finite and best.interval > seen.horizon:
        notes.append(
            f"The interval lies beyond the data, which end at {end}: it is an extrapolation. "
            + _REVISE
        )
    if finite or oldest <= seen.horizon:
        return notes
    pays = describe_paying(outcome.share_paying)
    outliving = max(curves.survival(np.array([seen.horizon])).mean() for curves, _ in problem.group)
    if repairs:
        work = "overhauling" if terms.policy == "overhaul" else "replacing"
        notes.append(
            f"Never {work} rests on ages not yet seen: the data end at {end}, and wear may begin "
            f"later. {pays} {_REVISE}"
        )
    elif outliving > _OUTLIVING and terms.is_finding:
        notes.append(
            f"The plan rests on ages not yet seen: {percent_text(outliving)} of units outlive the "
            f"data, which end at {end}. If wear begins later, more tests are needed. {_REVISE}"
        )
    elif outliving > _OUTLIVING:
        notes.append(
            f"Running to failure rests on ages not yet seen: {percent_text(outliving)} of units "
            f"outlive the data, which end at {end}, and wear may begin later. {pays} {_REVISE}"
        )
    return notes


def _unseen_wear(problem: Problem, best: Optimum, outcome: Outcome) -> list[str]:
    fit, found = read_as(problem.fit, WearFit), outcome.inspecting
    assert found is not None
    if outcome.objective.gain <= 0:
        return _unseen_ages(problem, replace(best, interval=found.replacement_age), outcome)
    notes, nearest = [], fit.steps.gap.min()
    if nearest > found.gap:
        notes.append(
            f"No unit has been read beyond {figure_text(fit.gauge.level(nearest), 4)}, so the "
            "threshold is an extrapolation. If wear speeds up near the limit, more units will fail."
        )
    if best.interval < fit.steps.duration.min() / _CLOSER:
        notes.append(
            "The interval is far shorter than any between the readings, so it rests on the process "
            "being right about sudden wear, and on readings being exact."
        )
    return notes


def _constant_watch(problem: Problem, best: Optimum) -> list[str]:
    if (
        not problem.terms.is_on_condition
        or best.interval > 2 * SHORTEST * problem.inspected.cycles.life
    ):
        return []
    return [
        "Inspections are so cheap that still shorter intervals, or constant monitoring, may cost "
        "less. The search does not tell those apart."
    ]


def _on_repairs(problem: Problem, best: Optimum) -> list[str]:
    if problem.method != "overhaul":
        return []
    notes = problem.fit.doubts_of_renewal() if np.isfinite(best.interval) else []
    if problem.fit.units_differ:
        notes.append(
            "This source's units differ, and the plan follows an average one of each virtual age. "
            "If a weak unit stays weak through its repairs, failures will be more."
        )
    return notes


def _unseen_baseline(problem: Problem) -> list[str]:
    terms = problem.terms
    if terms.current_interval is None or (terms.is_finding and not terms.test_renews):
        return []
    oldest, end = min(terms.current_interval, terms.horizon or np.inf), problem.seen.horizon
    if oldest <= _BEYOND * end:
        return []
    if problem.method not in REPAIRING and 1 - problem.risk(np.array([end]))[0] <= _OUTLIVING:
        return []
    return [
        f"Today's practice reaches ages beyond the data, which end at {problem.units.time(end)}, "
        "so its cost and the saving are extrapolations."
    ]


def _limit_gains_nothing(problem: Problem, best: Optimum) -> list[str]:
    """A short interval has a small risk even if new units are no better than old ones."""
    if problem.terms.max_risk is None or not best.unlimited:
        return []
    if best.unlimited.interval <= problem.latest:
        return []
    failures = problem.pricing(problem.group, Prices(1e-12, 1))
    if (failures.at(best.interval)[0] < 0.9 * failures.at(best.unlimited.interval)[0]).mean() > 0.5:
        return []
    if np.isfinite(best.unlimited.interval):
        more = failures.at(best.interval)[1] / failures.at(best.unlimited.interval)[1]
        return [
            "This plan meets the limit on risk only because each unit serves a shorter time. New "
            f"units fail early, so it brings {more:.1f} times the failures of the best plan "
            "without the limit. Look for their cause instead."
        ] * bool(more > 1.05)
    return [
        "This plan meets the limit on risk only because each unit serves a shorter time. There is "
        "little or no wear, so failures will be about as frequent as with no planned replacement, "
        "or more so. Look for their cause instead."
    ]


def _mostly_down(problem: Problem, outcome: Outcome) -> list[str]:
    if outcome.unavailability is None or outcome.unavailability.chosen_mean < 0.5:
        return []
    check = "the cost of downtime is for one unit of the data's time"
    if not problem.terms.is_finding:
        check = "the downtimes are in the data's unit of time"
    return [f"Under this plan the unit is down more than it works. Check that {check}."]


def _distant_limit(problem: Problem, best: Optimum) -> list[str]:
    """The cost of never replacing can be far below anything that a unit of ordinary age sees."""
    horizon = problem.seen.horizon
    seen = best.means[best.grid <= horizon]
    if np.isinf(horizon) and not best.limit.any():
        return ["That cost of 0 is the limit at great ages, as failures keep slowing."]
    if not np.isfinite(horizon) or not len(seen) or seen.min() < 2 * best.cost_rate:
        return []
    if (cheapest := int(seen.argmin())) < len(seen) - 1:
        return [
            f"The cost has a local minimum at {figure_text(best.grid[cheapest])}. Never replacing "
            "wins only because this model's hazard falls again at great ages."
        ]
    average = f"{percent_text(seen[-1])} of the time is spent down"
    if problem.terms.criterion != "availability":
        repairs = seen[-1]
        if not (problem.terms.has_downtimes or problem.terms.discount_rate):
            repairs -= len(problem.rows) * problem.prices.planned / best.grid[len(seen) - 1]
        if repairs < 2 * best.cost_rate:
            return []
        average = f"it averages {problem.units.rate(repairs)}"
    return [
        "That cost is the limit at great ages, if failures keep slowing. Up to the end of the data "
        f"{average}."
    ]


def _endless_lives(best: Optimum) -> list[str]:
    """Where units may never fail, each position gets such a one in the end, at no more cost."""
    if (best.limit > 1e-250).mean() > 0.5:
        return []
    means, local = best.means, ""
    dips = np.flatnonzero((means[1:-1] < means[:-2]) & (means[1:-1] < means[2:])) + 1
    if len(dips) and means[dips[0]] < 0.9 * means[dips[0] :].max():
        local = f" Until then, the cost has a local minimum near {figure_text(best.grid[dips[0]])}."
    return [
        "In this model the mean life is endless, so in the long run failures cost nothing and no "
        f"replacement can pay.{local} For the years ahead, give a `horizon=` or a discount rate."
    ]


def _disagreement(outcome: Outcome) -> list[str]:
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
        f"The models' plans differ, and the data cannot choose: if {listing(apart)} is right, this "
        f"plan costs {excess} more than the best. Revise it as failures come in."
    ]


def _cost_jump(group: Group, cost: CostModel, best: Optimum) -> list[str]:
    if np.isinf(best.interval) or not len(group[0][0].knots):
        return []
    if cost.mean(np.array([best.interval * (1 + 1e-6)]))[0] <= 1.001 * best.cost_rate:
        return []
    return ["The cost jumps at this very age, where a failure was seen: replace just before."]


def _extreme_draws(*costs: Array) -> list[str]:
    if len(costs[0]) < _FEWEST_DRAWS or not any(one.max() > 0.25 * one.sum() for one in costs):
        return []
    return [
        "A few extreme draws drive the expected cost, so this is too uncertain to plan from. "
        "Add data, or give firmer priors."
    ]


def _monte_carlo_error(fit: Fit, cost: CostModel, best: Optimum) -> list[str]:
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
        f"Monte Carlo error could change the interval: another seed might give from {low} to "
        f"{high}. Fit again with at least four times the draws."
    ]


def _batch_means(draws: Array) -> Array:
    return np.array([batch.mean(axis=0) for batch in np.array_split(draws, _BATCHES)])
