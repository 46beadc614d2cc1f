"""CPU time and peak memory of a default fit and one plan, on 10,000 and 100,000 simulated rows."""

import json
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from harness import begin_table, in_new_process, quiet, row

import bayesmaint as bm

MODELS = [
    "WeibullPH",
    "WeibullPH with groups",
    "MixturePH",
    "GammaProcessPH",
    "PowerLawPIM",
    "GammaProcessPIM",
    "DirichletSurvival",
    "CensoredRegression",
    "EffectScreening",
]


def model_and_conditions(name, rows):
    """Every time is continuous, so no two rows share one."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"x": rng.normal(size=rows), "z": rng.choice([-1, 1], rows)})
    risk, at = np.exp(0.5 * table["x"] - 0.3 * table["z"]), {"x": 0, "z": 1}
    if "PIM" in name:
        ends = np.cumsum(rng.uniform(0.5, 3, (rows // 5, 6)), axis=1)
        table = table.assign(
            unit=np.arange(rows) // 5, start=ends[:, :-1].ravel(), stop=ends[:, 1:].ravel()
        )
        table["failures"] = rng.poisson(risk * 0.04 * (table["stop"] ** 2 - table["start"] ** 2))
        counts = bm.FailureCounts(table, "unit", start="start", stop="stop", failures="failures")
        return getattr(bm, name)(counts, "x + z"), at
    life, end = 10 * (rng.exponential(size=rows) / risk) ** (1 / 2.5), rng.uniform(5, 20, rows)
    table = table.assign(time=np.minimum(life, end), failed=life < end, part=np.arange(rows) % 100)
    lives = bm.Lifetimes(table, time="time", failed="failed")
    if name == "DirichletSurvival":
        pool = bm.pool_experts(bm.read_experts(bm.datasets.load("expert_judgements")))
        return bm.DirichletSurvival(lives, prior=pool), None
    if name.endswith("groups"):
        return bm.WeibullPH(lives, "x + z", group="part"), at
    return getattr(bm, name)(lives, "x + z"), at


def measure(name, rows):
    model_and_conditions(name, 200)[0].fit(draws=5, tune=5, progressbar=False)
    start = time.process_time()
    model, at = model_and_conditions(name, int(rows))
    idata = model.fit(random_seed=1, progressbar=False)
    policy = bm.minimal_repair if "PIM" in name else bm.age_replacement
    plan = policy(idata, planned_cost=1, failure_cost=5, at=at)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return (
        time.process_time() - start,
        peak / 1e6,
        not any("converge" in one for one in plan.warnings),
    )


def both_sizes(name):
    return [in_new_process(__file__, name, rows) for rows in (10_000, 100_000)]


if __name__ == "__main__":
    quiet()
    if sys.argv[-1].isdigit():
        print(json.dumps(measure(*sys.argv[1:])))
    else:
        names = sys.argv[1:] or MODELS
        begin_table(
            "From 10,000 to 100,000 rows",
            "model",
            "seconds",
            "growth",
            "peak MB",
            "growth",
            "converged",
        )
        with ThreadPoolExecutor(2) as threads:
            for name, results in zip(names, threads.map(both_sizes, names), strict=True):
                seconds, peak, converged = zip(*results, strict=True)
                cells = [
                    (f"{small:,.0f} → {large:,.0f}", f"{large / small:.1f}")
                    for small, large in (seconds, peak)
                ]
                row(
                    name,
                    *cells[0],
                    *cells[1],
                    ", ".join("yes" if one else "no" for one in converged),
                )
