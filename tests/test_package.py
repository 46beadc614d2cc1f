import ast
import graphlib
import inspect
import re
import subprocess
import sys
import tomllib
from collections import Counter
from importlib import metadata

import pytest
from support import ROOT

import bayesmaint as bm
from bayesmaint.decisions.policies.catalogue import POLICIES

PACKAGE = ROOT / "bayesmaint"
# A folder may import those before it.
LAYERS = [
    "version",
    "base",
    "datasets",
    "tables",
    "curves",
    "records",
    "priors",
    "distributions",
    "samplers",
    "elicitation",
    "fits",
    "checks",
    "decisions",
    "decisions.predictions",
    "decisions.policies",
    "decisions.plans",
    "decisions.calendar",
    "decisions.service",
    "models",
    "diagnostics",
    "plots",
    "reports",
    "jobs",
    "fleet",
    "cli",
    "__main__",
]
# These draw plain arrays, so that a result can have a `plot` method.
DRAWS_ARRAYS = {"plots.drawing", "plots.backtest", "plots.cost", "plots.experts", "plots.residuals"}
DRAWS_ARRAYS |= {"plots.pareto"}
NEEDS_PYMC = {"distributions", "samplers", "models"}


def imports_by_module():
    paths = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
    }
    found = {}
    for module, path in paths.items():
        found[module] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayesmaint"):
                parent = node.module.removeprefix("bayesmaint").strip(".")
                for alias in node.names:
                    whole = f"{parent}.{alias.name}".strip(".")
                    found[module].add(whole if whole in paths else parent)
    return found


IMPORTS = imports_by_module()


def layer(module):
    return ".".join(module.split(".")[: 2 if module.startswith("decisions") else 1])


@pytest.mark.parametrize("name", LAYERS)
def test_imports_run_one_way(name):
    modules = [module for module in IMPORTS if layer(module) == name]
    assert modules
    for module in modules:
        used = {layer(one) for one in IMPORTS[module] - DRAWS_ARRAYS}
        last = "records" if module in DRAWS_ARRAYS else name
        assert used <= set(LAYERS[: LAYERS.index(last) + 1]), module
        if name.startswith(("elicitation", "fits", "checks", "decisions")):
            assert not used & NEEDS_PYMC, module


def test_no_modules_import_each_other_in_a_circle():
    assert {layer(module) for module in IMPORTS} == set(LAYERS)
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_no_folder_of_code_has_over_25_files():
    for top in (PACKAGE, ROOT / "tests"):
        sizes = Counter(path.parent for path in top.rglob("*.py"))
        assert max(sizes.values()) <= 25, sizes.most_common(1)


def test_no_code_tests_the_name_of_a_policy_or_the_words_of_a_doubt():
    names = {spelled for name in POLICIES for spelled in (name, name.replace("_", "-"))}
    # Such a test compares a policy with a name, or looks into a sentence.
    subject = re.compile(r"\b(policy|baseline|doubts?|warnings?|notes?|recommendation)\W*$")
    found = []
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare):
                words = {one.value for one in ast.walk(node) if isinstance(one, ast.Constant)}
                is_named = bool(words & (names - {"age"})) or (
                    "age" in words and "policy" in ast.unparse(node)
                )
                is_read = isinstance(node.left, ast.Constant) and subject.search(ast.unparse(node))
                found += [ast.unparse(node)] if is_named or is_read else []
            elif isinstance(node, ast.Attribute) and node.attr in (
                "startswith",
                "endswith",
                "removeprefix",
                "contains",
            ):
                whose = ast.unparse(node.value).removesuffix(".str")
                found += [ast.unparse(node)] if subject.search(whose) else []
    assert found == []


def test_importing_the_package_loads_nothing_heavy():
    program = "import sys, bayesmaint; print({'pymc', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.parametrize("name", bm.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(bm, name).__doc__


@pytest.mark.parametrize(
    "name", [one for one in bm.__all__ if inspect.isfunction(getattr(bm, one))]
)
def test_every_public_function_documents_each_argument_and_has_an_example(name):
    function = getattr(bm, name)
    arguments, _, examples = inspect.getdoc(function).partition("\nExamples\n")
    headings = re.findall(r"^\S.*", arguments.partition("\nParameters\n")[2], re.MULTILINE)
    documented = set(re.findall(r"\w+", " ".join(headings)))
    assert set(inspect.signature(function).parameters) <= documented
    assert f"{name}(" in examples


def test_every_package_that_the_source_imports_is_declared_with_a_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", one)[0] for one in project["dependencies"] if ">=" in one}
    assert all(">=" in one for one in project["optional-dependencies"]["dask"])
    text = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    imported = set(re.findall(r"^ *(?:from (?=[\w.]+ import)|import )(\w+)", text, re.MULTILINE))
    providers = metadata.packages_distributions()
    for name in imported - set(sys.stdlib_module_names) - {"bayesmaint"}:
        assert declared & {one.lower().replace("_", "-") for one in providers[name]}, name
