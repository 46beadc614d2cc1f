"""A kernel's chains, side by side on threads. The draws do not depend on how many there are."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from copy import copy, deepcopy
from threading import Event

import numpy as np

from bayesmaint.base.parallel import progress_bar
from bayesmaint.samplers.kernel import Draws, Kernel


def sample_chains(
    kernel: Kernel,
    *,
    draws: int,
    tune: int,
    chains: int,
    seed: int,
    threads: int,
    progressbar: bool,
) -> Draws:
    """By variable, as (chain, draw, ...)."""
    # This also compiles the kernel, in the thread that Ctrl-C reaches.
    scratch, rng = deepcopy(kernel), np.random.default_rng(0)
    scratch.start(rng)
    kept = {
        name: np.empty((chains, draws, *one.shape[1:]), one.dtype)
        for name, one in scratch.advance(rng, 1).items()
        if not name.startswith("_")
    }
    pristine, stop, rngs = copy(kernel), Event(), np.random.default_rng(seed).spawn(chains)
    with progress_bar("Sampling", chains * (tune + draws), shown=progressbar) as advance:

        def run(chain: int) -> Kernel:
            own, into = deepcopy(pristine), {name: one[chain] for name, one in kept.items()}
            _run_chain(own, rngs[chain], tune, into, advance, stop)
            return own

        if threads == 1:
            for own in map(run, range(chains)):
                kernel.absorb(own)
            return kept
        with ThreadPoolExecutor(threads) as pool:
            try:
                for future in [pool.submit(run, chain) for chain in range(chains)]:
                    # An endless wait would not hear Ctrl-C on every platform.
                    while not wait([future], timeout=0.1).done:
                        pass
                    kernel.absorb(future.result())
            finally:
                stop.set()
    return kept


def _run_chain(
    kernel: Kernel,
    rng: np.random.Generator,
    tune: int,
    into: Draws,
    advance: Callable[[int], None],
    stop: Event,
) -> None:
    if stop.is_set():
        return
    kernel.start(rng)
    for size in kernel.warm_up(rng, tune):
        advance(size)
        if stop.is_set():
            return
    for part in kernel.pieces(len(next(iter(into.values())))):
        drawn = kernel.advance(rng, part.stop - part.start)
        for name, values in into.items():
            values[part] = drawn[name]
        advance(part.stop - part.start)
        if stop.is_set():
            return
