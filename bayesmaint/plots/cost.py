"""The picture of a plan. A plan imports this for its `plot`, so this cannot name its type."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import Units
from bayesmaint.plots import drawing
from bayesmaint.records.ages_seen import AgesSeen

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_cost(plan: Any, ax: "Axes | None" = None) -> "Axes":
    """The expected cost by interval, with its quartile and 90% bands and the optimum.

    Parameters
    ----------
    plan
        What a policy returned; or a dict of up to six by name, to compare them.
    ax
        The axes to draw on, which are returned. By default, those of a new figure.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = bm.age_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5)
    >>> plot_cost(plan).get_title("left")
    'Cost by replacement age'
    """
    series = drawing.series_of(plan)
    plans = [one.item for one in series]
    if not all(hasattr(one, "basis") for one in plans):
        raise TypeError("plot_cost takes what a policy returned, or a dict of those by name.")
    first = plans[0]
    if len({(one.criterion == "availability", one.time_unit, one.currency) for one in plans}) > 1:
        raise DataError("Plans on one plot must share their criterion, time_unit and currency.")
    units = first.basis.advice.units
    names = {one.basis.policy.interval_name for one in plans}
    what = names.pop() if len(names) == 1 else "interval"
    title, y_label, scale = "Cost", f"cost {units.per_period}", units.period
    y_label += f" ({units.currency})" if units.currency else ""
    if first.criterion == "availability":
        title, y_label, scale = "Time down", "% of the time down", 100
    x_label = f"{what} ({units.time_unit})" if units.time_unit else what
    ax = drawing.prepare(ax, f"{title} by {what}", x_label, y_label)
    right = max(map(_last_interval, plans))
    top = max(_draw_plan(ax, one, right, scale, units) for one in series)
    # An age is shaded if any of the plans has no data there.
    seen = AgesSeen.in_all([one.basis.ages_seen for one in plans])
    unseen = [span for span in (*seen.gaps, (seen.horizon, right)) if span[0] < right]
    for position, span in enumerate(unseen):
        label = "" if position else "no unit seen"
        ax.axvspan(*span, color=drawing.QUIET, alpha=0.1, label=label)
    ax.set(xlim=(0, right), ylim=(0, top))
    drawing.legend(ax, "expected, with 90% bands" if series[0].name else None)
    return ax


def _mean_curve(plan: Any) -> tuple[Array, Array]:
    return plan.basis.mean_curve["interval"].to_numpy(), plan.basis.mean_curve.to_numpy()


def _last_interval(plan: Any) -> float:
    (grid, means), horizon = _mean_curve(plan), plan.basis.ages_seen.horizon
    today = plan.current_interval or np.inf
    marked = max((1.2 * one for one in (today, plan.best_interval) if np.isfinite(one)), default=0)
    if np.isfinite(plan.interval):
        # The next allowed interval shows why it was not chosen.
        longer = [one for one in plan.basis.policy.allowed_intervals or () if one > plan.interval]
        shown = [2.2 * plan.interval, marked, *(1.1 * one for one in longer[:1])]
        return float(min(max(shown), grid[-1]))
    # Far enough to see the cost level off, or past the end of the data if it never does.
    level = grid[means <= 1.02 * plan.basis.outcome.objective.chosen_mean]
    right = 2 * horizon if np.isfinite(horizon) else 2 * float(np.median(grid))
    return float(min(max(min(2 * level[0], 3 * right) if len(level) else right, marked), grid[-1]))


def _kind_of_choice(plan: Any) -> str:
    if plan.is_step:
        return "step"
    if plan.basis.advice.forgoes_gain:
        return "keep"
    return "best allowed" if plan.basis.policy.allowed_intervals else "best"


def _draw_plan(
    ax: "Axes", series: drawing.Series, right: float, scale: float, units: Units
) -> float:
    """Draw one plan, and give the greatest value that the plot should show of it."""
    plan = series.item
    (grid, means), shown = _mean_curve(plan), plan.curve["interval"].to_numpy()
    means, least = (
        scale * np.minimum(means, 1e290),
        scale * plan.basis.outcome.objective.chosen_mean,
    )
    draws = scale * np.minimum(plan.curve.to_numpy().reshape(-1, len(shown)), 1e290)
    drawing.band(ax, shown, draws, series)
    when = plan.interval_text if np.isfinite(plan.interval) else "never"
    best = drawing.plain(f"{_kind_of_choice(plan)}: {when}")
    if series.name:
        series = replace(series, name=f"{series.name} ({best})")
    drawing.curve(
        ax, grid, means, series, "expected" if plan.criterion == "availability" else "expected cost"
    )
    top = 2.2 * max(least, np.interp(right, grid, means))
    if np.isfinite(plan.interval):
        colour, label = (series.colour, None) if series.name else (drawing.CHOICE, best)
        ax.plot(plan.interval, least, "o", color=colour, label=label, zorder=5)
        top = 2.2 * least
    outcome = plan.basis.outcome
    level = scale * outcome.objective.baseline_mean
    if not series.name:
        _draw_references(ax, plan, level, right, units)
        _draw_choices(ax, plan, scale, units)
    if np.isfinite(level) and outcome.baseline.is_practice:
        top = max(top, 1.3 * min(level, 4 * top))
    return float(max(top, 1e-300))


def _draw_choices(ax: "Axes", plan: Any, scale: float, units: Units) -> None:
    """The allowed intervals, and the optimum if the advice is another."""
    if allowed := plan.basis.policy.allowed_intervals:
        costs = scale * np.minimum(np.interp(allowed, *_mean_curve(plan)), 1e290)
        ax.plot(allowed, costs, "o", color=drawing.CHOICE, fillstyle="none", label="allowed")
        # One that is too dear for the plot still shows.
        for one in allowed:
            ax.axvline(one, color=drawing.CHOICE, linewidth=0.5, alpha=0.3)
    exact = plan.basis.exact
    if np.isfinite(exact.interval) and exact.interval != plan.interval:
        label = drawing.plain(f"optimum: {units.time(exact.interval)}")
        ax.plot(exact.interval, scale * exact.objective, "x", color=drawing.DATA, label=label)


def _draw_references(ax: "Axes", plan: Any, level: float, right: float, units: Units) -> None:
    if np.isfinite(today := plan.current_interval or np.inf):
        label = drawing.plain(f"today: {units.time(today)}")
        ax.plot(today, level, "s", color=drawing.DATA, label=label, zorder=4)
    elif plan.basis.outcome.baseline.is_practice and np.isfinite(level):
        ax.axhline(level, linestyle="--", color=drawing.QUIET, label=plan.baseline)
    if (plan.latest_interval or np.inf) < right:
        ax.axvline(plan.latest_interval, linestyle=":", color=drawing.CHOICE, label="the limit")
