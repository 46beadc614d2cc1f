import arviz as az
import numpy as np
import pytest
from support import (
    COSTS,
    SIGMAS,
    TOOL_ONE,
    assert_mean,
    assert_near_estimate,
    assert_samples_its_model,
    every_kind_of_row,
    lives_of,
    public,
    score_errors,
    short_fit,
    tools,
)

import bayesmaint as bm

BOUNDS = {"lower": "lower", "upper": "upper", "count": "count"}
LATE = {"time": "time", "failed": "status", "entry": "entry"}


@pytest.mark.parametrize("priors", [None, {"rate": bm.Prior("Gamma", alpha=1, beta=100)}])
def test_the_kernel_samples_the_pymc_model(priors):
    assert_samples_its_model(bm.WeibullPH(every_kind_of_row(), "x", priors=priors))


def test_the_score_check_sees_draws_of_another_model():
    other = {"shape": bm.Prior("Gamma", alpha=1.5, beta=1)}
    idata = bm.WeibullPH(every_kind_of_row(), "x", priors=other).fit(random_seed=1)
    assert (
        score_errors(bm.WeibullPH(every_kind_of_row(), "x").build(), idata["posterior"]).max()
        > SIGMAS
    )


def test_a_fixed_shape_gives_the_conjugate_gamma():
    priors = {"shape": 2, "rate": bm.Prior("Gamma", alpha=2, beta=30)}
    idata = bm.WeibullPH(lives_of([3, 4, 5], [1, 1, 0]), priors=priors).fit(random_seed=1)
    assert_mean(idata["posterior"]["rate"], 4 / 80)
    assert_mean(idata["posterior"]["rate"] ** 2, 20 / 80**2)


def test_capacitor_matches_r():
    lives = bm.Lifetimes(public("capacitor"), time="time", failed="status")
    posterior = bm.WeibullPH(lives, "temperature + voltage").fit(random_seed=1)["posterior"]
    # R reports log(1 / shape), and effects on log time.
    assert_near_estimate(-np.log(posterior["shape"]), -1.01113, 0.1523)
    on_log_time = -posterior["beta"] / posterior["shape"]
    assert_near_estimate(on_log_time[..., 0], -0.0289047, 0.0129)
    assert_near_estimate(on_log_time[..., 1], -0.00591082, 0.00104)


def test_cracks_match_r():
    posterior = bm.WeibullPH(bm.Lifetimes(public("cracks"), **BOUNDS)).fit(random_seed=1).posterior
    assert_near_estimate(-np.log(posterior["shape"]), -0.395258, 0.09866)
    assert_near_estimate(np.log(posterior["scale"]), 7.688, 0.07443)


def test_power_transformers_match_r():
    lives = bm.Lifetimes(public("power_transformer"), **LATE)
    posterior = bm.WeibullPH(lives).fit(random_seed=1)["posterior"]
    assert_near_estimate(posterior["shape"], 3.46597, 0.1845)
    assert_near_estimate(posterior["scale"], 81.4432, 1.557)


def test_insulator_strings_match_r():
    lives = bm.Lifetimes(public("insulator_string"), **LATE)
    idata = bm.WeibullPH(lives, "phcl + ph2so4 + hno3").fit(random_seed=1)
    assert_near_estimate(idata["posterior"]["shape"], 2.17428, 0.04068)
    for term, fit in enumerate([(4.41065, 0.1213), (-2.99132, 0.3563), (3.84588, 0.4445)]):
        assert_near_estimate(idata["posterior"]["beta"][..., term], *fit)
    assert "log_likelihood" not in idata.children
    assert bm.log_likelihood(idata, draws=8)["life"].shape == (4, 2, 12000)


@pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
def test_six_failures_in_1703_fit_cleanly():
    lives = bm.Lifetimes(public("bearing_cage"), time="hours", failed="status", count="count")
    posterior = bm.WeibullPH(lives).fit(random_seed=1)["posterior"]
    assert_near_estimate(-np.log(posterior["shape"]), -0.710652, 0.3271)


@pytest.mark.parametrize("name", ["weibull_tools", "mixture_tools"])
def test_default_fits_of_the_tools_converge_and_suit_arviz(name, request):
    idata = request.getfixturevalue(name)
    names = ["shape", "scale", "beta", "concentration", "n_clusters", "log_rate"]
    names = [one for one in names if one in idata["posterior"]]
    summary = az.summary(idata, var_names=names, round_to="none")
    assert summary["r_hat"].max() <= 1.01
    assert summary["ess_bulk"].min() >= 1000
    assert not idata["sample_stats"]["diverging"].any()
    assert "beta[log(speed)]" in summary.index
    assert np.isfinite(az.loo(idata).elpd)


def test_a_prior_that_the_kernel_cannot_take_falls_back_to_pymc():
    # Both are the exponential distribution, so the posteriors must agree.
    odd, usual = bm.Prior("Weibull", alpha=1, beta=2), bm.Prior("Exponential", scale=2)
    with pytest.warns(bm.BayesmaintWarning, match="falls back to PyMC"):
        theirs = bm.WeibullPH(tools(), priors={"shape": odd}).fit(random_seed=1, progressbar=False)
    ours = bm.WeibullPH(tools(), priors={"shape": usual}).fit(draws=10_000, random_seed=1)
    assert_mean(theirs["posterior"]["shape"], ours["posterior"]["shape"].mean().item())


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"shap": 2}, "Did you mean 'shape'"),
        ({"shape": bm.Prior("Gama", alpha=1, beta=1)}, "Did you mean 'Gamma'"),
        ({"shape": bm.Prior("Normal", mu=1, sigma=1)}, "allows negative values"),
        ({"shape": bm.Prior("Gamma", alpha=-1, beta=1)}, "not a valid prior"),
    ],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(ValueError, match=message):
        bm.WeibullPH(tools(), priors=priors)


def test_conditions_are_checked(weibull_tools):
    with pytest.raises(bm.DataError, match="needs a value for 'depth'"):
        bm.reliability(weibull_tools, 10, at={"speed": 340, "feed": 0.0063})
    with pytest.raises(bm.DataError, match="no covariate 'sped'"):
        bm.reliability(weibull_tools, 10, at=TOOL_ONE | {"sped": 1})
    idata = short_fit(bm.WeibullPH(lives_of([1, 3, 2, 4], make=list("aabb")), "make"))
    with pytest.raises(bm.DataError, match="no level 'c'.*'a', 'b'"):
        bm.age_replacement(idata, **COSTS, at={"make": "c"})


def test_replicated_lives_follow_the_predicted_reliability(weibull_tools):
    model = bm.WeibullPH(tools())
    lives = model.sample_posterior_predictive(weibull_tools, 1)["posterior_predictive"]["life"]
    assert_mean(lives[..., 0] > 55, bm.reliability(weibull_tools, 55, unit=0).mean().item())
    assert "posterior_predictive" not in weibull_tools.children


def test_the_seed_decides_the_fit_and_progress_can_be_shown(capsys):
    model = bm.WeibullPH(tools())
    first = short_fit(model)["posterior"]["shape"]
    assert not capsys.readouterr().out
    assert first.equals(short_fit(model, progressbar=True)["posterior"]["shape"])
    assert "Sampling" in "".join(capsys.readouterr())
    assert not first.equals(short_fit(model, random_seed=2)["posterior"]["shape"])
    assert not np.array_equal(first[0], first[1])
