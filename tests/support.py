"""Data, simulators and Monte Carlo checks that the tests share."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from arviz_stats.base import array_stats
from pytensor.graph import rewrite_graph, vectorize_graph
from scipy.optimize import minimize

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

ROOT = Path(__file__).parent.parent
TOOL_TERMS = "log(speed) + log(feed) + log(depth)"
TOOL_ONE = {"speed": 340, "feed": 0.0063, "depth": 0.021}
COSTS = {"planned_cost": 1, "failure_cost": 5}
# With hundreds of Monte Carlo comparisons in the suite, a tighter bound would fail by chance.
SIGMAS = 4.5


def slow_but(cases, *quick):
    """Parameters of which all but a few are left to `make test-slow`."""
    return [pytest.param(one, marks=[] if one in quick else pytest.mark.slow) for one in cases]


def public_path(name):
    folder = os.environ.get("BAYESMAINT_DATA")
    if not folder:
        pytest.skip("BAYESMAINT_DATA does not name the folder of public data sets")
    return Path(folder) / f"{name}.csv"


def public(name):
    return pd.read_csv(public_path(name))


def tools():
    return bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")


def lives_of(time, failed=1, **columns):
    """Lifetimes from arrays. `entry` and `count` play their roles; the rest are covariates."""
    table = pd.DataFrame({"time": time, "failed": failed, **columns})
    roles = {name: name for name in ("entry", "count") if name in columns}
    return bm.Lifetimes(table, time="time", failed="failed", **roles)


def every_kind_of_row():
    table = pd.DataFrame(
        {
            "lower": [5, 7, 9, 12, 0, 0, 4, 8, 6, 11, 3, 10],
            "upper": [5, 7, None, None, 6, 9, 8, 13, 6, None, 3, 14],
            "entry": [0, 2, 0, 5, 0, 0, 1, 3, 4, 0, 0, 0],
            "count": [1, 1, 3, 1, 2, 1, 1, 1, 1, 2, 1, 1],
            "x": [1.0, 0.2, -0.5, -1, 0.7, 0.1, 0.4, -0.3, 0.9, -0.8, 1.2, 0],
        }
    )
    return bm.Lifetimes(table, lower="lower", upper="upper", entry="entry", count="count")


def two_batches(size=150, seed=0):
    """Simulated lives of shape 5, of which the first third come from a batch four times weaker."""
    weak = np.arange(size) < size // 3
    return lives_of(np.where(weak, 25, 100) * np.random.default_rng(seed).weibull(5, size)), weak


def quietly(function, *arguments, **options):
    """Call a function whose warnings are not what the test is about."""
    with warnings.catch_warnings(action="ignore", category=bm.BayesmaintWarning):
        return function(*arguments, **options)


def short_fit(model, **options):
    return quietly(
        model.fit, **({"draws": 100, "tune": 100, "chains": 2, "random_seed": 1} | options)
    )


def standard_error(draws):
    """The Monte Carlo error of the mean of (chain, draw) values."""
    return float(array_stats.mcse(np.asarray(draws, float), method="mean"))


def assert_mean(draws, expected, slack=0.0):
    """`slack` covers the expected value's own rounding and Monte Carlo error."""
    draws = np.asarray(draws, float)
    assert draws.mean() == pytest.approx(expected, abs=SIGMAS * standard_error(draws) + slack)


def assert_moments(draws, mean, sd, rounding):
    """Match a reference that was itself sampled; 4,000 effective draws are assumed of it."""
    draws = np.asarray(draws, float)
    assert_mean(draws, mean, rounding + 2 * sd / np.sqrt(4000))
    assert_mean((draws - draws.mean()) ** 2, sd**2, 2 * sd * (rounding + 2 * sd / np.sqrt(8000)))


def assert_near_estimate(draws, estimate, error):
    assert abs(float(np.median(draws)) - estimate) < error / 2


def on_every_draw(model, graph, values):
    """Interpreting a graph on all draws at once is quicker than compiling it."""
    batched = {
        one: pt.tensor(shape=values[one.name].shape, dtype=one.dtype) for one in model.value_vars
    }
    inputs = {stand_in: values[one.name] for one, stand_in in batched.items()}
    graph = vectorize_graph(rewrite_graph(graph), batched)
    return graph.eval(inputs, mode="FAST_COMPILE", on_unused_input="ignore")


