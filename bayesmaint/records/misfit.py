"""Whether a fit's curve follows the data, stretch by stretch of age.

The failures in a stretch, over the units at risk there, are the step that Kaplan-Meier or the mean
cumulative function takes. So those failures are compared with what the fit expects of the very
same units, which allows for covariates, censoring and late entry.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kl_div, xlogy

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text

MISFIT, _LEAST_EXPECTED = 0.02, 1e-6


class Misfit(NamedTuple):
    """What a check found."""

    stretches: pd.DataFrame
    p_value: float
    fault: str  # the plainest one, and what to do if it is real

    @property
    def is_clear(self) -> bool:
        return self.p_value < MISFIT

    def doubts(self) -> list[Doubt]:
        if not self.is_clear:
            return []
        chance = f"= {self.p_value:.1g}" if self.p_value > 1e-6 else "< 0.000001"
        return [
            Doubt("misfit", f"The model misfits the data (predictive p {chance}): {self.fault}")
        ]


def misfit_of_failures(edges: Array, failures: Array, expected: Array, remedy: str) -> Misfit:
    # In replicated data these are about standard normal, or narrower where the fit follows them.
    deviance = 2 * kl_div(failures, np.maximum(expected, _LEAST_EXPECTED))
    residuals = np.sign(failures - expected) * np.sqrt(np.maximum(deviance, 0))
    chances = [chdtrc(len(residuals), residuals @ residuals)]
    if len(residuals) > 2:
        # A bathtub or a hump is the usual misfit, and a test aimed at it is keener.
        chances.append(chdtrc(1, (_bend(edges, expected) @ residuals) ** 2))
    table = {
        "start": edges[:-1],
        "stop": edges[1:],
        "failures": failures,
        "expected": expected,
        "residual": residuals,
    }
    worst = int(np.abs(residuals).argmax())
    fault = (
        f"between ages {figure_text(edges[worst])} and {figure_text(edges[worst + 1])} there were "
        f"{failures[worst]:,.0f} failures, and it expects {expected[worst]:,.1f}. Try {remedy}."
    )
    return Misfit(pd.DataFrame(table), min(1.0, len(chances) * float(min(chances))), fault)


def in_stretch(times: Array, edges: Array) -> Array:
    return ((times > edges[:-1, None]) & (times <= edges[1:, None]))[:, None]


def _bend(edges: Array, expected: Array) -> Array:
    """The residuals of a bathtub, less what a free scale and shape absorb, as a unit vector."""
    expected = np.maximum(expected, _LEAST_EXPECTED)
    place = (np.cumsum(expected) - expected / 2) / expected.sum()
    mean_log_age = np.diff(xlogy(edges, edges)) / np.diff(edges)
    columns = np.column_stack([np.ones(len(place)), mean_log_age, (place - 0.5) ** 2])
    return np.asarray(np.linalg.qr(np.sqrt(expected)[:, None] * columns)[0][:, -1])
