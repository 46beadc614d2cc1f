"""The Weibull proportional-hazards model."""

import numpy as np

from bayesmaint.data.lifetimes import Lifetimes
from bayesmaint.distributions.censored import Weibull, censored_lives
from bayesmaint.models.base import life_columns
from bayesmaint.models.power_law_base import PowerLawModel
from bayesmaint.models.priors import Prior
from bayesmaint.samplers.step import Kernel


class WeibullPH(PowerLawModel[Lifetimes]):
    """Weibull lives, with the cumulative hazard (t / scale)^shape exp(beta (x - mean x)).

    `scale` is the age by which 63% have failed, for a unit with the data's mean covariates.

    Parameters
    ----------
    records
        `Lifetimes` of any kind.
    covariates
        A formula's right-hand side, such as ``"log(speed) + material"``.
    priors
        A `Prior`, or a number that fixes it, for any of ``shape``, ``scale`` and ``beta``, or for
        one term by its name. ``rate``, which is scale^-shape, may take the place of ``scale``.
    """

    def _default_priors(self) -> dict[str, Prior | float]:
        return self._hazard_priors()

    def _declare(self) -> None:
        shape, log_rate = self._shape_and_log_rate()
        columns = life_columns(self.records)
        censored_lives("life", Weibull(), shape, log_rate + self._log_risk(), **columns)

    def _kernel(self, total_draws: int) -> Kernel:
        lives = self.records
        return self._power_law_kernel(
            log_start=self._log_times(lives.entry),
            log_stop=self._log_times(lives.lower),
            log_upper=self._log_times(np.where(lives.interval, lives.upper, lives.lower)),
            weight=lives.count,
            exact=lives.count * lives.exact,
            windowed=lives.count * lives.interval,
        )
