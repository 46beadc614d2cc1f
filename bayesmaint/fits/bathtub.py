"""The curves of `Bathtub`, for one population or for many groups."""

from typing import ClassVar

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.competing import SummedCurves
from bayesmaint.curves.weibull import WeibullCurves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pooled import GroupedFit, PoolSettings
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.weibull import hazard_equation
from bayesmaint.priors.bathtub import GROUP_SPREADS, NAMES, shape_bounds
from bayesmaint.priors.prior import log_depth, weibull_stretch

PARTS = ("early_", "")  # the prefixes of their shapes and scales
# Of the age that five units have reached: early life, the end of the data, and a step beyond.
_WATCHED_AGES = (0.1, 1, 1.25)


class BathtubFit(Fit):
    model_name = "Bathtub"
    reported: ClassVar[tuple[str, ...]] = (*NAMES, "beta")
    expects_unseen_wear = True
    remedy_for_misfit = "GammaProcessPH (in steps from today's interval)"

    def _shape_and_log_scale(self, rows: Rows, part: str) -> tuple[Array, Array]:
        return self.draws(f"{part}shape"), np.log(self.draws(f"{part}scale"))

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> SummedCurves:
        log_risk = self.log_risk(rows) + log_multiplier
        parts = [self._shape_and_log_scale(rows, part) for part in PARTS]
        return SummedCurves([WeibullCurves(one, log_risk - one * logs) for one, logs in parts])

    def early_life(self, rows: Rows) -> float:
        # Faulty parts soon run out, which no power law follows, and their very ages move no plan.
        return self.ages_seen(rows).reached / 2

    def nuisance(self) -> tuple[str, ...]:
        # Whichever part the data do not show is meant to keep its prior.
        return NAMES

    def _watched_rows(self) -> dict[str, Rows]:
        return {"": self.typical_row()}

    def monitored(self) -> dict[str, Array]:
        """The curve too, since a plan rests on the sum of the two parts."""
        watched = self.parameters()
        for label, rows in self._watched_rows().items():
            seen = self.ages_seen(rows)
            ages = (seen.reached or seen.horizon) * np.array(_WATCHED_AGES)
            hazards = self.curves(rows).cumulative_hazard(ages)
            for age, draws in zip(ages, hazards.T, strict=True):
                watched[f"cumulative hazard at {age:.3g}{label}"] = draws
        return watched

    def equation(self) -> str:
        return hazard_equation(self, "((t / early_scale)^early_shape + (t / scale)^shape)")


class PooledBathtubFit(GroupedFit, BathtubFit):
    model_name = "Bathtub"

    @property
    def own(self) -> PoolSettings:
        return self.settings.own_as(PoolSettings)

    def _shape_and_log_scale(self, rows: Rows, part: str) -> tuple[Array, Array]:
        (shape, log_scale), known = self._new_group(part), rows.group >= 0
        shapes, scales = (self.draws(f"group_{part}{one}")[:, rows.group] for one in NAMES[2:])
        return np.where(known, shapes, shape), np.where(known, np.log(scales), log_scale)

    def _new_group(self, part: str) -> tuple[Array, Array]:
        """A new group's shape and log scale. Its units share them, so they vary between draws."""
        noise = self.rng(2, PARTS.index(part)).standard_normal((2, self.n_draws, 1))
        typical, scale = self.draws(f"{part}shape"), f"{part}scale"
        shape = typical * np.exp(noise[0] * GROUP_SPREADS[f"{part}shape"])
        shape = shape.clip(*shape_bounds(self.priors.get(f"{part}shape")))
        offset = noise[1] * np.sqrt(GROUP_SPREADS[scale] ** 2 + self.own.watch_variance)
        depth = log_depth(self.priors.get(scale))
        offset += weibull_stretch(depth, typical) - weibull_stretch(depth, shape)
        return shape, np.log(self.draws(scale)) + offset

    def _watched_rows(self) -> dict[str, Rows]:
        usual = self.typical_row()
        return {" of a new group": usual} | {
            f" of {self.group_names[group]}": Rows(usual.matrix, np.array([group]), usual.unit)
            for group in self.watched_groups()
        }

    def monitored(self) -> dict[str, Array]:
        """Not the typical parameters: within a group, either part may stand in for the other."""
        return {name: one for name, one in super().monitored().items() if name not in NAMES}

    def equation(self) -> str:
        early, wear = (f"(t / group_{part}scale)^group_{part}shape" for part in PARTS)
        return hazard_equation(self, f"({early} + {wear})")
