"""A kernel's vector of scalar parameters and effects, and its names."""

from dataclasses import dataclass

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.priors.prior import weibull_stretch
from bayesmaint.priors.rows import FAMILY, FIXED, IN_LOGS
from bayesmaint.samplers.prior_table import feasible_start


@dataclass(frozen=True)
class Parameters:
    """The named scalars come first, then one effect for each column of the kernel's matrix.

    Both are in the coordinates that make their priors independent. "scale" is the age at which
    the cumulative hazard reaches exp(`log_depth`), and `beta` is `basis` times the effects.
    """

    names: list[str]
    table: Array  # one prior to a row
    guess: Array  # on the sampling scale
    scales: Array  # a step of this size changes the likelihood noticeably
    log_depth: float
    basis: Array

    @property
    def free(self) -> Array:
        return self.table[:, FAMILY] != FIXED

    @property
    def start(self) -> Array:
        return feasible_start(self.table, self.guess)

    def only(self, *names: str, effects: bool = True) -> Array:
        """A mask of the free parameters among those named."""
        chosen = [name in names for name in self.names]
        return self.free & np.array(chosen + [effects] * (len(self.table) - len(self.names)))

    def unpack(self, points: Array) -> dict[str, Array]:
        """Draws of the vector as the model's free variables."""
        draws = {
            name: np.exp(points[:, i]) if self.table[i, IN_LOGS] else points[:, i]
            for i, name in enumerate(self.names)
            if self.free[i]
        }
        if len(self.basis):
            draws["beta"] = points[:, len(self.names) : len(self.table)] @ self.basis.T
        if self.log_depth:
            log_shape, log_life = (points[:, self.names.index(one)] for one in ("shape", "scale"))
            draws["scale"] = scale_of(log_life, np.exp(log_shape), self.log_depth)
        return draws


def scale_of(log_life: Array, shape: Array, log_depth: float) -> Array:
    """The Weibull scale, from the age at which the cumulative hazard reaches a depth."""
    return np.exp(np.clip(log_life - weibull_stretch(log_depth, shape), -700, 700))


def sweeps_per_draw(rows: int, budget: int, most: int, least: int = 1) -> int:
    """Small problems are thinned, since a sweep then costs less than recording a draw."""
    return int(np.clip(budget // max(rows, 1), min(least, most), most))
