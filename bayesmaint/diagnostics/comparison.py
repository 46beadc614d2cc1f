"""Which model predicts best: leave-one-out cross-validation, with the papers' DIC beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, chunks
from bayesmaint.base.display import noted
from bayesmaint.base.errors import ConvergenceWarning, DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.requests import heed_addition
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pointwise import log_likelihood_pieces
from bayesmaint.fits.sources import read_fit
from bayesmaint.records.base import Records
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.lives.lifetimes import Lifetimes

HIGHEST_K = 0.7
# Pareto smoothing fits a tail of at least five draws, which are a fifth of all.
FEWEST_DRAWS = 25
_EXTREMES = (
    " For perfect and minimal repair on the same rows, fit ImperfectRepair with "
    "priors={'age_left': 0} and with 1."
)


def compare(fits: Mapping[str, xr.DataTree]) -> pd.DataFrame:
    """Rank fits of the same data, best first.

    `elpd` is ArviZ's PSIS-LOO estimate of the log predictive density (higher is better), with its
    standard error `se` and effective parameters `p`. `elpd_diff` is the gap to the best, and `dse`
    its standard error. `bad_k` counts points whose estimate is unreliable. A unit's own rate or
    frailty is integrated out, and if any fit has a frailty, whole units are left out.

    `dic` (lower is better) is `mean_deviance` plus `p_d`. As in the papers, it is conditional on
    each unit's own rate or frailty, which favours the models that have them. For wear, it is not.

    PSIS-LOO is that of Vehtari, Gelman and Gabry (2017), and DIC that of Spiegelhalter and others
    (2002).

    Parameters
    ----------
    fits
        Two or more fits of the same rows, by name. A log's lives, its counts and its
        `ImperfectRepair` have the same rows if it covers every unit from new.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> compare({"speed": idata, "none": bm.WeibullPH(lives).fit(random_seed=1)}).index[0]
    'speed'
    """
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise DataError("compare takes a dict of two or more fits, by name.")
    read = {name: read_fit(idata) for name, idata in fits.items()}
    check_comparable(read, by_row=not any(fit.has_frailty for fit in read.values()))
    if few := [name for name, fit in read.items() if fit.n_draws < FEWEST_DRAWS]:
        raise DataError(f"{listing(few)} has under {FEWEST_DRAWS} draws, too few to compare.")
    if doubtful := [name for name, fit in read.items() if convergence_verdict(fit)]:
        warn(
            f"{listing(doubtful)} did not converge, so this ranking is unsure.", ConvergenceWarning
        )
    by_unit = any(fit.has_frailty for fit in read.values())
    rows, points = {}, {}
    for name, fit in read.items():
        fit = fit.thinned(max(400, POINTWISE_LIMIT // len(fit.records)))
        points[name], k, effective, weights = leave_one_out(fit, by_unit)
        mean, plugged = _deviances(fit)
        rows[name] = {
            "elpd": weights @ points[name],
            "se": _standard_error(points[name], weights),
            "p": weights @ effective,
            "bad_k": int((k > HIGHEST_K).sum()),
            "dic": 2 * mean - plugged,
            "mean_deviance": mean,
            "p_d": mean - plugged,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("elpd", ascending=False)
    best = table.index[0]
    table.insert(0, "rank", np.arange(len(table)))
    table.insert(4, "elpd_diff", table["elpd"] - table["elpd"][best])
    table.insert(
        5, "dse", [_standard_error(points[one] - points[best], weights) for one in table.index]
    )
    # ArviZ's rule of thumb: a gap below 4 is small, whatever its standard error.
    close = table.index[1:][(-table["elpd_diff"] < np.maximum(2 * table["dse"], 4)).iloc[1:]]
    verdict = f", but the data cannot tell it from {listing(close)}" if len(close) else ", clearly"
    rough = table.index[table["bad_k"] > 0]
    caution = f"Some points sway {listing(rough)} too much for this estimate; holdout is surer."
    return noted(table, f"{best!r} predicts best{verdict}.", caution if len(rough) else "")


def _are_same_stretches(one: Records, other: Records) -> bool:
    """Whether lives and exact failure counts are one log's times between events."""
    lives, counts = (one, other) if isinstance(one, Lifetimes) else (other, one)
    if not (isinstance(lives, Lifetimes) and isinstance(counts, FailureCounts)):
        return False
    return (
        len(lives) == len(counts)
        and bool(counts.exact.all() and (lives.count == 1).all())
        and not (lives.entry.any() or lives.interval.any())
        and np.array_equal(lives.failed, counts.failures)
        and np.allclose(lives.lower, counts.stop - counts.start, rtol=1e-6, atol=0)
    )


