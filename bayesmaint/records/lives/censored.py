"""Lives between bounds: their likelihood, their model-free curve, and their checks."""

from abc import ABC
from copy import copy
from typing import Self

import numpy as np
from scipy.special import digamma

from bayesmaint.base import arviz_notes
from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import warn
from bayesmaint.base.wording import listing
from bayesmaint.curves.base import Curves
from bayesmaint.records.empirical import TOLERANCE, EmpiricalCurve, iterations
from bayesmaint.records.failures import FailureRecords, one_inspection
from bayesmaint.records.lives.modes import UNKNOWN
from bayesmaint.records.lives.start_stop import are_chained
from bayesmaint.records.lives.succession import Succession
from bayesmaint.records.misfit import in_stretch
from bayesmaint.records.risk_sets import JUST_BEFORE, Spells

# Times are coarse if two failures share one this often, as they do with six equally likely times.
_FEWEST_TIED, _TIE_CHANCE, _TIE_GAP = 10, 1 / 6, 0.03
_LARGEST_JUMPS = 20


class CensoredLives(FailureRecords, ABC):
    """All of `Lifetimes` but its reading. Each row has a name of its own, and `count` units."""

    columns = ("lower", "upper", "entry", "count")
    observed = ("life", "lower")
    lower: Array
    upper: Array
    entry: Array
    count: Array
    mode: Array | None = None  # each row's position in `mode_names`, UNKNOWN, or -1 for a survivor
    mode_names: list[str]
    tie: Array | None = None  # if some unit has several rows: a number that each unit's rows share
    succession: Succession | None = None

    def take(self, rows: Array) -> Self:
        part = super().take(rows)
        part.mode = None if self.mode is None else self.mode[rows]
        part.tie = None if self.tie is None else self.tie[rows]
        part.succession = self.succession and self.succession.take(rows)
        return part

    @property
    def of_unknown_mode(self) -> Array:
        """Rows that failed by one of the modes, and nobody knows which."""
        return np.zeros(len(self), bool) if self.mode is None else self.mode == UNKNOWN

    def of_mode(self, position: int) -> Self:
        """The lives as one mode sees them: failures that are not known as its own are survivors."""
        part = copy(self)
        part.upper, part.mode = np.where(self.mode == position, self.upper, np.inf), None
        return part

    def with_own_modes(self) -> Self:
        """Without the modes that none of these rows has."""
        part = copy(self)
        if self.mode is not None:
            kept = np.unique(self.mode[self.mode >= 0])
            part.mode = np.where(self.mode >= 0, np.searchsorted(kept, self.mode), self.mode)
            part.mode_names = [self.mode_names[one] for one in kept]
            if self.n_failures and not len(kept):
                part.mode, part.mode_names = np.where(self.failed, 0, -1), ["unknown"]
        return part

    @property
    def exact(self) -> Array:
        """Rows whose failure time is known."""
        return self.lower == self.upper

    @property
    def failed(self) -> Array:
        """Rows that failed, at a known time or not."""
        return np.isfinite(self.upper)

    @property
    def in_service(self) -> Array:
        """Rows whose unit still runs: survivors, but for those known to have been removed."""
        return ~self.failed if self.running is None else self.running

    @property
    def interval(self) -> Array:
        """Rows that failed somewhere between their bounds, left-censored ones included."""
        return self.failed & ~self.exact

    @property
    def midpoint(self) -> Array:
        """A stand-in for each time: the middle of an interval, or a survivor's age."""
        return np.where(self.failed, (self.lower + self.upper) / 2, self.lower)

    @property
    def horizon(self) -> float:
        return float(self.spans[1].max())

    @property
    def spans(self) -> tuple[Array, Array]:
        return self.entry, np.where(self.failed, self.upper, self.lower)

    @property
    def ages_survived(self) -> Array:
        return self.lower

    @property
    def exposure(self) -> float:
        return float(self.count @ (self.midpoint - self.entry))

    @property
    def weights(self) -> Array:
        return self.count

    @property
    def row_failures(self) -> Array:
        return self.count * self.failed

    @property
    def is_timed(self) -> Array:
        return ~self.interval

    @property
    def usual_life(self) -> float:
        ages = self.spans[1][self.failed] if self.n_failures else self.spans[1]
        return float(np.median(ages[ages > 0]))

    @property
    def unit_index(self) -> Array:
        return np.arange(len(self))

    @property
    def unit_names(self) -> Array:
        return self.labels

    @property
    def unit_sizes(self) -> Array:
        return self.count

    @property
    def last_rows(self) -> Array:
        return self.unit_index

    def sum_by_unit(self, values: Array) -> Array:
        return values

    def whole_units(self) -> tuple[Array, Array]:
        if self.tie is None:
            return super().whole_units()
        index = np.unique(self.tie, return_inverse=True)[1]
        sizes = np.zeros(index.max(initial=-1) + 1, self.count.dtype)
        np.maximum.at(sizes, index, self.count)
        return index, sizes

    def with_weights(self, weights: Array) -> Self:
        part = super().with_weights(weights)
        part.count = weights[weights > 0]
        return part

    def with_failures_placed(self) -> Self:
        placed = copy(self)
        placed.lower = self.midpoint
        return placed

    def status(self) -> Array | None:
        return None if self.interval.any() else self.failed.astype(np.int8)

    def spells(self, extra_knots: Array | None = None) -> Spells:
        spans, exact = (self.entry, self.lower), np.ones(len(self), bool)
        return Spells.between(spans, self.count, self.row_failures, exact, extra_knots)

    # Under a model

    def log_likelihood(self, curves: Curves) -> Array:
        reached = curves.cumulative_hazard(self.lower)
        result = -reached
        if self.entry.any():
            result += curves.cumulative_hazard(self.entry)
        if self.exact.any():
            ages = np.where(self.exact, self.lower, 1)
            for position, mode in enumerate(curves.by_mode()):
                result += np.where(self.mode == position, mode.log_hazard(ages), 0)
            if (by_any := self.of_unknown_mode if curves.by_mode() else self.exact).any():
                result += np.where(by_any, curves.log_hazard(ages), 0)
        if self.interval.any():
            upper = np.where(self.interval, self.upper, self.lower)
            result += np.where(self.interval, curves.log_between(self.lower, upper) + reached, 0)
        return result

    def replicated(self, curves: Curves, rng: np.random.Generator, part: slice) -> Array:
        return curves.draw_lives(rng, self.entry[part])

    @property
    def note_on_replicates(self) -> str | None:
        return None if self.exact.all() else arviz_notes.CENSORED_LIVES

    def seen_and_expected(self, curves: Curves, edges: Array, jumps: Array) -> Array:
        hazards = np.array([curves.cumulative_hazard(np.clip(edge, *self.spans)) for edge in edges])
        reached = curves.cumulative_hazard(self.lower)
        if len(curves.knots) or len(jumps):
            # Where a curve jumps at a unit's own failure, that is at most one expected failure.
            before = curves.cumulative_hazard(self.lower * JUST_BEFORE)
            reached = np.where(self.exact, before - np.expm1(before - reached), reached)
            hazards = np.where(self.exact, np.minimum(hazards, reached), hazards)
        totals = self._totals(edges, np.minimum(hazards, 1e6), np.minimum(reached, 1e6))
        totals[1] -= self._excess_at_jumps(curves, edges, jumps)
        return totals

    def _totals(self, edges: Array, marks: Array, reached: Array) -> Array:
        """A failure between inspections is spread over the stretches as the draw would have it."""
        if not self.interval.any():
            seen = in_stretch(self.lower, edges) @ (self.count * self.exact)
            return np.array(
                np.broadcast_arrays(
                    seen, np.diff(np.einsum("edr,r->ed", marks, 1.0 * self.count), axis=0)
                )
            )
        inside = np.maximum(marks - reached, 0)
        window = np.maximum(inside[-1], 1e-300)
        shares = np.diff(np.expm1(-inside), axis=0) / np.expm1(-window)
        within = shares - np.diff(inside, axis=0) * np.exp(-window) / -np.expm1(-window)
        exposure = np.diff(np.minimum(marks, reached), axis=0) + within
        shares = np.where(self.exact, in_stretch(self.lower, edges), shares)
        return np.array([shares @ self.count, exposure @ self.count])

    def largest_ties(self) -> Array:
        times, which = np.unique(self.lower[self.exact], return_inverse=True)
        tied = np.bincount(which, self.count[self.exact])
        return times[np.argsort(-tied)[:_LARGEST_JUMPS]]

    def _excess_at_jumps(self, curves: Curves, edges: Array, times: Array) -> Array:
        """A unit that survives a jump had a chance of failing there that is less than the jump."""
        excess = np.zeros((len(edges) - 1, curves.n_draws))
        for time in times:
            at = np.full(len(self), time)
            jump = np.minimum(curves.expected_between(at * JUST_BEFORE, at), 1e6)
            survived = (self.entry < time) & (self.lower >= time) & (self.upper > time)
            excess[np.searchsorted(edges, time) - 1] += (jump + np.expm1(-jump)) @ (
                self.count * survived
            )
        return excess

    # Without one

    def empirical_curve(self) -> EmpiricalCurve:
        return self._turnbull() if self.interval.any() else self._kaplan_meier()

    def _kaplan_meier(self) -> EmpiricalCurve:
        spells = self.spells()
        at_risk = spells.at_risk(spells.weight)
        hazard = spells.at_end(spells.failures) / np.maximum(at_risk, 1)
        return EmpiricalCurve("Kaplan-Meier", spells.knots, 1 - hazard, at_risk)

    def _turnbull(self) -> EmpiricalCurve:
        """By expectation-maximisation on the hazards, which allows late entry."""
        knots = np.unique(np.r_[0.0, self.entry, self.lower, self.upper[self.failed]])
        last = np.searchsorted(knots, np.where(self.failed, self.upper, self.lower))
        first = np.searchsorted(knots, self.lower) - self.exact
        weight, failures = self.count.astype(float), self.count * self.failed
        windows = Spells(knots, first, last, weight, failures, self.exact)
        # Risk sets before each window are known; within it, a unit is at risk until it fails.
        before = Spells(
            knots, np.searchsorted(knots, self.entry), first, weight, failures, self.exact
        )
        known = before.at_risk(weight) + np.cumsum(np.bincount(first, failures, len(knots)))[:-1]
        survival = np.linspace(1, 0.1, len(knots))
        for _ in range(iterations(len(self))):
            mass = -np.diff(survival)
            share = failures / np.maximum(windows.over_rows(mass), 1e-300)
            failing = mass * np.maximum(windows.at_risk(share), 0)
            at_risk = known - (np.cumsum(failing) - failing)
            hazard = np.clip(failing / np.maximum(at_risk, 1e-9), 0, 1 - 1e-9)
            previous, survival = survival, np.r_[1.0, np.cumprod(1 - hazard)]
            if np.abs(survival - previous).max() < TOLERANCE:
                break
        return EmpiricalCurve("Turnbull", knots, 1 - hazard, at_risk)

    # Doubts

    def assumptions(self) -> list[str]:
        if not self.failed.all():
            return []
        return [
            "Every row is taken as a failure, which is right if all units ran until they failed. "
            "If others are still running or were removed unfailed, leaving those survivors out "
            "makes life seem shorter, perhaps many times: add their ages, with a status in "
            "`failed=`."
        ]

    def _why_no_shape(self) -> str | None:
        if self.exact.any():
            return None
        if not self.lower.any():
            return "Every unit was found already failed"
        if reason := one_inspection(*self.spans, self.lower):
            return reason
        if self.lower.max() <= self.upper.min():
            return f"All failures may have come at one age, about {self.upper.min():g}"
        return None

    def doubts_of_rounding(self, *, jumps: bool) -> list[Doubt]:
        """A doubt if lives that are taken as exact are tied enough to bias the curve."""
        times, which = np.unique(self.lower[self.exact], return_inverse=True)
        tied = np.bincount(which, self.count[self.exact])
        total = tied.sum()
        if len(times) < 2 or total < _FEWEST_TIED:
            return []
        coarse = tied @ (tied - 1) / (total * (total - 1)) > _TIE_CHANCE
        gap = self._excess_survival() if jumps else 0
        if not coarse and gap < _TIE_GAP:
            return []
        effect = "bias the curve"
        if gap >= _TIE_GAP:
            effect = f"put this model's reliability too high by up to {gap:.2f}"
        return [
            Doubt(
                "rounded_lives",
                f"{total:,.0f} failures share only {len(times):,} times, and such ties {effect}. "
                "If the lives were rounded, or found at inspections, give each as an interval, "
                "with `lower` and `upper`, to WeibullPH or MixturePH.",
            )
        ]

    def _excess_survival(self) -> float:
        """The most that survival rises when tied failures do not thin each other's risk set."""
        spells = self.spells()
        failures = spells.at_end(spells.failures)
        at_risk = np.maximum(spells.at_risk(spells.weight), np.maximum(failures, 1))
        together, in_turn = (
            failures / at_risk,
            digamma(at_risk + 1) - digamma(at_risk - failures + 1),
        )
        return float((np.exp(-np.cumsum(together)) - np.exp(-np.cumsum(in_turn))).max())

    def doubts_in_service(self) -> list[Doubt]:
        goes_on = ~self.failed & np.isin(self.lower, self.entry[self.entry > 0])
        is_unnamed = self.running is None and goes_on.any()
        if not (is_unnamed and are_chained(*self.spans, ~self.failed, self.source.frame)):
            return super().doubts_in_service()
        doubt = Doubt(
            "start_stop_rows",
            f"Rows {listing(self.labels[goes_on])} end where another begins, yet each counts "
            "as a unit in service. If they are start-stop rows, name the units with `label=`.",
        )
        warn(doubt)
        return [*super().doubts_in_service(), doubt]
