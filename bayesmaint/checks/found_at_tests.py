"""Hidden failures that were logged on the day when a periodic test found them."""

import numpy as np
from scipy.special import bdtrc

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.like_conditions import run_alike
from bayesmaint.records.lives.lifetimes import Lifetimes

_FEWEST, _SCANNED, _MOST = 10, 100, 2000
# With more tests than this in a median life, the delay in finding a failure matters little.
_TESTS_IN_A_LIFE = np.arange(0.75, 10.5, 0.025, dtype=np.float32)
# How near to a test a failure lies, as a share of the period, and the share that must be so near.
_BUNCHES = ((0.02, 0.4), (0.06, 0.55), (0.15, 0.85))
# Small, since many periods are tried.
_RARE = 2e-6


def found_at_tests(lives: Lifetimes, conditions: Array) -> list[Doubt]:
    rows = np.flatnonzero(lives.exact)
    counts = lives.count[rows]
    if (total := int(counts.sum())) < _FEWEST:
        return []
    # One entry for each unit, or for an even sample of them.
    units = np.linspace(0, total - 1, min(total, _MOST)).round()
    rows = rows[np.searchsorted(np.cumsum(counts), units, side="right")]
    rows = rows[np.argsort(lives.lower[rows])]
    ages = lives.lower[rows]
    if ages[0] == ages[-1]:
        return []
    period = _period_of_bunches(ages, conditions[rows]) or _age_of_renewing_test(ages, lives)
    if period is None:
        return []
    return [
        Doubt(
            "found_at_tests",
            f"Failures bunch at intervals of about {figure_text(period)}, as they do if each is "
            "logged at the test or inspection that found it. They are taken to have happened at "
            "those very ages, so units seem safe until the first test, and a plan will test or "
            "replace too seldom. Each failure lies between two tests: give the age at the last one "
            "passed in `lower=`, and at the one that found it in `upper=`.",
        )
    ]


def _period_of_bunches(ages: Array, conditions: Array) -> float | None:
    """The longest period at whose multiples the sorted ages bunch."""
    median = ages[len(ages) // 2]
    sample = np.minimum(ages[:: len(ages) // _SCANNED + 1] / median, 1e4).astype(np.float32)
    in_step = np.cos(np.outer(np.float32(2 * np.pi) * _TESTS_IN_A_LIFE, sample)).mean(axis=1)
    inner = in_step[1:-1]
    is_peak = (inner > 0.3) & (inner > in_step[:-2]) & (inner >= in_step[2:])
    peaks = np.flatnonzero(is_peak) + 1
    for peak in np.sort(peaks[np.argsort(-in_step[peaks])[:6]]):
        period = median / float(_TESTS_IN_A_LIFE[peak])
        test = np.round(ages / period)
        if not (near := (test > 0) & (np.abs(ages / period - test) < 0.15)).any():
            continue
        period = float(np.median(ages[near] / test[near]))
        if _are_bunched(ages / period, _rounding(ages) / period, conditions):
            return period
    return None


def _are_bunched(periods: Array, rounding: float, conditions: Array) -> bool:
    """Steep wear makes one bunch, so the evidence must come from the failures outside it."""
    test = np.round(periods)
    tests, sizes = np.unique(test, return_counts=True)
    largest = tests[np.argmax(sizes * (tests > 0))]
    others = test != largest
    for reach, share in _BUNCHES:
        near = (test > 0) & (np.abs(periods - test) < reach)
        seen, size = int(near[others].sum()), int(others.sum())
        # Rounding alone puts some ages exactly on a test.
        chance = min(2 * reach + rounding, 1)
        if (
            near[np.abs(test - largest) == 1].any()
            and min(seen / size, near[~others].mean()) >= share
            and bdtrc(seen - 1, size, chance) < _RARE
        ):
            return run_alike(conditions, ~others, others)
    return False


def _rounding(ages: Array) -> float:
    """The power of ten to which all the ages are rounded, or 0."""
    steps = 10.0 ** (np.floor(np.log10(ages[0])) - np.arange(4))
    return next((step for step in steps if (np.abs((ages / step + 0.5) % 1 - 0.5) < 1e-6).all()), 0)


def _age_of_renewing_test(ages: Array, lives: Lifetimes) -> float | None:
    """If each test renews the unit, there is one bunch, with the failures among the survivors."""
    period = float(ages[len(ages) // 2])
    if (np.abs(ages / period - 1) < 0.1).mean() < 0.8:
        return None
    passed = ~lives.failed & (np.abs(lives.lower / period - 1) < 0.1)
    if lives.count[passed].sum() < max(_FEWEST, 0.5 * lives.count[~lives.failed].sum()):
        return None
    # True failures would come before the age at which the survivors were stopped.
    first, middle = np.quantile(lives.lower[passed], [0.1, 0.5])
    return period if (ages >= middle).mean() > 0.3 > (ages < first).mean() else None
