"""Probability plots, B-lives and hazards."""

import numpy as np
import pandas as pd
import pytest
from examples import EXAMPLES
from scipy import stats
from support import fitted, lives_of, public, quietly, short_fit

import bayesmaint as bm


def points(ax):
    return [line.get_xydata().T for line in ax.lines if line.get_linestyle() == "None"]


def test_the_shock_absorbers_positions():
    lives = bm.Lifetimes(public("shock_absorber"), "km", failed="status")
    ((ages, shares),) = points(bm.plot_probability(short_fit(bm.WeibullPH(lives))))
    ranks = [1, 2.0857, 3.4529, 4.8748, 6.4998, 8.1248, 10.4998, 13.6665, 16.8332, 20.5277, 25.1457]
    np.testing.assert_allclose(38.4 * shares + 0.3, ranks, atol=6e-5)
    assert stats.linregress(np.log(ages), np.log(-np.log1p(-shares))).slope == pytest.approx(
        2.72617, abs=6e-6
    )


def test_a_count_is_so_many_rows():
    time, failed, count = np.array([[3, 5, 5, 8, 9], [1, 1, 0, 0, 1], [2, 3, 4, 1, 2]])
    both = lives_of(time, failed, count=count), lives_of(time.repeat(count), failed.repeat(count))
    first, second = (points(bm.plot_probability(short_fit(bm.WeibullPH(one))))[0] for one in both)
    assert first.shape == (2, 7)
    np.testing.assert_allclose(first, second)


@pytest.mark.parametrize("kind", ["late entry", "inspections", "many conditions"])
def test_points_lie_on_the_true_curve(kind):
    rng, size = np.random.default_rng(1), 3000
    life, x = 100 * rng.weibull(2, size), rng.normal(size=size)
    entry = rng.uniform(40, 90, size)
    bounds = pd.DataFrame({"a": life // 20 * 20, "b": life // 20 * 20 + 20})
    lives = {
        "late entry": lambda: lives_of(life[life > entry], entry=entry[life > entry]),
        "inspections": lambda: bm.Lifetimes(bounds, lower="a", upper="b"),
        "many conditions": lambda: lives_of(life * np.exp(x - x.mean()), x=x),
    }[kind]()
    idata = short_fit(bm.ParametricLife(lives, "x" if kind == "many conditions" else None))
    ((ages, shares),) = points(bm.plot_probability(idata))
    # Kolmogorov's bound at 0.001, for the 1,900 units that live to enter.
    assert np.abs(shares - stats.weibull_min.cdf(ages, 2, scale=100)).max() < 1.95 / np.sqrt(1900)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma", "gompertz"])
def test_each_family_is_straight_on_its_own_paper(family):
    idata = short_fit(
        bm.ParametricLife(
            lives_of([3, 5, 6, 9]),
            family=family,
            priors={"sigma" if family == "lognormal" else "shape": 1.7},
        )
    )
    ax = bm.plot_probability(idata.isel(chain=[0], draw=[0]))
    drawn = ax.lines[0].get_xydata()
    x, y = ax.transScale.transform(drawn[drawn[:, 1] < 0.9999]).T
    assert np.abs(np.polyval(np.polyfit(x, y, 1), x) - y).max() < 1e-6


def test_there_is_a_line_for_each_mode_or_condition():
    def names(ax):
        return {text.get_text() for text in ax.get_legend().get_texts()}

    modes = fitted(
        bm.CompetingModes(bm.Lifetimes(bm.datasets.load("modes_simulated"), "hours", mode="mode"))
    )
    assert (
        names(bm.plot_probability(modes))
        == names(bm.plot_hazard(modes))
        == {"surge", "wear", "all modes"}
    )
    test = bm.Lifetimes(bm.datasets.load("accelerated_simulated"), "hours", failed="status")
    ax = bm.plot_probability(
        short_fit(bm.ParametricLife(test, "arrhenius(celsius)")), {"celsius": 40}
    )
    assert names(ax) == {f"celsius = {one}" for one in (40, 70, 85, 105)}
    short = bm.plot_hazard(
        short_fit(bm.ParametricLife(test, "arrhenius(celsius)")),
        [{"celsius": 20}, {"celsius": 125}],
    ).lines[1]
    assert short.get_xdata()[0] < 50 and short.get_xdata()[-1] < 1000
    assert sum(own.shape[1] for own in points(ax)) == test.n_failures


def test_quantiles_and_hazards_have_closed_forms():
    life = stats.lognorm(0.5, scale=100)
    source = bm.from_distribution(life)
    assert bm.life_quantile(source, 0.25, age=80).item() == pytest.approx(
        life.isf(0.75 * life.sf(80)) - 80
    )
    assert bm.hazard(source, 60).item() == pytest.approx(life.pdf(60) / life.sf(60))
    assert [bm.hazard(bm.weibull(one, 10), 0).item() for one in (0.99, 1, 1.01)] == pytest.approx(
        [np.inf, 0.1, 0]
    )
    for wrong in (0, 1, 10, np.nan, []):
        with pytest.raises(ValueError, match="between 0 and 1"):
            bm.life_quantile(source, wrong)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_source_has_quantiles_and_a_hazard_that_match_its_curve(name):
    make, at = EXAMPLES[name]
    model = make()
    idata, end = short_fit(model).isel(chain=[0], draw=slice(20)), 0.8 * model.records.horizon
    ages = quietly(bm.life_quantile, idata, 0.1, at).values.ravel()
    for draw in np.flatnonzero(np.isfinite(ages))[:4]:
        around = ages[draw] * np.array([0.999, 1.001])
        before, after = quietly(bm.reliability, idata, around, at)[0, draw]
        assert after <= 0.9 <= before
    times = np.linspace(0.3 * end, end, 4000)
    area = quietly(bm.hazard, idata, times, at).integrate("time").mean()
    total = (
        bm.expected_failures
        if "PIM" in name or "Repair" in name
        else lambda *given: -np.log(bm.reliability(*given))
    )
    rise = quietly(total, idata, times[[0, -1]], at).diff("time").mean()
    # A process's path is rough, and the experts' hazard is a moving mean.
    assert area == pytest.approx(
        rise.item(), rel=0.25 if "Process" in name or "Dir" in name else 1e-3
    )
