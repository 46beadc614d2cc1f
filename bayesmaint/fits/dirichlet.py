"""The curves of `DirichletSurvival`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.curves.base import Curves, safe_log
from bayesmaint.curves.piecewise import PiecewiseCurves
from bayesmaint.elicitation.dirichlet import DirichletPosterior
from bayesmaint.elicitation.pool import Blend
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.records.lives.lifetimes import Lifetimes

# The log of the hazard in the last sliver of the support, which no unit survives.
_CERTAIN_FAILURE = 300.0


@dataclass(frozen=True)
class DirichletCurves(PiecewiseCurves):
    exact: DirichletPosterior = field(kw_only=True)
    knows_mean_failures = True

    @property
    def end(self) -> float:
        return self.exact.base.support[1]

    def mean_expected_failures(self, times: Array) -> Array:
        # Rare draws dominate this mean, so an average of draws would be noisy.
        return self.exact.mean_cumulative_hazard(times)

    def late_rate(self) -> Array:
        return np.full(self.n_draws, np.inf)


@dataclass(frozen=True)
class DirichletSettings:
    base: Any  # as `Blend.to_dict` gives it
    concentration: float
    experts: list[dict[str, Any]]  # each one's answers and weight


class DirichletFit(Fit):
    model_name = "DirichletSurvival"
    reported = ()
    has_likelihood = False

    @cached_property
    def own(self) -> DirichletSettings:
        return self.settings.own_as(DirichletSettings)

    @cached_property
    def exact(self) -> DirichletPosterior:
        lives = self.records if self.has_records and not self.is_prior else None
        assert lives is None or isinstance(lives, Lifetimes)
        base = Blend.from_dict(self.own.base)
        return DirichletPosterior(base, self.own.concentration, lives)

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> Curves:
        if "curves" not in self._cache:
            lower, upper = self.exact.base.support
            edges = np.r_[0.0, self.posterior["time"].to_numpy(), upper]
            rises = safe_log(np.diff(self.draws("cumulative_hazard"), axis=1, prepend=0))
            logs = np.column_stack([rises, np.full(self.n_draws, _CERTAIN_FAILURE)])
            # The power matters only in the first piece, where it says how rare early failures are.
            power = 2 if lower else min(3, *(part.m for part in self.exact.base.parts))
            pieces = PiecewiseCurves.of(edges, logs, np.full((self.n_draws, 1), power))
            self._cache["curves"] = DirichletCurves(**vars(pieces), exact=self.exact)
        curves: Curves = self._cache["curves"]
        return curves

    def _survival_marks(self) -> dict[str, tuple[float, Array]]:
        """The times by which about 10%, 50% and 90% fail, with draws of the survival there."""
        times, survival = self.posterior["time"].to_numpy(), self.draws("survival")
        marks = np.searchsorted(-survival.mean(axis=0), [-0.9, -0.5, -0.1]).clip(max=len(times) - 1)
        return {f"survival({times[k]:.3g})": (times[k], survival[:, k]) for k in np.unique(marks)}

    def parameters(self) -> dict[str, Array]:
        times = self.posterior["time"].to_numpy()
        mean_life = np.trapezoid(self.draws("survival"), times, axis=1) + times[0]
        marks = {name: draws for name, (_, draws) in self._survival_marks().items()}
        return {"mean life": mean_life} | marks

    def own_prior_draws(self, rng: np.random.Generator) -> dict[str, tuple[Array, Array]]:
        pairs = {}
        for name, (time, draws) in self._survival_marks().items():
            surviving = np.clip(self.exact.base.survival(time), 1e-12, 1 - 1e-12)
            worth = self.own.concentration
            pairs[name] = rng.beta(worth * surviving, worth * (1 - surviving), self.n_draws), draws
        return pairs

    def prior_shares(self) -> dict[str, float]:
        worth = self.own.concentration
        units = self.records.weights.sum() if self.has_records else 0
        return {"survival": float(worth / (worth + units))}

    def cautions(self, rows: Rows) -> list[Doubt]:
        alone = not self.has_records and not self.is_prior
        notes = super().cautions(rows)
        return (
            [*notes, Doubt("experts_alone", "This rests on the experts' opinion alone.")]
            if alone
            else notes
        )

    def equation(self) -> str:
        lower, upper = self.exact.base.support
        return (
            f"The life distribution is a Dirichlet process on ({lower:g}, {upper:g}), centred on "
            f"the experts' pool, with concentration {self.own.concentration:.4g}"
        )
