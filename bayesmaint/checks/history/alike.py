"""Whether lives that the model takes as independent are alike within a site, a unit or a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.checks.history.factorial import Factorial
from bayesmaint.checks.history.groupings import (
    Grouping,
    are_same_groups,
    groupings,
    is_fixed_within,
)
from bayesmaint.checks.residuals import residuals_of
from bayesmaint.fits.accelerated.grouped import GroupEffectFit
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import ScreeningFit
from bayesmaint.records.lives.lifetimes import Lifetimes

_LEVEL, _FEWEST_FAILURES, _FEWEST_SETTINGS = 0.01, 10, 6
# Large data show likeness that no interval would notice. This is a ratio of variances.
_MATTERS = 1.3
_SHUFFLES, _MOST_SHUFFLED = 400, 20_000
# The share of a term's variance that must lie between groups, for them to pass for its effect.
_BETWEEN = 0.25


def sharing_doubts(fit: Fit, lives: Lifetimes, of_history: list[Doubt]) -> list[Doubt]:
    """The history's doubts, with those of groups and of centre points."""
    if not fit.design.names:
        return of_history
    factorial = Factorial.of(fit, lives)
    found = _alike(fit, lives, factorial, of_history)
    group = None if found is None else found.codes
    if fit.group_column is not None:
        group = fit.row_groups
    doubts = list(of_history)
    if found is not None:
        harm, is_serious = _harm(fit, found)
        text = f"{_finding(found)} {harm} {_remedy(fit, found)}"
        # Two doubts about the same positions become one.
        told = [one for one in doubts if one.code == "bad_positions" and one.group is None]
        if found.is_positions and told:
            doubts[doubts.index(told[0])] = Doubt("bad_positions", f"{text} {told[0]}")
        else:
            doubts.append(Doubt("lives_alike", text, serious=is_serious))
    return doubts + (factorial.curvature(group) if factorial else [])


def _alike(
    fit: Fit, lives: Lifetimes, factorial: Factorial | None, of_history: list[Doubt]
) -> Grouping | None:
    if lives.n_failures < _FEWEST_FAILURES:
        return None
    possible = list(groupings(fit, lives))
    if any(one.code == "life_changed" for one in of_history):
        # Batches and years follow the date, so they would only show that change again.
        possible = [one for one in possible if one.is_positions]
    if factorial and fit.group_column is None and _has_specimens(factorial):
        is_named = any(are_same_groups(one.codes, factorial.settings) for one in possible)
        possible += [] if is_named else [Grouping(None, factorial.settings)]
    excess, chances = _Excess(fit, lives), []
    for one in possible:
        if (
            factorial
            and fit.group_column is None
            and is_fixed_within(factorial.settings, one.codes)
        ):
            chances.append(factorial.chance_of_runs(one.codes))
        else:
            chances.append(excess.chance(one.codes))
    shown = [
        (one.column is None, chance, place)
        for place, (one, chance) in enumerate(zip(possible, chances, strict=True))
        if chance * len(possible) < _LEVEL
    ]
    return possible[min(shown)[2]] if shown else None


def _has_specimens(factorial: Factorial) -> bool:
    sizes = np.bincount(factorial.settings[factorial.row])
    is_crossed = factorial.fit.design.data.shape[1] > 1 and len(sizes) >= _FEWEST_SETTINGS
    return bool(is_crossed and sizes.min() > 1)


@dataclass(frozen=True)
class _Excess:
    """Each unit's failures less those that the fit expects of it. Alike lives share their sign."""

    fit: Fit
    lives: Lifetimes

    @cached_property
    def _by_unit(self) -> tuple[Array, Array, Array]:
        """For each whole unit: one of its rows, how many it stands for, and the excess of each."""
        lives, (unit, sizes) = self.lives, self.lives.whole_units()
        found = residuals_of(self.fit, lives, np.arange(len(lives)))
        excess = np.bincount(unit[found.row], found.units * found.failed - found.expected)
        return np.unique(unit, return_index=True)[1], sizes, excess / sizes

    def chance(self, codes: Array) -> float:
        """The p-value of a score test for a shared frailty (Commenges and Andersen 1995)."""
        row, sizes, excess = self._by_unit
        group = codes[row]
        totals, squares, fourths = (np.bincount(group, sizes * excess**one) for one in (1, 2, 4))
        seen, mean, variance = totals @ totals, squares.sum(), 2 * (squares**2 - fourths).sum()
        if not (variance > 0 and seen > _MATTERS * mean):
            return 1.0
        chance = float(chdtrc(2 * mean**2 / variance, 2 * seen * mean / variance))
        if chance > _LEVEL or sizes.sum() > _MOST_SHUFFLED:
            return chance
        # That approximation is poor where failures are rare, so shuffled groups must agree.
        group, excess, rng = np.repeat(group, sizes), np.repeat(excess, sizes), self.fit.rng(29)
        shuffled = (np.bincount(group, rng.permutation(excess)) for _ in range(_SHUFFLES))
        return max(chance, sum(int(one @ one >= seen) for one in shuffled) / _SHUFFLES)


def _finding(found: Grouping) -> str:
    if found.column is None:
        return (
            "The specimens that share one setting are alike, beyond what a few effects explain, "
            "yet the fit counts each as fresh evidence."
        )
    return (
        f"The lives of one {found.column!r} are alike, yet the fit counts each as fresh evidence."
    )


def _harm(fit: Fit, found: Grouping) -> tuple[str, bool]:
    """What that does, and whether it is serious."""
    matrix, sizes = fit.design.matrix - fit.design.matrix.mean(axis=0), np.bincount(found.codes)
    between = np.array([(np.bincount(found.codes, one) ** 2 / sizes).sum() for one in matrix.T])
    share, by_chance = between / (matrix**2).sum(axis=0), (len(sizes) - 1) / (len(matrix) - 1)
    terms = np.array(fit.design.names)[share > by_chance + _BETWEEN * (1 - by_chance)]
    if not len(terms):
        return "That blurs the effects, and one plan for all will not suit each.", False
    if isinstance(fit, ScreeningFit):
        return "So chance differences between them pass for active effects.", True
    return (
        f"So the interval for the effect of {listing(terms, 4)} is too narrow, and chance "
        "differences between them can pass for an effect."
    ), True


def _remedy(fit: Fit, found: Grouping) -> str:
    column = "that column" if found.column is None else repr(found.column)
    remedy = f"give {column} as `group=`"
    if isinstance(fit, GroupEffectFit):
        remedy += f" in place of {fit.group_column!r}, which can then be a covariate"
    elif fit.model not in ("ParametricLife", "CensoredRegression", "EffectScreening"):
        part = f" to one {fit.group_column} at a time" if fit.group_column else ""
        remedy = f"fit ParametricLife{part}, and {remedy}"
    if found.column is None:
        return f"If they were made or tested together, number the runs in a column, and {remedy}."
    return f"{remedy[0].upper()}{remedy[1:]}."
