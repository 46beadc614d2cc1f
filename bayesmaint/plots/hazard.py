"""The rate of failure by age."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.base.arrays import central_interval
from bayesmaint.base.units import Units, usual_name
from bayesmaint.checks.requests import rows_asked
from bayesmaint.curves.base import Curves
from bayesmaint.curves.renewal import quantile_of_life
from bayesmaint.decisions.predictions.lives import hazard_of
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.plots import drawing
from bayesmaint.plots.conditions import own_conditions
from bayesmaint.records.design import Conditions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_hazard(
    source: Source | dict[str, Source],
    at: Conditions = None,
    *,
    unit: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The median hazard by age, with its 90% band, and each mode's if there are modes.

    Planned replacement can pay only where it rises.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`; or a dict of up to
        six by name, to compare them.
    at
        The covariates' values: a dict, or a list of them. By default, the data's mean.
    unit
        The label of a unit in the data, in place of new units.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plot_hazard(bm.weibull(2.5, 1000)).get_title("left")
    'Hazard, with its 90% band'
    """
    series = drawing.series_of(source)
    fits, lines = [read_fit(one.item).thinned(1000) for one in series], []
    for one, fit, own in zip(series, fits, own_conditions(fits, at), strict=True):
        is_typical = own is None and unit is None and fit.has_records
        rows = fit.typical_row() if is_typical else rows_asked(fit, own, unit)
        names = (
            [""] if len(rows) == 1 else drawing.names_of_conditions(own) if unit is None else unit
        )
        for row, name in enumerate(names):
            curves = fit.curves(rows.take([row]), paths=not fit.has_smooth_hazard)
            label = ", ".join(filter(None, (one.name, drawing.for_legend(name, 70))))
            lines.append((label, fit, curves))
    first, whole, rows_shown = fits[0], lines[0][2], len(lines)
    if len(lines) == 1 and first.mode_names:
        modes = zip(first.mode_names, whole.by_mode(), strict=True)
        lines = [
            *((drawing.for_legend(name), first, curves) for name, curves in modes),
            ("all modes", first, whole),
        ]
    title = (
        "Hazard, with its 90% band"
        if at is not None or unit is not None or not first.design.names
        else "Hazard at the mean conditions, with its 90% band"
    )
    x_label = first.time_name or "age"
    per = Units(first.named_unit or usual_name(x_label)).one
    ax = drawing.prepare(ax, title, x_label, f"failures per {per}")
    ends = [_last_age(fit, whole if rows_shown == 1 else curves) for _, fit, curves in lines]
    is_wide, top = max(ends) > 5 * min(ends), 0.0
    for position, ((name, fit, curves), end) in enumerate(zip(lines, ends, strict=True)):
        times = np.geomspace(end / 30, end, 200) if is_wide else np.linspace(0, end, 201)[1:]
        draws = np.minimum(hazard_of(fit, curves, times), 1e300)
        colour = drawing.DATA if name == "all modes" else drawing.COLOURS[position % 6]
        (low, high), median = central_interval(draws, 0.9), np.median(draws, axis=0)
        ax.fill_between(times, low, high, color=colour, alpha=0.13, linewidth=0)
        ax.plot(times, median, color=colour, label=name)
        # A hazard that is infinite at 0, or at the end of life, must not flatten the rest.
        inner = np.minimum(high, 2 * median + 1e-300)[4:]
        top = max(top, min(inner.max(), 20 * np.quantile(inner, 0.8)))
    if is_wide:
        ax.set(xscale="log", yscale="log", ylim=(1e-3 * top * min(ends) / max(ends), 2 * top))
    else:
        ax.set(xlim=(0, max(ends)), ylim=(0, 1.1 * top))
        ax.locator_params(axis="x", nbins=6)
    if any(name for name, _, _ in lines):
        drawing.legend(ax)
    return ax


def _last_age(fit: Fit, curves: Curves) -> float:
    """The end of the data, or under given conditions the age by which most units have failed."""
    if fit.is_repairable or (fit.has_records and not fit.design.names):
        return fit.records.horizon
    return quantile_of_life(curves, 0.95)
