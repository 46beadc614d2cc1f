"""Forecasts, worklists and spares for fleets that move with the calendar."""

import numpy as np
import pandas as pd
import pytest
from dated import FIRST_DAY, log_of, on_day, orders_at, routine_orders, winters
from scipy import stats
from support import COSTS, SIGMAS, lives_of, quietly, short_fit

import bayesmaint as bm

FOUR_YEARS = 1461


def repaired(log):
    return short_fit(bm.PowerLawPIM(log.counts()), draws=500)


def interval(found):
    return np.quantile(found.failures, [0.05, 0.95])


def assert_expects(found, mean):
    """The truth is as near as the forecast's own doubt of its mean allows."""
    doubt = np.sqrt(max(float(found.failures.var() - found.failures.mean()), mean / 20))
    assert float(found.failures.mean()) == pytest.approx(mean, abs=3 * doubt)


@pytest.fixture(scope="module")
def mains():
    log = log_of(orders_at(winters(FOUR_YEARS)), FOUR_YEARS)
    return repaired(log), log


def test_a_season_is_carried_forward(mains):
    found = bm.forecast(*mains, horizon=365, split=12)
    truth = np.add.reduceat(winters(365), np.round(np.arange(12) * 365 / 12).astype(int))
    table = found.by_period
    assert "a season" in str(found) and found.calendar == "moving"
    assert table["date"].iloc[0] == on_day(FOUR_YEARS)
    np.testing.assert_allclose(table["expected"], truth, rtol=0.2)
    assert table["expected"].sum() == pytest.approx(float(found.failures.mean()))
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    assert_expects(bm.forecast(*mains, horizon=30), truth[0])
    blind = bm.forecast(*mains, horizon=30, calendar=False)
    assert interval(blind)[1] < truth[0] and "leaves out" in str(blind)


def test_a_saved_fit_keeps_its_dates_and_newer_units_bring_their_own(mains, tmp_path):
    fit, log = mains
    bm.save(fit, tmp_path / "mains.nc")
    saved = bm.load(tmp_path / "mains.nc")
    assert bm.forecast(saved, log, horizon=30).failures.equals(
        bm.forecast(fit, log, horizon=30).failures
    )
    assert_expects(bm.forecast(saved, [FOUR_YEARS] * 40, horizon=30), winters(30).sum())
    summer = log_of(orders_at(winters(FOUR_YEARS + 181)), FOUR_YEARS + 181)
    assert_expects(bm.forecast(saved, summer, horizon=30), winters(211)[181:].sum())


def test_one_year_shows_no_season():
    log = log_of(orders_at(winters(400)), 400)
    assert "A season would not show" in str(bm.forecast(repaired(log), log, horizon=30)).replace(
        "\n ", ""
    )


def test_a_steady_fleet_keeps_its_interval():
    log = log_of(orders_at(np.full(900, 3.0)), 900)
    fit = repaired(log)
    ours, plain = (bm.forecast(fit, log, horizon=90, calendar=one) for one in (True, False))
    assert ours.calendar == "steady" and ours.warnings == plain.warnings
    assert np.ptp(interval(ours)) < 1.25 * np.ptp(interval(plain))
    assert_expects(ours, 270)


def test_a_new_level_is_followed_and_shocks_widen_the_interval():
    log = log_of(orders_at(np.r_[np.full(900, 6.0), np.full(150, 2.0)]), 1050)
    assert_expects(found := bm.forecast(repaired(log), log, horizon=30), 60)
    assert "drifts" in str(found) and interval(found)[1] < 130
    shocks = np.repeat(np.random.default_rng(1).lognormal(0, 0.3, 40), 30)
    log = log_of(orders_at(10 * shocks), 1200)
    low, high = interval(bm.forecast(repaired(log), log, horizon=30))
    # The spread is learned from 40 months, so its log is good to about 1 / sqrt(80).
    spread = np.log(high / low) / (2 * stats.norm.ppf(0.95))
    assert np.log(spread / 0.3) == pytest.approx(0, abs=SIGMAS / np.sqrt(80))


@pytest.mark.parametrize(
    "make",
    [
        lambda log: bm.WeibullPH(log.lifetimes()),
        lambda log: bm.Bathtub(log.lifetimes()),
        lambda log: bm.MixturePH(log.lifetimes()),
        lambda log: bm.GammaProcessPH(log.lifetimes()),
        lambda log: bm.ParametricLife(log.lifetimes(), family="gamma"),
        lambda log: bm.PowerLawPIM(log.counts(), frailty=True),
        lambda log: bm.GammaProcessPIM(log.counts()),
        lambda log: bm.ImperfectRepair(log),
    ],
    ids=["weibull", "bathtub", "mixture", "process", "gamma", "frailty", "counts", "imperfect"],
)
def test_every_model_follows_the_winter(make):
    log = quietly(log_of, orders_at(winters(FOUR_YEARS, 0.3)), FOUR_YEARS)
    fit = short_fit(quietly(make, log), draws=50, tune=50)
    found = bm.forecast(fit, log, horizon=60, split=2)
    assert_expects(found, winters(60, 0.3).sum())
    assert found.units["expected_failures"].sum() == pytest.approx(
        float(found.failures.mean()), abs=SIGMAS * float(found.failures.std()) / np.sqrt(4000)
    )


