"""Independent tasks on threads, or through joblib on this machine's cores or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any

from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

# PyMC, xarray and pandas change the warning filters for a while, which leaves them changed when
# threads overlap.
_ONE_TASK_AT_A_TIME = threading.RLock()
_MOST_CORES: ContextVar[int | None] = ContextVar("most_cores", default=None)


def run_tasks(
    function: Callable[..., Any],
    tasks: Mapping[Any, tuple[Any, ...]],
    description: str,
    n_jobs: int | None,
    progressbar: bool,
) -> Iterator[tuple[Any, Any]]:
    """Each task's key and result, as it finishes.

    `joblib.parallel_config` picks the backend. With `n_jobs` of None, all run in this process.
    """
    if not tasks:
        return
    calls = (delayed(_keyed)(function, key, arguments) for key, arguments in tasks.items())
    with progress_bar(description, len(tasks), shown=progressbar) as advance:
        results = (call(*arguments) for call, arguments, _ in calls)
        if n_jobs is not None:
            results = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(calls)
        for result in results:
            advance(1)
            yield result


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
    return _MOST_CORES.get() or int(cpu_count())


def in_threads[T, R](function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """For work in NumPy, which lets other threads run. The results keep the items' order."""
    items = list(items)
    if len(items) < 3 or usable_cores() == 1:
        return [function(item) for item in items]
    # The first fills any caches that the others share.
    first, pool = function(items[0]), ThreadPoolExecutor(usable_cores())
    try:
        futures = [pool.submit(copy_context().run, function, item) for item in items[1:]]
        return [first, *(future.result() for future in futures)]
    finally:
        pool.shutdown(cancel_futures=True)


def _keyed(function: Callable[..., Any], key: Any, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    with _ONE_TASK_AT_A_TIME, using_cores(1):
        return key, function(*arguments)
