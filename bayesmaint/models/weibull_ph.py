"""The Weibull proportional-hazards model, for one population or for many groups."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.distributions.censored import Weibull, censored_lives
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pooled import PoolSettings
from bayesmaint.fits.weibull import WeibullPHFit
from bayesmaint.models.base import life_columns
from bayesmaint.models.power_law_base import PowerLawModel
from bayesmaint.priors import defaults
from bayesmaint.priors.prior import Prior, Priors, StatedPriors
from bayesmaint.records.groups import Groups
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.grouped.kernel import GroupedKernel
from bayesmaint.samplers.grouped.layout import Watch
from bayesmaint.samplers.kernel import Kernel


class WeibullPH(PowerLawModel[Lifetimes]):
    """Weibull lives, with the cumulative hazard (t / scale)^shape exp(beta (x - mean x)).

    `scale` is the age by which 63% have failed, for a unit with the data's mean covariates.

    Parameters
    ----------
    records
        `Lifetimes` of any kind; or None, to plan from `priors` alone.
    covariates
        A formula's right-hand side, such as ``"log(speed) + material"``.
    priors
        A 90% range, a `Prior` or a number that fixes it, for any of ``shape``, ``scale`` and
        ``beta``, or for one term by its name. ``mtbf``, or a B-life from ``b1`` to ``b99``, states
        the scale at the data's mean covariates: ``{"shape": (1.5, 3), "b10": (2000, 6000)}``. So
        may a `Prior` for ``rate``, which is scale^-shape. `priors_from` gives an earlier fit's.
    group
        A column, such as the part type. Each group gets a `group_shape` and a `group_scale`,
        pooled around `shape` and `scale` with the learned `shape_spread` and `scale_spread`.
        Predict for one with ``at={group: label}``; without it, the prediction is for a new group.

        A learned share of the groups, `no_wear_share`, do not wear: their shapes lie near 0.8,
        and are not pooled with the rest. That share is 0 if you give a prior for ``shape`` or
        ``shape_spread``, unless you give one for it too.

        A prior for ``scale_trend`` lets a group's scale grow as that power of its oldest
        survivor's age. Use it only if the watches were set from knowledge of the parts' lives.
    """

    _reader = WeibullPHFit
    _dimensions = {"beta": ["covariate"], "group_shape": ["group"], "group_scale": ["group"]}

    def __init__(
        self,
        records: Lifetimes | None,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        group: str | None = None,
    ) -> None:
        self._group = group
        if group is not None and "rate" in (priors or {}):
            raise DataError("With `group`, give a prior for 'scale' in place of 'rate'.")
        super().__init__(records, covariates, priors=priors)

    def _without_records(self) -> list[str]:
        return ["shape", "scale"]

    def _set_priors(self, priors: Priors | None) -> None:
        given = dict(priors or {})
        if self._group is not None:
            self._read_groups(self._group)
            if {"shape", "shape_spread"} & set(given):
                # The user has described every group's shape.
                given.setdefault("no_wear_share", 0)
        super()._set_priors(given)

    def _read_groups(self, group: str) -> None:
        lives = self.records
        self._groups = Groups.read(lives, self.design, group)
        self._names = self._groups.names
        self._index_records()
        # The cumulative hazard that the data reach, which may lie far short of the scale's 1.
        share = (lives.n_failures + 0.5) / (lives.count.sum() + 1)
        self._log_anchor = min(float(np.log(-np.log1p(-share))), 0.0)

    def _index_records(self) -> None:
        if self._group is None:
            return
        lives, size = self.records, len(self._names)
        oldest_survivor, last_failure = np.zeros((2, size))
        np.maximum.at(oldest_survivor, self._row_group[~lives.failed], lives.lower[~lives.failed])
        np.maximum.at(last_failure, self._row_group[lives.failed], lives.midpoint[lives.failed])
        # If a failure ended a group's record, that age is an outcome, and the watch is unknown.
        known = oldest_survivor > last_failure
        self._watch = Watch(mean=np.zeros(size), variance=np.zeros(size))
        if known.any():
            logs = np.log(oldest_survivor[known])
            self._watch.mean[known], self._watch.variance[~known] = logs - logs.mean(), logs.var()

    @property
    def _row_group(self) -> Array:
        return self._groups.of_rows(self.records)

    def _default_priors(self) -> dict[str, Prior | float]:
        if self._group is None:
            return self._hazard_priors()
        # Part types wear in like ways, while their lives can differ many times over.
        return self._hazard_priors(self._row_group) | {
            "scale": defaults.life_prior(self.records.typical_time, np.exp(self._log_anchor)),
            "shape_spread": Prior("HalfNormal", sigma=0.5),
            "scale_spread": Prior("HalfNormal", sigma=2),
            "scale_trend": 0.0,
            # From the depth that the data reach to the scale's own, and somewhat beyond both.
            "pooling_depth": Prior(
                "LogNormal", mu=self._log_anchor / 2, sigma=max(-self._log_anchor / 2, 1)
            ),
            "no_wear_share": Prior("Beta", alpha=1, beta=3),
        }

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | ({} if self._group is None else {"group": self._names})

    def _settings(self) -> list[Any]:
        if self._group is None:
            return []
        mean, variance = self._watch
        return [PoolSettings(str(self._group), float((mean**2 + variance).mean()))]

    def _constants(self) -> dict[str, Any]:
        return {} if self._group is None else {"row_group": ("row", self._row_group)}

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        if self._group is None:
            return {}
        derived = {} if fit.has("shape_offset") else self._offsets(fit)
        if "scale_trend" not in fit.posterior:
            # Programs may read the trend from any pooled fit, whether or not it was learned.
            derived["scale_trend"] = fit.labelled(fit.draws("scale_trend")[:, 0], "scale_trend")
        return derived

    def _offsets(self, fit: Fit) -> dict[str, xr.DataArray]:
        """The declaration's free variables, from the groups' own shapes and scales."""
        typical, shapes, trend = (fit.draws(one) for one in ("shape", "group_shape", "scale_trend"))
        mean = np.log(fit.draws("scale")) + trend * self._watch.mean
        mean += np.log(fit.draws("pooling_depth")) * (1 / typical - 1 / shapes)
        spread = np.sqrt(fit.draws("scale_spread") ** 2 + trend**2 * self._watch.variance)
        offsets = {
            "shape_offset": np.log(shapes / typical) / fit.draws("shape_spread"),
            "scale_offset": (np.log(fit.draws("group_scale")) - mean) / spread,
        }
        return {name: fit.labelled(one, name, group=self._names) for name, one in offsets.items()}

    def _group_shapes(self, typical: Any) -> Any:
        spread = self._variable("shape_spread")
        if self.priors["no_wear_share"] == 0:
            offset = pm.Normal("shape_offset", dims="group")
        else:
            share = self._variable("no_wear_share")
            offset = pm.NormalMixture(
                "shape_offset",
                w=pt.stack([1 - share, share]),
                mu=pt.stack([0.0, pt.log(defaults.NO_WEAR_SHAPE / typical) / spread]),
                sigma=pt.stack([1.0, defaults.NO_WEAR_SPREAD / spread]),
                dims="group",
            )
        shapes = typical * pt.exp(spread * offset)
        shapes = pt.clip(shapes, defaults.LOWEST_SHAPE, defaults.HIGHEST_SHAPE)
        return pm.Deterministic("group_shape", shapes, dims="group")

    def _group_scales(self, typical_shape: Any, typical: Any, shapes: Any) -> Any:
        trend, (watch, unknown_watch) = self._variable("scale_trend"), self._watch
        log_depth = pt.log(self._variable("pooling_depth"))
        mean = trend * watch + log_depth * (1 / typical_shape - 1 / shapes)
        spread = pt.sqrt(self._variable("scale_spread") ** 2 + trend**2 * unknown_watch)
        offset = mean + spread * pm.Normal("scale_offset", dims="group")
        return pm.Deterministic("group_scale", typical * pt.exp(offset), dims="group")

    def _declare(self) -> None:
        if self._group is None:
            shape, log_rate = self._shape_and_log_rate()
        else:
            typical_shape, typical_scale = self._shape_and_scale()
            shapes = self._group_shapes(typical_shape)
            scales = self._group_scales(typical_shape, typical_scale, shapes)
            shape = shapes[self._row_group]
            log_rate = -shape * pt.log(scales[self._row_group])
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
            matrix=self._kernel_matrix[order],
        )
        if self._group is None:
            return self._power_law_kernel(data)
        guesses = {
            "shape": 1.5,
            "scale": lives.typical_time,
            "shape_spread": 0.3,
            "scale_spread": 1,
            "scale_trend": 0,
            "pooling_depth": np.exp(self._log_anchor / 2),
            "no_wear_share": 0.25,
        }
        parameters = self._parameters(guesses)
        return GroupedKernel(
            data, self._row_group[order], self._watch, self._log_anchor, parameters
        )
