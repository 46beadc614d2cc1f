"""A covariate that was counted at the end of each life, and so only tells how long that was."""

import re

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.tables.names import fold

_FEWEST_FAILURES, _FEWEST_LEVELS = 10, 8
_NAMES_A_TALLY = re.compile(
    r"\b(services|serviced|repairs|repaired|overhauls|overhauled|inspections|visits|pms|starts"
    r"|stops|trips|alarms|faults|changes|cycles|total|cumulative|cum|accumulated|odometer|mileage"
    r"|so far|to date|count|n|num|no of|number of|km|miles|hours|tonnes|lubrications|cleanings)\b"
)
_NAMES_A_SETTING = re.compile(
    r"\b(per|rate|rated|interval|design|planned|limit|prior|initial|burn)\b"
)


def growing_covariates(lives: Lifetimes, data: pd.DataFrame, groups: Array) -> list[Doubt]:
    # A row that starts late may rightly hold what the unit had gathered by then.
    rows = (lives.entry == 0) & (lives.spans[1] > 0)
    if data.columns.empty or (failed := lives.failed[rows]).sum() < _FEWEST_FAILURES:
        return []
    found, groups = [], groups[rows] + 1
    ages = _relative(lives.midpoint[rows], groups)
    for name in data.columns:
        values = _amounts(data[name])
        if values is not None and _follows_age(name, values[rows], ages, failed, groups):
            found.append(
                Doubt(
                    "covariate_follows_age",
                    f"The covariate {name!r} grows with age, as anything counted at the end of a "
                    "life does, but is taken to have had that value from new. It then seems to "
                    "lengthen life even if it does nothing, and distorts the shape. A covariate "
                    "must be known at the start: leave it out, or give a row for each stretch "
                    "with its value at the start of that stretch, using `entry=` and `label=`.",
                )
            )
    return found


def _amounts(column: pd.Series) -> Array | None:
    if column.dtype.kind in "iufb":
        values = column.to_numpy(float)
        return values if values.min() >= 0 else None
    if {fold(one) for one in column.iloc[:100]} <= {"yes", "no", "true", "false"}:
        return column.isin([one for one in column.unique() if fold(one) in ("yes", "true")]).values
    return None


def _relative(values: Array, groups: Array) -> Array:
    """As multiples of their own group's mean, since groups may differ in both."""
    means = (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups]
    return np.divide(values, means, out=np.ones(len(values)), where=means > 0)


def _follows_age(name: str, given: Array, ages: Array, failed: Array, groups: Array) -> bool:
    """A real effect also ties a covariate to the age at failure, so that alone is not enough."""
    values = _relative(given, groups)
    correlation, elasticity = _line(values[failed], ages[failed])
    words = re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))))
    if correlation * np.sqrt(failed.sum()) < 2.5 or _NAMES_A_SETTING.search(words):
        return False
    levels = np.unique(given)
    is_named, is_varied = bool(_NAMES_A_TALLY.search(words)), len(levels) >= _FEWEST_LEVELS
    if is_named and elasticity > 0.6:
        return True
    # The years since installation are a survivor's age exactly, and yet were known at the start.
    if failed.all() or _line(values[~failed], ages[~failed])[0] > 0.999:
        return False
    is_count = len(levels) > 2 and levels[0] == 0 and not (levels % 1).any()
    could_be = is_named or (elasticity > 0.7 and (is_varied or is_count))
    return could_be and _foretells_the_watch(values, ages, failed) > 3.5


def _line(values: Array, ages: Array) -> tuple[float, float]:
    """Their correlation, and a slope that is 1 where the values are in proportion to age."""
    if min(values.std(), ages.std()) < 1e-9:
        return 0.0, 0.0
    correlation = float(np.corrcoef(values, ages)[0, 1])
    return correlation, correlation * (values.std() / values.mean()) / (ages.std() / ages.mean())


def _foretells_the_watch(values: Array, ages: Array, failed: Array) -> float:
    """A log-rank score for the end of observation, of which a true cause of failure knows nothing.

    It is large if survivors have less than the units that were watched for longer.
    """
    order = np.argsort(-ages)
    values, ages, failed = values[order], ages[order], failed[order]
    at_risk = np.searchsorted(-ages, -ages[~failed], side="right")
    mean, square = (np.cumsum(values**power)[at_risk - 1] / at_risk for power in (1, 2))
    return float((mean - values[~failed]).sum() / np.sqrt(max((square - mean**2).sum(), 1e-9)))
