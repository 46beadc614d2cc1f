import numpy as np
import pytest
from support import SIGMAS, known_wear, readings_of, slow_but, unit_factors, with_values

import bayesmaint as bm
from bayesmaint.curves.inspection import ROOTS
from bayesmaint.decisions.policies.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::bayesmaint.BayesmaintWarning")
COSTS = {"planned_cost": 20, "failure_cost": 100, "inspection_cost": 1}


@pytest.mark.parametrize(
    ("process", "downtime_cost", "setting", "cost", "by_age"),
    [
        ("gamma", None, (1.92266, 5.89812), 3.75483, 4.27938),
        ("gamma", 25, (1.78568, 5.86858), 3.82560, None),
        ("wiener", None, (1.62654, 6.18284), 3.51819, 4.18883),
    ],
)
def test_known_optima(process, downtime_cost, setting, cost, by_age):
    source = known_wear(process, wear_rate=1, volatility=1)
    plan = bm.condition_based(source, **COSTS, downtime_cost=downtime_cost)
    # The cost is so flat there that its sixth digit moves the interval's third.
    assert (plan.interval, plan.threshold) == pytest.approx(setting, rel=3e-3)
    assert plan.cost_rate == pytest.approx(cost, rel=2e-5)
    assert by_age is None or plan.baseline_cost_rate == pytest.approx(by_age, rel=1e-5)
    assert plan.recommendation.startswith("Inspect at intervals of 1.")


def test_steady_wear_has_several_minima_and_inspecting_does_not_pay():
    source = known_wear("gamma", wear_rate=28.75 / 14.11, volatility=28.75**0.5 / 14.11)
    plan = bm.condition_based(source, planned_cost=1, failure_cost=5, inspection_cost=0.05)
    found = plan.interval, plan.cost_rate, plan.baseline_cost_rate
    assert found == pytest.approx((3.98867, 0.273121, 0.260686), rel=1e-4)
    assert "Inspecting does not pay. Use age replacement: replace at age 3.98" in str(plan)
    curve = plan.curve.squeeze()
    for interval, cost in ((1.0730, 0.29548), (1.3908, 0.29003), (2.0259, 0.28335)):
        assert curve.sel(interval=interval, method="nearest") == pytest.approx(cost, rel=2e-3)
    followed = bm.forecast(source, [0], horizon=30, interval=plan)
    assert followed.planned_replacements.median() == 7


def simulated_lives(rng, process, spread, interval, threshold, size=20_000, ticks=20):
    """Each life's inspections begun, whether it failed, and its working time, in small steps."""
    factors, tick = unit_factors(rng, process, spread, size), interval / ticks
    factors = factors if process == "gamma" else np.maximum(factors, 0.1)
    level, (begun, failed, working) = np.zeros(size), np.zeros((3, size))
    going = np.arange(size)
    while len(going):
        begun[going] += 1
        for _ in range(ticks):
            before = 10 - level[going]
            if process == "gamma":
                level[going] += factors[going] * rng.gamma(tick / 0.36, 0.36, len(going))
            else:
                level[going] += rng.normal(factors[going] * tick, 0.6 * tick**0.5)
            after = 10 - level[going]
            reach = 0.18 * tick * rng.exponential(size=len(going)) * (process == "wiener")
            fails = before * after <= reach
            failed[going], working[going] = fails, working[going] + tick * (1 - fails / 2)
            going = going[~fails]
        going = going[level[going] < threshold]
    return begun, failed, working


