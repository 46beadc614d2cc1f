"""The normal approximation that steers elliptical moves. It affects speed, never the target."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import in_threads
from bayesmaint.samplers.moves import Reference


class Approximation:
    """Starts at the mode and its curvature, and learns from each chain's warm-up."""

    def __init__(
        self,
        log_density: Callable[[Array], float],
        start: Array,
        free: Array,
        scales: Array,
        *,
        is_scaled: bool = False,
    ) -> None:
        """`is_scaled` if the scales are about the posterior's own, and the density thread-safe."""
        self._log_density, self._free, self._scales = (
            log_density,
            np.flatnonzero(free),
            scales[free],
        )
        self.mode = start.astype(float)
        self._covariance = np.zeros((0, 0))
        if not np.isfinite(log_density(self.mode)):
            raise DataError("The data have no likelihood under these priors. Check their units.")
        if len(self._free):
            with np.errstate(all="ignore"):
                options: Any = {"gtol": 1e-3}
                if is_scaled:
                    options = {"gtol": 0.03, "eps": 1e-4, "workers": in_threads}
                found = minimize(
                    self._loss, np.zeros(len(self._free)), method="BFGS", options=options
                )
                if found.fun < self._loss(np.zeros(len(self._free))):
                    self.mode = self._moved(found.x)
                self._covariance = self._curvature()
        self.forget()

    def _moved(self, steps: Array) -> Array:
        point = self.mode.copy()
        point[self._free] += steps * self._scales
        return point

    def _loss(self, steps: Array) -> float:
        value = -self._log_density(self._moved(steps))
        return value if np.isfinite(value) else 1e30

    def _curvature(self) -> Array:
        """Differences over about one standard deviation, which tolerate kinks and bounds."""
        size, centre = len(self._free), self._loss(np.zeros(len(self._free)))
        steps, rises = np.eye(size), np.zeros((size, 2))
        for axis, step in enumerate(steps):
            for _ in range(40):
                rises[axis] = self._loss(step) - centre, self._loss(-step) - centre
                if rises[axis].sum() < 1 or (rises[axis].max() > 1e20 and rises[axis].min() < 0.5):
                    break
                step /= 2
        bounded = rises.max(axis=1) > 1e20
        hessian = np.diag(np.where(bounded, 1, np.maximum(rises.sum(axis=1), 0.05)))
        for first, second in zip(*np.triu_indices(size, 1), strict=True):
            both = steps[first] + steps[second]
            joint = self._loss(both) + self._loss(-both) - 2 * centre
            if joint < 1e20 and not bounded[[first, second]].any():
                cross = (joint - rises[[first, second]].sum()) / 2
                hessian[first, second] = hessian[second, first] = cross
        values, vectors = np.linalg.eigh(hessian)
        standard = steps @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-4))
        return standard @ standard.T

    def _reference(self, mean: Array, covariance: Array) -> Reference:
        size = len(self._free)
        colour, whiten = np.zeros((len(mean), size)), np.zeros((size, len(mean)))
        root = np.linalg.cholesky(covariance)
        colour[self._free] = self._scales[:, None] * root
        whiten[:, self._free] = np.linalg.inv(root) / self._scales
        return mean, colour, whiten

    def forget(self) -> None:
        self.reference = self._reference(self.mode, self._covariance)

    def restart(self, rng: np.random.Generator) -> Array:
        """Forget the last chain, and return an overdispersed start for the next."""
        self.forget()
        step = 2 * self.reference[1] @ rng.standard_normal(len(self._free))
        floor = self._log_density(self.mode) - 10 - 4 * len(self._free)
        while step.any() and not self._log_density(self.mode + step) > floor:
            step /= 2
        return self.mode + step

    def learn(self, points: Array) -> None:
        size = len(self._free)
        if size and len(points) > 10:
            # In many dimensions a short warm-up says less than the curvature does.
            weight = len(points) / (len(points) + 5 + size**2)
            scaled = (points - self.mode)[:, self._free] / self._scales
            covariance = weight * np.atleast_2d(np.cov(scaled.T)) + (1 - weight) * self._covariance
            self.reference = self._reference(self._moved(weight * scaled.mean(axis=0)), covariance)
