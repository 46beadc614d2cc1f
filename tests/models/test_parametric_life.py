"""The six families, against SciPy, R's estimates and their own PyMC declarations."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import (
    COSTS,
    assert_mean,
    assert_near_estimate,
    assert_samples_its_model,
    every_kind_of_row,
    fitted,
    lives_of,
    public,
    quietly,
    said,
    short_fit,
    slow_but,
    with_values,
)

import bayesmaint as bm
from bayesmaint.curves.families import FAMILIES
from bayesmaint.curves.parametric import FamilyCurves
from bayesmaint.samplers.parametric.kernel import SCALE

SCIPY = {
    "weibull": stats.weibull_min,
    "exponential": stats.weibull_min,
    "lognormal": stats.lognorm,
    "loglogistic": stats.fisk,
    "gamma": stats.gamma,
    "gompertz": stats.gompertz,
}


@pytest.mark.parametrize("family", list(SCIPY)[2:])
@pytest.mark.parametrize("shape", [0.3, 1.7, 8])
def test_curves_are_scipys(family, shape):
    life = SCIPY[family](shape, scale=50)
    curves = FamilyCurves(FAMILIES[family](), np.array([[shape]]), np.log([[50]]))
    ages = np.r_[life.ppf([1e-12, 0.01, 0.5]), life.isf([0.01, 1e-9])]
    hazard = np.r_[-np.log1p(-np.array([1e-12, 0.01, 0.5])), -np.log([0.01, 1e-9])]
    np.testing.assert_allclose(curves.cumulative_hazard(ages)[0], hazard, rtol=1e-6)
    np.testing.assert_allclose(curves.log_hazard(ages)[0], life.logpdf(ages) + hazard, atol=1e-6)
    np.testing.assert_allclose(curves.time_at(hazard)[0], ages, rtol=1e-6)
    mean = np.inf if family == "loglogistic" and shape < 1 else life.mean()
    assert curves.exact_mean_life()[0] == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize("shape", [0.05, 2, 900, 10_000])
def test_the_gammas_far_tail_is_that_of_quadrature(shape):
    curves = FamilyCurves(FAMILIES["gamma"](), np.array([[shape]]), np.zeros((1, 1)))
    for age in shape + np.array([24, 26, 500]) * (shape**0.5 + 10):
        rest = integrate.quad(
            lambda t, x=age: np.exp((shape - 1) * np.log1p(t / x) - t), 0, np.inf
        )[0]
        expected = -stats.gamma.logpdf(age, shape) - np.log(rest)
        assert curves.cumulative_hazard(np.array([age])).item() == pytest.approx(expected, rel=1e-7)


FORMS = {
    "plain": {},
    "one share": {"limited": True, "priors": {"share_beta": 0}},
    "limited": {"limited": True},
    "all at once": {"limited": True, "threshold": True, "shape_by": "I(x**2)"},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("family", slow_but(SCIPY, "weibull", "gamma"))
def test_the_kernels_density_is_the_pymc_models(family, form):
    options = FORMS[form] | ({"shape_by": None} if family == "exponential" else {})
    model = bm.ParametricLife(every_kind_of_row(), "x", family=family, **options)
    kernel, built, rng = model.kernel(), model.build(), np.random.default_rng(1)
    kernel.start(rng)
    drawn = kernel.advance(rng, 12)
    logp, gaps = built.compile_logp(jacobian=False, mode="FAST_COMPILE"), []
    for draw, point in enumerate(drawn["_points"][:, : len(kernel.parameters.table)]):
        values = {}
        for one in built.free_RVs:
            value, transform = drawn[one.name][draw], built.rvs_to_transforms[one]
            forward = (
                transform.forward(value, *one.owner.inputs).eval(mode="FAST_COMPILE")
                if transform
                else value
            )
            values[built.rvs_to_values[one].name] = forward
        logs = sum(
            np.log(drawn[one.name][draw]) for one in built.free_RVs if "beta" not in one.name
        )
        if "threshold" in drawn:
            logs += np.log(model.priors["threshold"].arguments["upper"] - drawn["threshold"][draw])
        gaps.append(logp(values) + logs - kernel.log_density(point.copy()))
    assert np.ptp(drawn["_points"][:, SCALE]) > 0.1 and np.ptp(gaps) < 1e-6


@pytest.mark.parametrize(("family", "limited"), [("lognormal", False), ("loglogistic", True)])
def test_the_kernel_samples_the_pymc_model(family, limited):
    priors = {"failing_share": bm.Prior("Beta", alpha=3, beta=3)} if limited else None
    lives = every_kind_of_row()
    assert_samples_its_model(
        bm.ParametricLife(lives, "x", family=family, limited=limited, priors=priors)
    )


def assert_matches(idata, log_likelihood, **estimates):
    """Each estimate is a value and its standard error."""
    if with_values(idata).records.n_failures >= 20:
        for name, (value, error) in estimates.items():
            assert_near_estimate(idata["posterior"][name], value, error)
    at_estimate = with_values(idata, **{name: value for name, (value, _) in estimates.items()})
    assert quietly(bm.log_likelihood, at_estimate)["life"].sum() == pytest.approx(
        log_likelihood, abs=6e-5
    )


@pytest.mark.parametrize(
    ("family", "estimates", "log_likelihood", "b10"),
    [
        ("exponential", {"scale": (72.2209, 15.06)}, -121.4338, (7.60923, 1.587)),
        (
            "weibull",
            {"shape": (2.10185, 0.3287), "scale": (81.8746, 8.601)},
            -113.6920,
            (28.0651, 6.315),
        ),
        (
            "lognormal",
            {"sigma": (0.521687, 0.07692), "scale": (np.exp(4.15038), 6.9)},
            -113.1286,
            (32.5187, 4.774),
        ),
        (
            "loglogistic",
            {"shape": (3.34658, 0.5771), "scale": (63.9947, 6.978)},
            -113.3730,
            (33.1898, 5.208),
        ),
        (
            "gamma",
            {"shape": (4.02471, 1.141), "scale": (17.9444, 5.419)},
            -113.0298,
            (31.6053, 5.771),
        ),
        (
            "gompertz",
            {"shape": (0.0053992 / 0.0163224, np.inf), "scale": (1 / 0.0163224, np.inf)},
            -115.9818,
            (16.9404, 5.317),
        ),
    ],
)
def test_the_ball_bearings(family, estimates, log_likelihood, b10):
    idata = fitted(
        bm.ParametricLife(bm.Lifetimes(public("ball_bearings"), "megacycles"), family=family), 4000
    )
    assert_matches(idata, log_likelihood, **estimates)
    assert_near_estimate(bm.life_quantile(idata, 0.1), *b10)
    if family == "gompertz":
        assert_near_estimate(1 / idata["posterior"]["scale"], 0.0163224, 0.004617)
        assert_near_estimate(bm.hazard(idata, 0), 0.0053992, 0.002124)


def counted(name, time):
    return bm.Lifetimes(public(name), time, failed="status", count="count")


@pytest.mark.parametrize(
    ("name", "time", "estimates", "log_likelihood"),
    [
        (
            "ic_limited_failure",
            "hours",
            [(0.00674445, 0.00127), (0.495976, 0.075), (28.3672, 11.52)],
            -293.0329,
        ),
        (
            "vehicle_defective",
            "time",
            [(0.12482, 0.00333709), (1.30109, 0.0297713), (170.983, 4.61716)],
            -11977.6600,
        ),
    ],
)
def test_limited_failure(name, time, estimates, log_likelihood):
    idata = fitted(bm.ParametricLife(counted(name, time), limited=True), 500)
    assert_matches(
        idata,
        log_likelihood,
        **dict(zip(("failing_share", "shape", "scale"), estimates, strict=True)),
    )
    plan = bm.age_replacement(idata, **COSTS)
    assert "mean life is endless" in said(plan) and "levelled" not in said(plan)
    with pytest.warns(bm.BayesmaintWarning) as warned:
        assert np.isinf(bm.life_quantile(idata, 0.5)).all()
    assert "never fails" in str(warned[0].message)


def test_a_test_stopped_too_soon_cannot_show_the_limit():
    table = public("ic_limited_failure")
    early = table.assign(
        status=table["status"] * (table["hours"] <= 100), hours=table["hours"].clip(upper=100)
    )
    idata = fitted(
        bm.ParametricLife(
            bm.Lifetimes(early, "hours", failed="status", count="count"), limited=True
        )
    )
    assert "not clearly levelled off" in " ".join(bm.diagnose(idata).findings)
    assert idata["posterior"]["failing_share"].quantile(0.95) > 0.00824461 + 2 * 0.003757


def test_a_discounted_plan_counts_the_units_that_never_fail():
    idata = short_fit(bm.ParametricLife(lives_of([1, 2, 3]), limited=True))
    source = with_values(idata, shape=3, scale=100, failing_share=0.9)
    plan = quietly(bm.age_replacement, source, **COSTS, discount_rate=1e-5)
    failing = integrate.quad(
        lambda t: 0.9 * stats.weibull_min.pdf(t, 3, scale=100) * np.exp(-1e-5 * t), 0, 1000
    )[0]
    assert plan.baseline_cost_rate == pytest.approx(5 * 1e-5 * failing / (1 - failing), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "family", "line", "sigma", "log_likelihood", "b10"),
    [
        (
            "mylar",
            "lognormal",
            [(27.4918, 2.997), (-4.28911, 0.5991)],
            (1.04979, 0.1237),
            -271.4247,
            (11699.5, 8071),
        ),
        (
            "mylar",
            "weibull",
            [(24.4662, 2.717), (-3.57722, 0.5447)],
            (0.974311, 0.1254),
            -273.2227,
            (3941.9, 2583),
        ),
        (
            "all mylar",
            "lognormal",
            [(36.3647, 2.025), (-6.10035, 0.3887)],
            (1.18887, 0.1239),
            -289.9535,
            None,
        ),
        (
            "device",
            "lognormal",
            [(-13.4686, 2.887), (0.627853, 0.08284)],
            (0.977823, 0.1327),
            -321.7028,
            (60535.7, 26600),
        ),
        (
            "device",
            "weibull",
            [(-13.3168, 3.313), (0.633798, 0.09689)],
            (0.706984, 0.1029),
            -323.6187,
            (64128.2, 33960),
        ),
    ],
)
def test_accelerated_tests(name, family, line, sigma, log_likelihood, b10):
    lives, term, at = counted("device_a", "hours"), "arrhenius(celsius)", {"celsius": 10}
    if name != "device":
        table = public("mylar_insulation")
        lives = bm.Lifetimes(table[(table["kv_per_mm"] < 361) | (name == "all mylar")], "minutes")
        term, at = "log(kv_per_mm)", {"kv_per_mm": 50}
    model = bm.ParametricLife(lives, term, family=family)
    idata, centre = fitted(model, 4000), np.average(model.design.matrix[:, 0], weights=lives.count)
    draws = idata["posterior"].to_dataset().isel(covariate=0)
    assert_near_estimate(np.log(draws["scale"]) - centre * draws["beta"], *line[0])
    assert_near_estimate(draws["sigma"] if family == "lognormal" else 1 / draws["shape"], *sigma)
    spread = (
        {"sigma": (sigma[0], np.inf)}
        if family == "lognormal"
        else {"shape": (1 / sigma[0], np.inf)}
    )
    scale = np.exp(line[0][0] + centre * line[1][0]), np.inf
    assert_matches(idata, log_likelihood, beta=line[1], scale=scale, **spread)
    if b10:
        assert_near_estimate(quietly(bm.life_quantile, idata, 0.1, at), *b10)


def test_a_gompertz_on_a_falling_hazard_warns():
    lives = bm.Lifetimes(public("genfan"), "hours", failed="status")
    assert "can only rise" in said(
        bm.age_replacement(fitted(bm.ParametricLife(lives, family="gompertz")), **COSTS)
    )


def test_kelvin_and_a_needless_limit_warn():
    table = bm.datasets.load("accelerated_simulated").eval("temperature = celsius + 273.15")
    model = bm.ParametricLife(
        bm.Lifetimes(table, "hours", failed="status"), "arrhenius(temperature)"
    )
    assert "looks like kelvin" in str(bm.summary(fitted(model, 500)))
    lives = lives_of(1000 * np.random.default_rng(1).weibull(3, 100))
    warnings = said(
        bm.age_replacement(fitted(bm.ParametricLife(lives, limited=True), 500), **COSTS)
    )
    assert "without the limit" in warnings and "local minimum" in warnings


def test_the_lognormal_optimum():
    idata = short_fit(bm.ParametricLife(lives_of([900, 1000, 1500]), family="lognormal"))
    plan = quietly(bm.age_replacement, with_values(idata, sigma=0.5, scale=1000), **COSTS)
    assert (plan.interval, plan.cost_rate) == pytest.approx((503.801, 0.00270490), rel=2e-6)


@pytest.mark.parametrize("family", SCIPY)
@pytest.mark.parametrize("data", ["no failures", "one time", "rare", "huge"])
def test_awkward_lives_give_a_plan_and_say_so(family, data):
    lives = {
        "no failures": lambda: lives_of([100, 200], 0),
        "one time": lambda: lives_of([50], count=[12]),
        "rare": lambda: lives_of([20, 70, 90, 100], [1, 1, 1, 0], count=[1, 1, 1, 10**6]),
        "huge": lambda: lives_of(1e12 * np.array([0.7, 1, 1.1, 1.6])),
    }[data]()
    idata = fitted(bm.ParametricLife(lives, family=family), 500)
    plan = quietly(bm.age_replacement, idata, **COSTS)
    assert plan.interval > 0 and np.isfinite(plan.cost_rate)
    assert data == "huge" or plan.warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "lognorm"}, "Did you mean 'lognormal'"),
        ({"family": "lognormal", "priors": {"shape": 2}}, "no prior named 'shape'"),
        ({"family": "exponential", "priors": {"shape": 2}}, "has no shape"),
        ({"limited": True, "priors": {"failing_share": 2}}, "is a share"),
        ({"covariates": "arrhenius(c)"}, "not finite in rows 0"),
    ],
)
def test_bad_arguments(options, message):
    lives = bm.Lifetimes(pd.DataFrame({"t": [1, 2, 3], "c": [-300, 20, 40]}), "t")
    with pytest.raises(ValueError, match=message):
        bm.ParametricLife(lives, **options)


def test_an_old_survivor_that_enters_late_says_nothing_of_a_limited_shape():
    life = np.r_[10 * np.random.default_rng(1).weibull(4, 100), 60, 5060]
    columns = {"entry": np.r_[np.zeros(101), 5000], "count": [1] * 100 + [400, 1]}
    lives = lives_of(life, life < 60, **columns)
    shapes = [
        fitted(bm.ParametricLife(rows, limited=True), 300)["posterior"]["shape"]
        for rows in (lives, lives.take(np.arange(101)))
    ]
    assert_mean(shapes[0].values - shapes[1].values[::-1], 0)
