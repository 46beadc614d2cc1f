"""`allowed_intervals`, and keeping today's interval."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import COSTS, fitted, watched

import bayesmaint as bm

SHAPES, SCALES = np.array([2.2, 2.5, 3.1]), np.array([900, 1000, 1150])
DRAWS, LIFE = bm.weibull(SHAPES, SCALES), bm.weibull(2.5, 1000)
LIVES = stats.weibull_min(SHAPES, scale=SCALES)


def overhaul(source, **terms):
    return bm.overhaul(source, age_left=0.5, **terms)


POLICIES = [bm.age_replacement, bm.block_replacement, bm.minimal_repair, overhaul]


def age_cost(age):
    if np.isinf(age):
        return np.mean(5 / LIVES.mean())
    return np.mean((1 + 4 * LIVES.cdf(age)) / integrate.quad_vec(LIVES.sf, 0, age)[0])


def repair_cost(age):
    return np.mean(1 + 5 * (age / SCALES) ** SHAPES) / age if np.isfinite(age) else np.inf


@pytest.fixture(scope="module")
def no_wear():
    return fitted(bm.WeibullPH(watched(900 * np.random.default_rng(1).weibull(0.6, 200), 100)))


@pytest.mark.parametrize("max_risk", [None, 0.08])
@pytest.mark.parametrize("allowed", [[30], [730, 90, 365], [200, 640, 5000], [10, 20, 310, 460]])
@pytest.mark.parametrize(
    ("policy", "cost"), [(bm.age_replacement, age_cost), (bm.minimal_repair, repair_cost)]
)
def test_the_plan_is_the_best_allowed_by_brute_force(policy, cost, allowed, max_risk):
    plan = policy(DRAWS, **COSTS, allowed_intervals=allowed, max_risk=max_risk)
    choices = [one for one in [*allowed, np.inf] if LIVES.cdf(one).mean() <= (max_risk or 1)]
    assert plan.interval == min(choices, key=cost)
    assert plan.cost_rate == pytest.approx(cost(plan.interval), rel=1e-5)
    free = policy(DRAWS, **COSTS, max_risk=max_risk)
    assert (plan.best_interval, plan.best_cost_rate) == pytest.approx(
        (free.interval, free.cost_rate), rel=1e-4
    )


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    "terms",
    [
        {"horizon": 1500},
        {"discount_rate": 3e-4},
        {"planned_downtime": 2, "failure_downtime": 30, "downtime_cost": 0.1},
    ],
)
def test_no_allowed_interval_is_cheaper_under_other_terms(policy, terms):
    allowed = [180, 600, 2000]
    plan = policy(LIFE, **COSTS, **terms, allowed_intervals=allowed)
    each = [policy(LIFE, **COSTS, **terms, current_interval=one) for one in allowed]
    cheapest = min(each, key=lambda one: one.baseline_cost_rate)
    assert plan.interval == cheapest.current_interval
    assert plan.cost_rate == pytest.approx(cheapest.baseline_cost_rate, rel=1e-4)


def test_the_plan_says_and_shows_what_the_rounding_costs():
    plan = bm.age_replacement(DRAWS, **COSTS, allowed_intervals=np.array([90, 365, 730]))
    assert f"rounding costs {age_cost(365) - age_cost(plan.best_interval):.2g} per" in str(plan)
    marks = {line.get_label(): line.get_xydata() for line in plan.plot().lines}
    np.testing.assert_allclose(marks["allowed"], [(t, age_cost(t)) for t in (90, 365, 730)], 1e-5)
    assert marks["best allowed: 365"][0, 0] == 365
    none = bm.age_replacement(DRAWS, **COSTS, allowed_intervals=[30])
    assert none.recommendation.endswith("no planned replacement at an allowed interval pays.")


def test_allowed_intervals_keep_within_a_step(no_wear):
    terms = COSTS | {"current_interval": 100}
    plan = bm.age_replacement(no_wear, **terms, allowed_intervals=[60, 120, 365])
    assert plan.interval == 120 and plan.is_step
    with pytest.raises(bm.DataError, match="within a step of the ages seen, which ends at 125"):
        bm.age_replacement(no_wear, **terms, allowed_intervals=[180, 365])


@pytest.mark.parametrize(
    ("allowed", "message"),
    [
        ([400, 800], "meets `max_risk=`: the longest interval that does is 304"),
        ([], "takes a list"),
        ([90, -1], "above 0; got -1"),
        ([90, np.nan], "finite number"),
        ("90, 180", "finite number"),
    ],
)
def test_unusable_intervals_are_refused(allowed, message):
    with pytest.raises(bm.DataError, match=message):
        bm.age_replacement(LIFE, **COSTS, allowed_intervals=allowed, max_risk=0.05)


@pytest.mark.parametrize("policy", POLICIES)
def test_todays_interval_is_kept_within_one_percent_and_no_further(policy):
    free = policy(DRAWS, **COSTS)
    low, high = free.near_optimal
    for today in (1.01 * low, 0.99 * high):
        plan = policy(DRAWS, **COSTS, current_interval=today)
        assert plan.recommendation.startswith("Keep today's interval: ")
        assert (plan.interval, plan.saving, plan.cost_rate) == (today, 0, plan.baseline_cost_rate)
        assert (plan.best_interval, plan.best_cost_rate) == (free.interval, free.cost_rate)
        assert plan.value_of_information == pytest.approx(free.value_of_information, rel=0.01)
    for today in (0.99 * low, 1.01 * high):
        plan = policy(DRAWS, **COSTS, current_interval=today)
        assert plan.interval == free.interval and "Keep" not in str(plan)


def test_a_forecast_follows_the_kept_interval():
    plan = bm.age_replacement(LIFE, **COSTS, current_interval=540)
    ages = [100, 510, 530]
    kept, stated = (bm.forecast(LIFE, ages, horizon=20, interval=one) for one in (plan, 540))
    assert str(kept) == str(stated)
    work = bm.worklist(plan, [510, 545], next_chance=5)
    assert work.sort_index()["overdue"].tolist() == [False, True]


def test_a_limit_or_a_calendar_that_today_breaks_still_changes_it():
    terms = COSTS | {"current_interval": 500}
    limited = bm.age_replacement(LIFE, **terms, max_risk=0.15)
    assert limited.interval == pytest.approx(1000 * (-np.log(0.85)) ** 0.4)
    assert bm.age_replacement(LIFE, **terms, allowed_intervals=[450, 730]).interval == 450
    assert bm.age_replacement(LIFE, **terms, allowed_intervals=[490, 500]).interval == 500


def test_no_routine_is_begun_for_under_one_percent():
    slight = bm.weibull(1.3, 1000)
    terms = {"planned_cost": 1, "failure_cost": 3.5}
    free = bm.age_replacement(slight, **terms)
    assert np.isfinite(free.interval) and 0 < free.saving_fraction < 0.01
    plan = bm.age_replacement(slight, **terms, current_interval=np.inf)
    assert (plan.interval, plan.saving, plan.best_interval) == (np.inf, 0, free.interval)
    assert plan.recommendation == "Run to failure: no planned replacement saves as much as 1%."


def test_a_small_step_towards_a_large_saving_is_still_taken(no_wear):
    plan = bm.age_replacement(no_wear, **COSTS, current_interval=124.5)
    assert plan.saving_fraction < 0.01 and plan.interval == 125 and plan.is_step


def test_keeping_a_routine_that_the_data_nearly_reach_raises_no_doubt():
    idata = fitted(bm.WeibullPH(watched(1000 * np.random.default_rng(2).weibull(2.5, 3000), 520)))
    free = bm.age_replacement(idata, planned_cost=1, failure_cost=5.5)
    plan = bm.age_replacement(idata, planned_cost=1, failure_cost=5.5, current_interval=521)
    assert free.interval < 520 and plan.interval == 521
    assert not plan.extrapolated and not plan.warnings
