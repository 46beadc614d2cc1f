"""Each row's rate of failure, drawn towards its fellows' as far as chance could explain it.

Some share of the rows differ from their class by a gamma factor, and the rest are just like it. So
one bad unit is neither hidden by the others nor casts doubt on them. The share and the factor's
spread are integrated on a grid, and each class's level by Laplace's method.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import betainc, gammainc, gammaln, logsumexp, softmax, xlogy

from bayesmaint.base.arrays import Array

MARGIN = 1.1  # a row is worse if it fails this many times as often as its fellows
_SPREADS = np.geomspace(0.1, 3, 16)
_SHARES = {0.02: 0.1, 0.1: 0.1, 0.4: 0.1, 1.0: 0.4}  # with their prior chances; else none differs
_LEVEL_PRIOR = 0.5  # the shape and rate of a gamma
_ROUNDS = 20


@dataclass(frozen=True)
class Rates:
    """Each row's rate over its expected one, as a mixture of gammas: (components, rows)."""

    weights: Array
    shapes: Array
    means: Array
    expected: Array
    classes: Array
    log_evidence: float

    @classmethod
    def of(cls, failures: Array, expected: Array, classes: Array) -> Self:
        share, spread, log_prior = _grid()
        shape = spread**-2

        def of_class(values: Array) -> Array:
            return np.array([np.bincount(classes, one) for one in values])

        trust = np.ones((len(share), len(failures)))
        rising = gammaln(shape + failures) - gammaln(shape)
        for _ in range(_ROUNDS):
            seen = of_class(trust * failures) + _LEVEL_PRIOR
            level = seen / (of_class(trust * expected) + _LEVEL_PRIOR)
            mean = level[:, classes] * expected
            apart = rising - failures * np.log(shape + mean) - shape * np.log1p(mean / shape)
            with np.errstate(divide="ignore"):
                alike, apart = np.log1p(-share) - mean, np.log(share) + apart
            either = np.logaddexp(alike, apart)
            differs = np.exp(apart - either)
            # A row that differs says less of its class.
            trust = 1 - differs * mean / (shape + mean)

        of_levels = (
            _LEVEL_PRIOR * (np.log(_LEVEL_PRIOR * level) - level)
            - gammaln(_LEVEL_PRIOR)
            + np.log(2 * np.pi / seen) / 2
        )
        logs = log_prior + (either + xlogy(failures, mean)).sum(axis=1) + of_levels.sum(axis=1)
        chance = softmax(logs)[:, None]
        kept = chance[:, 0] > 1e-4
        level, seen = level[:, classes], seen[:, classes]
        loose = 1 / (1 / shape + 1 / seen)
        own = (loose + failures) / (loose / level + expected)
        weights = np.vstack([(chance * (1 - differs))[kept], (chance * differs)[kept]])
        return cls(
            weights / weights.sum(axis=0),
            np.vstack([seen[kept], (loose + failures)[kept]]),
            np.vstack([level[kept], own[kept]]),
            expected,
            classes,
            float(logsumexp(logs)),
        )

    @property
    def mean(self) -> Array:
        return np.asarray((self.weights * self.means).sum(axis=0))

    def quantile(self, probability: float) -> Array:
        def excess(logs: Array, rows: Array) -> Array:
            own = rows.astype(int)
            shapes = self.shapes[:, own]
            below = gammainc(shapes, shapes * np.exp(logs) / self.means[:, own])
            return np.asarray((self.weights[:, own] * below).sum(axis=0) - probability)

        centre, rows = np.log(self.mean), np.arange(len(self.classes))
        ends, tolerances = (centre - 60, centre + 10), {"xatol": 1e-5}
        return np.asarray(np.exp(find_root(excess, ends, args=(rows,), tolerances=tolerances).x))

    def probability_worse(self) -> Array:
        """Than the others of its class together. NaN for a row that has none."""
        mean = self.mean
        variance = (self.weights * self.means**2 * (1 + 1 / self.shapes)).sum(axis=0) - mean**2

        def of_others(values: Array) -> Array:
            return np.asarray(np.bincount(self.classes, values)[self.classes] - values)

        total, size = of_others(self.expected * mean), of_others(self.expected)
        with np.errstate(divide="ignore", invalid="ignore"):
            shape = total**2 / of_others(self.expected**2 * variance)
            # One gamma exceeds another by the tail of a beta.
            theirs, own = MARGIN * total / size / shape, self.means / self.shapes
            worse = betainc(shape, self.shapes, own / (own + theirs))
        # A row that is just like its class is worse only where its fellows are better than that.
        is_alike = np.arange(len(worse))[:, None] < len(worse) // 2
        worse = np.where(is_alike & (self.means <= theirs * shape), 0, worse)
        return np.where(size > 0, np.minimum((self.weights * worse).sum(axis=0), 1), np.nan)


def _grid() -> tuple[Array, Array, Array]:
    """Each point's share and spread, as columns, and its log prior."""
    # The spread is exponential with a mean of 1, on a grid of its logs.
    of_spread = softmax(np.log(_SPREADS) - _SPREADS)
    share = np.r_[0, np.repeat(list(_SHARES), len(_SPREADS))]
    spread = np.r_[1, np.tile(_SPREADS, len(_SHARES))]
    prior = np.r_[1 - sum(_SHARES.values()), np.outer(list(_SHARES.values()), of_spread).ravel()]
    return share[:, None], spread[:, None], np.log(prior)
