"""Wear that is measured on its way to a limit."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import POINTWISE_LIMIT
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, warn
from bayesmaint.curves.wear import PROCESSES
from bayesmaint.distributions.log_gamma import InverseFrailtyTransform
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.wear import WearFit, WearSettings
from bayesmaint.models.base import Model
from bayesmaint.priors import defaults
from bayesmaint.priors.knowledge import Statement
from bayesmaint.priors.prior import Prior, StatedPriors
from bayesmaint.priors.ranges import Life
from bayesmaint.records.wear.paths import Gauge, Paths, WearSteps, with_new_level
from bayesmaint.records.wear.readings import Readings
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.wear import WearData, WearKernel

_VAGUE, _USUAL_EFFECT = 2.5, 3.0


class WearProcess(Model[WearSteps]):
    """Units that fail when their wear first reaches a limit, from above or from below.

    The posterior has a typical unit's `wear_rate` towards the limit, and its `volatility`: the
    standard deviation of the wear in one unit of time. With unit effects it has each unit's own
    `unit_factor` on the rate, and their `unit_spread`. Predictions for a `unit` start from its last
    reading. docs/wear.md says what becomes of resets, single readings and those past the limit.

    Parameters
    ----------
    records
        `Readings`.
    covariates, priors
        As for `WeibullPH`. Covariates multiply the rate by exp(beta (x - mean x)), and a row's hold
        from the reading before it.
    limit
        The level at which a unit has failed.
    process
        ``"gamma"`` for wear that never goes backwards (Lawless and Crowder 2004), or ``"wiener"``.
    unit_effects
        Whether each unit has a rate of its own. Without that, lives seem far too alike.
    new_level
        The level of a new unit. By default, the mean of the readings at age 0.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> readings = bm.Readings(bm.datasets.load("liners_simulated"), "liner", "hours", "mm")
    >>> bm.summary(WearProcess(readings, limit=20).fit(random_seed=1)).index.tolist()
    ['wear_rate', 'volatility', 'unit_spread']
    """

    _reader = WearFit

    def __init__(
        self,
        records: Readings,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        limit: float,
        process: str = "gamma",
        unit_effects: bool = True,
        new_level: float | None = None,
    ) -> None:
        if not isinstance(records, Readings):
            raise TypeError(
                f"WearProcess takes Readings, not a {type(records).__name__}. Make them from your "
                "table first."
            )
        check_choice("process", process, PROCESSES)
        check_choice("unit_effects", unit_effects, (True, False))
        self._process, self._has_factors = process, bool(unit_effects)
        self._level_name = str(records.level_column)
        new_level = None if new_level is None else _level("new_level", new_level)
        gauge = Gauge.of(records, _level("limit", limit), new_level)
        paths = Paths.of(records, gauge, is_monotone=self._is_gamma)
        steps = paths.steps
        if len(steps) < 2:
            raise DataError("It takes two steps between a unit's readings to show how wear goes.")
        if steps.gain.sum() <= 0:
            raise DataError(f"The readings show no wear towards the limit of {limit:g}.")
        self._paths = with_new_level(records, paths)
        for doubt in steps.source.doubts[len(records.source.doubts) :]:
            warn(doubt)
        super().__init__(steps, covariates, priors=priors)
        last = self._paths.last_rows.using(*self.design.data).frame.to_dict("records")
        self._last_conditions = self.design.rows(self.design.read_conditions(last))

    @property
    def _is_gamma(self) -> bool:
        return self._process == "gamma"

    def _guesses(self) -> dict[str, float]:
        steps = self._paths.steps
        rate = steps.gain.sum() / steps.exposure
        volatility = np.sqrt(np.mean((steps.gain - rate * steps.duration) ** 2 / steps.duration))
        if volatility < 1e-4 * rate * np.sqrt(steps.duration.mean()):
            raise DataError(
                "The readings lie exactly on one slope, so they cannot be measured ones."
            )
        return {"wear_rate": rate, "volatility": volatility, "unit_spread": 0.3}

    def _default_priors(self) -> dict[str, Prior | float]:
        guesses = self._guesses()
        priors: dict[str, Prior | float] = {
            name: Prior("LogNormal", mu=np.log(guesses[name]), sigma=_VAGUE)
            for name in ("wear_rate", "volatility")
        }
        if self._has_factors:
            priors["unit_spread"] = Prior("Exponential", lam=2)
        effects = defaults.effects_prior(self._centred, self.records.weights, _USUAL_EFFECT)
        return priors | {"beta": effects}

    def _form(self) -> dict[str, Any]:
        return {"process": self._process}

    def _life_prior(self, life: Life) -> tuple[Prior, Statement]:
        raise DataError(
            f"WearProcess takes no {life.key!r}. State 'wear_rate', which is about the wear up to "
            "the limit divided by the mean life."
        )

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | {"unit": self._paths.lives.name}

    def _settings(self) -> list[Any]:
        paths = self._paths
        own = WearSettings(self._process, self._level_name, paths.has_joined_steps, paths.has_ages)
        return [own, paths.gauge]

    def _constants(self) -> dict[str, Any]:
        lives = asdict(self._paths.lives)
        units = {"unit": lives.pop("name")}
        found = {f"unit_{name}": xr.DataArray(values, units) for name, values in lives.items()}
        if self.design.names:
            terms = {"covariate": self.design.names}
            found["unit_design"] = xr.DataArray(self._last_conditions, units | terms)
        return found

    def _declare(self) -> None:
        steps, multiplier = self.records, pm.math.exp(self._log_risk())
        rate, volatility = self._variable("wear_rate"), self._variable("volatility")
        if self._has_factors:
            spread = self._variable("unit_spread")
            if self._is_gamma:
                options = {"default_transform": self._factor_transform(), "dims": "unit"}
                factor = pm.InverseGamma("unit_factor", spread**-2, spread**-2, **options)
            else:
                factor = pm.Normal("unit_factor", 1, spread, dims="unit")
            multiplier *= factor[pd.Index(self._paths.lives.name).get_indexer(steps.unit)]
        observed = {"observed": steps.gain, "dims": "row"}
        if self._is_gamma:
            shape = (rate / volatility) ** 2 * steps.duration
            pm.Gamma("wear", shape, rate / volatility**2 / multiplier, **observed)
        else:
            mean = rate * multiplier * steps.duration
            pm.Normal("wear", mean, volatility * np.sqrt(steps.duration), **observed)

    def _factor_transform(self) -> InverseFrailtyTransform:
        """A step of a gamma process says about as much of its unit as a few failures would."""
        names = pd.Index(self._paths.lives.name)
        worth = 4.0 * np.bincount(names.get_indexer(self.records.unit), minlength=len(names))
        return InverseFrailtyTransform(worth, worth)

    def _kernel(self, total_draws: int) -> Kernel:
        data = WearData.of(
            self.records,
            self._kernel_matrix,
            is_gamma=self._is_gamma,
            has_factors=self._has_factors,
        )
        return WearKernel(data, self._parameters(self._guesses()))

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        assert isinstance(fit, WearFit)
        names = self._paths.lives.name
        is_wanted = self._has_factors and not fit.has("unit_factor")
        if not is_wanted or fit.n_draws * len(names) > POINTWISE_LIMIT:
            return {}
        return {"unit_factor": fit.labelled(fit.factors(np.arange(len(names))), "", unit=names)}

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        return []


def _level(argument: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        raise TypeError(f"`{argument}=` must be a number, in the readings' units; got {value!r}.")
    if not np.isfinite(value):
        raise DataError(f"`{argument}=` must be finite; got {value!r}.")
    return float(value)
