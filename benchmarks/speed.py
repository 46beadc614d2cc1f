"""bayesmaint beside its peers, on one core. docs/performance.md gives the method."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import begin_table, in_new_process, medians, quiet, row, use_one_core

import bayesmaint as bm

TERMS, AT = "log(speed) + log(feed) + log(depth)", {"speed": 340, "feed": 0.0063, "depth": 0.021}
TARGETS = {
    "MixturePH": 5,
    "GammaProcessPIM, paper": 5,
    "GammaProcessPIM": 5,
    "GammaProcessPH": 5,
    "WeibullPH": 3,
}


def model(name):
    if name.startswith("GammaProcessPIM"):
        columns = {"unit": "section", "start": "start", "stop": "stop", "failures": "failures"}
        counts = bm.FailureCounts(bm.datasets.load("rail_simulated"), **columns)
        paper = {"best_guess": bm.PowerLaw(0.0005, 1.5), "confidence": 25}
        return bm.GammaProcessPIM(counts, "grinding", **paper if name.endswith("paper") else {})
    return getattr(bm, name)(bm.Lifetimes(bm.datasets.load("machine_tools"), time="life"), TERMS)


def time_one_fit(name, side, draws):
    """In a process of its own. Imports come before the clock starts."""
    for module in ("arviz", "formulaic", "nutpie"):
        __import__(module)
    import pymc as pm

    getattr(bm, name.partition(",")[0])
    start, short = time.perf_counter(), {} if draws == "default" else {"draws": 5, "tune": 5}
    if side == "ours":
        model(name).fit(random_seed=1, progressbar=False, cores=1, **short)
    else:
        pm.sample(
            model=model(name).build(), chains=4, cores=1, random_seed=1, progressbar=False, **short
        )
    return time.perf_counter() - start


def effective_draws():
    if not shutil.which("jags"):
        print("\nJAGS is not installed (Debian: apt install jags), so its rows are left out.")
        return
    from against_jags import measure

    begin_table("Effective draws a second", "model", "bayesmaint", "JAGS", "ratio", "target")
    for name, target in (("mixture_ph", 100), ("gamma_process_pim", 100), ("gamma_process_ph", 50)):
        ours, theirs = measure(name)
        row(name, f"{ours:,.0f}", f"{theirs:,.1f}", f"{ours / theirs:.0f}", target)


def default_fits():
    begin_table(
        "Seconds for a default fit",
        "model",
        "bayesmaint",
        "plain PyMC",
        "ratio",
        "target",
        "first run",
    )
    for name, target in TARGETS.items():
        # The sides take turns, and the best of three counts, so a busy moment favours neither.
        runs = [
            [in_new_process(__file__, name, side, draws) for side in ("ours", "pymc")]
            for draws in ("short", "default", "default", "default")
        ]
        with tempfile.TemporaryDirectory() as empty:
            caches = {"NUMBA_CACHE_DIR": empty, "PYTENSOR_FLAGS": f"base_compiledir={empty}"}
            cold = in_new_process(__file__, name, "ours", "default", **caches)
        ours, theirs = np.min(runs[1:], axis=0)
        row(
            name,
            f"{ours:.2f}",
            f"{theirs:.1f}",
            f"1/{theirs / ours:.1f}",
            f"1/{target}",
            f"{cold:.1f}",
        )


def families():
    """In one process, as an engineer tries them: the best of five fits of the 24 tools each."""
    lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    names = ("weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz")
    makers = {"`WeibullPH`": bm.WeibullPH}
    makers |= {name: partial(bm.ParametricLife, family=name) for name in names}
    makers["weibull, limited"] = partial(bm.ParametricLife, limited=True)
    turns = [
        [
            timeit.timeit(lambda make=make: make(lives, TERMS).fit(random_seed=1), number=1)
            for make in makers.values()
        ]
        for _ in range(6)
    ]
    best = np.min(turns[1:], axis=0)
    begin_table("Seconds for a default fit", "Family", "Seconds", "Ratio")
    for name, seconds in zip(makers, best, strict=True):
        row(name, f"{seconds:.2f}", f"{seconds / best[0]:.1f}")


def bathtub():
    """On simulated logs under routine replacement: one part, and a plant of 42."""
    from routine_logs import KINDS, Part, tables

    from bayesmaint.checks import doubts
    from bayesmaint.checks.history.doubts import history_doubts
    from bayesmaint.fits.sources import read_fit

    begin_table("Seconds for a default fit", "Lives", "Task", "Seconds", "Ratio to `WeibullPH`")
    for kinds, group in ((KINDS[:1], None), (KINDS * 6, "part")):
        rng = np.random.default_rng(1)
        orders, register, end = tables(
            [Part(f"p{i}", one, rng).run(6) for i, one in enumerate(kinds)]
        )
        work = {"kind": "work", "failed_value": "CM", "planned_value": "PM", "part": "part"}
        lives = bm.MaintenanceLog(
            orders, "unit", "date", **work, register=register, installed="installed", as_of=end
        ).lifetimes()

        def fit(model, lives=lives, group=group):
            return model(lives, group=group).fit(random_seed=1, progressbar=False)

        def checks(weibull=read_fit(fit(bm.WeibullPH)), lives=lives):  # noqa: B008
            history_doubts(weibull, lives)
            for check in (doubts.misreadings, doubts.form_doubts, doubts.changing_conditions):
                check(weibull)

        calls = partial(fit, bm.WeibullPH), partial(fit, bm.Bathtub), checks
        seconds = medians(3 if group else 9, *calls)
        names = "`WeibullPH`", "`Bathtub`", "The checks of history, meaning and form"
        for name, own in zip(names, seconds, strict=True):
            row(f"{len(lives):,}", name, f"{own:.3f}", f"{own / seconds[0]:.2f}")


def policies():
    idata, at = model("WeibullPH").fit(random_seed=1), {"at": AT}
    costs = {"planned_cost": 1, "failure_cost": 5, **at}
    down = {"planned_downtime": 0.5, "failure_downtime": 3}
    terms = {
        "today's interval": costs | {"current_interval": 20},
        "a limit on risk": costs | {"max_risk": 0.02},
        "downtime": costs | down | {"downtime_cost": 1},
        "availability": at | down | {"criterion": "availability"},
        "a horizon": costs | {"horizon": 300},
    }
    calls = {"`age_replacement`, plain": partial(bm.age_replacement, idata, **costs)}
    for policy in (bm.age_replacement, bm.block_replacement, bm.minimal_repair):
        for name, own in terms.items():
            calls[f"`{policy.__name__}`, {name}"] = partial(policy, idata, **own)
    hidden = {"test_cost": 1, "failure_cost": 20, "downtime_cost": 5, **at}
    calls["`failure_finding`"] = partial(bm.failure_finding, idata, **hidden)
    calls["`failure_finding`, a limit"] = partial(
        calls["`failure_finding`"], max_unavailability=0.01
    )
    plan = bm.age_replacement(idata, **costs)
    calls["`worklist`, 100 units"] = partial(bm.worklist, plan, range(100), next_chance=10)
    seconds = medians(5, *calls.values())
    begin_table("Seconds for a plan over 4,000 draws", "Plan", "Seconds", "Ratio")
    for name, own in zip(calls, seconds, strict=True):
        row(name, f"{own:.2f}", f"{own / seconds[0]:.1f}")


def repairs():
    """On the off-road engines if BAYESMAINT_DATA has them, and else on the simulated ones."""
    real = Path(os.environ.get("BAYESMAINT_DATA", ""), "off_road_engines.csv")
    names = "id", "action", "corrective", "preventive"
    if not real.exists():
        real, names = (
            bm.datasets.load("engines_simulated"),
            ("engine", "work", "repair", "overhaul"),
        )
    unit, kind, failed, planned = names
    log = bm.MaintenanceLog(
        real, unit, "hours", kind=kind, failed_value=failed, planned_value=planned
    )
    costs = {"planned_cost": 1, "failure_cost": 3}
    begin_table(f"Seconds on {len(log)} orders", "Task", "Seconds", "Beside", "Ratio")
    for kijima in (1, 2):
        fits = [
            lambda own=kijima: bm.ImperfectRepair(log, kijima=own).fit(random_seed=1),
            lambda: bm.WeibullPH(log.lifetimes()).fit(random_seed=1),
        ]
        plans = [
            partial(policy, fit(), **costs)
            for policy, fit in zip((bm.overhaul, bm.block_replacement), fits, strict=True)
        ]
        for name, calls in (("fit", fits), ("`overhaul`", plans)):
            ours, other = medians(3, *calls)
            row(f"{name}, Kijima {kijima}", f"{ours:.2f}", f"{other:.2f}", f"{ours / other:.1f}")


def wear():
    """On the lasers if BAYESMAINT_DATA has them, and else on the simulated liners."""
    real = Path(os.environ.get("BAYESMAINT_DATA", ""), "gaas_laser.csv")
    readings, limit = bm.Readings(bm.datasets.load("liners_simulated"), "liner", "hours", "mm"), 20
    if real.exists():
        readings, limit = bm.Readings(real, "id", "hours", "increase"), 10
    costs, small = {"planned_cost": 1, "failure_cost": 5}, model("WeibullPH")
    weibull = partial(bm.age_replacement, small.fit(random_seed=1), **costs, at=AT)
    begin_table(f"Seconds on {len(readings)} readings", "Task", "Beside", "Seconds", "Ratio")
    for process in ("gamma", "wiener"):
        fit = partial(bm.WearProcess(readings, limit=limit, process=process).fit, random_seed=1)
        plan = partial(bm.condition_based, fit(), **costs, inspection_cost=0.02)
        pairs = {
            ("fit", "`WeibullPH` of the tools"): (fit, partial(small.fit, random_seed=1)),
            ("`condition_based`", "its own `age_replacement`"): (
                plan,
                partial(bm.age_replacement, fit(), **costs),
            ),
            ("`condition_based`", "a Weibull's"): (plan, weibull),
        }
        for (name, beside), calls in pairs.items():
            ours, other = medians(3, *calls)
            row(f"{name}, {process}", beside, f"{ours:.2f}", f"{ours / other:.1f}")


def plans():
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    def python(program):
        return lambda: subprocess.run([sys.executable, "-c", program], check=True)

    begin_table("Seconds to plan", "task", "bayesmaint", "peer", "ratio", "target")
    idata = model("WeibullPH").fit(random_seed=1)
    ours, theirs = medians(
        21,
        lambda: bm.age_replacement(idata, planned_cost=1, failure_cost=5, at=AT),
        lambda: AgeReplacementPolicy(Weibull(2.5, 1e-3)).compute_optimal_ar(cf=5.0, cp=1.0),
    )
    row(
        "4,000 draws, beside ReLife's one",
        f"{ours:.3f}",
        f"{theirs:.3f}",
        f"{ours / theirs:.1f}",
        "2 or less",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "fit.nc")
        bm.save(idata, path)
        plan = f"bm.age_replacement(bm.load({path!r}), planned_cost=1, failure_cost=5, at={AT})"
        ours, theirs = medians(
            7, python(f"import bayesmaint as bm; {plan}"), python("import pymc, arviz")
        )
    row(
        "import, load and plan, beside `import pymc, arviz`",
        f"{ours:.2f}",
        f"{theirs:.2f}",
        f"{ours / theirs:.2f}",
        "1 or less",
    )


def knowledge():
    begin_table(
        "A fit with what is known, over a default fit",
        "lives",
        "ranges",
        "a sister plant",
        "one five times off",
        "target",
    )
    rng = np.random.default_rng(0)

    def lives(size, scale=1000):
        return bm.Lifetimes(pd.DataFrame({"hours": scale * rng.weibull(2.5, size)}), "hours")

    sisters = [bm.WeibullPH(lives(200, one)).fit(random_seed=1) for one in (1000, 5000)]
    stated = [lambda: None, lambda: {"shape": (1.5, 3), "b10": (200, 600)}]
    stated += [partial(bm.priors_from, one) for one in sisters]
    for size in (20, 300, 50_000):
        own = lives(size)
        fits = [
            lambda one=one, own=own: bm.WeibullPH(own, priors=one()).fit(random_seed=1)
            for one in stated
        ]
        default, *others = medians(7, *fits)
        row(f"{size:,}", *(f"{one / default:.2f}" for one in others), "2 or less")


if __name__ == "__main__":
    quiet()
    every = (effective_draws, default_fits, families, bathtub, plans, policies, repairs, wear)
    every += (knowledge,)
    parts = {part.__name__: part for part in every}
    if len(sys.argv) == 4:
        print(json.dumps(time_one_fit(*sys.argv[1:])))
    else:
        use_one_core()
        for name in sys.argv[1:] or parts:
            parts[name]()
