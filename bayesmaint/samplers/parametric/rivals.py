"""The kernel for competing modes, where some failures are by any one of them.

Such a failure has the sum of the modes' hazards, which ties their posteriors together. So each
mode moves in turn, given the others' hazards at those failures.
"""

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.kernel import Draws
from bayesmaint.samplers.parametric.kernel import ParametricKernel, SeparateKernels

_ROUNDS_OF_SEARCH, _MOST_TURNS = 3, 6


class RivalKernels(SeparateKernels):
    """Every kernel has the failures of unknown mode among its own, in one order."""

    def __init__(self, kernels: dict[str, ParametricKernel], unknown_share: float) -> None:
        super().__init__(dict(kernels))
        self._modes = list(kernels.values())
        self._unknown = [np.flatnonzero(one.data.is_shared) for one in self._modes]
        self._log_slopes = np.zeros((len(kernels), len(self._unknown[0])))
        # The more that is unknown, the less one turn can move the modes' shares.
        self._turns = int(np.clip(0.7 / max(1 - unknown_share, 0.01), 1, _MOST_TURNS))
        self.cost *= self._turns
        for position, kernel in enumerate(self._modes):
            self._note(position, kernel.likeliest)
        for _ in range(_ROUNDS_OF_SEARCH):
            for position, kernel in enumerate(self._modes):
                self._face_rivals(position)
                kernel.approximate()
                self._note(position, kernel.likeliest)

    def _face_rivals(self, position: int) -> None:
        others = self._log_slopes[np.arange(len(self._modes)) != position]
        log_rivals = np.logaddexp.reduce(others, initial=-np.inf)
        self._modes[position].data.log_rivals[self._unknown[position]] = log_rivals

    def _note(self, position: int, point: Array | None = None) -> None:
        """A mode's hazards at a point; by default, at the one that its last move settled on."""
        kernel = self._modes[position]
        if point is not None:
            kernel.log_density(point)
        self._log_slopes[position] = kernel.data.log_slopes[self._unknown[position]]

    def start(self, rng: Generator) -> None:
        for position, kernel in enumerate(self._modes):
            self._face_rivals(position)
            kernel.start(rng)
            self._note(position, kernel.point)

    def advance(self, rng: Generator, draws: int) -> Draws:
        outs = [kernel.room_for(draws) for kernel in self._modes]
        for draw in np.repeat(range(draws), self._turns).tolist():
            for position, (kernel, out) in enumerate(zip(self._modes, outs, strict=True)):
                self._face_rivals(position)
                kernel.fill(rng, out[draw : draw + 1])
                self._note(position)
        return {
            name + ending: values
            for ending, kernel, out in zip(self._kernels, self._modes, outs, strict=True)
            for name, values in kernel.named(out).items()
        }
