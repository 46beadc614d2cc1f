"""The cache of compiled code, tried on a tiny package that has the real decorators."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from types import ModuleType

import pytest
from numba.core.dispatcher import Dispatcher
from support import ROOT

SAMPLERS = ROOT / "bayesmaint" / "samplers"
FILES = {
    "__init__.py": "",
    "limits.py": "OFFSET = 100\n",
    "samplers/__init__.py": "",
    "samplers/moves.py": """
from typing import NamedTuple
from tiny.limits import OFFSET
from tiny.samplers.compilation import inlined

class State(NamedTuple):
    value: int

def start():
    return State(1)

@inlined
def move(state):
    return 2 * state.value + OFFSET
""",
    "samplers/nested/__init__.py": "",
    "samplers/nested/kernel.py": """
from tiny.samplers.compilation import entry_point
from tiny.samplers.moves import move

@entry_point
def run(state):
    return move(state)
""",
}
PROGRAM = """
from tiny.samplers.moves import start
from tiny.samplers.nested.kernel import run
{meanwhile}
print(run(start()), "loaded" if run.stats.cache_hits else "compiled")
"""


def run(package, meanwhile=""):
    environment = {name: one for name, one in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", PROGRAM.format(meanwhile=meanwhile)]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).strip()


def edit(path, old, new):
    """The file keeps its times, as it may in an installation."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    package = tmp_path_factory.mktemp("original") / "tiny"
    for name, source in FILES.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(source)
    shutil.copy(SAMPLERS / "compilation.py", package / "samplers")
    assert run(package) == "102 compiled"
    return package


@pytest.fixture
def package(original, tmp_path):
    """A copy with a warm cache, at another path and with new times."""
    return shutil.copytree(original, tmp_path / "tiny", copy_function=shutil.copy)


def test_the_cache_outlives_a_move_and_changes_that_no_kernel_sees(package):
    edit(package / "limits.py", "\n", "\nUNUSED = 1\n")
    assert run(package) == "102 loaded"


@pytest.mark.parametrize(
    ("file", "old", "new", "answer"),
    [
        ("samplers/moves.py", "2 *", "3 *", 103),
        ("limits.py", "100", "200", 202),
        ("samplers/moves.py", "State", "Point", 102),
    ],
    ids=["a helper", "a constant from elsewhere", "a renamed class"],
)
def test_a_change_in_another_file_is_compiled_and_leaves_no_old_code(
    package, file, old, new, answer
):
    before = set(package.rglob("*.nb[ic]"))
    edit(package / file, old, new)
    assert run(package) == f"{answer} compiled"
    after = set(package.rglob("*.nb[ic]"))
    assert len(after) == len(before)
    assert not after & before


def test_a_process_that_outlives_an_upgrade_does_not_cache_its_old_code_as_new(package):
    for folder in list(package.rglob("__pycache__")):
        shutil.rmtree(folder)
    upgrade = (
        "from pathlib import Path; path = Path('tiny/samplers/moves.py'); "
        "path.write_text(path.read_text().replace('2 *', '3 *'))"
    )
    assert run(package, meanwhile=upgrade) == "102 compiled"
    assert run(package) == "103 compiled"


def test_the_real_kernels_read_nothing_that_the_fingerprint_misses():
    """It sees neither a helper from outside the folder, nor a constant as `module.NAME`."""
    kernels = set()
    for path in SAMPLERS.rglob("[!_]*.py"):
        module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        kernels |= {one for one in vars(module).values() if isinstance(one, Dispatcher)}
    assert len(kernels) > 100
    for kernel in kernels:
        function = kernel.py_func
        assert function.__module__.startswith("bayesmaint.samplers.")
        for name in function.__code__.co_names:
            used = function.__globals__.get(name)
            if isinstance(used, ModuleType) and used.__name__.startswith("bayesmaint"):
                assert used.__name__.startswith("bayesmaint.samplers."), (function, name)
