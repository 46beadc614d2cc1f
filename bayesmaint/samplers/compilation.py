"""The decorators that compile kernels, on first use, and cache them wherever Numba can write.

A kernel's machine code holds that of its helpers, and the values of the constants that they read.
Numba's own cache notices changes to the kernel's file only, so ours is keyed on all of those.
"""

import hashlib
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

# Parsing every file instead would add a seventh of a second to each import.
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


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
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if _FINGERPRINT is not None:
        # Numba raises this where it can write nowhere.
        with suppress(RuntimeError):
            dispatcher._cache = _Cache(function)  # noqa: SLF001
    return dispatcher


class _Cache(FunctionCache):
    """The fingerprint is in each file's name, so that another build's files are never opened.

    Numba unpickles an index before it checks its stamp, which fails if a class has since moved.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{self._impl.filename_base}-{_FINGERPRINT}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, _FINGERPRINT)
        self._module = Path(function.__code__.co_filename).stem

    def save_overload(self, signature: Any, result: Any) -> None:
        # A full disk should cost the next process its time, and not this one its fit.
        with suppress(OSError):
            super().save_overload(signature, result)
            for path in Path(self.cache_path).glob(f"{self._module}.*.nb[ic]"):
                if f"-{_FINGERPRINT}." not in path.name:
                    path.unlink(missing_ok=True)


def _fingerprint() -> str | None:
    """Of this folder's source and the constants that it imports. None if there is no source."""
    folder = Path(__file__).parent
    sources = {
        path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8")
        for path in folder.rglob("*.py")
        if path.stem.isidentifier()
    }
    if not sources:
        return None
    digest = hashlib.sha256()
    for name, source in sorted(sources.items()):
        digest.update(f"{name}\0{source}\0".encode())
        for constant in _imported_constants(source):
            digest.update(pickle.dumps(constant))
    return digest.hexdigest()[:16]


def _imported_constants(source: str) -> Iterator[Any]:
    """What a module takes by `from ... import` from the rest of the package."""
    package, own = __name__.partition(".")[0], __name__.rpartition(".")[0]
    for module, names in _IMPORT.findall(source):
        if module.startswith(f"{package}.") and not module.startswith(own):
            for name in re.findall(r"\w+", names):
                value = getattr(import_module(module), name, None)
                if isinstance(value, int | float | str | tuple | np.generic | np.ndarray):
                    yield value


# Taken now, with the import: files that are replaced later are not what this process compiles.
_FINGERPRINT = _fingerprint()
