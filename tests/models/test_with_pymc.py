"""Every model's tree is one that PyMC takes as its own, and the other way round."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from examples import EXAMPLES, plan_for
from scipy import stats
from support import (
    COSTS,
    SIGMAS,
    every_kind_of_row,
    fitted,
    lives_of,
    overlapping_counts,
    quietly,
    short_fit,
    tied_events,
    tools,
)

import bayesmaint as bm
from bayesmaint.checks.stated_values import family_of
from bayesmaint.fits.sources import read_fit
from bayesmaint.models import dirichlet_survival
from bayesmaint.priors import densities
from bayesmaint.priors.joint import JointPrior
from bayesmaint.priors.prior import joint_normal

MODELS = {name: make for name, (make, _) in EXAMPLES.items()} | {
    "a prior on the rate": lambda: bm.WeibullPH(
        every_kind_of_row(), priors={"rate": bm.Prior("Gamma", alpha=1, beta=100)}
    ),
    "exact events": lambda: bm.PowerLawPIM(tied_events(), "x"),
    "latent counts": lambda: bm.GammaProcessPIM(overlapping_counts(), latent_counts=True),
    "noninformative": lambda: bm.CensoredRegression(tools(), "speed", priors="noninformative"),
}
# Interpreting these graphs a few hundred times is quicker than compiling them.
QUIET = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}


def own_steps(fit):
    """The gamma distribution of each step, given its unit's factor."""
    rate, steps = fit.draws("wear_rate"), fit.steps
    shape = (rate / fit.draws("volatility")) ** 2
    own = fit.draws("unit_factor")[:, steps.unit] * np.exp(fit.log_risk(fit.data_rows()))
    return stats.gamma(shape * steps.duration, scale=own * rate / shape)


def our_log_likelihood(model, idata):
    fit = read_fit(idata)
    if not fit.has_likelihood:
        rises = np.diff(fit.draws("cumulative_hazard"), axis=1, prepend=0)
        times, lives = idata["posterior"]["time"].values, model.records
        at_risk = lives.count @ (lives.lower[:, None] >= times)
        failures = lives.count @ (lives.upper[:, None] == times)
        return stats.binom.logpmf(failures, at_risk, -np.expm1(-rises))
    if fit.model == "WearProcess":
        return own_steps(fit).logpdf(fit.steps.gain)
    if fit.has_frailty:
        # PyMC's is given each unit's frailty, which the stored one integrates out.
        return fit.records.log_likelihood(fit.curves(fit.data_rows(known=True), paths=False))
    (stored,) = idata["log_likelihood"].data_vars.values()
    return stored.values.reshape(fit.n_draws, -1)


def our_log_prior(name, prior, fit):
    draws = fit.draws(name)
    if joint := joint_normal(prior):
        return stats.multivariate_normal(joint[0], joint[1] @ joint[1].T).logpdf(draws)
    if name.endswith("beta"):
        return stats.norm.logpdf(draws, **{"scale": prior.arguments.get("sigma", 1)}).sum(axis=1)
    joint = JointPrior(fit.priors, family_of(fit))
    shapes = {one: fit.draws(one) for one in ("shape", "sigma", "early_shape") if fit.has(one)}
    stretch = joint.stretch(name, shapes)
    return (densities.log_density(prior, draws * np.exp(stretch)) + stretch)[:, 0]


def our_predictive_means(model, idata, observed):
    """For each draw, what is compared: the chance of outliving each row's bound, or its mean."""
    fit, records = read_fit(idata), model.records
    if observed == "survivors":
        times = idata["posterior"]["time"].values
        return records.count @ (records.lower[:, None] >= times) * fit.draws("conditional_survival")
    if observed == "wear":
        return own_steps(fit).mean()
    curves, (start, stop) = (
        fit.curves(fit.data_rows(known=fit.has_frailty), paths=False),
        records.spans,
    )
    if observed == "life":
        return 1 - curves.probability_between(start, stop)
    return curves.expected_between(start, stop)


@pytest.mark.parametrize("name", MODELS)
def test_pymcs_three_functions_give_our_answers(name):
    model = MODELS[name]()
    idata, built = short_fit(model), model.build()
    fit, (observed,) = read_fit(idata), (one.name for one in built.observed_RVs)
    assert {one.name for one in built.unobserved_RVs} <= set(idata["posterior"].data_vars)
    assert np.array_equal(
        idata["observed_data"][observed], built.rvs_to_values[built[observed]].data
    )
    assert model.records.observed[0] in idata["observed_data"]
    options = {"model": built, "extend_inferencedata": False, **QUIET}

    theirs = pm.compute_log_likelihood(idata, **options)[observed].values.reshape(fit.n_draws, -1)
    np.testing.assert_allclose(theirs, our_log_likelihood(model, idata), atol=1e-6)

    priors = pm.stats.compute_log_prior(idata, **options)
    assert set(priors.data_vars) == {one.name for one in built.free_RVs}
    assert all(np.isfinite(one).all() for one in priors.data_vars.values())
    for position, part in enumerate(fit.parts().values()):
        for key, stated in part.priors.items():
            theirs = priors[f"{key}_of_mode_{position + 1}"].values.reshape(fit.n_draws, -1)
            ours = our_log_prior(key, stated, part)
            np.testing.assert_allclose(theirs.sum(axis=1), ours, atol=1e-6)
    for key, prior in model.priors.items():
        if key in priors and prior.name != "Flat":
            theirs = priors[key].values.reshape(fit.n_draws, -1).sum(axis=1)
            np.testing.assert_allclose(theirs, our_log_prior(key, prior, fit), atol=1e-6)

    drawn = pm.sample_posterior_predictive(idata, model=built, random_seed=1, **QUIET)
    drawn = drawn["posterior_predictive"][observed].values.reshape(fit.n_draws, -1)
    if observed == "life":
        drawn = drawn > model.records.spans[1]
    expected = our_predictive_means(model, idata, observed)
    # Each value is a count or an event, so its variance is at most its mean, or what that lacks.
    variance = (
        expected if observed == "failures" else np.minimum(expected, np.ceil(expected) - expected)
    )
    error = np.sqrt(variance.sum(axis=0)) + 0.5
    assert (np.abs((drawn - expected).sum(axis=0)) < SIGMAS * error).all()


