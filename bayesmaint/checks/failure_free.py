"""Whether failures begin too late for the fit, as they do after a failure-free period."""

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.residuals import expected_by
from bayesmaint.fits.fit import Fit
from bayesmaint.records.lives.lifetimes import Lifetimes

_FEWEST_TIMES, _FEWEST_FAILURES = 3, 10
# A period shorter than this share of the usual life, or of the time that units run, moves no plan.
_MATTERS = 0.1
# Failures expected before the first. Chance exceeds the second in 1 data set of 400.
_SUSPICIOUS, _PLAIN = 1.5, 6.0
# Twice the gain in log-likelihood, at any of these shares of the first failure's age.
_GAIN, _SHARES = 7.9, (0.6, 0.85, 0.96, 0.99)
_MOST_ROWS, _MOST_FAILURES = 5000, 300


def failure_free_period(fit: Fit, positions: Array) -> list[Doubt]:
    lives = fit.records
    if not isinstance(lives, Lifetimes) or not fit.has_smooth_hazard or fit.has("threshold"):
        return []
    if len(positions) < len(lives):
        lives = lives.take(positions)
    if fit.mode_names or lives.n_failures < _FEWEST_FAILURES:
        return []
    first = lives.lower[lives.failed].min()
    if first < (least := _MATTERS * max(lives.usual_life, lives.exposure / lives.count.sum())):
        return []
    times = np.unique(lives.upper[lives.failed])
    if len(times) < _FEWEST_TIMES:
        return []
    # An exact age may have been rounded up, by as much as the finest step between ages.
    clear = min(first, times[0] - np.diff(times).min())
    if clear < least:
        return []
    ages = np.minimum(lives.entry, clear), np.minimum(lives.lower, clear)
    expected = np.diff(expected_by(fit, positions, *ages), axis=0)[0] @ lives.count
    if expected < _SUSPICIOUS:
        return []
    if expected < _PLAIN and not _weibull_gains(fit, lives, positions, clear):
        return []
    return [
        Doubt(
            "failure_free_period",
            f"The data point to a failure-free period: no unit failed before age "
            f"{figure_text(first)}, where the model expects {expected:,.1f} failures. It may "
            "replace too early, and understate the risk soon after that age. Fit ParametricLife "
            "with threshold=True, and compare it with family='lognormal'. But first check that no "
            "early failures are missing from the records.",
        )
    ]


def _weibull_gains(fit: Fit, lives: Lifetimes, positions: Array, clear: float) -> bool:
    """With few failures a Weibull bends to hide the gap, and its likelihood is a keener test."""
    is_weibull = fit.paper()[0].name == "weibull" and fit.has("shape") and not fit.units_differ
    if not is_weibull or fit.has("failing_share") or fit.has("shape_beta") or lives.interval.any():
        return False
    if len(lives) > _MOST_ROWS or lives.n_failures > _MOST_FAILURES:
        return False
    matrix = fit.design.matrix[positions]
    matrix = (matrix - matrix.mean(axis=0)) / np.maximum(matrix.std(axis=0), 1e-300)
    start = np.r_[1.0, np.zeros(matrix.shape[1])]
    plain, start = _weibull_maximum(lives, matrix, 0.0, start)
    for share in _SHARES:
        value, start = _weibull_maximum(lives, matrix, share * clear, start)
        if 2 * (value - plain) > _GAIN:
            return True
        if value < plain:
            break
    return False


def _weibull_maximum(
    lives: Lifetimes, matrix: Array, threshold: float, start: Array
) -> tuple[float, Array]:
    """The log-likelihood, and the shape and effects, by Newton's steps with the rate profiled."""
    seen, late = lives.lower > threshold, lives.entry > threshold
    # A late entry takes away the hazard before it.
    ages = np.r_[lives.lower[seen], lives.entry[late]] - threshold
    columns = np.column_stack([np.log(ages), np.vstack([matrix[seen], matrix[late]])])
    units = np.r_[lives.count[seen], -lives.count[late]]
    totals, failures = lives.row_failures[seen] @ columns[: seen.sum()], lives.n_failures

    def at(point: Array) -> tuple[float, Array]:
        logs = columns @ point
        risks = units * np.exp(logs - logs.max())
        if point[0] <= 0 or risks.sum() <= 0:
            return -np.inf, risks
        level = np.log(point[0] / risks.sum()) - logs.max()
        return float(failures * level + totals @ point - totals[0]), risks / risks.sum()

    point, (value, weights) = start, at(start)
    for _ in range(40):
        mean = weights @ columns
        slope = totals - failures * mean
        curvature = failures * ((columns - mean).T * weights) @ (columns - mean)
        slope[0] += failures / point[0]
        curvature[0, 0] += failures / point[0] ** 2
        step = np.linalg.lstsq(curvature, slope)[0]
        if not step @ slope > 0.01:
            break
        while (tried := at(point + step))[0] < value and np.abs(step).max() > 1e-9:
            step /= 2
        point, (value, weights) = point + step, tried
    return value, point
