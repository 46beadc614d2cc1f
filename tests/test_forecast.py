import numpy as np
import pandas as pd
import pytest
from examples import EXAMPLES, plan_for
from scipy import stats
from support import TOOL_ONE, assert_mean, lives_of, overlapping_counts, short_fit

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
        fit = bm.WeibullPH(lives, priors=priors)._quick_fit(
            draws=500, tune=100, chains=1, seed=seed
        )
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
    counter = bm.expected_failures if "PIM" in name else bm.renewal_function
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
