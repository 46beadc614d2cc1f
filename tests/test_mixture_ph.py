import arviz as az
import numpy as np
import pytest
from scipy import integrate
from support import (
    COSTS,
    TOOL_ONE,
    TOOL_TERMS,
    assert_mean,
    assert_samples_its_model,
    every_kind_of_row,
    quietly,
    short_fit,
    tools,
    two_batches,
)

import bayesmaint as bm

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
