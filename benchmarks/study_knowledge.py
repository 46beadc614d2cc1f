"""Plans from ranges and from a sister plant's fit, on simulated lives. See docs/studies.md."""

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed
from truth import COSTS, best_age, cost_rate

import bayesmaint as bm

SHAPE, SCALE = 2.5, 1000.0
KNOWN = {"shape": (1.5, 3), "b10": (200, 600)}


def lives_of(life, end=np.inf):
    table = pd.DataFrame({"hours": np.minimum(life, end), "failed": life <= end})
    return bm.Lifetimes(table, "hours", failed="failed")


def fit_of(lives, seed, priors=None):
    return bm.WeibullPH(lives, priors=priors).fit(random_seed=seed, progressbar=False)


def judged(fit, shape=SHAPE, scale=SCALE):
    """The plan's true excess, and whether it warns of a conflict."""
    plan = bm.age_replacement(fit, **COSTS)
    least = cost_rate(best_age(shape, scale), shape, scale)
    excess = cost_rate(min(plan.interval, 50 * scale), shape, scale) / least - 1
    return excess, any(one.code == "prior_conflict" for one in plan.warnings)


def halves(seeds, size, end):
    """What the plan in two steps costs above that from all the lives, by the fit of them all."""
    quiet()
    life = SCALE * np.random.default_rng(seeds).weibull(SHAPE, size)
    priors = bm.priors_from(fit_of(lives_of(life[::2], end), 1))
    interval = bm.age_replacement(fit_of(lives_of(life[1::2], end), 2, priors), **COSTS).interval
    whole = fit_of(lives_of(life, end), 3)
    plan = bm.age_replacement(whole, **COSTS, current_interval=interval, max_step=np.inf)
    return plan.saving / plan.cost_rate


def with_sister(seeds, failures, times):
    quiet()
    rng = np.random.default_rng(seeds)
    own, sister = (
        lives_of(one) for one in np.split(SCALE * rng.weibull(SHAPE, failures + 100), [failures])
    )
    priors = bm.priors_from(fit_of(lives_of(times * sister.lower), 1))
    return *judged(fit_of(own, 2, priors)), judged(fit_of(own, 2))[0]


def with_ranges(seeds, failures, times):
    """The truth is drawn from the ranges, and then its life is divided by `times`."""
    quiet()
    rng, ends = np.random.default_rng(seeds), np.log(list(KNOWN.values()))
    shape, b10 = np.exp(rng.normal(ends.mean(axis=1), np.ptp(ends, axis=1) / 3.29))
    scale = b10 / (-np.log(0.9)) ** (1 / shape) / times
    own = lives_of(scale * rng.weibull(shape, failures))
    return *judged(fit_of(own, 2, KNOWN), shape, scale), judged(fit_of(own, 2), shape, scale)[0]


def main():
    options = study_options(__doc__, 100)

    def run(case, *terms):
        seeds = ([options.seeds, len(case.__name__), one] for one in range(options.size))
        return np.array(Parallel(-1)(delayed(case)(one, *terms) for one in seeds))

    begin_table("Half as the prior of the other half", "lives", "within 1%", "worst")
    for size, end in ((20, np.inf), (60, np.inf), (60, 700), (400, 400)):
        excess = run(halves, size, end)
        share = -np.expm1(-((end / SCALE) ** SHAPE))
        row(
            f"{size}, of which {share:.0%} fail",
            f"{(excess < 0.01).mean():.0%}",
            f"{excess.max():.1%}",
        )

    header = "prior", "failures", "excess", "without it", "warns", "within 10%, or warns"
    begin_table("What the engineer knows", *header)
    cases = [(with_sister, "a sister plant", one) for one in (1, 1.3, 2, 5)]
    cases += [(with_ranges, "ranges", one) for one in (1, 5)]
    for case, name, times in cases:
        for failures in (4, 20):
            excess, warns, alone = run(case, failures, times).T
            cells = [f"{one.mean():.1%}" for one in (excess, alone)]
            cells += [f"{one.mean():.0%}" for one in (warns, (excess < 0.1) | (warns > 0))]
            row(
                f"{name}, {'right' if times == 1 else f'{times:g} times too long'}",
                failures,
                *cells,
            )


if __name__ == "__main__":
    main()
