"""What the two models of a normal, transformed life share."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesmaint.base.errors import DataError
from bayesmaint.distributions.box_cox_normal import BoxCoxNormal
from bayesmaint.distributions.censored import censored_lives
from bayesmaint.distributions.stepped import with_steps
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import RegressionSettings
from bayesmaint.models.base import life_columns
from bayesmaint.models.grouping.effects import GroupEffectModel
from bayesmaint.models.response import Response
from bayesmaint.priors.knowledge import Statement
from bayesmaint.priors.prior import Prior, Priors
from bayesmaint.priors.ranges import Life, prior_of_range
from bayesmaint.priors.rows import FAMILY, FIRST, FLAT, LOWER, NORMAL, SECOND, UPPER
from bayesmaint.records.lives.steps import Steps
from bayesmaint.samplers.parameters import Parameters
from bayesmaint.samplers.regression.censored_normal import INTERCEPT, RegressionData


class RegressionModel(GroupEffectModel):
    _dimensions = {"beta": ["covariate"], "group_effect": ["group"]}

    @abstractmethod
    def _effects_prior(self, response_spread: float) -> Prior: ...

    def _set_power(self, box_cox: float) -> None:
        if not isinstance(box_cox, int | float | np.number) or not abs(box_cox) <= 5:
            raise DataError(f"box_cox must be a number between -5 and 5; got {box_cox!r}.")
        self.box_cox = float(box_cox)

    def _index_records(self) -> None:
        self.response = Response.of(self.records, self.box_cox)

    def _set_priors(self, priors: Priors | None) -> None:
        self._index_records()
        super()._set_priors(priors)

    def _default_priors(self) -> dict[str, Prior | float]:
        centre, spread = self.response.centre, self.response.spread
        if self._steps is not None:
            # Rising stress crowds the failures together, so their ages hide how much lives vary.
            spread = max(spread, 1.0)
        return {
            "centred_intercept": Prior("Normal", mu=centre, sigma=10 * spread),
            "beta": self._effects_prior(spread),
            # Proper at 0, where a model that threads every interval would otherwise send it.
            "sigma": Prior("LogNormal", mu=np.log(spread / 3), sigma=1),
            **self._spread_prior(spread),
        }

    def _form(self) -> dict[str, Any]:
        return {"box_cox": self.box_cox}

    def _life_prior(self, life: Life) -> tuple[Prior, Statement]:
        if life.key != "b50" or self.box_cox:
            raise DataError(
                f"This model takes a life only as 'b50', the median, and with box_cox=0. For "
                f"{life.key!r}, use ParametricLife with family='lognormal'."
            )
        prior = prior_of_range(life.key, "centred_intercept", np.log([life.low, life.high]))
        return prior, Statement(life.key, "centred_intercept", is_log=True)

    def _settings(self) -> list[Any]:
        return [RegressionSettings(self.box_cox), *super()._settings()]

    def _observe(self, beta: Any, sigma: Any) -> None:
        level = self._variable("centred_intercept")
        pm.Deterministic("intercept", level - pm.math.dot(self._centre, beta))
        mean = self._with_group_effects(level + pm.math.dot(self._centred, beta))
        family, parameters = with_steps(
            BoxCoxNormal(self.box_cox), [mean, sigma], self._steps, mean
        )
        censored_lives("life", family, *parameters, **life_columns(self.records))

    @property
    def _steps(self) -> Steps | None:
        """Only on the log scale do the terms stretch time, so that exposure can accumulate."""
        return None if self.box_cox else Steps.of(self.records, self.design.matrix)

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        shift = fit.draws("beta") @ self._centre if self.design.names else 0
        intercept = fit.labelled(fit.draws("centred_intercept")[:, 0] - shift, "")
        return {"intercept": intercept} | super()._derived(fit)

    def _kernel_inputs(self) -> tuple[RegressionData, Parameters, bool]:
        """The last is whether the coefficients' priors are conjugate."""
        response = self.response
        guesses = {"sigma": response.spread, "centred_intercept": response.centre}
        parameters = self._parameters(guesses, response.spread)
        table = parameters.table[INTERCEPT:]
        normal = table[:, FAMILY] == NORMAL
        conjugate = (normal | (table[:, FAMILY] == FLAT)).all() and np.isinf(
            table[:, [LOWER, UPPER]]
        ).all()
        matrix = np.column_stack([np.ones(len(self.records)), self._kernel_matrix])
        data = RegressionData(
            response.lower,
            response.upper,
            response.entry,
            response.count.astype(float),
            np.ascontiguousarray(matrix),
            np.ascontiguousarray((matrix.T * response.count) @ matrix),
            table[:, FIRST].copy(),
            normal / np.where(normal, table[:, SECOND], 1) ** 2,
        )
        return data, parameters, bool(conjugate)
