"""The curves of the models with a Weibull baseline."""

from typing import ClassVar

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.curves.weibull import WeibullCurves
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.repairable import RepairableFit
from bayesmaint.fits.rows import Rows


class WeibullFit(Fit):
    """A Weibull given by hand, and the base of those that are fitted."""

    model_name = "Weibull"
    reported: ClassVar[tuple[str, ...]] = ("shape", "scale", "beta", "frailty_sd")

    def _shape_and_log_scale(self, rows: Rows) -> tuple[Array, Array]:
        return self.draws("shape"), np.log(self.draws("scale"))

    def _curves(self, rows: Rows, log_multiplier: Array | float, *, paths: bool) -> WeibullCurves:
        shape, log_scale = self._shape_and_log_scale(rows)
        return WeibullCurves(shape, self.log_risk(rows) - shape * log_scale + log_multiplier)

    def equation(self) -> str:
        return hazard_equation(self, "(t / scale)^shape")


class WeibullPHFit(WeibullFit):
    model_name = "WeibullPH"


class PowerLawPIMFit(RepairableFit, WeibullFit):
    model_name = "PowerLawPIM"
    remedy_for_misfit = "GammaProcessPIM"


def effects_text(fit: Fit) -> str:
    return " + ".join(
        f"beta[{term}] ({term} {'+' if centre < 0 else '-'} {abs(centre):.5g})"
        if centre
        else f"beta[{term}] {term}"
        for term, centre in zip(fit.design.names, fit.settings.centre, strict=True)
    )


def hazard_equation(fit: Fit, baseline: str) -> str:
    name = "Expected failures" if fit.is_repairable else "Cumulative hazard"
    frailty, terms = "frailty " if fit.has_frailty else "", effects_text(fit)
    return f"{name} = {frailty}{baseline}" + (f" exp({terms})" if terms else "")
