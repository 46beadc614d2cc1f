"""What all plots share. matplotlib is imported only when something is drawn."""

import re
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.base.arrays import Array, central_interval
from bayesmaint.base.errors import DataError, warn
from bayesmaint.records.design import Conditions, as_conditions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODEL, DATA, CHOICE, QUIET = "#1f6fb2", "#222222", "#d1600a", "#808080"
# For several fits on one plot. The lines differ too, for a reader who confuses colours.
COLOURS = (MODEL, CHOICE, "#2a8a4a", "#8a4fb0", "#b0306a", "#7a6a1a")
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_HAS_WARNED = ContextVar("has_warned_of_font", default=False)


@dataclass(frozen=True)
class Series:
    """One of the things that a plot compares."""

    item: Any
    name: str
    colour: str
    line: Any


def series_of(given: Any) -> list[Series]:
    """A dict's items by name, or anything else alone and with no name."""
    if not isinstance(given, dict):
        return [Series(given, "", MODEL, "-")]
    if not 1 <= len(given) <= len(COLOURS):
        raise DataError(f"One plot shows 1 to {len(COLOURS)} by name; got {len(given)}.")
    names = [for_legend(name) or " " for name in given]
    return [Series(*one) for one in zip(given.values(), names, COLOURS, _LINES, strict=False)]


def prepare(ax: "Axes | None", title: str, x_label: str, y_label: str) -> "Axes":
    """The given axes, or new ones, with their labels."""
    _HAS_WARNED.set(False)
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 4.2), layout="constrained")
    ax.set_title(plain(title), loc="left", fontsize=11)
    ax.set(xlabel=plain(x_label), ylabel=plain(y_label))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: object, longest: int = 70) -> str:
    """A user's text as a label: shortened, and never read as mathematics."""
    from matplotlib import rcParams

    text = str(text)
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    text = text if text.isascii() else _drawable(text)
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def for_legend(text: object, longest: int = 40) -> str:
    """As `plain`. A legend would drop a label that begins with an underscore."""
    return re.sub("^_", " _", plain(text, longest))


def _drawable(text: str) -> str:
    """Matplotlib draws a box for each character that its fonts lack, and warns of each."""
    from matplotlib import font_manager, rcParams

    properties = (font_manager.FontProperties(family=[one]) for one in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(one)) for one in properties]
    missing = {one for one in text if not any(font.get_char_index(ord(one)) for font in fonts)} - {
        "\n"
    }
    if missing and not _HAS_WARNED.get():
        _HAS_WARNED.set(True)
        warn(
            "The plot's font lacks some characters of your labels, so their codes are shown. Add a "
            "font that has them, such as Noto Sans CJK, to matplotlib.rcParams['font.family']."
        )
    return "".join(f"[{ord(one):X}]" if one in missing else one for one in text)


def names_of_conditions(at: Conditions) -> list[str]:
    def text(value: Any) -> str:
        return f"{value:g}" if isinstance(value, float) else str(value)

    return [
        ", ".join(f"{key} = {text(one)}" for key, one in own.items()) for own in as_conditions(at)
    ]


def curve(ax: "Axes", x: Array, mean: Array, series: Series, label: str) -> None:
    ax.plot(x, mean, color=series.colour, linestyle=series.line, label=series.name or label)


def band(ax: "Axes", x: Array, draws: Array, series: Series) -> None:
    """Shade the central 90% of draws, which run along the first axis, and 50% if alone."""
    if len(draws) == 1:
        return
    for prob, alpha in ((0.9, 0.15),) if series.name else ((0.9, 0.15), (0.5, 0.3)):
        low, high = central_interval(np.minimum(draws, 1e300), prob)
        label = None if series.name else f"{prob:.0%} of draws"
        ax.fill_between(x, low, high, color=series.colour, alpha=alpha, linewidth=0, label=label)


def intervals(
    ax: "Axes",
    labels: list[str],
    draws: Array,
    *,
    upright: bool = False,
    colour: str = MODEL,
    shift: float = 0,
    name: str | None = None,
) -> None:
    """One bar for each column of draws: the median, in its central 50% and 90%."""
    places, median = np.arange(len(labels)), np.median(draws, axis=0)
    bars: Any = ax.vlines if upright else ax.hlines
    for prob, width in ((0.9, 1.2), (0.5, 4)):
        bars(places + shift, *central_interval(draws, prob), color=colour, linewidth=width)
    points = (places + shift, median) if upright else (median, places + shift)
    ax.plot(*points, "o", color=colour, markerfacecolor="white", markersize=5, label=name)
    if upright:
        crowded = sum(map(len, labels)) > 45
        ax.set_xticks(
            places, [plain(label, 14) for label in labels], rotation=90 * crowded, fontsize=8
        )
        ax.set_xlim(-0.6, len(labels) - 0.4)
    else:
        ax.set_yticks(places, [plain(label, 36) for label in labels])
        ax.set_ylim(len(labels) - 0.4, -0.6)


def legend(ax: "Axes", title: str | None = None) -> None:
    """Below the axes, where it can hide nothing, if the figure will make room for it there."""
    from matplotlib.transforms import ScaledTranslation

    style: dict[str, Any] = {
        "frameon": False,
        "fontsize": 8.5,
        "title": title,
        "title_fontsize": 8.5,
    }
    figure: Any = ax.figure
    if figure.figure.get_layout_engine() is None:
        ax.legend(**style)
        return
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=1)
    width = ax.get_position().width * figure.bbox.width / figure.dpi
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -0.45, figure.dpi_scale_trans),
        ncols=int(np.clip(width // (0.065 * longest + 0.5), 1, 4)),
        columnspacing=1.2,
        **style,
    )
