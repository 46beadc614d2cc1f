import json
import os
import subprocess
import sys

import pytest
import xarray as xr
from examples import FIXTURES, outcome, saved_outcomes
from support import COSTS, lives_of

import bayesmaint as bm
from bayesmaint.fits.settings import FORMAT_VERSION
from bayesmaint.fits.sources import READERS


def test_a_fit_with_categories_plans_the_same_in_a_new_process_without_pymc(tmp_path):
    lives = lives_of(
        [31, 48, 52, 66, 70, 83, 95, 104], make=list("abcabcab"), load=[3, 1, 2, 4] * 2
    )
    idata = bm.MixturePH(lives, "make + log(load)").fit(random_seed=1)
    bm.save(idata, tmp_path / "fit.nc")
    at = {"make": "b", "load": 2}
    program = f"""
import json, sys, bayesmaint as bm
idata = bm.load("fit.nc")
plan = bm.age_replacement(idata, at={at}, **{COSTS})
print(json.dumps([plan.to_dict(), bm.reliability(idata, 50, {at}).mean().item()]))
assert not {{"pymc", "pytensor", "numba", "matplotlib"}} & set(sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert json.loads(printed) == [
        bm.age_replacement(idata, at=at, **COSTS).to_dict(),
        bm.reliability(idata, 50, at).mean().item(),
    ]


def test_a_fit_comes_back_whole_and_can_be_overwritten(mixture_tools, tmp_path):
    path = tmp_path / "fit.nc"
    bm.save(mixture_tools, path)
    bm.save(bm.load(path), path)
    xr.testing.assert_equal(bm.load(path), mixture_tools)
    assert bm.load(path).attrs == mixture_tools.attrs


def test_an_interrupted_save_leaves_the_earlier_file_whole(weibull_tools, tmp_path, monkeypatch):
    path = tmp_path / "fit.nc"
    bm.save(weibull_tools, path)
    before = path.read_bytes()

    def interrupted(descriptor):
        os.ftruncate(descriptor, 1000)
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bm.save(weibull_tools, path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_truncated_and_foreign_files_are_refused(weibull_tools, tmp_path):
    path = tmp_path / "fit.nc"
    bm.save(weibull_tools, path)
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(bm.DataError, match="truncated or damaged"):
        bm.load(path)
    xr.Dataset({"rain": ("day", [1.0, 2.0])}).to_netcdf(tmp_path / "rain.nc", engine="h5netcdf")
    with pytest.raises(bm.DataError, match="not a bayesmaint fit"):
        bm.load(tmp_path / "rain.nc")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "newer bayesmaint.*Upgrade"),
        ({"formula": "I(open('marker', 'w').write('x') + speed)"}, "not allowed"),
        ({"variables": list("abcd")}, "damaged"),
    ],
)
def test_changed_specifications_are_refused(weibull_tools, tmp_path, monkeypatch, change, message):
    monkeypatch.chdir(tmp_path)
    changed = weibull_tools.copy()
    changed.attrs = {"bayesmaint": json.dumps(json.loads(changed.attrs["bayesmaint"]) | change)}
    bm.save(changed, "fit.nc")
    with pytest.raises(bm.DataError, match=message):
        bm.load("fit.nc")
    assert not (tmp_path / "marker").exists()


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_fits_from_every_release_open_and_plan_as_they_did(path):
    expected = saved_outcomes(path.parent)[path.stem]
    assert outcome(path.stem, bm.load(path)) == pytest.approx(expected, rel=1e-4)


def test_every_model_has_a_fixture_in_todays_format():
    saved = {
        json.loads(bm.load(path).attrs["bayesmaint"])["model"]
        for path in FIXTURES.glob(f"format-{FORMAT_VERSION}/*.nc")
    }
    built_in = {one.model_name for one in READERS if one.__module__.startswith("bayesmaint")}
    assert saved == built_in - {"Weibull", "Distribution"}
