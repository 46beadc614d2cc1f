"""Every doubt reaches the plan, and sound data raise none. Data are simulated unless public."""

import html
import json

import numpy as np
import pandas as pd
import pytest
from examples import FIXTURES
from scipy import optimize
from support import (
    COSTS,
    bathtub_counts,
    counts_of,
    fitted,
    genfan,
    lives_of,
    public_events,
    public_path,
    quietly,
    said,
    watched,
)

import bayesmaint as bm
from bayesmaint.cli import main

FLAGS = ["--planned-cost", "1", "--failure-cost", "5", "--seed", "1"]


def weibull_lives(size, shape=3, seed=1):
    return 100 * np.random.default_rng(seed).weibull(shape, size)


def late_lives():
    rng = np.random.default_rng(1)
    entry = rng.uniform(30, 45, 600)
    return lives_of(40 * ((entry / 40) ** 3 + rng.exponential(size=600)) ** (1 / 3), entry=entry)


def inspected(lower, upper, count=1):
    table = pd.DataFrame({"lower": lower, "upper": upper, "count": count})
    return bm.Lifetimes(table, lower="lower", upper="upper", count="count")


def test_misfit_reaches_the_plan_the_command_the_fleet_and_the_report(tmp_path, capsys):
    counts = bathtub_counts()
    with pytest.warns(bm.BayesmaintWarning, match="misfits the data"):
        idata = bm.PowerLawPIM(counts).fit(random_seed=1)
    plan = bm.minimal_repair(idata, **COSTS)
    (doubt,) = (note for note in plan.warnings if "misfits" in note)
    assert doubt in bm.diagnose(idata).findings
    assert doubt in " ".join(str(plan).split())
    assert doubt in bm.forecast(idata, counts, horizon=1).warnings
    for plans in ([plan], []):
        page = html.unescape(bm.report(idata, *plans, path=tmp_path / "out.html").read_text())
        assert page.index(doubt) < page.index("<h2>")

    counts.table.assign(line=1).to_csv(tmp_path / "counts.csv", index=False)
    flags = [str(tmp_path / "counts.csv"), *FLAGS]
    flags += [
        text for name in ("unit", "start", "stop", "failures") for text in (f"--{name}", name)
    ]
    assert main(["plan", *flags, "--json"]) == 0
    assert doubt in json.loads(capsys.readouterr().out)["warnings"]
    assert main(["fleet", *flags, "--by", "line", "--jobs", "1"]) == 0
    assert "misfits the data" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "time", "frailty"), [("halfbeak", "kilohours", False), ("cylinders", "days", True)]
)
def test_public_misfits_reach_the_plan(name, time, frailty):
    idata = fitted(bm.PowerLawPIM(public_events(name, time), frailty=frailty))
    assert "misfits the data" in said(bm.minimal_repair(idata, **COSTS))


def test_a_driving_prior_reaches_the_plan_and_the_fleet():
    firm = {"shape": bm.Prior("Gamma", alpha=1.5, beta=0.4)}
    table = pd.DataFrame({"time": 1000 + np.linspace(-50, 30, 10), "part": "a"})
    idata = fitted(bm.WeibullPH(bm.Lifetimes(table, time="time"), priors=firm))
    assert "The data contradict your priors: shape is" in said(bm.age_replacement(idata, **COSTS))
    options = {"time": "time", "model": bm.WeibullPH, "priors": firm, "n_jobs": 1}
    plans = bm.plan_fleet(table, "part", **COSTS, **options, random_seed=1, progressbar=False)
    assert "The data contradict your priors: shape" in plans.loc["a", "warnings"]


def test_a_fit_saved_without_its_doubts_still_shows_them():
    idata = bm.load(FIXTURES / "format-1" / "DirichletSurvival.nc")
    stored = json.loads(idata.attrs["bayesmaint"])
    assert "prior drives" not in " ".join(stored["warnings"])
    idata.attrs["bayesmaint"] = json.dumps(stored | {"concentration": 50})
    assert "The prior drives 'survival'" in said(quietly(bm.age_replacement, idata, **COSTS))


