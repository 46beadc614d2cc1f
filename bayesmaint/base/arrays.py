"""Arrays of draws: their type, their size limit, and their intervals."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmaint.base.arguments import check_probability

type Array = NDArray[Any]
type OverTime = Callable[[Array], Array]
# Arrays of draws by rows are stored, or worked on at once, only up to this many numbers.
POINTWISE_LIMIT = 20_000_000


def central_interval(draws: Array, prob: float) -> Array:
    """The equal-tailed interval over the first axis, which may hold infinities."""
    tail = (1 - check_probability("prob", prob)) / 2
    return np.quantile(draws, [tail, 1 - tail], axis=0, method="inverted_cdf")


def chunks(length: int, cost: int, limit: int = 1_000_000) -> Iterator[slice]:
    """Slices of a range such that each one's length times `cost` stays within `limit`."""
    step = max(1, limit // max(cost, 1))
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def storable(values: Array) -> Array:
    """With text in a form that netCDF holds."""
    return values.astype(str) if values.dtype.kind in "OT" else values
