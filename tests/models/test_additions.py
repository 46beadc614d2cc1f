"""Adopted draws of an extended model are used, doubted or refused, as the addition deserves.

The draws are exact ones of each extended posterior, resampled from a grid of a density that is
written out here. So the tests wait for no sampler, and rest on none of our own densities.
"""

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from examples import EXAMPLES
from scipy import stats
from scipy.special import softmax
from support import COSTS, fitted, lives_of, quietly

import bayesmaint as bm
from bayesmaint.fits.settings import Settings

WET = np.repeat([0.0, 1.0], 40)
PRIORS = {
    "shape": bm.Prior("LogNormal", mu=1, sigma=1),
    "scale": bm.Prior("LogNormal", mu=4, sigma=1),
}


def extended(effect=0.0, column=0.0, term=None, variable=False):
    """The model of simulated lives, and a tree as `pm.sample` gives it.

    A free `b` multiplies `column` in the log hazard, and `term` is added to the log density.
    """
    rng = np.random.default_rng(4)
    lives = 50 * rng.weibull(2, 80) * np.exp(-effect * WET / 2)
    axes = [np.linspace(*ends, 41) for ends in ((0.1, 1.4), (3.1, 4.6), (-2.5, 2.5))]
    log_shape, log_scale, b = (one.ravel() for one in np.meshgrid(*axes))

    def log_density(log_shape, log_scale, b):
        shape = np.exp(log_shape)
        log_hazards = shape[:, None] * (np.log(lives) - log_scale[:, None]) + b[:, None] * column
        total = (log_shape[:, None] - np.log(lives) + log_hazards - np.exp(log_hazards)).sum(axis=1)
        total += stats.norm.logpdf(log_shape, 1) + stats.norm.logpdf(log_scale, 4)
        total += stats.norm.logpdf(b, 0, 0.6) if variable else 0
        return total + (term(shape, np.exp(log_scale), b) if term else 0)

    cell = rng.choice(len(b), 2000, p=softmax(log_density(log_shape, log_scale, b)))
    drawn = [
        one[cell] + (axis[1] - axis[0]) * rng.uniform(-0.5, 0.5, 2000)
        for one, axis in zip((log_shape, log_scale, b), axes, strict=True)
    ]
    posterior = {"shape": np.exp(drawn[0]), "scale": np.exp(drawn[1])}
    posterior |= {"b": drawn[2]} if variable else {}
    posterior["b10"] = posterior["scale"] * 0.105 ** (1 / posterior["shape"])
    groups = {"posterior": posterior, "sample_stats": {"lp": log_density(*drawn)}}
    by_chain = {g: {k: one.reshape(4, -1) for k, one in own.items()} for g, own in groups.items()}
    return bm.WeibullPH(lives_of(lives, wet=WET), priors=PRIORS), az.from_dict(by_chain)


def found(model, draws):
    doubt = Settings.read(quietly(model.adopt, draws)).addition
    return doubt and doubt.code


def codes(result):
    return [one.code for one in result.warnings]


def test_an_added_effect_is_refused_by_name_even_after_saving(tmp_path):
    model, tree = extended(1.2, WET, variable=True)
    with pytest.warns(bm.BayesmaintWarning) as warned:
        adopted = model.adopt(tree)
    assert warned[0].message.args[0].code == "added_effect"
    bm.save(adopted, tmp_path / "fit.nc")
    adopted = quietly(bm.load, tmp_path / "fit.nc")
    fits = {"plain": fitted(model), "extended": adopted}
    for use in (
        lambda: bm.age_replacement(adopted, **COSTS),
        lambda: bm.reliability(adopted, 10),
        lambda: bm.remaining_life(adopted, 10),
        lambda: bm.forecast(adopted, [5, 20], horizon=10),
        lambda: bm.compare(fits),
        lambda: bm.average(fits),
    ):
        with pytest.raises(bm.DataError, match=r"in which 'b' changes.*formula.*`group=`"):
            use()
    assert codes(bm.diagnose(adopted)).count("added_effect") == 1
    assert list(bm.summary(adopted).index) == ["shape", "scale"]


