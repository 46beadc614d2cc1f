"""Whether draws follow a density, judged by the balance of steps taken from them.

Take a step from each draw, and accept it with the chance p(new) / (p(new) + p(old)). If the draws
follow p, as many cross any place forwards as backwards. For short steps this says that the gradient
of log p has mean zero. But chances are bounded, where a gradient can be too wild to average.
"""

from collections.abc import Callable

import numpy as np
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import expit

from bayesmaint.base.arrays import Array

_STEP = 0.5  # in standard deviations
_FALSE_ALARMS = 1e-5  # in name: the errors are themselves estimates
# A mean below this share of its terms' spread is a shift too small to matter.
_SLIGHT = 0.05


def are_displaced(points: Array, gain_of: Callable[[Array], Array], chains: int) -> bool:
    """`points` are (draws, entries), and `gain_of` gives a step's change in each log density."""
    # Steps follow the posterior's own axes, so that none falls off a narrow ridge.
    held = np.clip(points, *np.quantile(points, [0.01, 0.99], axis=0))
    spread = held.std(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(held.T)))
    terms = []
    for width, axis in zip(np.sqrt(np.maximum(variances, 1e-12)), axes.T, strict=True):
        place = (points - np.median(points, axis=0)) / spread @ axis / width
        step = _STEP * width * axis * spread
        ahead, back = (np.nan_to_num(expit(gain_of(one))) for one in (step, -step))
        # The first shows draws that are misplaced, and the second a spread that is wrong.
        terms.append(ahead - back)
        terms.append(np.tanh(place + _STEP / 2) * ahead - np.tanh(place - _STEP / 2) * back)
    return any_mean_is_not_zero(np.column_stack(terms), chains)


def any_mean_is_not_zero(terms: Array, chains: int) -> bool:
    """Beyond Monte Carlo error, which is wide where chains are slow, short or apart."""
    terms = terms[:, np.ptp(terms, axis=0) > 0]
    if not terms.size:
        return False
    by_chain = terms.T.reshape(terms.shape[1], chains, -1)
    effective = np.clip(array_stats.ess(by_chain, method="mean"), 2, len(terms))
    sizes = np.abs(terms.mean(axis=0)) / terms.std(axis=0)
    # An effective size is far less sure than a count of as many independent draws.
    limits = stats.t.isf(_FALSE_ALARMS / (2 * terms.shape[1]), np.maximum(effective / 4, 1))
    return bool((sizes > np.maximum(limits / np.sqrt(effective), _SLIGHT)).any())
