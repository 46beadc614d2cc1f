"""The declared model's own log density, at each of a user's draws and near it."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import ancestors, rewrite_graph, vectorize_graph

from bayesmaint.base.arrays import Array, chunks
from bayesmaint.distributions.beta_shares import ShareTransform

_NEAREST = 1e-12

type Entry = tuple[str, int]  # a continuous variable's name, and a position in it


class Density:
    """Arrays are by draw, with the chains end to end, on the unbounded scale that NUTS uses."""

    def __init__(self, model: pm.Model, posterior: xr.Dataset) -> None:
        self._cost = cost_of_a_draw(model, posterior)
        draws = {
            one.name: np.concatenate(posterior[one.name].values).astype(one.dtype)
            for one in model.free_RVs
        }
        self._values, self._rounded = dict(draws), _rounded_shares(model, draws)
        for one in model.free_RVs:
            if (transform := model.rvs_to_transforms[one]) is not None:
                # A transform may depend on the variable's parents.
                forward = _batched(transform.forward(one, *one.owner.inputs), model.free_RVs)
                self._values[one.name] = self._in_parts(forward, draws)
        inputs = [model.rvs_to_values[one] for one in model.free_RVs]
        self._log_density = _batched(rewrite_graph(model.logp()), inputs)
        self.at_draws = self._in_parts(self._log_density, self._values)
        # Each continuous variable, as (draws, entries).
        self.points: dict[str, Array] = {
            name: self._values[name].reshape(len(self.at_draws), -1)
            for name in (model.values_to_rvs[one].name for one in model.continuous_value_vars)
        }

    def is_exact(self, name: str) -> Array:
        """Whether each entry's draws say where it is. A share may have been rounded to 0 or 1."""
        return np.isfinite(self.points[name]).all(axis=0) & ~self._rounded.get(name, np.False_)

    def gain(self, entries: list[Entry], step: Array) -> Array:
        """The change in the log density, when these entries of every draw take the step."""
        moved = {name: own.copy() for name, own in self.points.items()}
        for (name, position), length in zip(entries, step, strict=True):
            moved[name][:, position] += length
        shaped = {name: own.reshape(self._values[name].shape) for name, own in moved.items()}
        with np.errstate(invalid="ignore"):
            return self._in_parts(self._log_density, self._values | shaped) - self.at_draws

    def _in_parts(self, function: Callable[..., Array], values: dict[str, Array]) -> Array:
        arrays = list(values.values())
        parts = chunks(len(arrays[0]), self._cost)
        with np.errstate(all="ignore"):
            return np.concatenate([function(*(one[part] for one in arrays)) for part in parts])


def cost_of_a_draw(model: pm.Model, posterior: xr.Dataset) -> int:
    """Roughly, the size of the largest array in the log density."""
    rows = len(model.coords.get("row") or [None]) * len(model.coords.get("atom") or [None])
    return max(rows, *(posterior[one.name][0, 0].size for one in model.free_RVs))


def _rounded_shares(model: pm.Model, draws: dict[str, Array]) -> dict[str, Array]:
    found = {}
    for one in model.free_RVs:
        if isinstance(model.rvs_to_transforms[one], ShareTransform):
            own = draws[one.name]
            found[one.name] = (np.minimum(own, 1 - own) < _NEAREST).any(axis=0).ravel()
            # Their prior's own parameters are judged by those very shares.
            for parent in set(ancestors(one.owner.inputs)) & set(model.free_RVs):
                found[parent.name] = found[one.name].any()
    return found


def _batched(graph: Any, inputs: Iterable[Any]) -> Any:
    """Interpreting a graph on many draws at once is quicker than compiling it."""
    batched = {one: pt.tensor(shape=(None, *one.type.shape), dtype=one.dtype) for one in inputs}
    return pytensor.function(
        list(batched.values()),
        vectorize_graph(graph, batched),
        mode="FAST_COMPILE",
        on_unused_input="ignore",
    )
