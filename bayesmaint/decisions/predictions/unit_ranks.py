"""How repairable units differ from what the model expects of them."""

import pandas as pd
from scipy.stats import poisson

from bayesmaint.base.arrays import central_interval
from bayesmaint.checks.dispersion import unit_totals
from bayesmaint.checks.requests import heed_addition
from bayesmaint.fits.sources import Source, read_fit


def rank_units(source: Source) -> pd.DataFrame:
    """The repairable units, worst first, given their usage and covariates.

    `expected` is for an average unit with the same history, and `tail_probability` is such a
    unit's chance of at least `failures`. With a frailty the order is that of `frailty`, the
    posterior mean of the unit's multiplier, and its 90% interval is given too.

    Parameters
    ----------
    source
        A fit to failure counts.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> rail = bm.datasets.load("rail_simulated")
    >>> counts = bm.FailureCounts(rail, "section", start="start", stop="stop", failures="failures")
    >>> idata = bm.PowerLawPIM(counts, "grinding").fit(random_seed=1)
    >>> list(rank_units(idata).columns)
    ['failures', 'expected', 'tail_probability']
    """
    fit = read_fit(source)
    heed_addition(fit)
    fit = fit.thinned(max(100, 4_000_000 // len(fit.records)))
    counts, failures, expected = unit_totals(fit)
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
    shape, rate = fit.multiplier_given(failures, expected)
    table["frailty"] = (shape / rate).mean(axis=0)
    bounds = central_interval(fit.rng(6).standard_gamma(shape) / rate, 0.9)
    table["frailty_low"], table["frailty_high"] = bounds
    return table.sort_values("frailty", ascending=False, kind="stable")
