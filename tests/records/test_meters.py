from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from support import public, quietly

import bayesmaint as bm
from bayesmaint.records.meters import meter_doubts


def trucks(seed=0, shape=3, size=12, unevenness=0.1):
    """Simulated repairs by odometer over five years, each truck ending with a plain reading."""
    rng, rows = np.random.default_rng(seed), []
    for truck in range(size):
        monthly = rng.uniform(2700, 3900) * rng.lognormal(0, unevenness, 60)
        meter, km = np.r_[0, monthly.cumsum()], 0.0
        while (km := km + 40_000 * rng.weibull(shape)) < meter[-1]:
            day = int(np.interp(km, meter, 30 * np.arange(61)))
            rows.append((f"T{truck}", np.ceil(km), "repair", day))
        rows.append((f"T{truck}", np.ceil(meter[-1]), "reading", 1800))
    table = pd.DataFrame(rows, columns=["truck", "km", "work", "date"])
    return table.assign(date=pd.Timestamp("2019-01-01") + pd.to_timedelta(table["date"], unit="D"))


def doubts_of(table, **options):
    kinds = {"kind": "work", "failed_value": "repair"}
    return meter_doubts(
        quietly(bm.MaintenanceLog, table, "truck", "km", **kinds, **options).history
    )


def slipped(table, place, factor):
    row = table.index[table["truck"] == "T3"][place]
    return table.assign(km=table["km"].mask(table.index == row, table["km"] * factor // 1)), row


@pytest.mark.parametrize("has_dates", [True, False])
@pytest.mark.parametrize(
    ("place", "factor"), [(-1, 10), (2, 10), (1, 10), (-2, 10), (2, 0.1), (-1, 0.1), (-2, 0.1)]
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_digit_too_many_or_too_few_names_its_row(has_dates, place, factor, direction):
    table, row = slipped(trucks(), place, factor)
    (doubt,) = doubts_of((table if has_dates else table.drop(columns="date")).iloc[::direction])
    assert doubt.code == "meter_digit" and f"'km', row {row}:" in doubt and "`without=`" in doubt


def test_size_alone_shows_an_extra_digit_in_shuffled_rows():
    table, row = slipped(trucks().drop(columns="date"), -2, 10)
    table = table.sample(frac=1, random_state=1)
    assert f"row {row}:" in doubts_of(table)[0]
    table = slipped(trucks(), -1, 10)[0].assign(count=lambda one: 1 * (one["work"] == "repair"))
    with pytest.warns(bm.BayesmaintWarning, match=f"row {row + 1}: .* a digit too many"):
        bm.FailureCounts.from_events(table, "truck", time="km", failures="count")


def test_dates_as_text_and_orders_that_share_a_slip():
    table, row = slipped(trucks(), -2, 10)
    table = pd.concat([table, table.loc[[row]]], ignore_index=True).sample(frac=1, random_state=0)
    (doubt,) = doubts_of(table.assign(date=table["date"].dt.strftime("%d/%m/%Y")))
    assert any(
        f"rows {one}, {other}:" in doubt for one, other in permutations([row, len(table) - 1])
    )


def test_an_extra_digit_in_the_register():
    table, _ = slipped(trucks(), -1, 10)
    is_reading = table["work"] == "reading"
    register = table[is_reading].rename(columns={"km": "now"})[["truck", "now"]]
    (doubt,) = doubts_of(table[~is_reading], register=register.reset_index(drop=True), as_of="now")
    assert doubt.startswith("In the register") and "row 3:" in doubt


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("shape", "unevenness"), [(3, 0.1), (0.6, 0.8)])
def test_sound_meters_raise_nothing(seed, shape, unevenness):
    table = trucks(seed, shape, unevenness=unevenness)
    plain = table.drop(columns="date")
    for one in (table, plain, plain.sample(frac=1, random_state=0), plain.sort_values("work")):
        assert not doubts_of(one)


def test_a_reset_and_a_truck_that_has_run_for_longer_are_no_slips():
    table = trucks()
    own = table.index[table["truck"] == "T3"]
    table.loc[own[3:], "km"] -= table.loc[own[2], "km"]
    table.loc[len(table)] = "T0", 2_000_000, "reading", pd.Timestamp("2065-01-01")
    assert not doubts_of(table)


@pytest.mark.parametrize(
    ("name", "time"),
    [("off_road_engines", "hours"), ("earth_mover_actions", "hours"), ("valve_seats", "days")],
)
def test_real_meters_raise_nothing_until_a_digit_is_added(name, time):
    table = public(name)
    assert not meter_doubts(quietly(bm.MaintenanceLog, table, "id", time).history)
    table.loc[row := table[time].idxmax(), time] *= 10
    assert f"row {row}:" in meter_doubts(quietly(bm.MaintenanceLog, table, "id", time).history)[0]


def test_km_beside_miles_in_a_log_or_its_register():
    table = trucks()
    table["Meter Unit"] = np.where(table["truck"] == "T0", "mi", "KM")
    (doubt,) = doubts_of(table)
    assert doubt.code == "mixed_measures" and "rows 0, 1, 2" in doubt and "`where=`" in doubt
    assert not doubts_of(table, where={"Meter Unit": "km"})
    register = table[["truck", "Meter Unit"]].drop_duplicates()
    (doubt,) = doubts_of(table.drop(columns="Meter Unit"), register=register)
    assert doubt.startswith("In the register: Column 'Meter Unit', row 0:")
    assert not meter_doubts(quietly(bm.MaintenanceLog, table, "truck", "date").history)


@pytest.mark.parametrize("dropped", [[], ["date"]])
def test_an_extra_first_digit(dropped):
    table = trucks().drop(columns=dropped)
    row = table.index[table["km"].between(70_000, 90_000)][0]
    table.loc[row, "km"] += 100_000
    assert f"row {row}:" in doubts_of(table)[0]
