"""Whether repairable units differ more than a Poisson process allows."""

import numpy as np
from scipy.stats import poisson

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import in_threads
from bayesmaint.base.wording import listing
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pointwise import whole_units
from bayesmaint.records.counts import FailureCounts

_FRAILTY = "Fit again with frailty=True, unless diagnose shows that the curve itself misfits."


def unit_totals(fit: Fit) -> tuple[FailureCounts, Array, Array]:
    """Each unit's failures, and each draw's expectation of them for a unit of frailty 1."""
    counts, rows = fit.records, fit.data_rows()
    if not isinstance(counts, FailureCounts):
        raise DataError(f"This needs a fit to failure counts, and not one of {fit.model}.")

    def of_units(chosen: Array) -> Array:
        part = counts.take(chosen)
        curves = fit.curves(rows.take(chosen), paths=False, average_frailty=False)
        return part.sum_by_unit(curves.expected_between(part.start, part.stop))

    expected = in_threads(of_units, whole_units(counts, fit.n_draws))
    return counts, counts.sum_by_unit(counts.failures), np.hstack(expected)


def overdispersion(fit: Fit, remedy: str = _FRAILTY) -> list[Doubt]:
    """A warning if units' totals vary more than a Poisson process allows."""
    if fit.has_frailty or not fit.records.n_failures:
        return []
    fit = fit.thinned(100)
    counts, failures, expected = unit_totals(fit)
    # The score statistic for a gamma frailty. Without one its mean is 0 and its variance 1.
    excess = ((failures - expected) ** 2 - failures).sum(axis=1)
    squares = (expected**2).sum(axis=1)
    if len(failures) < 2 or np.quantile(excess / np.sqrt(2 * squares), 0.1) < 3:
        return []
    worst = np.argsort(poisson.sf(failures - 1, expected).mean(axis=0), kind="stable")[:3]
    return [
        Doubt(
            "overdispersion",
            "The counts are overdispersed: units' rates differ by about "
            f"{np.sqrt(np.median(excess / squares)):.0%} more than the covariates explain, so the "
            f"intervals are too narrow. {remedy} The worst units are "
            f"{listing(counts.unit_names[worst])}; rank_units lists all.",
        )
    ]
