"""Horizons of very many lives, and lives that may never end."""

import math
from functools import partial

import numpy as np
import pytest
from support import COSTS, SIGMAS, lives_of, quietly, short_fit

import bayesmaint as bm

# With so many draws, plans take the coarse steps that those of a real fit do.
SHAPES = np.linspace(2.6, 3.4, 60)
LIFE = bm.weibull(SHAPES, np.full(60, 70.0))
RENEWING = [bm.age_replacement, bm.block_replacement, partial(bm.overhaul, age_left=0)]


@pytest.mark.parametrize("policy", [*RENEWING, bm.minimal_repair])
@pytest.mark.parametrize(("horizon", "discount_rate"), [(3e5, 0), (1e7, 1e-3), (1e22, 0)])
def test_a_long_horizon_gives_the_long_run(policy, horizon, discount_rate):
    terms = COSTS | {"discount_rate": discount_rate}
    plan, endless = policy(LIFE, **terms, horizon=horizon), policy(LIFE, **terms)
    assert plan.interval == pytest.approx(endless.interval, rel=0.03)
    assert plan.cost_rate == pytest.approx(endless.cost_rate, rel=1e-3)
    if policy in RENEWING:
        assert plan.saving == pytest.approx(endless.saving, rel=3e-3)


@pytest.mark.parametrize("policy", RENEWING[:2])
@pytest.mark.parametrize(("lives", "today"), [(40, np.inf), (900, np.inf), (900, 20_000)])
def test_running_to_failure_follows_the_renewal_theorem(policy, lives, today):
    mean, square = (np.array([math.gamma(1 + n / one) for one in SHAPES]) for n in (1, 2))
    failures = np.mean(lives / mean + square / (2 * mean**2) - 1)
    plan = policy(LIFE, **COSTS, horizon=70 * lives, current_interval=today)
    assert 70 * lives * plan.baseline_cost_rate == pytest.approx(5 * failures, rel=2e-3)


@pytest.fixture(scope="module")
def limited():
    rng = np.random.default_rng(3)
    life = np.where(rng.random(600) < 0.2, 50 * rng.weibull(2, 600), np.inf)
    return short_fit(bm.ParametricLife(lives_of(np.minimum(life, 300), life < 300), limited=True))


@pytest.mark.parametrize(
    "policy", [*RENEWING[:2], bm.minimal_repair, partial(bm.overhaul, age_left=0.5)]
)
def test_endless_lives_are_planned_for_a_stated_horizon(limited, policy):
    plan = quietly(policy, limited, **COSTS)
    (doubt,) = (one for one in plan.warnings if one.code == "endless_lives")
    assert "horizon of 500" in doubt and "`horizon=`" in doubt and "over 500" in str(plan)
    assert plan.cost_rate > 0 and plan.interval == np.inf
    if policy in RENEWING:
        # Each failure brings another unit, until one is sound.
        share = limited["posterior"]["failing_share"].to_numpy().ravel()
        failures = np.random.default_rng(1).geometric(1 - np.repeat(share, 500)) - 1
        error = failures.std() / np.sqrt(len(failures))
        assert plan.total_cost / 5 == pytest.approx(failures.mean(), abs=SIGMAS * error)


def test_such_a_plan_still_has_a_worklist_and_a_forecast(limited):
    plan = quietly(bm.age_replacement, limited, **COSTS)
    assert not quietly(bm.worklist, plan, [10, 200], next_chance=30)["replace_now"].any()
    assert quietly(bm.forecast, limited, [10], horizon=100, interval=plan).failures.mean() > 0
    own = quietly(bm.age_replacement, limited, **COSTS, horizon=500)
    assert own.cost_rate == plan.cost_rate
    assert all(doubt.code != "endless_lives" for doubt in own.warnings)
