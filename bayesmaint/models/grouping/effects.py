"""A random effect for each site, unit or run, which all of its lives share."""

from abc import ABC
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.fits.accelerated.grouped import GroupSettings
from bayesmaint.fits.fit import Fit
from bayesmaint.models.base import Model
from bayesmaint.priors.prior import Prior
from bayesmaint.records.groups import Groups
from bayesmaint.records.lives.lifetimes import Lifetimes


class GroupEffectModel(Model[Lifetimes], ABC):
    """Without a `group`, it adds nothing to a model."""

    group: str | None = None

    def __repr__(self) -> str:
        if self.group is None:
            return super().__repr__()
        return f"{super().__repr__()}\n  group: {self.group}, with {self._n_groups:,} labels"

    @cached_property
    def _groups(self) -> Groups:
        lives, column = self.records, self.group
        if not isinstance(column, str):
            raise TypeError(f"`group=` is the name of one column; got {column!r}.")
        groups = Groups.read(lives, self.design, column)
        codes, (unit, sizes) = groups.of_rows(lives), lives.whole_units()
        if len(groups.names) < 2:
            raise DataError(f"Every row has the same {column!r}, so fit without `group=`.")
        if (moves := pd.Series(codes).groupby(unit).transform("nunique").to_numpy() > 1).any():
            raise DataError(
                f"{column!r} changes within a unit, in rows {listing(lives.labels[moves])}, but a "
                "unit belongs to one group. Make it a covariate, or correct those rows."
            )
        if len(groups.names) >= sizes.sum():
            raise DataError(
                f"Each {column!r} has one life, so no lives share anything. Fit without `group=`."
            )
        return groups

    @property
    def _is_pooled(self) -> bool:
        return self.group is not None

    @property
    def _n_groups(self) -> int:
        return len(self._groups.names)

    @property
    def _row_group(self) -> Array:
        return self._groups.of_rows(self.records)

    def _spread_prior(self, size: float) -> dict[str, Prior | float]:
        if self.group is None or not self._n_groups:  # counting the groups checks them
            return {}
        return {"group_spread": Prior("HalfNormal", sigma=size)}

    def _with_group_effects(self, mean: Any) -> Any:
        """Declares them, and adds each row's to its log scale or its mean response."""
        if self.group is None:
            return mean
        effects = self._variable("group_spread") * pm.Normal("group_offset", dims="group")
        return mean + pm.Deterministic("group_effect", effects, dims="group")[self._row_group]

    @property
    def _matrix_with_groups(self) -> Array:
        """As `GroupEffectKernel` takes it. Equal rows then merge only within a group."""
        return np.column_stack([self._kernel_matrix, self._row_group])

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | ({} if self.group is None else {"group": self._groups.names})

    def _settings(self) -> list[Any]:
        return [] if self.group is None else [GroupSettings(self.group)]

    def _constants(self) -> dict[str, Any]:
        return {} if self.group is None else {"row_group": ("row", self._row_group)}

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        if self.group is None or fit.has("group_offset"):
            return {}
        offsets = fit.draws("group_effect") / fit.draws("group_spread")
        return {"group_offset": fit.labelled(offsets, "group_offset", group=self._groups.names)}
