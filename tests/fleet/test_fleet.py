import io
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import joblib
import numpy as np
import pandas as pd
import pytest
from support import COSTS, SIGMAS, every_kind_of_row, quietly, rail, score_errors

import bayesmaint as bm
from bayesmaint.cli import main
from bayesmaint.fleet import one_part
from bayesmaint.plots import drawing

# `plant` sets each watch from the part's true life, which is what the trend is for.
TREND = {"scale_trend": bm.Prior("Normal", mu=0, sigma=1)}
COLUMNS = {"time": "time", "failed": "failed"}
QUICK = COSTS | COLUMNS | {"random_seed": 1, "draws": 300, "progressbar": False}


def plant(parts, units=12, seed=1, spread=0.15):
    """Simulated parts of shape near 2.5, each watched until about a fifth have failed."""
    rng = np.random.default_rng(seed)
    shape, scale = rng.lognormal([[np.log(2.5)], [7]], [[spread], [1]], (2, parts))[..., None]
    life, end = scale * rng.weibull(shape, (parts, units)), scale * 0.223 ** (1 / shape)
    names = np.repeat([f"P{i:03}" for i in range(parts)], units)
    return pd.DataFrame(
        {"part": names, "time": np.minimum(life, end).ravel(), "failed": (life < end).ravel()}
    )


@pytest.mark.parametrize("fixed", [{}, {"scale": 8.0}, {"no_wear_share": 0}])
def test_the_grouped_kernel_samples_the_pymc_model(fixed):
    table = every_kind_of_row().table.assign(part=list("abcabccbabce"))
    table.loc[11, "upper"], table.loc[7, "part"] = np.nan, "d"
    lives = bm.Lifetimes(table, lower="lower", upper="upper", entry="entry", count="count")
    # Narrow priors keep the gradient's tails light enough for its mean to be estimated.
    priors = {
        name: bm.Prior("LogNormal", mu=-1.2, sigma=0.3)
        for name in ("shape_spread", "scale_spread", "pooling_depth")
    }
    priors["shape"] = bm.Prior("LogNormal", mu=0.7, sigma=0.3)
    priors["scale"] = bm.Prior("LogNormal", mu=1.5, sigma=1, depth=0.2)
    priors["no_wear_share"] = bm.Prior("Beta", alpha=3, beta=3)
    model = bm.WeibullPH(lives, "x", group="part", priors=priors | TREND | fixed)
    posterior = quietly(model.fit, 2000, random_seed=1)["posterior"].to_dataset()
    assert model._watch.mean.any() and model._watch.variance.any()
    assert score_errors(model.build(), posterior).max() < SIGMAS


@pytest.mark.slow
@pytest.mark.filterwarnings("error::bayesmaint.ConvergenceWarning")
def test_500_groups_converge_with_some_that_never_failed():
    table = plant(500, units=6)
    assert (table.groupby("part")["failed"].sum() == 0).sum() > 50
    idata = bm.WeibullPH(bm.Lifetimes(table, **COLUMNS), group="part", priors=TREND).fit(
        random_seed=1, progressbar=False
    )
    assert az.rhat(idata["posterior"].to_dataset()).max().to_dataarray().max() <= 1.01
    assert idata["posterior"]["shape"].median() == pytest.approx(2.5, abs=0.3)


def test_a_new_group_is_less_sure_than_a_known_one():
    idata = quietly(
        bm.WeibullPH(bm.Lifetimes(plant(20), **COLUMNS), group="part", priors=TREND).fit,
        200,
        200,
        2,
        1,
    )
    known, new = (quietly(bm.remaining_life, idata, at=at) for at in ({"part": "P007"}, None))
    assert np.log(new).std() > 2 * np.log(known).std()
    assert "a new part" in str(quietly(bm.age_replacement, idata, **COSTS))
    with pytest.raises(bm.DataError, match="no part 'P07'.*For a new group, leave it out"):
        bm.reliability(idata, 1, {"part": "P07"})


