"""What replacing a unit now saves, against waiting for a later chance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.competing import PricedCurves
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.decisions.policies.advice import WorkRule
from bayesmaint.decisions.policies.costs.model import Prices
from bayesmaint.decisions.policies.problem import Problem

# In multiples of the wait: steps that are short where an old unit's survival falls fastest, then
# the later chances.
_UP_TO_NEXT = np.array([0, 1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1])
_LATER = np.array([2, 3, 5, 10, 30, 100, 1000])
_LIVES, _LATE_STEPS = 1.5 ** np.arange(-16, 24), 24
# So many times the age at which the cumulative hazard is so high.
_FORGOTTEN, _OUTLIVED, _FEW_DRAWS = 4, 3.0, 9
# Shares of the way to a unit's best age, and multiples of a life beyond it.
_TOWARDS, _BEYOND = np.linspace(0, 1, 5), np.array([0.05, 0.15, 0.3, 0.6, 1, 2, 4, 10, 30])
_FROM_NOW, _DISCOUNTED_AWAY = np.r_[0, np.geomspace(1e-6, 1, 40)], 20
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Stakes:
    """The plan's prices and its own cost per unit time, which is what service is worth."""

    prices: Prices
    planned_downtime: float
    failure_downtime: float
    downtime_cost: float
    mode_weights: Array | None
    is_repaired: bool
    is_hidden: bool  # whether a failed unit lies failed until the chance comes

    @classmethod
    def of(cls, problem: Problem, rule: WorkRule) -> "Stakes":
        prices, given, terms = problem.prices, problem.downtimes, problem.terms
        times, cost = given.as_prices(prices), given.cost
        if terms.minimises_downtime:
            prices, cost = replace(prices, planned=0, failure=0), 1
        return cls(
            prices,
            times.planned,
            times.failure,
            cost,
            problem.mode_weights,
            rule.is_repaired,
            rule.is_hidden,
        )

    def priced(self, planned: Array, failure: Array) -> "Stakes":
        """With each unit's own costs."""
        prices: dict[str, Any] = {"planned": planned, "failure": failure}
        return replace(self, prices=replace(self.prices, **prices))

    def planned(self, rate: Array) -> Array:
        """A replacement's cost, less the plan's own cost of the time that it takes."""
        return self.prices.planned + (self.downtime_cost - rate) * self.planned_downtime

    def of_waiting(
        self, curves: Curves, new: Curves, ages: Array, rate: Array, wait: float, interval: Array
    ) -> Array:
        """What replacing each unit now saves, under a plan that would replace at `interval`."""
        saving = self._savings(curves, ages, rate, self._felt(new, wait, len(ages)))
        return saving - self.excess_of_new(curves, new, ages, rate, wait, interval)

    def change(
        self,
        usual: tuple[Curves, Curves],
        ahead: tuple[Curves, Curves],
        ages: Array,
        rate: Array,
        wait: float,
    ) -> Array:
        """What other hazards until the next chance add to that. Each pair is present, then new.

        A bad spell strikes a new unit too, so only the difference between the two counts.
        """
        edges = self._felt(usual[1], wait, len(ages)) * _UP_TO_NEXT[[0, -4, -3, -2, -1]]

        def gap(present: Curves, new: Curves) -> Array:
            kept = self._losses(present, ages, rate, edges)[-1]
            return np.asarray(kept - self._losses(new, np.zeros(len(ages)), rate, edges)[-1])

        return gap(*ahead) - gap(*usual)

    def _felt(self, new: Curves, wait: float, units: int) -> float:
        """After several lives, a place has forgotten which unit it began with."""
        if self.is_repaired or self.is_hidden or wait < new.time_scale:
            return wait
        few = new.take(spread_draws(new.n_draws, _FEW_DRAWS))
        outlived = few.time_at(np.full((few.n_draws, units), _OUTLIVED))
        return min(wait, _FORGOTTEN * float(np.median(outlived, axis=0).max()))

    def _savings(self, curves: Curves, ages: Array, rate: Array, wait: float) -> Array:
        """For each unit, the mean over draws. `rate` is each one's under the plan, by draw.

        With P the chance of failing in the wait and D the service in it, that is (f - p) P - g D.
        A gain must also hold against every later chance: where the hazard falls, a young unit is
        better replaced now than next time, but is best left alone.
        """
        edges = wait * _UP_TO_NEXT
        first = self._losses(curves, ages, rate, edges)[-1]
        if (first <= 0).all():
            return first
        later = self._losses(curves, ages, rate, np.r_[edges[-1], wait * _LATER])
        return np.where(first > 0, first + np.minimum(later.min(axis=0), 0), first)

    def against_never(self, curves: Curves, new: Curves, ages: Array, rate: Array) -> Array:
        """The saving against leaving the unit for good, under a plan that replaces nothing."""
        edges = np.r_[0, new.time_scale * _LIVES]
        kept, fresh = (
            self._losses(one, age, rate, edges)[-1]
            for one, age in ((curves, ages), (new, 0 * ages))
        )
        return kept - fresh - self.planned(rate).mean(axis=0)

    def excess_of_new(
        self, curves: Curves, new: Curves, ages: Array, rate: Array, wait: float, interval: Array
    ) -> Array:
        """What a unit fitted now costs above the plan's rate, if it too runs for the whole wait.

        One that is fitted after a failure has such an excess too, which is taken off.
        """
        wait = self._felt(new, wait, len(ages))
        if (wait <= interval).all():
            return np.zeros(len(ages))
        edges = np.linspace(0, wait, _LATE_STEPS + 1)
        lost = self._losses(new, 0 * ages, rate, edges) + self.planned(rate).mean(axis=0)
        own = np.maximum(lost, 0) * (edges[1:, None] > interval)
        if self.is_repaired:
            return own[-1]
        fresh, kept = (
            np.diff([one.probability_between(age, age + edge).mean(0) for edge in edges], axis=0)
            for one, age in ((new, 0 * ages), (curves, ages))
        )
        excess = np.zeros((len(edges), len(ages)))

        def of_successor(failing: Array, steps: int) -> Array:
            return (failing[:steps] * (excess[:steps] + excess[1 : steps + 1])[::-1]).sum(0) / 2

        for step in range(1, len(edges)):
            excess[step] = (own[step - 1] + of_successor(fresh, step)) / (1 - fresh[0] / 2)
        return excess[-1] - of_successor(kept, _LATE_STEPS)

    def at_chances(
        self, curves: Curves, ages: Array, rate: Array, times: Array, best: Array, room: Array
    ) -> Array:
        """As (chances + 1, units): the present cost of replacing at each time but the last.

        The last row is for the best time from then on. For a new unit that is the age `best`, and
        no unit may run for longer than its `room`.
        """
        edges = np.r_[times[1] * _UP_TO_NEXT, times[2:]]
        losses = self._losses(curves, ages, rate, edges)[len(_UP_TO_NEXT) - 2 :]
        near = np.where(np.isfinite(best), np.maximum(best - ages - times[-1], 0), 0)
        beyond = np.vstack([near * _TOWARDS[:, None], near + curves.time_scale * _BEYOND[:, None]])
        later = times[-1] + np.minimum(beyond, np.maximum(room - times[-1], 0))
        losses[-1] += np.minimum(self._losses(curves, ages, rate, later).min(axis=0), 0)
        return np.vstack([np.zeros(len(ages)), losses]) + self._at_once(rate).mean(axis=0)

    def until(self, curves: Curves, ages: Array, rate: Array, age: float) -> Array:
        """As (draws, units): the present cost of all that is to come, if each goes at that age."""
        forgotten = min(_DISCOUNTED_AWAY / self.prices.discount_rate, 1000 * curves.time_scale)
        edges = np.clip(age - ages, 0, forgotten) * _FROM_NOW[:, None]
        return np.asarray(self._at_once(rate) + sum(self._by_span(curves, ages, rate, edges)))

    def _at_once(self, rate: Array) -> Array:
        """Without a discount, a new unit's own future is left out, since it has no end."""
        discount = self.prices.discount_rate
        return self.planned(rate) + (rate / discount if discount else 0)

    def _losses(self, curves: Curves, ages: Array, rate: Array, edges: Array) -> Array:
        """The expected loss of putting the replacement off from the first edge to each other."""
        return np.cumsum([one.mean(axis=0) for one in self._by_span(curves, ages, rate, edges)], 0)

    def _by_span(self, curves: Curves, ages: Array, rate: Array, edges: Array) -> Iterator[Array]:
        """That loss in each draw, between each edge and the next. Each unit may have its own."""
        prices, reached = self.prices, curves.cumulative_hazard(ages)

        def working(ahead: Array) -> Array:
            """The discounted chance that the unit is still there."""
            hazard = 0 * reached
            if not self.is_repaired and ahead.any():
                hazard = np.maximum(curves.cumulative_hazard(ages + ahead) - reached, 0)
                # Past this hazard the difference is lost to rounding, and failure is at once.
                hazard = np.where(reached > 1e15, np.inf, hazard)
            return np.exp(-hazard - prices.discount_rate * ahead)

        before = working(edges[0])
        for start, stop in zip(edges[:-1], edges[1:], strict=True):
            half, after = (stop - start) / 2, working(stop)
            points = zip(_NODES, _WEIGHTS, strict=True)
            service = half * sum(weight * working(start + half * (1 + x)) for x, weight in points)
            failures = np.maximum(before - after - prices.discount_rate * service, 0)
            if self.is_repaired:
                discount = service / np.maximum(2 * half, 1e-300)
                failures = curves.expected_between(ages + start, ages + stop) * discount
            failure = prices.failure * self._charged_share(curves, ages + start, ages + stop)
            failure = failure + (self.downtime_cost - rate) * self.failure_downtime
            loss = failure * failures + self.planned(rate) * (after - before) - rate * service
            if self.is_hidden:
                loss += (self.downtime_cost - rate) * (2 * half - service)
            yield loss
            before = after

    def _charged_share(self, curves: Curves, start: Array, stop: Array) -> Array | float:
        """The mean cost of a failure between two ages, as a share of the dearest mode's."""
        if self.mode_weights is None:
            return 1.0
        charged = PricedCurves(curves, self.mode_weights).expected_between(start, stop)
        return np.minimum(charged / np.maximum(curves.expected_between(start, stop), 1e-300), 1)
