"""A plan for every part type of a plant."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.arrays import Array
from bayesmaint.base.parallel import run_tasks
from bayesmaint.base.random_draws import as_seed
from bayesmaint.base.writing import PathLike
from bayesmaint.decisions.plant import PlantPlans
from bayesmaint.decisions.terms import FailureCost, Terms, usual_policy
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.fits.tree import FailureRecords
from bayesmaint.fleet import arguments
from bayesmaint.fleet.checkpoint import Checkpoint, digest
from bayesmaint.fleet.gathering import gathered
from bayesmaint.fleet.in_service import Running, fingerprint
from bayesmaint.fleet.one_part import plan_part
from bayesmaint.fleet.reading import read_plant, records_of_log
from bayesmaint.models.base import Model
from bayesmaint.models.competing_modes import CompetingModes
from bayesmaint.models.gamma_process_pim import GammaProcessPIM
from bayesmaint.models.imperfect_repair import ImperfectRepair
from bayesmaint.models.power_law_pim import PowerLawPIM
from bayesmaint.models.wear_process import WearProcess
from bayesmaint.models.weibull_ph import WeibullPH
from bayesmaint.priors.prior import Priors
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.lifetimes import Lifetimes
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import TableLike


def plan_fleet(
    table: TableLike | FailureRecords | MaintenanceLog,
    by: str,
    *,
    planned_cost: float | str | None = None,
    failure_cost: FailureCost | str | None = None,
    model: Callable[..., Model[Any]] | None = None,
    covariates: str | None = None,
    priors: Priors | None = None,
    policy: str | None = None,
    at: dict[str, Any] | None = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
    current_interval: float | str | None = None,
    max_risk: float | str | None = None,
    planned_downtime: float | str | None = None,
    failure_downtime: float | str | None = None,
    downtime_cost: float | str | None = None,
    horizon: float | str | None = None,
    test_cost: float | str | None = None,
    max_unavailability: float | str | None = None,
    test_renews: bool = False,
    age_left: float | None = None,
    kijima: int | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
    next_chance: float | str | None = None,
    budget: float | None = None,
    service_level: float = 0.95,
    draws: int = 1000,
    random_seed: int | None = None,
    n_jobs: int = -1,
    checkpoint: PathLike | None = None,
    progressbar: bool = True,
    **columns: Any,
) -> PlantPlans:
    """One row for each group of `by`, ranked by the saving of one of its units per unit time.

    A group that cannot be planned gets a row with its `error`, and the others finish. The result
    is a DataFrame, and `report` makes a page of it.

    Parameters
    ----------
    table, **columns
        A table with the arguments of `Lifetimes` or `FailureCounts`, or such records. Or a
        `MaintenanceLog`: its counts for minimal repair or a model of counts, and else its lives.
    by
        The column that names each part type.
    planned_cost, failure_cost
        Numbers, or columns that are constant within a group. `failure_cost` may be a dict by mode.
    model
        By default, lives share one `WeibullPH(group=by)`, counts get a `PowerLawPIM` each, and
        lives with modes a `CompetingModes` each. Give a model class, or a function from a group's
        records to a model, to fit each group apart.
    covariates, priors
        As for the model.
    policy
        ``"age"`` (the default for lives), ``"block"``, ``"minimal_repair"``, ``"overhaul"``
        (the default with an `age_left`), or ``"failure_finding"`` (with a `test_cost`).
    at
        The covariates' values; by default, each group's median, or commonest category.
    discount_rate
        Continuous, and in the data's unit of time: with lives in hours, 5% a year is 0.05 / 8760.
    criterion, test_renews, age_left, kijima, time_unit, currency
        As for the policies.
    current_interval, max_risk, max_unavailability, horizon
        As for the policies: numbers or columns. A blank means that the group has none.
    planned_downtime, failure_downtime, downtime_cost, test_cost
        As for the policies: numbers or columns.
    next_chance, budget, service_level
        With `next_chance`, a number or a column, the result has a `worklist` of all units in
        service under one budget, and the `spares` for each group until then.
    draws
        For each chain of each fit.
    random_seed
        The same seed gives the same result.
    n_jobs
        joblib's processes for separate fits. Results depend on the seed, and not on this. Inside
        ``joblib.parallel_config(backend="dask")``, the fits run on the cluster. -1 is every
        core, or the `n_jobs` of such a configuration.
    checkpoint
        A folder for finished work. A second run with it fits only what is missing or has changed.
    progressbar
        Whether to show progress on standard error.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> tools = bm.datasets.load("machine_tools").assign(fast=lambda rows: rows["speed"] > 440)
    >>> costs = {"planned_cost": 1, "failure_cost": 5}
    >>> plans = plan_fleet(tools, "fast", time="life", **costs, random_seed=1, progressbar=False)
    >>> plans["failures"].tolist()
    [6, 18]
    """
    given = {name: value for name, value in locals().items() if name in Terms.__annotations__}
    if model in (ImperfectRepair, WearProcess):
        raise ValueError(
            f"plan_fleet does not take {model.__name__}, which follows each unit's own history. "
            "Fit it to the rows of one part at a time."
        )
    log = table if isinstance(table, MaintenanceLog) else None
    if isinstance(table, MaintenanceLog):
        of_counts = model in (PowerLawPIM, GammaProcessPIM)
        repaired = of_counts or (model is None and policy == "minimal_repair")
        table = records_of_log(table, by, repaired=repaired)
    source, labels, records, errors = read_plant(table, by, columns, None if model else covariates)
    records = records.take(np.arange(len(records)))
    used = [*arguments.columns_among(given).values(), next_chance]
    source, records.source = (one.using(*used) for one in (source, records.source))
    given["policy"] = usual_policy(
        given, "minimal_repair" if isinstance(records, FailureCounts) else "age"
    )
    wanted = arguments.Wanted.of(source, records, given, next_chance, budget, service_level)
    running = Running(log, records, by)
    saved = Checkpoint(checkpoint)
    # A run without a seed must resume with the one that it drew.
    seed = as_seed(saved.get("seed") if random_seed is None else random_seed)
    saved.put("seed", seed)
    saved.warn_if_unwritten()
    fitting = {"draws": check_whole("draws", draws, 1), "random_seed": seed, "progressbar": False}

    if model is None and getattr(records, "mode", None) is not None:
        model = CompetingModes
    pooled = model is None and isinstance(records, Lifetimes)
    if model is None and isinstance(records, Lifetimes):
        shared = WeibullPH(records, covariates, priors=priors, group=by)
        prepare = _from_one_fit(shared, saved, fitting, progressbar=progressbar)
    else:
        prepare = _fitted_apart(model or PowerLawPIM, covariates, priors, fitting)
    tasks, sizes = {}, {}
    groups = labels.loc[records.source.positions]
    for group, rows in groups.groupby(groups.to_numpy(), sort=False).indices.items():
        part = records.take(rows)
        part = part.with_own_modes() if isinstance(part, Lifetimes) else part
        seen = len(part.unit_names) if isinstance(part, FailureCounts) else part.count.sum()
        units, count = running.of(group, part)
        sizes[group] = {"units": int(seen), "failures": part.n_failures, "in_service": count}
        try:
            work = prepare(group, rows, part)
            request = wanted.by(part, (at or work.usual) | work.fixed)
            key = digest(work.key, asdict(request.terms), request[1:], fingerprint(units))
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
    model: WeibullPH, saved: Checkpoint, fitting: dict[str, Any], *, progressbar: bool
) -> _Prepare:
    shown = {"progressbar": None if progressbar else False}
    fit, key = read_fit(saved.fit(model, **fitting | shown)), digest(model, fitting)

    def prepare(group: Any, rows: Array, part: FailureRecords) -> _Work:
        usual = _usual(fit.design.data.iloc[rows])
        return _Work(key, fit, fitting, usual, {str(fit.group_column): group})

    return prepare


def _fitted_apart(
    make_model: Callable[..., Model[Any]],
    covariates: str | None,
    priors: Priors | None,
    fitting: dict[str, Any],
) -> _Prepare:
    # A user's function need not take what was not asked for.
    formula = [covariates] if covariates else []
    options = {"priors": priors} if priors else {}

    def prepare(group: Any, rows: Array, part: FailureRecords) -> _Work:
        model = make_model(part, *formula, **options)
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
