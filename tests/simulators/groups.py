"""The cases in which the lives of a group share an effect."""

import numpy as np

import bayesmaint as bm
from simulators.common import FACTORS, PART, SIZE, X, draw, observe, priors
from simulators.lives import screened_effects, weibull_lives


def _effects(rng, truth):
    truth["group_effect"] = rng.normal(0, truth["group_spread"], PART.max() + 1)
    return truth["group_effect"][PART]


def parametric_groups(rng):
    truth = draw(rng, "shape", "scale", "beta", "group_spread")
    given = priors(*truth)
    scale = truth["scale"] * np.exp(truth["beta"] * X + _effects(rng, truth))
    lives = observe(weibull_lives(rng, truth["shape"], scale, 0))
    return lives, truth, lambda: bm.ParametricLife(lives, "x", group="part", priors=given)


def regression_groups(rng):
    truth = draw(rng, "centred_intercept", "beta", "sigma", "group_spread")
    given = priors(*truth)
    mean = truth["centred_intercept"] + truth["beta"] * X + _effects(rng, truth)
    lives = observe(rng.lognormal(mean, truth["sigma"]), entry=0.0)
    return lives, truth, lambda: bm.CensoredRegression(lives, "x", group="part", priors=given)


def screening_groups(rng):
    """Each of the eight settings is a run of three specimens."""
    truth = draw(rng, "centred_intercept", "sigma", "group_spread")
    given, run = priors(*truth, "beta"), np.arange(SIZE) % 8
    truth["group_effect"] = rng.normal(0, truth["group_spread"], 8)
    mean, options = screened_effects(rng, truth)
    life = rng.lognormal(mean + truth["group_effect"][run], truth["sigma"])
    table = observe(life, entry=0.0).table.assign(run=run)
    lives = bm.Lifetimes(table, lower="lower", upper="upper")
    options |= {"priors": given, "group": "run"}
    return lives, truth, lambda: bm.EffectScreening(lives, list(FACTORS), **options)
