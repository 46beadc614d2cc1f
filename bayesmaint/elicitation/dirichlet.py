"""The exact posterior of a Dirichlet process under right censoring and late entry.

Between any two times, the share that survives is an independent beta variable. So the curve is a
product of betas, whose mean is Susarla and Van Ryzin's (1976).
"""

from typing import Any

import numpy as np
from scipy.special import digamma

from bayesmaint.base.arrays import Array
from bayesmaint.elicitation.pool import Blend
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.risk_sets import JUST_BEFORE

_STEPS = 300
_TINY = 1e-100


class DirichletPosterior:
    """`knots` cut time into slices, over each of which a share Beta(`kept`, `lost`) survives."""

    def __init__(self, base: Blend, concentration: float, lives: Lifetimes | None) -> None:
        self.base, self.concentration = base, concentration
        self.grid = self._grid()
        self.knots = np.r_[0.0, self.grid]
        self.at_risk = self.failures = np.zeros(len(self.grid))
        if lives is not None:
            before = lives.lower[lives.failed] * JUST_BEFORE
            spells = lives.spells(np.r_[self.grid, before])
            self.knots = spells.knots
            self.at_risk, self.failures = (
                spells.at_risk(spells.weight),
                spells.at_end(spells.failures),
            )
        self.prior_kept = self._mass_beyond(self.knots[1:])
        # Each tail's differences are taken where they are small.
        by_cdf, by_survival = np.diff(base.cdf(self.knots)), -np.diff(base.survival(self.knots))
        mass = np.where(base.cdf(self.knots[1:]) < 0.5, by_cdf, by_survival)
        self.prior_lost = np.maximum(concentration * mass, _TINY)
        self.kept = self.prior_kept + (self.at_risk - self.failures)
        self.lost = self.prior_lost + self.failures

    def _grid(self) -> Array:
        """Even steps over the bulk, finer where lives are likeliest, and graded at both ends."""
        (lower, upper), far = self.base.support, float(self.base.quantile(1 - 1e-6))
        top = upper if upper - lower <= 2 * (far - lower) else far
        even = lower + (top - lower) * np.arange(_STEPS) / _STEPS
        shares = np.r_[np.geomspace(1e-7, 0.01, 12), np.linspace(0.02, 0.98, 49)]
        extra = self.base.quantile(shares)
        extra = extra[np.gradient(extra) < (top - lower) / _STEPS]
        tail = np.geomspace(even[-1], upper - (upper - even[-1]) / 100, 8)
        grid = np.unique(np.r_[even, extra, tail[1:]])
        return grid[grid > 0]

    def _mass_beyond(self, times: Array) -> Array:
        return np.maximum(self.concentration * self.base.survival(times), _TINY)

    def _accumulate(self, term: Any, times: Array) -> Array:
        """The sum of term(kept, kept + lost) over the slices up to each time, the last in part."""
        running = np.r_[0.0, np.cumsum(term(self.kept, self.kept + self.lost))]
        below = np.searchsorted(self.knots, times, side="right") - 1
        at_risk = np.r_[self.at_risk, 0][below]
        start = self._mass_beyond(self.knots[below]) + at_risk
        return running[below] + term(self._mass_beyond(times) + at_risk, start)

    def log_moment(self, times: Array, order: int) -> Array:
        """log E[S(t)^order]."""
        return self._accumulate(
            lambda kept, total: sum(np.log((kept + k) / (total + k)) for k in range(order)), times
        )

    def mean_cumulative_hazard(self, times: Array) -> Array:
        """E[-log S(t)], which is also the expected failures under minimal repair."""
        return self._accumulate(lambda kept, total: digamma(total) - digamma(kept), times)

    def prior_between(self, edges: Array) -> tuple[Array, Array]:
        """The prior's beta parameters between a subset of the knots."""
        bounds = np.searchsorted(self.knots, edges)
        return self.prior_kept[bounds[1:] - 1], np.add.reduceat(self.prior_lost, bounds[:-1])

    def counts(self, edges: Array) -> tuple[Array, Array]:
        """The units at risk between those knots, and the survivors.

        Where slices are merged and some units leave unfailed, these are effective numbers.
        """
        failures = np.add.reduceat(self.failures, np.searchsorted(self.knots, edges[:-1]))
        survivors = np.maximum(self.merged(edges)[0] - self.prior_between(edges)[0], 0).round()
        # Without a failure, the merged beta's size says nothing of the numbers.
        last = np.searchsorted(self.knots, edges[1:]) - 1
        survivors = np.where(failures > 0, survivors, self.at_risk[last].round())
        return (survivors + failures).astype(int), survivors.astype(int)

    def merged(self, edges: Array) -> tuple[Array, Array]:
        """Beta parameters between a subset of the knots, which keep the mean and the variance."""
        starts = np.searchsorted(self.knots, edges[:-1])
        total = self.kept + self.lost
        log_mean = -np.add.reduceat(np.log1p(self.lost / self.kept), starts)
        relative = np.expm1(np.add.reduceat(np.log1p(self.lost / self.kept / (total + 1)), starts))
        odds, single = np.expm1(-log_mean), np.diff(np.r_[starts, len(total)]) == 1
        size = np.maximum(odds / relative - 1, _TINY)
        kept, lost = size / (1 + odds), size * odds / (1 + odds)
        return np.where(single, self.kept[starts], kept), np.where(single, self.lost[starts], lost)
