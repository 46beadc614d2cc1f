import numpy as np
import pytest
from scipy import stats
from support import TOOL_ONE

import bayesmaint as bm

KNOWN = bm.weibull(shape=2.5, scale=1000)
POLICIES = [bm.age_replacement, bm.block_replacement, bm.minimal_repair]


def test_renewal_function_and_remaining_life():
    renewals = bm.renewal_function(KNOWN, [500, 1000, 2000]).squeeze()
    np.testing.assert_allclose(renewals, [0.16477133, 0.70250713, 1.84390756], rtol=5e-6)
    remaining = bm.remaining_life(KNOWN, age=[0, 500, 3000, 20000]).squeeze()
    np.testing.assert_allclose(remaining, [887.264, 490.793, 74.280, 4.471], atol=5e-4)
    exponential = bm.renewal_function(bm.weibull(1, 10), [0, 1, 30, 5000]).squeeze()
    np.testing.assert_allclose(exponential, [0, 0.1, 3, 500], rtol=1e-4)


def test_reliability_from_an_age_and_count_probabilities():
    assert bm.reliability(KNOWN, 300, age=500).item() == pytest.approx(np.exp(0.5**2.5 - 0.8**2.5))
    counts = bm.count_probabilities(KNOWN, 2000, start=1000).squeeze()
    np.testing.assert_allclose(counts, stats.poisson.pmf(counts["failures"], 2**2.5 - 1))
    assert counts.sum() > 1 - 1e-6


def test_a_far_prediction_is_a_probability_and_is_flagged(mixture_tools):
    with pytest.warns(bm.BayesmaintWarning, match="far beyond the data"):
        result = bm.reliability(mixture_tools, [0, 30, 1e4, 1e30], at=TOOL_ONE)
    assert result.dims == ("chain", "draw", "time")
    assert ((result >= 0) & (result <= 1)).all()
    assert result["extrapolated"].to_numpy().tolist() == [False, False, True, True]
