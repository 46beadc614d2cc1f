"""A fit's curve, with its band, over what the data show without a model."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.checks.requests import rows_asked
from bayesmaint.curves.renewal import quantile_of_life
from bayesmaint.fits.averages import average_curve
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.plots import drawing
from bayesmaint.plots.conditions import own_conditions
from bayesmaint.records.design import Conditions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS, _POINTS = 400, 200


def plot_reliability(
    source: Source | dict[str, Source],
    at: Conditions = None,
    *,
    unit: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Reliability by age, over the Kaplan-Meier or Turnbull estimate.

    With covariates and no `at` or `unit`, the curve is the average over the data's own units,
    which is what the estimate shows too. A curve for given conditions is drawn alone.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`; or a dict of up to
        six by name, to compare them.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plot_reliability(bm.weibull(2.5, 1000)).get_title("left")
    'Reliability'
    """
    return _plot(source, at, unit, ax, cumulative=False)


def plot_intensity(
    source: Source | dict[str, Source],
    at: Conditions = None,
    *,
    unit: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Expected failures by usage, over the empirical mean cumulative function.

    With covariates and no `at` or `unit`, the curve is for the units under observation at each
    usage, which is what the estimate shows too. A curve for given conditions is drawn alone.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`; or a dict of up to
        six by name, to compare them.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> rail = bm.datasets.load("rail_simulated")
    >>> counts = bm.FailureCounts(rail, "section", start="start", stop="stop", failures="failures")
    >>> idata = bm.PowerLawPIM(counts, "grinding").fit(random_seed=1)
    >>> plot_intensity(idata).get_ylabel()
    'failures'
    """
    return _plot(source, at, unit, ax, cumulative=True)


def _plot(
    source: Source | dict[str, Source],
    at: Conditions,
    unit: Any,
    ax: "Axes | None",
    *,
    cumulative: bool,
) -> "Axes":
    series = drawing.series_of(source)
    fits = [read_fit(one.item).thinned(_DRAWS) for one in series]
    # None stands for the data's own units.
    rows = [
        None if at is None and unit is None and fit.has_records else rows_asked(fit, own, unit)
        for fit, own in zip(fits, own_conditions(fits, at), strict=True)
    ]
    times = np.linspace(0, max(map(_last_time, fits, rows)), _POINTS)
    draws = [
        average_curve(fit, own, times, cumulative=cumulative)
        for fit, own in zip(fits, rows, strict=True)
    ]
    # The data are those of the first fit that has any.
    first = next((i for i, fit in enumerate(fits) if fit.has_records), 0)
    fit, whole_data = fits[first], rows[first] is None

    title = "Expected failures of one unit" if cumulative else "Reliability"
    if any(one.design.names or one.group_column for one in fits):
        title += ", averaged over the data's units" if whole_data else " at the given conditions"
    x_label = fit.time_name or "age"
    ax = drawing.prepare(ax, title, x_label, "failures" if cumulative else "share still working")
    for one, own in zip(series, draws, strict=True):
        drawing.band(ax, times, own, one)
        drawing.curve(ax, times, own.mean(axis=0), one, "expected")
    # The estimate is of all units, so beside a curve for some of them it would look like misfit.
    alike = unit is None and not fit.design.names and not fit.group_column
    if fit.has_estimate and cumulative == fit.is_repairable and (whole_data or alike):
        shared = all(_same_rows(fit, other) for other in fits if other.has_records)
        whose = "" if shared else f", data of {series[first].name}"
        _draw_estimate(ax, fit, times, draws[first].mean(axis=0), whose)
    ax.set(xlim=(0, times[-1]), ylim=(0, None if cumulative else 1.02))
    drawing.legend(ax, title="expected, with 90% bands" if series[0].name else None)
    return ax


def _same_rows(fit: Fit, other: Fit) -> bool:
    mine, theirs = fit.records, other.records
    return mine.describe() == theirs.describe() and np.array_equal(mine.spans, theirs.spans)


def _last_time(fit: Fit, rows: Rows | None) -> float:
    if fit.is_repairable and fit.follows_units:
        return fit.records.horizon
    end = 1.05 * fit.records.horizon if fit.has_records else 0
    if fit.is_repairable or (rows is None and fit.design.names):
        return end
    rows = fit.data_rows() if rows is None else rows
    worn_out = quantile_of_life(fit.curves(rows.take([0])), 0.98)
    return float(np.clip(worn_out, end, 2 * end)) if end else worn_out


def _draw_estimate(ax: "Axes", fit: Fit, times: Array, fitted: Array, whose: str) -> None:
    seen = fit.records.empirical_curve()
    blind, label = seen.blind, seen.name + whose
    if blind.any():
        seen = seen.completed(times, fitted)
        label += ", joined to the model at entry"
    shown = np.r_[~blind, False] | np.r_[False, ~blind]
    values = np.where(shown, seen.values, np.nan)
    ax.step(seen.times, values, where="post", color=drawing.DATA, linewidth=1, label=label)
