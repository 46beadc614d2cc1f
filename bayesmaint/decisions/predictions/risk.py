"""Risk tiers and expected claims, as an insurer of machinery needs them (Mostafa 2012)."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_choice, check_number
from bayesmaint.base.arrays import Array, central_interval, chunks
from bayesmaint.base.display import noted
from bayesmaint.base.errors import DataError, warn
from bayesmaint.checks.doubts import doubts
from bayesmaint.checks.requests import rows_asked
from bayesmaint.curves.renewal import Renewal
from bayesmaint.decisions.predictions.request import refuse_repairable
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.rows import Rows
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.design import Conditions

TIERS = ("lower", "intermediate", "higher")


def risk_tiers(
    source: Source,
    at: Conditions = None,
    *,
    unit: Any = None,
    thresholds: tuple[float, float] = (2 / 3, 1.5),
    reference: Conditions = None,
    period: float | None = None,
    after_failure: str | None = None,
) -> pd.DataFrame:
    """Sort units or operating conditions into lower, intermediate and higher risk.

    Each row has its median `hazard_ratio` with a 90% interval, the probability of each tier, and
    the likeliest `tier`. Without `at` or `unit`, the rows are the data's own units.

    A hazard ratio is exp(beta (x - reference)), times any multiplier of the unit's own (Mostafa
    2012).

    Parameters
    ----------
    source
        A fit to data.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    thresholds
        The hazard ratios that divide the tiers.
    reference
        The conditions that ratios are relative to; by default, the data's mean covariates.
    period
        A contract's length, from new. It adds `expected_claims` and their 90% interval.
    after_failure
        ``"replace"`` (the default for lives) or ``"repair"`` (for failure counts).

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> idata = bm.WeibullPH(lives, "log(speed)").fit(random_seed=1)
    >>> risk_tiers(idata, at=[{"speed": 340}, {"speed": 570}])["tier"].tolist()
    ['lower', 'higher']
    """
    fit = read_fit(source)
    if fit.follows_units:
        raise DataError(
            f"In {fit.model}, a unit's risk depends on its own past, and not on one hazard ratio. "
            "Use forecast, which ranks the units by their risk."
        )
    low, high = (check_number("thresholds", one) for one in thresholds)
    if low >= high:
        raise DataError(f"thresholds must be a lower and a higher ratio; got {thresholds!r}.")
    records = fit.records
    if at is None and unit is None:
        unit = list(records.unit_names)
    rows = rows_asked(fit, at, unit)
    usual = fit.typical_row() if reference is None else rows_asked(fit, reference)
    if len(usual) > 1:
        raise DataError("reference must be one unit's conditions.")
    fit = fit.thinned(max(200, 4_000_000 // len(rows)))
    # Where hazards are not proportional, this is the ratio over the contract or the data's range.
    end = records.horizon if fit.proportional or period is None else check_number("period", period)
    baseline = np.maximum(fit.curves(usual, paths=False).expected_failures(np.array([end])), 1e-300)
    ratios = np.hstack(
        [
            fit.curves(some, paths=False).expected_failures(np.full(len(some), end)) / baseline
            for some in map(rows.take, chunks(len(rows), fit.n_draws))
        ]
    )
    index = at.index if isinstance(at, pd.DataFrame) else None
    table = pd.DataFrame({"hazard_ratio": np.median(ratios, axis=0)}, index)
    if unit is not None:
        table.index = pd.Index(np.atleast_1d(unit), name="unit")
    table["ratio_low"], table["ratio_high"] = central_interval(ratios, 0.9)
    tier = np.searchsorted([low, high], ratios)
    chances = np.array([(tier == position).mean(axis=0) for position in range(3)])
    table[[f"probability_{name}" for name in TIERS]] = chances.T
    table["tier"] = pd.Categorical.from_codes(chances.argmax(axis=0), TIERS, ordered=True)
    if period is not None:
        claims = _claims(fit, rows, check_number("period", period), after_failure)
        table["expected_claims"] = claims.mean(axis=0)
        table["claims_low"], table["claims_high"] = central_interval(claims, 0.9)
    against = "the data's mean covariates" if reference is None else "the reference"
    rule = f"Hazard ratios to {against}: lower below {low:.3g}, higher above {high:.3g}."
    return noted(table, rule, doubts=doubts(fit, rows))


def _claims(fit: Fit, rows: Rows, period: float, after_failure: str | None) -> Array:
    after_failure = after_failure or ("repair" if fit.is_repairable else "replace")
    check_choice("after_failure", after_failure, ("replace", "repair"))
    if after_failure == "replace":
        refuse_repairable(fit, "after_failure='replace'", "after_failure='repair'")
    elif period > fit.records.horizon:
        warn("The period reaches beyond the data, so the expected claims are an extrapolation.")
    fit, (distinct, inverse) = fit.thinned(1000), rows.distinct()
    curves = [fit.curves(distinct.take([i])) for i in range(len(distinct))]
    counters = (
        one.expected_failures if after_failure == "repair" else Renewal([(one, 1)])
        for one in curves
    )
    return np.hstack([counter(np.array([period])) for counter in counters])[:, inverse]
