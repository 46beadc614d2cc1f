"""exp and log in plain arithmetic, so that a loop over rows compiles to vector instructions.

Both are right to about 1e-14, relative to the result.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import vectorised

_LOG_2 = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_LOG_SERIES = tuple(2 / power for power in range(17, 0, -2))
_BITS_OF_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))


def _reinterpreted(source: Any, target: Any) -> Any:
    def typed(_: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), build

    return intrinsic(typed)


_from_bits = _reinterpreted(types.int64, types.float64)
_to_bits = _reinterpreted(types.float64, types.int64)


@vectorised
def exp(value: float) -> float:
    """It levels off beyond ±700."""
    value = 700.0 if value > 700 else -700.0 if value < -700 else value
    power = np.floor(value * (1 / _LOG_2) + 0.5)
    rest, (a, b, c, d, e, f, g, h, i, j, k, m) = value - power * _LOG_2, _EXP_SERIES
    # Two interleaved halves of the series, since each step must wait for the last.
    square = rest * rest
    odd = ((((a * square + c) * square + e) * square + g) * square + i) * square + k
    even = ((((b * square + d) * square + f) * square + h) * square + j) * square + m
    return float((odd * rest + even) * _from_bits((np.int64(np.int32(power)) + 1023) << 52))


@vectorised
def log(value: float) -> float:
    """Of a positive number."""
    bits = _to_bits(value)
    power = (bits - _BITS_OF_ROOT_HALF) >> 52
    rest, (a, b, c, d, e, f, g, h, i) = _from_bits(bits - (power << 52)), _LOG_SERIES
    ratio = (rest - 1) / (rest + 1)
    square = ratio * ratio
    series = (((a * square + b) * square + c) * square + d) * square + e
    series = (((series * square + f) * square + g) * square + h) * square + i
    return float(series * ratio + np.int32(power) * _LOG_2)


@vectorised
def chance(hazard: float) -> float:
    """1 - exp(-hazard)."""
    series = hazard * (1 - hazard * (0.5 - hazard * (1 / 6 - hazard * (1 / 24 - hazard / 120))))
    return float(series if hazard < 5e-3 else 1 - exp(-hazard))


@vectorised
def weighted_exponentials(weights: Array, offsets: Array, slope: float, values: Array) -> float:
    """Σ weights exp(offsets + slope values)."""
    total = 0.0
    for row in range(len(weights)):
        total += weights[row] * exp(offsets[row] + slope * values[row])
    return total


@vectorised
def add_multiple(target: Array, factor: float, values: Array) -> None:
    for row in range(len(values)):
        target[row] += factor * values[row]


@vectorised
def exponentials(target: Array, offset: float, slope: float, values: Array) -> None:
    for row in range(len(values)):
        target[row] = exp(offset + slope * values[row])
