"""Draws that never move have not converged, unless the model gives them no room to."""

from functools import cache

import numpy as np
import pytest
from examples import EXAMPLES, plan_for
from support import (
    COSTS,
    bathtub_counts,
    fitted,
    lives_of,
    overlapping_counts,
    quietly,
    said,
    short_fit,
    small_log,
    tools,
)

import bayesmaint as bm

MODELS = {name: make for name, (make, _) in EXAMPLES.items()} | {
    "latent counts": lambda: bm.GammaProcessPIM(overlapping_counts(), latent_counts=True)
}


@cache
def sound(name):
    model = MODELS[name]()
    free = [one.name for one in model.build().free_RVs]
    return model, short_fit(model)["posterior"].to_dataset()[free]


def frozen(draws, names, **where):
    draws = draws.copy(deep=True)
    for name in names:
        draws[name][where] = draws[name][where].isel(draw=0, drop=True)
    return draws


def verdict(model, draws):
    return quietly(bm.diagnose, quietly(model.adopt, draws)).findings[0]


@pytest.mark.parametrize("name", EXAMPLES)
def test_draws_that_never_move_have_not_converged_and_their_plan_says_so(name):
    model, draws = sound(name)
    assert "never move" not in verdict(model, draws)
    still = draws.isel(chain=[0] * 4, draw=[0] * 100).assign_coords(chain=range(4), draw=range(100))
    with pytest.warns(bm.BayesmaintWarning) as warned:
        adopted = model.adopt(still)
    assert warned[0].category is bm.ConvergenceWarning
    assert not quietly(bm.diagnose, adopted).converged
    assert "never move in chains 0, 1, 2" in said(plan_for(name, adopted))


@pytest.mark.parametrize(
    ("name", "variable", "where"),
    [
        ("WeibullPH", "shape", {}),
        ("WeibullPH", "beta", {"covariate": 1}),
        ("grouped", "scale_offset", {"chain": 1}),
        ("MixturePH", "sticks", {}),
        ("GammaProcessPH", "log_increments", {"cell": 0}),
        ("PowerLawPIM", "frailty", {"unit": 2, "chain": 0}),
        ("CompetingModes", "scale_of_mode_2", {}),
        ("EffectScreening", "main_active", {}),
        ("latent counts", "latent_counts", {}),
    ],
)
def test_one_variable_that_stands_still_is_named(name, variable, where):
    model, draws = sound(name)
    assert f"draws of {variable!r} never move" in verdict(model, frozen(draws, [variable], **where))


def test_the_verdict_is_saved_and_ends_when_the_stuck_chain_is_dropped(tmp_path):
    model = bm.WeibullPH(tools())
    draws = frozen(fitted(model)["posterior"].to_dataset(), ["shape", "scale"], chain=2)
    bm.save(quietly(model.adopt, draws), tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    for kept in (loaded, loaded.sel(chain=[2, 3]), loaded.isel(draw=slice(500))):
        assert "never move in chain 2" in said(quietly(bm.age_replacement, kept, **COSTS))
    assert bm.diagnose(loaded.sel(chain=[0, 1, 3])).converged


def one_sure_effect():
    a = np.tile([-1, 1], 20)
    life = np.exp(3 + a + 0.1 * np.random.default_rng(1).normal(size=40))
    return bm.EffectScreening(lives_of(life, a=a), ["a"])


RIGHTLY_CONSTANT = {
    "a fixed shape": lambda: bm.WeibullPH(tools(), priors={"shape": 3}),
    "a mode's fixed shape": lambda: bm.CompetingModes(
        MODELS["CompetingModes"]().records, priors={"shape[a]": 2}
    ),
    "perfect repair": lambda: bm.ImperfectRepair(small_log(), priors={"age_left": 0}),
    "one cluster": lambda: bm.MixturePH(tools(), priors={"concentration": 1e-9}),
    "a sure effect": one_sure_effect,
    "counts with one way to split": lambda: bm.GammaProcessPIM(
        bathtub_counts(), latent_counts=True
    ),
}


@pytest.mark.parametrize("name", RIGHTLY_CONSTANT)
def test_what_is_rightly_constant_raises_no_alarm(name):
    model = RIGHTLY_CONSTANT[name]()
    draws = fitted(model)["posterior"].to_dataset().assign(own=lambda own: own["chain"] * 0 + 1)
    assert verdict(model, draws).startswith("The chains converged")
