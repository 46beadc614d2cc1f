"""Whether a censored normal regression has a maximum-likelihood estimate, and that estimate.

The log-likelihood is concave in beta / sigma and 1 / sigma, so it has a maximum unless it never
falls along some ray. Linear programs find such rays (Hamada and Tse 1992).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.optimize import linprog, minimize

from bayesmaint.base.arguments import check_probability
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.box_cox import log_normal_between
from bayesmaint.models.profile import Profile
from bayesmaint.models.response import Response
from bayesmaint.records.design import Conditions, Design

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class MaximumLikelihood:
    """If `exists` is false, `note` says why and the other fields are None."""

    exists: bool
    note: str
    intercept: float | None = None
    beta: pd.Series | None = None
    sigma: float | None = None
    log_likelihood: float | None = None
    _profile: "Profile | None" = field(default=None, repr=False, compare=False)

    def intervals(self, prob: float = 0.95, at: Conditions = None) -> pd.DataFrame:
        """Each coefficient's `estimate` and `se`, and a profile-likelihood confidence interval.

        The interval holds the values whose log-likelihood is within χ²₁(prob) / 2 of the greatest.
        That stays sound where sigma's estimate is 0; `se`, from the observed information, does not
        exist there, and is NaN. With `at`, one setting of the factors, there is also a row for the
        median life there, in the data's unit.
        """
        if self._profile is None:
            raise DataError(self.note)
        return self._profile.table(check_probability("prob", prob), at)


class Likelihood:
    """A regression's likelihood, on a standardised response and standardised columns."""

    def __init__(self, response: Response, matrix: Array) -> None:
        if np.isfinite(response.entry).any():
            raise DataError("With late entry, there is no check that the likelihood has a maximum.")
        self.response, self.exact = response, response.exact
        self.low, self.high = (
            (one - response.centre) / response.spread for one in (response.lower, response.upper)
        )
        self.centre, self.spread = matrix.mean(axis=0), matrix.std(axis=0)
        self.matrix = np.column_stack([np.ones(len(matrix)), (matrix - self.centre) / self.spread])
        self.two_sided = np.isfinite(self.low) & np.isfinite(self.high)

    def _deepest(self) -> Iterator[tuple[float, Array]]:
        """The widest margin that a model keeps inside every interval, and that model.

        Each later one holds the bounds that limit the margin, and widens that of the rest.
        """
        below, above = np.isfinite(self.low), np.isfinite(self.high)
        rows = np.vstack([-self.matrix[below], self.matrix[above]])
        limits, loose = (
            np.r_[-self.low[below], self.high[above]],
            ~np.r_[self.exact[below], self.exact[above]],
        )
        size = self.matrix.shape[1]
        while True:
            bounds = [(None, None)] * size + [(-1, 10)]
            found = linprog(
                -np.eye(size + 1)[-1], np.column_stack([rows, loose]), limits, bounds=bounds
            )
            if not found.success:
                return
            yield float(found.x[-1]), found.x[:-1]
            binding = loose & (found.ineqlin.marginals < -1e-9)
            if not binding.any():
                return
            limits, loose = limits - binding * found.x[-1], loose & ~binding

    def margin(self) -> float:
        """How far inside every interval some model can lie; below 0 if none can."""
        return next((margin for margin, _ in self._deepest()), -1.0)

    def obstacle(self) -> str | None:
        """Why the likelihood has no maximum, if it has none."""
        margin = self.margin()
        if margin > _TOLERANCE or (margin > -_TOLERANCE and self.exact.any()):
            return "some coefficients put every run within its interval, so sigma shrinks to 0"
        side = (np.isinf(self.high) * 1.0 - np.isinf(self.low))[~self.two_sided, None]
        pushed, pinned = side * self.matrix[~self.two_sided], self.matrix[self.two_sided]
        gain = linprog(
            -pushed.sum(axis=0),
            -pushed,
            np.zeros(len(pushed)),
            pinned,
            np.zeros(len(pinned)),
            (-1, 1),
        )
        if -gain.fun > _TOLERANCE:
            return "only censored runs bear on some effect, so it can grow without limit"
        return None

    def _loss(self, point: Array) -> tuple[float, Array]:
        mean, precision, count = self.matrix @ point[:-1], np.exp(point[-1]), self.response.count
        low, high = (precision * (bound - mean) for bound in (self.low, self.high))
        terms = log_normal_between(low, np.where(self.exact, np.inf, high))
        at_low, at_high = (np.exp(-(z**2) / 2 - terms - np.log(2 * np.pi) / 2) for z in (low, high))
        low, high = (np.where(np.isfinite(z), z, 0) for z in (low, high))
        terms = np.where(self.exact, point[-1] - (low**2 + np.log(2 * np.pi)) / 2, terms)
        by_mean = np.where(self.exact, low, at_low - at_high) * precision
        by_precision = np.where(self.exact, 1 - low**2, high * at_high - low * at_low)
        return -float(count @ terms), -np.r_[(count * by_mean) @ self.matrix, count @ by_precision]

    def maximum(self, design: Design, power: float, log_jacobian: float) -> MaximumLikelihood:
        if obstacle := self.obstacle():
            return MaximumLikelihood(False, f"No maximum-likelihood estimate exists: {obstacle}.")
        with np.errstate(all="ignore"):
            found = minimize(self._loss, np.zeros(self.matrix.shape[1] + 1), jac=True, tol=1e-11)
        sigma, note = float(np.exp(-found.x[-1])), "The maximum exists."
        if sigma > 1e3 and not self.two_sided.any():
            reason = "no life is bounded on both sides, and the fit improves as sigma grows"
            return MaximumLikelihood(False, f"No maximum-likelihood estimate exists: {reason}.")
        if self.margin() > -_TOLERANCE:
            # The best coefficients for a given sigma tend to these as it shrinks.
            *_, (_, found.x[:-1]) = self._deepest()
            sigma = 0.0
            note = "The likelihood is flat in sigma near 0, and nearby coefficients do as well."
        scale = self.response.spread
        beta = found.x[1:-1] * scale / self.spread
        intercept = self.response.centre + scale * found.x[0] - beta @ self.centre
        value = -found.fun - self.response.count @ self.exact * np.log(scale) + log_jacobian
        profile = Profile(self._loss, found.x, found.fun, sigma == 0, self.response, design, power)
        return MaximumLikelihood(
            True,
            note,
            float(intercept),
            pd.Series(beta, design.names),
            sigma * scale,
            float(value),
            profile,
        )
