"""A plant whose units are old, and differ in what they cost."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import fitted, quietly

import bayesmaint as bm
from bayesmaint.cli import main

COLUMNS = {"time": "years", "failed": "failed", "random_seed": 1, "progressbar": False}


def transformers():
    rng = np.random.default_rng(24)
    life, age = 60 * rng.weibull(4, 300), rng.uniform(30, 50, 300)
    table = pd.DataFrame({"years": np.minimum(life, age), "failed": life < age})
    loss = np.where(table["failed"], np.nan, 3 + rng.lognormal(2, 0.8, 300).round(1))
    return table.assign(kind=np.tile(["grid", "plant"], 150), loss=loss)


def present_cost(life, age, interval, failure, rate):
    """By the trapezoid rule, of all that is to come for a unit that is working at `age`."""

    def cycle(age):
        ahead = np.linspace(0, max(min(interval, 200) - age, 0), 1500)
        worth = np.exp(-rate * ahead) / life.sf(age)
        fails, lasts = (
            np.trapezoid(worth * life.pdf(age + ahead), ahead),
            worth[-1] * life.sf(age + ahead[-1]),
        )
        return failure * fails + lasts, fails + lasts

    (cost, renewal), (of_new, renewed) = cycle(age), cycle(0)
    return cost + renewal * of_new / (1 - renewed)


def test_a_discounted_total_counts_from_the_present_ages_and_own_costs():
    table = transformers().head(120)
    known = {"shape": (3.999, 4.001), "scale": (59.99, 60.01)}
    terms = {"planned_cost": 1, "failure_cost": "loss", "discount_rate": 0.06}
    plans = quietly(
        bm.plan_fleet, table, "kind", **terms, **COLUMNS, model=bm.WeibullPH, priors=known, n_jobs=1
    )
    life = stats.weibull_min(4, scale=60)
    for kind, units in table[~table["failed"]].groupby("kind"):
        costs = [
            sum(
                present_cost(life, one.years, interval, one.loss, 0.06)
                for one in units.itertuples()
            )
            for interval in (np.inf, plans["interval"][kind])
        ]
        assert plans["total_saving"][kind] == pytest.approx(0.06 * (costs[0] - costs[1]), rel=2e-3)
    assert (plans["total_saving"] > 3 * plans["saving"] * plans["in_service"]).all()


def test_one_budget_goes_to_each_units_own_risk_across_the_parts():
    table = transformers()
    terms = {"planned_cost": 1, "failure_cost": "loss", "next_chance": 3, "budget": 20}
    plans = quietly(bm.plan_fleet, table, "kind", **terms, **COLUMNS)
    life, units = stats.weibull_min(4, scale=60), table[~table["failed"]]
    risk = units["loss"] * (1 - life.sf(units["years"] + 3) / life.sf(units["years"]))
    going = plans.worklist.query("replace_now")["unit"].astype(int)
    assert risk[going].sum() > 0.95 * risk.nlargest(20).sum()
    assert plans["doubt_codes"].str.contains("costs_differ").all()
    blank = table.assign(loss=table["loss"].mask(table.index == units.index[0]))
    errors = quietly(bm.plan_fleet, blank, "kind", **terms, **COLUMNS)["error"]
    assert "the value is missing" in errors[units["kind"].iloc[0]]


def test_a_plant_of_one_part_has_that_parts_own_programme():
    table = transformers().assign(kind="grid")
    terms = {"next_chance": 1, "budget": 5, "chances": 6, "failure_cost": "loss"}
    plans = quietly(
        bm.plan_fleet,
        table,
        "kind",
        planned_cost=1,
        discount_rate=0.04,
        **terms,
        **COLUMNS,
        model=bm.WeibullPH,
        n_jobs=1,
    )
    lives = bm.Lifetimes(table, "years", failed="failed")
    plan = bm.age_replacement(
        fitted(bm.WeibullPH(lives)), planned_cost=1, failure_cost=12, discount_rate=0.04
    )
    alone = bm.worklist(plan, lives, **terms)
    assert plans.present_cost == pytest.approx(alone.present_cost, rel=0.02)
    assert plans.by_chance["spend"].tolist() == [5] * 6
    assert plans.worklist["chance"].notna().sum() == 30


def test_the_programme_reaches_the_commands_the_workbook_and_the_page(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    transformers().to_csv("units.csv", index=False)
    shared = "units.csv --time years --failed failed --planned-cost 1 --chances 4 --seed 1"
    work = "--next-chance 1 --budget 5 --own-failure-cost loss"
    assert main(f"plan {shared} --failure-cost 12 {work}".split()) == 0
    assert "replace 20 over 4 chances" in capsys.readouterr().out
    lines = [
        'file = "units.csv"',
        'time = "years"',
        'failed = "failed"',
        'by = "kind"',
        "planned_cost = 1",
        'failure_cost = "loss"',
        "next_chance = 1",
        "budget = 5",
        "chances = 4",
        'output = "plans.xlsx"',
        'report = "plant.html"',
    ]
    (tmp_path / "plant.toml").write_text("\n".join(lines))
    assert main(["run"]) == 0
    assert bm.read_table("plans.xlsx", sheet="programme")["spend"].tolist() == [5] * 4
    assert "Renewal programme" in (tmp_path / "plant.html").read_text()
    assert main(f"fleet {shared} --by kind --failure-cost 9 --report a.html".split()) == 2
