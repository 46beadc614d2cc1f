"""Where ArviZ would misread a sound fit, the user is told at the call that leads there."""

import warnings

import numpy as np
import pymc as pm
import pytest
from examples import EXAMPLES
from scipy import stats
from support import (
    COSTS,
    assert_mean,
    fitted,
    overlapping_counts,
    quietly,
    said,
    short_fit,
    tied_events,
    tools,
    watched,
)

import bayesmaint as bm

UNLIKE_THE_DATA = {
    "survivors": (EXAMPLES["WeibullPH"][0], "uncensored"),
    "intervals": (EXAMPLES["CensoredRegression"][0], "uncensored"),
    "exact events": (lambda: bm.PowerLawPIM(tied_events()), "ends at its own failure"),
    "repairs": (EXAMPLES["ImperfectRepair"][0], "ends at its own failure"),
}
INTERPRETED = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}


def notes(caplog):
    return [one.message for one in caplog.records if one.name == "bayesmaint.arviz"]


@pytest.mark.parametrize("name", UNLIKE_THE_DATA)
def test_replicates_that_are_unlike_the_data_say_so(name, caplog):
    make, reason = UNLIKE_THE_DATA[name]
    model = make()
    idata = short_fit(model)
    assert notes(caplog) == []
    with pytest.warns(bm.BayesmaintWarning, match=f"{reason}.*az.loo_pit, az.plot_ppc_dist"):
        model.sample_posterior_predictive(idata)
    pm.sample_posterior_predictive(idata, model=model.build(), **INTERPRETED)
    (note,) = notes(caplog)
    assert reason in note


@pytest.mark.parametrize(
    "make", [lambda: bm.WeibullPH(tools()), lambda: bm.PowerLawPIM(overlapping_counts())]
)
def test_replicates_that_are_like_the_data_say_nothing(make, caplog):
    model = make()
    idata = short_fit(model)
    with warnings.catch_warnings(action="error", category=bm.BayesmaintWarning):
        model.sample_posterior_predictive(idata)
        bm.log_likelihood(idata)
    pm.sample_posterior_predictive(idata, model=model.build(), **INTERPRETED)
    assert notes(caplog) == []


def test_replicated_lives_run_on_past_the_end_of_the_watch():
    model = bm.WeibullPH(watched(stats.weibull_min(2).ppf((np.arange(200) + 0.5) / 200), 0.8))
    idata = quietly(model.sample_posterior_predictive, fitted(model), 1)
    posterior, lives = idata["posterior"], idata["posterior_predictive"]["life"]
    expected = stats.weibull_min(posterior["shape"], scale=posterior["scale"]).sf(1.2)
    assert_mean((lives > 1.2).mean("row") - expected, 0)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: bm.CompetingModes(EXAMPLES["CompetingModes"][0]().records), "which mode failed"),
        (lambda: bm.GammaProcessPH(tools(), confidence=1), "jumps at each failure"),
    ],
)
def test_a_likelihood_on_another_footing_says_so_and_no_plan_does(make, reason, caplog):
    idata = short_fit(make())
    (note,) = notes(caplog)
    assert reason in note and "az.compare" in note
    with pytest.warns(bm.BayesmaintWarning, match=reason):
        bm.log_likelihood(idata)
    assert "az.compare" not in said(quietly(bm.age_replacement, idata, **COSTS))
