"""What `--model auto` costs beside each of its models, on simulated data. See docs/studies.md."""

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed
from scipy import integrate, stats
from truth import COSTS

import bayesmaint as bm
from bayesmaint.jobs.models import plausible_models

FAILURES = 30
# Each truth's batches, with their shares. They are those of the other studies and references.
TRUTHS = {
    "Weibull": [(1, stats.weibull_min(2.5))],
    "Lognormal": [(1, stats.lognorm(0.5))],
    "Two batches": [(0.25, stats.weibull_min(4, scale=0.15)), (0.75, stats.weibull_min(4))],
}
AGES = np.linspace(0, 20, 200_001)


def excess(truth, ages):
    survival = sum(share * life.sf(AGES) for share, life in TRUTHS[truth])
    rates = (5 - 4 * survival[1:]) / integrate.cumulative_trapezoid(survival, AGES)
    return np.interp(np.minimum(ages, AGES[-1]), AGES[1:], rates) / rates.min() - 1


def excess_costs(truth, seed):
    quiet()
    rng, (shares, batches) = np.random.default_rng(seed), zip(*TRUTHS[truth], strict=True)
    life = [
        batches[one].rvs(random_state=rng) for one in rng.choice(len(shares), FAILURES, p=shares)
    ]
    models = plausible_models(bm.Lifetimes(pd.DataFrame({"time": life}), "time"))
    fits = {
        name: model.fit(random_seed=seed[-1], progressbar=False) for name, model in models.items()
    }
    fits["average"] = bm.average(fits)
    ages = [bm.age_replacement(idata, **COSTS).interval for idata in fits.values()]
    return pd.Series(excess(truth, ages), list(fits))


if __name__ == "__main__":
    options, results = study_options(__doc__, 60), {}
    for number, truth in enumerate(TRUTHS):
        seeds = ([options.seeds, 6, number, one] for one in range(options.size))
        results[truth] = pd.DataFrame(
            Parallel(-1)(delayed(excess_costs)(truth, one) for one in seeds)
        )
    every = pd.concat(results)
    begin_table(f"Mean excess cost over {options.size} simulated data sets each", "Truth", *every)
    for truth, table in (results | {"All three": every}).items():
        row(truth, *(f"{one:.1%}" for one in table.mean()))
    gaps = every.sub(every["average"], axis=0)
    errors = np.sqrt(gaps.groupby(level=0).var().mean() / len(gaps))
    row(
        "Above the average",
        *(
            f"{100 * gap:.1f} ± {100 * error:.1f}"
            for gap, error in zip(gaps.mean(), errors, strict=True)
        ),
    )
