"""Each replacement policy's cost per unit time, with no end in sight."""

from collections.abc import Callable

import numpy as np

from bayesmaint.base.arrays import Array, OverTime
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import percent_text
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import (
    RunningIntegral,
    life_grid,
    mean_life,
    spread_draws,
    time_in_service,
    with_knots,
)
from bayesmaint.curves.renewal import Renewal, quantile_of_life
from bayesmaint.decisions.policies.costs.model import (
    SHORTEST_LIFE,
    CostModel,
    Group,
    Prices,
    knots_of,
    size_of,
    summed,
)

# The share of draws without wear-out at which the one-cycle criterion is refused.
_REAL_MASS = 0.01
# An interval this many times the age at which repairs have cost as much as a replacement is never.
_NEVER = 1e4


def age_long_run(group: Group, prices: Prices) -> CostModel:
    """A cycle's expected cost over its expected length."""

    def one(curves: Curves, grid: Array) -> tuple[OverTime, Array]:
        length = time_in_service(curves, grid, prices.discount_rate)
        by_mode = _charges_by_mode(curves, grid, prices)

        def rate(times: Array) -> Array:
            cycle = np.maximum(length(times), SHORTEST_LIFE)
            exponent = -prices.discount_rate * times - curves.cumulative_hazard(times)
            failing = np.maximum(-np.expm1(exponent) - prices.discount_rate * cycle, 0)
            failing = by_mode(times) if by_mode else failing
            return (prices.failure * failing + prices.planned * np.exp(exponent)) / cycle

        return rate, _run_to_failure(curves, prices, length.total, by_mode)

    return _sum_over(group, one, prices)


def age_one_cycle(group: Group, prices: Prices) -> CostModel:
    """The expectation of a cycle's cost over its length (Merrick, Soyer and Mazzuchi, eq. 7)."""
    falling = max(float((curves.early_shape() <= 1).mean()) for curves, _ in group)
    explanation = (
        f"The one-cycle cost is infinite when the shape is 1 or less, as it is in "
        f"{percent_text(falling)} of the draws"
    )
    if falling >= _REAL_MASS:
        raise DataError(f"{explanation}. Use criterion='long_run'.")

    def per_time(times: Array) -> Array:
        return prices.discount(times) / prices.annuity(times)

    def one(curves: Curves, grid: Array) -> tuple[OverTime, Array]:
        # By parts, so that no density is needed; below the grid, F is a power of time.
        later = RunningIntegral(
            lambda t: curves.charged(t) * per_time(t) / prices.annuity(t),
            grid,
            curves.n_draws,
        )
        excess = curves.early_shape()[:, None] - 1
        early = curves.charged(grid[:1]) / grid[0] / np.where(excess > 0, excess, np.inf)

        def rate(times: Array) -> Array:
            at_end = prices.failure * curves.charged(times) + prices.planned * curves.survival(
                times
            )
            at_end *= per_time(times)
            return at_end + prices.failure * (early + later(times))

        last = curves.charged(grid[-1:] * (1 + 1e-9)) * per_time(grid[-1:])
        return rate, prices.failure * ((early + last)[:, 0] + later.total)

    model = _sum_over(group, one, prices)
    if falling:
        model.doubts.append(
            Doubt(
                "early_failures_left_out",
                f"{explanation}. Their very early failures are left out of the cost.",
            )
        )
    return model


def block(solved: dict[object, Renewal], group: Group, prices: Prices) -> CostModel:
    """Replace all at once; in between, a failed unit is replaced by a new one.

    `solved` keeps the renewal functions, which are slow, for the same curves at other prices.
    """
    limit = sum(
        n
        * _run_to_failure(
            curves,
            prices,
            mean_life(curves, prices.discount_rate),
            _charges_by_mode(curves, life_grid(curves), prices),
        )
        for curves, n in group
    )
    assert isinstance(limit, np.ndarray)
    early = min(quantile_of_life(curves, 0.02) for curves, _ in group)
    late = 3 * max(quantile_of_life(curves, 0.9) for curves, _ in group)
    # Below this interval the planned replacements alone cost more than running to failure.
    useless = float(size_of(group) * prices.planned / max(limit.mean(), 1e-300))
    low = min(early, 0.5 * useless) if useless < late else early
    grid = np.geomspace(
        max(low, late * 1e-9), late, int(np.clip(60 * np.log(late / low), 240, 600))
    )
    grid = np.union1d(grid, knots_of(group, grid[-1]))
    renewal = solved.setdefault(tuple((id(curves), n) for curves, n in group), Renewal(group))
    rate = periodic_rate(renewal, group, prices, grid)
    return CostModel(rate, limit, grid, group[0][0].end, precision=1e-3)


