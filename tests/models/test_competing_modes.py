import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import (
    COSTS,
    SIGMAS,
    assert_near_estimate,
    fitted,
    public,
    quietly,
    said,
    short_fit,
    with_values,
)

import bayesmaint as bm
from bayesmaint.cli import main

# For each mode: the shape and the scale with their errors, and the log-likelihood.
ESTIMATES = {
    "device_g": {
        "surge": (0.670993, 0.1578, 449.469, 191.9, -101.3642),
        "wearout": (4.33728, 1.451, 340.384, 36.14, -47.1622),
    },
    "armature_bars": {
        "degradation": (5.60201, 0.7985, 344.297, 12.04, -154.6882),
        "early": (0.635369, 0.1379, 1170.18, 597.8, -132.3780),
    },
    "shock_absorber": {
        "mode1": (3.38395, 0.968, 31205.8, 4617, -81.4980),
        "mode2": (2.82221, 1.107, 40865.9, 12680, -49.6361),
    },
}


def model_of(name):
    table = public(name)
    return bm.CompetingModes(bm.Lifetimes(table, table.columns[0], mode="mode"))


def at_estimates(name):
    values = {
        f"{parameter}_of_mode_{position + 1}": own[place]
        for position, own in enumerate(ESTIMATES[name].values())
        for parameter, place in (("shape", 0), ("scale", 2))
    }
    return with_values(short_fit(model_of(name)), **values)


@pytest.mark.parametrize("name", ESTIMATES)
def test_the_estimates_and_log_likelihoods(name):
    parts = at_estimates(name).parts()
    for mode, own in ESTIMATES[name].items():
        assert bm.log_likelihood(parts[mode])["life"].sum() == pytest.approx(own[4], abs=6e-5)
    total = sum(own[4] for own in ESTIMATES[name].values())
    assert bm.log_likelihood(at_estimates(name))["life"].sum() == pytest.approx(total, abs=1.1e-4)
    posterior = fitted(model_of(name), 4000)["posterior"].to_dataset()
    for mode, (shape, shape_error, scale, scale_error, _) in ESTIMATES[name].items():
        if model_of(name).records.n_failures >= 20:
            assert_near_estimate(posterior["shape"].sel(mode=mode), shape, shape_error)
            assert_near_estimate(posterior["scale"].sel(mode=mode), scale, scale_error)


@pytest.mark.parametrize(
    ("name", "mean", "b10", "age", "incidence", "share"),
    [
        ("device_g", 196.008, 15.7093, 200, [0.436018, 0.0575824], 0.533745),
        ("armature_bars", 243.874, 33.8878, 300, [0.255024, 0.331617], 1 - 0.351503),
        ("shock_absorber", 24762.7, 13614.9, 20000, [0.185659, 0.113185], None),
    ],
)
def test_the_predictions_at_the_estimates(name, mean, b10, age, incidence, share):
    source = at_estimates(name)
    assert quietly(bm.remaining_life, source).item() == pytest.approx(mean, rel=1e-5)
    assert bm.life_quantile(source, 0.1).item() == pytest.approx(b10, rel=2e-5)
    found = quietly(bm.mode_probabilities, source, [0, age, np.inf]).squeeze()
    np.testing.assert_allclose(found[:, :2].T, [[0, 0], incidence], rtol=2e-5)
    assert found[:, 2].sum() == pytest.approx(1)
    assert share is None or found[0, 2] == pytest.approx(share, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "costs", "expected"),
    [
        ("device_g", (3, 10), (175.740, 0.0166953, 0.0319568)),
        ("armature_bars", (5, 5), (226.902, 0.0135016, 0.0205024)),
        ("shock_absorber", (5, 10), (12495.6, 1.20681e-4, 2.66074e-4)),
    ],
)
def test_the_optima(name, costs, expected):
    by_mode = dict(zip(ESTIMATES[name], costs, strict=True))
    plan = quietly(bm.age_replacement, at_estimates(name), planned_cost=1, failure_cost=by_mode)
    assert (plan.interval, plan.cost_rate, plan.baseline_cost_rate) == pytest.approx(
        expected, rel=1e-5
    )
    assert json.loads(json.dumps(plan.to_dict()))["failure_cost"] == by_mode


def simulated():
    return bm.Lifetimes(bm.datasets.load("modes_simulated"), "hours", mode="mode")


TRUTH = {
    "shape_of_mode_1": 1.5,
    "scale_of_mode_1": 900,
    "shape_of_mode_2": 4,
    "scale_of_mode_2": 600,
}
PRICES = {"planned_cost": 1, "failure_cost": {"surge": 2, "wear": 12}}
LIVES = stats.weibull_min(1.5, scale=900), stats.weibull_min(4, scale=600)


@pytest.fixture(scope="module")
def known():
    return with_values(short_fit(bm.CompetingModes(simulated())), **TRUTH)


@pytest.mark.parametrize("rate", [0, 0.001])
def test_block_replacement_is_a_simulations(known, rate):
    plan = quietly(bm.block_replacement, known, **PRICES, discount_rate=rate)
    ages = np.array([life.rvs((200_000, 6), random_state=seed) for seed, life in enumerate(LIVES)])
    times = ages.min(axis=0).cumsum(axis=1)
    costs = np.array([2, 12])[ages.argmin(axis=0)] * np.exp(-rate * times) * (times < plan.interval)
    length = -np.expm1(-rate * plan.interval) / rate if rate else plan.interval
    rates = (costs.sum(axis=1) + np.exp(-rate * plan.interval)) / length
    assert plan.cost_rate == pytest.approx(rates.mean(), abs=SIGMAS * stats.sem(rates))


