"""Downtime, horizons, limits on risk and today's interval, against formulas and simulation."""

import math

import numpy as np
import pytest
from support import COSTS, SIGMAS, lives_of, quietly, said, short_fit

import bayesmaint as bm
from bayesmaint.base.units import Units

LIFE = bm.weibull(2.5, 1000)
THREE_DRAWS = bm.weibull([2.2, 2.5, 2.9], [900, 1000, 1050])
DOWN = {"planned_downtime": 8, "failure_downtime": 48}
AVAILABLE = DOWN | {"criterion": "availability"}
POLICIES = [bm.age_replacement, bm.block_replacement, bm.minimal_repair]


def events(policy, interval, horizon, runs, seed=1):
    """Each run's failures and planned replacements, from new and over a span of running time."""
    rng = np.random.default_rng(seed)
    now, age, due = np.zeros(runs), np.zeros(runs), np.full(runs, interval)
    failures, planned = np.zeros((2, runs))
    while (is_open := now < horizon).any():
        failure = now + 1000 * ((age / 1000) ** 2.5 + rng.exponential(size=runs)) ** 0.4 - age
        fails, then = failure < due, np.minimum(failure, due)
        is_counted = is_open & (then < horizon * (1 - 1e-9))
        failures += is_counted & fails
        planned += is_counted & ~fails
        age = np.where(fails & (policy is bm.minimal_repair), age + then - now, 0)
        due = np.where(fails & (policy is not bm.age_replacement), due, then + interval)
        now = then
    return failures, planned


def assert_simulated(value, runs, slack=0.0):
    error = runs.std() / np.sqrt(len(runs))
    assert value == pytest.approx(runs.mean(), abs=SIGMAS * error + slack * value)


@pytest.mark.parametrize(
    ("policy", "source", "interval", "down"),
    [
        (bm.age_replacement, LIFE, 450.083, 0.0293102),
        (bm.minimal_repair, LIFE, 415.244, 0.0311107),
        (bm.age_replacement, THREE_DRAWS, 446.793, 0.0301647),
    ],
)
def test_the_greatest_availability(policy, source, interval, down):
    plan = policy(source, **AVAILABLE)
    assert (plan.interval, 1 - plan.availability) == pytest.approx((interval, down), rel=2e-5)
    assert math.isnan(plan.cost_rate)
    assert "nan" not in str(plan)


def test_the_least_cost_with_downtime():
    plan = bm.age_replacement(LIFE, **COSTS, **DOWN, downtime_cost=0.1)
    assert (plan.interval, plan.cost_rate) == pytest.approx((472.944, 0.00630005), rel=2e-5)
    assert "running to failure gives 94.9%" in str(plan)


@pytest.mark.parametrize("policy", POLICIES)
def test_downtime_agrees_with_a_simulation(policy):
    plan = policy(LIFE, **COSTS, **DOWN, downtime_cost=0.1)
    # A run stops just past its 400th interval. Its unfinished cycle is under a 400th of it.
    running = 400.000001 * plan.interval
    failures, planned = events(policy, plan.interval, running, 2000)
    down = 48 * failures + 8 * planned
    cost = (5 * failures + planned + 0.1 * down) / (running + down)
    assert_simulated(1 - plan.availability, down / (running + down), slack=1 / 400)
    assert_simulated(plan.cost_rate, cost, slack=1 / 400)


@pytest.mark.parametrize(
    ("policy", "horizon", "interval", "total"),
    [
        (bm.age_replacement, 2000, 525.2, 6.16348),
        (bm.age_replacement, 1200, 434.3, 3.40275),
        (bm.minimal_repair, 2000, 400, 6.52982),
        (bm.minimal_repair, 1200, 400, 3.51789),
    ],
)
def test_the_least_cost_up_to_a_horizon(policy, horizon, interval, total):
    plan = policy(LIFE, **COSTS, horizon=horizon)
    assert plan.interval == pytest.approx(interval, rel=1e-3)
    assert plan.total_cost == pytest.approx(total, rel=2e-5)


@pytest.mark.parametrize(
    ("today", "total"), [(500, 6.18832), (499.167, 6.67288), (493.333, 6.61487), (np.inf, 9.21954)]
)
def test_nothing_is_replaced_at_the_horizon_itself(today, total):
    plan = bm.age_replacement(LIFE, **COSTS, horizon=2000, current_interval=today)
    assert 2000 * plan.baseline_cost_rate == pytest.approx(total, rel=5e-5)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("horizon", [1700, 30_000])
def test_a_horizon_agrees_with_a_simulation(policy, horizon):
    plan = policy(LIFE, **COSTS, horizon=horizon)
    failures, planned = events(policy, plan.interval, horizon, 40_000)
    assert_simulated(plan.total_cost, 5 * failures + planned)


def test_a_horizon_shorter_than_any_life_needs_no_plan():
    plan = bm.age_replacement(LIFE, **COSTS, horizon=1)
    assert plan.interval == np.inf
    assert plan.total_cost == pytest.approx(5 * 0.001**2.5, rel=1e-3)
    assert "before the horizon" in plan.recommendation


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("source", "latest"), [(LIFE, 304.807), (THREE_DRAWS, 292.179)])
def test_the_limit_is_on_the_predictive_risk(policy, source, latest):
    plan = policy(source, **COSTS, max_risk=0.05)
    assert plan.interval == plan.latest_interval == pytest.approx(latest, rel=1e-5)
    assert plan.near_optimal[1] == plan.interval
    assert 0.04999 < plan.risk <= 0.05


