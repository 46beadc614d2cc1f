"""Whether a pattern in the ages could be the work of the covariates."""

import numpy as np

from bayesmaint.base.arrays import Array

_STANDARD_DEVIATIONS = 1.5


def run_alike(conditions: Array, some: Array, others: Array) -> bool:
    """Whether the `others` ran, on average, under conditions that are usual among `some`."""
    usual = conditions[some]
    apart = np.abs(conditions[others].mean(axis=0) - usual.mean(axis=0))
    return bool((apart <= _STANDARD_DEVIATIONS * usual.std(axis=0) + 1e-9).all())
