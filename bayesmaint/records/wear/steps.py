"""Steps of wear, and whether they are as a process says.

Each step is scored against what the fit predicts from the unit's earlier ones. If the model is
right, the scores are independent and standard normal.
"""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr
from scipy.stats import rankdata

from bayesmaint.base.arrays import Array, OverTime
from bayesmaint.base.wording import counted
from bayesmaint.records.base import UnitRecords
from bayesmaint.records.empirical import EmpiricalCurve
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.records.misfit import Misfit

_STRETCHES = 6


class WearSteps(UnitRecords):
    """Each row is one unit's `gain` towards the limit in (start, stop], and the `gap` then left."""

    columns = ("unit", "start", "stop", "gain", "gap")
    observed = ("wear", "gain")
    gain: Array
    gap: Array

    @property
    def duration(self) -> Array:
        return self.stop - self.start

    @property
    def n_failures(self) -> int:
        return len(np.unique(self.unit_index[self.gap <= 0]))

    def describe(self) -> str:
        units = counted(len(self.unit_names), "unit")
        return f"{units}: {counted(len(self), 'step')} of wear, {self.n_failures:,} past the limit"

    def as_lives(self) -> Lifetimes:
        """Each unit's life, which ends in the step that takes it past the limit."""
        steps = pd.DataFrame({"start": self.start, "stop": self.stop}, self.unit_index)
        whole = steps.groupby(level=0).agg({"start": "min", "stop": "max"})
        last = steps[self.gap <= 0].groupby(level=0).min().reindex(whole.index)
        columns = {
            "lower": last["start"].fillna(whole["stop"]).to_numpy(),
            "upper": last["stop"].fillna(np.inf).to_numpy(),
            "entry": whole["start"].to_numpy(),
            "count": np.ones(len(whole), np.int64),
        }
        return Lifetimes.restore(columns, pd.DataFrame(index=whole.index), self.time_name)

    @property
    def curve_weights(self) -> Array:
        return 1 / np.bincount(self.unit_index)[self.unit_index]

    def empirical_curve(self) -> EmpiricalCurve:
        return self.as_lives().empirical_curve()

    def beside_fit(self, stretches: pd.DataFrame, fitted: OverTime) -> tuple[pd.DataFrame, str]:
        return stretches, "The steps of wear show no misfit"

    def misfit(self, scores: Array, risk: Array, *, units_differ: bool, are_joined: bool) -> Misfit:
        """By the mean score in each stretch of age. `risk` is what each step's conditions add."""
        # A step that was cut short by its own failure is large by choice.
        scores = np.where(self.gap <= 0, np.minimum(scores, 1), scores)
        count = int(np.clip(len(self) // 8, 1, _STRETCHES))
        edges = np.unique(
            np.r_[0, np.quantile(self.stop, np.arange(1, count + 1) / count, method="lower")]
        )
        stretch: Array = np.searchsorted(edges, self.stop) - 1
        sizes = np.bincount(stretch)
        residuals = np.bincount(stretch, scores) / np.sqrt(sizes)
        table = pd.DataFrame(
            {"start": edges[:-1], "stop": edges[1:], "steps": sizes, "residual": residuals}
        )
        with_remedy = [] if units_differ else [_unlike_units(self, scores)]
        with_remedy += [_trend(self, scores), _noise(self, scores)]
        tests = [
            *with_remedy,
            (chdtrc(len(residuals), residuals @ residuals), _UNEVEN),
            _outlier(self, scores),
            _scatter(self, scores, risk, are_joined),
        ]
        # A fault that has its own remedy is named before the one that any fault can cause.
        named = [test for test in with_remedy if test[0] < 1e-3]
        fault = (named[0] if named else min(tests))[1]
        return Misfit(table, min(1.0, len(tests) * float(min(tests)[0])), fault)


_STRAIGHTEN = (
    "Transform the level and the limit, as by a logarithm or a power, until paths are straight."
)
_UNEVEN = f"the rate of wear changes with age. {_STRAIGHTEN}"


def _correlation(values: Array, scores: Array) -> float:
    """Standard normal, if the scores are."""
    centred = values - values.mean()
    return float(centred @ scores) / max(float(np.linalg.norm(centred)), 1e-300)


def _trend(steps: WearSteps, scores: Array) -> tuple[float, str]:
    size = _correlation(rankdata(steps.start), scores)
    way = (
        "speeds up with age, so lives will be shorter"
        if size > 0
        else "slows, so lives will be longer"
    )
    return 2 * ndtr(-abs(size)), f"wear {way} than it says. {_STRAIGHTEN}"


def _noise(steps: WearSteps, scores: Array) -> tuple[float, str]:
    follows = np.diff(steps.unit_index) == 0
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


def _outlier(steps: WearSteps, scores: Array) -> tuple[float, str]:
    worst = int(np.abs(scores).argmax())
    return 2 * len(scores) * ndtr(-abs(scores[worst])), (
        f"the step of unit {steps.unit[worst]} to age {steps.stop[worst]:g} is far too "
        f"{'large' if scores[worst] > 0 else 'small'}. Check it, or try the other process."
    )


def _scatter(steps: WearSteps, scores: Array, risk: Array, are_joined: bool) -> tuple[float, str]:
    """Whether it depends on the conditions or on the step's length as the process says."""
    sizes = (np.abs(scores) - np.sqrt(2 / np.pi)) / np.sqrt(1 - 2 / np.pi)
    lengths = np.zeros(len(steps)) if are_joined else steps.duration / steps.horizon
    kept = steps.gap > 0 if (steps.gap > 0).any() else slice(None)
    found = [
        abs(_correlation(rankdata(one[kept].round(9)), sizes[kept])) for one in (risk, lengths)
    ]
    what = "conditions" if found[0] > found[1] else "time between readings"
    return 4 * ndtr(-max(found)), (
        f"the steps' scatter depends on the {what} in another way. Try the other process, or the "
        "logarithm of the level."
    )


def _unlike_units(steps: WearSteps, scores: Array) -> tuple[float, str]:
    index = steps.unit_index
    totals = np.bincount(index, scores) / np.sqrt(np.bincount(index))
    return chdtrc(max(len(totals) - 1, 1), totals @ totals), (
        "some units wear faster than others throughout, so early failures will be far more common "
        "than it says. Keep unit effects in."
    )
