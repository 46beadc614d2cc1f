"""Predictions from any source. Each keeps `chain` and `draw`, so intervals are one call away.

All take `at`, the covariates' values (a dict; or a list of them or a DataFrame, which adds the
dimension `condition`), and `unit`, the label of a unit in the data (or a list of labels).
"""

from typing import Any

import numpy as np
import xarray as xr

from bayesmaint.base.arguments import check_number
from bayesmaint.base.arrays import POINTWISE_LIMIT, Array
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.checks.requests import rows_asked
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import lacks_mean, mean_life, median_life
from bayesmaint.curves.renewal import Renewal
from bayesmaint.decisions.predictions.request import (
    Request,
    as_times,
    flagged,
    over_time,
    refuse_repairable,
    refuse_worn_out,
)
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.design import Conditions

_OUTLIVING = 0.1
# An average is dominated if the largest hundredth of the draws hold this share of their sum.
_DOMINANT, _FEWEST_DRAWS = 0.15, 100
_FEW_DRAWS = "A few extreme draws dominate the average of"


def reliability(
    source: Source,
    times: Any,
    at: Conditions = None,
    age: float = 0,
    *,
    unit: Any = None,
    single_unit: bool = False,
) -> xr.DataArray:
    """The probability that a unit, working at `age`, runs for `times` more without a failure.

    The coordinate `extrapolated` marks what rests on ages or conditions that the data lack.

    With cumulative hazard H, it is exp(H(age) - H(age + times)).

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    times
        Further running times, in the data's unit.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    age
        The unit's present age, in the same unit.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    single_unit
        Where units differ in hidden ways, as in a mixture or with a frailty, each draw is by
        default the average over new units. With this, it is one new unit's own, which spreads more.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(reliability(bm.weibull(2, 100), [100]).item(), 4)
    0.3679
    """
    age = check_number("age", age, zero_allowed=True)
    request = Request.of(source, at, unit, single_unit, age)
    return over_time(request, times, "reliability", lambda one, t: one.aged(age).survival(t))


def expected_failures(
    source: Source,
    times: Any,
    at: Conditions = None,
    *,
    unit: Any = None,
    single_unit: bool = False,
) -> xr.DataArray:
    """The expected failures by each time, when every repair leaves the unit as bad as old.

    It is the cumulative hazard H(t), averaged over any differences between units. For a fit of
    `ImperfectRepair`, repairs are as it found them, and a `unit` counts from the end of its log.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    times
        Ages, in the data's unit of time.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    single_unit
        As for `reliability`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(expected_failures(bm.weibull(2, 100), [300]).item(), 6)
    9.0
    """
    request = Request.of(source, at, unit, single_unit)
    refuse_worn_out(request.fit, "expected_failures", "renewal_function or forecast")
    result = over_time(request, times, "expected_failures", lambda one, t: one.expected_failures(t))
    draws = _by_draw(result)
    if (_dominated(draws) & (draws.mean(axis=0) > 1)).any():
        warn(f"{_FEW_DRAWS} the expected failures. Use their median over `chain` and `draw`.")
    return result


def renewal_function(
    source: Source,
    times: Any,
    at: Conditions = None,
    *,
    unit: Any = None,
    single_unit: bool = False,
) -> xr.DataArray:
    """The expected failures by each time, when every failed unit is replaced by a new one.

    With failure probability F, it solves M(t) = F(t) + ∫₀ᵗ M(t - s) dF(s).

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    times
        Times since a new unit was fitted, in the data's unit.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    single_unit
        In a mixture, each replacement is by default from any batch. With this, one drawn rate
        holds for them all, as if it belonged to the position (Merrick, Soyer and Mazzuchi 2003,
        equation 11).

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(renewal_function(bm.weibull(1, 100), [300]).item(), 3)
    3.0
    """
    refuse_repairable(read_fit(source), "The renewal function", "expected_failures")
    times, request = as_times("times", times), Request.of(source, at, unit, single_unit)
    fit, rows = request.fit, request.rows
    if rows.state is not None:
        raise DataError("The renewal function starts from new. For a worn unit, use forecast.")
    result = request.predict("renewal_function", lambda one: Renewal([(one, 1)])(times), time=times)
    # Later units begin at age 0 again, so time beyond the data matters only if units live so long.
    horizon = fit.ages_seen(rows).horizon
    if np.isfinite(horizon) and _outliving(fit, rows, horizon) < _OUTLIVING:
        times = np.minimum(times, horizon)
    return flagged(result, fit, rows, "time", 0, times)


