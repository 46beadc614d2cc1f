"""What a prior predicts for the recorded units, beside what they did.

A posterior is judged by its mean, which the data have pinned down. A prior is wide, and is wrong
only if the data lie outside the range of the records that it could have given.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.base.random_draws import poisson_draws
from bayesmaint.fits.fit import Fit
from bayesmaint.records.failures import of_failures
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.wear.steps import WearSteps

_WORK, _DRAWS = 4_000_000, (200, 2000)
_AGES = 8


class PriorCheck(NamedTuple):
    """Totals up to each age: of failures, or of a mean unit's wear."""

    ages: Array
    seen: Array
    predicted: Array  # (draws, ages)

    @property
    def p_value(self) -> float:
        """The share of predicted records that stray as far as the real ones, at any age."""
        every = np.vstack([self.seen, self.predicted])
        tails = np.minimum(rankdata(every, "max", axis=0), rankdata(-every, "max", axis=0))
        # Ties in the furthest tail go to whichever is far out at more ages.
        tails = np.sort(tails, axis=1)
        first_unlike = (tails != tails[0]).argmax(axis=1)
        return float((tails[np.arange(len(tails)), first_unlike] <= tails[0, first_unlike]).mean())


def prior_check(fit: Fit) -> PriorCheck:
    """Of a prior's draws that came with records."""
    records, rng = fit.records, fit.rng(17)
    fit = fit.thinned(int(np.clip(_WORK // len(records), *_DRAWS)))
    if isinstance(records, WearSteps):
        return _of_wear(fit, records, rng)
    records = of_failures(records)
    edges, rows = records.stretch_edges(), fit.data_rows(known=fit.has_frailty)
    ends = _ends_of_watch(records, rng) if isinstance(records, Lifetimes) else np.empty(0)
    seen, predicted = np.zeros(len(edges) - 1), np.zeros((len(edges) - 1, fit.n_draws))
    for part in chunks(len(records), fit.n_draws * len(edges)):
        some = records.take(np.arange(part.start, part.stop))
        curves = fit.curves(rows.take(part), paths=not fit.is_repairable)
        failures, expected = some.seen_and_expected(curves, edges, np.empty(0))
        seen += _placed(failures, some.n_failures)
        if not isinstance(some, Lifetimes):
            predicted += poisson_draws(rng, np.nan_to_num(expected, nan=np.inf).clip(0))
            continue
        working = np.tile(some.count, (fit.n_draws, 1))
        marks = np.clip(edges[:, None], some.entry, ends[part])
        for stretch, total in enumerate(predicted):
            chance = curves.probability_between(marks[stretch], marks[stretch + 1])
            failed = rng.binomial(working, np.nan_to_num(chance, nan=1).clip(0, 1))
            total += failed.sum(axis=1)
            working -= failed
    return PriorCheck(edges[1:], seen.cumsum().round(), predicted.cumsum(axis=0).T)


def _placed(failures: Array, total: int) -> Array:
    """Those between inspections lie as the draws have it, but for draws that rule them out."""
    is_whole = np.isclose(failures.sum(axis=0), total)
    if is_whole.any():
        return np.asarray(failures[:, is_whole].mean(axis=1))
    placed = np.nan_to_num(failures).mean(axis=1)
    placed[-1] += total - placed.sum()
    return np.asarray(placed)


def _ends_of_watch(lives: Lifetimes, rng: np.random.Generator) -> Array:
    """A failed unit would have been watched as long as others were that reached its age."""
    survived = ~lives.failed
    ages, which = np.unique(lives.lower[survived], return_inverse=True)
    leaving = np.bincount(which, lives.count[survived], len(ages))

    def below(values: Array) -> Array:
        order = np.argsort(values)
        return np.asarray(
            np.r_[0, lives.count[order].cumsum()][np.searchsorted(values[order], ages)]
        )

    share = leaving / np.maximum(below(lives.entry) - below(lives.lower), np.maximum(leaving, 1))
    # Kaplan-Meier's estimate for the end of the watch, as a cumulative hazard.
    hazard = np.r_[0, -np.log1p(-np.minimum(share, 1 - 1e-12)).cumsum()]
    reached = hazard[np.searchsorted(ages, lives.lower)] + rng.exponential(size=len(lives))
    drawn = np.r_[ages, lives.horizon][np.searchsorted(hazard[1:], reached)]
    return np.where(survived, lives.lower, np.maximum(drawn, lives.spans[1]))


def _of_wear(fit: Fit, steps: WearSteps, rng: np.random.Generator) -> PriorCheck:
    ages = np.unique(np.quantile(steps.stop, np.arange(1, _AGES + 1) / _AGES, method="higher"))
    shares = (steps.stop[:, None] <= ages) / len(steps.unit_names)
    parts = chunks(len(steps), fit.n_draws)
    predicted = np.sum([fit.replicated(part, rng) @ shares[part] for part in parts], axis=0)
    return PriorCheck(ages, steps.gain @ shares, predicted)
