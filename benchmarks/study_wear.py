"""How often a 90% interval holds a simulated unit's remaining life, under the default priors."""

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options

import bayesmaint as bm

LIMIT, UNITS, TICK = 10, 12, 0.01


def paths(rng, process, volatility, spread):
    """Levels at every tick, for units whose typical life is 10."""
    size = UNITS, 6000
    if process == "gamma":
        factors = 1 / rng.gamma(spread**-2, spread**2, (UNITS, 1))
        steps = factors * rng.gamma(TICK / volatility**2, volatility**2, size)
    else:
        steps = rng.normal(TICK * rng.normal(1, spread, (UNITS, 1)), volatility * TICK**0.5, size)
    return np.hstack([np.zeros((UNITS, 1)), steps.cumsum(axis=1)])


def chances(rng, process, volatility, spread):
    """For each unit still running, the predicted chance of outliving its true remaining life."""
    rows, left = [], {}
    for unit, path in enumerate(paths(rng, process, volatility, spread)):
        ticks = np.r_[0, rng.integers(70, 150, rng.integers(1, 8)).cumsum()]
        end = np.argmax(np.r_[path, np.inf] >= LIMIT)
        if end > ticks[-1]:
            left[unit] = (end - ticks[-1]) * TICK
        else:
            ticks = np.r_[ticks[ticks < end], end]
        rows += [(unit, tick * TICK, path[tick]) for tick in ticks]
    readings = bm.Readings(
        pd.DataFrame(rows, columns=["unit", "age", "level"]), "unit", "age", "level"
    )
    idata = bm.WearProcess(readings, limit=LIMIT, process=process).fit(250, random_seed=rng)
    return [bm.reliability(idata, life, unit=unit).mean().item() for unit, life in left.items()]


if __name__ == "__main__":
    quiet()
    options = study_options(__doc__, 100)
    begin_table(
        "Coverage of remaining life",
        "Process",
        "Volatility",
        "Spread",
        "Units",
        "Covered",
        "Refused",
    )
    for process in ("gamma", "wiener"):
        for volatility, spread in ((0.3, 0.3), (0.6, 0.1)):
            rng, found, refused = np.random.default_rng([options.seeds, 19]), [], 0
            for _ in range(options.size):
                try:
                    found += chances(rng, process, volatility, spread)
                except bm.DataError:
                    refused += 1
            covered = np.mean(np.abs(np.array(found) - 0.5) < 0.45)
            row(process, volatility, spread, len(found), f"{covered:.1%}", refused)
