"""Dates as other systems write them, and one clock for a log and its register. All simulated."""

import time

import numpy as np
import pandas as pd
import pytest

import bayesmaint as bm
from bayesmaint.records.log.clock import Clock
from bayesmaint.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore:A failure at age 0")
ZERO, SECOND = pd.Timestamp(0), pd.Timedelta(seconds=1)
SPELLINGS = {
    "JD Edwards": lambda days: (days.year - 1900) * 1000 + days.day_of_year,
    "year and day": lambda days: days.year * 1000 + days.day_of_year,
    "century digit": lambda days: days.strftime("1%y%m%d"),
    "seconds": lambda days: (days - ZERO) // SECOND,
    "milliseconds": lambda days: (days - ZERO) // SECOND * 1000.0,
    "nanoseconds": lambda days: days.as_unit("ns").asi8,
    "DB2": lambda days: days.strftime("%Y-%m-%d-%H.%M.%S.%f"),
    **{
        form: lambda days, form=form: days.strftime(form)
        for form in ("%y/%m/%d", "%y.%m.%d", "%y-%m-%d", "%y-%b-%d", "%d-%b-%y", "%d.%m.%y")
    },
}


@pytest.fixture(autouse=True)
def today(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: pd.Timestamp("2026-06-01").timestamp())


def times_of(cells, name="date", day_first=None, **bounds):
    table = Table(pd.DataFrame({name: cells}))
    clock, times = Clock.read(table, name, day_first, {"installed": None} | bounds)
    return list(clock.shown(times)), [doubt.code for doubt in table.doubts]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_come_back_in_each_spelling(spelling, seed):
    numbers = np.random.default_rng(seed).integers(0, 2000, 80)
    days = pd.Timestamp("2019-01-01") + pd.to_timedelta(numbers, "D")
    assert times_of(SPELLINGS[spelling](days)) == (list(days), [])


def test_a_meter_is_not_taken_for_such_dates():
    for name, readings in [("odometer", [119_273, 120_100]), ("time", [119_273, 120_900, 121_500])]:
        assert times_of(readings, name)[0] == readings
    cycles = (np.arange(6) * 10**8 + 10**9).tolist()
    with pytest.raises(bm.DataError, match="ambiguous"):
        times_of(cycles, "time")
    assert times_of(cycles, "time", since=0)[0] == times_of(cycles, "cycles")[0] == cycles
    assert times_of([119_273], since=119_273)[0] == [pd.Timestamp("2019-09-30")]
    for cells in ([190_930, 191_216], [20190930, 20191216, 1576454400]):
        with pytest.raises(bm.DataError, match="not a date"):
            times_of(cells)


def test_a_named_month_follows_day_first_unless_that_is_in_the_future():
    day = [pd.Timestamp("2019-09-30")]
    assert (
        times_of(["19-Sep-30"], day_first=False)
        == times_of(["30-Sep-19"], day_first=False)
        == (day, [])
    )
    assert times_of(["19-Sep-20"], day_first=False) == (
        [pd.Timestamp("2019-09-20")],
        ["ambiguous_dates"],
    )
    assert times_of(["19-Sep-20"]) == ([pd.Timestamp("2020-09-19")], [])


@pytest.mark.parametrize("day", ["2999-01-01", "9999-12-31", "15.06.2500", 29990101])
def test_a_far_date_is_said_to_be_in_the_future(day):
    with pytest.raises(bm.DataError, match="`as_of=`.*is in the future"):
        bm.MaintenanceLog(pd.DataFrame({"date": ["2020-01-01"]}), time="date", as_of=day)


def lives(stamps, installed, **more):
    log = bm.MaintenanceLog(
        pd.DataFrame({"unit": "A", "date": stamps}),
        "unit",
        "date",
        register=pd.DataFrame({"unit": ["A"], "new": installed}),
        installed="new",
        **more,
    )
    return log.lifetimes().lower.tolist()


@pytest.mark.parametrize("own", ["UTC", "Australia/Sydney", "America/Chicago"])
@pytest.mark.parametrize("other", ["UTC", "Australia/Sydney", "Europe/Berlin"])
def test_a_register_shares_the_clock_of_its_log(own, other):
    stamps = pd.to_datetime(["2023-01-10 09:00", "2023-03-01 09:00", "2023-07-01 09:00"], utc=True)
    assert lives(stamps.tz_convert(own), stamps[:1].tz_convert(other)) == [50, 122]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Sydney"])
def test_summer_time_moves_no_order_to_another_day(zone):
    days = pd.DatetimeIndex(["2022-07-01", "2022-12-01", "2023-01-01", "2023-02-01", "2023-07-01"])
    assert lives(days.tz_localize(zone), ["2022-07-01"]) == [153, 31, 31, 150]
    for hours in (0.5, 23.5):
        stamps = (days + pd.Timedelta(hours=hours)).tz_localize(zone)
        found = lives(stamps, ["2022-07-01"], as_of="2023-07-01")
        assert found[-4:] == pytest.approx([153, 31, 31, 150], abs=0.05)
