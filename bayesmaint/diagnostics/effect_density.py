"""An effect's posterior density at 0, as the mean of its conditional density given the rest.

Each draw is moved along a path on which the effect varies, and the path's own density is
normalised by quadrature (Gelfand, Smith and Lee 1992). Any path whose shifts depend on the effects
alone gives the same mean. To keep the noise low, correlated parameters move along, and so does the
baseline, which holds the failures expected in all the data.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from bayesmaint.base.arrays import Array
from bayesmaint.checks.stated_values import with_values
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pointwise import log_likelihood_pieces
from bayesmaint.priors import densities
from bayesmaint.priors.prior import Prior, element, joint_normal, log_depth, weibull_stretch

# An estimate that rests on fewer draws than this is reported as a bound.
FEWEST_DRAWS = 10
_MOST_DRAWS, _LEAST_DRAWS, _WORK = 2000, 100, 200_000
# Zero is out of reach this many standard deviations beyond the nearest draw.
_REACH = 6


def log_density_at_zero(fit: Fit, position: int) -> tuple[str, float]:
    """``"="`` and the log density, or ``">"`` and a value that it lies below."""
    draws = fit.draws("beta")[:, position]
    ordered = np.sort(draws * np.sign(np.median(draws)))
    near = ordered[min(FEWEST_DRAWS, len(draws)) - 1]
    if ordered[0] < _REACH * draws.std():
        logs = _conditional_at_zero(fit, position)
        effective = np.exp(2 * logsumexp(logs) - logsumexp(2 * logs))
        if effective > FEWEST_DRAWS or near <= 0:
            return "=", float(logsumexp(logs) - np.log(len(logs)))
    # The density falls towards 0, so it is below its mean between 0 and the nearest draws.
    bound = np.log(2 * FEWEST_DRAWS / len(draws) / near)
    first, tenth = np.quantile(ordered, [0.01, 0.1])
    if len(draws) >= 100 * FEWEST_DRAWS and first > 0:
        # A log-concave tail falls at least as fast as it does between these two quantiles.
        rate = np.log(10) / (tenth - first)
        bound = min(bound, np.log(0.01 * rate) + 1 - rate * first)
    return ">", float(bound)


def _conditional_at_zero(fit: Fit, position: int) -> Array:
    prior = element(fit.priors["beta"], position)
    nodes, weights = _quadrature(fit.draws("beta")[:, position], densities.bounds(prior))
    path = _Path(fit, position)
    along = np.column_stack([path.log_density(value) for value in nodes])
    return np.asarray(path.log_density(0.0) - logsumexp(along, b=weights, axis=1))


def _quadrature(draws: Array, bounds: tuple[float, float]) -> tuple[Array, Array]:
    """Gauss-Legendre panels between the draws' quantiles, and well beyond both ends."""
    inner = np.quantile(draws, [0, 0.02, 0.16, 0.5, 0.84, 0.98, 1])
    reach = 3 * draws.std()
    edges = np.unique(np.clip(np.r_[inner[0] - reach, inner, inner[-1] + reach], *bounds))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


class _Path:
    def __init__(self, fit: Fit, position: int) -> None:
        own = fit.draws("beta")[:, position]
        self._position, self._slopes = position, {}
        for name in ("beta", "centred_intercept", "group_effect"):
            if name in fit.posterior:
                self._slopes[name] = (own - own.mean()) @ fit.draws(name) / (own.var() * len(own))
        self._priors = fit.priors
        if self._priors["beta"].name not in ("Normal", "MvNormal", "Flat"):
            # Moving the others along could push them out of a bounded prior.
            self._slopes["beta"] = np.eye(len(self._slopes["beta"]))[position]
        self._fit = fit.thinned(int(np.clip(_WORK // len(fit.records), _LEAST_DRAWS, _MOST_DRAWS)))
        self._moves_baseline = fit.proportional and fit.group_column is None
        if self._moves_baseline:
            self._exposure = _exposure(fit)
            self._level = self._log_level(self._fit)

    def _log_level(self, fit: Fit) -> Array:
        return np.asarray(logsumexp(fit.log_risk(fit.data_rows()), b=self._exposure, axis=1))

    def log_density(self, value: float) -> Array:
        """Each draw's log posterior density, up to its own constant, with the effect at `value`."""
        fit = self._fit
        step = value - fit.draws("beta")[:, [self._position]]
        moved = {name: fit.draws(name) + step * slope for name, slope in self._slopes.items()}
        moved["beta"][:, self._position] = value
        total = self._log_prior_of_effects(moved["beta"])
        if "centred_intercept" in moved:
            prior = self._priors["centred_intercept"]
            total += densities.log_density(prior, moved["centred_intercept"][:, 0])
        if "group_effect" in moved:
            total -= ((moved["group_effect"] / fit.draws("group_spread")) ** 2).sum(axis=1) / 2
        fit = with_values(fit, moved)
        with np.errstate(all="ignore"):
            if self._moves_baseline:
                fit, log_prior = self._raise_baseline(fit, self._level - self._log_level(fit))
                total += log_prior
            for piece, weights in log_likelihood_pieces(fit, by_unit=fit.has_frailty):
                total += piece @ weights
        return np.where(np.isnan(total), -np.inf, total)

    def _log_prior_of_effects(self, beta: Array) -> Array:
        prior = self._priors["beta"]
        if joint := joint_normal(prior):
            standard = solve_triangular(joint[1], (beta - joint[0]).T, lower=True)
            return np.asarray(-(standard**2).sum(axis=0) / 2)
        each = [densities.log_density(element(prior, i), one) for i, one in enumerate(beta.T)]
        return np.sum(each, axis=0)

    def _raise_baseline(self, fit: Fit, log_factor: Array) -> tuple[Fit, Array | float]:
        """Multiply the baseline. Returns the fit, and the log prior of the logs that moved."""
        shape, moved, log_factor = fit.draws("shape"), {}, log_factor[:, None]
        is_process, free_scale = "log_increments" in fit.posterior, "scale" in fit.posterior
        total = np.zeros_like(shape)
        if is_process:
            moved["log_increments"] = fit.draws("log_increments") + log_factor
        if is_process and not (free_scale and "confidence" in fit.posterior):
            end = float(fit.posterior["cell"][-1])
            guess, rise = (end / fit.draws("scale")) ** shape, np.exp(moved["log_increments"])
            total += fit.draws("confidence") * (guess * log_factor - rise.sum(axis=1)[:, None])
        elif free_scale:
            log_scale = np.log(fit.draws("scale")) - log_factor / shape
            moved["scale"] = np.exp(np.clip(log_scale, -700, 700))
            if "rate" in self._priors:
                total += _of_log(self._priors["rate"], -shape * log_scale)
            else:
                prior = self._priors["scale"]
                total += _of_log(prior, log_scale + weibull_stretch(log_depth(prior), shape))
            if is_process:
                # The process's prior moves with its increments, so their density stays.
                log_confidence = np.log(fit.draws("confidence")) - log_factor
                moved["confidence"] = np.exp(log_confidence)
                total += _of_log(self._priors["confidence"], log_confidence)
        return with_values(fit, moved), total[:, 0]


def _of_log(prior: Prior, logs: Array) -> Array:
    return densities.log_density(prior, np.exp(logs)) + logs


def _exposure(fit: Fit) -> Array:
    """Roughly each row's expected failures at the reference conditions."""
    start, stop = fit.records.spans
    shape = float(np.median(fit.draws("shape")))
    return fit.records.weights * ((stop / stop.max()) ** shape - (start / stop.max()) ** shape)
