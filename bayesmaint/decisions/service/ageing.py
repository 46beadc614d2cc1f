"""What a discounted plan saves for units that are already old."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.problem import Problem
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.decisions.service.own_costs import OwnCosts, Rates
from bayesmaint.decisions.service.waiting import Stakes
from bayesmaint.records.design import as_conditions


def saving_from_ages(plan: Plan, units: Any, columns: Mapping[str, Any], draws: int) -> Array:
    """Draws of the units' whole saving, as the steady one of equal present value.

    A plan's own saving is of a new unit, whose failures are far off and so count for little.
    """
    basis, policy = plan.basis, plan.basis.policy
    fleet = InService.read(basis.fit, units, "age", None, as_conditions(basis.at)[0])
    fit, costs = basis.fit.thinned(draws), OwnCosts.of(plan, fleet, columns)
    distinct, inverse = fleet.rows.as_new().distinct()
    ages, count = fleet.table["age"].to_numpy(), fleet.table["count"].to_numpy()
    stakes = Stakes.of(Problem(fit, policy, distinct), policy.work_rule(basis.advice))
    total = np.zeros(fit.n_draws)
    for sign, interval in ((1, basis.outcome.baseline.interval), (-1, plan.interval)):
        advice = [replace(basis.advice, interval=interval)]
        rates, rng = Rates.of(plan, fit, distinct, advice, are_own=costs.are_own), fit.rng(16)
        for part in chunks(len(ages), fit.n_draws, 50_000):
            rows = np.arange(len(ages))[part]
            prices = costs.planned[rows], costs.failure[rows]
            curves, rate = fleet.curves(fit, rows, rng), rates.best(inverse[rows], *prices).rate
            present = stakes.priced(*prices).until(curves, ages[rows], rate, interval)
            total += sign * present @ count[rows]
    return policy.discount_rate * total
