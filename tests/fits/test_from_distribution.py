import json
import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, optimize, stats
from support import COSTS, assert_mean, quietly

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

LIVES = [
    stats.lognorm(0.4, scale=1000),
    stats.gamma(4, scale=250),
    stats.gompertz(0.01, scale=200),
    stats.uniform(200, 1000),
    stats.truncnorm(-4, np.inf, loc=1000, scale=250),
    stats.weibull_min(2, loc=300, scale=800),
]


@pytest.mark.parametrize("life", LIVES, ids=lambda life: life.dist.name)
def test_predictions_and_plans_match_scipy_and_quadrature(life):
    source = bm.from_distribution(life)
    assert bm.reliability(source, 300, age=500).item() == pytest.approx(life.sf(800) / life.sf(500))
    assert bm.remaining_life(source).item() == pytest.approx(life.mean(), rel=1e-4)
    costs = {
        bm.age_replacement: lambda t: (5 - 4 * life.sf(t)) / integrate.quad(life.sf, 0, t)[0],
        bm.minimal_repair: lambda t: (1 - 5 * life.logsf(t)) / t,
    }
    # A lognormal's hazard falls again, so never replacing wins in the limit.
    for policy in list(costs)[: 1 if life.dist.name == "lognorm" else 2]:
        best = optimize.minimize_scalar(costs[policy], bounds=(100, 1100), method="bounded")
        plan = policy(source, **COSTS)
        assert (plan.interval, plan.cost_rate) == pytest.approx((best.x, best.fun), rel=2e-3)
    block = bm.block_replacement(source, **COSTS)
    failures = bm.forecast(source, [0], horizon=block.interval).failures
    assert_mean((1 + 5 * failures) / block.interval, block.cost_rate, 1e-4 * block.cost_rate)


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair])
def test_draws_give_the_plan_of_the_same_weibull(policy):
    shape, scale = np.random.default_rng(1).lognormal([[1], [7]], 0.1, (2, 200))
    sources = (
        bm.weibull(shape, scale),
        bm.from_distribution(stats.weibull_min, c=shape, scale=scale),
    )
    ours, scipys = (policy(one, **COSTS) for one in sources)
    assert (scipys.interval, scipys.saving) == pytest.approx((ours.interval, ours.saving), rel=1e-4)


@pytest.mark.parametrize(
    ("life", "limit"),
    [(stats.expon(scale=100), 0.05), (stats.gamma(0.5, scale=100), 0.05), (LIVES[0], 0)],
)
def test_never_replacing_costs_the_hazards_limit(life, limit):
    plan = bm.minimal_repair(bm.from_distribution(life), **COSTS)
    assert (plan.interval, plan.cost_rate) == pytest.approx((np.inf, limit), rel=1e-4)


def test_it_is_saved_by_name_and_reported(tmp_path):
    source = bm.from_distribution(stats.lognorm, s=[0.3, 0.4], scale=1000)
    bm.save(source, tmp_path / "fit.nc")
    plan = bm.age_replacement(bm.load(tmp_path / "fit.nc"), **COSTS)
    assert plan.interval == bm.age_replacement(source, **COSTS).interval
    assert "scipy.stats.lognorm" in bm.report(source, plan, path=tmp_path / "a.html").read_text()
    source.attrs["bayesmaint"] = json.dumps(
        json.loads(source.attrs["bayesmaint"]) | {"family": "test"}
    )
    bm.save(source, tmp_path / "fit.nc")
    with pytest.raises(bm.DataError, match="no distribution 'test'"):
        bm.load(tmp_path / "fit.nc")


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        (stats.poisson, {"mu": 3}, "continuous distribution"),
        ("lognorm", {}, "continuous distribution"),
        (stats.lognorm, {"sigma": 1}, "no parameter 'sigma'"),
        (stats.lognorm, {"scale": 1}, "needs 's'"),
        (stats.lognorm, {"s": -1}, "not valid"),
        (stats.lognorm, {"s": [1, 2], "scale": [1, 2, 3]}, "same number of draws"),
        (stats.lognorm(1), {"scale": 2}, "frozen"),
        (stats.norm, {"loc": 10, "scale": 5}, "negative life"),
    ],
)
def test_what_is_no_lifetime_is_refused(family, parameters, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bm.from_distribution(family, **parameters)


@pytest.mark.parametrize(
    ("life", "limit"),
    [
        (stats.invgauss(0.3, scale=300), 1 / (2 * 0.3**2 * 300)),
        (stats.wald(scale=100), 0.005),
        (stats.ncx2(5, 4, scale=100), 0.005),
        (stats.gamma(30, scale=2), 0.5),
        (stats.rice(2, scale=100), np.inf),
        (stats.foldnorm(3, scale=100), np.inf),
        (stats.truncnorm(-3, np.inf, loc=300, scale=100), np.inf),
        (stats.weibull_min(1.01), np.inf),
        (stats.weibull_min(30), np.inf),
        (stats.gompertz(0.01), np.inf),
        (stats.weibull_min(0.99), 0),
        (stats.fisk(4), 0),
    ],
    ids=lambda one: getattr(getattr(one, "dist", None), "name", None),
)
def test_the_hazards_limit_is_the_familys_own(life, limit):
    fit = read_fit(bm.from_distribution(life))
    assert fit.curves(fit.rows()).late_rate().item() == pytest.approx(limit, rel=0.02)


@pytest.mark.parametrize("life", [stats.invgauss(0.3, scale=300), stats.rice(2, scale=100)])
def test_minimal_repair_where_scipys_far_quantiles_fail(life):
    ages = np.linspace(1, 300, 3000)
    best = ages[np.argmin((1 - 5 * life.logsf(ages)) / ages)]
    plan = bm.minimal_repair(bm.from_distribution(life), **COSTS)
    assert plan.interval == pytest.approx(best, abs=0.1)


def test_a_survival_that_underflows_in_scipy_goes_on():
    hazard = bm.expected_failures(bm.from_distribution(stats.gamma(2)), 800).item()
    assert hazard == pytest.approx(800 - np.log(801))


GTSP = {"lower": 0, "mode": 6, "upper": 30, "m": 3, "n": 5}
TRAPEZOID = {"lower": 1, "mode_low": 4, "mode_high": 9, "upper": 30, "m": 2.5, "n": 4, "alpha": 2}


@pytest.mark.parametrize(
    "policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair, bm.remaining_life]
)
def test_straight_sides_give_the_results_of_scipys_triangle_and_trapezoid(policy):
    sides = {"lower": 100, "upper": 1100, "m": 2, "n": 2}
    pairs = [
        (bm.from_distribution(bm.GTSP, mode=400, **sides), stats.triang(0.3, 100, 1000)),
        (
            bm.from_distribution(bm.GeneralizedTrapezoid, mode_low=400, mode_high=700, **sides),
            stats.trapezoid(0.3, 0.6, 100, 1000),
        ),
    ]
    for source, life in pairs:
        if policy is bm.remaining_life:
            assert policy(source).item() == pytest.approx(life.mean(), rel=1e-4)
            continue
        ours, scipys = (policy(one, **COSTS) for one in (source, bm.from_distribution(life)))
        assert (ours.interval, ours.cost_rate) == pytest.approx(
            (scipys.interval, scipys.cost_rate), rel=1e-4
        )


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("GTSP", GTSP),
        ("GTSP", GTSP | {"m": 0.4, "n": 0.7}),
        ("GTSP", GTSP | {"upper": 1e5, "n": 4e4}),
        ("GeneralizedTrapezoid", TRAPEZOID),
    ],
)
def test_the_curves_are_those_of_the_pymc_distribution(name, parameters):
    fit = read_fit(bm.from_distribution(getattr(bm, name), **parameters))
    curves, life = fit.curves(fit.rows()), getattr(bm, name).dist(**parameters)
    times = np.array([1.01, 3, 4, 6, 8, 9, 20, 0.99 * parameters["upper"]])
    log_survival, log_density = (
        one(life, times).eval(mode="FAST_COMPILE") for one in (pm.logccdf, pm.logp)
    )
    np.testing.assert_allclose(curves.cumulative_hazard(times)[0], -log_survival, rtol=1e-6)
    np.testing.assert_allclose(curves.log_hazard(times)[0], log_density - log_survival, atol=1e-6)
    np.testing.assert_allclose(curves.time_at(-log_survival[None])[0], times, rtol=1e-6)


