"""Which lives failed more than others of the same age did, whatever the shape of the hazard.

As in the log-rank test, each failure is shared among the lives that were then at risk. So neither
a wrong family nor the youth of recent parts can pass for a difference between lives.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.checks.partial_likelihood import PartialLikelihood
from bayesmaint.records.risk_sets import Spells

# Conditions are compared only with their like, if they have this many lives on average.
_LIVES_TO_A_STRATUM = 15
_BANDS_OF_RISK, _LARGEST_LOG_RISK, _RIDGE = 3, 10, 0.05
_LARGEST_STRETCH = 100


@dataclass(frozen=True)
class Ranked:
    """Lives that are compared within each `stratum`, where their hazards are as their `risk`."""

    entry: Array
    age: Array
    count: Array
    failures: Array
    stratum: Array
    risk: Array

    def take(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, name)[rows] for name in self.__dataclass_fields__))

    def within(self, split: Array) -> Self:
        """With each stratum divided further, by whole numbers from 0."""
        both = self.stratum * (int(split.max()) + 1) + split
        return replace(self, stratum=np.unique(both, return_inverse=True)[1])

    def given(self, matrix: Array, condition: Array) -> Self:
        """With covariates allowed for. `condition` numbers the matrix's distinct rows."""
        if (np.unique(condition).size - 1) * _LIVES_TO_A_STRATUM <= len(condition):
            return self.within(condition)
        varied = matrix[:, np.ptp(matrix, axis=0) > 0]
        log_risk = self._log_risk((varied - varied.mean(axis=0)) / varied.std(axis=0))
        # Bands of like risk keep the comparison fair where hazards are not in proportion.
        return replace(self, risk=np.exp(log_risk)).within(bands(log_risk, _BANDS_OF_RISK))

    def _log_risk(self, matrix: Array) -> Array:
        """By Cox's method, since a wrong family would bias the fit's own effects."""
        beta, ridge = np.zeros(matrix.shape[1]), _RIDGE * np.eye(matrix.shape[1])
        for _ in range(20):
            at = PartialLikelihood(self._spells, matrix, beta, efron=False)
            step = np.linalg.solve(at.information() + ridge, at.score - ridge @ beta)
            size = (matrix @ step).std()
            beta = beta + step / max(size, 1)
            if size < 0.1 or np.abs(matrix @ beta).max() > _LARGEST_LOG_RISK:
                break
        return np.clip(matrix @ beta, -_LARGEST_LOG_RISK, _LARGEST_LOG_RISK)

    @cached_property
    def _spells(self) -> Spells:
        # Strata lie end to end in time, so that no two share a risk set.
        shift = self.stratum * 2 * self.age.max()
        spans, exact = (self.entry + shift, self.age + shift), np.ones(len(shift), bool)
        return Spells.between(spans, self.count, self.failures, exact, None)

    def _expected(self, multiplier: Array | float) -> Array:
        """Each row's failures but for its `multiplier`, if the hazards do differ by that."""
        spells, exposed = self._spells, self.count * self.risk
        at_risk = np.maximum(spells.at_risk(exposed * multiplier), 1e-12)
        return np.maximum(exposed * spells.over_rows(spells.at_end(self.failures) / at_risk), 0)

    @cached_property
    def expected(self) -> Array:
        """Each row's failures if all lives are alike."""
        return self._expected(1.0)

    def evidence(self, is_in: Array) -> tuple[float, Array]:
        """Some rows' hazard ratio, and each row's log-likelihood ratio for being one of them."""
        ratio, seen = 1.0, np.bincount(is_in, self.failures, 2) + 0.5
        for _ in range(12):
            expected = self._expected(np.where(is_in, ratio, 1))
            rates = seen / np.maximum(np.bincount(is_in, expected, 2), 1e-9)
            ratio, before = rates[1] / rates[0], ratio
            if abs(np.log(ratio / before)) < 0.03:
                break
        return ratio, self.failures * np.log(ratio) - (rates[1] - rates[0]) * expected

    def life_ratio(self, is_in: Array) -> float:
        """How long some rows last beside the rest: the stretch of age that makes them alike."""
        side = np.sign((self.failures - self.expected) @ is_in)
        near, far = 0.0, -side * np.log(_LARGEST_STRETCH)
        for _ in range(8):
            middle = (near + far) / 2
            stretch = np.exp(-middle * is_in)
            moved = replace(self, entry=self.entry * stretch, age=self.age * stretch)
            # To within half a failure, which gives an answer even if one side has none.
            is_short = side * ((moved.failures - moved.expected) @ is_in) > 0.5
            near, far = (middle, far) if is_short else (near, middle)
        return float(np.exp((near + far) / 2))


def bands(values: Array, most: int) -> Array:
    """Each value's band, among up to `most` of like size."""
    return np.searchsorted(np.sort(values)[np.arange(1, most) * len(values) // most], values)
