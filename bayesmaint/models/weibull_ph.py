"""The Weibull proportional-hazards model, for one population or for many groups."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from bayesmaint.common import Array, DataError
from bayesmaint.curves.tree import Specification, storable
from bayesmaint.data.lifetimes import Lifetimes
from bayesmaint.distributions.censored import Weibull, censored_lives
from bayesmaint.models.base import life_columns
from bayesmaint.models.power_law_base import PowerLawModel
from bayesmaint.models.priors import Prior, Priors
from bayesmaint.samplers.grouped import GroupedKernel
from bayesmaint.samplers.step import Kernel


class WeibullPH(PowerLawModel[Lifetimes]):
    """Weibull lives, with the cumulative hazard (t / scale)^shape exp(beta (x - mean x)).

    `scale` is the age by which 63% have failed, for a unit with the data's mean covariates.

    Parameters
    ----------
    records
        `Lifetimes` of any kind.
    covariates
        A formula's right-hand side, such as ``"log(speed) + material"``.
    priors
        A `Prior`, or a number that fixes it, for any of ``shape``, ``scale`` and ``beta``, or for
        one term by its name. ``rate``, which is scale^-shape, may take the place of ``scale``.
    group
        A column, such as the part type. Each group gets a `group_shape` and a `group_scale`,
        pooled around `shape` and `scale` with the learned `shape_spread` and `scale_spread`.
        Predict for one with ``at={group: label}``; without it, the prediction is for a new group.

        Long-lived parts tend to be watched for longer, and to ignore that would bias the shape
        down. So a group's scale is expected to grow as its oldest survivor's age, to the learned
        power `scale_trend`. ``priors={"scale_trend": 0}`` turns that off.
    """

    def __init__(
        self,
        records: Lifetimes,
        covariates: str | None = None,
        *,
        priors: Priors | None = None,
        group: str | None = None,
    ) -> None:
        self._group = group
        if group is not None and "rate" in (priors or {}):
            raise ValueError("With `group`, give a prior for 'scale' in place of 'rate'.")
        super().__init__(records, covariates, priors=priors)
        if group is not None:
            labels = records._table.labels(group)
            codes, names = pd.factorize(storable(labels.to_numpy()), sort=True)
            self._codes, self._names = pd.Series(codes, labels.index), storable(names)
            self._index_records()
            if np.allclose(self._watch, 0) and "scale_trend" not in (priors or {}):
                self.priors["scale_trend"] = 0.0  # like watches can show no trend
            # Scales are pooled at the depth that the data reach, not far beyond it at 63%.
            share = (records.n_failures + 0.5) / (records.count.sum() + 1)
            self._log_anchor = min(float(np.log(-np.log1p(-share))), 0.0)
            if any(records._table.find(one) == labels.name for one in self._design.data):
                raise DataError(f"{group!r} is the group, so leave it out of the covariates.")

    def _index_records(self) -> None:
        if self._group is None:
            return
        lives, oldest = self.records, np.zeros((2, len(self._names)))
        ages = np.where(lives.failed, lives.midpoint, lives.lower)
        np.maximum.at(oldest, (lives.failed.astype(int), self._row_group), ages)
        # If a failure ended a group's record, that age is an outcome, and the watch is unknown.
        known = oldest[0] > oldest[1]
        self._watch = np.zeros_like(oldest)
        if known.any():
            logs = np.log(oldest[0, known])
            self._watch[0, known], self._watch[1, ~known] = logs - logs.mean(), logs.var()

    @property
    def _row_group(self) -> Array:
        return self._codes.loc[self.records._table.frame.index].to_numpy()

    def _default_priors(self) -> dict[str, Prior | float]:
        if self._group is None:
            return self._hazard_priors()
        # Part types wear in like ways, while their lives can differ many times over.
        return self._hazard_priors() | {
            "shape_spread": Prior("HalfNormal", sigma=0.5),
            "scale_spread": Prior("HalfNormal", sigma=2),
            "scale_trend": Prior("Normal", mu=0, sigma=1),
        }

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | ({} if self._group is None else {"group": self._names})

    def _settings(self) -> Specification:
        if self._group is None:
            return {}
        mean, variance = self._watch
        return {
            "group": str(self._group),
            "watch_variance": float((mean**2 + variance).mean()),
            "log_anchor": self._log_anchor,
        }

    def _constants(self) -> dict[str, Any]:
        return {} if self._group is None else {"row_group": ("row", self._row_group)}

    def _pooled(self, name: str, typical: Any, mean: Any = 0, variance: Any = 0) -> Any:
        spread = pm.math.sqrt(self._variable(f"{name}_spread") ** 2 + variance)
        offset = mean + spread * pm.Normal(f"{name}_offset", dims="group")
        return pm.Deterministic(f"group_{name}", typical * pm.math.exp(offset), dims="group")

    def _declare(self) -> None:
        if self._group is None:
            shape, log_rate = self._shape_and_log_rate()
        else:
            typical, trend = self._variable("shape"), self._variable("scale_trend")
            shapes = self._pooled("shape", typical)
            mean = trend * self._watch[0] + self._log_anchor * (1 / typical - 1 / shapes)
            scales = self._pooled("scale", self._variable("scale"), mean, trend**2 * self._watch[1])
            shape = shapes[self._row_group]
            log_rate = -shape * pm.math.log(scales[self._row_group])
        columns = life_columns(self.records)
        censored_lives("life", Weibull(), shape, log_rate + self._log_risk(), **columns)

    def _kernel(self, total_draws: int) -> Kernel:
        order = np.arange(len(self.records))
        if self._group is not None:
            order = np.argsort(self._row_group, kind="stable")
        lives = self.records.take(order)
        data = self._power_law_data(
            log_start=self._log_times(lives.entry),
            log_stop=self._log_times(lives.lower),
            log_upper=self._log_times(np.where(lives.interval, lives.upper, lives.lower)),
            weight=lives.count,
            exact=lives.count * lives.exact,
            windowed=lives.count * lives.interval,
            matrix=self._centred[order],
        )
        if self._group is None:
            return self._power_law_kernel(data)
        guesses = {
            "shape": 1.5,
            "scale": lives.typical_time,
            "shape_spread": 0.3,
            "scale_spread": 1,
        }
        parameters = self._parameters(guesses | {"scale_trend": 0})
        return GroupedKernel(
            data, self._row_group[order], self._watch, self._log_anchor, parameters
        )
