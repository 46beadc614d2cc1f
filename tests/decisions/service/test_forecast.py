import numpy as np
import pandas as pd
import pytest
from examples import EXAMPLES, plan_for
from scipy import stats
from support import (
    COSTS,
    SIGMAS,
    TOOL_ONE,
    assert_mean,
    counts_of,
    fitted,
    frail_counts,
    lives_of,
    overlapping_counts,
    quietly,
    said,
    short_fit,
    watched,
    with_values,
)

import bayesmaint as bm

KNOWN = bm.weibull(2.5, 1000)


def test_new_units_match_the_renewal_function(mixture_tools):
    assert_mean(bm.forecast(KNOWN, [0] * 10, horizon=2000).failures, 10 * 1.84390756)
    found = bm.forecast(
        mixture_tools, pd.DataFrame([TOOL_ONE | {"age": 0, "count": 5}]), horizon=150
    )
    renewals = bm.renewal_function(mixture_tools, 150, TOOL_ONE)[..., 0]
    assert_mean(found.failures - 5 * renewals, 0)
    assert not found.planned_replacements.any()


def test_policies_match_their_closed_forms():
    memoryless = bm.forecast(bm.weibull(1, 100), [0, 30, 500], horizon=200, interval=60)
    assert_mean(memoryless.failures, 6)
    assert memoryless.planned_replacements.min() >= 1
    block = bm.forecast(KNOWN, [0, 0], horizon=1500, interval=500, policy="block")
    assert_mean(block.failures, 6 * 0.16477133)
    assert (block.planned_replacements == 6).all()
    repaired = bm.forecast(KNOWN, [400], horizon=1000, interval=1000, policy="minimal_repair")
    assert_mean(repaired.failures, 1)
    assert repaired.spares == 1 + stats.poisson.ppf(0.95, 1)


def test_the_oldest_units_are_most_at_risk():
    found = bm.forecast(KNOWN, pd.Series({"a": 100, "b": 900, "c": 500}), horizon=100)
    assert found.units.index.tolist() == ["b", "c", "a"]
    assert found.units["probability_of_failure"]["b"] == pytest.approx(1 - np.exp(0.9**2.5 - 1))
    assert found.spares_for(0.5) < found.spares_for(0.999)
    assert f"Stock {found.spares} spare" in str(found)


def test_all_units_share_the_unknown_parameters():
    found = bm.forecast(bm.weibull(1, [50, 200]), [0] * 100, horizon=100)
    # A mixture of Poisson(200) and Poisson(50).
    assert_mean((found.failures - 125) ** 2, 125 + 75**2)


@pytest.mark.slow
def test_90_percent_intervals_hold_their_coverage():
    rng, covered = np.random.default_rng(1), []
    priors = {
        "shape": bm.Prior("LogNormal", mu=1, sigma=0.3),
        "scale": bm.Prior("LogNormal", mu=4.6, sigma=0.3),
    }
    for seed in range(200):
        shape, scale = rng.lognormal([1, 4.6], 0.3)
        life, age = scale * rng.weibull(shape, 40), rng.uniform(20, 90, 40)
        lives = lives_of(np.minimum(life, age), life < age)
        fit = bm.WeibullPH(lives, priors=priors).quick_fit(draws=500, tune=100, chains=1, seed=seed)
        found, failures = bm.forecast(fit, lives, horizon=100, interval=110).failures.values, 0
        for left, due in zip((life - age)[life >= age], 110 - age[life >= age], strict=True):
            now = 0
            while (now := now + min(left, due)) <= 100:
                failures += left <= due
                left, due = scale * rng.weibull(shape), 110
        # A count's interval covers at least 90%; breaking ties at random makes it exactly that.
        rank = (found < failures).mean() + rng.random() * (found == failures).mean()
        covered.append(0.05 < rank < 0.95)
    assert stats.binomtest(int(sum(covered)), 200, 0.9).pvalue > 0.001


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_model_forecasts_under_its_plan(name):
    make, at = EXAMPLES[name]
    idata = short_fit(make())
    plan = plan_for(name, idata)
    units = pd.DataFrame([(at or {}) | {"age": 0}] * 3)
    found = bm.forecast(idata, units, horizon=0.99 * plan.interval, interval=plan)
    counter = bm.expected_failures if plan.policy != "age" else bm.renewal_function
    expected = 3 * counter(idata, 0.99 * plan.interval, at).mean().item()
    # A process's paths within its cells are drawn afresh for the forecast.
    assert_mean(found.failures, expected, 0.05 * expected * (name == "GammaProcessPIM"))


