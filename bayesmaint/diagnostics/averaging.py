"""One source from several fits, weighted by how well each predicts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, chunks
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import ConvergenceWarning, DataError, warn
from bayesmaint.base.wording import listing
from bayesmaint.checks.convergence import convergence_verdict
from bayesmaint.checks.doubts import MISFITS, fit_doubts, form_doubts
from bayesmaint.curves.quadrature import spread_draws
from bayesmaint.diagnostics.comparison import (
    FEWEST_DRAWS,
    HIGHEST_K,
    check_comparable,
    leave_one_out,
)
from bayesmaint.fits.averaged import AverageFit, AverageSettings
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.settings import Settings, Verdict, as_stored
from bayesmaint.fits.sources import read_fit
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
    rng = np.random.default_rng([fit.settings.seed or 0 for fit in read.values()])
    scores = {
        name: leave_one_out(fit.thinned(max(400, POINTWISE_LIMIT // len(fit.records))), False)
        for name, fit in read.items()
    }
    counts = next(iter(scores.values()))[3]
    found = _weights(np.array([score[0] for score in scores.values()]), counts, rng)
    weights = dict(sorted(zip(read, found.tolist(), strict=True), key=lambda item: -item[1]))
    tree = _tree([read[name] for name in weights], np.array(list(weights.values())), rng)
    first = next(iter(read.values()))
    settings = Settings(
        model=AverageFit.model_name,
        records=first.settings.records,
        time_name=first.settings.time_name,
        table_columns=first.settings.table_columns,
        seed=int(rng.integers(2**31)),
        sampler="drawn from the members",
        versions={"bayesmaint": __version__},
        sizes={str(dim): size for dim, size in tree["posterior"].sizes.items()},
        own=as_stored(AverageSettings(list(weights), list(weights.values()))),
    )
    settings.write(tree)
    heavy = {name: read[name] for name, weight in weights.items() if weight >= _MATTERS}
    # The advice on a misfit depends on what the members found.
    replace(settings, verdict=Verdict(None, tuple(_of_members(heavy)))).write(tree)
    whole = read_fit(tree)
    own = whole.misfit().doubts() + form_doubts(whole)
    if rough := [name for name in heavy if (scores[name][1] > HIGHEST_K).mean() > _SWAYING]:
        own.append(
            Doubt(
                "rough_weights",
                f"Single rows sway {listing(rough)}, so the models' weights are rough.",
                serious=False,
            )
        )
    problem = _unconverged(heavy)
    replace(settings, verdict=Verdict(problem, (*own, *_of_members(heavy)))).write(tree)
    if problem:
        warn(problem, ConvergenceWarning)
    for doubt in own:
        warn(doubt)
    return tree


def _checked(fits: Mapping[str, xr.DataTree]) -> dict[str, Fit]:
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise DataError("average takes a dict of two or more fits, by name.")
    read = {str(name): read_fit(idata) for name, idata in fits.items()}
    check_comparable(read)
    for name, fit in read.items():
        if fit.group_column is not None or fit.has_frailty:
            raise DataError(f"{name!r} has groups or a frailty, which an average cannot hold.")
        if fit.follows_units:
            raise DataError(f"{name!r} follows each unit's own past, which an average cannot.")
        if fit.n_draws < FEWEST_DRAWS:
            raise DataError(f"{name!r} has under {FEWEST_DRAWS} draws, too few to weigh it.")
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


def _unconverged(members: dict[str, Fit]) -> Doubt | None:
    problems = [
        one.within(f"For {name}")
        for name, fit in members.items()
        if (one := convergence_verdict(fit))
    ]
    return Doubt(problems[0].code, " ".join(problems)) if problems else None


def _of_members(members: dict[str, Fit]) -> list[Doubt]:
    """Their doubts, but for misfit, which is tested on the average itself."""
    holders: dict[Doubt, list[str]] = {}
    for name, fit in members.items():
        for doubt in fit_doubts(fit)[bool(convergence_verdict(fit)) :]:
            if doubt.code not in MISFITS:
                holders.setdefault(doubt, []).append(name)
    return [
        doubt if len(names) == len(members) else doubt.within(f"For {', '.join(names)}")
        for doubt, names in holders.items()
    ]
