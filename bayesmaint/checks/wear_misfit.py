"""Whether steps of wear are as the process says.

Each step is scored against what the fit predicts from the unit's earlier ones. If the model is
right, the scores are independent and standard normal.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import chi2, rankdata

from bayesmaint.base.arrays import Array
from bayesmaint.fits.wear import WearFit

_WORK, _STRETCHES, _FURTHEST = 400_000, 6, 8


def step_scores(fit: WearFit) -> Array:
    steps = fit.steps
    fit = fit.thinned(int(np.clip(_WORK // len(steps), 4, 200)))
    wear = fit.average_wear(fit.data_rows())
    if fit.has_frailty:
        evidence = wear.evidence(steps.duration, steps.gain)
        totals = (
            pd.DataFrame(one.T).groupby(steps.unit_index).cumsum().values.T for one in evidence
        )
        wear = wear.given(*(total - own for total, own in zip(totals, evidence, strict=True)))
    with np.errstate(all="ignore"):
        scores = wear.score(steps.duration, steps.gain)
    return np.asarray(scores.clip(-_FURTHEST, _FURTHEST).mean(axis=0))


def wear_misfit(fit: WearFit) -> tuple[pd.DataFrame, float]:
    """The mean score by stretch of age, and the p-value. `attrs` has the plainest fault."""
    steps, scores = fit.steps, step_scores(fit)
    # A step that was cut short by its own failure is large by choice.
    scores = np.where(steps.gap <= 0, np.minimum(scores, 1), scores)
    count = int(np.clip(len(steps) // 8, 1, _STRETCHES))
    edges = np.unique(
        np.r_[0, np.quantile(steps.stop, np.arange(1, count + 1) / count, method="lower")]
    )
    stretch: Array = np.searchsorted(edges, steps.stop) - 1
    sizes = np.bincount(stretch)
    residuals = np.bincount(stretch, scores) / np.sqrt(sizes)
    table = pd.DataFrame(
        {"start": edges[:-1], "stop": edges[1:], "steps": sizes, "residual": residuals}
    )
    tests: list[tuple[float, str]] = [
        (chi2.sf(residuals @ residuals, len(residuals)), _UNEVEN),
        _trend(fit, scores),
        _noise(fit, scores),
        _outlier(fit, scores),
        _scatter(fit, scores),
        *([] if fit.has_frailty else [_unlike_units(fit, scores)]),
    ]
    # A fault that has its own remedy is named before the one that any fault can cause.
    named = [test for test in (*tests[5:], *tests[1:3]) if test[0] < 1e-3]
    table.attrs["fault"] = (named[0] if named else min(tests))[1]
    return table, min(1.0, len(tests) * float(min(tests)[0]))


_STRAIGHTEN = (
    "Transform the level and the limit, as by a logarithm or a power, until paths are straight."
)
_UNEVEN = f"the rate of wear changes with age. {_STRAIGHTEN}"


def _correlation(values: Array, scores: Array) -> float:
    """Standard normal, if the scores are."""
    centred = values - values.mean()
    return float(centred @ scores) / max(float(np.linalg.norm(centred)), 1e-300)


def _trend(fit: WearFit, scores: Array) -> tuple[float, str]:
    size = _correlation(rankdata(fit.steps.start), scores)
    way = (
        "speeds up with age, so lives will be shorter"
        if size > 0
        else "slows, so lives will be longer"
    )
    return 2 * ndtr(-abs(size)), f"wear {way} than it says. {_STRAIGHTEN}"


def _noise(fit: WearFit, scores: Array) -> tuple[float, str]:
    follows = np.diff(fit.steps.unit_index) == 0
    size = scores[1:][follows] @ scores[:-1][follows] / np.sqrt(max(follows.sum(), 1))
    fault = (
        "a fast step tends to follow a fast one, so lives vary more than it says. Add covariates."
    )
    if size < 0:
        fault = (
            "a large step tends to follow a small one, as with errors of measurement. It takes "
            "those for wear, which blurs the units' own rates. Use readings that are further apart."
        )
    return 2 * ndtr(-abs(size)), fault


def _outlier(fit: WearFit, scores: Array) -> tuple[float, str]:
    worst, steps = int(np.abs(scores).argmax()), fit.steps
    return 2 * len(scores) * ndtr(-abs(scores[worst])), (
        f"the step of unit {steps.unit[worst]} to age {steps.stop[worst]:g} is far too "
        f"{'large' if scores[worst] > 0 else 'small'}. Check it, or try the other process."
    )


def _scatter(fit: WearFit, scores: Array) -> tuple[float, str]:
    """Whether it depends on the conditions or on the step's length as the process says."""
    risk = fit.thinned(100).log_risk(fit.data_rows()).mean(axis=0) + 0 * scores
    sizes = (np.abs(scores) - np.sqrt(2 / np.pi)) / np.sqrt(1 - 2 / np.pi)
    lengths = fit.steps.duration / fit.steps.horizon * (not fit.specification["has_joined_steps"])
    kept = fit.steps.gap > 0 if (fit.steps.gap > 0).any() else slice(None)
    found = [
        abs(_correlation(rankdata(one[kept].round(9)), sizes[kept])) for one in (risk, lengths)
    ]
    what = "conditions" if found[0] > found[1] else "time between readings"
    return 4 * ndtr(-max(found)), (
        f"the steps' scatter depends on the {what} in another way. Try the other process, or the "
        "logarithm of the level."
    )


def _unlike_units(fit: WearFit, scores: Array) -> tuple[float, str]:
    index = fit.steps.unit_index
    totals = np.bincount(index, scores) / np.sqrt(np.bincount(index))
    return chi2.sf(totals @ totals, max(len(totals) - 1, 1)), (
        "some units wear faster than others throughout, so early failures will be far more common "
        "than it says. Keep unit effects in."
    )
