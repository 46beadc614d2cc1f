"""The time that a simulation covers, and what happens in each part of it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.random_draws import shared_out

FAILURES, PLANNED = 0, 1


@dataclass(frozen=True)
class Tally:
    edges: Array  # of equal parts of the horizon, from 0
    counts: Array  # as (kinds, parts, draws). Every batch of units adds to the same array
    # For each unit of one batch: its time in use by each edge, which stops where its cover does.
    marks: Array

    @classmethod
    def over(cls, horizon: float, parts: int, draws: int) -> Self:
        edges = np.linspace(0, horizon, parts + 1)
        return cls(edges, np.zeros((2, parts, draws), np.int64), edges[:, None])

    def of_units(self, marks: Array) -> Self:
        return replace(self, marks=marks)

    @property
    def horizons(self) -> Array:
        """How long each unit is followed."""
        return np.asarray(self.marks[-1])

    def add_at(
        self, kind: int, counts: Array, times: Array | float, draws: Array | slice = slice(None)
    ) -> None:
        """Counts as (draws, n), with their times. `draws` says which, if not all."""
        own = self.counts[kind]
        if len(own) == 1:
            own[0, draws] += counts.sum(axis=1)
            return
        row, column = np.nonzero(counts)
        part = np.searchsorted(self.edges[1:-1], np.broadcast_to(times, counts.shape)[row, column])
        np.add.at(own, (part, np.arange(own.shape[1])[draws][row]), counts[row, column])

    def add_each(self, kind: int, draws: Array, times: Array) -> None:
        """Single events, each with its draw and its time."""
        np.add.at(self.counts[kind], (np.searchsorted(self.edges[1:-1], times), draws), 1)

    def add_within(self, rng: np.random.Generator, kind: int, counts: Array, edges: Array) -> None:
        """Counts as (draws, n), each anywhere between two of these edges."""
        overlaps = np.diff(np.clip(self.edges[:, None], edges[:-1], edges[1:]), axis=0)
        is_split = (overlaps > 0).sum(axis=0) > 1
        self.add_at(kind, counts[:, ~is_split], ((edges[:-1] + edges[1:]) / 2)[~is_split])
        for span in np.flatnonzero(is_split):
            self.counts[kind] += shared_out(rng, counts[:, span], overlaps[:, span, None])

    def add_by_part(self, kind: int, counts: Array) -> None:
        """Counts as (parts, draws, n)."""
        self.counts[kind] += counts.sum(axis=2)
