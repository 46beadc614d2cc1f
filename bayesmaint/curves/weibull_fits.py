"""The curves of the models with a Weibull baseline."""

import numpy as np

from bayesmaint.common import Array
from bayesmaint.curves.base import Curves
from bayesmaint.curves.fit import Fit, Rows
from bayesmaint.curves.likelihood import life_log_likelihood
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.curves.weibull import MixtureCurves, WeibullCurves
from bayesmaint.data.lifetimes import Lifetimes


class WeibullFit(Fit):
    """`WeibullPH`, `PowerLawPIM` and `weibull`."""

    reported = (
        "shape",
        "scale",
        "beta",
        "frailty_sd",
        "shape_spread",
        "scale_spread",
        "scale_trend",
    )

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> WeibullCurves:
        shape, log_scale = self.draws("shape"), np.log(self.draws("scale"))
        if self.group_column is not None:
            # A new group's units share its unknown parameters, so these vary between draws.
            noise = self.rng(2).standard_normal((2, self.n_draws, 1))
            new_shape = shape * np.exp(noise[0] * self.draws("shape_spread"))
            unwatched = self.draws("scale_trend") * self.specification["watch_variance"] ** 0.5
            new_log_scale = log_scale + noise[1] * np.hypot(self.draws("scale_spread"), unwatched)
            new_log_scale += self.specification["log_anchor"] * (1 / shape - 1 / new_shape)
            known = rows.group >= 0
            shape = np.where(known, self.draws("group_shape")[:, rows.group], new_shape)
            group_scale = self.draws("group_scale")[:, rows.group]
            log_scale = np.where(known, np.log(group_scale), new_log_scale)
        return WeibullCurves(shape, self.log_risk(rows) - shape * log_scale + log_multiplier)

    def monitored(self) -> dict[str, Array]:
        watched = self.parameters()
        # A few groups stand for all: among hundreds, some R-hat would be high by chance.
        for group in spread_draws(len(self.group_names), 4) if self.group_column else []:
            for name in ("group_shape", "group_scale"):
                watched[f"{name}[{self.group_names[group]}]"] = self.draws(name)[:, group]
        return watched

    def equation(self) -> str:
        curve = "(t / scale)^shape"
        if self.group_column is not None:
            curve = "(t / group_scale)^group_shape"
        return hazard_equation(self, curve)


class MixtureFit(Fit):
    reported = ("shape", "scale", "beta", "concentration", "n_clusters")

    def _baseline(self, rows: Rows) -> WeibullCurves:
        shape = self.draws("shape")
        return WeibullCurves(shape, self.log_risk(rows) - shape * np.log(self.draws("scale")))

    def _new_unit(self, rows: Rows) -> MixtureCurves:
        return MixtureCurves.of(
            self._baseline(rows), self.draws("weights"), self.draws("log_atoms")
        )

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        if (rows.unit < 0).any():
            return self._new_unit(rows)
        return WeibullCurves(self.draws("shape"), self.log_risk(rows) + self.log_rates(rows.unit))

    def log_rates(self, units: Array) -> Array:
        """Known units' log rates: the stored draws, or exact ones given the other variables."""
        if "log_rate" in self.posterior:
            return self.draws("log_rate")[:, units]
        return self.draw_clusters(units, int(units[0]))[1]

    def draw_clusters(self, units: Array, stream: int) -> tuple[Array, Array]:
        """Each unit's cluster, numbered by weight, and its log rate."""
        mixture = self._new_unit(self.data_rows().take(units))
        lives = self.records.take(units)
        assert isinstance(lives, Lifetimes)
        # Having survived to entry is evidence about a unit's rate too.
        lives.entry = np.zeros(len(lives))
        evidence = (
            np.zeros((self.n_draws, len(lives)))
            if self.is_prior
            else life_log_likelihood(one, lives)
            for one in mixture.components()
        )
        chosen = mixture.draw_atoms(self.rng(3, stream), evidence)
        log_atoms = np.take_along_axis(mixture.log_atoms, chosen, axis=1)
        return chosen, log_atoms - self.draws("shape") * np.log(self.draws("scale"))

    def equation(self) -> str:
        return hazard_equation(self, "m (t / scale)^shape") + (
            ", where each unit's multiplier m comes from a Dirichlet-process mixture"
        )


def hazard_equation(fit: Fit, baseline: str) -> str:
    name = "Expected failures" if fit.is_repairable else "Cumulative hazard"
    terms = " + ".join(
        f"beta[{term}] ({term} {'+' if centre < 0 else '-'} {abs(centre):.5g})"
        if centre
        else f"beta[{term}] {term}"
        for term, centre in zip(fit.design.names, fit.specification.get("centre", []), strict=True)
    )
    frailty = "frailty " if fit.has_frailty else ""
    return f"{name} = {frailty}{baseline}" + (f" exp({terms})" if terms else "")
