import expert_elicitation as script
import numpy as np
import pandas as pd
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import integrate
from support import COSTS, assert_mean, every_kind_of_row, lives_of, quietly

import bayesmaint as bm
from bayesmaint.models import dirichlet_survival

TIMES = [2, 5, 8, 10.5, 14, 20]


def slides(upper=30):
    return bm.read_experts(script.JUDGEMENTS, support=(0, upper))


@pytest.mark.parametrize(
    ("upper", "powers"),
    [
        (30, [(1.50860, 2.84045), (1.27303, 7.74104), (2.32945, 5.75573)]),
        (100, [(1.59171, 13.39719), (1.28892, 29.56534), (2.36315, 26.02942)]),
    ],
)
def test_table_1(upper, powers):
    np.testing.assert_allclose([(one.m, one.n) for one in slides(upper)], powers, atol=5e-6)


def test_random_judgements_hit_both_quantiles():
    rng = np.random.default_rng(1)
    for _ in range(2000):
        # Gaps that differ by up to twelve orders of magnitude, in any time unit.
        gaps = 10 ** rng.uniform([-3, -5, -5, -3], [2, 2, 2, 7])
        a, low, mode, high, b = np.cumsum([rng.integers(2), *gaps]) * 10 ** rng.uniform(-4, 8)
        p, r = np.sort(rng.uniform(0.001, 0.999, 2))
        expert = bm.Expert(low, mode, high, support=(a, b), p=p, r=r)
        m, n = expert.m, expert.n
        below = (mode - a) * n / ((mode - a) * n + (b - mode) * m)
        reached = [
            below * np.exp(m * np.log1p((low - mode) / (mode - a))),
            1 - (1 - below) * np.exp(n * np.log1p((mode - high) / (b - mode))),
        ]
        np.testing.assert_allclose(
            [reached, expert.cdf([low, high])], [[p, r]] * 2, rtol=0, atol=1e-9
        )


def test_an_expert_sees_what_the_answers_imply():
    expert = bm.Expert(5, 8, 15, support=(0, 30))
    np.testing.assert_allclose(expert.quantiles([0, 0.2, 0.8, 1]), [0, 5, 15, 30])
    assert "That implies 1% by" in str(expert)
    assert np.trapezoid(*expert.plot().lines[0].get_data()[::-1]) == pytest.approx(0.998, abs=1e-3)
    assert "likelier near 0" in str(bm.Expert(1, 8, 9, support=(0, 30)))


@pytest.mark.parametrize(
    ("answers", "message"),
    [((5, 5, 5), "low < mode < high"), ((10, 8, 20), "low < mode < high"), ((5, 8, 31), "support")],
)
def test_impossible_answers_name_the_expert_and_the_rule(answers, message):
    table = pd.DataFrame(
        [("Site A", 2, 4, 7), ("Site B", *answers)], columns=["Expert", "low", "mode", "high"]
    )
    with pytest.raises(bm.DataError, match=f"Expert 'Site B'.*{message}"):
        bm.read_experts(table, support=(0, 30))


@pytest.mark.parametrize("copies", [1, 3])
def test_no_spread_asks_for_the_concentration(copies):
    experts = slides()[:1] * copies
    with pytest.raises(bm.DataError, match="no spread between experts.*concentration="):
        bm.pool_experts(experts)
    np.testing.assert_allclose(bm.pool_experts(experts, concentration=4).cdf([5, 15]), [0.2, 0.8])


def test_opposed_experts_ask_for_the_concentration():
    experts = [bm.Expert(t, t + 1, t + 2, support=(0, 100)) for t in (5, 60)]
    with pytest.raises(bm.DataError, match="disagree more"):
        bm.pool_experts(experts)


@pytest.mark.parametrize("base", ["trapezoid", script.PUBLISHED_TRAPEZOID])
def test_the_five_steps(base):
    pool = bm.pool_experts(slides(), base=base)
    if base == "trapezoid":
        fitted = pool.trapezoid.alpha, pool.trapezoid.m, pool.trapezoid.n
        assert fitted == pytest.approx((1.1284, 1.4254, 4.2002), abs=1e-4)
    assert pool.widest_at == pytest.approx(6.46, abs=0.005)
    assert pool.variance == pytest.approx(0.0824, abs=5e-5)
    assert pool.cdf(pool.widest_at) == pytest.approx(0.435, abs=5e-4)
    assert pool.concentration == pytest.approx(1.983, abs=1e-3)


def test_weights_and_the_pool_as_the_base():
    experts = slides()
    pool = bm.pool_experts(experts, weights=[3, 1, 0], base="pool")
    assert pool.cdf(7) == pytest.approx(0.75 * experts[0].cdf(7) + 0.25 * 0.8)
    with pytest.raises(bm.DataError, match="each of the 3 experts"):
        bm.pool_experts(experts, weights=[1, -1, 1])