def test_without_dates_it_says_what_is_left_out():
    lives = lives_of(100 * np.random.default_rng(0).weibull(2, 80))
    fit = bm.WeibullPH(lives).fit(random_seed=1)
    few, many = (bm.forecast(fit, [50] * size, horizon=30) for size in (5, 500))
    assert "leaves out drift" in str(few) and not few.warnings
    assert [(one.code, one.serious) for one in many.warnings] == [("calendar_unseen", False)]


@pytest.fixture(scope="module")
def seasonal_parts():
    """Lives with no wear and a season, beside a steady part that wears."""
    seals = orders_at(winters(FOUR_YEARS, 0.4)).assign(part="seal", work="CM")
    belts = routine_orders(FOUR_YEARS, np.inf).assign(part="belt")
    kinds = {"part": "part", "kind": "work", "failed_value": "CM"}
    return quietly(log_of, pd.concat([seals, belts]), FOUR_YEARS, **kinds)


def test_a_worklist_has_the_forecasts_risks_and_a_season_is_no_reason_to_replace(seasonal_parts):
    fit = short_fit(bm.WeibullPH(seasonal_parts.lifetimes(), group="part"), draws=1000)
    seals = seasonal_parts.in_service().query("part == 'seal'")
    plan = quietly(bm.age_replacement, fit, at={"part": "seal"}, **COSTS)
    work, plain = (bm.worklist(plan, seals, next_chance=30, calendar=one) for one in (True, False))
    risks = bm.forecast(fit, seals, horizon=30).units["probability_of_failure"]
    np.testing.assert_allclose(work["probability_of_failure"], risks[work.index], rtol=0.03)
    assert work["probability_of_failure"].mean() > 1.4 * plain["probability_of_failure"].mean()
    assert not work["replace_now"].any()


def test_a_plants_spares_follow_each_parts_own_calendar(seasonal_parts, tmp_path):
    terms = COSTS | {"next_chance": 30, "draws": 200, "random_seed": 1, "progressbar": False}
    ours, plain = (
        quietly(bm.plan_fleet, seasonal_parts, "part", calendar=one, **terms)
        for one in (True, False)
    )
    ratio = ours.spares["expected_failures"] / plain.spares["expected_failures"]
    assert ratio["seal"] == pytest.approx(winters(30).mean() / winters(365).mean(), rel=0.2)
    assert ratio["belt"] == pytest.approx(1, abs=0.15)
    page = bm.report(ours, path=tmp_path / "plant.html").read_text()
    assert "The failures of &#39;seal&#39; drift, or come in seasons" in page


def test_dated_lives_have_a_calendar_too():
    rng = np.random.default_rng(0)
    born = rng.uniform(0, 700, 3000)
    hazard = np.r_[0, np.cumsum(winters(FOUR_YEARS + 60, 1 / 1500))]
    days = np.arange(len(hazard))
    ends = np.interp(np.interp(born, days, hazard) + rng.exponential(size=3000), hazard, days)
    table = pd.DataFrame({"new": on_day(born), "out": on_day(ends)})
    lives = bm.Lifetimes(
        table, installed="new", removed="out", as_of=FIRST_DAY + pd.Timedelta(days=FOUR_YEARS)
    )
    found = bm.forecast(short_fit(bm.WeibullPH(lives)), lives, horizon=30)
    assert_expects(found, found.units["count"].sum() * winters(30, 1 / 1500).sum())


def test_an_export_that_ends_early_is_no_fall_in_failures():
    log = quietly(log_of, orders_at(np.full(700, 0.6)), 800)
    found = bm.forecast(repaired(log), log, horizon=90)
    assert "silent_end" in [one.code for one in found.warnings if one.serious]
    assert interval(found)[0] < 54 < interval(found)[1]


def test_each_period_holds_one_months_end():
    orders = orders_at(np.full(FOUR_YEARS - 1, 1.0), units=2000)
    orders["date"] = orders["date"].dt.normalize() + pd.offsets.MonthEnd(0)
    log = quietly(log_of, orders, FOUR_YEARS - 1, units=2000)
    model = bm.calendar_model(repaired(log))
    by_month = orders.drop_duplicates().groupby("date").size()
    assert model.rvs_to_values[model["failures"]].eval().tolist() == by_month.tolist()


@pytest.mark.parametrize("told", [{"group": "part"}, {"covariates": "part"}])
def test_each_part_keeps_its_own_season(told):
    rates = {"seal": winters(FOUR_YEARS, 0.5), "fan": np.roll(winters(FOUR_YEARS, 0.5), 183)}
    orders = pd.concat(
        [orders_at(one, seed=len(name)).assign(part=name) for name, one in rates.items()]
    )
    log = quietly(log_of, orders, FOUR_YEARS, part="part")
    found = bm.forecast(short_fit(bm.WeibullPH(log.lifetimes(), **told)), log, horizon=60)
    expected = found.units["expected_failures"]
    for name, one in rates.items():
        assert expected.filter(like=name).sum() == pytest.approx(one[:60].sum(), rel=0.3)
        assert f"history of part '{name}' shows" in str(found)


def test_a_forecast_says_when_it_stops_the_planned_work():
    log = log_of(routine_orders(900, 130), 900, kind="work", failed_value="CM", planned_value="PM")
    fit = short_fit(bm.WeibullPH(log.lifetimes()))
    for given, is_told in ((None, True), (130, False), (np.inf, False)):
        found = bm.forecast(fit, log, horizon=90, interval=given)
        assert ("no_planned_work" in [one.code for one in found.warnings]) == is_told
