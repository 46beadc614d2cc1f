"""The calendar's sampler, against its PyMC model and against the processes that it describes."""

import numpy as np
import pymc as pm
import pytest
from dated import log_of, orders_at
from scipy import special, stats
from support import SIGMAS, short_fit, tools

import bayesmaint as bm
from bayesmaint.decisions.calendar.batches import between_batches
from bayesmaint.decisions.calendar.effects import over_time
from bayesmaint.models.calendar import declared


def months(count):
    return np.array([np.arange(count), np.arange(count) + 1]) / 12


MODELS = {
    "a rise": lambda: over_time(
        np.array([3.0, 6, 9, 20, 17]), np.full(5, 11.0), months(7), has_season=True
    ),
    "few failures": lambda: over_time(
        np.array([0.0, 0, 5, 0, 1, 4]), np.array([1, 1, 2, 2, 2, 2.0]), months(8), has_season=False
    ),
    "a bad batch": lambda: between_batches(np.array([9.0, 7, 14, 8]), np.array([14, 11, 9, 4.0])),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_draws_from_the_declared_model(name):
    rates = MODELS[name]()
    size, places = len(rates.seen), len(next(iter(rates.roots.values())))
    model = declared(rates, list(range(places)))
    # The prior's draws, weighted by the likelihood, from which the broad mean is integrated out.
    accounts, logs = pm.draw([model["account"], model["log_ratio"]], 60_000, random_seed=1)
    logs = logs - special.logsumexp(logs[:, :size], b=rates.expected, axis=1, keepdims=True)
    weights = special.softmax(logs[:, :size] @ rates.seen)
    logs += np.log(rates.expected.sum())

    found = rates.draw(np.random.default_rng(2), 20_000)
    assert len(np.unique(found.logs[:, 0])) > 0.7 * 20_000
    ours = rates.against_average(found.logs)
    for reference, own in [
        (accounts == 0, found.account == 0),
        *zip(logs.T, ours.T, strict=True),
        *zip(np.abs(logs.T), np.abs(ours.T), strict=True),
    ]:
        mean = weights @ reference
        variance = weights**2 @ (reference - mean) ** 2 + own.var() / (len(own) / 2)
        assert own.mean() == pytest.approx(mean, abs=SIGMAS * np.sqrt(variance))


def test_the_declared_likelihood_is_that_of_the_fleets_months():
    log = log_of(orders_at(np.full(365, 0.5)), 365)
    model = bm.calendar_model(short_fit(bm.PowerLawPIM(log.counts()), draws=1000))
    seen = model.rvs_to_values[model["failures"]].eval()
    assert len(seen) == 12 and seen.sum() == log.counts().n_failures
    point = model.initial_point() | {"account": np.array(0), "mean": np.array(0.1)}
    found = model.compile_logp(model["failures"], mode="FAST_COMPILE")(point)
    # A month's share of the failures is near a twelfth, since the fitted rate is nearly level.
    assert found == pytest.approx(
        stats.poisson(seen.mean() * np.exp(0.1)).logpmf(seen).sum(), abs=3
    )
    with pytest.raises(bm.DataError, match="dates or periods"):
        bm.calendar_model(short_fit(bm.WeibullPH(tools())))


def test_the_effects_are_averages_of_their_processes():
    spans = np.array([[0, 30, 60, 150, 400], [30, 60, 150, 400, 407]])
    roots = over_time(np.ones(5), np.ones(5), spans / 365.25, has_season=True).roots
    rng, fades = np.random.default_rng(0), np.exp(-1 / (0.15 * 365.25))
    path = [rng.standard_normal(20_000)]
    for _ in range(406):
        path.append(fades * path[-1] + np.sqrt(1 - fades**2) * rng.standard_normal(20_000))
    averages = np.array([np.mean(path[start:stop], axis=0) for start, stop in spans.T])
    simulated, root = np.cov(averages) / averages[0].var(), roots["lasting_shock"]
    np.testing.assert_allclose(root @ root.T, simulated, atol=SIGMAS * np.sqrt(4 / 20_000))
    # From the first month to the second, a random walk's average moves by 2/3 of its variance.
    step = roots["drift"][1] - roots["drift"][0]
    assert step @ step == pytest.approx(2 / 3 * 30 / 365.25, rel=0.02)
    days = np.arange(150, 400) + 0.5
    assert roots["season"][3, 0] == pytest.approx(np.cos(2 * np.pi * days / 365.25).mean(), 1e-4)
