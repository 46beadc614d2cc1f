"""What the two models of failure counts share: the frailty, and the warning that it is needed."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, chunks
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted
from bayesmaint.checks.dispersion import overdispersion
from bayesmaint.distributions.log_gamma import FrailtyTransform
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.repairable import RepairableFit
from bayesmaint.models.base import Model
from bayesmaint.priors.knowledge import Statement
from bayesmaint.priors.prior import Prior
from bayesmaint.priors.ranges import Life
from bayesmaint.records.counts import FailureCounts
from bayesmaint.samplers.kernel import Kernel


class RepairableModel(Model[FailureCounts]):
    _frailty: bool

    def _set_frailty(self, records: FailureCounts, frailty: bool) -> None:
        self._frailty = bool(frailty)
        if frailty and isinstance(records, FailureCounts) and len(records.unit_names) < 2:
            raise DataError("A frailty tells units apart, and these records have only one unit.")

    def _hazard_priors(self, group: Array | None = None) -> dict[str, Prior | float]:
        spread = {"frailty_sd": Prior("Exponential", lam=1)} if self._frailty else {}
        return super()._hazard_priors(group) | spread

    def _life_prior(self, life: Life) -> tuple[Prior, Statement]:
        """An MTBF changes as units age, so it is over as many failures as a unit has had."""
        if not life.is_mean:
            return life.prior(), Statement(life.key, "scale", meaning=", to the first failure")
        counts = self.records
        reached = np.average(
            counts.stop[counts.last_rows], weights=counts.sum_by_unit(counts.stop - counts.start)
        )
        number = max(round(float(reached / counts.time_between_failures)), 1)
        meaning = f", over a unit's first {counted(number, 'failure')}"
        return life.over_failures(number), Statement(life.key, "scale", per=number, meaning=meaning)

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | ({"unit": self.records.unit_names} if self._frailty else {})

    def _log_risk(self) -> Any:
        if not self._frailty:
            return super()._log_risk()
        precision = self._variable("frailty_sd") ** -2
        counts = self.records
        watched = counts.sum_by_unit(counts.stop - counts.start)
        usual = counts.n_failures * watched / watched.sum()
        transform = FrailtyTransform(counts.sum_by_unit(counts.failures), usual)
        frailty = pm.Gamma(
            "frailty", precision, precision, default_transform=transform, dims="unit"
        )
        return super()._log_risk() + pm.math.log(frailty)[self.records.unit_index]

    def _frailty_data(self) -> dict[str, Array]:
        if not self._frailty:
            return {}
        counts = self.records
        return {"unit": counts.unit_index, "unit_failures": counts.sum_by_unit(counts.failures)}

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        names = self.records.unit_names
        small = fit.n_draws * len(names) <= POINTWISE_LIMIT
        if not self._frailty or fit.has("frailty") or not small:
            return {}
        assert isinstance(fit, RepairableFit)
        units, rows_each = np.arange(len(names)), len(self.records) // len(names) + 1
        pieces = chunks(len(units), fit.n_draws * rows_each, POINTWISE_LIMIT)
        frailties = np.hstack([fit.frailties(units[piece]) for piece in pieces])
        return {"frailty": fit.labelled(frailties, "", unit=names)}

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        return super()._cautions(fit, kernel) + overdispersion(fit)
