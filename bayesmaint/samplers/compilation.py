"""The decorators that compile kernels, on first use, and cache them wherever Numba can write.

Numba's cache notices changes to a function's own file only. After editing a helper that a kernel
calls, delete this folder's `__pycache__`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """For a helper that makes no array of its own. Python cannot call it.

    It need not count references to its arguments, which would cost more than its arithmetic. And
    its wrapper for Python would take longer to compile than it does itself.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def allocating(function: Callable[..., Any]) -> Any:
    """For a helper that makes an array, or is given a new one by a function that it calls."""
    return _compile(function, _nrt=True, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """For a helper so short that a call would cost more than it does."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def vectorised(function: Callable[..., Any]) -> Any:
    """For a helper of a loop over rows, whose sums may be reordered to use vector instructions."""
    options = {"fastmath": {"reassoc", "contract"}, "forceinline": True}
    return _compile(function, _nrt=False, no_cpython_wrapper=True, **options)


def entry_point(function: Callable[..., Any]) -> Any:
    """For a function that Python calls. Other threads run meanwhile."""
    return _compile(function, _nrt=True, nogil=True)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    jit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return jit(cache=True)(function)
    except RuntimeError:
        return jit()(function)
