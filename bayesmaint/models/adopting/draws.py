"""Draws that a user sampled from a model's `build()`, checked against that model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob.transforms import LogTransform
from pymc.model.transform.conditioning import remove_value_transforms

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError
from bayesmaint.base.parallel import PYTENSOR_LOCK
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_problem
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.distributions.beta_shares import ShareTransform
from bayesmaint.distributions.log_gamma import FrailtyTransform
from bayesmaint.distributions.split_counts import SplitCountsRV, SplitStep
from bayesmaint.fits.labels import with_chain_and_draw
from bayesmaint.fits.settings import ATTRIBUTE, Settings
from bayesmaint.fits.sources import read_fit
from bayesmaint.models.adopting.additions import ADDED_DATA, addition_to

_REMEDY = "Sample from this model's own build(), and keep all its variables."
# With one of these, the other variables would mean something else.
_OF_ANOTHER_MODEL = (
    "beta",
    "group_shape",
    "group_effect",
    "early_shape",
    "frailty_sd",
    "log_atoms",
    "log_increments",
    "failing_share",
    "share_beta",
    "shape_beta",
    "threshold",
    "age_left",
    "age_left_planned",
    "unit_spread",
)
# A fit holds these beside the variables of its PyMC model.
_DERIVED = ("scale_trend", "n_clusters", "log_rate", "virtual_age")
# Draws that differ by less than this share of their size differ by rounding alone.
_ROUNDING = 1e-12
# A discrete variable should have moved, if a sound step moves it so often in so many tries.
_MOVES, _TRIES = 10, 200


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
    observed = groups.get(ADDED_DATA, groups.get("observed_data", xr.Dataset()))
    # A fit of ours may keep its records there too, under a name that the model does not observe.
    is_ours = ATTRIBUTE in idata.attrs and ADDED_DATA not in groups
    if not is_ours and (added := [one for one in observed if one not in model.named_vars]):
        kept[ADDED_DATA] = observed[added]
    return xr.DataTree.from_dict(kept)


def stuck_chains(tree: xr.DataTree, model: pm.Model) -> dict[str, list[Any]]:
    """For each free variable that stands still where it should move, the chains in which it does.

    Only the model can tell: fixed parameters, and whatever follows from them, are rightly constant.
    """
    posterior = tree["posterior"].to_dataset()
    if posterior.sizes["draw"] == 1:
        return {}
    free = [one for one in model.free_RVs if one.name in posterior]
    if len(free) == len(model.free_RVs):
        posterior = _in_the_models_order(posterior, model)
    found: dict[str, list[Any]] = {}
    for position, label in enumerate(posterior["chain"].values.tolist()):
        chain = posterior.isel(chain=position)
        for variable in free:
            if _is_stuck(variable, chain, model):
                found.setdefault(variable.name, []).append(label)
    return found


def _is_stuck(variable: Any, chain: xr.Dataset, model: pm.Model) -> bool:
    draws = chain[variable.name].values.reshape(chain.sizes["draw"], -1).astype(float)
    still = np.ptp(draws, axis=0) <= _ROUNDING * np.abs(draws[0])
    if model.rvs_to_values[variable] in model.discrete_value_vars:
        return bool(still.all()) and _should_move(variable.name, chain, model)
    if isinstance(model.rvs_to_transforms[variable], ShareTransform):
        # A share may rightly lie too near 0 or 1 for a float to show it move.
        still &= np.minimum(draws[0], 1 - draws[0]) > 1000 * _ROUNDING
    return bool(still.any())


def _should_move(name: str, chain: xr.Dataset, model: pm.Model) -> bool:
    """The data may leave no doubt of a discrete variable, so a step from these draws decides."""
    model = remove_value_transforms(model)
    draws = {one.name: chain[one.name].values.astype(one.dtype) for one in model.free_RVs}
    points = [
        {key: np.asarray(values[draw]) for key, values in draws.items()}
        for draw in spread_draws(chain.sizes["draw"], _TRIES)
    ]
    is_split = isinstance(model[name].owner.op, SplitCountsRV)
    method = SplitStep if is_split else pm.BinaryGibbsMetropolis
    options: dict[str, Any] = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
    step = method([model[name]], model=model, rng=0, initial_point=points[0], **options)
    with np.errstate(all="ignore"):
        moves = sum((step.step(point)[0][name] != point[name]).any() for point in points)
    return bool(moves >= _MOVES)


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
        in_logs = isinstance(model.rvs_to_transforms[variable], LogTransform | FrailtyTransform)
        if in_logs and (posterior[variable.name] <= 0).any():
            raise DataError(f"{variable.name!r} is positive, but some of these draws are not.")
    for dim, labels in model.coords.items():
        if dim in posterior.dims:
            if set(posterior[dim].values.tolist()) != set(labels):
                raise DataError(f"The labels of {dim!r} are not this model's. {_REMEDY}")
            posterior = posterior.sel({dim: list(labels)})
    return posterior.transpose("chain", "draw", ...)


def examined(settings: Settings, tree: xr.DataTree, model: pm.Model) -> Settings:
    """With what only the declared model can tell of these draws."""
    if stuck := stuck_chains(tree, model):
        return replace(settings, stuck=stuck)
    posterior = _in_the_models_order(tree["posterior"].to_dataset(), model)
    added = [str(one) for one in posterior if one not in (*model.named_vars, *_DERIVED)]
    converged = convergence_problem(read_fit(tree)) is None
    with PYTENSOR_LOCK:
        addition = addition_to(model, tree, posterior, added, converged=converged)
    return replace(settings, addition=addition)
