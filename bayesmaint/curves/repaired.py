"""The curves of a unit whose repairs take off part of its age."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import Curves, DerivedCurves, safe_log
from bayesmaint.curves.repair_equations import first_kind, hazard_ahead, second_kind

_MOST_FAILURES = 10_000
# With more draws than this, their Monte Carlo error dwarfs that of a coarse grid.
_FEW_DRAWS = 50
_STEPS = {1: (900, 140), 2: (1024, 96)}  # for few draws, and for many


@dataclass(frozen=True)
class ShiftedCurves(DerivedCurves):
    """Stretches that were seen, each of which began at a `start` with a virtual age `left`."""

    left: Array  # (draws, rows)
    start: Array

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws), left=self.left[draws])

    def at_mean(self) -> Self:
        return replace(self, base=self.base.at_mean(), left=self.left.mean(axis=0)[None])

    def cumulative_hazard(self, times: Array) -> Array:
        return hazard_ahead(self.base, self.left, np.maximum(times - self.start, 0))

    def log_hazard(self, times: Array) -> Array:
        return self.base.log_hazard(self.left + (times - self.start))


@dataclass(frozen=True)
class RepairedCurves(DerivedCurves):
    """At the time `now`, the unit has `run` since a repair that `left` it a virtual age.

    The hazard is that of its next failure. Expected failures are for one unit at a time.
    """

    share: Array  # (draws, 1), of age that a repair leaves
    kijima: int
    left: Array = field(default_factory=lambda: np.zeros((1, 1)))
    run: Array | float = 0.0
    now: Array | float = 0.0

    @property
    def knots(self) -> Array:
        return np.empty(0) if np.any(self._age) else self.base.knots

    @cached_property
    def _age(self) -> Array:
        return self.left + self.run + np.zeros_like(self.share)

    def take(self, draws: Array | slice) -> Self:
        left = self.left[draws] if len(self.left) > 1 else self.left
        return replace(self, base=self.base.take(draws), share=self.share[draws], left=left)

    def cumulative_hazard(self, times: Array) -> Array:
        return hazard_ahead(self.base, self._age, np.maximum(times - self.now, 0))

    def log_hazard(self, times: Array) -> Array:
        return self.base.log_hazard(self._age + np.maximum(times - self.now, 0))

    def early_shape(self) -> Array:
        return np.where(self._age[:, 0] > 0, 1, self.base.early_shape())

    def _repaired(self, left: Array, run: Array | float) -> Array:
        return left + self.share * run if self.kijima == 1 else self.share * (left + run)

    @cached_property
    def _solved(self) -> tuple[Array, Array]:
        """Times from now, and the failures by then other than the first."""
        if self._age.shape[1] > 1:
            raise DataError("Under imperfect repair, ask for one unit's failures at a time.")
        steps, parts = _STEPS[self.kijima][self.n_draws > _FEW_DRAWS], []
        after = self._repaired(self.left, self.run)
        for part in chunks(self.n_draws, steps, 20_000):
            given = self.base.take(part), self.share[part], self._age[part]
            if self.kijima == 1:
                parts.append(first_kind(*given, after[part], steps))
            else:
                parts.append(second_kind(*given, steps))
        times, failures = map(np.vstack, zip(*parts, strict=True))
        return times, np.maximum(failures - self.failure_probability(self.now + times), 1e-300)

    @property
    def _last_rate(self) -> Array:
        times, later = self._solved
        return np.maximum(np.diff(later[:, -2:]), 0) / np.diff(times[:, -2:])

    def expected_failures(self, times: Array) -> Array:
        if (self.share == 1).all():
            return self.cumulative_hazard(times)
        (known, later), first = self._solved, self.failure_probability(times)
        ahead = np.broadcast_to(np.maximum(times - self.now, 0), first.shape)
        found = _on_log_scales(known, later, ahead)
        # Early on, a second failure is as likely as the square of a first.
        earliest = self.failure_probability(self.now + known[:, :1])
        early = later[:, :1] * (np.minimum(first, earliest) / np.maximum(earliest, 1e-300)) ** 2
        found = np.where(ahead < known[:, :1], early, found)
        if self.kijima == 2:
            lasting = later[:, -1:] + self._last_rate * (ahead - known[:, -1:])
            found = np.where(ahead > known[:, -2:-1], lasting, found)
        return first + found

    def log_intensity(self, times: Array) -> Array:
        reach = 0.03 * np.maximum(times - self.now, 1e-9 * self.time_scale)
        start = np.maximum(times - reach, self.now)
        return safe_log(self.expected_between(start, start + 2 * reach) / (2 * reach))

    def late_rate(self) -> Array:
        levels_off = (self.share == 0 if self.kijima == 1 else self.share < 1)[:, 0]
        if not levels_off.any():
            return self.base.late_rate()
        return np.where(levels_off, self._last_rate[:, 0], self.base.late_rate())

    def count_log_pmf(self, counts: Array, start: Array, stop: Array) -> Array:
        raise DataError("Under imperfect repair, counts are not Poisson. Use forecast for them.")

    def scaled(self, factor: Array) -> Curves:
        return replace(self, base=self.base.scaled(factor))

    def draw_counts(self, rng: np.random.Generator, start: Array, stop: Array) -> Array:
        """For units that have not failed between `now` and `start`."""
        return np.asarray(self.draw_counts_by_part(rng, np.array([start, stop]))[0])

    def draw_counts_by_part(self, rng: np.random.Generator, marks: Array) -> Array:
        counts = self.counts_up_to(_MOST_FAILURES, rng, marks)
        if counts.sum(axis=0).max() == _MOST_FAILURES:
            raise DataError(f"A unit could fail {_MOST_FAILURES:,} times. Shorten the horizon.")
        return counts

    def counts_up_to(self, most: int, rng: np.random.Generator, marks: Array) -> Array:
        start, size = marks[0], (self.n_draws, marks.shape[-1])
        counts, left = np.zeros((len(marks), *size), np.int64), self.left + np.zeros(size)
        run: Array | float = self.run + np.maximum(start - self.now, 0)
        # The time until each mark. Failures are counted up to each.
        until = np.array([np.broadcast_to(mark - start, size) for mark in marks])
        going, some = np.arange(self.n_draws), self
        for _ in range(most):
            gap = some.base.draw_lives(rng, left + run) - (left + run)
            fails = gap < until[-1]
            counts[1:, going] += gap < until[1:]
            if not (still := fails.any(axis=1)).any():
                break
            gap = np.where(fails, gap, 0)
            left, run = some._repaired(left, run + gap)[still], 0.0
            until = np.where(fails, until - gap, 0)[:, still]
            going, some = going[still], some.take(still)
        return np.diff(counts, axis=0)


def assuming(curves: Curves, share: float, kijima: int) -> RepairedCurves:
    return RepairedCurves(curves, np.full((curves.n_draws, 1), share), kijima)


def _on_log_scales(known: Array, values: Array, times: Array) -> Array:
    """Each row's power law between its own times, and beyond its last."""
    logs, wanted = np.log(known), np.log(np.clip(times, 1e-300, 1e300))
    rows = np.arange(len(known))[:, None]
    # Rows are set far apart on one line, so that one search serves them all.
    above = np.searchsorted((logs + 2000 * rows).ravel(), wanted + 2000 * rows)
    above = np.clip(above - rows * known.shape[1], 1, known.shape[1] - 1)
    low, high = np.log(values[rows, above - 1]), np.log(values[rows, above])
    share = (wanted - logs[rows, above - 1]) / (logs[rows, above] - logs[rows, above - 1])
    return np.exp(np.minimum(low + share * (high - low), 600))
