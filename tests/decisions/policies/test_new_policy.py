"""The policy that docs/architecture.md shows, used from outside the package."""

import html
import json
import re
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from support import COSTS, ROOT, SIGMAS, quietly

import bayesmaint as bm
from bayesmaint.cli import main
from bayesmaint.decisions.policies.base import POLICIES

SOURCE, LIFE = bm.weibull(2.5, 1000), stats.weibull_min(2.5, scale=1000)
TERMS = COSTS | {"idle_cost": 0.02}


@pytest.fixture
def idle_block(tmp_path):
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    assert len(code.splitlines()) < 90
    (tmp_path / "idle_block.py").write_text(code)
    yield runpy.run_path(str(tmp_path / "idle_block.py"))["idle_block"]
    del POLICIES["idle_block"]


def true_cost(interval, idle_cost=0.02):
    idle = integrate.quad(LIFE.cdf, 0, interval)[0]
    return (1 + 5 * LIFE.cdf(interval) + idle_cost * idle) / interval


def test_its_plan_is_the_optimum_by_quadrature(idle_block):
    best = optimize.minimize_scalar(true_cost, bounds=(50, 1500), method="bounded")
    plan = idle_block(SOURCE, **TERMS, current_interval=800, time_unit="days")
    assert (plan.interval, plan.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-4)
    assert plan.saving == pytest.approx(true_cost(800) - best.fun, rel=1e-4)
    assert f"every {best.x:.0f} days, and leave a failed unit idle" in str(plan)
    limited = idle_block(SOURCE, **TERMS, max_risk=0.01)
    assert limited.interval == pytest.approx(LIFE.ppf(0.01))


def test_its_terms_are_checked(idle_block):
    with pytest.raises(bm.DataError, match="idle_cost must be a finite number"):
        idle_block(SOURCE, **COSTS, idle_cost=-1)
    with pytest.raises(bm.DataError, match="needs `idle_cost=`"):
        idle_block(SOURCE, **COSTS)
    with pytest.raises(bm.DataError, match="`discount_rate=` cannot be used"):
        idle_block(SOURCE, **TERMS, discount_rate=1e-4)


def test_its_plot_and_report_have_its_words_and_its_doubt(idle_block, tmp_path):
    plan = idle_block(SOURCE, planned_cost=6, failure_cost=1, idle_cost=0.02)
    assert [doubt.code for doubt in plan.warnings] == ["often_idle"]
    assert plan.plot().get_title("left") == "Cost by block interval"
    page = html.unescape(bm.report(SOURCE, plan, path=tmp_path / "page.html").read_text())
    assert plan.recommendation in page and plan.warnings[0] in page


def test_its_forecast_has_at_most_one_failure_in_a_block(idle_block):
    plan = idle_block(SOURCE, **TERMS)
    found = bm.forecast(SOURCE, [0] * 10, horizon=2.5 * plan.interval, interval=plan)
    chances = LIFE.cdf(plan.interval * np.array([1, 1, 0.5]))
    error = np.sqrt(10 * chances @ (1 - chances) / found.failures.size)
    assert found.failures.mean() == pytest.approx(10 * chances.sum(), abs=SIGMAS * error)
    assert (found.planned_replacements == 20).all()


def test_a_fleet_and_the_command_take_its_own_term(idle_block, tmp_path, capsys):
    lives = LIFE.rvs(400, random_state=1)
    plant = pd.DataFrame({"hours": lives.clip(max=1200), "failed": lives < 1200})
    plant = plant.assign(part=["a", "b"] * 200, idle=[0.02, 0.2] * 200)
    columns = {"time": "hours", "failed": "failed", "random_seed": 1, "progressbar": False}
    plans = quietly(
        bm.plan_fleet, plant, "part", **COSTS, idle_cost="idle", next_chance=100, **columns
    )
    for part, idle_cost in (("a", 0.02), ("b", 0.2)):
        best = optimize.minimize_scalar(true_cost, bounds=(50, 1500), args=(idle_cost,))
        assert true_cost(plans.loc[part, "interval"], idle_cost) < 1.05 * best.fun
    assert plans["recommendation"].str.contains("idle").all()
    assert set(plans.spares.index) == {"a", "b"}
    bm.save(SOURCE, tmp_path / "fit.nc")
    flags = ["--planned-cost", "1", "--failure-cost", "5", "--idle-cost", "0.02", "--json"]
    assert main(["plan", str(tmp_path / "fit.nc"), *flags]) == 0
    assert json.loads(capsys.readouterr().out) == idle_block(SOURCE, **TERMS).to_dict()


@pytest.mark.parametrize("unmet", [{"discount_rate": 0.01}, {"planned_downtime": 1}])
def test_terms_that_its_price_does_not_allow_for_are_refused(idle_block, unmet):
    with pytest.raises(bm.DataError, match="cannot be used with blocks with idle units"):
        idle_block(SOURCE, **TERMS, **unmet)
