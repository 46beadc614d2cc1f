"""Whether a user's draws are of the model's own posterior, and if not, what was added to it.

Predictions know only the model's own parameters. They are right after a change to the prior, and
wrong after a change to how the rows depend on those parameters.
"""

from functools import partial

import numpy as np
import pymc as pm
import xarray as xr
from scipy.stats import iqr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import listing
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.models.adopting.balance import are_displaced
from bayesmaint.models.adopting.density import Density, Entry, cost_of_a_draw
from bayesmaint.models.adopting.dependence import interact, move_together, needs_only, restates

ADDED_DATA = "added_data"  # the group in which an adopted tree keeps a user's own observations
_WORK, _DRAWS = 500_000, (600, 4000)
_FEWEST_IN_A_CHAIN, _FEWEST = 8, 40
_MOST_ENTRIES, _ENTRIES_OF_A_LONG_ONE = 12, 6
_ROUNDING = 1e-4  # of a log density
_WHAT_WORKS = (
    "Put the term in the formula, or use `group=` for a site or a unit, or `priors=` for what you "
    "know. Or work out one unit's parameters from your own draws, and plan from "
    "weibull(shape, scale) or from_distribution."
)


def addition_to(
    model: pm.Model, tree: xr.DataTree, posterior: xr.Dataset, added: list[str], *, converged: bool
) -> Doubt | None:
    """`posterior` is the tree's, in the model's order, and `added` names the user's variables."""
    chains = posterior.sizes["chain"]
    most = int(np.clip(_WORK // cost_of_a_draw(model, posterior), *_DRAWS))
    length = min(posterior.sizes["draw"], max(most // chains, _FEWEST_IN_A_CHAIN))
    if length < _FEWEST_IN_A_CHAIN or chains * length < _FEWEST or not model.continuous_value_vars:
        return None
    recorded = _recorded_density(tree, posterior)
    kept = spread_draws(posterior.sizes["draw"], length)
    posterior = posterior.isel(draw=kept)
    density, term = Density(model, posterior), None
    if recorded is not None:
        # What the sampler's density has beyond the model's is the addition itself.
        term = recorded[:, kept].ravel() - density.at_draws
        if not np.isfinite(term).all():
            term = None
        elif np.ptp(term) < _ROUNDING:
            return None

    if not (entries := _tested(density)):
        return None
    points = np.column_stack([density.points[name][:, position] for name, position in entries])
    owners = np.array([name for name, _ in entries])
    is_displaced = are_displaced(points, partial(density.gain, entries), chains)
    free = _free_variables(posterior, added, points)
    values = np.hstack([np.empty((len(points), 0)), *free.values()])
    tied = [name for name, own in free.items() if move_together(own, points, chains)]
    if term is not None and free:
        if interact(term, values, points):
            tied = tied or list(free)
        elif not is_displaced:
            tied = []
    if not is_displaced:
        return _hidden(tied) if tied and term is not None else None

    if term is not None and len(set(owners)) > 1:
        # The rows' likelihood takes in every parameter, so a term in one alone is a prior on it.
        for name in dict.fromkeys(owners.tolist()):
            if needs_only(term, values, points[:, owners == name], points):
                return _on_a_prior(name)
    data = list(map(str, tree[ADDED_DATA].data_vars)) if ADDED_DATA in tree.children else []
    if tied and model.observed_RVs and not data:
        return _on_the_rows(tied)
    if not (converged or tied or data or term is not None):
        return None  # chains that have not settled are displaced too, and the fit says so
    return _unknown([*data, *added])


def _recorded_density(tree: xr.DataTree, posterior: xr.Dataset) -> Array | None:
    """As (chain, draw), if the sampler's own record came with these very draws."""
    statistics = tree["sample_stats"].dataset if "sample_stats" in tree.children else xr.Dataset()
    for name in ("logp", "lp"):
        if name in statistics and set(statistics[name].dims) == {"chain", "draw"}:
            own = statistics[name].transpose("chain", "draw")
            if all(np.array_equal(own[dim], posterior[dim]) for dim in own.dims):
                return np.asarray(own.values, float)
    return None


def _tested(density: Density) -> list[Entry]:
    """Some entries of every continuous variable."""
    entries = []
    for name, own in density.points.items():
        usable = np.flatnonzero(density.is_exact(name) & (iqr(own, axis=0) > 0))
        entries += [(name, int(position)) for position in usable[_some_of(len(usable))]]
    return entries


def _some_of(size: int) -> Array:
    return np.arange(size) if size <= _MOST_ENTRIES else spread_draws(size, _ENTRIES_OF_A_LONG_ONE)


def _free_variables(posterior: xr.Dataset, added: list[str], points: Array) -> dict[str, Array]:
    """Those that vary of themselves. A tree does not say which were a `Deterministic`."""
    found = {}
    for name in added:
        variable = posterior[name]
        if variable.dims[:2] != ("chain", "draw") or variable.dtype.kind not in "fiu":
            continue
        values = variable.values.reshape(len(points), -1)
        values = values[:, _some_of(values.shape[1])].astype(float)
        # An indicator may follow from the parameters, and no polynomial would show it.
        values = values[:, [np.isfinite(one).all() and len(np.unique(one)) > 2 for one in values.T]]
        if values.size and (is_own := ~restates(values, points)).any():
            found[name] = values[:, is_own]
    return found


def _on_the_rows(names: list[str]) -> Doubt:
    return Doubt(
        "added_effect",
        f"These draws are of an extended model, in which {listing(names, 4)} changes what the "
        "model's own parameters mean. Predictions, plans and compare would leave that out, so they "
        f"refuse this fit, and its checks of misfit do not hold. {_WHAT_WORKS} If it is only part "
        "of a prior, drop it from the draws and adopt them again.",
    )


def _hidden(names: list[str]) -> Doubt:
    # An effect that mattered much would have moved the model's own parameters.
    return Doubt(
        "added_variable",
        f"These draws are of an extended model, which ties {listing(names, 4)} to the model's own "
        "parameters without moving them. Predictions, plans and compare leave that out, which is "
        f"right unless it makes some rows differ from others. {_WHAT_WORKS}",
        serious=False,
    )


def _unknown(names: list[str]) -> Doubt:
    what = f"something was added, such as {listing(names, 4)} or" if names else "it may have had"
    return Doubt(
        "extended_model",
        f"These draws are not of the model's own posterior: {what} a Potential. Predictions, plans "
        "and compare are right if that only changes the prior or adds data on the same parameters, "
        f"and wrong if it changes how any row fails. {_WHAT_WORKS}",
    )


def _on_a_prior(name: str) -> Doubt:
    return Doubt(
        "added_prior",
        f"These draws are of a model with an added term in {name!r} alone, which acts as a prior. "
        "Predictions and plans follow it, but the checks of the priors and Bayes factors do not. "
        "State it in `priors=`, and they will.",
        serious=False,
    )
