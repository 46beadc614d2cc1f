"""The public interface, as a set of plain facts. Only public names are used to find them.

To pin a release, run this in its checkout:

    python tests/interface.py tests/fixtures/interface/COMMIT.txt

A pin leaves out the members that docs/saved-fits.md calls private.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr
from examples import EXAMPLES, FIXTURES, plan_for
from support import (
    COSTS,
    ROOT,
    lives_of,
    overlapping_counts,
    pump_log,
    short_fit,
    small_log,
    small_readings,
    tools,
)

import bayesmaint as bm
from bayesmaint.cli import main

QUICK = {"draws": 20, "progressbar": False, "random_seed": 1}
# Private members of records, whose names the manual uses for other things.
NAMESAKES = re.compile(
    r"(Lifetimes|FailureCounts)( has )?\.(doubts|misfit|log_likelihood|calendar|running)\b"
    r"|MaintenanceLog( has )?\.account\b|Backtest\.__init__"
)


def arguments(name, function):
    """Each argument's name, its position if it has one, and its default."""
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        if one.name.startswith("_") or one.name == "self":
            continue
        yield f"{name}({one.name}) is {'variadic' if 'VAR' in one.kind.name else 'a keyword'}"
        if one.kind == one.POSITIONAL_OR_KEYWORD:
            yield f"{name}({one.name}) is at position {position}"
        if one.default is not one.empty:
            yield f"{name}({one.name}) defaults to {one.default!r}"


def required(name, function):
    for one in inspect.signature(function).parameters.values():
        if one.default is one.empty and "VAR" not in one.kind.name and not one.name.startswith("_"):
            yield f"{name}({one.name})"


def callables():
    everything = {name: getattr(bm, name) for name in bm.__all__}
    everything |= {f"datasets.{name}": getattr(bm.datasets, name) for name in bm.datasets.__all__}
    for name, thing in everything.items():
        if inspect.isfunction(thing):
            yield name, thing
        elif inspect.isclass(thing):
            for member, value in inspect.getmembers(thing, callable):
                own = getattr(value, "__module__", None) or ""
                if own.startswith("bayesmaint") and (member == "__init__" or member[0] != "_"):
                    yield f"{name}.{member}", value


def names():
    yield from (f"bayesmaint has {name}" for name in [*bm.__all__, "__version__"])
    for name in bm.datasets.names():
        yield f"datasets has {name}"
        yield from fields(f"datasets.load({name})", bm.datasets.load(name))
    for error in (bm.DataError, bm.BayesmaintWarning, bm.ConvergenceWarning):
        yield from (f"{error.__name__} is caught as {one.__name__}" for one in error.__mro__[:-1])
    for name, function in callables():
        yield f"{name} can be called"
        yield from arguments(name, function)
        yield from (f"{one} is required" for one in required(name, function))


def fields(name, result):
    """What a program can read from a result."""
    if isinstance(result, xr.DataTree):
        for group, node in result.children.items():
            for variable, values in node.data_vars.items():
                yield f"{name} has {group}/{variable} over {', '.join(values.dims)}"
        settings = json.loads(result.attrs.get("bayesmaint", "{}"))
        documented = ("format_version", "model", "formula", "priors", "fixed", "seed", "versions")
        for key in (*documented, "converged", "warnings", "sizes"):
            if key in settings:
                yield f"{name} saves {key}"
    elif isinstance(result, xr.DataArray):
        yield f"{name} is {result.name} over {', '.join(result.dims)}"
        yield from (f"{name} has the coordinate {one}" for one in result.coords)
    elif isinstance(result, pd.DataFrame):
        yield from (f"{name} has the column {one}" for one in result.columns)
        yield from (f"{name} has attrs[{one}]" for one in result.attrs)
        yield from (f"{name} is indexed by {one}" for one in result.index.names if one)
        added = set(result._metadata) - set(pd.DataFrame._metadata)
        yield from (f"{name} has .{one}" for one in added if hasattr(result, one))
    elif isinstance(result, pd.Series | dict):
        yield from (f"{name} has the key {one}" for one in dict(result))
    else:
        for member in dir(result):
            if not member.startswith("_"):
                yield f"{name} has .{member}"
        for one in dataclasses.fields(result) if dataclasses.is_dataclass(result) else ():
            if isinstance(table := getattr(result, one.name), pd.DataFrame) and one.name[0] != "_":
                yield from fields(f"{name}.{one.name}", table)


