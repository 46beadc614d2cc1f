"""What the mixture's sweeps read and write."""

from typing import NamedTuple

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import compiled

SHAPE, SCALE, EFFECTS = range(3)
SIZE, FAILURES, EXPOSURE = range(3)


class MixtureData(NamedTuple):
    """One entry for each unit. Times are logs, and the atoms are Gamma(base_shape, base_rate)."""

    row: Array
    log_entry: Array
    log_lower: Array
    log_upper: Array
    matrix: Array
    base_shape: float
    base_rate: float
    log_depth: float  # at which the point's scale is stated


class Units(NamedTuple):
    """The seen units and then the unseen ones, of which the first `size[0]` entries are in use."""

    size: Array
    row: Array
    cluster: Array
    failed: Array
    log_time: Array
    hazard: Array  # the cumulative hazard at the unit's time, before its atom multiplies it


@compiled
def clear(sums: Array) -> None:
    for atom in range(sums.shape[1]):
        sums[SIZE, atom] = sums[FAILURES, atom] = sums[EXPOSURE, atom] = 0.0


@compiled
def tally(sums: Array, units: Units, unit: int, sign: float) -> None:
    atom = units.cluster[unit]
    sums[SIZE, atom] += sign
    sums[FAILURES, atom] += sign * units.failed[unit]
    exposure = sums[EXPOSURE, atom] + sign * units.hazard[unit]
    sums[EXPOSURE, atom] = max(exposure, 0.0) if sums[SIZE, atom] else 0.0
