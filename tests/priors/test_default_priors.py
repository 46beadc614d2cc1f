"""The default priors, on simulated data far from their centre."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import (
    COSTS,
    assert_mean,
    assert_samples_its_model,
    every_kind_of_row,
    fitted,
    lives_of,
    overlapping_counts,
    quietly,
    said,
    tied_events,
    watched,
)

import bayesmaint as bm
from bayesmaint.priors import densities
from bayesmaint.priors.prior import pymc_log_density

DAYS = np.array([5.0, 24, 50, 82, 117, 155, 197, 242, 289, 339])
STEEP = [928, 956, 969, 979, 987, 994, 1001, 1008, 1016, 1028]


def rare_lives(survivors):
    return lives_of([*DAYS, 365], np.arange(11) < 10, count=[1] * 10 + [survivors])


def rare_events(units):
    table = {"unit": np.r_[:10, :units], "time": np.r_[DAYS, [365] * units]}
    table["n"] = np.r_[[1] * 10, [0] * units]
    return bm.FailureCounts.from_events(pd.DataFrame(table), "unit", time="time", failures="n")


def likeliest_shape(lives):
    logs, count = np.log(lives.lower / lives.horizon), lives.count

    def score(shape):
        weights = special.softmax(shape * logs + np.log(count))
        return 1 / shape + np.average(logs, weights=count * lives.failed) - weights @ logs

    return optimize.brentq(score, 0.01, 500)


def holds(draws, value):
    low, high = np.quantile(draws, [0.05, 0.95])
    return low < value < high


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("WeibullPH", 1000),
        ("WeibullPH", 100_000),
        ("WeibullPH", 100_000_000),
        ("GammaProcessPH", 100_000),
        ("MixturePH", 2000),
        ("PowerLawPIM", 5000),
        ("GammaProcessPIM", 5000),
    ],
)
def test_rare_failures_give_the_likeliest_shape_however_many_survive(name, units):
    records = rare_events(units) if "PIM" in name else rare_lives(units)
    idata = fitted(getattr(bm, name)(records), 400)
    # Maximum likelihood has 0.72 ± 0.23, and 6.5 failures in the next year.
    assert idata["posterior"]["shape"].median() == pytest.approx(0.72, abs=0.115)
    next_year = units * (1 - quietly(bm.reliability, idata, 365, age=365))
    assert next_year.mean() == pytest.approx(6.5, abs=1.5)
    assert not bm.diagnose(idata).prior_driven


def test_rare_failures_in_groups():
    time, failed = np.tile([*DAYS, 365], 4), np.tile(np.arange(11) < 10, 4)
    lives = lives_of(time, failed, count=np.where(failed, 1, 100_000), part=np.repeat(range(4), 11))
    shapes = fitted(bm.WeibullPH(lives, group="part"), 400)["posterior"]["group_shape"]
    np.testing.assert_allclose(shapes.median(["chain", "draw"]), 0.72, atol=0.115)


def test_the_posterior_is_that_of_the_stated_prior_by_quadrature():
    model = bm.WeibullPH(rare_lives(100_000))
    stated = model.priors["scale"].arguments
    shape, log_life = np.geomspace(0.05, 5, 600)[:, None], np.linspace(-10, 25, 3000)
    log_rate = np.log(stated["depth"]) - shape * log_life
    density = 10 * (np.log(shape) + log_rate) + shape * np.log(DAYS).sum()
    density -= np.exp(log_rate) * ((DAYS**shape).sum(axis=1)[:, None] + 100_000 * 365**shape)
    density += stats.norm.logpdf(np.log(shape), np.log(4), 1.5)
    density += stats.norm.logpdf(log_life, stated["mu"], 2.5)
    assert_mean(fitted(model)["posterior"]["shape"], (special.softmax(density) * shape).sum())


@pytest.mark.parametrize("name", ["WeibullPH", "MixturePH", "GammaProcessPH"])
def test_steep_wear(name):
    lives = lives_of(STEEP)
    idata = fitted(getattr(bm, name)(lives))
    assert holds(idata["posterior"]["shape"], likeliest_shape(lives))
    assert holds(1 - bm.reliability(idata, 900), 0.011)
    assert not bm.age_replacement(idata, **COSTS).warnings


@pytest.mark.parametrize("name", ["WeibullPH", "MixturePH", "GammaProcessPH"])
@pytest.mark.parametrize("count", [2, 500])
def test_one_failure_time_leaves_the_shape_finite(name, count):
    idata = fitted(getattr(bm, name)(lives_of([50.0], count=count)), 200)
    assert idata["posterior"]["shape"].max() <= 200
    plan = quietly(bm.age_replacement, idata, **COSTS)
    assert plan.interval < 50
    assert "at one time" in said(plan)


def test_one_group_with_one_failure_time():
    life = np.r_[100 * np.random.default_rng(1).weibull(2, 40), [50.0] * 60]
    part = np.repeat(list("abc"), [20, 20, 60])
    idata = fitted(bm.WeibullPH(lives_of(life, part=part), group="part"), 200)
    assert idata["posterior"]["group_shape"].max() <= 200
    tied, other = (quietly(bm.age_replacement, idata, **COSTS, at={"part": one}) for one in "ca")
    assert "For part 'c': All failures are at one time" in said(tied)
    assert "at one time" not in said(other)


@pytest.mark.parametrize("name", ["WeibullPH", "GammaProcessPH"])
def test_no_failures_among_very_many(name):
    idata = fitted(getattr(bm, name)(lives_of([365.0], 0, count=10**7)))
    assert np.isfinite(idata["posterior"]["scale"]).all()
    assert 10**7 * (1 - bm.reliability(idata, 365).mean()) < 3
    assert "no failures" in said(quietly(bm.age_replacement, idata, **COSTS))


def curved_years():
    rng = np.random.default_rng(1)
    year = rng.integers(2010, 2021, 300)
    hazard = rng.exponential(size=300) / np.exp(0.08 * (year - 2015) ** 2)
    return lives_of(100 * hazard ** (1 / 2.5), year=year, since=year - 2015)


@pytest.mark.parametrize("name", ["WeibullPH", "MixturePH", "GammaProcessPH", "CensoredRegression"])
@pytest.mark.slow
def test_the_way_a_formula_is_written_changes_no_prediction(name):
    lives, by_year = curved_years(), {"year": 2020}
    formulas = {"year + I(year**2)": by_year, "poly(year, 2)": by_year}
    raw, *others = (
        bm.reliability(fitted(getattr(bm, name)(lives, formula), 400), 60, at)[..., 0]
        for formula, at in (formulas | {"I(since**2) + since": {"since": 5}}).items()
    )
    assert holds(raw, np.exp(-(0.6**2.5) * np.exp(2))) or name == "CensoredRegression"
    for other in others:
        assert_mean(raw - other, 0)


def test_the_prior_of_a_contrast_does_not_depend_on_the_reference_level():
    make = np.repeat(list("abc"), [3, 5, 12])
    lives = lives_of(np.arange(1.0, 21), make=make, flipped=pd.Categorical(make, list("cba")))
    first, second = (
        np.array(bm.WeibullPH(lives, name).priors["beta"].arguments["chol"])
        for name in ("make", "flipped")
    )
    # The columns are b and c against a, and then b and a against c.
    assert np.linalg.norm(first[0]) == pytest.approx(np.linalg.norm(second[0] - second[1]))
    assert np.linalg.norm(first[1]) == pytest.approx(np.linalg.norm(second[1]))


@pytest.mark.parametrize("shape", [3, 12, 40])
def test_an_accelerated_tests_strong_effects_are_allowed(shape):
    stress = np.repeat([0.0, 1, 2], 15)
    life = 1e4 * np.exp(-3 * stress) * np.random.default_rng(1).weibull(shape, 45)
    idata = fitted(bm.WeibullPH(watched(life, 1e4, stress=stress), "stress"))
    low, high = idata["posterior"]["beta"].quantile([0.005, 0.995])
    assert low < 3 * shape < high
    assert not bm.diagnose(idata).prior_driven


def test_a_given_scale_prior_is_on_the_scale_and_defaults_can_be_given_back():
    firm = {"scale": bm.Prior("LogNormal", mu=np.log(5000), sigma=0.001)}
    idata = fitted(bm.WeibullPH(rare_lives(100_000), priors=firm), 200)
    assert idata["posterior"]["scale"].median() == pytest.approx(5000, rel=0.001)
    model = bm.WeibullPH(curved_years(), "year + I(year**2)")
    again = {name: bm.Prior(**prior.to_dict()) for name, prior in model.priors.items()}
    assert bm.WeibullPH(curved_years(), "year + I(year**2)", priors=again).priors == model.priors


def test_one_terms_prior_is_its_own_and_leaves_the_others():
    lives, formula = curved_years(), "since + I(since**2) + I(since**3)"
    own = {"I(since ** 2)": bm.Prior("Normal", mu=3, sigma=0.5)}
    before, after = (bm.WeibullPH(lives, formula, priors=one).priors["beta"] for one in (None, own))
    usual, changed = (np.array(one.arguments["chol"]) for one in (before, after))
    expected = usual @ usual.T
    expected[1], expected[:, 1], expected[1, 1] = 0, 0, 0.25
    np.testing.assert_allclose(changed @ changed.T, expected, atol=1e-12)
    assert after.arguments["mu"] == [0, 3, 0]


STATED = {
    "shape": bm.Prior("LogNormal", mu=0.5, sigma=0.3, lower=0.01, upper=99),
    "scale": bm.Prior("LogNormal", mu=1, sigma=0.5, depth=0.2),
    "beta": bm.Prior("MvNormal", mu=[0.3, -0.2], chol=[[0.5, 0], [0.4, 0.3]]),
}
TERMS, FIRM = "x + I(x**2)", bm.Prior("Gamma", alpha=20, beta=10)
WITH_STATED_PRIORS = {
    "WeibullPH": lambda: bm.WeibullPH(every_kind_of_row(), TERMS, priors=STATED),
    "MixturePH": lambda: bm.MixturePH(
        every_kind_of_row(), TERMS, priors=STATED | {"concentration": FIRM}
    ),
    "PowerLawPIM": lambda: bm.PowerLawPIM(overlapping_counts(), TERMS, priors=STATED),
    "GammaProcessPIM": lambda: bm.GammaProcessPIM(
        tied_events(), TERMS, priors=STATED | {"confidence": FIRM}
    ),
    "CensoredRegression": lambda: bm.CensoredRegression(
        every_kind_of_row(), TERMS, priors={"beta": STATED["beta"]}
    ),
}


@pytest.mark.parametrize("name", WITH_STATED_PRIORS)
@pytest.mark.slow
def test_kernels_sample_the_pymc_model_with_a_depth_and_correlated_effects(name):
    assert_samples_its_model(WITH_STATED_PRIORS[name]())


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"shape": bm.Prior("LogNormal", mu=0, sigma=1, depth=0.1)}, "takes a depth"),
        ({"scale": bm.Prior("LogNormal", mu=0, sigma=1, depth=0)}, "depth must be"),
        ({"shape": bm.Prior("LogNormal", mu=0, sigma=1, lower=3, upper=2)}, "below upper"),
        ({"beta": bm.Prior("MvNormal", mu=0, chol=[[1, 1], [0, 1]])}, "lower-triangular"),
        ({"no_wear_share": 1.5}, "is a share"),
        ({"no_wear_share": bm.Prior("Normal", mu=0, sigma=1)}, "is a share"),
    ],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(ValueError, match=message):
        bm.WeibullPH(every_kind_of_row(), TERMS, group="count", priors=priors)


@pytest.mark.parametrize(
    "prior",
    [
        bm.Prior("LogNormal", mu=-1, sigma=1, lower=0.1, upper=0.8),
        bm.Prior("TruncatedNormal", mu=1, sigma=2, lower=0),
        bm.Prior("Gamma", mu=2, sigma=1),
        bm.Prior("InverseGamma", alpha=2, beta=3),
        bm.Prior("Exponential", scale=2),
        bm.Prior("HalfStudentT", nu=3, sigma=2),
        bm.Prior("HalfCauchy", beta=2),
        bm.Prior("Laplace", mu=1, b=2),
        bm.Prior("Beta", alpha=2, beta=3),
        bm.Prior("Uniform", lower=0.1, upper=4),
    ],
    ids=lambda prior: prior.name,
)
def test_densities_in_scipy_are_pymcs(prior):
    points = np.array([-1, 0.3, 0.7, 2])
    np.testing.assert_allclose(
        densities.log_density(prior, points), pymc_log_density(prior, points)
    )
    between = np.linspace(*densities.quantiles(prior, [0.25, 0.75]), 1000)
    mass = np.trapezoid(np.exp(pymc_log_density(prior, between)), between)
    assert mass == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("name", ["WeibullPH", "PowerLawPIM"])
def test_a_model_with_nothing_free_is_refused_with_the_way_to_plan(name):
    records = tied_events() if "PIM" in name else lives_of(STEEP)
    model = getattr(bm, name)(records, priors={"shape": 2, "scale": 900})
    for method in (model.fit, model.sample_prior):
        with pytest.raises(ValueError, match=r"nothing to learn.*weibull\(shape, scale\)"):
            method()


@pytest.mark.parametrize("name", ["WeibullPH", "GammaProcessPH"])
def test_a_steep_accelerated_test_is_right_and_quiet(name):
    kelvin, covered, quiet = np.repeat([373, 403, 433.0], 15), 0, 0
    tenth = np.exp(12000 / 373 - 22) * (-np.log(0.9)) ** (1 / 8)
    for seed in range(10, 16):
        life = np.exp(12000 / kelvin - 22) * np.random.default_rng(seed).weibull(8, 45)
        idata = fitted(getattr(bm, name)(lives_of(life, kelvin=kelvin), "I(1/kelvin)"))
        covered += holds(bm.reliability(idata, tenth, {"kelvin": 373}), 0.9)
        quiet += not quietly(bm.age_replacement, idata, **COSTS, at={"kelvin": 373}).warnings
    # Under right coverage, fewer than four of six has probability 0.016.
    assert covered >= 4 and quiet >= 4


def test_rare_failures_in_a_lognormal():
    covered = 0
    for seed in range(100, 130):
        life = np.random.default_rng(seed).lognormal(np.log(365) + 3.09, 1, 10_000)
        seen = life[life < 365]
        count = [1] * len(seen) + [10_000 - len(seen)]
        lives = lives_of([*seen, 365], np.arange(len(count)) < len(seen), count=count)
        covered += holds(fitted(bm.CensoredRegression(lives), 200)["posterior"]["sigma"], 1)
    assert stats.binom.cdf(covered, 30, 0.85) > 0.01
