"""Counts beside what was expected of them, under rival accounts of what moves their ratio.

Each account gives a spread, which may be 0, to each of some Gaussian effects on the log ratio:

    seen ~ Poisson(expected * exp(mean + sum of spread * root @ standard normals))

`models/calendar.py` declares that in PyMC, and the sampler here is tested against it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from bayesmaint.base.arrays import Array, chunks

MEAN_SPREAD = 10.0
_NEWTON_STEPS, _PILOT_ACCOUNTS, _CANDIDATES_PER_DRAW = 50, 100, 2


class Ratios(NamedTuple):
    """Posterior draws."""

    account: Array
    logs: Array  # as (draws, places), where the places that were seen come first


@dataclass(frozen=True)
class RateModel:
    seen: Array
    expected: Array
    # Each effect's root of its covariance has a row for each count, and then for each place ahead.
    roots: dict[str, Array]
    spreads: Array  # as (accounts, effects)
    chances: Array  # of the accounts, before the counts are seen

    def draw(self, rng: np.random.Generator, draws: int) -> Ratios:
        """By importance resampling, from the model in which each count is a normal reading."""
        readings, noise = self._as_readings
        chances = softmax(self._log_posterior(np.arange(len(self.spreads)), readings, noise))
        accounts = np.sort(rng.choice(len(chances), _CANDIDATES_PER_DRAW * draws, p=chances))
        sizes = zip(*np.unique(accounts, return_counts=True), strict=True)
        logs = np.vstack([self._given(rng, one, size, readings, noise) for one, size in sizes])
        past = logs[:, : len(self.seen)]
        exact = self.seen * past - self.expected * np.exp(past.clip(max=200))
        weights = softmax((exact + (readings - past) ** 2 / (2 * noise)).sum(axis=1))
        # Ionides's (2008) bound, so that no single candidate can become a whole tail.
        weights = np.minimum(weights, len(weights) ** -0.5)
        marks = weights.sum() * (rng.random() + np.arange(draws)) / draws
        kept = rng.permutation(np.searchsorted(weights.cumsum()[:-1], marks))
        return Ratios(accounts[kept], logs[kept])

    def against_average(self, logs: Array) -> Array:
        """As ratios to their average over the counts, which a fit has already learned."""
        shares = self.expected / self.expected.sum()
        average = logsumexp(logs[:, : len(self.seen)], b=shares, axis=1, keepdims=True)
        return np.asarray(logs - average)

    @cached_property
    def _covariances(self) -> Array:
        roots = (root[: len(self.seen)] for root in self.roots.values())
        return np.array([root @ root.T for root in roots])

    def _covariance(self, accounts: Array | int) -> Array:
        return np.tensordot(self.spreads[accounts] ** 2, self._covariances, 1) + MEAN_SPREAD**2

    @cached_property
    def _as_readings(self) -> tuple[Array, Array]:
        """Each count as a normal reading of its log ratio, and that reading's variance.

        They have the Poisson's slope at the mode under a likely account.
        """
        some = np.unique(np.linspace(0, len(self.spreads) - 1, _PILOT_ACCOUNTS).astype(int))
        logs = np.log((self.seen + 0.5) / (self.expected + 0.5))
        for _ in range(2):
            likeliest = some[self._log_posterior(some, *self._readings_at(logs)).argmax()]
            logs = self._mode(self._covariance(likeliest), logs)
        # A low count lets other accounts go lower than its curvature at this mode would.
        mean = self._mean_at(logs)
        precision = np.minimum(mean, (mean + self.seen) / 2)
        return logs + (self.seen - mean) / precision, 1 / precision

    def _mean_at(self, logs: Array) -> Array:
        return np.asarray(np.maximum(self.expected * np.exp(logs), 1e-6))

    def _readings_at(self, logs: Array) -> tuple[Array, Array]:
        mean = self._mean_at(logs)
        return logs + self.seen / mean - 1, 1 / mean

    def _mode(self, covariance: Array, logs: Array) -> Array:
        for _ in range(_NEWTON_STEPS):
            readings, noise = self._readings_at(logs)
            step = covariance @ np.linalg.solve(covariance + np.diag(noise), readings) - logs
            logs = logs + step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-3:
                break
        return logs

    def _log_posterior(self, accounts: Array, readings: Array, noise: Array) -> Array:
        size, found = len(readings), []
        for part in chunks(len(accounts), size**2, 400_000):
            # With the readings as a border, the root's last row holds them whitened.
            bordered = np.empty((len(accounts[part]), size + 1, size + 1))
            bordered[:, :-1, :-1] = self._covariance(accounts[part]) + np.diag(noise)
            bordered[:, -1] = bordered[:, :, -1] = np.r_[
                readings, 2 * readings**2 @ (1 / noise) + 1
            ]
            root = np.linalg.cholesky(bordered)
            log_size = np.log(np.diagonal(root, axis1=1, axis2=2)[:, :-1]).sum(axis=1)
            found.append(-log_size - (root[:, -1, :-1] ** 2).sum(axis=1) / 2)
        return np.asarray(np.concatenate(found) + np.log(self.chances[accounts]))

    def _given(
        self, rng: np.random.Generator, account: int, draws: int, readings: Array, noise: Array
    ) -> Array:
        """Draws of the prior, each moved by what its own readings would have got wrong."""
        size, roots = len(readings), list(self.roots.values())
        spreads = self.spreads[account]
        mean = np.full((len(roots[0]), 1), MEAN_SPREAD)
        root = np.hstack([mean, *(spreads[i] * roots[i] for i in np.flatnonzero(spreads))])
        prior = rng.standard_normal((draws, root.shape[1])) @ root.T
        errors = readings - prior[:, :size] - np.sqrt(noise) * rng.standard_normal((draws, size))
        across = root[:size] @ root.T
        gain = np.linalg.solve(across[:, :size] + np.diag(noise), across)
        return np.asarray(prior + errors @ gain)


def root_of(covariance: Array) -> Array:
    """With no more columns than it needs."""
    sizes, directions = np.linalg.eigh(covariance)
    kept = sizes > 1e-10 * sizes[-1]
    return np.asarray(directions[:, kept] * np.sqrt(sizes[kept]))


def spreads_about(usual: float, least: float, steps: int, absent: float) -> tuple[Array, Array]:
    """0, and then spreads that grow by half, with lognormal chances. Returns both."""
    spreads = least * 1.5 ** np.arange(steps)
    chances = softmax(-(np.log(spreads / usual) ** 2) / 2)
    return np.r_[0, spreads], np.r_[absent, (1 - absent) * chances]
