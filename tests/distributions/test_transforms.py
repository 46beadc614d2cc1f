"""The transforms that help NUTS leave each distribution as SciPy has it."""

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

from bayesmaint.distributions.beta_shares import ShareTransform
from bayesmaint.distributions.log_gamma import (
    FrailtyTransform,
    InverseFrailtyTransform,
    log_gamma_increments,
)


def assert_keeps(model, variable, points, cdf):
    """The density of z integrates to the variable's cdf, wherever a float can hold the variable."""
    transform, inputs = model.rvs_to_transforms[variable], variable.owner.inputs
    values = transform.backward(points, *inputs).eval(mode="FAST_COMPILE")
    logp = model.compile_logp(sum=False, mode="FAST_COMPILE")({model.value_vars[0].name: points})
    found = integrate.cumulative_simpson(np.exp(sum(logp)), x=points, initial=0)
    held = np.ones(len(points), bool)
    if isinstance(transform, ShareTransform):
        held = (values > 1e-290) & (values < 1 - 1e-8)
    again = transform.forward(values, *inputs).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(again[held], points[held], atol=1e-6)
    assert found[-1] == pytest.approx(1, abs=1e-6)
    np.testing.assert_allclose(found[held], cdf(values[held]), atol=1e-6)


@pytest.mark.parametrize("shape", [1e-6, 0.02, 1.0, 1e4])
@pytest.mark.parametrize("failures", [0, 0.4])
def test_increments(shape, failures):
    points = np.linspace(-20, 45, 13001)
    seen = {"failures": np.full(len(points), failures), "at_risk": np.full(len(points), 0.5)}
    with pm.Model(coords={"cell": points}) as model:
        variable = log_gamma_increments("logs", shape, 3 * shape, **seen, dims="cell")
    assert_keeps(model, variable, points, stats.loggamma(shape, loc=-np.log(3 * shape)).cdf)


@pytest.mark.parametrize("precision", [1.0, 1e4])
def test_frailties(precision):
    points, seen = np.linspace(-6.5, 12, 4001), (np.array(3.0), np.array(2.0))
    cases = [
        (pm.Gamma, FrailtyTransform, stats.gamma(precision, scale=1 / precision).cdf),
        (pm.InverseGamma, InverseFrailtyTransform, stats.invgamma(precision, scale=precision).sf),
    ]
    for family, transform, cdf in cases:
        with pm.Model() as model:
            options = {"default_transform": transform(*seen), "shape": len(points)}
            variable = family("frailty", precision, precision, **options)
        assert_keeps(model, variable, points, cdf)


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1e-3), (1e-3, 0.02), (300, 200), (5, 1e-10)])
def test_shares_keep_the_mass_that_rounds_to_0_or_1(alpha, beta):
    points = np.linspace(-20, 20, 20001)
    with pm.Model() as model:
        options = {"default_transform": ShareTransform(), "shape": len(points)}
        variable = pm.Beta("share", float(alpha), float(beta), **options)
    assert_keeps(model, variable, points, stats.beta(alpha, beta).cdf)
