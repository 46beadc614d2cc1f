"""Failures on a family's own probability paper, with the fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.base.arrays import Array, central_interval, chunks
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.requests import rows_asked
from bayesmaint.curves.base import Curves
from bayesmaint.curves.families import LifeFamily
from bayesmaint.decisions.predictions.lives import quantiles_of
from bayesmaint.decisions.predictions.request import refuse_repairable
from bayesmaint.fits.accelerated.unknown_modes import seen_by_mode
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fits.wear import WearFit
from bayesmaint.plots import drawing
from bayesmaint.records.design import Conditions
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.plotting_positions import plotting_positions
from bayesmaint.records.lives.steps import Steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS, _MOST_LINES = 1000, 6
_TICKS = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.7, 0.9, 0.99, 0.999])
_MARKERS = "osD^vP"


@dataclass(frozen=True)
class _Line:
    name: str
    curves: Curves
    lives: Lifetimes | None

    def points(self) -> tuple[Array, Array]:
        if self.lives is None:
            return np.empty(0), np.empty(0)
        return plotting_positions(self.lives, lambda ages: np.median(self.curves.survival(ages), 0))


def plot_probability(source: Source, at: Conditions = None, *, ax: "Axes | None" = None) -> "Axes":
    """The failures on paper that makes the fit's family straight, with its median and 90% band.

    A model of no one family gets Weibull paper. There is a line for each mode, on which other
    modes' failures are survivors; or else for each of up to six conditions or groups. With more,
    each age is moved to its equal under the mean conditions, by the fit itself.

    Parameters
    ----------
    source
        A fit of lives, the result of `sample_prior()`, `weibull` or `from_distribution`.
    at
        More conditions to draw a line for, such as those of use: a dict, or a list of them.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.ParametricLife(lives, family="lognormal").fit(random_seed=1)
    >>> plot_probability(idata).get_title("left")
    'Lognormal paper, with 90% bands'
    """
    fit = read_fit(source).thinned(_DRAWS)
    refuse_repairable(fit, "A probability plot", "plot_intensity")
    lines, are_moved = _lines(fit, at)
    points = [line.points() for line in lines]
    family, shape = fit.paper()
    x_label = fit.time_name or "age"
    title = f"{family.title[0].upper()}{family.title[1:]} paper, with 90% bands"
    ax = drawing.prepare(
        ax, title, x_label + ", moved to the mean conditions" * are_moved, "share failed"
    )
    shares = np.concatenate([[0.02, 0.05], *(own for _, own in points)])
    limits = (
        shares.min() / 2,
        1 - (1 - shares.max()) / 3 if shares.max() > 0.3 else 3 * shares.max(),
    )
    if not any(len(ages) for ages, _ in points):
        limits = 0.005, 0.99
    ages = _ages(lines, points, limits)
    _rule(ax, family, shape, ages, limits)
    for position, (line, (failed_at, share)) in enumerate(zip(lines, points, strict=True)):
        colour = drawing.COLOURS[position % len(drawing.COLOURS)]
        colour = drawing.DATA if line.name == "all modes" else colour
        draws = np.clip(line.curves.failure_probability(ages), 1e-12, 1 - 1e-12)
        ax.fill_between(ages, *central_interval(draws, 0.9), color=colour, alpha=0.13, linewidth=0)
        style = "--" if line.lives is None and fit.has_records else "-"
        ax.plot(
            ages, np.median(draws, axis=0), style, color=colour, label=drawing.for_legend(line.name)
        )
        if len(share):
            ax.plot(failed_at, share, _MARKERS[position % 6], color=colour, markersize=3.5)
    ax.set(xlim=ages[[0, -1]], ylim=limits)
    if any(line.name for line in lines):
        drawing.legend(ax)
    return ax


@singledispatch
def _lines(fit: Fit, at: Conditions) -> tuple[list[_Line], bool]:
    if not fit.has_records:
        return [_Line("", fit.curves(rows_asked(fit, at)), None)], False
    lives, (distinct, inverse) = fit.records, fit.data_rows().distinct()
    assert isinstance(lives, Lifetimes)
    are_moved = len(distinct) > (1 if fit.mode_names else _MOST_LINES)
    are_moved |= isinstance(distinct.state, Steps)  # whose ages are under no one condition
    if fit.mode_names:
        lines = list(_by_mode(fit, are_moved=are_moved))
    elif are_moved:
        lines = [_Line("", fit.curves(fit.typical_row()), _moved(fit, lives, fit.data_rows()))]
    else:
        firsts = np.unique(inverse, return_index=True)[1]
        names = [_conditions_of(fit, row) for row in firsts]
        lines = [
            _Line(name, fit.curves(distinct.take([one])), lives.take(inverse == one))
            for one, name in enumerate(names)
        ]
    if at is not None:
        rows = rows_asked(fit, at)
        named = drawing.names_of_conditions(at)
        lines += [_Line(name, fit.curves(rows.take([i])), None) for i, name in enumerate(named)]
    return lines, are_moved


@_lines.register
def _lines_of_wear(fit: WearFit, at: Conditions) -> tuple[list[_Line], bool]:
    rows = fit.typical_row() if at is None else rows_asked(fit, at)
    names = [""] if at is None else drawing.names_of_conditions(at)
    seen = fit.steps.as_lives() if fit.own.has_ages and not fit.design.names else None
    return [_Line(name, fit.curves(rows.take([i])), seen) for i, name in enumerate(names)], False


def _by_mode(fit: Fit, *, are_moved: bool) -> Iterator[_Line]:
    whole = fit.curves(fit.typical_row())
    for position, (name, curves) in enumerate(zip(fit.mode_names, whole.by_mode(), strict=True)):
        own, rows = seen_by_mode(fit, position)
        yield _Line(name, curves, _moved(fit, own, rows, position) if are_moved else own)
    yield _Line("all modes", whole, None)


def _conditions_of(fit: Fit, row: int) -> str:
    values = dict(fit.design.data.iloc[row])
    if fit.group_column is not None:
        values = {fit.group_column: fit.group_names[fit.row_groups[row]]} | values
    return drawing.names_of_conditions(values)[0]


def _moved(fit: Fit, lives: Lifetimes, rows: Rows, mode: int | None = None) -> Lifetimes:
    """Each age as the one at which a typical unit has the same cumulative hazard."""
    few = fit.thinned(100)

    def hazard(own: Rows, ages: Array) -> Array:
        curves = few.curves(own, paths=False)
        curves = curves if mode is None else curves.by_mode()[mode]
        return np.log(np.clip(np.median(curves.cumulative_hazard(ages), axis=0), 1e-300, 1e300))

    grid = np.log(lives.horizon) + np.linspace(-30, 30, 3001)
    typical = hazard(few.typical_row(), np.exp(grid))
    moved = lives.take(np.arange(len(lives)))
    for name in ("entry", "lower", "upper"):
        ages = getattr(lives, name)
        is_age = (ages > 0) & np.isfinite(ages)
        safe = np.where(is_age, ages, 1)
        own = np.concatenate(
            [hazard(rows.take(part), safe[part]) for part in chunks(len(rows), 100)]
        )
        setattr(moved, name, np.where(is_age, np.exp(np.interp(own, typical, grid)), ages))
    return moved


def _ages(
    lines: list[_Line], points: list[tuple[Array, Array]], limits: tuple[float, float]
) -> Array:
    """From the first failure to the last age seen, and wherever a line has no point to place it."""
    marks = [ages for ages, _ in points]
    for line, (ages, _) in zip(lines, points, strict=True):
        if line.lives is not None:
            marks.append(np.array([line.lives.horizon]))
        if not len(ages) and line.name != "all modes":
            last = min(limits[1], 0.9) if line.lives is None or len(lines) == 1 else 4 * limits[0]
            own = np.quantile(
                quantiles_of(line.curves, np.array([limits[0], last])), 0.5, axis=0, method="lower"
            )
            marks.append(own if line.lives is None else np.minimum(own, 100 * line.lives.horizon))
    found = np.concatenate(marks)
    found = found[(found > 0) & np.isfinite(found)]
    return np.geomspace(found.min() / 1.5, found.max() * 1.5, 150)


def _rule(
    ax: "Axes", family: LifeFamily, shape: float, ages: Array, limits: tuple[float, float]
) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    def height(share: Any) -> Any:
        return np.maximum(family.inverse(-np.log1p(-np.clip(share, 1e-12, 1 - 1e-12)), shape), -1e3)

    def share_at(x: Any) -> Any:
        return -np.expm1(-family.cumulative_hazard(np.asarray(x, float), shape))

    ax.set_xscale("log")
    ax.set_yscale("function", functions=(height, share_at))
    ticks: list[float] = []
    least = np.ptp(height(np.array(limits))) / 18
    for tick in _TICKS[(limits[0] <= _TICKS) & (limits[1] >= _TICKS)]:
        if not ticks or height(tick) - height(ticks[-1]) > least:
            ticks.append(tick)
    ax.set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    decades = np.log10(ages[-1] / ages[0])
    marks = LogLocator(subs=(1, 2, 5) if decades < 2.4 else (1,), numticks=8)
    ax.xaxis.set_major_locator(marks if decades > 1 else MaxNLocator(5))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda age, _: figure_text(age)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(which="both", color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
