import itertools

import arviz as az
import numba
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special
from support import (
    COSTS,
    TOOL_ONE,
    TOOL_TERMS,
    assert_mean,
    assert_samples_its_model,
    every_kind_of_row,
    fitted,
    lives_of,
    quietly,
    short_fit,
    tools,
    two_batches,
    watched,
)

import bayesmaint as bm
from bayesmaint.samplers.mixture.clusters import split_or_merge
from bayesmaint.samplers.mixture.state import MixtureData, Units

# Sticks near 1 round to it, and PyMC's logit cannot bring them back. This prior keeps them clear.
TAME = {
    "concentration": bm.Prior("Gamma", alpha=20, beta=10),
    "base": bm.Prior("Gamma", alpha=2, beta=2),
}


@pytest.mark.parametrize("truncation", [3, 12])
def test_the_kernel_samples_the_pymc_model_with_every_kind_of_row(truncation):
    model = bm.MixturePH(every_kind_of_row(), "x", priors=TAME, truncation=truncation)
    assert_samples_its_model(model)


def test_the_kernel_samples_the_pymc_model_on_the_tools():
    assert_samples_its_model(bm.MixturePH(tools(), TOOL_TERMS, priors=TAME))


@pytest.mark.parametrize("atoms", [4, 12])
def test_splits_and_merges_alone_match_an_enumeration(atoms):
    hazard, failed = np.array([0.1, 0.3, 1.0, 2.5, 6.0]), np.array([1.0, 1, 0, 1, 1])
    shape, rate, concentration = 0.7, 1.3, 1.5
    # Every labelling that leaves the last atom empty, with the sticks and atoms integrated out.
    labels = np.array(list(itertools.product(range(atoms - 1), repeat=5)))
    member = labels[..., None] == np.arange(atoms)
    sizes, counts = member.sum(axis=1), shape + failed @ member
    later = 5 - sizes.cumsum(axis=1)
    logs = special.betaln(1 + sizes, concentration + later) + special.gammaln(counts)
    weights = special.softmax((logs - counts * np.log(rate + hazard @ member)).sum(axis=1))

    @numba.njit
    def count_clusters(rng, data, units, sums, found):
        for step in range(len(found)):
            split_or_merge(rng, data, units, sums, concentration)
            found[step] = np.count_nonzero(sums[0])

    units = Units(np.array([5]), np.arange(5), np.zeros(5, int), failed, hazard, hazard)
    sums, found = np.zeros((3, atoms)), np.zeros(200_000)
    sums[0, 0] = 5
    data = MixtureData(*[hazard] * 5, shape, rate, 0.0)
    count_clusters(np.random.default_rng(1), data, units, sums, found)
    for clusters in (1, 2, 3):
        exact = weights @ ((sizes > 0).sum(axis=1) == clusters)
        assert_mean(1.0 * (found == clusters).reshape(4, -1), exact)


@pytest.mark.slow
def test_300_lives_from_one_batch_converge_by_default():
    table = pd.DataFrame({"life": np.random.default_rng(1).weibull(2.5, 300)})
    lives = bm.Lifetimes(table, time="life")
    idata = bm.MixturePH(lives).fit(random_seed=1, progressbar=False)
    assert az.ess(idata, var_names=["shape", "n_clusters"]).to_dataset().to_dataarray().min() > 400


def test_two_hidden_batches_are_found():
    lives, weak = two_batches()
    posterior = bm.MixturePH(lives).fit(random_seed=1)["posterior"]
    assert posterior["n_clusters"].min() >= 2
    # The batches' true log rates are -5 log 25 and -5 log 100.
    looks_weak = posterior["log_rate"] / posterior["shape"] > -np.log(50)
    assert ((looks_weak.mean(["chain", "draw"]) > 0.5) == weak).mean() > 0.95
    assert posterior["shape"].quantile(0.01) < 5 < posterior["shape"].quantile(0.99)


def test_seeds_agree_on_what_does_not_depend_on_labels(mixture_tools):
    other = bm.MixturePH(tools(), TOOL_TERMS).fit(random_seed=2)
    for name in ("shape", "n_clusters"):
        both = np.vstack([fit["posterior"][name] for fit in (mixture_tools, other)])
        assert az.rhat(both) < 1.01
    assert len(np.unique(other["posterior"]["n_clusters"])) > 3


