"""Simulated warranty charts as running totals, and by months in service."""

import numpy as np
import pandas as pd
import pytest
from support import public, quietly

import bayesmaint as bm

MONTHS = pd.period_range("2021-01", periods=40, freq="M").astype(str)


def returns(seed=0, size=8, shape=1.0, monthly=5):
    """By shipment and age, with blanks for what is yet to come."""
    by_age = np.diff(np.linspace(0, 1, size + 1) ** shape) * size * monthly
    cells = np.random.default_rng(seed).poisson(by_age, (size, size))
    return np.where(np.add.outer(range(size), range(size)) < size, cells, np.nan)


def by_period(cells, periods=MONTHS, first=1):
    size, moved = len(cells), np.full((len(cells), 2 * len(cells)), np.nan)
    for row, own in enumerate(cells):
        moved[row, row : row + len(own)] = own
    table = pd.DataFrame(moved[:, :size], columns=periods[first : first + size])
    return table.assign(month=periods[:size], shipped=100_000)


def by_age(cells, header="MIS {}", periods=MONTHS, first=1):
    names = [header.format(age + first) for age in range(cells.shape[1])]
    return pd.DataFrame(cells, columns=names).assign(month=periods[: len(cells)], shipped=100_000)


def read(table, **options):
    return quietly(bm.Lifetimes.from_warranty, table, "month", "shipped", **options)


def is_doubted(table, **options):
    return "cumulative_chart" in [doubt.code for doubt in read(table, **options).source.doubts]


def assert_alike(lives, usual):
    assert lives.same_as(usual) and lives.calendar.terms() == usual.calendar.terms()
    np.testing.assert_array_equal(lives.calendar.born, usual.calendar.born)
    np.testing.assert_array_equal(lives.calendar.ended, usual.calendar.ended)
    np.testing.assert_array_equal(lives.running, usual.running)
    assert lives.past.outcome(4, 6) == usual.past.outcome(4, 6)
    assert lives.source.doubts == usual.source.doubts


@pytest.mark.parametrize("layout", [by_period, by_age])
def test_running_totals_warn_until_the_user_says(layout):
    totals = layout(returns().cumsum(axis=1))
    with pytest.warns(bm.BayesmaintWarning, match=f"were {np.nansum(returns()):.0f}.*cumulative="):
        bm.Lifetimes.from_warranty(totals, "month", "shipped")
    assert_alike(read(totals, cumulative=True), read(by_period(returns())))
    assert not is_doubted(totals, cumulative=False)
    with pytest.raises(bm.DataError, match="running totals, give `cumulative=`"):
        read(totals.assign(shipped=70))
    with pytest.raises(bm.DataError, match="a running total cannot fall"):
        read(layout(returns()), cumulative=True)


@pytest.mark.parametrize(("shape", "monthly"), [(1, 1), (2, 5), (2, 300), (3, 50)])
def test_rising_hazards_are_told_from_running_totals(shape, monthly):
    for seed in range(4):
        cells = returns(seed, 12, shape, monthly)
        assert not is_doubted(by_period(cells))
        assert is_doubted(by_period(cells.cumsum(axis=1)))


@pytest.mark.parametrize("name", ["nevada_example", "vehicle_nevada"])
def test_published_charts_are_not_taken_for_running_totals(name):
    assert not is_doubted(public(name))


@pytest.mark.parametrize("header", ["MIS {}", "{} MIS", "{}", "Month {}", "M{:02}", "age_{}"])
@pytest.mark.parametrize(
    ("periods", "first"),
    [
        (MONTHS, 1),
        (MONTHS, 0),
        (range(1, 20), 1),
        (["Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun"], 1),
    ],
)
def test_a_chart_by_age_is_the_usual_chart(header, periods, first):
    lives = read(by_age(returns(), header, periods, first))
    assert_alike(lives, read(by_period(returns(), periods, first)))


def test_zeros_for_ages_not_yet_reached_and_columns_that_stop_at_the_cover():
    assert_alike(read(by_age(np.nan_to_num(returns()))), read(by_period(returns())))
    cells = returns(size=14)[:, :6]
    assert_alike(read(by_age(cells)), read(by_period(cells)))
    cells[2, 3] = np.nan
    assert read(by_age(cells)).calendar.cover == 6
    with pytest.raises(bm.DataError, match="the chart stops at age 6"):
        read(by_age(cells), cover=12)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (by_age(returns()).drop(columns="MIS 3"), "'MIS 2', 'MIS 4' are not one period"),
        (by_age(returns()).rename(columns={"MIS 8": "MIS 8+"}), "headed in another way"),
        (by_age(returns(), "week {}"), "do not count months in service"),
        (by_period(returns(), range(9)).assign(month=MONTHS[:8]), "may be periods on the calendar"),
    ],
)
def test_unclear_ages_are_refused(table, message):
    with pytest.raises(bm.DataError, match=message):
        read(table)
