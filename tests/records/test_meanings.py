"""Simulated outages, late entries and logs with no failures, which are each easy to misread."""

import numpy as np
import pandas as pd
import pytest
from support import quietly

import bayesmaint as bm

START = pd.Timestamp("2015-01-01")


def outages(mean_down):
    rng = np.random.default_rng(6)
    steps = np.stack([rng.exponential(30, (4, 15)), rng.gamma(3, mean_down / 3, (4, 15))], axis=2)
    days = steps.reshape(4, -1).cumsum(axis=1).reshape(-1, 2)
    down, up = (START + pd.to_timedelta(one, "D").round("min") for one in days.T)
    table = pd.DataFrame({"press": np.repeat(list("ABCD"), 15), "down": down, "up": up})
    return table, steps[:, 1:, 0].ravel()


def codes(reader, *arguments, **options):
    read = quietly(reader, *arguments, **options)
    source = read.history.table if reader is bm.MaintenanceLog else read.source
    return {doubt.code for doubt in source.doubts}


@pytest.mark.parametrize("names", [("down", "up"), ("Trip time", "Restored"), ("von", "bis")])
def test_outages_are_not_taken_for_lives_in_silence(names):
    table = outages(3)[0].set_axis(["press", *names], axis=1)
    assert codes(bm.Lifetimes, table, installed=names[0], removed=names[1]) == {"outages_as_lives"}


def test_the_running_times_between_outages_are_sound():
    table, running = outages(12)
    table = table.assign(up=table.groupby("press")["up"].shift()).dropna()
    for names in (("up", "down"), ("start", "end")):
        given = table.rename(columns=dict(zip(("up", "down"), names, strict=True)))
        lives = bm.Lifetimes(given, installed=names[0], removed=names[1])
        assert not lives.source.doubts and lives.lower == pytest.approx(running, abs=1e-3)


@pytest.mark.parametrize("states", [("down", "up"), ("STOP", "START"), (0, 1)])
def test_a_row_for_each_end_of_an_outage(states):
    table = outages(1)[0].set_axis(["press", *states], axis=1)
    rows = table.melt("press", var_name="signal", value_name="when"), "press", "when"
    assert "outage_ends_as_events" in codes(bm.MaintenanceLog, *rows)
    log = quietly(bm.MaintenanceLog, *rows, kind="signal", failed_value=states[0])
    assert (log.table["outcome"] == "failure").sum() == 60 and not log.history.table.doubts


@pytest.mark.parametrize(("mean_down", "expected"), [(12, {"downtime_in_lives"}), (0.5, set())])
def test_only_long_outages_spoil_a_logs_lives(mean_down, expected):
    table = outages(mean_down)[0]
    hours = table.assign(downtime_hours=(table["up"] - table["down"]) / pd.Timedelta(hours=1))
    for given in (table, table.astype(str), hours.drop(columns="up")):
        assert codes(bm.MaintenanceLog, given, "press", "down") == expected
    rows = table.melt("press", var_name="state", value_name="when"), "press", "when"
    assert codes(bm.MaintenanceLog, *rows, kind="state", failed_value="down") == expected


def is_taken_for_start_stop(table):
    lives = bm.Lifetimes(table, "age", failed="failed", entry="entry")
    return any(doubt.code == "start_stop_rows" for doubt in quietly(lives.doubts_in_service))


@pytest.mark.parametrize(("size", "window"), [(30, 5), (400, 1), (400, 8), (5000, 3)])
def test_whole_years_of_separate_units_are_no_start_stop_rows(size, window):
    rng = np.random.default_rng(9)
    entry = rng.integers(0, 60, size)
    table = pd.DataFrame({"entry": entry, "age": entry + window, "failed": rng.random(size) < 0.1})
    assert not is_taken_for_start_stop(table)
    assert not is_taken_for_start_stop(table.sort_values("entry"))
    finer = np.where(rng.random(size) < 0.05, rng.integers(1, 9, size) / 10, 0)
    assert not is_taken_for_start_stop(table.assign(age=table["age"] + finer))


def test_start_stop_rows_in_whole_years_are_still_noticed():
    first = np.random.default_rng(9).integers(0, 30, 80)
    entry = (first[:, None] + np.arange(4)).ravel()
    table = pd.DataFrame({"entry": entry, "age": entry + 1, "failed": False})
    assert is_taken_for_start_stop(table)
    named = table.assign(pole=np.repeat(np.arange(80), 4))
    assert is_taken_for_start_stop(named.sample(frac=1, random_state=1))


ORDERS = pd.DataFrame({"fan": list("AAB"), "hours": [500, 1100, 700], "work": "PM"})


@pytest.mark.parametrize("failed_value", ["CM", ["CM", "EM"], None])
def test_a_log_of_planned_work_alone_is_all_survivors(failed_value):
    kinds = {"kind": "work", "failed_value": failed_value, "planned_value": "PM"}
    log = bm.MaintenanceLog(ORDERS, "fan", "hours", **kinds, as_of=1200)
    lives = log.lifetimes()
    assert sorted(lives.lower) == [100, 500, 500, 600, 700] and not lives.source.doubts
    assert lives.n_failures == log.counts().n_failures == 0


def test_planned_work_is_never_offered_as_the_failure():
    def read(work, **planned):
        orders = ORDERS.assign(work=["PM", "PM", work]), "fan", "hours"
        return codes(bm.MaintenanceLog, *orders, kind="work", failed_value="CM", **planned)

    for work, planned in (("CMM", {"planned_value": "PM"}), ("Breakdown", {}), ("Z2", {})):
        with pytest.raises(bm.DataError, match=work) as refused:
            read(work, **planned)
        assert "PM" not in str(refused.value)
    assert "work_left_out" in read("Z2", planned_value="PM")
    assert bm.Lifetimes(ORDERS, "hours", failed="work", failed_value="CM").n_failures == 0