def results():
    fits = {}
    for name, (make, _) in EXAMPLES.items():
        model = make()
        fits[name] = short_fit(model, draws=20, tune=20)
        yield from fields(f"model {name}", model)
        yield from fields(f"{name}.priors", model.priors)
        yield from fields(f"{name}.fit()", model.sample_posterior_predictive(fits[name], 1))
        yield from fields(f"{name}.sample_prior()", model.sample_prior(5, 1))
        yield from (f"{name}.build() has {one}" for one in model.build().named_vars)
    idata, at = fits["WeibullPH"], EXAMPLES["WeibullPH"][1]
    plan, cox = plan_for("WeibullPH", idata), bm.cox(tools(), "log(speed)")
    experts = bm.read_experts(bm.datasets.load("expert_judgements"))
    parts = pd.DataFrame({"part": list("aabb"), "time": [1, 2, 3, 5]})
    held_out = bm.holdout({"a": bm.WeibullPH(tools())}, splits=2, n_jobs=1, **QUICK)
    found = {
        "Prior": bm.Prior("Normal", mu=0, sigma=1),
        "Expert": experts[0],
        "Pool": bm.pool_experts(experts),
        "Pool.trapezoid": bm.pool_experts(experts).trapezoid,
        "Plan": plan,
        "Plan.curve": plan.curve,
        "Plan.to_dict()": plan.to_dict(),
        "Forecast": bm.forecast(bm.weibull(2, 9), [1], horizon=1),
        "Diagnosis": bm.diagnose(idata),
        "Screening": bm.screening_summary(fits["EffectScreening"]),
        "CoxFit": cox,
        "CoxFit.tests": cox.tests,
        "CoxFit.summary()": cox.summary(),
        "CoxFit.test_proportionality()": cox.test_proportionality(),
        "maximum_likelihood()": bm.CensoredRegression(tools()).maximum_likelihood(),
        "moments()": EXAMPLES["DirichletSurvival"][0]().moments(1),
        "summary()": bm.summary(idata),
        "compare()": bm.compare({"a": idata, "b": idata}),
        "bayes_factors()": bm.bayes_factors(idata),
        "mixture_bayes_factor()": bm.mixture_bayes_factor(short_fit(bm.MixturePH(tools()))),
        "best_settings()": bm.best_settings(fits["EffectScreening"], recipe={"E": 1}),
        "select_effects()": bm.select_effects(lives_of([1, 2, 4, 9], a=[0, 0, 1, 1]), ["a"]),
        "cost_sensitivity()": bm.cost_sensitivity(plan),
        "risk_tiers()": bm.risk_tiers(idata, period=10),
        "rank_units()": bm.rank_units(fits["PowerLawPIM"]),
        "plan_fleet()": bm.plan_fleet(parts, "part", time="time", **COSTS, **QUICK),
        "reliability()": bm.reliability(idata, [9], [at, at]),
        "remaining_life()": bm.remaining_life(idata, [9], unit=[0]),
        "expected_failures()": bm.expected_failures(idata, 9, at),
        "renewal_function()": bm.renewal_function(idata, 9, at),
        "count_probabilities()": bm.count_probabilities(idata, 9, at),
        "life_quantile()": bm.life_quantile(idata, [0.1], at),
        "hazard()": bm.hazard(idata, [9], at),
        "mode_probabilities()": bm.mode_probabilities(fits["CompetingModes"], [9], {"x": 2}),
        "summary(kind=hdi)": bm.summary(idata, kind="hdi"),
        "holdout()": held_out,
        "key_quantities()": bm.key_quantities(idata),
        "log_likelihood()": dict(bm.log_likelihood(idata).data_vars),
        "weibull_priors()": bm.weibull_priors(bm.pool_experts(experts)),
        "Prior.to_dict()": bm.Prior("Normal", mu=0, sigma=1).to_dict(),
        "CoxFit.baseline_hazard()": cox.baseline_hazard().to_frame(),
        "Diagnosis of wear": bm.diagnose(fits["WearProcess"]),
    }
    for name, result in (found | records() | decisions(fits)).items():
        yield from fields(name, result)