@pytest.mark.parametrize("name", ["WeibullPH", "MixturePH"])
@pytest.mark.parametrize(
    "rows", [(0, [300, 500, 800, 900, 1200]), ([0, 1000], [1000, np.inf], [30, 70])]
)
def test_one_look_at_each_unit_leaves_the_shape_to_the_prior(name, rows):
    idata = fitted(getattr(bm, name)(inspected(*rows)), 300)
    plan = quietly(bm.age_replacement, idata, **COSTS)
    assert "cannot show the shape, and the prior decides" in said(plan)
    assert bm.diagnose(idata).prior_driven


def test_one_count_for_each_unit_leaves_the_shape_to_the_prior():
    counts = counts_of({"unit": range(4), "start": 0, "stop": 9, "failures": [3, 5, 4, 6]})
    plan = quietly(bm.minimal_repair, fitted(bm.PowerLawPIM(counts)), **COSTS)
    assert "inspected at one age (9)" in said(plan)


def test_running_to_failure_says_that_it_rests_on_unseen_ages():
    idata = fitted(bm.WeibullPH(genfan()))
    plan = bm.age_replacement(idata, **COSTS)
    assert (plan.interval, plan.extrapolated) == (np.inf, True)
    pays = plan.curve < (1 - 1e-6) * 5 / quietly(bm.remaining_life, idata)
    share = pays.any("interval").mean().item()
    assert 0.3 < share < 0.6
    assert f"Some interval would pay in {share:.0%} of the draws" in said(plan)
    assert "rests on ages not yet seen" in said(plan)
    tubes = bm.Lifetimes(
        public_path("heat_exchanger_tubes"), lower="lower", upper="upper", count="count"
    )
    plan = bm.age_replacement(fitted(bm.WeibullPH(tubes)), planned_cost=1, failure_cost=3)
    assert (plan.interval, plan.extrapolated) == (np.inf, True)


def test_running_to_failure_is_quiet_where_unseen_ages_cannot_matter():
    life = weibull_lives(60, shape=0.7)
    whole, early = (fitted(bm.WeibullPH(watched(life, end))) for end in (np.inf, 50))
    plan = bm.age_replacement(whole, **COSTS)
    assert (plan.interval, plan.extrapolated, plan.warnings) == (np.inf, False, ())
    assert "Some interval would pay in" in str(plan)
    assert bm.block_replacement(early, **COSTS).extrapolated
    assert not bm.age_replacement(early, planned_cost=5, failure_cost=5).extrapolated
    assert "Never replacing rests on ages" in said(bm.minimal_repair(whole, **COSTS))


def test_predictions_for_untried_conditions_are_flagged():
    lives = bm.Lifetimes(public_path("ifluid"), time="time")
    idata, low, tried = (
        fitted(bm.WeibullPH(lives, "log(voltage)")),
        {"voltage": 20},
        {"voltage": 30},
    )
    predictions = [bm.reliability, bm.remaining_life, bm.expected_failures, bm.renewal_function]
    for predict in [*predictions, bm.count_probabilities]:
        with pytest.warns(bm.BayesmaintWarning, match="outside the data's range of 'voltage'"):
            assert predict(idata, 10, low)["extrapolated"].all()
        assert not predict(idata, 10, tried)["extrapolated"].any()
    both = quietly(bm.reliability, idata, [10, 20], [low, tried])
    assert both["extrapolated"].values.tolist() == [[True, True], [False, False]]
    assert bm.age_replacement(idata, **COSTS, at=low).extrapolated


def test_ages_before_any_entry_are_an_extrapolation():
    idata = fitted(bm.WeibullPH(late_lives()))
    plan = bm.age_replacement(idata, **COSTS)
    assert plan.interval < 30 and plan.extrapolated
    assert "No unit was under observation before age 30" in said(plan)
    with pytest.warns(bm.BayesmaintWarning, match="before age 30"):
        assert bm.reliability(idata, [20, 40])["extrapolated"].all()
    assert not bm.reliability(idata, 10, age=35)["extrapolated"].any()
    assert "before age 30" in said(bm.forecast(idata, [5], horizon=10))


