"""An earlier fit's draws in the next model's own parameters, and the normal prior nearest them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.checks.stated_values import family_of
from bayesmaint.curves.families import FAMILIES
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.priors import densities
from bayesmaint.priors.joint import is_logged
from bayesmaint.priors.prior import Prior, normal_of, normal_prior
from bayesmaint.priors.ranges import SHARES
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design

# The others say how flexible a model is, and are left to each set of records.
_LENT = (
    *("early_shape", "early_scale", "shape", "sigma", "scale", "centred_intercept"),
    *("wear_rate", "volatility", "failing_share", "age_left", "age_left_planned"),
)
# Their units' own effects are drawn given them, so these stay apart from the rest.
_SPREADS = ("frailty_sd", "unit_spread", "shape_spread", "scale_spread", "group_spread")
_B_LIVES = -np.log1p(-np.array([0.01, 0.1, 1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90]) / 100)
_FAILURES = np.array([5.0, 10, 20, 50, 100, 200, 500, 1000])
_MOST_ROWS = 500
# Where an earlier fit does not apply, lives are within a factor of seven nine times in ten.
_VAGUE_LIFE = 1.2


@dataclass(frozen=True)
class Borrower:
    """The model that takes the prior."""

    records: Records | None
    design: Design
    centre: Array
    is_proportional: bool
    is_pooled: bool
    usual: dict[str, Prior]  # the defaults of whatever its user has not stated
    stated_terms: list[str]


@dataclass
class Loan:
    priors: dict[str, Prior] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)  # as the earlier fit had them
    terms: list[int] = field(default_factory=list)
    coupled: list[str] = field(default_factory=list)
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))


def lend(fit: Fit, weight: float, to: Borrower) -> Loan:
    row, effects = _conditions(fit, to)
    draws, loan = _at(fit, row, to), Loan()
    logs, depths = {}, {}
    for name in (one for one in (*_LENT, *_SPREADS) if one in draws and one in to.usual):
        if np.ptp(draws[name]) == 0:
            loan.fixed[name] = float(draws[name][0])
        elif name.endswith("scale"):
            depths[name], logs[name] = _best_known_life(fit, draws, name)
        else:
            logs[name] = np.log(draws[name]) if is_logged(name) else draws[name]
    spreads = {}
    for name, values in logs.items():
        spreads[name] = _spread(values, weight, to.usual[name], in_logs=is_logged(name))
        loan.priors[name] = _normal(name, values.mean(), spreads[name], to.usual[name], depths)
    loan.coupled = [name for name in logs if name not in _SPREADS]
    columns, sizes = [logs[one] for one in loan.coupled], [spreads[one] for one in loan.coupled]
    if effects is not None and "beta" in to.usual:
        beta = fit.draws("beta") @ effects
        if fit.proportional != to.is_proportional:
            shape = fit.draws("shape")
            beta = -beta * shape if to.is_proportional else -beta / shape
        _lend_effects(loan, beta, effects.any(axis=0), weight, to)
        columns += [beta[:, term] for term in loan.terms]
        sizes += [beta[:, term].std() / np.sqrt(weight) for term in loan.terms]
    if columns:
        loan.covariance = np.atleast_2d(np.corrcoef(columns)) * np.outer(sizes, sizes)
    return loan


def _conditions(fit: Fit, to: Borrower) -> tuple[Rows, Array | None]:
    """The next model's mean conditions as the fit's row, and the map from its effects to those."""
    row = fit.typical_row()
    if not fit.design.names or to.records is None:
        return row, None
    some = np.unique(to.design.matrix, axis=0, return_index=True)[1]
    some = np.union1d(some[:: len(some) // _MOST_ROWS + 1], np.arange(len(to.records))[:_MOST_ROWS])
    some = np.union1d(some, [*to.design.matrix.argmax(axis=0), *to.design.matrix.argmin(axis=0)])
    some = some.astype(int)
    try:
        table: pd.DataFrame = to.records.source.using(*fit.design.data).frame.iloc[some]
        theirs = fit.design.rows(fit.design.read_conditions(table.to_dict("records")))
    except DataError as error:
        raise DataError(
            f"The earlier fit depends on {fit.design.formula!r}, and cannot tell what to expect of "
            f"these records. {error}"
        ) from None
    ours = np.column_stack([np.ones(len(some)), to.design.matrix[some] - to.centre])
    sizes = np.abs(ours).max(axis=0)
    found = np.linalg.lstsq(ours / sizes, theirs, rcond=None)[0]
    slack = 1e-7 * np.maximum(np.abs(fit.design.matrix).max(axis=0), 1e-300)
    if (missing := (np.abs(ours / sizes @ found - theirs) > slack).any(axis=0)).any():
        raise DataError(
            f"The earlier fit has {listing(np.array(fit.design.names)[missing])}, which varies in "
            f"these records too. Give this model the same covariates, {fit.design.formula!r}."
        )
    found = np.where(np.abs(found) > slack, found, 0) / sizes[:, None]
    return Rows(found[:1], row.group, row.unit), found[1:].T


def _at(fit: Fit, row: Rows, to: Borrower) -> dict[str, Array]:
    """The draws for a unit under those conditions."""
    draws = {name: fit.draws(name)[:, 0] for name in (*_LENT, *_SPREADS) if fit.has(name)}
    change = fit.log_risk(row)[:, 0]
    if fit.group_column is not None and not to.is_pooled:
        if fit.proportional:
            return _of_new_group(fit, row)
        change = change + draws["group_spread"] * fit.rng(2).standard_normal(fit.n_draws)
    for name in draws:
        if name == "centred_intercept":
            draws[name] = draws[name] + change
        elif name.endswith("scale") and fit.proportional:
            draws[name] = draws[name] * np.exp(-change / draws[name.replace("scale", "shape")])
        elif name in ("scale", "wear_rate"):
            draws[name] = draws[name] * np.exp(change)
    return draws


def _of_new_group(fit: Fit, row: Rows) -> dict[str, Array]:
    curves, draws = fit.curves(row), {}
    parts = getattr(curves, "modes", [curves])
    for prefix, part in zip(("early_", "")[-len(parts) :], parts, strict=True):
        shape, log_rate = part.shape[:, 0], part.log_rate[:, 0]
        draws[f"{prefix}shape"] = shape
        draws[f"{prefix}scale"] = np.exp(np.clip(-log_rate / shape, -700, 700))
    return draws


def _best_known_life(fit: Fit, draws: dict[str, Array], name: str) -> tuple[float, Array]:
    """The depth and the log of the life that the fit knows best, which is nearly normal."""
    family = FAMILIES[family_of(fit)]()
    shape = draws[name.replace("scale", family.shape_name)]
    depths = np.r_[_B_LIVES, _FAILURES] if fit.is_repairable else _B_LIVES
    lives = [np.log(draws[name]) + family.at_depth(depth, shape) for depth in depths]
    # With a fixed shape they are all alike, and the median is the easiest to read.
    best = np.argmin(np.std(lives, axis=1) + 1e-9 * np.abs(depths - np.log(2)))
    return float(depths[best]), lives[best]


def _spread(values: Array, weight: float, usual: Prior, *, in_logs: bool) -> float:
    """No weight, however small, says less than the default prior does."""
    widest = np.inf
    if not densities.is_flat(usual):
        ends = densities.quantiles(usual, [0.16, 0.84])
        widest = np.ptp(np.log(ends) if in_logs else ends) / 2
    return float(min(values.std() / np.sqrt(weight), max(widest, values.std())))


def _normal(name: str, mean: float, spread: float, usual: Prior, depths: dict[str, float]) -> Prior:
    """Within the default's bounds."""
    if name in depths:
        return Prior("LogNormal", mu=mean, sigma=spread, depth=depths[name])
    lower, upper = (0, 1) if name in SHARES else densities.bounds(usual)
    if not is_logged(name):
        bounds = {"lower": lower, "upper": upper} if name in SHARES else {}
        return Prior("TruncatedNormal" if bounds else "Normal", mu=mean, sigma=spread, **bounds)
    bounds = {"lower": lower} if lower > 0 else {}
    bounds |= {"upper": upper} if np.isfinite(upper) else {}
    return Prior("LogNormal", mu=mean, sigma=spread, **bounds)


