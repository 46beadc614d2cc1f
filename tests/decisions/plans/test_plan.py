import numpy as np
import pytest
from support import COSTS, TOOL_ONE, quietly, tools

import bayesmaint as bm

KNOWN = bm.weibull(shape=2.5, scale=1000)
POLICIES = [bm.age_replacement, bm.block_replacement, bm.minimal_repair]


def test_cost_rates_are_averaged_across_draws():
    plan = bm.age_replacement(bm.weibull([1.5, 3.5], [600, 1400]), **COSTS)
    assert (plan.interval, plan.cost_rate) == pytest.approx((594.18, 0.00521388), rel=1e-5)
    known = [bm.age_replacement(bm.weibull(*one), **COSTS) for one in ((1.5, 600), (3.5, 1400))]
    informed = np.mean([one.cost_rate for one in known])
    assert plan.value_of_information == pytest.approx(plan.cost_rate - informed, rel=0.01)
    assert plan.saving == pytest.approx(
        np.mean([one.baseline_cost_rate for one in known]) - plan.cost_rate
    )


def test_the_near_optimal_range_costs_one_percent_more():
    plan = bm.minimal_repair(KNOWN, **COSTS)
    bounds = np.array(plan.near_optimal)
    np.testing.assert_allclose(
        (1 + 5 * (bounds / 1e3) ** 2.5) / bounds, 1.01 * plan.cost_rate, 1e-5
    )


def test_a_firm_prior_gives_the_plan_of_its_parameters():
    priors = {"shape": 2.5, "scale": bm.Prior("LogNormal", mu=np.log(1000), sigma=0.001)}
    prior = bm.WeibullPH(tools(), priors=priors).sample_prior(50, random_seed=1)
    assert bm.age_replacement(prior, **COSTS).interval == pytest.approx(493.05, rel=1e-3)


def test_a_plan_from_an_unconverged_fit_warns():
    with pytest.warns(bm.ConvergenceWarning, match="did not converge"):
        idata = bm.WeibullPH(tools()).fit(draws=20, tune=0, random_seed=1)
    with pytest.warns(bm.ConvergenceWarning, match="This plan"):
        assert "did not converge" in str(bm.age_replacement(idata, **COSTS))


def test_a_plan_shows_itself(weibull_tools):
    plan = quietly(bm.age_replacement, weibull_tools, **COSTS, at=TOOL_ONE)
    assert plan.curve.dims == ("chain", "draw", "interval")
    assert plan.recommendation in str(plan)
    assert plan.recommendation in plan._repr_html_()
    assert plan.plot().lines[1].get_xydata().tolist() == [[plan.interval, plan.cost_rate]]
