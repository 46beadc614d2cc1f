"""What the Weibull life model and the power-law count model share."""

from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.curves.base import safe_log
from bayesmaint.models.base import Model
from bayesmaint.priors.prior import Priors
from bayesmaint.priors.resolution import resolve
from bayesmaint.priors.rows import COUPLING
from bayesmaint.records.base import Records
from bayesmaint.samplers.kernel import Kernel
from bayesmaint.samplers.large_power_law import FEWEST_ROWS, LargePowerLawKernel
from bayesmaint.samplers.power_law import SCALE, PowerLawData, PowerLawKernel, merge_alike


class PowerLawModel[R: Records](Model[R]):
    """A cumulative hazard of (t / scale)^shape, whose prior may be on the rate scale^-shape."""

    def _set_priors(self, priors: Priors | None) -> None:
        defaults = self._default_priors()
        if priors and "rate" in priors:
            if "scale" in priors or isinstance(priors["rate"], int | float):
                raise DataError("Give either a Prior for 'rate', or a prior or number for 'scale'.")
            defaults["rate"] = defaults.pop("scale")
        self.priors = resolve(defaults, priors, self.design.names)

    def _shape_and_log_rate(self) -> tuple[Any, Any]:
        if "rate" not in self.priors:
            shape, scale = self._shape_and_scale()
            return shape, -shape * pm.math.log(scale)
        shape = self._variable("shape")
        log_rate = pm.math.log(self._variable("rate"))
        pm.Deterministic("scale", pm.math.exp(-log_rate / shape))
        return shape, log_rate

    def _log_times(self, times: Array) -> Array:
        return safe_log(times / self.records.horizon)

    def _power_law_data(self, **given: Array) -> PowerLawData:
        """`given` are the fields that these records have."""
        fields: dict[str, Any] = dict.fromkeys(PowerLawData._fields, np.zeros(len(self.records)))
        given = {"matrix": self._kernel_matrix, "unit_failures": np.empty(0)} | given
        fields |= {name: np.array(values, float, order="C") for name, values in given.items()}
        fields |= {
            "log_unit": float(np.log(self.records.horizon)),
            "log_depth": self._log_depth,
            "unit": np.array(given.get("unit", []), np.int64),
            "prior_on_rate": "rate" in self.priors,
        }
        return PowerLawData(**fields)

    def _power_law_kernel(self, data: PowerLawData) -> Kernel:
        parameters = self._parameters(self._weibull_guesses() | {"frailty_sd": 0.5})
        if "rate" in self.priors:
            parameters.table[SCALE, :COUPLING] = self._prior_rows("rate")[0]
        data = merge_alike(data)
        if len(data.weight) >= FEWEST_ROWS and parameters.free[SCALE] and not len(data.unit):
            with suppress(ValueError):  # where its rough start has no likelihood
                large = LargePowerLawKernel(data, parameters)
                if large.suits():
                    return large
        return PowerLawKernel(data, parameters)
