"""A prior is judged by the range of records that it could have given."""

import numpy as np
import pytest
from examples import EXAMPLES
from scipy import stats
from support import SIGMAS, overlapping_counts, quietly, small_readings, watched

import bayesmaint as bm
from bayesmaint.checks.prior_predictive import prior_check
from bayesmaint.fits.sources import read_fit


def around(value, sigma=0.3):
    return bm.Prior("LogNormal", mu=np.log(value), sigma=sigma)


def prior_of(model, draws=1000):
    return quietly(model.sample_prior, draws, random_seed=1)


def of_lives(scale, sigma=0.5):
    lives = watched(200 * np.random.default_rng(3).weibull(3, 150), 220)
    return prior_of(bm.WeibullPH(lives, priors={"shape": 3, "scale": around(scale, sigma)}))


def test_a_prior_centred_on_the_truth_passes_and_predicts_what_its_own_draws_imply():
    prior = of_lives(200)
    check = prior_check(read_fit(prior))
    chance = stats.weibull_min.cdf(220, 3, scale=prior["prior"]["scale"].values.ravel())
    error = np.sqrt(150 * (chance * (1 - chance)).mean() / len(chance))
    assert check.predicted[:, -1].mean() == pytest.approx(150 * chance.mean(), abs=SIGMAS * error)
    assert check.predicted.max() <= 150
    title = bm.plot_predictive_check(prior).get_title("left")
    assert title.startswith("The prior allows the data")
    assert f"{read_fit(prior).records.n_failures} seen" in title


@pytest.mark.parametrize("scale", [20, 2000])
def test_a_prior_that_is_far_off_is_flagged(scale):
    assert "contradict" in bm.plot_predictive_check(of_lives(scale)).get_title("left")


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda **priors: bm.PowerLawPIM(overlapping_counts(), priors=priors), "scale"),
        (lambda **priors: bm.WearProcess(small_readings(), limit=10, priors=priors), "wear_rate"),
    ],
    ids=["counts", "wear"],
)
def test_counts_and_wear_are_judged_alike(make, name):
    fit = quietly(make().fit, 200, random_seed=1)
    middles = {key: float(one) for key, one in bm.summary(fit)["median"].items()}
    near, far = (
        prior_check(read_fit(prior_of(make(**middles | {name: around(times * middles[name])}))))
        for times in (1, 20)
    )
    assert far.p_value < 0.02 < near.p_value


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_models_default_prior_allows_its_data(name):
    prior = prior_of(EXAMPLES[name][0](), 400)
    assert "allows" in bm.plot_predictive_check(prior).get_title("left")


def test_a_priors_page_claims_to_have_learned_nothing_and_other_checks_point_to_the_plot(tmp_path):
    prior = of_lives(200)
    page = quietly(bm.report, prior, path=tmp_path / "prior.html").read_text(encoding="utf-8")
    assert "What the prior says" in page
    assert "What the model learned" not in page
    for check in (bm.diagnose, lambda one: bm.dashboard(one, tmp_path / "checks.html")):
        with pytest.raises(bm.DataError, match="use plot_predictive_check"):
            check(prior)
