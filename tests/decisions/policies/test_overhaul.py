import numpy as np
import pytest
from scipy import stats
from support import COSTS, SIGMAS, assert_mean, overlapping_counts, said, short_fit, small_log

import bayesmaint as bm

LIFE = bm.weibull(2.5, 1000)


@pytest.mark.parametrize(
    ("kijima", "share", "planned", "interval", "cost"),
    [
        (1, 1e-9, 0.25, 534.660, 0.827475),
        (2, 1e-9, 0.25, 534.660, 0.827475),
        (1, 1 - 1e-9, 2, 1121.96, 2.97100),
        (2, 1 - 1e-9, 2, 1121.96, 2.97100),
        (1, 0.5, 1, 1069.33, 1.81782),
        (1, 0.5, 2, 1639.93, 2.55258),
        (2, 0.5, 1, 1156.80, 1.80214),
        (2, 0.8, 2, 1375.13, 2.78509),
        (2, 0.5, 2, np.inf, 1.9965),
    ],
)
def test_the_optima(kijima, share, planned, interval, cost):
    plan = bm.overhaul(LIFE, planned_cost=planned, failure_cost=1, age_left=share, kijima=kijima)
    assert plan.interval == pytest.approx(interval, rel=5e-3)
    assert 1000 * plan.cost_rate == pytest.approx(cost, rel=5e-5)
    assert plan.recommendation.startswith("Overhaul" if interval < np.inf else "Never overhaul")


def test_the_engines_estimates():
    source = bm.weibull(2.5366, 15515)
    plan = bm.overhaul(source, planned_cost=1, failure_cost=3, age_left=0.444431)
    assert plan.interval == pytest.approx(9099.7, rel=5e-3)
    assert plan.cost_rate == pytest.approx(1.89645e-4, rel=5e-5)


@pytest.mark.parametrize(("share", "policy"), [(0, bm.block_replacement), (1, bm.minimal_repair)])
def test_the_extremes_are_the_older_policies(share, policy):
    source = bm.weibull([2.2, 2.5, 2.9], [900, 1000, 1050])
    plan, older = bm.overhaul(source, **COSTS, age_left=share, kijima=2), policy(source, **COSTS)
    assert (plan.interval, plan.cost_rate) == (older.interval, older.cost_rate)


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize(
    ("family", "arguments", "planned"),
    [(stats.gamma, {"a": 4}, 0.7), (stats.weibull_min, {"c": 3}, 40)],
)
def test_many_draws_of_any_life_agree_with_a_simulation(kijima, family, arguments, planned):
    source = bm.from_distribution(family, **arguments, scale=np.full(60, 100))
    plan = bm.overhaul(source, planned_cost=planned, failure_cost=1, age_left=0.99, kijima=kijima)
    life, rng = family(**arguments, scale=100), np.random.default_rng(1)
    age, time, failures = np.zeros((3, 20_000))
    while (time < plan.interval).any():
        gap = life.isf(life.sf(age) * rng.random(len(age))) - age
        time += gap
        failures += time < plan.interval
        age = (time < plan.interval) * (age + 0.99 * gap if kijima == 1 else 0.99 * (age + gap))
    # The coarse grid for many draws is good to 1%.
    error = SIGMAS * failures.std() / np.sqrt(len(age)) + 0.01 * failures.mean()
    assert plan.cost_rate * plan.interval - planned == pytest.approx(failures.mean(), abs=error)


def test_a_forecast_follows_the_assumed_repairs():
    plan = bm.overhaul(LIFE, planned_cost=2, failure_cost=1, age_left=0.5, kijima=2)
    assert_mean(bm.forecast(LIFE, [0], horizon=2000, interval=plan).failures, 2.71815)


def test_planned_work_that_does_not_renew_is_a_doubt():
    idata = short_fit(bm.ImperfectRepair(small_log(), planned="partial"), draws=30)
    with pytest.warns(bm.ConvergenceWarning):
        assert "taken to leave the unit as new" in said(bm.overhaul(idata, **COSTS))
    for policy in (bm.age_replacement, bm.minimal_repair):
        with pytest.raises(ValueError, match="Use overhaul"):
            policy(idata, **COSTS)
    with pytest.raises(ValueError, match="effect of its own"):
        bm.overhaul(idata, **COSTS, age_left=0.5)


@pytest.mark.parametrize(
    ("given", "message"),
    [({}, "Give `age_left=`"), ({"age_left": 40}, "from 0 to 1"), ({"kijima": 0}, "kijima")],
)
def test_bad_arguments(given, message):
    with pytest.raises(ValueError, match=message):
        bm.overhaul(LIFE, **COSTS, **given)


def test_a_fit_that_took_repairs_as_minimal_is_refused():
    with pytest.raises(ValueError, match="as if repairs were minimal"):
        bm.overhaul(short_fit(bm.PowerLawPIM(overlapping_counts())), **COSTS, age_left=0.5)
