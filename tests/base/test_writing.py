"""Outputs when the disk fills up, or another program holds the file."""

import base64
import errno
import hashlib
import io
import json
import os
import re
import stat
import subprocess
import sys
from pathlib import Path

import jinja2
import pandas as pd
import pytest
from support import COSTS, quietly

import bayesmaint as bm
from bayesmaint.cli import main
from bayesmaint.tables.output import write_table

PRICES = ["--planned-cost", "1", "--failure-cost", "5", "--seed", "1"]
PLAN = ["plan", "../lives.csv", "--time", "hours", "--failed", "failed", *PRICES]
FLEET = ["fleet", "../lives.csv", "--by", "part", "--time", "hours", "--failed", "failed", *PRICES]
READ = ["read", "../lives.csv", "--time", "hours", "--failed", "failed"]
SCREEN = ["screen", "../lives.csv", "--time", "hours", "--factors", "part", "--seed", "1"]
TABLE = pd.DataFrame({"hours": [1, 2]})
WRITERS = {
    "fit.nc": lambda path: bm.save(bm.weibull(2, 100), path),
    "table.csv": lambda path: write_table(TABLE, path, "data"),
    "table.xlsx": lambda path: write_table(TABLE, path, "data"),
    "page.html": lambda path: bm.report(bm.weibull(2, 100), path=path),
}

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's limits and modes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder, with the lives beside it."""
    lives = {"part": list("ab") * 8, "hours": range(50, 130, 5), "failed": [1, 1, 1, 0] * 4}
    pd.DataFrame(lives).to_csv(tmp_path / "lives.csv", index=False)
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def run_with_limit(program, limit, folder, **streams):
    """In a process of its own, whose temporary files go into the folder too."""
    limited = f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))\n"
    return subprocess.run(
        [sys.executable, "-B", "-c", limited + program],
        env=os.environ | {"TMPDIR": str(folder)},
        text=True,
        **({"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams),
    )


@posix_only
def test_a_write_that_fails_midway_raises_and_leaves_the_earlier_file_alone(folder):
    for name in WRITERS:
        Path(name).write_text("earlier")
    program = """
import gc, os, numpy as np, pandas as pd, pytest, bayesmaint as bm
from bayesmaint.tables.output import write_table, write_workbook
source, table = bm.weibull(np.linspace(2, 3, 20_000), 100), pd.DataFrame({"x": range(50_000)})
for name, write in [
    ("fit.nc", lambda path: bm.save(source, path)),
    ("table.csv", lambda path: write_table(table, path, "data")),
    ("table.xlsx", lambda path: write_workbook({"few": table[:2], "many": table}, path)),
    ("page.html", lambda path: bm.report(bm.weibull(2, 100), path=path)),
]:
    with pytest.raises(OSError, match=f"'{name}' cannot be written"):
        write(name)
    assert len(os.listdir()) == 4
gc.collect()
"""
    done = run_with_limit(program, 20_000, folder)
    assert (done.returncode, done.stderr) == (0, "")
    assert {Path(name).read_text() for name in names(folder)} == {"earlier"}


@posix_only
def test_a_result_that_cannot_be_printed_whole_gives_one_error(folder):
    program = f"from bayesmaint.cli import main\nraise SystemExit(main({READ}))"
    with Path("printed.txt").open("w") as printed:
        done = run_with_limit(program, 100, folder, stdout=printed)
    assert done.returncode == 2
    assert done.stderr.startswith("bayesmaint: error: 'standard output' cannot be written")
    assert done.stderr.count("\n") == 1


def fill_the_disk(monkeypatch, *, until=float("inf")):
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) <= until:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.parametrize(
    ("command", "outputs"),
    [
        (PLAN, {"--save": "fit.nc", "--report": "page.html"}),
        ([*PLAN, "--next-chance", "20", "--json"], {"--output": "work.xlsx"}),
        (FLEET, {"--output": "plans.csv"}),
        (READ, {"--output": "clean.csv"}),
        (SCREEN, {"--save": "fit.nc", "--dashboard": "page.html"}),
    ],
)
def test_a_command_prints_its_result_though_the_disk_is_full(
    command, outputs, folder, monkeypatch, capsys
):
    assert main(command) == 0
    expected = capsys.readouterr().out
    fill_the_disk(monkeypatch)
    assert main([*command, *(word for pair in outputs.items() for word in pair)]) == 2
    printed = capsys.readouterr()
    assert printed.out == expected
    for name in outputs.values():
        assert f"error: '{name}' cannot be written: No space left" in printed.err
    assert names(folder) == []


def test_the_plans_are_printed_in_place_of_a_workbook_and_a_page(folder, monkeypatch, capsys):
    command = [*FLEET, "--output", "plans.xlsx", "--report", "page.html"]
    with monkeypatch.context() as patched:
        fill_the_disk(patched)
        assert main(command) == 2
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert names(folder) == []
    assert main(command) == 0
    assert printed["interval"].tolist() == pytest.approx(
        pd.read_excel("plans.xlsx", engine="openpyxl")["interval"]
    )


def test_one_failed_output_does_not_cost_the_others(folder, monkeypatch, capsys):
    fill_the_disk(monkeypatch, until=1)
    outputs = ["--save", "fit.nc", "--next-chance", "20", "--output", "work.csv", "--json"]
    assert main([*PLAN, *outputs]) == 2
    assert len(json.loads(capsys.readouterr().out)["worklist"]) == len(pd.read_csv("work.csv"))
    assert names(folder) == ["work.csv"]


@posix_only
@pytest.mark.parametrize("name", WRITERS)
def test_overwriting_keeps_the_mode(name):
    Path("plain").touch()
    WRITERS[name](name)
    assert Path(name).stat().st_mode == Path("plain").stat().st_mode
    for mode in (0o600, 0o666, 0o440):
        Path(name).chmod(mode)
        WRITERS[name](name)
        assert stat.S_IMODE(Path(name).stat().st_mode) == mode


@posix_only
def test_a_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe.csv")
    reader = os.open("pipe.csv", os.O_RDONLY | os.O_NONBLOCK)
    assert main([*READ, "--output", "pipe.csv"]) == 0
    assert len(pd.read_csv(io.BytesIO(os.read(reader, 10_000)))) == 16
    assert Path("pipe.csv").is_fifo()
    os.close(reader)


def test_the_longest_name_can_be_written(folder):
    write_table(TABLE, "x" * 250 + ".csv", "data")
    assert names(folder) == ["x" * 250 + ".csv"]


def hold_open(monkeypatch, name):
    """As Windows does for a file that Excel has open."""
    replace = os.replace

    def refusing(source, target):
        if Path(target).name == name:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


def test_a_held_output_is_found_before_the_fitting(folder, monkeypatch, capsys):
    Path("plans.xlsx").write_text("earlier")
    hold_open(monkeypatch, "plans.xlsx")
    monkeypatch.setattr(bm.WeibullPH, "fit", lambda *_, **__: pytest.fail("it was fitted"))
    with pytest.raises(SystemExit):
        main([*FLEET, "--output", "plans.xlsx"])
    assert "'plans.xlsx' cannot be replaced: Access is denied. If" in capsys.readouterr().err
    assert names(folder) == ["plans.xlsx"] and Path("plans.xlsx").read_text() == "earlier"


def test_an_output_that_is_opened_during_the_fitting_is_kept_beside_it(folder, monkeypatch, capsys):
    fit = bm.WeibullPH.fit

    def opening_it(model, **options):
        hold_open(monkeypatch, "plans.xlsx")
        return fit(model, **options)

    for name in ("plans.xlsx", "plans-new-1.xlsx"):
        Path(name).write_text("earlier")
    monkeypatch.setattr(bm.WeibullPH, "fit", opening_it)
    assert main([*FLEET, "--output", "plans.xlsx"]) == 2
    assert "plans-new-2.xlsx' instead" in capsys.readouterr().err
    assert sorted(pd.read_excel("plans-new-2.xlsx", engine="openpyxl")["part"]) == ["a", "b"]
    assert Path("plans.xlsx").read_text() == Path("plans-new-1.xlsx").read_text() == "earlier"
    assert len(names(folder)) == 3


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_script_passes_its_hash_whatever_the_line_endings(ending, monkeypatch):
    get_source = jinja2.PackageLoader.get_source

    def checked_out(*arguments):
        text, *rest = get_source(*arguments)
        return text.replace("\n", ending), *rest

    monkeypatch.setattr(jinja2.PackageLoader, "get_source", checked_out)
    columns = {"time": "hours", "failed": "failed", "random_seed": 1, "progressbar": False}
    plans = quietly(bm.plan_fleet, "../lives.csv", "part", **COSTS, **columns)
    # Text mode reads line endings as a browser does.
    page = bm.report(plans, path="plant.html").read_text(encoding="utf-8")
    (script,) = re.findall("<script>(.*?)</script>", page, re.DOTALL)
    assert "\n" in script
    assert f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" in page


def test_collecting_the_error_of_a_failed_write_does_not_end_the_process(folder):
    program = """
import gc
import pandas as pd
import bayesmaint as bm
from bayesmaint.tables.output import write_table

for write in (
    lambda: bm.save(bm.weibull(2, 9), "nowhere/fit.nc"),
    lambda: write_table(pd.DataFrame({"a": [1]}), "nowhere/plans.xlsx", "plans"),
) * 3:
    try:
        write()
    except OSError as error:
        error.itself = error
    gc.collect()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
