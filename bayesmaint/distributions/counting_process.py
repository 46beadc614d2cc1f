"""Failures of a Poisson process, as an observed variable."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmaint.base.arrays import Array
from bayesmaint.base.arviz_notes import TIMED_FAILURES, NoteOnce
from bayesmaint.base.random_draws import poisson_draws


def observed_failures(failures: Array, expected: Any, log_intensity: Any | None) -> Any:
    """Each row's count, or its failures at the row's very end if `log_intensity` there is given."""
    if log_intensity is None:
        # A mean that rounds to 0 has no gradient, even where there are no failures.
        least = np.where(failures > 0, 0, 1e-300)
        return pm.Poisson("failures", pt.maximum(expected, least), observed=failures, dims="row")
    note = NoteOnce(TIMED_FAILURES)

    def random(expected: Array, _: Array, rng: np.random.Generator, size: Any = None) -> Array:
        note()
        return poisson_draws(rng, expected, size)

    return pm.CustomDist(
        "failures",
        expected,
        log_intensity,
        logp=_logp,
        random=random,
        dtype="int64",
        observed=failures,
        dims="row",
    )


def _logp(value: Any, expected: Any, log_intensity: Any) -> Any:
    return value * log_intensity - expected
