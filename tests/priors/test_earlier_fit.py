"""An earlier fit as the next prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import (
    COSTS,
    assert_mean,
    assert_samples_its_model,
    counts_of,
    fitted,
    quietly,
    short_fit,
    slow_but,
    small_log,
    small_readings,
    watched,
)

import bayesmaint as bm


def plant(size, scale=1000, seed=0, end=np.inf, x=0.0, effect=0.0):
    rng = np.random.default_rng(seed)
    load = rng.normal(x, 1, size)
    life = scale * rng.weibull(2.5, size) * np.exp(-effect * load / 2.5)
    make = rng.choice(list("abc"), size)
    return watched(life, end, x=load, z=rng.normal(size=size), make=make)


def codes(fit, **options):
    plan = quietly(bm.age_replacement, fit, **COSTS, **options)
    return [one.code for one in plan.warnings if one.serious]


def true_cost(age, scale=1000):
    ages = np.linspace(0, min(age, 5 * scale), 4000)
    alive = np.exp(-((ages / scale) ** 2.5))
    return (alive[-1] + 5 * (1 - alive[-1])) / np.trapezoid(alive, ages)


@pytest.mark.parametrize("end", [np.inf, 700])
def test_half_as_the_prior_of_the_other_half_plans_as_all_do(end):
    lives, at = plant(120, end=end, x=1, effect=1), {"x": 1}
    # The halves differ in their conditions, so their scales stand for different units.
    order = np.argsort(lives.table["x"].to_numpy() + lives.table["z"].to_numpy())
    first, second = (
        bm.Lifetimes(lives.table.iloc[one], "time", failed="failed") for one in np.split(order, 2)
    )
    priors = bm.priors_from(fitted(bm.WeibullPH(first, "x")))
    twice, once = fitted(bm.WeibullPH(second, "x", priors=priors)), fitted(bm.WeibullPH(lives, "x"))
    low, high = bm.age_replacement(once, **COSTS, at=at).near_optimal
    assert low < quietly(bm.age_replacement, twice, **COSTS, at=at).interval < high
    assert not codes(twice, at=at)
    for name in ("shape", "beta"):
        assert (twice.posterior[name].std() / once.posterior[name].std()).item() == pytest.approx(
            1, rel=0.2
        )


@pytest.mark.parametrize("name", ["WeibullPH", "ParametricLife", "GammaProcessPH"])
def test_twenty_failures_overrule_a_sister_whose_lives_are_five_times_too_long(name):
    sister = fitted(bm.WeibullPH(plant(300, 5000, seed=1)))
    fit = fitted(getattr(bm, name)(plant(20), priors=bm.priors_from(sister)))
    plan = quietly(bm.age_replacement, fit, **COSTS)
    assert true_cost(plan.interval) < 1.1 * true_cost(493)
    assert plan.warnings[0].code == "prior_conflict"
    assert "the earlier fit a weight of 0%" in plan.warnings[0]


@pytest.mark.parametrize(("size", "scale"), [(30, 1000), (30, 1900), (3000, 1500)])
def test_the_posterior_agrees_with_quadrature_whichever_part_wins(size, scale):
    lives, sister = plant(6, seed=2), fitted(bm.WeibullPH(plant(size, scale, seed=3)))
    model = bm.WeibullPH(lives, priors=bm.priors_from(sister))
    depth = model.priors["scale"].arguments["depth"]
    shape, own = (sister.posterior[one].values.ravel() for one in ("shape", "scale"))
    seen = np.log([shape, own * depth ** (1 / shape)])
    # The grid is in the log shape and the log life at that depth.
    grid = np.stack(np.meshgrid(np.linspace(-1.5, 2.5, 500), np.linspace(5, 9.5, 1500)), axis=-1)
    shape = np.exp(grid[..., 0])
    log_scale = grid[..., 1] - np.log(depth) / shape
    logs = sum(stats.weibull_min.logpdf(one, shape, scale=np.exp(log_scale)) for one in lives.lower)
    life = stats.norm(seen[1].mean(), np.hypot(seen[1].std(), 1.2))
    vague = stats.norm(np.log(4), 1.5).pdf(grid[..., 0]) * life.pdf(grid[..., 1])
    parts = 0.9 * stats.multivariate_normal(seen.mean(axis=1), np.cov(seen)).pdf(grid), 0.1 * vague
    weights = special.softmax(logs + np.log(sum(parts)))
    share = (weights * parts[1] / sum(parts)).sum()
    fit = fitted(model, draws=2000)
    for wanted, draws in (
        (grid[..., 0], fit.posterior["shape"]),
        (log_scale, fit.posterior["scale"]),
    ):
        means = [np.average(wanted, weights=np.exp(logs) * part) for part in parts]
        # The odds of the two parts are known to within about a fifth.
        slack = 3 * 0.2 * share * (1 - share) * abs(means[0] - means[1])
        assert_mean(np.log(draws), (weights * wanted).sum(), slack)


def test_a_young_plant_without_failures_plans_much_as_its_sister_does():
    sister = fitted(bm.WeibullPH(plant(100, seed=1)))
    young = watched(np.full(12, np.inf), np.linspace(1, 10, 12))
    fit = fitted(bm.WeibullPH(young, priors=bm.priors_from(sister)))
    assert true_cost(quietly(bm.age_replacement, fit, **COSTS).interval) < 1.05 * true_cost(493)
    assert not codes(fit)


def repairs(seed):
    rng, stop = np.random.default_rng(seed), np.tile(np.arange(1.0, 6), 12)
    x = np.repeat(rng.normal(size=12), 5)
    mean = (stop**1.5 - (stop - 1) ** 1.5) * np.exp(0.5 * x)
    table = {"unit": np.repeat(range(12), 5), "start": stop - 1, "stop": stop, "x": x}
    table = pd.DataFrame(table | {"failures": rng.poisson(mean)})
    return counts_of(table)


def lives(seed):
    return plant(30, seed=seed, end=900, x=seed, effect=0.8)


def modes(seed):
    table = lives(seed).table
    table["mode"] = table["make"].replace("c", "a").where(table["failed"])
    return bm.Lifetimes(table, "time", mode="mode")


MODELS = {
    "WeibullPH": lambda seed, **more: bm.WeibullPH(lives(seed), "x + z", **more),
    "pooled": lambda seed, **more: bm.WeibullPH(lives(seed), "x", group="make", **more),
    "Bathtub": lambda seed, **more: bm.Bathtub(lives(seed), "x", **more),
    "lognormal": lambda seed, **more: bm.ParametricLife(
        lives(seed), "x", family="lognormal", **more
    ),
    "regression": lambda seed, **more: bm.CensoredRegression(lives(seed), "x", **more),
    "CompetingModes": lambda seed, **more: bm.CompetingModes(modes(seed), "x", **more),
    "MixturePH": lambda seed, **more: bm.MixturePH(lives(seed), "x", truncation=4, **more),
    "PowerLawPIM": lambda seed, **more: bm.PowerLawPIM(repairs(seed), "x", frailty=True, **more),
    "ImperfectRepair": lambda seed, **more: bm.ImperfectRepair(small_log(), "x", **more),
    "WearProcess": lambda seed, **more: bm.WearProcess(
        small_readings(seed=seed), "x", limit=10, **more
    ),
}


@pytest.mark.parametrize("name", slow_but(list(MODELS), "WeibullPH"))
def test_each_kernel_samples_the_declared_mixture(name):
    priors = bm.priors_from(fitted(MODELS[name](1)), weight=0.8)
    # The score's identities need a density without edges, and sticks that do not round to 1.
    smooth = {
        "Bathtub": {"early_shape": (0.5, 1), "shape": (2, 4)},
        "MixturePH": {"concentration": (1.5, 3)},
    }
    assert_samples_its_model(MODELS[name](2, priors=priors | smooth.get(name, {})))


def test_the_prior_keeps_the_correlations_and_a_weight_widens_it():
    sister = fitted(bm.WeibullPH(plant(200, end=600)))
    fits = [sister] + [
        bm.WeibullPH(None, priors=bm.priors_from(sister, weight=one)).fit(random_seed=1)
        for one in (1, 0.25)
    ]
    logs = [
        np.log([one.posterior[name].values.ravel() for name in ("shape", "scale")]) for one in fits
    ]
    assert np.corrcoef(logs[1])[0, 1] == pytest.approx(np.corrcoef(logs[0])[0, 1], abs=0.05)
    assert logs[2][0].std() / logs[0][0].std() == pytest.approx(2, rel=0.05)

    sister = fitted(bm.WeibullPH(plant(200, x=2, effect=2, end=150), "x"))
    model = bm.WeibullPH(plant(9, seed=1, x=2, effect=2), "x", priors=bm.priors_from(sister))
    prior, before = model.sample_prior(4000, 1).prior, sister.posterior
    near = (np.abs(prior["beta"] - before["beta"].mean()) < 4 * before["beta"].std()).values.ravel()
    assert 0.9 < near.mean() < 0.93
    drawn, seen = (
        [one[name].values.ravel() for name in ("shape", "beta")] for one in (prior, before)
    )
    ranks = stats.spearmanr(drawn[0][near], drawn[1][near])[0]
    assert ranks == pytest.approx(stats.spearmanr(*seen)[0], abs=0.07)
    assert ranks > 0.3  # so that the comparison means something


def test_a_chain_of_fits_keeps_what_it_knew():
    first = fit = fitted(bm.WeibullPH(plant(200)))
    for seed in range(3):
        fit = fitted(bm.WeibullPH(plant(5, seed=seed, end=40), priors=bm.priors_from(fit)))
    spreads = [stats.iqr(bm.life_quantile(one, 0.1)) for one in (first, fit)]
    assert spreads[1] < 1.3 * spreads[0]


def test_the_earlier_fits_unit_of_time_outlasts_its_records():
    hours = bm.Lifetimes(lives(1).table.rename(columns={"time": "hours"}), "hours", failed="failed")
    fit = bm.WeibullPH(None, priors=bm.priors_from(fitted(bm.WeibullPH(hours)))).fit(random_seed=1)
    with pytest.raises(bm.DataError, match="ages are in hours"):
        bm.age_replacement(fit, **COSTS, time_unit="days")


def test_a_thin_earlier_fits_doubts_last_only_until_it_is_outweighed():
    priors = bm.priors_from(fitted(bm.WeibullPH(plant(10, end=50))))
    assert "no_failures" in codes(fitted(bm.WeibullPH(plant(10, seed=1, end=60), priors=priors)))
    assert not codes(fitted(bm.WeibullPH(plant(100, seed=1), priors=priors)))


def test_a_sister_that_the_data_half_reject_is_doubted():
    priors = bm.priors_from(fitted(bm.WeibullPH(plant(200, 5000, seed=9))))
    two = watched(np.r_[150, 260, np.full(58, np.inf)], 300)
    assert "prior_conflict" in codes(fitted(bm.WeibullPH(two, priors=priors)))


def test_conditions_beyond_the_sisters_are_doubted():
    priors = bm.priors_from(fitted(bm.WeibullPH(plant(60, effect=0.1), "x")))
    far = watched(plant(5).lower, np.inf, x=6.0)
    assert "untried_conditions" in codes(fitted(bm.WeibullPH(far, priors=priors)))


def test_a_range_takes_the_earlier_fits_place_and_a_new_term_keeps_its_default():
    priors = bm.priors_from(fitted(bm.WeibullPH(lives(1), "x"))) | {"shape": (4, 5)}
    model, plain = (bm.WeibullPH(lives(2), "z + x", priors=one) for one in (priors, None))
    assert "shape: 4 to 5 nine" in str(model)
    own, usual = (
        np.linalg.norm(one.priors["beta"].arguments["chol"], axis=1) for one in (model, plain)
    )
    assert own[0] == pytest.approx(usual[0])
    assert own[1] < 0.5


def test_effects_follow_another_baseline_and_another_kind_of_model():
    sister = fitted(bm.WeibullPH(plant(300, effect=1), "x + make"))
    table = plant(8, seed=5, effect=1).table.assign(make=list("bc") * 4)
    few = bm.Lifetimes(table, "time", failed="failed")
    fit = fitted(bm.ParametricLife(few, "make + x", priors=bm.priors_from(sister)))
    at = {"x": 0.5, "make": "c"}
    before, after = (np.log(bm.life_quantile(one, 0.5, at=at)) for one in (sister, fit))
    assert abs(after.median() - before.median()) < before.std()


def test_a_pooled_fit_lends_a_new_groups_life():
    rng, part = np.random.default_rng(0), np.repeat(range(10), 30)
    life = 1000 * np.exp(rng.normal(0, 0.5, 10))[part] * rng.weibull(3, 300)
    pooled = fitted(bm.WeibullPH(watched(life, np.inf, part=part), group="part"))
    prior = bm.WeibullPH(None, priors=bm.priors_from(pooled)).fit(random_seed=1)
    spreads = [np.log(bm.life_quantile(one, 0.5)).std().item() for one in (prior, pooled)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.15)


def test_records_that_the_earlier_fit_has_seen_are_not_counted_twice_in_silence():
    whole = plant(60)
    earlier = fitted(bm.WeibullPH(bm.Lifetimes(whole.table[:30], "time", failed="failed")))
    assert "counted_twice" in codes(short_fit(bm.WeibullPH(whole, priors=bm.priors_from(earlier))))
    rounded = [watched(np.ceil(plant(60, seed=one).lower / 50), np.inf) for one in (1, 2)]
    priors = bm.priors_from(fitted(bm.WeibullPH(rounded[0])))
    assert "counted_twice" not in codes(short_fit(bm.WeibullPH(rounded[1], priors=priors)))


def test_the_earlier_fits_doubts_and_its_account_are_saved(tmp_path):
    earlier = short_fit(bm.WeibullPH(plant(40)), draws=60)
    fit = fitted(bm.WeibullPH(plant(20, seed=1), priors=bm.priors_from(earlier)))
    bm.save(fit, tmp_path / "fit.nc")
    again = bm.load(tmp_path / "fit.nc")
    assert (
        "In the earlier fit: The fit did not converge"
        in quietly(bm.age_replacement, again, **COSTS).warnings[0]
    )
    assert "from a fit of 40 failures" in bm.report(again, path=tmp_path / "a.html").read_text()
    assert bm.dashboard(again, path=tmp_path / "b.html").stat().st_size


def test_what_would_mislead_is_refused():
    sister = fitted(bm.WeibullPH(lives(1), "x"))
    priors, hours = bm.priors_from(sister), lives(1).table.rename(columns={"time": "hours"})
    in_hours = fitted(bm.WeibullPH(bm.Lifetimes(hours, "hours", failed="failed")))
    days = bm.Lifetimes(hours.rename(columns={"hours": "days"}), "days", failed="failed")
    refusals = {
        "has no conditions": lambda: bm.WeibullPH(None, priors=priors),
        "the mode 'b'": lambda: bm.CompetingModes(
            bm.Lifetimes(modes(2).table.replace("b", "a"), "time", mode="mode"),
            priors=bm.priors_from(short_fit(bm.CompetingModes(modes(1)))),
        ),
        "at most 1": lambda: bm.priors_from(sister, weight=2),
        "too few": lambda: bm.priors_from(bm.weibull(2, 100)),
        "same covariates": lambda: bm.WeibullPH(lives(2), priors=priors),
        "cannot tell what to expect": lambda: bm.WeibullPH(
            watched(np.r_[3.0, 5], 9), priors=priors
        ),
        "family='weibull'": lambda: bm.ParametricLife(lives(2), "x", family="gamma", priors=priors),
        "mean something else": lambda: bm.Bathtub(lives(2), "x", priors=priors),
        "ages are in hours": lambda: bm.WeibullPH(days, priors=bm.priors_from(in_hours)),
        "one earlier fit": lambda: bm.WeibullPH(days, priors=priors | bm.priors_from(in_hours)),
    }
    for message, refused in refusals.items():
        with pytest.raises(bm.DataError, match=message):
            refused()
