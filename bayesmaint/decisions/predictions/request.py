"""What every prediction shares: the units that it is asked for, and its answer's labels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arguments import refuse_durations
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.requests import rows_asked
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import in_chunks
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.design import Conditions

_FAR = 1.5


@dataclass(frozen=True)
class Request:
    fit: Fit
    rows: Rows
    at: Conditions
    unit: Any
    single_unit: bool = False
    age: float = 0

    @classmethod
    def of(
        cls, source: Source, at: Conditions, unit: Any, single_unit: bool, age: float = 0
    ) -> Self:
        fit = read_fit(source)
        rows = rows_asked(fit, at, unit)
        if age:
            rows = fit.rows_in_service(rows, np.asarray(age))
        return cls(fit, rows, at, unit, single_unit, age)

    def predict(self, name: str, compute: Callable[[Curves], Array], **last: Array) -> xr.DataArray:
        """`compute` gives (draws, n) for one row's curves, and `last` labels that n."""
        fit, values = self.fit, self._by_row(compute)
        if np.ndim(self.unit):
            return fit.labelled(values, name, unit=list(self.unit), **last)
        if isinstance(self.at, pd.DataFrame):
            return fit.labelled(values, name, condition=self.at.index.to_numpy(), **last)
        if isinstance(self.at, list | tuple):
            return fit.labelled(values, name, condition=np.arange(len(self.rows)), **last)
        return fit.labelled(values[:, 0], name, **last)

    def _by_row(self, compute: Callable[[Curves], Array]) -> Array:
        fit = self.fit
        if self.single_unit and fit.units_differ:
            # Two rows of equal conditions are still two units, each with a rate of its own.
            own = (
                fit.single_unit_curves(self.rows.take([i]), fit.rng(15, i), self.age)
                for i in range(len(self.rows))
            )
            return np.stack([compute(curves) for curves in own], axis=1)
        distinct, inverse = self.rows.distinct()
        values = [compute(fit.curves(distinct.take([i]))) for i in range(len(distinct))]
        return np.stack(values, axis=1)[:, inverse]


def refuse_repairable(fit: Fit, what: str, instead: str) -> None:
    if fit.is_repairable:
        raise DataError(
            f"{what} assumes that a failed unit is replaced by a new one, but {fit.model} "
            f"describes units that are repaired and run on. Use {instead}."
        )


def refuse_worn_out(fit: Fit, what: str, instead: str) -> None:
    if not fit.allows_repair:
        raise DataError(
            f"{what} assumes that a repaired unit runs on as it was, but in {fit.model} it would "
            f"still be at its limit. Use {instead}."
        )


def as_times(argument: str, times: Any) -> Array:
    refuse_durations(argument, times)
    values = np.atleast_1d(np.asarray(times, dtype=float))
    if values.ndim != 1 or not values.size or not (np.isfinite(values) & (values >= 0)).all():
        raise DataError(f"{argument} must be a finite number, 0 or more, or a list of them.")
    return values


def over_time(
    request: Request, times: Any, name: str, compute: Callable[[Curves, Array], Array]
) -> xr.DataArray:
    fit, times = request.fit, as_times("times", times)
    result = request.predict(
        name,
        lambda curves: in_chunks(lambda some: compute(curves, some), times, fit.n_draws),
        time=times,
    )
    return flagged(result, fit, request.rows, "time", request.age, request.age + times)


def flagged(
    result: xr.DataArray, fit: Fit, rows: Rows, dim: str | None, start: Any, stop: Any
) -> xr.DataArray:
    """Add the coordinate `extrapolated`, for what happens between two ages, and warn of it."""
    if rows.state is not None:
        start, stop = (one + rows.state.unseen_age.max() for one in (start, stop))
    seen, oldest = fit.ages_seen(rows), float(np.max(np.nan_to_num(stop, posinf=0)))
    in_gap = seen.rests_on_gap(start, stop)
    if oldest > _FAR * seen.horizon:
        warn(
            f"Age {figure_text(oldest)} is far beyond the data, which end at "
            f"{figure_text(seen.horizon)}: the prediction there is an extrapolation."
        )
    if in_gap.any():
        warn(f"{seen.describe_gaps(oldest)}: a prediction over those ages is an extrapolation.")
    for note in fit.describe_outside(rows):
        warn(note)
    dims, outside = [dim] if dim else [], rows.outside_range.any(axis=1)
    flags = in_gap | (stop > seen.horizon) | outside.all()
    if outside.any() and not outside.all():
        dims, flags = [str(result.dims[2]), *dims], np.logical_or.outer(outside, flags)
    return result.assign_coords(extrapolated=(dims, flags))
