"""How often the shape's 90% interval holds the truth, on simulated data. See docs/studies.md."""

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed

import bayesmaint as bm

SHAPES, FAILURES, RARE = (0.5, 1, 3, 12, 40), (5, 20), 0.0001
LOADS = np.linspace(-1, 1, 5)


def lives(rng, shape, share, failures, loads):
    """Units at each load, with the log hazard ratio 1, watched until `share` should have failed."""
    units, risk = round(failures / share / len(loads)), np.exp(loads) / np.exp(loads).mean()
    end = np.inf if share == 1 else -np.log1p(-share)
    rows = []
    for load, rate in zip(loads, risk, strict=True):
        chance = -np.expm1(-rate * end)
        hazards = -np.log1p(-chance * rng.random(rng.binomial(units, chance))) / rate
        rows += [(hazard ** (1 / shape), True, 1, load) for hazard in hazards]
        if len(hazards) < units:
            rows.append((end ** (1 / shape), False, units - len(hazards), load))
    table = pd.DataFrame(rows, columns=["time", "failed", "count", "load"])
    return bm.Lifetimes(table, time="time", failed="failed", count="count")


def events(rng, shape, share, failures):
    """Repaired units, each watched until it expects `share` failures."""
    units, seen = round(failures / share), rng.poisson(failures)
    table = {
        "unit": np.r_[rng.integers(units, size=seen), np.arange(units)],
        "time": np.r_[share * rng.random(seen), np.full(units, share)] ** (1 / shape),
        "n": np.r_[np.ones(seen, int), np.zeros(units, int)],
    }
    return bm.FailureCounts.from_events(pd.DataFrame(table), "unit", time="time", failures="n")


KINDS = {
    "`WeibullPH`": lambda *given: bm.WeibullPH(lives(*given, np.zeros(1))),
    "`WeibullPH`, with a covariate": lambda *given: bm.WeibullPH(lives(*given, LOADS), "load"),
    "`PowerLawPIM`": lambda *given: bm.PowerLawPIM(events(*given)),
}


def coverage(kind, shape, share, failures, size, seeds):
    quiet()
    cell = [list(KINDS).index(kind), int(10 * shape), int(share / RARE), failures]
    rng, covered = np.random.default_rng([seeds, 1, *cell]), []
    while len(covered) < size:
        model = KINDS[kind](rng, shape, share, failures)
        if model.records.n_failures >= 2:
            # The draws that `fit` would make, without the checks that take most of its time.
            draws = model.quick_fit(1000, 500, 2, len(covered)).draws("shape")
            low, high = np.quantile(draws, [0.05, 0.95])
            covered.append(low < shape < high)
    return np.mean(covered)


if __name__ == "__main__":
    options = study_options(__doc__, 200)
    title = f"Coverage with 5 / 20 failures, over {options.size} simulated data sets"
    begin_table(title, "Model", "Share failed", *(f"Shape {shape}" for shape in SHAPES))
    plain, *others = KINDS
    for kind, share in [(plain, 1), (plain, 0.05), *((one, RARE) for one in (plain, *others))]:
        found = Parallel(-1)(
            delayed(coverage)(kind, shape, share, failures, options.size, options.seeds)
            for shape in SHAPES
            for failures in FAILURES
        )
        row(kind, share, *(f"{few:.2f} / {many:.2f}" for few, many in np.reshape(found, (-1, 2))))
