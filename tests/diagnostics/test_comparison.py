import arviz as az
import machine_tools as script
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import (
    TOOL_TERMS,
    bathtub_counts,
    every_kind_of_row,
    lives_of,
    overlapping_counts,
    quietly,
    rail,
    short_fit,
    tools,
    two_batches,
)

import bayesmaint as bm


def fitted(records, *names, seed=1, draws=1000):
    return {n: quietly(getattr(bm, n)(records).fit, draws=draws, random_seed=seed) for n in names}


@pytest.fixture(scope="module")
def paper():
    models = script.models()
    return {name: models[name].fit(random_seed=1) for name in ("parametric", "centred mixture")}


def test_loo_is_arvizs_and_dic_is_the_papers(paper):
    table = bm.compare(paper)
    for name, idata in paper.items():
        loo = az.loo(idata, reff=1)
        assert table.loc[name, ["elpd", "se", "p"]].tolist() == pytest.approx(
            [loo.elpd, loo.se, loo.p]
        )
    # The deviance has a spread near 3 and 7, and some 4,000 and 2,000 effective draws.
    assert table.loc["parametric", "mean_deviance"] == pytest.approx(146.97, abs=0.25)
    assert table.loc["parametric", "p_d"] == pytest.approx(4.60, abs=0.25)
    assert table.loc["centred mixture", "mean_deviance"] == pytest.approx(139.6, abs=0.7)


def test_bayes_factors(paper):
    factors = bm.bayes_factors(paper["parametric"])
    assert factors["relation"].tolist() == [">", "=", "="]
    # About 150 and 40 draws lie near zero, which gives errors near 0.035 and 0.07.
    assert factors["log10_bayes_factor"].iloc[1] == pytest.approx(0.18, abs=0.15)
    assert factors["log10_bayes_factor"].iloc[2] == pytest.approx(0.93, abs=0.3)
    assert 1 < factors["log10_bayes_factor"].iloc[0] < 5
    mixture = bm.mixture_bayes_factor(paper["centred mixture"])
    assert mixture["prior_probability"] == pytest.approx(0.054, abs=5e-4)
    assert mixture["bayes_factor"] == pytest.approx(1, abs=0.4)


def test_the_rail_figures_are_finite_and_stable():
    models = {
        name: getattr(bm, name)(rail(), "grinding") for name in ("PowerLawPIM", "GammaProcessPIM")
    }
    first, second = (
        quietly(
            bm.compare, {n: short_fit(m, draws=500, random_seed=seed) for n, m in models.items()}
        )
        for seed in (1, 2)
    )
    assert np.isfinite(first.to_numpy(float)).all()
    assert (first - second)[["elpd", "p", "p_d"]].abs().max().max() < 1.5


def test_a_bathtub_prefers_the_gamma_process_and_shows_the_power_laws_misfit():
    fits = fitted(bathtub_counts(), "PowerLawPIM", "GammaProcessPIM")
    assert "'GammaProcessPIM' predicts best, clearly" in str(bm.compare(fits))
    assert not bm.diagnose(fits["PowerLawPIM"]).fits_data
    assert "Try GammaProcessPIM" in str(bm.diagnose(fits["PowerLawPIM"]))
    assert bm.diagnose(fits["GammaProcessPIM"]).fits_data


def test_one_units_bathtub_shows_misfit():
    counts = bathtub_counts().table[:6].assign(failures=[6, 2, 1, 1, 3, 7])
    counts = bm.FailureCounts(counts, start="start", stop="stop", failures="failures")
    fits = fitted(counts, "PowerLawPIM", "GammaProcessPIM")
    assert not bm.diagnose(fits["PowerLawPIM"]).fits_data
    yearly = (
        bm.expected_failures(fits["GammaProcessPIM"], range(7)).mean(["chain", "draw"]).diff("time")
    )
    assert yearly[0] > yearly[2] < yearly[5]


def test_bathtub_lives_prefer_the_gamma_process():
    rng = np.random.default_rng(1)
    life = np.minimum(600 * rng.weibull(0.5, 300), 100 * rng.weibull(6, 300))
    fits = fitted(lives_of(life), "WeibullPH", "GammaProcessPH")
    assert "'GammaProcessPH' predicts best, clearly" in str(quietly(bm.compare, fits))
    assert not bm.diagnose(fits["WeibullPH"]).fits_data


def test_two_batches_prefer_the_mixture():
    fits = fitted(two_batches()[0], "WeibullPH", "MixturePH", draws=400)
    assert "'MixturePH' predicts best, clearly" in str(quietly(bm.compare, fits))
    evidence = bm.mixture_bayes_factor(fits["MixturePH"])
    assert evidence["relation"] == "<"
    assert evidence["bayes_factor"] < 0.1


