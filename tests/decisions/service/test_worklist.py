from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import COSTS, SIGMAS, pump_log, quietly, short_fit

import bayesmaint as bm
from bayesmaint.decisions.service.budget import within_budget

LIFE = bm.weibull(2.5, 1000)
AGES = [100, 300, 400, 600, 900]


def test_each_units_risk_and_saving():
    found = bm.worklist(bm.age_replacement(LIFE, **COSTS), AGES, next_chance=200)
    assert found["age"].tolist() == AGES[::-1]
    risks = [0.39385, 0.25441, 0.16277, 0.11969, 0.04508]
    savings = [1.02384, 0.41131, 0.01109, -0.17648, -0.50011]
    assert found["probability_of_failure"].tolist() == pytest.approx(risks, abs=6e-6)
    assert found["saving"].tolist() == pytest.approx(savings, abs=1e-5)
    assert found["overdue"].tolist() == [True, True, False, False, False]
    assert found["replace_now"].tolist() == [True, True, True, False, False]


def test_the_saving_agrees_with_two_simulated_futures():
    """Replace now or at the next chance, follow the plan for a long time, and count the costs."""
    rng, runs = np.random.default_rng(1), 100_000
    plan = bm.age_replacement(LIFE, **COSTS)

    def cost_from(now, cost):
        # A spread of ends keeps the two futures' last cycles from being out of step.
        end = np.linspace(5000, 15_000, runs)
        while (now < end).any():
            life = 1000 * rng.weibull(2.5, runs)
            now = now + np.minimum(life, plan.interval)
            cost = cost + (now < end) * np.where(life < plan.interval, 5, 1)
        return cost

    left = 1000 * (0.9**2.5 + rng.exponential(size=runs)) ** 0.4 - 900
    gain = cost_from(np.minimum(left, 200), np.where(left < 200, 5, 1))
    gain -= cost_from(np.zeros(runs), 1)
    saving = bm.worklist(plan, [900], next_chance=200)["saving"].iloc[0]
    assert saving == pytest.approx(gain.mean(), abs=SIGMAS * gain.std() / np.sqrt(runs))


def test_a_young_unit_is_left_alone_where_the_hazard_falls():
    plan = bm.age_replacement(bm.weibull(0.5, 1000), **COSTS)
    assert not bm.worklist(plan, [0, 1, 50, 5000], next_chance=100)["replace_now"].any()


def test_a_budget_splits_a_row_and_says_what_it_leaves():
    units = pd.DataFrame({"age": [900, 600], "count": [2, 3]})
    found = bm.worklist(bm.age_replacement(LIFE, **COSTS), units, next_chance=200, budget=3.5)
    rows = found[["age", "count", "replace_now"]].to_numpy().tolist()
    assert rows == [[900, 2, True], [600, 1, True], [600, 2, False]]
    assert "leaves 2 that would save" in found.notes[1]


def test_units_over_the_limit_on_risk_go_though_they_save_nothing():
    plan = bm.age_replacement(LIFE, **COSTS, max_risk=0.05)
    found = bm.worklist(plan, [50, 250], next_chance=100)
    assert found["replace_now"].tolist() == found["over_limit"].tolist() == [True, False]
    assert found["saving"].iloc[0] < 0
    notes = " ".join(bm.worklist(plan, [50, 350], next_chance=100, budget=0).notes)
    assert "to run past the limit" in notes
    assert "cheaper to leave" not in notes


@pytest.mark.parametrize("seed", range(5))
def test_no_other_choice_within_the_budget_saves_more(seed):
    rng = np.random.default_rng(seed)
    cost, saving = rng.integers(1, 9, 8).astype(float), rng.normal(2, 2, 8)
    units = pd.DataFrame({"cost": cost, "saving": saving, "count": 1, "over_limit": False})
    going = within_budget(units.assign(probability_of_failure=0.1), 13).query("replace_now")
    choices = np.array(list(product([0, 1], repeat=8)))
    assert going["cost"].sum() <= 13
    assert going["saving"].sum() == pytest.approx((choices @ saving)[choices @ cost <= 13].max())


@pytest.mark.parametrize("options", [{"group": "part"}, {"covariates": "part"}])
def test_one_parts_plan_is_not_applied_to_other_parts(options):
    log = pump_log()
    idata = short_fit(bm.WeibullPH(log.lifetimes(), **options))
    plan = quietly(bm.age_replacement, idata, **COSTS, at={"part": "seal"})
    with pytest.warns(bm.BayesmaintWarning, match="Left out"):
        found = bm.worklist(plan, log, next_chance=90)
    assert len(found) == 24
    assert all("seal" in label for label in found.index)
    assert any("did not converge" in note for note in found.notes)
    assert "next chance is 90 days" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("policy", "terms", "given", "message"),
    [
        (bm.block_replacement, {}, {}, "no worklist"),
        (bm.age_replacement, {"horizon": 2000}, {}, "`horizon=`"),
        (bm.age_replacement, {}, {"next_chance": -1}, "next_chance"),
        (bm.age_replacement, {}, {"budget": -1}, "budget"),
    ],
)
def test_what_has_no_meaning_is_refused(policy, terms, given, message):
    with pytest.raises(ValueError, match=message):
        bm.worklist(policy(LIFE, **COSTS, **terms), AGES, **{"next_chance": 200} | given)


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.minimal_repair])
@pytest.mark.parametrize("wait", [0.2, 200])
def test_nothing_goes_under_a_plan_that_rightly_replaces_nothing(policy, wait):
    plan = policy(bm.weibull(0.7, 1000), **COSTS)
    assert not bm.worklist(plan, [0, 5, 500, 5000], next_chance=wait)["replace_now"].any()


def test_a_wait_of_more_than_a_life_agrees_with_a_simulation():
    """Up to the next chance only failures renew. Then each unit is valued as the plan would."""
    rng, runs, wait = np.random.default_rng(1), 400_000, 1500
    plan = bm.age_replacement(LIFE, **COSTS)
    ages = np.linspace(0, plan.interval, 500)
    survival = np.exp(-((ages / 1000) ** 2.5))
    service = np.cumsum(survival[::-1])[::-1] * ages[1]
    values = (5 - 4 * survival[-1] / survival) - plan.cost_rate * service / survival

    def cost_from(age):
        born, cost = np.full(runs, -age, float), np.zeros(runs)
        ends = 1000 * ((age / 1000) ** 2.5 + rng.exponential(size=runs)) ** 0.4 - age
        while (fails := ends < wait).any():
            born, cost = np.where(fails, ends, born), cost + 5 * fails
            ends = np.where(fails, ends + 1000 * rng.weibull(2.5, runs), ends)
        return cost + np.interp(wait - born, ages, values)

    gain = cost_from(900) - 1 - cost_from(0)
    saving = bm.worklist(plan, [900], next_chance=wait)["saving"].iloc[0]
    assert saving == pytest.approx(gain.mean(), abs=SIGMAS * gain.std() / np.sqrt(runs))


def test_a_longer_wait_never_lifts_the_limit():
    plan = bm.age_replacement(LIFE, **COSTS, max_risk=0.05)
    for wait in (300, 310):
        assert bm.worklist(plan, [0, 150, 300], next_chance=wait)["over_limit"].sum() == 2


def test_a_plan_that_keeps_todays_interval_takes_no_unit_early():
    plan = bm.age_replacement(
        bm.weibull(2.5, 1000), planned_cost=1, failure_cost=5, current_interval=550
    )
    work = bm.worklist(plan, [520, 560], next_chance=20)
    assert plan.interval == 550
    assert work.loc[work["replace_now"], "age"].tolist() == [560]
