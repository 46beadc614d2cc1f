"""The machine tools under the paper's priors, against independent Gibbs and JAGS runs."""

import machine_tools as script
import numpy as np
import pytest
from support import SIGMAS, assert_mean, assert_moments, assert_runs_whole, quietly

import bayesmaint as bm

COSTS = script.COSTS


@pytest.fixture(scope="module")
def fits():
    return quietly(script.fits)


@pytest.mark.parametrize("name", ["parametric", "mixture"])
def test_the_parametric_table_which_the_papers_mixture_equals(fits, name):
    posterior = fits[name]["posterior"]
    for term, moments in enumerate([(7.89, 1.53), (1.33, 0.61), (2.13, 0.79)]):
        assert_moments(posterior["beta"][..., term], *moments, 0.005)
    assert_moments(posterior["shape"], 7.02, 1.04, 0.005)
    assert_mean(-2 * fits[name]["log_likelihood"]["life"].sum("row"), 146.97, 0.15)


def test_the_papers_mixture_has_one_cluster(fits):
    assert (fits["mixture"]["posterior"]["n_clusters"] == 1).mean() > 0.97


def test_the_centred_mixture(fits):
    posterior = fits["centred mixture"]["posterior"]
    for term, moments in enumerate([(8.94, 1.80), (1.46, 0.75), (2.48, 0.94)]):
        assert_moments(posterior["beta"][..., term], *moments, 0.005)
    assert_moments(posterior["shape"], 8.36, 1.39, 0.005)
    assert_moments(posterior["n_clusters"], 5.2, 2.6, 0.05)
    assert_moments(posterior["concentration"], 1.97, 1.39, 0.005)
    assert_mean(posterior["n_clusters"] == 1, 0.054, 0.005)


@pytest.mark.parametrize(
    ("policy", "options", "interval", "cost_rate"),
    [
        (bm.age_replacement, {"unit": 1, "criterion": "one_cycle"}, 45.7, 2.614),
        (bm.age_replacement, {"unit": 1}, 46.8, 2.545),
        (bm.block_replacement, {"unit": [1, 2, 3, 4]}, 24.7, 19.62),
        (bm.block_replacement, {"unit": [1, 3, 5]}, 40.2, 8.92),
    ],
)
def test_plans(fits, policy, options, interval, cost_rate):
    plan = policy(fits["parametric"], **COSTS, **options)
    assert_mean(plan.curve.sel(interval=plan.interval), cost_rate, 0.001 * cost_rate)
    # Lives have a posterior spread near 8%, so 4,000 draws place an optimum to about 0.15%.
    assert plan.interval == pytest.approx(interval, rel=0.007, abs=0.05)
    if interval == 46.8:
        assert plan.value_of_information == pytest.approx(0.022, abs=0.003)
    if interval == 24.7:
        assert plan.baseline_cost_rate == pytest.approx(21.36, abs=0.1)
        second = plan.curve.mean(["chain", "draw"]).sel(interval=slice(38, 55)).idxmin()
        assert second == pytest.approx(46.5, abs=1)


def test_mission_reliability(fits):
    at = {"speed": 440, "feed": 0.00472, "depth": 0.029}
    reliability = bm.reliability(fits["parametric"], [20, 30, 40, 50], at=at)
    for draws, expected in zip(
        np.moveaxis(reliability.values, 2, 0), [0.994, 0.917, 0.561, 0.096], strict=True
    ):
        assert_mean(draws, expected, 0.001)


def test_the_printed_table_2(fits):
    table = script.table_2()
    # Four standard errors of the first mean, in ours and the reference together.
    np.testing.assert_allclose(
        table["parametric"], [7.89, 1.53, 1.33, 0.61, 2.13, 0.79, 7.02, 1.04], rtol=0.02, atol=0.05
    )
    np.testing.assert_allclose(
        table["centred mixture"],
        [8.94, 1.8, 1.46, 0.75, 2.48, 0.94, 8.36, 1.39],
        rtol=0.02,
        atol=0.07,
    )


