"""The units, the priors and the ways of watching that the cases share."""

import numpy as np
import pandas as pd

import bayesmaint as bm

SIZE, END = 24, 1.6
X = np.linspace(-1, 1, SIZE)
# Every third unit enters late. Every fourth is seen only at inspections, where the model allows.
ENTRY, INSPECTED = np.where(np.arange(SIZE) % 3 == 0, 0.4, 0.0), np.arange(SIZE) % 4 == 1
PART, EDGES = np.arange(SIZE) // 5, np.array([0, 0.5, 1, END])
FACTORS = {name: 2 * (np.arange(SIZE) >> bit & 1) - 1 for bit, name in enumerate("abc")}
LOGNORMAL = {
    "shape": (0.5, 0.3),
    "early_shape": (-0.4, 0.3),
    "scale": (0.1, 0.3),
    "concentration": (0, 0.7),
    "confidence": (1.5, 0.8),
    "frailty_sd": (-0.7, 0.5),
    "shape_spread": (-1.5, 0.6),
    "scale_spread": (-1, 0.6),
    "pooling_depth": (-0.7, 0.5),
    "group_spread": (-1, 0.6),
    "sigma": (-1.2, 0.7),
    "wear_rate": (0, 0.3),
    "volatility": (-1.2, 0.3),
    "unit_spread": (-1.6, 0.4),
}


def priors(*names):
    normal = bm.Prior("Normal", mu=0, sigma=0.5)
    return {
        name: bm.Prior("LogNormal", mu=LOGNORMAL[name][0], sigma=LOGNORMAL[name][1])
        if name in LOGNORMAL
        else normal
        for name in names
    }


def draw(rng, *names):
    return {
        n: rng.lognormal(*LOGNORMAL[n]) if n in LOGNORMAL else rng.normal(0, 0.5) for n in names
    }


def observe(life, entry=ENTRY, inspected=INSPECTED):
    before = np.floor(np.minimum(life, 9) / 0.4) * 0.4
    lower, upper = np.where(inspected, before, life), np.where(inspected, before + 0.4, life)
    bounds = {
        "lower": np.where(life < END, lower, END),
        "upper": np.where(life < END, upper, np.inf),
    }
    table = pd.DataFrame(bounds | FACTORS | {"entry": entry, "x": X, "part": PART})
    return bm.Lifetimes(table, lower="lower", upper="upper", entry="entry")


def surviving(draw_lives):
    """Units that failed before their entry age are never seen, so others take their place."""
    life = draw_lives()
    while (unseen := life <= ENTRY).any():
        life = np.where(unseen, draw_lives(), life)
    return life
