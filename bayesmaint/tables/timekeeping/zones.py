"""One clock for times that state their zones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array

_HOUR, _DAY = 3600.0, 86_400.0


@dataclass(frozen=True)
class Zone:
    """A table's usual offset from UTC, and those within an hour of it, which are its seasons."""

    usual: float
    instants: Array  # sorted, in UTC
    offsets: Array  # at each

    @classmethod
    def of(cls, seconds: Array, offsets: Array) -> Self | None:
        """From times on their own clocks. None if no time states its zone."""
        is_stated = np.isfinite(seconds + offsets)
        if not is_stated.any():
            return None
        usual = float(np.quantile(offsets[is_stated], 0.5, method="lower"))
        is_local = is_stated & (np.abs(offsets - usual) <= _HOUR)
        instants = (seconds - offsets)[is_local]
        if (offsets[is_local] == usual).all():
            return cls(usual, instants[:1], np.array([usual]))
        order = np.argsort(instants)
        return cls(usual, instants[order], offsets[is_local][order])

    def on_clock(self, seconds: Array, offsets: Array) -> Array:
        """On the usual offset, so that lives are elapsed time, but each within its local day.

        A date without a time is a local day. So summer time must not move an order to the day
        before its unit's installation, or past the end of `as_of`.
        """
        is_stated = np.isfinite(seconds + offsets)
        own = offsets[is_stated]
        instants = seconds[is_stated] - own
        is_local = np.isin(own, self.offsets) | ((np.abs(own - self.usual) <= _HOUR) & (own != 0))
        middles = (self.instants[1:] + self.instants[:-1]) / 2
        local = np.where(is_local, own, self.offsets[np.searchsorted(middles, instants)])
        days, time = np.divmod(instants + local, _DAY)
        moved = np.clip(time + self.usual - local, 0, _DAY - 1e-3)
        result = seconds.copy()
        result[is_stated] = days * _DAY + np.where(time == 0, 0, moved)
        return result
