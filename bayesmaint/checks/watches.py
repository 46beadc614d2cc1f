"""Whether pooling is misled because long-lived groups were watched for longer.

Groups with like shares of failures at very unlike ages look as if age mattered little, which pulls
the pooled shape down. The failures' ages within each group are not misled, so the two are compared.
"""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.fits.fit import Fit
from bayesmaint.records.lives.lifetimes import Lifetimes

# A failure this near the end of its group's record may be what ended it.
_LAST = 0.98
_STANDARD_ERRORS, _STEEPER, _CORRELATION = 2.5, 0.15, 0.5


def unlike_watches(fit: Fit) -> list[Doubt]:
    lives = fit.records
    if fit.group_column is None or fit.settings.fixed.get("scale_trend") != 0:
        return []
    assert isinstance(lives, Lifetimes)
    group, ends = fit.data_rows().group, np.zeros(len(fit.group_names))
    np.maximum.at(ends, group, lives.spans[1])
    if lives.interval.any() or not (ends > 0).all() or np.ptp(np.log(ends)) < 0.1:
        return []
    score, variance = _shape_score(fit, lives, ends)
    if score <= _STANDARD_ERRORS * np.sqrt(variance) or score <= _STEEPER * variance:
        return []
    fitted = np.log(np.median(fit.draws("group_scale"), axis=0))
    if not np.corrcoef(fitted, np.log(ends))[0, 1] > _CORRELATION:
        return []
    return [
        Doubt(
            "unlike_watches",
            "The failures within each group show steeper wear than the pooled shapes do, and "
            "long-lived groups were watched for longer. If the watches were set from knowledge of "
            "the lives, as by service intervals, fit again with "
            "priors={'scale_trend': Prior('Normal', mu=0, sigma=1)}.",
        )
    ]


def _shape_score(fit: Fit, lives: Lifetimes, ends: Array) -> tuple[float, float]:
    """The score for multiplying every shape, given each group's failures, and its variance."""
    rows = fit.data_rows()
    group, shape = rows.group, np.median(fit.draws("group_shape"), axis=0)[rows.group]
    risk = lives.count * np.exp(np.median(fit.thinned(40).log_risk(rows), axis=0))
    last = _LAST * ends[group]
    start, stop = (
        shape * np.log(np.clip(age / last, 1e-100, 1)) for age in (lives.entry, lives.lower)
    )

    def moments(power: Array) -> Array:
        """The integrals of 1, u and u² against exp(u), where u is shape times log age."""
        return np.exp(power) * np.array([np.ones_like(power), power - 1, (power - 1) ** 2 + 1])

    total, first, second = (
        np.bincount(group, one) for one in risk * (moments(stop) - moments(start))
    )
    mean, square = (one / np.maximum(total, 1e-300) for one in (first, second))
    failures = lives.count * (lives.failed & (lives.lower < last))
    return float(failures @ (stop - mean[group])), float(failures @ (square - mean**2)[group])
