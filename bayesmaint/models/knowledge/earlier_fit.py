"""An earlier fit, such as a sister plant's, as the prior of the next."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.arguments import check_number
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError
from bayesmaint.base.units import usual_name
from bayesmaint.base.wording import counted, listing
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.checks.requests import refuse_addition
from bayesmaint.checks.stated_values import family_of, knowledge_of, vague_share, values_of
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import Source, read_fit
from bayesmaint.records.base import Records
from bayesmaint.records.design import Design
from bayesmaint.records.lives.lifetimes import Lifetimes

_MOST_DRAWS, _FEWEST_DRAWS, _FEWEST_MATCHED = 4000, 100, 8
_WITHOUT_PARAMETERS = ("DirichletSurvival", "Distribution", "EffectScreening")
# A plain Weibull of the first kinds means the same to any of the second.
_WEIBULL_LIVES = ("Weibull", "WeibullPH", "ParametricLife")
_TAKE_WEIBULL_LIVES = (*_WEIBULL_LIVES, "MixturePH", "GammaProcessPH", "ImperfectRepair")
# Beside so many times its own data, an earlier fit's doubts no longer matter.
_OUTWEIGHED = 3
# An earlier fit that had its own earlier one kept it, or set it aside, if it was so sure.
_KEPT, _SET_ASIDE = 0.5, 0.9


def priors_from(source: Source, *, weight: float = 1) -> dict[str, Any]:
    """An earlier fit, such as a sister plant's, as `priors=` for a model of other records.

    The parameters keep their correlations. One part in ten of the prior stays vague, so that data
    which disagree win, with a warning. Add ranges of your own with ``|``: they take its place.

    Parameters
    ----------
    source
        A fit of the same kind of model, in the same unit of time. The new records need the columns
        of its formula. From a pooled fit, a model without `group=` takes a new group's life.
    weight
        The share of its data that it counts as: 1 for the same part and duty, and less otherwise.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> tools = bm.datasets.load("machine_tools")
    >>> sister = bm.WeibullPH(bm.Lifetimes(tools[::2], time="life")).fit(random_seed=1)
    >>> model = bm.WeibullPH(bm.Lifetimes(tools[1::2], time="life"), priors=priors_from(sister))
    >>> str(model).partition("from ")[2]
    'a fit of 12 failures, with a chance of 10% that it does not apply'
    """
    fit, weight = read_fit(source), check_number("weight", weight)
    refuse_addition(fit)
    if weight > 1:
        raise DataError(f"weight is the share of the earlier data, so at most 1; got {weight:g}.")
    if fit.members or fit.model in _WITHOUT_PARAMETERS:
        remedy = "weibull_priors" if fit.model == "DirichletSurvival" else "ranges in `priors=`"
        raise DataError(
            f"This {fit.model} has no one set of parameters to pass on. Fit its records with the "
            f"model that you will use next, or use {remedy}."
        )
    if fit.n_draws < _FEWEST_DRAWS:
        raise DataError(
            f"This source has {counted(fit.n_draws, 'draw')}, too few to show how sure it is. Give "
            "ranges in its place, as in priors={'shape': (1.5, 3), 'b10': (2000, 6000)}."
        )
    if varied := [name for name in ("threshold", "shape_beta", "share_beta") if fit.has(name)]:
        raise DataError(
            f"priors_from cannot pass on a fit with {listing(varied)}. Give ranges in `priors=`."
        )
    doubts = [one for one in fit_doubts(fit) if one.serious and one.code != "prior_alone"]
    if vague_share(fit) > _SET_ASIDE:
        doubts = [one for one in doubts if one.code != "prior_conflict"]
    earlier = EarlierFit(_without_vague_part(fit.thinned(_MOST_DRAWS)), weight, tuple(doubts))
    # With a key of its own, one that is joined to another is not lost in silence.
    draws = np.concatenate([*earlier.fit.parameters().values(), [weight]])
    return {f"earlier fit {hashlib.sha256(draws.tobytes()).hexdigest()[:6]}": earlier}


def _without_vague_part(fit: Fit) -> Fit:
    """The next prior has one of its own. A few such draws would hide all that a chain knows."""
    borrowed = knowledge_of(fit).borrowed
    if borrowed is None or borrowed.vague is None or vague_share(fit) > _KEPT:
        return fit
    kept = fit.rng(18).random(fit.n_draws) > borrowed.chance_vague(values_of(fit))
    chain, draw = np.divmod(np.flatnonzero(kept), fit.posterior.sizes["draw"])
    places = {"chain": xr.DataArray(chain, dims="kept"), "draw": xr.DataArray(draw, dims="kept")}
    some = fit.posterior.isel(places).drop_vars(list(places)).rename(kept="draw")
    return fit.with_posterior(some.assign_coords(draw=np.arange(len(draw))).expand_dims(chain=[0]))


@dataclass(frozen=True, repr=False, eq=False)
class EarlierFit:
    fit: Fit
    weight: float
    own_doubts: tuple[Doubt, ...]

    def __repr__(self) -> str:
        origin = "given draws"
        if self.fit.has_records:
            records = self.fit.records
            size = counted(records.n_failures, "failure")
            if self.fit.model == "WearProcess":
                size = f"{counted(len(records), 'step')} of wear"
            origin = f"a fit of {size}"
        if knowledge_of(self.fit).borrowed:
            origin += " and what came before"
        return origin + (f", at a weight of {self.weight:g}" if self.weight < 1 else "")

    @property
    def ages(self) -> list[float] | None:
        """Those that it has seen, unless they were of unlike units or leave gaps."""
        fit = self.fit
        if fit.design.names or fit.group_column is not None or fit.follows_units:
            return None
        seen = fit.ages_seen(fit.typical_row())
        return None if len(seen.gaps) or np.isinf(seen.horizon) else [seen.horizon, seen.reached]

    def check_suits(self, model: str, form: dict[str, Any], records: Records | None) -> None:
        """`form` holds the model's choices that decide what its parameters mean."""
        fit = self.fit
        is_weibull = fit.model in _WEIBULL_LIVES and model in _TAKE_WEIBULL_LIVES
        is_power_law = (fit.model, model) == ("PowerLawPIM", "GammaProcessPIM")
        if not (fit.model == model or is_weibull or is_power_law):
            raise DataError(
                f"The earlier fit is of {fit.model}, whose parameters mean something else to "
                f"{model}. Fit both sets of records with one model."
            )
        own = fit.settings.own | {"family": family_of(fit), "limited": fit.has("failing_share")}
        own["threshold"] = fit.has("threshold")
        for name, value in ({"family": "weibull", "limited": False} | form).items():
            if own.get(name, value) != value:
                raise DataError(
                    f"The earlier fit has {name}={own[name]!r}, and this model {value!r}. Fit both "
                    "sets of records alike."
                )
        if records is None and fit.design.names:
            raise DataError(
                f"The earlier fit depends on {fit.design.formula!r}, and a model without records "
                "has no conditions. Plan from that fit itself, with `at=`."
            )
        modes = getattr(records, "mode_names", [])
        if lacking := [one for one in fit.mode_names if one not in modes]:
            raise DataError(
                f"The earlier fit has the mode {listing(lacking)}, which these records lack, so "
                "its failures would be left out. Make the modes' column categorical, with that "
                "among its categories."
            )
        units = [usual_name(one or "") for one in (fit.time_name, records and records.time_name)]
        if all(units) and units[0] != units[1]:
            raise DataError(
                f"The earlier fit's ages are in {units[0]}, and these are in {units[1]}. Convert "
                "one set of records."
            )

    def doubts(self, records: Records | None, design: Design) -> list[Doubt]:
        carried = []
        if records is None or not self.fit.has_records or self._outweighs(records):
            carried = [one.within("In the earlier fit") for one in self.own_doubts]
        for one in carried:
            one.group = None
        if records is None or not self.fit.has_records:
            return carried
        return carried + self._untried(records, design) + self._counted_twice(records)

    def _outweighs(self, records: Records) -> bool:
        sizes = [
            len(one) if self.fit.model == "WearProcess" else one.n_failures
            for one in (records, self.fit.records)
        ]
        return sizes[0] < _OUTWEIGHED * max(self.weight * sizes[1], 1)

    def _untried(self, records: Records, design: Design) -> list[Doubt]:
        """Where the new formula lacks a variable, the records cannot correct its effect."""
        theirs = self.fit.design
        if not (lacking := [name for name in theirs.data if name not in design.data]):
            return []
        first = records.source.using(*theirs.data).frame.iloc[:1].to_dict("records")
        outside = theirs.data.columns[theirs.outside(theirs.read_conditions(first))[0]]
        if not (names := [name for name in outside if name in lacking]):
            return []
        text = (
            f"These records lie outside the earlier fit's range of {listing(names)}, so what it "
            "lends is an extrapolation that holds only if its formula does there."
        )
        return [Doubt("untried_conditions", text)]

    def _counted_twice(self, records: Records) -> list[Doubt]:
        earlier, now = _fingerprints(self.fit.records), _fingerprints(records)
        shared = int(np.minimum(earlier, now.reindex(earlier.index, fill_value=0)).sum())
        # Where ages are rounded so that they tie within one set, they also tie between two.
        ties = max(1 - len(one) / max(one.sum(), 1) for one in (earlier, now))
        least = min(earlier.sum(), now.sum())
        is_same = shared >= 2 and (earlier.equals(now) or shared > least * (0.3 + 4 * ties))
        if not isinstance(records, Lifetimes):
            # Counts and readings on one calendar of inspections often match by chance.
            is_same = shared == least >= _FEWEST_MATCHED
        if not is_same:
            return []
        return [
            Doubt(
                "counted_twice",
                f"{shared:,} of the earlier fit's rows seem to be among these records too. They "
                "then count twice, and every interval is too narrow. Give only the records that "
                "are new, or fit them all without priors_from.",
            )
        ]


def _fingerprints(records: Records) -> pd.Series:
    """The rows at each age. A survivor's age moves on, so lives are known by their failures."""
    ages = records.spans[1]
    if isinstance(records, Lifetimes):
        return pd.Series(ages[records.failed]).value_counts().sort_index()
    rows = pd.DataFrame({"age": ages, "seen": getattr(records, records.observed[1])})
    return rows[rows["seen"] != 0].value_counts().sort_index()
