"""A meter's reading with a digit too many or too few.

Dates show it best. Without them, the order of the rows may show it, or else its size alone.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.tables.table import Table

_FEWEST = 6  # readings, or steps between them, from which anything can be told
_FAR = 2.5  # times what the other readings allow
_MOST_FAR = 30  # beyond which a fall is a reset, and a rise began near 0
_DEVIATIONS = 4  # of a step's rate of use, in logs
_RARE = 0.003


def digit_doubt(table: Table, name: Any, rows: Array, readings: Array) -> Doubt:
    column = "The last reading" if name is None else f"Column {table.find(name)!r}"
    shown = ", ".join(figure_text(one, 4) for one in readings[:4]) + ", …" * (len(rows) > 4)
    return Doubt(
        "meter_digit",
        f"{column}, {table.where(rows)}: beside the other readings, {shown} seems to have a digit "
        "too many or too few. One such slip makes a life far too long or short, and can hide all "
        "wear. Correct it, or leave the row out with `without=`.",
    )


def wrong_digits(units: Array, readings: Array, days: Array | None = None) -> Array:
    """The positions of such readings. `units` are codes, and a blank reading or day is NaN."""
    rows = pd.DataFrame({"unit": units, "reading": readings})
    rows = rows[(rows["unit"] >= 0) & (rows["reading"] > 0)]
    if len(rows) < _FEWEST:
        return np.empty(0, int)
    by_size = _by_size(_sorted(rows, "reading"))
    if days is None:
        found = _by_order(_sorted(rows))
    else:
        found, vouched = _by_dates(
            _sorted(rows.assign(day=days[rows.index]).dropna(), "day", "reading")
        )
        by_size = by_size.difference(vouched)
    if not len(found := found.union(by_size)):
        return np.empty(0, int)
    # Orders that were written together share their slip.
    wrong = rows.loc[found]
    rows = rows[rows["reading"].isin(wrong["reading"])]
    is_wrong = pd.MultiIndex.from_frame(rows).isin(pd.MultiIndex.from_frame(wrong))
    return np.asarray(rows.index[is_wrong])


def _sorted(rows: pd.DataFrame, *names: str) -> pd.DataFrame:
    """By unit and then these columns, without a row that repeats the one before."""
    rows = rows.sort_values("unit", kind="stable")
    keys = [rows[name].to_numpy() for name in ("unit", *names)]
    # Most tables are in turn already, and a full sort is most of the work.
    if any(((np.diff(key) < 0) & (np.diff(keys[0]) == 0)).any() for key in keys[1:]):
        rows = rows.iloc[np.lexsort(keys[::-1])]
    is_new = [np.diff(rows[name].to_numpy(), prepend=-1) != 0 for name in rows]
    return rows[np.any(is_new, axis=0)]


def _neighbours(rows: pd.DataFrame, name: str) -> tuple[Array, Array, Array]:
    """A column of rows that are sorted by unit, with the unit's value before and after, or NaN."""
    values, is_same = rows[name].to_numpy(float), np.diff(rows["unit"].to_numpy()) == 0
    before = np.r_[np.nan, np.where(is_same, values[:-1], np.nan)]
    return values, before, np.r_[np.where(is_same, values[1:], np.nan), np.nan]


def _by_dates(rows: pd.DataFrame) -> tuple[pd.Index, pd.Index]:
    """The rows that no rate of use could explain, and those that a usual rate does."""
    if len(rows) < _FEWEST:
        return rows.index[:0], rows.index[:0]
    (reading, before, after), (day, previous, following) = (
        _neighbours(rows, name) for name in ("reading", "day")
    )
    since, until = day - previous, following - day
    is_step = (since > 0) & (reading > before)
    if is_step.sum() < 3:
        return rows.index[:0], rows.index[:0]
    rate = np.where(is_step, reading - before, np.nan) / np.where(is_step, since, 1)
    usual, fastest = _rates_of_use(rows["unit"].to_numpy(), np.log(rate))
    is_first, is_last = np.isnan(before), np.isnan(after)
    most = np.where(is_last, before + fastest * (since + 1), after)
    least = np.where(is_first, after - fastest * (until + 1), before)
    between = before + (after - before) * (since + 0.5) / (since + until + 1)
    expected = np.select(
        [is_first, is_last], [after - usual * until, before + usual * since], between
    )
    digits = np.abs(np.log10(reading / np.maximum(expected, 1e-9)))
    is_far = ((reading > 2 * most) | (reading < least / 2)) & ~(before > 1.05 * after)
    # A fall after a unit's first reading, or at its last, may as well be a reset.
    is_plain = (~is_first & ~is_last) | (is_last & (reading > before))
    is_far &= (is_plain & (digits > 0.55)) | (np.abs(digits - 1) < 0.35)
    is_far |= (reading > 1.2 * most) & _fits_without_its_first_digit(reading, before, most)
    is_usual = np.where(is_first, np.roll(rate, -1), rate) < 3 * usual
    return _likelier(rows, is_far, np.abs(digits - 1)), rows.index[is_usual]


