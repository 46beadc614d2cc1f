"""Independent tasks on threads, or through joblib on this machine's cores or on a Dask cluster."""

import os
import secrets
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import batched, chain
from typing import Any

from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bayesmaint.base.errors import DataError

# PyTensor changes its settings as it builds or compiles a graph, which leaves them changed when
# threads overlap. The compiled kernels never use it.
PYTENSOR_LOCK = threading.RLock()

_MOST_CORES: ContextVar[int | None] = ContextVar("most_cores", default=None)
_TASKS_FOR_EACH_WORKER = 4
_INTERPRETER = secrets.token_hex(8)


class _KeptFilters:
    """Puts the warning filters back as they were, once the last thread has left.

    xarray and pandas change them for a while, which leaves them changed when threads overlap.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._saved = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._saved.enter_context(warnings.catch_warnings())
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._saved.close()


_KEPT_FILTERS = _KeptFilters()


def check_jobs(n_jobs: int | None) -> None:
    if n_jobs == 0:
        raise DataError("The number of jobs cannot be 0. Give 1 or more, or -1 for every core.")


def run_tasks(
    function: Callable[..., Any],
    tasks: Mapping[Any, tuple[Any, ...]],
    description: str,
    n_jobs: int | None,
    progressbar: bool,
) -> Iterator[tuple[Any, Any]]:
    """Each task's key and result, as it finishes.

    `joblib.parallel_config` picks the backend, and may say how many workers an `n_jobs` of -1
    stands for. With `n_jobs` of None, all run in this thread. Until the last result, a task on
    another thread may be ignoring warnings, so a caller should keep its own for afterwards.
    """
    check_jobs(n_jobs)
    if not tasks:
        return
    calls = (
        delayed(_keyed)(function, key, arguments, _this_process())
        for key, arguments in tasks.items()
    )
    # Any workers are forked before the bar starts a thread.
    with (
        _results(calls, n_jobs) as results,
        progress_bar(description, len(tasks), shown=progressbar) as advance,
    ):
        for result in results:
            advance(1)
            yield result


@contextmanager
def _results(calls: Iterable[Any], n_jobs: int | None) -> Iterator[Iterable[Any]]:
    if n_jobs is None:
        yield (call(*arguments) for call, arguments, _ in calls)
        return
    if n_jobs == -1:
        n_jobs = _configured_jobs()
    with _KEPT_FILTERS:
        if get_active_backend()[0].supports_return_generator:
            yield Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(calls)
            return
        # This backend returns nothing until all is done. Rounds let a checkpoint keep up.
        size = _TASKS_FOR_EACH_WORKER * effective_n_jobs(n_jobs)
        with Parallel(n_jobs, batch_size=1) as parallel:
            yield chain.from_iterable(map(parallel, batched(calls, size)))


def _configured_jobs() -> int:
    """The `n_jobs` of `joblib.parallel_config`, or else -1, which stands for every core."""
    # Given a preference for threads, joblib would answer 1 whatever was set.
    n_jobs = get_active_backend(prefer=None, require=None)[1]
    return -1 if n_jobs is None else int(n_jobs)


def _this_process() -> tuple[str, int]:
    """Processes on two machines may share a number, and a fork shares its parent's token."""
    return _INTERPRETER, os.getpid()


@contextmanager
def progress_bar(description: str, total: int, *, shown: bool) -> Iterator[Callable[[int], None]]:
    """A function that moves a bar on standard error."""
    if not shown:
        yield lambda _: None
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True)) as progress:
        yield partial(progress.advance, progress.add_task(description, total=total))


@contextmanager
def using_cores(most: int | None) -> Iterator[None]:
    token = _MOST_CORES.set(most or _MOST_CORES.get())
    try:
        yield
    finally:
        _MOST_CORES.reset(token)


def usable_cores() -> int:
    if most := _MOST_CORES.get():
        return most
    n_jobs, cores = _configured_jobs(), int(cpu_count())
    return min(n_jobs, cores) if n_jobs > 0 else max(cores + 1 + n_jobs, 1)


def in_threads[T, R](function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """For work in NumPy, which lets other threads run. The results keep the items' order."""
    items, cores = list(items), usable_cores()
    if len(items) < 3 or cores == 1:
        return [function(item) for item in items]
    # The first fills any caches that the others share.
    first, pool = function(items[0]), ThreadPoolExecutor(cores)
    # joblib's settings do not reach a new thread, but the context does.
    with _KEPT_FILTERS, using_cores(cores):
        try:
            futures = [pool.submit(copy_context().run, function, item) for item in items[1:]]
            return [first, *(future.result() for future in futures)]
        finally:
            pool.shutdown(cancel_futures=True)


def _keyed(
    function: Callable[..., Any], key: Any, arguments: tuple[Any, ...], caller: tuple[str, int]
) -> tuple[Any, Any]:
    # The caller keeps its own filters. A task that outlived an interrupt would put back stale ones.
    filters = nullcontext() if caller == _this_process() else _KEPT_FILTERS
    with filters, using_cores(1):
        return key, function(*arguments)
