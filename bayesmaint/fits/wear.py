"""A fit of wear: new units, and known ones from their last readings."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayesmaint.base.arrays import Array, chunks, storable
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import usual_name
from bayesmaint.base.wording import counted, listing, percent_text
from bayesmaint.curves.base import Curves
from bayesmaint.curves.wear import PROCESSES, SLOWEST, Wear
from bayesmaint.curves.worn import WornCurves
from bayesmaint.fits.fit import Fit, Present
from bayesmaint.fits.rows import Rows, named_among
from bayesmaint.records.ages_seen import AgesSeen
from bayesmaint.records.base import Records
from bayesmaint.records.design import Conditions
from bayesmaint.records.misfit import Misfit
from bayesmaint.records.wear.paths import Gauge, Lives, Paths
from bayesmaint.records.wear.readings import ONE_LIFE_EACH, Readings
from bayesmaint.records.wear.steps import WearSteps

_LITTLE_WORN, _MANY_SLOW, _FEWEST_WORN_OUT = 0.5, 0.05, 3
_ODD_SCORE, _FURTHEST_SCORE, _JUMPY = 4.5, 8, 100


@dataclass(frozen=True)
class Standing:
    """Some lives, with all the steps that show their own rates, on the clock of their curves."""

    steps: WearSteps
    matrix: Array  # of the steps
    lives: Lives
    read_at: Array
    now: Array

    @classmethod
    def of(cls, steps: WearSteps, matrix: Array, lives: Lives) -> Self:
        return cls(steps, matrix, lives, 0 * lives.age, 0 * lives.age - 1)

    def take(self, rows: Any) -> Self:
        lives = self.lives.take(rows)
        return replace(self, lives=lives, read_at=self.read_at[rows], now=self.now[rows])

    @property
    def unseen_age(self) -> Array:
        return self.lives.age - self.read_at

    @property
    def distance(self) -> Array:
        return np.where(self.lives.has_failed, 0, self.lives.gap)


@dataclass(frozen=True)
class WearSettings:
    process: str
    level_name: str
    has_joined_steps: bool
    has_ages: bool


class WearFit(Fit):
    model_name = "WearProcess"
    reported = ("wear_rate", "volatility", "unit_spread", "beta")
    follows_units, proportional = True, False
    kind, allows_repair = WearSteps, False
    effect_meaning = "log ratio of rates of wear (right: wears faster)"

    @cached_property
    def own(self) -> WearSettings:
        return self.settings.own_as(WearSettings)

    @property
    def process(self) -> type[Wear]:
        return PROCESSES[self.own.process]

    @property
    def gauge(self) -> Gauge:
        return self.settings.own_as(Gauge)

    @property
    def level_name(self) -> str:
        return self.own.level_name

    @property
    def steps(self) -> WearSteps:
        assert isinstance(self.records, WearSteps)
        return self.records

    @cached_property
    def lives(self) -> Lives:
        stored = self.tree["constant_data"].dataset
        others = (stored[f"unit_{one.name}"].to_numpy() for one in fields(Lives)[1:])
        return Lives(storable(stored["unit"].to_numpy()), *others)

    @property
    def has_frailty(self) -> bool:
        return self.has("unit_spread")

    @property
    def has_estimate(self) -> bool:
        return self.own.has_ages and self.steps.n_failures >= _FEWEST_WORN_OUT

    def average_wear(self, rows: Rows) -> Wear:
        """Of units that nothing is known of but their conditions."""
        rate = self.draws("wear_rate")
        spread = self.draws("unit_spread") if self.has_frailty else 0 * rate
        typical = self.process(rate, self.draws("volatility"), spread, np.ones_like(rate))
        return typical.under(np.exp(np.clip(self.log_risk(rows), -100, 100)))

    def wear(self, rows: Rows) -> Wear:
        wear, state = self.average_wear(rows), rows.state
        if state is None or not self.has_frailty or self.is_prior:
            return wear
        names, inverse = np.unique(state.lives.name, return_inverse=True)
        owner = pd.Index(names).get_indexer(state.steps.unit_names)[state.steps.unit_index]
        own, totals = np.flatnonzero(owner >= 0), np.zeros((2, len(names), self.n_draws))
        duration = state.steps.duration
        for some in (own[part] for part in chunks(len(own), self.n_draws)):
            then = self.average_wear(Rows(state.matrix[some], some, some))
            evidence = then.evidence(duration[some], state.steps.gain[some])
            for total, values in zip(totals, evidence, strict=True):
                np.add.at(total, owner[some], values.T)
        return wear.given(*(total[inverse].T for total in totals))

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> WornCurves:
        if (state := rows.state) is None:
            return WornCurves(self.wear(rows), np.array([self.gauge.distance]))
        return WornCurves(self.wear(rows), state.distance, state.read_at, state.now)

    def single_unit_curves(self, rows: Rows, rng: np.random.Generator, age: float) -> Curves:
        curves = self._curves(rows, 0.0, paths=True)
        best, factor = np.full((self.n_draws, 1), -np.inf), curves.wear.factor
        # A unit that is still working is likelier to be a slow one.
        for _ in range(200 if age else 1):
            one = replace(curves, wear=curves.wear.one_unit(rng, best.shape))
            merit = rng.gumbel(size=best.shape) - one.cumulative_hazard(np.array([age]))
            best, factor = np.maximum(merit, best), np.where(merit > best, one.wear.factor, factor)
        return replace(curves, wear=curves.wear.with_factor(factor))

    def rows_of_lives(self, which: Array) -> Rows:
        matrix, stored = np.zeros((len(which), 0)), self.tree["constant_data"].dataset
        if self.design.names:
            terms = stored["unit_design"].sel(covariate=self.design.names)
            matrix = terms.transpose("unit", "covariate").to_numpy()[which]
        state = Standing.of(self.steps, self.design.matrix, self.lives.take(which))
        return Rows(matrix, np.full(len(which), -1), which, None, state)

    def rows(self, at: Conditions = None, unit: Any = None) -> Rows:
        if unit is None:
            return super().rows(at)
        named = self.rows_of_lives(named_among(self.lives.name.tolist(), unit))
        return named if at is None else named.moved_to(self._rows_at(at))

    def rows_in_service(self, rows: Rows, ages: Array) -> Rows:
        """A known unit has worked from its last reading to that age. 0 is the last reading."""
        if (state := rows.state) is None or not (np.ndim(ages) or ages):
            return rows
        if not np.any(ages):
            return replace(rows, state=replace(state, now=state.read_at))
        if (ages < state.lives.age * (1 - 1e-9)).any():
            raise DataError(
                "That age is before the unit's last reading. Leave the age out to start from there."
            )
        now = np.where(state.lives.has_failed, ages, state.lives.age)
        return replace(rows, state=replace(state, read_at=state.lives.age, now=now))

    def present(self, units: Any) -> Present | None:
        if not isinstance(units, Readings):
            return None
        own, theirs = (usual_name(name or "") for name in (self.time_name, units.time_name))
        if own and theirs and own != theirs:
            raise DataError(f"The fit's ages are in {own}, but these readings' are in {theirs}.")
        gauge, is_monotone = self.gauge, self.process.is_monotone
        paths = Paths.of(units, gauge, is_monotone=is_monotone)
        lives, terms = paths.lives.take(paths.lives.is_current), list(self.design.data)
        matrix = np.zeros((len(paths.steps), 0))
        if terms and len(paths.steps):
            matrix = self._rows_at(paths.steps.source.using(*terms).frame).matrix
        rows = self._rows_at(paths.last_rows.take(paths.lives.is_current).using(*terms).frame)
        ages = lives.age + lives.unread
        state = Standing(paths.steps, matrix, lives, lives.age, ages)
        rows = replace(rows, unit=np.arange(len(rows)), state=state)
        columns = {"age": ages, "count": 1, "level": gauge.level(lives.gap)}
        table = pd.DataFrame(columns | {"life_left": self.life_left(rows)[0]}, lives.name)
        order = np.argsort(table["life_left"].to_numpy(), kind="stable")
        doubts = [*paths.steps.source.doubts, *_on_lives(lives, paths.steps)]
        if not paths.steps.same_as(self.steps):
            doubts += self._on_other_readings(paths, matrix)
        return Present(table.iloc[order], rows.take(order), doubts)

    def _on_other_readings(self, paths: Paths, matrix: Array) -> list[Doubt]:
        """Readings that the fit has not seen may be in other units, or lack their own past."""
        steps, notes = paths.steps, []
        known, given = (
            pd.Series(one.duration).groupby(one.unit.astype(str)).sum()
            for one in (self.steps, steps)
        )
        names = pd.Index(paths.lives.name.astype(str))
        watched = given.groupby(given.index.str.replace(r" \(life \d+\)$", "", regex=True)).sum()
        is_short = watched.reindex(names).fillna(0) < known.reindex(names) / 2
        if (is_short := is_short.to_numpy() & paths.lives.is_current).any():
            notes.append(
                Doubt(
                    "short_history",
                    "These readings lack most of the fit's history of "
                    f"{listing(names[is_short], 5)}, and a unit's own rate is taken from them "
                    "alone. Pass the earlier ones too.",
                )
            )
        if not len(steps):
            return notes
        wear = self.thinned(20).average_wear(Rows(matrix, steps.unit_index, steps.unit_index))
        scores = wear.score(steps.duration, steps.gain).clip(-9, 9).mean(axis=0)
        if abs(np.median(scores)) > 1 + 3 / np.sqrt(len(steps.unit_names)):
            notes.append(
                Doubt(
                    "unlike_readings",
                    f"These units wear far {'faster' if np.median(scores) > 0 else 'slower'} than "
                    "the fit's. Check that the levels and the times are in the fit's own units.",
                )
            )
        elif (is_odd := np.abs(scores) > _ODD_SCORE).any():
            notes.append(
                Doubt(
                    "unlike_readings",
                    f"A step of {listing(np.unique(steps.unit[is_odd]), 5)} is far from any that "
                    f"the fit expects, and sways that unit's rate. Correct it; or {ONE_LIFE_EACH}.",
                )
            )
        return notes

    def life_left(self, rows: Rows, shares: tuple[float, ...] = (0.5,)) -> Array:
        """Predictive quantiles of the time to the limit, from now, as (shares, rows)."""
        fit, found = self.thinned(200), []
        for some in map(rows.take, chunks(len(rows), 2000)):
            curves, now = fit.curves(some), np.maximum(some.state.now, some.state.read_at)
            curves = curves.take(np.arange(2000) % fit.n_draws)
            found.append(np.quantile(curves.draw_lives(fit.rng(19), now) - now, shares, axis=0))
        return np.hstack(found)

    def factors(self, which: Array) -> Array:
        """Known units' own factors: the stored draws, or exact ones given the other variables."""
        if "unit_factor" in self.posterior:
            return self.draws("unit_factor")[:, which]
        wear = self.wear(self.rows_of_lives(which))
        return wear.draw_factor(self.rng(18), (self.n_draws, len(which)))

    def unit_multipliers(self, most: int) -> tuple[Array, Array]:
        if not self.has_frailty:
            return super().unit_multipliers(most)
        means = self.thinned(100).factors(np.arange(len(self.lives.name))).mean(axis=0)
        worst = np.argsort(-means, kind="stable")[:most]
        return self.lives.name[worst], self.factors(worst)

    def row_log_likelihood(self, rows: Rows, records: Records) -> Array:
        assert isinstance(records, WearSteps)
        return self.average_wear(rows).log_density(records.duration, records.gain)

    def shared_by_unit(self, rows: Rows, records: Records) -> Array | float:
        assert isinstance(records, WearSteps)
        wear = self.average_wear(rows)
        evidence = map(records.sum_by_unit, wear.evidence(records.duration, records.gain))
        return wear.shared_log_factor(*evidence)

    def replicated(self, part: slice, rng: np.random.Generator) -> Array:
        wear, steps = self.average_wear(self.data_rows().take(part)), self.steps
        if self.has_frailty:
            wear = wear.with_factor(
                self.factors(pd.Index(self.lives.name).get_indexer(steps.unit[part]))
            )
        return wear.draw_reading(rng, steps.duration[part])

    def ages_seen(self, rows: Rows) -> AgesSeen:
        return AgesSeen(self.records.horizon, np.empty((0, 2)))

    def step_scores(self) -> Array:
        """Each step against what the unit's earlier ones predict, as a standard normal score."""
        steps, fit = self.steps, self.thinned_for_misfit(len(self.steps))
        wear = fit.average_wear(fit.data_rows())
        if fit.has_frailty:
            evidence = wear.evidence(steps.duration, steps.gain)
            totals = (
                pd.DataFrame(one.T).groupby(steps.unit_index).cumsum().values.T for one in evidence
            )
            wear = wear.given(*(total - own for total, own in zip(totals, evidence, strict=True)))
        with np.errstate(all="ignore"):
            scores = wear.score(steps.duration, steps.gain)
        return np.asarray(scores.clip(-_FURTHEST_SCORE, _FURTHEST_SCORE).mean(axis=0))

    def misfit(self, positions: Array | None = None) -> Misfit:
        scores = self.step_scores()
        risk = np.broadcast_to(
            self.thinned(100).log_risk(self.data_rows()).mean(axis=0), len(scores)
        )
        return self.steps.misfit(
            scores, risk, units_differ=self.has_frailty, are_joined=self.own.has_joined_steps
        )

    def own_doubts(self) -> list[Doubt]:
        gauge, steps, notes = self.gauge, self.steps, []
        if (worn := 1 - steps.gap.min() / gauge.distance) < _LITTLE_WORN:
            notes.append(
                Doubt(
                    "little_wear_seen",
                    f"No unit has been read beyond {percent_text(max(worn, 0))} of the way to the "
                    "limit, so every life rests on the wear keeping to its present rate.",
                )
            )
        steadiness = self.average_wear(self.typical_row()).life_and_steadiness(gauge.distance)[1]
        if (
            self.process.is_monotone
            and (steps.gap == 0).sum() > 1
            and np.median(steadiness) < _JUMPY
        ):
            notes.append(
                Doubt(
                    "readings_at_limit",
                    "Some readings are exactly at the limit, and are taken as exact. Wear this "
                    "uneven jumps past it, so if they only mark failures, early lives are put too "
                    "long.",
                )
            )
        if self.has_frailty and not self.process.is_monotone:
            slow = float(ndtr((SLOWEST - 1) / self.draws("unit_spread")).mean())
            if slow > _MANY_SLOW:
                notes.append(
                    Doubt(
                        "slow_units",
                        f"In this fit {percent_text(slow)} of new units hardly wear. Each is taken "
                        "to wear at a tenth of the typical rate, and mean lives and long-run costs "
                        "rest on that.",
                    )
                )
        if not self.process.is_monotone and np.log(self.draws("wear_rate")).std() > 0.5:
            notes.append(
                Doubt(
                    "noisy_wear",
                    "The wear is not clear above the readings' noise, so lives are very unsure.",
                )
            )
        if not self.has_frailty and len(steps.unit_names) < 3:
            notes.append(
                Doubt(
                    "few_units",
                    "So few units cannot show that all wear alike, as this fit assumes.",
                )
            )
        return notes

    def equation(self) -> str:
        terms = " * unit_factor" * self.has_frailty
        terms += " * exp(beta (x - mean x))" * bool(self.design.names)
        process = self.own.process.capitalize()
        return f"{process} process: mean wear towards the limit = wear_rate{terms} * t"


def _on_lives(lives: Lives, steps: WearSteps) -> list[Doubt]:
    notes = []
    if lives.has_failed.any():
        notes.append(
            Doubt(
                "past_the_limit",
                f"{counted(int(lives.has_failed.sum()), 'unit')} past the limit already, and "
                f"counted as failing now: {listing(lives.name[lives.has_failed])}. Drop from the "
                "readings any that are out of service.",
                serious=False,
            )
        )
    is_stale = ~lives.has_failed & (
        lives.unread > 3 * np.median(steps.duration if len(steps) else 0)
    )
    if is_stale.any():
        notes.append(
            Doubt(
                "long_unread",
                f"Unit {listing(lives.name[is_stale], 5)} has long gone unread, and is taken to "
                "have worn on since. If it is out of service, drop it from the readings.",
                serious=False,
            )
        )
    return notes