def test_a_limit_agrees_with_a_simulation_and_binds_only_if_it_must():
    plan = bm.age_replacement(LIFE, **COSTS, max_risk=0.05)
    assert plan.cost_rate == pytest.approx(0.00399460, rel=1e-5)
    assert "Replace at age 304," in plan.recommendation
    assert_simulated(0.05, 1000 * np.random.default_rng(1).weibull(2.5, 400_000) < plan.interval)
    loose = bm.age_replacement(LIFE, **COSTS, max_risk=0.5)
    assert (loose.interval, loose.latest_interval) == pytest.approx((493.047, 863.635), rel=1e-5)


def test_a_limit_without_wear_says_that_it_prevents_nothing():
    plan = bm.age_replacement(bm.weibull(1, 1000), **COSTS, max_risk=0.05)
    assert plan.saving < 0
    assert "little or no wear" in said(plan)


def test_todays_interval_is_the_baseline():
    plan = bm.age_replacement(LIFE, **COSTS, current_interval=250)
    assert plan.baseline_cost_rate == pytest.approx(0.00453237, rel=1e-5)
    assert plan.saving == pytest.approx(0.00453237 - 0.00346204, rel=1e-4)
    assert "little need to change" not in str(plan)
    assert "little need to change" in str(bm.age_replacement(LIFE, **COSTS, current_interval=500))


def test_units_change_the_words_and_no_number():
    source, costs = bm.weibull(2.5, 95), {"planned_cost": 2500, "failure_cost": 12_500}
    bare = bm.age_replacement(source, **costs)
    plan = bm.age_replacement(source, **costs, time_unit="days", currency="€")
    assert (plan.interval, plan.saving) == (bare.interval, bare.saving)
    assert "every 47 days" in plan.recommendation
    assert f"saves €{round(365.25 * bare.saving, -2):,.0f} a year" in str(plan)
    assert "unit time" not in str(plan)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"planned_downtime": -1}, "planned_downtime"),
        ({"max_risk": 5}, "between 0 and 1"),
        ({"max_risk": 0}, "between 0 and 1"),
        ({"max_risk": 1e-200}, "No interval can meet"),
        ({"horizon": 0}, "horizon"),
        ({"current_interval": np.nan}, "current_interval"),
        ({"downtime_cost": 1}, "without `planned_downtime=`"),
        ({"criterion": "availability"}, "needs `planned_downtime=`"),
        ({"criterion": "one_cycle", "horizon": 9}, "`horizon=` cannot be used"),
        (AVAILABLE | {"discount_rate": 1e-4}, "`discount_rate=` cannot be used"),
        ({"currency": 3}, "must be a word"),
    ],
)
def test_bad_terms_are_refused_by_name(given, message):
    with pytest.raises(ValueError, match=message):
        bm.age_replacement(LIFE, **COSTS, **given)


@pytest.mark.parametrize("seed", range(3))
def test_no_allowed_interval_beats_a_plan(seed):
    rng = np.random.default_rng(seed)
    source, policy = bm.weibull(rng.uniform(0.8, 5, 3), rng.uniform(50, 90, 3)), POLICIES[seed % 3]
    terms = {"planned_cost": 1, "failure_cost": rng.uniform(2, 30), "max_risk": rng.uniform(0.1, 1)}
    terms |= {"horizon": rng.uniform(40, 400), "planned_downtime": 0.5, "downtime_cost": 1}
    plan = policy(source, **terms)
    for today in rng.uniform(0.05, 1, 2) * min(plan.latest_interval, terms["horizon"]):
        assert policy(source, **terms, current_interval=today).saving > -1e-3 * plan.cost_rate


def test_advice_is_rounded_away_from_the_jump_at_a_horizon():
    plan = bm.minimal_repair(LIFE, **COSTS, horizon=1300, time_unit="days")
    assert "every 434 days" in plan.recommendation


@pytest.mark.parametrize(
    ("policy", "shape", "horizon"),
    [
        (bm.minimal_repair, 6, 7300),
        (bm.block_replacement, 2.5, 5200),
        (bm.age_replacement, 6, 9000),
    ],
)
def test_no_dear_jump_lies_within_the_near_optimal_range(policy, shape, horizon):
    low, high = policy(bm.weibull(shape, 1000), **COSTS, horizon=horizon).near_optimal
    jumps = horizon / np.arange(2, 30)
    assert not ((jumps > 1.002 * low) & (jumps < high)).any()


def test_a_limit_that_brings_more_failures_says_so():
    rng = np.random.default_rng(1)
    life = np.r_[60 * rng.weibull(3, 30), 1000 * rng.weibull(5, 90)]
    idata = short_fit(bm.MixturePH(lives_of(life)))
    assert "times the failures" in said(quietly(bm.age_replacement, idata, **COSTS, max_risk=0.1))


def test_a_cost_of_nothing_is_explained_in_any_units():
    plan = bm.minimal_repair(bm.weibull(0.7, 1000), **COSTS, currency="€")
    assert "limit at great ages" in said(plan)
    assert Units("days", "€").money(np.float64(-200)) == "-€200"
