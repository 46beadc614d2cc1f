"""A failure-free period, and a shape or a failing share that differs by condition.

All the data are simulated.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import COSTS, counts_of, lives_of, quietly, short_fit, with_values

import bayesmaint as bm
from bayesmaint.cli import main

NAMED = {"misfit_by_condition", "shape_changes", "failure_free_period"}
LATE = stats.weibull_min(1.6, loc=400, scale=150)


def fitted(model):
    return short_fit(model, draws=400)


def doubts_of(idata):
    return {one.code: one for one in bm.diagnose(idata).findings if isinstance(one, bm.Doubt)}


def holds(draws, truth):
    return np.quantile(draws, 0.01) < truth < np.quantile(draws, 0.99)


def late_lives():
    life = LATE.rvs(80, np.random.default_rng(1))
    return lives_of(np.minimum(life, 620), life < 620)


def test_a_threshold_gives_the_true_plan():
    idata = fitted(bm.ParametricLife(late_lives(), threshold=True))
    ages = np.arange(1.0, 900)
    true_cost = (LATE.sf(ages) + 10 * LATE.cdf(ages)) / np.cumsum(LATE.sf(ages))
    plan = bm.age_replacement(idata, planned_cost=1, failure_cost=10)
    assert holds(idata["posterior"]["threshold"], 400) and not plan.warnings
    assert np.interp(plan.interval, ages, true_cost) < 1.05 * true_cost.min()


@pytest.mark.parametrize("model", [bm.WeibullPH, bm.ParametricLife])
def test_the_data_point_to_a_threshold(model):
    plan = quietly(bm.age_replacement, fitted(model(late_lives())), **COSTS)
    (doubt,) = (one for one in plan.warnings if one.code == "failure_free_period")
    assert doubt.serious and "threshold=True" in doubt


def test_only_its_own_group_hears_of_a_threshold():
    rng = np.random.default_rng(1)
    life = np.r_[LATE.rvs(80, rng), 600 * rng.weibull(3, 160)]
    idata = fitted(bm.WeibullPH(lives_of(life, part=np.repeat(list("abc"), 80)), group="part"))
    for part in "ab":
        plan = quietly(bm.age_replacement, idata, **COSTS, at={"part": part})
        assert ("failure_free_period" in [one.code for one in plan.warnings]) == (part == "a")


def test_ages_that_were_rounded_up_are_no_threshold():
    months = np.ceil(np.random.default_rng(1).exponential(6, 500))
    assert "failure_free_period" not in doubts_of(fitted(bm.WeibullPH(lives_of(months))))


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair])
def test_a_known_threshold_plans_as_scipys_does(policy):
    model = bm.ParametricLife(late_lives(), threshold=True, priors={"threshold": 400})
    source = with_values(short_fit(model), shape=1.6, scale=150)
    ours, theirs = (quietly(policy, one, **COSTS) for one in (source, bm.from_distribution(LATE)))
    assert (ours.interval, ours.cost_rate) == pytest.approx(
        (theirs.interval, theirs.cost_rate), rel=2e-3
    )


def test_ties_at_the_first_failure_do_not_trap_the_threshold():
    life = 100 + 10 * np.ceil(5 * np.random.default_rng(1).weibull(0.8, 60))
    idata = short_fit(bm.ParametricLife(lives_of(life), threshold=True), draws=1000)
    assert idata["posterior"]["threshold"].max() <= 105 and bm.diagnose(idata).converged


def loaded_lives():
    load = np.repeat([1.0, 2, 4], 60)
    life = 900 / load**2 * np.random.default_rng(1).weibull(4 / load**0.8)
    return lives_of(np.minimum(life, 1000), life < 1000, load=load)


@pytest.mark.parametrize("model", [bm.WeibullPH, bm.ParametricLife])
def test_a_changing_shape_is_named(model):
    idata = fitted(model(loaded_lives(), "log(load)"))
    assert "shape_by='log(load)'" in doubts_of(idata)["shape_changes"]
    assert not bm.diagnose(idata).fits_data


def test_shape_by_agrees_with_maximum_likelihood():
    lives = loaded_lives()
    log_load = np.log(lives.table["load"].to_numpy())

    def life(point, x):
        return stats.weibull_min(
            np.exp(point[0] + point[1] * x), scale=np.exp(point[2] + point[3] * x)
        )

    def loss(point):
        own = life(point, log_load)
        return -np.where(lives.failed, own.logpdf(lives.lower), own.logsf(lives.lower)).sum()

    best = optimize.minimize(loss, [1.4, -0.8, 6.8, -2]).x
    idata = fitted(bm.ParametricLife(lives, "log(load)", shape_by="log(load)"))
    b10 = quietly(bm.life_quantile, idata, 0.1, at={"load": 0.7})
    assert b10.median() == pytest.approx(life(best, np.log(0.7)).ppf(0.1), rel=0.02)
    assert not NAMED & set(doubts_of(idata))


def test_the_shapes_formula_has_its_own_columns_and_is_saved(tmp_path):
    lives = loaded_lives()
    idata = short_fit(bm.ParametricLife(lives, "log(load)", shape_by="C(load)"))
    bm.save(idata, tmp_path / "fit.nc")
    again = bm.load(tmp_path / "fit.nc")
    draws = idata["posterior"].to_dataset()
    shape = draws["shape"] * np.exp(draws["shape_beta"].values @ [-1 / 3, 2 / 3])
    scale = draws["scale"] * np.exp(draws["beta"][..., 0] * np.log(2))
    assert bm.reliability(again, 50, at={"load": 4}).values[..., 0] == pytest.approx(
        np.exp(-((50 / scale) ** shape)).values
    )
    plain = short_fit(bm.WeibullPH(lives, "log(load)"))
    average = quietly(bm.average, {"own shapes": again, "one shape": plain})
    assert quietly(bm.reliability, average, 50, at={"load": 4}).mean() == pytest.approx(
        float(bm.reliability(again, 50, at={"load": 4}).mean()), abs=0.03
    )


def two_lots(watched=(90, 90)):
    rng, lot = np.random.default_rng(1), np.repeat([0, 1], 300)
    is_defective = rng.random(600) < np.take([0.4, 0.1], lot)
    life, end = np.where(is_defective, 20 * rng.weibull(1.5, 600), np.inf), np.take(watched, lot)
    return lives_of(np.minimum(life, end), life < end, lot=np.take(["old", "new"], lot))


def test_covariates_reach_the_failing_share():
    lives = two_lots()
    idata = fitted(bm.ParametricLife(lives, "lot", limited=True))
    for lot, counted in pd.Series(lives.failed).groupby(lives.table["lot"]).mean().items():
        failed = 1 - bm.reliability(idata, 90, at={"lot": lot})
        assert failed.median() == pytest.approx(counted, abs=0.01)
    assert idata["posterior"]["failing_share"].dims == ("chain", "draw")
    assert not {*NAMED, "no_clear_limit"} & set(doubts_of(idata))


def test_one_share_for_unlike_lots_is_a_misfit():
    model = bm.ParametricLife(
        two_lots(),
        "lot",
        limited=True,
        priors={"share_beta": 0, "beta": bm.Prior("Normal", mu=0, sigma=0.2)},
    )
    assert "where lot is 'new'" in doubts_of(fitted(model))["misfit_by_condition"]


def test_a_lot_that_is_still_young_has_no_known_share():
    idata = fitted(bm.ParametricLife(two_lots((90, 10)), "lot", limited=True))
    assert "share is not yet known where lot is 'new'" in doubts_of(idata)["no_clear_limit"]


@pytest.mark.parametrize(("watched", "is_known"), [(1.07, False), (3, True)])
def test_a_rare_defect_with_steep_wear(watched, is_known):
    life = stats.weibull_min(12).ppf((np.arange(22) + 0.5) / 22)
    life = life[life < watched]
    count = [1] * len(life) + [2200 - len(life)]
    lives = lives_of(np.r_[life, watched], np.r_[life, watched] < watched, count=count)
    doubt = doubts_of(fitted(bm.ParametricLife(lives, limited=True))).get("no_clear_limit")
    assert doubt is None if is_known else "share is not yet known" in doubt


@pytest.mark.parametrize("model", [bm.WeibullPH, bm.GammaProcessPH, bm.CensoredRegression])
def test_a_missing_interaction_is_a_misfit_by_condition(model):
    a, b = np.tile([0, 1], 80), np.repeat([0, 1], 80)
    life = 100 * np.where(a & b, 0.4, 1) * np.random.default_rng(1).weibull(3, 160)
    doubt = doubts_of(fitted(model(lives_of(life, a=a, b=b), "a + b")))["misfit_by_condition"]
    assert " and b is " in doubt


def test_counts_are_checked_by_condition():
    x = np.repeat([0.0, 1, 2], 20)
    failures = np.random.default_rng(1).poisson(np.where(x == 1, 7, 3))
    stop = np.tile([10, 11], 30)
    counts = counts_of({"unit": range(60), "start": 0, "stop": stop, "failures": failures, "x": x})
    assert "where x is 1 " in doubts_of(fitted(bm.PowerLawPIM(counts, "x")))["misfit_by_condition"]


@pytest.mark.parametrize("shape", [0.7, 2, 8])
def test_sound_lives_raise_none_of_these(shape):
    rng, load = np.random.default_rng(1), np.tile([1.0, 2, 4], 30)
    life = 500 / load**0.3 * rng.weibull(shape, 90)
    lives = lives_of(np.minimum(life, 450), life < 450, load=load)
    assert not NAMED & set(doubts_of(fitted(bm.WeibullPH(lives, "log(load)"))))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 400}, "True or False"),
        ({"threshold": True, "priors": {"threshold": 500}}, "a unit had failed by"),
        ({"family": "exponential", "shape_by": "load"}, "has no shape"),
        ({"shape_by": "load"}, "no column 'load'"),
        ({"priors": {"shape_beta": 0}}, "no prior named"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(bm.DataError, match=message):
        bm.ParametricLife(late_lives(), **options)


def test_the_flags(tmp_path, capsys):
    lives = loaded_lives()
    pd.DataFrame({"t": lives.lower + 500, "load": lives.table["load"]}).to_csv(tmp_path / "t.csv")
    plan = ["plan", str(tmp_path / "t.csv"), "--time", "t", "--at", "load=2", "--draws", "100"]
    plan += ["--planned-cost", "1", "--failure-cost", "5", "--threshold", "--shape-by", "log(load)"]
    assert main([*plan, "--save", str(tmp_path / "fit.nc")]) == 0
    assert {"threshold", "shape_beta"} <= set(bm.load(tmp_path / "fit.nc")["posterior"])
    assert main([*plan, "--model", "mixture"]) != 0
    assert "--threshold, --shape-by cannot be used" in capsys.readouterr().err
