"""Records of failures, whether of lives or of counts: what every model of a hazard asks of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, OverTime, chunks
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import in_threads
from bayesmaint.base.wording import counted
from bayesmaint.curves.base import Curves
from bayesmaint.records.ages_seen import AgesSeen, age_reached
from bayesmaint.records.base import Records
from bayesmaint.records.misfit import Misfit, misfit_of_failures
from bayesmaint.records.risk_sets import Spells

_ROUTINE_SHARE = 0.1


class FailureRecords(Records, ABC):
    @property
    @abstractmethod
    def row_failures(self) -> Array:
        """How many failures each row holds."""

    @property
    @abstractmethod
    def is_timed(self) -> Array:
        """Rows whose failures, if any, came at their very end, and not somewhere within them."""

    @property
    @abstractmethod
    def in_service(self) -> Array:
        """Rows whose unit still runs."""

    @property
    @abstractmethod
    def usual_life(self) -> float:
        """Roughly how long a unit serves."""

    @abstractmethod
    def spells(self, extra_knots: Array | None = None) -> Spells: ...

    @abstractmethod
    def log_likelihood(self, curves: Curves) -> Array:
        """For each draw and row, the log-likelihood of one of the row's units."""

    @abstractmethod
    def replicated(self, curves: Curves, rng: np.random.Generator, part: slice) -> Array:
        """New data at some rows: uncensored lives, or counts over the same intervals."""

    @abstractmethod
    def seen_and_expected(self, curves: Curves, edges: Array, jumps: Array) -> Array:
        """The failures between edges, as (2, stretches, draws). The curves jump at `jumps`."""

    @abstractmethod
    def _why_no_shape(self) -> str | None:
        """Why inspections say nothing of how the hazard changes with age, if they do not."""

    def largest_ties(self) -> Array:
        """The times at which a curve with jumps would expect too much of the survivors."""
        return np.empty(0)

    def with_failures_placed(self) -> Self:
        """With a failure between inspections in their middle, where that makes it a timed one."""
        return self

    def with_own_modes(self) -> Self:
        """Without the modes that none of these rows has."""
        return self

    @property
    def n_failures(self) -> int:
        return int(self.row_failures.sum())

    # Ages seen

    @property
    def ages_survived(self) -> Array:
        """For each row, the greatest age at which its unit is known to have run."""
        return self.spans[1]

    @property
    def is_cut_short(self) -> bool | None:
        """Whether planned work ends a real share of the lives, if the records tell."""
        if self.planned is None:
            return None
        planned = self.weights @ self.planned
        ended = len(self.unit_names) if self.is_repairable else planned + self.n_failures
        return bool(planned > _ROUTINE_SHARE * ended)

    def ages_seen(self) -> AgesSeen:
        unit, sizes = self.whole_units()
        oldest = np.zeros(len(sizes))
        np.maximum.at(oldest, unit, self.ages_survived)
        reached = age_reached(oldest, sizes)
        return replace(AgesSeen.of(*self.spans), reached=reached, is_cut_short=self.is_cut_short)

    # Misfit

    def misfit(
        self,
        curves_of: Callable[[slice], Curves],
        n_draws: int,
        remedy: str,
        *,
        jumps: bool,
        young: float = 0,
    ) -> Misfit:
        """`curves_of` gives a fit's curves for some of these rows. Ages to `young` count as one."""
        edges, tied = self.stretch_edges(), self.largest_ties() if jumps else np.empty(0)
        if young > edges[1]:
            edges = np.r_[0.0, young, edges[edges > young]]

        def of_part(part: slice) -> Array:
            some = self.take(np.arange(part.start, part.stop))
            return some.seen_and_expected(curves_of(part), edges, tied)

        totals = np.sum(in_threads(of_part, chunks(len(self), n_draws * len(edges), 600_000)), 0)
        failures, expected = totals.mean(axis=2)
        return misfit_of_failures(edges, failures, expected, remedy)

    def stretch_edges(self) -> Array:
        """Up to eight stretches, of about five or more failures each."""
        failures = self.row_failures
        times, which = np.unique(self.spans[1][failures > 0], return_inverse=True)
        running = np.cumsum(np.bincount(which, failures[failures > 0]))
        stretches = int(np.clip(self.n_failures // 5, 1, 8))
        marks = self.n_failures * np.arange(1, stretches) / stretches
        # The nearest time, and not the next: where many failures share the last, that is no edge.
        inner = [times[np.abs(running - mark).argmin()] for mark in marks]
        return np.unique(np.r_[0.0, inner, self.horizon])

    def beside_fit(self, stretches: pd.DataFrame, fitted: OverTime) -> tuple[pd.DataFrame, str]:
        ends = stretches["stop"].to_numpy()
        times = np.union1d(ends, np.linspace(0, ends[-1], 200))
        curve = fitted(times)
        seen = self.empirical_curve().completed(times, curve)
        name = seen.name if seen.cumulative else f"{seen.name} estimate"
        table = stretches.assign(empirical=seen(ends), fitted=np.interp(ends, times, curve))
        return table, f"The model shows no misfit to the {name}"

    # What these rows leave to the prior

    def doubts_of_thin_data(self) -> list[Doubt]:
        if self.n_failures == 0:
            text = "There are no failures in the data, so the prior decides the result."
            return [Doubt("no_failures", text)]
        if reason := self._why_no_shape():
            text = f"{reason}, so the data cannot show the shape, and the prior decides it."
            return [Doubt("shape_unseen", text)]
        return self.doubts_of_one_failure_time()

    def doubts_of_one_failure_time(self) -> list[Doubt]:
        has_failed = self.row_failures > 0
        times = np.unique(self.spans[1][has_failed])
        if len(times) != 1 or not self.is_timed[has_failed].all():
            return []
        return [
            Doubt(
                "shape_unseen",
                f"All failures are at one time ({times[0]:g}), so the data cannot show how lives "
                "vary, and the prior decides that.",
            )
        ]

    # Units in service

    @property
    def n_in_service(self) -> int:
        return int(self.unit_sizes[np.unique(self.unit_index[self.in_service])].sum())

    def of_units_in_service(self) -> Self:
        if not self.in_service.any():
            raise DataError(
                "These records have no survivors still running, so no unit is in service."
            )
        return self.take(self.in_service)

    def doubts_in_service(self) -> list[Doubt]:
        """For a forecast or a worklist that takes its units from these records."""
        found = list(self.source.doubts)
        if self.unlisted:
            found.append(
                Doubt(
                    "units_left_out",
                    f"The forecast lacks {counted(self.unlisted, 'unit')} in service, just renewed "
                    "or of unknown age. With a fit of lives, pass the log itself to count them.",
                )
            )
        return found


def one_inspection(*ages: Array) -> str | None:
    seen = np.unique(np.concatenate(ages))
    seen = seen[seen > 0]
    return f"Every unit was inspected at one age ({seen[0]:g})" if len(seen) == 1 else None


def of_failures(records: Records) -> FailureRecords:
    """For the code that no model of wear reaches."""
    assert isinstance(records, FailureRecords)
    return records
