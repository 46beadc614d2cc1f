"""where, without and skip_bad_rows, and the statuses, parents and departures that call for them."""

import numpy as np
import pandas as pd
import pytest
from exports import RIGHT, codes, orders, read, register, with_others
from hypothesis import given, settings
from hypothesis import strategies as st
from support import public, quietly

import bayesmaint as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")


def doubt(log, code):
    (found,) = [one for one in log.history.table.doubts if one.code == code]
    return found


@pytest.mark.parametrize(
    ("name", "values", "leave_out"),
    [
        (
            "System status",
            ["TECO CNF", "CLSD DLFL PRC", "TECO NCMP", "CRTD"],
            ["*DLFL*", "*NCMP*", "CRTD"],
        ),
        ("STATUS", ["CLOSE", "CAN", "WAPPR"], ["CAN", "WAPPR"]),
        ("progress", ["Done", "Scheduled", "Overdue"], ["Scheduled", "Overdue"]),
        ("Deleted", [None, "X"], ["X"]),
        ("remark", ["see report", "Cancelled"], ["Cancelled"]),
    ],
)
def test_orders_that_were_not_done_are_named_with_the_remedy(name, values, leave_out):
    table = with_others(20, **{name: values}).drop(columns="of")
    found = doubt(read(table), "cancelled_orders")
    assert found.serious and f"without={ {name: leave_out} }" in found
    for choice in ({"without": {name: leave_out}}, {"where": {name: values[0]}}):
        log = read(table, **choice)
        assert log.lifetimes().describe() == RIGHT and not codes(log)
        assert len(log.table) == len(table) and (log.table["outcome"] == "not chosen").sum() == 30
        assert log.left_out["reason"].str.contains(name).sum() == 30


def test_statuses_that_are_unknown_or_only_partly_left_out_are_named():
    table = with_others(20, status=["40", "90", "10"])
    assert "(164)" in doubt(read(table), "unused_status")
    table = with_others(20, status=["CLOSE", "CAN", "INPRG"])
    assert "'INPRG' (15)" in doubt(read(table, without={"status": "can"}), "cancelled_orders")
    for sound in (
        {"status": np.resize(["Closed", "COMP"], 231)},
        {"state": np.resize(["WA", "NSW"], 231)},
    ):
        assert not codes(read(orders().assign(**sound)))


def test_a_value_that_no_row_holds_warns():
    table = with_others(20, status=["TECO", "CLSD DLFL"])
    assert "write '*DLFL*'" in doubt(read(table, without={"status": "DLFL"}), "value_not_found")
    assert not doubt(read(table, where={"status": ["TECO", "NOCO"]}), "value_not_found").serious
    with pytest.raises(bm.DataError, match="No row is left"):
        read(table, where={"status": "shut"})
    with pytest.raises(bm.DataError, match="Did you mean 'status'"):
        read(table, where={"statsu": "TECO"})
    with pytest.raises(bm.DataError, match="takes columns and their values"):
        read(table, where="status == 'TECO'")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(["a", "B", " b", "ab", 7, None]), min_size=1, max_size=3))
def test_where_and_without_divide_a_table(values):
    cells = ["a", "A", "b", "AB", "7.0", None, "c"]
    table = pd.DataFrame({"life": range(1, 8), "kind": cells})
    kept, rest = (
        bm.Lifetimes(table, "life", **{one: {"kind": values}}) for one in ("where", "without")
    )
    wanted = {None if one is None else str(one).strip().lower() for one in values}
    plain = [one and one.lower().removesuffix(".0") for one in cells]
    assert kept.lower.tolist() == [place + 1 for place, one in enumerate(plain) if one in wanted]
    assert rest.left_out["life"].tolist() == kept.lower.tolist()


def test_a_choice_of_units_reaches_the_register_and_the_log_alike():
    slurry = register().query("duty == 'slurry'")
    right = read(orders()[orders()["pump"].isin(slurry["pump"])], register=slurry).lifetimes()
    for choice in ({"duty": "slurry"}, {"pump": slurry["pump"].tolist()}):
        assert read(orders(), where=choice).lifetimes().same_as(right)
    # The log alone knows the site, and has orders for all these units.
    busy = register()[register()["pump"].isin(orders()["pump"])]
    sited = orders().merge(register()[["pump", "duty"]].rename(columns={"duty": "site"}))
    found = read(sited, register=busy, where={"site": "slurry"}).in_service()
    assert set(found["pump"]) == set(slurry["pump"]) & set(busy["pump"])


@pytest.mark.parametrize(
    ("column", "value"),
    [("date", None), ("date", "soon"), ("part", None), ("pump", None), ("pump", "P-99")],
)
def test_a_few_bad_orders_can_be_skipped(column, value):
    table = with_others(20).iloc[:234].astype({"date": str})
    table.loc[231:, column] = value
    with pytest.raises(bm.DataError, match=r"rows 231, 232, 233.*`skip_bad_rows=` or `without=`"):
        read(table)
    log = read(table, skip_bad_rows=True)
    assert log.lifetimes().describe() == RIGHT and not codes(log)
    assert log.left_out.query("outcome == 'bad row'")["reason"].str.contains(column).sum() == 3
    assert "3 in all, rows 231, 232, 233" in " ".join(log.account())


