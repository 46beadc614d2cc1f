"""Simulated logs of work orders whose units' true rates are known."""

import numpy as np
import pandas as pd

import bayesmaint as bm

START, DAYS = pd.Timestamp("2020-01-01"), 1000


def failure_days(rng, mean, *, repeats=0.0, shape=1.0, growth=1.0):
    """One unit's. Each failure has so many `repeats` on average, and `growth` is a power law's."""
    if shape != 1:
        days = np.cumsum(rng.weibull(shape, int(3 * mean) + 20)) * DAYS / mean
    else:
        days = DAYS * rng.random(rng.poisson(mean)) ** (1 / growth)
    again = np.repeat(days, rng.geometric(1 / (1 + repeats), len(days)) - 1)
    days = np.r_[days, again + rng.exponential(3, len(again))]
    return days[days < DAYS]


def orders_of(days):
    """From each unit's days of failure."""
    unit = np.repeat(np.arange(len(days)), [len(one) for one in days])
    return pd.DataFrame({"unit": unit, "date": START + pd.to_timedelta(np.concatenate(days), "D")})


def log_of(days, **columns):
    register = pd.DataFrame({"unit": range(len(days)), **columns})
    end = START + pd.Timedelta(days=DAYS)
    return bm.MaintenanceLog(
        orders_of(days), "unit", "date", register=register, since=START, as_of=end
    )
