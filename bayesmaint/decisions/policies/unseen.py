"""Doubts about advice that rests on ages at which no unit was seen."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import percent_text
from bayesmaint.decisions.policies.problem import Problem

REVISE = "Revise the plan as units grow older."
# The data show the whole of life if no more than this share of units outlive them.
_OUTLIVING = 0.1
_BEYOND = 1.1


def end_of_data(problem: Problem) -> str:
    return problem.units.time(problem.seen.horizon)


def outliving(problem: Problem) -> str | None:
    """How many units outlive the data, in words, if that is many."""
    end = np.array([problem.seen.horizon])
    share = max(curves.survival(end).mean() for curves, _ in problem.group)
    if not share > _OUTLIVING:
        return None
    return f"{percent_text(share)} of units outlive the data, which end at {end_of_data(problem)}"


def of_plan(problem: Problem, oldest: float) -> list[Doubt]:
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
    if seen.horizon < oldest < np.inf:
        doubts.append(
            Doubt(
                "beyond_the_data",
                f"The interval lies beyond the data, which end at {end_of_data(problem)}: it is an "
                f"extrapolation. {REVISE}",
            )
        )
    return doubts


def of_today(problem: Problem, *, repairs: bool) -> list[Doubt]:
    terms, end = problem.terms, problem.seen.horizon
    if min(terms.current_interval or 0, terms.horizon or np.inf) <= _BEYOND * end:
        return []
    if not repairs and 1 - problem.risk(np.array([end]))[0] <= _OUTLIVING:
        return []
    return [
        Doubt(
            "unseen_baseline",
            f"Today's practice reaches ages beyond the data, which end at {end_of_data(problem)}, "
            "so its cost and the saving are extrapolations.",
        )
    ]
