"""Plans from 15 real lives, costed on all the others. See docs/studies.md."""

import contextlib
import io
import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed
from scipy import stats
from study_plant import maximum_likelihood_age
from truth import COSTS

from bayesmaint.cli import main

LIVES, FEWEST_FAILURES = 15, 3


def real_sets(folder):
    """Each as its lives' lengths, and whether they failed."""

    def read(name, **options):
        return pd.read_csv(Path(folder, f"{name}.csv"), **options)

    engines, radiators = read("off_road_engines"), read("messy/loader_radiators")
    grids, buses = read("braking_grids"), read("fleets/bus_engines")
    gpus = read("fleets/titan_gpus", parse_dates=["installed", "removed"]).query("cage == 'top'")
    gpus = gpus.loc[gpus.index.repeat(gpus["count"])]
    return {
        "Off-road engines, between actions": (
            engines["hours"] - engines.groupby("id")["hours"].shift(fill_value=0),
            engines["action"] == "corrective",
        ),
        "Loaders' radiators": (radiators["Life"], radiators["Event_type"]),
        "Braking grids": (grids["stop"] - grids["start"], grids["status"]),
        "Bus engines, to the first replacement": (
            buses["odometer_1"].fillna(buses["last_odometer"]),
            buses["odometer_1"].notna(),
        ),
        "GPUs of the top cage": ((gpus["removed"] - gpus["installed"]).dt.days, gpus["failed"]),
    }


def default_route(time, failed, seed):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lives.csv")
        pd.DataFrame({"time": time, "failed": failed}).to_csv(path, index=False)
        words = (
            f"--time time --failed failed --planned-cost {COSTS['planned_cost']} "
            f"--failure-cost {COSTS['failure_cost']} --seed {seed} --json"
        )
        printed, echo = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(echo):
            assert main(["plan", str(path), *words.split()]) == 0
    return json.loads(printed.getvalue())["interval"] or np.inf


def excess_costs(time, failed, seed):
    """Of the default route, maximum likelihood and running to failure."""
    quiet()
    rng, drawn = np.random.default_rng(seed), np.zeros(len(time), bool)
    while failed[drawn].sum() < FEWEST_FAILURES:
        drawn = rng.permutation(len(time)) < LIVES
    others = stats.CensoredData.right_censored(time[~drawn], ~failed[~drawn])
    # The curve says nothing past the greatest age, so every unit counts as replaced by then.
    ages = np.linspace(0, time[~drawn].max(), 4001)[1:]
    alive = stats.ecdf(others).sf.evaluate(ages)
    costs = COSTS["planned_cost"] * alive + COSTS["failure_cost"] * (1 - alive)
    costs /= alive.cumsum()
    own = time[drawn], failed[drawn]
    chosen = [default_route(*own, seed[-1]), maximum_likelihood_age(*own), np.inf]
    return np.interp(chosen, ages, costs) / costs.min() - 1


if __name__ == "__main__":
    options = study_options(__doc__, 40)
    if not (data := os.environ.get("BAYESMAINT_DATA")):
        print("BAYESMAINT_DATA does not name the public data sets, so this study is left out.")
        raise SystemExit
    header = "`bayesmaint plan`", "Maximum likelihood", "Running to failure"
    begin_table(f"Mean excess over {options.size} draws", "Lives", *header)
    for position, (name, (time, failed)) in enumerate(real_sets(data).items()):
        lives = time.to_numpy(float)[time > 0], failed.to_numpy(bool)[time > 0]
        seeds = ([options.seeds, 10, position, one] for one in range(options.size))
        found = Parallel(-1)(delayed(excess_costs)(*lives, seed) for seed in seeds)
        row(name, *(f"{one:.1%}" for one in np.mean(found, axis=0)))