def sampled_values(model, posterior):
    """Draws of the free variables, flattened over chains, on PyMC's unconstrained scale."""
    flat, values = {}, {}
    for variable in model.free_RVs:
        draws = np.asarray(posterior[variable.name])
        flat[variable] = draws.reshape(-1, *draws.shape[2:])
    for variable, draws in flat.items():
        if transform := model.rvs_to_transforms[variable]:
            # A transform may depend on the variable's parents.
            graph = transform.forward(variable, *variable.owner.inputs)
            batched = {one: pt.as_tensor(own) for one, own in flat.items()}
            draws = vectorize_graph(graph, batched).eval(mode="FAST_COMPILE")
        values[model.rvs_to_values[variable].name] = draws
    return values


def score_errors(model, posterior, most_entries=4):
    """How far the draws are from the PyMC model's own density, in Monte Carlo errors.

    Integration by parts gives E[g] = 0 and E[(x - c) g] = -1 for the gradient g of the log
    density in any unconstrained coordinate x. These fix the location and the spread.
    """
    values, shape = (
        sampled_values(model, posterior),
        np.shape(posterior[model.free_RVs[0].name])[:2],
    )
    smooth = [values[one.name].reshape(*shape, -1) for one in model.continuous_value_vars]
    gradient = model.dlogp([model.values_to_rvs[one] for one in model.continuous_value_vars])
    scores = on_every_draw(model, gradient, values).reshape(*shape, -1)
    errors = []
    for points in smooth:
        for column in range(min(points.shape[2], most_entries)):
            x, score = points[..., column], scores[..., column]
            errors += [
                one.mean() / standard_error(one) for one in (score, (x - x.mean()) * score + 1)
            ]
        scores = scores[..., points.shape[2] :]
    return np.abs(errors)


def assert_samples_its_model(model, **options):
    idata = quietly(model.fit, **({"draws": 2000, "random_seed": 1} | options))
    assert score_errors(model.build(), idata["posterior"]).max() < SIGMAS
    return idata


def rail():
    return counts_of(bm.datasets.load("rail_simulated").rename(columns={"section": "unit"}))


def counts_of(table):
    names = ("unit", "start", "stop", "failures")
    return bm.FailureCounts(pd.DataFrame(table), **{name: name for name in names})


def overlapping_counts():
    """Intervals that differ between units, with a gap, a late start and a changing covariate."""
    return counts_of(
        {
            "unit": list("aaabbccd"),
            "start": [0, 3, 7, 1, 4, 0, 5, 2],
            "stop": [3, 5, 10, 4, 9, 5, 8, 10],
            "failures": [1, 0, 4, 2, 6, 0, 1, 9],
            "x": [0.0, 0.5, 1, 0.3, 0.3, -1, -1, 1.5],
        }
    )


def tied_events():
    table = pd.DataFrame(
        {
            "unit": list("aaaabbbccc"),
            "time": [2, 6, 6, 10, 5, 8, 9, 3, 7.5, 8],
            "failures": [1, 1, 1, 0, 1, 2, 0, 1, 1, 0],
            "x": [1.0] * 4 + [0.5] * 3 + [-1] * 3,
        }
    )
    return bm.FailureCounts.from_events(table, unit="unit", time="time", failures="failures")


