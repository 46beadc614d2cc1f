"""Large problems, each beside a peer or a smaller one. All data are simulated.

Every figure is from a new process with warm caches, and counts from the table to the result.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from hashlib import sha256
from pathlib import Path

import calendar_fleets
import numpy as np
import pandas as pd
from harness import begin_table, in_new_process, medians, quiet, row

import bayesmaint as bm

FIRST_RELEASE, TERMS = "b04e517", "x + y + z"


def conditions(rng, rows):
    table = pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("xyz"))
    return table, np.exp(table @ [0.5, -0.3, 0.2])


def lives(rows, groups=1, spread=1):
    """`spread` scales the differences between the groups."""
    rng, part = np.random.default_rng(1), np.arange(rows) % groups
    table, risk = conditions(rng, rows)
    shape, scale = (
        typical * np.exp(size * spread * (groups > 1) * rng.normal(size=groups))[part]
        for typical, size in ((2.5, 0.2), (10, 0.4))
    )
    life, end = scale * (rng.exponential(size=rows) / risk) ** (1 / shape), rng.uniform(5, 20, rows)
    return table.assign(time=np.minimum(life, end), failed=life < end, part=part)


def counts(rows):
    rng = np.random.default_rng(1)
    table, risk = conditions(rng, rows)
    ends = np.cumsum(rng.uniform(0.5, 3, (rows // 5, 6)), axis=1)
    start, stop = ends[:, :-1].ravel(), ends[:, 1:].ravel()
    failures = rng.poisson(risk * 0.04 * (stop**2 - start**2))
    return table.assign(unit=np.arange(rows) // 5, start=start, stop=stop, failures=failures)


def plant(parts):
    """Each has 20 units, and a quarter of the parts do not wear."""
    rng, part = np.random.default_rng(1), np.arange(20 * parts) // 20
    wearing, other = rng.lognormal(np.log(2.5), 0.25, parts), rng.uniform(0.6, 1, parts)
    shape = np.where(rng.random(parts) < 0.25, other, wearing)[part]
    life = rng.lognormal(np.log(13), 0.8, parts)[part] * rng.weibull(shape)
    end = rng.uniform(0.01, 10, len(part))
    return pd.DataFrame({"part": part, "time": np.minimum(life, end), "failed": life < end})


def job(name, size, cores):
    """A call that returns whether it converged, and a digest of its draws."""
    if name == "lifelines":
        from lifelines import WeibullAFTFitter

        table = lives(size).drop(columns="part")
        return lambda: (bool(WeibullAFTFitter().fit(table, "time", "failed")), "")
    if name == "plan_fleet":
        costs = {"planned_cost": 1, "failure_cost": 5, "random_seed": 1, "progressbar": False}
        plan = partial(bm.plan_fleet, plant(size), "part", time="time", failed="failed", **costs)
        return lambda: (bool(plan()["converged"].all()), "")
    model, _, kind = name.partition(", ")
    table = counts(size) if "PIM" in name else lives(size, 100 if kind else 1, kind == "groups")
    if name == "GammaProcessPIM, rail":
        table = bm.datasets.load("rail_simulated").rename(columns={"section": "unit"})

    def fit():
        if "PIM" in name:
            records = bm.FailureCounts(
                table, "unit", start="start", stop="stop", failures="failures"
            )
            made = getattr(bm, model)(records, "grinding" if kind else TERMS)
        else:
            records = bm.Lifetimes(table, time="time", failed="failed")
            made = getattr(bm, model)(records, TERMS, **({"group": "part"} if kind else {}))
        idata = made.fit(random_seed=1, progressbar=False, cores=cores)
        converged = json.loads(idata.attrs["bayesmaint"])["converged"]
        return converged, sha256(idata["posterior"]["shape"].values).hexdigest()

    return fit


def measure(name, size, cores):
    job(
        name, {"plan_fleet": 3, "WeibullPH": 3000, "PowerLawPIM": 3000}.get(name, 200), int(cores)
    )()
    call = job(name, int(size), int(cores))
    wall, cpu = time.perf_counter(), time.process_time()
    converged, digest = call()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return time.perf_counter() - wall, time.process_time() - cpu, peak / 1e6, converged, digest


@cache
def run(name, size, cores=1, **environment):
    names = "wall", "cpu", "peak", "converged", "digest"
    return dict(zip(names, in_new_process(__file__, name, size, cores, **environment), strict=True))


def compared(label, ours, beside, other, clock="cpu"):
    converged = "yes" if ours["converged"] else "**no**"
    figures = (
        f"{ours[clock]:.3g}",
        beside,
        f"{other[clock]:.3g}",
        f"{ours[clock] / other[clock]:.2f}",
    )
    row(label, *figures, f"{ours['peak']:,.0f}", converged)


def _begin(title):
    begin_table(title, "Work", "Seconds", "Beside", "Seconds", "Ratio", "Peak MB", "Converged")


def rows():
    _begin("CPU time on one core")
    plain = run("WeibullPH", 100_000)
    compared("`WeibullPH`, 100,000 rows", plain, "lifelines", run("lifelines", 100_000))
    for kind in ("groups", "identical groups"):
        compared(f"With 100 {kind}", run(f"WeibullPH, {kind}", 100_000), "no groups", plain)
    for name in ("WeibullPH", "PowerLawPIM"):
        compared(f"`{name}`, a million rows", run(name, 1_000_000), "100,000", run(name, 100_000))


def cores():
    _begin("Wall time on two cores")
    cases = {
        "WeibullPH": 1_000_000,
        "PowerLawPIM": 1_000_000,
        "WeibullPH, groups": 100_000,
        "GammaProcessPIM, rail": 790,
        "GammaProcessPH": 10_000,
        "ParametricLife": 10_000,
        "MixturePH": 10_000,
        "GammaProcessPIM": 10_000,
    }
    for name, size in cases.items():
        one, two = run(name, size), run(name, size, 2)
        assert one["digest"] == two["digest"], f"The draws of {name} depend on the cores."
        compared(f"{name}, {size:,} rows", two, "one core", one, "wall")


def fleets():
    _begin("Wall time of `plan_fleet`")
    small = run("plan_fleet", 500)
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", FIRST_RELEASE]
        found = subprocess.run(archive, cwd=Path(__file__).parent.parent, capture_output=True)
        if not found.returncode:
            subprocess.run(["tar", "-x", "-C", folder], input=found.stdout, check=True)
            first = run("plan_fleet", 500, PYTHONPATH=folder)
            compared("500 parts", small, "the first release", first, "wall")
    compared("5,000 parts", run("plan_fleet", 5000), "500 parts", small, "wall")


def forecasts():
    idata = bm.WeibullPH(bm.Lifetimes(lives(50), time="time", failed="failed")).fit(random_seed=1)
    begin_table("`forecast` of one row", "Horizon, in lives", "30,000 units", "300 units", "Ratio")
    for horizon in (0.3, 3):
        units = (pd.DataFrame({"age": [5], "count": count}) for count in (30_000, 300))
        calls = (partial(bm.forecast, idata, one, horizon=10 * horizon) for one in units)
        many, few = medians(3, *calls)
        row(horizon, f"{many:.2f}", f"{few:.2f}", f"{many / few:.2f}")


def calendars():
    header = "Failures a month", "Years", "The calendar adds", "A default fit", "Ratio"
    begin_table("`forecast` of 300 repaired units, a quarter ahead", *header)
    for per_month, years in ((5, 2), (40, 5), (300, 10)):
        rng, days = np.random.default_rng(1), 365 * years
        rates = calendar_fleets.everything(rng, days)
        log = calendar_fleets.log_until(*calendar_fleets.fleet(rng, rates, per_month, False), days)
        fit = partial(bm.PowerLawPIM(log.counts()).fit, random_seed=1, progressbar=False)
        ahead = partial(bm.forecast, fit(), log, horizon=91)
        ours, plain, fitting = medians(3, ahead, partial(ahead, calendar=False), fit)
        figures = ours - plain, fitting, (ours - plain) / fitting
        row(per_month, years, *(f"{one:.2f}" for one in figures))


def programmes():
    header = "Source", "Seconds", "A plain worklist", "Ratio", "Above its bound", "Peak MB"
    begin_table("A programme of 10,000 units with their own costs, over 20 years", *header)
    rng, size = np.random.default_rng(2), 10_000
    units = pd.DataFrame({"age": rng.uniform(0, 70, size), "planned": rng.lognormal(0, 0.5, size)})
    units["failure"] = units["planned"] * (1 + rng.lognormal(1.5, 0.8, size))
    fit = bm.WeibullPH(bm.Lifetimes(pd.DataFrame({"age": 60 * rng.weibull(3.5, 300)}), "age")).fit(
        random_seed=1
    )
    for name, source in {"A fit": fit, "A known Weibull": bm.weibull(3.5, 60)}.items():
        plan = bm.age_replacement(source, planned_cost=1, failure_cost=5, discount_rate=0.04)
        plain = partial(bm.worklist, plan, units, next_chance=1, budget=200)
        whole = partial(plain, chances=20, planned_cost="planned", failure_cost="failure")
        ours, theirs = medians(3, whole, plain)
        costs, peak = whole().compared, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        gap = costs["this programme"] / costs["bound"] - 1
        row(
            name,
            f"{ours:.2f}",
            f"{theirs:.3f}",
            f"{ours / theirs:.1f}",
            f"{gap:.2%}",
            f"{peak:.0f}",
        )


if __name__ == "__main__":
    quiet()
    if sys.argv[-1].isdigit():
        print(json.dumps(measure(*sys.argv[1:])))
    else:
        parts = {
            part.__name__: part for part in (rows, forecasts, calendars, cores, fleets, programmes)
        }
        for chosen in sys.argv[1:] or parts:
            parts[chosen]()
