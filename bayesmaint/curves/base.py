"""Draws of a cumulative hazard: all that predictions and policies ever see of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import gammaln, xlogy

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.random_draws import poisson_draws, shared_out

# Far beyond any certain failure, yet sums over draws stay finite.
LOG_CEILING = 600.0


def safe_log(values: Array | float) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values)


def capped_exp(logs: Array) -> Array:
    return np.exp(np.minimum(logs, LOG_CEILING))


def poisson_log_pmf(count: Array, mean: Array) -> Array:
    return xlogy(count, mean) - mean - gammaln(count + 1)


class Curves(ABC):
    """One hazard curve for each draw, with the variation between units averaged inside it.

    Methods take times of shape (n,) or (draws, n) and return (draws, n). Curves made for one
    condition apply to every time; curves made for n rows pair each row with its own time.
    """

    # Whether `mean_expected_failures` is exact, and not an average of the draws.
    knows_mean_failures: ClassVar[bool] = False
    # Whether `charged` weighs the failures by their modes' costs.
    is_priced: ClassVar[bool] = False

    @property
    @abstractmethod
    def n_draws(self) -> int: ...

    @property
    @abstractmethod
    def time_scale(self) -> float:
        """The order of magnitude of a life."""

    @abstractmethod
    def take(self, draws: Array | slice) -> Self: ...

    @abstractmethod
    def cumulative_hazard(self, times: Array) -> Array:
        """Minus the log of the probability of no failure."""

    @abstractmethod
    def log_hazard(self, times: Array) -> Array: ...

    @abstractmethod
    def early_shape(self) -> Array:
        """The power of time with which each draw's cumulative hazard leaves 0."""

    @abstractmethod
    def late_rate(self) -> Array:
        """Each draw's limit of failures per unit time under minimal repair."""

    @property
    def knots(self) -> Array:
        """The times at which the curves are not smooth."""
        return np.empty(0)

    @property
    def end(self) -> float:
        """The age that no unit outlives."""
        return np.inf

    def survival(self, times: Array) -> Array:
        return np.exp(-self.cumulative_hazard(times))

    def failure_probability(self, times: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(times))

    def charged(self, times: Array) -> Array:
        """The probability of failure, in which a cheaper mode counts for less."""
        return self.failure_probability(times)

    def by_mode(self) -> list["Curves"]:
        """Each mode's own curves, as if no other acted, if there are modes."""
        return []

    def log_intensity(self, times: Array) -> Array:
        """The log slope of `expected_failures`, for repaired units."""
        return self.log_hazard(times)

    def log_between(self, lower: Array, upper: Array) -> Array:
        """The log probability of failing in (lower, upper]."""
        reached = self.cumulative_hazard(lower)
        return safe_log(-np.expm1(np.minimum(reached - self.cumulative_hazard(upper), 0))) - reached

    def probability_between(self, start: Array, stop: Array) -> Array:
        """The probability that a unit which is working at `start` fails by `stop`."""
        ahead = self.cumulative_hazard(stop) - self.cumulative_hazard(start)
        return -np.expm1(-np.maximum(ahead, 0))

    def expected_failures(self, times: Array) -> Array:
        """Under minimal repair, in which a unit keeps whatever sets it apart from others."""
        return self.cumulative_hazard(times)

    def mean_expected_failures(self, times: Array) -> Array:
        """The mean over draws, which some models know exactly."""
        return self.expected_failures(times).mean(axis=0)

    def expected_between(self, start: Array, stop: Array) -> Array:
        return np.maximum(self.expected_failures(stop) - self.expected_failures(start), 0)

    def count_log_pmf(self, counts: Array, start: Array, stop: Array) -> Array:
        return poisson_log_pmf(counts, self.expected_between(start, stop))

    def at_mean(self) -> Self:
        """One draw, at the mean of the parameters, as the deviance criterion needs."""
        raise TypeError(f"{type(self).__name__} has no parameters to average.")

    def exact_mean_life(self) -> Array | None:
        """The mean life in closed form, where there is one."""
        return None

    def aged(self, age: float) -> "Curves":
        """The curves from `age` onwards, for a unit that is working then."""
        if age >= self.end:
            raise DataError(f"No unit reaches age {age:g}: the model's lives end at {self.end:g}.")
        return AgedCurves(self, age) if age else self

    def time_at(self, hazard: Array) -> Array:
        """The first time at which each cumulative hazard reaches the given value."""

        def logs(values: Array) -> Array:
            return safe_log(values).clip(-LOG_CEILING, LOG_CEILING)

        centre, wanted = np.log(self.time_scale), logs(hazard).ravel()
        log_times = np.full(hazard.size, centre)

        def excess(log_time: Array, position: Array) -> Array:
            # SciPy passes only the unsettled elements, and curves take every draw at once.
            own = position.astype(int)
            log_times[own] = log_time
            reached = self.cumulative_hazard(np.exp(log_times).reshape(hazard.shape)).ravel()
            # A curve may stay at the very value, and only its start there is the root.
            return np.asarray(logs(reached[own]) - wanted[own] + 1e-200)

        ends, tolerances = (centre - 32, centre + 32), {"xatol": 1e-8, "xrtol": 0}
        found = find_root(excess, ends, args=(np.arange(hazard.size),), tolerances=tolerances)
        (low, high), (at_low, at_high) = found.bracket, found.f_bracket
        # The end of the bracket that has reached the value is the right one, even at a jump.
        log_time = np.where(at_low >= 0, low, np.where(at_high >= 0, high, np.inf))
        return np.asarray(np.exp(log_time).reshape(hazard.shape))

    def draw_lives(self, rng: np.random.Generator, age: Array) -> Array:
        """For each draw, the failure ages of units that are working at `age`, of shape (n,)."""
        reached = self.cumulative_hazard(age)
        return np.maximum(self.time_at(reached + rng.standard_exponential(reached.shape)), age)

    def draw_counts(self, rng: np.random.Generator, start: Array, stop: Array) -> Array:
        """For each draw, the failures by `stop`, under minimal repair, of units at `start`."""
        return poisson_draws(rng, self.expected_between(start, stop))

    def draw_mean_total(
        self, rng: np.random.Generator, start: Array, stop: Array, count: int
    ) -> Array:
        """The failures that so many like units expect, once their hidden rates are drawn."""
        return count * self.expected_between(start, stop)

    def expected_of_survivor(self, start: Array, stop: Array) -> Array:
        """The mean of `draw_counts`, for which a unit's age may tell of its kind."""
        return self.expected_between(start, stop)

    def draw_survivors(self, rng: np.random.Generator, age: Array) -> "Curves":
        """Each unit's own curve, where units differ and its age tells of its kind."""
        return self

    def draw_counts_by_part(self, rng: np.random.Generator, marks: Array) -> Array:
        """As `draw_counts`, between each of the ages along the first axis and the next."""
        return self.shared_out(rng, self.draw_counts(rng, marks[0], marks[-1]), marks)

    def shared_out(self, rng: np.random.Generator, counts: Array, marks: Array) -> Array:
        """Failures under minimal repair, each placed between two of the marks."""
        if len(marks) == 2:
            return counts[None]
        reached = np.array([self.expected_failures(one) for one in marks])
        return shared_out(rng, counts, np.diff(reached, axis=0))

    def scaled(self, factor: Array) -> "Curves":
        """With each draw's hazard so many times as high, as (draws, 1) or (draws, rows)."""
        return ScaledCurves(self, factor)

    def scaled_probability(self, start: Array, stop: Array, factor: Array) -> Array:
        """As `probability_between`, with the hazard from `start` so many times as high."""
        ahead = self.cumulative_hazard(stop) - self.cumulative_hazard(start)
        return -np.expm1(-factor * np.maximum(ahead, 0))


