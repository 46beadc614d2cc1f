"""A list of intervals, from each place in which a planner states terms."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesmaint as bm
from bayesmaint.cli import main

ALLOWED = [90, 180, 365]
TERMS = {"planned_cost": 1, "failure_cost": 5}


@pytest.fixture
def lives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = np.repeat([360, 730], 60) * np.random.default_rng(1).weibull(3, 120)
    table = pd.DataFrame({"part": np.repeat(["seal", "gear"], 60), "days": days})
    table.to_csv("lives.csv", index=False)
    table[:60].to_csv("seals.csv", index=False)
    return table


def test_the_flag(lives, capsys):
    words = "plan seals.csv --time days --planned-cost 1 --failure-cost 5 --seed 1 --json"
    assert main([*words.split(), "--allowed-intervals", "90", "180", "365"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert plan["interval"] == 180 != plan["best_interval"]


def test_a_fleet_and_its_file(lives, tmp_path):
    fitting = {"random_seed": 1, "n_jobs": 1, "progressbar": False, "checkpoint": tmp_path / "kept"}
    for allowed, expected in ((ALLOWED, (180, 365)), (np.array([200, 400]), (200, 400))):
        plans = bm.plan_fleet(
            lives, "part", time="days", **TERMS, allowed_intervals=allowed, **fitting
        )
        assert tuple(plans["interval"][["seal", "gear"]]) == expected
    (tmp_path / "plant.toml").write_text(
        'file = "lives.csv"\nby = "part"\ntime = "days"\nplanned_cost = 1\nfailure_cost = 5\n'
        f'allowed_intervals = {ALLOWED}\noutput = "plans.csv"\nseed = 1\n'
    )
    assert main(["run"]) == 0
    written = pd.read_csv("plans.csv", index_col=0)
    assert written["interval"].to_dict() == {"seal": 180, "gear": 365}
