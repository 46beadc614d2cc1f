import ast
import copy
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from examples import FIXTURES
from support import COSTS, ROOT, lives_of, quietly

import bayesmaint as bm
from bayesmaint.cli import main


def facts(doubts):
    return [(type(one), str(one), one.code, one.serious) for one in doubts]


def test_a_doubt_is_its_sentence_and_keeps_its_code():
    doubt = bm.Doubt("overdue", "Two are late.", serious=False)
    assert doubt == "Two are late." and json.dumps(doubt) == '"Two are late."'
    copies = pickle.loads(pickle.dumps(doubt)), copy.deepcopy(doubt), bm.Doubt(**doubt.to_dict())
    assert facts(copies) == facts([doubt] * 3)
    assert facts([doubt.within("Seal")]) == [(bm.Doubt, "Seal: Two are late.", "overdue", False)]


def test_the_manual_lists_every_code_as_the_source_raises_it():
    raised = {"saved": {True}}
    for path in (ROOT / "bayesmaint").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            is_doubt = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Doubt"
            if is_doubt and node.args and isinstance(node.args[0], ast.Constant):
                given = [one.value for one in node.keywords] or [ast.Constant(True)]
                kinds = {given[0].value} if isinstance(given[0], ast.Constant) else {True, False}
                raised.setdefault(node.args[0].value, set()).update(kinds)
    page = (ROOT / "docs" / "doubts.md").read_text()
    rows = re.findall(r"^\| `(\w+)`(?: \((mild|can be mild)\))? \| \S.* \| \S.* \|$", page, re.M)
    marks = {"": {True}, "mild": {False}, "can be mild": {True, False}}
    assert len(rows) == len(raised)
    assert {code: marks[mark] for code, mark in rows} == raised


@pytest.fixture(scope="module")
def young():
    lives = lives_of([30, 41, 52, 58, 60, 60, 60], [1, 1, 1, 1, 0, 0, 0], status="x", qty=[2] * 7)
    return quietly(bm.WeibullPH(lives).fit, draws=30, random_seed=1)


def test_serious_doubts_come_first_in_a_forecast_whose_first_finding_is_mild(young):
    plan = quietly(bm.age_replacement, young, **COSTS)
    found = bm.forecast(young, [59, 500], horizon=100, interval=plan)
    serious = [doubt.serious for doubt in found.warnings]
    assert "overdue" in [doubt.code for doubt in found.warnings]
    assert serious[0] and serious == sorted(serious, reverse=True)
    printed = " ".join(str(found).split())
    assert printed.index("did not converge") < printed.index("overdue, at or past")


def test_a_saved_fit_keeps_codes_and_the_command_prints_them(young, tmp_path, capsys):
    plan = quietly(bm.age_replacement, young, **COSTS)
    assert {"not_converged", "unused_count"} <= {doubt.code for doubt in plan.warnings}
    bm.save(young, tmp_path / "fit.nc")
    again = quietly(bm.age_replacement, bm.load(tmp_path / "fit.nc"), **COSTS)
    assert facts(again.warnings) == facts(plan.warnings)
    costs = ["--planned-cost", "1", "--failure-cost", "5"]
    assert main(["plan", str(tmp_path / "fit.nc"), *costs, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["warnings"] == list(plan.warnings)
    assert facts(bm.Doubt(**one) for one in printed["doubts"]) == facts(plan.warnings)


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_files_doubts_are_serious_and_marked_as_saved(version):
    idata = bm.load(FIXTURES / f"format-{version}" / "WeibullPH.nc")
    stored = json.loads(idata.attrs["bayesmaint"])
    stored["warnings"].append("An old sentence.")
    idata.attrs["bayesmaint"] = json.dumps(stored)
    found = bm.summary(idata).warnings
    assert len(found) >= len(stored["warnings"]) and all(doubt.serious for doubt in found)
    assert (bm.Doubt, "An old sentence.", "saved", True) in facts(found)


@pytest.mark.parametrize("model", [None, bm.WeibullPH])
def test_a_fleets_table_has_the_codes_also_from_a_checkpoint(model, tmp_path):
    hours = np.r_[100 * np.random.default_rng(0).weibull(3, 60), [20] * 6]
    plant = pd.DataFrame({"hours": hours, "failed": np.arange(66) < 60})
    plant["part"] = np.where(plant["failed"], "worn", "unfailed")
    given = {"time": "hours", "failed": "failed", "model": model, "checkpoint": tmp_path}
    for _ in range(2):
        plans = quietly(bm.plan_fleet, plant, "part", **COSTS, **given, random_seed=1, n_jobs=1)
        code = "no_failures" if model else "group_without_failures"
        assert code in plans.loc["unfailed", "doubt_codes"].split()
        assert code not in plans.loc["worn", "doubt_codes"].split()
        assert plans.loc["unfailed", "serious_doubt"]


def test_a_diagnosis_opens_with_its_doubts():
    lives = lives_of(np.repeat([10.0, 20, 30, 40], [8, 14, 12, 6]))
    tight = {"shape": bm.Prior("LogNormal", mu=1, sigma=0.02)}
    found = bm.diagnose(quietly(bm.WeibullPH(lives, priors=tight).fit, random_seed=1))
    assert {"rounded_lives", "prior_drives"} <= {one.code for one in found.warnings}
    assert found.findings[2].code == "prior_drives"
    text = str(found)
    assert text.startswith("Warning:") and text.rindex("Warning:") < text.index("chains converged")
