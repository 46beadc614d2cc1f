"""The units in service, simulated over a horizon under a schedule of planned work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.errors import DataError
from bayesmaint.base.random_draws import shared_out
from bayesmaint.decisions.calendar.outlook import Outlook, Outlooks
from bayesmaint.decisions.policies.schedules.base import Cohort, Schedule
from bayesmaint.decisions.policies.schedules.cohorts import FEWEST_UNITS
from bayesmaint.decisions.policies.schedules.habit import Habit
from bayesmaint.decisions.policies.schedules.tally import FAILURES, Tally
from bayesmaint.decisions.service.in_service import InService
from bayesmaint.fits.fit import Fit
from bayesmaint.tables.files import MAX_ROWS

_PILOT_DRAWS = 100


class Simulated(NamedTuple):
    counts: Array  # of failures and planned replacements, as (2, parts, draws)
    demand: Array  # the sum of both, as (groups, draws)
    risk: Array  # of each row's present units
    expected: Array  # each row's failures


@dataclass(frozen=True)
class Simulation:
    fleet: InService
    schedule: Schedule
    horizon: float
    cover: float = np.inf
    habits: tuple[Sequence[Habit | None], Array] | None = None  # and each row's place among them

    @cached_property
    def horizons(self) -> Array:
        """How long each row's units are followed."""
        return np.asarray(self.fleet.in_use_by(np.array([self.horizon]), self.cover)[0])

    def run(self, rng: np.random.Generator, fit: Fit, parts: int, outlooks: Outlooks) -> Simulated:
        each = [self._of_some(rng, fit, parts, *one) for one in outlooks]
        return Simulated(*(np.sum(one, axis=0) for one in zip(*each, strict=True)))

    def _of_some(
        self, rng: np.random.Generator, fit: Fit, parts: int, units: Array, outlook: Outlook | None
    ) -> Simulated:
        """The calendar's ratio is held at its mean over the horizon, and shapes the parts after."""
        if outlook is None:
            return self._run(rng, fit, parts, units)
        ratios, shares = outlook.ratios, np.ones(1)
        if (periods := ratios.shape[1]) > 1:
            # The share of the failures that each period would have, but for the calendar.
            pilot = self._run(rng, fit.thinned(_PILOT_DRAWS), periods, units)
            shares = pilot.counts[FAILURES].sum(axis=1) + 1.0
            shares /= shares.sum()
        mean = (ratios @ shares)[:, None]
        found = self._run(rng, fit, parts, units, mean, outlook)
        if parts > 1:
            own = shares.reshape(parts, -1)
            by_part = (ratios.reshape(-1, *own.shape) * own).sum(axis=2) / own.sum(axis=1)
            _move(rng, found.counts[FAILURES], (by_part / mean).T, own.sum(axis=1))
        return found

    def _run(
        self,
        rng: np.random.Generator,
        fit: Fit,
        parts: int,
        units: Array,
        ratio: Array | None = None,
        outlook: Outlook | None = None,
    ) -> Simulated:
        fleet, tally = self.fleet, Tally.over(self.horizon, parts, fit.n_draws)
        every_age, marks = fleet.table["age"].to_numpy(), fleet.in_use_by(tally.edges, self.cover)
        count, groups = fleet.table["count"].to_numpy(), np.unique(fleet.rows.group)
        risk, expected = np.zeros((2, len(count)))
        demand = [np.zeros(fit.n_draws, np.int64)]
        for group in groups:
            is_followed = units & (fleet.rows.group == group) & (marks[-1] > 0)
            for schedule, rows, cohort in self._batches(fit, count * is_followed, marks):
                ages, own = every_age[rows], tally.of_units(marks[:, rows])
                present, new = (
                    fleet.curves(fit, rows, rng),
                    fit.curves(fleet.rows.take(rows).as_new()),
                )
                if ratio is not None and outlook is not None:
                    middle = ages + own.horizons / 2
                    present = present.scaled(ratio * fleet.of_shipments(outlook, rows, middle))
                    new = new.scaled(ratio)
                if cohort:
                    expected[rows] = cohort(rng, present, new, own).mean()
                    risk[rows] = schedule.risk(present, ages, own.horizons).mean()
                else:
                    followed = schedule.follow(rng, present, new, ages, own)
                    np.add.at(risk, rows, followed.risk.mean(axis=0) / count[rows])
                    np.add.at(expected, rows, followed.expected.mean(axis=0))
            demand.append(tally.counts.sum(axis=(0, 1)))
        return Simulated(tally.counts, np.diff(demand, axis=0), risk, expected)

    def _batches(
        self, fit: Fit, count: Array, marks: Array
    ) -> Iterator[tuple[Schedule, Array, Cohort | None]]:
        habits, which = self.habits or ([None], np.zeros(len(count), int))
        for one in np.unique(which[count > 0]):
            schedule = replace(self.schedule, habit=habits[one])
            for rows, cohort in self._under(fit, schedule, count * (which == one), marks):
                yield schedule, rows, cohort

    def _under(
        self, fit: Fit, schedule: Schedule, count: Array, marks: Array
    ) -> Iterator[tuple[Array, Cohort | None]]:
        """A row of many units and the way to follow them; or else the rows of single units.

        Those come in bounded pieces, whose units are all known to the fit or all new.
        """
        fleet = self.fleet
        are_many = (count >= FEWEST_UNITS) & (fleet.rows.unit < 0) & (schedule.habit is None)
        for one in np.flatnonzero(are_many).tolist():
            new, age = fit.curves(fleet.rows.take([one])), float(fleet.table["age"].iloc[one])
            if cohort := schedule.cohort(new, age, int(count[one]), float(marks[-1, one])):
                count[one] = 0
                yield np.array([one]), cohort
        if count.sum() > MAX_ROWS:
            raise DataError(
                f"This forecast must follow each unit, up to {MAX_ROWS:,}. Split the fleet."
            )
        row = np.repeat(np.arange(len(count)), count)
        known, cost = fleet.rows.unit[row] >= 0, fit.n_draws * (len(marks) - 1)
        for alike in (row[known], row[~known]):
            yield from ((alike[part], None) for part in chunks(len(alike), cost))


def _move(rng: np.random.Generator, failures: Array, ratios: Array, shares: Array) -> None:
    """From the parts whose ratio is below 1 to those above it. Poisson counts stay Poisson."""
    leaving = rng.binomial(failures, np.maximum(1 - ratios, 0))
    failures += shared_out(rng, leaving.sum(axis=0), shares[:, None] * (ratios - 1)) - leaving
