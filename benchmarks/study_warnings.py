"""How often a plan warns on sound, simulated data of the fitted model. See docs/studies.md."""

from collections import Counter

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed
from truth import COSTS

import bayesmaint as bm

FAILURES, SHAPES = 30, (2, 4)
# So many rows that the checks of a fit use their fewest draws.
MANY = 100_000


def lives(rng, units, effect=0, failures=FAILURES):
    """Units watched until a set number have failed. Half of them is about the median life."""
    load = np.linspace(-1, 1, units)
    life = (rng.exponential(size=units) / np.exp(effect * load)) ** (1 / rng.uniform(*SHAPES))
    end = np.sort(life)[failures - 1]
    table = pd.DataFrame({"time": np.minimum(life, end), "failed": life <= end, "load": load})
    return bm.Lifetimes(table, time="time", failed="failed")


def events(rng, units=15, failures=FAILURES):
    """Failures of repaired units, which are all watched equally long."""
    table = {
        "unit": np.r_[rng.integers(units, size=failures), :units],
        "time": np.r_[rng.random(failures) ** (1 / rng.uniform(*SHAPES)), np.ones(units)],
        "n": np.r_[np.ones(failures, int), np.zeros(units, int)],
    }
    return bm.FailureCounts.from_events(pd.DataFrame(table), "unit", time="time", failures="n")


KINDS = {
    "`WeibullPH`, complete lives": lambda rng: bm.WeibullPH(lives(rng, 30)),
    "`WeibullPH`, half censored": lambda rng: bm.WeibullPH(lives(rng, 60)),
    "`WeibullPH`, with a covariate": lambda rng: bm.WeibullPH(lives(rng, 60, 1), "load"),
    "`MixturePH`": lambda rng: bm.MixturePH(lives(rng, 60)),
    "`GammaProcessPH`": lambda rng: bm.GammaProcessPH(lives(rng, 60)),
    "`PowerLawPIM`": lambda rng: bm.PowerLawPIM(events(rng)),
    "`GammaProcessPIM`": lambda rng: bm.GammaProcessPIM(events(rng)),
}
LARGE_KINDS = {
    "`WeibullPH`, half censored, with a covariate": lambda rng: bm.WeibullPH(
        lives(rng, MANY, 1, MANY // 2), "load"
    ),
    "`PowerLawPIM`": lambda rng: bm.PowerLawPIM(events(rng, MANY // 2, MANY)),
}


def first_words_of_warnings(kind, make, seed):
    quiet()
    idata = make(np.random.default_rng(seed)).fit(random_seed=seed[-1], progressbar=False)
    policy = bm.minimal_repair if "PIM" in kind else bm.age_replacement
    plan = policy(idata, **COSTS, at={"load": 0} if "covariate" in kind else None)
    return {" ".join(note.split()[:3]) for note in plan.warnings}


def table(kinds, data, size, family):
    begin_table(f"Plans that warn, of {size} from {data}", "Model", "Share", "The warnings begin")
    for position, (kind, make) in enumerate(kinds.items()):
        seeds = ([*family, position, one] for one in range(size))
        found = Parallel(-1)(delayed(first_words_of_warnings)(kind, make, seed) for seed in seeds)
        counts = Counter(words for plan in found for words in plan).most_common()
        reasons = "; ".join(f"{words} ({count})" for words, count in counts)
        row(kind, f"{np.mean([bool(plan) for plan in found]):.1%}", reasons)


if __name__ == "__main__":
    options = study_options(__doc__, 200)
    table(KINDS, f"simulated data with {FAILURES} failures", options.size, [options.seeds, 4])
    table(LARGE_KINDS, "large simulated data", options.size // 2, [options.seeds, 40])
