"""What a model that does not accumulate exposure assumes of a covariate that changes."""

import numpy as np

from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.regression import RegressionFit
from bayesmaint.records.lives.steps import Steps


def changing_conditions(fit: Fit) -> list[Doubt]:
    steps = Steps.of(fit.records, fit.design.matrix)
    if steps is None or fit.data_rows().state is not None:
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
