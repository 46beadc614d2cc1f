"""The cases of lives."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit

import bayesmaint as bm
from bayesmaint.models import power_law_base
from simulators.common import (
    EDGES,
    END,
    ENTRY,
    FACTORS,
    INSPECTED,
    PART,
    SIZE,
    X,
    draw,
    observe,
    priors,
    surviving,
)


def weibull_lives(rng, shape, scale, log_risk):
    hazard = (ENTRY / scale) ** shape + rng.exponential(size=SIZE) / np.exp(log_risk)
    return scale * hazard ** (1 / shape)


def weibull(rng):
    truth = draw(rng, "shape", "scale", "beta")
    lives = observe(weibull_lives(rng, truth["shape"], truth["scale"], truth["beta"] * X))
    return lives, truth, lambda: bm.WeibullPH(lives, "x", priors=priors(*truth))


def weibull_at_depth(rng):
    """Priors of the defaults' form: a bounded shape, a life at a depth, and correlated effects."""
    root, shape = np.array([[0.5, 0], [0.4, 0.3]]), 0
    while not 1.2 < shape < 2.5:
        shape = rng.lognormal(0.5, 0.5)
    scale, beta = rng.lognormal(-1, 0.3) * 0.1 ** (-1 / shape), root @ rng.normal(size=2)
    lives = observe(weibull_lives(rng, shape, scale, beta @ [X, FACTORS["a"]]))
    given = {
        "shape": bm.Prior("LogNormal", mu=0.5, sigma=0.5, lower=1.2, upper=2.5),
        "scale": bm.Prior("LogNormal", mu=-1, sigma=0.3, depth=0.1),
        "beta": bm.Prior("MvNormal", mu=0, chol=root),
    }
    truth = {"shape": shape, "scale": scale, "beta": beta}
    return lives, truth, lambda: bm.WeibullPH(lives, "x + a", priors=given)


def _life(family, truth):
    scale = truth["scale"] * np.exp(truth["beta"] * X)
    named = {
        "lognormal": "lognorm",
        "loglogistic": "fisk",
        "exponential": "expon",
        "weibull": "weibull_min",
    }
    change = np.exp(truth.get("shape_beta", 0) * FACTORS["a"])
    shape = [truth[name] * change for name in ("shape", "sigma") if name in truth]
    begins = truth.get("threshold", 0)
    return getattr(stats, named.get(family, family))(*shape, loc=begins, scale=scale)


def parametric(rng, family, limited=False, one_share=False, threshold=False, shape_by=None):
    shape = {"lognormal": ["sigma"], "exponential": []}.get(family, ["shape"])
    others = ["shape_beta"] * bool(shape_by) + ["share_beta"] * (limited and not one_share)
    truth = draw(rng, *shape, "scale", "beta", *others)
    given = priors(*truth) | ({"share_beta": 0} if one_share else {})
    if threshold:
        # Some thresholds are past the late entries, and the first inspection.
        truth["threshold"] = rng.uniform(0, 0.6)
        given["threshold"] = bm.Prior("Uniform", lower=0, upper=0.6)
    can_fail, life = 1, _life(family, truth)
    if limited:
        truth["failing_share"] = rng.beta(2, 2)
        given["failing_share"] = bm.Prior("Beta", alpha=2, beta=2)
        share = expit(logit(truth["failing_share"]) + truth.get("share_beta", 0) * X)
        can_fail = rng.random(SIZE) < share * life.sf(ENTRY) / (1 - share * life.cdf(ENTRY))
    lives = observe(np.where(can_fail, life.isf(life.sf(ENTRY) * rng.random(SIZE)), np.inf))
    options = {"family": family, "limited": limited, "threshold": threshold, "shape_by": shape_by}
    return lives, truth, lambda: bm.ParametricLife(lives, "x", **options, priors=given)


def competing(rng, unknown=0):
    modes = [draw(rng, "shape", "scale", "beta") for _ in "ab"]
    each = [_life("weibull", one) for one in modes]
    ages = np.array([life.isf(life.sf(ENTRY) * rng.random(SIZE)) for life in each])
    named = np.where(rng.random(SIZE) < unknown, 2, ages.argmin(0)) if unknown else ages.argmin(0)
    mode = pd.Categorical.from_codes(np.where(ages.min(0) < END, named, -1), ["a", "b", "unknown"])
    table = pd.DataFrame({"t": np.minimum(ages.min(0), END), "mode": mode, "entry": ENTRY, "x": X})
    lives = bm.Lifetimes(table, "t", mode="mode", entry="entry")
    truth = {
        f"{name}_of_mode_{i + 1}": value
        for i, one in enumerate(modes)
        for name, value in one.items()
    }
    return lives, truth, lambda: bm.CompetingModes(lives, "x", priors=priors(*modes[0]))


