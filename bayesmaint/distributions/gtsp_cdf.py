"""The cdf of the generalized two-sided power distribution, as a PyTensor operation."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.compile.builders import SymbolicOp
from pytensor.graph.basic import Variable

from bayesmaint.base.errors import DataError

_RULE = "lower < mode < upper, and m and n > 0"


class _Side:
    """The terms on whichever side of the mode each value lies.

    A value at or beyond an edge is replaced by the mode. Otherwise the unused branch's infinities
    would turn the result, or its gradient, into NaN.
    """

    def __init__(self, value: Any, lower: Any, mode: Any, upper: Any, m: Any, n: Any) -> None:
        self.inside = (value > lower) & (value < upper)
        value = pt.switch(self.inside, value, mode)
        self.left = value < mode
        self.below_mode = (mode - lower) * n / ((mode - lower) * n + (upper - mode) * m)
        self.power = pt.switch(self.left, m, n)
        self.width = pt.switch(self.left, mode - lower, upper - mode)
        self.to_edge = pt.switch(self.left, value - lower, upper - value)
        self.log_share = pt.log(self.to_edge / self.width)
        self.decay = pt.exp(self.power * self.log_share)
        self.tail = pt.switch(self.left, self.below_mode, 1 - self.below_mode) * self.decay


class GTSPCdf(SymbolicOp):
    """Its inner graph compiles under every backend, and its gradient is written out below."""

    inline = True

    @staticmethod
    def filter_inputs(*inputs: Any) -> Any:
        # With equal shapes, PyTensor itself sums the gradient over what was broadcast.
        return pt.broadcast_arrays(*(pt.as_tensor(one).astype("float64") for one in inputs))

    def build_inner_graph(self, *inputs: Any) -> list[Any]:
        side, value, upper = _Side(*inputs), inputs[0], inputs[3]
        within = pt.switch(side.left, side.tail, 1 - side.tail)
        return [pt.switch(side.inside, within, pt.switch(value >= upper, 1.0, 0.0))]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        _, lower, mode, upper, m, n = inputs
        side = _Side(*inputs)
        left, right = side.left, ~side.left
        density = side.power * side.tail / side.to_edge
        stretch = side.power * side.tail / side.width
        # What the cdf gains when the log odds of lying below the mode rise by 1.
        shift = side.decay * side.below_mode * (1 - side.below_mode)
        rise, fall = mode - lower, upper - mode
        slopes = [
            density,
            left * (stretch - density) - shift / rise,
            shift / rise + shift / fall - stretch,
            right * (stretch - density) - shift / fall,
            left * side.tail * side.log_share - shift / m,
            shift / n - right * side.tail * side.log_share,
        ]
        return [cotangents[0] * pt.switch(side.inside, slope, 0.0) for slope in slopes]


def gtsp_cdf(value: Any, lower: Any, mode: Any, upper: Any, m: Any, n: Any) -> Any:
    """The GTSP cdf, differentiable in the value and all five parameters, which broadcast.

    Below the mode it is p ((value - lower) / (mode - lower))^m, and above it 1 - (1 - p) ((upper -
    value) / (upper - mode))^n, where p is the probability below the mode (van Dorp and Mazzuchi
    2018). Invalid parameters raise an error: numbers at once, and tensors when evaluated.

    Parameters
    ----------
    value, lower, mode, upper
        In one unit, with lower < mode < upper.
    m, n
        The powers below and above the mode, above 0.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(float(gtsp_cdf(5, 0, 10, 30, 2, 2).eval(mode="FAST_COMPILE")), 4)
    0.0833
    """
    if not any(isinstance(one, Variable) for one in (lower, mode, upper, m, n)):
        ordered = np.less(lower, mode) & np.less(mode, upper)
        if not np.all(ordered & np.greater(m, 0) & np.greater(n, 0)):
            raise DataError(f"gtsp_cdf needs {_RULE}.")
    cdf = GTSPCdf()(value, lower, mode, upper, m, n)
    rules = pt.lt(lower, mode), pt.lt(mode, upper), pt.gt(m, 0), pt.gt(n, 0)
    return check_parameters(cdf, *rules, msg=_RULE)