@pytest.mark.slow
def test_the_printed_bayes_factors_and_clusters(fits):
    factors = script.table_3()["parametric"]
    assert factors.iloc[0].startswith(">")
    # About 150 and 40 draws lie near zero, which gives errors near 0.035 and 0.07.
    assert factors.iloc[1] == pytest.approx(0.18, abs=0.15)
    assert factors.iloc[2] == pytest.approx(0.93, abs=0.3)
    mean, _, evidence = script.clusters()["centred mixture"]
    assert mean == pytest.approx(5.2, abs=0.3) and evidence == pytest.approx(0, abs=0.2)


@pytest.mark.slow
def test_the_printed_plans(fits):
    expected = [45.7, 2.614, 24.7, 19.62, 40.2, 8.92]
    np.testing.assert_allclose(script.plans()["parametric"], expected, rtol=0.007)


def new_tools(idata, at):
    """For each draw, the shape, and the log rate of a new tool picked by the weights."""
    draws = idata["posterior"].to_dataset().stack(sample=["chain", "draw"]).transpose("sample", ...)
    names = ["speed", "feed", "depth"]
    centred = np.log([at[name] for name in names]) - np.log(script.TOOLS[names]).mean().to_numpy()
    pick = np.random.default_rng(int(at["speed"] + 1e5 * at["feed"])).random(
        (draws.sizes["sample"], 1)
    )
    atom = (draws["weights"].to_numpy().cumsum(axis=1) > pick).argmax(axis=1)
    shape, own = (
        draws["shape"].to_numpy(),
        draws["log_atoms"].to_numpy()[np.arange(len(atom)), atom],
    )
    return shape, own + draws["beta"].to_numpy() @ centred - shape * np.log(36.8307)


def test_a_single_tools_spread_is_that_of_figure_8(fits):
    shape, log_rate = new_tools(fits["centred mixture"], script.NEW_TOOL)
    own = np.exp(-np.exp(log_rate) * 40**shape)
    printed = script.missions()[40]["centred mixture"]
    error = SIGMAS * np.sqrt(2 * 0.05 * 0.95 / len(own))
    assert (own < printed["a single tool", "low"]).mean() == pytest.approx(0.05, abs=error)
    assert (own > printed["a single tool", "high"]).mean() == pytest.approx(0.05, abs=error)
    assert (own < printed["all tools", "low"]).mean() > 0.05 + error
    assert_mean(own[None], printed["all tools", "mean"])


@pytest.mark.slow
def test_equation_11_is_the_papers_simulation(fits):
    interval, cost = script.equation_11().loc["tools 1, 3, 5", "one rate for each position"]
    rng, failures = np.random.default_rng(1), 0
    for tool in (1, 3, 5):
        shape, log_rate = new_tools(fits["centred mixture"], script.TOOLS.loc[tool])
        lives = (rng.exponential(size=(20, 5, len(shape))) / np.exp(log_rate)) ** (1 / shape)
        failures += (lives.cumsum(axis=1) <= interval).sum(axis=1).mean(axis=0)
    assert_mean((300 + 200 * failures[None]) / interval, cost)


@pytest.mark.slow
def test_dic_and_every_figure(fits, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(script, "SPLITS", 4)
    found = quietly(script.predictive_ability)
    assert found.loc["mean_deviance", "parametric"] == pytest.approx(146.97, abs=0.25)
    assert found.loc["p_d", "parametric"] == pytest.approx(4.60, abs=0.25)
    assert found.loc["mean_deviance", "centred mixture"] == pytest.approx(139.6, abs=0.7)
    assert_runs_whole(script, tmp_path, capsys)
    curves = script.figure_11().axes[0].lines
    assert curves[1].get_xydata()[0] == pytest.approx([45.7, 2.614], rel=0.007)
