"""The log-likelihood of records under any curves."""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves, poisson_log_pmf
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lifetimes import Lifetimes


def life_log_likelihood(curves: Curves, lives: Lifetimes) -> Array:
    """For each draw and row, the log-likelihood of one of the row's units."""
    reached = curves.cumulative_hazard(lives.lower)
    result = -reached
    if lives.entry.any():
        result += curves.cumulative_hazard(lives.entry)
    if lives.exact.any():
        ages = np.where(lives.exact, lives.lower, 1)
        for position, mode in enumerate(curves.by_mode()):
            result += np.where(lives.mode == position, mode.log_hazard(ages), 0)
        if not curves.by_mode():
            result += np.where(lives.exact, curves.log_hazard(ages), 0)
    if lives.interval.any():
        upper = np.where(lives.interval, lives.upper, lives.lower)
        result += np.where(lives.interval, curves.log_between(lives.lower, upper) + reached, 0)
    return result


def count_log_likelihood(curves: Curves, counts: FailureCounts) -> Array:
    """For each draw and row, the Poisson-process log-likelihood."""
    mean = curves.expected_between(counts.start, counts.stop)
    if not counts.exact.all():
        return poisson_log_pmf(counts.failures, mean)
    at_failures = np.where(counts.failures > 0, curves.log_hazard(counts.stop), 0)
    return counts.failures * at_failures - mean


def log_likelihood_of(curves: Curves, records: Records) -> Array:
    if isinstance(records, Lifetimes):
        return life_log_likelihood(curves, records)
    assert isinstance(records, FailureCounts)
    return count_log_likelihood(curves, records)