def test_draws_of_a_gtsp_give_the_plan_that_quadrature_of_gtsp_cdf_does():
    mode, m, upper = np.random.default_rng(1).lognormal(np.log([[6], [3], [30]]), 0.15, (3, 40))
    source = bm.from_distribution(bm.GTSP, **GTSP | {"mode": mode, "m": m, "upper": upper})
    ages = np.linspace(0, 10, 5001)
    cdf = bm.gtsp_cdf(ages[:, None], 0, mode, upper, m, 5).eval(mode="FAST_COMPILE")
    served = integrate.cumulative_trapezoid(1 - cdf, ages, axis=0)
    costs = {
        bm.age_replacement: (1 + 4 * cdf[1:]) / served,
        bm.minimal_repair: (1 - 5 * np.log1p(-cdf[1:])) / ages[1:, None],
    }
    for policy, cost in costs.items():
        plan, mean = policy(source, **COSTS), cost.mean(axis=1)
        assert (plan.interval, plan.cost_rate) == pytest.approx(
            (ages[1 + mean.argmin()], mean.min()), rel=2e-3
        )
    assert bm.reliability(source, 1.01 * upper.max()).max() == 0
    with pytest.raises(ValueError, match="No unit reaches"):
        bm.remaining_life(source, age=1.01 * upper.max())


def test_a_saved_gtsp_is_data_and_plans_without_pymc(tmp_path):
    source = bm.from_distribution(bm.GTSP, **GTSP | {"mode": [5, 6, 7]})
    plan = quietly(bm.age_replacement, source, **COSTS)
    assert "GTSP(lower, mode" in bm.report(source, plan, path=tmp_path / "a.html").read_text()
    bm.save(source, tmp_path / "fit.nc")
    program = f"""
import sys, bayesmaint as bm
print(bm.age_replacement(bm.load("fit.nc"), **{COSTS}).interval)
assert not {{"pymc", "pytensor", "numba"}} & set(sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert float(printed) == plan.interval


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mode": [6, 31]}, "lower < mode < upper"),
        ({"m": 0}, "m must be above 0"),
        ({"upper": np.inf}, "upper must be a finite"),
        ({"lower": -1}, "negative life"),
        ({"scale": 2}, "no parameter 'scale'"),
        ({"m": [1, 2], "n": [1, 2, 3]}, "same number of draws"),
    ],
)
def test_a_gtsp_that_is_no_lifetime_is_refused(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bm.from_distribution(bm.GTSP, **GTSP | changes)


def test_a_gtsp_needs_its_class_and_every_parameter():
    with pytest.raises(TypeError, match="needs 'upper'"):
        bm.from_distribution(bm.GTSP, lower=0, mode=1, m=2, n=2)
    with pytest.raises(TypeError, match="the class GTSP"):
        bm.from_distribution(bm.GTSP.dist(**GTSP))
