import arviz as az
import numpy as np
import pandas as pd
import pytest
import rail_sections as script
from scipy import stats
from support import (
    assert_mean,
    assert_samples_its_model,
    bathtub_counts,
    counts_of,
    overlapping_counts,
    quietly,
    rail,
    short_fit,
    tied_events,
)

import bayesmaint as bm

FIRM = {
    "frailty_sd": bm.Prior("LogNormal", mu=-0.7, sigma=0.3),
    "shape": bm.Prior("LogNormal", mu=0.2, sigma=0.2),
}
LEARNED = bm.Prior("LogNormal", mu=0, sigma=0.5)
GUESS = bm.PowerLaw(0.3, 1.3)


@pytest.mark.parametrize(
    ("records", "options"),
    [
        (overlapping_counts, {"confidence": LEARNED, "priors": {"shape": FIRM["shape"]}}),
        (
            overlapping_counts,
            {"confidence": LEARNED, "priors": FIRM, "frailty": True, "cells": [4.5, 7]},
        ),
        (
            overlapping_counts,
            {
                "confidence": 1,
                "best_guess": GUESS,
                "frailty": True,
                "priors": {"frailty_sd": FIRM["frailty_sd"]},
            },
        ),
        (tied_events, {"confidence": LEARNED, "priors": {"shape": FIRM["shape"]}}),
    ],
    ids=["learned", "frailty in merged cells", "frailty with a fixed guess", "exact times"],
)
def test_the_kernel_samples_the_pymc_model(records, options):
    assert_samples_its_model(bm.GammaProcessPIM(records(), "x", **options))


def assert_gamma(draws, shape, rate):
    assert_mean(draws, shape / rate)
    assert_mean((draws - shape / rate) ** 2, shape / rate**2)


@pytest.fixture(scope="module")
def shared_inspections():
    """Three units inspected at 4 and 8, so that each increment is conjugate (4.2.1, 4.2.3)."""
    table = {"unit": [1, 1, 2, 2, 3], "start": [0, 4, 0, 4, 0], "stop": [4, 8, 4, 8, 4]}
    counts = counts_of(table | {"failures": [1, 5, 0, 3, 2]})
    model = bm.GammaProcessPIM(counts, best_guess=bm.PowerLaw(0.1, 2), confidence=2)
    return model.fit(random_seed=1)


def test_one_unit_is_conjugate():
    counts = counts_of({"unit": 1, "start": [0, 4], "stop": [4, 8], "failures": [1, 5]})
    idata = bm.GammaProcessPIM(counts, best_guess=bm.PowerLaw(0.1, 2), confidence=2).fit(
        random_seed=1
    )
    assert_gamma(bm.expected_failures(idata, 8)[..., 0], 2 * 6.4 + 6, 2 + 1)


def test_shared_inspections_are_conjugate(shared_inspections):
    increments = np.exp(shared_inspections["posterior"]["log_increments"])
    assert_gamma(increments[..., 0], 2 * 1.6 + 3, 2 + 3)
    assert_gamma(increments[..., 1], 2 * 4.8 + 8, 2 + 2)


def test_between_endpoints_the_increment_is_split_by_a_beta(shared_inspections):
    at_2, at_4 = np.moveaxis(bm.expected_failures(shared_inspections, [2, 4]).values, 2, 0)
    assert stats.kstest((at_2 / at_4).ravel(), stats.beta(2 * 0.4, 2 * 1.2).cdf).pvalue > 1e-4


def test_beyond_the_data_the_process_is_its_prior(shared_inspections):
    failures = quietly(bm.expected_failures, shared_inspections, [8, 16])
    assert_gamma(failures[..., 1] - failures[..., 0], 2 * (25.6 - 6.4), 2)


def test_a_future_count_is_negative_binomial(shared_inspections):
    probabilities = bm.count_probabilities(shared_inspections, 8, start=4)
    for count in (0, 3, 8):
        assert_mean(probabilities.sel(failures=count), stats.nbinom.pmf(count, 17.6, 4 / 5))


