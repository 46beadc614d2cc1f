"""Whether forecasts come true, on simulated fleets and on two real ones. See docs/studies.md."""

import os
from pathlib import Path

import calendar_fleets as fleets
import numpy as np
import pandas as pd
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed

import bayesmaint as bm

# What moves the fleet, its failures a month, its months of history, and the days ahead.
CASES = [
    (fleets.steady, 8, 36, 91),
    (fleets.steady, 40, 12, 30),
    (fleets.steady, 40, 12, 365),
    (fleets.steady, 300, 36, 91),
    (fleets.drift, 8, 36, 365),
    (fleets.drift, 40, 36, 91),
    (fleets.drift, 300, 6, 30),
    (fleets.shocks, 40, 12, 30),
    (fleets.bad_quarters, 100, 36, 91),
    (fleets.season, 40, 26, 30),
    (fleets.everything, 100, 36, 30),
    (fleets.campaign, 100, 48, 91),
]
FIT = {"draws": 500, "chains": 2, "random_seed": 1, "progressbar": False}


def judged(failures, actual):
    """Whether the 90% interval held, and its width."""
    low, high = np.quantile(failures, [0.05, 0.95], method="inverted_cdf")
    return low <= actual <= high, high - low


def one_fleet(case, seed):
    quiet()
    moves, per_month, months, horizon = case
    rng, day = np.random.default_rng(seed), round(months * fleets.MONTH)
    are_renewed = seed[-1] % 2 == 1 and per_month <= 100
    orders, register = fleets.fleet(rng, moves(rng, day + horizon), per_month, are_renewed)
    log = fleets.log_until(orders, register, day)
    model = bm.WeibullPH(log.lifetimes()) if are_renewed else bm.PowerLawPIM(log.counts())
    fit, actual = model.fit(**FIT), (orders["day"] > day).sum()
    each = (bm.forecast(fit, log, horizon=horizon, calendar=one) for one in (True, False))
    return [judged(one.failures, actual) for one in each]


def simulated(size, seeds):
    header = "Failures a month", "Months known", "Days ahead", "Held", "Without", "Width"
    begin_table(f"{size} simulated fleets in each row", "Fleet", *header)
    for position, case in enumerate(CASES):
        tasks = (delayed(one_fleet)(case, [seeds, 26, position, one]) for one in range(size))
        (held, width), (without, narrow) = np.mean(Parallel(-1)(tasks), axis=0)
        figures = f"{held:.0%}", f"{without:.0%}", f"{width / narrow:.2f}"
        row(case[0].__name__.replace("_", " "), *case[1:], *figures)


def one_chart(name, seed):
    """24 shipments of 2,000, or 12 that wait for three months on average."""
    quiet()
    rng, months = np.random.default_rng(seed), 12 if "shelf" in name else 24
    cells = np.zeros((months, months + 13))
    for month in range(months):
        scale = 72 if name == "the last four are bad" and month >= 20 else 150
        scale *= rng.lognormal(0, 0.25) if name == "all differ" else 1
        wait = {
            "on the shelf": rng.gamma(2, 1.5, 2000),
            "on the shelf, evenly": rng.uniform(0, 6, 2000),
        }
        back = np.ceil(month + wait.get(name, 0) + scale * rng.weibull(1.5, 2000)).astype(int)
        cells[month] = np.bincount(back[back < months + 13], minlength=months + 13)
    names = pd.period_range("2022-01", periods=months + 1, freq="M").astype(str)
    returns = np.where(np.arange(months + 1) > np.arange(months)[:, None], cells[:, :-12], np.nan)
    chart = pd.DataFrame(returns[:, 1:], columns=names[1:]).assign(month=names[:-1], shipped=2000)
    lives = bm.Lifetimes.from_warranty(chart, "month", "shipped", delay=3 * ("shelf" in name))
    found, actual = (
        bm.forecast(bm.WeibullPH(lives).fit(**FIT), lives, horizon=12),
        cells[:, -12:].sum(),
    )
    is_named = any(one.code == "bad_shipments" for one in found.warnings)
    return judged(found.failures, actual)[0], float(found.failures.mean()) / actual, is_named


def charts(size, seeds):
    begin_table(f"{size} simulated charts", "Shipments", "Held", "Forecast / actual", "Some named")
    names = (
        "all alike",
        "the last four are bad",
        "all differ",
        "on the shelf",
        "on the shelf, evenly",
    )
    for position, name in enumerate(names):
        tasks = (delayed(one_chart)(name, [seeds, 27, position, one]) for one in range(size))
        held, ratio, named = np.mean(Parallel(-1)(tasks), axis=0)
        row(name, f"{held:.0%}", f"{ratio:.2f}", f"{named:.0%}")


def escalators(data):
    outages = pd.read_csv(data / "escalator_outages.csv").query("kind == 'break'")
    log = bm.MaintenanceLog(
        outages[["unit", "down"]],
        "unit",
        "down",
        register=pd.read_csv(data / "escalators.csv")[["unit"]],
        since="2013-06-01",
        as_of="2014-12-01",
        merge_within=0,
    )
    # Collection failed for a week of July 2014, so July and August are not judged.
    dates = pd.date_range("2013-10", "2014-11", freq="MS").drop(["2014-07-01", "2014-08-01"])
    return bm.backtest(
        bm.PowerLawPIM(log.counts(), frailty=True), horizon=30, dates=dates, random_seed=1
    )


def gpus(data):
    names = ("installed", "removed", "failed", "count")
    lives = bm.Lifetimes(data / "titan_gpus.csv", **{name: name for name in names})
    dates = pd.date_range("2015-01", "2019-04", freq="QS")
    return bm.backtest(bm.WeibullPH(lives, "cage"), horizon=91, dates=dates, random_seed=1)


def real():
    if not (data := os.environ.get("BAYESMAINT_DATA")):
        print(
            "BAYESMAINT_DATA does not name the public data sets, so the real fleets are left out."
        )
        return
    begin_table("Real fleets", "Fleet", "Held", "Score", "Error", "Error of 'as last period'")
    for fleet in (escalators, gpus):
        table = fleet(Path(data) / "fleets").table
        miss = np.maximum(table["lower"] - table["actual"], table["actual"] - table["upper"]).clip(
            0
        )
        score = (table["upper"] - table["lower"] + 20 * miss).mean()
        errors = (
            (table[one] - table["actual"]).abs().mean() for one in ("expected", "last_period")
        )
        held = f"{(miss == 0).sum()} of {len(table)}"
        row(fleet.__name__, held, *(f"{one:,.0f}" for one in (score, *errors)))


if __name__ == "__main__":
    quiet()
    options = study_options(__doc__, size=100)
    real()
    charts(options.size // 2, options.seeds)
    simulated(options.size, options.seeds)
