"""The Bayesian Cox model, with a gamma-process baseline (Kalbfleisch 1978; Mostafa 2012)."""

from typing import Any

from bayesmaint.fits.process import GammaProcessPHFit
from bayesmaint.models.process_base import ProcessModel
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.kernel import Kernel


class GammaProcessPH(ProcessModel[Lifetimes]):
    """Proportional hazards whose baseline cumulative hazard is a gamma process.

    Lives may be exact or right-censored, with late entry and counts. The posterior holds `beta`
    and `log_increments`, the log of the baseline's rise over each cell.

    By default the best guess is a learned Weibull, and the data bend the baseline away from it in
    cells of several failures each, which gives a smooth curve. With a fixed `confidence` there is
    a cell for every time in the data, and the baseline jumps at each failure, as in the paper.

    Parameters
    ----------
    records, covariates
        As for `WeibullPH`.
    best_guess, confidence, cells, priors
        As for `GammaProcessPIM`.
    """

    _reader = GammaProcessPHFit

    def _make_design(self, covariates: str | None) -> Design:
        self.records.refuse_intervals("GammaProcessPH")
        return super()._make_design(covariates)

    def _observed(self) -> dict[str, Any]:
        return {"failures": ("row", self._spells.failures)}

    def _kernel(self, total_draws: int) -> Kernel:
        return self._process_kernel()
