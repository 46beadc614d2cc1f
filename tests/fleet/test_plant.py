"""A plant's totals, worklist and spares, on its page and in its workbook."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from browser import WIDTHS, browse
from support import COSTS, ROOT, pump_log, quietly

import bayesmaint as bm
from bayesmaint.cli import main

ODD = {"seal": "=1+1", "sensor": "<b>sensor</b>"}
PRICES = {"planned_cost": "planned_cost", "failure_cost": "failure_cost"}
FITTING = {"random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def log():
    return pump_log(**ODD)


@pytest.fixture(scope="module")
def plans(log):
    shutdown = {"next_chance": 180, "budget": 3000, "currency": "€"}
    return bm.plan_fleet(log, "part", **PRICES, current_interval="today", **shutdown, **FITTING)


def test_each_part_is_as_if_planned_alone(log, plans):
    idata = bm.WeibullPH(log.lifetimes(), group="part").fit(random_seed=1)
    terms = {"planned_cost": 400, "failure_cost": 3000, "current_interval": 730}
    plan = bm.age_replacement(idata, **terms, at={"part": "=1+1"})
    row = plans.loc["=1+1"]
    assert (row["interval"], row["total_saving"]) == pytest.approx(
        (plan.interval, 24 * plan.saving)
    )
    alone = quietly(bm.worklist, plan, log, next_chance=180)["saving"]
    assert plans.worklist.loc["=1+1", "saving"].tolist() == pytest.approx(alone.tolist())
    assert 2000 < plans.worklist.query("replace_now")["cost"].sum() <= 3000
    assert len(plans.worklist) == plans.spares["in_service"].sum() == 72


def test_a_sorted_table_gives_the_same_page_and_a_cut_one_is_refused(plans, tmp_path):
    page = bm.report(plans, path=tmp_path / "plant.html").read_text()
    for same in (plans.sort_values("interval"), plans.sort_index(ascending=False), plans.copy()):
        assert bm.report(same, path=tmp_path / "same.html").read_text() == page
    for cut in (plans.head(2), plans[["interval"]], pd.DataFrame(plans)):
        with pytest.raises(TypeError, match="whole result of plan_fleet"):
            bm.report(cut, path=tmp_path / "cut.html")


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_the_page_sorts_by_numbers_and_keeps_text_as_text(plans, width, tmp_path):
    heading = "Saving a year, all units"
    seen = browse(bm.report(plans, path=tmp_path / "plant.html"), width, [heading, heading])
    ranked = plans["total_saving"].sort_values().index.tolist()
    assert seen["orders"] == [ranked[::-1], ranked]
    assert seen["bold"] == 0
    yearly = float(f"{365.25 * plans['total_saving'].sum():.3g}")
    assert f"These plans save €{yearly:,.0f} a year" in seen["text"][:120]
    assert all(word in seen["text"] for word in ("Worklist", "Spares to stock", "Replace"))


def test_limits_downtimes_and_tests_may_be_columns():
    life = 100 * np.random.default_rng(1).weibull(3, 40)
    table = pd.DataFrame({"part": ["a", "b"] * 20, "time": life, "cap": [0.01, None] * 20})
    table["down"], given = [1, 2] * 20, {"time": "time", "draws": 200, **FITTING}
    terms = COSTS | {"max_risk": "cap", "failure_downtime": "down", "horizon": 500}
    found = quietly(bm.plan_fleet, table, "part", **terms, **given)
    assert found.loc["a", "risk"] <= 0.01 < found.loc["b", "risk"]
    assert found[["availability", "total_cost"]].notna().all(axis=None)
    terms = {"test_cost": "down", "failure_cost": 5, "downtime_cost": 3}
    found = quietly(bm.plan_fleet, table, "part", **terms, **given)
    assert found["recommendation"].str.startswith("Test").all()
    assert found.loc["a", "interval"] < found.loc["b", "interval"]


def test_the_workbook_has_a_sheet_for_each_table(tmp_path, capsys):
    life = 100 * np.random.default_rng(1).weibull(3, 40)
    table = pd.DataFrame({"part": ["=1+1", "b"] * 20, "time": life.clip(max=90), "F": life < 90})
    table.to_csv(tmp_path / "in.csv", index=False)
    flags = "--by part --time time --failed F --planned-cost 1 --failure-cost 5 --next-chance 20"
    outputs = ["--output", str(tmp_path / "out.xlsx"), "--report", str(tmp_path / "out.html")]
    assert main(["fleet", str(tmp_path / "in.csv"), *flags.split(), "--seed", "1", *outputs]) == 0
    assert "These plans save" in capsys.readouterr().out
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["plans", "worklist", "spares", "summary"]
    for sheet in book.worksheets[:3]:
        assert {cell.data_type for cell in sheet["A"] if cell.value == "=1+1"} == {"s"}
    assert book["worklist"].max_row == 1 + (life >= 90).sum()


def test_the_command_gives_the_librarys_plan_and_worklist(tmp_path, capsys):
    tools, running = ROOT / "datasets" / "machine_tools.csv", tmp_path / "running.csv"
    running.write_text("age\n5\n400\n")
    flags = "--time life --seed 1 --planned-cost 1 --failure-cost 9 --max-risk 0.1 --next-chance 4"
    assert main(["plan", str(tools), *flags.split(), "--in-service", str(running), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    idata = quietly(bm.WeibullPH(bm.Lifetimes(tools, time="life")).fit, random_seed=1)
    plan = bm.age_replacement(idata, planned_cost=1, failure_cost=9, max_risk=0.1)
    work = bm.worklist(plan, [5, 400], next_chance=4)
    assert found["latest_interval"] == pytest.approx(plan.latest_interval)
    assert [row["saving"] for row in found["worklist"]] == pytest.approx(work["saving"].tolist())
