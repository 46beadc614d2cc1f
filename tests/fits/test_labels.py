"""A tree that the user has sorted, sliced or thinned."""

import logging

import arviz as az
import numpy as np
import pytest
from examples import EXAMPLES, FIXTURES, plan_for
from support import COSTS, TOOL_ONE, lives_of, quietly, said, short_fit, slow_but

import bayesmaint as bm

SAVED = sorted(FIXTURES.glob("format-*/*.nc"))


def reversed_labels(idata, group):
    group = group if group in idata.children else f"member_0/{group}"
    other, data = idata.copy(), idata[group].to_dataset()
    dims = [dim for dim in data.dims if dim not in ("chain", "draw")]
    other[group] = data.isel(dict.fromkeys(dims, slice(None, None, -1))).transpose(
        *list(data.dims)[::-1]
    )
    return other


@pytest.mark.parametrize("group", ["posterior", "constant_data"])
@pytest.mark.parametrize("path", slow_but(SAVED, *SAVED[::3]), ids=lambda path: path.stem)
def test_draws_are_read_by_label(path, group):
    idata = bm.load(path)
    other = reversed_labels(idata, group)
    plans = [plan_for(path.stem, one) for one in (idata, other)]
    assert plans[1].interval == pytest.approx(plans[0].interval)
    assert plans[1].cost_rate == pytest.approx(plans[0].cost_rate)
    if "unit" in idata["posterior"].dims:
        unit = (
            idata["posterior"]["unit"].values[0].item()
            if path.stem in ("MixturePH", "WearProcess")
            else "a"
        )
        first, second = (bm.reliability(one, 5, unit=unit) for one in (idata, other))
        np.testing.assert_allclose(first, second)


def test_a_subset_of_draws_is_judged_as_it_is(weibull_tools):
    few = weibull_tools.isel(chain=[0], draw=slice(3))
    with pytest.warns(bm.ConvergenceWarning, match="This plan"):
        assert "did not converge" in said(bm.age_replacement(few, **COSTS, at=TOOL_ONE))
    assert not bm.diagnose(few).converged
    with pytest.raises(ValueError, match="too few to compare"):
        bm.compare({"few": few, "all": weibull_tools})
    one_chain = weibull_tools.sel(chain=0)
    assert bm.diagnose(one_chain).converged
    assert bm.age_replacement(one_chain, **COSTS, at=TOOL_ONE).curve.sizes["chain"] == 1
    assert bm.reliability(weibull_tools.sel(chain=0, draw=5), 9, TOOL_ONE).shape == (1, 1, 1)


@pytest.mark.parametrize(
    ("name", "dim"),
    [
        ("WeibullPH", "covariate"),
        ("WeibullPH", "row"),
        ("grouped", "group"),
        ("MixturePH", "atom"),
        ("GammaProcessPIM", "cell"),
        ("DirichletSurvival", "time"),
    ],
)
@pytest.mark.parametrize("part", [0, slice(1, None)])
def test_a_tree_cut_along_another_dimension_is_refused(name, dim, part):
    idata = bm.load(FIXTURES / "format-2" / f"{name}.nc").isel({dim: part})
    with pytest.raises(bm.DataError, match=f"cut along '{dim}'"):
        plan_for(name, idata)


def test_averaged_or_missing_draws_are_refused(weibull_tools):
    posterior = weibull_tools["posterior"].to_dataset()
    for draws, message in [(posterior.mean("draw"), "average"), (posterior[["shape"]], "lack")]:
        idata = weibull_tools.copy()
        idata["posterior"] = draws
        with pytest.raises(bm.DataError, match=message):
            quietly(bm.age_replacement, idata, **COSTS, at=TOOL_ONE)


@pytest.mark.parametrize("name", slow_but(EXAMPLES, "MixturePH", "GammaProcessPH"))
def test_arviz_plots_the_key_quantities(name):
    idata = short_fit(EXAMPLES[name][0]())
    key = bm.key_quantities(idata)
    assert set(key["posterior"].dims) == {"chain", "draw"}
    for plot in (az.plot_trace, az.plot_rank):
        panels = plot(key).viz["figure"].item().axes
        assert sum(ax.has_data() for ax in panels) == len(key["posterior"].data_vars) > 1


def test_many_quantities_are_cut_to_what_arviz_can_draw():
    rng = np.random.default_rng(1)
    columns = {f"x{one}": rng.uniform(1, 2, 200) for one in range(45)}
    formula = " + ".join(f"I(1/{name})" for name in columns)
    idata = short_fit(bm.WeibullPH(lives_of(rng.weibull(2, 200), **columns), formula), draws=20)
    assert len(bm.key_quantities(idata)["posterior"].data_vars) == 18


def test_counted_rows_point_from_arviz_to_our_own_tools(caplog):
    time = np.arange(1.0, 25)
    model = bm.WeibullPH(lives_of(time, time < 24, count=[1] * 23 + [77]))
    with caplog.at_level(logging.WARNING):
        idata = model.fit(random_seed=1)
    assert "az.loo, az.kaplan_meier" in caplog.text
    for method in (bm.log_likelihood, model.sample_posterior_predictive):
        with pytest.warns(bm.BayesmaintWarning, match="Use bayesmaint's compare"):
            method(idata)
    assert "ArviZ" not in said(bm.age_replacement(idata, **COSTS))
