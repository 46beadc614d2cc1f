"""The one decorator that compiles kernels."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk wherever Numba finds a place to write.

    Numba's cache notices changes to a function's own file only. After editing a helper that a
    kernel calls, delete this folder's `__pycache__`.
    """
    options = {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
