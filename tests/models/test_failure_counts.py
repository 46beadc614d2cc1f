import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import (
    COSTS,
    assert_mean,
    assert_near_estimate,
    assert_samples_its_model,
    counts_of,
    overlapping_counts,
    public,
    quietly,
    short_fit,
    slow_but,
    tied_events,
    tools,
)

import bayesmaint as bm

MODELS = ["PowerLawPIM", "GammaProcessPIM"]
PANEL = {"unit": "id", "start": "start", "stop": "stop", "failures": "count"}
BLADDER = "number + size + pyridoxine + thiotepa"
# Away from 0, where the frailties' logs are too stiff a test of the gradient.
FIRM_FRAILTY = {"frailty_sd": bm.Prior("LogNormal", mu=-0.7, sigma=0.3)}


def events(name, time):
    return bm.FailureCounts.from_events(public(name), unit="id", time=time, failures="count")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stop": [2, 2, 5]}, "'stop', row 1: it must be above 'start'"),
        ({"start": [0, 1, 1]}, "rows 0, 1: intervals of one unit overlap"),
        ({"failures": [1, -1, 0.5]}, "rows 1, 2: must be a whole number"),
        ({"unit": [1, None, 2]}, "row 1: the value is missing"),
    ],
)
def test_bad_rows_are_named(change, message):
    good = {"unit": [1, 1, 2], "start": [0, 2, 1], "stop": [2, 4, 5], "failures": [1, 0, 2]}
    with pytest.raises(bm.DataError, match=message):
        counts_of(good | change)


def test_events_keep_ties_and_the_end_of_observation():
    counts = tied_events()
    assert counts.describe() == "3 units: 8 failures at known times"
    assert counts.failures[:3].tolist() == [1, 2, 0]
    assert counts.exposure == 27
    late = pd.DataFrame({"t": [5, 7], "n": [0, 1]})
    with pytest.raises(bm.DataError, match="row 1: a failure follows the end"):
        bm.FailureCounts.from_events(late, time="t", failures="n")


def test_the_mean_cumulative_function_matches_r():
    curve = events("valve_seats", "days").empirical_curve()
    np.testing.assert_allclose(curve([200, 400, 600]), [0.268293, 0.658537, 1.01426], rtol=1e-5)


@pytest.mark.parametrize(("records", "frailty"), [(overlapping_counts, True), (tied_events, False)])
def test_the_power_law_kernel_samples_the_pymc_model(records, frailty):
    priors = FIRM_FRAILTY if frailty else None
    assert_samples_its_model(bm.PowerLawPIM(records(), "x", frailty=frailty, priors=priors))


@pytest.mark.parametrize(
    ("records", "terms", "shape", "effects"),
    [
        (
            lambda: bm.FailureCounts(public("bladder_panel"), **PANEL),
            BLADDER,
            (0.742303, 0.03354),
            [(0.206269, 0.02), (-0.0375688, 0.02634), (0.0805272, 0.09467), (-0.78121, 0.1136)],
        ),
        (
            lambda: bm.FailureCounts(public("skin_panel"), **PANEL),
            "dfmo + prior_tumors + age + male",
            (1.01179, 0.04181),
            [
                (-0.199959, 0.08255),
                (0.0773781, 0.004002),
                (0.00583683, 0.00396),
                (0.213039, 0.08571),
            ],
        ),
        (lambda: events("valve_seats", "days"), None, (1.39958, 0.2005), []),
        (lambda: events("halfbeak", "kilohours"), None, (2.76031, 0.3276), []),
    ],
    ids=["bladder", "skin", "valve_seats", "halfbeak"],
)
def test_the_power_law_matches_maximum_likelihood(records, terms, shape, effects):
    posterior = quietly(bm.PowerLawPIM(records(), terms).fit, random_seed=1)["posterior"]
    assert_near_estimate(posterior["shape"], *shape)
    for term, effect in enumerate(effects):
        assert_near_estimate(posterior["beta"][..., term], *effect)


@pytest.mark.filterwarnings("error::bayesmaint.ConvergenceWarning")
@pytest.mark.slow
def test_over_a_thousand_endpoints_are_merged_and_converge():
    counts = bm.FailureCounts(public("skin_panel"), **PANEL)
    model = bm.GammaProcessPIM(counts, "prior_tumors", frailty=True)
    assert len(bm.GammaProcessPIM(counts, cells="endpoints").build().coords["cell"]) > 1000
    assert model.fit(random_seed=1, progressbar=False)["posterior"].sizes["cell"] <= 100