def test_a_report_on_a_new_part_plots_a_new_part(tmp_path, monkeypatch):
    model = bm.WeibullPH(bm.Lifetimes(plant(4), **COLUMNS), group="part")
    idata, titles = quietly(model.fit, 100, random_seed=1), []
    prepare = drawing.prepare

    def record(ax, title, *labels):
        titles.append(title)
        return prepare(ax, title, *labels)

    monkeypatch.setattr(drawing, "prepare", record)
    bm.report(idata, quietly(bm.age_replacement, idata, **COSTS), path=tmp_path / "out.html")
    assert "Reliability at the given conditions" in titles


def test_unlike_parts_are_seen_to_be_unlike():
    lives = bm.Lifetimes(plant(60, units=20, spread=0.6), **COLUMNS)
    one_kind = TREND | {"no_wear_share": 0}
    idata = quietly(bm.WeibullPH(lives, group="part", priors=one_kind).fit, 300, random_seed=1)
    low, high = idata["posterior"]["shape_spread"].quantile([0.005, 0.995])
    assert 0.2 < low < 0.6 < high


def test_a_pooled_fleet_is_ranked_and_takes_costs_from_columns():
    table = plant(5).assign(cost=np.repeat([5, 0.5, 20, 5, 5], 12))
    plans = bm.plan_fleet(table, "part", **QUICK | {"failure_cost": "cost", "draws": 1000})
    assert plans["saving"].is_monotonic_decreasing
    assert plans.loc["P001", "interval"] == np.inf
    idata = bm.WeibullPH(bm.Lifetimes(table, **COLUMNS), group="part").fit(random_seed=1)
    plan = bm.age_replacement(idata, planned_cost=1, failure_cost=20, at={"part": "P002"})
    for name in ("interval", "cost_rate", "saving", "value_of_information"):
        assert plans.loc["P002", name] == getattr(plan, name)


@pytest.mark.parametrize("model", [None, bm.WeibullPH])
def test_a_bad_group_gets_its_error_and_the_rest_finish(model):
    table = plant(5).assign(cost=5.0, load=np.tile([1.0, 2, 3], 20))
    table.loc[3, "time"], table.loc[15, "cost"], table.loc[30, "load"] = -1, -6, np.nan
    options = QUICK | {"failure_cost": "cost", "covariates": "load", "model": model, "n_jobs": 1}
    with pytest.warns(
        bm.BayesmaintWarning, match="No plan could be made for 'P000', 'P001', 'P002'"
    ):
        plans = bm.plan_fleet(table, "part", **options)
    assert "row 3: a life cannot be negative" in plans.loc["P000", "error"]
    assert "row 15: a cost" in plans.loc["P001", "error"]
    assert "row 30: the value is missing" in plans.loc["P002", "error"]
    assert plans["cost_rate"].notna().tolist() == [True, True, False, False, False]
    assert plans["conditions"].iloc[0].endswith("load = 2.0")


def test_a_term_that_is_no_cost_must_be_one_for_its_group():
    table = plant(2).assign(today=5.0)
    table.loc[15, "today"] = 6
    plans = quietly(bm.plan_fleet, table, "part", **QUICK, current_interval="today", n_jobs=1)
    assert "row 15: the group's current_interval is 5 elsewhere" in plans.loc["P001", "error"]


def test_counts_are_fitted_apart_under_minimal_repair():
    table = rail().table.assign(line=lambda rows: rows["unit"] % 2)
    columns = {name: name for name in ("unit", "start", "stop", "failures")}
    plans = quietly(bm.plan_fleet, table, "line", **columns, **COSTS, draws=200, n_jobs=1)
    assert plans["failures"].sum() == 692
    assert np.isfinite(plans["interval"]).all()