def test_a_gap_between_young_and_old_units_is_an_extrapolation():
    life = weibull_lives(900)
    young, old = life[:300], life[300:][life[300:] > 80]
    lives = watched(
        np.r_[young, old],
        np.r_[np.full(300, 30), np.full(len(old), np.inf)],
        entry=np.r_[np.zeros(300), np.full(len(old), 80)],
    )
    idata = fitted(bm.WeibullPH(lives))
    assert "between ages 30 and 80" in said(bm.age_replacement(idata, **COSTS))
    assert not bm.age_replacement(idata, planned_cost=1, failure_cost=100).extrapolated


@pytest.mark.parametrize("lone_failure", [False, True])
def test_kaplan_meier_is_set_beside_the_model_from_entry_on(lone_failure):
    table = late_lives().table
    if lone_failure:
        table.loc[600] = {"time": 25.0, "failed": 1, "entry": 20.0}
    idata = fitted(bm.WeibullPH(lives_of(**table)))
    check = bm.diagnose(idata).predictive
    # With up to 300 at risk, the estimate's standard error is about 0.015.
    np.testing.assert_allclose(check["empirical"], check["fitted"], atol=0.06)
    model, estimate = (line.get_xydata().T for line in bm.plot_reliability(idata).lines)
    assert np.isnan(estimate[1, estimate[0] < 30]).all()
    assert np.interp(40, *estimate) == pytest.approx(np.interp(40, *model), abs=0.06)


def test_the_mean_cumulative_function_is_set_beside_the_model_from_entry_on():
    stop = np.tile(np.arange(6.0, 11), 40)
    failures = np.random.default_rng(1).poisson((stop**2 - (stop - 1) ** 2) / 10)
    table = {"unit": np.arange(200) // 5, "start": stop - 1, "stop": stop, "failures": failures}
    check = bm.diagnose(fitted(bm.PowerLawPIM(counts_of(table)))).predictive
    np.testing.assert_allclose(check["empirical"], check["fitted"], rtol=0.1)


def test_seeds_give_intervals_within_each_others_range():
    model = bm.GammaProcessPIM(public_events("halfbeak", "kilohours"))
    plans = [bm.minimal_repair(fitted(model, seed=seed), **COSTS) for seed in range(1, 5)]
    intervals = [plan.interval for plan in plans]
    for plan in plans:
        assert plan.near_optimal[0] < min(intervals) and max(intervals) < plan.near_optimal[1]


def test_the_monte_carlo_warning_comes_where_seeds_disagree():
    def plans(draws):
        for rng in np.random.default_rng(1).spawn(20):
            source = bm.weibull(rng.lognormal(1, 0.3, draws), rng.lognormal(0, 0.7, draws))
            yield bm.minimal_repair(source, **COSTS)

    few = list(plans(200))
    intervals = np.array([plan.interval for plan in few])
    astray = [
        np.mean((intervals < plan.near_optimal[0]) | (intervals > plan.near_optimal[1]))
        for plan in few
    ]
    assert np.mean(astray) > 0.15
    assert sum("Monte Carlo error could change" in said(plan) for plan in few) >= 15
    narrow = bm.weibull(*np.random.default_rng(1).lognormal([[1], [0]], 0.15, (2, 4000)))
    assert not bm.minimal_repair(narrow, **COSTS).warnings


def test_a_small_discount_changes_little_of_a_minimal_repair_plan():
    lives = bm.Lifetimes(public_path("shock_absorber"), time="km", failed="status")
    idata, costs = fitted(bm.WeibullPH(lives)), {"planned_cost": 1, "failure_cost": 10}
    plain, discounted = (bm.minimal_repair(idata, **costs, discount_rate=r) for r in (0, 5e-6))
    assert discounted.baseline == plain.baseline == "replacing half as often"
    assert discounted.saving_fraction == pytest.approx(plain.saving_fraction, abs=0.02)
    assert discounted.warnings == ()


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair])
def test_a_yearly_rate_with_lives_in_hours_names_the_unit(policy):
    with pytest.raises(ValueError, match="data's own unit of time"):
        policy(bm.weibull(3, 20_000), **COSTS, discount_rate=0.05)
    assert "unit of time" in said(policy(bm.weibull(1.5, 600), **COSTS, discount_rate=0.05))
    plan = policy(bm.weibull(3, 20_000), **COSTS, discount_rate=0.05 / 8760)
    assert plan.warnings == ()
    assert policy is not bm.age_replacement or plan.interval == pytest.approx(10_125, abs=1)