def _fits_without_its_first_digit(reading: Array, least: Array, most: Array) -> Array:
    """As 195,000 does between 90,000 and 99,000."""
    place = 10 ** np.floor(np.log10(reading))
    return np.asarray((least <= reading % place) & (reading % place <= most))


def _likelier(rows: pd.DataFrame, is_far: Array, error: Array) -> pd.Index:
    """A slip puts its neighbour out of line too, so of two in a row the less likely is dropped."""
    error, before, after = _neighbours(rows.assign(error=np.where(is_far, error, np.inf)), "error")
    return rows.index[is_far & ~(before < error) & ~(after <= error)]


def _rates_of_use(units: Array, logs: Array) -> tuple[Array, Array]:
    """The usual and the fastest rate of each row's unit, or of the fleet if it has few steps."""
    by_unit = pd.Series(logs).groupby(units)
    has_own, of_fleet = by_unit.transform("count").to_numpy() >= 3, np.nanmedian(logs)
    usual = np.where(has_own, by_unit.transform("median"), of_fleet)
    spread = 1.5 * np.nanmedian(np.abs(logs - of_fleet))
    changes = by_unit.diff().abs().dropna()
    own_spread = changes.median() if len(changes) >= _FEWEST else spread
    reach = _DEVIATIONS * np.where(has_own, own_spread, max(spread, 0.2))
    return np.exp(usual), 1.2 * np.exp(usual + reach)


def _by_order(rows: pd.DataFrame) -> pd.Index:
    """Where the table lists each unit's readings in turn, those that moving the point puts back."""
    reading, before, after = _neighbours(rows, "reading")
    if (reading < before).sum() > (reading > before).sum():
        before, after = after, before
    steps, falls = (reading - before)[reading > before], (reading < before).sum()
    # A table that is sorted by part or by kind of work falls once in most units.
    allowed = max(1, min(0.05 * len(steps), np.isnan(before).sum() / 4))
    if len(steps) < _FEWEST or not 0 < falls <= allowed:
        return rows.index[:0]
    stride = 2 * np.quantile(steps, 0.9)
    least = 0.9 * np.where(np.isnan(before), after - stride, before)
    most = 1.1 * np.where(np.isnan(after), before + stride, after)
    is_high = (reading > 1.1 * after) & (least <= reading / 10) & (reading / 10 <= most)
    is_low = (reading < 0.9 * before) & (least <= 10 * reading) & (10 * reading <= most)
    is_high |= (reading > 1.2 * after) & _fits_without_its_first_digit(reading, before, after)
    # A row with two neighbours is the surer.
    return _likelier(rows, (is_high | is_low) & ~(before > after), 1.0 * np.isnan(before + after))


def _by_size(rows: pd.DataFrame) -> pd.Index:
    """A unit's highest or lowest reading, if it lies further from the rest than chance allows."""
    reading, before, after = _neighbours(rows, "reading")
    is_last, gap = np.isnan(after), reading - before
    is_huge, of_size = _outstanding(reading)
    is_long, chance = _outstanding(gap)
    if not (is_huge | is_long).any():
        return rows.index[:0]
    is_apart = reading > _FAR * np.nan_to_num(before)
    is_high = is_huge & is_apart & is_last & (of_size < 3 * _RARE)
    is_long &= is_apart & (reading < _MOST_FAR * before)
    # Even if failures thin out with age, as a shape of 0.5 has it, few units have them all early.
    earlier = rows.groupby("unit").cumcount().to_numpy()
    of_unit = is_last.sum() * (before / reading) ** (earlier / 2)
    is_high |= is_long & is_last & ((chance < _RARE) | (of_unit < 3 * _RARE))
    is_low = np.roll(is_long & ~is_last & (earlier == 1) & (chance < _RARE), -1)
    return rows.index[is_high | is_low]


def _outstanding(values: Array) -> tuple[Array, float]:
    """The few values that are far above all others, and the chance of that in a Pareto tail."""
    falling = np.log(np.sort(values[values > 0]))[::-1]
    leaps = -np.diff(falling[: min(4 + len(falling) // 100, len(falling) // 3)])
    if len(falling) < _FEWEST or leaps.max() < np.log(_FAR):
        return np.zeros(len(values), bool), 1.0
    last = int(leaps.argmax())
    tail = falling[last + 1 :][: int(np.clip(len(falling) // 3, 4, 30))]
    # A tail of round or equal figures is not as tight as it looks.
    excess = max((tail - tail[-1]).sum(), 0.05 * len(tail))
    chance = (1 + leaps[last] / excess) ** (1 - len(tail))
    return values > np.exp(falling[last] - leaps[last] / 2), float(chance)