def bathtub_counts():
    """Twenty simulated units, whose yearly counts have the means 6, 2, 1, 1, 3 and 7."""
    year = np.tile(np.arange(6), 20)
    failures = np.random.default_rng(1).poisson(np.array([6, 2, 1, 1, 3, 7])[year])
    return counts_of(
        {"unit": np.arange(120) // 6, "start": year, "stop": year + 1, "failures": failures}
    )


def watched(life, end, **columns):
    """Lives of which those past `end` are survivors."""
    return lives_of(np.minimum(life, end), life <= end, **columns)


def fitted(model, draws=1000, seed=1):
    """A default fit, whose warnings the test reads from its results."""
    return quietly(model.fit, draws, random_seed=seed, progressbar=False)


def public_events(name, time):
    return bm.FailureCounts.from_events(public_path(name), unit="id", time=time, failures="count")


def genfan():
    return bm.Lifetimes(public_path("genfan"), time="hours", failed="status")


def frail_counts():
    """60 simulated repaired units with a frailty sd of 1, inspected yearly for ten years."""
    rng, stop = np.random.default_rng(1), np.tile(np.arange(1, 11), 60)
    mean = np.repeat(rng.gamma(1, 1, 60), 10) * ((stop / 2) ** 1.5 - ((stop - 1) / 2) ** 1.5)
    unit = np.repeat(np.arange(60), 10)
    return counts_of({"unit": unit, "start": stop - 1, "stop": stop, "failures": rng.poisson(mean)})


def said(result):
    """A result's warnings as one text."""
    return " ".join(result.warnings)


def assert_runs_whole(script, folder, capsys):
    """A paper's script prints each table under its title, and writes each figure."""
    script.main(["--figures", str(folder / "figures")])
    printed = capsys.readouterr().out
    assert all(table.__doc__.splitlines()[0] in printed for table in script.TABLES)
    written = list((folder / "figures").glob("*.png"))
    assert len(written) == len(script.FIGURES)
    # A figure with nothing drawn in it is under half this size.
    assert min(path.stat().st_size for path in written) > 15_000


def weibull_maximum(records):
    """The shape, scale and log-likelihood at the maximum, written apart from the library's own."""

    def loss(point):
        shape, scale = np.exp(point)

        def log_hazard(time):
            return np.log(shape / scale) + (shape - 1) * np.log(time / scale)

        if isinstance(records, bm.FailureCounts):
            expected = (records.stop / scale) ** shape - (records.start / scale) ** shape
            return expected.sum() - records.failures @ log_hazard(records.stop)
        low, high = ((one / scale) ** shape for one in (records.lower, records.upper))
        with np.errstate(all="ignore"):
            terms = np.where(
                records.exact, log_hazard(records.lower), np.log(-np.expm1(low - high))
            )
        return records.count @ (low - terms)

    found = minimize(loss, [0.5, np.log(records.horizon)], method="Nelder-Mead", tol=1e-10)
    return *np.exp(found.x), -found.fun


def with_values(idata, **values):
    """The fit with one draw, at these values."""
    fit = read_fit(idata)
    first = fit.posterior.isel(chain=[0], draw=[0])
    known = {
        name: first[name].copy(data=np.full(first[name].shape, one, float))
        for name, one in values.items()
    }
    return fit.with_posterior(first.assign(known))


def pump_log(**renamed):
    """The bundled simulated orders, with today's intervals, and any parts renamed."""
    orders = bm.datasets.load("orders_simulated")
    orders["today"] = orders["part"].map({"seal": 730, "bearing": np.inf, "sensor": 1095})
    return bm.MaintenanceLog(
        orders.replace({"part": renamed}),
        unit="pump",
        time="date",
        part="part",
        kind="work",
        failed_value="breakdown",
        planned_value="preventive",
        register=bm.datasets.load("register_simulated"),
        installed="installed",
        merge_within=1,
    )


def worn_paths(rng, process, rate, volatility, factors, times):
    """Levels from 0 as (units, times), in NumPy that shares nothing with the library."""
    steps, mean = np.diff(times, prepend=0), rate * np.asarray(factors)[:, None]
    if process == "gamma":
        shape = (rate / volatility) ** 2
        return rng.gamma(shape * steps, mean / shape).cumsum(axis=1)
    return rng.normal(mean * steps, volatility * np.sqrt(steps)).cumsum(axis=1)


def unit_factors(rng, process, spread, size):
    if process == "gamma":
        return 1 / rng.gamma(spread**-2, spread**2, size)
    return rng.normal(1, spread, size)


def readings_of(levels, times, **by_unit):
    unit = np.repeat(np.arange(len(levels)), len(times))
    columns = {name: np.asarray(values)[unit] for name, values in by_unit.items()}
    table = {"unit": unit, "time": np.tile(times, len(levels)), "level": np.ravel(levels)}
    return bm.Readings(pd.DataFrame(table | columns), "unit", "time", "level")


def small_readings(process="gamma", seed=1):
    rng, times = np.random.default_rng(seed), np.array([0, 1, 1.5, 3, 4, 6.0])
    x = np.linspace(-1, 1, 6)
    factors = unit_factors(rng, process, 0.25, 6) * np.exp(0.3 * x)
    return readings_of(worn_paths(rng, process, 1, 0.4, factors, times), times, x=x)


def known_wear(process, **values):
    """A source with one draw, of units that go from 0 to a limit of 10."""
    model = bm.WearProcess(
        small_readings(), limit=10, process=process, unit_effects="unit_spread" in values
    )
    return with_values(short_fit(model), **values)


def log_of(rows, **options):
    """A log from rows of a unit, a time, and "failure", "planned" or any other work."""
    table = pd.DataFrame(rows, columns=["unit", "time", "work"])
    kinds = {"kind": "work", "failed_value": "failure"}
    if (table["work"] == "planned").any():
        kinds["planned_value"] = "planned"
    return bm.MaintenanceLog(table, "unit", "time", **kinds, **options)


def small_log(**options):
    events = {"a": [9, 15, -19, 26, 29], "b": [12, -14, 25, 31, 33, 34], "c": [7, 16, 20, 22]}
    rows = [
        (unit, abs(time), "failure" if time > 0 else "planned")
        for unit, times in events.items()
        for time in times
    ]
    register = pd.DataFrame({"unit": list("abcd"), "x": [1, 0, 2, 0.5], "now": [30, 36, 25, 11]})
    return log_of(rows, register=register, as_of="now", **options)