def test_a_frailty_is_integrated_out_of_whole_units():
    counts = overlapping_counts()
    fits = {
        frailty: short_fit(bm.PowerLawPIM(counts, frailty=frailty)) for frailty in (False, True)
    }
    draw = {
        name: fits[True]["posterior"][name][0, 0].item()
        for name in ("shape", "scale", "frailty_sd")
    }
    mean = np.diff((np.c_[counts.start, counts.stop][:3] / draw["scale"]) ** draw["shape"]).ravel()
    frailty = stats.gamma(draw["frailty_sd"] ** -2, scale=draw["frailty_sd"] ** 2)
    expected = frailty.expect(lambda u: stats.poisson.pmf(counts.failures[:3], u * mean).prod())
    stored = fits[True]["log_likelihood"]["failures"].sel(unit="a")[0, 0]
    assert stored == pytest.approx(np.log(expected), abs=1e-5)
    assert np.isfinite(quietly(bm.compare, fits)["dic"]).all()


def test_unlike_fits_are_refused(weibull_tools):
    with pytest.raises(ValueError, match="different data"):
        bm.compare({"a": weibull_tools, "b": short_fit(bm.WeibullPH(lives_of(tools().lower * 60)))})
    steps = short_fit(bm.GammaProcessPH(tools(), confidence=1))
    with pytest.raises(ValueError, match="not on the same footing: 'b' puts a jump"):
        bm.compare({"a": weibull_tools, "b": steps})
    with pytest.raises(ValueError, match="not fitted to data"):
        bm.compare({"a": weibull_tools, "b": bm.weibull(2, 3)})


def test_holdout_matches_the_conjugate_predictive():
    priors = {"shape": 1, "rate": bm.Prior("Gamma", alpha=2, beta=3)}
    model = bm.WeibullPH(lives_of([2.0], count=6), priors=priors)
    scores = bm.holdout({"a": model}, held_out=2, splits=5, draws=2000, n_jobs=1, random_seed=1)
    expected = special.gammaln(8) - special.gammaln(6) + 6 * np.log(11) - 8 * np.log(15)
    np.testing.assert_allclose(scores["a"], expected, atol=0.02)


def test_holdout_ranks_models_whatever_the_workers(capfd):
    models = {"all": bm.WeibullPH(tools(), TOOL_TERMS), "none": bm.GammaProcessPH(tools())}
    one, two = (bm.holdout(models, splits=10, random_seed=1, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    assert one["all"].mean() > one["none"].mean()
    assert "20/20" in capfd.readouterr().err


def test_holdout_leaves_out_whole_repairable_units():
    models = {
        name: getattr(bm, name)(bathtub_counts()) for name in ("PowerLawPIM", "GammaProcessPIM")
    }
    scores = bm.holdout(models, splits=3, random_seed=1, n_jobs=1, progressbar=False)
    assert (scores["GammaProcessPIM"] > scores["PowerLawPIM"]).all()


def test_a_sound_fit_is_called_sound(weibull_tools):
    found = bm.diagnose(weibull_tools)
    assert (found.converged, found.fits_data, found.prior_driven) == (True, True, False)
    assert found.predictive["failures"].sum() == pytest.approx(24)
    assert found.predictive["empirical"].iloc[-1] == 0
    assert "Kaplan-Meier" in found._repr_html_()


def test_the_check_spreads_interval_failures_and_names_turnbull():
    found = bm.diagnose(bm.WeibullPH(every_kind_of_row(), "x").fit(random_seed=1))
    assert found.predictive["failures"].sum() == pytest.approx(10)
    # A free scale makes the expected failures match in total.
    assert found.predictive["expected"].sum() == pytest.approx(10, abs=1)
    assert "Turnbull" in str(found)


def test_turnbull_is_the_isotonic_fit_of_current_status_data():
    table = pd.DataFrame({"lower": [0, 1, 0, 2, 0, 3], "upper": [1, None, 2, None, 3, None]})
    lives = bm.Lifetimes(
        table.assign(n=[1, 4, 3, 2, 2, 3]), lower="lower", upper="upper", count="n"
    )
    np.testing.assert_allclose(lives.empirical_curve()([1, 2, 3]), [0.8, 0.5, 0.5], atol=1e-4)


def test_a_strong_prior_is_reported():
    firm = {"shape": bm.Prior("LogNormal", mu=0, sigma=0.1)}
    found = bm.diagnose(bm.WeibullPH(tools(), priors=firm).fit(random_seed=1))
    assert "The prior drives 'shape'" in str(found)
    assert found.prior_influence.loc["shape", "pull"] < -1
    guess = bm.GammaProcessPIM(
        rail(), "grinding", best_guess=bm.PowerLaw(0.0005, 1.5), confidence=25
    )
    assert "The prior drives 'baseline'" in str(bm.diagnose(short_fit(guess)))


def test_the_summary_gives_the_formula_and_the_datas_units(weibull_tools):
    table = bm.summary(weibull_tools, kind="hdi")
    assert "(t / scale)^shape exp(beta[log(speed)]" in str(table)
    assert 35 < table.loc["scale", "median"] < 42
    interval = az.hdi(weibull_tools, prob=0.9)["shape"].to_numpy()
    np.testing.assert_allclose(table.loc["shape", ["lower", "upper"]].to_numpy(float), interval)


def test_a_sampler_that_cannot_diverge_is_not_said_not_to(weibull_tools):
    converged = bm.diagnose(weibull_tools).findings[0]
    assert "converged" in converged and "divergences" not in converged
