"""Whether a fit's curve follows the data, stretch by stretch of age.

The failures in a stretch, over the units at risk there, are the step that Kaplan-Meier or the mean
cumulative function takes. So those failures are compared with what the fit expects of the very
same units, which allows for covariates, censoring and late entry.
"""

import numpy as np
import pandas as pd
from scipy.special import kl_div, xlogy
from scipy.stats import chi2

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.parallel import in_threads
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.wear_misfit import wear_misfit
from bayesmaint.curves.base import Curves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.tree import FailureRecords, of_failures
from bayesmaint.fits.wear import WearFit
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.risk_sets import JUST_BEFORE

MISFIT, MISFIT_OPENING = 0.02, "The model misfits the data"
_LARGEST_JUMPS, _LEAST_EXPECTED = 20, 1e-6
_MOST_DRAWS, _FEWEST_DRAWS, _WORK = 200, 40, 2_000_000


def misfit_test(fit: Fit, positions: Array | None = None) -> tuple[pd.DataFrame, float]:
    """The stretches and the predictive p-value, of all rows or of those at `positions`."""
    if isinstance(fit, WearFit):
        return wear_misfit(fit)
    records, rows = of_failures(fit.records), fit.data_rows(known=fit.has_frailty)
    if positions is not None:
        records, rows = records.take(positions), rows.take(positions)
    fit = fit.thinned(int(np.clip(_WORK // len(rows), _FEWEST_DRAWS, _MOST_DRAWS)))
    edges = _edges(records)
    tied = _most_tied(records) if fit.jumps and isinstance(records, Lifetimes) else np.empty(0)

    def of_part(part: slice) -> Array:
        curves = fit.curves(rows.take(part), paths=fit.jumps and not fit.is_repairable)
        return _totals(records.take(np.arange(part.start, part.stop)), curves, edges, tied)

    totals = np.sum(
        in_threads(of_part, chunks(len(rows), fit.n_draws * len(edges), 600_000)), axis=0
    )
    failures, expected = totals.mean(axis=2)
    # In replicated data these are about standard normal, or narrower where the fit follows them.
    deviance = 2 * kl_div(failures, np.maximum(expected, _LEAST_EXPECTED))
    residuals = np.sign(failures - expected) * np.sqrt(np.maximum(deviance, 0))
    chances = [chi2.sf(residuals @ residuals, len(residuals))]
    if len(residuals) > 2:
        # A bathtub or a hump is the usual misfit, and a test aimed at it is keener.
        chances.append(chi2.sf((_bend(edges, expected) @ residuals) ** 2, 1))
    table = {
        "start": edges[:-1],
        "stop": edges[1:],
        "failures": failures,
        "expected": expected,
        "residual": residuals,
    }
    return pd.DataFrame(table), min(1.0, len(chances) * float(min(chances)))


def _totals(some: FailureRecords, curves: Curves, edges: Array, tied: Array) -> Array:
    """The failures seen and expected, as (2, stretches, draws). The curves jump at `tied`."""
    if isinstance(some, FailureCounts):
        marks = [curves.expected_failures(np.clip(edge, some.start, some.stop)) for edge in edges]
        return _count_totals(some, edges, np.diff(marks, axis=0))
    ends = np.where(some.failed, some.upper, some.lower)
    hazards = np.array(
        [curves.cumulative_hazard(np.clip(edge, some.entry, ends)) for edge in edges]
    )
    reached = curves.cumulative_hazard(some.lower)
    if len(curves.knots) or len(tied):
        # Where a curve jumps at a unit's own failure, that is at most one expected failure.
        before = curves.cumulative_hazard(some.lower * JUST_BEFORE)
        reached = np.where(some.exact, before - np.expm1(before - reached), reached)
        hazards = np.where(some.exact, np.minimum(hazards, reached), hazards)
    totals = _life_totals(some, edges, np.minimum(hazards, 1e6), np.minimum(reached, 1e6))
    totals[1] -= _excess_at_jumps(some, curves, edges, tied)
    return totals


def _bend(edges: Array, expected: Array) -> Array:
    """The residuals of a bathtub, less what a free scale and shape absorb, as a unit vector."""
    expected = np.maximum(expected, _LEAST_EXPECTED)
    place = (np.cumsum(expected) - expected / 2) / expected.sum()
    mean_log_age = np.diff(xlogy(edges, edges)) / np.diff(edges)
    columns = np.column_stack([np.ones(len(place)), mean_log_age, (place - 0.5) ** 2])
    return np.asarray(np.linalg.qr(np.sqrt(expected)[:, None] * columns)[0][:, -1])


def misfit_doubts(fit: Fit, table: pd.DataFrame, p_value: float) -> list[str]:
    if not p_value < MISFIT:
        return []
    worst = table.loc[table["residual"].abs().idxmax()]
    chance = f"= {p_value:.1g}" if p_value > 1e-6 else "< 0.000001"
    if isinstance(fit, WearFit):
        return [f"{MISFIT_OPENING} (predictive p {chance}): {table.attrs['fault']}"]
    advice = fit.remedy_for_misfit
    if fit.group_column is not None:
        advice += f" on one {fit.group_column} at a time"
    return [
        f"{MISFIT_OPENING} (predictive p {chance}): between ages "
        f"{figure_text(worst['start'])} and {figure_text(worst['stop'])} there were "
        f"{worst['failures']:,.0f} failures, and it expects {worst['expected']:,.1f}. Try {advice}."
    ]


def _edges(records: FailureRecords) -> Array:
    """Up to eight stretches, of about five or more failures each."""
    if isinstance(records, FailureCounts):
        times, failures = records.stop, records.failures
    else:
        times, failures = records.upper, records.count * records.failed
    times, which = np.unique(times[failures > 0], return_inverse=True)
    running = np.cumsum(np.bincount(which, failures[failures > 0]))
    stretches = int(np.clip(records.n_failures // 5, 1, 8))
    marks = records.n_failures * np.arange(1, stretches) / stretches
    # The nearest time, and not the next: where many failures share the last, that would be no edge.
    inner = [times[np.abs(running - mark).argmin()] for mark in marks]
    return np.unique(np.r_[0.0, inner, records.horizon])


def _most_tied(records: Lifetimes) -> Array:
    times, which = np.unique(records.lower[records.exact], return_inverse=True)
    tied = np.bincount(which, records.count[records.exact])
    return times[np.argsort(-tied)[:_LARGEST_JUMPS]]


def _excess_at_jumps(lives: Lifetimes, curves: Curves, edges: Array, times: Array) -> Array:
    """A unit that survives a jump had a chance of failing there, which is less than the jump."""
    excess = np.zeros((len(edges) - 1, curves.n_draws))
    for time in times:
        at = np.full(len(lives), time)
        jump = np.minimum(curves.expected_between(at * JUST_BEFORE, at), 1e6)
        survived = (lives.entry < time) & (lives.lower >= time) & (lives.upper > time)
        excess[np.searchsorted(edges, time) - 1] += (jump + np.expm1(-jump)) @ (
            lives.count * survived
        )
    return excess


def _in_stretch(times: Array, edges: Array) -> Array:
    return ((times > edges[:-1, None]) & (times <= edges[1:, None]))[:, None]


def _count_totals(counts: FailureCounts, edges: Array, expected: Array) -> Array:
    shares = expected / np.maximum(expected.sum(axis=0), 1e-300)
    shares = np.where(counts.exact, _in_stretch(counts.stop, edges), shares)
    return np.array([shares @ counts.failures, expected.sum(axis=2)])


def _life_totals(lives: Lifetimes, edges: Array, marks: Array, reached: Array) -> Array:
    """A failure between inspections is spread over the stretches as the draw would have it."""
    if not lives.interval.any():
        seen = _in_stretch(lives.lower, edges) @ (lives.count * lives.exact)
        return np.array(
            np.broadcast_arrays(
                seen, np.diff(np.einsum("edr,r->ed", marks, 1.0 * lives.count), axis=0)
            )
        )
    inside = np.maximum(marks - reached, 0)
    window = np.maximum(inside[-1], 1e-300)
    shares = np.diff(np.expm1(-inside), axis=0) / np.expm1(-window)
    within = shares - np.diff(inside, axis=0) * np.exp(-window) / -np.expm1(-window)
    exposure = np.diff(np.minimum(marks, reached), axis=0) + within
    shares = np.where(lives.exact, _in_stretch(lives.lower, edges), shares)
    return np.array([shares @ lives.count, exposure @ lives.count])
