"""Simulated records that do not mean what a fit assumes, beside sound ones that look like them."""

import logging

import numpy as np
import pandas as pd
import pytest
from support import COSTS, lives_of, quietly, short_fit

import bayesmaint as bm
from bayesmaint.checks.found_at_tests import found_at_tests
from bayesmaint.checks.growing_covariates import growing_covariates
from bayesmaint.checks.placeholders import placeholder_age


def codes(result):
    return {doubt.code for doubt in result.warnings}


def planned(idata, policy=bm.age_replacement, **terms):
    return quietly(policy, idata, **COSTS, **terms)


def field(size=300, seed=5):
    rng = np.random.default_rng(seed)
    life, watch = 900 * rng.weibull(1.8, size), rng.uniform(50, 700, size)
    return np.minimum(life, watch), life < watch


def no_conditions(lives):
    return np.zeros((len(lives), 0))


def test_a_list_of_failures_is_noted_in_the_echo_and_the_report(caplog, tmp_path):
    ages, failed = field()
    with caplog.at_level(logging.INFO, "bayesmaint"):
        lives_of(ages, failed)
        assert "survivors out" not in caplog.text
        lives = bm.Lifetimes(pd.DataFrame({"days": ages[failed]}), "days")
    assert "Every row is taken as a failure" in caplog.text and "seem shorter" in caplog.text
    bm.save(short_fit(bm.WeibullPH(lives)), tmp_path / "fit.nc")
    idata = bm.load(tmp_path / "fit.nc")
    assert codes(planned(idata)) <= {"not_converged", "monte_carlo"}
    page = bm.report(idata, path=tmp_path / "page.html").read_text()
    assert "Every row is taken as a failure" in page


@pytest.mark.parametrize("dummy", [0, 0.01, 1, 999, 9999, 50_000, 1e6])
def test_a_placeholder_is_named(dummy):
    ages, failed = field()
    lives = lives_of(np.where(failed, ages, dummy), failed)
    (doubt,) = placeholder_age(lives, no_conditions(lives), is_limited=False)
    assert f"{(~failed).sum()} survivors all have the age {dummy:.10g}," in doubt


@pytest.mark.parametrize(("shape", "end"), [(0.3, 100), (1, 999), (3, 365), (8, 900)])
def test_one_true_age_for_all_survivors_is_sound(shape, end):
    rng = np.random.default_rng(2)
    life = 1000 * rng.weibull(shape, 200)
    for stop in (end, end * rng.uniform(0.97, 1.03, 200)):
        lives = lives_of(np.minimum(life, stop), life < stop)
        assert not placeholder_age(lives, no_conditions(lives), is_limited=False)
        assert not found_at_tests(lives, no_conditions(lives))


def test_failures_may_stop_early_if_few_can_fail_or_the_rest_ran_gently():
    is_hot = np.arange(60) < 30
    lives = lives_of(np.where(is_hot, np.linspace(50, 120, 60), 5000), is_hot)
    assert placeholder_age(lives, no_conditions(lives), is_limited=False)
    assert not placeholder_age(lives, no_conditions(lives), is_limited=True)
    assert not placeholder_age(lives, 1.0 * is_hot[:, None], is_limited=False)


def hidden_failures(period, slack, size=90, tests=6):
    """The number of the test that found each failure, the age at it, and whether one did."""
    rng = np.random.default_rng(8)
    test = np.ceil(rng.exponential(1000, size) / period)
    number = np.minimum(test, tests)
    return number, number * period + rng.uniform(-slack, slack, size), test <= tests


@pytest.mark.parametrize(("period", "slack", "tests"), [(365, 0, 6), (182, 14, 12), (500, 20, 1)])
def test_failures_at_the_date_found_are_doubted(period, slack, tests):
    lives = lives_of(*hidden_failures(period, slack, tests=tests)[1:])
    (doubt,) = found_at_tests(lives, no_conditions(lives))
    assert float(doubt.split("about ")[1].split(",")[0]) == pytest.approx(period, rel=0.03)