@pytest.mark.parametrize("downtime_cost", [None, 25])
@pytest.mark.parametrize("process", ["gamma", "wiener"])
def test_unit_effects_agree_with_a_separate_simulation(process, downtime_cost):
    source = known_wear(process, wear_rate=1, volatility=0.6, unit_spread=0.3)
    plan = bm.condition_based(source, **COSTS, downtime_cost=downtime_cost)
    rng = np.random.default_rng(1)
    begun, failed, working = simulated_lives(rng, process, 0.3, plan.interval, plan.threshold)
    spent, length = begun - failed + 20 + 80 * failed, working
    if downtime_cost:
        length = begun * plan.interval
        spent += failed + downtime_cost * (length - working)
    excess = spent - plan.cost_rate * length
    assert abs(excess.mean()) < SIGMAS * error_of_mean(excess)
    assert abs(failed.mean() - plan.risk) < SIGMAS * error_of_mean(failed)

    # By the renewal theorem, a long forecast has those rates too, but for under one life.
    found = bm.forecast(source, [0], horizon=300, interval=plan)
    lives = (found.failures + found.planned_replacements).mean().item()
    assert lives == pytest.approx(300 / length.mean() - 0.5, abs=0.6)
    assert abs(found.failures.mean() - plan.risk * lives) < SIGMAS * error_of_mean(
        found.failures.values
    )


def error_of_mean(values):
    return values.std() / np.sqrt(values.size)


def test_many_draws_give_each_draws_own_cost():
    source = known_wear("gamma", wear_rate=1, volatility=0.5, unit_spread=0.2)
    readings = readings_of([[0, 2, 4.5], [0, 1, 3], [0, 2.4, 4]], [0, 2, 4])
    idata = bm.WearProcess(readings, limit=10).fit(50, random_seed=1)
    plan = bm.condition_based(idata, **COSTS)
    first = {
        name: idata["posterior"][name].values[0, 0]
        for name in ("wear_rate", "volatility", "unit_spread")
    }
    one = with_values(source, **first)
    own = plan.basis.policy.costs(Problem(one, plan.basis.policy, one.rows())).inspected
    rates = own.rates(plan.interval, own.cycles.at(plan.interval))[0]
    expected = np.interp(-np.sqrt(1 - plan.threshold / 10), -ROOTS, rates)
    assert plan.curve.sel(interval=plan.interval)[0, 0] == pytest.approx(expected, rel=0.01)


def test_a_worn_unit_goes_at_once():
    source = known_wear("gamma", wear_rate=1, volatility=0.5)
    plan = bm.condition_based(source, **(COSTS | {"inspection_cost": 0.1}))
    units = readings_of([[0, 2], [0, 9.5], [0, 5]], [0, 5])
    found = bm.forecast(source, units, horizon=0.1, interval=plan)
    assert found.units["overdue"].to_dict() == {1: True, 2: False, 0: False}
    assert (found.planned_replacements == 1).all() and (found.failures == 0).all()
    work = bm.worklist(plan, units, next_chance=1)
    assert work.index[work["replace_now"]].tolist() == [1]
    with pytest.raises(bm.DataError, match="Readings"):
        bm.forecast(source, [5], horizon=1, interval=plan)


def test_costs_at_the_extremes_and_refusals():
    source = known_wear("gamma", wear_rate=1, volatility=0.5, unit_spread=0.2)
    cheap = bm.condition_based(source, **(COSTS | {"failure_cost": 10}))
    assert "so run to failure" in cheap.recommendation and cheap.saving <= 0
    assert "constant monitoring" in str(
        bm.condition_based(source, **(COSTS | {"inspection_cost": 1e-6}))
    )
    with pytest.raises(ValueError, match="needs a fit of WearProcess"):
        bm.condition_based(bm.weibull(2, 10), **COSTS)
    for name in ("inspection_cost", "downtime_cost"):
        with pytest.raises(ValueError, match=name):
            bm.condition_based(source, **(COSTS | {name: 0}))


@pytest.mark.parametrize("process", slow_but(["gamma", "wiener"], "gamma"))
def test_nearly_certain_wear_is_never_cheaper_than_it_can_be(process):
    source = known_wear(process, wear_rate=1, volatility=0.01, unit_spread=0.002)
    plan = bm.condition_based(source, **COSTS)
    assert plan.cost_rate > 21 / 10 and plan.saving < 0
