import os
import threading
import warnings

import joblib
import pandas as pd
import pymc as pm
import pytensor
import pytest
from support import COSTS, quietly, tools

import bayesmaint as bm
from bayesmaint.base import parallel
from bayesmaint.base.parallel import in_threads, run_tasks, usable_cores
from bayesmaint.models import sampling

# Only a broken barrier waits this long.
PATIENCE = 120
PAIR = threading.Barrier(2)
PLANT = pd.DataFrame({"part": list("abcd") * 6, "hours": range(50, 170, 5), "failed": 1})
PLANT.loc[PLANT["part"] == "c", "failed"] = [0, 0, 1, 0, 0, 0]
OPTIONS = COSTS | {"time": "hours", "failed": "failed", "random_seed": 1, "progressbar": False}
UNCOMPILED = {"shape": bm.Prior("Weibull", alpha=1, beta=2)}


def planned(**options):
    return quietly(bm.plan_fleet, PLANT, "part", **OPTIONS | {"model": bm.WeibullPH} | options)


def held_out(**options):
    models = {"none": bm.WeibullPH(tools()), "speed": bm.WeibullPH(tools(), "center(speed)")}
    return quietly(bm.holdout, models, splits=6, random_seed=1, progressbar=False, **options)


def results(function, count, n_jobs=-1):
    return dict(run_tasks(function, {key: (key,) for key in range(count)}, "", n_jobs, False))


def place(*_):
    return os.getpid(), threading.get_ident()


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(parallel, "cpu_count", lambda: 8)


def test_fits_on_threads_run_side_by_side_and_keep_their_own_doubts(monkeypatch):
    alone, barrier, fit = planned(n_jobs=1), threading.Barrier(4), bm.WeibullPH.fit

    def together(model, **options):
        barrier.wait(PATIENCE)
        return fit(model, **options)

    monkeypatch.setattr(bm.WeibullPH, "fit", together)
    with joblib.parallel_config("threading", n_jobs=4):
        pd.testing.assert_frame_equal(planned(), alone)
    assert alone.loc["c", "warnings"] not in alone.drop("c")["warnings"].tolist()


def ignore_warnings_in_overlap(key):
    """The second task saves the filters that the first has changed, and puts them back last."""
    if key == 0:
        with warnings.catch_warnings(action="ignore"):
            PAIR.wait(PATIENCE)
            PAIR.wait(PATIENCE)
        PAIR.wait(PATIENCE)
    else:
        PAIR.wait(PATIENCE)
        with warnings.catch_warnings(action="ignore"):
            PAIR.wait(PATIENCE)
            PAIR.wait(PATIENCE)


def test_tasks_that_overlap_leave_the_warning_filters_as_they_were(eight_cores):
    before = list(warnings.filters)
    with joblib.parallel_config("threading"):
        results(ignore_warnings_in_overlap, 2, n_jobs=2)
    assert warnings.filters == before
    in_threads(lambda key: key is None or ignore_warnings_in_overlap(key), [None, 0, 1])
    assert warnings.filters == before


@pytest.mark.slow
def test_a_dask_workers_threads_run_side_by_side_and_leave_its_filters_alone():
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, **settings) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        # The worker's imports add filters of their own.
        results(place, 2)
        before = client.run(lambda: list(warnings.filters))
        results(ignore_warnings_in_overlap, 2)
        assert client.run(lambda: list(warnings.filters)) == before


@pytest.mark.parametrize("backend", [{}, {"backend": "threading"}, {"backend": "multiprocessing"}])
def test_a_configuration_of_one_job_keeps_all_work_in_this_thread(backend, eight_cores):
    with joblib.parallel_config(n_jobs=1, **backend):
        assert set(results(place, 6).values()) == set(in_threads(place, range(6))) == {place()}


@pytest.mark.parametrize(
    ("job", "fits"), [(planned, 4), (held_out, 14), (lambda: planned(model=None), 1)]
)
def test_a_configuration_of_one_job_reaches_every_chain(job, fits, eight_cores, monkeypatch):
    seen, sample_chains = [], sampling.sample_chains

    def noting(kernel, **options):
        seen.append((place(), options["threads"]))
        return sample_chains(kernel, **options)

    monkeypatch.setattr(sampling, "sample_chains", noting)
    monkeypatch.setattr(sampling, "_WORTH_THREADS", 0)
    with joblib.parallel_config(n_jobs=1):
        job()
    assert seen == [(place(), 1)] * fits


def test_a_configuration_of_one_job_reaches_pymc(eight_cores, monkeypatch):
    def sample(cores, **_):
        raise LookupError(cores)

    monkeypatch.setattr(pm, "sample", sample)
    model = bm.WeibullPH(tools(), priors=UNCOMPILED)
    for given, expected in ((None, "1"), (3, "3")):
        with joblib.parallel_config(n_jobs=1), pytest.raises(LookupError, match=expected):
            quietly(model.fit, cores=given)


def test_a_number_in_the_call_outranks_the_configuration():
    barrier = threading.Barrier(3)
    with joblib.parallel_config("threading", n_jobs=1):
        assert sorted(results(lambda _: barrier.wait(PATIENCE), 3, n_jobs=3).values()) == [0, 1, 2]


@pytest.mark.parametrize(
    ("settings", "cores"),
    [({}, 8), ({"prefer": "threads"}, 8), ({"n_jobs": 3}, 3), ({"n_jobs": -2}, 7)],
)
def test_threads_and_their_own_threads_follow_the_configuration(settings, cores, eight_cores):
    with joblib.parallel_config(**settings):
        assert in_threads(lambda _: usable_cores(), range(4)) == [cores] * 4


@pytest.mark.parametrize("job", [planned, held_out])
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_other_backends_give_the_same_results(job, backend):
    alone = job(n_jobs=1)
    with joblib.parallel_config(backend, n_jobs=2):
        pd.testing.assert_frame_equal(job(), alone)


def test_multiprocessing_uses_other_processes_for_every_task():
    with joblib.parallel_config("multiprocessing", n_jobs=2):
        found = results(place, 19)
    assert list(found) == list(range(19))
    assert os.getpid() not in {process for process, _ in found.values()}


@pytest.mark.slow
def test_pymcs_samplers_on_threads_leave_pytensors_settings_alone():
    def settings():
        return pytensor.config.mode, pytensor.config.traceback__limit

    before = settings()
    with joblib.parallel_config("threading", n_jobs=4):
        assert set(planned(priors=UNCOMPILED, draws=100)["error"]) == {""}
    assert settings() == before
