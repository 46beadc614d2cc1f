"""`bayesmaint bad-actors` and `bayesmaint stock`."""

import json

import numpy as np
import pandas as pd
import pytest
from simulators.plant_logs import failure_days, orders_of
from support import quietly

import bayesmaint as bm
from bayesmaint.cli import main


@pytest.fixture
def words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    orders_of([failure_days(rng, mean) for mean in [6] * 19 + [40]]).to_csv("log.csv", index=False)
    return ["log.csv", "--log", "--unit", "unit", "--time", "date"]


def test_bad_actors_prints_and_writes_the_librarys_table(words, tmp_path, capsys):
    assert main(["bad-actors", *words, "--output", "out.csv", "--plot", "out.png"]) == 0
    printed = capsys.readouterr().out
    assert "1 of 20" in printed and "--cost" in printed
    table = bm.bad_actors(quietly(bm.MaintenanceLog, "log.csv", "unit", "date"))
    assert pd.read_csv("out.csv")["mtbf"].tolist() == pytest.approx(table["mtbf"].tolist())
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert main(["bad-actors", *words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["table"][0]["unit"] == table.index[0]


def test_stock_follows_its_flags(words, capsys):
    def run(*more):
        fitting = ["--model", "weibull", "--draws", "100", "--lead-time", "30", "--json"]
        assert main(["stock", *words, *fitting, *more]) == 0
        return json.loads(capsys.readouterr().out)

    plain = run("--output", "out.csv")
    assert plain["fill_rate"] >= 0.95 and plain["by_group"][0]["units"] == 20
    assert pd.read_csv("out.csv")["reorder_point"].item() == plain["reorder_point"]
    larger = run("--fleet-size", "200", "--holding-cost", "1", "--order-cost", "500")
    assert larger["reorder_point"] > plain["reorder_point"] and larger["order_quantity"] > 1


def test_a_fill_rate_of_one_is_refused_in_the_commands_words(words, capsys):
    assert main(["stock", *words, "--lead-time", "30", "--fill-rate", "1"]) == 2
    assert "--fill-rate is a share" in capsys.readouterr().err
