"""Draws read by their labels, however the user has sorted, sliced or thinned the tree."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arrays import storable
from bayesmaint.base.errors import DataError
from bayesmaint.fits.settings import Settings

SAMPLE, TERMS = ("chain", "draw"), ("covariate", "shape_term")
# Whatever reads these takes them in rising order.
_SORTED = ("group", "cell", "time")


def draws_by_label(tree: xr.DataTree, group: str, settings: Settings) -> xr.Dataset:
    """A group of draws, with each dimension whole and in the order of the fit's own labels."""
    if group not in tree.children:
        raise DataError("This tree has no draws: its group 'posterior' is missing.")
    draws = with_chain_and_draw(tree[group].to_dataset())
    data = tree["constant_data"].dataset if "constant_data" in tree.children else xr.Dataset()
    _refuse_parts(draws, data, settings)
    wanted: dict[str, Any] = {
        dim: np.sort(draws[dim].values) for dim in _SORTED if dim in draws.dims
    }
    if "covariate" in draws.dims:
        wanted["covariate"] = np.array(settings.covariates)
    if "shape_term" in draws.dims and "shape_terms" in settings.own:
        wanted["shape_term"] = np.array(settings.own["shape_terms"])
    if "mode" in draws.dims and "modes" in settings.own:
        wanted["mode"] = np.array(settings.own["modes"])
    if "unit" in draws.dims and "unit" in data.dims:
        wanted["unit"] = data["unit"].values
    elif "unit" in draws.dims and "row" in data.dims:
        wanted["unit"] = pd.unique(data["row_unit" if "row_unit" in data else "row"].values)
    for dim, labels in wanted.items():
        if not np.array_equal(storable(draws[dim].values), storable(labels)):
            if set(draws[dim].values.tolist()) != set(labels.tolist()):
                raise DataError(f"The labels of {dim!r} in this tree are no longer the fit's own.")
            draws = draws.sel({dim: labels})
    return draws


def with_chain_and_draw(draws: xr.Dataset) -> xr.Dataset:
    """The draws over both dimensions, after `sel(chain=0)` or ArviZ's `extract` too."""
    if isinstance(draws.indexes.get("sample"), pd.MultiIndex):
        draws = _by_chain(draws)
    for dim in reversed(SAMPLE):
        if dim not in draws.dims and dim in draws.coords:
            draws = draws.expand_dims(dim)
        if not draws.sizes.get(dim):
            raise DataError(
                f"These draws have no {dim!r}. Select some draws if you wish, but do not average "
                "them: results need each draw's own parameters."
            )
    return draws


def _by_chain(draws: xr.Dataset) -> xr.Dataset:
    """Each draw in its own chain and order, or chains that disagree would look well mixed."""
    chains = [chain.sortby("draw") for _, chain in draws.reset_index("sample").groupby("chain")]
    length, labels = min(chain.sizes["sample"] for chain in chains), np.unique(draws["chain"])
    # A random subset leaves chains of unlike lengths.
    chains = [chain.isel(sample=slice(length)).drop_vars(SAMPLE) for chain in chains]
    stacked = xr.concat(chains, "chain", data_vars="all").rename(sample="draw")
    return stacked.assign_coords(chain=labels, draw=np.arange(length)).transpose(*SAMPLE, ...)


def _refuse_parts(draws: xr.Dataset, data: xr.Dataset, settings: Settings) -> None:
    sizes = {"covariate": len(settings.covariates)} | settings.sizes
    for dim, size in sizes.items():
        for held in (draws, data):
            if (
                dim not in SAMPLE
                and dim in held.coords
                and (held[dim].size, held[dim].ndim) != (size, 1)
            ):
                raise DataError(
                    f"This tree was cut along {dim!r}, and the model needs all {size:,} of its "
                    "labels. Select only chains and draws, and choose units with `at` or `unit`."
                )
