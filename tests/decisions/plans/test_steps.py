"""`max_step`, and when unseen ages are a serious doubt."""

import numpy as np
import pytest
from support import COSTS, fitted, lives_of, log_of, quietly, watched

import bayesmaint as bm

TODAY = COSTS | {"current_interval": 100}


@pytest.fixture(scope="module")
def no_wear():
    """Four units ran far past the routine, and the fifth greatest age is 104."""
    life = 900 * np.random.default_rng(1).weibull(0.6, 200)
    ages = np.r_[np.minimum(life, 100), 104, 300, 300, 350, 400]
    return fitted(bm.WeibullPH(lives_of(ages, np.r_[life < 100, [False] * 5])))


def serious(plan):
    return {one.code for one in plan.warnings if one.serious}


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair])
def test_a_step_ends_a_quarter_past_the_age_that_five_units_reached(no_wear, policy):
    plan = policy(no_wear, **TODAY)
    assert plan.interval == pytest.approx(130) and plan.is_step and plan.extrapolated
    assert plan.latest_interval is None and plan.to_dict()["is_step"] is True
    assert "Look again in about 130" in " ".join(str(plan).split())
    assert "beyond_the_data" in serious(plan)
    assert policy(no_wear, **TODAY, max_step=2).interval == pytest.approx(208)
    free = policy(no_wear, **TODAY, max_step=np.inf)
    assert free.interval == np.inf and not free.is_step and "unseen_wear" in serious(free)


def test_the_limit_is_never_below_todays_interval(no_wear):
    plan = bm.age_replacement(no_wear, **COSTS, current_interval=500)
    assert (plan.interval, plan.saving) == (500, 0)


def test_the_nearer_of_a_step_and_a_limit_on_risk_holds(no_wear):
    tight, loose = (bm.age_replacement(no_wear, **TODAY, max_risk=one) for one in (0.1, 0.6))
    assert tight.interval == pytest.approx(tight.latest_interval) and not tight.is_step
    assert loose.interval == pytest.approx(130) and loose.is_step and loose.latest_interval > 130


def test_counted_rows_count_as_their_units():
    life = 900 * np.random.default_rng(1).weibull(0.6, 100)
    table = watched(life, 100).table.assign(n=1)
    table.loc[100] = {"time": 160, "failed": False, "n": 5}
    idata = fitted(bm.WeibullPH(bm.Lifetimes(table, time="time", failed="failed", count="n")))
    assert bm.age_replacement(idata, **TODAY).interval == pytest.approx(200)


def test_no_step_where_nothing_could_be_hidden(no_wear):
    plans = [
        bm.age_replacement(bm.weibull(0.6, 900), **TODAY),
        bm.age_replacement(no_wear, **COSTS, current_interval=np.inf),
        bm.age_replacement(no_wear, **TODAY, horizon=120),
        bm.age_replacement(no_wear, planned_cost=5, failure_cost=5, current_interval=100),
    ]
    assert [(one.interval, one.is_step) for one in plans] == [(np.inf, False)] * 4


@pytest.mark.parametrize("step", [0.25, 0, -1, np.nan, "far"])
def test_a_step_below_one_is_refused(step):
    with pytest.raises(bm.DataError, match="max_step"):
        bm.age_replacement(bm.weibull(2, 9), **TODAY, max_step=step)


@pytest.mark.parametrize("routine", [100, np.inf])
def test_a_saved_fit_knows_whether_its_log_had_planned_work(routine, tmp_path):
    rng, rows = np.random.default_rng(2), []
    for unit in range(60):
        time = 0.0
        while (time := time + min(life := 900 * rng.weibull(0.7), routine)) < 500:
            rows.append((unit, time, "failure" if life < routine else "planned"))
        rows.append((unit, 500, "reading"))
    lives = quietly(quietly(log_of, rows).lifetimes)
    bm.save(fitted(bm.WeibullPH(lives)), tmp_path / "fit.nc")
    plan = bm.age_replacement(bm.load(tmp_path / "fit.nc"), **COSTS)
    (doubt,) = (one for one in plan.warnings if one.code == "unseen_wear")
    assert doubt.serious == ("Bathtub" in doubt) == (routine == 100)


@pytest.mark.parametrize("duty", [["light", "heavy"], [1.0, 3.0], None], ids=str)
def test_light_duty_does_not_vouch_for_the_ages_of_heavy(duty):
    rng, is_heavy = np.random.default_rng(3), np.arange(240) % 2
    load = rng.normal(3 * is_heavy, 0.3) if duty is None else np.array(duty)[is_heavy]
    life = np.where(rng.random(240) < 0.06, rng.exponential(5, 240), np.inf)
    idata = fitted(bm.WeibullPH(watched(life, np.where(is_heavy, 100, 400), duty=load), "duty"))
    light, heavy = duty or (0, 3)
    for at, today in ((heavy, 100), (light, 400)):
        plan = bm.age_replacement(idata, **COSTS, at={"duty": at}, current_interval=today)
        assert plan.interval == pytest.approx(1.25 * today)


def test_a_worklist_keeps_to_the_step(no_wear):
    plan = bm.age_replacement(no_wear, **TODAY)
    work = bm.worklist(plan, [5, 70, 95, 140], next_chance=40).sort_values("age")
    assert work["replace_now"].tolist() == work["over_limit"].tolist() == [False, False, True, True]
    distant = bm.worklist(plan, [5, 70], next_chance=500)
    assert not distant["replace_now"].any() and "forecast_beyond_the_data" in serious(distant)


def test_a_limit_on_risk_is_not_said_to_cost_more_than_a_step_could_save(no_wear):
    plan = bm.age_replacement(no_wear, **TODAY, max_risk=0.1)
    assert "Without that limit the advice could go up to 130" in " ".join(str(plan).split())
