"""Fits in which covariates speed up ageing, so that exposure accumulates within a unit."""

from abc import ABC
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.stepped import SteppedCurves
from bayesmaint.fits.fit import Fit, Present
from bayesmaint.fits.rows import Rows
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.steps import LOG_SPEED_LIMIT, Steps


class AcceleratedFit(Fit, ABC):
    """The rows of a unit whose conditions have changed hold its `Steps`, as their state."""

    @property
    def accelerates(self) -> bool:
        """Whether the covariates do nothing but stretch time."""
        return True

    def group_shift(self, rows: Rows) -> Array | float:
        """What each row's group adds to its log life, or to its transformed life."""
        return 0.0

    def data_rows(self, *, known: bool = False) -> Rows:
        rows = super().data_rows(known=known)
        if not self.accelerates:
            return rows
        return replace(rows, state=Steps.of(self.records, rows.matrix))

    def present(self, units: Any) -> Present | None:
        if not (isinstance(units, Lifetimes) and units.tie is not None and self.accelerates):
            return None
        if not all(map(units.source.has, self.design.data)):
            return None
        rows = self.rows(units.source.frame)
        if (steps := Steps.of(units, rows.matrix)) is None:
            return None
        alive = units.of_units_in_service()
        table = pd.DataFrame({"age": alive.lower, "count": alive.count}, alive.source.frame.index)
        rows = replace(rows, unit=units.unit_index, state=steps)
        return Present(table, rows.take(units.in_service), units.doubts_in_service())

    def _after_steps(self, curves: Curves, rows: Rows) -> Curves:
        """The rows' own curves, from those of new units under the same conditions."""
        if not (isinstance(rows.state, Steps) and self.accelerates):
            return curves
        if not self.design.names:  # a member of an average may have none
            return curves
        steps = rows.state.of_shown_units()
        past, now = (
            np.exp(-self.log_risk(one).clip(-LOG_SPEED_LIMIT, LOG_SPEED_LIMIT))
            for one in (Rows(steps.matrix, np.full(len(steps.unit), -1), steps.unit), rows)
        )
        at_entry, at_stop = (one[:, steps.shown] / now for one in steps.exposures(past))
        entry, stop = steps.entry[steps.shown], steps.stop[steps.shown]
        return SteppedCurves(curves, entry, stop, at_entry, at_stop)
