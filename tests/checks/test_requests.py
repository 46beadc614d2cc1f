"""A key of `at=` that the model lacks is named, and a table's other columns may ride along."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import COSTS, fitted, quietly

import bayesmaint as bm


@cache
def lives():
    load, site = np.tile([1.0, 2.0], 30), np.repeat(["dry", "wet", *"abcd"], 10)
    hours = (
        np.repeat([900, 400, 500, 600, 700, 800], 10)
        / load
        * np.random.default_rng(2).weibull(3, 60)
    )
    table = {"load": load, "site": site, "size": np.arange(60) % 3, "hours": hours}
    return bm.Lifetimes(pd.DataFrame(table), time="hours")


@cache
def fit(formula="load", **options):
    return fitted(bm.WeibullPH(lives(), formula, **options), 300)


def codes(result):
    return {one.code for one in result.warnings}


WET = {"load": 2, "site": "wet"}


@pytest.mark.parametrize("at", [WET, [{"load": 1}, WET]], ids=["dict", "list"])
def test_a_typed_key_that_the_formula_lacks_is_refused(at):
    with pytest.raises(bm.DataError, match=r"no covariate 'site'.*`group=`"):
        bm.life_quantile(fit(), 0.5, at=at)


@pytest.mark.parametrize("at", [pd.Series(WET), pd.DataFrame([WET])], ids=["Series", "DataFrame"])
def test_such_a_column_is_named_by_predictions_plots_and_plans(at):
    for use in (lambda: bm.life_quantile(fit(), 0.5, at), lambda: bm.plot_hazard(fit(), at)):
        with pytest.warns(bm.BayesmaintWarning, match="does not use 'site'"):
            use()
    assert "unused_column" in codes(quietly(bm.age_replacement, fit(), **COSTS, at=at))


@pytest.mark.filterwarnings("error")
def test_the_datas_own_rows_and_tables_of_units_pass_in_silence():
    table, right = lives().table, bm.reliability(fit(), 100, {"load": 1}).values.ravel()
    units = table.iloc[:1].drop(columns="hours").assign(tag="P-1")
    for at in (table.iloc[0], dict(table.iloc[0]), table.iloc[:1], units):
        np.testing.assert_array_equal(bm.reliability(fit(), 100, at).values.ravel(), right)


def test_fits_in_one_plot_each_take_their_own_keys():
    ax = bm.plot_hazard({"load": fit(), "both": fit("load + site")}, WET)
    assert len(ax.get_legend().get_texts()) >= 2


@pytest.mark.parametrize("column", ["stie", "Site name"])
def test_a_misspelt_group_is_named_in_conditions_and_in_units(column):
    grouped, units = fit(group="site"), pd.DataFrame({"load": [2], column: "wet", "age": 50})
    with pytest.warns(bm.BayesmaintWarning, match=f"no column 'site', and its column '{column}'"):
        bm.life_quantile(grouped, 0.5, at=units)
    assert "misspelt_column" in codes(quietly(bm.age_replacement, grouped, **COSTS, at=units))
    assert "misspelt_column" in codes(quietly(bm.forecast, grouped, units, horizon=50))
    # The fitted table has a column `size`, so that is no slip.
    other = units.drop(columns=column).assign(size=1)
    assert "misspelt_column" not in codes(quietly(bm.forecast, grouped, other, horizon=50))


def test_a_worklist_names_a_misspelt_covariate_that_the_plans_value_would_replace():
    plan = quietly(bm.age_replacement, fit(), **COSTS, at={"load": 1})
    units = pd.DataFrame({"age": [50, 300], "laod": 2})
    assert "misspelt_column" in codes(quietly(bm.worklist, plan, units, next_chance=50))


def test_a_fleet_names_the_key():
    options = {"covariates": "load", "at": {"load": 1, "size": 2}, "n_jobs": 1, "draws": 100}
    plans = quietly(bm.plan_fleet, lives(), "site", **COSTS, **options, random_seed=1)
    assert plans["error"].str.contains("no covariate 'size'").all()
