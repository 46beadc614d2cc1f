"""Simulation-based calibration (Talts and others 2018).

Parameters are drawn from the prior and data from the model, in `simulators/`. If a sampler
is right, the truth is one more posterior draw, so its rank among the draws is uniform. That
holds for any function of the parameters and the data. The log-likelihood is ranked too, since a
sampler that ignored the data would pass on the parameters alone (Modrák and others 2023).
"""

import numpy as np
import pandas as pd
from scipy import stats
from simulators import CASES
from simulators.lives import middle_edge
from support import quietly

import bayesmaint as bm


def posterior_of(fit, name):
    if name == "log-likelihood":
        (pointwise,) = bm.log_likelihood(fit).data_vars.values()
        return pointwise.values.reshape(fit.n_draws, -1).sum(axis=1)
    if name == "baseline at the middle edge":
        return quietly(bm.expected_failures, fit, middle_edge(fit.edges), {"x": 0}).values.ravel()
    if name == "reliability at the median":
        return quietly(bm.reliability, fit, np.median(fit.records.lower)).values.ravel()
    if name in ("reliability", "expected_failures"):
        return quietly(
            getattr(bm, name), fit, 1, {"x": 0} if fit.design.names else None
        ).values.ravel()
    return fit.active().sum(axis=1) if name == "number of effects" else fit.draws(name)[:, 0]


def at_truth(fit, values):
    """The fit, with the true values in place of its draws."""
    first = fit.posterior.isel(draw=[0])
    known = {
        name: first[name].copy(data=np.reshape(value, first[name].shape))
        for name, value in values.items()
        if name in first
    }
    return fit.with_posterior(first.assign(known))


def uniformity(case, replications, kept=39, thinning=5):
    """For each quantity, the p-value of its ranks' being uniform."""
    rng, ranks = np.random.default_rng(1), []
    for seed in range(replications):
        _, truth, make = CASES[case](rng)
        unranked = truth.pop("unranked", {})
        # A new model each time, so that whatever it takes from the data is taken as for a user.
        fit = make().quick_fit(kept * thinning, 100, 1, seed)
        if unranked is not None:
            true_fit = at_truth(fit, truth | unranked)
            truth = truth | {"log-likelihood": posterior_of(true_fit, "log-likelihood")}
        row = {}
        for name, values in truth.items():
            draws, value = posterior_of(fit, name)[::thinning], np.ravel(values)[0]
            # Noise breaks ties, and spreads each rank evenly over its own step.
            row[name] = ((draws < value).sum() + rng.random() * (1 + (draws == value).sum())) / (
                kept + 1
            )
        ranks.append(row)
    # Folding the ranks about their middle makes a wrong spread as plain as a wrong centre.
    return pd.DataFrame(ranks).apply(
        lambda rank: min(
            1, 2 * min(stats.kstest(one, "uniform").pvalue for one in (rank, abs(2 * rank - 1)))
        )
    )