def remaining_life(
    source: Source, age: Any = 0, at: Conditions = None, *, unit: Any = None
) -> xr.DataArray:
    """The mean time to failure of a unit that is working at `age`. Several ages add a dimension.

    It is infinite in a draw whose lives have no mean. Then, and where a few draws dominate the
    average, a warning gives the median life.

    With survival S, it is the integral of S from `age` onwards, over S(age).

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    age
        In the data's unit of time, as the result is.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(remaining_life(bm.weibull(2.5, 1000), age=500).item())
    491
    """
    fit, ages = read_fit(source), as_times("age", age)
    rows = fit.rows_in_service(rows_asked(fit, at, unit), ages.min())

    def compute(curves: Curves) -> Array:
        aged = [curves.aged(one) for one in ages]
        return np.column_stack([np.where(lacks_mean(one), np.inf, mean_life(one)) for one in aged])

    result = Request(fit, rows, at, unit).predict("remaining_life", compute, age=ages)
    _check_mean_life(fit, rows, ages, _by_draw(result))
    result = flagged(result, fit, rows, "age", ages, ages)
    return result if np.ndim(age) else result.isel(age=0)


def _check_mean_life(fit: Fit, rows: Rows, ages: Array, draws: Array) -> None:
    infinite = np.isinf(draws).mean(axis=0)
    doubtful = np.flatnonzero((infinite > 0) | _dominated(draws))
    if not len(doubtful):
        return
    row, position = divmod(int(doubtful[0]), len(ages))
    curves = fit.thinned(1000).curves(rows.take([row])).aged(ages[position])
    problem = f"{_FEW_DRAWS} the mean life"
    if share := infinite[doubtful[0]]:
        problem = f"The mean life is infinite in {percent_text(share)} of the draws"
    if np.isinf(median := median_life(curves)):
        warn(f"{problem}, and over half of the units never fail. Use reliability or life_quantile.")
        return
    which = " in the first such case" if draws.shape[1] > 1 else ""
    warn(
        f"{problem}, so do not average it. Use the median life, where the mean of `reliability` "
        f"is a half: from age {figure_text(ages[position])}{which}, it is "
        f"{figure_text(median)}."
    )


def count_probabilities(
    source: Source, stop: float, at: Conditions = None, *, start: float = 0, unit: Any = None
) -> xr.DataArray:
    """The probability of each number of failures in (start, stop], under minimal repair.

    The mean over `chain` and `draw` is the predictive distribution. The dimension `failures`
    runs until less than a millionth of it is left.

    Within a draw it is Poisson with mean H(stop) - H(start), mixed over any differences between
    units.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    stop, start
        Ages, in the data's unit of time.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(count_probabilities(bm.weibull(1, 100), 100).sel(failures=0).item(), 4)
    0.3679
    """
    fit = read_fit(source)
    refuse_worn_out(fit, "count_probabilities", "forecast")
    start, stop = check_number("start", start, zero_allowed=True), check_number("stop", stop)
    if stop <= start:
        raise DataError(f"stop ({stop:g}) must be above start ({start:g}).")
    window = np.array([start]), np.array([stop])
    size, rows = 32, rows_asked(fit, at, unit)
    while size * fit.n_draws <= POINTWISE_LIMIT and size <= 1e6:
        counts = np.arange(size)
        result = Request(fit, rows, at, unit).predict(
            "probability",
            lambda one, counts=counts: np.exp(one.count_log_pmf(counts, *window)),  # type: ignore[misc]
            failures=counts,
        )
        left = 1 - result.mean(["chain", "draw"]).cumsum("failures")
        enough = (left < 1e-6).to_numpy().reshape(-1, size).all(axis=0)
        if enough.any():
            result = result.isel(failures=slice(int(enough.argmax()) + 1))
            return flagged(result, fit, rows, None, start, stop)
        size *= 2
    raise DataError("Too many failures are possible to list each count. Use expected_failures.")


def _by_draw(result: xr.DataArray) -> Array:
    return result.to_numpy().reshape(result.sizes["chain"] * result.sizes["draw"], -1)


def _dominated(draws: Array) -> Array:
    if len(draws) < _FEWEST_DRAWS:
        return np.zeros(draws.shape[1], bool)
    first = len(draws) - len(draws) // 100
    largest = np.partition(draws, first, axis=0)[first:]
    return np.asarray(largest.sum(axis=0) > _DOMINANT * draws.sum(axis=0))


def _outliving(fit: Fit, rows: Rows, age: float) -> float:
    """The greatest share of any row's units that reach an age."""
    fit, distinct = fit.thinned(200), rows.distinct()[0]
    curves = (fit.curves(distinct.take([one]), paths=False) for one in range(len(distinct)))
    return max(float(one.survival(np.array([age])).mean()) for one in curves)
