"""The semiparametric proportional-intensity model of Merrick and Soyer."""

import numpy as np
import pymc as pm
import xarray as xr

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import safe_log
from bayesmaint.distributions.split_counts import SplitCounts, SplitCountsRV, log_shares_within_rows
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.process import GammaProcessPIMFit
from bayesmaint.models.process_base import Cells, PowerLaw, ProcessModel
from bayesmaint.models.repairable import RepairableModel
from bayesmaint.priors.prior import Prior, StatedPriors
from bayesmaint.records.counts import FailureCounts
from bayesmaint.samplers.kernel import Kernel


class GammaProcessPIM(RepairableModel, ProcessModel[FailureCounts]):
    """Repairable units whose baseline cumulative intensity is a gamma process.

    The posterior holds `beta` and `log_increments`, the log of the baseline's rise over each
    cell. They are logs because a weak confidence gives rises too small for a float.

    Parameters
    ----------
    records, covariates, frailty
        As for `PowerLawPIM`.
    best_guess
        The process's mean, as a `PowerLaw` at covariates equal to zero. Left out, it is
        (t / scale)^shape at the data's mean covariates, and both parameters are learned.
    confidence
        The best guess counts for as much as watching this many units throughout. Left out, it
        is learned.
    cells
        ``"endpoints"`` for one increment between each pair of times in the data, or the cells'
        edges. The default is the endpoints for counts between inspections, up to 500 of them, or
        2,000 with a fixed confidence.
    priors
        For any of ``beta``, ``shape``, ``scale``, ``confidence`` and ``frailty_sd``.
    latent_counts
        Declare and store the split of each count over the times within its interval. The sampler
        always draws that split; summing it out of the PyMC model leaves the same posterior.
    """

    _reader = GammaProcessPIMFit

    def __init__(
        self,
        records: FailureCounts,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        best_guess: PowerLaw | None = None,
        confidence: float | Prior | None = None,
        frailty: bool = False,
        cells: Cells = None,
        latent_counts: bool = False,
    ) -> None:
        self._set_frailty(records, frailty)
        ProcessModel.__init__(
            self,
            records,
            covariates,
            priors=priors,
            best_guess=best_guess,
            confidence=confidence,
            cells=cells,
        )
        self._latent_counts = latent_counts
        if latent_counts and self._earlier:
            raise DataError("`latent_counts` cannot go with priors_from. Leave it out.")
        if latent_counts and (records.exact.all() or not records.n_failures):
            raise DataError("These records have no counts to split. Leave out `latent_counts`.")

    def _pairs(self, draws: int = 1) -> tuple[Array, Array]:
        """Each row with failures, paired with every slice that it covers."""
        spells = self._spells
        widths = (spells.last - spells.first) * (spells.failures > 0)
        if draws * widths.sum() > POINTWISE_LIMIT:
            raise DataError("The latent counts are too many to store. Take fewer draws.")
        row = np.repeat(np.arange(len(widths)), widths)
        return row, spells.first[row] + np.arange(len(row)) - (np.cumsum(widths) - widths)[row]

    def build(self) -> pm.Model:
        if not self._latent_counts:
            return super().build()
        row, piece = self._pairs()
        with pm.Model(coords=self._coords() | {"pair": np.arange(len(row))}, model=None) as model:
            log_shares = log_shares_within_rows(self._declare_process()[piece], row)
            SplitCounts("latent_counts", log_shares, row, self.records.failures, dims="pair")
        return model

    def _sampled_model(self) -> pm.Model:
        return super().build()

    def _kernel(self, total_draws: int) -> Kernel:
        if self._latent_counts:
            self._pairs(total_draws)
        return self._process_kernel(**self._frailty_data())

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        derived = super()._derived(fit)
        if not self._latent_counts or fit.is_prior:
            return derived
        row, piece = self._pairs()
        pairs = np.arange(len(row))
        if fit.has("latent_counts"):
            # A user's own draws may answer to terms that the user added.
            split = fit.posterior["latent_counts"].sel(pair=pairs)
        else:
            split = fit.labelled(self._draw_split(fit), "", pair=pairs)
        where = {"pair_row": self.records.labels[row], "pair_stop": self._spells.knots[piece + 1]}
        return derived | {
            "latent_counts": split.assign_coords({k: ("pair", v) for k, v in where.items()})
        }

    def _draw_split(self, fit: Fit) -> Array:
        (row, piece), knots = self._pairs(), self._spells.knots
        baseline = fit.curves(fit.data_rows().take([0]), paths=False, average_frailty=False)
        log_rise = safe_log(baseline.expected_between(knots[:-1], knots[1:]))
        return SplitCountsRV.rng_fn(
            fit.rng(7), log_rise[:, piece], row, self.records.failures, None
        )
