"""One job, done for each part of a plant."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.parallel import check_jobs, run_tasks
from bayesmaint.base.random_draws import as_seed
from bayesmaint.base.wording import counted, listing
from bayesmaint.base.writing import PathLike
from bayesmaint.checks.doubts import warn_of_fit
from bayesmaint.decisions.service.plant import PlantPlans
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fleet.checkpoint import Checkpoint, digest
from bayesmaint.fleet.conditions import Condition, conditions_of
from bayesmaint.fleet.gathering import gathered
from bayesmaint.fleet.in_service import Running, fingerprint
from bayesmaint.fleet.one_part import LIVE_DRAWS, Request, plan_part
from bayesmaint.fleet.part_logs import PartLogs
from bayesmaint.fleet.part_terms import PartTerms, check_columns_of_orders
from bayesmaint.fleet.reading import column_of_parts, read_plant
from bayesmaint.fleet.today import Today
from bayesmaint.fleet.unit_costs import doubts_of_means
from bayesmaint.fleet.wanted import Wanted
from bayesmaint.jobs.hidden_wear import NOTE, may_hide_wear
from bayesmaint.jobs.job import Job, for_a_log
from bayesmaint.jobs.models import ModelChoice
from bayesmaint.jobs.terms import StatedTerms
from bayesmaint.models.base import Model
from bayesmaint.models.sampling import check_run_size
from bayesmaint.records.base import logger, without_echo
from bayesmaint.records.design import Design
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.log.account import headline
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import Table

_USUAL_DRAWS = 1000


def plan_each(
    job: Job,
    by: str | None,
    n_jobs: int,
    checkpoint: PathLike | None,
    *,
    assumes_wait: bool = False,
) -> PlantPlans:
    """With `assumes_wait`, a job that has no next chance gets a usual one."""
    check_jobs(n_jobs)
    job = _for_a_fleet(job)
    log, progressbar = job.reading.log if job.reading else None, job.progressbar
    by = column_of_parts(job, by)
    source, labels, records, errors = read_plant(job, by)
    records = records.take(np.arange(len(records)))
    source, records.source = (
        one.using(*job.terms.columns.values()) for one in (source, records.source)
    )
    check_columns_of_orders(job.terms, log, source)
    own_terms = PartTerms.of(job.terms, log, records, by, labels.unique().tolist())
    terms = own_terms.as_columns(job.terms, by, source, records.source)
    wanted = Wanted.of(source, records, terms, assumes_wait=assumes_wait)
    running = Running(log, records, by, follows_units=job.model.follows_units)
    logs = None if log is None else PartLogs(log, by)
    today = Today(logs, job.terms.given.get("current_interval"), wanted)
    saved = Checkpoint(checkpoint)
    # A run without a seed must resume with the one that it drew.
    seed = as_seed(saved.get("seed") if job.random_seed is None else job.random_seed)
    saved.put("seed", seed)
    saved.warn_if_unwritten()
    draws = _USUAL_DRAWS if job.draws is None else check_whole("draws", job.draws, 1)
    check_run_size(draws, 0, 4)
    fitting = {"draws": draws, "random_seed": seed, "progressbar": False}

    groups = labels.loc[records.source.positions]
    parts, sizes = {}, {}
    for group, rows in groups.groupby(groups.to_numpy(), sort=False).indices.items():
        part = records.take(rows).with_own_modes()
        units, count = running.of(group, part)
        seen = int(part.whole_units()[1].sum())
        sizes[group] = {"units": seen, "failures": part.n_failures, "in_service": count}
        if reason := own_terms.why_unpriced(group):
            errors[group] = reason
            continue
        try:
            request = today.settled(group, wanted.by(part, units, has_own_conditions=not job.at))
        except DataError as error:
            errors[group] = str(error)
            continue
        is_open = job.model.can_turn_to_bathtub(part) and may_hide_wear(part, request.policy)
        whole = Condition(job.at or {}, units, count, part)
        parts[group] = _Part(rows, request._replace(needs_clear_wear=is_open), whole)

    def from_one_fit(choice: ModelChoice, some: dict[Any, _Part]) -> _Results:
        model = choice.build(records, group=by)
        return _from_one_fit(model, some, saved, fitting, progressbar=progressbar)

    if job.model.can_pool(records):
        results = from_one_fit(job.model, parts)
    else:
        prepare = _fitted_apart(job.model, fitting, logs if job.model.follows_units else None)
        results = _run(parts, prepare, saved, n_jobs, progressbar=progressbar)
    if hidden := {
        group: part._replace(request=part.request._replace(needs_clear_wear=False))
        for group, part in parts.items()
        if results[group].get("hides_wear")
    }:
        logger.info(f"The model of {listing(hidden, 5)} is a Bathtub, since {NOTE}.")
        results |= from_one_fit(job.model.as_bathtub(), hidden)
    errors = {
        group: "Every row was left out." for group in labels.unique() if group not in results
    } | errors
    results |= {group: {"error": message} for group, message in errors.items()}
    results = {group: results[group] | sizes.get(group, {}) for group in labels.unique()}
    if on_today := today.taken():
        logger.info(on_today[0])
    assumptions = [*running.assumptions, *wanted.assumptions(), *on_today, *today.scattered()]
    if (costs := own_terms.from_orders) is not None:
        assumptions += costs.assumptions
    for group, found in results.items():
        if costs is not None:
            found |= costs.terms.loc[group].to_dict()
        if not found["error"]:
            added = [*own_terms.doubts(group), *today.doubts.get(group, [])]
            asked = parts[group].request
            added += doubts_of_means(asked.own_costs, asked.policy, wanted.units)
            found["doubts"] = found["doubts"] + [one.to_dict() for one in added]
    reading = _account(source, records, len(labels)) if log is None else _account_of_log(log)
    return gathered(results, by, wanted, assumptions, reading, log)


def _account_of_log(log: MaintenanceLog) -> list[str]:
    return [f"Read {headline(log.history)}.", *log.reading()[1:]]


def _account(source: Table, records: FailureRecords, rows: int) -> list[str]:
    """What became of a table's rows."""
    notes = dict.fromkeys([*source.notes, *records.source.notes])
    lines = [f"Read {records.describe()}.", *notes]
    if unused := rows - len(set(records.source.positions)):
        lines.append(f"Not used in any plan: {counted(unused, 'row')} of the {rows:,}.")
    return lines