def _lend_effects(loan: Loan, beta: Array, is_known: Array, weight: float, to: Borrower) -> None:
    """A term that the earlier fit lacks keeps its default prior."""
    for term, name in enumerate(to.design.names):
        if is_known[term] and name not in to.stated_terms:
            if np.ptp(beta[:, term]) > 1e-12 * np.abs(beta[:, term]).max():
                loan.terms.append(term)
            else:
                loan.fixed[name] = float(beta[0, term])
    if not (terms := loan.terms):
        return
    if np.linalg.matrix_rank(np.atleast_2d(np.corrcoef(beta[:, terms].T)), 1e-9) < len(terms):
        raise DataError(
            "This model splits the earlier fit's effects among "
            f"{listing(np.array(to.design.names)[terms])}. Write its terms as the earlier fit has "
            "them, and add any others beside."
        )
    usual = normal_of(to.usual["beta"], len(to.design.names))
    assert usual is not None
    mean, covariance = usual
    mean[terms], covariance[terms], covariance[:, terms] = beta[:, terms].mean(axis=0), 0, 0
    covariance[np.ix_(terms, terms)] = np.cov(beta[:, terms].T, ddof=0) / weight
    loan.priors["beta"] = normal_prior(mean, covariance)


def vague_prior(lent: Prior, usual: Prior | float) -> Prior | float:
    """For when the earlier fit does not apply: the default, unless it is of a life.

    A life's default lies near the ages watched, so in a young plant it would expect short lives.
    """
    if "depth" not in lent.arguments:
        return usual
    return Prior(
        lent.name, **lent.arguments | {"sigma": np.hypot(lent.arguments["sigma"], _VAGUE_LIFE)}
    )