def test_merged_dirichlet_slices_are_those_of_the_declaration(monkeypatch):
    monkeypatch.setattr(dirichlet_survival, "_MOST_KNOTS", 500)
    pool = bm.pool_experts(bm.read_experts(bm.datasets.load("expert_judgements")))
    model = bm.DirichletSurvival(lives_of(9 * np.random.default_rng(1).weibull(3, 900)), prior=pool)
    idata, built = short_fit(model), model.build()
    assert idata["posterior"].sizes["time"] == len(built.coords["time"]) < 1800
    at_risk = built["survivors"].owner.inputs[-2].eval()
    assert (at_risk - idata["observed_data"]["survivors"]).sum() == 900


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_fits_own_free_variables_can_be_adopted(name):
    model = MODELS[name]()
    idata = short_fit(model)
    free = idata["posterior"].to_dataset()[[one.name for one in model.build().free_RVs]]
    adopted = quietly(model.adopt, xr.DataTree.from_dict({"posterior": free}))
    assert set(adopted["posterior"].data_vars) == set(idata["posterior"].data_vars)
    low, high = plan_for(name, idata).near_optimal
    assert low <= plan_for(name, adopted).interval <= high


def test_draws_of_an_extended_model_keep_their_covariates():
    model, at = bm.WeibullPH(tools(), "log(speed)"), {"speed": 340}
    with model.build() as extended:
        pm.Deterministic("wears_out", extended["shape"] > 1)
        tree = pm.sample(random_seed=1, chains=4, cores=1, quiet=True)
    with pytest.raises(TypeError, match="adopt"):
        bm.age_replacement(tree, **COSTS, at=at)
    adopted = model.adopt(tree)
    assert adopted["posterior"]["wears_out"].all()
    assert "bayesmaint" not in tree.attrs
    plan, ours = (bm.age_replacement(one, **COSTS, at=at) for one in (adopted, fitted(model)))
    assert ours.near_optimal[0] < plan.interval < ours.near_optimal[1]
    assert plan.warnings == ()
    with pytest.raises(bm.DataError, match="other data"):
        bm.WeibullPH(lives_of(tools().lower * 2, speed=tools().table["speed"]), "log(speed)").adopt(
            tree
        )
    with pytest.raises(bm.DataError, match="labels of 'covariate'"):
        bm.WeibullPH(tools(), "log(feed)").adopt(tree)
    with pytest.raises(bm.DataError, match="lack 'concentration'"):
        bm.MixturePH(tools(), "log(speed)").adopt(tree)


def test_thinned_and_extracted_draws_are_refused_with_the_way_to_use_them():
    model = bm.WeibullPH(tools())
    idata = fitted(model)
    whole = bm.age_replacement(idata, **COSTS)
    subsets = (
        az.thin(idata, factor=2),
        az.extract(idata),
        az.extract(idata, num_samples=1000, random_seed=1),
    )
    for draws in subsets:
        with pytest.raises(TypeError, match=r"az.thin or az.extract, use that model's adopt\(\)"):
            bm.age_replacement(draws, **COSTS)
        plan = quietly(bm.age_replacement, quietly(model.adopt, draws), **COSTS)
        assert whole.near_optimal[0] < plan.interval < whole.near_optimal[1]


def test_cores_change_no_draw():
    one, two = (short_fit(bm.WeibullPH(tools()), cores=cores)["posterior"] for cores in (1, 2))
    assert one["shape"].equals(two["shape"])
    with pytest.raises(ValueError, match="cores must be"):
        bm.WeibullPH(tools()).fit(cores=0)


def test_a_random_extract_does_not_hide_chains_that_disagree():
    model = bm.WeibullPH(tools())
    draws = fitted(model, 500)["posterior"].to_dataset().copy(deep=True)
    draws["shape"][1] *= 1.25
    with pytest.warns(bm.ConvergenceWarning, match="chains disagree"):
        adopted = model.adopt(az.extract(draws, num_samples=1500, random_seed=1))
    assert "assumes the model's own priors" in " ".join(bm.diagnose(adopted).findings)


def test_draws_that_cannot_be_this_models_are_refused():
    model = bm.WeibullPH(tools(), "speed")
    idata, table = short_fit(model), tools().table
    assert quietly(model.adopt, idata.isel(row=slice(None, None, -1)))["posterior"].sizes["draw"]
    with pytest.raises(bm.DataError, match="another model, which has 'beta'"):
        bm.WeibullPH(tools()).adopt(idata)
    with pytest.raises(bm.DataError, match="other covariates"):
        bm.WeibullPH(lives_of(table["life"], speed=table["feed"]), "speed").adopt(idata)
    draws = idata["posterior"].to_dataset().copy(deep=True)
    draws["shape"][0, 0] = -1
    with pytest.raises(bm.DataError, match="'shape' is positive"):
        model.adopt(draws)
