"""Units that have left service, though no date says so."""

import re

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.tables.date_cells import DAY
from bayesmaint.tables.names import fold
from bayesmaint.tables.table import Table

LAST_ORDER = "last order"
_GONE = re.compile(
    r"decommission(ed)?|retired|scrap(ped)?|disposed|sold|removed|withdrawn|out.of.service|inactive"
    r"|written.off|stillgelegt|verschrottet|.*\b(inak|dlfl)\b.*"
)
_NAMES_A_STATE = re.compile(r"status|state|condition|life.?cycle|zustand|estado|statut|active")
# For the whole fleet. A silence must also be so many times its unit's longest before.
_NO_CHANCE, _LONGER, _FEWEST = 1e-4, 2, 5


def is_last_order(as_of: object) -> bool:
    return isinstance(as_of, str) and re.sub("[_-]", " ", fold(as_of)) == LAST_ORDER


def silent_units(unit: Array, times: Array, spans: pd.DataFrame, ends: Array) -> Array:
    """`spans` has the min, max and count of each unit's times, and `ends` its end of watch."""
    first, last, size = (spans[name].to_numpy(float) for name in ("min", "max", "count"))

    def is_long(first: Array, last: Array, size: Array, end: Array) -> Array:
        # The chance of so long a gap after so many, whatever the unit's own rate.
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(
                ((last - first) / (end - first)) ** (size - 1) < _NO_CHANCE / len(ends)
            )

    rows = np.isin(unit, np.flatnonzero(is_long(first, last, size, ends) & (size >= _FEWEST)))
    days = pd.DataFrame({"unit": unit[rows], "time": times[rows] // DAY * DAY}).dropna()
    days = days.drop_duplicates().sort_values("time")
    own = days.assign(gap=days.groupby("unit")["time"].diff()).groupby("unit")
    longest, units = own["gap"].max().to_numpy(), own.size().index.to_numpy()
    # Orders that come in bursts say less of the rate than their number suggests.
    bursts = np.fmax((own["gap"].std() / own["gap"].mean()).to_numpy() ** 2, 1)
    is_silent = is_long(first[units], last[units], own.size().to_numpy() / bursts, ends[units])
    return np.asarray(units[is_silent & (ends[units] - last[units] > _LONGER * longest)])


def marked_as_gone(register: Table) -> tuple[Array, str]:
    """Whether a status in the register says so of each row, and that status in words."""
    for name, column in register.frame.items():
        found = column.dropna().unique() if _NAMES_A_STATE.search(fold(name)) else []
        if gone := [one for one in found if _GONE.fullmatch(fold(one))]:
            return column.isin(gone).to_numpy(), f"{gone[0]!r} in the register's column {name!r}"
    return np.zeros(len(register), bool), ""