def test_known_units_keep_their_frailty():
    idata = short_fit(bm.PowerLawPIM(overlapping_counts(), frailty=True))
    found = bm.forecast(idata, pd.DataFrame({"id": ["c", "d"], "age": 8}), horizon=1, unit="id")
    assert found.units.index.tolist() == ["d", "c"]
    assert_mean(
        found.failures,
        bm.expected_failures(idata, [8, 9], unit=["c", "d"]).diff("time").sum("unit").mean().item(),
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": [-1]}, "0 or more"),
        ({"horizon": 0}, "horizon"),
        ({"interval": 1e-9}, "10,000 times"),
        ({"service_level": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bm.forecast(KNOWN, **{"units": [0], "horizon": 10} | options)


@pytest.fixture(scope="module")
def frail():
    return fitted(bm.PowerLawPIM(frail_counts(), frailty=True))


def test_a_repaired_units_age_says_nothing_of_its_frailty(frail):
    units = bm.forecast(frail, [1, 3, 9], horizon=1).units
    assert units["age"].tolist() == [9, 3, 1]
    expected = [1 - bm.reliability(frail, 1, age=age).mean().item() for age in units["age"]]
    np.testing.assert_allclose(units["probability_of_failure"], expected)


def test_counts_give_the_units_at_their_last_ages_with_their_own_frailties(frail):
    counts = frail_counts()
    found, names = bm.forecast(frail, counts, horizon=1), counts.unit_names.tolist()
    assert (found.units["age"] == 10).all() and len(found.units) == 60
    own = 1 - bm.reliability(frail, 1, age=10, unit=names)[..., 0]
    for name in found.units.index[[0, 30, -1]]:
        assert_mean(own.sel(unit=name), found.units.loc[name, "probability_of_failure"])
    # Another fleet's labels may be the same, and its records decide.
    other = counts_of({"unit": [0, 1], "start": 0, "stop": [10, 4], "failures": [90, 0]})
    units = bm.forecast(frail, other, horizon=1).units
    assert units["age"].tolist() == [10, 4]
    assert units["expected_failures"][0] > 10 > 0.5 > units["expected_failures"][1]


def test_counts_use_each_units_last_covariates():
    counts = overlapping_counts()
    idata = short_fit(bm.PowerLawPIM(counts, "x"))
    units = bm.forecast(idata, counts, horizon=1).units
    expected = 1 - quietly(bm.reliability, idata, 1, {"x": 1}, age=10).mean().item()
    assert units.loc["a", "probability_of_failure"] == pytest.approx(expected)
    with pytest.raises(bm.DataError, match="fitted to lives"):
        bm.forecast(short_fit(bm.WeibullPH(lives_of([1, 2, 4]))), counts, horizon=1)


@pytest.fixture(scope="module")
def batches():
    """100 simulated lives each of scales 25 and 100, and row 200: 100 units running at age 5."""
    life = np.repeat([25, 100], 100) * np.random.default_rng(1).weibull(5, 200)
    lives = lives_of(np.r_[life, 5], np.arange(201) < 200, count=[1] * 200 + [100])
    return fitted(bm.MixturePH(lives), 300)


def test_survival_so_far_shows_a_units_batch(batches):
    found = bm.forecast(batches, [60], horizon=10, policy="minimal_repair")
    assert found.failures.mean() == pytest.approx(0.7**5 - 0.6**5, abs=0.03)
    named = pd.DataFrame({"row": [200], "age": 60})
    by_name = bm.forecast(batches, named, horizon=10, policy="minimal_repair", unit="row")
    assert_mean(by_name.failures - found.failures, 0)
    assert bm.reliability(batches, 10, age=60, unit=200).mean() == pytest.approx(0.91, abs=0.03)


@pytest.mark.parametrize("age", [5, 4])
def test_the_units_of_one_row_need_not_share_a_batch(batches, age):
    units = pd.DataFrame({"row": [200], "age": age, "count": 100})
    named, unnamed = (bm.forecast(batches, units, horizon=25, unit=one) for one in ("row", None))
    # A named unit is known to have reached 5, which at most 1 in 3,000 do not.
    assert_mean(named.failures - unnamed.failures, 0, 100 / 3000)
    assert named.spares == pytest.approx(57, abs=4)


def test_each_part_has_its_own_stock():
    scale = np.repeat([300, 800, 2100], 20)
    life = scale * np.random.default_rng(1).weibull(3, 60)
    lives = watched(life, scale * 2 / 3, part=np.repeat(list("ABC"), 20))
    idata = fitted(bm.WeibullPH(lives, group="part"))
    found = bm.forecast(idata, lives, horizon=500)
    for part, rows in lives.table[~lives.failed].groupby("part"):
        alone = bm.forecast(idata, rows, horizon=500, age="time").spares
        assert found.spares_by_group[part] == pytest.approx(alone, abs=1)
        assert f"{found.spares_by_group[part]} for {part}" in " ".join(str(found).split())
    assert found.spares == found.spares_by_group.sum() > found.failures.quantile(0.95)
    assert found.spares_for(0.5) < found.spares
    plan = bm.age_replacement(idata, **COSTS, at={"part": "A"})
    assert "applied to part 'B', 'C' too" in said(
        bm.forecast(idata, lives, horizon=9, interval=plan)
    )


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair])
def test_overdue_units_are_counted_and_come_first(policy):
    lives = lives_of(100 * np.random.default_rng(1).weibull(3, 50))
    idata = fitted(bm.WeibullPH(lives))
    plan = policy(idata, **COSTS)
    found = bm.forecast(idata, [10, 30, 80, lives.horizon], horizon=30, interval=plan)
    assert found.units.index.tolist() == [3, 2, 1, 0]
    assert found.units["overdue"].tolist() == [True, True, False, False]
    assert "2 units overdue" in str(found)
    left = 1 - bm.reliability(idata, 30, age=80).mean().item()
    assert found.units.loc[2, "probability_of_failure"] == pytest.approx(left)
    # Only a block plan leaves the oldest unit running past the data.
    assert ("extrapolation" in said(found)) == (policy is bm.block_replacement)


def test_failure_counts_are_repaired_whatever_the_source():
    found = bm.forecast(bm.weibull(1.5, 2), frail_counts(), horizon=1)
    assert_mean(found.failures, 60 * (5.5**1.5 - 5**1.5))


@pytest.mark.parametrize(
    ("shape", "policy", "interval", "horizon"),
    [
        (2.5, "age", None, 300),
        (2.5, "age", 700, 2500),
        (2.5, "age", 300, 900),
        (0.6, "age", None, 1500),
        (0.5, "age", 990, 1000),
        (2.5, "block", 0.1, 1),
        (12, "age", None, 2000),
        (2.5, "block", 800, 2000),
        (2.5, "minimal_repair", 800, 2000),
    ],
)
def test_a_large_count_agrees_with_its_units_one_by_one(shape, policy, interval, horizon):
    options = {"policy": policy, "interval": interval, "horizon": horizon, "random_seed": 1}
    source, size = bm.weibull(shape, 1000), 400
    whole = bm.forecast(source, pd.DataFrame({"age": [500], "count": size}), **options)
    each = bm.forecast(source, [500] * size, **options)
    for name in ("failures", "planned_replacements"):
        one, other = (getattr(found, name).values.ravel() for found in (whole, each))
        assert abs(one.mean() - other.mean()) <= SIGMAS * other.std() * (2 / len(one)) ** 0.5
        assert one.std() == pytest.approx(other.std(), rel=SIGMAS / len(one) ** 0.5)
    assert whole.units["probability_of_failure"].item() == pytest.approx(
        each.units["probability_of_failure"].mean()
    )


@pytest.mark.parametrize("name", ["MixturePH", "PowerLawPIM"])
def test_each_unit_of_a_large_count_has_a_hidden_rate_of_its_own(name):
    make, at = EXAMPLES[name]
    source = with_values(short_fit(make()))
    units, options = pd.DataFrame([at | {"age": 3}]), {"horizon": 4, "policy": "minimal_repair"}
    one, many = (
        bm.forecast(source, units.assign(count=n), **options).failures.values for n in (1, 900)
    )
    assert abs(many.mean() / 900 - one.mean()) < SIGMAS * one.std() / one.size**0.5
    assert many.std() / 30 == pytest.approx(one.std(), rel=0.15)
