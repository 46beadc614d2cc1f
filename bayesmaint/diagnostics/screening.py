"""What an `EffectScreening` fit says: active effects, active factors, top models and aliases."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arguments import check_whole
from bayesmaint.base.display import NotedTable, noted
from bayesmaint.base.doubts import Doubt, as_warnings, serious_first
from bayesmaint.base.wording import listing
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.fits.regression import ScreeningFit
from bayesmaint.fits.sources import read_as
from bayesmaint.records.factors import correlations

_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class Screening:
    """What `screening_summary` returns. Each table is sorted by `probability`.

    Attributes
    ----------
    effects
        Each effect's probability of being active, and its `size` (beta) when it is. `aliases` are
        the effects that the runs cannot tell from it at all. `partial_aliases` counts those that
        they tell from it only in part, with correlations up to `correlation`.
    factors
        Each factor's probability of being in any active effect.
    models
        The likeliest sets of active effects.
    """

    effects: pd.DataFrame
    factors: pd.DataFrame
    models: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[Doubt, ...] = ()

    def _tables(self) -> list[NotedTable]:
        return [
            noted(
                self.effects.head(_SHOWN).round({"probability": 3, "correlation": 2}),
                *self.notes,
                "The likeliest effects:",
            ),
            noted(self.factors.round(3), "Factors, as a main effect or in an interaction:"),
            noted(self.models.head(5).round(3), "The likeliest models:"),
        ]

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self._tables()))

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_() for table in self._tables())


def screening_summary(idata: xr.DataTree, top: int = 20) -> Screening:
    """Read a fit of `EffectScreening`. `top` is the number of models to list.

    Parameters
    ----------
    idata
        A fit of `EffectScreening`.
    top
        How many models to list.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> runs = bm.datasets.load("heat_exchanger")
    >>> wall = bm.Lifetimes(runs, lower="wall_lower", upper="wall_upper")
    >>> idata = bm.EffectScreening(wall, ["E", "G", "H"], box_cox=-1).fit(random_seed=1)
    >>> screening_summary(idata).factors.index[0]
    'E'
    """
    fit = read_as(idata, ScreeningFit)
    own = fit.screening
    names, parents, bounds = (np.array(one) for one in (own.effects, own.parents, own.bounds))
    active = fit.active()
    overlap = correlations(fit.design.matrix, bounds)
    np.fill_diagonal(overlap, 0)
    full = overlap > 1 - 1e-9
    sizes = fit.draws("beta")[:, bounds[:-1]].sum(axis=0) / np.maximum(active.sum(axis=0), 1)
    effects = pd.DataFrame(
        {
            "probability": active.mean(axis=0),
            "size": np.where((np.diff(bounds) == 1) & active.any(axis=0), sizes, np.nan),
            "aliases": [", ".join(names[row]) for row in full],
            "partial_aliases": ((overlap > 0.1) & ~full).sum(axis=1),
            "correlation": np.where(full, 0, overlap).max(axis=1),
        },
        pd.Index(names, name="effect"),
    ).sort_values("probability", ascending=False, kind="stable")
    factors = {
        name: active[:, (parents == position).any(axis=1)].any(axis=1).mean()
        for position, name in enumerate(fit.screening.factors)
    }
    models, counts = np.unique(active, axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")[: check_whole("top", top, 1)]
    labels = pd.Index([" + ".join(names[models[i]]) or "none" for i in order], name="model")
    twins = effects.index[(effects["aliases"] != "") & (effects["probability"] > 0.2)]
    notes = [f"{fit.equation()}.", fit.design.describe_coding()]
    if len(twins):
        notes.append(
            f"The runs cannot tell {listing(twins)} from their aliases: only the heredity prior "
            "shares the probability between them, and further runs are needed to settle it."
        )
    doubts = serious_first(fit_doubts(fit))
    return Screening(
        effects,
        pd.DataFrame({"probability": factors})
        .rename_axis("factor")
        .sort_values("probability", ascending=False),
        pd.DataFrame({"probability": counts[order] / fit.n_draws}, labels),
        (*notes, *as_warnings(doubts)),
        doubts,
    )
