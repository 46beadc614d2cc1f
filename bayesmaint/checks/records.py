"""Records that leave part of the answer to the prior, or that a model would misread."""

from dataclasses import replace

import numpy as np
from scipy.special import digamma

from bayesmaint.base.wording import listing
from bayesmaint.checks.partial_likelihood import maximize
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.tree import AnyRecords, FailureRecords
from bayesmaint.records.design import Design, standardize
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.risk_sets import Spells

# With more failures than this, the check for separation would cost more than the fit.
_MOST_FAILURES = 1_000_000
_MANY_ROWS, _NARROW = 5000, 0.3
_WELL_BOUNDED = 5  # standard deviations from 0
# Times are coarse if two failures share one this often, as they do with six equally likely times.
_FEWEST_TIED, _TIE_CHANCE, _TIE_GAP = 10, 1 / 6, 0.03


def thin_data(records: FailureRecords) -> list[str]:
    if records.n_failures == 0:
        return ["There are no failures in the data, so the prior decides the result."]
    if not records.exact.any() and (reason := _one_look(records)):
        return [f"{reason}, so the data cannot show the shape, and the prior decides it."]
    return single_failure_time(records)


def _one_look(records: FailureRecords) -> str | None:
    """Why inspections say nothing of how the hazard changes with age, if they do not."""
    ages = np.concatenate(records.spans)
    if isinstance(records, Lifetimes):
        if not records.lower.any():
            return "Every unit was found already failed"
        ages = np.r_[ages, records.lower]
    ages = np.unique(ages[ages > 0])
    if len(ages) == 1:
        return f"Every unit was inspected at one age ({ages[0]:g})"
    if isinstance(records, Lifetimes) and records.lower.max() <= records.upper.min():
        return f"All failures may have come at one age, about {records.upper.min():g}"
    return None


def single_failure_time(records: FailureRecords) -> list[str]:
    failed = records.failed if isinstance(records, Lifetimes) else records.failures > 0
    times = np.unique(records.spans[1][failed])
    if len(times) != 1 or not records.exact[failed].all():
        return []
    return [
        f"All failures are at one time ({times[0]:g}), so the data cannot show how lives vary, "
        "and the prior decides that."
    ]


def rounding(records: AnyRecords, *, jumps: bool) -> list[str]:
    """A warning if lives that are taken as exact are tied enough to bias the curve.

    `jumps` is for a baseline that jumps at each failure time, which ties mislead sooner.
    """
    if not isinstance(records, Lifetimes):
        return []
    times, which = np.unique(records.lower[records.exact], return_inverse=True)
    tied = np.bincount(which, records.count[records.exact])
    total = tied.sum()
    if len(times) < 2 or total < _FEWEST_TIED:
        return []
    coarse = tied @ (tied - 1) / (total * (total - 1)) > _TIE_CHANCE
    gap = _excess_survival(records) if jumps else 0
    if not coarse and gap < _TIE_GAP:
        return []
    effect = "bias the curve"
    if gap >= _TIE_GAP:
        effect = f"put this model's reliability too high by up to {gap:.2f}"
    return [
        f"{total:,.0f} failures share only {len(times):,} times, and such ties {effect}. If the "
        "lives were rounded, or found at inspections, give each as an interval, with `lower` and "
        "`upper`, to WeibullPH or MixturePH."
    ]


def _excess_survival(lives: Lifetimes) -> float:
    """The most that survival rises when tied failures do not thin each other's risk set."""
    spells = Spells.of(lives)
    failures = spells.at_end(spells.failures)
    at_risk = np.maximum(spells.at_risk(spells.weight), np.maximum(failures, 1))
    together, in_turn = failures / at_risk, digamma(at_risk + 1) - digamma(at_risk - failures + 1)
    return float((np.exp(-np.cumsum(together)) - np.exp(-np.cumsum(in_turn))).max())


def separation(fit: Fit, records: FailureRecords, design: Design) -> list[str]:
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
    unbounded &= is_loose
    if not unbounded.any():
        return []
    return [
        f"{listing(np.array(design.names)[unbounded])} perfectly separates the units that fail "
        "first from the rest, so the data hardly bound that effect, and the prior matters "
        "to its size."
    ]
