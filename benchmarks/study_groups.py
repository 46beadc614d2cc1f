"""Effects and warnings where simulated lives share a unit or a run. See docs/studies.md."""

from itertools import product

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

FACTORS = list("ABCDE")
ALIKE = {"lives_alike", "bad_positions"}


def pumps(rng, spread, units=8, lives=15, watched=1.0):
    """Half are lined, which does nothing. `watched` is the share of lives that end in failure."""
    pump = np.repeat(np.arange(units), lives)
    days = 200 * rng.lognormal(0, spread, units)[pump] * rng.weibull(3, len(pump))
    end = np.quantile(days, watched)
    table = {"pump": pump, "lined": pump % 2, "days": np.minimum(days, end), "failed": days <= end}
    return bm.Lifetimes(pd.DataFrame(table), time="days", failed="failed")


def short_histories(rng, spread):
    return pumps(rng, spread, units=30, lives=3, watched=0.6)


def runs(rng, spread):
    """Half of a factorial in five factors, with eight specimens to a run. Only A acts."""
    table = pd.DataFrame(product([-1, 1], repeat=4), columns=FACTORS[:4])
    table = table.assign(E=table.prod(axis=1), run=range(16))
    log_life = 6 + 0.5 * table["A"] + rng.normal(0, 0.6 * spread, 16)
    table = table.loc[table.index.repeat(8)].reset_index(drop=True)
    hours = rng.lognormal(np.repeat(log_life.to_numpy(), 8), 0.15)
    return bm.Lifetimes(table.assign(hours=hours), time="hours")


def centre_points(rng, bend):
    """Three factors, run twice at each corner and four times at the centre."""
    table = pd.DataFrame([*product([-1, 1], repeat=3)] * 2 + [(0, 0, 0)] * 4, columns=FACTORS[:3])
    log_life = 7 - 0.3 * table["A"] - 0.2 * table["B"] - bend * table["A"] ** 2
    return bm.Lifetimes(table.assign(hours=np.exp(log_life) * rng.weibull(10, 20)), time="hours")


# The records, the model and its terms, the group, and an effect that is in truth 0.
CASES = {
    "8 pumps of 15 lives, `ParametricLife`": (pumps, bm.ParametricLife, "lined", "pump", "lined"),
    "8 pumps of 15 lives, `WeibullPH`": (pumps, bm.WeibullPH, "lined", "pump", "lined"),
    "30 pumps of 3 lives, 40% unfailed, `ParametricLife`": (
        *(short_histories, bm.ParametricLife),
        *("lined", "pump", "lined"),
    ),
    "16 runs of 8, `CensoredRegression`": (runs, bm.CensoredRegression, "A+B+C+D+E", "run", "B"),
    "16 runs of 8, `EffectScreening`": (runs, bm.EffectScreening, FACTORS, "run", "B"),
}


def fitted(model, seed):
    fit = read_fit(model.fit(draws=500, tune=250, chains=2, random_seed=seed, progressbar=False))
    return fit, {doubt.code for doubt in fit.settings.verdict.doubts}


def covers_zero(fit, term):
    low, high = np.quantile(fit.draws("beta")[:, fit.design.names.index(term)], [0.05, 0.95])
    return low <= 0 <= high


def one_case(case, seed):
    quiet()
    make, model, terms, group, idle = CASES[case]
    rng = np.random.default_rng(seed)
    unlike, alike = make(rng, 0.5), make(rng, 0)
    grouped, _ = fitted(model(unlike, terms, group=group), seed[-1])
    plain, codes = fitted(model(unlike, terms), seed[-1])
    false_codes = fitted(model(alike, terms), seed[-1])[1]
    warned = [bool(ALIKE & one) for one in (codes, false_codes)]
    return covers_zero(grouped, idle), covers_zero(plain, idle), *warned


def one_factorial(model, terms, seed):
    quiet()
    rng = np.random.default_rng(seed)
    models = (model(centre_points(rng, bend), terms) for bend in (0.4, 0))
    return ["curvature" in fitted(one, seed[-1])[1] for one in models]


def shares(function, arguments, seeds):
    found = Parallel(-1)(delayed(function)(*arguments, seed) for seed in seeds)
    return [f"{one:.0%}" for one in np.mean(found, axis=0)]


if __name__ == "__main__":
    options = study_options(__doc__, 100)
    begin_table(
        f"An effect that is not there, in {options.size} simulated data sets",
        *("Records and model", "Covers 0, with `group=`", "Without"),
        *("Warns, if groups differ", "If they do not"),
    )
    for place, case in enumerate(CASES):
        seeds = ([options.seeds, 12, place, one] for one in range(options.size))
        row(case, *shares(one_case, [case], seeds))
    begin_table("Warnings of curvature", "Model", "If life bends", "If it does not")
    for place, model in enumerate([bm.CensoredRegression, bm.EffectScreening, bm.WeibullPH]):
        seeds = ([options.seeds, 13, place, one] for one in range(options.size))
        row(f"`{model.__name__}`", *shares(one_factorial, [model, "A + B + C"], seeds))
