"""The life of a unit that fails when its wear first reaches a limit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import LOG_CEILING, Curves, safe_log
from bayesmaint.curves.wear import Wear

_STEP = 1e-5


@dataclass(frozen=True)
class WornCurves(Curves):
    """Each row was `distance` short of the limit at the time `read_at`.

    A failure up to the time `now` may have gone unseen, and so counts as coming just after it.
    """

    wear: Wear
    distance: Array
    read_at: Array | float = 0.0
    now: Array | float = -1.0

    @property
    def n_draws(self) -> int:
        return len(self.wear.rate)

    @cached_property
    def time_scale(self) -> float:
        distance = np.where(self.distance > 0, self.distance, self.wear.rate)
        return float(np.median(self.wear.life_and_steadiness(distance)[0]))

    def take(self, draws: Array | slice) -> Self:
        return replace(self, wear=self.wear.mapped(lambda one: one[draws]))

    def cumulative_hazard(self, times: Array) -> Array:
        ahead, ceiling = np.clip(times - self.read_at, 0, 1e100), np.exp(LOG_CEILING)
        with np.errstate(all="ignore"):
            failing, surviving = self.wear.chances(ahead, np.maximum(self.distance, 1e-300))
            hazard = np.where(failing < 0.5, -np.log1p(-failing), -safe_log(surviving))
        hazard = np.where(self.distance > 0, np.minimum(hazard, ceiling), ceiling)
        return np.where(times > self.now, hazard, 0)

    def log_hazard(self, times: Array) -> Array:
        # The gamma process has no density in closed form.
        step = _STEP * np.maximum(times - self.read_at, _STEP * self.time_scale)
        start = np.maximum(times - step / 2, self.read_at)
        before, after = self.cumulative_hazard(start), self.cumulative_hazard(start + step)
        slope = safe_log(np.maximum(after - before, 0)) - np.log(step)
        return np.where(after > 1e100, LOG_CEILING, slope)

    def early_shape(self) -> Array:
        # A gamma process can jump to the limit at once. A Wiener process cannot.
        return np.full(self.n_draws, 1.0 if self.wear.is_monotone else 50.0)

    def late_rate(self) -> Array:
        return np.full(self.n_draws, np.inf) if self.wear.is_monotone else self._late_wiener()

    def _late_wiener(self) -> Array:
        slowest = self.wear if self.wear.is_known else self.wear.with_factor(0 * self.wear.rate)
        life, steadiness = slowest.life_and_steadiness(1.0)
        return np.asarray((steadiness / life / 2)[:, 0])

    def exact_mean_life(self) -> Array | None:
        return None if (self.distance > 0).any() else np.zeros(self.n_draws)

    def draw_lives(self, rng: np.random.Generator, age: Array) -> Array:
        if (age > np.maximum(self.now, self.read_at)).any():
            return super().draw_lives(rng, age)
        size = self.n_draws, len(age)
        wear = self.wear.one_unit(rng, size).mapped(np.ravel)
        distance = np.broadcast_to(self.distance, size).flatten()
        lives, going = np.zeros(len(distance)), np.flatnonzero(distance > 0)
        while len(going):
            own = wear.mapped(lambda one, going=going: one[going])
            life, steadiness = own.life_and_steadiness(distance[going])
            step = 1.5 * life * (1 if own.is_monotone else 1 + 1 / np.maximum(steadiness, 1e-3))
            gain = own.draw_gain(rng, step)
            passage = own.draw_passage(rng, step, gain, distance[going])
            lives[going] += np.minimum(passage, step)
            distance[going] -= gain
            going = going[np.isinf(passage)]
        return np.maximum(self.read_at + lives.reshape(size), age)
