"""A source whose draws come from several fits, which its tree holds whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import percent_text
from bayesmaint.curves.base import Curves
from bayesmaint.curves.families import LifeFamily
from bayesmaint.curves.stacked import StackedCurves
from bayesmaint.fits.accelerated.exposure import AcceleratedFit
from bayesmaint.fits.fit import Fit, reader_of
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.settings import Settings
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.design import Design
from bayesmaint.records.lives.steps import Steps


class JoinedDesign(Design):
    """Several designs' columns side by side."""

    def __init__(self, designs: list[Design]) -> None:
        self._designs = designs
        data = pd.concat([one.data for one in designs], axis=1)
        data = data.loc[:, ~data.columns.duplicated()]
        levels = {
            name: found for one in designs for name, found in (one.coding | one.levels).items()
        }
        names = [name for one in designs for name in one.row_names]
        matrix = np.hstack([one.row_matrix for one in designs])
        super().__init__(None, data, levels, {}, names, matrix)

    def rows(self, values: pd.DataFrame) -> Array:
        conditions: Any = [dict(row) for _, row in values.astype(object).iterrows()]
        return np.hstack([one.rows(one.read_conditions(conditions)) for one in self._designs])


@dataclass(frozen=True)
class AverageSettings:
    members: list[str]
    weights: list[float]


class AverageFit(AcceleratedFit):
    """Each draw names its `member`, and the labels of that member's own draw."""

    model_name = "Average"
    reported = ()
    proportional = False
    remedy_for_misfit = "a model that is not among these"

    @cached_property
    def own(self) -> AverageSettings:
        return self.settings.own_as(AverageSettings)

    @classmethod
    def reads(cls, settings: Settings) -> bool:
        return super().reads(settings) and settings.records == cls.kind.__name__

    @cached_property
    def members(self) -> dict[str, Fit]:
        names = self.own.members
        return {name: reader_of(self.tree[f"member_{i}"]) for i, name in enumerate(names)}

    @property
    def _heaviest(self) -> Fit:
        return next(iter(self.members.values()))

    def model_of_draws(self) -> pd.Categorical:
        names = pd.Index(self.own.members)
        return pd.Categorical.from_codes(self.draws("member")[:, 0].astype(int), names)

    @cached_property
    def _data(self) -> tuple[Records, Design]:
        return self._heaviest.records, JoinedDesign([one.design for one in self.members.values()])

    def _in_use(self, rows: Rows) -> Iterator[tuple[Fit, Rows]]:
        """The members that have draws here, with just those, and each with its own columns."""
        member, first = self.draws("member")[:, 0], 0
        for position, fit in enumerate(self.members.values()):
            columns = slice(first, first := first + len(fit.design.row_names))
            if (member == position).any():
                if position not in self._cache:
                    self._cache[position] = self._drawn(fit, member == position)
                own = Rows(rows.matrix[:, columns], rows.group, rows.unit)
                if isinstance(steps := rows.state, Steps):
                    own = replace(own, state=replace(steps, matrix=steps.matrix[:, columns]))
                yield self._cache[position], own

    def _drawn(self, fit: Fit, own: Array) -> Fit:
        labels = {
            dim: xr.DataArray(self.draws(f"member_{dim}")[own, 0], dims="sample")
            for dim in ("chain", "draw")
        }
        try:
            draws = fit.posterior.sel(labels).drop_vars(list(labels))
        except KeyError:
            raise DataError("This average's members have lost draws. Average them again.") from None
        draws = draws.rename(sample="draw").assign_coords(draw=np.arange(own.sum()))
        return fit.with_posterior(draws.expand_dims(chain=[0]))

    def _stacked(self, rows: Rows, curves_of: Callable[[Fit, Rows], Curves]) -> Curves:
        member = np.unique(self.draws("member")[:, 0], return_inverse=True)[1]
        return StackedCurves([curves_of(fit, own) for fit, own in self._in_use(rows)], member)

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        return self._stacked(rows, lambda fit, own: fit.curves(own, paths=paths))

    def unit_curves(self, rows: Rows, rng: np.random.Generator) -> Curves:
        return self._stacked(rows, lambda fit, own: fit.unit_curves(own, rng))

    def single_unit_curves(self, rows: Rows, rng: np.random.Generator, age: float) -> Curves:
        return self._stacked(rows, lambda fit, own: fit.single_unit_curves(own, rng, age))

    def rows_in_service(self, rows: Rows, ages: Array) -> Rows:
        units = [fit.rows_in_service(own, ages).unit for fit, own in self._in_use(rows)]
        return replace(rows, unit=np.min(units, axis=0))

    def log_risk(self, rows: Rows) -> Array:
        result, member = np.zeros((self.n_draws, len(rows))), self.draws("member")[:, 0]
        for position, (fit, own) in zip(np.unique(member), self._in_use(rows), strict=True):
            result[member == position] = fit.log_risk(own)
        return result

    @property
    def accelerates(self) -> bool:
        fits = self.members.values()
        return any(isinstance(fit, AcceleratedFit) and fit.accelerates for fit in fits)

    @property
    def units_differ(self) -> bool:
        return any(fit.units_differ for fit in self.members.values())

    @property
    def jumps(self) -> bool:
        return self._heaviest.jumps

    @property
    def mode_names(self) -> list[str]:
        return self._heaviest.mode_names

    def paper(self) -> tuple[LifeFamily, float]:
        return self._heaviest.paper()

    def parameters(self) -> dict[str, Array]:
        """Its members share no parameter, so this is the typical unit's curve at the last age."""
        curves, end = self.curves(self.typical_row()), np.array([self.records.horizon])
        if self.is_repairable:
            return {f"expected failures by {end[0]:.4g}": curves.expected_failures(end)[:, 0]}
        shares = {"B1": 0.01, "B10": 0.1, "median": 0.5}
        ones = np.ones((self.n_draws, 1))
        return {name: curves.time_at(-np.log1p(-one) * ones)[:, 0] for name, one in shares.items()}

    def monitored(self) -> dict[str, Array]:
        return {name: np.minimum(draws, 1e300) for name, draws in self.parameters().items()}

    def equation(self) -> str:
        weights = zip(self.own.members, self.own.weights, strict=True)
        return "An average of " + ", ".join(
            f"{name} ({percent_text(one)})" for name, one in weights
        )


class RepairableAverageFit(AverageFit):
    model_name = "Average"
    kind = FailureCounts