def test_a_very_wide_support_changes_little():
    wide, wider = (bm.pool_experts(slides(upper)) for upper in (1e4, 1e9))
    assert wider.concentration == pytest.approx(wide.concentration, rel=0.01)
    plans = [
        bm.age_replacement(bm.DirichletSurvival(prior=one).fit(random_seed=1), **COSTS)
        for one in (wide, wider)
    ]
    assert plans[0].near_optimal[0] < plans[1].interval < plans[0].near_optimal[1]


@pytest.fixture(scope="module")
def stages():
    return {name: (model, model.fit(random_seed=1)) for name, model in script.models().items()}


def test_exact_moments_and_draws_match_the_table(stages):
    model, idata = stages["with removals too"]
    table = [
        [0.989490, 0.879591, 0.833883, 0.645554, 0.246946, 0.005363],
        [0.024048, 0.085883, 0.102447, 0.155047, 0.163679, 0.029233],
        [0.010884, 0.133564, 0.190115, 0.472214, 1.713134, 39.869676],
    ]
    np.testing.assert_allclose(model.moments(TIMES).T, table, atol=1e-6)
    survival, failures = bm.reliability(idata, TIMES), bm.expected_failures(idata, TIMES)
    for position, (mean, sd, hazard) in enumerate(np.transpose(table)):
        assert_mean(survival[..., position], mean)
        assert_mean((survival[..., position] - mean) ** 2, sd**2)
        assert_mean(failures[..., position], hazard)


def test_failures_alone_give_fergusons_mean(stages):
    model = stages["with failures"][0]
    expected = (1.9832 * (1 - model.prior.cdf(12)) + 2) / (1.9832 + 5)
    assert model.moments(12)["mean"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stage", "interval", "cost"),
    [("experts alone", 2.67, 2.175), ("with failures", 4, 0.874), ("with removals too", 4, 0.660)],
)
def test_minimal_repair_is_the_expectation_over_curves(stages, stage, interval, cost):
    plan = bm.minimal_repair(stages[stage][1], **script.COSTS)
    assert plan.interval == pytest.approx(interval, abs=0.005)
    assert plan.interval < 4
    assert plan.cost_rate == pytest.approx(cost, abs=5e-4)
    assert "50% of draws" in plan.plot().get_legend_handles_labels()[1]


@pytest.mark.parametrize("stage", ["experts alone", "with removals too"])
def test_every_prediction_and_policy_works(stages, stage):
    model, idata = stages[stage]
    knots = [3, 4, 6, 9, 10, 11, 12, 13, 15]
    mean_life = integrate.quad(lambda t: model.moments(t)["mean"].item(), 0, 30, points=knots)[0]
    assert_mean(bm.remaining_life(idata), mean_life, 0.05)
    assert (bm.renewal_function(idata, 10) >= 1 - bm.reliability(idata, 10)).all()
    assert quietly(bm.reliability, idata, 31).max() == 0
    plans = [
        bm.age_replacement(idata, **COSTS),
        bm.age_replacement(idata, **COSTS, criterion="one_cycle"),
        bm.block_replacement(idata, **COSTS),
        bm.minimal_repair(idata, **COSTS, discount_rate=0.01),
        bm.age_replacement(model.sample_prior(random_seed=1), **COSTS),
    ]
    assert all(1 < plan.interval < 15 and 0 < plan.cost_rate < 5 for plan in plans)
    found = bm.diagnose(idata)
    assert found.prior_driven == (stage == "experts alone")
    assert stage == "experts alone" or 4 < found.predictive["expected"].sum() < 10
    assert "Dirichlet process on (0, 30)" in str(bm.summary(idata))


def test_the_exact_posterior_is_the_pymc_models():
    lives = lives_of(
        [4, 6, 6, 10, 12], [1, 0, 1, 1, 0], entry=[0, 0, 5, 2, 7], count=[1, 3, 2, 1, 1]
    )
    model = bm.DirichletSurvival(lives, prior=bm.pool_experts(slides()))
    logp = remove_value_transforms(model.build()).compile_logp(mode="FAST_COMPILE")
    odds = np.random.default_rng(1).normal(size=(2, len(model._exact.kept)))
    exact = -np.logaddexp(0, -odds) @ (model._exact.kept - 1) - np.logaddexp(0, odds) @ (
        model._exact.lost - 1
    )
    declared = [logp({"conditional_survival": 1 / (1 + np.exp(-one))}) for one in odds]
    assert np.diff(declared) == pytest.approx(np.diff(exact))
    # With next to no prior it is Kaplan-Meier, with five units at risk at age 4 and six at 6.
    vague = bm.DirichletSurvival(lives, prior=bm.pool_experts(slides(), concentration=1e-9))
    assert vague.moments(6.5)["mean"].item() == pytest.approx(4 / 5 * 4 / 6)


