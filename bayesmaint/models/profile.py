"""Confidence intervals for a censored normal regression, by profile likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import approx_fprime, brentq, minimize
from scipy.stats import chi2

from bayesmaint.base.arrays import Array
from bayesmaint.base.display import noted
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text
from bayesmaint.curves.box_cox import to_life
from bayesmaint.fits.rows import rows_at
from bayesmaint.models.response import Response
from bayesmaint.records.design import Conditions, Design

# In standard deviations of the response: a bound further from the estimate counts as infinite.
_FARTHEST = 1e4
# The log precision stays within these, beyond which the likelihood is flat or lost to rounding.
_PRECISION = (-12, 12)


@dataclass(frozen=True)
class Profile:
    """A point is the standardised coefficients, and then the log of 1 / sigma."""

    loss: Callable[[Array], tuple[float, Array]]  # minus the log-likelihood, and its gradient
    best: Array
    least: float
    is_flat: bool
    response: Response
    design: Design
    power: float

    def table(self, prob: float, at: Conditions) -> pd.DataFrame:
        size, drop = len(self.design.names), chi2.ppf(prob, 1) / 2
        intercept = "(intercept)" if "intercept" in self.design.names else "intercept"
        names, weights = [intercept, *self.design.names], np.eye(size + 1)
        rows = {name: self._row(one, drop) for name, one in zip(names, weights, strict=True)}
        if at is not None:
            setting = rows_at(at, self.design, list(self.design.data.columns), None, [])
            if len(setting) > 1:
                raise DataError("Give one setting of the factors.")
            estimate, _, *bounds = self._row(np.r_[1, setting.matrix[0]], drop)
            life, low, high = to_life(np.array([estimate, *bounds]), self.power)
            rows["median life"] = [life, np.nan, low, high]
        columns = ["estimate", "se", "lower", "upper"]
        return noted(
            pd.DataFrame.from_dict(rows, orient="index", columns=columns),
            f"{figure_text(100 * prob)}% profile-likelihood intervals. They rest on large samples, "
            "and are too narrow with few runs.",
            "Sigma's estimate is 0, so there are no standard errors." if self.is_flat else "",
        )

    def _row(self, weights: Array, drop: float) -> list[float]:
        """For a weighted sum of the intercept and the effects, in the data's own units."""
        matrix, spread = self.design.matrix, self.response.spread
        scaled = (weights[1:] - weights[0] * matrix.mean(axis=0)) / matrix.std(axis=0)
        direction = np.r_[weights[0], scaled]
        length = np.linalg.norm(direction)
        direction /= length
        estimate = weights[0] * self.response.centre + spread * length * direction @ self.best[:-1]
        reaches = [side * self._reach(side * direction, drop) for side in (-1, 1)]
        bounds = estimate + spread * length * np.array(reaches)
        return [estimate, spread * length * self._error(direction), *bounds]

    def _error(self, direction: Array) -> float:
        if self.is_flat:
            return np.nan
        information = approx_fprime(self.best, lambda point: self.loss(point)[1], 1e-7)
        return float(np.sqrt(direction @ np.linalg.inv(information)[:-1, :-1] @ direction))

    def _reach(self, direction: Array, drop: float) -> float:
        """How far the coefficients can go in a direction, before the likelihood drops so much."""
        across = null_space(direction[None])

        def excess(distance: float) -> float:
            # Far out, the other coefficients and sigma all grow with the distance.
            others, widest = across * (1 + distance), _PRECISION[0] - np.log1p(distance)

            def held(free: Array) -> tuple[float, Array]:
                coefficients = self.best[:-1] + distance * direction + others @ free[:-1]
                value, slope = self.loss(np.r_[coefficients, free[-1]])
                return value, np.r_[slope[:-1] @ others, slope[-1]]

            # From a wide sigma, since a narrow one may leave some run with no probability at all.
            start = np.r_[np.zeros(others.shape[1]), -np.log1p(distance)]
            bounds = [(None, None)] * others.shape[1] + [(widest, _PRECISION[1])]
            with np.errstate(all="ignore"):
                found = minimize(held, start, jac=True, bounds=bounds, tol=1e-13)
            return float(found.fun - self.least - drop)

        near, far = 0.0, 0.05
        if excess(near) >= 0:  # a maximum at sigma = 0, on the very edge of two intervals
            return 0.0
        while excess(far) < 0:
            near, far = far, 3 * far
            if far > _FARTHEST:
                return np.inf
        return float(brentq(excess, near, far, xtol=1e-10, rtol=1e-8))
