"""A part's two charts, as the shapes of a small SVG. Matplotlib is too slow for 500 parts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bayesmaint.base.arrays import Array
from bayesmaint.base.units import Units
from bayesmaint.base.wording import figure_text
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions.service.plant import Evidence, Overview
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.plotting_positions import plotting_positions

# The plot's own area, as the template has it.
_WIDTH, _HEIGHT = 330, 200
_MOST_POINTS = 60
_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])


@dataclass(frozen=True)
class _Axis:
    title: str
    low: float
    high: float
    ticks: dict[float, str]
    scale: Callable[[Any], Any] = np.asarray

    def share(self, values: Any) -> Array:
        low, high = self.scale(self.low), self.scale(self.high)
        # What lies far outside is cut off anyway, and would only lengthen the page.
        return np.atleast_1d(np.clip((self.scale(values) - low) / (high - low), -9, 9))


@dataclass
class Chart:
    title: str
    x: _Axis
    y: _Axis
    paths: list[tuple[str, str]] = field(default_factory=list)  # a style, and SVG's path data
    key: list[tuple[str, str]] = field(default_factory=list)  # a style, and what it stands for
    note: str = ""

    def _places(self, x: Any, y: Any) -> list[str]:
        pairs = zip(_WIDTH * self.x.share(x), _HEIGHT * (1 - self.y.share(y)), strict=True)
        return [f"{left:.4g} {top:.4g}" for left, top in np.round(list(pairs), 1)]

    def line(self, style: str, x: Any, y: Any, meaning: str) -> None:
        self._add(style, "M" + " ".join(self._places(x, y)), meaning)

    def dots(self, style: str, x: Any, y: Any, meaning: str) -> None:
        self._add(style, "".join(f"M{one}h0" for one in self._places(x, y)), meaning)

    def fitted(self, curve: Array, meaning: str) -> None:
        x, middle, low, high = curve
        self.line("band", np.r_[x, x[::-1]], np.r_[low, high[::-1]], "90% band")
        self.line("fit", x, middle, meaning)

    def _add(self, style: str, data: str, meaning: str) -> None:
        if data:
            self.paths.append((style, data))
            self.key.append((style, meaning))

    @property
    def x_ticks(self) -> list[tuple[int, str]]:
        return _spaced(
            {_WIDTH * self.x.share(at)[0]: text for at, text in self.x.ticks.items()}, 42
        )

    @property
    def y_ticks(self) -> list[tuple[int, str]]:
        places = {_HEIGHT * self.y.share(at)[0]: text for at, text in self.y.ticks.items()}
        return [(_HEIGHT - at, text) for at, text in _spaced(places, 16)]


def _spaced(ticks: dict[float, str], gap: float) -> list[tuple[int, str]]:
    kept: list[tuple[int, str]] = []
    for at, text in ticks.items():
        if not kept or at - kept[-1][0] >= gap:
            kept.append((round(at), text))
    return kept


def _short(value: float) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if size <= value < 1e12:
            return f"{value / (1e3 if letter == 'k' else size):.4g}{letter}"
    return figure_text(value)


def _from_zero(title: str, high: float) -> _Axis:
    high = high if 0 < high < np.inf else 1
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, high))
    return _Axis(title, 0, high, {one: _short(one) for one in ticks[ticks <= high]})


def _in_time(what: str, units: Units) -> str:
    return f"{what} ({units.time_unit})" if units.time_unit else what


def cost_chart(evidence: Evidence, today: float, baseline: str, overview: Overview) -> Chart:
    cost, units = evidence.cost, overview.units
    title, label, scale = "Cost", f"cost {units.per_period}", units.period
    label += f" ({units.currency})" if units.currency else ""
    if overview.saves_time:
        title, label, scale = "Time down", "% of the time down", 100
    curve = np.array(cost["curve"]) * np.array([1, scale, scale, scale])[:, None]
    chosen, level, right = scale * cost["chosen"], scale * cost["baseline"], curve[0, -1]
    top = 2.2 * (chosen if np.isfinite(evidence.interval) else max(chosen, curve[1, -1]))
    if np.isfinite(level):
        top = max(top, 1.3 * min(level, 4 * top))
    x, y = _from_zero(_in_time(cost["interval_name"], units), right), _from_zero(label, top)
    chart = Chart(f"{title} of one unit, by {cost['interval_name']}", x, y)
    if (seen := cost["seen"]) < right:
        chart.line("unseen", [seen, seen, right, right], [0, y.high, y.high, 0], "no unit seen")
    chart.fitted(curve, "expected")
    if np.isfinite(today):
        chart.dots("today", today, level, f"today: {units.time(today)}")
    elif level < y.high:
        chart.line("level", [0, right], [level, level], baseline)
    if np.isfinite(evidence.interval):
        advised = overview.intervals[evidence.interval]
        chart.dots("advised", evidence.interval, chosen, f"advised: {advised}")
    return chart


def failure_chart(evidence: Evidence, units: Units) -> Chart:
    curve, records = np.array(evidence.failures["curve"]), evidence.records
    if isinstance(records, Lifetimes):
        chart = _on_weibull_paper(curve, records, units)
    else:
        seen = records.empirical_curve().completed(curve[0], curve[1])
        ages = np.linspace(0, curve[0, -1], _MOST_POINTS // 2)[1:]
        ages = ages[ages >= seen.times[0]]
        top = 1.15 * max(curve[1, -1], seen(ages).max(initial=0))
        x = _from_zero(_in_time("age", units), curve[0, -1])
        chart = Chart("Failures of one unit, by its age", x, _from_zero("failures so far", top))
        chart.fitted(curve, "the fit")
        chart.dots("seen", ages, seen(ages), "the records' mean")
    if not records.n_failures:
        chart.note = "No failure was seen, so the line rests on the prior and on any other parts."
    elif evidence.failures["has_covariates"]:
        chart.note = f"The line is for {evidence.conditions}. The points are of units that vary."
    return chart


def _weibull_height(share: Any) -> Any:
    return np.log(-np.log1p(-np.clip(share, 1e-12, 1 - 1e-12)))


def _on_weibull_paper(curve: Array, lives: Lifetimes, units: Units) -> Chart:
    ages, shares = plotting_positions(lives, lambda at: 1 - np.interp(at, curve[0], curve[1]))
    # Evenly on the paper, so that the early failures all show.
    if len(ages) > _MOST_POINTS:
        early = np.geomspace(1, len(ages), _MOST_POINTS // 2).astype(int) - 1
        shown = np.union1d(early, spread_draws(len(ages), _MOST_POINTS // 2))
        ages, shares = ages[shown], shares[shown]
    least, most = (shares.min() / 2, shares.max()) if len(shares) else (0.001, curve[3, -1])
    low = float(np.clip(least, 1e-7, 0.02))
    high = min(1 - (1 - most) / 3, 0.9999) if most > 0.3 else max(3 * most, 0.1)
    ticks = {one: f"{100 * one:g}%" for one in _SHARES[(low <= _SHARES) & (high >= _SHARES)]}
    y = _Axis("share failed", low, high, ticks, _weibull_height)
    first, last = curve[0, [0, -1]]
    decades = 10.0 ** np.arange(np.floor(np.log10(first)), np.log10(last))
    marks = np.outer(decades, [1, 2, 5] if last / first < 200 else [1]).ravel()
    labels = {one: _short(one) for one in marks[(first <= marks) & (marks <= last)]}
    chart = Chart(
        "Probability plot, on Weibull paper",
        _Axis(
            _in_time("age", units), first, last, labels, lambda at: np.log(np.maximum(at, 1e-300))
        ),
        y,
    )
    chart.fitted(curve, "the fit")
    chart.dots("seen", ages, shares, "failures")
    return chart
