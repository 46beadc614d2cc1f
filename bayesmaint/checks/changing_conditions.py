"""Covariates that change within a unit, where the fit does not accumulate exposure."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.fits.accelerated.exposure import AcceleratedFit
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import RegressionFit
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.lives.steps import Steps

_FEWEST_LATE = 10


def changing_conditions(fit: Fit) -> list[Doubt]:
    steps = Steps.of(fit.records, fit.design.matrix)
    if steps is None:
        return _untied_steps(fit)
    if fit.data_rows().state is not None:
        return []
    assumed = (
        f"{listing(np.array(fit.design.names)[steps.changing], 4)} changes within a unit. This "
        "model takes the risk to depend on the age and the present conditions alone, and not on "
        "earlier ones."
    )
    if isinstance(fit, RegressionFit):
        text = f"{assumed} That misjudges a stress which wears a unit. With box_cox=0, it adds up."
        return [Doubt("exposure_left_out", text)]
    text = (
        f"{assumed} If earlier stress leaves wear behind, as in a step-stress test, use "
        "ParametricLife, in which exposure accumulates."
    )
    return [Doubt("present_conditions_only", text, serious=False)]


def _untied_steps(fit: Fit) -> list[Doubt]:
    """Separate units may enter at ages where others leave, but not one for one."""
    lives, matrix = fit.records, fit.design.matrix
    if not (isinstance(fit, AcceleratedFit) and fit.accelerates and isinstance(lives, Lifetimes)):
        return []
    late = lives.entry > 0
    if lives.tie is not None or not matrix.size or lives.count[late].sum() < _FEWEST_LATE:
        return []
    ages, age_in = np.unique(lives.entry[late], return_inverse=True)
    leaves = ~lives.failed & np.isin(lives.lower, ages)
    age_out = np.searchsorted(ages, lives.lower[leaves])
    # At each age, the change in the number of units, and then in each column's total.
    totals = np.column_stack([np.ones(len(lives)), matrix]) * lives.count[:, None]
    change = np.zeros((len(ages), totals.shape[1]))
    np.add.at(change, age_in, totals[late])
    np.subtract.at(change, age_out, totals[leaves])
    is_matched, rounding = change[:, 0] == 0, 1e-9 * np.abs(totals).sum(axis=0)
    if (change[:, 0] > 0).any() or is_matched.mean() < 0.5:
        return []
    if not (np.abs(change[is_matched]) > rounding).any():
        return []
    text = (
        "Rows begin where as many others end, under other conditions, as in a step-stress test. "
        "Yet each is fitted as a unit that always had its own conditions, which misjudges their "
        "effect. If they are steps, name the units with `label=`, so that exposure accumulates."
    )
    return [Doubt("untied_steps", text)]
