"""Arrays of draws by rows: log-likelihoods and replicated data, made piece by piece."""

import logging
from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, chunks
from bayesmaint.base.errors import is_silenced, warn
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.likelihood import count_log_likelihood, log_likelihood_of
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fits.tree import AnyRecords
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lifetimes import Lifetimes

ARVIZ_NOTES = logging.getLogger("bayesmaint.arviz")
_COUNTED_ROWS = (
    "Some rows stand for several units, and ArviZ takes each row as one, so az.loo, "
    "az.kaplan_meier and its predictive plots are wrong for this fit. Use bayesmaint's compare, "
    "plot_reliability and dashboard, which count every unit."
)


def row_log_likelihood(fit: Fit, rows: Rows, records: AnyRecords) -> Array:
    """For each draw and row, the log-likelihood of one of the row's units."""
    return log_likelihood_of(fit.curves(rows, paths=False, average_frailty=False), records)


def unit_log_likelihood(fit: Fit, rows: Rows, counts: FailureCounts) -> Array:
    """For each draw and repairable unit, its whole history's, with any frailty integrated out."""
    curves = fit.curves(rows, paths=False, average_frailty=False)
    total = counts.sum_by_unit(count_log_likelihood(curves, counts))
    if fit.has_frailty:
        mean = counts.sum_by_unit(curves.expected_between(counts.start, counts.stop))
        failures = counts.sum_by_unit(counts.failures)
        total += fit.shared_log_likelihood(failures, mean)
    return total


def log_likelihood_pieces(fit: Fit, *, by_unit: bool) -> Iterator[tuple[Array, Array]]:
    """Pointwise log-likelihoods, each with the number of identical points that it stands for."""
    rows, records = fit.data_rows(), fit.records
    if by_unit and isinstance(records, FailureCounts):
        for chosen in whole_units(records, fit.n_draws):
            values = unit_log_likelihood(fit, rows.take(chosen), records.take(chosen))
            yield values, np.ones(values.shape[1])
    else:
        for part in chunks(len(rows), fit.n_draws):
            some = records.take(np.arange(len(rows))[part])
            yield row_log_likelihood(fit, rows.take(part), some), some.weights


def whole_units(counts: FailureCounts, n_draws: int) -> Iterator[Array]:
    """Row positions in pieces of bounded size that never split a unit."""
    order = np.argsort(counts.unit_index, kind="stable")
    bounds = np.r_[0, np.cumsum(np.bincount(counts.unit_index))]
    rows_each = len(counts) // len(counts.unit_names) + 1
    for units in chunks(len(counts.unit_names), n_draws * rows_each):
        yield order[bounds[units.start] : bounds[units.stop]]


def log_likelihood(source: Source, *, draws: int | None = None) -> xr.Dataset:
    """The pointwise log-likelihood, as a fit holds it in its `log_likelihood` group.

    A fit leaves that group out when draws times rows exceeds 20 million; this computes it on
    demand, for at most `draws` draws. A row's value covers all its identical units. A unit's own
    rate or frailty is integrated out, so with a frailty there is one value for each unit.

    Parameters
    ----------
    source
        A fit to data.
    draws
        The most draws to use; by default, all.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> log_likelihood(idata, draws=100)["life"].shape
    (4, 25, 24)
    """
    fit = read_fit(source)
    if not fit.has_likelihood:
        raise ValueError(f"{fit.model} has no pointwise likelihood.")
    if _has_counted_rows(fit):
        warn(_COUNTED_ROWS)
    return pointwise_log_likelihood(fit.thinned(draws) if draws else fit)


def _has_counted_rows(fit: Fit) -> bool:
    return fit.has_records and bool((fit.records.weights > 1).any())


def note_counted_rows(fit: Fit) -> None:
    """Logged, and not warned of, since it casts no doubt on the fit or on any plan."""
    if _has_counted_rows(fit) and not is_silenced():
        ARVIZ_NOTES.warning(_COUNTED_ROWS)


def pointwise_log_likelihood(fit: Fit) -> xr.Dataset:
    pieces = log_likelihood_pieces(fit, by_unit=fit.has_frailty)
    values = np.hstack([piece * weights for piece, weights in pieces])
    records, name = fit.records, fit.records.observed[0]
    if isinstance(records, FailureCounts) and fit.has_frailty:
        return fit.labelled(values, name, unit=records.unit_names).to_dataset()
    return fit.labelled(values, name, row=records.labels).to_dataset()


def replicate(fit: Fit, rng: np.random.Generator) -> xr.Dataset:
    """New data at the fitted rows: uncensored lives, or counts over the same intervals."""
    fit = fit.thinned(POINTWISE_LIMIT // len(fit.records))
    records = fit.records
    rows = fit.data_rows(known=fit.has_frailty or fit.follows_units)
    pieces = []
    for part in chunks(len(rows), fit.n_draws):
        curves = fit.curves(rows.take(part))
        if isinstance(records, Lifetimes):
            pieces.append(curves.draw_lives(rng, records.entry[part]))
        else:
            pieces.append(curves.draw_counts(rng, records.start[part], records.stop[part]))
    return fit.labelled(np.hstack(pieces), records.observed[0], row=records.labels).to_dataset()


def sample_predictive(idata: xr.DataTree, *, random_seed: int | None = None) -> xr.DataTree:
    """A copy of a fit with a `posterior_predictive` group, or `prior_predictive` for a prior.

    Lives are drawn uncensored, for new units that are working at each row's entry age, as
    ArviZ's survival plots need them. Counts are drawn for each row's own unit and interval.
    The draws are thinned where draws times rows would exceed 20 million.
    """
    fit = read_fit(idata)
    if _has_counted_rows(fit) and not fit.is_prior:
        warn(_COUNTED_ROWS)
    result = idata.copy()
    group = "prior_predictive" if fit.is_prior else "posterior_predictive"
    result[group] = xr.DataTree(replicate(fit, np.random.default_rng(random_seed)))
    return result
