"""Each unit's history, as a log was read."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import suggestion
from bayesmaint.plots import drawing
from bayesmaint.records.design import match_level
from bayesmaint.records.log import events
from bayesmaint.records.log.history import History
from bayesmaint.records.log.maintenance_log import MaintenanceLog

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 40
_LEFT_OUT = list(range(events.OTHER_KIND, len(events.OUTCOMES)))
_MARKS: list[tuple[str, list[int], dict[str, Any]]] = [
    ("failure", [events.FAILURE], {"marker": "x", "color": drawing.CHOICE, "zorder": 5}),
    ("planned", [events.PLANNED], {"marker": "o", "color": drawing.MODEL, "mfc": "white"}),
    ("merged", [events.MERGED], {"marker": 2, "color": drawing.DATA, "markersize": 7}),
    ("left out", _LEFT_OUT, {"marker": 3, "color": drawing.QUIET, "zorder": 1}),
]


def plot_timeline(log: MaintenanceLog, unit: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """A line for each unit and part, with every order on it, so that a misreading can be seen.

    A solid line is a life. A dotted one was watched, but is no life, since its start is not known.

    Parameters
    ----------
    log
        The work orders.
    unit
        A unit, or a list of them. By default, up to 40 lines, from the busiest to the quietest.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> log = bm.MaintenanceLog(bm.datasets.load("orders_simulated"), "pump", "date")
    >>> plot_timeline(log, ["P-01", "P-02"]).get_title("left")
    'Work orders'
    """
    if not isinstance(log, MaintenanceLog):
        raise TypeError(f"plot_timeline takes a MaintenanceLog, not a {type(log).__name__}.")
    history = log.history
    wanted = _wanted(history, unit)
    shown = _spread(history, wanted)
    part = "" if len(shown) == len(wanted) else f", {len(shown)} of {len(wanted):,} lines"
    is_new = ax is None
    x_label = "" if history.clock.dates else history.clock.name
    ax = drawing.prepare(ax, f"Work orders{part}", x_label, "")
    if is_new:
        ax.figure.set_size_inches(8, 1.6 + 0.22 * len(shown))  # type: ignore[union-attr]
    line = np.full(len(history.positions) + 1, -1)
    line[shown] = np.arange(len(shown))
    _draw_stretches(ax, history, line)
    _draw_orders(ax, history, line, shown)
    names = [drawing.plain(name, 30) for name in history.positions.names[shown]]
    ax.set_yticks(np.arange(len(shown)), names, fontsize=8)
    ax.set_ylim(len(shown) - 0.3, -0.7)
    ax.legend(frameon=False, fontsize=8.5, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _wanted(history: History, unit: Any) -> Array:
    positions, units = history.positions, history.positions.units.tolist()
    if unit is None:
        return np.arange(len(positions))
    codes = []
    for one in list(unit) if np.ndim(unit) and len(unit) else [unit]:
        if np.ndim(one) or (found := match_level(one, units)) is None:
            raise DataError(f"There is no unit {one!r}. {suggestion(one, units)}")
        codes.append(units.index(found))
    return np.flatnonzero(np.isin(positions.unit, codes))


def _spread(history: History, wanted: Array) -> Array:
    if len(wanted) > _MOST_LINES:
        sizes = np.bincount(history.events.position, minlength=len(history.positions))
        ranks = np.linspace(0, len(wanted) - 1, _MOST_LINES).round().astype(int)
        wanted = wanted[np.argsort(sizes[wanted], kind="stable")[ranks]]
    padded = (
        history.positions.names[wanted]
        .astype(str)
        .str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True)
    )
    return wanted[padded.argsort()]


def _draw_stretches(ax: "Axes", history: History, line: Array) -> None:
    stretches, shown = history.stretches, history.clock.shown
    start = np.nan_to_num(stretches.start, nan=np.nanmin(history.times))
    is_life, y = stretches.is_life(history.watch), line[stretches.position]
    for name, own, style in (("life", is_life, "-"), ("age not known", ~is_life, ":")):
        if (own := own & (y >= 0)).any():
            ends = shown(start[own]), shown(stretches.stop[own])
            ax.hlines(y[own], *ends, drawing.MODEL, style, linewidth=1, label=name)  # type: ignore[arg-type]


def _draw_orders(ax: "Axes", history: History, line: Array, shown: Array) -> None:
    y, rows = line[history.position], np.arange(len(history.times))
    # Other kinds of work belong to no part, so they go on each line of their unit.
    others = np.flatnonzero((history.position < 0) & np.isfinite(history.times))
    extra, on_line = np.nonzero(history.unit[others, None] == history.positions.unit[shown])
    rows, y = np.r_[rows[y >= 0], others[extra]], np.r_[y[y >= 0], on_line]
    for name, outcomes, style in _MARKS:
        if (own := np.isin(history.outcomes[rows], outcomes)).any():
            times = history.clock.shown(history.times[rows[own]])
            ax.plot(
                times, y[own], linestyle="", label=name, **dict[str, Any](markersize=4.5) | style
            )
