"""The check that a discount rate is in the lives' own unit of time."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text
from bayesmaint.curves.renewal import quantile_of_life
from bayesmaint.decisions.policies.costs.model import Group

# The rate times the age at which failures begin to matter. At 5% a year, 60 and 200 years.
_DOUBTFUL, _ABSURD = 3, 10
# Below this present value of a first failure that costs 1, the costs are lost to rounding.
_LEAST_VALUE = 1e-4


def check_discount_rate(
    rate: float, group: Group, horizon: float, *, repairable: bool
) -> list[Doubt]:
    """Refuse a rate that leaves failures no cost, and return a warning for a doubtful one."""
    if not rate:
        return []
    age = horizon
    if not repairable:
        age = min(horizon, *(quantile_of_life(curves, 0.1) for curves, _ in group))
    if rate * age < _DOUBTFUL:
        return []
    message = (
        f"At a discount_rate of {rate:g}, a cost at age {figure_text(age)} counts for "
        "next to nothing. The rate must be "
        "in the data's own unit of time: with lives in hours, 5% a year is 0.05 / 8760."
    )
    # The mean of exp(-rate × life) is the chance of failing before an exponential time.
    nodes, weights = np.polynomial.laguerre.laggauss(24)
    value = max(
        curves.failure_probability(nodes / rate).mean(axis=0) @ weights for curves, _ in group
    )
    if rate * age > _ABSURD and value < _LEAST_VALUE:
        raise DataError(message)
    return [Doubt("discount_unit", message)]
