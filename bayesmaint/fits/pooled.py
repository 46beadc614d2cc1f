"""Fits with groups, and the curves of `WeibullPH` with them."""

from abc import ABC
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array, storable
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.settings import Settings
from bayesmaint.fits.weibull import WeibullPHFit, hazard_equation
from bayesmaint.priors.defaults import HIGHEST_SHAPE, LOWEST_SHAPE, NO_WEAR_SHAPE, NO_WEAR_SPREAD


@dataclass(frozen=True)
class PoolSettings:
    group: str
    watch_variance: float
    log_anchor: float | None = None  # of format 1, which pooled lives at a fixed depth


class GroupedFit(Fit, ABC):
    """Of any model that was given a `group`."""

    @classmethod
    def reads(cls, settings: Settings) -> bool:
        return super().reads(settings) and "group" in settings.own

    @property
    def group_column(self) -> str:
        return str(self.settings.own["group"])

    @cached_property
    def group_names(self) -> list[Any]:
        return storable(self.posterior["group"].to_numpy()).tolist()

    @cached_property
    def row_groups(self) -> Array:
        return self.tree["constant_data"]["row_group"].to_numpy()

    def watched_groups(self) -> Array:
        """A few stand for all: among hundreds, some R-hat would be high by chance."""
        return spread_draws(len(self.group_names), 4)


class PooledFit(GroupedFit, WeibullPHFit):
    model_name = "WeibullPH"
    reported = (
        "shape",
        "scale",
        "beta",
        "shape_spread",
        "scale_spread",
        "scale_trend",
        "pooling_depth",
        "no_wear_share",
    )

    @cached_property
    def own(self) -> PoolSettings:
        return self.settings.own_as(PoolSettings)

    def _shape_and_log_scale(self, rows: Rows) -> tuple[Array, Array]:
        (shape, log_scale), known = self._new_group(), rows.group >= 0
        return (
            np.where(known, self.draws("group_shape")[:, rows.group], shape),
            np.where(known, np.log(self.draws("group_scale")[:, rows.group]), log_scale),
        )

    def _new_group(self) -> tuple[Array, Array]:
        """A new group's shape and log scale. Its units share them, so they vary between draws."""
        rng, typical = self.rng(2), self.draws("shape")
        noise = rng.standard_normal((2, self.n_draws, 1))
        shape = typical * np.exp(noise[0] * self.draws("shape_spread"))
        if self.has("no_wear_share"):
            wears = rng.random(shape.shape) >= self.draws("no_wear_share")
            shape = np.where(wears, shape, NO_WEAR_SHAPE * np.exp(noise[0] * NO_WEAR_SPREAD))
            shape = np.clip(shape, LOWEST_SHAPE, HIGHEST_SHAPE)
        unwatched = self.draws("scale_trend") * self.own.watch_variance**0.5
        offset = noise[1] * np.hypot(self.draws("scale_spread"), unwatched)
        anchor = self.own.log_anchor
        log_depth = np.log(self.draws("pooling_depth")) if anchor is None else anchor
        offset += log_depth * (1 / typical - 1 / shape)
        return shape, np.log(self.draws("scale")) + offset

    def nuisance(self) -> tuple[str, ...]:
        # A known group's own life rests on its data, however few groups place the typical one.
        return ("scale", "shape_spread", "scale_spread", "pooling_depth", "no_wear_share")

    def monitored(self) -> dict[str, Array]:
        watched = self.parameters()
        for group in self.watched_groups():
            for name in ("group_shape", "group_scale"):
                watched[f"{name}[{self.group_names[group]}]"] = self.draws(name)[:, group]
        return watched

    def equation(self) -> str:
        return hazard_equation(self, "(t / group_scale)^group_shape")
