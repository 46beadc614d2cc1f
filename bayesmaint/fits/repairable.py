"""What the fits of failure counts share: each unit's frailty."""

from abc import ABC

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves, FrailCurves, shared_frailty_log_factor
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts


class RepairableFit(Fit, ABC):
    kind = FailureCounts

    @property
    def counts(self) -> FailureCounts:
        assert isinstance(self.records, FailureCounts)
        return self.records

    @property
    def has_frailty(self) -> bool:
        return self.has("frailty_sd")

    @property
    def _precision(self) -> Array:
        return np.maximum(self.draws("frailty_sd"), 1e-4) ** -2

    def curves(self, rows: Rows, *, paths: bool = True, average_frailty: bool = True) -> Curves:
        if self.has_frailty and (rows.unit >= 0).all():
            return self._curves(rows, np.log(self.frailties(rows.unit)), paths=paths)
        curves = self._curves(rows, 0.0, paths=paths)
        if self.has_frailty and average_frailty:
            return FrailCurves(curves, self._precision)
        return curves

    def single_unit_curves(self, rows: Rows, rng: np.random.Generator, age: float) -> Curves:
        if not self.has_frailty or (rows.unit >= 0).all():
            return self.curves(rows)
        multiplier = rng.standard_gamma(self._precision) / self._precision
        return self._curves(rows, np.log(np.maximum(multiplier, 1e-300)), paths=True)

    def shared_by_unit(self, rows: Rows, records: Records) -> Array | float:
        assert isinstance(records, FailureCounts)
        curves = self.curves(rows, paths=False, average_frailty=False)
        expected = records.sum_by_unit(curves.expected_between(records.start, records.stop))
        failures = records.sum_by_unit(records.failures)
        return shared_frailty_log_factor(failures, expected, self._precision)

    def multiplier_given(self, failures: Array, expected: Array) -> tuple[Array, Array]:
        return self._precision + failures, self._precision + expected

    def curves_given_history(self, rows: Rows, failures: Array, expected: Array) -> Curves:
        shape, rate = self.multiplier_given(failures, expected)
        return FrailCurves(self._curves(rows, np.log(shape / rate), paths=True), shape)

    def unit_multipliers(self, most: int) -> tuple[Array, Array]:
        if not self.has_frailty:
            return super().unit_multipliers(most)
        units = np.arange(len(self.counts.unit_names))
        means = self.thinned(max(100, 4_000_000 // len(self.counts))).frailties(units).mean(axis=0)
        worst = np.argsort(-means, kind="stable")[:most]
        return self.counts.unit_names[worst], self.frailties(worst)

    def frailties(self, units: Array) -> Array:
        """Known units' multipliers: the stored draws, or exact ones given the other variables."""
        if "frailty" in self.posterior:
            return np.maximum(self.draws("frailty")[:, units], 1e-300)
        wanted, inverse = np.unique(units, return_inverse=True)
        chosen = np.flatnonzero(np.isin(self.counts.unit_index, wanted))
        chosen = chosen[np.argsort(self.counts.unit_index[chosen], kind="stable")]
        failures = expected = np.zeros(len(wanted))
        if not self.is_prior:
            part = self.counts.take(chosen)
            curves = self._curves(self.data_rows().take(chosen), 0.0, paths=False)
            failures = part.sum_by_unit(part.failures)
            expected = part.sum_by_unit(curves.expected_between(part.start, part.stop))
        shape, rate = self.multiplier_given(failures, expected)
        draws = [self.rng(1, one).standard_gamma(shape[:, i]) for i, one in enumerate(wanted)]
        return np.maximum(np.column_stack(draws) / rate, 1e-300)[:, inverse]
