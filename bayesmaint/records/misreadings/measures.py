"""A column of numbers in several units of measure, which another column names."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.records.misreadings.spellings import unaccented
from bayesmaint.tables.names import without_unit
from bayesmaint.tables.table import Table

# Each pattern is one unit's spellings, without accents, dots or spaces.
_LENGTHS = ("m|met(er|re|ro)s?", "ft|feet|foot")
USAGE = (
    "kms?|kilomet(er|re|ro)s?",
    "mi|miles?|meilen?|millas?|milhas?",
    "nmi?|nauticalmiles?",
    "(engine|operating|running|run|flight|machine)?(h|hrs?|hours?)|fh|smh|smu|std|bh"
    "|(betriebs)?stunden?|heures?|horas?|ore|uur|uren",
    "(flight)?(cyc|cycles?)|fc|zyklen|ciclos?|cicli|landings?",
    "kcycles?|kilocycles?",
    "starts?",
    "revs?|revolutions?",
    "s|secs?|seconds?",
    "mins?|minutes?|minuten",
    "d|days?|tage?|jours?|dias?|giorni|dagen",
    "w|wks?|weeks?|wochen?|semaines?|semanas?",
    "mos?|mths?|months?|monate?|mois|mes(es)?",
    "y|yrs?|years?|jahre?|ans?|anos?",
    *_LENGTHS,
)
LEVELS = (
    "mm|millimet(er|re|ro)s?",
    "cm|centimet(er|re|ro)s?",
    "[uμ]m|microns?|micromet(er|re)s?",
    'in|inch(es)?|"|zoll|pouces?|pulgadas?',
    "mils?|thou",
    '(1)?/32(nds?)?(in|")?|32nds?',
    "%|percent|pct",
    "mm/s(ec)?",
    "in/s(ec)?|ips",
    "g|grams?",
    "lbs?|pounds?",
    "°c|degc|celsius",
    "°f|degf|fahrenheit",
    *("mg", "kg", "oz", "ppm", "ppb", "bar", "psi", "kpa", "mpa"),
    *_LENGTHS,
)
_NAMES_A_MEASURE = re.compile(r"unit|uom|measure|einheit|unidad|eenheid")
_OF_SOMETHING_ELSE = re.compile(r"freq|interval|labou?r|downtime|lead|warranty|qty|quantity")
_SAMPLE, _MOST_WORDS = 200, 30


def mixed_measures(
    table: Table, measured: Any, units: tuple[str, ...], used: Iterable[Any]
) -> list[Doubt]:
    """Whether an unused column gives `measured` in more than one of these `units`."""
    measured = table.find(measured)
    taken = {table.find(name) for name in used if name is not None}
    free = [name for name in table.frame.columns if name not in taken]
    for name in free:
        if len(rows := odd_measures(table, name, units, free)):
            column = table.frame[name]
            usual = column.iloc[np.setdiff1d(np.flatnonzero(column.notna()), rows)].mode()
            text = (
                f"Column {name!r}, {table.where(rows)}: the unit of measure is "
                f"{listing(column.iloc[rows].unique(), 4)}, and elsewhere {listing(usual[:1])}. "
                f"Yet all of {measured!r} is read on one scale, so ages and intervals would be "
                "wrong. Convert those rows and correct their unit, or read one unit of measure at "
                "a time with `where=`."
            )
            return [Doubt("mixed_measures", text)]
    return []


def odd_measures(table: Table, name: Any, units: tuple[str, ...], others: list[Any]) -> Array:
    """If a column names units of measure, the rows that are not in the commonest."""
    column, none = table.frame[name], np.empty(0, int)
    if column.dtype.kind != "O":
        return none
    is_named = bool(_NAMES_A_MEASURE.search(without_unit(name)))
    sample = column.iloc[:: len(column) // _SAMPLE + 1].dropna().astype(str).unique()
    if len(sample) > _MOST_WORDS or _describes_another(table, name, others):
        return none
    if not any(_unit_of(cell, units) >= 0 for cell in sample) and (len(sample) or not is_named):
        return none
    codes, cells = pd.factorize(column)
    if len(cells) > _MOST_WORDS:
        return none
    of_cells = np.array([*(_unit_of(cell, units) for cell in cells), -1])
    found = of_cells[codes]
    # Alone, H and M are as likely to be high and medium.
    is_spelled = any(len(str(cells[one]).strip()) > 1 for one in np.flatnonzero(of_cells >= 0))
    if (found >= 0).sum() <= 0.8 * (codes >= 0).sum() or not (is_named or is_spelled):
        return none
    return np.flatnonzero((found >= 0) & (found != np.bincount(found[found >= 0]).argmax()))


def _unit_of(cell: Any, units: tuple[str, ...]) -> int:
    word = re.sub(r"[\s._()\[\]-]", "", unaccented(cell))
    return next((place for place, one in enumerate(units) if re.fullmatch(one, word)), -1)


def _describes_another(table: Table, name: Any, others: list[Any]) -> bool:
    """Such as "length unit" beside an unused "length"."""
    header = without_unit(name)
    stem = re.sub(r"units?(ofmeasure)?|uom", "", header)
    numbers = (one for one in others if table.frame[one].dtype.kind in "iuf")
    is_paired = bool(stem) and any(without_unit(one) == stem for one in numbers)
    return is_paired or bool(_OF_SOMETHING_ELSE.search(header))
