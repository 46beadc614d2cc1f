"""What the benchmarks share: one core, new processes, and tables."""

import argparse
import json
import logging
import os
import platform
import subprocess
import sys
import timeit
from statistics import median

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")


def quiet():
    import warnings

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")


def use_one_core():
    """Child processes inherit it."""
    os.environ.update(ONE_THREAD)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def in_new_process(script, *arguments, **environment):
    """Run a script, and return the JSON on its last line."""
    command = [sys.executable, script, *map(str, arguments)]
    printed = subprocess.check_output(command, env=os.environ | ONE_THREAD | environment, text=True)
    return json.loads(printed.splitlines()[-1])


def medians(times, *calls):
    """Each call's seconds. They take turns, and the first turn only warms up."""
    turns = [[timeit.timeit(call, number=1) for call in calls] for _ in range(times + 1)]
    return [median(own) for own in zip(*turns[1:], strict=True)]


def begin_table(title, *header):
    print(f"\n{title} ({platform.machine()}, Python {platform.python_version()})\n")
    row(*header)
    row(*["---"] * len(header))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def study_options(description, size):
    """A study's size and its family of seeds: 0 to settle a design, and 1 to report it."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--size", type=int, default=size, help="data sets for each figure")
    parser.add_argument("--seeds", type=int, default=1, help="the family of seeds")
    return parser.parse_args()