def records():
    log, chart = pump_log(), pd.DataFrame({"month": [1, 2], "sold": 9, 2: [1, None], 3: [2, 1]})
    return {
        "Lifetimes": tools(),
        "Lifetimes.from_warranty().table": bm.Lifetimes.from_warranty(chart, "month", "sold").table,
        "FailureCounts": overlapping_counts(),
        "Readings": small_readings(),
        "MaintenanceLog": log,
        "MaintenanceLog.table": log.table,
        "MaintenanceLog.in_service()": log.in_service(),
        "MaintenanceLog.lifetimes().table": log.lifetimes().table,
        "MaintenanceLog.counts().table": small_log().counts().table,
    }


def decisions(fits):
    known, wear, readings = bm.weibull(2, 9), fits["WearProcess"], small_readings()
    average = bm.average({"a": fits["WeibullPH"], "b": fits["GammaProcessPH"]})
    one_draw = wear.isel(chain=[0], draw=[0])
    plans = {
        "age_replacement()": bm.age_replacement(known, **COSTS),
        "block_replacement()": bm.block_replacement(known, **COSTS),
        "minimal_repair()": bm.minimal_repair(known, **COSTS),
        "overhaul()": bm.overhaul(known, **COSTS, age_left=0.5),
        "failure_finding()": bm.failure_finding(
            known, test_cost=1, failure_cost=5, downtime_cost=9
        ),
        "condition_based()": bm.condition_based(
            one_draw, **COSTS, inspection_cost=0.02, at={"x": 0}
        ),
        "a plan of an average": bm.age_replacement(average, **COSTS, at=EXAMPLES["WeibullPH"][1]),
    }
    units = pd.DataFrame({"age": [1, 8], "count": [1, 2], "x": 2, "make": ["a", "b"]})
    parts = pd.DataFrame(
        {"part": list("aaabbb"), "time": [1, 2, 3, 5, 4, 2], "down": [1, 1, 0] * 2}
    )
    plant = bm.plan_fleet(
        parts, "part", time="time", failed="down", **COSTS, next_chance=1, budget=9, **QUICK
    )
    return {
        **{f"{name}.to_dict()": plan.to_dict() for name, plan in plans.items()},
        "a member in a plan of an average": plans["a plan of an average"].to_dict()["models"]["a"],
        "average()": average,
        "worklist()": bm.worklist(plans["age_replacement()"], units, next_chance=1, budget=2),
        "worklist() of wear": bm.worklist(plans["condition_based()"], readings, next_chance=1),
        "Forecast of groups": bm.forecast(fits["grouped"], units, horizon=9, interval=5),
        "Forecast of wear": bm.forecast(wear, readings, horizon=1),
        "plan_fleet(next_chance)": plant,
        "plan_fleet().worklist": plant.worklist,
        "plan_fleet().spares": plant.spares,
    }


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([str(word) for word in words])
    return text.getvalue()


def flags():
    overview = printed("--help")
    yield from (f"bayesmaint takes {flag}" for flag in re.findall(r"--[\w-]+", overview))
    for command in re.findall(r"^    (\w+)  ", overview, re.MULTILINE):
        yield f"{command} can be called"
        usage, _, listed = printed(command, "--help").partition("\n\n")
        for flag, values in re.findall(r"^  (--[\w-]+)((?: \S+)*)", listed, re.MULTILINE):
            number = "several" if "..." in values else len(values.split())
            yield f"{command} takes {flag}"
            yield f"{command} takes {flag} with {number} values"
            for choices in re.findall(r"\{(.*?)\}", values):
                yield from (f"{command} takes {flag} {one}" for one in choices.split(","))
        for flag in re.findall(r"\s(--[\w-]+)", re.sub(r"\|\s+", "|", usage)):
            yield f"{command}({flag}) is required"


