"""Lives as bounds on the Box-Cox scale."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri
from scipy.stats import truncnorm

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.box_cox import to_response
from bayesmaint.records.lives.lifetimes import Lifetimes


@dataclass(frozen=True)
class Response:
    """Transformed bounds, with a typical value and spread on which priors are scaled."""

    lower: Array
    upper: Array
    entry: Array
    count: Array
    centre: float
    spread: float

    @classmethod
    def of(cls, lives: Lifetimes, power: float) -> Self:
        lower, upper, entry = (
            to_response(one, power) for one in (lives.lower, lives.upper, lives.entry)
        )
        # Distinct values, so that a crowd of survivors at one age does not hide the spread.
        times = np.unique(np.r_[lives.lower, lives.upper])
        times = times[(times > 0) & np.isfinite(times)]
        seen = to_response(times, power)
        spread = seen.std() if len(times) > 1 else 0.5 * times[0] ** power
        if not (np.isfinite(seen).all() and spread > 1e-11 * np.abs(seen).max()):
            raise DataError(
                f"With box_cox={power:g}, these lives are too large or small to tell apart. "
                "Use a time unit in which they are nearer 1."
            )
        centre, share = seen.mean(), (2 * lives.n_failures + 1) / lives.count.sum()
        if share < 1 and not lives.entry.any():
            # With few failures these times are the lower tail alone, which is low and narrow.
            tail = truncnorm(-np.inf, ndtri(share))
            spread /= tail.std()
            centre -= spread * tail.mean()
        return cls(lower, upper, entry, lives.count, float(centre), float(spread))

    @property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def guess(self) -> Array:
        """A finite value for each row, within its bounds."""
        low = np.where(np.isfinite(self.lower), self.lower, np.minimum(self.upper, self.centre))
        return (low + np.where(np.isfinite(self.upper), self.upper, low)) / 2
