"""Failures whose mode nobody recorded. All data are simulated."""

import logging

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import (
    assert_near_estimate,
    assert_samples_its_model,
    fitted,
    quietly,
    short_fit,
    with_values,
)

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

LIVES = {"crack": stats.weibull_min(4, scale=300), "leak": stats.weibull_min(0.9, scale=700)}
PRICES = {"crack": 15, "leak": 3}


def table_of(size, unknown=0.5, seed=3):
    rng = np.random.default_rng(seed)
    ages = np.array([life.rvs(size, rng) for life in LIVES.values()])
    age, end = ages.min(axis=0), rng.uniform(100, 600, size)
    mode = np.where(rng.random(size) < unknown, "Not known", np.array([*LIVES])[ages.argmin(0)])
    return pd.DataFrame({"age": np.minimum(age, end), "mode": np.where(age < end, mode, None)})


def lives_of(table, **options):
    return bm.Lifetimes(table, "age", mode="mode", **options)


def log_likelihood(table, values):
    """From each mode's shape and scale."""
    each = [stats.weibull_min(values[i], scale=values[i + 1]) for i in (0, 2)]
    hazards = (
        life.pdf(table.age) / life.sf(table.age) * table["mode"].isin([name, "Not known"])
        for name, life in zip(LIVES, each, strict=True)
    )
    failed = np.log(sum(hazards)[table["mode"].notna()]).sum()
    return failed + sum(life.logsf(table.age).sum() for life in each)


@pytest.fixture(scope="module")
def idata():
    return fitted(bm.CompetingModes(lives_of(table_of(400))), 500)


def test_the_fit_is_that_of_maximum_likelihood(idata):
    table = table_of(400)
    found = optimize.minimize(lambda x: -log_likelihood(table, np.exp(x)), np.log([4, 300, 1, 700]))
    names = [f"{name}_of_mode_{mode}" for mode in (1, 2) for name in ("shape", "scale")]
    for name, estimate in zip(names, found.x, strict=True):
        draws = np.log(idata["posterior"][name].values)
        assert_near_estimate(draws, estimate, draws.std())
    known = with_values(idata, **dict(zip(names, np.exp(found.x), strict=True)))
    assert quietly(bm.log_likelihood, known)["life"].sum() == pytest.approx(-found.fun)
    share = bm.mode_probabilities(idata, np.inf).sel(mode="crack")
    truth = LIVES["crack"].expect(LIVES["leak"].sf)
    assert share.quantile(0.01) < truth < share.quantile(0.99)


def test_it_plans_plots_reports_and_saves(idata, tmp_path):
    plan = bm.age_replacement(idata, planned_cost=1, failure_cost=PRICES)
    assert not plan.warnings
    bm.save(idata, tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    again = bm.age_replacement(loaded, planned_cost=1, failure_cost=PRICES | {"unknown": 99})
    assert (again.interval, again.cost_rate) == (plan.interval, plan.cost_rate)
    assert "of unknown mode" in bm.report(loaded, again, path=tmp_path / "plan.html").read_text()
    # Each failure is a point of one mode, and the last of them lie on that mode's line.
    points = [
        one.get_xydata() for one in bm.plot_probability(loaded).lines if one.get_ls() == "None"
    ]
    assert sum(map(len, points)) == read_fit(idata).records.n_failures
    for own, life in zip(points, LIVES.values(), strict=True):
        age, share = own[len(own) * 3 // 4]
        assert share == pytest.approx(life.cdf(age), abs=0.08)


@pytest.mark.parametrize(
    "fixed", [{}, {"shape[leak]": 1, "scale[leak]": 700}], ids=["free", "fixed"]
)
@pytest.mark.slow
def test_the_kernel_samples_the_declared_model(fixed):
    table = table_of(60).round().assign(n=[1, 3] * 30, x=np.linspace(0, 1, 60))
    lives = lives_of(
        table.assign(entry=table.age * (table.index % 4 == 0) / 2), count="n", entry="entry"
    )
    model = bm.CompetingModes(lives, None if fixed else "x", priors=fixed)
    assert_samples_its_model(model, draws=500)


@pytest.mark.parametrize(
    "word", ["unknown", "UNK", "?", "Cause unknown", "not_determined", "T.B.D.", "(unspecified)"]
)
def test_the_usual_spellings(word, caplog):
    with caplog.at_level(logging.INFO, "bayesmaint"):
        lives = lives_of(pd.DataFrame({"age": [1, 2, 3, 4], "mode": ["other", "wear", word, ""]}))
    assert lives.mode_names == ["other", "wear"] and lives.n_failures == 3
    assert "1 of unknown mode" in caplog.text and f"{word!r} is read as any one" in caplog.text


def test_with_one_named_mode_or_none():
    table = table_of(40)
    alone = short_fit(bm.CompetingModes(lives_of(table.replace({"leak": "crack"}))))
    costs = {"crack": 9, "unknown": 2}
    plan = quietly(bm.age_replacement, alone, planned_cost=1, failure_cost=costs)
    assert [one.serious for one in plan.warnings if one.code == "one_named_mode"] == [False]
    assert lives_of(table.replace({"leak": "?", "crack": "?"})).mode_names == ["?"]
    with pytest.warns(bm.BayesmaintWarning, match="is not used"):
        bm.CompetingModes(lives_of(table), priors={"shape[unknown]": 1})
    with pytest.raises(bm.DataError, match="'unknown', which is read as any one"):
        lives_of(table.assign(failed=1), failed="failed")


def test_a_fit_saved_with_unknown_as_a_mode_still_plans_and_says_so():
    lives = lives_of(table_of(60).replace({"Not known": "other"}))
    lives.mode_names[-1] = "unknown"
    costs = PRICES | {"unknown": 9}
    plan = quietly(
        bm.age_replacement, short_fit(bm.CompetingModes(lives)), planned_cost=1, failure_cost=costs
    )
    assert plan.to_dict()["failure_cost"] == costs
    assert "unknown_as_mode" in [one.code for one in plan.warnings]


def test_a_fleet(idata):
    table = pd.concat([table_of(400).assign(part="a"), table_of(30, 1).assign(part="b")])
    options = {"planned_cost": 1, "failure_cost": PRICES | {"Not known": 9}}
    running = {"draws": 200, "random_seed": 1, "n_jobs": 1, "progressbar": False}
    plans = quietly(bm.plan_fleet, lives_of(table.reset_index()), "part", **options, **running)
    assert plans["cost_rate"].notna().all()
    alone = bm.age_replacement(idata, **options)
    assert plans.loc["a", "interval"] == pytest.approx(alone.interval, rel=0.02)
