import json

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from support import COSTS, TOOL_ONE, TOOL_TERMS, tools

import bayesmaint as bm

KNOWN = bm.weibull(shape=2.5, scale=1000)
POLICIES = [bm.age_replacement, bm.block_replacement, bm.minimal_repair]


@pytest.mark.parametrize(
    ("policy", "discount", "interval", "cost_rate"),
    [
        (bm.age_replacement, 0, 493.047, 0.00346204274),
        (bm.age_replacement, 1e-4, 496.557, 0.00339907347),
        (bm.age_replacement, 1e-3, 530.267, 0.00286137815),
        (bm.minimal_repair, 0, 446.658, 0.00373141244),
    ],
)
def test_known_parameters_match_relife(policy, discount, interval, cost_rate):
    plan = policy(KNOWN, **COSTS, discount_rate=discount)
    assert (plan.interval, plan.cost_rate) == pytest.approx((interval, cost_rate), rel=5e-6)
    assert plan.value_of_information == pytest.approx(0, abs=1e-12)


def test_block_replacement_and_running_to_failure():
    plan = bm.block_replacement(KNOWN, **COSTS)
    assert plan.interval == pytest.approx(478, abs=0.5)
    assert plan.cost_rate == pytest.approx(0.00364353, rel=5e-6)
    assert plan.baseline_cost_rate == pytest.approx(0.00563529, rel=5e-6)


def test_one_cycle_matches_quadrature_and_needs_wear_out():
    life = stats.weibull_min(2.5, scale=1000)

    def cost(age):
        return 5 * integrate.quad(lambda t: life.pdf(t) / t, 0, age)[0] + life.sf(age) / age

    best = optimize.minimize_scalar(cost, bounds=(100, 2000), method="bounded")
    plan = bm.age_replacement(KNOWN, **COSTS, criterion="one_cycle")
    assert (plan.interval, plan.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-4)
    with pytest.raises(ValueError, match="infinite when the shape is 1 or less.*50%"):
        bm.age_replacement(bm.weibull([0.9, 2], 1000), **COSTS, criterion="one_cycle")


def test_discounted_minimal_repair_matches_quadrature():
    def cost(interval):
        repairs = integrate.quad(
            lambda t: 2.5e-3 * (t / 1e3) ** 1.5 * np.exp(-t / 1e3), 0, interval
        )
        return 1e-3 * (np.exp(-interval / 1e3) + 5 * repairs[0]) / -np.expm1(-interval / 1e3)

    best = optimize.minimize_scalar(cost, bounds=(100, 2000), method="bounded")
    plan = bm.minimal_repair(KNOWN, **COSTS, discount_rate=1e-3)
    assert (plan.interval, plan.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-5)


@pytest.mark.parametrize("policy", POLICIES[:2])
@pytest.mark.parametrize(
    ("shape", "planned"), [(0.8, 1), (1, 1), ([0.7, 1.1], 1), (2.5, 5), (2.5, 9), (0.2, 1)]
)
def test_running_to_failure_is_explicit(policy, shape, planned):
    plan = policy(bm.weibull(shape, 1000), planned_cost=planned, failure_cost=5)
    assert plan.interval == np.inf
    assert plan.cost_rate == pytest.approx(np.mean(5e-3 / special.gamma(1 + 1 / np.array(shape))))
    assert plan.recommendation.startswith("Run to failure")
    assert json.loads(json.dumps(plan.to_dict(), allow_nan=False))["interval"] is None


@pytest.mark.parametrize(("shape", "limit"), [(0.8, 0), (1, 0.005)])
def test_minimal_repair_never_replaces_without_wear(shape, limit):
    plan = bm.minimal_repair(bm.weibull(shape, 1000), **COSTS)
    assert (plan.interval, plan.cost_rate) == pytest.approx((np.inf, limit))
    assert plan.recommendation.startswith("Never replace")


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_interval_scales_with_the_time_unit(policy, unit):
    plan = policy(bm.weibull(2.5, 1000 * unit), **COSTS)
    assert plan.interval == pytest.approx(policy(KNOWN, **COSTS).interval * unit, rel=1e-3)


def test_minimal_repair_with_a_trace_of_wear_never_replaces():
    plan = bm.minimal_repair(bm.weibull([0.8] * 99 + [1.0001], 1000), **COSTS)
    assert plan.interval == np.inf
    assert 0 < plan.cost_rate < 0.005
    assert bm.minimal_repair(bm.weibull(1.01, 1000), **COSTS).interval == pytest.approx(
        1000 * 20 ** (1 / 1.01)
    )


@pytest.mark.parametrize("cost", [0, -1, np.nan, np.inf, "much"])
def test_bad_costs_are_refused(cost):
    with pytest.raises(ValueError, match="planned_cost must be a finite number"):
        bm.age_replacement(KNOWN, planned_cost=cost, failure_cost=5)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("model", ["WeibullPH", "MixturePH"])
def test_a_vague_prior_gives_a_plan_with_warnings_and_no_nan(policy, model):
    prior = getattr(bm, model)(tools(), TOOL_TERMS).sample_prior(200, random_seed=1)
    assert prior["prior_predictive"]["life"].shape == (1, 200, 24)
    plan = policy(prior, **COSTS, at=TOOL_ONE)
    assert np.isfinite([plan.cost_rate, plan.value_of_information]).all()
    assert "prior alone" in " ".join(plan.warnings)
    assert "extreme draws" in " ".join(plan.warnings)
