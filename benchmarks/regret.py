"""What pooling saves: the true cost of plans from simulated plants, over that of the true optimum.

A plant has 30 parts of 20 units each, and the costs are 1 and 5. docs/fleets.md has the figures.
"""

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row
from joblib import Parallel, delayed
from scipy import optimize, special

import bayesmaint as bm

PARTS, UNITS, PLANTS = 30, 20, 10
COSTS = {"planned_cost": 1, "failure_cost": 5}


def cost_rate(age, shape, scale):
    """In closed form, apart from the library. An infinite age is running to failure."""
    with np.errstate(over="ignore"):
        hazard = (age / scale) ** shape
    in_service = (
        scale
        * special.gamma(1 + 1 / shape)
        * np.where(hazard > 1e-200, special.gammainc(1 / shape, hazard), age / scale)
    )
    return (5 - 4 * np.exp(-hazard)) / in_service


def best_age(shape, scale):
    ages = np.r_[scale * np.geomspace(0.01, 20, 4000), np.inf]
    return ages[np.argmin(cost_rate(ages, shape, scale))] if shape > 1 else np.inf


def maximum_likelihood(time, failed):
    logs = np.log(time / time.max())
    shape = optimize.brentq(
        lambda k: 1 / k + logs[failed].mean() - special.softmax(k * logs) @ logs, 1e-3, 1e9
    )
    return shape, time.max() * (np.exp(shape * logs).sum() / failed.sum()) ** (1 / shape)


def excess_costs(typical_shape, spread, until, seed):
    """Each part's excess with pooled and maximum-likelihood plans, where that estimate exists."""
    quiet()
    rng = np.random.default_rng([seed, int(10 * typical_shape)])
    shape, scale = rng.lognormal(np.log(typical_shape), spread, PARTS), rng.lognormal(7, 1, PARTS)
    life = scale[:, None] * rng.weibull(shape[:, None], (PARTS, UNITS))
    end = (
        scale * (-np.log(0.8)) ** (1 / shape)
        if until == "age"
        else np.sort(life)[:, UNITS // 5 - 1]
    )
    time, failed = np.minimum(life, end[:, None]), life <= end[:, None]
    table = pd.DataFrame(
        {"part": np.arange(life.size) // UNITS, "time": time.ravel(), "failed": failed.ravel()}
    )
    plans = bm.plan_fleet(
        table,
        "part",
        time="time",
        failed="failed",
        **COSTS,
        draws=250,
        random_seed=seed,
        progressbar=False,
    )
    excess = []
    for part in np.flatnonzero(failed.any(axis=1)):
        truth = shape[part], scale[part]
        ages = plans.loc[part, "interval"], best_age(*maximum_likelihood(time[part], failed[part]))
        excess.append(cost_rate(np.array(ages), *truth) / cost_rate(best_age(*truth), *truth) - 1)
    return np.array(excess)


if __name__ == "__main__":
    header = [
        "log sd of shapes",
        "watched until",
        "shape 1.5",
        "shape 2.5",
        "shape 4",
        "all three",
        "ratio",
        "the median part",
    ]
    begin_table("Excess cost, pooled / maximum likelihood", *header)
    for spread, until in ((0.15, "age"), (0.15, "count"), (0.6, "age"), (0.6, "count")):
        tasks = [(shape, spread, until, seed) for shape in (1.5, 2.5, 4) for seed in range(PLANTS)]
        plants = Parallel(-1)(delayed(excess_costs)(*task) for task in tasks)
        results = np.reshape([one.mean(axis=0) for one in plants], (3, PLANTS, 2))
        pooled, apart = results.mean(axis=(0, 1))
        error = (results[..., 0] - pooled / apart * results[..., 1]).var(
            axis=1, ddof=1
        ).mean() ** 0.5
        pairs = [*results.mean(axis=1), (pooled, apart), np.median(np.vstack(plants), axis=0)]
        *cells, median = (f"{a:.1%} / {b:.1%}" for a, b in pairs)
        ratio = f"{pooled / apart:.2f} ± {error / apart / len(tasks) ** 0.5:.2f}"
        when = "20% are expected to fail" if until == "age" else "the fourth failure"
        row(spread, when, *cells, ratio, median)