class _Part(NamedTuple):
    rows: Array  # of the plant's records
    request: Request
    whole: Condition  # all its units in service, with the user's conditions


class _Work(NamedTuple):
    """Where one group's plan comes from."""

    key: str  # the checkpoint's name for it
    source: Source | Model[Any]
    fitting: dict[str, Any]
    design: Design  # of its own rows
    fixed: dict[str, Any]  # conditions
    records: FailureRecords  # its own rows
    logs: PartLogs | None = None  # for a model that follows each unit's history


type _Prepare = Callable[[Any, _Part], _Work]
type _Results = dict[Any, dict[str, Any]]


def _from_one_fit(
    model: Model[Any],
    parts: dict[Any, _Part],
    saved: Checkpoint,
    fitting: dict[str, Any],
    *,
    progressbar: bool,
) -> _Results:
    # Its doubts wait until it is known that some plan rests on it.
    with silenced():
        idata = saved.fit(model, **fitting | {"progressbar": None if progressbar else False})
    fit, key = read_fit(idata), digest(model, fitting)

    def prepare(group: Any, part: _Part) -> _Work:
        fixed = {str(fit.group_column): group}
        return _Work(key, fit, fitting, fit.design.take(part.rows), fixed, part.whole.records)

    # Plans from one shared fit are quick, and not worth sending it to other processes.
    results = _run(parts, prepare, saved, None, progressbar=progressbar)
    if with_live := [one for one in results.values() if "live" in one]:
        thinned = fit.thinned(LIVE_DRAWS)
        for one in with_live:
            one["live"] = [live._replace(fit=thinned) for live in one["live"]]
    if not all(one.get("hides_wear") for one in results.values()):
        warn_of_fit(fit, model.records.source.doubts)
    return results


