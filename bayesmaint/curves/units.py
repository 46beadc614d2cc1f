"""How repairable units differ from what the model expects of them."""

import numpy as np
import pandas as pd
from scipy.stats import poisson

from bayesmaint.common import Array, central_interval, listing
from bayesmaint.curves.fit import Fit
from bayesmaint.curves.pointwise import whole_units
from bayesmaint.curves.sources import Source, read_fit
from bayesmaint.data.counts import FailureCounts


def _totals(fit: Fit) -> tuple[FailureCounts, Array, Array]:
    """Each unit's failures, and each draw's expectation of them for a unit of frailty 1."""
    counts, rows = fit.records, fit.data_rows()
    if not isinstance(counts, FailureCounts):
        raise ValueError(f"This needs a fit to failure counts; {fit.model} is fitted to lives.")
    expected = []
    for chosen in whole_units(counts, fit.n_draws):
        part = counts.take(chosen)
        curves = fit.curves(rows.take(chosen), paths=False, average_frailty=False)
        expected.append(part.sum_by_unit(curves.expected_between(part.start, part.stop)))
    return counts, counts.sum_by_unit(counts.failures), np.hstack(expected)


def rank_units(source: Source) -> pd.DataFrame:
    """The repairable units, worst first, given their usage and covariates.

    `expected` is for an average unit with the same history, and `tail_probability` is such a
    unit's chance of at least `failures`. With a frailty the order is that of `frailty`, the
    posterior mean of the unit's multiplier, and its 90% interval is given too.
    """
    fit = read_fit(source)
    fit = fit.thinned(max(100, 4_000_000 // len(fit.records)))
    counts, failures, expected = _totals(fit)
    table = pd.DataFrame(
        {
            "failures": failures,
            "expected": expected.mean(axis=0),
            "tail_probability": poisson.sf(failures - 1, expected).mean(axis=0),
        },
        pd.Index(counts.unit_names, name="unit"),
    )
    if not fit.has_frailty:
        return table.sort_values("tail_probability", kind="stable")
    shape, rate = fit.frailty_precision + failures, fit.frailty_precision + expected
    table["frailty"] = (shape / rate).mean(axis=0)
    bounds = central_interval(fit.rng(6).standard_gamma(shape) / rate, 0.9)
    table["frailty_low"], table["frailty_high"] = bounds
    return table.sort_values("frailty", ascending=False, kind="stable")


def overdispersion(fit: Fit) -> list[str]:
    """A warning if units' totals vary more than a Poisson process allows."""
    if fit.has_frailty or not fit.records.n_failures:
        return []
    fit = fit.thinned(100)
    _, failures, expected = _totals(fit)
    # The score statistic for a gamma frailty. Without one its mean is 0 and its variance 1.
    excess = ((failures - expected) ** 2 - failures).sum(axis=1)
    squares = (expected**2).sum(axis=1)
    if len(failures) < 2 or np.quantile(excess / np.sqrt(2 * squares), 0.1) < 3:
        return []
    return [
        "The counts are overdispersed: units' rates differ by about "
        f"{np.sqrt(np.median(excess / squares)):.0%} more than the covariates explain, so the "
        "intervals are too narrow. Fit again with frailty=True, unless diagnose shows that the "
        "curve itself misfits. The worst units are "
        f"{listing(rank_units(fit).index[:3])}; rank_units lists all."
    ]
