"""Seeds, and random draws that stay finite."""

import secrets
from typing import Any

import numpy as np

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array


def log_gamma_draws(rng: np.random.Generator, shapes: Array) -> Array:
    """The logs of gamma draws, which stay finite where the draws themselves underflow."""
    shapes = np.clip(shapes, 1e-200, 1e200)
    return np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(shapes.shape) / shapes


def poisson_draws(rng: np.random.Generator, mean: Array, size: Any = None) -> Array:
    # A vague prior can expect more failures than an integer holds.
    return rng.poisson(np.minimum(mean, 1e12), size)


def shared_out(rng: np.random.Generator, counts: Array, weights: Array) -> Array:
    """Counts dealt at random along a new first axis, in proportion to the weights along theirs."""
    weights = np.nan_to_num(np.maximum(weights, 0), posinf=1e300) + 1e-300
    shares = np.moveaxis(weights / weights.sum(axis=0), 0, -1)
    return np.moveaxis(rng.multinomial(counts, shares), -1, 0)


def as_seed(random_seed: int | np.random.Generator | None) -> int:
    if isinstance(random_seed, np.random.Generator):
        return int(random_seed.integers(2**31))
    return (
        secrets.randbits(31) if random_seed is None else check_whole("random_seed", random_seed, 0)
    )
