"""`pm.sample` on every model's `build()`, with PyMC's own choice of steps, agrees with `fit()`."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from examples import EXAMPLES
from support import (
    SIGMAS,
    counts_of,
    every_kind_of_row,
    fitted,
    overlapping_counts,
    quietly,
    small_log,
    small_readings,
    standard_error,
    tied_events,
    tools,
    watched,
)

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

CHAINS, DRAWS, FEWEST_EFFECTIVE_DRAWS = 4, 2000, 100


def twelve_rail_sections():
    table = bm.datasets.load("rail_simulated").rename(columns={"section": "unit"})
    return counts_of(table[table["unit"].isin(table["unit"].unique()[:12])])


def eight_small_groups(**options):
    rng, group = np.random.default_rng(1), np.repeat(np.arange(8), 4)
    lives = rng.lognormal(4, 0.3, 8)[group] * rng.weibull(2, len(group))
    return bm.WeibullPH(watched(lives, 80, site=group), group="site", **options)


def life(family, **options):
    return lambda: bm.ParametricLife(every_kind_of_row(), "x", family=family, **options)


MODELS = {name: make for name, (make, _) in EXAMPLES.items()} | {
    "grouped": lambda: eight_small_groups(priors={"no_wear_share": 0}),
    "ParametricLife": life("gamma"),
    "every kind of row": lambda: bm.WeibullPH(every_kind_of_row(), "x"),
    **{family: life(family) for family in ("exponential", "loglogistic", "gompertz")},
    "Weibull with a threshold": life("weibull", threshold=True, shape_by="x"),
    "limited Weibull": life("weibull", limited=True),
    "a baseline that jumps": lambda: bm.GammaProcessPH(tools(), "log(speed)", confidence=1),
    "exact events": lambda: bm.PowerLawPIM(tied_events(), "x"),
    "a process with frailty": lambda: bm.GammaProcessPIM(overlapping_counts(), "x", frailty=True),
    "rail": lambda: bm.GammaProcessPIM(twelve_rail_sections(), "grinding"),
    "latent counts": lambda: bm.GammaProcessPIM(
        twelve_rail_sections(), "grinding", latent_counts=True
    ),
    "Kijima I": lambda: bm.ImperfectRepair(small_log(), "x"),
    "Wiener wear": lambda: bm.WearProcess(
        small_readings("wiener"), "x", limit=10, process="wiener"
    ),
    "noninformative": lambda: bm.CensoredRegression(tools(), "speed", priors="noninformative"),
}


def gaps(ours, theirs):
    """Between the shares of two sets of draws below three of the first's quantiles.

    Shares have a Monte Carlo error even where heavy tails leave a mean with none. Each gap is in
    units of both sides' errors, and comes with the effective draws of the less sure side.
    """
    for cut in np.unique(np.quantile(ours, [0.1, 0.5, 0.9], method="lower")):
        below = [(one <= cut).astype(float) for one in (ours, theirs)]
        gap, share = below[0].mean() - below[1].mean(), np.mean([one.mean() for one in below])
        # An outcome that both sides all but rule out has no error to go by.
        if 0.02 < share < 0.98:
            errors = [standard_error(one) if np.ptp(one) else 0 for one in below]
            yield abs(gap) / np.hypot(*errors), share * (1 - share) / max(errors) ** 2


def compared(model, ours, theirs):
    """For each free variable and monitored quantity, its widest gap and fewest effective draws."""
    fits = read_fit(ours), read_fit(quietly(model.adopt, theirs))
    names = [one.name for one in model.build().free_RVs]
    quantities = {name: [fit.draws(name) for fit in fits] for name in names}
    first, second = (fit.monitored() for fit in fits)
    quantities |= {name: [first[name], second[name]] for name in first if name in second}
    found = {}
    for name, draws in quantities.items():
        one, other = (
            np.moveaxis(own.reshape(CHAINS, len(own) // CHAINS, -1), 2, 0).astype(float)
            for own in draws
        )
        if each := [gap for pair in zip(one, other, strict=True) for gap in gaps(*pair)]:
            found[name] = max(gap for gap, _ in each), min(size for _, size in each)
    return pd.DataFrame(found, ["gap", "effective draws"]).T


def sampled(model, **options):
    run = {"chains": CHAINS, "cores": 1, "random_seed": 1, "quiet": True}
    return pm.sample(DRAWS, model=model.build(), **run, **options)


def assert_agree(model, drawn):
    table = compared(model, fitted(model, DRAWS), drawn)
    print(table)
    assert table["gap"].max() < SIGMAS
    # Chains that mix badly have errors wide enough to hide anything.
    assert table["effective draws"].min() > FEWEST_EFFECTIVE_DRAWS


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_plain_sampling_agrees_with_the_fit(name):
    model = MODELS[name]()
    assert_agree(model, sampled(model))


@pytest.mark.slow
@pytest.mark.parametrize("make", [EXAMPLES["grouped"][0], eight_small_groups], ids=["2", "8"])
def test_pooled_groups_that_may_not_wear_need_shorter_steps_and_adopt_says_so(make):
    """Their shapes' prior has two parts of unlike widths, and the default step suits only one."""
    model = make()
    with pytest.warns(bm.ConvergenceWarning):
        model.adopt(sampled(model))
    assert_agree(model, sampled(model, target_accept=0.99))


def test_every_model_is_among_these():
    built_in = {name for name in bm.__all__ if hasattr(getattr(bm, name), "build")}
    assert {type(make()).__name__ for make in MODELS.values()} == built_in


def test_the_comparison_sees_a_shape_that_is_a_twentieth_out():
    model = bm.WeibullPH(tools())
    ours, other = (fitted(model, DRAWS, seed) for seed in (1, 2))
    draws = other["posterior"].to_dataset()
    assert compared(model, ours, draws)["gap"].max() < SIGMAS
    assert compared(model, ours, draws.assign(shape=draws["shape"] * 1.05))["gap"].max() > SIGMAS