def test_a_binding_truncation_warns():
    with pytest.warns(bm.BayesmaintWarning, match="truncation binds"):
        bm.MixturePH(tools(), priors={"concentration": 5}, truncation=5).fit(random_seed=1)


def test_a_new_unit_is_averaged_over_the_mixture_inside_each_draw():
    idata = short_fit(bm.MixturePH(two_batches()[0]), draws=4, chains=1)
    plan = quietly(bm.age_replacement, idata, **COSTS)
    draw = idata["posterior"].to_dataset().isel(chain=0, draw=0)

    def survival(time):
        hazard = (
            np.exp(draw["log_atoms"].values) * (time / draw["scale"].item()) ** draw["shape"].item()
        )
        return draw["weights"].values @ np.exp(-hazard)

    age = plan.interval
    expected = (5 - 4 * survival(age)) / integrate.quad(survival, 0, age)[0]
    assert plan.curve.sel(interval=age)[0, 0] == pytest.approx(expected, rel=1e-6)


def test_a_known_unit_keeps_its_own_rate(mixture_tools):
    known = bm.reliability(mixture_tools, 60, unit=0)
    # Tool 1 outlived what its conditions predict.
    assert known.mean() > bm.reliability(mixture_tools, 60, at=TOOL_ONE).mean()
    without_rates = mixture_tools.copy()
    without_rates["posterior"] = mixture_tools["posterior"].to_dataset().drop_vars("log_rate")
    assert_mean((bm.reliability(without_rates, 60, unit=0) - known)[..., 0], 0)


def few_failures(seed):
    rng = np.random.default_rng(seed)
    return watched(rng.weibull(2.5, 60), rng.uniform(0, 0.7, 60))


@pytest.mark.parametrize("seed", [1, 2, 5, 6])
def test_on_one_batch_the_plan_is_the_weibulls(seed):
    lives = few_failures(seed)
    mixture, single = (
        bm.age_replacement(fitted(model(lives)), **COSTS) for model in (bm.MixturePH, bm.WeibullPH)
    )
    assert single.near_optimal[0] < mixture.interval < single.near_optimal[1]


def test_the_prior_check_covers_the_base():
    loose = {
        "base": bm.Prior("Gamma", alpha=0.5, beta=0.5),
        "concentration": bm.Prior("Gamma", alpha=1, beta=1),
    }
    hiding, usual = (fitted(bm.MixturePH(few_failures(1), priors=one)) for one in (loose, None))
    assert "The prior drives 'base'" in " ".join(
        quietly(bm.age_replacement, hiding, **COSTS).warnings
    )
    assert bm.diagnose(usual).prior_influence.loc["base", "share"] < 0.05


@pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
@pytest.mark.parametrize("seed", [0, 1])
def test_empty_atoms_drive_no_mean(seed):
    rng = np.random.default_rng(seed)
    worn, steady = (lives_of(100 * rng.weibull(shape, 50)) for shape in (3, 1))
    mixture, single = (fitted(model(worn)) for model in (bm.MixturePH, bm.WeibullPH))
    failures = [bm.expected_failures(idata, 100) for idata in (mixture, single)]
    assert failures[0].mean() == pytest.approx(
        failures[1].mean().item(), abs=failures[1].std().item() / 2
    )
    low, high = bm.minimal_repair(single, **COSTS).near_optimal
    assert low < bm.minimal_repair(mixture, **COSTS).interval < high
    mean_life = bm.remaining_life(fitted(bm.MixturePH(steady))).mean()
    assert mean_life == pytest.approx(steady.lower.mean(), abs=100 / np.sqrt(50))


def test_a_fixed_scale_far_from_the_data_is_named():
    life = np.random.default_rng(1).weibull(2.5, 60)
    near, far = (
        fitted(bm.MixturePH(lives_of(one * life), priors={"scale": 1})) for one in (1, 1e4)
    )
    assert "far in its tail" in str(bm.diagnose(far).findings)
    assert "far in its tail" not in str(bm.diagnose(near).findings)
