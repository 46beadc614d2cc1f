"""Data that contradict what was stated."""

import re

import numpy as np
import pytest
from scipy import stats
from support import COSTS, counts_of, fitted, lives_of, quietly, short_fit, small_readings, watched

import bayesmaint as bm
from bayesmaint.cli import main
from bayesmaint.fits.settings import Settings


def doubts(fit, code="prior_conflict"):
    return [one for one in Settings.read(fit).verdict.doubts if one.code == code]


def thirty(seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=30)
    return lives_of(1000 * rng.weibull(2.5, 30) * np.exp(-x / 2.5), x=x, make=np.arange(30) % 3)


def counts():
    stop = np.tile([250, 500, 750, 1000], 6)
    failures = np.random.default_rng(0).poisson(2.5, 24)
    return counts_of(
        {"unit": np.repeat(range(6), 4), "start": stop - 250, "stop": stop, "failures": failures}
    )


def modes():
    return bm.Lifetimes(bm.datasets.load("modes_simulated"), "hours", mode="mode")


def engines():
    kinds = {"kind": "work", "failed_value": "repair", "planned_value": "overhaul"}
    return bm.MaintenanceLog(bm.datasets.load("engines_simulated"), "engine", "hours", **kinds)


LONG = {"b50": (8000, 12000)}
WRONG = {
    "b50": [
        lambda: bm.WeibullPH(thirty(), priors=LONG),
        lambda: bm.WeibullPH(thirty(), priors=LONG, group="make"),
        lambda: bm.ParametricLife(thirty(), family="lognormal", priors=LONG),
        lambda: bm.MixturePH(thirty(), "x", priors=LONG),
        lambda: bm.GammaProcessPH(thirty(), priors=LONG),
        lambda: bm.Bathtub(thirty(), "x", priors={"b50": (80, 120)}),
        lambda: bm.CensoredRegression(thirty(), priors=LONG),
        lambda: bm.ImperfectRepair(engines(), priors={"b50": (10, 20)}),
    ],
    "mtbf": [
        lambda: bm.PowerLawPIM(counts(), priors={"mtbf": (400, 700)}),
        lambda: bm.GammaProcessPIM(counts(), priors={"mtbf": (4000, 7000)}),
    ],
    "x": [
        lambda: bm.WeibullPH(thirty(), "x", priors={"x": (-1, -0.5)}),
        lambda: bm.WeibullPH(thirty(), "x", priors={"x": -0.5}),
    ],
    "shape": [
        lambda: bm.WeibullPH(thirty(), "x", priors={"shape": bm.Prior("Gamma", mu=9, sigma=1)})
    ],
    "b10[wear]": [lambda: bm.CompetingModes(modes(), priors={"b10[wear]": (1, 2)})],
    "wear_rate": [
        lambda: bm.WearProcess(small_readings(), limit=10, priors={"wear_rate": (20, 30)})
    ],
}


@pytest.mark.parametrize(("label", "make"), [(key, one) for key in WRONG for one in WRONG[key]])
def test_every_model_says_what_each_alone_would(label, make):
    (doubt,) = doubts(short_fit(make()))
    assert doubt.serious
    assert re.search(
        rf"{re.escape(label)}( over \d+ failures)? is .* by your priors, and .* by the data alone",
        doubt,
    )


def test_the_figures_are_those_of_each_alone():
    (doubt,) = doubts(fitted(bm.WeibullPH(thirty(), priors=LONG)))
    said = re.search(r"b50 is 8,000 to 12,000 by your priors, and ([\d,]+) to ([\d,]+) by", doubt)
    alone = np.quantile(bm.life_quantile(fitted(bm.WeibullPH(thirty())), 0.5), [0.05, 0.95])
    assert [float(one.replace(",", "")) for one in said.groups()] == pytest.approx(alone, rel=0.03)


def test_a_shape_and_a_life_that_each_seem_plausible_may_expect_too_few_early_failures():
    lives = lives_of([120, 210, 280, 300], [1, 1, 1, 0], count=[1, 1, 1, 1000])
    (doubt,) = doubts(fitted(bm.WeibullPH(lives, priors={"shape": (2.5, 3.5), "b10": (8e3, 15e3)})))
    assert "the share that fails by age" in doubt


def test_survivors_alone_contradict_only_a_short_life():
    lives = lives_of([100], [0], count=[50])
    for model in (bm.WeibullPH, bm.Bathtub):
        assert not doubts(fitted(model(lives, priors={"shape": (2, 4), "b10": (1e6, 3e6)})))
        assert doubts(fitted(model(lives, priors={"shape": (2, 4), "b10": (10, 20)})))


