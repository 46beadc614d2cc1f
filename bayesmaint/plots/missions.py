"""Reliability at a few mission times."""

from typing import TYPE_CHECKING, Any

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.predictions.request import as_times
from bayesmaint.decisions.predictions.survival import reliability
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.plots import drawing
from bayesmaint.plots.conditions import own_conditions
from bayesmaint.records.design import Conditions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_missions(
    source: Source | dict[str, Source],
    times: Any,
    at: Conditions = None,
    *,
    unit: Any = None,
    single_unit: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """The reliability at each mission time, with its 50% and 90% intervals.

    Where units differ in hidden ways, as in a mixture or with a frailty, it is the share of all
    new units that last so long.

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`; or a dict of
        several by name, to compare them.
    times
        Mission times from new, in the data's unit.
    at
        One unit's covariates, in the data's own units.
    unit
        The label of one unit in the data.
    single_unit
        Beside that share, show a single new unit's own reliability, which is less certain.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plot_missions(bm.weibull([2, 2.5, 3], 1000), [200, 500]).get_xlabel()
    'mission time'
    """
    times = as_times("times", times)
    series = drawing.series_of(source)
    fits = [read_fit(one.item) for one in series]
    bars: list[tuple[str, Array]] = []
    for one, fit, own in zip(series, fits, own_conditions(fits, at), strict=True):
        if len(fit.rows(own, unit)) > 1:
            raise DataError("Give one unit's conditions.")
        kinds = {"": False}
        if fit.units_differ and unit is None:
            kinds = {"all new units": False} | ({"a single new unit": True} if single_unit else {})
        for kind, single in kinds.items():
            draws = reliability(fit, times, own, unit=unit, single_unit=single).to_numpy()
            name = ", ".join(part for part in (one.name, kind) if part)
            bars.append((name, draws.reshape(-1, len(times))))
    labels = [figure_text(one) for one in times]
    ax = drawing.prepare(
        ax, "Reliability, with 50% and 90% intervals", "mission time", "probability of no failure"
    )
    for position, (name, draws) in enumerate(bars):
        shift = 0.6 * (position - (len(bars) - 1) / 2) / len(bars)
        colour = drawing.COLOURS[position % len(drawing.COLOURS)]
        drawing.intervals(ax, labels, draws, upright=True, colour=colour, shift=shift, name=name)
    ax.set_ylim(-0.02, 1.02)
    if any(name for name, _ in bars):
        drawing.legend(ax)
    return ax