@dataclass(frozen=True)
class DerivedCurves(Curves, ABC):
    """Curves that are a transformation of others."""

    base: Curves

    @property
    def n_draws(self) -> int:
        return self.base.n_draws

    @property
    def time_scale(self) -> float:
        return self.base.time_scale

    @property
    def knots(self) -> Array:
        return self.base.knots

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws))

    def early_shape(self) -> Array:
        return self.base.early_shape()

    def late_rate(self) -> Array:
        return self.base.late_rate()


@dataclass(frozen=True)
class AgedCurves(DerivedCurves):
    age: float

    @property
    def knots(self) -> Array:
        return self.base.knots[self.base.knots > self.age] - self.age

    @property
    def end(self) -> float:
        return self.base.end - self.age

    def cumulative_hazard(self, times: Array) -> Array:
        reached = self.base.cumulative_hazard(np.array([self.age]))
        further = np.maximum(self.base.cumulative_hazard(self.age + times) - reached, 0)
        # Past this hazard the difference is lost to rounding, and failure is at once.
        return np.where((reached > 1e15) & (times > 0), np.inf, further)

    def log_hazard(self, times: Array) -> Array:
        return self.base.log_hazard(self.age + times)

    def early_shape(self) -> Array:
        return np.ones(self.n_draws)


