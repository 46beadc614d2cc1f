"""The curves of the gamma-process models."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from bayesmaint.base.arrays import Array
from bayesmaint.base.random_draws import log_gamma_draws
from bayesmaint.curves.base import capped_exp, safe_log
from bayesmaint.curves.piecewise import PiecewiseCurves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.repairable import RepairableFit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.weibull import hazard_equation
from bayesmaint.records.failures import of_failures
from bayesmaint.records.risk_sets import JUST_BEFORE

# Sample paths are drawn at this many even steps within the data, besides the cells' edges.
_STEPS = 256
# Beyond the data, in multiples of their range. Further out, a path keeps to its mean.
_TAIL = np.r_[np.geomspace(1, 4, 71)[1:], np.geomspace(4, 100, 21)[1:], 200]


class GammaProcessFit(Fit):
    remedy_for_misfit = "a weaker prior or other covariates"
    reported = ("beta", "shape", "scale", "confidence", "frailty_sd")

    @property
    def edges(self) -> Array:
        return np.r_[0.0, self.posterior["cell"].to_numpy()]

    @cached_property
    def _exact_failures(self) -> tuple[Array, Array]:
        """The times at which failures were seen to happen, and how many."""
        spells = of_failures(self.records).spells()
        failures = spells.at_end(spells.failures * spells.exact)
        return spells.knots[1:][failures > 0], failures[failures > 0]

    @cached_property
    def _data_at_edges(self) -> bool:
        """Whether every time in the data is an edge, so that the data say nothing within a cell."""
        return bool(np.isin(of_failures(self.records).spells().knots, self.edges).all())

    @property
    def jumps(self) -> bool:
        pooled = len(self.edges) == 2 and "confidence" in self.posterior
        timed = len(self._exact_failures[0]) > 0
        return self._data_at_edges and timed and not pooled and not self.is_prior

    @property
    def _is_rough(self) -> bool:
        """Whether paths vary within a cell. Merged cells are smooth, as in the likelihood."""
        if self.jumps or not self.is_repairable:
            return self.jumps
        return self.is_prior or (self._data_at_edges and not len(self._exact_failures[0]))

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> PiecewiseCurves:
        key = "paths" if paths else "cells"
        if key not in self._cache:
            edges, log_increments = self.edges, self.draws("log_increments")
            if paths and self._is_rough:
                edges, log_increments = self._bridge(edges, log_increments)
            edges, log_increments = self._continued(edges, log_increments, paths=paths)
            # At the data's mean covariates, the baseline is of ordinary size.
            offset = self.log_risk(self.typical_row())
            baseline = PiecewiseCurves.of(edges, log_increments + offset, self.draws("shape"))
            self._cache[key] = baseline, offset
        baseline, offset = self._cache[key]
        return replace(baseline, log_risk=self.log_risk(rows) - offset + log_multiplier)

    def _log_guess(self, edges: Array) -> Array:
        """The log of the best guess's rise between each pair of edges."""
        shape = self.draws("shape")
        share = np.log(-np.expm1(shape * safe_log(edges[:-1] / edges[1:])))
        return shape * np.log(edges[1:] / self.draws("scale")) + share

    def _bridge(self, edges: Array, log_increments: Array) -> tuple[Array, Array]:
        """Split each increment as the process does: by a Dirichlet draw (section 4.2.2)."""
        even = np.linspace(0, edges[-1], _STEPS + 1)
        nearest = np.abs(edges - even[:, None])
        finer = np.union1d(edges, even[nearest.min(axis=1) > 1e-6 * edges[-1]])
        times, failures = (one if self.jumps else one[:0] for one in self._exact_failures)
        finer = np.union1d(finer, times * JUST_BEFORE)
        shapes = self.draws("confidence") * capped_exp(self._log_guess(finer))
        shapes[:, np.searchsorted(finer, times) - 1] += failures
        logs = log_gamma_draws(self.rng(4), shapes)
        starts, cell = np.searchsorted(finer, edges[:-1]), np.searchsorted(edges, finer[1:]) - 1
        logs -= np.maximum.reduceat(logs, starts, axis=1)[:, cell]
        logs -= np.log(np.add.reduceat(np.exp(logs), starts, axis=1))[:, cell]
        return finer, logs + log_increments[:, cell]

    def _continued(self, edges: Array, logs: Array, *, paths: bool) -> tuple[Array, Array]:
        """Beyond the data, the process is as its prior has it."""
        tail = edges[-1] * np.r_[1, _TAIL if paths else 2]
        beyond, confidence = self._log_guess(tail), self.draws("confidence")
        shapes = confidence * capped_exp(beyond[:, :-1])
        beyond[:, :-1] = log_gamma_draws(self.rng(5), shapes) - np.log(confidence)
        return np.r_[edges, tail[1:]], np.hstack([logs, beyond])

    def monitored(self) -> dict[str, Array]:
        logs, edges = self.draws("log_increments"), self.edges
        spells = of_failures(self.records).spells()
        # Before the first failure the baseline is next to nothing, and before any entry unknown.
        seen = (
            spells.knots[spells.last[spells.failures > 0]] if spells.failures.any() else edges[-1]
        )
        marks = np.searchsorted(edges, np.quantile(seen, [0.25, 0.5, 0.75, 1]))
        baseline = {
            f"baseline({edges[k]:.4g})": logsumexp(logs[:, :k], axis=1) for k in np.unique(marks)
        }
        return super().monitored() | baseline

    def _guess_share(self) -> float:
        """The best guess's share of what is known of the baseline within the data."""
        # The best guess counts for this many failures.
        guess = capped_exp(self._log_guess(self.edges[[0, -1]]))
        worth = float(np.median(self.draws("confidence") * guess))
        return worth / max(worth + self.records.n_failures, 1e-300)

    def prior_shares(self) -> dict[str, float]:
        return {} if "scale" in self.posterior else {"baseline": self._guess_share()}

    def nuisance(self) -> tuple[str, ...]:
        # Nothing within the data depends on the form of a best guess that counts for little.
        return ("confidence", "shape", "scale") if self._guess_share() < 0.25 else ("confidence",)

    def equation(self) -> str:
        return hazard_equation(self, "G(t)") + (
            ", where G is a gamma process with mean (t / scale)^shape and variance that over "
            "confidence"
        )


class GammaProcessPHFit(GammaProcessFit):
    model_name = "GammaProcessPH"


class GammaProcessPIMFit(RepairableFit, GammaProcessFit):
    model_name = "GammaProcessPIM"
