"""What every compiled sampler provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.samplers.moves import Reference
from bayesmaint.samplers.parameters import Parameters
from bayesmaint.samplers.reference import Approximation

type Draws = dict[str, Array]


class Kernel(ABC):
    """A Markov chain on all of a model's variables, which keeps its own latent state.

    Each chain runs on a deep copy, so a kernel must hold no closure over its own state.
    """

    # Roughly the arithmetic in one draw, in units of one row's likelihood.
    cost: int

    @abstractmethod
    def start(self, rng: np.random.Generator) -> None:
        """Begin a new chain, away from any other."""

    @abstractmethod
    def advance(self, rng: np.random.Generator, draws: int) -> Draws:
        """The next draws, by variable. Names that start with _ are for `learn` alone."""

    def learn(self, draws: Draws) -> None:  # noqa: B027
        """Tune from warm-up draws."""

    def warm_up(self, rng: np.random.Generator, tune: int) -> Iterator[int]:
        """Run the warm-up in three growing windows, and yield the size of each finished piece."""
        for window in np.diff([0, tune // 6, tune // 2, tune]):
            seen = []
            for part in self.pieces(window):
                drawn = self.advance(rng, part.stop - part.start)
                seen.append({name: drawn[name] for name in drawn if name.startswith("_")})
                yield part.stop - part.start
            if seen:
                self.learn({name: np.concatenate([one[name] for one in seen]) for name in seen[0]})

    def absorb(self, finished: Self) -> None:  # noqa: B027
        """Take note of what a copy that has run one chain met with."""

    def pieces(self, draws: int) -> Iterator[slice]:
        """Runs long enough to hide Python's overhead, and short enough to show progress."""
        return chunks(int(draws), self.cost, 3_000_000)


class ThinnedKernel(Kernel):
    """Makes many sweeps for each kept draw, and half as many in the warm-up, which is not kept."""

    _sweeps: int

    def warm_up(self, rng: np.random.Generator, tune: int) -> Iterator[int]:
        sweeps, self._sweeps = self._sweeps, (self._sweeps + 1) // 2
        yield from super().warm_up(rng, tune)
        self._sweeps = sweeps


class TwoWayKernel(Kernel):
    """Alternates elliptical moves in a model's own parameters with moves in others.

    Those differ in one coordinate, and suit the data where the model's own suit a strong prior.
    The last column of the draws' `_points` holds that coordinate in the other parameters.
    """

    parameters: Parameters

    @abstractmethod
    def log_density(self, point: Array, is_other: bool = False) -> float: ...

    @abstractmethod
    def _switched(self, point: Array, is_other: bool) -> Array:
        """The same point in the parameters that it is not in."""

    def _approximate(self, moved: int, guesses: Callable[[], list[Array]]) -> None:
        """`guesses` are points in the other parameters, where the mode is far easier to find."""
        free, scales, start = self.parameters.free, self.parameters.scales, self.parameters.start
        self._moved, self._can_switch = moved, bool(free[moved])
        if self._can_switch:
            density = partial(self.log_density, is_other=True)
            guess = max(guesses(), key=lambda one: np.nan_to_num(density(one), nan=-np.inf))
            self._other = Approximation(density, guess, free, scales)
            start = self._switched(self._other.mode, True)
        self._natural = Approximation(self.log_density, start, free, scales)
        if not self._can_switch:
            self._other = self._natural

    @property
    def _references(self) -> tuple[Reference, Reference]:
        return self._natural.reference, self._other.reference

    def start(self, rng: np.random.Generator) -> None:
        self._other.forget()
        self._point = self._natural.restart(rng)

    def learn(self, draws: Draws) -> None:
        points = draws["_points"][:, : len(self._point)].copy()
        self._natural.learn(points)
        if self._can_switch:
            points[:, self._moved] = draws["_points"][:, -1]
            self._other.learn(points)