@dataclass(frozen=True)
class ScaledCurves(DerivedCurves):
    """For the time ahead only: the past, which tells of a unit's kind, keeps its own hazard."""

    factor: Array

    @property
    def end(self) -> float:
        return self.base.end

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws), factor=self.factor[draws])

    def cumulative_hazard(self, times: Array) -> Array:
        return self.factor * self.base.cumulative_hazard(times)

    def log_hazard(self, times: Array) -> Array:
        return np.log(self.factor) + self.base.log_hazard(times)

    def expected_failures(self, times: Array) -> Array:
        return self.factor * self.base.expected_failures(times)

    def probability_between(self, start: Array, stop: Array) -> Array:
        return self.base.scaled_probability(start, stop, self.factor)

    def failure_probability(self, times: Array) -> Array:
        return self.probability_between(np.zeros(np.shape(times)[-1]), times)

    def late_rate(self) -> Array:
        return self.factor[:, 0] * self.base.late_rate()

    def by_mode(self) -> list[Curves]:
        return [mode.scaled(self.factor) for mode in self.base.by_mode()]

    def time_at(self, hazard: Array) -> Array:
        return self.base.time_at(hazard / self.factor)

    def draw_counts(self, rng: np.random.Generator, start: Array, stop: Array) -> Array:
        own = self.base.draw_survivors(rng, start)
        return poisson_draws(rng, self.factor * own.expected_between(start, stop))

    def expected_of_survivor(self, start: Array, stop: Array) -> Array:
        return self.factor * self.base.expected_of_survivor(start, stop)

    def draw_mean_total(
        self, rng: np.random.Generator, start: Array, stop: Array, count: int
    ) -> Array:
        return self.factor * self.base.draw_mean_total(rng, start, stop, count)

    def draw_lives(self, rng: np.random.Generator, age: Array) -> Array:
        own = self.base.draw_survivors(rng, age)
        return Curves.draw_lives(replace(self, base=own), rng, age)


@dataclass(frozen=True)
class FrailCurves(DerivedCurves):
    """A repairable unit, whose intensity has an unknown gamma multiplier of mean 1."""

    precision: Array  # (draws, 1) or (draws, rows): the gamma's shape and rate

    def take(self, draws: Array | slice) -> Self:
        return replace(self, base=self.base.take(draws), precision=self.precision[draws])

    def aged(self, age: float) -> Curves:
        # A repaired unit is working whatever its past, so its age says nothing of its multiplier.
        return replace(self, base=self.base.aged(age))

    def cumulative_hazard(self, times: Array) -> Array:
        return self.precision * np.log1p(self.base.cumulative_hazard(times) / self.precision)

    def probability_between(self, start: Array, stop: Array) -> Array:
        mean = self.expected_between(start, stop)
        return -np.expm1(-self.precision * np.log1p(mean / self.precision))

    def log_hazard(self, times: Array) -> Array:
        return self.base.log_hazard(times) - self.cumulative_hazard(times) / self.precision

    def log_intensity(self, times: Array) -> Array:
        return self.base.log_intensity(times)

    def expected_failures(self, times: Array) -> Array:
        return self.base.expected_failures(times)

    def mean_expected_failures(self, times: Array) -> Array:
        return self.base.mean_expected_failures(times)

    def count_log_pmf(self, counts: Array, start: Array, stop: Array) -> Array:
        mean = self.expected_between(start, stop)
        shared = shared_frailty_log_factor(counts, mean, self.precision)
        return poisson_log_pmf(counts, mean) + shared

    def draw_counts(self, rng: np.random.Generator, start: Array, stop: Array) -> Array:
        return poisson_draws(rng, self.draw_mean_total(rng, start, stop, 1))

    def draw_mean_total(
        self, rng: np.random.Generator, start: Array, stop: Array, count: int
    ) -> Array:
        mean = self.expected_between(start, stop)
        return mean * (rng.standard_gamma(count * self.precision, mean.shape) / self.precision)

    def scaled(self, factor: Array) -> Curves:
        return replace(self, base=self.base.scaled(factor))


def shared_frailty_log_factor(count: Array, mean: Array, precision: Array) -> Array:
    """What integrating a unit's gamma multiplier out adds to its Poisson log-likelihood."""
    rising = gammaln(precision + count) - gammaln(precision) - count * np.log(precision)
    return rising - (precision + count) * np.log1p(mean / precision) + mean
