"""A plan for every part type of a plant."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bayesmaint.base.writing import PathLike
from bayesmaint.decisions.policies.terms import USUAL_STEP, FailureCost
from bayesmaint.decisions.service.plant import PlantPlans
from bayesmaint.fleet.each_part import plan_each
from bayesmaint.jobs.job import Job
from bayesmaint.jobs.models import ModelChoice
from bayesmaint.jobs.reading import Reading
from bayesmaint.jobs.terms import USUAL_FILL, StatedTerms, known_terms
from bayesmaint.models.base import Model
from bayesmaint.priors.prior import StatedPriors
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.tables.table import TableLike

type ByPart = float | str | Mapping[Any, float]


def plan_fleet(
    table: TableLike | FailureRecords | MaintenanceLog,
    by: str | None = None,
    *,
    planned_cost: FailureCost | str | None = None,
    failure_cost: FailureCost | str | None = None,
    model: Callable[..., Model[Any]] | None = None,
    covariates: str | None = None,
    priors: StatedPriors | None = None,
    policy: str | None = None,
    at: dict[str, Any] | None = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
    current_interval: ByPart | None = None,
    max_risk: float | str | None = None,
    max_step: float = USUAL_STEP,
    allowed_intervals: Sequence[float] | None = None,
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
    chances: int | None = None,
    service_level: float = 0.95,
    calendar: bool = True,
    lead_time: ByPart | None = None,
    fill_rate: float = USUAL_FILL,
    shutdown_cost: float | None = None,
    draws: int = 1000,
    random_seed: int | None = None,
    n_jobs: int = -1,
    checkpoint: PathLike | None = None,
    progressbar: bool = True,
    **columns: Any,
) -> PlantPlans:
    """One row for each group of `by`, ranked by the saving of one of its units per unit time.

    A group that cannot be planned gets a row with its `error`, and the others finish. The result
    is a DataFrame, and `report` makes a page of it. For a log, it also has `bad_actors`.

    Parameters
    ----------
    table, **columns
        A table with the arguments of `Lifetimes` or `FailureCounts`, or such records. Or a
        `MaintenanceLog`: its counts for minimal repair or a model of counts, and else its lives.
    by
        The column that names each part type. By default, a log's parts.
    planned_cost, failure_cost
        Numbers, dicts by group, or columns. If a column differs between a group's units in
        service, its plan is for their mean, and the worklist takes each one's own. Where the lives
        have modes, a dict of failure costs is by mode. A log with `cost=` needs neither.
    model
        By default, lives share one `WeibullPH(group=by)`, counts get a `PowerLawPIM` each, and
        lives with modes a `CompetingModes` each. Give a model class, or a function from a group's
        records to a model, to fit each group apart. A part that is replaced routinely is planned
        from one `Bathtub(group=by)` instead, unless its wear is clear or you give `priors`.
        `ImperfectRepair` takes a log, and plans each part's overhauls from its own orders.
    covariates, priors
        As for the model.
    policy
        ``"age"`` (the default for lives), ``"block"``, ``"minimal_repair"``, ``"overhaul"``
        (the default with an `age_left`), or ``"failure_finding"`` (with a `test_cost`).
    at
        The covariates' values. By default, a group gets a plan for each category in which it
        serves, at the median of each number, and `by_condition` lists them. Its own row is that of
        its commonest category, but `total_saving` is of every unit under its own conditions.
    discount_rate
        Continuous, and in the data's unit of time: with lives in hours, 5% a year is 0.05 / 8760.
    criterion, max_step, allowed_intervals, test_renews, age_left, kijima, time_unit, currency
        As for the policies.
    current_interval, max_risk, max_unavailability, horizon
        As for the policies: numbers or columns. A blank means that the group has none. Where
        no `current_interval` is given, a log's routine planned work gives it.
    planned_downtime, failure_downtime, downtime_cost, test_cost
        As for the policies: numbers or columns. A log with `restored=` gives its own downtimes.
    next_chance, budget, service_level, calendar
        With `next_chance`, a number or a column, the result has a `worklist` of all units in
        service under one budget, and the `spares` for each group until then, as `forecast` gives.
    chances
        As for `worklist`: one programme for all the parts, with its `by_chance` and `present_cost`.
    lead_time, fill_rate
        With `lead_time`, a number, a column or a dict by group, the result's `stock` has each
        group's reorder point under its plan, as `stock` gives.
    shutdown_cost
        Of one planned stop of a machine. The result's `shared_shutdown` then plans the stops for
        the parts on one unit of a log, or else for one of every group.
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
    given = {
        "planned_cost": planned_cost,
        "failure_cost": failure_cost,
        "discount_rate": discount_rate,
        "criterion": criterion,
        "current_interval": current_interval,
        "max_risk": max_risk,
        "max_step": max_step,
        "planned_downtime": planned_downtime,
        "failure_downtime": failure_downtime,
        "downtime_cost": downtime_cost,
        "horizon": horizon,
        "test_cost": test_cost,
        "max_unavailability": max_unavailability,
        "test_renews": test_renews,
        "age_left": age_left,
        "kijima": kijima,
        "time_unit": time_unit,
        "currency": currency,
        "next_chance": next_chance,
        "budget": budget,
        "chances": chances,
        "service_level": service_level,
        "calendar": calendar,
        "allowed_intervals": allowed_intervals,
        "lead_time": lead_time,
        "fill_rate": fill_rate,
        "shutdown_cost": shutdown_cost,
    }
    # Any other policy's own terms arrive among the columns.
    given |= {name: columns.pop(name) for name in known_terms() if name in columns}
    job = Job(
        reading=Reading(table, columns),
        model=ModelChoice(model=model, covariates=covariates, priors=priors),
        terms=StatedTerms(policy, given),
        at=at,
        draws=draws,
        random_seed=random_seed,
        progressbar=progressbar,
    )
    return plan_each(job, by, n_jobs, checkpoint)
