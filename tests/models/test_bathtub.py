import numpy as np
import pytest
from scipy import special
from support import (
    COSTS,
    assert_mean,
    assert_samples_its_model,
    every_kind_of_row,
    fitted,
    lives_of,
    quietly,
    watched,
)

import bayesmaint as bm


def early_and_worn(rng, size, log_risk=0.0):
    hazards = rng.exponential(size=(2, size)) / np.exp(log_risk)
    return np.minimum(5000 * hazards[0] ** 2, 100 * hazards[1] ** 0.25)


def in_groups(**priors):
    rng, site = np.random.default_rng(3), np.repeat(np.arange(4), 15)
    load = rng.normal(site, 1)
    lives = watched(early_and_worn(rng, 60, load / 2), 40 + 25 * site, site=site, load=load)
    return bm.Bathtub(lives, "load", group="site", priors=priors)


# Without bounds, since the identities that test a kernel need a smooth density.
SMOOTH = {
    "early_shape": bm.Prior("LogNormal", mu=-0.5, sigma=0.2),
    "shape": bm.Prior("LogNormal", mu=1.3, sigma=0.2),
}
MODELS = {
    "every kind of row": lambda: bm.Bathtub(every_kind_of_row(), "x", priors=SMOOTH),
    "a fixed shape": lambda: bm.Bathtub(every_kind_of_row(), "x", priors=SMOOTH | {"shape": 3}),
    "a fixed scale": lambda: bm.Bathtub(every_kind_of_row(), "x", priors=SMOOTH | {"scale": 5}),
    "groups": lambda: in_groups(**SMOOTH),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_kernel_samples_the_declared_model(name):
    assert_samples_its_model(MODELS[name]())


def test_the_default_posterior_is_that_of_quadrature():
    """With the shapes fixed, the two scales' posterior is a grid of the plain likelihood."""
    rng = np.random.default_rng(2)
    lives = watched(early_and_worn(rng, 40), 70)
    model = bm.Bathtub(lives, priors={"early_shape": 0.5, "shape": 4})
    early, wear = np.meshgrid(np.linspace(0, 25, 400), np.linspace(3, 11, 500))
    ages = lives.lower[:, None, None]
    parts = (ages / np.exp(early)) ** 0.5, (ages / np.exp(wear)) ** 4
    density = np.log(0.5 * parts[0] + 4 * parts[1])[lives.failed].sum(0) - sum(parts).sum(0)
    given = model.priors["early_scale"].arguments
    density -= 0.5 * ((early + np.log(given["depth"]) / 0.5 - given["mu"]) / 2.5) ** 2
    density -= 0.5 * (wear - np.log(2 * 70)) ** 2
    weights, posterior = special.softmax(density), fitted(model, 2000)["posterior"]
    assert_mean(np.log(posterior["early_scale"]), (weights * early).sum())
    assert_mean(np.log(posterior["scale"]), (weights * wear).sum())


def test_much_data_give_both_parts_and_the_effect():
    rng = np.random.default_rng(4)
    load = rng.choice([-1.0, 1.0], 3000)
    lives = watched(early_and_worn(rng, 3000, 0.4 * load), 130, load=load)
    idata = bm.Bathtub(lives, "load").fit(draws=500, random_seed=1)
    table = bm.summary(idata)
    truth = {"early_shape": 0.5, "shape": 4, "scale": 100, "beta[load]": 0.4}
    for name, value in truth.items():
        assert abs(table.loc[name, "median"] - value) < 3.5 * table.loc[name, "sd"]
    assert not table.warnings


def test_wear_that_was_not_seen_stays_possible():
    rng = np.random.default_rng(5)
    lives = watched(np.where(rng.random(300) < 0.05, rng.exponential(5, 300), np.inf), 100)
    ours, weibull = (
        quietly(bm.reliability, fitted(model(lives)), 300).quantile(0.05).item()
        for model in (bm.Bathtub, bm.WeibullPH)
    )
    assert ours < 0.5 and weibull > 0.85


def test_a_change_of_time_unit_changes_no_plan():
    life = early_and_worn(np.random.default_rng(6), 50)
    days, hours = (
        bm.age_replacement(fitted(bm.Bathtub(watched(life * unit, 90 * unit))), **COSTS)
        for unit in (1, 24)
    )
    assert hours.interval == pytest.approx(24 * days.interval, rel=0.01)


def test_a_thin_group_borrows_the_others_shape():
    rng, site = np.random.default_rng(7), np.repeat(np.arange(9), [60] * 8 + [2])
    lives = lives_of(100 * rng.weibull(8, len(site)), site=site)
    pooled = fitted(bm.Bathtub(lives, group="site"))["posterior"]["group_shape"].sel(group=8)
    alone = fitted(bm.Bathtub(lives.take(site == 8)))["posterior"]["shape"]
    assert alone.median() < 5.5 and 6 < pooled.median() < 10


def test_no_failures_are_no_serious_doubt_but_an_unseen_baseline_is():
    idata = fitted(bm.Bathtub(lives_of([365] * 80, 0)))
    stepped = bm.age_replacement(idata, **COSTS, current_interval=365)
    assert 365 < stepped.interval <= 1.25 * 365
    assert {one.code: one.serious for one in stepped.warnings} == {"few_failures": False}
    assert bm.age_replacement(idata, **COSTS).warnings[0].code in (
        "unseen_baseline",
        "beyond_the_data",
    )
    assert bm.age_replacement(idata, **COSTS).warnings[0].serious


def test_early_failures_are_not_taken_for_a_failure_free_period():
    early = [1.5, 3.6, 3.7, 3.8, 4.4, 5, 6.1, 7, 9, 12, 15, 21, 30]
    idata = fitted(bm.Bathtub(watched(np.r_[early, [np.inf] * 190], 365)))
    found = bm.diagnose(idata)
    assert "failure_free_period" not in [one.code for one in found.warnings]
    assert "rests on the prior" in found.findings[2]


def test_a_hump_of_failures_late_in_life_is_a_misfit():
    rng = np.random.default_rng(8)
    life = np.where(rng.random(400) < 0.15, rng.normal(65, 3, 400), rng.exponential(2000, 400))
    found = bm.diagnose(fitted(bm.Bathtub(watched(life, 100))))
    assert "misfit" in [one.code for one in found.warnings if one.serious]
