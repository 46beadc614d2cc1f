import arviz as az
import pytest
import xarray as xr

import bayesmaint as bm


@pytest.fixture
def path(weibull_tools, tmp_path):
    bm.save(weibull_tools, tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def assert_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(bm.DataError, match="damaged"):
        bm.load(path)


def test_a_block_of_zeros_anywhere_is_refused(path):
    whole = path.read_bytes()
    for start in [*range(0, len(whole), 4096), len(whole) - 4096, len(whole) - 10]:
        damaged = whole[:start] + bytes(4096) + whole[start + 4096 :]
        if damaged != whole:
            assert_refused(path, damaged)
            assert_refused(path, damaged[: len(whole)])


def test_one_changed_bit_is_refused(path):
    whole = path.read_bytes()
    for position in [*range(64), *range(64, len(whole), 20_011), *range(-100, 0)]:
        damaged = bytearray(whole)
        damaged[position] ^= 1
        assert_refused(path, damaged)


@pytest.mark.parametrize("length", [0, 5, 30, 4096, -4096, -70, -1])
def test_a_file_that_is_cut_short_is_refused(path, length):
    assert_refused(path, path.read_bytes()[:length])


def test_xarray_and_arviz_open_the_file_as_it_is(path, weibull_tools):
    xr.testing.assert_equal(xr.load_datatree(path), weibull_tools)
    with az.from_netcdf(path) as opened:
        xr.testing.assert_equal(opened, weibull_tools)


@pytest.mark.parametrize("read", [bm.load, xr.load_datatree])
def test_a_fit_that_is_thinned_and_written_by_xarray_still_loads(path, read):
    thinned = read(path).isel(draw=slice(None, None, 10))
    thinned.to_netcdf(path)
    xr.testing.assert_equal(bm.load(path), thinned)
    path.write_bytes(thinned.to_netcdf(engine="h5netcdf"))
    xr.testing.assert_equal(bm.load(path), thinned)


def test_a_fit_that_xarray_adds_a_group_to_still_loads(path):
    xr.Dataset({"cost": 5.0}).to_netcdf(path, mode="a", group="notes")
    assert bm.load(path)["notes"]["cost"].item() == 5
