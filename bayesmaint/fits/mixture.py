"""The curves of `MixturePH`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv

from bayesmaint.base.arrays import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.curves.weibull import MixtureCurves, WeibullCurves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.weibull import hazard_equation
from bayesmaint.priors import densities
from bayesmaint.records.lives.lifetimes import Lifetimes


@dataclass(frozen=True)
class MixtureSettings:
    truncation: int


class MixtureFit(Fit):
    model_name = "MixturePH"
    remedy_for_misfit = "a weaker prior or other covariates"
    reported = ("shape", "scale", "beta", "concentration", "n_clusters")

    @cached_property
    def own(self) -> MixtureSettings:
        return self.settings.own_as(MixtureSettings)

    def _baseline(self, rows: Rows) -> WeibullCurves:
        shape = self.draws("shape")
        return WeibullCurves(shape, self.log_risk(rows) - shape * np.log(self.draws("scale")))

    def new_unit(self, rows: Rows) -> MixtureCurves:
        return MixtureCurves.of(
            self._baseline(rows), self.draws("weights"), self.draws("log_atoms")
        )

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        if (rows.unit < 0).any():
            return self.new_unit(rows)
        return WeibullCurves(self.draws("shape"), self.log_risk(rows) + self.log_rates(rows.unit))

    def log_rates(self, units: Array) -> Array:
        """Known units' log rates: the stored draws, or exact ones given the other variables."""
        if "log_rate" in self.posterior:
            return self.draws("log_rate")[:, units]
        return self.draw_clusters(units, self.rng(3, int(units[0])))[1]

    def rows_in_service(self, rows: Rows, ages: Array) -> Rows:
        # To have survived to its present age says all that a survivor's own row does, and more.
        lives = self.records
        assert isinstance(lives, Lifetimes)
        superseded = ~lives.failed[rows.unit] & (ages >= lives.lower[rows.unit])
        return replace(rows, unit=np.where(superseded, -1, rows.unit))

    def unit_curves(self, rows: Rows, rng: np.random.Generator) -> Curves:
        if (rows.unit < 0).any() or (self.records.weights[rows.unit] == 1).all():
            return self.curves(rows)
        # The units of one row need not share a batch.
        log_rates = self.draw_clusters(rows.unit, rng)[1]
        return WeibullCurves(self.draws("shape"), self.log_risk(rows) + log_rates)

    @property
    def units_differ(self) -> bool:
        return True

    def single_unit_curves(self, rows: Rows, rng: np.random.Generator, age: float) -> Curves:
        if (rows.unit >= 0).all():
            return self.curves(rows)
        return self.new_unit(rows).draw_survivors(rng, np.array([age]))

    def unit_multipliers(self, most: int) -> tuple[Array, Array]:
        rates = self.log_rates(np.arange(min(len(self.records), 2000)))
        rates = rates - np.median(rates, axis=1, keepdims=True)
        worst = np.sort(np.argsort(-rates.mean(axis=0))[:most])
        return self.records.labels[worst], np.exp(rates[:, worst])

    def nuisance(self) -> tuple[str, ...]:
        return ("concentration",)

    def typical_log_multiplier(self) -> Array:
        return np.asarray((self.draws("weights") * self.draws("log_atoms")).sum(axis=1))

    def prior_shares(self) -> dict[str, float]:
        """The share of a new unit's hazard curve that rests on the base, and not on failures.

        A batch's rate rests on the base as much as on `worth` failures. The batch with the most
        failures is left out where `scale` is free to fit it.
        """
        fit = self.thinned(400)
        quartiles = densities.quantiles(self.priors["base"], [0.25, 0.75])
        worth = _gamma_shape_with(quartiles)
        rows = fit.data_rows().take(spread_draws(len(self.records), 100))
        ages = self.records.spans[1][spread_draws(len(self.records), 100)]
        mixture = fit.new_unit(rows)
        chances = [one.failure_probability(ages).mean(axis=1) for one in mixture.components()]
        failures = mixture.weights * np.column_stack(chances)
        failures *= self.records.n_failures / np.maximum(failures.sum(axis=1)[:, None], 1e-300)
        resting = mixture.weights * worth / (worth + failures)
        if "scale" in self.posterior:
            np.put_along_axis(resting, failures.argmax(axis=1)[:, None], 0, axis=1)
        return {"base": float(resting.sum(axis=1).mean())}

    def draw_clusters(self, units: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each unit's cluster, numbered by weight, and its log rate."""
        mixture = self.new_unit(self.data_rows().take(units))
        lives = self.records.take(units)
        assert isinstance(lives, Lifetimes)
        # Having survived to entry is evidence about a unit's rate too.
        lives.entry = np.zeros(len(lives))
        evidence = (
            np.zeros((self.n_draws, len(lives))) if self.is_prior else lives.log_likelihood(one)
            for one in mixture.components()
        )
        chosen = mixture.draw_atoms(rng, evidence)
        log_atoms = np.take_along_axis(mixture.log_atoms, chosen, axis=1)
        return chosen, log_atoms - self.draws("shape") * np.log(self.draws("scale"))

    def equation(self) -> str:
        return hazard_equation(self, "m (t / scale)^shape") + (
            ", where each unit's multiplier m comes from a Dirichlet-process mixture"
        )


def _gamma_shape_with(quartiles: Array) -> float:
    """The shape of the gamma distribution whose quartiles have this ratio."""
    shapes = np.geomspace(100, 0.05, 200)
    ratios = np.log(gammaincinv(shapes, 0.75) / gammaincinv(shapes, 0.25))
    return float(np.interp(np.ptp(np.log(np.maximum(quartiles, 1e-300))), ratios, shapes))
