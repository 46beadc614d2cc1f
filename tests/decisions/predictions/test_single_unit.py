"""One new unit's own curve, in models whose units differ in hidden ways."""

import numpy as np
import pytest
from scipy import stats
from support import TOOL_ONE, assert_mean, fitted, frail_counts, two_batches

import bayesmaint as bm


@pytest.fixture(scope="module")
def batches():
    return fitted(bm.MixturePH(two_batches()[0]), draws=500)


def test_a_single_unit_is_of_one_batch_or_the_other(batches):
    share, own = (bm.reliability(batches, 45, single_unit=one)[..., 0] for one in (False, True))
    assert_mean(own - share, 0)
    assert share.std() < 0.06 and ((own < 0.05) | (own > 0.9)).mean() > 0.9


def test_a_survivor_is_of_the_strong_batch(batches):
    share, own = (bm.reliability(batches, 10, age=50, single_unit=one) for one in (False, True))
    assert_mean((own - share)[..., 0], 0)
    assert (own > 0.8).mean() > 0.97


def test_two_units_under_the_same_conditions_are_independent(batches):
    own = bm.reliability(batches, 45, [{}, {}], single_unit=True).to_numpy().reshape(-1, 2)
    assert abs(np.corrcoef(own.T)[0, 1]) < 4.5 / np.sqrt(len(own))


def test_a_position_that_keeps_a_weak_rate_renews_more_often(batches):
    mixed, kept = (bm.renewal_function(batches, 300, single_unit=one) for one in (False, True))
    # Lives of 23 and 92: by the renewal theorem, 300 / 69 against the mean of 300 / each.
    assert mixed.mean() == pytest.approx(4, abs=0.4) and kept.mean() == pytest.approx(6.05, abs=0.6)


def test_with_a_frailty_its_multiplier_is_gamma():
    idata = fitted(bm.PowerLawPIM(frail_counts(), frailty=True), draws=500)
    ratio = bm.expected_failures(idata, 5, single_unit=True) / bm.expected_failures(idata, 5)
    precision = idata["posterior"]["frailty_sd"] ** -2
    ranks = stats.gamma.cdf(ratio[..., 0], precision, scale=1 / precision)
    assert stats.kstest(ranks.ravel(), "uniform").pvalue > 1e-4


def test_it_changes_nothing_where_units_are_alike(weibull_tools):
    own = bm.reliability(weibull_tools, 50, TOOL_ONE, single_unit=True)
    assert own.equals(bm.reliability(weibull_tools, 50, TOOL_ONE))
