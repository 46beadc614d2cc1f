"""The examples in docstrings and docs run, and the README's figures are current."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil

import pandas as pd
import pytest
from support import ROOT, public_path, slow_but

from bayesmaint.cli import main

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    path for path in sorted((ROOT / "bayesmaint").rglob("*.py")) if ">>>" in path.read_text()
]
FRACTIONS = [
    *("half", "third", "quarter", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"),
    *("eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth"),
    *("seventeenth", "eighteenth", "nineteenth", "twentieth"),
]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_docstring_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.filterwarnings("error::bayesmaint.BayesmaintWarning")
@pytest.mark.parametrize(
    "page",
    slow_but([page for page in PAGES if blocks(page, "python")], README),
    ids=lambda page: page.name,
)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    printed = capsys.readouterr().out
    assert printed
    if page == README:
        (shown,) = blocks(page, "text")
        # A line of dots stands for lines that are left out.
        parts = re.split(r"^ *\.\.\.\n", shown, flags=re.MULTILINE)
        assert re.fullmatch(r"(?:.*\n)+".join(map(re.escape, parts)), printed), printed


def column(page, heading, first):
    """The cells under a heading, by row, in the one table of a page that begins with `first`."""
    tables = [
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
        for table in re.findall(r"(?:^\|.*\n)+", (ROOT / "docs" / page).read_text(), re.MULTILINE)
    ]
    ((header, _, *rows),) = [one for one in tables if one[0][0] == first and heading in one[0]]
    return {row[0]: row[header.index(heading)] for row in rows}


def stated(pattern):
    """What the README says in the pattern's groups, wherever its lines break."""
    found = re.search(pattern, " ".join(README.read_text().split()))
    assert found, f"The README no longer says: {pattern}"
    return found.groups()


def test_the_readmes_speeds_are_those_of_the_benchmarks():
    # Each ratio is rounded against the library.
    jags = [int(one) for one in column("performance.md", "Ratio", "Model and data").values()]
    ends = tuple(str(one // 10 * 10) for one in (min(jags), max(jags)))
    assert stated(r"give (\d+) to (\d+) times JAGS") == ends

    pymc = [float(one[2:]) for one in column("performance.md", "Ratio", "Model").values()]
    ends = tuple(FRACTIONS[int(one) - 2] for one in (min(pymc), max(pymc)))
    assert stated(r"takes an? (\w+) to an? (\w+) of plain PyMC") == ends

    (rows,) = stated(r"posterior on ([\d,]+) rows costs little more than lifelines")
    ratios = column("performance.md", "Ratio", "CPU time on one core")
    assert float(ratios[f"`WeibullPH`, {rows} rows"]) <= 1.5


def test_the_readmes_slow_fits_are_those_of_the_benchmarks():
    rows, *models = stated(r"On ([\d,]+) rows, (\S+) and (\S+) take a minute or two")
    seconds = column("performance.md", "One core", "Wall time")
    assert all(60 <= float(seconds[f"{model}, {rows} rows"]) <= 120 for model in models)

    stated(r"compiles its sampler, which takes .{,30}half a minute")
    assert max(map(float, column("performance.md", "First run", "Model").values())) <= 30


def test_the_readmes_savings_are_those_of_the_study():
    parts, *excess = stated(
        r"plant of (\d+) part types, pooled plans cost (\S+) more .*? "
        r"maximum-likelihood plans cost (\S+) more, and no method can do better than (\S+%)"
    )
    found = column("studies.md", "Excess", "Plans from")
    plans = ("`plan_fleet`", "Each part's maximum likelihood", "The limit")
    assert excess == [found[one] for one in plans]
    assert f"plants of {parts} parts" in (ROOT / "docs" / "studies.md").read_text()


@pytest.mark.slow
def test_command_line_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "tools": "machine_tools",
        "rail": "rail_simulated",
        "experts": "expert_judgements",
        "runs": "heat_exchanger",
        "modes": "modes_simulated",
        "orders": "orders_simulated",
        "engines": "engines_simulated",
        "liners": "liners_simulated",
        "pumps": "register_simulated",
    }
    for name, bundled in files.items():
        shutil.copy(ROOT / "datasets" / f"{bundled}.csv", f"{name}.csv")
    plant = pd.DataFrame(
        {"hours": [3, 5, 6, 8], "status": "F", "part": list("abab"), "downtime": 9}
    )
    for name in ("plant.csv", "lives.csv"):
        plant.to_csv(name, index=False)
    text = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = [
        shlex.split(line, comments=True)[1:]
        for line in text.splitlines()
        if line.startswith("bayesmaint")
    ]
    assert len(commands) == 22
    for command in commands:
        if command[0] == "init":
            (tmp_path / "plant.toml").unlink(missing_ok=True)
        assert main(command) == 0, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_what_the_docstrings_say():
    script = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))
    assert script["PAGE"].read_text() == script["page"](), "Run scripts/write_reference.py."


def test_every_outside_data_file_is_listed_with_its_source():
    code = "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))
    used = {
        path.stem
        for path in public_path("any").parent.rglob("*.csv")
        if re.search(f'["/]{path.stem}"', code)
    }
    listed = set(
        re.findall(
            r"^\| `(?:messy/|fleets/)?(\w+)`", (ROOT / "docs" / "test-data.md").read_text(), re.M
        )
    )
    assert used and used <= listed
