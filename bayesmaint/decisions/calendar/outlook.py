"""By how much the calendar may raise or lower a fleet's hazard over a horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.calendar.effects import DRIFTS, SEASON, SHOCKS
from bayesmaint.decisions.calendar.record import Record
from bayesmaint.fits.fit import Fit

_MOST_PERIODS, _MOST_YEARS, _MOST_DRAWS = 120, 100, 10_000
# The furthest, in logs, that the rate is taken to move from its highest so far.
_FURTHEST = 2.5
_SHOWN = 0.75  # the probability from which an effect is named


@dataclass(frozen=True)
class Outlook:
    record: Record
    ratios: Array  # to the fit's own hazard, as (draws, equal periods of the horizon)
    spreads: Array  # of the effects, in each draw

    @classmethod
    def of(
        cls,
        fit: Fit,
        groups: Array,
        start: float | None,
        horizon: float,
        *,
        draws: int,
        parts: int = 1,
        random_seed: int | None = None,
    ) -> Self | None:
        """For units of these groups, from `start` or the records' end. None if nothing is known.

        The periods fit whole into so many parts. The same question gets the same draws, so that
        forecasts for one fleet's separate units add up rightly.
        """
        if not has_dates(fit):
            return None
        rng = fit.rng(26) if random_seed is None else np.random.default_rng([random_seed, 26])
        is_own = np.isin(fit.row_groups, groups) | (groups < 0).any()
        record = Record.of(fit, np.flatnonzero(is_own), rng)
        if record is None:
            return None
        year, now = record.calendar.year, record.edges[-1]
        horizon = min(horizon, _MOST_YEARS * year)
        periods = parts * int(
            np.clip(np.round(12 * horizon / year / parts), 1, max(_MOST_PERIODS // parts, 1))
        )
        edges = (now if start is None else start) + np.linspace(0, horizon, periods + 1)
        model = record.model(np.array([edges[:-1], edges[1:]]))
        found = model.draw(rng, min(draws, _MOST_DRAWS))
        past, ahead = np.split(model.against_average(found.logs), [len(record.seen)], axis=1)
        ahead = np.minimum(ahead, past.max(axis=1, keepdims=True) + _FURTHEST)
        ratios = np.exp(ahead.clip(-30))[np.arange(draws) % len(ahead)]
        return cls(record, ratios, model.spreads[found.account])

    @property
    def is_moving(self) -> bool:
        return bool(self.spreads.any(axis=1).mean() >= _SHOWN)

    @property
    def finding(self) -> str:
        return _finding(self)

    @property
    def doubts(self) -> list[Doubt]:
        return [] if self.record.batches is None else self.record.batches.doubts()


def has_dates(fit: Fit) -> bool:
    """Whether they are those of records that the draws were fitted to."""
    return fit.has_records and not fit.is_prior and fit.records.calendar is not None


def _finding(outlook: Outlook) -> str:
    record, spreads, ratios = outlook.record, outlook.spreads, outlook.ratios
    shown = {
        "a level that drifts": spreads[:, DRIFTS].any(axis=1),
        "good and bad spells": spreads[:, SHOCKS].any(axis=1),
        "a season": spreads[:, SEASON] > 0,
    }
    names = [name for name, has in shown.items() if has.mean() >= _SHOWN]
    unseen = ""
    if record.calendar.has_seasons and not record.could_show_a_season:
        unseen = " A season would not show in under two years, and is not allowed for."
    if not outlook.is_moving:
        return f"The history shows no clear drift or shock that moves all units together.{unseen}"
    what = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "drift or shocks"
    usual, low, high = (
        figure_text(one, 2) for one in np.quantile(ratios.mean(axis=1), [0.5, 0.05, 0.95])
    )
    return (
        f"The history shows {what}, shared by all units. So the hazard ahead is taken as {usual} "
        f"times what their ages alone would give (90% interval {low} to {high}).{unseen}"
    )
