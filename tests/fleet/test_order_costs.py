"""A plant's costs and downtimes, from its own orders."""

import numpy as np
import pandas as pd
import pytest
from exports import codes, orders, read

import bayesmaint as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")
QUICK = {"draws": 150, "random_seed": 1, "progressbar": False}
FAILURE, PLANNED = {"seal": 3000, "bearing": 5000, "sensor": 600}, {"seal": 400, "sensor": 150}


def priced():
    """Each event's cost is shared among its orders, and some events have none."""
    table = orders().drop(columns=["planned_cost", "failure_cost"])
    table["event"] = read(table).history.events.of_order
    fails = table.groupby("event")["work"].transform(lambda one: (one == "breakdown").any())
    whole = table["part"].map(FAILURE).where(fails, table["part"].map(PLANNED))
    table["cost"] = whole / table.groupby("event")["work"].transform("size")
    table.loc[fails & (table["event"] % 9 == 0), "cost"] = 0
    return table.assign(event=range(len(table)))


def test_the_orders_costs_give_the_plans_of_stated_ones(tmp_path):
    plans = bm.plan_fleet(read(priced(), cost="cost"), **QUICK)
    assert plans["failure_cost"].to_dict() == FAILURE
    guess = round(np.median([400 / 3000, 150 / 600]) * 5000)
    assert plans["planned_cost"].to_dict() == PLANNED | {"bearing": guess}
    stated = {"planned_cost": PLANNED | {"bearing": guess}, "failure_cost": FAILURE}
    assert bm.plan_fleet(read(priced()), "part", **stated, **QUICK)["interval"].equals(
        plans["interval"]
    )
    assert plans.index[plans["doubt_codes"].str.contains("planned_cost_guessed")].tolist() == [
        "bearing"
    ]
    page = bm.report(plans, path=tmp_path / "plant.html").read_text()
    assert "leave out lost production" in page and "Failure cost" in page and "Used: 140" in page


def test_a_stated_cost_outranks_the_orders_and_may_be_for_some_parts():
    plans = bm.plan_fleet(read(priced(), cost="cost"), planned_cost={"bearing": 900}, **QUICK)
    assert plans["planned_cost"].to_dict() == PLANNED | {"bearing": 900}
    assert not plans["doubt_codes"].str.contains("planned_cost_guessed").any()
    plans = bm.plan_fleet(read(orders()), planned_cost=100, failure_cost={"seal": 900}, **QUICK)
    assert plans["error"].str.contains("has no value").tolist() == [False, True, True]
    with pytest.raises(bm.DataError, match="Did you mean 'seal'"):
        bm.plan_fleet(read(orders()), planned_cost=100, failure_cost={"seel": 900}, **QUICK)


@pytest.mark.parametrize(
    ("cells", "amounts"),
    [
        (["$5,023.64", "$708.11", "($20.00)", None], [5023.64, 708.11, -20, np.nan]),
        (["5.023,64 €", "708,11 €", "20,00-", "0"], [5023.64, 708.11, -20, 0]),
        (["EUR 12.5", "EUR 1", "-EUR 3", "7"], [12.5, 1, -3, 7]),
    ],
)
def test_amounts_are_read_as_accounts_write_them(cells, amounts):
    table = pd.DataFrame({"hours": [1, 2, 3, 4], "cost": cells})
    found = bm.MaintenanceLog(table, time="hours", cost="cost").history.orders.costs
    np.testing.assert_allclose(found, amounts)
    with pytest.raises(bm.DataError, match="several currencies"):
        bm.MaintenanceLog(table.assign(cost=["£1", *cells[1:]]), time="hours", cost="cost")