def test_merged_slices_keep_the_moments(monkeypatch):
    lives = lives_of(np.random.default_rng(1).uniform(1, 20, 1500), np.arange(1500) % 2)
    model = bm.DirichletSurvival(lives, prior=bm.pool_experts(slides()))
    monkeypatch.setattr(dirichlet_survival, "_MOST_KNOTS", 100)
    survival, (mean, sd, _) = (
        bm.reliability(model.fit(random_seed=1), 12)[..., 0],
        model.moments(12).iloc[0],
    )
    assert_mean(survival, mean)
    assert_mean((survival - mean) ** 2, sd**2)


def test_unusable_lives_are_refused():
    pool = bm.pool_experts(slides())
    with pytest.raises(bm.DataError, match=r"rows 1 \(45.0\) lie outside the experts' support"):
        bm.DirichletSurvival(lives_of([4, 45], [1, 0]), prior=pool)
    with pytest.raises(bm.DataError, match="interval-censored"):
        bm.DirichletSurvival(every_kind_of_row(), prior=pool)


def test_a_pool_is_a_prior_for_a_weibull_with_covariates():
    pool = bm.pool_experts(slides(), concentration=500)
    lives = lives_of([3, 5, 6, 9], [0, 0, 1, 0], load=[1, 2, 4, 1])
    idata = quietly(bm.WeibullPH(lives, "load", priors=bm.weibull_priors(pool)).fit, random_seed=1)
    predicted = bm.reliability(idata, [3, 7, 12], at={"load": 2}).mean(["chain", "draw"])
    np.testing.assert_allclose(predicted, 1 - pool.cdf([3, 7, 12]), atol=0.03)


def at_odds():
    answers = [(800, 1000, 1300), (900, 1200, 1500), (1000, 1300, 1700), (4000, 6000, 9000)]
    return bm.read_experts(pd.DataFrame(answers, columns=["low", "mode", "high"]))


def test_a_pool_stays_within_experts_whom_no_trapezoid_fits():
    experts, ages = at_odds(), np.linspace(1, 17_000, 500)
    with pytest.warns(bm.BayesmaintWarning, match="too much for one trapezoid"):
        pool = bm.pool_experts(experts)
    np.testing.assert_allclose(pool.cdf(ages), np.mean([one.cdf(ages) for one in experts], axis=0))
    plan = bm.age_replacement(quietly(bm.DirichletSurvival(prior=pool).fit, random_seed=1), **COSTS)
    assert plan.near_optimal[0] < 757 < plan.near_optimal[1]
    assert "too much for one trapezoid" in " ".join(plan.warnings)
    with pytest.warns(bm.BayesmaintWarning, match="No Weibull follows these experts"):
        bm.weibull_priors(pool)


def test_a_given_trapezoid_that_strays_is_kept_with_a_warning():
    with pytest.warns(bm.BayesmaintWarning, match="Use base='pool'"):
        pool = bm.pool_experts(slides(), base={"alpha": 1, "m": 0.3, "n": 3}, concentration=2)
    assert pool.trapezoid.m == 0.3


def test_random_pools_stay_within_their_experts():
    rng = np.random.default_rng(1)
    for _ in range(20):
        modes = rng.lognormal(7, rng.uniform(0.1, 1), (rng.integers(2, 6), 1))
        table = pd.DataFrame(modes * [0.75, 1, 1.4], columns=["low", "mode", "high"])
        experts, ages = bm.read_experts(table), np.geomspace(1, 3 * modes.max(), 300)
        failed = quietly(bm.pool_experts, experts, concentration=3).cdf(ages)
        theirs = np.array([one.cdf(ages) for one in experts])
        assert (
            np.abs(failed - np.clip(failed, theirs.min(axis=0), theirs.max(axis=0))).max() < 0.011
        )


def test_units_removed_early_do_not_hide_that_the_experts_decide():
    pool = bm.pool_experts(slides())
    early = lives_of([0.05, 9, 12], [0, 1, 1], count=[500, 1, 1])
    with pytest.warns(bm.BayesmaintWarning, match="500 of the 502 units were removed by"):
        bm.DirichletSurvival(early, prior=pool).fit(random_seed=1)


def test_nor_do_units_removed_after_the_infant_failures():
    pool = quietly(bm.pool_experts, slides(), concentration=10)
    ages = [*np.linspace(0.1, 0.9, 25), 1, 13, 14]
    lives = lives_of(ages, [1] * 25 + [0, 1, 1], count=[1] * 25 + [175, 1, 1])
    with pytest.warns(bm.BayesmaintWarning, match="past age 1: 175 of the 202 units"):
        bm.DirichletSurvival(lives, prior=pool).fit(random_seed=1)
