"""Simulated fleets and warranty charts whose failures have dates."""

import numpy as np
import pandas as pd

import bayesmaint as bm

FIRST_DAY = pd.Timestamp("2019-01-01")


def on_day(day):
    return FIRST_DAY + pd.to_timedelta(day, "D")


def orders_at(rates, units=40, seed=0):
    """Each day's failures are Poisson at the fleet's rate, with random hours and units."""
    rng = np.random.default_rng(seed)
    day = np.repeat(np.arange(len(rates)), rng.poisson(rates))
    when = on_day(day + rng.uniform(0.01, 0.99, len(day))).round("s")
    return pd.DataFrame({"unit": rng.integers(units, size=len(day)), "date": when})


def log_of(orders, days, units=40, **options):
    register = pd.DataFrame({"unit": range(units), "installed": FIRST_DAY})
    options |= {"register": register, "installed": "installed", "merge_within": 0}
    end = on_day(days)
    return bm.MaintenanceLog(orders[orders["date"] <= end], "unit", "date", as_of=end, **options)


def winters(days, per_day=2.0):
    """The middle of January has five times the rate of the middle of July."""
    return per_day * np.exp(np.log(5) / 2 * np.cos(2 * np.pi * (np.arange(days) - 14.5) / 365.25))


def routine_orders(days, interval, units=40, seed=0):
    """Parts of shape 3 and scale 200, replaced at failure or at that age."""
    rng, rows = np.random.default_rng(seed), []
    for unit in range(units):
        day = 0.0
        while (day := day + min(life := 200 * rng.weibull(3), interval)) < days:
            rows.append((unit, on_day(day).round("s"), "CM" if life < interval else "PM"))
    return pd.DataFrame(rows, columns=["unit", "date", "work"])


def chart_of(back, cover=np.inf):
    """From each shipment's times to a return, with a month's shipment made at its end."""
    months = len(back)
    names = pd.period_range("2021-01", periods=months + 1, freq="M").astype(str)
    chart = pd.DataFrame({"month": names[:-1], "shipped": [len(one) for one in back]})
    for column in range(1, months + 1):
        ages = column - np.arange(months)
        counts = [(np.ceil(one) == age).sum() for one, age in zip(back, ages, strict=True)]
        chart[names[column]] = np.where((ages > 0) & (ages <= cover), counts, np.nan)
    return chart
