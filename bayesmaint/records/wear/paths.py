"""Readings set against a limit: the steps between them, and where they leave each unit."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.records.wear.readings import ONE_LIFE_EACH, Readings, level_text
from bayesmaint.records.wear.steps import WearSteps
from bayesmaint.tables.table import Table

# A reset undoes this share of a unit's wear, this share of a whole life's, and so many of the
# steps' standard deviations.
_UNDONE, _OF_A_LIFE, _DEVIATIONS = 0.5, 0.2, 5
_MANY_UNCHANGED, _UNEVEN_STARTS = 0.15, 0.05


@dataclass(frozen=True)
class Lives:
    """One entry for each life: a unit's present one, or an earlier one that a reset ended."""

    name: Array
    age: Array  # at the last reading
    gap: Array  # to the limit then
    has_failed: Array  # whether any reading was at or past the limit
    is_current: Array
    unread: Array  # the time since, up to the latest date in the readings

    def take(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, one.name)[rows] for one in fields(self)))


@dataclass(frozen=True)
class Gauge:
    """A limit, and the level of a new unit."""

    limit: float
    new: float
    is_exact: bool = True  # whether every unit was at that very level when new

    @classmethod
    def of(cls, readings: Readings, limit: float, new_level: float | None) -> Self:
        """If the new level is not known, it is only rough here."""
        is_first = np.r_[True, readings.unit[1:] != readings.unit[:-1]]
        at_birth = readings.level[is_first & (readings.time == 0) & (not readings.is_dated)]
        if new_level is None and 2 * len(at_birth) >= is_first.sum() and not np.ptp(at_birth):
            new_level = float(at_birth[0])
        rough = float(np.median(readings.level[is_first]))
        gauge = cls(limit, rough if new_level is None else new_level, new_level is not None)
        if not gauge.distance:
            raise DataError(f"The limit, {limit:g}, is where the units begin. Check `limit=`.")
        gain = -np.diff(gauge.gap(readings.level))[~is_first[1:]]
        if (gain > 0).sum() < (gain < 0).sum() and gain.sum() < 0:
            raise DataError(
                f"The readings begin near {level_text(gauge.new)} and move away from the limit of "
                f"{limit:g}. Give the level at which a unit fails, in the units of "
                f"{readings.level_column!r}."
            )
        return gauge

    @property
    def sign(self) -> float:
        return float(np.sign(self.limit - self.new))

    @property
    def distance(self) -> float:
        return abs(self.limit - self.new)

    def gap(self, level: Array) -> Array:
        return self.sign * (self.limit - level)

    def level(self, gap: Any) -> Any:
        return self.limit - self.sign * gap


@dataclass(frozen=True)
class Paths:
    steps: WearSteps
    lives: Lives
    last_rows: Table  # of each life, for its covariates
    gauge: Gauge
    has_ages: bool  # whether times run from new
    has_joined_steps: bool

    @classmethod
    def of(cls, readings: Readings, gauge: Gauge, *, is_monotone: bool) -> Self:
        source, gap = readings.source.take(slice(None)), gauge.gap(readings.level)
        is_first = np.r_[True, readings.unit[1:] != readings.unit[:-1]]
        is_reset = _resets(readings, source, gap, is_first, gauge, is_monotone=is_monotone)
        begins = is_first | is_reset
        life = np.cumsum(begins) - 1
        born = np.where(is_reset | readings.is_dated, readings.time, 0)[begins]
        age = readings.time - born[life]
        rows = pd.DataFrame({"life": life, "stop": age, "gap": gap})
        by_life = rows.groupby("life")
        rows = rows.assign(start=by_life["stop"].shift(), before=by_life["gap"].shift())
        if gauge.is_exact:
            # A late first reading shows the wear since new.
            is_late = is_first & (age > 0) & ((gap < gauge.distance) | (not is_monotone))
            rows.loc[is_late, ["start", "before"]] = 0, gauge.distance
        steps = rows.dropna()
        steps = _without_unchanged(steps, source) if is_monotone and len(steps) else steps
        ends, last_of_unit = np.r_[begins[1:], True], np.r_[is_first[1:], True]
        lives = Lives(
            _names(readings.unit[ends], last_of_unit[ends]),
            age[ends],
            gap[ends],
            by_life["gap"].min().to_numpy() <= 0,
            last_of_unit[ends],
            (readings.time.max() - readings.time[ends]) * readings.is_dated,
        )
        arrays = {name: steps[name].to_numpy() for name in ("start", "stop", "gap")}
        arrays |= {
            "unit": lives.name[steps["life"]],
            "gain": (steps["before"] - steps["gap"]).values,
        }
        records = WearSteps.restore(arrays, source.take(steps.index.to_numpy()), readings.time_name)
        has_ages = not (readings.is_dated or is_reset.any())
        return cls(
            records, lives, source.take(ends), gauge, has_ages, len(steps) < len(rows.dropna())
        )


