"""What the gamma-process models of lives and of counts share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesmaint.base.arguments import check_choice, check_number, refuse_durations
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import LOG_CEILING, safe_log
from bayesmaint.distributions.counting_process import observed_failures
from bayesmaint.distributions.log_gamma import log_gamma_increments
from bayesmaint.models.base import Model
from bayesmaint.priors import defaults, densities
from bayesmaint.priors.prior import Prior, StatedPriors
from bayesmaint.records.failures import FailureRecords
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.process.kernel import GammaProcessKernel
from bayesmaint.samplers.process.state import ProcessData

type Cells = str | Sequence[float] | Array | None

# The most endpoints that get a cell each, and the cells that more are merged into. Memory sets the
# limit for a fixed confidence. A learned one mixes too slowly among many cells.
_FIXED_CELLS, _LEARNED_CELLS = (2000, 300), (500, 100)


@dataclass(frozen=True)
class PowerLaw:
    """A best guess of rate·t^shape for the cumulative hazard, at covariates equal to zero."""

    rate: float
    shape: float

    def __post_init__(self) -> None:
        check_number("rate", self.rate)
        check_number("shape", self.shape)


class ProcessModel[R: FailureRecords](Model[R]):
    """A baseline whose rise over a cell is Gamma(confidence × best guess's rise, confidence)."""

    _has_latent_variables = True
    _life_meaning = ", as the best guess"
    _dimensions = {"beta": ["covariate"], "log_increments": ["cell"]}

    def __init__(
        self,
        records: R,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        best_guess: PowerLaw | None = None,
        confidence: float | Prior | None = None,
        cells: Cells = None,
    ) -> None:
        settled: dict[str, Prior | float] = {} if confidence is None else {"confidence": confidence}
        if best_guess is not None:
            if not isinstance(best_guess, PowerLaw):
                raise TypeError(f"best_guess must be a PowerLaw(rate, shape); got {best_guess!r}.")
            settled |= {
                "shape": best_guess.shape,
                "scale": best_guess.rate ** (-1 / best_guess.shape),
            }
        if twice := sorted(set(settled) & set(priors or {})):
            raise DataError(f"{twice[0]!r} is set both by an argument and in `priors`. Keep one.")
        self._best_guess = best_guess
        super().__init__(records, covariates, priors={**(priors or {}), **settled})
        self._data_centre = self._centre
        if best_guess is not None:
            self._centre = np.zeros_like(self._centre)
        self._cells = cells
        self._index_records()

    @property
    def _keeps_correlations(self) -> bool:
        return False

    def _is_checked(self, name: str, prior: Prior | float) -> bool:
        # With a best guess, the baseline is not at the data's mean covariates.
        return self._best_guess is None and super()._is_checked(name, prior)

    def _index_records(self) -> None:
        self._edges = self._choose_edges(self._cells)
        self._spells = self.records.spells(self._edges)
        self._bounds = np.searchsorted(self._spells.knots, self._edges)

    def _total_guess(self) -> float:
        """The baseline's rough size at the end of the data."""
        records, guess = self.records, self._best_guess
        if guess is not None:
            return float(guess.rate * records.horizon**guess.shape)
        return max(records.n_failures, 1) * records.horizon / records.exposure

    def _default_priors(self) -> dict[str, Prior | float]:
        log_risks = np.zeros(1)
        if self._best_guess is None:
            log_risks = defaults.rough_log_risks(self.records, self._centred)
        confidence = defaults.confidence_prior(self._total_guess(), log_risks)
        return self._hazard_priors() | {"confidence": confidence}

    def _choose_edges(self, cells: Cells) -> Array:
        spells, horizon = self.records.spells(), self.records.horizon
        if isinstance(cells, str):
            check_choice("cells", cells, ["endpoints"])
            return spells.knots
        if cells is not None:
            refuse_durations("cells", cells)
            edges = np.asarray(cells, float)
            if edges.ndim != 1 or not (np.isfinite(edges) & (edges >= 0)).all():
                raise DataError("cells must be 'endpoints', or a list of times, 0 or more.")
            return np.unique(np.r_[0.0, edges, max(horizon, edges.max(initial=0))])
        # With a cell for each exact time, only ties would speak to the confidence, and ties come
        # from rounding. So a confidence is learned from cells that hold several failures each.
        learned = isinstance(self.priors["confidence"], Prior)
        pooled = spells.exact.all() and learned
        most, merged = _LEARNED_CELLS if learned else _FIXED_CELLS
        if spells.n_slices <= most and not pooled:
            return spells.knots
        failures = spells.at_end(spells.failures)
        times, running = spells.knots[1:][failures > 0], np.cumsum(failures[failures > 0])
        wanted = min(round(np.sqrt(failures.sum())), merged) if pooled else merged
        below = np.searchsorted(running, failures.sum() * np.arange(1, wanted) / wanted)
        below = below[below < len(times) - 1]
        return np.unique(np.r_[0.0, (times[below] + times[below + 1]) / 2, horizon])

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | {"cell": self._edges[1:]}

    def _seen_by_cell(self, cell: Array) -> dict[str, Array]:
        """Each cell's failures, were counts spread evenly in time, and its mean units at risk."""
        spells, lengths = self._spells, np.diff(self._spells.knots)
        if spells.exact.all():
            failures = spells.at_end(spells.failures)
        else:
            rates = spells.failures / (spells.knots[spells.last] - spells.knots[spells.first])
            # The running sum leaves rounding errors in slices without failures.
            failures = np.where(spells.at_risk(spells.failures), spells.at_risk(rates) * lengths, 0)
        exposure = np.bincount(cell, spells.at_risk(spells.weight) * lengths)
        return {"failures": np.bincount(cell, failures), "at_risk": exposure / np.diff(self._edges)}

    def _declare_process(self) -> Any:
        """Declare the increments and the data, and return the log of each slice's rise."""
        spells = self._spells
        (shape, scale), confidence = self._shape_and_scale(), self._variable("confidence")
        log_guess = shape * (np.log(spells.knots[1:]) - pt.log(scale))
        # A vague prior has shapes at which the guess would overflow.
        guess = pt.concatenate([[0.0], pt.exp(pt.minimum(log_guess, LOG_CEILING))])
        cell_guess = pt.maximum(pt.diff(guess[self._bounds]), 1e-200)
        cell = np.searchsorted(self._edges, spells.knots[1:]) - 1
        seen = self._seen_by_cell(cell)
        logs = log_gamma_increments(
            "log_increments", confidence * cell_guess, confidence, **seen, dims="cell"
        )
        log_ratio = (logs - pt.log(cell_guess))[cell]
        # Raw covariates can put the baseline near e^-50 and the risks near e^50.
        log_risk = self._log_risk()
        shift = log_risk.mean()
        rise = pt.exp(log_ratio + shift) * pt.diff(guess)
        running = pt.concatenate([[0.0], pt.cumsum(rise)])
        expected = (
            spells.weight
            * pt.exp(log_risk - shift)
            * (running[spells.last] - running[spells.first])
        )
        log_intensity = None
        if spells.exact.all():
            slope = log_ratio + log_guess + pt.log(shape / spells.knots[1:])
            log_intensity = log_risk + slope[spells.last - 1]
        observed_failures(spells.failures, expected, log_intensity)
        return log_ratio + shift + pt.log(pt.maximum(pt.diff(guess), 1e-200))

    def _declare(self) -> None:
        self._declare_process()

    def _process_kernel(self, unit: Any = (), unit_failures: Any = ()) -> Kernel:
        spells, exact = self._spells, bool(self._spells.exact.all())
        matrix, pattern = np.unique(
            self.design.matrix - self._data_centre, axis=0, return_inverse=True
        )
        guesses = self._weibull_guesses()
        confidence = self.priors["confidence"]
        if isinstance(confidence, Prior):
            confidence = float(np.clip(densities.quantiles(confidence, 0.5), 1e-3, 1e250))
        guesses |= {"confidence": confidence, "frailty_sd": 0.5}
        parameters = self._parameters(guesses)
        ends = np.r_[spells.first, spells.last]
        data = ProcessData(
            log_knots=safe_log(spells.knots),
            log_depth=self._log_depth,
            bounds=self._bounds,
            covered=spells.at_risk(spells.weight) > 0.5,
            first=spells.first,
            last=spells.last,
            failures=np.array(spells.failures, np.int64),
            counted=np.flatnonzero(spells.failures * (not exact)).copy(),
            touching=np.argsort(ends, kind="stable") % len(spells.first),
            touching_bounds=np.r_[0, np.cumsum(np.bincount(ends, minlength=len(spells.knots)))],
            pattern=pattern.ravel(),
            matrix=np.ascontiguousarray(matrix @ self._basis),
            origin=(self._data_centre - self._centre)[None] @ self._basis,
            pattern_failures=np.bincount(pattern.ravel(), spells.failures),
            unit=np.array(unit, np.int64),
            unit_failures=np.array(unit_failures, float),
            exact=exact,
            learns_prior=bool(parameters.only("shape", "scale", "confidence", effects=False).any()),
        )
        return GammaProcessKernel(data, spells.weight, parameters)
