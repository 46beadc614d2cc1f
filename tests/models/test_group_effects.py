"""`group=`, and the warnings where it or a curve is wanted. All the lives are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import (
    COSTS,
    assert_mean,
    assert_samples_its_model,
    every_kind_of_row,
    quietly,
    short_fit,
)

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

FACTORS = list("pqrs")


def codes(idata):
    return {doubt.code: doubt for doubt in read_fit(idata).settings.verdict.doubts}


def fans(spread=0.6, name="fan"):
    """Ten fans of twelve lives. Half are coated, which does nothing."""
    rng, fan = np.random.default_rng(3), np.repeat(np.arange(10), 12)
    hours = rng.lognormal(6 + rng.normal(0, spread, 10)[fan], 0.25)
    return pd.DataFrame({name: [f"F{one}" for one in fan], "coated": fan % 2, "hours": hours})


def runs(spread=0.35):
    """Sixteen runs of six specimens, in which only p acts."""
    rng, table = np.random.default_rng(4), pd.DataFrame(product([-1, 1], repeat=4), columns=FACTORS)
    table = table.assign(run=range(16), level=5 + 0.6 * table["p"] + rng.normal(0, spread, 16))
    table = table.loc[table.index.repeat(6)].reset_index(drop=True)
    return table.assign(hours=rng.lognormal(table.pop("level"), 0.1))


def with_centre_points(bend):
    table = pd.DataFrame([*product([10, 30], repeat=3)] * 2 + [(20,) * 3] * 5, columns=FACTORS[:3])
    level = 6 - 0.03 * table["p"] - bend * (table["q"] / 10 - 2) ** 2
    return lives(table.assign(hours=np.random.default_rng(5).lognormal(level, 0.06)))


def lives(table, **roles):
    return bm.Lifetimes(table, time="hours", **roles)


def every_row_in_groups():
    table = every_kind_of_row().table.assign(site=[*"abc"] * 4)
    return bm.Lifetimes(table, lower="lower", upper="upper", entry="entry", count="count")


def steps_in_groups():
    later = fans().iloc[::4].assign(unit=range(30), entry=50, failed=True, x=[0, 1, 2] * 10)
    table = pd.concat(
        [later.assign(entry=0, hours=50, failed=False, x=1), later], ignore_index=True
    )
    return lives(table, failed="failed", entry="entry", label="unit")


@pytest.mark.parametrize(
    "make",
    [
        lambda: bm.ParametricLife(every_row_in_groups(), "x", group="site"),
        lambda: bm.ParametricLife(steps_in_groups(), "x", family="loglogistic", group="fan"),
        lambda: bm.CensoredRegression(every_row_in_groups(), "x", 0.5, group="site"),
    ],
    ids=["every row", "steps", "Box-Cox"],
)
def test_the_kernel_samples_the_declared_model(make):
    assert_samples_its_model(make(), draws=1000)


def test_the_screening_kernel_samples_the_declared_model():
    table = runs().iloc[::3].assign(failed=lambda rows: rows["hours"] < 300)
    records = lives(table.assign(hours=table["hours"].clip(upper=300)), failed="failed")
    assert_samples_its_model(bm.EffectScreening(records, ["p", "q"], group="run"), draws=1000)


def test_known_spreads_give_the_closed_form():
    table, flat = fans(), bm.Prior("Flat")
    priors = {"sigma": 0.25, "group_spread": 0.6, "beta": flat, "centred_intercept": flat}
    model = bm.CensoredRegression(lives(table), "coated", group="fan", priors=priors)
    idata = short_fit(model, draws=1000)
    means, beta = (
        np.log(table["hours"]).groupby(table["coated"]).mean(),
        idata.posterior["beta"][..., 0],
    )
    variance = (0.6**2 + 0.25**2 / 12) * 2 / 5
    assert_mean(beta, means[1] - means[0])
    assert_mean((beta - means[1] + means[0]) ** 2, variance)
    # A new fan's life has the error of five fans' mean, its own effect, and its own scatter.
    new = stats.norm(means[1], np.sqrt(variance / 2 + 0.6**2 + 0.25**2))
    assert_mean(quietly(bm.reliability, idata, 900, {"coated": 1}).squeeze(), new.sf(np.log(900)))


def test_an_effect_is_as_unsure_as_the_units_means_make_it(tmp_path):
    table = fans()
    idata = short_fit(
        bm.ParametricLife(lives(table), "coated", family="lognormal", group="fan"), draws=1000
    )
    means = np.log(table["hours"]).groupby([table["coated"], table["fan"]]).mean()
    by_fan = stats.ttest_ind(means[1], means[0]).confidence_interval(0.9)
    low, high = np.quantile(idata.posterior["beta"], [0.05, 0.95])
    assert (low, high) == pytest.approx(by_fan, abs=0.1 * (by_fan.high - by_fan.low))
    assert not codes(idata) and "group_spread" in bm.summary(idata).index
    bm.save(idata, tmp_path / "fans.nc")
    at = [{"coated": 0, "fan": one} for one in (means[0].idxmin(), means[0].idxmax())]
    worst, best = (
        quietly(bm.age_replacement, bm.load(tmp_path / "fans.nc"), **COSTS, at=one) for one in at
    )
    assert np.log(best.interval / worst.interval) == pytest.approx(np.ptp(means[0]), rel=0.1)


@pytest.mark.parametrize("model", [bm.WeibullPH, bm.ParametricLife, bm.CensoredRegression])
def test_alike_lives_are_named_once(model):
    found = codes(short_fit(model(lives(fans()), "coated")))
    assert found["lives_alike"].serious and not {"misfit_by_condition", "shape_changes"} & {*found}
    assert all(part in found["lives_alike"] for part in ("'fan'", "'coated'", "`group=`"))
    assert "lives_alike" not in codes(short_fit(model(lives(fans(0)), "coated")))


def test_a_repeated_label_is_a_grouping():
    table = fans().assign(days=lambda rows: pd.to_timedelta(rows.pop("hours").round(), "D"))
    table["out"] = pd.Timestamp("1960-01-01") + table.groupby("fan")["days"].cumsum()
    table["in"] = table["out"] - table.pop("days")
    records = bm.Lifetimes(table, installed="in", removed="out", label="fan")
    told = [
        one
        for one in codes(short_fit(bm.WeibullPH(records, "coated"))).values()
        if "`group=`" in one
    ]
    assert len(told) == 1 and "'fan' are alike" in told[0]
    found = codes(short_fit(bm.ParametricLife(records, "coated", group="fan")))
    assert not {"lives_alike", "bad_positions"} & {*found}


def test_the_units_of_a_log_are_a_grouping():
    table = fans().assign(meter=lambda rows: rows.groupby("fan")["hours"].cumsum().round())
    register = table.groupby("fan", as_index=False).agg({"coated": "first", "meter": "max"})
    register["now"] = register.pop("meter") + 50
    orders = table[["fan", "meter"]]
    log = quietly(bm.MaintenanceLog, orders, "fan", "meter", register=register, as_of="now")
    found = codes(short_fit(bm.WeibullPH(quietly(log.lifetimes), "coated")))
    assert sum("'fan' are alike" in one for one in found.values()) == 1


def test_a_column_that_follows_from_the_life_is_no_grouping():
    table = fans(0).assign(services=lambda rows: rows["hours"] // 100)
    assert "lives_alike" not in codes(short_fit(bm.WeibullPH(lives(table), "coated")))


def test_the_noise_of_runs_is_not_read_as_effects():
    def active(idata):
        chance = bm.screening_summary(idata).effects["probability"]
        return {*chance.index[chance > 0.9]}

    plain = short_fit(bm.EffectScreening(lives(runs()), FACTORS))
    assert len(active(plain)) > 2 and "'run' are alike" in codes(plain)["lives_alike"]
    unnamed = short_fit(bm.EffectScreening(lives(runs().drop(columns="run")), FACTORS))
    assert "number the runs" in codes(unnamed)["lives_alike"]
    assert "lives_alike" not in codes(short_fit(bm.EffectScreening(lives(runs(0)), FACTORS)))
    grouped = short_fit(bm.EffectScreening(lives(runs()), FACTORS, group="run"), draws=500)
    assert active(grouped) == {"p"} and "lives_alike" not in codes(grouped)
    best = quietly(bm.best_settings, grouped).iloc[0]
    # The range of a new run's lives includes the noise from run to run.
    assert best["p"] == 1 and np.log(best["life_high"] / best["life_low"]) > 2 * 0.35


@pytest.mark.parametrize("model", [bm.CensoredRegression, bm.EffectScreening, bm.WeibullPH])
def test_centre_points_show_curvature(model):
    found = codes(short_fit(model(with_centre_points(0.4), "p + q + r")))
    assert "I(p**2)" in found["curvature"] and "misfit_by_condition" not in found
    assert "curvature" not in codes(short_fit(model(with_centre_points(0), "p + q + r")))


def test_the_remedy_for_curvature_works():
    idata = short_fit(bm.CensoredRegression(with_centre_points(0.4), "p + q + r + I(p**2)"))
    median = quietly(bm.life_quantile, idata, 0.5, at=dict.fromkeys("pqr", 20))
    assert np.log(np.median(median)) == pytest.approx(5.4, abs=3 * 0.06 / np.sqrt(5))
    assert "curvature" not in codes(idata)


def test_too_few_groups_leave_an_effect_to_the_prior():
    records = lives(fans().iloc[:24])
    assert "few_groups" in codes(short_fit(bm.ParametricLife(records, "coated", group="fan")))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bm.ParametricLife(lives(fans().iloc[:12]), group="fan"), "the same 'fan'"),
        (lambda: bm.ParametricLife(lives(fans().iloc[::12]), group="fan"), "has one life"),
        (lambda: bm.ParametricLife(lives(fans()), "fan", group="fan"), "is the group"),
        (lambda: bm.ParametricLife(steps_in_groups(), group="x"), "changes within a unit"),
        (
            lambda: bm.CensoredRegression(lives(fans()), priors="noninformative", group="fan"),
            "without groups",
        ),
        (
            lambda: bm.CensoredRegression(lives(fans()), group="fan").maximum_likelihood(),
            "no effects for groups",
        ),
    ],
)
def test_what_cannot_have_groups_is_refused(make, message):
    with pytest.raises(bm.DataError, match=message):
        make()
