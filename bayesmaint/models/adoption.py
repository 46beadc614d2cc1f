"""Draws that a user sampled from a model's `build()`, checked against that model."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob.transforms import LogTransform

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.fits.labels import with_chain_and_draw

_REMEDY = "Sample from this model's own build(), and keep all its variables."
# With one of these, the other variables would mean something else.
_OF_ANOTHER_MODEL = (
    "beta",
    "group_shape",
    "frailty_sd",
    "log_atoms",
    "log_increments",
    "failing_share",
    "age_left",
    "age_left_planned",
    "unit_spread",
)


def adopted_tree(idata: xr.DataTree | xr.Dataset, model: pm.Model, matrix: Array) -> xr.DataTree:
    """A new tree of the draws, with the model's deterministic variables and the sampler's stats."""
    if not isinstance(idata, xr.DataTree | xr.Dataset):
        raise TypeError(f"adopt takes what pm.sample returns, not a {type(idata).__name__}.")
    groups: dict[str, Any] = {"posterior": idata}
    if isinstance(idata, xr.DataTree):
        groups = {name: node.to_dataset() for name, node in idata.children.items()}
        groups = groups or {"posterior": idata.to_dataset()}
    if "posterior" not in groups:
        raise DataError(f"This tree has no group 'posterior'. {_REMEDY}")
    _refuse_other_models(groups["posterior"], model)
    _check_data(groups.get("observed_data", xr.Dataset()), model)
    posterior = _in_the_models_order(with_chain_and_draw(groups["posterior"]), model)
    _check_design(groups.get("constant_data", xr.Dataset()), model, matrix)
    if missing := [one.name for one in model.deterministics if one.name not in posterior]:
        found = pm.compute_deterministics(
            posterior, var_names=missing, model=model, progressbar=False
        )
        posterior = posterior.assign(found.data_vars)
    kept = {"posterior": posterior}
    if "sample_stats" in groups:
        kept["sample_stats"] = with_chain_and_draw(groups["sample_stats"])
    return xr.DataTree.from_dict(kept)


def _refuse_other_models(posterior: xr.Dataset, model: pm.Model) -> None:
    for name in _OF_ANOTHER_MODEL:
        if name in posterior and name not in model.named_vars:
            raise DataError(f"These draws are of another model, which has {name!r}. {_REMEDY}")


def _check_data(observed: xr.Dataset, model: pm.Model) -> None:
    for variable in model.observed_RVs:
        own = model.rvs_to_values[variable].data
        if variable.name not in observed:
            continue
        theirs = observed[variable.name]
        if "row" in theirs.coords and set(theirs["row"].values.tolist()) == set(
            model.coords["row"]
        ):
            theirs = theirs.sel(row=list(model.coords["row"]))
        if not np.array_equal(theirs, own):
            raise DataError(
                f"These draws were sampled from other data than this model's. {_REMEDY}"
            )


def _check_design(constants: xr.Dataset, model: pm.Model, matrix: Array) -> None:
    """A tree that `fit` made holds its covariates too."""
    if "design" in constants and "covariate" in model.coords:
        labels = {dim: list(model.coords[dim]) for dim in ("row", "covariate")}
        if not np.allclose(constants["design"].reindex(labels).transpose(*labels), matrix):
            raise DataError(f"These draws were sampled with other covariates. {_REMEDY}")


def _in_the_models_order(posterior: xr.Dataset, model: pm.Model) -> xr.Dataset:
    if missing := [one.name for one in model.free_RVs if one.name not in posterior]:
        raise DataError(f"These draws lack {listing(missing)}. {_REMEDY}")
    for variable in model.free_RVs:
        dims = model.named_vars_to_dims.get(variable.name, ())
        if set(posterior[variable.name].dims) != {"chain", "draw", *dims}:
            raise DataError(f"{variable.name!r} has other dimensions in these draws. {_REMEDY}")
        if not np.isfinite(posterior[variable.name]).all():
            raise DataError(f"Some draws of {variable.name!r} are missing or infinite.")
        in_logs = isinstance(model.rvs_to_transforms[variable], LogTransform)
        if in_logs and (posterior[variable.name] <= 0).any():
            raise DataError(f"{variable.name!r} is positive, but some of these draws are not.")
    for dim, labels in model.coords.items():
        if dim in posterior.dims:
            if set(posterior[dim].values.tolist()) != set(labels):
                raise DataError(f"The labels of {dim!r} are not this model's. {_REMEDY}")
            posterior = posterior.sel({dim: list(labels)})
    return posterior.transpose("chain", "draw", ...)
