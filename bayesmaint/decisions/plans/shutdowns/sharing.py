"""One interval of stops for the parts of a machine.

`plan_stops` does the work. It takes each `Part` with its fit already read, its conditions and its
costs, so that a fleet can call it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_number
from bayesmaint.base.doubts import Doubt, serious_first
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import check_units
from bayesmaint.base.wording import listing
from bayesmaint.curves.renewal import Renewal
from bayesmaint.decisions.plans.making import make_plan, pose
from bayesmaint.decisions.plans.search import find_optimum
from bayesmaint.decisions.plans.shutdowns.parts import Part, naming, read_parts, shared_time_unit
from bayesmaint.decisions.plans.shutdowns.result import SharedShutdown
from bayesmaint.decisions.plans.shutdowns.search import best_stops
from bayesmaint.decisions.policies import endless, unseen
from bayesmaint.decisions.policies.advice import Optimum
from bayesmaint.decisions.policies.block import BlockReplacement
from bayesmaint.decisions.policies.costs import long_run
from bayesmaint.decisions.policies.costs.model import CostModel
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.policies.terms import FailureCost, some_intervals
from bayesmaint.fits.sources import Source


def shared_shutdown(
    sources: Mapping[Any, Source] | Source,
    *,
    planned_cost: float | Mapping[Any, float],
    failure_cost: float | Mapping[Any, FailureCost],
    shutdown_cost: float,
    allowed_intervals: Sequence[float] | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> SharedShutdown:
    """How often to stop a machine, and which of its parts to replace at which stops.

    The machine stops every T. A part is replaced at every k-th stop, or never, and at once if it
    fails. With M its renewal function, the cost per unit time is shutdown_cost / T +
    Σ (planned_cost + failure_cost M(k T)) / (k T), averaged over the draws.

    Parameters
    ----------
    sources
        A dict with a source of lives for each part, all in one unit of time and without
        covariates; or a fit whose `group` is the part.
    planned_cost
        Of replacing a part during a stop, without the stop itself: a dict by part, or one for all.
    failure_cost
        The whole cost of a part's failure, with the stop that it forces: the same.
    shutdown_cost
        Of one planned stop, however many parts are replaced. It may be 0 only if there are
        `allowed_intervals`.
    allowed_intervals
        The only intervals between stops that your calendar allows.
    time_unit, currency
        As for `age_replacement`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> parts = {"seal": bm.weibull(3, 600), "gear": bm.weibull(3.5, 2000)}
    >>> planned, failure = {"seal": 100, "gear": 900}, {"seal": 3000, "gear": 6000}
    >>> plan = shared_shutdown(parts, planned_cost=planned, failure_cost=failure, shutdown_cost=500)
    >>> plan.every
    {'seal': 1, 'gear': 3}
    """
    return plan_stops(
        read_parts(sources, planned_cost, failure_cost),
        shutdown_cost,
        allowed_intervals=allowed_intervals,
        time_unit=time_unit,
        currency=currency,
    )


class _Priced(NamedTuple):
    policy: BlockReplacement
    problem: Problem
    cost: CostModel  # with no charge for the stops
    apart: Optimum  # paying for its own


def plan_stops(
    parts: Mapping[Any, Part],
    shutdown_cost: float,
    *,
    allowed_intervals: Sequence[float] | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> SharedShutdown:
    if not parts:
        raise DataError("A shared shutdown needs at least one part.")
    allowed = None
    if allowed_intervals is not None:
        allowed = some_intervals("allowed_intervals", allowed_intervals)
    stop_cost = check_number("`shutdown_cost=`", shutdown_cost, zero_allowed=True)
    if not stop_cost and not allowed:
        raise DataError(
            "With a `shutdown_cost=` of 0 there is nothing to share. Plan each part alone, or give "
            "the stops that happen anyway in `allowed_intervals=`."
        )
    time_unit, currency = check_units(time_unit, currency, None)
    time_unit, priced = shared_time_unit(parts, time_unit), {}
    for name, part in parts.items():
        with naming(name):
            priced[name] = _priced(part, stop_cost, time_unit, currency)
    stops = best_stops([one.cost for one in priced.values()], stop_cost, allowed)
    rows, doubts = [], {}
    for (name, one), multiple in zip(priced.items(), stops.every, strict=True):
        interval = multiple * stops.interval
        cost_rate = one.cost.at(interval)[1]
        rows.append((multiple, interval, cost_rate, one.apart.interval, one.apart.cost_rate))
        doubts[name] = _doubts(parts[name], one, interval, stops.interval)
    columns = ["every", "interval", "cost_rate", "interval_apart", "cost_rate_apart"]
    table = pd.DataFrame(rows, pd.Index(list(parts), name="part", tupleize_cols=False), columns)
    apart = sum(one.apart.cost_rate for one in priced.values())
    return SharedShutdown(
        interval=stops.interval,
        every={
            name: int(multiple) if np.isfinite(multiple) else multiple
            for name, multiple in zip(parts, stops.every, strict=True)
        },
        cost_rate=stops.cost_rate,
        saving=apart - stops.cost_rate,
        baseline_cost_rate=apart,
        shutdown_cost=stop_cost,
        allowed_intervals=allowed,
        table=table,
        warnings=_gathered(doubts),
        units=max((one.problem.units for one in priced.values()), key=lambda units: units.life),
    )


def _priced(part: Part, stop_cost: float, time_unit: str | None, currency: str | None) -> _Priced:
    policy = BlockReplacement(
        planned_cost=part.planned_cost,
        failure_cost=part.failure_cost,
        max_step=np.inf,
        time_unit=time_unit,
        currency=currency,
    )
    policy, problem = pose(part.fit, policy, part.at)
    group, prices, solved = problem.priced_group, problem.prices, dict[object, Renewal]()
    with_stop = replace(prices, planned=prices.planned + stop_cost / len(problem.rows))
    cost, apart = long_run.block(solved, group, prices), long_run.block(solved, group, with_stop)
    if endless.costs_nothing(problem, find_optimum(cost)):
        raise DataError(
            "In this model the mean life is endless, so the long-run cost cannot guide a plan. "
            "Leave the part out, and plan it alone with a horizon."
        )
    return _Priced(policy, problem, cost, find_optimum(apart))


def _doubts(part: Part, priced: _Priced, interval: float, between_stops: float) -> list[Doubt]:
    """Those of a block plan that is held to the part's interval."""
    # A part that is never replaced is offered a stop that does not pay, and so declines it.
    offered = min(interval, between_stops) if np.isinf(interval) else interval
    offered = offered if np.isfinite(offered) else float(priced.cost.grid[0])
    plan = make_plan(part.fit, replace(priced.policy, allowed_intervals=[offered]), part.at)
    # That plan's baseline is not ours.
    doubts = [one for one in plan.warnings if one.code != "unseen_baseline"]
    problem, apart = priced.problem, priced.apart.interval
    if not plan.extrapolated and apart > problem.seen.horizon and unseen.outliving(problem):
        text = (
            "Planned apart, it would reach ages beyond the data, which end at "
            f"{unseen.end_of_data(problem)}, so the saving is an extrapolation. {unseen.REVISE}"
        )
        doubts.append(Doubt("unseen_baseline", text, serious=unseen.is_hidden(problem)))
    return doubts


def _gathered(by_part: Mapping[Any, list[Doubt]]) -> tuple[Doubt, ...]:
    """Each doubt once, with the parts that it is about."""
    parts: dict[Doubt, list[Any]] = {}
    for name, doubts in by_part.items():
        for doubt in doubts:
            parts.setdefault(doubt, []).append(name)
    return serious_first(
        doubt
        if [doubt.group] == [str(name) for name in names]
        else doubt.within(f"For {'parts' if len(names) > 1 else 'part'} {listing(names)}")
        for doubt, names in parts.items()
    )
