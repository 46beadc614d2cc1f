"""The samplers for many rows, and chains on threads."""

import _thread
import signal
import threading

import numba
import numpy as np
import pandas as pd
import pytest
from support import (
    SIGMAS,
    assert_samples_its_model,
    counts_of,
    fitted,
    score_errors,
    tools,
    watched,
)

import bayesmaint as bm
from bayesmaint.samplers import chains, vector_math
from bayesmaint.samplers.grouped import kernel as grouped
from bayesmaint.samplers.grouped.layout import SERIES
from bayesmaint.samplers.large_power_law import LargePowerLawKernel, log_densities
from bayesmaint.samplers.power_law import PowerLawKernel

ROWS = 2500


@numba.njit
def vector_functions(value):
    return vector_math.exp(value), vector_math.log(abs(value)), vector_math.chance(abs(value))


def test_exp_and_log_agree_with_numpy():
    values = np.outer([-1, 1], np.geomspace(1e-200, 699, 3000)).ravel()
    values = np.r_[values, np.linspace(-30, 30, 2000)]
    expected = np.exp(values), np.log(np.abs(values)), -np.expm1(-np.abs(values))
    found = np.array([vector_functions(value) for value in values]).T
    np.testing.assert_allclose(found, expected, rtol=2e-13)


def many_lives(rng):
    """Exact, right-, left- and interval-censored, of which some enter late."""
    x, kind = rng.normal(size=ROWS), np.arange(ROWS) % 4
    entry = np.where(kind == 0, rng.uniform(0, 0.5, ROWS), 0)
    life, look = np.sqrt(entry**2 + rng.exponential(size=ROWS) / np.exp(x)), rng.uniform(1, 2, ROWS)
    before = np.floor(3 * life / look) * look / 3
    lower, upper = np.where(kind == 1, before, life), np.where(kind == 1, before + look / 3, life)
    bounds = {"lower": np.minimum(lower, look), "upper": np.where(life < look, upper, np.nan)}
    table = pd.DataFrame(bounds | {"entry": entry, "x": x})
    return bm.WeibullPH(bm.Lifetimes(table, lower="lower", upper="upper", entry="entry"), "x")


def many_counts(rng):
    x, stop = rng.normal(size=ROWS), rng.uniform(1, 2, ROWS)
    start = rng.uniform(0, 1, ROWS) * (np.arange(ROWS) % 2)
    failures = rng.poisson(np.exp(x / 2) * (stop**2 - start**2))
    table = {"unit": np.arange(ROWS), "start": start, "stop": stop, "failures": failures, "x": x}
    priors = {"rate": bm.Prior("Gamma", alpha=300, beta=300)}
    return bm.PowerLawPIM(counts_of(table), "x", priors=priors)


@pytest.mark.parametrize("make", [many_lives, many_counts])
def test_independent_proposals_sample_the_declared_model(make, monkeypatch):
    model = make(np.random.default_rng(1))
    large = model._kernel(1)
    assert isinstance(large, LargePowerLawKernel)
    assert_samples_its_model(model, draws=400)

    monkeypatch.setattr("bayesmaint.models.power_law_base.FEWEST_ROWS", np.inf)
    small, points = model._kernel(1), np.array([[0.5, 7, 0, 0.1], [0.9, 8, 0, -0.1]])
    found = log_densities(points, large.data, large.parameters.table)[0]
    assert found == pytest.approx([small.log_density(one, True) for one in points], abs=1e-7)


def test_a_posterior_that_is_far_from_normal_keeps_the_usual_kernel():
    ages = np.random.default_rng(1).uniform(1, 2, ROWS)
    assert isinstance(bm.WeibullPH(watched(ages + 1, ages))._kernel(1), PowerLawKernel)
    life = np.random.default_rng(1).weibull(2, ROWS)
    rare = np.arange(ROWS) < 60
    life[1:60] = 9
    model = bm.WeibullPH(watched(life, ages, rare=1.0 * rare), "rare")
    assert isinstance(model._kernel(1), PowerLawKernel)


@pytest.mark.parametrize("flaw", [0, 0.02])
def test_the_groups_series_never_changes_the_target(flaw, monkeypatch):
    def expand(point, groups, sound=grouped.expand):
        sound(point, groups)
        groups.numbers[:, SERIES + 1] += 4 * flaw
        groups.numbers[:, SERIES] += flaw * np.array([4, -4, 0])

    monkeypatch.setattr(grouped, "expand", expand)
    rng, part = np.random.default_rng(1), np.arange(300) % 3
    x, entry = rng.normal(size=300), 0.3 * (np.arange(300) % 2)
    life = (entry**2 + rng.exponential(size=300) / np.exp(x)) ** 0.5 * (1 + part)
    narrow = bm.Prior("LogNormal", mu=-1, sigma=0.2)
    priors = dict.fromkeys(["shape_spread", "scale_spread", "pooling_depth"], narrow)
    lives = watched(life, 4, x=x, part=part, entry=entry * (1 + part))
    model = bm.WeibullPH(lives, "x", group="part", priors=priors)
    assert score_errors(model.build(), fitted(model, 2000)["posterior"]).max() < SIGMAS


def test_threads_change_no_draw_of_a_kernel_with_latent_state():
    model = bm.MixturePH(tools())
    one, two = (
        chains.sample_chains(
            model._kernel(1), draws=50, tune=50, chains=4, seed=1, threads=n, progressbar=False
        )
        for n in (1, 2)
    )
    assert all(np.array_equal(one[name], two[name]) for name in one)


@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_stops_every_chain(cores, monkeypatch):
    pieces, advance = [], PowerLawKernel.advance

    def interrupted(self, rng, draws):
        pieces.append(draws)
        if len(pieces) == 4:
            _thread.interrupt_main()
        return advance(self, rng, draws)

    monkeypatch.setattr(PowerLawKernel, "advance", interrupted)
    threads = threading.active_count()
    # A job in the background ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            bm.WeibullPH(tools()).fit(draws=10, tune=2_000_000, cores=cores, progressbar=False)
    finally:
        signal.signal(signal.SIGINT, before)
    assert sum(pieces) < 1_000_000 and threading.active_count() == threads
