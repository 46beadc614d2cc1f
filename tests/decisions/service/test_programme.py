"""Each unit's own costs, and a programme over several chances."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, SIGMAS, fitted, public, public_path, quietly, watched

import bayesmaint as bm
from bayesmaint.decisions.service.programme.assignment import assign

LIFE, RATE = stats.weibull_min(3.5, scale=60), 0.04


def forty():
    ages = np.arange(20, 60)
    return pd.DataFrame({"age": ages, "loss": np.where(ages % 2, 10, 3)}, ages)


def programme(
    units=None, source=None, *, rate=RATE, policy=bm.age_replacement, limit=None, **terms
):
    source = bm.weibull(3.5, 60) if source is None else source
    plan = quietly(
        policy, source, planned_cost=1, failure_cost=5, discount_rate=rate, max_risk=limit
    )
    usual = {"next_chance": 1, "budget": 2, "chances": 10, "failure_cost": "loss"}
    return bm.worklist(plan, forty() if units is None else units, **usual | terms)


def test_forty_units_over_ten_years():
    """By quadrature and exact assignment."""
    work = programme()
    assert work.present_cost == pytest.approx(72.508, abs=1e-3)
    others = work.compared[["oldest first", "do nothing", "no budget"]]
    assert others.tolist() == pytest.approx([78.463, 93.887, 63.756], abs=1e-3)
    assert work["chance"][[59, 57, 55, 53, 58, 56]].tolist() == [0, 0, 1, 1, 8, 9]
    assert work["chance"].isna().sum() == 20
    assert work.index[work["replace_now"]].tolist() == [59, 57]
    assert work.by_chance["spend"].tolist() == [2] * 10
    assert programme(budget=None).present_cost == pytest.approx(63.756, abs=1e-3)
    assert (
        f"would save {work.present_cost - programme(budget=3).present_cost:.2f} more"
        in work.notes[3]
    )


def best_age(loss):
    ages = np.linspace(0, 120, 12_001)
    worth = np.exp(-RATE * ages)
    failed, lasts = np.cumsum(worth * LIFE.pdf(ages)) * ages[1], worth * LIFE.sf(ages)
    return ages[1:][np.argmin((loss * failed + lasts)[1:] / (1 - failed - lasts)[1:])]


def test_its_cost_and_failures_agree_with_a_separate_simulation():
    work, rng, size = programme(), np.random.default_rng(1), 6000
    cost, failures = np.zeros(size), np.zeros((size, 10))
    for unit in work.itertuples():
        best = best_age(unit.failure_cost)
        due = np.full(size, max(best - unit.age, 10) if pd.isna(unit.chance) else unit.chance)
        ends = LIFE.isf(rng.random(size) * LIFE.sf(unit.age)) - unit.age
        while (now := np.minimum(due, ends)).min() < 300:
            cost += np.where(ends < due, unit.failure_cost, 1) * np.exp(-RATE * now)
            seen = np.flatnonzero((ends < due) & (now < 10))
            failures[seen, now[seen].astype(int)] += 1
            due, ends = now + best, now + 60 * rng.weibull(3.5, size)
    assert work.present_cost == pytest.approx(cost.mean(), abs=SIGMAS * stats.sem(cost))
    error = SIGMAS * failures.std(axis=0) * np.sqrt(1 / size + 1 / 4000)
    assert (np.abs(work.by_chance["expected_failures"] - failures.mean(axis=0)) < error).all()
    assert (np.abs(work.by_chance["upper"] - np.quantile(failures, 0.95, axis=0)) <= 1).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_small_assignment_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    gains, cost = rng.normal(1, 1, (6, 3)), rng.choice([1, 1.5, 2.5], 6)
    every = np.eye(4)[list(itertools.product(range(4), repeat=6))][..., :3]
    best = (every * gains).sum(axis=(1, 2))[(cost @ every <= 3).all(axis=1)].max()
    going, shortfall = assign(gains, cost, np.ones(6, int), 3, 1)
    assert (going * gains).sum() == pytest.approx(best)
    assert shortfall < 1e-3


def test_a_large_programme_keeps_to_its_budget_and_ends_near_its_bound():
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"age": rng.uniform(0, 70, 3000), "price": rng.lognormal(0, 0.5, 3000)})
    units["loss"], units["count"] = 6 * units["price"], rng.integers(1, 4, 3000)
    work = programme(units, planned_cost="price", budget=150)
    assert work["count"].groupby(level=0).sum().equals(units["count"].rename("count"))
    spend = (work["cost"] * work["count"]).groupby(work["chance"]).sum()
    assert spend.to_numpy() == pytest.approx(work.by_chance["spend"].to_numpy())
    assert spend.max() <= 150 + 1e-6
    assert 0 <= work.present_cost / work.compared["bound"] - 1 < 0.005


def test_a_row_of_like_units_is_split_as_single_ones_would_be():
    together = pd.DataFrame({"age": [55, 40], "count": [7, 3], "loss": 10})
    apart = together.loc[together.index.repeat(together["count"])].drop(columns="count")
    first, second = (programme(one) for one in (together, apart.reset_index(drop=True)))
    assert first.present_cost == pytest.approx(second.present_cost)
    assert first.loc[0, "count"].tolist() == [2, 2, 2, 1]


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.minimal_repair])
@pytest.mark.parametrize("rate", [0, RATE])
def test_with_money_to_spare_each_unit_goes_at_its_own_best_age(policy, rate):
    work = programme(budget=None, rate=rate, policy=policy, chances=12)
    for loss, units in work.groupby("failure_cost"):
        best = policy(bm.weibull(3.5, 60), planned_cost=1, failure_cost=loss, discount_rate=rate)
        due = (best.interval - units["age"]).clip(0)
        assert ((units["chance"].fillna(12) - due.clip(upper=12)).abs() < 0.6).all()


def test_a_limit_on_risk_comes_before_savings():
    units = pd.DataFrame({"age": [10, 29.5, 28.5], "loss": [500, 2, 2]})
    work = programme(units, limit=0.08, budget=1, chances=3)
    # That risk is reached at the age of 29.5.
    assert work["chance"][[1, 2]].tolist() == [0, 1]
    short = programme(forty(), limit=0.08)
    assert "over_the_limit" in [one.code for one in short.warnings]


def test_the_budget_goes_to_the_dearest_risks_and_not_the_oldest():
    rng, life = np.random.default_rng(28), stats.weibull_min(4, scale=50)
    units = pd.DataFrame(
        {"age": rng.uniform(25, 55, 200), "failure_cost": rng.lognormal(2.3, 0.8, 200)}
    )
    risk = units["failure_cost"] * (1 - life.sf(units["age"] + 3) / life.sf(units["age"]))
    plan = bm.age_replacement(bm.weibull(4, 50), planned_cost=1, failure_cost=14)
    own, alike = (
        bm.worklist(plan, units, next_chance=3, budget=20, failure_cost=one)
        for one in ("failure_cost", None)
    )
    assert risk[own.index[own["replace_now"]]].sum() > 0.99 * risk.nlargest(20).sum()
    assert [one.code for one in alike.warnings] == ["own_costs_unused"]
    for unit in own.head(3).itertuples():
        alone = bm.age_replacement(
            bm.weibull(4, 50), planned_cost=1, failure_cost=unit.failure_cost
        )
        saving = bm.worklist(alone, [unit.age], next_chance=3)["saving"].item()
        assert unit.saving == pytest.approx(saving, rel=2e-3)


def test_uncertain_lives_widen_the_failures():
    units = forty().assign(count=25)
    few = fitted(bm.WeibullPH(watched(LIFE.rvs(15, 1), np.inf)))
    widths = [programme(units, one).by_chance.eval("upper - lower").mean() for one in (None, few)]
    assert widths[1] > 1.5 * widths[0]


def test_it_says_what_its_spend_leaves_out_and_what_a_budget_cannot_buy():
    assert "later_work_unbudgeted" in [
        one.code for one in programme(next_chance=10, budget=20).warnings
    ]
    for chances in (None, 3):
        work = programme(budget=0.5, chances=chances)
        assert not work["replace_now"].any()
        assert "The budget of 0.5 buys no replacement: the cheapest costs 1." in work.notes


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"units": forty().assign(loss=np.nan)}, "the value is missing"),
        ({"units": forty().assign(loss=-3)}, "a cost must be above 0"),
        ({"failure_cost": "los"}, "'loss'"),
        ({"chances": 0}, "chances"),
        ({"chances": 2.5}, "chances"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(bm.DataError, match=message):
        programme(**terms)


def test_real_transformers_get_a_programme():
    lives = bm.Lifetimes(public_path("power_transformer"), "time", failed="status", entry="entry")
    work = programme(lives, fitted(bm.WeibullPH(lives)), budget=40, failure_cost=None)
    assert work["count"].sum() == (~lives.failed).sum()
    assert work.by_chance["spend"].max() == 40
    assert work.compared["no budget"] < work.present_cost < work.compared["do nothing"]


def test_the_notebook_runs_on_real_transformers():
    path = ROOT / "notebooks" / "12_a_renewal_programme.ipynb"
    first, *rest = [
        "".join(one["source"])
        for one in json.loads(path.read_text())["cells"]
        if one["cell_type"] == "code"
    ]
    names = {}
    exec(first, names)
    names["register"] = public("power_transformer")
    for cell in rest:
        quietly(exec, cell, names)
    assert names["work"].by_chance["replacements"].tolist() == [10] * 10
    assert names["work"].present_cost < names["work"].compared["oldest first"]


def test_a_plan_that_never_replaces_gets_no_programme_of_replacements():
    work = programme(source=bm.weibull(0.7, 60), policy=bm.minimal_repair, rate=0, budget=None)
    assert work["chance"].isna().all()


def test_distant_chances_take_the_units_that_one_shutdown_would():
    plan = bm.age_replacement(bm.weibull(3.5, 60), planned_cost=1, failure_cost=5)
    ages, wait = [0, 1, 5, 30, 60], 1.5 * plan.interval
    one, several = (
        quietly(bm.worklist, plan, ages, next_chance=wait, chances=chances) for chances in (None, 3)
    )
    going = set(several["age"][several["replace_now"]])
    assert going == set(one["age"][one["replace_now"]]) and going & {0, 60} == {60}
    assert "distant_chance" in [doubt.code for doubt in several.warnings]


def test_a_unit_dearer_than_the_whole_budget_is_named():
    units = pd.DataFrame({"age": [70, 60], "price": [2.5, 1], "loss": 20}, ["big", "small"])
    assert any("whole budget: 'big'" in one for one in programme(units, planned_cost="price").notes)


def test_the_solver_prints_nothing(capfd):
    rng = np.random.default_rng(0)
    units = pd.DataFrame({"age": rng.uniform(5, 60, 40), "price": rng.lognormal(0, 0.6, 40)})
    programme(units.assign(loss=rng.lognormal(2, 0.8, 40)), planned_cost="price", budget=3)
    assert capfd.readouterr().out == ""
