"""The ways in which records show their lives to belong together: by position, or by a column."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.fits.fit import Fit
from bayesmaint.records.lives.lifetimes import Lifetimes

_FEWEST_GROUPS, _FEWEST_TO_A_GROUP = 2, 1.25
_OF_A_GROUP = re.compile(
    r"\b(site|plant|location|facility|station|depot|region|area|line|fleet|customer|lab|"
    r"laboratory|run|trial|block|plot|batch|lot|melt|cast|coil|wafer|oven|chamber|rig|stand|"
    r"unit|asset|equipment|machine|pump|engine|motor|turbine|vehicle|truck|tag|position|serial|"
    r"group|cluster)s?( (id|no|nr|num|number|name|code))?$"
)
# What is written down when a life ends goes with its length, whatever the units share.
_OF_AN_OUTCOME = re.compile(r"\b(fail|fault|mode|cause|status|state|reason|result|remov|censor)")


@dataclass(frozen=True)
class Grouping:
    column: Any | None  # None for the settings of a designed test, where no column names them
    codes: Array  # of each row, from 0
    is_positions: bool = False


def codes_of(columns: Array) -> Array:
    """A number for each distinct row."""
    codes = np.zeros(len(columns), np.int64)
    for column in columns.T:
        codes = pd.factorize(codes * len(columns) + pd.factorize(column)[0])[0]
    return codes


def is_fixed_within(values: Array, codes: Array) -> bool:
    some = np.zeros(codes.max() + 1, values.dtype)
    some[codes] = values
    return bool((some[codes] == values).all())


def are_same_groups(one: Array, other: Array) -> bool:
    return is_fixed_within(one, other) and is_fixed_within(other, one)


def groupings(fit: Fit, lives: Lifetimes) -> Iterator[Grouping]:
    """Those that the model leaves out. `lives` are the model's own, with their whole table."""
    source, past, units = lives.source, lives.succession, lives.whole_units()[1].sum()
    modelled = {source.find(one) for one in (*fit.design.data, fit.group_column) if one is not None}
    variables = [pd.factorize(column)[0] for _, column in fit.design.data.items()]
    seen: list[Array] = []
    for place, (name, column) in enumerate(source.frame.items()):
        if name in modelled or (codes := _labels(column)) is None:
            continue
        if not _FEWEST_GROUPS <= codes.max() + 1 <= units / _FEWEST_TO_A_GROUP:
            continue
        words = re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name))).lower()
        is_positions = past is not None and are_same_groups(codes, past.position)
        if not (is_positions or (past is not None and past.is_log and place == 0)):
            if _OF_AN_OUTCOME.search(words) or _is_outcome(lives, codes):
                continue
            # A column of any name is one of units if each of them keeps some condition of its own.
            holds_a_condition = any(
                own.max() < codes.max() and is_fixed_within(own, codes) for own in variables
            )
            if not (holds_a_condition or _OF_A_GROUP.search(words.strip())):
                continue
        if not any(are_same_groups(codes, other) for other in seen):
            seen.append(codes)
            yield Grouping(name, codes, is_positions)


def _labels(column: pd.Series) -> Array | None:
    """None for measurements and dates. Blanks are one label."""
    if column.dtype.kind in "mMb" or (column.dtype.kind == "f" and (column % 1 > 0).any()):
        return None
    cells = column.astype(str) if column.dtype == object else column
    return np.asarray(pd.factorize(cells, use_na_sentinel=False)[0])


def _is_outcome(lives: Lifetimes, codes: Array) -> bool:
    """Whether the column only restates the ages, or which units failed."""
    is_status = not lives.failed.all() and codes.max() < 2 and is_fixed_within(lives.failed, codes)
    return is_status or any(is_fixed_within(one, codes) for one in (lives.lower, lives.upper))
