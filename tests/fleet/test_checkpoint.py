import errno
import os
import re
import warnings

import joblib
import pandas as pd
import pytest
from support import COSTS, quietly

import bayesmaint as bm
from bayesmaint.fleet import each_part, one_part

PLANT = pd.DataFrame({"part": list("ab") * 8, "hours": range(50, 130, 5)})
OPTIONS = COSTS | {"time": "hours", "random_seed": 1, "n_jobs": 1, "progressbar": False}


def planned(**options):
    return quietly(bm.plan_fleet, PLANT, "part", **OPTIONS | options)


@pytest.fixture
def fits(monkeypatch):
    """One item for each fit that is made."""
    made, fit = [], bm.WeibullPH.fit
    monkeypatch.setattr(
        bm.WeibullPH, "fit", lambda self, **given: made.append(self) or fit(self, **given)
    )
    return made


def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def with_zeros(content):
    middle = len(content) // 2
    return content[:middle] + bytes(4096) + content[middle + 4096 :]


DAMAGE = {
    "cut short": lambda content: content[: len(content) // 2],
    "empty": lambda content: b"",
    "zeros": with_zeros,
    "a digit": lambda content: re.sub(rb'(": )(\d)', rb"\g<1>1\2", content, count=1),
    "other JSON": lambda content: b'["interval"]',
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(("model", "count"), [(None, 1), (bm.WeibullPH, 2)])
def test_damaged_work_is_done_again_and_then_kept(model, count, damage, tmp_path, fits):
    expected = planned(model=model, checkpoint=tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for _ in range(2):
        pd.testing.assert_frame_equal(planned(model=model, checkpoint=tmp_path), expected)
        assert len(fits) == 2 * count


def test_a_run_without_a_seed_survives_a_damaged_one(tmp_path):
    planned(checkpoint=tmp_path, random_seed=None)
    for path in tmp_path.glob("*.json"):
        path.write_text('"seed"')
    assert planned(checkpoint=tmp_path, random_seed=None)["error"].tolist() == ["", ""]


@pytest.mark.parametrize("model", [None, bm.WeibullPH])
@pytest.mark.parametrize("failing", ["mkdir", "fsync", "replace"])
def test_a_checkpoint_that_cannot_be_written_warns_once(model, failing, tmp_path, monkeypatch):
    expected, folder = planned(model=model), tmp_path / "work"
    monkeypatch.setattr(os, failing, fail)
    with pytest.warns(bm.BayesmaintWarning) as said:
        plans = bm.plan_fleet(PLANT, "part", **OPTIONS, model=model, checkpoint=folder)
    pd.testing.assert_frame_equal(plans, expected)
    (message,) = (str(one.message) for one in said if "checkpoint" in str(one.message))
    assert "No space left on device" in message
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_disk_that_fills_up_midway_is_reported_though_a_thread_ignores_warnings(
    tmp_path, monkeypatch
):
    def plan_part(*arguments):
        monkeypatch.setattr(os, "fsync", fail)
        warnings.simplefilter("ignore")
        return one_part.plan_part(*arguments)

    monkeypatch.setattr(each_part, "plan_part", plan_part)
    options = OPTIONS | {"model": bm.WeibullPH, "n_jobs": 2, "checkpoint": tmp_path}
    with joblib.parallel_config("threading"), pytest.warns(UserWarning, match="checkpoint"):
        assert bm.plan_fleet(PLANT, "part", **options)["error"].tolist() == ["", ""]
