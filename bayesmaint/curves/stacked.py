"""Curves whose draws come from several models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import lacks_mean, mean_life


@dataclass(frozen=True)
class StackedCurves(Curves):
    """`member` gives each draw's part. A part holds its own draws, in their order."""

    parts: list[Curves]
    member: Array

    def _each(self, compute: Callable[..., Array], *arguments: Array) -> Array:
        """An argument with two dimensions has a row for each draw."""
        pieces = []
        for position, part in enumerate(self.parts):
            own = self.member == position
            given = (one[own] if np.ndim(one) == 2 and len(one) > 1 else one for one in arguments)
            pieces.append(compute(part, *given))
        tail = np.broadcast_shapes(*(piece.shape[1:] for piece in pieces))
        result = np.empty((self.n_draws, *tail), np.result_type(*pieces))
        for position, piece in enumerate(pieces):
            result[self.member == position] = piece
        return result

    def _method(self, name: str, *arguments: Any) -> Array:
        return self._each(lambda part, *given: getattr(part, name)(*given), *arguments)

    @property
    def n_draws(self) -> int:
        return len(self.member)

    @cached_property
    def time_scale(self) -> float:
        return self.parts[np.bincount(self.member).argmax()].time_scale

    @property
    def knots(self) -> Array:
        return np.unique(np.concatenate([part.knots for part in self.parts]))

    @property
    def end(self) -> float:
        return max(part.end for part in self.parts)

    def take(self, draws: Array | slice) -> Self:
        within = np.cumsum(self.member == np.arange(len(self.parts))[:, None], axis=1) - 1
        member, within = self.member[draws], within[self.member, np.arange(self.n_draws)][draws]
        kept, renumbered = np.unique(member, return_inverse=True)
        return type(self)([self.parts[one].take(within[member == one]) for one in kept], renumbered)

    def by_mode(self) -> list[Curves]:
        modes = zip(*(part.by_mode() for part in self.parts), strict=True)
        return [StackedCurves(list(parts), self.member) for parts in modes]

    def aged(self, age: float) -> Curves:
        return StackedCurves([part.aged(age) for part in self.parts], self.member)

    def cumulative_hazard(self, times: Array) -> Array:
        return self._method("cumulative_hazard", times)

    def log_hazard(self, times: Array) -> Array:
        return self._method("log_hazard", times)

    def expected_failures(self, times: Array) -> Array:
        return self._method("expected_failures", times)

    def count_log_pmf(self, counts: Array, start: Array, stop: Array) -> Array:
        return self._method("count_log_pmf", counts, start, stop)

    def early_shape(self) -> Array:
        return self._method("early_shape")

    def late_rate(self) -> Array:
        return self._method("late_rate")

    def time_at(self, hazard: Array) -> Array:
        return self._method("time_at", hazard)

    def exact_mean_life(self) -> Array:
        return self._each(lambda part: np.where(lacks_mean(part), np.inf, mean_life(part)))

    def draw_lives(self, rng: np.random.Generator, age: Array) -> Array:
        return self._each(lambda part, own: part.draw_lives(rng, own), age)

    def draw_counts(self, rng: np.random.Generator, start: Array, stop: Array) -> Array:
        return self._each(lambda part, *own: part.draw_counts(rng, *own), start, stop)

    def expected_of_survivor(self, start: Array, stop: Array) -> Array:
        return self._method("expected_of_survivor", start, stop)

    def draw_mean_total(
        self, rng: np.random.Generator, start: Array, stop: Array, count: int
    ) -> Array:
        return self._each(
            lambda part, *own: part.draw_mean_total(rng, own[0], own[1], count), start, stop
        )

    def scaled(self, factor: Array) -> Curves:
        parts = [one.scaled(factor[self.member == i]) for i, one in enumerate(self.parts)]
        return StackedCurves(parts, self.member)