def step_stress(rng, regression=False):
    """Each unit has x until age 0.6, and then 1 - x. Some are found failed at an inspection."""
    names = ("sigma", "centred_intercept") if regression else ("shape", "scale")
    truth = draw(rng, *names, "beta")
    spread, level = (truth[name] for name in names)
    plain = rng.lognormal(level, spread, SIZE) if regression else level * rng.weibull(spread, SIZE)
    first, second = np.exp(truth["beta"] * np.array([X, 1 - X]))
    life = np.minimum(plain, 0.6 / first) * first + np.maximum(plain - 0.6 / first, 0) * second
    rows = []
    for unit, (x, age) in enumerate(zip(X, life, strict=True)):
        for entry, end, stress in [(0, 0.6, x), (0.6, END, 1 - x)][: 1 + (age > 0.6)]:
            bounds = (entry, end) if INSPECTED[unit] else (age, age)
            rows.append((unit, entry, *(bounds if age <= end else (end, np.inf)), stress))
    table = pd.DataFrame(rows, columns=["unit", "entry", "lower", "upper", "x"])
    lives = bm.Lifetimes(table, lower="lower", upper="upper", entry="entry", label="unit")
    model = (bm.CensoredRegression if regression else bm.ParametricLife)(
        lives, "x", priors=priors(*truth)
    )
    # The prior's scale is at the mean x, which must not depend on the number of rows.
    model._centre = np.zeros(1)
    return lives, truth, lambda: model


def independent_proposals(rng):
    """The kernel for many rows, made to take these few."""
    lives, truth, make = weibull(rng)
    model = make()
    with (
        patch.object(power_law_base, "FEWEST_ROWS", 0),
        patch.object(power_law_base.LargePowerLawKernel, "suits"),
    ):
        kernel = model._kernel(1)
    model._kernel = lambda _: kernel
    return lives, truth, lambda: model


def grouped(rng, copies=1):
    """With two kinds of group and no trend, as by default. Many copies bring in the series."""
    truth = draw(rng, "shape", "scale", "beta", "shape_spread", "scale_spread", "pooling_depth")
    given = priors(*truth) | {"no_wear_share": bm.Prior("Beta", alpha=1, beta=3)}
    truth["no_wear_share"] = rng.beta(1, 3)
    shape, scale = (
        truth[n] * rng.lognormal(0, truth[f"{n}_spread"], 5) for n in ("shape", "scale")
    )
    wears = rng.random(5) >= truth["no_wear_share"]
    shape = np.where(wears, shape, rng.lognormal(np.log(0.8), 0.25, 5))
    scale *= truth["pooling_depth"] ** (1 / truth["shape"] - 1 / shape)
    draw_lives = partial(weibull_lives, rng, shape[PART], scale[PART], truth["beta"] * X)
    lives = observe(draw_lives())
    if copies > 1:
        table = pd.concat(observe(draw_lives(), inspected=False).table for _ in range(copies))
        lives = bm.Lifetimes(table.reset_index(), lower="lower", upper="upper", entry="entry")
    truth |= {"group_shape": shape, "group_scale": scale}
    return lives, truth, lambda: bm.WeibullPH(lives, "x", group="part", priors=given)


def bathtub(rng, groups=False):
    """As by default, the early shape is bounded, and the early life's prior is at a depth."""
    truth = draw(rng, "early_shape", "shape", "scale", "beta")
    given = priors(*truth) | {"early_scale": bm.Prior("LogNormal", mu=0, sigma=0.5, depth=0.3)}
    given["early_shape"] = bm.Prior("LogNormal", mu=-0.4, sigma=0.3, upper=1)
    while truth["early_shape"] > 1:
        truth |= draw(rng, "early_shape")
    life = rng.lognormal(0, 0.5)
    truth["early_scale"] = life * 0.3 ** (-1 / truth["early_shape"])
    own = dict(truth)
    if groups:
        spreads = {"early_shape": 0.5, "shape": 0.3, "scale": 0.8}
        own = {name: truth[name] * rng.lognormal(0, one, 5) for name, one in spreads.items()}
        own["early_shape"] = np.minimum(own["early_shape"], 1)
        own["early_scale"] = life * rng.lognormal(0, 1.5, 5) * 0.3 ** (-1 / own["early_shape"])
        truth |= {f"group_{name}": one for name, one in own.items()}
        own = {name: one[PART] for name, one in own.items()}
    each = [
        weibull_lives(rng, own[f"{part}shape"], own[f"{part}scale"], truth["beta"] * X)
        for part in ("early_", "")
    ]
    lives, group = observe(np.minimum(*each)), "part" if groups else None
    return lives, truth, lambda: bm.Bathtub(lives, "x", priors=given, group=group)


def mixture(rng):
    truth = draw(rng, "shape", "scale", "beta", "concentration")
    given = priors(*truth) | {"base": bm.Prior("Gamma", alpha=1, beta=1)}
    sticks, atoms = np.r_[rng.beta(1, truth["concentration"], 14), 1], rng.exponential(size=15)
    weights = sticks * np.r_[1, np.cumprod(1 - sticks[:-1])]

    def draw_lives():
        rate = rng.choice(atoms, SIZE, p=weights) * np.exp(truth["beta"] * X)
        return truth["scale"] * (rng.exponential(size=SIZE) / rate) ** (1 / truth["shape"])

    lives = observe(surviving(draw_lives))
    truth["reliability"] = weights @ np.exp(-atoms * truth["scale"] ** -truth["shape"])
    truth["unranked"] = {"weights": weights, "log_atoms": np.log(atoms)}
    return lives, truth, lambda: bm.MixturePH(lives, "x", priors=given, truncation=15)


