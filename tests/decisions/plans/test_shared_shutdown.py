"""Parts that share a stop."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import assert_mean, fitted, lives_of, quietly, said, watched

import bayesmaint as bm

LIVES = {"seal": (3, 600), "belt": (2.5, 1100), "gear": (3.5, 2000), "card": (1, 1500)}
SOURCES = {part: bm.weibull(*life) for part, life in LIVES.items()}
PLANNED = {"seal": 100, "belt": 300, "gear": 900, "card": 200}
FAILURE = {"seal": 3000, "belt": 5000, "gear": 6000, "card": 2000}
TERMS = {"planned_cost": PLANNED, "failure_cost": FAILURE, "shutdown_cost": 500}
ALIKE = {"planned_cost": 1, "failure_cost": 10, "shutdown_cost": 1}


@pytest.fixture(scope="module")
def plan():
    return bm.shared_shutdown(SOURCES, **TERMS)


def renewals(shape, scale, end, steps=3000):
    """M on an even grid, by the trapezium rule."""
    times = np.linspace(0, end, steps + 1)
    failed, expected = -np.expm1(-((times / scale) ** shape)), np.zeros(steps + 1)
    mass = np.diff(failed)
    weights = (mass[:-1] + mass[1:]) / 2
    for i in range(1, steps + 1):
        expected[i] = (failed[i] + weights[: i - 1] @ expected[i - 1 : 0 : -1]) / (1 - mass[0] / 2)
    return times, expected


def test_the_reference_values(plan):
    assert round(plan.interval) == 299
    assert plan.every == {"seal": 1, "belt": 1, "gear": 3, "card": np.inf}
    assert (plan.cost_rate, plan.cost_rate + plan.saving) == pytest.approx((7.5491, 9.3292), 1e-5)
    assert "seal, belt at every stop; gear at every 3rd stop" in plan.recommendation
    assert plan.recommendation in plan._repr_html_() and not plan.warnings


def test_the_cost_is_that_of_simulated_machines(plan):
    rng, machines, stops = np.random.default_rng(1), 4000, 300
    end = stops * plan.interval
    spent = np.full(machines, 500.0 * stops)
    for part, (shape, scale) in LIVES.items():
        blocks = int(stops / plan.every[part])
        spent += blocks * PLANNED[part]
        left = np.full((machines, max(blocks, 1)), end / max(blocks, 1))
        while (left > 0).any():
            left -= scale * rng.weibull(shape, left.shape)
            spent += FAILURE[part] * (left > 0).sum(axis=1)
    assert_mean(spent[None] / end, plan.cost_rate)


@pytest.mark.parametrize("seed", range(4))
def test_no_interval_or_multiples_beat_the_plan_over_draws(seed):
    rng = np.random.default_rng(seed)
    shapes = rng.uniform(1.5, 6, (3, 2))
    scales = np.array([[300], [900], [2500]]) * rng.uniform(0.8, 1.2, (3, 2))
    planned, stop = rng.uniform(1, 5, 3), 10 ** rng.uniform(-1, 1)
    failure = planned * rng.uniform(3, 30, 3)
    found = bm.shared_shutdown(
        dict(enumerate(map(bm.weibull, shapes, scales))),
        planned_cost=dict(enumerate(planned)),
        failure_cost=dict(enumerate(failure)),
        shutdown_cost=stop,
    )
    intervals = np.geomspace(10, 3000, 4000)
    ages, total = intervals[:, None] * np.arange(1, 200), stop / intervals
    for part in range(3):
        draws = list(zip(shapes[part], scales[part], strict=True))
        solved = [renewals(*one, 4 * scales[part, 0]) for one in draws]
        expected = np.mean([np.interp(ages, *one, right=np.inf) for one in solved], axis=0)
        total = total + ((planned[part] + failure[part] * expected) / ages).min(axis=1)
    assert found.cost_rate == pytest.approx(total.min(), rel=1e-4)


def test_allowed_intervals_against_every_choice():
    found = bm.shared_shutdown(SOURCES, **TERMS, allowed_intervals=[90, 180, 730])
    solved = {part: renewals(*LIVES[part], 9000) for part in ("seal", "belt", "gear")}

    def cost(interval, *every):
        ages = dict(zip(solved, interval * np.array(every), strict=True))
        each = ((PLANNED[j] + FAILURE[j] * np.interp(t, *solved[j])) / t for j, t in ages.items())
        return 500 / interval + 2000 / 1500 + sum(each)

    best = min(product([90, 180, 730], *[range(1, 13)] * 3), key=lambda one: cost(*one))
    assert (found.interval, *found.every.values()) == (*best, np.inf)
    assert found.cost_rate == pytest.approx(cost(*best), rel=1e-4)


def test_it_says_where_no_part_pays_for_a_stop():
    found = bm.shared_shutdown(SOURCES, **TERMS | {"shutdown_cost": 50_000})
    assert found.interval == np.inf and set(found.every.values()) == {np.inf}
    assert found.saving == pytest.approx(0, abs=1e-12) and "no part pays" in found.recommendation


def test_parts_may_pay_for_a_stop_only_together():
    parts = dict.fromkeys("abcde", SOURCES["seal"])
    found = bm.shared_shutdown(parts, **ALIKE | {"shutdown_cost": 10})
    alone = bm.block_replacement(SOURCES["seal"], planned_cost=3, failure_cost=10)
    assert np.isinf(found.table["interval_apart"]).all()
    assert (found.interval, found.cost_rate) == pytest.approx(
        (alone.interval, 5 * alone.cost_rate), rel=1e-4
    )


def test_it_says_where_the_plan_costs_more_than_parts_apart():
    found = bm.shared_shutdown(SOURCES, **TERMS, allowed_intervals=[730])
    assert found.saving < 0 and "does not pay" in str(found)


def test_a_grouped_fit_gives_each_part_its_own_life():
    rng = np.random.default_rng(3)
    ages = np.r_[300 * rng.weibull(3, 60), 1200 * rng.weibull(3, 60)]
    idata = fitted(bm.WeibullPH(lives_of(ages, part=np.repeat(["a", "b"], 60)), group="part"), 500)
    found = quietly(bm.shared_shutdown, idata, **ALIKE | {"planned_cost": {"A": 1, "b": 1}})
    assert found.every["a"] == 1 and found.every["b"] >= 2
    each = [
        quietly(
            bm.block_replacement,
            idata,
            planned_cost=1,
            failure_cost=10,
            at={"part": part},
            current_interval=every * found.interval,
        ).baseline_cost_rate
        for part, every in found.every.items()
    ]
    assert found.cost_rate == pytest.approx(1 / found.interval + sum(each))


def test_each_source_brings_the_doubts_of_a_block_plan():
    rng = np.random.default_rng(4)
    young = fitted(bm.WeibullPH(watched(1000 * rng.weibull(3, 3000), 300)))
    terms = {"planned_cost": 2, "failure_cost": 10, "shutdown_cost": 0.5}
    found = bm.shared_shutdown({"young": young, "known": SOURCES["seal"]}, **terms)
    block = bm.block_replacement(young, planned_cost=2, failure_cost=10)
    assert found.table.loc["young", "interval"] > 300
    assert "beyond_the_data" in [one.code for one in found.warnings]
    assert {(one.code, one.serious) for one in found.warnings} == {
        (one.code, one.serious) for one in block.warnings
    }
    assert all(one.startswith("For part 'young': ") for one in found.warnings)
    assert "current_interval" not in said(found)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"planned_cost": {"seal": 1}}, "needs a cost for the part 'belt', 'gear', 'card'"),
        ({"planned_cost": PLANNED | {"gear": None}}, "needs a cost for the part 'gear'"),
        ({"planned_cost": PLANNED | {"gaer": 1}}, "no such part. Did you mean 'gear'"),
        ({"failure_cost": FAILURE | {"seal": np.nan}}, "'seal': failure_cost must be a finite"),
        ({"planned_cost": PLANNED | {"seal": -1}}, "'seal': planned_cost must be a finite"),
        ({"shutdown_cost": -1}, "`shutdown_cost=` must be a finite"),
        ({"shutdown_cost": None}, "`shutdown_cost=` must be a finite"),
        ({"shutdown_cost": 0}, "nothing to share"),
    ],
)
def test_bad_costs_are_refused(given, message):
    with pytest.raises(bm.DataError, match=message):
        bm.shared_shutdown(SOURCES, **TERMS | given)


def test_unsuitable_sources_are_refused():
    table = pd.DataFrame(np.random.default_rng(5).weibull(3, (30, 3)), columns=["km", "hrs", "x"])
    by_km, by_hours = (fitted(bm.WeibullPH(bm.Lifetimes(table, time=one))) for one in ("km", "hrs"))
    loaded = fitted(bm.WeibullPH(bm.Lifetimes(table, time="km"), "x"))
    for sources, message in [
        ({"a": by_km, "b": by_hours}, "part 'a' is in km, and part 'b' is in hours"),
        ({"a": by_km, "b": loaded}, "part 'b' depends on 'x'"),
        (by_km, "has no parts"),
        ({}, "at least one part"),
    ]:
        with pytest.raises(bm.DataError, match=message):
            bm.shared_shutdown(sources, **ALIKE)
