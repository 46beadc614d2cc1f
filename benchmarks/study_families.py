"""How often each family's 90% interval holds the true shape, on simulated data. See the docs."""

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed
from scipy import stats

import bayesmaint as bm

SHAPES, FAILURES, RARE = (0.5, 1, 3, 12, 40), (5, 20), 0.0001


def truth_of(family, steepness, share):
    """The parameter's name and value, and a life about as spread as a Weibull of that shape."""
    spread = 1.28 / steepness
    if family == "lognormal":
        return "sigma", spread, stats.lognorm(spread)
    if family == "gamma":
        shape = steepness if steepness <= 1 else spread**-2
        return "shape", shape, stats.gamma(shape)
    if family == "gompertz":
        # The hazard grows by the factor exp(steepness) over the ages seen.
        shape = min(share, 0.7) / np.expm1(steepness)
        return "shape", shape, stats.gompertz(shape)
    if family == "exponential":
        return "scale", 1, stats.expon()
    return (
        "shape",
        steepness,
        (stats.fisk if family == "loglogistic" else stats.weibull_min)(steepness),
    )


def table_of(rng, life, share, failures):
    """Units watched until `share` should have failed."""
    units = round(failures / share)
    ages = life.ppf(share * rng.random(rng.binomial(units, share)))
    rows = [(age, "a", 1) for age in ages] + [(life.ppf(min(share, 0.5)), None, units - len(ages))]
    return pd.DataFrame(rows, columns=["time", "mode", "count"])


def model_of(kind, rng, steepness, share, failures):
    name, value, life = truth_of(kind, steepness, share)
    table = table_of(rng, life, share, failures)
    if kind == "limited":
        # That share of the units has a defect, and the watch finds nine tenths of those.
        table = table_of(rng, life, 0.9, failures)
        table.iloc[-1, [0, 2]] = (
            life.ppf(0.9),
            table["count"].iloc[-1] + round(failures / 0.9 * (1 / share - 1)),
        )
    if kind == "modes":
        # A second, random mode removes a third as many units.
        table = table.loc[table["count"] > 0]
        early = -np.log(rng.random(table["count"].sum())) * 3 * life.ppf(min(share, 0.63)) / share
        ages = np.repeat(table["time"], table["count"]).to_numpy()
        modes = np.where(early < ages, "b", np.repeat(table["mode"], table["count"]))
        table = (
            pd.DataFrame({"time": np.minimum(ages, early), "mode": modes})
            .value_counts(dropna=False)
            .reset_index()
        )
    lives = bm.Lifetimes(table, "time", mode="mode", count="count")
    if kind == "modes":
        is_seen = (table["mode"] == "a").sum() >= 2
        return (bm.CompetingModes(lives) if is_seen else None), "shape_of_mode_1", value
    family = {"family": "weibull", "limited": True} if kind == "limited" else {"family": kind}
    return (bm.ParametricLife(lives, **family) if lives.n_failures >= 2 else None), name, value


def coverage(kind, steepness, share, failures, size, seeds):
    quiet()
    cell = [*kind.encode(), int(10 * steepness), int(share / RARE), failures]
    rng, covered = np.random.default_rng([seeds, 5, *cell]), []
    while len(covered) < size:
        model, name, value = model_of(kind, rng, steepness, share, failures)
        if model is not None:
            draws = model.quick_fit(600, 120, 1, len(covered)).draws(name)
            low, high = np.quantile(draws, [0.05, 0.95])
            covered.append(low < value < high)
    return np.mean(covered)


if __name__ == "__main__":
    options = study_options(__doc__, 100)
    title = f"Coverage with 5 / 20 failures, over {options.size} simulated data sets"
    begin_table(title, "Model", "Share failed", *(f"Like shape {shape}" for shape in SHAPES))
    families = ("lognormal", "loglogistic", "gamma", "gompertz", "exponential")
    cases = [(family, share) for family in families for share in (1, 0.05, RARE)]
    for kind, share in [*cases, ("limited", 0.5), ("limited", 0.01), ("modes", 1), ("modes", 0.05)]:
        found = Parallel(-1)(
            delayed(coverage)(kind, shape, share, failures, options.size, options.seeds)
            for shape in (SHAPES[:1] if kind == "exponential" else SHAPES)
            for failures in FAILURES
        )
        row(kind, share, *(f"{few:.2f} / {many:.2f}" for few, many in np.reshape(found, (-1, 2))))
