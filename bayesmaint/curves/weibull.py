"""Weibull curves, and mixtures of them over the rate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import gammaln, softmax

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.curves.base import (
    LOG_CEILING,
    Curves,
    DerivedCurves,
    capped_exp,
    poisson_log_pmf,
    safe_log,
)

_NEGLIGIBLE_WEIGHT = 1e-10


@dataclass(frozen=True)
class WeibullCurves(Curves):
    """H(t) = exp(log_rate) t^shape. Both arrays are (draws, 1) or (draws, rows)."""

    shape: Array
    log_rate: Array

    @property
    def n_draws(self) -> int:
        return len(self.shape)

    @cached_property
    def time_scale(self) -> float:
        return float(np.exp(np.clip(np.median(-self.log_rate / self.shape), -300, 300)))

    def take(self, draws: Array | slice) -> Self:
        return replace(self, shape=self.shape[draws], log_rate=self.log_rate[draws])

    def at_mean(self) -> Self:
        return type(self)(self.shape.mean(axis=0)[None], self.log_rate.mean(axis=0)[None])

    def cumulative_hazard(self, times: Array) -> Array:
        # In place, since plans spend most of their time here.
        logs = self.log_rate + self.shape * safe_log(times)
        return np.asarray(np.exp(np.minimum(logs, LOG_CEILING, out=logs), out=logs))

    def log_hazard(self, times: Array) -> Array:
        return np.log(self.shape) + (self.shape - 1) * np.log(times) + self.log_rate

    def early_shape(self) -> Array:
        return self.shape[:, 0]

    def late_rate(self) -> Array:
        rate = np.select([self.shape > 1, self.shape < 1], [np.inf, 0], capped_exp(self.log_rate))
        return rate[:, 0]

    def exact_mean_life(self) -> Array:
        return capped_exp(gammaln(1 + 1 / self.shape) - self.log_rate / self.shape)[:, 0]

    def time_at(self, hazard: Array) -> Array:
        return capped_exp((safe_log(hazard) - self.log_rate) / self.shape)


@dataclass(frozen=True)
class MixtureCurves(DerivedCurves):
    """A new unit, whose Weibull rate is multiplied by an atom chosen with its weight."""

    base: WeibullCurves
    weights: Array  # (draws, atoms), heaviest first
    log_atoms: Array

    @classmethod
    def of(cls, base: WeibullCurves, weights: Array, log_atoms: Array) -> Self:
        order = np.argsort(-weights, axis=1)
        weights = np.take_along_axis(weights, order, axis=1)
        log_atoms = np.take_along_axis(log_atoms, order, axis=1)
        negligible = weights < _NEGLIGIBLE_WEIGHT
        weights = np.where(negligible, 0, weights)
        log_atoms = np.where(negligible, log_atoms[:, :1], log_atoms)
        return cls(base, weights / weights.sum(axis=1, keepdims=True), log_atoms)

    @cached_property
    def time_scale(self) -> float:
        return self._scaled(self.log_atoms[:, :1]).time_scale

    def take(self, draws: Array | slice) -> Self:
        return type(self)(self.base.take(draws), self.weights[draws], self.log_atoms[draws])

    def _scaled(self, log_multiplier: Array) -> WeibullCurves:
        return replace(self.base, log_rate=self.base.log_rate + log_multiplier)

    @cached_property
    def _average(self) -> WeibullCurves:
        mean = (self.weights * capped_exp(self.log_atoms)).sum(axis=1, keepdims=True)
        return self._scaled(safe_log(mean))

    def _batches(self, width: int) -> Iterator[tuple[Array, int]]:
        """Draws with similar numbers of atoms, in batches that fit the processor's cache."""
        used = (self.weights > 0).sum(axis=1)
        order = np.argsort(used)
        for part in chunks(self.n_draws, width, limit=30_000):
            yield order[part], int(used[order[part]].max())

    def _transform(self, hazard: Array, weights: Array) -> Array:
        """-log of the sum of weight * exp(-atom * hazard), exact in the far tail."""
        atoms = np.exp(np.minimum(self.log_atoms, 100))
        least = atoms.min(axis=1, keepdims=True)
        total = np.empty_like(hazard)
        for draws, used in self._batches(hazard.shape[1]):
            part, excess, share = hazard[draws], least[draws] - atoms[draws], weights[draws]
            running, term = np.zeros_like(part), np.empty_like(part)
            for atom in range(used):
                np.multiply(part, excess[:, atom, None], out=term)
                # Results that underflow make exp many times slower.
                np.exp(np.maximum(term, -300, out=term), out=term)
                term *= share[:, atom, None]
                running += term
            total[draws] = running
        return least * hazard - safe_log(total)

    def cumulative_hazard(self, times: Array) -> Array:
        hazard = self._transform(self.base.cumulative_hazard(times), self.weights)
        first_order = self._average.cumulative_hazard(times)
        return np.where(first_order < 1e-8, first_order, np.maximum(hazard, 0))

    def log_hazard(self, times: Array) -> Array:
        hazard = self.base.cumulative_hazard(times)
        tilted = self._transform(hazard, self.weights * capped_exp(self.log_atoms))
        return self.base.log_hazard(times) + self._transform(hazard, self.weights) - tilted

    def expected_failures(self, times: Array) -> Array:
        return self._average.cumulative_hazard(times)

    def late_rate(self) -> Array:
        return self._average.late_rate()

    def _components(self) -> Iterator[tuple[Array, WeibullCurves]]:
        for atom in range(self.weights.shape[1]):
            yield self.weights[:, atom, None], self._scaled(self.log_atoms[:, atom, None])

    def count_log_pmf(self, counts: Array, start: Array, stop: Array) -> Array:
        return safe_log(
            sum(
                weight * np.exp(poisson_log_pmf(counts, curves.expected_between(start, stop)))
                for weight, curves in self._components()
            )
        )

    def exact_mean_life(self) -> Array:
        parts = [weight[:, 0] * curves.exact_mean_life() for weight, curves in self._components()]
        return np.sum(parts, axis=0)

    def draw_atoms(self, rng: np.random.Generator, log_likelihoods: Iterator[Array]) -> Array:
        """For each draw and unit, an atom's position, given each atom's log-likelihood in turn."""
        best, chosen = np.array(-np.inf), np.array(0)
        for atom, log_likelihood in enumerate(log_likelihoods):
            noise = rng.gumbel(size=log_likelihood.shape)
            score = safe_log(self.weights[:, atom, None]) + log_likelihood + noise
            best, chosen = np.maximum(best, score), np.where(score > best, atom, chosen)
        return chosen

    def components(self) -> Iterator[WeibullCurves]:
        return (curves for _, curves in self._components())

    def draw_survivors(self, rng: np.random.Generator, age: Array) -> WeibullCurves:
        """Each unit's own curve. To have reached its age without a failure shows its batch."""
        chosen = self.draw_atoms(rng, (-one.cumulative_hazard(age) for one in self.components()))
        return self._scaled(np.take_along_axis(self.log_atoms, chosen, axis=1))

    def draw_lives(self, rng: np.random.Generator, age: Array) -> Array:
        return self.draw_survivors(rng, age).draw_lives(rng, age)

    def draw_counts(self, rng: np.random.Generator, start: Array, stop: Array) -> Array:
        return self.draw_survivors(rng, start).draw_counts(rng, start, stop)

    def scaled_probability(self, start: Array, stop: Array, factor: Array) -> Array:
        reached, ahead = self.base.cumulative_hazard(start), self.base.expected_between(start, stop)
        lasting = self._transform(reached + factor * ahead, self.weights)
        return -np.expm1(np.minimum(self._transform(reached, self.weights) - lasting, 0))

    def expected_of_survivor(self, start: Array, stop: Array) -> Array:
        # The hazard of those that survive is the base's, times their mean atom.
        at = np.maximum(start, 1e-300)
        mean_atom = capped_exp(self.log_hazard(at) - self.base.log_hazard(at))
        return mean_atom * self.base.expected_between(start, stop)

    def draw_mean_total(
        self, rng: np.random.Generator, start: Array, stop: Array, count: int
    ) -> Array:
        hazards = self._scaled(self.log_atoms)
        sizes = rng.multinomial(
            count, softmax(safe_log(self.weights) - hazards.cumulative_hazard(start), axis=1)
        )
        return np.asarray((sizes * hazards.expected_between(start, stop)).sum(1, keepdims=True))
