"""When the default model of lives is a `Bathtub`, and not a Weibull.

Routine replacement hides the wear that it prevents, and a Weibull takes early failures for proof
that old units are safe. So there a Weibull stands only if it sees wear, and stays within the data.
"""

from typing import Any

import numpy as np

from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.base import Policy
from bayesmaint.decisions.policies.replacement import Replacement
from bayesmaint.records.failures import FailureRecords

NOTE = "routine replacement may hide wear that a Weibull would miss"
# Wear is clear if so few of the draws have a shape as low as this.
_FEW, _SLIGHT_WEAR = 0.05, 1.5


def may_hide_wear(lives: FailureRecords, policy: Policy[Any]) -> bool:
    return isinstance(policy, Replacement) and (policy.has_routine or bool(lives.is_cut_short))


def shows_wear(plan: Plan) -> bool:
    """Of a Weibull's plan."""
    fit = plan.basis.fit
    shapes = fit.curves(fit.rows(plan.basis.at, plan.basis.unit).take([0])).early_shape()
    is_doubted = any(one.code == "misfit" for one in plan.warnings)
    is_within = plan.interval <= plan.basis.ages_seen.horizon and not plan.is_step
    return bool(np.quantile(shapes, _FEW) > _SLIGHT_WEAR) and is_within and not is_doubted
