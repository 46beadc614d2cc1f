"""Gamma and Wiener processes of wear, each with an unknown factor on one unit's own rate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import (
    betainc,
    erfcx,
    gammainc,
    gammaincc,
    gammainccinv,
    gammaln,
    ndtr,
    ndtri,
)

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import shared_frailty_log_factor

# A normal drift can be 0 or less, which would make every mean life endless. So no unit is predicted
# to outlast one that wears at this share of the typical rate.
SLOWEST = 0.1
LEAST_SPREAD = 1e-4
_HALVINGS = 9

type Chances = tuple[Array, Array]  # of failing and of surviving, each exact where it is small


@dataclass(frozen=True)
class Wear(ABC):
    """Arrays are (draws, 1) or (draws, rows). Wear is counted towards the limit.

    A unit's own rate is `rate` times a factor, which is about `factor`, give or take `spread`.
    """

    rate: Array
    volatility: Array  # the standard deviation of the wear in one unit of time
    spread: Array
    factor: Array

    is_monotone: ClassVar[bool]

    def mapped(self, change: Any) -> Self:
        return type(self)(*(change(getattr(self, one.name)) for one in fields(self)))

    @property
    def is_known(self) -> bool:
        return not self.spread.any()

    def with_factor(self, factor: Array) -> Self:
        return replace(self, factor=factor, spread=np.zeros_like(self.spread))

    @abstractmethod
    def under(self, multiplier: Array) -> Self:
        """Under conditions that multiply the rate."""

    @abstractmethod
    def log_density(self, duration: Array, gain: Array) -> Array:
        """Of one step, for a unit whose factor is 1."""

    @abstractmethod
    def evidence(self, duration: Array, gain: Array) -> tuple[Array, Array]:
        """The wear that was expected and the wear seen, weighted so that a unit's steps add up."""

    @abstractmethod
    def shared_log_factor(self, expected: Array, seen: Array) -> Array:
        """What integrating a unit's factor out adds to its steps' log densities."""

    @abstractmethod
    def given(self, expected: Array, seen: Array) -> Self:
        """For a unit with this evidence."""

    @abstractmethod
    def score(self, duration: Array, gain: Array) -> Array:
        """The standard normal quantile of a step."""

    @abstractmethod
    def chances(self, times: Array, distance: Array) -> Chances:
        """By each time, from this far short of the limit."""

    @abstractmethod
    def factor_at(self, scores: Array) -> Array:
        """The factor's quantiles at standard normal scores."""

    @abstractmethod
    def draw_factor(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def life_and_steadiness(self, distance: Array | float) -> tuple[Array, Array]:
        """Of a known unit: about its mean life, and one over that life's relative variance."""

    @abstractmethod
    def draw_gain(self, rng: np.random.Generator, duration: Array) -> Array:
        """Of a known unit."""

    @abstractmethod
    def draw_passage(
        self, rng: np.random.Generator, duration: Array, gain: Array, distance: Array
    ) -> Array:
        """When a known unit first reached the limit within such a step; infinite if it did not."""

    def draw_reading(self, rng: np.random.Generator, duration: Array) -> Array:
        """The same step as the likelihood has it."""
        return self.draw_gain(rng, duration)

    def one_unit(self, rng: np.random.Generator, size: tuple[int, ...]) -> Self:
        """A known unit for each entry, as it is predicted to wear."""
        factor = self.factor if self.is_known else self.draw_factor(rng, size)
        return self.with_factor(factor).mapped(lambda one: np.broadcast_to(one, size))


class GammaWear(Wear):
    """Steps are Gamma(a t, rate b). A unit's b is gamma too, with the coefficient `spread`."""

    is_monotone = True

    @property
    def _a(self) -> Array:
        return (self.rate / self.volatility) ** 2

    @property
    def _b(self) -> Array:
        return self.rate / self.volatility**2 / self.factor

    @property
    def _k(self) -> Array:
        return np.maximum(self.spread, LEAST_SPREAD) ** -2

    def under(self, multiplier: Array) -> Self:
        return replace(self, rate=self.rate * multiplier, volatility=self.volatility * multiplier)

    def log_density(self, duration: Array, gain: Array) -> Array:
        shape, seen = self.evidence(duration, gain)
        return np.asarray(shape * np.log(seen) - seen - gammaln(shape) - np.log(gain))

    def evidence(self, duration: Array, gain: Array) -> tuple[Array, Array]:
        return self._a * duration, self._b * gain

    def shared_log_factor(self, expected: Array, seen: Array) -> Array:
        return shared_frailty_log_factor(expected, seen, self._k)

    def given(self, expected: Array, seen: Array) -> Self:
        if self.is_known:
            return self
        shape = self._k + expected
        return replace(self, spread=shape**-0.5, factor=(self._k + seen) / shape)

    def chances(self, times: Array, distance: Array) -> Chances:
        shape, reach, k = np.broadcast_arrays(self._a * times, self._b * distance, self._k)
        # These functions are slow, so each entry gets only the one that is the smaller.
        is_early, smaller = shape < reach, np.empty(shape.shape)
        a, x, late = shape[is_early], reach[is_early], ~is_early
        if self.is_known:
            smaller[is_early], smaller[late] = gammaincc(a, x), gammainc(shape[late], reach[late])
        else:
            smaller[is_early] = betainc(k[is_early], a, k[is_early] / (k[is_early] + x))
            smaller[late] = betainc(shape[late], k[late], reach[late] / (k[late] + reach[late]))
        smaller = np.where(shape > 0, np.nan_to_num(smaller), ~is_early)
        return np.where(is_early, smaller, 1 - smaller), np.where(is_early, 1 - smaller, smaller)

    def score(self, duration: Array, gain: Array) -> Array:
        above, below = self.chances(duration, gain)
        return np.asarray(np.where(above < below, -ndtri(above), ndtri(below)))

    def factor_at(self, scores: Array) -> Array:
        return np.asarray(self.factor * self._k / gammainccinv(self._k, ndtr(scores)).clip(1e-30))

    def draw_factor(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return self.factor * self._k / np.maximum(rng.standard_gamma(self._k, size), 1e-30)

    def life_and_steadiness(self, distance: Array | float) -> tuple[Array, Array]:
        # A gamma process jumps past its limit, which lengthens the life.
        return (self._b * distance + 0.5) / self._a, self._b * distance

    def draw_gain(self, rng: np.random.Generator, duration: Array) -> Array:
        return rng.standard_gamma(self._a * duration) / self._b

    def draw_passage(
        self, rng: np.random.Generator, duration: Array, gain: Array, distance: Array
    ) -> Array:
        passage, crossed = np.full(gain.shape, np.inf), gain >= distance
        a, width, gain, distance = (
            np.broadcast_to(one, gain.shape)[crossed] for one in (self._a, duration, gain, distance)
        )
        start = np.zeros(len(a))
        for _ in range(_HALVINGS):
            width = width / 2
            first = gain * rng.beta(np.maximum(a * width, 1e-12), np.maximum(a * width, 1e-12))
            is_later = first < distance
            start, distance = start + width * is_later, distance - first * is_later
            gain = np.where(is_later, gain - first, first)
        passage[crossed] = start + width * rng.random(len(a))
        return passage


class WienerWear(Wear):
    """Steps are Normal(drift t, volatility² t). A unit's factor on the drift is normal."""

    is_monotone = False

    @property
    def _drift(self) -> Array:
        return self.rate * np.maximum(self.factor, SLOWEST)

    def under(self, multiplier: Array) -> Self:
        return replace(self, rate=self.rate * multiplier)

    def log_density(self, duration: Array, gain: Array) -> Array:
        variance = self.volatility**2 * duration
        return -((gain - self.rate * duration) ** 2 / variance + np.log(2 * np.pi * variance)) / 2

    def evidence(self, duration: Array, gain: Array) -> tuple[Array, Array]:
        weight = self.rate / self.volatility**2
        return weight * self.rate * duration, weight * gain

    def shared_log_factor(self, expected: Array, seen: Array) -> Array:
        learned = self.spread**2 * expected
        return ((self.spread * (seen - expected)) ** 2 / (1 + learned) - np.log1p(learned)) / 2

    def given(self, expected: Array, seen: Array) -> Self:
        variance = self.spread**2 / (1 + self.spread**2 * expected)
        return replace(self, spread=np.sqrt(variance), factor=1 + variance * (seen - expected))

    def _deviation(self, times: Array) -> Array:
        return np.sqrt(self.volatility**2 * times + (self.spread * self.rate * times) ** 2)

    def score(self, duration: Array, gain: Array) -> Array:
        return (gain - self.rate * self.factor * duration) / self._deviation(duration)

    def tails(self, times: Array, distance: Array) -> tuple[Array, Array]:
        """The score of ending past the limit, and the chance of touching it and coming back."""
        deviation, mean = np.maximum(self._deviation(times), 1e-150), self._drift * times
        pull = 2 * (self.spread * self.rate / self.volatility) ** 2 * distance * times
        past = np.clip((mean - distance) / deviation, -1e3, 1e3)
        mirrored = (mean + distance + pull) / deviation
        return past, np.exp(-(past**2) / 2) * erfcx(mirrored / np.sqrt(2)) / 2

    def chances(self, times: Array, distance: Array) -> Chances:
        past, back = self.tails(times, distance)
        failing, surviving = ndtr(past) + back, np.maximum(ndtr(-past) - back, 0)
        if self.is_known:
            return failing, surviving
        slowest = self.with_factor(np.zeros_like(self.rate)).chances(times, distance)
        return np.maximum(failing, slowest[0]), np.minimum(surviving, slowest[1])

    def factor_at(self, scores: Array) -> Array:
        return self.factor + self.spread * scores

    def draw_factor(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return self.factor_at(rng.standard_normal(size))

    def life_and_steadiness(self, distance: Array | float) -> tuple[Array, Array]:
        return distance / self._drift, self._drift * distance / self.volatility**2

    def draw_gain(self, rng: np.random.Generator, duration: Array) -> Array:
        return rng.normal(self._drift * duration, self.volatility * np.sqrt(duration))

    def draw_reading(self, rng: np.random.Generator, duration: Array) -> Array:
        return rng.normal(self.rate * self.factor * duration, self.volatility * np.sqrt(duration))

    def draw_passage(
        self, rng: np.random.Generator, duration: Array, gain: Array, distance: Array
    ) -> Array:
        variance = np.maximum(self.volatility**2 * duration, 1e-300)
        distance, after = np.maximum(distance, 1e-100), distance - gain
        crossed = rng.standard_exponential(gain.shape) * variance >= 2 * distance * after
        duration, variance, distance, after = (
            np.broadcast_to(one, gain.shape)[crossed]
            for one in (duration, variance, distance, after)
        )
        # On a Brownian bridge, the time before the passage over that after it is inverse Gaussian.
        mean = distance / np.maximum(np.abs(after), 1e-4 * distance)
        odds = mean * rng.wald(1, np.maximum(distance**2 / variance / mean, 1e-9))
        passage = np.full(gain.shape, np.inf)
        passage[crossed] = duration * odds / (1 + odds)
        return passage


PROCESSES: dict[str, type[Wear]] = {"gamma": GammaWear, "wiener": WienerWear}