def near(centre, spread):
    return lambda values: stats.norm.logpdf(values, centre, spread)


CASES = {
    "a centred effect": ((1.2, WET - 0.5, None, True), "added_effect", "added_effect"),
    "an effect too slight to move the rest": (
        (0, (WET - 0.5) / 5, None, True),
        "added_variable",
        None,
    ),
    "an unrelated variable": ((0, 0, None, True), None, None),
    "a deterministic": ((), None, None),
    "a prior that only narrows": (
        (0, 0, lambda shape, scale, b: near(2.05, 0.15)(shape)),
        "added_prior",
        "extended_model",
    ),
    "a prior on B10, and an unrelated variable": (
        (0, 0, lambda shape, scale, b: near(20, 2)(scale * 0.105 ** (1 / shape)), True),
        "extended_model",
        "extended_model",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_addition_gets_its_verdict_with_and_without_the_samplers_record(case):
    arguments, with_record, without = CASES[case]
    model, tree = extended(*arguments)
    assert found(model, tree) == with_record
    assert found(model, tree["posterior"].to_dataset()) == without


def test_a_changed_prior_still_plans_from_its_own_draws():
    model, tree = extended(term=lambda shape, scale, b: near(3, 0.2)(shape))
    plan = quietly(bm.age_replacement, quietly(model.adopt, tree), **COSTS)
    draws = tree["posterior"]
    by_hand = bm.age_replacement(bm.weibull(draws["shape"], draws["scale"]), **COSTS)
    assert plan.interval == pytest.approx(by_hand.interval, rel=1e-3)
    assert [(one.code, one.serious) for one in plan.warnings if "added" in one.code] == [
        ("added_prior", False)
    ]


def test_further_data_with_a_parameter_of_their_own_are_named_and_not_refused():
    more = 70 * np.random.default_rng(5).weibull(2, 20)

    def further(shape, scale, b):
        own = (scale * np.exp(b / 5))[:, None]
        return stats.weibull_min.logpdf(more, shape[:, None], scale=own).sum(axis=1)

    model, tree = extended(term=further, variable=True)
    tree["observed_data"] = xr.Dataset({"rig_lives": ("rig", more)})
    adopted = quietly(model.adopt, tree)
    assert "extended_model" in codes(quietly(bm.age_replacement, adopted, **COSTS))
    with pytest.warns(bm.BayesmaintWarning, match="'rig_lives'"):
        bm.reliability(adopted, 10)


def test_chains_that_have_not_settled_are_blamed_on_convergence():
    model, tree = extended()
    draws = tree["posterior"].to_dataset()
    apart = draws.assign(shape=draws["shape"] * xr.DataArray([1, 1.3, 1.3, 1.5], dims="chain"))
    plan = quietly(bm.age_replacement, quietly(model.adopt, apart), **COSTS)
    assert "not_converged" in codes(plan)
    assert found(model, apart) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_models_own_draws_pass(name):
    model = EXAMPLES[name][0]()
    assert found(model, fitted(model, 500)) is None


@pytest.mark.slow
def test_a_potential_that_pymc_sampled_is_refused():
    model, _ = extended(1.2)
    with model.build() as built:
        effect = pm.Normal("wet_effect", 0, 2) * WET
        hazard = (model.records.lower / built["scale"]) ** built["shape"]
        pm.Potential("wet", (effect - hazard * (pm.math.exp(effect) - 1)).sum())
        tree = pm.sample(500, chains=2, cores=1, random_seed=1, quiet=True)
    with pytest.raises(bm.DataError, match="'wet_effect'"):
        bm.age_replacement(quietly(model.adopt, tree), **COSTS)
