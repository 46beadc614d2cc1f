import numpy as np
import pytest
from support import SIGMAS, lives_of, short_fit

import bayesmaint as bm

COSTS = {"test_cost": 1, "failure_cost": 20, "downtime_cost": 0.5}
LIFE = bm.weibull(2.5, 1000)


@pytest.mark.parametrize(
    ("shape", "interval", "cost", "down"),
    [(1, 65.9811, 0.0506487, 0.0322768), (2.5, 63.1348, 0.0547837, 0.0343555)],
)
def test_the_cheapest_interval(shape, interval, cost, down):
    plan = bm.failure_finding(bm.weibull(shape, 1000), **COSTS)
    found = plan.interval, plan.cost_rate, 1 - plan.availability
    assert found == pytest.approx((interval, cost, down), rel=5e-5)


@pytest.mark.parametrize(
    ("shape", "renews", "latest"),
    [(1, False, 103.479), (1, True, 103.479), (2.5, False, 93.4004), (2.5, True, 508.641)],
)
def test_the_longest_interval_within_a_limit(shape, renews, latest):
    costs = COSTS | {"failure_cost": 0, "downtime_cost": 0, "max_unavailability": 0.05}
    plan = bm.failure_finding(bm.weibull(shape, 1000), **costs, test_renews=renews)
    assert plan.interval == plan.latest_interval == pytest.approx(latest, rel=2e-5)


@pytest.mark.parametrize("renews", [False, True])
@pytest.mark.parametrize("shape", [0.7, 2.5, 12])
def test_it_agrees_with_a_simulation(shape, renews):
    plan = bm.failure_finding(bm.weibull(shape, 1000), **COSTS, test_renews=renews)
    life = 1000 * np.random.default_rng(1).weibull(shape, (100, 4000))
    tests = np.ones_like(life) if renews else np.ceil(life / plan.interval)
    length = tests * plan.interval
    down = np.maximum(length - life, 0)
    cost = tests + 20 * (down > 0) + 0.5 * down
    for value, total in ((plan.cost_rate, cost), (1 - plan.availability, down)):
        batches = total.sum(axis=1) / length.sum(axis=1)
        assert value == pytest.approx(total.sum() / length.sum(), abs=SIGMAS * batches.std() / 10)


def test_a_test_that_cannot_pay_is_not_advised():
    plan = bm.failure_finding(LIFE, **COSTS | {"downtime_cost": 1e-4})
    assert plan.interval == np.inf
    assert "No test pays" in plan.recommendation


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"downtime_cost": 0}, "no test can pay"),
        ({"test_cost": -1}, "test_cost"),
        ({"max_unavailability": 1.5}, "between 0 and 1"),
    ],
)
def test_bad_terms_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        bm.failure_finding(LIFE, **COSTS | given)


def test_units_that_may_never_fail_are_refused():
    life = np.r_[np.linspace(70, 110, 20), np.full(80, 900)]
    idata = short_fit(bm.ParametricLife(lives_of(life, life < 900), limited=True))
    with pytest.raises(ValueError, match="some units never fail"):
        bm.failure_finding(idata, **COSTS, max_unavailability=0.01)