def _resets(
    readings: Readings,
    source: Table,
    gap: Array,
    is_first: Array,
    gauge: Gauge,
    *,
    is_monotone: bool,
) -> Array:
    """The readings that begin a new life. Any other that goes too far back is refused."""
    is_step, column = ~is_first, readings.level_column
    gain, duration = np.r_[0, -np.diff(gap)] * is_step, np.r_[0, np.diff(readings.time)] * is_step
    rate, noise, moves = np.inf, 0.0, duration > 0
    if moves.sum() > 2:
        rate, root = np.abs(np.median(gain[moves] / duration[moves])), np.sqrt(duration[moves])
        noise = median_abs_deviation(gain[moves] / root - rate * root, scale="normal")
    chance = _DEVIATIONS * noise * np.sqrt(duration)
    worn = gauge.distance - gap - gain
    least = np.maximum(_OF_A_LIFE * gauge.distance, chance * (not is_monotone))
    drops = is_step & (-gain > np.maximum(_UNDONE * worn, least))
    # A lone reading, far from both its neighbours, is a slip. After a reset, wear starts again.
    returns = np.r_[is_step[1:] & (gain[1:] >= -gain[:-1]), False]
    is_leap = moves & (gain > 3 * rate * np.where(moves, duration, 1) + chance)
    leaps = np.r_[False, is_leap[:-1] & (gain[:-1] > -0.6 * gain[1:])]
    is_reset = (drops & ~returns & ~leaps) | (is_step & (duration == 0))
    slips = f"Correct or drop the row; or {ONE_LIFE_EACH}"
    if is_monotone:
        source.check(
            (gain < 0) & ~is_reset,
            column,
            "the reading goes backwards, which a gamma process cannot",
            f"For readings that go up and down, use the Wiener process (process='wiener'). {slips}",
        )
    source.check(
        drops & ~is_reset, column, "the reading leaps back, or the one before leaps on", slips
    )
    if is_reset.any():
        source.doubts.append(
            Doubt(
                "wear_reset",
                f"Column {column!r}, {source.where(np.flatnonzero(is_reset))}: the reading goes "
                "back towards new, and is taken as a replacement, which begins a new life. If it "
                "is a slip, correct it.",
            )
        )
    return np.asarray(is_reset)


def _without_unchanged(steps: pd.DataFrame, source: Table) -> pd.DataFrame:
    """A gamma process always moves, so a step of 0 is rounding, and joins its neighbour."""
    gain = steps["before"] - steps["gap"]
    if gain.all() or not gain.any():
        return steps
    moved = (gain > 0).groupby(steps["life"])
    joined = np.minimum(moved.cumsum() - (gain > 0), (moved.transform("sum") - 1).clip(lower=0))
    how = {"life": "first", "start": "first", "before": "first", "stop": "last", "gap": "last"}
    groups = steps.assign(row=steps.index).groupby([steps["life"].to_numpy(), joined.to_numpy()])
    merged = groups.agg(how | {"row": "last"}).set_index("row")
    # A unit that never moved has worn less than the least step that the gauge can show.
    merged["before"] += (merged["before"] == merged["gap"]) * gain[gain > 0].min() / 2
    if (gain == 0).mean() > _MANY_UNCHANGED:
        source.doubts.append(
            Doubt(
                "coarse_readings",
                f"{(gain == 0).mean():.0%} of the readings equal the one before, so they are too "
                "coarse to show how steady the wear is. Use fewer, further apart, or "
                "process='wiener'.",
            )
        )
    return merged


def _names(units: Array, is_current: Array) -> Array:
    if is_current.all():
        return units
    order = pd.Series(units).groupby(units, sort=False).cumcount() + 1
    earlier = [f"{unit} (life {number})" for unit, number in zip(units, order, strict=True)]
    return np.where(is_current, units.astype(str), earlier)


def with_new_level(readings: Readings, paths: Paths) -> Paths:
    """With the level of a new unit as the readings suggest it, if it is not known."""
    if paths.gauge.is_exact:
        return paths
    level = _new_level(readings, paths.steps, paths.gauge)
    if np.sign(paths.gauge.limit - level) != paths.gauge.sign:
        raise DataError("Some units begin far past the limit. Give the level in `new_level=`.")
    return replace(paths, gauge=replace(paths.gauge, new=level))


def _new_level(readings: Readings, steps: WearSteps, gauge: Gauge) -> float:
    source, is_first = steps.source, np.r_[True, readings.unit[1:] != readings.unit[:-1]]
    levels, ages = readings.level[is_first], readings.time[is_first]
    remedy = "If you know it, give `new_level=`."
    if not readings.is_dated and (ages == 0).any():
        levels = levels[ages == 0]
    elif not readings.is_dated:
        rate = steps.gain.sum() / steps.exposure
        level = float(np.mean(levels - gauge.sign * rate * ages))
        source.doubts.append(
            Doubt(
                "new_level_assumed",
                f"No unit was read when new, so a new one is taken to be at {level_text(level)}, "
                f"from the first readings and the mean rate. {remedy}",
            )
        )
        return level
    level = float(levels.mean())
    is_uneven = levels.std() > _UNEVEN_STARTS * abs(gauge.limit - level)
    if readings.is_dated and levels.any():
        source.doubts.append(
            Doubt(
                "new_level_assumed",
                "Dates do not show when a unit was new, so a new one is taken to be at the mean "
                f"first reading, {level_text(level)}. {remedy}",
            )
        )
    elif not readings.is_dated and 2 * len(levels) < is_first.sum():
        source.doubts.append(
            Doubt(
                "new_level_assumed",
                f"Few units were read when new, and a new one is taken to be at their mean, "
                f"{level_text(level)}. {remedy}",
            )
        )
    elif is_uneven:
        source.doubts.append(
            Doubt(
                "new_levels_vary",
                f"New units begin from {level_text(levels.min())} to {level_text(levels.max())}, "
                f"but each is predicted from the mean, {level_text(level)}. Their lives will vary "
                "more.",
            )
        )
    return level
