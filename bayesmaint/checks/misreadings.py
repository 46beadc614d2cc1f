"""Records that may not mean what the fit took them to mean."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.checks.found_at_tests import found_at_tests
from bayesmaint.checks.growing_covariates import growing_covariates
from bayesmaint.checks.placeholders import placeholder_age
from bayesmaint.fits.accelerated.grouped import is_pooled
from bayesmaint.fits.fit import Fit
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lives.lifetimes import Lifetimes


def misreadings(fit: Fit) -> list[Doubt]:
    """Those of the whole fit. In a pooled one, each group answers for its own ages."""
    found = [] if is_pooled(fit) else misread_ages(fit, slice(None))
    if isinstance(fit.records, Lifetimes):
        found += growing_covariates(fit.records, fit.design.data, fit.row_groups)
    return found


def misread_ages(fit: Fit, rows: np.ndarray | slice) -> list[Doubt]:
    records = fit.records if isinstance(rows, slice) else fit.records.take(rows)
    if isinstance(records, FailureCounts):
        return records.doubts_of_missing_ends()
    if not isinstance(records, Lifetimes):
        return []
    conditions = fit.design.matrix[rows]
    return [
        *placeholder_age(records, conditions, is_limited=fit.has("failing_share")),
        *found_at_tests(records, conditions),
    ]
