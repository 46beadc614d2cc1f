"""A designed test, read as an analysis of variance: its centre points, and its runs' own noise."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from keyword import iskeyword
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import fdtrc, stdtr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.checks.history.groupings import codes_of, is_fixed_within
from bayesmaint.curves.box_cox import to_response
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import RegressionFit, ScreeningFit
from bayesmaint.records.lives.lifetimes import Lifetimes

_MOST_LEVELS, _MOST_UNITS, _MOST_FACTORS, _FEWEST_FAILURES = 5, 5000, 20, 5
_CURVATURE, _CURVATURE_MATTERS = 0.01, np.log(1.1)
# The degrees of freedom that a test needs, and those at which it can afford every interaction.
_FEWEST_SPARE, _AMPLE_SPARE = 2, 5
# The terms that a sound formula may lack, or that even a small screening test may hold.
_TERMS_LEFT_OUT, _TERMS_SCREENED = 2, 4


@dataclass(frozen=True)
class Factorial:
    """Each array has one value to a unit, so a counted row is repeated."""

    fit: Fit
    lives: Lifetimes
    row: Array

    @classmethod
    def of(cls, fit: Fit, lives: Lifetimes) -> Self | None:
        """None unless every variable has a few levels, and units ran from new at one setting."""
        data = fit.design.data
        is_small = lives.count.sum() <= _MOST_UNITS and data.shape[1] <= _MOST_FACTORS
        if not is_small or lives.entry.any() or lives.n_failures < _FEWEST_FAILURES:
            return None
        if data.nunique().max() > _MOST_LEVELS:
            return None
        return cls(fit, lives, np.repeat(np.arange(len(lives)), lives.count))

    @cached_property
    def settings(self) -> Array:
        """Of each row."""
        return codes_of(self.fit.design.data.to_numpy())

    @cached_property
    def _ages(self) -> Array:
        """A censored life is drawn from the fit, which can hide a misfit but not make one."""
        lives, row = self.lives, self.row
        if lives.exact.all():
            return lives.lower[row]
        one = self.fit.with_posterior(self.fit.posterior.isel(chain=[0], draw=[-1]))
        curves = one.curves(one.data_rows().take(row), paths=False)
        lower, upper = lives.lower[row], np.minimum(lives.upper[row], 100 * lives.horizon)
        reached = curves.cumulative_hazard(lower)
        window = -np.expm1(np.minimum(reached - curves.cumulative_hazard(upper), 0))
        hazard = reached - np.log1p(-window * one.rng(28).random(len(row)))
        return np.asarray(np.clip(curves.time_at(hazard)[0], lower.clip(1e-6 * upper), upper))

    @cached_property
    def _response(self) -> Array:
        return to_response(self._ages, self.fit.power if isinstance(self.fit, RegressionFit) else 0)

    @cached_property
    def _factors(self) -> dict[str, Array]:
        """Centred columns for each variable: its numbers, or all but one of its categories."""
        found = {}
        for name, column in self.fit.design.data.iloc[self.row].items():
            is_number = name not in self.fit.design.levels and column.dtype.kind in "iuf"
            own = column.to_frame() if is_number else pd.get_dummies(column, drop_first=True)
            values = own.to_numpy(float)
            found[str(name)] = values - values.mean(axis=0)
        return found

    def _products(self, *, squares: bool) -> Array:
        pairs = combinations_with_replacement(self._factors.values(), 2)
        each = [
            (one[:, :, None] * other[:, None]).reshape(len(one), -1)
            for one, other in pairs
            if squares or one is not other
        ]
        return np.hstack([np.zeros((len(self.row), 0)), *each])

    @cached_property
    def _centred(self) -> tuple[list[str], Array]:
        """The factors that have centre points, and whether each unit is one."""
        design, none = self.fit.design, np.zeros(len(self.row), bool)
        numbers = design.data.drop(columns=[*design.levels, *design.coding])
        middles = {str(name): _middle(one) for name, one in numbers.items() if one.nunique() > 2}
        first = next(iter(middles.values()), none)
        if not first.any() or any((first != one).any() for one in middles.values()):
            return [], none
        # A lone factor at three levels is a test of another kind, unless the middle is a small one.
        others = (_middle(one) for _, one in self.lives.source.frame.items())
        is_shared = len(middles) > 1 or sum(np.array_equal(first, one) for one in others) > 1
        if is_shared or (design.data.shape[1] > 1 and first[self.row].mean() < 0.3):
            return list(middles), first[self.row]
        return [], none

    def curvature(self, group: Array | None) -> list[Doubt]:
        """`group` marks rows that are alike, so that they count as one."""
        names, is_centre = self._centred
        if not names:
            return []
        terms = self.fit.design.matrix[self.row]
        if _freedom(np.c_[terms, is_centre]) == _freedom(terms):
            return []  # the formula bends already
        if isinstance(self.fit, ScreeningFit):
            terms = terms[:, self.fit.draws("included").mean(axis=0) > 0.5]
        cell, blocks = np.arange(len(self.row)), terms[:, :0]
        if group is not None:
            cell = codes_of(np.c_[group, self.settings])[self.row]
            if not is_fixed_within(is_centre, group[self.row]):
                blocks = np.eye(group.max() + 1)[group[self.row]]
        mains = np.hstack([blocks, terms, *self._factors.values()])
        choices = np.c_[mains, self._products(squares=False)], mains, np.c_[blocks, terms]
        means = [_means(one, cell) for one in choices]
        known = next((one for one in means if _freedom(one) > _AMPLE_SPARE), means[-1])
        outcomes = np.c_[is_centre, self._response, np.log(self._ages)]
        centre, response, log_life = _residuals(known, _means(outcomes, cell)).T
        spare, size = _freedom(known) - 1, centre @ centre
        if spare < _FEWEST_SPARE or size < 1e-6:
            return []
        effect, log_ratio = centre @ response / size, centre @ log_life / size
        error = np.sqrt(((response - effect * centre) ** 2).sum() / spare / size)
        chance = 2 * stdtr(spare, -abs(effect) / max(error, 1e-300))
        if chance > _CURVATURE or abs(log_ratio) < _CURVATURE_MATTERS:
            return []
        return [self._curved(names, float(np.exp(log_ratio)))]

    def _curved(self, names: list[str], ratio: float) -> Doubt:
        first = names[0] if names[0].isidentifier() and not iskeyword(names[0]) else f"`{names[0]}`"
        remedy = f"Add I({first}**2) to the formula"
        if isinstance(self.fit, ScreeningFit):
            remedy = f"Fit CensoredRegression with the active terms and I({first}**2)"
        if len(names) > 1:
            remedy += (
                ", which is right at the corners and the centre. These runs cannot tell which of "
                f"{listing(names)} bends: for other settings, add runs that move one at a time"
            )
        return Doubt(
            "curvature",
            f"The centre points last about {ratio:.2g} times as long as the corners imply. That is "
            "curvature, which the model lacks, so it misjudges life between the levels, and the "
            f"best setting may lie there. {remedy}.",
        )

    def chance_of_runs(self, codes: Array) -> float:
        """The p-value for runs' differing by no more than their own specimens' scatter implies.

        Real effects are taken out first: the formula's, and the few that would explain most.
        """
        run = codes[self.row]
        sizes = np.bincount(run)
        means, spare_within = _means(self._response[:, None], run)[:, 0], len(run) - len(sizes)
        within = ((self._response - means[run]) ** 2).sum()
        terms, extra = self.fit.design.matrix[self.row], self._products(squares=True)
        most = _TERMS_LEFT_OUT
        if isinstance(self.fit, ScreeningFit):
            terms, extra = terms[:, :0], np.c_[terms, extra]
            most = max(_TERMS_SCREENED, min(self.settings.max() // 2, 2 * len(self._factors)))
        weight = np.sqrt(sizes)[:, None]
        known = _basis(weight * _means(np.c_[np.ones(len(run)), terms, self._centred[1]], run))
        left = weight * np.c_[means, _means(extra / np.abs(extra).max(axis=0).clip(1e-300), run)]
        left, spare = left - known @ (known.T @ left), len(sizes) - known.shape[1]
        for _ in range(most):
            norms = np.linalg.norm(left[:, 1:], axis=0)
            if not (norms > 1e-6).any():
                break
            directions = left[:, 1:][:, norms > 1e-6] / norms[norms > 1e-6]
            best = directions[:, np.abs(left[:, 0] @ directions).argmax()]
            left, spare = left - np.outer(best, best @ left), spare - 1
        if min(spare, spare_within) < _FEWEST_SPARE or not within:
            return 1.0
        ratio = left[:, 0] @ left[:, 0] / spare / (within / spare_within)
        return float(fdtrc(spare, spare_within, ratio))


def _middle(column: pd.Series) -> Array:
    """The rows at the middle one of three numbers. A column of any other kind has none."""
    if column.dtype.kind not in "iuf" or column.isna().any() or column.nunique() != 3:
        return np.zeros(len(column), bool)
    return np.asarray(column == np.unique(column)[1])


def _means(columns: Array, codes: Array) -> Array:
    totals = np.zeros((codes.max() + 1, columns.shape[1]))
    np.add.at(totals, codes, columns)
    return totals / np.bincount(codes)[:, None]


def _basis(columns: Array) -> Array:
    return np.asarray(orth(columns / np.abs(columns).max(axis=0).clip(1e-300), 1e-9))


def _freedom(columns: Array) -> int:
    """What a regression on these, and on a constant, leaves."""
    return len(columns) - _basis(np.c_[np.ones(len(columns)), columns]).shape[1]


def _residuals(columns: Array, outcomes: Array) -> Array:
    basis = _basis(np.c_[np.ones(len(columns)), columns])
    return np.asarray(outcomes - basis @ (basis.T @ outcomes))
