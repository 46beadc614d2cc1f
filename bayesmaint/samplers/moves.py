"""Slice-sampling moves and small numerical helpers for the kernels.

Numba cannot cache a function that takes another as an argument, so the kernel owns the loop:

    move = begin_ellipse(rng, reference, point, log_density(point))
    while not settle_ellipse(rng, reference, move, point, log_density(point)):
        pass
"""

import math

import numpy as np
from numpy.random import Generator

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import allocating, compiled

# A mean, a matrix from standard coordinates to the parameters, and its inverse.
type Reference = tuple[Array, Array, Array]

# The reference is a Student t: its tails cover a posterior that is far from normal.
_FREEDOM = 6.0
_TRIAL, _ORIGIN, _THRESHOLD, _LOW, _HIGH, _DIRECTIONS = range(6)


@allocating
def begin_slice(rng: Generator, value: float, log_density: float, width: float) -> Array:
    """Start Neal's (2003) move on one number. The value to try is the result's first entry."""
    move = np.empty(_DIRECTIONS)
    restart_slice(rng, move, value, log_density, width)
    return move


@compiled
def restart_slice(
    rng: Generator, move: Array, value: float, log_density: float, width: float
) -> None:
    """The same, in the array of an earlier move."""
    move[_ORIGIN], move[_THRESHOLD] = value, log_density - exponential(rng)
    move[_LOW] = value - width * rng.random()
    move[_HIGH] = move[_LOW] + width
    move[_TRIAL] = move[_LOW] + width * rng.random()


@compiled
def settle_slice(rng: Generator, move: Array, log_density: float) -> bool:
    """Accept the value just tried, or shrink the bracket and pick another."""
    if log_density > move[_THRESHOLD] or move[_TRIAL] == move[_ORIGIN]:
        return True
    move[_LOW if move[_TRIAL] < move[_ORIGIN] else _HIGH] = move[_TRIAL]
    width = move[_HIGH] - move[_LOW]
    collapsed = width < 1e-13 * (1 + abs(move[_ORIGIN]))
    move[_TRIAL] = move[_ORIGIN] if collapsed else move[_LOW] + width * rng.random()
    return False


@allocating
def begin_ellipse(rng: Generator, reference: Reference, point: Array, log_density: float) -> Array:
    """Start an elliptical slice move (Nishihara, Murray and Adams 2014), and set `point` to try."""
    mean, _, whiten = reference
    size = len(whiten)
    move = np.empty(_DIRECTIONS + 2 * size + 1)
    distance = 0.0
    for free in range(size):
        total = 0.0
        for position in range(len(point)):
            total += whiten[free, position] * (point[position] - mean[position])
        move[_DIRECTIONS + free] = total
        distance += total * total
    spread = math.sqrt(0.5 * (_FREEDOM + distance) / gamma(rng, 0.5 * (_FREEDOM + size)))
    for free in range(size):
        move[_DIRECTIONS + size + free] = spread * normal(rng)
    move[_ORIGIN] = 0.0
    move[_THRESHOLD] = log_density - _log_reference(distance, size) - exponential(rng)
    move[_TRIAL] = move[_HIGH] = 2 * math.pi * rng.random()
    move[_LOW] = move[_HIGH] - 2 * math.pi
    _place(reference, move, point)
    return move


@compiled
def settle_ellipse(
    rng: Generator, reference: Reference, move: Array, point: Array, log_density: float
) -> bool:
    """Accept `point`, or move it to the next one to try."""
    if settle_slice(rng, move, log_density - move[-1]):
        return True
    _place(reference, move, point)
    return False


@compiled
def _log_reference(distance: float, size: int) -> float:
    return -0.5 * (_FREEDOM + size) * math.log1p(distance / _FREEDOM)


@compiled
def _place(reference: Reference, move: Array, point: Array) -> None:
    mean, colour, _ = reference
    size = colour.shape[1]
    cosine, sine = math.cos(move[_TRIAL]), math.sin(move[_TRIAL])
    for position in range(len(point)):
        for free in range(size):
            # Parameters that this reference leaves out stay as they are.
            if colour[position, free]:
                point[position] = mean[position]
                break
    distance = 0.0
    for free in range(size):
        standard = cosine * move[_DIRECTIONS + free] + sine * move[_DIRECTIONS + size + free]
        distance += standard * standard
        for position in range(len(point)):
            point[position] += colour[position, free] * standard
    move[-1] = _log_reference(distance, size)


@compiled
def copy_into(target: Array, source: Array) -> None:
    # Slice assignment takes Numba seconds to compile.
    for position in range(len(source)):
        target[position] = source[position]


@compiled
def linear_predictor(matrix: Array, row: int, point: Array, offset: int) -> float:
    """A row of the matrix times the effects, which start at `offset` in the point."""
    total = 0.0
    for column in range(matrix.shape[1]):
        total += matrix[row, column] * point[offset + column]
    return total


@compiled
def normal(rng: Generator) -> float:
    return rng.standard_normal()


@compiled
def exponential(rng: Generator) -> float:
    return -math.log1p(-rng.random())


@compiled
def gamma(rng: Generator, shape: float) -> float:
    return rng.standard_gamma(shape)


@compiled
def log_gamma_draw(rng: Generator, shape: float) -> float:
    """The log of a gamma draw, which stays finite where the draw itself underflows."""
    if shape > 1:
        return math.log(gamma(rng, shape))
    return math.log(gamma(rng, shape + 1)) - exponential(rng) / shape


@compiled
def log_gamma(value: float, log_value: float) -> float:
    """log Γ, by Stirling's series where that is exact to 1e-8, since it is several times faster."""
    if value < 5:
        return math.lgamma(value)
    small = 1 / value
    series = small * (1 / 12 - small * small * (1 / 360 - small * small / 1260))
    return (value - 0.5) * log_value - value + 0.5 * math.log(2 * math.pi) + series


@compiled
def log_rising(start: float, steps: float) -> float:
    """log Γ(start + steps) - log Γ(start), for a whole number of steps."""
    if steps > 24 or start > 1e10:
        if start > 1e7 * steps:
            return steps * math.log(start + 0.5 * (steps - 1))
        return math.lgamma(start + steps) - math.lgamma(start)
    product = 1.0
    for step in range(int(steps)):
        product *= start + step
    return math.log(product)


@compiled
def log_frailty_integral(precision: float, failures: float, expected: float) -> float:
    """log E[u^failures exp(-u expected)] for a gamma u with mean 1."""
    return (
        log_rising(precision, failures)
        - failures * math.log(precision)
        - (precision + failures) * math.log1p(expected / precision)
    )
