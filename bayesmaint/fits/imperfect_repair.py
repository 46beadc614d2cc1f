"""A fit of imperfect repair: new units, and the units of a log from their virtual ages."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array, central_interval, storable
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.wording import listing, percent_text
from bayesmaint.curves.base import Curves
from bayesmaint.curves.repaired import RepairedCurves, ShiftedCurves
from bayesmaint.fits.fit import Present
from bayesmaint.fits.rows import Rows, named_among
from bayesmaint.fits.weibull import WeibullFit, hazard_equation
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.design import Conditions
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.repairs import Repairs

_MOST_REPLICATED = 100


@dataclass(frozen=True)
class Place:
    """Where units stand: at the time `now`, each has `run` so far into a stretch."""

    repairs: Repairs
    stretch: Array
    run: Array
    now: Array
    is_row: bool = False  # of the data, whose likelihood needs no future

    def take(self, rows: Any) -> Self:
        return replace(self, stretch=self.stretch[rows], run=self.run[rows], now=self.now[rows])

    @property
    def unseen_age(self) -> Array:
        return self.repairs.start[self.stretch] + self.run - self.now


@dataclass(frozen=True)
class RepairSettings:
    kijima: int


class ImperfectRepairFit(WeibullFit):
    model_name = "ImperfectRepair"
    reported = ("shape", "scale", "age_left", "age_left_planned", "beta")
    kind, learns_repairs, follows_units = FailureCounts, True, True
    remedy_for_misfit = "the other `kijima=`, planned='partial', or covariates"

    @cached_property
    def own(self) -> RepairSettings:
        return self.settings.own_as(RepairSettings)

    @property
    def usual_policy(self) -> str:
        return "overhaul"

    @property
    def kijima(self) -> int:
        return self.own.kijima

    @cached_property
    def repairs(self) -> Repairs:
        stored = self.tree["constant_data"].dataset.sortby("stretch")
        return Repairs(*(stored[f"stretch_{one.name}"].to_numpy() for one in fields(Repairs)))

    @cached_property
    def _units(self) -> tuple[Array, Array, Array]:
        """The label, last stretch and a fitted row of each unit that has one."""
        stored = self.tree["constant_data"].dataset
        owners = self.repairs.owner[stored["row_stretch"].to_numpy()]
        last = stored["unit_stretch"].to_numpy()
        row = pd.Series(np.arange(len(owners))).groupby(owners).last()[self.repairs.owner[last]]
        return storable(stored["unit"].to_numpy()), last, row.to_numpy()

    def ages_left(self, repairs: Repairs, stretches: Array) -> Array:
        planned = self.draws("age_left_planned") if self.has("age_left_planned") else None
        ages = repairs.virtual_ages((self.draws("age_left"), planned), self.kijima, stretches)
        return np.asarray(ages)

    def curves(self, rows: Rows, *, paths: bool = True, average_frailty: bool = True) -> Curves:
        base, place = self._curves(rows, 0.0, paths=paths), rows.state
        new = RepairedCurves(base, self.draws("age_left"), self.kijima)
        if place is None or (place.is_row and paths and (rows.unit < 0).all()):
            return new
        left = self.ages_left(place.repairs, place.stretch)
        if place.is_row and not paths:
            return ShiftedCurves(base, left, place.now)
        return replace(new, left=left, run=place.run, now=place.now)

    def data_rows(self, *, known: bool = False) -> Rows:
        stretch, start = self.tree["constant_data"]["row_stretch"].to_numpy(), self.records.spans[0]
        place = Place(self.repairs, stretch, 0 * start, start, is_row=True)
        return replace(super().data_rows(known=known), state=place)

    def rows(self, at: Conditions = None, unit: Any = None) -> Rows:
        if unit is None:
            return super().rows(at)
        labels, last, row = self._units
        which = named_among(labels.tolist(), unit)
        run = self.repairs.length[last[which]]
        place = Place(self.repairs, last[which], run, 0 * run)
        named = Rows(self.design.matrix[row[which]], np.full(len(which), -1), which, None, place)
        return named if at is None else named.moved_to(self._rows_at(at))

    def rows_in_service(self, rows: Rows, ages: Array) -> Rows:
        """A known unit has run without failure from its last event to that age. 0 is now."""
        if (place := rows.state) is None or not np.any(ages):
            return rows
        run = ages - place.repairs.start[place.stretch]
        if (run < -1e-9 * np.abs(ages)).any():
            raise DataError(
                "That age is before the unit's last repair. Ages run from new, or from its last "
                "planned work. Leave the age out to start from the end of the log."
            )
        return replace(rows, state=replace(place, run=np.maximum(run, 0), now=ages + 0 * run))

    def present(self, units: Any) -> Present | None:
        if not isinstance(units, MaintenanceLog):
            return None
        with silenced():
            listed = units.in_service()
        repairs = Repairs.of(units.history)[0]
        last = repairs.last[~units.history.watch.is_retired[repairs.owner[repairs.last]]]
        if not len(last):
            raise DataError("The log has no unit in service.")
        ages = repairs.start[last] + repairs.length[last]
        rows = replace(super().rows(listed), state=Place(repairs, last, repairs.length[last], ages))
        virtual = self.thinned(200).ages_left(repairs, last).mean(axis=0) + repairs.length[last]
        table = pd.DataFrame({"age": ages, "count": 1, "virtual_age": virtual}, listed.index)
        doubts = list(units.history.table.doubts)
        if len(unknown := listed.index[np.isnan(units.history.watch.new[repairs.owner[last]])]):
            doubts.append(
                Doubt(
                    "unknown_age",
                    f"It is not known when {listing(unknown, 5)} was new, so it may be older.",
                )
            )
        stretches, watch = units.history.stretches, units.history.watch
        planned = units.history.events.position[~units.history.events.is_failure]
        unsure = np.setdiff1d(stretches.position[~stretches.is_life(watch)], planned)
        if len(planned) and len(unsure := listed.index[np.isin(repairs.owner[last], unsure)]):
            doubts.append(
                Doubt(
                    "unknown_age",
                    f"The log does not show the last planned work on {listing(unsure, 5)}. It is "
                    "taken to have come at the usual interval, so the age and the risk are "
                    "guesses.",
                )
            )
        return Present(table, rows, doubts)

    def virtual_ages(self) -> tuple[Array, Array]:
        """Each unit's label, and draws of its virtual age at the end of the log."""
        labels, last, _ = self._units
        return labels, self.ages_left(self.repairs, last) + self.repairs.length[last]

    def doubts_of_renewal(self) -> list[Doubt]:
        if not self.has("age_left_planned") or not self.draws("age_left_planned").any():
            return []
        low, high = map(percent_text, central_interval(self.draws("age_left_planned")[:, 0], 0.9))
        return [
            Doubt(
                "partial_overhauls",
                "Each overhaul is taken to leave the unit as new, but the log's planned work "
                f"leaves {low} to {high} of the age. If that is the work meant, failures will be "
                "more.",
            )
        ]

    def own_doubts(self) -> list[Doubt]:
        if "age_left" not in self.posterior or (self.draws("age_left") > 0.85).mean() < 0.85:
            return []
        return [
            Doubt(
                "harmful_repairs",
                "'age_left' lies at its limit of 1, so repairs are minimal, or worse. This model "
                "cannot show harm that a repair does: it takes that for wear, and misjudges new "
                "units.",
            )
        ]

    def replicated(self, part: slice, rng: np.random.Generator) -> Array:
        curves, (start, stop) = (
            self.curves(self.data_rows(known=True).take(part)),
            self.records.spans,
        )
        assert isinstance(curves, RepairedCurves)
        # A vague prior has draws that fail without end.
        marks = np.array([start[part], stop[part]])
        return np.asarray(curves.counts_up_to(_MOST_REPLICATED, rng, marks)[0])

    def equation(self) -> str:
        left = "v + age_left x" if self.kijima == 1 else "age_left (v + x)"
        first = hazard_equation(self, "(t / scale)^shape").replace("Expected failures", "H(t)")
        return f"{first}, at the virtual age t. After running x from v, a repair leaves {left}"