def test_true_ranges_seldom_raise_it():
    rng, alarms, size = np.random.default_rng(3), 0, 60
    for seed in range(size):
        shape, b10 = np.exp(rng.normal(np.log([2.12, 3464]), np.log([2, 3]) / 3.29))
        life = b10 / (-np.log(0.9)) ** (1 / shape) * rng.weibull(shape, rng.choice([5, 20, 80]))
        model = bm.WeibullPH(watched(life, 8000), priors={"shape": (1.5, 3), "b10": (2000, 6000)})
        alarms += len(doubts(short_fit(model, random_seed=seed)))
    assert alarms <= stats.binom.isf(0.001, size, 0.01)


ANSWERS = [(14000, 18000, 22000), (14400, 18300, 22300), (13800, 17800, 21700)]


def test_three_agreeing_experts_do_not_overrule_thirty_failures():
    experts, life = (
        [bm.Expert(*one, support=(0, 40000)) for one in ANSWERS],
        stats.weibull_min(2.5, scale=6500),
    )
    pool, lives = bm.pool_experts(experts), lives_of(life.rvs(30, np.random.default_rng(1)))
    assert pool.concentration == 10
    assert bm.pool_experts(experts, concentration="matched").concentration == pytest.approx(
        288, abs=1
    )
    models = (
        bm.DirichletSurvival(lives, prior=pool),
        bm.WeibullPH(lives, priors=bm.weibull_priors(pool)),
    )
    for model in models:
        plan = quietly(bm.age_replacement, fitted(model), planned_cost=2000, failure_cost=11000)
        assert plan.warnings[0].code == "prior_conflict"
        assert "by the data alone" in plan.warnings[0]
    plan = quietly(bm.age_replacement, fitted(models[0]), planned_cost=2000, failure_cost=11000)
    assert plan.interval < 6500


def test_experts_who_are_right_are_seldom_contradicted():
    pool = bm.pool_experts([bm.Expert(*one, support=(0, 40000)) for one in ANSWERS])
    rng, alarms = np.random.default_rng(2), 0
    for size in [1, 5, 30, 300] * 5:
        lives = watched(pool.base.quantile(rng.random(size)), rng.uniform(5e3, 3e4))
        alarms += len(doubts(short_fit(bm.DirichletSurvival(lives, prior=pool), draws=5)))
    assert alarms <= stats.binom.isf(0.001, 20, 0.01)


def test_a_rate_is_no_failure_rate_unless_the_shape_is_fixed():
    rate = {"rate": bm.Prior("LogNormal", mu=np.log(1 / 1000), sigma=0.5)}
    (doubt,) = doubts(short_fit(bm.WeibullPH(thirty(), priors=rate)), "rate_prior")
    assert doubt.serious
    assert "'mtbf'" in doubt
    assert not doubts(short_fit(bm.WeibullPH(thirty(), priors=rate | {"shape": 1})), "rate_prior")


def test_the_command_line_takes_ranges_and_an_earlier_fit(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    costs = " --planned-cost 1 --failure-cost 5 --seed 1"
    assert main(("plan --prior shape=1.5:3 b10=2000:6000" + costs).split()) == 0
    same = bm.WeibullPH(None, priors={"shape": (1.5, 3), "b10": (2000, 6000)}).fit(random_seed=1)
    shown = capsys.readouterr().out
    assert "b10: 2,000 to 6,000 nine times in ten" in shown
    assert f"{bm.age_replacement(same, **COSTS).interval:,.0f}" in shown

    thirty().table.to_csv("own.csv")
    bm.save(fitted(bm.WeibullPH(lives_of(5 * thirty(1).lower))), "sister.nc")
    read = " own.csv --time time --failed failed --priors-from sister.nc --prior-weight 0.5"
    assert main(("plan" + read + costs).split()) == 0
    assert "The data contradict the earlier fit" in capsys.readouterr().out
    assert main(("fleet" + read + " --by make --model weibull" + costs).split()) == 0
    assert "The data contradict the earlier fit" in capsys.readouterr().out
    for wrong, message in (("b10=6000:2000", "wrong order"), ("b10=2,000:6,000", "no commas")):
        assert main(f"plan --prior shape=2 {wrong}{costs}".split()) == 2
        assert message in capsys.readouterr().err