def test_rounded_lives_warn_of_their_ties():
    lives = lives_of(np.ceil(3 * np.random.default_rng(1).weibull(3, 400)))
    with pytest.warns(bm.BayesmaintWarning, match="ties put this model's reliability too high"):
        idata = bm.GammaProcessPH(lives, confidence=0.01).fit(random_seed=1)
    excess = bm.reliability(idata, 4).mean() - (lives.lower > 4).mean()
    assert f"up to {excess:.2f}" in said(bm.age_replacement(idata, **COSTS))
    found = bm.diagnose(idata)
    assert (found.fits_data, found.prior_driven) == (False, False)
    assert "such ties bias" in said(bm.age_replacement(fitted(bm.WeibullPH(lives)), **COSTS))


def test_a_mean_life_that_is_infinite_or_dominated_points_to_the_median():
    idata = fitted(bm.PowerLawPIM(public_events("valve_seats", "days"), frailty=True))
    with pytest.warns(bm.BayesmaintWarning, match="mean life is infinite in .* median life"):
        left = bm.remaining_life(idata)
    # The survival falls as t to the power -shape / frailty_sd².
    power = idata["posterior"]["shape"] / idata["posterior"]["frailty_sd"] ** 2
    assert (np.isinf(left) == (power <= 1)).all()

    idata = fitted(bm.MixturePH(genfan()), 500)
    with pytest.warns(bm.BayesmaintWarning, match="few extreme draws") as caught:
        bm.remaining_life(idata)
    median = optimize.brentq(lambda t: quietly(bm.reliability, idata, t).mean() - 0.5, 1, 1e6)
    stated = float(str(caught[0].message).split()[-1].rstrip(".").replace(",", ""))
    assert stated == pytest.approx(median, rel=0.05)


@pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
def test_exact_draws_are_not_called_chains():
    pool = bm.pool_experts(bm.read_experts(bm.datasets.load("expert_judgements")))
    model = bm.DirichletSurvival(prior=pool)
    for seed in range(5):
        assert "exact and independent" in str(bm.diagnose(model.fit(100, random_seed=seed)))
    with pytest.warns(bm.ConvergenceWarning, match="exact, but 100 of them are too few"):
        model.fit(100, chains=1)


@pytest.mark.parametrize("policy", [bm.age_replacement, bm.block_replacement, bm.minimal_repair])
def test_sound_data_are_mostly_quiet(policy):
    model = (bm.WeibullPH(lives_of(weibull_lives(30, seed=seed))) for seed in range(12))
    assert sum(bool(policy(fitted(one, 500), **COSTS).warnings) for one in model) <= 2


def test_failures_in_one_window_leave_the_shape_to_the_prior():
    idata = fitted(bm.WeibullPH(inspected([100, 200], [200, np.inf], [30, 70])))
    assert "may have come at one age" in said(bm.age_replacement(idata, **COSTS))


@pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
@pytest.mark.parametrize("formula", ["x + I(x**2)", "poly(x, 2)"])
def test_a_value_between_tried_ones_is_no_extrapolation(formula):
    idata = fitted(bm.WeibullPH(lives_of(weibull_lives(40), x=[10, 20, 40, 50] * 10), formula))
    assert not bm.reliability(idata, 50, {"x": 30})["extrapolated"].any()