def test_a_weak_confidence_matches_the_semiparametric_maximum():
    counts = bm.FailureCounts(public("bladder_panel"), **PANEL)
    with pytest.warns(bm.BayesmaintWarning, match="overdispersed.*frailty=True"):
        idata = bm.GammaProcessPIM(counts, BLADDER, confidence=0.01).fit(random_seed=1)
    effects = [(0.2069, 0.02), (-0.0355, 0.02634), (0.0664, 0.09467), (-0.7972, 0.1136)]
    for term, effect in enumerate(effects):
        assert_near_estimate(idata["posterior"]["beta"][..., term], *effect)


def unlike_units(spread):
    rng = np.random.default_rng(1)
    frailty = rng.gamma(spread**-2, spread**2, 60)
    start = np.tile([0, 1.0, 2], 60)
    failures = rng.poisson(np.repeat(frailty, 3) * 2 * ((start + 1) ** 2 - start**2))
    table = {"unit": np.arange(180) // 3, "start": start, "stop": start + 1, "failures": failures}
    return counts_of(table), frailty


@pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
@pytest.mark.parametrize("name", slow_but(MODELS, "PowerLawPIM"))
def test_a_frailty_is_asked_for_recovered_and_ranked(name):
    model = getattr(bm, name)
    model(unlike_units(0.001)[0]).fit(random_seed=1)
    counts, frailty = unlike_units(0.7)
    with pytest.warns(bm.BayesmaintWarning, match="overdispersed"):
        plain = model(counts).fit(random_seed=1)
    idata = model(counts, frailty=True).fit(random_seed=1)
    low, high = idata["posterior"]["frailty_sd"].quantile([0.01, 0.99])
    assert low < 0.7 < high
    for ranked in (bm.rank_units(plain), bm.rank_units(idata)):
        assert stats.spearmanr(np.arange(60), -frailty[ranked.index]).statistic > 0.85
    worst = ranked.index[0]
    assert_mean(idata["posterior"]["frailty"].sel(unit=worst), ranked["frailty"].iloc[0], 0.01)
    plans = [bm.minimal_repair(idata, **COSTS, unit=unit) for unit in (worst, None)]
    assert plans[0].interval < plans[1].interval
    counted = bm.count_probabilities(idata, 1).isel(chain=0, draw=0)
    precision = idata["posterior"]["frailty_sd"][0, 0].item() ** -2
    chance = precision / (precision + bm.expected_failures(idata, 1)[0, 0].item())
    np.testing.assert_allclose(counted, stats.nbinom.pmf(counted["failures"], precision, chance))


@pytest.mark.parametrize("name", MODELS)
def test_all_counts_zero_fit_with_a_warning(name):
    counts = counts_of(overlapping_counts().table.assign(failures=0))
    with pytest.warns(bm.BayesmaintWarning, match="prior decides"):
        idata = getattr(bm, name)(counts).fit(random_seed=1)
    assert np.isfinite(quietly(bm.minimal_repair, idata, **COSTS).cost_rate)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("unit", [1e8, 1e-4])
def test_the_unit_of_usage_changes_no_conclusion(name, unit):
    table = overlapping_counts().table
    usual = quietly(getattr(bm, name)(counts_of(table)).fit, draws=4000, random_seed=1)
    table[["start", "stop"]] *= unit
    scaled = quietly(getattr(bm, name)(counts_of(table)).fit, random_seed=2)
    assert_mean(scaled["posterior"]["shape"], usual["posterior"]["shape"].mean().item())
    expected = bm.expected_failures(usual, 6).mean().item()
    assert_mean(bm.expected_failures(scaled, 6 * unit)[..., 0], expected)


@pytest.mark.parametrize("name", MODELS)
def test_what_makes_no_sense_for_repaired_units_is_refused(name):
    model = getattr(bm, name)
    idata = short_fit(model(overlapping_counts()))
    for policy in (bm.age_replacement, bm.block_replacement):
        with pytest.raises(ValueError, match="repaired and run on. Use minimal_repair"):
            policy(idata, **COSTS)
    with pytest.raises(ValueError, match="Use expected_failures"):
        bm.renewal_function(idata, 1)
    with pytest.raises(TypeError, match="takes FailureCounts"):
        model(tools())


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("frailty", [False, True])
def test_priors_can_be_drawn_and_planned_from(name, frailty):
    prior = getattr(bm, name)(overlapping_counts(), frailty=frailty).sample_prior(50, 1)
    assert prior["prior_predictive"]["failures"].shape == (1, 50, 8)
    assert np.isfinite(bm.minimal_repair(prior, **COSTS).cost_rate)
