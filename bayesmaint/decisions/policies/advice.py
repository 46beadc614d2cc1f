"""What the search found, in the form in which a policy words it and follows it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from bayesmaint.base.arrays import Array
from bayesmaint.base.units import Units
from bayesmaint.base.wording import percent_text


@dataclass(frozen=True)
class Optimum:
    interval: float
    cost_rate: float
    near: tuple[float, float]
    # The choices that were open:
    grid: Array
    draws: Array  # the cost rate of every draw on the grid
    means: Array
    limit: Array  # of no planned work; infinite if that is not allowed
    unlimited: "Optimum | None" = None  # if there was a limit, the best without it
    is_step: bool = False  # whether it was the ages seen that held it back


class BaselineKind(Enum):
    TODAY = auto()  # the planner's current interval
    NO_WORK = auto()
    HALF_AS_OFTEN = auto()  # where no work at all would cost without limit
    RIVAL = auto()  # the best of another policy


class Baseline(NamedTuple):
    """What a saving is measured against."""

    kind: BaselineKind
    interval: float  # a rival's own
    name: str

    @property
    def is_practice(self) -> bool:
        """Nobody works half as often as the best, so a gain on that is no saving."""
        return self.kind is not BaselineKind.HALF_AS_OFTEN


@dataclass(frozen=True)
class Advice:
    """A policy that chooses more than an interval adds that in a subclass."""

    interval: float
    interval_text: str
    units: Units
    n_units: int
    cost_rate: float
    baseline: Baseline
    baseline_cost_rate: float
    share_paying: float  # of the draws, in which some interval beats no planned work
    risk: float | None = None  # that a new unit fails before its planned work
    threshold: float | None = None  # a reading at which to act
    is_step: bool = False  # towards an interval that the data cannot yet support
    forgoes_gain: bool = False  # whether a cheaper choice was open, but saves too little

    @property
    def every(self) -> str:
        when = self.interval_text
        return f"every {when}" if self.units.time_unit else f"at intervals of {when}"

    @property
    def rival_wins(self) -> bool:
        is_rival = self.baseline.kind is BaselineKind.RIVAL
        return is_rival and not self.cost_rate < self.baseline_cost_rate

    @property
    def paying_text(self) -> str:
        return f"Some interval would pay in {percent_text(self.share_paying)} of the draws."


class WorkRule(NamedTuple):
    """How a worklist values a unit that is left in service."""

    age: float  # past which a new unit costs more than the plan's rate
    replaces_nothing: bool
    is_repaired: bool = False  # whether a failed unit runs on
    is_hidden: bool = False  # whether it lies failed until the chance comes
