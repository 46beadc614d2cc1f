"""By how much the calendar may raise or lower a fleet's hazard over a horizon."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.wording import figure_text
from bayesmaint.decisions.calendar.effects import DRIFTS, SEASON, SHOCKS
from bayesmaint.decisions.calendar.kinds import kind_text, kinds_of, move_apart
from bayesmaint.decisions.calendar.record import FEWEST_FAILURES, Record
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.failures import of_failures

_MOST_PERIODS, _MOST_YEARS, _MOST_DRAWS, _MOST_KINDS = 120, 100, 10_000, 12
# The furthest, in logs, that the rate is taken to move from its highest so far.
_FURTHEST = 2.5
_SHOWN = 0.75  # the probability from which an effect is named


class Question(NamedTuple):
    horizon: float
    draws: int
    parts: int = 1  # into which the periods must fit whole
    start: float | None = None  # by default, the end of the fit's records
    random_seed: int | None = None


@dataclass(frozen=True)
class Outlook:
    record: Record
    ratios: Array  # to the fit's own hazard, as (draws, equal periods of the horizon)
    spreads: Array  # of the effects, in each draw
    whose: str = ""  # if it is of only some of the units

    @classmethod
    def of(cls, record: Record, question: Question, rng: np.random.Generator) -> Self:
        year, parts = record.calendar.year, question.parts
        horizon = min(question.horizon, _MOST_YEARS * year)
        in_a_part = np.clip(round(12 * horizon / year / parts), 1, max(_MOST_PERIODS // parts, 1))
        start = record.calendar.now if question.start is None else question.start
        edges = start + np.linspace(0, horizon, parts * in_a_part + 1)
        model = record.model(np.array([edges[:-1], edges[1:]]))
        found = model.draw(rng, min(question.draws, _MOST_DRAWS))
        past, ahead = np.split(model.against_average(found.logs), [len(record.seen)], axis=1)
        ahead = np.minimum(ahead, past.max(axis=1, keepdims=True) + _FURTHEST)
        # The fit's own average takes in any silence at the end, and this one does not.
        ratios = np.exp(ahead.clip(-30)) * record.seen.sum() / record.expected.sum()
        return cls(
            record, ratios[np.arange(question.draws) % len(ahead)], model.spreads[found.account]
        )

    @property
    def is_moving(self) -> bool:
        return bool(self.spreads.any(axis=1).mean() >= _SHOWN)

    @property
    def finding(self) -> str:
        return _finding(self)


type Outlooks = list[tuple[Array, Outlook | None]]  # each with the units that it is for


def outlooks_for(fit: Fit, units: Rows, question: Question) -> Outlooks:
    """One for all the units, unless their groups or categories have moved apart.

    The same question gets the same draws, so that forecasts for a fleet's separate units add up.
    """
    everyone, seed = np.ones(len(units), bool), question.random_seed
    if not has_dates(fit):
        return [(everyone, None)]
    rng = fit.rng(26) if seed is None else np.random.default_rng([seed, 26])
    own = np.flatnonzero(np.isin(fit.row_groups, units.group) | (units.group < 0).any())
    if (record := Record.of(fit, own, rng)) is None:
        return [(everyone, None)]
    has_kinds = bool(fit.design.levels) or len(np.unique(fit.row_groups[own])) > 1
    if has_kinds and not record.calendar.is_chart:
        of_rows, of_units = kinds_of(fit, units)
        if move_apart(record.cells, of_rows[own]):
            return _by_kind(fit, own, of_rows[own], of_units, question, rng)
    return [(everyone, Outlook.of(record, question, rng))]


def _by_kind(
    fit: Fit,
    own: Array,
    of_rows: Array,
    of_units: Array,
    question: Question,
    rng: np.random.Generator,
) -> Outlooks:
    failures = np.bincount(of_rows, of_failures(fit.records).row_failures[own])
    kinds = np.argsort(-failures, kind="stable")[:_MOST_KINDS]
    kinds = kinds[failures[kinds] >= FEWEST_FAILURES]
    each = [
        (of_rows == one, of_units == one, kind_text(fit, own[of_rows == one][0])) for one in kinds
    ]
    each.append((~np.isin(of_rows, kinds), ~np.isin(of_units, kinds), "the other units"))
    found: Outlooks = []
    ranks = rng.permutation(question.draws)
    for rows, units, whose in (one for one in each if one[1].any()):
        outlook = None
        if record := Record.of(fit, own[rows], rng):
            outlook = Outlook.of(record, question, rng)
            # What the kinds share is not known, so their bad times are taken to come together.
            ratios = outlook.ratios[np.argsort(outlook.ratios.mean(axis=1))[ranks]]
            outlook = replace(outlook, ratios=ratios, whose=whose)
        found.append((units, outlook))
    return found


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
    whose = outlook.whose and f" of {outlook.whose}"
    what = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "drift or shocks"
    usual, low, high = (
        figure_text(one, 2) for one in np.quantile(ratios.mean(axis=1), [0.5, 0.05, 0.95])
    )
    return (
        f"The history{whose} shows {what}, shared by all units. So the hazard ahead is taken as "
        f"{usual} times what their ages alone would give (90% interval {low} to {high}).{unseen}"
    )
