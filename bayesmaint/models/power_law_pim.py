"""The power-law proportional-intensity model."""

import numpy as np
import pytensor.tensor as pt

from bayesmaint.distributions.counting_process import observed_failures
from bayesmaint.fits.weibull import PowerLawPIMFit
from bayesmaint.models.power_law_base import PowerLawModel
from bayesmaint.models.repairable import RepairableModel
from bayesmaint.priors.prior import Prior, StatedPriors
from bayesmaint.records.counts import FailureCounts
from bayesmaint.samplers.kernel import Kernel


class PowerLawPIM(RepairableModel, PowerLawModel[FailureCounts]):
    """Repairable units that expect (t / scale)^shape exp(beta (x - mean x)) failures by usage t.

    Parameters
    ----------
    records
        `FailureCounts`, between inspections or at exact times.
    covariates, priors
        As for `WeibullPH`. With a frailty there is a prior for ``frailty_sd`` too.
    frailty
        Give each unit a gamma multiplier with mean 1, for differences that the covariates miss.
    """

    _reader = PowerLawPIMFit

    def __init__(
        self,
        records: FailureCounts,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        frailty: bool = False,
    ) -> None:
        self._set_frailty(records, frailty)
        super().__init__(records, covariates, priors=priors)

    def _default_priors(self) -> dict[str, Prior | float]:
        return self._hazard_priors()

    def _declare(self) -> None:
        counts = self.records
        shape, log_rate = self._shape_and_log_rate()
        at_stop = log_rate + self._log_risk() + shape * np.log(counts.stop)
        late = counts.start > 0
        before = late * pt.exp(shape * np.log(np.where(late, counts.start / counts.stop, 1)))
        log_intensity = at_stop + pt.log(shape / counts.stop) if counts.exact.all() else None
        observed_failures(counts.failures, pt.exp(at_stop) * (1 - before), log_intensity)

    def _kernel(self, total_draws: int) -> Kernel:
        counts = self.records
        data = self._power_law_data(
            log_start=self._log_times(counts.start),
            log_stop=self._log_times(counts.stop),
            weight=counts.weights,
            exact=counts.failures * counts.exact,
            counted=counts.failures * ~counts.exact,
            **self._frailty_data(),
        )
        return self._power_law_kernel(data)