def gamma_process(rng, truth, edges):
    """The best guess and the baseline, at each edge."""
    guess = (edges / truth["scale"]) ** truth["shape"]
    rises = rng.gamma(truth["confidence"] * np.diff(guess), 1 / truth["confidence"])
    return guess, np.r_[0, np.cumsum(rises)]


def log_rises(baseline):
    return {"log_increments": np.log(np.maximum(np.diff(baseline), 1e-300))}


def process_lives(rng, truth, edges):
    """Lives from a gamma process on these cells, with its best guess and baseline at each edge."""
    guess, baseline = gamma_process(rng, truth, edges)
    reached = np.interp((ENTRY / truth["scale"]) ** truth["shape"], guess, baseline)
    hazard = reached + rng.exponential(size=SIZE) / np.exp(truth["beta"] * X)
    life = truth["scale"] * np.interp(hazard, baseline, guess, right=np.inf) ** (1 / truth["shape"])
    return observe(life, inspected=False), guess, baseline


def gamma_process_ph(rng):
    truth = draw(rng, "shape", "scale", "beta", "confidence")
    given = priors(*truth)
    lives, _, baseline = process_lives(rng, truth, EDGES)
    truth |= {"reliability": np.exp(-baseline[2]), "unranked": log_rises(baseline)}
    return lives, truth, lambda: bm.GammaProcessPH(lives, "x", priors=given, cells=EDGES)


def gamma_process_ph_by_default(rng):
    """The default cells follow the failures, so the truth is the process itself, on fine cells.

    The fit is smooth within a cell, where the process is not. So the baseline is ranked at an edge.
    """
    drawn = draw(rng, "shape", "scale", "beta") | {"confidence": rng.lognormal(np.log(25), 1.5)}
    given = priors(*drawn) | {"confidence": bm.Prior("LogNormal", mu=np.log(25), sigma=1.5)}
    lives, guess, baseline = process_lives(rng, drawn, np.linspace(0, END, 33))
    model = bm.GammaProcessPH(lives, "x", priors=given)
    edge = middle_edge(model._edges)
    reached = np.interp((edge / drawn["scale"]) ** drawn["shape"], guess, baseline)
    truth = {name: drawn[name] for name in ("beta", "shape", "scale")}
    return lives, truth | {"baseline at the middle edge": reached, "unranked": None}, lambda: model


def middle_edge(edges):
    return edges[max((len(edges) - 1) // 2, 1)]


def regression(rng, late=False):
    truth = draw(rng, "centred_intercept", "beta", "sigma")
    mean, sigma, entry = (
        truth["centred_intercept"] + truth["beta"] * X,
        truth["sigma"],
        ENTRY * late,
    )
    floor = np.where(entry > 0, (np.log(0.4) - mean) / sigma, -np.inf)
    lives = observe(
        np.exp(stats.truncnorm.rvs(floor, np.inf, mean, sigma, random_state=rng)), entry
    )
    return lives, truth, lambda: bm.CensoredRegression(lives, "x", priors=priors(*truth))


def screened_effects(rng, truth):
    """Adds them to the truth. Returns each unit's mean, and the model's chances."""
    a, b, c = FACTORS.values()
    main = 1 * (rng.random(3) < 0.4)
    active = np.r_[
        main, rng.random(3) < np.array([0.1, 0.3, 0.5])[main[[0, 0, 1]] + main[[1, 2, 2]]]
    ]
    beta = active * rng.normal(0, 0.5, 6)
    mean = truth["centred_intercept"] + beta @ [a, b, c, a * b, a * c, b * c]
    truth |= {"beta": beta, "number of effects": active.sum()}
    return mean, {"inclusion": 0.4, "heredity": (0.1, 0.3, 0.5)}


def screening(rng):
    truth = draw(rng, "centred_intercept", "sigma")
    given = priors(*truth, "beta")
    mean, options = screened_effects(rng, truth)
    lives = observe(rng.lognormal(mean, truth["sigma"]), entry=0.0, inspected=True)
    options |= {"priors": given}
    return lives, truth, lambda: bm.EffectScreening(lives, list(FACTORS), **options)


POOL = bm.pool_experts([bm.Expert(0.6, 1, 1.7, support=(0, 4))], concentration=8)


def dirichlet(rng):
    sticks, atoms = rng.beta(1, 8, 300), POOL.experts[0].quantiles(rng.random(300)).to_numpy()
    weights = sticks * np.r_[1, np.cumprod(1 - sticks[:-1])]
    lives = observe(surviving(lambda: rng.choice(atoms, SIZE, p=weights)), inspected=False)
    # It has no likelihood to rank, but this depends on the data too.
    at_median = weights[atoms > np.median(lives.lower)].sum()
    return (
        lives,
        {
            "reliability": weights[atoms > 1].sum(),
            "reliability at the median": at_median,
            "unranked": None,
        },
        lambda: bm.DirichletSurvival(lives, prior=POOL),
    )
