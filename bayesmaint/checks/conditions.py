"""Whether a fit holds under each of the data's conditions: in its failures, and in its shape."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kl_div

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text
from bayesmaint.checks.residuals import Residuals, expected_by, residuals_of
from bayesmaint.fits.fit import Fit
from bayesmaint.records.failures import of_failures
from bayesmaint.records.lives.lifetimes import Lifetimes

_MISFIT, _SHAPE_CHANGES = 0.005, 0.01
# Large data show differences that no plan would notice. A ratio within this is let pass.
_MATTERS = 1.25
_FEWEST_FAILURES, _MOST_VALUES, _MOST_SETTINGS, _BANDS = 10, 8, 16, 4
_ENOUGH_ROWS, _ENOUGH_FAILURES = 10_000, 2000


def condition_doubts(fit: Fit, positions: Array) -> list[Doubt]:
    records = of_failures(fit.records)
    failures = records.row_failures[positions].sum()
    if not fit.design.names or failures < _FEWEST_FAILURES:
        return []
    share = max(_ENOUGH_ROWS / len(positions), _ENOUGH_FAILURES / failures)
    if share < 1 and not fit.is_repairable and records.weights.max() == 1:
        positions = positions[fit.rng(len(positions)).random(len(positions)) < share]
    if len(positions) < len(records):
        records = records.take(positions)
    data = fit.design.data.iloc[positions]
    if not isinstance(records, Lifetimes):
        expected = np.diff(expected_by(fit, positions, *records.spans), axis=0)[0].clip(0)
        seen = records.row_failures
        dispersion = _dispersion(records.sum_by_unit(seen), records.sum_by_unit(expected))
        return _misfit(data, seen, expected, dispersion)
    residuals = residuals_of(fit, records, positions)
    expected = np.bincount(residuals.row, residuals.expected, len(records))
    # A wrong formula widens the residuals too, so it is mended before the shape is judged.
    if found := _misfit(data, records.row_failures, expected, 1.0):
        return found
    if fit.jumps or fit.mode_names:
        return []
    return _changing_shape(fit, fit.design.matrix[positions], residuals)


def _dispersion(seen: Array, expected: Array) -> float:
    """Repairable units that differ by more than chance would pass for conditions that do."""
    return float(max(1, ((seen - expected) ** 2).sum() / max(expected.sum(), 1e-6)))


def _groupings(data: pd.DataFrame) -> Iterator[tuple[list[str], Array]]:
    """Each variable's values, or bands of them; and in a designed test, each whole setting."""
    each = {}
    for name, column in data.items():
        codes, values = pd.factorize(column)
        if len(values) > _MOST_VALUES and column.dtype.kind in "iuf":
            marks = np.quantile(column.to_numpy(), np.arange(1, _BANDS) / _BANDS)
            codes = np.searchsorted(marks, column.to_numpy())
        elif 1 < len(values) <= _MOST_VALUES:
            each[str(name)] = codes
        if len(values) > 1:
            yield [str(name)], codes
    if len(each) > 1:
        settings = np.zeros(len(data), int)
        for codes in each.values():
            settings = pd.factorize(settings * _MOST_VALUES + codes)[0]
        if settings.max() < _MOST_SETTINGS:
            yield list(each), settings


def _misfit(data: pd.DataFrame, seen: Array, expected: Array, dispersion: float) -> list[Doubt]:
    groupings, found = list(_groupings(data)), []
    for names, codes in groupings:
        failures, wanted = np.bincount(codes, seen), np.bincount(codes, expected).clip(1e-6)
        # The general check has the total.
        fair = wanted * failures.sum() / wanted.sum()
        deviance = 2 * kl_div(failures, fair) / dispersion
        chance = chdtrc(np.count_nonzero(np.bincount(codes)) - 1, deviance.sum()) * len(groupings)
        deviance[(failures < fair * _MATTERS) & (failures > fair / _MATTERS)] = 0
        # Some one condition must stand out, or there is none to name.
        if chance < _MISFIT and deviance.max() > 4:
            worst = deviance.argmax()
            where = " and ".join(_described(data[name][codes == worst]) for name in names)
            found.append((chance, where, failures[worst], wanted[worst]))
    if not found:
        return []
    _, where, failures, wanted = min(found)
    return [
        Doubt(
            "misfit_by_condition",
            f"The model misfits by condition: where {where} there were {failures:,.0f} failures, "
            f"and it expects {wanted:,.1f}. Results for any one condition may be far out. Add a "
            "curve or an interaction to `covariates`, or fit that condition on its own.",
        )
    ]


