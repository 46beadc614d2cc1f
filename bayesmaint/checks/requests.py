"""What a result would leave out of the user's question: an added term, or a column of `at`."""

import difflib
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows, is_whole_row, unused_keys
from bayesmaint.records.design import Conditions, as_conditions
from bayesmaint.tables.names import match_name, squeezed

_ALIKE, _SHORTEST_STEM = 0.75, 3


def rows_asked(fit: Fit, at: Conditions, unit: Any = None) -> Rows:
    """`fit.rows`, for a result that has no `warnings` of its own."""
    heed_addition(fit)
    rows = fit.rows(at, unit)
    for doubt in doubts_of_conditions(fit, at, unit):
        warn(doubt)
    return rows


def refuse_addition(fit: Fit, name: str | None = None) -> None:
    """Refuse adopted draws whose model had an effect that this one lacks."""
    if (found := fit.settings.addition) and found.code == "added_effect":
        raise DataError(str(found if name is None else found.within(f"For {name!r}")))


def heed_addition(fit: Fit, name: str | None = None) -> None:
    """The same, and warn of an addition that may be such an effect."""
    refuse_addition(fit, name)
    if (found := fit.settings.addition) and found.serious:
        warn(found if name is None else found.within(f"For {name!r}"))


def names_used(fit: Fit) -> list[str]:
    return [*fit.design.data.columns, *filter(None, [fit.group_column])]


def doubts_of_conditions(fit: Fit, at: Conditions, unit: Any = None) -> list[Doubt]:
    """A table may have columns that the model does not use, which in a dict are an error."""
    if isinstance(at, pd.DataFrame):
        keys, is_one = list(at.columns), len(at) == 1
    else:
        conditions = as_conditions(at)
        keys, is_one = list(conditions[0]), len(conditions) == 1
    found = misspelt_columns(fit, keys, [] if unit is not None else [fit.group_column])
    unused, table = unused_keys(keys, names_used(fit)), fit.settings.table_columns
    # With any column from elsewhere, it is a table of units, and not a list of conditions.
    if (
        not unused
        or unused_keys(unused, table)
        or is_whole_row(keys, table, fit.settings.time_name)
    ):
        return found
    text = (
        f"The model does not use {listing(unused)}, so the result is the same whatever `at=` says "
        "of that. If it matters, fit again with it in the formula or as `group=`. If not, leave it "
        "out."
    )
    return [*found, Doubt("unused_column", text, serious=is_one)]


def misspelt_columns(fit: Fit, columns: Iterable[Any], wanted: Iterable[str | None]) -> list[Doubt]:
    """For each wanted name that the columns lack, any strange column that looks like it."""
    columns = list(columns)
    strange = unused_keys(columns, [*names_used(fit), *fit.settings.table_columns])
    found = []
    for name in filter(None, wanted):
        alike = [one for one in strange if _looks_like(squeezed(one), squeezed(name))]
        if alike and match_name(name, columns) is None:
            taken = f"of a new {name}" if name == fit.group_column else f"at its usual {name}"
            text = (
                f"The table has no column {name!r}, and its column {listing(alike)} is not used, "
                f"so each unit is taken to be {taken}. If that column means {name!r}, rename it."
            )
            found.append(Doubt("misspelt_column", text))
    return found


def _looks_like(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    if len(short) >= _SHORTEST_STEM and (long.startswith(short) or long.endswith(short)):
        return True
    is_shuffled = sorted(one) == sorted(other)
    return is_shuffled or difflib.SequenceMatcher(None, one, other).ratio() >= _ALIKE
