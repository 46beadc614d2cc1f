"""Early or random failures and wear-out together, for one population or for many groups."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import counted
from bayesmaint.checks.separation import separation
from bayesmaint.distributions.censored import WeibullPair, censored_lives
from bayesmaint.fits.bathtub import PARTS, BathtubFit
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.pooled import PoolSettings
from bayesmaint.models.base import Model, life_columns
from bayesmaint.priors.bathtub import GROUP_SPREADS, NAMES, bathtub_priors, shape_bounds
from bayesmaint.priors.prior import Prior, Priors, StatedPriors, log_depth, weibull_stretch
from bayesmaint.records.ages_seen import age_reached
from bayesmaint.records.groups import Groups
from bayesmaint.records.lives.lifetimes import Lifetimes
from bayesmaint.samplers.bathtub.kernel import BathtubKernel, Pooling
from bayesmaint.samplers.kernel import Kernel

_FEW_FAILURES = 2
_OF_GROUPS = (*(f"group_{name}" for name in NAMES), "early_shape_offset", "shape_offset")


class Bathtub(Model[Lifetimes]):
    """Lives that end early or at random, or else wear out: the model for routine replacement.

    The cumulative hazard is ((t / early_scale)^early_shape + (t / scale)^shape) exp(beta (x -
    mean x)). Where the data show no wear, the wear-out keeps its prior, which lets it begin soon
    after the ages seen. So early failures are never taken as proof that old units are safe.

    Parameters
    ----------
    records
        `Lifetimes` of any kind; or None, to plan from `priors` alone.
    covariates
        A formula's right-hand side, such as ``"log(speed) + material"``. It scales both parts.
    priors
        As for `WeibullPH`, and for ``early_shape`` and ``early_scale`` too. An MTBF or a B-life is
        that of wear-out alone, as a maker's rating is.
    group
        A column, such as the part type. Each group gets its own four parameters, such as
        `group_scale`, pooled around the typical ones. Its scales are pooled as multiples of the
        ages that it has reached, unless you give a prior for ``scale``. Predict for one with
        ``at={group: label}``; without it, the prediction is for a new group.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> bm.summary(Bathtub(lives).fit(random_seed=1)).index.tolist()
    ['early_shape', 'early_scale', 'shape', 'scale']
    """

    _groups: Groups | None
    _reader = BathtubFit
    _life_meaning = ", of wear-out alone"
    _dimensions = {"beta": ["covariate"]} | {name: ["group"] for name in _OF_GROUPS}

    def __init__(
        self,
        records: Lifetimes | None,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        group: str | None = None,
    ) -> None:
        self._group, self._groups = group, None
        super().__init__(records, covariates, priors=priors)

    def _without_records(self) -> list[str]:
        return list(NAMES)

    def _set_priors(self, priors: Priors | None) -> None:
        lives = self.records
        self._groups = None if self._group is None else Groups.read(lives, self.design, self._group)
        ages = np.where(lives.midpoint > 0, lives.midpoint, lives.horizon)
        rows = pd.Series(ages).groupby(self._row_group).indices.values()
        reached = np.log([age_reached(ages[own], lives.count[own]) for own in rows])
        self._reached = float(np.exp(reached.mean()))
        # A stated scale describes every group, however long each was watched.
        self._watch = (reached - reached.mean()) * ("scale" not in (priors or {}))
        super()._set_priors(priors)

    @property
    def _row_group(self) -> Array:
        if self._groups is None:
            return np.zeros(len(self.records), int)
        return self._groups.of_rows(self.records)

    def _default_priors(self) -> dict[str, Prior | float]:
        weibull = self._hazard_priors(self._row_group)
        early_life = weibull["scale"]
        assert isinstance(early_life, Prior)
        own = bathtub_priors(early_life, self._reached, pooled=self._groups is not None)
        return own | {"beta": weibull["beta"]}

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | ({"group": self._groups.names} if self._groups else {})

    def _settings(self) -> list[Any]:
        if self._groups is None:
            return []
        return [PoolSettings(self._groups.column, float(self._watch.var()))]

    def _constants(self) -> dict[str, Any]:
        return {"row_group": ("row", self._row_group)} if self._groups else {}

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        if self.records.n_failures > _FEW_FAILURES:
            return super()._cautions(fit, kernel)
        # Routine replacement that works leaves next to no failures, and this model expects that.
        text = (
            f"With {counted(self.records.n_failures, 'failure')}, the prior decides when wear "
            "begins. Revise the fit as units grow older."
        )
        few = Doubt("few_failures", text, serious=False)
        return [few, *separation(fit, self.records, self.design)]

    def _part(self, part: str) -> tuple[Any, Any]:
        """Each row's shape and log scale."""
        shape_name, scale_name = f"{part}shape", f"{part}scale"
        shape = self._variable(shape_name)
        log_scale = pt.log(self._variable(scale_name, weibull_shape=shape))
        if self._groups is None:
            return shape, log_scale
        unclipped = shape * pt.exp(
            GROUP_SPREADS[shape_name] * pm.Normal(f"{shape_name}_offset", dims="group")
        )
        shapes = pt.clip(unclipped, *shape_bounds(self.priors[shape_name]))
        shapes = pm.Deterministic(f"group_{shape_name}", shapes, dims="group")
        # It is the life at the prior's depth that is pooled.
        stretch = partial(weibull_stretch, log_depth(self.priors[scale_name]), gammaln=pt.gammaln)
        offset = self._watch + stretch(shape) - stretch(shapes)
        scales = pm.LogNormal(
            f"group_{scale_name}", log_scale + offset, GROUP_SPREADS[scale_name], dims="group"
        )
        return shapes[self._row_group], pt.log(scales)[self._row_group]

    def _declare(self) -> None:
        parts = [self._part(part) for part in PARTS]
        log_risk = self._log_risk()
        each = [one for shape, log_scale in parts for one in (shape, log_risk - shape * log_scale)]
        censored_lives("life", WeibullPair(), *each, **life_columns(self.records))

    def _kernel(self, total_draws: int) -> Kernel:
        depths = np.array([log_depth(self.priors[f"{part}scale"]) for part in PARTS])
        lives = self.records.time_between_failures, 2 * self._reached
        guesses = (
            0.8,
            lives[0] * np.exp(depths[0]),
            3.0,
            lives[1] * np.exp(weibull_stretch(depths[1], 3)),
        )
        spread = np.array([GROUP_SPREADS[name] for name in NAMES]) * (self._groups is not None)
        bounds = np.array([shape_bounds(self.priors[f"{part}shape"]) for part in PARTS])
        return BathtubKernel(
            self.records,
            self._kernel_matrix,
            Pooling(self._row_group, np.outer(self._watch, [0, 1, 0, 1]), spread, bounds),
            self._parameters(dict(zip(NAMES, guesses, strict=True))),
            depths,
        )
