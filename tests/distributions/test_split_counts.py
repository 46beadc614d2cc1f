"""The step method that moves a latent split, against answers summed out by hand."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from support import assert_mean, counts_of, overlapping_counts, quietly

import bayesmaint as bm
from bayesmaint.distributions.split_counts import SplitCounts

SHARES = np.array([0.2, 0.5, 0.3, 0.9, 0.1])
# The second row has no failures, and so no entries.
ROW, TOTALS = np.array([0, 0, 0, 2, 2]), np.array([6, 0, 3])
RUN = {"random_seed": 1, "chains": 2, "cores": 1, "quiet": True}
INTERPRETED = {"compile_kwargs": {"mode": "FAST_COMPILE"}}


def test_its_density_and_draws_are_multinomial():
    split, value = SplitCounts.dist(np.log(SHARES), ROW, TOTALS), np.array([1, 2, 3, 3, 0])
    expected = stats.multinomial(6, SHARES[:3]).logpmf(value[:3]) + 3 * np.log(0.9)
    assert pm.logp(split, value).eval(mode="FAST_COMPILE") == pytest.approx(expected)
    drawn = pm.draw(split, 1000, random_seed=1, mode="FAST_COMPILE")
    for column, mean in zip(drawn.T, TOTALS[ROW] * SHARES, strict=True):
        assert_mean(column[None], mean)


@pytest.mark.parametrize("added", ["nothing", "a potential", "an observation"])
def test_pymc_picks_a_step_that_heeds_what_a_user_adds(added):
    first = np.arange(7)
    weights = stats.binom(6, SHARES[0]).pmf(first)
    with pm.Model():
        split = SplitCounts("split", np.log(SHARES), ROW, TOTALS)
        if added == "a potential":
            pm.Potential("tilt", 0.8 * split[0])
            weights *= np.exp(0.8 * first)
        elif added == "an observation":
            pm.Normal("guess", split[0], 1, observed=4)
            weights *= stats.norm(first, 1).pdf(4)
        drawn = pm.sample(1000, tune=20, **RUN, **INTERPRETED)["posterior"]["split"].values
    assert (drawn[..., :3].sum(axis=-1) == 6).all()
    assert_mean(drawn[..., 0], np.average(first, weights=weights))
    assert_mean(drawn[..., 3], 3 * 0.9)


def test_plain_sampling_gives_the_exact_posterior_of_a_split_and_adopt_keeps_it():
    counts = counts_of({"unit": [1, 2], "start": [0, 1], "stop": [3, 3], "failures": [8, 0]})
    options = {"best_guess": bm.PowerLaw(1, 1), "confidence": 1, "latent_counts": True}
    model = bm.GammaProcessPIM(counts, **options)
    # The cells' priors are Gamma(1, 1) and Gamma(2, 1), and one and two units watch them.
    first = np.arange(9)
    weights = stats.nbinom(1, 1 / 2).pmf(first) * stats.nbinom(2, 2 / 3).pmf(8 - first)
    mean = np.average(first, weights=weights)
    drawn = pm.sample(2000, model=model.build(), **RUN)
    assert_mean(drawn["posterior"]["latent_counts"][..., 0], mean)
    assert_mean(np.exp(drawn["posterior"]["log_increments"][..., 0]), (1 + mean) / 2)
    kept = quietly(model.adopt, drawn)["posterior"]["latent_counts"]
    assert np.array_equal(kept, drawn["posterior"]["latent_counts"])
    assert kept["pair_stop"].values.tolist() == [1, 3]


def test_a_vague_priors_draws_split_rows_whose_increments_all_underflow():
    counts = overlapping_counts()
    model = bm.GammaProcessPIM(counts, latent_counts=True).build()
    names = ["log_increments", "latent_counts"]
    logs, splits = pm.draw([model[name] for name in names], 300, random_seed=1, mode="FAST_COMPILE")
    assert np.isfinite(logs).all()
    assert (logs.max(axis=1) < -800).any()
    assert (splits.sum(axis=1) == counts.n_failures).all()
