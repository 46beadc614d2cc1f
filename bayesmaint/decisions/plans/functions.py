"""The policies, as a planner calls them."""

from collections.abc import Sequence
from typing import Any

from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.policies.age import AgeReplacement
from bayesmaint.decisions.policies.block import BlockReplacement
from bayesmaint.decisions.policies.condition_based import ConditionBased
from bayesmaint.decisions.policies.failure_finding import FailureFinding
from bayesmaint.decisions.policies.minimal_repair import MinimalRepair
from bayesmaint.decisions.policies.overhaul import Overhaul
from bayesmaint.decisions.policies.terms import USUAL_STEP, FailureCost
from bayesmaint.fits.sources import Source
from bayesmaint.records.design import Conditions


def age_replacement(
    source: Source,
    *,
    planned_cost: float | None = None,
    failure_cost: FailureCost | None = None,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
    current_interval: float | None = None,
    max_risk: float | None = None,
    max_step: float = USUAL_STEP,
    allowed_intervals: Sequence[float] | None = None,
    planned_downtime: float | None = None,
    failure_downtime: float | None = None,
    downtime_cost: float | None = None,
    horizon: float | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Plan:
    """Replace a unit when it reaches a set age, or when it fails.

    With survival S = 1 - F, the cost per unit time at age t is (planned_cost S(t) + failure_cost
    F(t)) / ∫₀ᵗ S (Barlow and Proschan 1965), averaged over the draws.

    Parameters
    ----------
    source
        A fit, a prior, or `weibull(shape=, scale=)`.
    planned_cost, failure_cost
        The whole cost of one planned replacement, and of one failure, for one unit.
        With competing modes, `failure_cost` may be a dict by mode.
    at
        The covariates' values. A list or DataFrame is a group that shares one interval.
    unit
        The label of a unit in the data, or a list of them, instead of new units.
    discount_rate
        Continuous, and in the data's unit of time: with lives in hours, 5% a year is 0.05 / 8760.
    criterion
        ``"long_run"`` minimises the cost per unit time over many cycles. ``"one_cycle"``
        minimises the expected ratio of one cycle's cost to its length. ``"availability"``
        minimises the share of the time spent down; it needs both downtimes, and no costs.
    current_interval
        Today's interval, against which the saving is then measured; ``inf`` if there is none.
        The advice is to keep it, unless a change saves over 1% or a limit calls for one.
    max_risk
        A limit on the predictive probability that a unit fails before its planned replacement.
    max_step
        Routine replacement hides the wear that it prevents. So with a finite `current_interval`,
        a fit's advice goes no further than this many times the age that five units have reached,
        or than today's interval if that is more. ``inf`` lifts the limit.
    allowed_intervals
        Such as ``[90, 180, 365]``. The plan is the best of these, or none.
    planned_downtime, failure_downtime, downtime_cost
        How long each kind of work takes, in the data's unit, and the cost of each unit of time
        down. A unit does not age while it is down, so the interval and horizon count running time.
    horizon
        How long the unit, which is new now, is needed. Nothing is replaced at that time itself.
    time_unit, currency
        Words for the plan's sentences, such as "days" and "€". They convert nothing. Ages that
        came from dates are in days.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(age_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5).interval)
    493
    """
    policy = AgeReplacement(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        discount_rate=discount_rate,
        criterion=criterion,
        current_interval=current_interval,
        max_risk=max_risk,
        max_step=max_step,
        allowed_intervals=allowed_intervals,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
        horizon=horizon,
        time_unit=time_unit,
        currency=currency,
    )
    return make_plan(source, policy, at, unit)


def block_replacement(
    source: Source,
    *,
    planned_cost: float | None = None,
    failure_cost: FailureCost | None = None,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
    current_interval: float | None = None,
    max_risk: float | None = None,
    max_step: float = USUAL_STEP,
    allowed_intervals: Sequence[float] | None = None,
    planned_downtime: float | None = None,
    failure_downtime: float | None = None,
    downtime_cost: float | None = None,
    horizon: float | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Plan:
    """Replace a whole group at fixed intervals, and each failed unit with a new one in between.

    For n units with renewal functions M, the cost per unit time at an interval t is (n planned_cost
    + failure_cost Σ M(t)) / t (Barlow and Proschan 1965).

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    planned_cost, failure_cost
        The whole cost of one planned replacement, and of one failure, in any one currency.
        With competing modes, `failure_cost` may be a dict by mode.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    discount_rate
        Continuous, and in the data's unit of time: with lives in hours, 5% a year is 0.05 / 8760.
    criterion
        ``"long_run"`` or ``"availability"``.
    current_interval, max_risk, max_step, allowed_intervals, horizon, time_unit, currency
        As for `age_replacement`.
    planned_downtime, failure_downtime, downtime_cost
        The same. With these, each unit keeps to the interval by its own running time.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(block_replacement(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5).interval)
    478
    """
    policy = BlockReplacement(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        discount_rate=discount_rate,
        criterion=criterion,
        current_interval=current_interval,
        max_risk=max_risk,
        max_step=max_step,
        allowed_intervals=allowed_intervals,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
        horizon=horizon,
        time_unit=time_unit,
        currency=currency,
    )
    return make_plan(source, policy, at, unit)


def minimal_repair(
    source: Source,
    *,
    planned_cost: float | None = None,
    failure_cost: FailureCost | None = None,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
    current_interval: float | None = None,
    max_risk: float | None = None,
    max_step: float = USUAL_STEP,
    allowed_intervals: Sequence[float] | None = None,
    planned_downtime: float | None = None,
    failure_downtime: float | None = None,
    downtime_cost: float | None = None,
    horizon: float | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Plan:
    """Replace a whole group at fixed intervals; a repair in between leaves a unit as bad as old.

    For n units with cumulative hazards H, the cost per unit time at an interval t is (n
    planned_cost + failure_cost Σ H(t)) / t (Barlow and Hunter 1960).

    Parameters
    ----------
    source
        A fit, the result of `sample_prior()`, `weibull` or `from_distribution`.
    planned_cost, failure_cost
        The cost of one planned replacement, and of one repair, which may be the greater.
        With competing modes, `failure_cost` may be a dict by mode.
    at
        The covariates' values, in the data's own units: a dict, or a list or DataFrame of several.
    unit
        The label of a unit in the data, or a list of them, in place of new units.
    discount_rate
        Continuous, and in the data's unit of time: with lives in hours, 5% a year is 0.05 / 8760.
    criterion
        ``"long_run"`` or ``"availability"``.
    current_interval, max_risk, max_step, allowed_intervals, horizon, time_unit, currency
        As for `age_replacement`.
    planned_downtime, failure_downtime, downtime_cost
        The same. With these, each unit keeps to the interval by its own running time.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> round(minimal_repair(bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5).interval)
    447
    """
    policy = MinimalRepair(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        discount_rate=discount_rate,
        criterion=criterion,
        current_interval=current_interval,
        max_risk=max_risk,
        max_step=max_step,
        allowed_intervals=allowed_intervals,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
        horizon=horizon,
        time_unit=time_unit,
        currency=currency,
    )
    return make_plan(source, policy, at, unit)


def overhaul(
    source: Source,
    *,
    planned_cost: float | None = None,
    failure_cost: FailureCost | None = None,
    age_left: float | None = None,
    kijima: int | None = None,
    at: Conditions = None,
    unit: Any = None,
    discount_rate: float = 0,
    criterion: str = "long_run",
    current_interval: float | None = None,
    max_risk: float | None = None,
    max_step: float = USUAL_STEP,
    allowed_intervals: Sequence[float] | None = None,
    planned_downtime: float | None = None,
    failure_downtime: float | None = None,
    downtime_cost: float | None = None,
    horizon: float | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Plan:
    """Overhaul to as good as new at fixed intervals, with imperfect repairs in between.

    With M the expected failures from new, the cost per unit time at an interval t is (planned_cost
    + failure_cost M(t)) / t. Under Kijima II the failure rate levels off, so the plan may be never.

    Parameters
    ----------
    source
        A fit of `ImperfectRepair`; or any source of lives, with an `age_left`.
    planned_cost, failure_cost
        The cost of one overhaul, and of one repair.
    age_left, kijima
        For a source of lives, the share of age that a repair is assumed to leave, and the model, 1
        by default, as in `ImperfectRepair`. 0 gives `block_replacement`, and 1 `minimal_repair`.
    at, unit, discount_rate, criterion, current_interval, max_risk, max_step, horizon
        As for `age_replacement`.
    allowed_intervals, time_unit, currency
        As for `minimal_repair`.
    planned_downtime, failure_downtime, downtime_cost
        The same.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> plan = overhaul(bm.weibull(2.5, 1000), planned_cost=2, failure_cost=1, age_left=0.5)
    >>> round(plan.interval, -1)
    1640.0
    """
    policy = Overhaul(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        age_left=age_left,
        kijima=kijima,
        discount_rate=discount_rate,
        criterion=criterion,
        current_interval=current_interval,
        max_risk=max_risk,
        max_step=max_step,
        allowed_intervals=allowed_intervals,
        planned_downtime=planned_downtime,
        failure_downtime=failure_downtime,
        downtime_cost=downtime_cost,
        horizon=horizon,
        time_unit=time_unit,
        currency=currency,
    )
    return make_plan(source, policy, at, unit)


def failure_finding(
    source: Source,
    *,
    test_cost: float,
    failure_cost: FailureCost,
    downtime_cost: float,
    max_unavailability: float | None = None,
    test_renews: bool = False,
    at: Conditions = None,
    unit: Any = None,
    current_interval: float | None = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Plan:
    """How often to test a unit whose failure stays hidden, such as a standby pump or an alarm.

    A test finds any failure, and a failed unit is replaced. With mean life μ, a cycle has
    K = Σ S(k t) tests, and the cost per unit time is (K test_cost + failure_cost + downtime_cost
    (K t - μ)) / (K t).

    Parameters
    ----------
    source
        A fit, a prior, `weibull` or `from_distribution`. A hidden failure's age is known only to
        lie between two tests, so give `Lifetimes` its `lower` and `upper`.
    test_cost, failure_cost
        The cost of one test, and of replacing a unit that is found failed.
    downtime_cost
        For each unit of time that it lies failed: the rate of demands, times the loss if one is
        not met. It may be 0 if there is a `max_unavailability`.
    max_unavailability
        A limit on the expected share of the time spent failed.
    test_renews
        Whether every test leaves the unit as good as new. By default a pass leaves its age alone.
    at, unit, current_interval, time_unit, currency
        As for `age_replacement`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> costs = {"test_cost": 1, "failure_cost": 20, "downtime_cost": 0.5}
    >>> failure_finding(bm.weibull(2.5, 1000), **costs, time_unit="days").recommendation
    'Test the unit every 63 days, and replace it if it has failed.'
    """
    policy = FailureFinding(
        test_cost=test_cost,
        failure_cost=failure_cost,
        downtime_cost=downtime_cost,
        max_unavailability=max_unavailability,
        test_renews=test_renews,
        current_interval=current_interval,
        time_unit=time_unit,
        currency=currency,
    )
    return make_plan(source, policy, at, unit)


def condition_based(
    source: Source,
    *,
    planned_cost: float,
    failure_cost: float,
    inspection_cost: float,
    downtime_cost: float | None = None,
    at: Conditions = None,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Plan:
    """How often to inspect for wear, and the reading at which to replace.

    Inspections are exact, and fall at every `interval` from the last replacement. A unit that is
    found at or past the `threshold` is replaced at once. The baseline is the best age replacement,
    and if that is cheaper the plan says so, and its `saving` is negative.

    Parameters
    ----------
    source
        A fit of `WearProcess`.
    planned_cost, failure_cost, inspection_cost
        The cost of replacing a working unit, of replacing a failed one, and of one inspection.
    downtime_cost
        With this, a failure stays hidden until the next inspection or replacement, and costs so
        much for each unit of time. Without it, a failed unit is replaced at once.
    at, time_unit, currency
        As for `age_replacement`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> readings = bm.Readings(bm.datasets.load("liners_simulated"), "liner", "hours", "mm")
    >>> idata = bm.WearProcess(readings, limit=20).fit(300, random_seed=1)
    >>> plan = condition_based(idata, planned_cost=20, failure_cost=100, inspection_cost=0.3)
    >>> 20 < plan.threshold < 30 and plan.saving > 0
    True
    """
    policy = ConditionBased(
        planned_cost=planned_cost,
        failure_cost=failure_cost,
        inspection_cost=inspection_cost,
        downtime_cost=downtime_cost,
        time_unit=time_unit,
        currency=currency,
    )
    return make_plan(source, policy, at)