def _described(values: pd.Series) -> str:
    if values.dtype.kind not in "iuf":
        return f"{values.name} is '{values.iloc[0]}'"
    ends = dict.fromkeys(figure_text(one) for one in (values.min(), values.max()))
    return f"{values.name} is {' to '.join(ends)}"


def _changing_shape(fit: Fit, matrix: Array, residuals: Residuals) -> list[Doubt]:
    """A score test of each term times log H, as an effect on the log hazard.

    In a Weibull that is an effect on the log shape. Whatever the fit itself has estimated can only
    narrow the score, so the test is safe in any family.
    """
    names, spread = fit.design.names, matrix.std(axis=0)
    columns = ((matrix - matrix.mean(axis=0)) / np.where(spread > 0, spread, 1))[residuals.row]
    score, information = _score(np.column_stack([np.ones(len(columns)), columns]), residuals)
    size, terms = len(names) + 1, pd.Series([re.sub(r"\[[^]]*]", "", name) for name in names])
    known = np.arange(size + 1)  # the effects on the hazard, and the shape that all share
    absorbed = information[:, known] @ np.linalg.pinv(information[np.ix_(known, known)], 1e-10)
    score, left = score - absorbed @ score[known], information - absorbed @ information[known]
    found = []
    for term in terms.unique():
        own = np.flatnonzero(terms == term)
        tested = size + 1 + own
        values, vectors = np.linalg.eigh(left[np.ix_(tested, tested)])
        # A direction with under a failure's worth of information shows nothing.
        values, vectors = values[values > 1], vectors[:, values > 1]
        if len(values):
            effect = vectors @ (score[tested] @ vectors / values)
            chance = chdtrc(len(values), effect @ score[tested]) * terms.nunique()
            if chance < _SHAPE_CHANGES and np.ptp(columns[:, own] @ effect) > np.log(_MATTERS):
                found.append((chance, term))
    if not found:
        return []
    term = min(found)[1]
    remedy = f"Fit ParametricLife with shape_by={term!r}"
    if fit.expects_unseen_wear:
        remedy = "Give each condition its own curve, with `group=` or as a part of its own"
    return [
        Doubt(
            "shape_changes",
            f"The shape changes with {term}: lives are more scattered under some conditions than "
            "under others, and the model does not follow that. A B10 life or a plan may be far "
            "out, most of all beyond the conditions tested. "
            f"{remedy}, and check that the units fail in the same way throughout.",
        )
    ]


def _score(columns: Array, residuals: Residuals) -> tuple[Array, Array]:
    """For the columns, and then the columns times log H: the score and the information."""

    def integrals(hazard: Array) -> Array:
        """Of 1, log H and its square, over H."""
        log = np.log(np.maximum(hazard, 1e-300))
        return hazard * np.array([np.ones_like(log), log - 1, (log - 1) ** 2 + 1])

    moments = residuals.units * (integrals(residuals.stop) - integrals(residuals.start))
    failures = residuals.units * residuals.failed
    at_failure = failures * np.log(np.maximum(residuals.stop, 1e-300))
    score = np.r_[(failures - moments[0]) @ columns, (at_failure - moments[1]) @ columns]
    plain, mixed, squared = ((columns.T * one) @ columns for one in moments)
    return score, np.block([[plain, mixed], [mixed, squared]])
