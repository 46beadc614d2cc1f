"""Data that leave part of the answer to the prior."""

from dataclasses import replace

import numpy as np

from bayesmaint.common import listing
from bayesmaint.curves.tree import AnyRecords
from bayesmaint.data.design import Design
from bayesmaint.data.lifetimes import Lifetimes
from bayesmaint.data.partial_likelihood import maximize, standardize
from bayesmaint.data.risk_sets import Spells

# With more failures than this, the check for separation would cost more than the fit.
_MOST_FAILURES = 1_000_000


def thin_data(records: AnyRecords) -> list[str]:
    if records.n_failures == 0:
        return ["There are no failures in the data, so the prior decides the result."]
    if isinstance(records, Lifetimes) and records.exact[records.failed].all():
        times = np.unique(records.lower[records.failed])
        if len(times) == 1:
            return [
                f"All failures are at one time ({times[0]:g}), so the data cannot show how lives "
                "vary, and the prior decides that."
            ]
    return []


def separation(records: AnyRecords, design: Design) -> list[str]:
    if not design.names or not 0 < records.n_failures < _MOST_FAILURES:
        return []
    if isinstance(records, Lifetimes):
        records = records.take(np.arange(len(records)))
        records.lower = records.midpoint
    spells = Spells.of(records)
    if not spells.exact.all():
        # Counts place no failure in time, so only their sizes can separate.
        ends = np.ones(len(records), int)
        spells = replace(spells, knots=np.arange(2.0), first=0 * ends, last=ends)
    centre, spread = standardize(design.matrix, records.weights)
    unbounded = maximize(spells, (design.matrix - centre) / spread, efron=False).unbounded
    if not unbounded.any():
        return []
    return [
        f"{listing(np.array(design.names)[unbounded])} perfectly separates the units that fail "
        "first from the rest, so the data hardly bound that effect, and the prior matters "
        "to its size."
    ]
