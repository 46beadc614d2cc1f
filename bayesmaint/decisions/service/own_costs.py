"""What each unit's own replacement and failure cost, and so what its service is worth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.plans.search import latest_allowed
from bayesmaint.decisions.policies.advice import Advice
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.tables.table import Table

COSTS = ("planned_cost", "failure_cost")
# Units choose among the best intervals of so many pairs of costs. A cost is flat near its best.
_MOST_PLANS, _PLAN_DRAWS = 12, 200


def read_cost(source: Table, name: str, column: Any) -> Array:
    if not isinstance(column, str):
        raise TypeError(
            f"`{name}=` names a column of the units; got {column!r}. One cost for all of them "
            "belongs in the plan."
        )
    values = source.using(column).numbers(column)
    source.check(values <= 0, column, "a cost must be above 0", "Correct it")
    return values


@dataclass(frozen=True)
class OwnCosts:
    """For each row of the units. They are the plan's, where the units have none."""

    planned: Array
    failure: Array
    are_own: bool

    @classmethod
    def of(cls, plan: Plan, fleet: InService, columns: Mapping[str, Any]) -> Self:
        policy, size = plan.basis.policy, len(fleet.table)
        costs = [np.full(size, plan.planned_cost), np.full(size, policy.dearest_failure)]
        named = {name: column for name, column in columns.items() if column is not None}
        for name, column in named.items():
            if policy.minimises_downtime or isinstance(policy.failure_cost, Mapping):
                raise DataError(
                    f"`{name}=` needs a plan of least cost, with one cost for every mode of "
                    "failure."
                )
            if fleet.source is None:
                raise DataError(f"For `{name}=`, give the units as a table that has their costs.")
            costs[COSTS.index(name)] = read_cost(fleet.source, name, column)
        return cls(costs[0], costs[1], bool(named))


def doubts_of_unused(fleet: InService, columns: Mapping[str, Any]) -> list[Doubt]:
    source = fleet.source
    return [
        Doubt(
            "own_costs_unused",
            f"The units' column {source.find(name)!r} is not used, so all are judged at the plan's "
            f"one cost, and the dearest may be left. Name that column in `{name}=`.",
        )
        for name in COSTS
        if source is not None and columns.get(name) is None and source.has(name)
        if source.column(name).nunique() > 1
    ]


class Worth(NamedTuple):
    """Of some units."""

    rate: Array  # (draws, units): the cost per unit time of its successors
    choice: Array  # of the advice that they follow


@dataclass(frozen=True)
class Rates:
    """The cost per unit time of new units under each advice and condition, at any costs."""

    at_plans: Array  # (advice, draws, conditions), at the plan's own costs
    slopes: Array | None  # the same for each of `COSTS`: a cost per unit time is linear in them
    latest: Array  # for each condition, its limit on the interval
    prices: Array  # the plan's

    @classmethod
    def of(cls, plan: Plan, fit: Fit, rows: Rows, advice: list[Advice], *, are_own: bool) -> Self:
        def under(policy: Policy[Any]) -> tuple[Array, Array]:
            rates, latest = [], []
            for row in range(len(rows)):
                costs = policy.costs(Problem(fit, policy, rows.take([row])))
                rates.append([policy.rate_under(one, costs) for one in advice])
                latest.append(latest_allowed(policy.limit, costs))
            return np.moveaxis(np.array(rates), 0, -1), np.array(latest)

        policy = plan.basis.policy
        (rates, latest), prices = under(policy), np.r_[plan.planned_cost, policy.dearest_failure]
        if not np.isfinite(rates).all():
            raise DataError("Under some units' conditions, never replacing costs without limit.")
        if not are_own:
            return cls(rates, None, latest, prices)
        dearer = [_at_costs(policy, prices * (1 + one)) for one in np.eye(2)]
        slopes = [
            (under(one)[0] - rates) / price for one, price in zip(dearer, prices, strict=True)
        ]
        return cls(rates, np.array(slopes), latest, prices)

    def best(self, conditions: Array, planned: Array, failure: Array) -> Worth:
        choice = np.zeros(len(conditions), int)
        if self.slopes is None:
            return Worth(self.at_plans[0][:, conditions], choice)
        more = np.array([planned, failure]) - self.prices[:, None]
        means = self.at_plans.mean(axis=1)[:, conditions]
        means = means + (self.slopes.mean(axis=2)[..., conditions] * more[:, None]).sum(axis=0)
        choice = means.argmin(axis=0)
        rate = self.at_plans[choice, :, conditions].T
        for slope, extra in zip(self.slopes, more, strict=True):
            rate = rate + slope[choice, :, conditions].T * extra
        return Worth(rate, choice)


def _at_costs(policy: Policy[Any], costs: Array) -> Policy[Any]:
    return replace(policy, planned_cost=float(costs[0]), failure_cost=float(costs[1]))


def advice_for(plan: Plan, costs: OwnCosts) -> list[Advice]:
    """The plan's own; or else the best at each of a few of the units' costs, within its limits."""
    basis = plan.basis
    if not costs.are_own or not isinstance(basis.policy, Replacement):
        return [basis.advice]
    pairs = np.unique(np.column_stack([costs.planned, costs.failure]), axis=0)
    ratios = np.log(pairs[:, 1] / pairs[:, 0])
    if len(pairs) > _MOST_PLANS:
        wanted = np.linspace(ratios.min(), ratios.max(), _MOST_PLANS)
        pairs = pairs[np.unique(np.abs(ratios - wanted[:, None]).argmin(axis=1))]
    fit = basis.fit.thinned(_PLAN_DRAWS)
    with silenced():
        plans = [
            make_plan(fit, _at_costs(basis.policy, one), basis.at, basis.unit) for one in pairs
        ]
    return [one.basis.advice for one in plans]