def test_time_down_is_priced_and_is_no_part_of_a_life():
    table = priced()
    table["back"] = table["date"] + pd.to_timedelta(
        np.where(table["work"] == "breakdown", 2, 0.5), "D"
    )
    log, plain = read(table, cost="cost", restored="back"), read(table).lifetimes().table
    lives = log.lifetimes().table
    # A failure's second order may come a day later, and a first life follows no outage.
    assert {0, 0.5, 2} <= set((plain["age"] - lives["age"]).dropna()) <= {0, 0.5, 1.5, 2, 3}
    plans = bm.plan_fleet(log, downtime_cost=1000, **QUICK)
    assert (
        plans["failure_downtime"].between(2, 2.2).all()
        and plans["planned_downtime"].between(0.5, 1).all()
    )
    assert not any("lost production" in one for one in plans.overview.assumptions) and not codes(
        log
    )
    names = ["planned_cost", "failure_cost", "planned_downtime", "failure_downtime"]
    stated = {name: plans[name].to_dict() for name in names}
    assert bm.plan_fleet(log, downtime_cost=1000, **stated, **QUICK)["interval"].equals(
        plans["interval"]
    )
    with pytest.raises(bm.DataError, match="before the order's own time"):
        read(table.assign(back=table["date"] - pd.Timedelta(days=3)), restored="back")


def test_a_column_that_is_no_parts_own_is_refused_by_its_cause():
    table = orders().assign(spent=np.random.default_rng(0).gamma(2, 500, 231))
    with pytest.raises(bm.DataError, match=r"differs from order to order.*`cost=`"):
        bm.plan_fleet(read(table), planned_cost=400, failure_cost="spent")
    table.loc[2, "planned_cost"] = np.nan
    with pytest.raises(bm.DataError, match="Column 'planned_cost', row 2"):
        bm.plan_fleet(read(table), planned_cost="planned_cost", failure_cost="failure_cost")


def test_a_log_without_parts_is_planned_as_a_whole():
    seals = priced().query("part == 'seal'").drop(columns="part")
    plans = bm.plan_fleet(read(seals, part=None, cost="cost"), next_chance=30, **QUICK)
    assert plans[["failure_cost", "in_service"]].to_numpy().tolist() == [[3000, 24]]


def test_a_failure_that_looks_no_dearer_is_a_serious_doubt():
    log = read(priced().assign(cost=500), cost="cost")
    plans = bm.plan_fleet(log, failure_cost={"seal": 3000}, **QUICK)
    assert sorted(plans.index[plans["doubt_codes"].str.contains("looks_cheap")]) == [
        "bearing",
        "sensor",
    ]


def test_amounts_that_could_mislead_are_refused_or_named():
    table = pd.DataFrame({"hours": [1, 2, 3], "cost": ["2.898 €", "412 €", "3.050 €"]})
    with pytest.raises(bm.DataError, match="ambiguous"):
        bm.MaintenanceLog(table, time="hours", cost="cost")
    log = bm.MaintenanceLog(
        table.assign(more=[1, None, 2]), time="hours", cost=["cost", "more"], decimal=","
    )
    assert log.history.orders.costs.tolist() == [2899, 412, 3052]
    with pytest.raises(bm.DataError, match="several currencies"):
        bm.MaintenanceLog(
            table.assign(cost=5, Currency=["EUR", "JPY", "EUR"]), time="hours", cost="cost"
        )
    table = priced()
    table.loc[row := table.query("part == 'seal' and work == 'breakdown'").index[5], "cost"] = (
        300_000
    )
    plans = bm.plan_fleet(read(table, cost="cost"), **QUICK)
    assert plans.index[plans["doubt_codes"].str.contains("odd_cost")].tolist() == ["seal"]
    assert f"row {row} has a failure cost" in plans["warnings"]["seal"]


def test_a_child_of_another_kind_adds_its_cost():
    columns = {
        "id": [1, 2, 3],
        "parent": [None, 1, None],
        "hours": [10, 11, 30],
        "work": ["CM", "hire", "CM"],
    }
    kinds = {"kind": "work", "failed_value": "CM", "parent": "parent"}
    log = bm.MaintenanceLog(
        pd.DataFrame(columns).assign(cost=100), time="hours", cost="cost", **kinds
    )
    assert bm.plan_fleet(log, planned_cost=10, **QUICK)["failure_cost"].item() == 150