def _fitted_apart(choice: ModelChoice, fitting: dict[str, Any], logs: PartLogs | None) -> _Prepare:
    def prepare(group: Any, part: _Part) -> _Work:
        if logs is None:
            model = choice.build(records := part.whole.records)
        else:
            # The whole log's counts have been announced, with their doubts.
            with silenced(), without_echo():
                model = choice.build(logs.of(group))
            records = model.records
        seed = int(digest(fitting["random_seed"], str(group)), 16) % 2**31
        own = fitting | {"random_seed": seed}
        return _Work(digest(model, own), model, own, model.design, {}, records, logs)

    return prepare


class _Task(NamedTuple):
    key: str  # the checkpoint's name for it
    work: _Work
    request: Request
    conditions: list[Condition]


def _task(part: _Part, work: _Work) -> _Task:
    request = part.request
    conditions = [part.whole._replace(at=part.whole.at | work.fixed, records=work.records)]
    if request.has_own_conditions:
        conditions = conditions_of(work.design, conditions[0])
    terms = request.policy.name, asdict(request.policy), request[1:]
    key = digest(work.key, terms, [(one.at, fingerprint(one.units)) for one in conditions])
    if (logs := work.logs) is not None:
        conditions = [
            one._replace(
                units=None if one.units is None else logs.of_units(one.units), records=work.records
            )
            for one in conditions
        ]
    return _Task(key, work, request, conditions)


def _run(
    parts: dict[Any, _Part],
    prepare: _Prepare,
    saved: Checkpoint,
    n_jobs: int | None,
    *,
    progressbar: bool,
) -> _Results:
    """Each group's results, from the checkpoint or made now."""
    tasks, results = {}, dict[Any, dict[str, Any]]()
    for group, part in parts.items():
        try:
            tasks[group] = _task(part, prepare(group, part))
        except ValueError as error:
            results[group] = {"error": str(error)}
    keys = {group: task.key for group, task in tasks.items() if not task.request.keeps_live}
    results |= {group: done for group, key in keys.items() if (done := saved.get(key))}
    left = {
        group: (work.source, work.fitting, request, conditions, saved)
        for group, (_, work, request, conditions) in tasks.items()
        if group not in results
    }
    for group, row in run_tasks(plan_part, left, "Planning", n_jobs, progressbar):
        results[group] = row
        if not row["error"] and group in keys:
            saved.put(keys[group], row)
    for group, task in tasks.items():
        results[group] = results[group] | {"records": [one.records for one in task.conditions]}
    saved.warn_if_unwritten()
    return results


def _for_a_fleet(job: Job) -> Job:
    if (kind := job.terms.kind) and kind.why_no_fleet:
        raise DataError(kind.why_no_fleet)
    log = job.reading.log if job.reading else None
    if log is not None:
        job = replace(job, model=for_a_log(job.model, job.terms))
    if (reader := job.model.reader) is None or not reader.follows_units:
        return job
    if not reader.learns_repairs:
        raise DataError(
            f"plan_fleet does not take {reader.model_name}, which follows each unit's own history. "
            "Fit it to the rows of one part at a time."
        )
    if log is None:
        raise DataError(
            f"{reader.model_name} follows each unit's own history, so it needs the work orders. "
            "Read them with MaintenanceLog."
        )
    given, options = dict(job.terms.given), dict(job.model.options)
    if given.pop("age_left", None) is not None:
        raise DataError(f"{reader.model_name} learns a repair's effect, so leave out `age_left=`.")
    # The kind of repair is then the model's, and no assumption of the plan's.
    if (kijima := given.pop("kijima", None)) is not None:
        options["kijima"] = kijima
    terms = StatedTerms(job.terms.policy or "overhaul", given)
    return replace(job, model=replace(job.model, options=options), terms=terms)
