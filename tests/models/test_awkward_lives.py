"""Data that are valid but hard, in every model of lives."""

import numpy as np
import pytest
from scipy import stats
from support import COSTS, SIGMAS, lives_of, quietly, standard_error

import bayesmaint as bm

MODELS = ["WeibullPH", "MixturePH", "GammaProcessPH", "CensoredRegression"]
TIMES = np.array([31.0, 48, 52, 66, 70, 83, 95, 104, 110, 110])
FAILED = np.array([1, 1, 0, 1, 1, 1, 1, 1, 0, 0])
LOAD = np.array([3.0, 1, 2, 4, 1, 3, 2, 1, 3, 1])


@pytest.fixture(params=MODELS)
def model(request):
    return getattr(bm, request.param)


def assert_same_mean(first, second):
    error = np.hypot(standard_error(first), standard_error(second))
    assert abs(float(first.mean() - second.mean())) < SIGMAS * error


def assert_finite(idata, at=None):
    assert all(np.isfinite(draws).all() for draws in idata["posterior"].data_vars.values())
    assert np.isfinite(quietly(bm.age_replacement, idata, **COSTS, at=at).cost_rate)


@pytest.mark.parametrize("unit", [1e7, 1e-5])
def test_units_of_time_and_covariates_change_no_conclusion(model, unit):
    usual = model(lives_of(TIMES, FAILED, load=LOAD), "load").fit(random_seed=1)
    scaled = model(lives_of(TIMES * unit, FAILED, load=LOAD / unit), "load").fit(random_seed=1)
    assert_same_mean(usual["posterior"]["beta"][..., 0], scaled["posterior"]["beta"][..., 0] / unit)
    for time in (30, 90):
        assert_same_mean(
            bm.reliability(usual, time, at={"load": 2})[..., 0],
            bm.reliability(scaled, time * unit, at={"load": 2 / unit})[..., 0],
        )
    plan = bm.age_replacement(usual, **COSTS, at={"load": 2})
    interval = bm.age_replacement(scaled, **COSTS, at={"load": 2 / unit}).interval / unit
    assert plan.near_optimal[0] < interval < plan.near_optimal[1]


def test_no_failures(model):
    with pytest.warns(bm.BayesmaintWarning, match="no failures.*prior decides"):
        idata = model(lives_of(TIMES, 0)).fit(random_seed=1)
    assert_finite(idata)
    assert "prior decides" in str(quietly(bm.age_replacement, idata, **COSTS))


def test_all_failures_at_one_time(model):
    with pytest.warns(bm.BayesmaintWarning, match="at one time"):
        idata = model(lives_of([50.0] * 6)).fit(random_seed=1)
    assert_finite(idata)
    assert bm.reliability(idata, 25).mean() > 0.8


def test_a_separating_covariate(model):
    lives = lives_of(TIMES, FAILED, early=TIMES < 68)
    with pytest.warns(bm.BayesmaintWarning, match="'early' perfectly separates"):
        idata = model(lives, "early").fit(random_seed=1)
    assert_finite(idata, {"early": 0})


def test_a_count_is_the_same_as_repeating_the_row(model):
    count = np.array([1, 2, 5, 1, 3, 1, 1, 2, 4, 1])
    counted = model(lives_of(TIMES, FAILED, load=LOAD, count=count), "load").fit(random_seed=1)
    time, failed, load = (np.repeat(one, count) for one in (TIMES, FAILED, LOAD))
    repeated = model(lives_of(time, failed, load=load), "load").fit(random_seed=2)
    assert_same_mean(*(fit["posterior"]["beta"][..., 0] for fit in (counted, repeated)))
    assert_same_mean(*(bm.reliability(fit, 60, {"load": 2})[..., 0] for fit in (counted, repeated)))


def test_late_entry_is_used_in_the_curve(model):
    # Each model gets lives of a family that it holds, so that its interval should hold the truth.
    lognormal = model is bm.CensoredRegression
    truth = stats.lognorm(0.6, scale=83) if lognormal else stats.weibull_min(2, scale=100)
    life = truth.isf(np.exp(-np.random.default_rng(1).exponential(size=600)))
    entry = np.where(np.arange(600) < 150, 0, 90.0)
    seen = life > entry

    def interval(**columns):
        idata = quietly(model(lives_of(life[seen], **columns)).fit, draws=300, random_seed=1)
        return bm.reliability(idata, 80).quantile([0.005, 0.995])

    low, high = interval(entry=entry[seen])
    assert low < truth.sf(80) < high < 0.7
    # Without the entry ages, the same lives mislead.
    assert interval()[0] > high