def outputs(folder):
    """The keys that the commands print, and the columns that they write."""
    quick, costs = ["--draws", 20, "--seed", 1], ["--planned-cost", 1, "--failure-cost", 5]
    runs, parts, table, book = (folder / one for one in ("a.csv", "b.csv", "c.csv", "d.xlsx"))
    bm.datasets.load("heat_exchanger").to_csv(runs, index=False)
    parts.write_text("part,hours,down\na,1,1\na,2,1\na,3,0\nb,5,1\nb,4,1\nb,2,0\n")
    inspected = [runs, "--lower", "wall_lower", "--upper", "wall_upper"]
    lives = [parts, "--time", "hours", "--failed", "down"]

    def as_json(*words):
        return json.loads(printed(*words, *quick, "--json"))

    yield from fields("plan --json", as_json("plan", *inspected, *costs))
    work = as_json("plan", *lives, *costs, "--next-chance", 1, "--output", table)
    yield from fields("plan --next-chance --json", work)
    yield from fields("plan --next-chance --json worklist", work["worklist"][0])
    yield from fields("plan --output", pd.read_csv(table))

    screen = as_json("screen", *inspected, "--factors", "E", "G", "--box-cox", -1)
    yield from fields("screen --json", screen)
    for name in ("effects", "factors", "models", "best_settings"):
        yield from fields(f"screen --json {name}", screen[name][0])

    fleet = ["fleet", *lives, "--by", "part", *costs, *quick]
    yield from fields("fleet", pd.read_csv(io.StringIO(printed(*fleet))))
    printed(*fleet, "--output", book)
    for name, sheet in pd.read_excel(book, sheet_name=None).items():
        yield from fields(f"fleet's sheet {name}", sheet)

    orders = folder / "orders.csv"
    orders.write_text("pump,hours\na,3\na,7\nb,4\nb,9\n")
    kinds = {
        "lives": lives,
        "inspections": inspected,
        "a log": [orders, "--log", "--unit", "pump", "--time", "hours"],
        "a log's counts": [orders, "--log", "--unit", "pump", "--time", "hours", "--counts"],
    }
    for kind, words in kinds.items():
        table.unlink()
        printed("read", *words, "--output", table)
        yield from fields(f"read --output of {kind}", pd.read_csv(table))


def facts():
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        return {*names(), *results(), *flags(), *outputs(Path(folder))}


def member_of(fact):
    """The attribute or method that a fact is about, if any."""
    held, called = r" has (?:\.|attrs\[)(\w+)", r"^[A-Z]\w*\.(\w+)(?: can be called|\(\w+\) )"
    found = re.search(f"{held}|{called}", fact)
    return found and (found[1] or found[2])


def offered_members():
    """Those of earlier pins, and those that the manual or a public docstring names."""
    pinned = "".join(path.read_text() for path in FIXTURES.glob("interface/*.txt"))
    offered = {member_of(fact) for fact in pinned.splitlines()}
    # Those two pages name private members, as such.
    pages = {ROOT / "README.md", *(ROOT / "docs").glob("*.md")}
    pages -= {ROOT / "docs" / "architecture.md", ROOT / "docs" / "saved-fits.md"}
    docstrings = [inspect.getdoc(getattr(bm, name)) or "" for name in bm.__all__]
    text = "\n".join([*(page.read_text() for page in pages), *docstrings])
    for mention in (r"`(\w+)[`(]", r"[\w)]\.(\w+)", r'attrs\["(\w+)'):
        offered.update(re.findall(mention, text))
    for docstring in docstrings:
        attributes = docstring.partition("Attributes\n")[2].partition("\n\n")[0]
        offered.update(re.findall(r"\w+", " ".join(re.findall(r"^\w.*", attributes, re.MULTILINE))))
    return offered


if __name__ == "__main__":
    offered = offered_members()
    public = [fact for fact in facts() if not member_of(fact) or member_of(fact) in offered]
    public = [fact for fact in public if not NAMESAKES.match(fact)]
    Path(sys.argv[1]).write_text("\n".join(sorted(public)) + "\n")