def test_the_latent_split_is_declared_and_stored_on_request():
    counts = counts_of({"unit": [1, 2], "start": [0, 1], "stop": [2, 3], "failures": [2, 1]})
    options = {"best_guess": GUESS, "confidence": 1}
    plain, model = (
        bm.GammaProcessPIM(counts, **options, latent_counts=one) for one in (False, True)
    )
    point = {"log_increments_standardised__": np.array([-1.0, 0.3, -0.2])}
    logp = model.build().compile_logp(mode="FAST_COMPILE")
    splits = [np.array([a, 2 - a, b, 1 - b]) for a in range(3) for b in range(2)]
    summed = np.logaddexp.reduce([logp(point | {"latent_counts": split}) for split in splits])
    assert summed == pytest.approx(plain.build().compile_logp(mode="FAST_COMPILE")(point))
    assert logp(point | {"latent_counts": np.array([2, 1, 0, 0])}) == -np.inf
    assert "latent_counts" not in short_fit(plain)["posterior"]
    stored = short_fit(model)["posterior"]["latent_counts"]
    assert (stored.groupby("pair_row").sum() == [2, 1]).all()


@pytest.fixture(scope="module")
def default_rail():
    return bm.GammaProcessPIM(rail(), "grinding").fit(random_seed=1)


def test_defaults_recover_the_simulated_rail(default_rail):
    low, high = default_rail["posterior"]["beta"].quantile([0.025, 0.975])
    assert low < -3 < high
    low, high = bm.expected_failures(default_rail, 600, {"grinding": 0}).quantile([0.025, 0.975])
    assert low < script.true_failures(600) < high
    assert az.rhat(default_rail).to_dataset().max().to_dataarray().max() <= 1.01


def test_plans_for_the_simulated_rail(default_rail, tmp_path):
    def true_cost(interval):
        return (10 + script.true_failures(interval)) / interval

    plan = bm.minimal_repair(default_rail, **script.COSTS, at=script.UNGROUND)
    assert true_cost(plan.interval) < 1.02 * true_cost(492)
    assert not plan.extrapolated
    assert bm.minimal_repair(default_rail, **script.COSTS, at=script.PAIR).extrapolated
    swapped = bm.minimal_repair(default_rail, planned_cost=1, failure_cost=10, at=script.PAIR)
    assert swapped.interval < plan.interval
    bm.save(default_rail, tmp_path / "rail.nc")
    again = bm.minimal_repair(bm.load(tmp_path / "rail.nc"), **script.COSTS, at=script.UNGROUND)
    assert again.to_dict() == plan.to_dict()


@pytest.mark.parametrize("name", ["PowerLawPIM", "GammaProcessPIM"])
def test_the_plan_is_revised_as_inspections_arrive(name):
    table, plans = rail().table, []
    for seen in (350, 800):
        idata = short_fit(getattr(bm, name)(counts_of(table[table["stop"] <= seen]), "grinding"))
        plans.append(quietly(bm.minimal_repair, idata, **script.COSTS, at=script.UNGROUND))
    assert plans[0].interval > 350
    assert not plans[1].extrapolated
    assert plans[1].value_of_information < plans[0].value_of_information


def test_the_process_follows_a_bathtub():
    idata = bm.GammaProcessPIM(bathtub_counts()).fit(random_seed=1)
    yearly = bm.expected_failures(idata, np.arange(7)).diff("time")
    low, high = yearly.quantile([0.001, 0.999], ["chain", "draw"]).values
    assert ((low < [6, 2, 1, 1, 3, 7]) & (high > [6, 2, 1, 1, 3, 7])).all()
    assert (high - low < 4).all()


def test_the_intensity_plot_lies_over_the_data(default_rail):
    model, data = bm.plot_intensity(default_rail).lines
    assert np.interp(700, *model.get_data()) == pytest.approx(np.interp(700, *data.get_data()), 0.1)


def test_within_a_merged_cell_predictions_follow_the_data():
    rng = np.random.default_rng(1)
    times = 10 * np.r_[rng.beta(0.5, 3, 300), rng.uniform(size=300), rng.beta(6, 1, 400)]
    table = {"unit": np.r_[rng.integers(200, size=1000), :200], "time": np.r_[times, [10] * 200]}
    table["n"] = np.arange(1200) < 1000
    table = pd.DataFrame(table).astype({"n": int})
    events = bm.FailureCounts.from_events(table, "unit", time="time", failures="n")
    idata = quietly(bm.GammaProcessPIM(events).fit, 300, random_seed=1)
    for cell in (5, 15, 25):
        start, stop = idata["posterior"]["cell"].to_numpy()[cell : cell + 2]
        mean = 200 * bm.expected_failures(idata, [start, (start + stop) / 2]).diff("time")
        assert 0.5 < mean.std() / np.sqrt(mean.mean()) < 1.2
