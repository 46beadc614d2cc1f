"""Doubts about advice that rests on ages at which no unit was seen."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import percent_text
from bayesmaint.decisions.policies.advice import Advice
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.policies.terms import USUAL_STEP

REVISE = "Revise the plan as units grow older."
# The data show the whole of life if no more than this share of units outlive them.
_OUTLIVING = 0.1
BEYOND = 1.1


def end_of_data(problem: Problem) -> str:
    return problem.units.time(problem.seen.horizon)


def outliving(problem: Problem) -> str | None:
    """How many units outlive the data, in words, if that is many."""
    end = np.array([problem.seen.horizon])
    share = max(curves.survival(end).mean() for curves, _ in problem.group)
    if not share > _OUTLIVING:
        return None
    return f"{percent_text(share)} of units outlive the data, which end at {end_of_data(problem)}"


def is_hidden(problem: Problem) -> bool:
    """Whether planned work may be what has kept units from the unseen ages.

    If not, they are only young, and the data will grow older with them.
    """
    if problem.terms.current_interval is not None and not problem.seen.is_cut_short:
        return problem.terms.has_routine
    return problem.seen.is_cut_short is not False


def remedy(problem: Problem) -> str:
    fit = problem.fit
    if not is_hidden(problem):
        return REVISE
    missing = []
    if not problem.terms.has_routine and np.isfinite(problem.terms.max_step):
        missing.append("give `current_interval=`, to move in steps")
    if not (fit.expects_unseen_wear or fit.is_repairable or fit.mode_names):
        missing.insert(0, "fit Bathtub, which allows for wear that they hide")
    advice = f" If parts are replaced routinely, {', and '.join(missing)}." if missing else ""
    return REVISE + advice


def of_plan(problem: Problem, advice: Advice, oldest: float) -> list[Doubt]:
    """For a plan under which units reach the age `oldest`."""
    seen, doubts = problem.seen, []
    last = min(oldest, problem.terms.horizon or np.inf, seen.horizon)
    if seen.rests_on_gap(0, last):
        doubts.append(
            Doubt(
                "late_entry_gap",
                f"{seen.describe_gaps(last)}, so the plan is an extrapolation of the model's curve "
                "to those ages. Add records of units of that age, if there are any.",
            )
        )
    if (seen.reached if advice.is_step else seen.horizon) < oldest < np.inf:
        doubts += _beyond_the_data(problem, advice, oldest)
    return doubts


def _beyond_the_data(problem: Problem, advice: Advice, oldest: float) -> list[Doubt]:
    terms, seen = problem.terms, problem.seen
    near = max(USUAL_STEP * seen.reached, terms.routine_interval)
    is_allowed_for = problem.fit.expects_unseen_wear and oldest <= near
    if is_allowed_for and advice.is_step:
        # The plan's own words say that it is a step.
        return []
    where = f"the data, which end at {end_of_data(problem)}"
    if oldest <= seen.horizon:
        where = f"the age that five units have reached, {problem.units.time(seen.reached)}"
    return [
        Doubt(
            "beyond_the_data",
            f"The interval lies beyond {where}: it is an extrapolation. {remedy(problem)}",
            serious=is_hidden(problem) and not is_allowed_for,
        )
    ]


def of_baseline(problem: Problem, advice: Advice, *, repairs: bool) -> list[Doubt]:
    """If the saving is measured against ages that were not seen."""
    terms, end, baseline = problem.terms, problem.seen.horizon, advice.baseline.interval
    # Such a model takes the cost of old units from its prior, and no longer from their own wear.
    is_of_prior = problem.fit.expects_unseen_wear and advice.interval != baseline
    if terms.current_interval is None and not is_of_prior:
        return []
    if min(baseline, terms.horizon or np.inf) <= BEYOND * end:
        return []
    if not repairs and 1 - problem.risk(np.array([end]))[0] <= _OUTLIVING:
        return []
    whose, advised = "Today's practice", ""
    if terms.current_interval is None:
        whose, advised = advice.baseline.name.capitalize(), " Give `current_interval=`."
    return [
        Doubt(
            "unseen_baseline",
            f"{whose} reaches ages beyond the data, which end at {end_of_data(problem)}, "
            f"so its cost and the saving are extrapolations.{advised}",
            serious=is_of_prior or is_hidden(problem),
        )
    ]
