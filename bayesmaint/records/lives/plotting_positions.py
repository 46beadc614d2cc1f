"""Where failures stand on probability paper."""

from collections.abc import Callable

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.records.lives.lifetimes import Lifetimes

_MOST_POINTS = 2000


def plotting_positions(lives: Lifetimes, survival: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Ages, and the share failed by each.

    With exact ages from new, these are Johnson's adjusted ranks under Benard's approximation, with
    a failure before a tied survivor. Otherwise they come from Kaplan-Meier or Turnbull, joined to
    the model's `survival` where late entry leaves too few at risk.
    """
    if not lives.n_failures:
        return np.empty(0), np.empty(0)
    if not lives.interval.any() and not lives.entry.any():
        return _median_ranks(lives)
    seen = lives.empirical_curve()
    joined = seen.completed(seen.times, survival(seen.times))
    is_shown = ~seen.blind & (seen.steps < 1 - 1e-4)
    after, before = 1 - joined.values[1:], 1 - joined.values[:-1]
    # An inspection shows the share failed by then. An exact age is in the middle of its step.
    shares = np.where(
        np.isin(seen.times[1:], lives.lower[lives.exact]), (before + after) / 2, after
    )
    is_shown &= shares < 1 - 1e-6
    return seen.times[1:][is_shown], shares[is_shown]


def _median_ranks(lives: Lifetimes) -> tuple[Array, Array]:
    spells, units = lives.spells(), lives.count.sum()
    at_risk, failures = spells.at_risk(spells.weight), spells.at_end(spells.failures).round()
    # Each failure takes 1 / (at risk + 1) of the ranks that are left.
    left = np.r_[1, np.cumprod(1 - failures / (at_risk + 1))]
    totals = np.cumsum(failures)
    order = np.unique(np.geomspace(1, totals[-1], _MOST_POINTS).round())
    order = np.arange(1, totals[-1] + 1) if totals[-1] <= _MOST_POINTS else order
    step = np.searchsorted(totals, order)
    within = order - (totals - failures)[step]
    ranks = (units + 1) * (1 - left[step] * (1 - within / (at_risk[step] + 1)))
    return spells.knots[1:][step], (ranks - 0.3) / (units + 0.4)
