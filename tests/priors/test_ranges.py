"""Priors in the engineer's own terms, and models that have nothing else."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import (
    COSTS,
    SIGMAS,
    assert_mean,
    assert_samples_its_model,
    counts_of,
    every_kind_of_row,
    fitted,
    lives_of,
    overlapping_counts,
    quietly,
    short_fit,
    slow_but,
    small_log,
    small_readings,
    watched,
)

import bayesmaint as bm

KNOWN = {"shape": (1.5, 3), "b10": (2000, 6000)}


def some_lives(size=20, hours=1.0, seed=0):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, size))
    life = 9000 * rng.weibull(2.2, size) * np.exp(-(0.7 * x + 0.3 * z) / 2.2)
    return watched(life / hours, 12000 / hours, x=x, z=z, make=np.arange(size) % 3)


def mean_life(fit):
    return bm.remaining_life(fit, 0)


def assert_nine_in_ten(draws, ends, tails=(0.05, 0.05)):
    draws = np.ravel(draws)
    for beyond, tail in zip((draws < ends[0], draws > ends[1]), tails, strict=True):
        assert abs(beyond.mean() - tail) <= SIGMAS * np.sqrt(tail * (1 - tail) / len(draws))


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma", "gompertz"])
@pytest.mark.parametrize("key", ["b1", "B10", "b99", "mtbf"])
def test_prior_draws_hold_nine_tenths_of_a_stated_life(family, key):
    shape = {"sigma": (0.3, 0.9)} if family == "lognormal" else {"shape": (1.5, 3)}
    priors = shape | {key: (2000, 6000)}
    if family in (("loglogistic", "gompertz") if key == "mtbf" else ("gamma",)):
        with pytest.raises(bm.DataError, match="as 'b50'" if key == "mtbf" else "as 'mtbf'"):
            bm.ParametricLife(None, family=family, priors=priors)
        return
    fit = bm.ParametricLife(None, family=family, priors=priors).fit(random_seed=1)
    life = mean_life(fit) if key == "mtbf" else bm.life_quantile(fit, int(key[1:]) / 100)
    assert_nine_in_ten(life, (2000, 6000))
    for name, ends in shape.items():
        assert_nine_in_ten(fit.posterior[name], ends)


def test_ranges_of_effects_shares_and_spreads():
    priors = {"x": (0.2, 0.9), "mtbf": (5000, 9000)}
    prior = bm.WeibullPH(some_lives(), "x + z", priors=priors).sample_prior(4000, 1).prior
    assert_nine_in_ten(prior["beta"].sel(covariate="x"), priors["x"])
    assert_nine_in_ten(prior["scale"] * special.gamma(1 + 1 / prior["shape"]), priors["mtbf"])
    priors = {"age_left": (0, 0.3), "age_left_planned": (0.001, 0.02)}
    prior = bm.ImperfectRepair(small_log(), planned="partial", priors=priors).sample_prior(4000, 1)
    assert_nine_in_ten(prior.prior["age_left"], (0, 0.3), (0, 0.1))
    assert_nine_in_ten(prior.prior["age_left_planned"], (0.001, 0.02))
    priors = {"unit_spread": (0, 0.4), "wear_rate": (0.5, 2)}
    prior = bm.WearProcess(small_readings(), limit=10, priors=priors).sample_prior(4000, 1).prior
    assert_nine_in_ten(prior["unit_spread"], (0, 0.4), (0, 0.1))
    assert_nine_in_ten(prior["wear_rate"], (0.5, 2))


def test_a_repaired_units_mtbf_is_over_the_ages_that_its_records_reach():
    table = pd.DataFrame({"unit": range(5), "start": 0, "stop": 1000, "failures": 10})
    counts = counts_of(table)
    model = bm.PowerLawPIM(counts, priors={"mtbf": (50, 200)})
    assert "mtbf: 50 to 200 nine times in ten, with 100 in the middle, over a" in str(model)
    prior = model.sample_prior(4000, 1).prior
    assert_nine_in_ten(prior["scale"] * 10 ** (1 / prior["shape"]) / 10, (50, 200))


@pytest.mark.parametrize(
    ("family", "law"),
    [("weibull", stats.weibull_min), ("gamma", stats.gamma), ("lognormal", stats.lognorm)],
)
def test_a_posterior_under_an_mtbf_agrees_with_quadrature(family, law):
    lives, name = some_lives(6), "sigma" if family == "lognormal" else "shape"
    shapes = np.geomspace(0.15, 20, 200)
    shape, mean = np.meshgrid(shapes, np.geomspace(5e3, 3e4, 200))
    life = law(shape[..., None], scale=(mean / law(shapes).mean())[..., None])
    logs = np.where(lives.failed, life.logpdf(lives.lower), life.logsf(lives.lower)).sum(axis=-1)
    for value, ends in ((shape, np.log([0.8, 4])), (mean, np.log([9000, 14000]))):
        logs += stats.norm(ends.mean(), np.ptp(ends) / 3.28971).logpdf(np.log(value))
    weights, priors = special.softmax(logs), {name: (0.8, 4), "mtbf": (9000, 14000)}
    model = bm.WeibullPH if family == "weibull" else partial(bm.ParametricLife, family=family)
    fit = fitted(model(lives, priors=priors))
    assert_mean(fit.posterior[name], (weights * shape).sum())
    assert_mean(mean_life(fit), (weights * mean).sum())


# The score's identities need a density without edges, and sticks that do not round to 1.
MODELS = {
    "pooled": lambda priors: bm.WeibullPH(some_lives(), "x + z", priors=priors, group="make"),
    "WeibullPH": lambda priors: bm.WeibullPH(some_lives(), "x + z", priors=priors),
    "large": lambda priors: bm.WeibullPH(some_lives(2500), "x + z", priors=priors),
    "Bathtub": lambda priors: bm.Bathtub(
        some_lives(), "x + z", priors=priors | {"early_shape": (0.5, 1)}
    ),
    "MixturePH": lambda priors: bm.MixturePH(
        some_lives(), "x + z", priors=priors | {"concentration": (1.5, 3)}, truncation=4
    ),
    "GammaProcessPH": lambda priors: bm.GammaProcessPH(some_lives(), "x + z", priors=priors),
    "ParametricLife": lambda priors: bm.ParametricLife(some_lives(), "x + z", priors=priors),
}


@pytest.mark.parametrize("name", slow_but(list(MODELS), "WeibullPH"))
def test_each_kernel_samples_its_model_with_an_mtbf_and_a_known_effect(name):
    fit = assert_samples_its_model(MODELS[name]({"shape": (1.6, 4), "mtbf": (7e3, 9e3), "x": 0.7}))
    assert (fit.posterior["beta"].sel(covariate="x") == 0.7).all()


def test_a_number_fixes_one_effect_and_leaves_the_other():
    lives = some_lives(200)
    fit = fitted(bm.WeibullPH(lives, "x + z", priors={"x": 0.7}))
    table = bm.summary(fit)
    assert table.loc["beta[x]", "median"] == 0.7
    assert abs(table.loc["beta[z]", "mean"] - 0.3) < 3 * table.loc["beta[z]", "sd"]
    assert bm.bayes_factors(fit).index.tolist() == ["z"]
    assert not bm.age_replacement(fit, **COSTS, at={"x": 0, "z": 0}).warnings


@pytest.mark.parametrize("name", ["WeibullPH", "Bathtub", "ParametricLife"])
@pytest.mark.parametrize("key", ["b10", "mtbf"])
def test_a_change_of_time_unit_changes_no_plan(name, key):
    plans = []
    for hours in (1, 8760):
        priors = {"shape": (1.6, 3), key: (3000 / hours, 9000 / hours)}
        fit = fitted(getattr(bm, name)(some_lives(hours=hours), priors=priors))
        plans.append(quietly(bm.age_replacement, fit, **COSTS))
    low, high = plans[0].near_optimal
    assert low < 8760 * plans[1].interval < high
    assert plans[1].cost_rate / 8760 == pytest.approx(plans[0].cost_rate, rel=0.01)


def test_a_model_prints_what_it_made_of_the_ranges():
    lines = str(bm.WeibullPH(None, priors=KNOWN)).splitlines()
    assert lines[2] == "  b10: 2,000 to 6,000 nine times in ten, with 3,464 in the middle"
    assert lines[3].startswith("  so b50 is 4,")


def test_a_model_without_records_plans_saves_and_reports(tmp_path):
    fit = bm.WeibullPH(None, priors=KNOWN).fit(random_seed=1)
    plan = bm.age_replacement(
        bm.load(bm.save(fit, tmp_path / "a.nc") or tmp_path / "a.nc"), **COSTS
    )
    assert [one.code for one in plan.warnings] == ["prior_alone"]
    same = bm.weibull(fit.posterior["shape"], fit.posterior["scale"])
    assert plan.interval == pytest.approx(bm.age_replacement(same, **COSTS).interval)
    assert "b10: 2,000 to 6,000" in bm.report(fit, plan, path=tmp_path / "a.html").read_text()
    whole = KNOWN | {"early_shape": 1, "early_scale": (1e5, 1e6)}
    assert (
        bm.age_replacement(bm.Bathtub(None, priors=whole).fit(random_seed=1), **COSTS).interval
        < 1e4
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bm.WeibullPH(None, priors={"b10": (1, 2)}), "must state 'shape' too"),
        (lambda: bm.WeibullPH(None, "x", priors=KNOWN), "no covariates"),
        (lambda: bm.MixturePH(None, priors=KNOWN), "needs records"),
        (lambda: bm.WeibullPH(None, priors=KNOWN | {"shape": (3, 1.5)}), "wrong order"),
        (lambda: bm.WeibullPH(None, priors=KNOWN | {"shape": (2, 2)}), "no width"),
        (lambda: bm.WeibullPH(None, priors=KNOWN | {"shape": (1, 2, 3)}), "two finite numbers"),
        (lambda: bm.WeibullPH(None, priors=KNOWN | {"b10": (0, 5)}), "begin above 0"),
        (lambda: bm.WeibullPH(None, priors=KNOWN | {"b50": (9, 99)}), "both state the scale"),
        (lambda: bm.WeibullPH(None, priors=KNOWN | {"scale": 5}), "both state the scale"),
        (lambda: bm.WeibullPH(None, priors={"b100": (1, 2)}), "Did you mean 'b10'"),
        (
            lambda: bm.WeibullPH(None, priors={"b10": pd.to_timedelta([1, 2], "D").tolist()}),
            "durations",
        ),
        (lambda: bm.ParametricLife(some_lives(), limited=True, priors=KNOWN), "State 'scale'"),
        (lambda: bm.CensoredRegression(some_lives(), priors={"b10": (1, 2)}), "'b50'"),
        (lambda: bm.ImperfectRepair(small_log(), priors={"age_left": (0.5, 2)}), "is a share"),
        (lambda: bm.WearProcess(small_readings(), limit=10, priors={"mtbf": (1, 2)}), "wear_rate"),
    ],
)
def test_what_cannot_be_meant_is_refused(make, message):
    with pytest.raises(bm.DataError, match=message):
        make()


def test_a_covariate_may_be_named_like_a_life():
    model = bm.WeibullPH(lives_of([3, 5, 8, 9], b1=[0, 1, 0, 1]), "b1", priors={"b1": (-1, 1)})
    assert model.priors["beta"].arguments["sigma"] == pytest.approx(1 / 1.64485, rel=1e-5)


def test_each_mode_takes_a_life_of_its_own():
    lives = bm.Lifetimes(bm.datasets.load("modes_simulated"), "hours", mode="mode")
    with pytest.raises(bm.DataError, match=r"b10\[surge\]"):
        bm.CompetingModes(lives, priors={"b10": (100, 300)})
    model = bm.CompetingModes(lives, priors={"b10[wear]": (100, 300)})
    prior = model.sample_prior(4000, 1).prior.sel(mode="wear")
    assert_nine_in_ten(prior["scale"] * (-np.log(0.9)) ** (1 / prior["shape"]), (100, 300))


def test_every_other_model_takes_ranges():
    models = [
        bm.CensoredRegression(every_kind_of_row(), "x", priors={"b50": (5, 12), "x": -0.2}),
        bm.GammaProcessPIM(overlapping_counts(), "x", priors={"shape": (1, 2), "x": 0.1}),
        bm.ImperfectRepair(small_log(), "x", priors={"mtbf": (1, 100), "x": 0.1}),
        bm.WearProcess(small_readings(), "x", limit=10, priors={"x": 0.1}),
        bm.Bathtub(some_lives(), "x", group="make", priors={"mtbf": (5e3, 1e4), "x": 0.1}),
    ]
    for model in models:
        assert np.ptp(short_fit(model).posterior["beta"].values) == 0
    assert "b50: 5 to 12 nine times in ten" in str(models[0])
