"""B-lives, hazards, and the chance of each mode. Each keeps `chain` and `draw`."""

from typing import Any

import numpy as np
import xarray as xr

from bayesmaint.base.arguments import check_number, refuse_durations
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.curves.base import Curves, capped_exp
from bayesmaint.curves.competing import Incidence
from bayesmaint.decisions.predictions.request import Request, as_times, flagged, over_time
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source
from bayesmaint.records.design import Conditions

# A curve with jumps has no hazard, so it gets the mean over this share of the data's range.
_WINDOW = 0.1


def life_quantile(
    source: Source, share: Any, at: Conditions = None, unit: Any = None, age: float = 0
) -> xr.DataArray:
    """The running time by which a share of units have failed: `share=0.1` is the B10 life.

    With cumulative hazard H, it is the t at which H(age + t) - H(age) = -log(1 - share). It is
    infinite in a draw in which so many never fail. For repaired units, it is to the next failure.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    share
        Between 0 and 1, or a list of such, which adds the dimension `share`.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    age
        The age of the units now working, in the data's unit. The result is the time from then.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(life_quantile(bm.weibull(2, 1000), 0.1).item())
    325
    """
    refuse_durations("share", share)
    shares = np.atleast_1d(np.asarray(share, float))
    if shares.ndim > 1 or not shares.size or not ((shares > 0) & (shares < 1)).all():
        raise DataError(f"share must lie between 0 and 1, as 0.1 does for B10; got {share!r}.")
    age = check_number("age", age, zero_allowed=True)
    request = Request.of(source, at, unit, False, age)
    result = request.predict(
        "life_quantile", lambda curves: quantiles_of(curves.aged(age), shares), share=shares
    )
    draws = result.to_numpy().reshape(request.fit.n_draws, -1, len(shares))
    endless = np.isinf(draws).mean(axis=0).max(axis=0)
    if endless.any():
        warn(
            f"A share of {listing(shares[endless > 0])} never fails in some draws, so its life is "
            "infinite there."
        )
    usual = np.quantile(draws, 0.5, axis=0, method="lower").max(axis=0)
    result = flagged(result, request.fit, request.rows, "share", age, age + usual)
    return result if np.ndim(share) else result.isel(share=0)


def quantiles_of(curves: Curves, shares: Array) -> Array:
    return curves.time_at(np.tile(-np.log1p(-shares), (curves.n_draws, 1)))


def hazard(source: Source, times: Any, at: Conditions = None, unit: Any = None) -> xr.DataArray:
    """The rate of failure, per unit time, among units that are working at each age.

    It is the slope of the cumulative hazard; for repaired units, of the expected failures. Where a
    curve jumps at each failure, as the experts' does, it is the mean over a tenth of the ages seen.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    times
        Ages, in the data's unit.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(hazard(bm.weibull(2, 1000), 500).item(), 6)
    0.001
    """
    request = Request.of(source, at, unit, False)
    return over_time(
        request, times, "hazard", lambda curves, some: hazard_of(request.fit, curves, some)
    )


def hazard_of(fit: Fit, curves: Curves, times: Array) -> Array:
    if fit.has_smooth_hazard:
        with np.errstate(all="ignore"):
            logs = (curves.log_intensity if fit.is_repairable else curves.log_hazard)(
                np.maximum(times, 1e-300)
            )
        rates = np.where(logs > 599, np.inf, capped_exp(logs))
        if not times.all():
            power = curves.early_shape()[:, None]
            rates = np.where(
                times == 0, np.select([power < 1, power > 1], [np.inf, 0], rates), rates
            )
        return rates
    reach = _WINDOW / 2 * (fit.records.horizon if fit.has_records else 2 * curves.time_scale)
    start, stop = np.maximum(times - reach, 0), times + reach
    total = curves.expected_failures if fit.is_repairable else curves.cumulative_hazard
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(total(stop) - total(start), nan=np.inf, posinf=np.inf) / (stop - start)


def mode_probabilities(source: Source, times: Any, at: Conditions = None) -> xr.DataArray:
    """The probability that a new unit has failed by each mode, with all modes acting.

    This incidence is ∫ h S, for the mode's hazard h and the survival S of all modes. It is below
    the mode's own probability of failure, and the modes add up to 1 - S.

    Parameters
    ----------
    source
        A fit of `CompetingModes`, or an average of such.
    times
        Ages, in the data's unit. At `inf` the result is each mode's share of all failures.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("modes_simulated"), "hours", mode="mode")
    >>> mode_probabilities(bm.CompetingModes(lives).fit(random_seed=1), [200]).dims
    ('chain', 'draw', 'mode', 'time')
    """
    request = Request.of(source, at, None, False)
    if not (names := request.fit.mode_names):
        raise DataError(f"This needs a fit of CompetingModes, not of {request.fit.model}.")
    refuse_durations("times", times)
    given = np.atleast_1d(np.asarray(times, float))
    finite = as_times("times", np.where(given == np.inf, 1e300, given))
    result = request.predict(
        "probability",
        lambda curves: Incidence(curves)(finite).swapaxes(0, 1),
        mode=np.array(names),
        time=given,
    )
    return flagged(result, request.fit, request.rows, "time", 0, given)
