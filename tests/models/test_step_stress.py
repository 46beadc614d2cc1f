"""Stress that changes within a unit. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import (
    COSTS,
    assert_near_estimate,
    assert_samples_its_model,
    fitted,
    quietly,
    short_fit,
    with_values,
)

import bayesmaint as bm
from bayesmaint.fits.sources import read_fit

PROFILES = [([20, 30, 45], 150), ([25, 50], 300), ([45, 30, 20, 40], 40)]
LIFE, POWER = stats.weibull_min(2), -3


def scale_at(volts):
    return 400 * (volts / 30) ** POWER


def table_of(units, life=LIFE, seed=2):
    rng, rows = np.random.default_rng(seed), []
    for unit in range(units):
        (levels, hold), left = PROFILES[unit % 3], life.rvs(random_state=rng)
        for step, volts in enumerate(levels):
            lasts = left * scale_at(volts)
            rows.append(
                (f"u{unit}", step * hold, step * hold + min(lasts, hold), lasts < hold, volts)
            )
            if (left := left - hold / scale_at(volts)) < 0:
                break
    table = pd.DataFrame(rows, columns=["unit", "start", "stop", "failed", "volts"])
    return table.sample(frac=1, random_state=0)


def lives_of(table, **options):
    return bm.Lifetimes(table, "stop", entry="start", failed="failed", label="unit", **options)


def log_likelihood(table, law, shape, log_scale, power):
    """Nelson's, by whole units. The scale is at 10 volts."""
    rows = table.assign(scale=np.exp(log_scale) * (table.volts / 10) ** power).sort_values("stop")
    used = ((rows.stop - rows.start) / rows.scale).groupby(rows.unit).sum()
    last, life = rows.groupby("unit").last(), law(shape)
    return np.where(last.failed, life.logpdf(used) - np.log(last.scale), life.logsf(used)).sum()


@pytest.fixture(scope="module")
def idata():
    return fitted(bm.ParametricLife(lives_of(table_of(120)), "log(volts)"), 500)


@pytest.mark.parametrize("law", [stats.weibull_min, stats.lognorm], ids=["family", "regression"])
def test_the_fit_is_that_of_nelsons_likelihood(law, idata):
    table, shape = table_of(120), "shape"
    if law is stats.lognorm:
        table, shape = table_of(120, law(0.5)), "sigma"
        idata = fitted(bm.CensoredRegression(lives_of(table), "log(volts)"), 500)
    found = optimize.minimize(
        lambda x: -log_likelihood(table, law, np.exp(x[0]), *x[1:]), [0, 9, -3]
    )
    median = quietly(bm.life_quantile, idata, 0.5, at={"volts": 10})
    own = idata["posterior"][shape].values
    draws = np.log(own), np.log(median.values.reshape(own.shape) / law(own).median())
    for one, estimate in zip([*draws, idata["posterior"]["beta"].values], found.x, strict=True):
        assert_near_estimate(one, estimate, one.std())
    first = [np.ravel(one)[0] for one in (own, draws[1], idata["posterior"]["beta"])]
    stored = idata["log_likelihood"]["life"][0, 0].sum()
    assert stored == pytest.approx(log_likelihood(table, law, *first))
    assert not bm.age_replacement(idata, **COSTS, at={"volts": 30}).warnings


def with_gaps_and_inspections():
    table = table_of(45)
    table = table[(table.start != 80) | table.failed]
    table = table.assign(
        start=np.where(table.start == 0, table.stop / 4 * (table.index % 2), table.start)
    )
    upper = np.where(table.failed, table.stop + 9 * (table.index % 2), np.inf)
    return bm.Lifetimes(
        table.assign(up=upper), lower="stop", upper="up", entry="start", label="unit"
    )


def by_batch():
    table = table_of(60)
    return table.assign(batch=np.where(table.unit < "u3", "a", "b"))


def with_modes():
    table = table_of(60)
    mode = np.array(["arc", "char", "unknown"])[table.index % 3]
    return lives_of(table.assign(mode=np.where(table.failed, mode, None)), mode="mode")


@pytest.mark.parametrize(
    "make",
    [
        lambda: bm.ParametricLife(with_gaps_and_inspections(), "log(volts)", limited=True),
        lambda: bm.ParametricLife(lives_of(by_batch()), "log(volts)", shape_by="batch"),
        lambda: bm.CensoredRegression(with_gaps_and_inspections(), "log(volts)"),
        lambda: bm.CompetingModes(with_modes(), "log(volts)", family="loglogistic"),
    ],
    ids=["limited", "shape_by", "regression", "modes"],
)
@pytest.mark.slow
def test_the_kernel_samples_the_declared_model(make):
    assert_samples_its_model(make(), draws=500)


