"""Bayes factors for effects, against quadrature and against other estimates."""

import numpy as np
import pytest
from scipy import special, stats
from support import counts_of, fitted, lives_of

import bayesmaint as bm


def two_arms(failures):
    counts = [failures, 30 - failures, 30]
    return lives_of([50, 100, 100], [True, False, False], count=counts, arm=[1, 1, 0])


def by_quadrature(failures, bounded):
    """With the shape at 1, and the log scale Normal(log 100, 2.5)."""
    beta, log_scale = np.linspace(0 if bounded else -60, 60, 2401), np.linspace(-5, 30, 1500)

    def evidence(beta):
        treated, other = (np.exp(side * beta[:, None] / 2 - log_scale) for side in (1, -1))
        density = failures * np.log(treated) - treated * (3000 - 50 * failures) - other * 3000
        return np.exp(
            special.logsumexp(density + stats.norm.logpdf(log_scale, np.log(100), 2.5), 1)
        )

    prior = (1 + bounded) * stats.norm.pdf(beta, 0, 10)
    return np.log10(np.trapezoid(prior * evidence(beta), beta) / evidence(np.zeros(1))[0])


@pytest.mark.parametrize(("failures", "bounded"), [(12, False), (8, False), (3, True)])
def test_an_arm_without_failures_matches_quadrature(failures, bounded):
    priors = {
        "shape": 1,
        "scale": bm.Prior("LogNormal", mu=np.log(100), sigma=2.5),
        "beta": bm.Prior("HalfNormal", sigma=10) if bounded else bm.Prior("Normal", mu=0, sigma=10),
    }
    found = bm.bayes_factors(fitted(bm.WeibullPH(two_arms(failures), "arm", priors=priors))).iloc[0]
    assert found["relation"] == "="
    expected = by_quadrature(failures, bounded)
    assert found["log10_bayes_factor"] == pytest.approx(expected, abs=0.02)


def weak_effects(name):
    rng = np.random.default_rng(1)
    x = rng.normal(size=40)
    columns = {"x": x, "z": x + rng.normal(size=40)}
    if "PIM" not in name:
        return lives_of(rng.weibull(2, 40) * np.exp(-0.1 * x), part=np.arange(40) % 4, **columns)
    year = np.arange(40) % 4
    table = {"unit": np.arange(40) // 4, "start": year, "stop": year + 1}
    return counts_of(table | columns | {"failures": rng.poisson(2 * np.exp(0.1 * x))})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("WeibullPH", {"priors": {"rate": bm.Prior("Gamma", alpha=20, beta=20)}}),
        ("WeibullPH", {"group": "part"}),
        ("MixturePH", {}),
        ("GammaProcessPH", {}),
        ("GammaProcessPIM", {"best_guess": bm.PowerLaw(2, 1), "confidence": 3}),
        ("PowerLawPIM", {"frailty": True}),
        ("CensoredRegression", {}),
    ],
)
@pytest.mark.slow
def test_every_model_agrees_with_the_share_of_draws_near_zero(name, options):
    model = getattr(bm, name)(weak_effects(name), "x + z", **options)
    idata = fitted(model, 2500)
    draws = idata["posterior"]["beta"][..., 1].to_numpy()
    width = draws.std() / 4
    near = (np.abs(draws) < width).sum()
    before = stats.norm.pdf(0, 0, np.linalg.norm(model.priors["beta"].arguments["chol"][1]))
    expected = np.log10(before * 2 * width * draws.size / near)
    found = bm.bayes_factors(idata)["log10_bayes_factor"]["z"]
    # Four Poisson errors of the count, and the bin's own bias.
    assert found == pytest.approx(expected, abs=4 / np.sqrt(near) / np.log(10) + 0.01)


def test_a_strong_effect_is_decisive_even_as_a_bound():
    rng = np.random.default_rng(1)
    x = rng.normal(size=60)
    lives = lives_of((rng.exponential(size=60) / np.exp(3 * x)) ** 0.5, x=x)
    assert bm.bayes_factors(fitted(bm.WeibullPH(lives, "x")))["log10_bayes_factor"]["x"] > 2
