"""What an engineer knows, as a range that holds the truth nine times in ten."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from bayesmaint.base.arguments import check_number, refuse_durations
from bayesmaint.base.errors import DataError
from bayesmaint.curves.families import MEAN_LIFE
from bayesmaint.priors.prior import Prior
from bayesmaint.priors.resolution import AGES_LEFT, UNLOGGED

INSIDE = 0.9
ENDS = ((1 - INSIDE) / 2, (1 + INSIDE) / 2)
SHARES = ("failing_share", "no_wear_share", *AGES_LEFT)
# No data can tell 0.01 from 0.001 in these, and no result depends on it, so logs would mislead.
MAY_VANISH = (
    *("frailty_sd", "shape_spread", "scale_spread", "unit_spread", "group_spread", "threshold"),
    *SHARES,
)
_HALF_WIDTH = float(special.ndtri(ENDS[1]))
# A life that is given as one number is held within this share of it.
_AS_GOOD_AS_FIXED = 0.001


@dataclass(frozen=True)
class Life:
    """A life by which an engineer states the scale: the MTBF, or a B-life such as B10."""

    key: str
    low: float
    high: float

    @staticmethod
    def is_named(key: str) -> bool:
        return re.fullmatch(r"mtbf|b[1-9]\d?", key, re.IGNORECASE) is not None

    @classmethod
    def of(cls, key: str, value: Any) -> "Life":
        refuse_durations(key, value)
        if isinstance(value, int | float | np.number) and not isinstance(value, bool):
            value = check_number(key, value)
            value = value * (1 - _AS_GOOD_AS_FIXED), value * (1 + _AS_GOOD_AS_FIXED)
        elif not is_range(value):
            raise TypeError(f"{key!r} takes a range, such as (2000, 6000); got {value!r}.")
        return cls(key.lower(), *_positive(key, *checked_range(key, value)))

    @property
    def is_mean(self) -> bool:
        return self.key == "mtbf"

    @property
    def depth(self) -> float:
        return MEAN_LIFE if self.is_mean else float(-np.log1p(-int(self.key[1:]) / 100))

    def prior(self) -> Prior:
        return Prior("LogNormal", **_normal(*np.log([self.low, self.high])), depth=self.depth)

    def over_failures(self, number: float) -> Prior:
        """A repairable unit's MTBF, as the age by which it has had so many failures."""
        ages = np.log([self.low * number, self.high * number])
        return Prior("LogNormal", **_normal(*ages), depth=number)


def is_range(value: Any) -> bool:
    return isinstance(value, tuple | list | np.ndarray) and np.iterable(value)


def checked_range(key: str, value: Any) -> tuple[float, float]:
    ends = list(value)
    for end in ends:
        refuse_durations(key, end)
    are_numbers = all(isinstance(one, int | float | np.number) for one in ends)
    if len(ends) != 2 or not are_numbers or not np.isfinite(ends).all():
        raise DataError(
            f"The range for {key!r} is two finite numbers, low then high; got {value!r}."
        )
    low, high = map(float, ends)
    if low > high:
        raise DataError(
            f"The range for {key!r} is in the wrong order: {low:g} is above {high:g}. Give the "
            "lower end first."
        )
    if low == high:
        raise DataError(
            f"The range for {key!r} has no width. To fix it, give the one number {low:g}."
        )
    return low, high


def prior_of_range(key: str, name: str, value: Any) -> Prior:
    """For the parameter `name`. The rest of its mass lies beyond both ends alike, where it can."""
    low, high = checked_range(key, value)
    if name in SHARES:
        return _of_share(key, low, high)
    if name in UNLOGGED:
        return Prior("Normal", **_normal(low, high))
    if low == 0 and name in MAY_VANISH:
        return Prior("HalfNormal", sigma=high / _HALF_WIDTH)
    return Prior("LogNormal", **_normal(*np.log(_positive(key, low, high))))


def _positive(key: str, low: float, high: float) -> tuple[float, float]:
    if low <= 0:
        raise DataError(f"{key!r} is positive, so its range must begin above 0; got {low:g}.")
    return low, high


def _normal(low: float, high: float) -> dict[str, Any]:
    return {"mu": (low + high) / 2, "sigma": (high - low) / 2 / _HALF_WIDTH}


def _of_share(key: str, low: float, high: float) -> Prior:
    if low < 0 or high > 1:
        raise DataError(
            f"{key!r} is a share, so its range lies from 0 to 1; got {low:g} to {high:g}."
        )
    if (low, high) == (0, 1):
        return Prior("Beta", alpha=1, beta=1)
    if low == 0:
        return Prior("Beta", alpha=1, beta=np.log(1 - INSIDE) / np.log1p(-high))
    if high == 1:
        return Prior("Beta", alpha=np.log(1 - INSIDE) / np.log(low), beta=1)
    odds = special.logit([low, high])
    normal = _normal(*odds)
    # A beta's log odds are nearly normal, with the variance 1 / alpha + 1 / beta.
    start = np.logaddexp(0, [normal["mu"], -normal["mu"]]) - 2 * np.log(normal["sigma"])
    found = optimize.least_squares(
        lambda logs: (special.logit(special.betaincinv(*np.exp(logs), ENDS)) - odds) / np.ptp(odds),
        start,
    )
    alpha, beta = np.exp(found.x)
    return Prior("Beta", alpha=alpha, beta=beta)
