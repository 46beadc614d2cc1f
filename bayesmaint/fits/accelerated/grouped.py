"""Fits in which the lives of a site, a unit or a run share an effect on life."""

from abc import ABC
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.fits.accelerated.exposure import AcceleratedFit
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.parametric import ParametricFit
from bayesmaint.fits.pooled import GroupedFit
from bayesmaint.fits.regression import RegressionFit, ScreeningFit
from bayesmaint.fits.rows import Rows

# The groups that must be left over, once the level and the effects are fitted, to show a spread.
_FEWEST_SPARE = 2


@dataclass(frozen=True)
class GroupSettings:
    group: str


class GroupEffectFit(GroupedFit, AcceleratedFit, ABC):
    """The groups have one shape, and differ by their `group_effect` alone."""

    without_groups: ClassVar[type[Fit]]

    def group_shift(self, rows: Rows) -> Array | float:
        if "group_effect" in self.given and "group_effect" not in self.posterior:
            return 0.0  # a copy that was cut to the terms' effects is of the typical group
        own = self.draws("group_effect")[:, rows.group]
        return np.where(rows.group >= 0, own, self._new_group())

    def _new_group(self) -> Array:
        """Its effect holds for life after life, so it varies between draws, and not within one."""
        shares = (self.rng(2).permutation(self.n_draws) + 0.5) / self.n_draws
        return np.asarray(ndtri(shares)[:, None] * self.draws("group_spread"))

    def nuisance(self) -> tuple[str, ...]:
        return (*super().nuisance(), "group_spread")

    def monitored(self) -> dict[str, Array]:
        watched, effects = super().monitored(), self.draws("group_effect")
        if "group_spread" in self.posterior:
            watched["group_spread"] = self.draws("group_spread")[:, 0]
        names = {one: f"group_effect[{self.group_names[one]}]" for one in self.watched_groups()}
        return watched | {name: effects[:, one] for one, name in names.items()}

    def equation(self) -> str:
        where = "the log of the scale" if self.has("scale") else "that"
        return (
            f"{self.without_groups.equation(self)}, where each {self.group_column} adds its "
            f"group_effect ~ Normal(0, group_spread) to {where}"
        )

    def _terms_of_whole_groups(self) -> int:
        """How many of the effects only a comparison of groups can show."""
        matrix, group = self.design.matrix, self.row_groups
        if not matrix.size:
            return 0
        first = np.unique(group, return_index=True, return_inverse=True)
        within = (matrix - matrix[first[1][first[2]]]) / np.ptp(matrix, axis=0).clip(1e-300)
        return int(matrix.shape[1] - np.linalg.matrix_rank(within, tol=1e-8))

    def cautions(self, rows: Rows) -> list[Doubt]:
        is_asked = (rows.group < 0).any() and not self._terms_of_whole_groups()
        few = self._few_groups(0, f"a new {self.group_column}") if is_asked else []
        return super().cautions(rows) + few

    def own_doubts(self) -> list[Doubt]:
        terms = self._terms_of_whole_groups()
        what = f"the effects of terms that are fixed within each {self.group_column}"
        return super().own_doubts() + (self._few_groups(terms, what) if terms else [])

    def _few_groups(self, terms: int, what: str) -> list[Doubt]:
        size = len(self.group_names)
        if size - 1 - terms >= _FEWEST_SPARE or "group_spread" not in self.posterior:
            return []
        return [
            Doubt(
                "few_groups",
                f"With only {size} labels of {self.group_column}, the data hardly show how much "
                f"they differ by chance. So the prior decides how sure to be of {what}. Add "
                "groups, or give a `group_spread` that you believe in `priors=`.",
            )
        ]


class GroupedParametricFit(GroupEffectFit, ParametricFit):
    model_name, without_groups = "ParametricLife", ParametricFit
    reported = (*ParametricFit.reported, "group_spread")


class GroupedRegressionFit(GroupEffectFit, RegressionFit):
    model_name, without_groups = "CensoredRegression", RegressionFit
    reported = (*RegressionFit.reported, "group_spread")


class GroupedScreeningFit(GroupEffectFit, ScreeningFit):
    model_name, without_groups = "EffectScreening", ScreeningFit
    reported = GroupedRegressionFit.reported

    def _terms_of_whole_groups(self) -> int:
        # Most terms are out of the model, and the runs that they would have used show the spread.
        return min(super()._terms_of_whole_groups(), int(np.median(self.active().sum(axis=1))))


def is_pooled(fit: Fit) -> bool:
    """Whether each group has a curve of its own, and not only an effect on a shared one."""
    return fit.group_column is not None and not isinstance(fit, GroupEffectFit)
