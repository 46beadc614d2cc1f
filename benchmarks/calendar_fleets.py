"""Simulated fleets whose units share a rate that moves with the calendar, day by day."""

import numpy as np
import pandas as pd

import bayesmaint as bm

FIRST_DAY, UNITS, MONTH = pd.Timestamp("2008-01-01"), 300, 365.25 / 12


def months(rng, days):
    """Each day's month, where the months need not begin on the day of the forecast."""
    return ((np.arange(days) + rng.uniform(0, MONTH)) // MONTH).astype(int)


def steady(rng, days):
    return np.zeros(days)


def drift(rng, days):
    """A random walk of 10% a month."""
    return np.cumsum(rng.normal(0, 0.1 / np.sqrt(MONTH), days))


def shocks(rng, days):
    """Each month is good or bad by 30%."""
    return rng.normal(0, 0.3, days)[months(rng, days)]


def bad_quarters(rng, days):
    """Heavy-tailed shocks that last for a quarter."""
    return 0.2 * rng.standard_t(4, days)[months(rng, days) // 3]


def season(rng, days):
    """Winter has five times summer's failures."""
    return np.log(5) / 2 * np.cos(2 * np.pi * (np.arange(days) / 365.25 + rng.random()))


def campaign(rng, days):
    """A fault multiplies the rate by 20 within a year, until repairs take three quarters off."""
    since = (np.arange(days) - rng.uniform(0.3, 0.9) * days) / 365.25
    return np.log(20) * (since.clip(0, 1) - 0.5) - np.log(4) * ((since - 1.2) / 0.25).clip(0, 1)


def everything(rng, days):
    return drift(rng, days) + shocks(rng, days) + season(rng, days) / 2


def fleet(rng, log_ratios, per_month, are_renewed):
    """The orders and the register. In half of the fleets, all units are new on the first day."""
    days, shape = len(log_ratios), rng.uniform(1.3, 2.5) if are_renewed else rng.uniform(0.9, 1.5)
    life = MONTH * UNITS / per_month
    scale = life if are_renewed or life > days else days * (life / days) ** (1 / shape)
    installed = -np.round(rng.uniform(0, days, UNITS)) * rng.integers(2) * (not are_renewed)
    ages, rows = -installed, []
    for day, ratio in enumerate(np.exp(log_ratios - log_ratios.mean()), 1):
        hazard = ratio * (((ages + 1) / scale) ** shape - (ages / scale) ** shape)
        failing = np.flatnonzero(rng.poisson(hazard))
        ages = ages + 1
        if are_renewed:
            ages[failing] = 0
        rows += [(unit, day) for unit in failing]
    orders = pd.DataFrame(rows, columns=["unit", "day"])
    orders["date"] = FIRST_DAY + pd.to_timedelta(orders["day"], "D")
    dates = FIRST_DAY + pd.to_timedelta(installed, "D")
    return orders, pd.DataFrame({"unit": np.arange(UNITS), "installed": dates})


def log_until(orders, register, day):
    return bm.MaintenanceLog(
        orders[orders["day"] <= day][["unit", "date"]],
        "unit",
        "date",
        register=register,
        installed="installed",
        since=FIRST_DAY,
        as_of=FIRST_DAY + pd.Timedelta(days=day),
        merge_within=0,
    )
