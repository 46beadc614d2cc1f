"""Predictions from any source. Each keeps `chain` and `draw`, so intervals are one call away.

All take `at`, the covariates' values (a dict; or a list of them or a DataFrame, which adds the
dimension `condition`), and `unit`, the label of a unit in the data (or a list of labels).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.common import POINTWISE_LIMIT, Array, check_number, figure_text, warn
from bayesmaint.curves.base import Curves
from bayesmaint.curves.fit import Fit
from bayesmaint.curves.quadrature import in_chunks, mean_life
from bayesmaint.curves.renewal import Renewal
from bayesmaint.curves.sources import Source, read_fit
from bayesmaint.data.design import Conditions

_FAR = 1.5


def reliability(
    source: Source, times: Any, at: Conditions = None, age: float = 0, *, unit: Any = None
) -> xr.DataArray:
    """The probability that a unit, working at `age`, runs for `times` more without a failure.

    The coordinate `extrapolated` marks the times that reach beyond the data.

    >>> import bayesmaint as bm
    >>> round(reliability(bm.weibull(2, 100), [100]).item(), 4)
    0.3679
    """
    age = check_number("age", age, zero_allowed=True)
    return _over_time(
        source, times, at, unit, "reliability", lambda one, t: one.aged(age).survival(t), age
    )


def expected_failures(
    source: Source, times: Any, at: Conditions = None, *, unit: Any = None
) -> xr.DataArray:
    """The expected failures by each time, when every repair leaves the unit as bad as old."""
    return _over_time(
        source, times, at, unit, "expected_failures", lambda one, t: one.expected_failures(t)
    )


def renewal_function(
    source: Source, times: Any, at: Conditions = None, *, unit: Any = None
) -> xr.DataArray:
    """The expected failures by each time, when every failed unit is replaced by a new one."""
    fit = read_fit(source)
    refuse_repairable(fit, "The renewal function", "expected_failures")
    times = as_times("times", times)
    return _predict(
        fit, at, unit, "renewal_function", lambda one: Renewal([(one, 1)])(times), time=times
    )


def remaining_life(
    source: Source, age: Any = 0, at: Conditions = None, *, unit: Any = None
) -> xr.DataArray:
    """The mean time to failure of a unit that is working at `age`. Several ages add a dimension."""
    fit, ages = read_fit(source), as_times("age", age)

    def compute(curves: Curves) -> Array:
        return np.column_stack([mean_life(curves.aged(one)) for one in ages])

    result = _predict(fit, at, unit, "remaining_life", compute, age=ages)
    result = _flag(result, "age", ages, fit.horizon(fit.rows(at, unit)))
    return result if np.ndim(age) else result.isel(age=0)


def count_probabilities(
    source: Source, stop: float, at: Conditions = None, *, start: float = 0, unit: Any = None
) -> xr.DataArray:
    """The probability of each number of failures in (start, stop], under minimal repair.

    The mean over `chain` and `draw` is the predictive distribution. The dimension `failures`
    runs until less than a millionth of it is left.
    """
    fit = read_fit(source)
    start, stop = check_number("start", start, zero_allowed=True), check_number("stop", stop)
    if stop <= start:
        raise ValueError(f"stop ({stop:g}) must be above start ({start:g}).")
    window = np.array([start]), np.array([stop])
    size = 32
    while size * fit.n_draws <= POINTWISE_LIMIT and size <= 1e6:
        counts = np.arange(size)
        result = _predict(
            fit,
            at,
            unit,
            "probability",
            lambda one, counts=counts: np.exp(one.count_log_pmf(counts, *window)),  # type: ignore[misc]
            failures=counts,
        )
        left = 1 - result.mean(["chain", "draw"]).cumsum("failures")
        enough = (left < 1e-6).to_numpy().reshape(-1, size).all(axis=0)
        if enough.any():
            result = result.isel(failures=slice(int(enough.argmax()) + 1))
            return result.assign_coords(extrapolated=stop > fit.horizon(fit.rows(at, unit)))
        size *= 2
    raise ValueError("Too many failures are possible to list each count. Use expected_failures.")


def refuse_repairable(fit: Fit, what: str, instead: str) -> None:
    if fit.is_repairable:
        raise ValueError(
            f"{what} assumes that a failed unit is replaced by a new one, but {fit.model} "
            f"describes units that are repaired and stay as old as they were. Use {instead}."
        )


def as_times(argument: str, times: Any) -> Array:
    values = np.atleast_1d(np.asarray(times, dtype=float))
    if values.ndim != 1 or not values.size or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{argument} must be a finite number, 0 or more, or a list of them.")
    return values


def _over_time(
    source: Source,
    times: Any,
    at: Conditions,
    unit: Any,
    name: str,
    compute: Callable[[Curves, Array], Array],
    age: float = 0,
) -> xr.DataArray:
    fit, times = read_fit(source), as_times("times", times)
    result = _predict(
        fit,
        at,
        unit,
        name,
        lambda curves: in_chunks(lambda some: compute(curves, some), times, fit.n_draws),
        time=times,
    )
    return _flag(result, "time", age + times, fit.horizon(fit.rows(at, unit)))


def _predict(
    fit: Fit,
    at: Conditions,
    unit: Any,
    name: str,
    compute: Callable[[Curves], Array],
    **last: Array,
) -> xr.DataArray:
    rows = fit.rows(at, unit)
    distinct, inverse = rows.distinct()
    values = np.stack([compute(fit.curves(distinct.take([i]))) for i in range(len(distinct))], 1)
    if np.ndim(unit):
        return fit.labelled(values[:, inverse], name, unit=list(unit), **last)
    if isinstance(at, pd.DataFrame | list | tuple):
        labels = at.index.to_numpy() if isinstance(at, pd.DataFrame) else np.arange(len(rows))
        return fit.labelled(values[:, inverse], name, condition=labels, **last)
    return fit.labelled(values[:, 0], name, **last)


def _flag(result: xr.DataArray, dim: str, ages: Array, horizon: float) -> xr.DataArray:
    if ages.max() > _FAR * horizon:
        warn(
            f"Age {figure_text(ages.max())} is far beyond the data, which end at "
            f"{figure_text(horizon)}: the prediction there is an extrapolation."
        )
    return result.assign_coords(extrapolated=(dim, ages > horizon))
