"""The cases of repaired units, and of wear."""

import numpy as np
import pandas as pd
from support import log_of, quietly, readings_of, unit_factors, worn_paths

import bayesmaint as bm
from simulators.common import SIZE, X, draw, priors
from simulators.lives import gamma_process, log_rises

# Eight units with three intervals each, which start late and overlap.
ENDS = np.round(
    0.1 * (np.arange(8) % 4)[:, None] + np.outer(0.4 + 0.1 * (np.arange(8) % 3), range(4)), 1
)
START, STOP = ENDS[:, :-1].ravel(), ENDS[:, 1:].ravel()


def count(rng, truth, baseline):
    spread = truth.get("frailty_sd")
    frailty = np.repeat(rng.gamma(spread**-2, spread**2, 8), 3) if spread else 1
    failures = rng.poisson(frailty * np.exp(truth["beta"] * X) * (baseline(STOP) - baseline(START)))
    table = pd.DataFrame(
        {"unit": np.arange(SIZE) // 3, "a": START, "b": STOP, "n": failures, "x": X}
    )
    return bm.FailureCounts(table, "unit", start="a", stop="b", failures="n")


def power_law_pim(rng):
    truth = draw(rng, "shape", "scale", "beta", "frailty_sd")
    counts = count(rng, truth, lambda usage: (usage / truth["scale"]) ** truth["shape"])
    return counts, truth, lambda: bm.PowerLawPIM(counts, "x", frailty=True, priors=priors(*truth))


def gamma_process_pim(rng, frailty=False):
    truth = draw(rng, "shape", "scale", "beta", "confidence", *["frailty_sd"] * frailty)
    given, edges = priors(*truth), np.unique(ENDS)
    baseline = gamma_process(rng, truth, edges)[1]
    counts = count(rng, truth, lambda usage: np.interp(usage, edges, baseline))
    truth["expected_failures"] = np.interp(1, edges, baseline)
    truth["unranked"] = log_rises(baseline)
    return counts, truth, lambda: bm.GammaProcessPIM(counts, "x", frailty=frailty, priors=given)


def imperfect_repair(rng, kijima, planned):
    """Eight units, each with planned work once, and watched to a set time or a tenth failure."""
    truth = draw(rng, "shape", "scale", "beta")
    given, shape, scale = priors(*truth), truth["shape"], truth["scale"]
    truth["age_left"] = rng.random()
    if planned == "partial":
        truth["age_left_planned"] = rng.random()
    rows, covariate = [], np.linspace(-1, 1, 8)
    for unit, x in enumerate(covariate):
        time, age, due, failures = 0, 0, 1 + unit / 10, 0
        while failures < 10:
            hazard = (age / scale) ** shape + rng.exponential() / np.exp(truth["beta"] * x)
            gap = scale * hazard ** (1 / shape) - age
            if min(time + gap, due) > 2.5:
                rows.append((unit, 2.5, "reading"))
                break
            fails = time + gap < due
            gap, due = (gap, due) if fails else (due - time, np.inf)
            share = truth["age_left"] if fails else truth.get("age_left_planned", 0)
            age = age + share * gap if kijima == 1 else share * (age + gap)
            time, age, failures = (
                time + gap,
                age * (fails or planned == "partial"),
                failures + fails,
            )
            rows.append((unit, time, "failure" if fails else "planned"))
    if not any(work == "failure" for *_, work in rows):
        # The reader refuses such a log. Choosing by the data alone leaves the ranks uniform.
        return imperfect_repair(rng, kijima, planned)
    log = quietly(log_of, rows, register=pd.DataFrame({"unit": range(8), "x": covariate}))
    model = quietly(bm.ImperfectRepair, log, "x", priors=given, kijima=kijima, planned=planned)
    # The prior's scale is at the mean x, which must not depend on the number of rows.
    model._centre = np.zeros(1)
    return log, truth, lambda: model


def wear(rng, process, unit_effects=True):
    truth = draw(rng, "wear_rate", "volatility", "beta", *["unit_spread"] * unit_effects)
    given, x, times = priors(*truth), np.linspace(-1, 1, 6), np.array([0, 0.5, 1.5, 2, 4])
    own = unit_factors(rng, process, truth["unit_spread"], 6) if unit_effects else np.ones(6)
    factors = own * np.exp(truth["beta"] * x)
    levels = worn_paths(rng, process, truth["wear_rate"], truth["volatility"], factors, times)
    readings, options = readings_of(levels, times, x=x), {"process": process, "priors": given}
    truth |= {"unit_factor": own} if unit_effects else {}
    return (
        readings,
        truth,
        lambda: bm.WearProcess(readings, "x", limit=100, unit_effects=unit_effects, **options),
    )