def test_the_other_costs_are_those_of_quadrature(known):
    def survival(t):
        return LIVES[0].sf(t) * LIVES[1].sf(t)

    def charged(weight, end):
        def term(t):
            return weight(t) * (
                2 * LIVES[0].pdf(t) * LIVES[1].sf(t) + 12 * LIVES[1].pdf(t) * LIVES[0].sf(t)
            )

        return integrate.quad(term, 0, end)[0] + weight(end) * survival(end)

    plan = quietly(bm.age_replacement, known, **PRICES, discount_rate=0.001)
    for end, found in ((plan.interval, plan.cost_rate), (3000, plan.baseline_cost_rate)):
        length = integrate.quad(lambda t: survival(t) * np.exp(-0.001 * t), 0, end)[0]
        assert found == pytest.approx(charged(lambda t: np.exp(-0.001 * t), end) / length, rel=1e-5)
    plan = quietly(bm.age_replacement, known, **PRICES, criterion="one_cycle")
    assert plan.cost_rate == pytest.approx(charged(lambda t: 1 / t, plan.interval), rel=1e-4)
    plan = quietly(bm.minimal_repair, known, **PRICES)
    repairs = -2 * LIVES[0].logsf(plan.interval) - 12 * LIVES[1].logsf(plan.interval)
    assert plan.cost_rate == pytest.approx((1 + repairs) / plan.interval)
    assert bm.cost_sensitivity(plan)["failure_cost"].tolist()[::3] == [3, 12, 48]


def test_one_weibull_hides_the_wear_that_the_modes_show():
    model = model_of("device_g")
    assert (
        bm.age_replacement(
            fitted(bm.WeibullPH(model.records)), planned_cost=1, failure_cost=6
        ).saving_fraction
        < 0.02
    )
    plan = bm.age_replacement(
        fitted(model), planned_cost=1, failure_cost={"surge": 3, "Wearout": 10}
    )
    assert plan.near_optimal[0] < 175.74 < plan.near_optimal[1] and not plan.warnings


def test_a_mode_with_one_failure_or_none_fits_and_warns():
    table = bm.datasets.load("modes_simulated")
    table.loc[0, "mode"] = "leak"
    table["mode"] = pd.Categorical(table["mode"], ["surge", "wear", "leak", "crack/split"])
    model = bm.CompetingModes(bm.Lifetimes(table, "hours", mode="mode"), priors={"shape[leak]": 1})
    idata = fitted(model)
    assert (idata["posterior"]["shape"].sel(mode="leak") == 1).all()
    warnings = said(bm.age_replacement(idata, **COSTS))
    assert (
        "'leak': It has one failure" in warnings and "'crack/split': It has no failures" in warnings
    )


def lives(modes, **arguments):
    table = pd.DataFrame(
        {"t": [1, 2, 3, 4], "m": modes, "s": list("FFSS"), "up": [2, 2, None, None]}
    )
    return bm.Lifetimes(table, mode="m", **arguments or {"time": "t"})


def test_modes_as_people_write_them():
    for survivors in ([None, ""], ["Censored", "none"], ["-", "suspended"]):
        found = lives(["wear", "leak", *survivors])
        assert (found.mode_names, found.mode.tolist()) == (["leak", "wear"], [1, 0, -1, -1])
    assert lives([10, 2, 0, 0]).mode_names == lives([10.0, 2, 0, 0]).mode_names == ["2", "10"]
    assert lives(["a", "b", "PM", "a"], time="t", failed="s").mode.tolist() == [0, 1, -1, -1]
    with pytest.warns(bm.BayesmaintWarning, match="'S' is read as a mode"):
        lives(["wear", "leak", "S", "S"])
    with pytest.raises(bm.DataError, match="row 1: a failure needs its mode"):
        lives(["a", None, None, None], time="t", failed="s")
    with pytest.raises(bm.DataError, match="interval-censored"):
        bm.CompetingModes(lives(["a", "b", None, None], lower="t", upper="up"))


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"wear": 1}, "'surge' too"),
        ({"waer": 1}, "Did you mean 'wear'"),
        ({"surge": 0, "wear": 1}, "above 0"),
    ],
)
def test_bad_costs(known, costs, message):
    with pytest.raises(ValueError, match=message):
        bm.age_replacement(known, planned_cost=1, failure_cost=costs)
    with pytest.raises(ValueError, match="need a fit of CompetingModes"):
        bm.age_replacement(bm.weibull(2, 1), planned_cost=1, failure_cost={"wear": 1})


def test_modes_are_compared_only_with_modes():
    models = {one: bm.CompetingModes(simulated(), family=one) for one in ("weibull", "exponential")}
    assert (
        bm.holdout(models, splits=4, random_seed=1, n_jobs=1, progressbar=False).mean().idxmax()
        == "weibull"
    )
    fits = {name: fitted(model) for name, model in models.items()}
    assert bm.compare(fits).index[0] == "weibull"
    with pytest.raises(ValueError, match="the same modes"):
        bm.compare(fits | {"plain": fitted(bm.WeibullPH(simulated()))})


def test_the_command_line(tmp_path, capsys):
    table = bm.datasets.load("modes_simulated")
    table.assign(part=["a", "b"] * 30).to_csv(path := tmp_path / "modes.csv", index=False)
    flags = [
        str(path),
        "--time",
        "hours",
        "--mode",
        "mode",
        "--planned-cost",
        "1",
        "--seed",
        "1",
        "--draws",
        "200",
    ]
    flags += ["--failure-cost", "surge=2,wear=12"]
    assert main(["plan", *flags, "--model", "auto", "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert plan["failure_cost"] == PRICES["failure_cost"] and "weibull" in plan["models"]
    assert main(["fleet", *flags, "--by", "part", "--jobs", "1"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert main(["plan", *flags, "--model", "mixture"]) == 2