def check_comparable(fits: Mapping[str, Fit], *, by_row: bool = False) -> None:
    """`by_row` if only each row's likelihood is needed, so that the kinds of record may differ."""
    (first_name, first), *_ = fits.items()
    for name, fit in fits.items():
        if fit.is_prior or not fit.has_records:
            raise DataError(f"{name!r} is not fitted to data, so it cannot be compared.")
        heed_addition(fit, name)
        is_one_log = by_row and _are_same_stretches(fit.records, first.records)
        if not (is_one_log or fit.records.same_as(first.records)):
            hint = _EXTREMES if fit.learns_repairs or first.learns_repairs else ""
            raise DataError(
                f"{first_name!r} and {name!r} are fits of different data (other rows, another "
                f"order or another time unit), so their likelihoods cannot be compared.{hint}"
            )
        if not fit.has_likelihood:
            raise DataError(f"{name!r} has no likelihood on the same footing as other models'.")
        if fit.model_of_draws() is not None:
            raise DataError(f"{name!r} is an average, whose weights have used these rows already.")
        if _modes_of(fit) != _modes_of(first):
            raise DataError(
                f"{first_name!r} and {name!r} do not both predict the same modes, so their "
                "likelihoods cannot be compared. Use plot_probability and diagnose on each."
            )
        if fit.jumps != first.jumps:
            stepped = name if fit.jumps else first_name
            raise DataError(
                f"The likelihoods are not on the same footing: {stepped!r} puts a jump at each "
                "failure time, where the other has a density. Fit the gamma process with its "
                "default confidence, or with wider `cells`."
            )


def _modes_of(fit: Fit) -> list[Any]:
    return (
        [fit.mode_names, np.ravel(getattr(fit.records, "mode", 0)).tolist()]
        if fit.mode_names
        else []
    )


def leave_one_out(fit: Fit, by_unit: bool) -> tuple[Array, ...]:
    """For each point: its log predictive density, Pareto k, effective parameters and weight."""
    pieces = []
    for values, weights in log_likelihood_pieces(fit, by_unit=by_unit):
        # Importance sampling cannot smooth a point that no draw tells apart.
        varies = np.ptp(values, axis=0) > 1e-9
        found = np.vstack([values[0], np.zeros((2, len(weights))), weights])
        if varies.any():
            with np.errstate(all="ignore"):
                found[:3, varies] = array_stats.loo(np.maximum(values.T[varies, None], -1e6))
        pieces.append(found)
    return tuple(np.hstack(pieces))


def _standard_error(points: Array, weights: Array) -> float:
    squares = weights @ (points - np.average(points, weights=weights)) ** 2
    return float(np.sqrt(squares * weights.sum() / max(weights.sum() - 1, 1)))


def _at_mean(fit: Fit) -> Fit:
    return fit.with_posterior(fit.posterior.mean(["chain", "draw"]).expand_dims(chain=1, draw=1))


def _wear_deviance(fit: Fit) -> float:
    pieces = log_likelihood_pieces(fit, by_unit=True)
    return -2 * float(sum(values.mean(axis=0).sum() for values, _ in pieces))


def _deviances(fit: Fit) -> tuple[float, float]:
    """The mean deviance, and the deviance at the posterior mean."""
    if not isinstance(fit.records, FailureRecords):
        return _wear_deviance(fit), _wear_deviance(_at_mean(fit))
    rows, totals = fit.data_rows(known=True), np.zeros(2)
    for part in chunks(len(rows), fit.n_draws):
        records, curves = (
            fit.records.take(np.arange(len(rows))[part]),
            fit.curves(rows.take(part), paths=False),
        )
        each = [records.log_likelihood(one).mean(axis=0) for one in (curves, curves.at_mean())]
        totals -= 2 * np.array(each) @ records.weights
    return float(totals[0]), float(totals[1])
