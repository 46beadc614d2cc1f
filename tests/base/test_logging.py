import subprocess
import sys

import pytest

IMPORT = "import bayesmaint as bm"
READ = "bm.Lifetimes(bm.datasets.load('machine_tools'), time='life')"


def set_level(level):
    return f"logging.getLogger('bayesmaint').setLevel(logging.{level})"


@pytest.mark.parametrize(
    ("lines", "level", "is_echoed"),
    [
        ([IMPORT], 20, True),
        ([IMPORT, set_level("WARNING")], 30, False),
        ([set_level("ERROR"), IMPORT], 40, False),
        ([IMPORT, set_level("NOTSET")], 0, False),
    ],
)
def test_a_log_level_stays_as_it_was_set(lines, level, is_echoed):
    program = ["import logging", *lines, READ, "print(logging.getLogger('bayesmaint').level)"]
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(program)], capture_output=True, text=True, check=True
    )
    assert (int(done.stdout), "Read 24 units" in done.stderr) == (level, is_echoed)
