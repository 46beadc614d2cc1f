"""Reading simulated exports, beside pandas.read_csv. Each is the best of three new processes."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

PROGRAM = """
import logging, time, warnings
import pandas as pd
from bayesmaint import Lifetimes, MaintenanceLog
logging.disable()
warnings.simplefilter("ignore")
began = time.perf_counter()
{}
took = time.perf_counter() - began
print(took, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
LOG = """MaintenanceLog("t.csv", "asset", "date", part="part", kind="work", failed_value="CM",
planned_value="PM").lifetimes()"""
BY_TEXT = """MaintenanceLog("t.csv", "asset", "date", text="text", kind="work", failed_value="CM",
planned_value="PM", part_words={one: one for one in "seal bearing belt motor valve".split()}
).lifetimes()"""
RELEASE = "2b6da3e"
DAY_FIRST = "%d/%m/%Y %H:%M:%S"


def stamps(rng, size):
    return pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 4e8, size), "s")


def orders(rng, size):
    columns = {
        "order": 4_000_000 + np.arange(size),
        "date": stamps(rng, size),
        "asset": "P-" + pd.Series(rng.integers(0, 5000, size)).astype(str),
        "part": rng.choice(["seal", "bearing", "belt", "motor", "valve"], size),
        "work": rng.choice(["CM", "PM", "inspection"], size),
        "text": rng.choice(["leak, small", "noise at drive end", "routine", ""], size),
        "cost": rng.gamma(2, 300, size).round(2),
    }
    return pd.DataFrame(columns)


def texts(rng, size, distinct=100_000):
    """As typed, each with a job's own number."""
    pieces = [
        ["replace", "c/o", "REPAIR", "check", "repl", "change out"],
        ["", "", "L/H", "RH"],
        ["seal", "mech seal", "brg", "bearing", "belt", "motor", "mtr", "valve", "hose on pump"],
        ["", "leaking", "u/s", "worn", "see text"],
    ]
    columns = [pd.Series(rng.choice(one, distinct)) for one in pieces]
    written = columns[0].str.cat([*columns[1:], pd.Series(range(distinct)).astype(str)], sep=" ")
    return written.to_numpy()[rng.permutation(size) % distinct]


def measure(code, folder, **environment):
    command = [sys.executable, "-c", PROGRAM.format(code)]
    options = {"cwd": folder, "env": os.environ | environment}
    runs = [subprocess.check_output(command, **options).split() for _ in range(3)]
    return min(float(run[0]) for run in runs), max(int(run[1]) for run in runs) / 1024


def main():
    rng = np.random.default_rng(1)
    log, start = orders(rng, 1_000_000), stamps(rng, 50_000)
    dated = pd.DataFrame(
        {"in": start, "out": start + pd.to_timedelta(rng.integers(1, 1e7, 50_000), "s")}
    )
    lives = 'Lifetimes("t.csv", installed="in", removed="out")'
    cases = {
        "A million orders, with dates": (log, "%Y-%m-%d", LOG, 5),
        "A million orders, with times": (log, "%Y-%m-%d %H:%M:%S", LOG, 5),
        "A million orders, with times, day first": (log, DAY_FIRST, LOG, 5),
        "50,000 lives between timestamps": (dated, "%Y-%m-%d %H:%M:%S", lives, 10),
    }
    print("| File | bayesmaint | pandas | Ratio | Target | Peak MB |\n|---|---|---|---|---|---|")
    for name, (table, form, code, target) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(Path(folder) / "t.csv", index=False, date_format=form)
            dates = list(table.select_dtypes("datetime"))
            theirs, _ = measure(
                f"pd.read_csv('t.csv', parse_dates={dates}, date_format={form!r})", folder
            )
            ours, peak = measure(code, folder)
        print(
            f"| {name} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} | {target} | {peak:.0f} |",
            flush=True,
        )


def against_a_release(commit):
    rng, root = np.random.default_rng(1), Path(__file__).parent.parent
    log = orders(rng, 1_000_000)
    print(f"\n| A million orders | Seconds | Over {commit}'s | Target | Peak MB |\n{'|---' * 5}|")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", commit], cwd=root)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        log.to_csv(Path(folder) / "t.csv", index=False, date_format="%Y-%m-%d")
        theirs = measure(LOG, folder, PYTHONPATH=old)[0]
        found = {"With a column of parts": (*measure(LOG, folder), 1)}
        log = log.drop(columns="part").assign(text=texts(rng, len(log)))
        log.to_csv(Path(folder) / "t.csv", index=False, date_format="%Y-%m-%d")
        found["With 100,000 distinct texts"] = (*measure(BY_TEXT, folder), 5)
    for name, (ours, peak, target) in found.items():
        print(f"| {name} | {ours:.2f} | {ours / theirs:.2f} | {target} | {peak:.0f} |")


if __name__ == "__main__":
    # Given a commit, it makes only the comparison with that.
    if len(sys.argv) == 1:
        main()
    against_a_release(sys.argv[-1] if len(sys.argv) > 1 else RELEASE)