def minimal(group: Group, prices: Prices) -> CostModel:
    """Replace all at once; in between, a repair leaves the unit as bad as old."""

    def failures(times: Array) -> Array:
        return np.sum([n * curves.expected_failures(times) for curves, n in group], axis=0)

    def mean_rate(times: Array) -> Array:
        expected = sum(n * curves.mean_expected_failures(times) for curves, n in group)
        return (size_of(group) * prices.planned + prices.failure * expected) / times

    first = group[0][0]
    # The optimum lies where repairs have cost about as much as a replacement.
    times = first.time_scale * np.exp(np.arange(-45, 45.1, 0.25))
    pilot = spread_draws(first.n_draws, 128)
    spent = sum(n * curves.take(pilot).expected_failures(times).mean(axis=0) for curves, n in group)
    balance = size_of(group) * prices.planned / prices.failure
    bounds = np.searchsorted(spent, [1e-4 * balance, 1e4 * balance]) + np.array([-2, 1])
    low, high = times[np.clip(bounds, [0, 2], [len(times) - 3, len(times) - 1])]
    if prices.discount_rate:
        high = max(high, 100 / prices.discount_rate)
    grid = np.geomspace(low, high, int(np.clip(12 * np.log(high / low), 240, 580)))
    grid = with_knots(grid, first)
    rate = periodic_rate(failures, group, prices, grid)
    limit = prices.failure * np.sum([n * curves.late_rate() for curves, n in group], axis=0)
    wears = bool(np.isinf(limit).any())
    if prices.discount_rate and first.end == np.inf:
        return CostModel(rate, rate(grid[-1:])[:, 0], grid, wears_without_limit=wears)
    far = np.array([_NEVER * times[np.searchsorted(spent, balance).clip(max=len(times) - 1)]])
    if wears and far < first.end and mean_rate(1.1 * far) < mean_rate(far):
        # A few draws with the faintest wear would put the optimum absurdly far out.
        return CostModel(rate, rate(far)[:, 0], np.r_[grid[grid < far], far], float(far[0]))
    if prices.discount_rate:
        return CostModel(rate, limit, grid, first.end, wears_without_limit=wears)
    sampled = not first.knows_mean_failures
    return CostModel(
        rate, limit, grid, first.end, mean_rate, wears_without_limit=wears, is_sampled=sampled
    )


def _charges_by_mode(curves: Curves, grid: Array, prices: Prices) -> OverTime | None:
    """The present value of a first failure before each age, where its cost depends on its mode."""
    if not curves.is_priced:
        return None
    if not prices.discount_rate:
        return curves.charged
    earlier = RunningIntegral(
        lambda times: curves.charged(times) * prices.discount(times) * prices.discount_rate,
        np.r_[0.0, grid],
        curves.n_draws,
    )
    return lambda times: curves.charged(times) * prices.discount(times) + earlier(times)


def _run_to_failure(
    curves: Curves, prices: Prices, discounted_life: Array, by_mode: OverTime | None
) -> Array:
    exact = None if prices.discount_rate else curves.exact_mean_life()
    life = np.maximum(discounted_life if exact is None else exact, SHORTEST_LIFE)
    if by_mode:
        return prices.failure * by_mode(life_grid(curves)[-1:])[:, 0] / life
    return prices.failure * np.maximum(1 / life - prices.discount_rate, 0)


def _sum_over(
    group: Group, one: Callable[[Curves, Array], tuple[OverTime, Array]], prices: Prices
) -> CostModel:
    """The cost of a group whose units each follow the policy on their own."""
    parts = []
    for curves, n in group:
        grid = life_grid(curves, until=40 / (prices.discount_rate or np.inf))
        parts.append((CostModel(*one(curves, grid), grid, group[0][0].end), n))
    return summed(parts, group)


def periodic_rate(failures: OverTime, group: Group, prices: Prices, grid: Array) -> OverTime:
    """The cost rate of replacing a whole group at fixed intervals, given its expected failures."""
    discounted = None
    if prices.discount_rate:
        beyond = grid[-1] * 1.25 ** np.arange(1, 200)
        grid = np.r_[grid, beyond[beyond < min(prices.reach, 40 / prices.discount_rate)]]
        discounted = RunningIntegral(
            lambda times: failures(times) * prices.discount(times) * prices.discount_rate,
            np.r_[0.0, grid[0] * 0.5 ** np.arange(12, 0, -1), grid],
            group[0][0].n_draws,
        )

    def rate(times: Array) -> Array:
        cost = (
            size_of(group) * prices.planned + prices.failure * failures(times)
        ) * prices.discount(times)
        if discounted is not None:
            cost += prices.failure * discounted(times)
        return cost / prices.annuity(times)

    return rate
