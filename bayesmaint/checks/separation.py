"""Whether a covariate separates the failures, which leaves its effect to the prior."""

from dataclasses import replace

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.checks.partial_likelihood import maximize
from bayesmaint.fits.fit import Fit
from bayesmaint.records.design import Design, standardize
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.lives.steps import Steps

# With more failures than this, the check for separation would cost more than the fit.
_MOST_FAILURES = 1_000_000
_MANY_ROWS, _NARROW = 5000, 0.3
_WELL_BOUNDED = 5  # standard deviations from 0


def separation(fit: Fit, records: FailureRecords, design: Design) -> list[Doubt]:
    if not design.names or not 0 < records.n_failures < _MOST_FAILURES:
        return []
    # A smooth baseline can bound an effect that the order of the failures alone does not.
    effects = fit.draws("beta")
    is_loose = fit.jumps | (np.abs(effects.mean(axis=0)) < _WELL_BOUNDED * effects.std(axis=0))
    if len(records) > _MANY_ROWS and not fit.jumps:
        # The check is slow there, and an effect that separates is never a narrow one.
        is_loose &= effects.std(axis=0) * np.ptp(design.matrix, axis=0) > _NARROW
    if not is_loose.any():
        return []
    spells = records.with_failures_placed().spells()
    if not spells.exact.all() or isinstance(fit.data_rows().state, Steps):
        # Counts place no failure in time, so only their sizes can separate. And where exposure
        # accumulates, a change of stress shows its effect even if all units change together.
        ends = np.ones(len(records), int)
        spells = replace(spells, knots=np.arange(2.0), first=0 * ends, last=ends)
    centre, spread = standardize(design.matrix, records.weights)
    unbounded = maximize(spells, (design.matrix - centre) / spread, efron=False).unbounded
    unbounded &= is_loose
    if not unbounded.any():
        return []
    return [
        Doubt(
            "separation",
            f"{listing(np.array(design.names)[unbounded])} perfectly separates the units that fail "
            "first from the rest, so the data hardly bound that effect, and the prior matters "
            "to its size.",
        )
    ]
