"""One job, done for each part of a plant."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import run_tasks
from bayesmaint.base.random_draws import as_seed
from bayesmaint.base.writing import PathLike
from bayesmaint.decisions.service.plant import PlantPlans
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fleet.checkpoint import Checkpoint, digest
from bayesmaint.fleet.gathering import gathered
from bayesmaint.fleet.in_service import Running, fingerprint
from bayesmaint.fleet.one_part import plan_part
from bayesmaint.fleet.reading import read_plant
from bayesmaint.fleet.wanted import Wanted
from bayesmaint.jobs.job import Job, for_a_log
from bayesmaint.jobs.models import ModelChoice
from bayesmaint.models.base import Model
from bayesmaint.records.failures import FailureRecords

_USUAL_DRAWS = 1000


def plan_each(
    job: Job, by: str, n_jobs: int, checkpoint: PathLike | None, *, assumes_wait: bool = False
) -> PlantPlans:
    """With `assumes_wait`, a job that has no next chance gets a usual one."""
    job = _for_a_fleet(job)
    log, progressbar = job.reading.log if job.reading else None, job.progressbar
    source, labels, records, errors = read_plant(job, by)
    records = records.take(np.arange(len(records)))
    source, records.source = (
        one.using(*job.terms.columns.values()) for one in (source, records.source)
    )
    wanted = Wanted.of(source, records, job.terms, assumes_wait=assumes_wait)
    running = Running(log, records, by)
    saved = Checkpoint(checkpoint)
    # A run without a seed must resume with the one that it drew.
    seed = as_seed(saved.get("seed") if job.random_seed is None else job.random_seed)
    saved.put("seed", seed)
    saved.warn_if_unwritten()
    draws = _USUAL_DRAWS if job.draws is None else check_whole("draws", job.draws, 1)
    fitting = {"draws": draws, "random_seed": seed, "progressbar": False}

    if pooled := job.model.can_pool(records):
        prepare = _from_one_fit(
            job.model.build(records, group=by), saved, fitting, progressbar=progressbar
        )
    else:
        prepare = _fitted_apart(job.model, fitting)
    tasks, sizes = {}, {}
    groups = labels.loc[records.source.positions]
    for group, rows in groups.groupby(groups.to_numpy(), sort=False).indices.items():
        part = records.take(rows).with_own_modes()
        seen = part.whole_units()[1].sum()
        units, count = running.of(group, part)
        sizes[group] = {"units": int(seen), "failures": part.n_failures, "in_service": count}
        try:
            work = prepare(group, rows, part)
            request = wanted.by(part, (job.at or work.usual) | work.fixed)
            terms = request.policy.name, asdict(request.policy)
            key = digest(work.key, terms, request[1:], fingerprint(units))
            tasks[group] = key, (work.source, work.fitting, request, units)
        except ValueError as error:
            errors[group] = str(error)
    # Plans from one shared fit are quick, and not worth sending it to other processes.
    results = _run(tasks, saved, None if pooled else n_jobs, progressbar=progressbar)
    errors = {
        group: "Every row was left out." for group in labels.unique() if group not in results
    } | errors
    results |= {group: {"error": message} for group, message in errors.items()}
    results = {group: results[group] | sizes.get(group, {}) for group in labels.unique()}
    return gathered(results, by, wanted, [*running.assumptions, *wanted.assumptions(log)])


class _Work(NamedTuple):
    """Where one group's plan comes from."""

    key: str  # the checkpoint's name for it
    source: Source | Model[Any]
    fitting: dict[str, Any]
    usual: dict[str, Any]  # conditions, unless others are given
    fixed: dict[str, Any]


type _Prepare = Callable[[Any, Array, FailureRecords], _Work]


def _from_one_fit(
    model: Model[Any], saved: Checkpoint, fitting: dict[str, Any], *, progressbar: bool
) -> _Prepare:
    shown = {"progressbar": None if progressbar else False}
    fit, key = read_fit(saved.fit(model, **fitting | shown)), digest(model, fitting)

    def prepare(group: Any, rows: Array, part: FailureRecords) -> _Work:
        usual = _usual(fit.design.data.iloc[rows])
        return _Work(key, fit, fitting, usual, {str(fit.group_column): group})

    return prepare


def _fitted_apart(choice: ModelChoice, fitting: dict[str, Any]) -> _Prepare:
    def prepare(group: Any, rows: Array, part: FailureRecords) -> _Work:
        model = choice.build(part)
        seed = int(digest(fitting["random_seed"], str(group)), 16) % 2**31
        own = fitting | {"random_seed": seed}
        return _Work(digest(model, own), model, own, _usual(model.design.data), {})

    return prepare


def _run(
    tasks: dict[Any, tuple[str, tuple[Any, ...]]],
    saved: Checkpoint,
    n_jobs: int | None,
    *,
    progressbar: bool,
) -> dict[Any, dict[str, Any]]:
    """Each group's results, from the checkpoint or made now."""
    results = {group: done for group, (key, _) in tasks.items() if (done := saved.get(key))}
    left = {group: task for group, (_, task) in tasks.items() if group not in results}
    for group, row in run_tasks(plan_part, left, "Planning", n_jobs, progressbar):
        results[group] = row
        if not row["error"]:
            saved.put(tasks[group][0], row)
    saved.warn_if_unwritten()
    return results


def _usual(data: pd.DataFrame) -> dict[str, Any]:
    # The lower median is a value that occurs, so it suits a coded factor too.
    return {
        name: column.quantile(0.5, interpolation="lower")
        if column.dtype.kind == "f"
        else column.mode().tolist()[0]
        for name, column in data.items()
    }


def _for_a_fleet(job: Job) -> Job:
    if (kind := job.terms.kind) and kind.why_no_fleet:
        raise DataError(kind.why_no_fleet)
    if (reader := job.model.reader) and reader.follows_units:
        raise DataError(
            f"plan_fleet does not take {reader.model_name}, which follows each unit's own history. "
            "Fit it to the rows of one part at a time."
        )
    if job.reading is None or job.reading.log is None:
        return job
    model = for_a_log(job.model, job.terms)
    return job if model.follows_units else replace(job, model=model)