def test_units_are_counted_and_held_out_whole(idata, tmp_path):
    table = table_of(120)
    bm.save(idata, tmp_path / "fit.nc")
    loaded, failures = bm.load(tmp_path / "fit.nc"), table.failed.sum()
    words = f"120 units in {len(table)} rows: {failures} failures and {120 - failures} survivors"
    assert lives_of(table).describe() == words and read_fit(loaded).records.describe() == words
    np.testing.assert_allclose(bm.log_likelihood(loaded)["life"], idata["log_likelihood"]["life"])
    models = {"steps": bm.ParametricLife(lives_of(table), "log(volts)")}
    scores = bm.holdout(models, splits=1, random_seed=1, n_jobs=1, progressbar=False)
    assert "of 20 held-out units" in scores.notes[0] and np.isfinite(scores["steps"]).all()


def test_a_unit_in_service_keeps_its_exposure(idata):
    table = table_of(120)
    known = with_values(
        idata, shape=2, beta=POWER, scale=scale_at(np.exp(np.log(table.volts).mean()))
    )
    rows = table[table.unit == table.unit[(table.stop == 160) & ~table.failed].iloc[0]]
    used = ((rows.stop - rows.start) / scale_at(rows.volts)).sum()
    for volts in (40, 25):
        risk = 1 - LIFE.sf(used + 50 / scale_at(volts)) / LIFE.sf(used)
        unit = {"unit": rows.unit.iloc[0], "at": {"volts": volts}}
        survival = bm.reliability(known, [160, 210], **unit).values.ravel()
        assert 1 - survival[1] / survival[0] == pytest.approx(risk)
    found = (
        quietly(bm.forecast, known, lives_of(rows), horizon=50)
        .units["probability_of_failure"]
        .item()
    )
    assert found == pytest.approx(1 - LIFE.sf(used + 50 / scale_at(40)) / LIFE.sf(used))


def test_the_plots_follow_the_steps(idata):
    ages, shares = next(
        one for one in bm.plot_probability(idata).lines if one.get_ls() == "None"
    ).get_data()
    scale = scale_at(np.exp(np.log(table_of(120).volts).mean()))
    np.testing.assert_allclose(shares, LIFE.cdf(ages / scale), atol=0.12)
    stretches = bm.diagnose(idata).predictive
    np.testing.assert_allclose(stretches["fitted"], stretches["empirical"], atol=0.08)


def test_an_average_keeps_its_members_steps(idata):
    other = short_fit(bm.ParametricLife(lives_of(table_of(120)), "log(volts)", family="gamma"))
    average = read_fit(quietly(bm.average, {"weibull": idata, "gamma": other}))
    stretches = average.misfit().stretches
    assert stretches["expected"].sum() == pytest.approx(stretches["failures"].sum(), rel=0.05)
    assert not average.misfit().is_clear


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"threshold": True}, "without threshold"),
        ({"shape_by": "volts"}, "fixed for each unit"),
        ({"limited": True}, "for one share"),
    ],
)
def test_what_cannot_accumulate_is_refused(options, remedy):
    with pytest.raises(bm.DataError, match=f"changes within a unit.*{remedy}"):
        bm.ParametricLife(lives_of(by_batch()), "log(volts) + batch", **options)


def test_one_profile_for_all_shows_the_effect():
    table = table_of(270)
    table = table[table.unit.str[1:].astype(int) % 3 == 0]
    for own, is_separated in ((table, False), (table[~table.failed | (table.volts > 40)], True)):
        idata = short_fit(bm.ParametricLife(lives_of(own), "log(volts)"))
        codes = [one.code for one in read_fit(idata).settings.verdict.doubts]
        assert ("separation" in codes) == is_separated


def test_other_models_say_what_they_assume():
    def doubts(model):
        plan = quietly(bm.age_replacement, short_fit(model), **COSTS, at={"volts": 30})
        return {one.code: one for one in plan.warnings}

    table = table_of(30)
    doubt = doubts(bm.WeibullPH(lives_of(table), "log(volts)"))["present_conditions_only"]
    assert "ParametricLife" in doubt and not doubt.serious
    assert doubts(bm.CensoredRegression(lives_of(table), "volts", 0.5))["exposure_left_out"].serious
    steady = lives_of(table.assign(volts=table.groupby("unit").volts.transform("first")))
    assert "present_conditions_only" not in doubts(bm.WeibullPH(steady, "log(volts)"))
    untied = bm.Lifetimes(table, "stop", entry="start", failed="failed")
    assert "label=" in doubts(bm.ParametricLife(untied, "log(volts)"))["untied_steps"]
    assert "untied_steps" not in doubts(bm.ParametricLife(steady, "log(volts)"))
