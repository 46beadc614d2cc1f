"""A forecast by period and by unit, and the requests that are past any use."""

import numpy as np
import pandas as pd
import pytest
from dated import log_of, orders_at
from scipy import integrate, stats
from support import COSTS, SIGMAS, assert_mean, short_fit, tools

import bayesmaint as bm
from bayesmaint.cli import main

KNOWN, LIFE = bm.weibull(2.5, 1000), stats.weibull_min(2.5, scale=1000)


@pytest.mark.parametrize("count", [3, 3000])
@pytest.mark.parametrize(
    ("policy", "interval"),
    [("age", None), ("age", 700), ("block", 450), ("minimal_repair", 450), ("minimal_repair", 90)],
)
def test_each_period_is_the_difference_of_two_horizons(policy, interval, count):
    units = pd.DataFrame({"age": [0, 620], "count": count})
    terms = {"policy": policy, "interval": interval}
    table = bm.forecast(KNOWN, units, horizon=1600, split=4, **terms).by_period
    for stop, row in zip(table["stop"], table.cumsum().itertuples(), strict=True):
        whole = bm.forecast(KNOWN, units, horizon=stop, random_seed=1, **terms)
        for draws, found in (
            (whole.failures, row.expected),
            (whole.planned_replacements, row.planned_replacements),
        ):
            # Many like units are followed in cells, which is good to about a part in 300.
            assert_mean(draws, found, slack=float(draws.std()) / 30 + found / 300 * (count > 3))


def test_a_periods_interval_is_its_own():
    table = bm.forecast(KNOWN, [0] * 50, horizon=2000, split=2, policy="minimal_repair").by_period
    expected = stats.poisson(50 * np.array([[1], [2**2.5 - 1]])).ppf([0.05, 0.95])
    np.testing.assert_allclose(table[["lower", "upper"]], expected, atol=2)


def test_imperfect_repairs_are_placed_in_time():
    plan = bm.overhaul(KNOWN, planned_cost=30, failure_cost=1, age_left=0.5)
    table = bm.forecast(KNOWN, [0] * 5, horizon=3000, split=3, interval=plan).by_period
    first = bm.forecast(KNOWN, [0] * 5, horizon=1000, interval=plan, random_seed=1).failures
    assert_mean(first, table["expected"].iloc[0], slack=float(first.std()) / 30)


def test_each_units_figure_is_free_of_noise():
    ages = np.linspace(1, 60, 300)
    repaired = bm.forecast(KNOWN, ages, horizon=5, policy="minimal_repair").units.sort_index()
    exact = ((ages + 5) / 1000) ** 2.5 - (ages / 1000) ** 2.5
    np.testing.assert_allclose(repaired["expected_failures"], exact)
    renewed = bm.forecast(KNOWN, ages, horizon=5).units.sort_index()
    np.testing.assert_allclose(renewed["expected_failures"], exact, rtol=1e-3)
    long = bm.forecast(KNOWN, [0] * 10, horizon=2000)
    assert long.units["expected_failures"].mean() == pytest.approx(
        1.84390756, abs=SIGMAS * float(long.failures.std()) / 10 / np.sqrt(4000)
    )


def test_a_high_service_level_is_simulated_or_refused():
    terms = {"horizon": 1000, "policy": "minimal_repair"}
    found = bm.forecast(KNOWN, [0, 0], service_level=0.9999, **terms)
    assert stats.poisson(2).sf(found.spares) < 2.5e-4
    with pytest.raises(bm.DataError, match=r"0\.9999 at most"):
        bm.forecast(KNOWN, [0, 0], service_level=0.999999, **terms)
    with pytest.raises(bm.DataError, match="too few for a service level"):
        bm.forecast(KNOWN, [0, 0], **terms).spares_for(0.9999)


@pytest.mark.parametrize("wait", [1e4, 1e5, 1e7, 1e12])
def test_a_distant_chance_gives_the_worklist_of_no_chance_at_all(wait):
    ages = np.array([100, 300, 600, 1000.0])
    work = bm.worklist(bm.age_replacement(KNOWN, **COSTS), ages, next_chance=wait).sort_index()
    left = np.array([integrate.quad(LIFE.sf, age, np.inf)[0] / LIFE.sf(age) for age in ages])
    # By the renewal theorem, a new unit puts off this share of one failure.
    np.testing.assert_allclose(work["saving"], 5 * (1 - left / LIFE.mean()) - 1, atol=0.1)


def test_what_is_past_any_use_is_refused(tmp_path, capsys):
    log = log_of(orders := orders_at(np.full(400, 0.2)), 400)
    for source in (KNOWN, short_fit(bm.PowerLawPIM(log.counts()))):
        with pytest.raises(bm.DataError, match="Check (the horizon|its unit)"):
            bm.forecast(source, log, horizon=1e9)
    for options in ({"split": 0}, {"split": 10**6}, {"split": 2.5}, {"cover": -1}):
        with pytest.raises(bm.DataError, match=next(iter(options))):
            bm.forecast(KNOWN, [0], horizon=10, **options)
    for options in ({"draws": 10**8}, {"chains": 10**6}, {"tune": 10**10}):
        with pytest.raises(bm.DataError, match="too many"):
            bm.WeibullPH(tools()).fit(**options)
    orders.assign(part="seal").to_csv(tmp_path / "log.csv", index=False)
    words = "--unit unit --time date --part part --by part --planned-cost 1 --failure-cost 5"
    output = ["--next-chance", "1e9", "--report", str(tmp_path / "plant.html")]
    assert main(["fleet", str(tmp_path / "log.csv"), *words.split(), *output]) == 2
    assert "past any use" in capsys.readouterr().err
