"""The default route on simulated plants that replace their parts routinely."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import quietly

import bayesmaint as bm
from bayesmaint.cli import main
from bayesmaint.decisions.service.plant import headline

PRICES = {"planned_cost": 1, "failure_cost": 10}
COLUMNS = {"time": "hours", "failed": "failed", "random_seed": 1, "progressbar": False}
# The share that fail early, the shape and scale of the rest, and today's interval.
PARTS = {
    "hidden": (0.05, 5, 5200, 2000),
    "hidden too": (0.08, 4, 11000, 4000),
    "plain": (0, 3, 1500, 2000),
}


def rows_of(name, size=150, seed=0):
    early, shape, scale, today = PARTS[name]
    rng = np.random.default_rng(len(name) + seed)
    life = np.where(
        rng.random(size) < early, rng.exponential(60, size), scale * rng.weibull(shape, size)
    )
    # The last 20 are still in service.
    end = np.r_[np.full(size - 20, today), rng.uniform(0, today, 20)]
    columns = {"hours": np.minimum(life, end), "failed": life < end, "today": today}
    return pd.DataFrame(columns).assign(part=name)


def true_cost(name, interval):
    early, shape, scale, _ = PARTS[name]
    ages = np.linspace(0, min(interval, 4 * scale), 20_000)
    alive = early * np.exp(-ages / 60) + (1 - early) * np.exp(-((ages / scale) ** shape))
    return (10 - 9 * alive[-1]) / np.trapezoid(alive, ages)


@pytest.fixture(scope="module")
def table():
    return pd.concat(map(rows_of, PARTS), ignore_index=True)


@pytest.fixture(scope="module")
def plans(table):
    return bm.plan_fleet(table, "part", **COLUMNS, **PRICES, current_interval="today")


def test_hidden_wear_gets_a_step_and_clear_wear_its_weibull(plans):
    assert plans["model"].to_dict() == dict.fromkeys(PARTS, "Bathtub") | {"plain": "WeibullPH"}
    assert not plans["serious_doubt"].any()
    for name, (*_, today) in PARTS.items():
        interval, before = plans.loc[name, "interval"], true_cost(name, today)
        assert interval <= 1.25 * today and true_cost(name, interval) < before
        assert plans.loc[name, "saving"] == pytest.approx(
            before - true_cost(name, interval), abs=0.15 * before
        )
    assert true_cost("hidden", np.inf) > 2 * true_cost("hidden", 2000)


def test_the_headline_leaves_out_savings_with_a_serious_doubt(table, tmp_path):
    given = COLUMNS | PRICES | {"current_interval": "today", "model": bm.WeibullPH, "n_jobs": 1}
    plans = bm.plan_fleet(table, "part", **given, max_step=np.inf)
    assert plans["serious_doubt"].to_dict() == dict.fromkeys(PARTS, True) | {"plain": False}
    first, _, apart, *_ = headline(plans)
    assert plans.overview.units.rate(plans.loc["plain", "total_saving"]) in first
    assert "serious doubt" in apart and "'hidden too'" in apart and "plain" not in apart
    assert plans.overview.saving_draws.mean() == pytest.approx(
        plans.loc["plain", "total_saving"], rel=0.05
    )
    assert bm.report(plans, path=tmp_path / "plant.html").read_text().count("No: serious") == 2
    alone = bm.plan_fleet(table.query("part == 'hidden'"), "part", **given, max_step=np.inf)
    assert headline(alone)[0].startswith("No saving can be counted on")


def test_a_checkpoint_gives_both_models_plans_again(table, plans, tmp_path, monkeypatch):
    given = COLUMNS | PRICES | {"current_interval": "today", "checkpoint": tmp_path}
    bm.plan_fleet(table, "part", **given)
    monkeypatch.setattr("bayesmaint.fleet.each_part.plan_part", None)
    pd.testing.assert_frame_equal(bm.plan_fleet(table, "part", **given), plans)


@pytest.mark.parametrize(
    ("part", "words", "model"),
    [
        ("hidden", "--current-interval 2000", "Bathtub"),
        ("plain", "--current-interval 2000", "WeibullPH"),
        ("hidden", "--current-interval 2000 --model weibull", "WeibullPH"),
        ("hidden", "", "WeibullPH"),
    ],
)
def test_the_command_chooses_alike_and_doubts_any_other_choice(
    part, words, model, tmp_path, capsys
):
    rows_of(part)[["hours", "failed"]].to_csv(tmp_path / "lives.csv", index=False)
    given = f"--time hours --failed failed --planned-cost 1 --failure-cost 10 --seed 1 {words}"
    saved = tmp_path / "fit.nc"
    files = [str(tmp_path / "lives.csv"), "--save", str(saved)]
    assert main(["plan", *files, *given.split(), "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert json.loads(bm.load(saved).attrs["bayesmaint"])["model"] == model
    is_doubted = any(one["serious"] for one in plan["doubts"])
    assert is_doubted == ((part, model) == ("hidden", "WeibullPH"))


def duties(heavy="heavy"):
    """Two parts, each with 40 units in service under each duty, where heavy duty thirds a life."""
    rng, rows = np.random.default_rng(1), []
    for part, scale in (("belt", 900), ("chain", 2000)):
        for duty, share in ((heavy, 1 / 3), ("light", 1)):
            life = share * scale * rng.weibull(3, 100)
            hours = np.r_[life[:60], life[60:] * rng.random(40)]
            columns = {"hours": hours, "failed": np.arange(100) < 60, "load": np.log(1 / share)}
            rows.append(pd.DataFrame(columns).assign(part=part, duty=duty))
    return pd.concat(rows, ignore_index=True)


def test_each_category_gets_its_plan_whatever_its_name(tmp_path):
    given = COLUMNS | PRICES | {"covariates": "duty", "next_chance": 50}
    plans, renamed = (bm.plan_fleet(duties(one), "part", **given) for one in ("heavy", "severe"))
    lives = bm.Lifetimes(duties(), time="hours", failed="failed")
    idata = bm.WeibullPH(lives, "duty", group="part").fit(random_seed=1)
    alone = [
        bm.age_replacement(idata, **PRICES, at={"part": "belt", "duty": one})
        for one in ("heavy", "light")
    ]
    belts = plans.by_condition.loc["belt"].sort_values("interval")
    assert belts["interval"].tolist() == pytest.approx([one.interval for one in alone])
    assert plans.loc["belt", "total_saving"] == pytest.approx(sum(40 * one.saving for one in alone))
    assert all(one.recommendation in plans.loc["belt", "recommendation"] for one in alone)
    for column in ("interval", "total_saving"):
        assert renamed[column].tolist() == pytest.approx(plans[column].tolist(), rel=0.02)
    assert len(plans.worklist) == 160 and not plans["serious_doubt"].any()
    work = plans.worklist.loc["belt"]
    limit = np.where(duties()["duty"][work["unit"].astype(int)] == "heavy", *belts["interval"])
    assert (work["overdue"] == (work["age"] >= limit)).all()
    page = bm.report(plans, path=tmp_path / "plant.html").read_text()
    table = page.partition('id="parts"')[2].partition("</table>")[0]
    assert table.count("duty = heavy") == table.count("duty = light") == 2


def test_the_workbook_lists_each_category(tmp_path):
    duties().to_csv(tmp_path / "plant.csv", index=False)
    words = "--by part --time hours --failed failed --planned-cost 1 --failure-cost 10 --seed 1"
    files = [str(tmp_path / "plant.csv"), "--output", str(tmp_path / "plans.xlsx")]
    assert main(["fleet", *files, *words.split(), "--covariates", "duty"]) == 0
    assert openpyxl.load_workbook(tmp_path / "plans.xlsx")["by condition"].max_row == 5


def test_the_total_is_of_each_units_own_number():
    plans = bm.plan_fleet(duties(), "part", **COLUMNS, **PRICES, covariates="load")
    lives = bm.Lifetimes(duties(), time="hours", failed="failed")
    idata, total = bm.WeibullPH(lives, "load", group="part").fit(random_seed=1), 0
    for load in duties()["load"].unique():
        at, interval = {"part": "belt", "load": load}, plans.loc["belt", "interval"]
        never, held = (
            quietly(bm.age_replacement, idata, **PRICES, at=at, current_interval=one)
            for one in (np.inf, interval)
        )
        total += 40 * (never.baseline_cost_rate - held.baseline_cost_rate)
    assert plans.by_condition is None
    assert plans.loc["belt", "total_saving"] == pytest.approx(total, rel=0.03)


def test_a_plant_of_hidden_wear_claims_about_what_it_saves():
    """Early failures that end within weeks are no power law, but that is no cause for doubt."""
    table = pd.concat(
        rows_of("hidden too", 200, part).assign(part=part) for part in range(10)
    ).reset_index()
    plans = bm.plan_fleet(
        table.drop(columns="index"), "part", **COLUMNS, **PRICES, current_interval="today"
    )
    assert plans["serious_doubt"].mean() < 0.3
    today = true_cost("hidden too", 4000)
    true = np.mean([today - true_cost("hidden too", one) for one in plans["interval"]])
    assert true > 0 and plans["saving"].mean() == pytest.approx(true, abs=0.05 * today)
