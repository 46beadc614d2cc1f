"""Arrays of draws by rows: log-likelihoods and replicated data, made piece by piece."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from bayesmaint.base import arviz_notes
from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, chunks
from bayesmaint.base.errors import DataError, warn
from bayesmaint.base.parallel import in_threads
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.base import Records


def unit_log_likelihood(fit: Fit, rows: Rows, records: Records) -> Array:
    """For each draw and unit, its whole history's, with any frailty integrated out."""
    total = records.sum_by_unit(fit.row_log_likelihood(rows, records))
    return total + fit.shared_by_unit(rows, records) if fit.has_frailty else total


def log_likelihood_pieces(fit: Fit, *, by_unit: bool) -> Iterator[tuple[Array, Array]]:
    """Pointwise log-likelihoods, each with the number of identical points that it stands for."""
    piece, parts = _pieces(fit, by_unit=by_unit)
    return map(piece, parts)


def _pieces(
    fit: Fit, *, by_unit: bool
) -> tuple[Callable[[Array], tuple[Array, Array]], list[Array]]:
    rows, records = fit.data_rows(), fit.records

    def piece(chosen: Array) -> tuple[Array, Array]:
        some = records.take(chosen)
        if by_unit:
            return unit_log_likelihood(fit, rows.take(chosen), some), some.unit_sizes
        return fit.row_log_likelihood(rows.take(chosen), some), some.weights

    if by_unit:
        return piece, list(whole_units(records, fit.n_draws))
    return piece, [np.arange(part.start, part.stop) for part in chunks(len(rows), fit.n_draws)]


def whole_units(counts: Records, n_draws: int) -> Iterator[Array]:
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
        raise DataError(f"{fit.model} has no pointwise likelihood.")
    for note in _likelihood_notes(fit):
        warn(note)
    return pointwise_log_likelihood(fit.thinned(draws) if draws else fit)


def _has_counted_rows(fit: Fit) -> bool:
    return fit.has_records and bool((fit.records.weights > 1).any())


def _likelihood_notes(fit: Fit) -> list[str]:
    applies = {
        arviz_notes.COUNTED_ROWS: _has_counted_rows(fit),
        arviz_notes.MODES: len(fit.mode_names) > 1,
        arviz_notes.JUMPS: fit.has_likelihood and fit.jumps,
    }
    return [note for note in applies if applies[note]]


def _replicate_notes(fit: Fit) -> list[str]:
    notes = [arviz_notes.COUNTED_ROWS] if _has_counted_rows(fit) else []
    return [*notes, note] if (note := fit.records.note_on_replicates) else notes


def note_arviz_limits(fit: Fit) -> None:
    """Logged, and not warned of, since they cast no doubt on the fit or on any plan."""
    for note in _likelihood_notes(fit):
        arviz_notes.log_note(note)


def pointwise_log_likelihood(fit: Fit) -> xr.Dataset:
    piece, parts = _pieces(fit, by_unit=fit.has_frailty)
    values = np.hstack(in_threads(lambda part: np.multiply(*piece(part)), parts))
    records, name = fit.records, fit.records.observed[0]
    if fit.has_frailty:
        return fit.labelled(values, name, unit=records.unit_names).to_dataset()
    return fit.labelled(values, name, row=records.labels).to_dataset()


def replicate(fit: Fit, rng: np.random.Generator) -> xr.Dataset:
    fit = fit.thinned(POINTWISE_LIMIT // len(fit.records))
    records = fit.records
    pieces = [fit.replicated(part, rng) for part in chunks(len(records), fit.n_draws)]
    return fit.labelled(np.hstack(pieces), records.observed[0], row=records.labels).to_dataset()


def sample_predictive(idata: xr.DataTree, *, random_seed: int | None = None) -> xr.DataTree:
    """A copy of a fit with a `posterior_predictive` group, or `prior_predictive` for a prior.

    Lives are drawn uncensored, for new units that are working at each row's entry age, as
    ArviZ's survival plots need them. Counts are drawn for each row's own unit and interval.
    The draws are thinned where draws times rows would exceed 20 million.
    """
    fit = read_fit(idata)
    if not fit.is_prior:
        for note in _replicate_notes(fit):
            warn(note)
    result = idata.copy()
    group = "prior_predictive" if fit.is_prior else "posterior_predictive"
    result[group] = xr.DataTree(replicate(fit, np.random.default_rng(random_seed)))
    return result
