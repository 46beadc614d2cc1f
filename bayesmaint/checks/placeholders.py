"""Survivors whose age was not known, and who were all given a made-up one."""

import re

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.like_conditions import run_alike
from bayesmaint.records.lives.lifetimes import Lifetimes

_FEWEST = 3
# Nines, and the largest numbers that a database's integers hold.
_FILLER = re.compile(r"9{3,}(\.9+)?|32767|65535|2147483647|4294967295")
_RARE = 1e-4


def placeholder_age(lives: Lifetimes, conditions: Array, *, is_limited: bool) -> list[Doubt]:
    """One age for many survivors is usual. It is suspect only if it is far from every failure."""
    failed = lives.failed
    if failed.all() or not failed.any():
        return []
    ages, failures = lives.lower[~failed], lives.upper[failed]
    for age, is_young in ((ages.min(), True), (ages.max(), False)):
        sharing = ~failed & (lives.lower == age)
        if (size := lives.count[sharing].sum()) < _FEWEST:
            continue
        if is_young:
            is_suspect = _is_too_young(age, size, size / lives.count[~failed].sum(), failures)
        else:
            # Where only some can fail, or some ran gently, failures may well stop early.
            is_suspect = _is_filler(age, max(failures.max(), ages[ages < age].max(initial=0))) or (
                not is_limited
                and _is_too_old(age, failures, ages[ages < age])
                and run_alike(conditions, failed, sharing)
            )
        if is_suspect:
            return [_doubt(age, size, failures, is_young=is_young)]
    return []


def _is_too_young(age: float, size: int, share: float, failures: Array) -> bool:
    if len(failures) < _FEWEST or age >= 0.1 * failures.max():
        return False
    early, median = np.quantile(failures, [0.1, 0.5])
    if share >= 0.9:
        return bool(age < min(early, 0.1 * median))
    # Beside survivors of other ages it could be a new batch, unless the age is absurd.
    return bool(size >= 10 and share >= 0.1 and 0 < age < min(1e-4 * median, failures.min()))


def _is_filler(age: float, next_oldest: float) -> bool:
    return age > 1.25 * next_oldest and bool(_FILLER.fullmatch(f"{age:.15g}"))


def _is_too_old(age: float, failures: Array, other_survivors: Array) -> bool:
    if age < 5 * max(failures.max(), other_survivors.max(initial=0)):
        return False
    # Up to the end of a test these are about exponential, whatever the Weibull shape.
    before_the_end = np.log(age / failures)
    chance = max(1 - before_the_end.min() / before_the_end.mean(), 0) ** (len(failures) - 1)
    return bool(chance < _RARE)


def _doubt(age: float, size: int, failures: Array, *, is_young: bool) -> Doubt:
    shown = f"{age:.10g}"
    if is_young:
        beside = f"half of the failures come after {figure_text(np.median(failures))}"
        effect, otherwise = "They then count for almost nothing, and life seems too short", ""
    else:
        beside = f"the last failure is at {figure_text(failures.max())}"
        effect = "They then seem never to fail, which hides wear and makes life seem far too long"
        otherwise = " If that age is real, fit ParametricLife with `limited=True`."
    return Doubt(
        "placeholder_age",
        f"{size:,} survivors all have the age {shown}, which looks like a placeholder: {beside}. "
        f"It is taken as their true age. {effect}. Give each its own age in `time=`, or its dates "
        f"in `installed=` and `as_of=`; a rough age is better than none.{otherwise}",
    )
