"""Saving and loading fits. A saved fit is one netCDF file: data, never code."""

import io
import json
from pathlib import Path

import numpy as np
import xarray as xr

from bayesmaint.base.checksum import checksum, fails_checksum
from bayesmaint.base.errors import DataError
from bayesmaint.base.writing import PathLike, write_whole
from bayesmaint.fits.settings import ATTRIBUTE, FORMAT_VERSION, Settings, stored_text
from bayesmaint.fits.sources import model_names, read_fit

_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(path: PathLike) -> bool:
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(4) in _SIGNATURES


def save(idata: xr.DataTree, path: PathLike) -> None:
    """Write a fit to one netCDF file. An earlier file stays whole until the new one is.

    Parameters
    ----------
    idata
        A fit or any other source.
    path
        The file, usually ending in .nc.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> save(bm.weibull(2, 100), "fit.nc")
    >>> list(bm.load("fit.nc").children)
    ['posterior']
    """
    write_whole(path, file_content(idata))


def file_content(idata: xr.DataTree) -> bytes:
    stored_text(idata)
    buffer = io.BytesIO()
    idata.to_netcdf(buffer, engine="h5netcdf")
    ending = checksum(buffer.getvalue())
    buffer.seek(0, io.SEEK_END)
    buffer.write(ending)
    # Not a view: Python 3.12 can crash collecting one that an error's traceback holds.
    return buffer.getvalue()


def load(path: PathLike) -> xr.DataTree:
    """Read a fit that `save` wrote, in this release or an earlier one. PyMC is not imported.

    Parameters
    ----------
    path
        The file.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> bm.save(bm.weibull(2, 100), "fit.nc")
    >>> load("fit.nc")["posterior"]["scale"].item()
    100.0
    """
    name = Path(path).name
    if not Path(path).is_file():
        raise DataError(f"There is no file at {str(path)!r}. Check the path.")
    if fails_checksum(path):
        raise DataError(
            f"{name} is truncated or damaged: it no longer matches its checksum. Use another copy, "
            "or fit again."
        )
    try:
        # This reads everything and closes the file, so that it can be overwritten.
        tree = xr.load_datatree(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise DataError(
            f"{name} is not a saved bayesmaint fit, or it is truncated or damaged ({error})."
        ) from None
    if ATTRIBUTE not in tree.attrs:
        raise DataError(
            f"{name} is a netCDF file, but not a bayesmaint fit. To plan from another model's "
            "draws, pass them to a model's adopt(), or to weibull(shape=, scale=)."
        )
    try:
        _check(tree, name)
    except DataError:
        raise
    except (KeyError, ValueError, TypeError, IndexError) as error:
        raise DataError(f"{name} is damaged: part of the fit is missing ({error!r}).") from None
    return tree


def _check(tree: xr.DataTree, name: str) -> None:
    # A newer format's other settings may be of any form.
    stored = json.loads(stored_text(tree))
    version, model = stored["format_version"], stored["model"]
    if version > FORMAT_VERSION or model not in model_names():
        raise DataError(
            f"{name} was saved by a newer bayesmaint ({model}, format version "
            f"{version}; this one reads up to {FORMAT_VERSION}). Upgrade bayesmaint to open it."
        )
    if (formula := Settings.read(tree).formula) is not None:
        from bayesmaint.records.formula import formula_variables

        formula_variables(formula)
    fit = read_fit(tree).thinned(4)
    rows = fit.data_rows().take([0]) if fit.has_records else fit.rows()
    fit.curves(rows, paths=False).cumulative_hazard(np.ones(1))
