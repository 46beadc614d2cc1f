import json
import subprocess
import sys

import pytest
from support import ROOT, TOOL_ONE, TOOL_TERMS, overlapping_counts

import bayesmaint as bm
from bayesmaint.cli import main

TOOLS = str(ROOT / "datasets" / "machine_tools.csv")
PRICES = ["--planned-cost", "100", "--failure-cost", "200"]
AT = ["--at", "speed=340", "feed=0.0063", "depth=0.021"]


def run(capsys, *arguments):
    assert main([str(one) for one in arguments]) == 0
    return capsys.readouterr().out


def test_the_demo_plans_for_the_tools(tmp_path):
    command = [sys.executable, "-m", "bayesmaint", "demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Replace at age" in done.stdout
    (echo,) = done.stderr.strip().splitlines()
    assert echo.startswith("Read 24 units: 24 failures and 0 survivors. Every row is taken as a")


def test_a_table_and_its_saved_fit_give_the_librarys_plan(weibull_tools, tmp_path, capsys):
    fitting = ["--time", "life", "--covariates", TOOL_TERMS, "--seed", 1]
    saved = tmp_path / "fit.nc"
    first = run(capsys, "plan", TOOLS, *fitting, *PRICES, *AT, "--json", "--save", saved)
    plan = bm.age_replacement(weibull_tools, planned_cost=100, failure_cost=200, at=TOOL_ONE)
    assert json.loads(first)["interval"] == pytest.approx(plan.interval)
    assert run(capsys, "plan", saved, *PRICES, *AT, "--json") == first
    pair = run(capsys, "plan", saved, *PRICES, *AT, *AT, "--policy", "minimal-repair")
    assert "Replace all 2 units" in pair


def test_run_to_failure_is_null(capsys):
    costs = ["--planned-cost", 5, "--failure-cost", 5]
    printed = json.loads(run(capsys, "plan", TOOLS, "--time", "life", *costs, "--json"))
    assert printed["interval"] is None
    assert printed["cost_rate"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv", "--time", "life"], "no file"),
        (["missing.nc"], "no file"),
        (["missing.nc", "--time", "life"], "--time cannot be used with a saved fit"),
        ([TOOLS], "exactly one way: --time"),
        ([TOOLS, "--time", "lif"], "Did you mean 'life'"),
        ([TOOLS, "--time", "life", "--covariates", "speed"], "--at needs a value for 'speed'"),
        ([TOOLS, "--time", "life", "--at", "speed"], "name=value"),
        ([TOOLS, "--time", "life", "--seed", "-1"], "whole number"),
        ([TOOLS, "--time", "life", "--save", TOOLS], "would overwrite"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(arguments, message, capsys):
    assert main(["plan", *arguments, *PRICES]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert printed.err.count("error:") == 1
    assert message in printed.err


@pytest.mark.parametrize("model", ["power-law", "gamma-process-pim"])
def test_counts_get_a_minimal_repair_plan(model, tmp_path, capsys):
    overlapping_counts().table.to_csv(tmp_path / "counts.csv", index=False)
    columns = [
        part for name in ("unit", "start", "stop", "failures") for part in (f"--{name}", name)
    ]
    command = ["plan", str(tmp_path / "counts.csv"), *columns, "--model", model, *PRICES]
    assert json.loads(run(capsys, *command, "--json"))["policy"] == "minimal_repair"
    assert main([*command, "--policy", "age"]) == 2
    assert "repaired and run on" in capsys.readouterr().err


def test_experts_plan_with_or_without_lives(capsys):
    experts = ["--experts", ROOT / "datasets" / "expert_judgements.csv", "--seed", 1, "--json"]
    experts += ["--policy", "minimal-repair", "--planned-cost", 2, "--failure-cost", 20]
    lives = [ROOT / "datasets" / "expert_component_lives.csv", "--time", "time"]
    lives += ["--failed", "failed", "--count", "count"]
    assert json.loads(run(capsys, "plan", *experts))["interval"] == pytest.approx(2.67, abs=0.1)
    assert json.loads(run(capsys, "plan", *lives, *experts))["interval"] == pytest.approx(4)
    assert (
        2 < json.loads(run(capsys, "plan", *lives, *experts, "--model", "weibull"))["interval"] < 8
    )


def test_screen_names_the_effects_the_coding_and_the_best_setting(capsys):
    command = [
        "screen",
        ROOT / "datasets" / "heat_exchanger.csv",
        "--factors",
        *"EGHJ",
        "--seed",
        1,
    ]
    command += ["--lower", "wall_lower", "--upper", "wall_upper", "--box-cox", -1]
    assert "'1' is -1 and '2' is +1" in run(capsys, *command)
    printed = json.loads(run(capsys, *command, "--recipe", "E=2", "--json"))
    assert printed["effects"][0]["effect"] == "E"
    assert printed["best_settings"][0]["probability_beats_recipe"] > 0.95


@pytest.mark.parametrize("buffering", [[], ["-u"]])
def test_a_reader_that_leaves_early_is_no_error(buffering, tmp_path):
    bm.save(bm.weibull(2, 9), tmp_path / "fit.nc")
    command = [sys.executable, *buffering, "-m", "bayesmaint", "plan", tmp_path / "fit.nc"]
    command += ["--planned-cost", "1", "--failure-cost", "5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as running:
        running.stdout.close()
        assert running.stderr.read() == b""
    assert running.returncode == 0


@pytest.mark.parametrize("error", [ValueError("shapes differ"), KeyError("shapes differ")])
@pytest.mark.parametrize("command", [["plan"], ["fleet", "--by", "speed", "--jobs", "1"]])
def test_any_other_error_is_a_fault_of_ours(command, error, monkeypatch, capsys):
    def broken(*_):
        raise error

    monkeypatch.setattr("bayesmaint.decisions.plans.making.find_optimum", broken)
    assert main([*command, TOOLS, "--time", "life", *PRICES]) == 1
    printed = capsys.readouterr().err
    assert "a fault in bayesmaint" in printed and "shapes differ" in printed
    assert "bayesmaint: error" not in printed


@pytest.mark.parametrize(
    "words, cause",
    [
        (["fleet", "--by", "speed", "--jobs", "0"], "jobs cannot be 0"),
        (["fleet", "--by", "speed", "--jobs", "0", "--model", "weibull"], "jobs cannot be 0"),
        (["fleet", "--by", "feed", "--unit", "speed", "--limited"], "--limited is for lives"),
        (["plan", "--draws", "9" * 20], "too many to hold"),
    ],
)
def test_impossible_settings_are_bad_input(words, cause, capsys):
    assert main([words[0], TOOLS, *words[1:], "--time", "life", *PRICES]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("asked", [["--policy", "condition-based"], ["--inspection-cost", "1"]])
def test_a_fleet_says_that_it_cannot_replace_on_condition(asked, capsys):
    assert main(["fleet", TOOLS, "--by", "speed", "--time", "life", *PRICES, *asked]) == 2
    assert "A fleet cannot be planned by replacement on condition" in capsys.readouterr().err
