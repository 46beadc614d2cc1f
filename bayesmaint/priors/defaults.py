"""The default priors that the models share. docs/models.md gives the reason for each."""

import numpy as np
from scipy.linalg import solve_triangular

from bayesmaint.base.arrays import Array
from bayesmaint.priors.prior import Prior
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.lives.lifetimes import Lifetimes

# Failures that all share one time would send the shape to infinity, and with no failures a tiny
# shape would put the scale beyond what a float holds.
LOWEST_SHAPE, HIGHEST_SHAPE = 0.05, 200.0
# The lognormal shapes of parts that do not wear: 95% lie from 0.5, infant mortality, to 1.3.
NO_WEAR_SHAPE, NO_WEAR_SPREAD = 0.8, 0.25
_LIFE_SPREAD = 2.5
_USUAL_EFFECT, _USUAL_LOG_RISK = 5.0, 2.0


def shape_prior() -> Prior:
    # The median is above the usual 2, since a vague prior on the life favours low shapes.
    return Prior("LogNormal", mu=np.log(4), sigma=1.5, lower=LOWEST_SHAPE, upper=HIGHEST_SHAPE)


def life_prior(age: float, depth: float) -> Prior:
    """A prior for `scale` which says that the cumulative hazard reaches `depth` near `age`."""
    where = {} if depth == 1 else {"depth": depth}
    return Prior("LogNormal", mu=np.log(age), sigma=_LIFE_SPREAD, **where)


def scale_prior(records: FailureRecords) -> Prior:
    """Stated at the depth that the data reach, where it says almost nothing of the shape."""
    start, stop = records.spans
    age = float(np.average(stop, weights=records.weights * (stop - start)))
    depth = age / records.time_between_failures
    if not records.is_repairable and depth > 1:
        return life_prior(records.time_between_failures, 1)
    return life_prior(age, depth)


def effects_prior(centred: Array, weights: Array, size: float) -> Prior:
    """Normal(0, size) on every combination of the terms that has a standard deviation of 1.

    This is Zellner's g-prior, so formulas that span the same functions get the same prior.
    """
    if not centred.shape[1]:
        return Prior("Normal", mu=0, sigma=size)
    scaled = centred * np.sqrt(weights / weights.sum())[:, None]
    # With the columns reversed, the inverse of the upper-triangular factor is the root wanted.
    upper = np.linalg.qr(scaled[:, ::-1], mode="r")
    root = size * solve_triangular(upper, np.eye(len(upper)))[::-1, ::-1]
    root *= np.sign(np.diag(root))
    if np.allclose(root / np.diag(root)[:, None], np.eye(len(root)), rtol=0, atol=1e-9):
        return Prior("Normal", mu=0, sigma=np.diag(root))
    return Prior("MvNormal", mu=0, chol=root)


def hazard_effect_size(log_risks: Array, weights: Array) -> float:
    """The size of log hazard ratio that the prior must allow, for one standard deviation.

    An accelerated test with steep wear has ratios far beyond the usual, and a prior that shrank
    them would drag the shape down too.
    """
    return float(max(_USUAL_EFFECT, 2 * np.sqrt(np.average(log_risks**2, weights=weights))))


def confidence_prior(total: float, log_risks: Array) -> Prior:
    """A baseline that reaches about `total` strays from its best guess by 14%, or as data say.

    The riskiest units fail where the baseline is still tiny, and a gamma process that is firm only
    beside its total has next to no mass there. So strong effects call for far more confidence.
    """
    strength = max(float(log_risks.max()) - _USUAL_LOG_RISK, 0)
    return Prior("LogNormal", mu=np.log(50 / total) + strength, sigma=np.hypot(1.5, strength / 4))


def rough_log_risks(records: FailureRecords, centred: Array, group: Array | None = None) -> Array:
    """Each row's log hazard ratio, from least squares on the failures' log ages, or else 0."""
    if not isinstance(records, Lifetimes) or not centred.shape[1] or not records.n_failures:
        return np.zeros(len(records))
    failed = records.failed
    count = records.count[failed]
    columns = np.column_stack([np.log(records.midpoint[failed]), centred[failed]])
    codes = np.zeros(len(count), int)
    if group is not None:
        codes = np.unique(group[failed], return_inverse=True)[1]
    means = np.array([np.bincount(codes, count * one) for one in columns.T]).T
    columns = columns - (means / np.bincount(codes, count)[:, None])[codes]
    weighted = columns * np.sqrt(count)[:, None]

    # In whitened terms, an effect that the failures cannot show is 0 however it is written.
    overall = centred * np.sqrt(records.count / records.count.sum())[:, None]
    upper = np.linalg.qr(overall, mode="r")
    terms = solve_triangular(upper, weighted[:, 1:].T, trans="T").T
    left, values, right = np.linalg.svd(terms, full_matrices=False)
    shown = values > 1e-3
    freedom = len(count) - len(means) - shown.sum()
    if freedom < 2:
        return np.zeros(len(records))
    projected = left[:, shown].T @ weighted[:, 0]
    residuals = weighted[:, 0] - left[:, shown] @ projected
    spread = np.sqrt(residuals @ residuals / count.mean() / freedom)
    # The log of a Weibull life has the standard deviation 1.28 / shape.
    shape = 1.28 / max(spread, 1.28 / HIGHEST_SHAPE)
    on_log_age = solve_triangular(upper, (projected / values[shown]) @ right[shown])
    return np.asarray(-shape * centred @ on_log_age)