@pytest.mark.parametrize("model", [None, bm.WeibullPH])
def test_an_interrupted_run_resumes_without_refitting(model, tmp_path, monkeypatch):
    table, fitted, planned = plant(4), [], []
    options = QUICK | {"model": model, "n_jobs": 1, "random_seed": None, "checkpoint": tmp_path}
    fit, make_plan = bm.WeibullPH.fit, one_part.make_plan

    def interrupted(*arguments, **keywords):
        planned.append(1)
        if len(planned) == 3:
            raise KeyboardInterrupt
        return make_plan(*arguments, **keywords)

    monkeypatch.setattr(
        bm.WeibullPH, "fit", lambda self, **given: fitted.append(1) or fit(self, **given)
    )
    monkeypatch.setattr(one_part, "make_plan", interrupted)
    with pytest.raises(KeyboardInterrupt):
        quietly(bm.plan_fleet, table, "part", **options)
    resumed = quietly(bm.plan_fleet, table, "part", **options)
    assert (len(fitted), len(planned)) == (5 if model else 1, 5)
    pd.testing.assert_frame_equal(resumed, quietly(bm.plan_fleet, table, "part", **options))
    table.loc[0, "time"] *= 0.5
    quietly(bm.plan_fleet, table, "part", **options)
    assert len(fitted) == (6 if model else 2)


@pytest.mark.slow
def test_workers_and_a_dask_cluster_that_loses_one_give_the_same_table(tmp_path):
    distributed = pytest.importorskip("distributed")
    table, options = plant(12), QUICK | {"model": bm.WeibullPH}
    alone = quietly(bm.plan_fleet, table, "part", **options, n_jobs=1)
    pd.testing.assert_frame_equal(quietly(bm.plan_fleet, table, "part", **options, n_jobs=2), alone)
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor() as threads,
    ):

        def on_the_cluster(**more):
            with joblib.parallel_config(backend="dask"):
                return bm.plan_fleet(table, "part", **options, **more)

        pd.testing.assert_frame_equal(quietly(on_the_cluster), alone)
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        running = threads.submit(on_the_cluster, checkpoint=tmp_path)
        while len(list(tmp_path.glob("*.json"))) < 2 and not running.done():
            time.sleep(0.01)
        assert not running.done()
        cluster.sync(cluster.workers[0].close, timeout=1)
        pd.testing.assert_frame_equal(running.result(timeout=120), alone)
        assert len(client.nthreads()) == 1


def test_the_command_writes_text_that_a_spreadsheet_will_not_run(tmp_path, capsys):
    plant(3).replace({"P000": "=1+1"}).to_csv(tmp_path / "plant.csv", index=False)
    command = [
        "fleet",
        str(tmp_path / "plant.csv"),
        "--by",
        "part",
        "--time",
        "time",
        "--failed",
        "failed",
    ]
    command += ["--planned-cost", "1", "--failure-cost", "5", "--seed", "1"]
    assert main(command) == 0
    printed = capsys.readouterr()
    assert "3/3" in printed.err
    assert main([*command, "--output", str(tmp_path / "plans.csv")]) == 0
    written = pd.read_csv(tmp_path / "plans.csv")
    pd.testing.assert_frame_equal(written, pd.read_csv(io.StringIO(printed.out)))
    assert set(written["part"]) == {"'=1+1", "P001", "P002"}


def test_workers_that_are_threads_leave_the_warning_filters_alone():
    table, options = plant(12), QUICK | {"model": bm.WeibullPH, "n_jobs": 4, "draws": 1000}
    alone = bm.plan_fleet(table, "part", **options | {"n_jobs": 1})
    before, interval = list(warnings.filters), sys.getswitchinterval()
    # Threads then overlap often.
    sys.setswitchinterval(1e-5)
    try:
        with joblib.parallel_config(backend="threading"):
            pd.testing.assert_frame_equal(bm.plan_fleet(table, "part", **options), alone)
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before
