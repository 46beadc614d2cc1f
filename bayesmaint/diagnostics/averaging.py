"""One source from several fits, weighted by how well each predicts."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, chunks
from bayesmaint.base.errors import ConvergenceWarning, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.checks.misfit import MISFIT_OPENING, misfit_doubts, misfit_test
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.diagnostics.comparison import (
    FEWEST_DRAWS,
    HIGHEST_K,
    check_comparable,
    leave_one_out,
)
from bayesmaint.fits.averaged import AverageFit
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import read_fit
from bayesmaint.fits.tree import describe_data, write_specification
from bayesmaint.version import __version__

_RESAMPLES = 2000
# A member with less weight than this passes on no doubt of its own.
_MATTERS = 0.05
# The share of points that may sway a fit before its weight is in doubt.
_SWAYING = 0.1


def average(fits: Mapping[str, xr.DataTree]) -> xr.DataTree:
    """A source in which each draw comes from one of the fits, so that no plan hangs on one model.

    A fit's weight is its exponentiated leave-one-out log density, normalised and averaged over a
    Bayesian bootstrap of the units: the pseudo-BMA+ of Yao, Vehtari, Simpson and Gelman (2018).
    Models that are nearly alike each get a share, so do not add one twice. `summary` shows the
    weights, and a plan shows each member's own interval. It can be saved.

    Parameters
    ----------
    fits
        Two or more fits of the same rows, by name, with any covariates, and no groups or frailty.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> lives = bm.Lifetimes(bm.datasets.load("machine_tools"), time="life")
    >>> families = ("weibull", "lognormal")
    >>> fits = {one: bm.ParametricLife(lives, family=one).fit(random_seed=1) for one in families}
    >>> bm.summary(average(fits)).index.tolist()
    ['B1', 'B10', 'median']
    """
    read = _checked(fits)
    rng = np.random.default_rng([fit.specification.get("seed", 0) for fit in read.values()])
    scores = {
        name: leave_one_out(fit.thinned(max(400, POINTWISE_LIMIT // len(fit.records))), False)
        for name, fit in read.items()
    }
    counts = next(iter(scores.values()))[3]
    found = _weights(np.array([score[0] for score in scores.values()]), counts, rng)
    weights = dict(sorted(zip(read, found.tolist(), strict=True), key=lambda item: -item[1]))
    tree = _tree([read[name] for name in weights], np.array(list(weights.values())), rng)
    first = next(iter(read.values()))
    specification = describe_data(None, None) | {
        "model": AverageFit.model_name,
        "members": list(weights),
        "weights": list(weights.values()),
        "versions": {"bayesmaint": __version__},
        "sizes": dict(tree["posterior"].sizes),
        "sampler": "drawn from the members",
        "seed": int(rng.integers(2**31)),
        **{
            key: first.specification.get(key, [])
            for key in ("records", "time_name", "table_columns")
        },
    }
    write_specification(tree, specification)
    heavy = {name: read[name] for name, weight in weights.items() if weight >= _MATTERS}
    own = misfit_doubts(read_fit(tree), *misfit_test(read_fit(tree)))
    if rough := [name for name in heavy if (scores[name][1] > HIGHEST_K).mean() > _SWAYING]:
        own.append(f"Single rows sway {listing(rough)}, so the models' weights are rough.")
    problem = _unconverged(heavy)
    doubts = [*filter(None, [problem]), *own, *_of_members(heavy)]
    write_specification(tree, specification | {"converged": not problem, "warnings": doubts})
    if problem:
        warn(problem, ConvergenceWarning)
    for doubt in own:
        warn(doubt)
    return tree


def _checked(fits: Mapping[str, xr.DataTree]) -> dict[str, Fit]:
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise ValueError("average takes a dict of two or more fits, by name.")
    read = {str(name): read_fit(idata) for name, idata in fits.items()}
    check_comparable(read)
    for name, fit in read.items():
        if fit.group_column is not None or fit.has_frailty:
            raise ValueError(f"{name!r} has groups or a frailty, which an average cannot hold.")
        if fit.follows_units:
            raise ValueError(f"{name!r} follows each unit's own past, which an average cannot.")
        if fit.n_draws < FEWEST_DRAWS:
            raise ValueError(f"{name!r} has under {FEWEST_DRAWS} draws, too few to weigh it.")
    return read


def _weights(densities: Array, counts: Array, rng: np.random.Generator) -> Array:
    total = np.zeros(len(densities))
    for part in chunks(_RESAMPLES, len(counts)):
        shares = rng.standard_gamma(counts, (len(range(_RESAMPLES)[part]), len(counts)))
        shares *= counts.sum() / shares.sum(axis=1, keepdims=True)
        total += softmax(shares @ densities.T, axis=1).sum(axis=0)
    return total / _RESAMPLES


def _tree(members: list[Fit], weights: Array, rng: np.random.Generator) -> xr.DataTree:
    """Every member gets the same chains and draws, so a slice of the tree keeps them in step."""
    coords = {
        dim: np.arange(min(fit.posterior.sizes[dim] for fit in members))
        for dim in ("chain", "draw")
    }
    chain, draw = np.meshgrid(*coords.values(), indexing="ij")
    chosen = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(chain.size) + 0.5) / chain.size)
    own = {
        "member": rng.permutation(chosen).reshape(chain.shape),
        "member_chain": chain,
        "member_draw": draw,
    }
    groups = {
        "posterior": xr.Dataset({name: (list(coords), one) for name, one in own.items()}, coords)
    }
    for position, fit in enumerate(members):
        kept = {
            dim: spread_draws(fit.posterior.sizes[dim], len(one)) for dim, one in coords.items()
        }
        groups[f"member_{position}"] = xr.Dataset(attrs=fit.tree.attrs)
        groups[f"member_{position}/posterior"] = fit.posterior.isel(kept).assign_coords(coords)
        for name in ("constant_data", "observed_data"):
            groups[f"member_{position}/{name}"] = fit.tree[name].to_dataset()
    return xr.DataTree.from_dict(groups)


def _unconverged(members: dict[str, Fit]) -> str | None:
    problems = (
        f"For {name}: {one}" for name, fit in members.items() if (one := convergence_verdict(fit))
    )
    return " ".join(problems) or None


def _of_members(members: dict[str, Fit]) -> list[str]:
    """Their doubts, but for misfit, which is tested on the average itself."""
    holders: dict[str, list[str]] = {}
    for name, fit in members.items():
        for doubt in fit_doubts(fit)[bool(convergence_verdict(fit)) :]:
            if MISFIT_OPENING not in doubt:
                holders.setdefault(doubt, []).append(name)
    return [
        doubt if len(names) == len(members) else f"For {', '.join(names)}: {doubt}"
        for doubt, names in holders.items()
    ]
