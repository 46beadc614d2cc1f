"""The decorators that compile kernels, on first use, and cache them wherever Numba can write.

Numba's cache notices changes to a function's own file only. After editing a helper that a kernel
calls, delete this folder's `__pycache__`.
"""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """For a function that makes no array of its own.

    It then need not count references to its arguments, which would cost more than its arithmetic.
    """
    return _compile(function, counts_references=False)


def allocating(function: Callable[..., Any]) -> Any:
    """For a function that makes an array, or is given a new one by a function that it calls."""
    return _compile(function, counts_references=True)


def _compile(function: Callable[..., Any], *, counts_references: bool) -> Any:
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": counts_references}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
