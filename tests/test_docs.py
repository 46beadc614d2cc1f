"""The examples in docstrings and docs run."""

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

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    path for path in sorted((ROOT / "bayesmaint").rglob("*.py")) if ">>>" in path.read_text()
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
    slow_but([page for page in PAGES if blocks(page, "python")], PAGES[0]),
    ids=lambda page: page.name,
)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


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
        shlex.split(line)[1:] for line in text.splitlines() if line.startswith("bayesmaint")
    ]
    assert [main(command) for command in commands] == [0] * 13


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
        re.findall(r"^\| `(?:messy/)?(\w+)`", (ROOT / "docs" / "test-data.md").read_text(), re.M)
    )
    assert used and used <= listed
