"""Beta variables with tiny parameters, whose draws lie nearer 0 or 1 than a float can show."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesmaint.base.arrays import Array

_LEAST, _MOST = 1e-300, np.nextafter(1, 0)


class ShareTransform(Transform):
    """For `pm.Beta`, to a z of about unit spread. The counts are any that the model observes.

    Under PyMC's own transform the share rounds to 1 at log odds of 37, and NUTS loses all the mass
    beyond. Here the share is held just inside, and the density of z comes from the log odds, which
    are centre + up exp(z) - down exp(-z).
    """

    name = "standardised"
    ndim_supp = 0

    def __init__(self, successes: Array | float = 0, failures: Array | float = 0) -> None:
        self._successes, self._failures = successes, failures

    def _updated(self, *inputs: Any) -> tuple[Any, Any]:
        return inputs[-2] + self._successes, inputs[-1] + self._failures

    def _terms(self, *inputs: Any) -> tuple[Any, Any, Any]:
        alpha, beta = self._updated(*inputs)
        width = pt.sqrt(1 / (1 + alpha) + 1 / (1 + beta)) / 2
        return pt.log1p(alpha) - pt.log1p(beta), width + 1 / beta, width + 1 / alpha

    def _log_odds(self, value: Any, *inputs: Any) -> Any:
        centre, up, down = self._terms(*inputs)
        return centre + up * pt.exp(value) - down * pt.exp(-value)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.clip(pt.sigmoid(self._log_odds(value, *inputs)), _LEAST, _MOST)

    def forward(self, value: Any, *inputs: Any) -> Any:
        centre, up, down = self._terms(*inputs)
        held = pt.clip(value, _LEAST, _MOST)
        odds = pt.log(held) - pt.log1p(-held) - centre
        return (
            pt.arcsinh(odds / (2 * pt.sqrt(up) * pt.sqrt(down))) + (pt.log(down) - pt.log(up)) / 2
        )

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        """What turns the prior and the likelihood of the held share into the density of z."""
        (alpha, beta), (_, up, down) = self._updated(*inputs), self._terms(*inputs)
        odds, held = self._log_odds(value, *inputs), self.backward(value, *inputs)
        of_odds = -alpha * pt.softplus(-odds) - beta * pt.softplus(odds)
        of_held = (alpha - 1) * pt.log(held) + (beta - 1) * pt.log1p(-held)
        return of_odds - of_held + pt.log(up * pt.exp(value) + down * pt.exp(-value))
