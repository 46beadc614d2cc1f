"""The cost and the unavailability of testing for a failure that stays hidden."""

from dataclasses import replace

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import lacks_mean, life_grid, mean_life, time_in_service
from bayesmaint.curves.renewal import quantile_of_life
from bayesmaint.decisions.policies.costs.model import (
    FEW_DRAWS,
    SHORTEST_LIFE,
    CostModel,
    Group,
    Prices,
    size_of,
    summed,
)


def tested(
    group: Group, prices: Prices, downtime_cost: float, *, renews: bool
) -> tuple[CostModel, CostModel]:
    """The cost, with a test as the planned work, and the share of the time spent failed."""
    parts = [(*_of_one(curves, prices, downtime_cost, renews), n) for curves, n in group]
    return (
        summed([(cost, n) for cost, _, n in parts], group),
        summed([(failed, n / size_of(group)) for _, failed, n in parts], group),
    )


def _of_one(
    curves: Curves, prices: Prices, downtime_cost: float, renews: bool
) -> tuple[CostModel, CostModel]:
    if not renews and lacks_mean(curves).mean() > 0.5:
        raise DataError(
            "In this model some units never fail, so in the long run no test would ever find a "
            "failure. Use a model in which all units fail in the end."
        )
    ages = life_grid(curves)
    working = time_in_service(curves, ages)
    life = np.maximum(mean_life(curves), SHORTEST_LIFE)[:, None]
    ever_charged = curves.charged(ages[-1:]) if curves.is_priced else 1.0
    terms = 400 if curves.n_draws <= FEW_DRAWS else 20

    def time_failed(times: Array) -> Array:
        """T Σ S(kT) - μ. The sum's tail is an integral, by Euler and Maclaurin's formula."""
        survival = curves.survival(np.outer(times, np.arange(1, terms + 1)).ravel())
        survival = survival.reshape(-1, len(times), terms)
        tests = 1 + survival[..., :-1].sum(axis=2) + (survival[..., -1] - survival[..., -2]) / 24
        return np.clip(times * tests - working((terms - 0.5) * times), 0, times)

    def cycle(times: Array) -> tuple[Array, Array]:
        """The share of the time spent failed, and the failures charged per unit time."""
        if renews:
            return np.maximum(1 - working(times) / times, 0), curves.charged(times) / times
        parts = chunks(len(times), terms * curves.n_draws, 200_000)
        failed = np.hstack([time_failed(times[part]) for part in parts])
        return failed / (life + failed), ever_charged / (life + failed)

    def rate(times: Array) -> Array:
        failed, failures = cycle(times)
        return prices.planned / times + prices.failure * failures + downtime_cost * failed

    median, late = (quantile_of_life(curves, share) for share in (0.5, 0.99))
    # The square-root rule is near the optimum while that is short beside a life.
    usual = np.sqrt(2 * median * prices.planned / downtime_cost) if downtime_cost else median
    low = min(usual, median) / 12
    grid = np.union1d(np.geomspace(low, 8 * late, 70), np.geomspace(median / 4, 1.2 * late, 40))
    cost = CostModel(rate, np.full(curves.n_draws, downtime_cost), grid)
    return cost, replace(cost, rate=lambda times: cycle(times)[0], limit=np.ones(curves.n_draws))
