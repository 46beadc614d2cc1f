"""What the pooled model may and may not learn from other groups. All data are simulated."""

import numpy as np
import pytest
from support import COSTS, fitted, lives_of, quietly, said, watched

import bayesmaint as bm

SAMPLE = ["chain", "draw"]


def pooled(life, end, draws=400, **options):
    part = np.repeat(np.arange(len(life)), life.shape[1])
    lives = watched(life.ravel(), np.broadcast_to(end, life.shape).ravel(), part=part)
    return fitted(bm.WeibullPH(lives, group="part", **options), draws)


def plan_of(idata, part):
    return quietly(bm.age_replacement, idata, **COSTS, at={"part": part})


def test_records_that_end_just_after_a_failure_do_not_raise_the_shape():
    rng = np.random.default_rng(1)
    life = rng.lognormal(7, 1, (60, 1)) * rng.weibull(2.5, (60, 20))
    idata = pooled(life, 1.001 * np.sort(life)[:, [3]], 250)
    low, high = idata["posterior"]["group_shape"].quantile([0.05, 0.95], SAMPLE)
    assert ((low < 2.5) & (high > 2.5)).mean() >= 0.9
    low, high = idata["posterior"]["shape"].quantile([0.005, 0.995])
    assert low < 2.5 < high < 3.5
    assert not idata["posterior"]["scale_trend"].any()
    assert "scale_trend" not in bm.summary(idata).index
    assert "watched for longer" not in said(plan_of(idata, 0))


def test_a_newly_installed_part_gets_a_plan_of_the_right_order_and_a_flag():
    rng = np.random.default_rng(1)
    scale = np.r_[rng.lognormal(np.log(1000), 1, 27), [1245] * 3][:, None]
    end = np.where(np.arange(30)[:, None] < 27, 0.55 * scale, 30)
    plan = plan_of(pooled(scale * rng.weibull(2.5, (30, 20)), end), 29)
    assert 614 / 2 < plan.interval < 2 * 614
    assert plan.extrapolated
    assert "The part 29 has no failures" in said(plan)


def test_watches_set_from_the_lives_warn_and_the_trend_mends_them():
    rng = np.random.default_rng(1)
    scale = rng.lognormal(7, 1, (100, 1))
    life, end = scale * rng.weibull(2.5, (100, 8)), 0.55 * scale
    assert "'scale_trend'" in said(plan_of(pooled(life, end, 100), 0))
    idata = pooled(life, end, 100, priors={"scale_trend": bm.Prior("Normal", mu=0, sigma=1)})
    assert "'scale_trend'" not in said(plan_of(idata, 0))
    low, high = idata["posterior"]["shape"].quantile([0.005, 0.995])
    assert low < 2.5 < high


def test_a_part_that_does_not_wear_is_not_pulled_towards_those_that_do():
    shape = np.r_[[3.0] * 25, 0.8][:, None]
    # Each part's lives are its own quantiles, so that its data alone say its true shape.
    life = 100 * (-np.log1p(-(np.arange(12) + 0.5) / 12)) ** (1 / shape)
    idata = pooled(life, 100)
    shapes = idata["posterior"]["group_shape"].median(SAMPLE)
    assert shapes[25] < 1 and shapes[:25].min() > 2.7
    assert plan_of(idata, 25).interval == np.inf
    one_kind = pooled(life, 100, priors={"no_wear_share": 0})["posterior"]["group_shape"]
    assert one_kind.median(SAMPLE)[25] > 1.2


@pytest.mark.parametrize("given", [{"shape": 3}, {"shape_spread": 0.01}])
def test_a_given_shape_or_spread_is_every_groups(given):
    lives = lives_of([3, 9, 5, 20], [1, 0, 1, 0], part=list("aabb"))
    assert bm.WeibullPH(lives, group="part", priors=given).priors["no_wear_share"] == 0
    both = given | {"no_wear_share": 0.2}
    assert bm.WeibullPH(lives, group="part", priors=both).priors["no_wear_share"] == 0.2


def test_one_parts_misfit_reaches_its_own_plan():
    rng = np.random.default_rng(1)
    life = 100 * rng.weibull(3, (6, 120))
    life[0] = np.minimum(600 * rng.weibull(0.5, 120), 100 * rng.weibull(8, 120))
    idata = pooled(life, np.inf)
    assert "For part 0: The model misfits" in said(plan_of(idata, 0))
    for sound in range(1, 6):
        warned = said(plan_of(idata, sound))
        assert "For part" not in warned and "misfits" not in warned
