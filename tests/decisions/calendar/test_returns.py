"""Warranty: the end of cover, bad shipments, time on the shelf, and returns by period."""

import numpy as np
import pandas as pd
import pytest
from dated import chart_of
from examples import EXAMPLES, FIXTURES
from scipy import integrate, stats
from support import SIGMAS, assert_mean, quietly, short_fit

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit
from bayesmaint.records.dated.shelf import Shelf

LIFE = stats.weibull_min(1.6, scale=110)


def read(chart, **options):
    return bm.Lifetimes.from_warranty(chart, "month", "shipped", **options)


def forecast(lives, **options):
    return bm.forecast(short_fit(bm.WeibullPH(lives), draws=500), lives, **options)


def holds(found, truth):
    low, high = np.quantile(found.failures, [0.005, 0.995])
    return low <= truth <= high


def test_a_forecast_stops_at_the_charts_own_cover():
    rng = np.random.default_rng(0)
    lives = read(chart_of([LIFE.rvs(3000, rng) for _ in range(20)], cover=9))
    found = bm.forecast(bm.weibull(1.6, 110), lives, horizon=12, split=12)
    alive = lives.table[lives.running]
    ages, count = alive["lower"].to_numpy()[:, None], alive["count"].to_numpy()
    by_month = count @ (-np.diff(LIFE.sf(np.minimum(ages + np.arange(13), 9))) / LIFE.sf(ages))
    assert_mean(found.failures, by_month.sum())
    np.testing.assert_allclose(
        found.by_period["expected"], by_month, atol=SIGMAS * np.sqrt(70 / 4000)
    )
    assert found.by_period["date"].iloc[0] == pd.Timestamp("2022-10-01")
    assert found.units["expected_failures"].sum() == pytest.approx(by_month.sum())
    assert holds(forecast(lives, horizon=12), by_month.sum())
    assert "ends 9 of the chart's periods after" in str(found)


@pytest.mark.parametrize("count", [1, 5000])
@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_any_units_take_a_cover(policy, count):
    units = pd.DataFrame({"age": [0, 30, 80, 150], "count": count})
    found = bm.forecast(bm.weibull(1, 50), units, horizon=60, cover=100, policy=policy)
    assert_mean(found.failures, count * (60 + 60 + 20) / 50)
    risks = found.units.sort_values("age")["probability_of_failure"]
    np.testing.assert_allclose(risks, -np.expm1(-np.array([60, 60, 20, 0]) / 50))


@pytest.mark.parametrize(("first", "last"), [(17, 20), (6, 8)])
def test_bad_shipments_are_named_and_allowed_for(first, last):
    rng, ratios = np.random.default_rng(0), np.ones(20)
    ratios[first:last] = 4
    lives = read(chart_of([LIFE.rvs(3000, rng) / one ** (1 / 1.6) for one in ratios]))
    found, alive = forecast(lives, horizon=10), lives.table[lives.running]
    risks = 1 - (LIFE.sf(alive["lower"] + 10) / LIFE.sf(alive["lower"])) ** ratios
    assert holds(found, alive["count"] @ risks)
    assert np.ptp(np.quantile(found.failures, [0.05, 0.95])) < 0.3 * (alive["count"] @ risks)
    (doubt,) = [one for one in found.warnings if one.code == "bad_shipments"]
    assert f"shipments of {', '.join(alive['month'].iloc[first:last])} come back" in doubt


def test_early_failures_blame_no_shipment():
    rng = np.random.default_rng(0)
    early = [np.where(rng.random(3000) < 0.01, 0.5, LIFE.rvs(3000, rng)) for _ in range(20)]
    assert "bad_shipments" not in [
        one.code for one in forecast(read(chart_of(early)), horizon=6).warnings
    ]


@pytest.mark.parametrize("shape", [1, 2])
@pytest.mark.parametrize(
    "wait", [stats.gamma(2, scale=2), stats.uniform(4, 1e-9)], ids=["spread", "fixed"]
)
def test_time_on_the_shelf_is_not_wear(wait, shape, tmp_path):
    rng, life = np.random.default_rng(0), stats.weibull_min(shape, scale=300 / shape**2)
    back = [wait.rvs(4000, rng) + life.rvs(4000, rng) for _ in range(14)]
    chart = chart_of(back)
    lives = read(chart, delay=4)
    bm.save(short_fit(bm.WeibullPH(lives), draws=500), tmp_path / "fit.nc")
    fit = bm.load(tmp_path / "fit.nc")
    shapes = fit["posterior"]["shape"]
    assert float(shapes.mean()) == pytest.approx(shape, abs=SIGMAS * float(shapes.std()))
    ahead = sum(((one > 14 - month) & (one <= 26 - month)).sum() for month, one in enumerate(back))
    assert holds(bm.forecast(fit, lives, horizon=12), ahead)
    unaware = short_fit(bm.WeibullPH(quietly(read, chart)))["posterior"]["shape"]
    assert unaware.quantile(0.01) > shape


def test_a_shipments_age_is_its_mean_hazard_by_quadrature():
    shelf, wait = Shelf(3, is_spread=True, life_shape=1.7), stats.gamma(2, scale=1.5)
    for since in (1.0, 4.0, 400.0):
        mean = integrate.quad(
            lambda d, since=since: (since - d) ** 1.7 * wait.pdf(d), 0, min(since, 60)
        )
        assert shelf.ages(np.array([since]))[0] == pytest.approx(mean[0] ** (1 / 1.7))


@pytest.mark.parametrize(("delay", "message"), [(-1, "0 or more"), (90, "in the chart's months")])
def test_a_wrong_delay_is_refused(delay, message):
    with pytest.raises(bm.DataError, match=message):
        read(chart_of([LIFE.rvs(500, 1)] * 6), delay=delay)


def test_a_cover_can_be_stated_where_zeros_hide_it():
    rng = np.random.default_rng(0)
    blank = chart_of([LIFE.rvs(3000, rng) for _ in range(20)], cover=9)
    zeros = blank.mask(blank.isna() & np.triu(np.ones(blank.shape, bool), 2), 0)
    stated, shown = read(zeros, cover=9), read(blank)
    assert stated.same_as(shown) and not stated.source.doubts
    found = forecast(quietly(read, zeros), horizon=12, cover=9)
    assert "fitted_past_cover" in [one.code for one in found.warnings]


def test_a_season_blames_no_shipment():
    months = np.arange(401) / 10
    winter = np.exp(0.8 * np.cos(2 * np.pi * months / 12))
    for seed in range(4):
        rng, back = np.random.default_rng(seed), []
        for month in range(27 + seed):
            rate = np.r_[0, np.cumsum(np.roll(winter[:120], -10 * month)[np.arange(400) % 120])]
            back.append(np.interp(rng.exponential(2000, 5000), rate, months, right=99))
        found = forecast(read(chart_of(back)), horizon=6)
        assert "bad_shipments" not in [one.code for one in found.warnings]
        assert found.calendar == "moving"


def test_a_chart_that_was_saved_keeps_its_calendar():
    fresh = EXAMPLES["warranty"][0]().records.calendar
    saved = read_fit(bm.load(FIXTURES / "format-3/warranty.nc")).records.calendar
    assert (saved.kind, saved.origin, saved.cover) == (fresh.kind, fresh.origin, 5)
    np.testing.assert_allclose(
        saved.ages_at(saved.now + 2), fresh.ages_at(fresh.now + 2), rtol=1e-4
    )