def test_every_kind_of_record_skips_and_many_rows_are_a_doubt():
    table = pd.DataFrame(
        {"unit": list("aabbccddee"), "start": [0, 5] * 5, "stop": [5.0, 9] * 5, "n": 1}
    )
    table = table.assign(level=[1, 2] * 5).astype({"stop": object})
    table.loc[3, "stop"] = "?"
    readers = [
        lambda **more: bm.Lifetimes(table, "stop", **more),
        lambda **more: bm.FailureCounts(
            table, "unit", start="start", stop="stop", failures="n", **more
        ),
        lambda **more: bm.FailureCounts.from_events(table, "unit", time="stop", **more),
        lambda **more: bm.Readings(table, "unit", "stop", "level", **more),
    ]
    for reader in readers:
        found = reader(skip_bad_rows=True)
        assert found.left_out.index.tolist() == [3] and len(found) == 9
        assert "many_rows_skipped" in [one.code for one in found.source.doubts if one.serious]
    with pytest.raises(bm.DataError, match="not a number"):
        bm.Lifetimes(table, "unit", skip_bad_rows=True)


def test_child_orders_join_their_parents_event():
    table = with_others(4).rename(columns={"of": "Parent"})
    assert "`parent=`" in doubt(read(table), "unused_parent")
    right = read(orders()).lifetimes()
    blank = table.copy()
    blank.loc[231:, ["pump", "part", "work"]] = None
    chained = table.iloc[[231]].assign(
        Parent=table["number"][231], number=1, date=table["date"][231] + pd.Timedelta(days=5)
    )
    for one in (
        table,
        blank,
        table[::-1],
        table.astype({"number": str}),
        pd.concat([table, chained]),
    ):
        log = read(one, parent="Parent")
        assert log.lifetimes().table["age"].to_dict() == right.table["age"].to_dict()
        assert not codes(log)
    assert "parents_not_found" in codes(read(table.drop(columns="number"), parent="Parent"))
    assert not codes(read(orders().assign(parent="Line 1")))
    standing = table.assign(Parent=np.where(table.index > 0, 1000, np.nan))
    assert "distant_children" in codes(read(standing, parent="Parent"))


def test_an_unused_flag_of_breakdowns_is_named():
    table = orders().query("work != 'inspection'")
    table = table.assign(Breakdown=np.where(table["work"] == "breakdown", "X", None)).drop(
        columns="work"
    )
    unnamed = {"kind": None, "failed_value": None, "planned_value": None}
    assert "6 orders without that flag" in doubt(read(table, **unnamed), "unused_kind")
    log = read(table, kind="Breakdown", failed_value="X", planned_value="")
    assert log.lifetimes().describe() == RIGHT


def busy_units(seed, gone=()):
    rng = np.random.default_rng(seed)
    days = {unit: np.cumsum(8 * rng.weibull(0.7, 600)) for unit in "ABCDE"}
    rows = [
        (unit, day)
        for unit, own in days.items()
        for day in own[own < (900 if unit in gone else 2000)]
    ]
    table = pd.DataFrame(rows, columns=["unit", "day"])
    return table.assign(
        date=pd.Timestamp("2015-01-01") + pd.to_timedelta(table["day"].round(), "D")
    )


def test_units_that_fall_silent_are_named_and_can_be_retired():
    table = busy_units(0, gone="BD")
    found = doubt(bm.MaintenanceLog(table, "unit", "date"), "silent_units")
    assert "'B' since 2017" in found and "'D' since 2017" in found and "'A'" not in found
    log = bm.MaintenanceLog(table, "unit", "date", as_of="last order")
    assert sorted(log.in_service().index) == list("ACE") and "silent_units" not in codes(log)
    assert log.lifetimes().horizon < 400
    sound = (bm.MaintenanceLog(busy_units(seed), "unit", "date") for seed in range(1, 31))
    assert not any("silent_units" in codes(one) for one in sound)


def test_the_real_excavators_that_left_are_named():
    log = bm.MaintenanceLog(public("excavator_work_orders"), "asset", "date")
    assert "'B' since 2005-09-10" in doubt(log, "silent_units")


def test_a_registers_status_of_retirement_is_named():
    units = register().assign(
        STATUS=lambda rows: np.where(rows.index < 2, "DECOMMISSIONED", "OPERATING")
    )
    assert "'P-01', 'P-02' is marked" in doubt(read(orders(), register=units), "retired_units")
    log = read(orders(), register=units, as_of="last order")
    assert len(log.in_service()) == 66 and not codes(log)


def test_a_registers_key_may_have_another_header():
    units = register().rename(columns={"pump": "Asset"})
    with pytest.raises(bm.DataError, match="`register_unit=`"):
        read(orders(), register=units)
    assert (
        quietly(read, orders(), register=units, register_unit="asset").lifetimes().describe()
        == RIGHT
    )


def test_a_part_for_each_of_many_units_points_to_a_register():
    table = pd.DataFrame({"unit": range(1500), "part": range(1500), "date": "2020-03-01"})
    with pytest.raises(bm.DataError, match="`register=` with a row for each unit and part"):
        bm.MaintenanceLog(table, "unit", "date", part="part")


def test_lives_with_an_unused_column_of_removals_are_doubted():
    table = pd.DataFrame(
        {"hours": [5, 8, 9], "Removal": ["Unscheduled", "Scheduled", "Unscheduled"]}
    )
    assert [one.code for one in bm.Lifetimes(table, "hours").source.doubts] == ["unused_status"]


def test_an_orders_status_is_not_its_units():
    table = with_others(20, status=["Closed", "CAN", None])
    units = register().assign(status=np.resize(["Active", None, "Closed"], 24))
    for choice in ({"where": {"status": "Closed"}}, {"without": {"status": ["CAN", None]}}):
        assert read(table, register=units, **choice).lifetimes().describe() == RIGHT
