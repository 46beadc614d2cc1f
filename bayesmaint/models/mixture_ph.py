"""The Dirichlet-process mixture hazards model of Merrick, Soyer and Mazzuchi (2003)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import POINTWISE_LIMIT, chunks
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import percent_text
from bayesmaint.curves.base import safe_log
from bayesmaint.distributions.beta_shares import ShareTransform
from bayesmaint.distributions.censored import WeibullMixture, censored_lives
from bayesmaint.distributions.log_gamma import log_gamma_variable
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.mixture import MixtureFit, MixtureSettings
from bayesmaint.fits.sources import read_as
from bayesmaint.models.base import Model, life_columns
from bayesmaint.priors import densities
from bayesmaint.priors.prior import Prior, Priors, StatedPriors
from bayesmaint.priors.rows import FIRST, SECOND, UnsupportedPrior
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.mixture.kernel import MixtureKernel
from bayesmaint.samplers.mixture.state import MixtureData
from bayesmaint.tables.files import MAX_ROWS

# The truncation binds when the last atom, which stands for all later ones, has this much weight.
_BINDING_WEIGHT = 0.005
_BASE_TAIL, _HEAVY_WEIGHT = 0.01, 0.01


class MixturePH(Model[Lifetimes]):
    """Weibull lives whose rate differs between hidden batches of units.

    A unit's cumulative hazard is m (t / scale)^shape exp(beta (x - mean x)). The multipliers m
    come from a Dirichlet process, so units share them in an unknown number of clusters.

    The posterior holds `n_clusters` and each unit's `log_rate`, log(m scale^-shape). Predictions
    are for a new unit from the mixture, unless `unit=` names a row of the data.

    Parameters
    ----------
    records, covariates
        As for `WeibullPH`.
    priors
        For any of ``shape``, ``scale``, ``beta`` and ``concentration``, and for ``base``, the
        distribution of a new cluster's multiplier.
    truncation
        The number of atoms in the stick-breaking construction.
    """

    _has_latent_variables = True
    _reader = MixtureFit
    _life_meaning = ", before each batch's own multiplier"
    _dimensions = {
        "beta": ["covariate"],
        "sticks": ["stick"],
        "weights": ["atom"],
        "log_atoms": ["atom"],
        "log_rate": ["unit"],
    }

    def __init__(
        self,
        records: Lifetimes,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        truncation: int = 30,
    ) -> None:
        super().__init__(records, covariates, priors=priors)
        self._atoms = check_whole("truncation", truncation, 2)
        if not isinstance(self.priors["base"], Prior):
            raise DataError("The prior 'base' must be a distribution, not a number.")
        if records.count.sum() > MAX_ROWS:
            raise DataError(f"MixturePH follows every unit, up to {MAX_ROWS:,}. Use WeibullPH.")

    def _default_priors(self) -> dict[str, Prior | float]:
        return self._hazard_priors() | {
            # It has mean 1, and `scale` locates it. With more mass near 0, an empty atom could be
            # a batch that never fails.
            "base": Prior("Gamma", alpha=2, beta=2),
            # One batch, unless the data show more. Otherwise survivors hide in a second.
            "concentration": Prior("Gamma", alpha=1, beta=20),
        }

    def _set_priors(self, priors: Priors | None) -> None:
        given = dict(priors or {})
        if isinstance(given.get("scale"), int | float | np.number):
            # The multipliers must then find the data's level themselves.
            given.setdefault("base", Prior("Gamma", alpha=0.5, beta=0.5))
        super()._set_priors(given)

    def _coords(self) -> dict[str, Any]:
        atoms = np.arange(self._atoms)
        return super()._coords() | {"atom": atoms, "stick": atoms[:-1], "unit": self.records.labels}

    def _gamma_base(self) -> tuple[float, float] | None:
        base = self.priors["base"]
        if not isinstance(base, Prior) or base.name not in ("Gamma", "Exponential"):
            return None
        row = self._prior_rows("base")[0]
        return float(row[FIRST]), float(row[SECOND])

    def _declare(self) -> None:
        shape, scale = self._shape_and_scale()
        log_rate = self._log_risk() - shape * pt.log(scale)
        concentration = self._variable("concentration")
        sticks = pm.Beta(
            "sticks", 1, concentration, default_transform=ShareTransform(), dims="stick"
        )
        log_left = pt.concatenate([[0.0], pt.cumsum(pt.log1p(-sticks))])
        log_weights = pt.concatenate([pt.log(sticks), [0.0]]) + log_left
        pm.Deterministic("weights", pt.exp(log_weights), dims="atom")
        if gamma := self._gamma_base():
            log_atoms = log_gamma_variable("log_atoms", *gamma, dims="atom")
        else:
            atoms = self._variable("base", dims="atom")
            log_atoms = pm.Deterministic("log_atoms", pt.log(atoms), dims="atom")
        # Each unit's cluster is summed out, so the model is differentiable.
        parameters = shape, log_rate, log_weights, log_atoms
        censored_lives("life", WeibullMixture(), *parameters, **life_columns(self.records))

    def _kernel(self, total_draws: int) -> Kernel:
        gamma, lives = self._gamma_base(), self.records
        if gamma is None:
            raise UnsupportedPrior(f"{self.priors['base']} for the base")
        row = np.repeat(np.arange(len(lives)), lives.count)
        entry, lower, upper = (
            safe_log(one[row]) for one in (lives.entry, lives.lower, lives.upper)
        )
        return MixtureKernel(
            MixtureData(row, entry, lower, upper, self._kernel_matrix, *gamma, self._log_depth),
            self._parameters(self._weibull_guesses()),
            self._prior_rows("concentration"),
            self._atoms,
            keep_rates=total_draws * len(lives) <= POINTWISE_LIMIT,
        )

    def _settings(self) -> list[Any]:
        return [MixtureSettings(self._atoms)]

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        fit = read_as(fit, MixtureFit)
        if fit.has("n_clusters"):
            return {}
        lives = self.records
        row = np.repeat(np.arange(len(lives)), lives.count)
        used = np.zeros((fit.n_draws, self._atoms), bool)
        keep = fit.n_draws * len(lives) <= POINTWISE_LIMIT
        rates = np.empty((fit.n_draws, len(lives) if keep else 0))
        for part in chunks(len(row), fit.n_draws):
            chosen, log_rates = fit.draw_clusters(row[part], fit.rng(3, part.start))
            np.put_along_axis(used, chosen, True, axis=1)
            if keep:
                rates[:, row[part]] = log_rates
        derived = {"n_clusters": fit.labelled(used.sum(axis=1), "n_clusters")}
        if keep:
            derived["log_rate"] = fit.labelled(rates, "log_rate", unit=lives.labels)
        return derived

    def _base_conflict(self, fit: Fit) -> list[Doubt]:
        """A warning if no batch lies where the base expects, as when `scale` is held elsewhere."""
        base = self.priors["base"]
        assert isinstance(base, Prior)
        low, high = safe_log(densities.quantiles(base, [_BASE_TAIL, 1 - _BASE_TAIL]))
        logs, heavy = fit.draws("log_atoms"), fit.draws("weights") > _HEAVY_WEIGHT
        if (heavy & (logs > low) & (logs < high)).any(axis=1).mean() > 0.5:
            return []
        return [
            Doubt(
                "prior_conflict",
                "The prior drives 'base': the units' multipliers lie far in its tail, which bends "
                "the shape. Leave `scale` free, or give a base that suits the data's unit of time.",
            )
        ]

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        notes = super()._cautions(fit, kernel) + self._base_conflict(fit)
        if (last := float(fit.draws("weights")[:, -1].mean())) > _BINDING_WEIGHT:
            notes.append(
                Doubt(
                    "truncation_binds",
                    f"The stick truncation binds: the last of {self._atoms} atoms holds "
                    f"{percent_text(last)} of the weight. Fit again with a larger `truncation`.",
                )
            )
        if isinstance(kernel, MixtureKernel) and kernel.overflows > 0.02 * fit.n_draws:
            notes.append(
                Doubt(
                    "late_entry_mixture",
                    "Units entered so late that most of their kind may have failed unseen, which "
                    "the mixture cannot estimate. Trust it only at observed ages, or use "
                    "WeibullPH.",
                )
            )
        return notes