def test_the_remedy_for_failures_found_at_tests_gives_the_true_interval():
    number, _, failed = hidden_failures(365, 0, size=2000)
    bounds = {"lower": 365 * (number - failed), "upper": np.where(failed, 365 * number, np.inf)}
    lives = bm.Lifetimes(pd.DataFrame(bounds), lower="lower", upper="upper")
    terms = {"test_cost": 1, "failure_cost": 1, "downtime_cost": 0, "max_unavailability": 0.1}
    plan = quietly(bm.failure_finding, short_fit(bm.WeibullPH(lives)), **terms, test_renews=True)
    assert 1 + np.expm1(-plan.interval / 1000) * 1000 / plan.interval == pytest.approx(0.1, rel=0.2)
    assert "found_at_tests" not in codes(plan)


def test_one_parts_misreading_reaches_only_its_own_plan_after_saving(tmp_path):
    ages, failed = field(90)
    _, found, was_found = hidden_failures(365, 10)
    lives = lives_of(
        np.r_[ages, np.where(failed, ages, 1), found],
        np.r_[failed, failed, was_found],
        part=np.repeat(["sound", "dummy", "tested"], 90),
    )
    bm.save(short_fit(bm.WeibullPH(lives, group="part")), tmp_path / "fit.nc")
    idata, ours = bm.load(tmp_path / "fit.nc"), {"placeholder_age", "found_at_tests"}
    expected = {"sound": set(), "dummy": {"placeholder_age"}, "tested": {"found_at_tests"}}
    assert {one: codes(planned(idata, at={"part": one})) & ours for one in expected} == expected


def test_repairs_with_no_end_of_watch():
    rng = np.random.default_rng(4)
    rows = [(unit, age, 1) for unit in range(50) for age in rng.uniform(0, 900, rng.poisson(3))]
    repairs = pd.DataFrame(rows, columns=["unit", "days", "n"]).sort_values(["unit", "days"])
    ends = pd.DataFrame({"unit": range(50), "days": 900, "n": 0})

    def fit(table):
        counts = bm.FailureCounts.from_events(table, "unit", time="days", failures="n")
        return short_fit(bm.PowerLawPIM(counts))

    assert "no_end_of_watch" in codes(planned(fit(repairs), bm.minimal_repair))
    whole = fit(pd.concat([repairs, ends], ignore_index=True))
    assert "no_end_of_watch" not in codes(planned(whole, bm.minimal_repair))
    assert float(whole["posterior"]["shape"].mean()) == pytest.approx(1, abs=0.2)
    # One machine that is watched to its last failure is a usual test.
    one = bm.FailureCounts.from_events(pd.DataFrame({"t": np.arange(1.0, 20)}), time="t")
    assert one.assumptions() and not one.doubts_of_missing_ends()


def follows_age(ages, failed, **covariate):
    lives = lives_of(ages, failed)
    return bool(growing_covariates(lives, pd.DataFrame(covariate), np.full(len(ages), -1)))


def test_a_tally_at_the_end_of_life_is_doubted():
    (ages, failed), rng = field(), np.random.default_rng(1)
    assert follows_age(ages, failed, x=rng.poisson(ages / 100))
    assert follows_age(ages, failed, km=ages * rng.lognormal(4, 0.4, 300))
    assert follows_age(ages, failed, overhauled=np.where(ages > 300, "yes", "no"))
    lives = lives_of(ages, failed, x=ages // 90)
    idata = short_fit(bm.WeibullPH(lives, "log(x + 1)"))
    assert "covariate_follows_age" in codes(planned(idata, at={"x": 2}))


def test_a_real_effect_and_a_vintage_are_sound():
    rng = np.random.default_rng(3)
    wall, watch = rng.uniform(1, 4, 400), rng.uniform(50, 2500, 400)
    life = 400 * wall * rng.weibull(3, 400)
    seen = np.minimum(life, watch), life < watch
    assert not follows_age(*seen, wall=wall)
    assert not follows_age(*seen, days_since_built=watch)
    assert not follows_age(life, np.ones(400, bool), wall=wall)
