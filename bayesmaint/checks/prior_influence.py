"""How far the priors, and not the data, decide a fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.stats import iqr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text, listing
from bayesmaint.checks.stated_values import family_of, knowledge_of, vague_share, values_of
from bayesmaint.fits.fit import Fit, within_part
from bayesmaint.priors import densities
from bayesmaint.priors.joint import JointPrior
from bayesmaint.priors.knowledge import Statement
from bayesmaint.priors.prior import Prior, element, fixed_effects, joint_normal
from bayesmaint.priors.ranges import MAY_VANISH
from bayesmaint.priors.resolution import EFFECTS

LARGE_SHARE, _LARGE_PULL, _WHOLE_SHARE = 0.25, 0.5, 0.6
# The shape presses on a bound if this share of its draws lie within this factor of it.
_PRESSING_SHARE, _PRESSING_FACTOR = 0.1, 1.1


@dataclass(frozen=True)
class PriorTerm:
    """One scalar's prior, and its posterior `values` on the scale that the prior describes."""

    label: str
    prior: Prior
    values: Array
    in_logs: bool = False

    @property
    def is_proper(self) -> bool:
        return not densities.is_flat(self.prior)

    @property
    def name(self) -> str:
        label = self.label.replace(
            "scale", "life at the prior's depth", int("depth" in self.prior.arguments)
        )
        return f"log {label}" if self.in_logs else label

    @property
    def draws(self) -> Array:
        return self._shown(self.values)

    def _shown(self, values: Array) -> Array:
        return np.log(np.maximum(values, 1e-300)) if self.in_logs else values

    def quantiles(self, shares: Any) -> Array:
        return self._shown(densities.quantiles(self.prior, shares))

    def draw_prior(self, rng: np.random.Generator) -> Array:
        return self.quantiles(rng.random(len(self.values)))

    def log_density(self) -> Array:
        """Of `draws`, so with the Jacobian of any logarithm."""
        density = densities.log_density(self.prior, self.values)
        return density + self.draws if self.in_logs else density


def prior_terms(fit: Fit) -> Iterator[PriorTerm]:
    for mode, part in fit.parts().items():
        yield from (replace(one, label=within_part(one.label, mode)) for one in prior_terms(part))
    for name, prior in fit.priors.items():
        if name not in fit.posterior or (fit.has("included") and name == "beta"):
            continue
        draws = fit.draws(name)
        if name in EFFECTS:
            terms = fit.design.names if name != "shape_beta" else fit.posterior["shape_term"].values
            for position, term in enumerate(terms):
                if position not in fixed_effects(prior):
                    yield PriorTerm(f"{name}[{term}]", element(prior, position), draws[:, position])
            continue
        if "depth" in prior.arguments:
            joint = JointPrior(fit.priors, family_of(fit))
            draws = joint.described(
                name, {one: fit.draws(one) for one in (name, joint.shape_of(name))}
            )
        in_logs = name not in MAY_VANISH and densities.bounds(prior)[0] >= 0
        yield PriorTerm(name, prior, draws[:, 0], in_logs)


def _joint_log_density(fit: Fit) -> Array | None:
    """That of the effects, where their prior is correlated."""
    if not (joint := joint_normal(fit.priors.get("beta"))):
        return None
    standard = solve_triangular(joint[1], (fit.draws("beta") - joint[0]).T, lower=True)
    return np.asarray(-(standard**2).sum(axis=0) / 2)


def total_log_prior(fit: Fit) -> Array:
    """Each draw's log density under the stated priors, up to a constant."""
    total = _independent_log_prior(fit)
    if (borrowed := knowledge_of(fit).borrowed) and borrowed.vague:
        values = values_of(fit)
        total += np.logaddexp(*borrowed.log_parts(values))
        total -= replace(borrowed.informed, coupled=[]).log_density(values)
    return total


def _independent_log_prior(fit: Fit) -> Array:
    if parts := fit.parts():
        return np.sum([_independent_log_prior(part) for part in parts.values()], axis=0)
    joint = _joint_log_density(fit)
    total = np.zeros(fit.n_draws) if joint is None else joint
    for term in prior_terms(fit):
        if term.is_proper and (joint is None or not term.label.startswith("beta[")):
            total = total + term.log_density()
    return total


def prior_influence(fit: Fit) -> pd.DataFrame:
    """Each prior's `share` of the information, and its `pull` (Kallioinen and others 2024)."""
    influence = _influence(fit)
    if knowledge_of(fit).borrowed:
        # The data may have set an earlier fit aside.
        borrowed = influence.index.isin(_labels(fit, lambda one: one.is_borrowed))
        influence.loc[borrowed, "share"] *= 1 - vague_share(fit)
    # A range that is true often pulls, so the test of conflict alone judges these.
    influence.loc[influence.index.isin(_labels(fit, lambda one: one.is_in_own_terms)), "pull"] = (
        np.nan
    )
    return influence


def _labels(fit: Fit, is_wanted: Callable[[Statement], bool]) -> list[str]:
    """Of some statements, as `prior_terms` gives them."""
    labels = []
    for statement in filter(is_wanted, knowledge_of(fit).statements):
        label, _, mode = statement.name.removesuffix("]").partition("[")
        if statement.position is not None:
            label += f"[{fit.design.names[statement.position]}]"
        labels.append(within_part(label, mode) if mode else label)
    return labels


def _influence(fit: Fit) -> pd.DataFrame:
    if parts := fit.parts():
        each = (
            _influence(part).rename(partial(within_part, part=mode)) for mode, part in parts.items()
        )
        return pd.concat(each)
    rows = {name: (share, np.nan) for name, share in fit.prior_shares().items()}
    joint = _joint_log_density(fit)
    for term in prior_terms(fit):
        if not term.is_proper:
            rows[term.label] = 0.0, 0.0
            continue
        draws = identified = term.draws
        if term.label == "scale" and fit.has("shape"):
            identified = draws - fit.typical_log_multiplier() / fit.draws("shape")[:, 0]
        is_effect = term.label.startswith("beta[")
        weight = joint if is_effect and joint is not None else term.log_density()
        with np.errstate(all="ignore"):
            share = min((iqr(identified) / np.ptp(term.quantiles([0.25, 0.75]))) ** 2, 1)
            pull = np.mean((draws - draws.mean()) * (weight - weight.mean())) / draws.std()
        rows[term.label] = float(share), float(pull)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["share", "pull"])


def prior_doubts(fit: Fit, influence: pd.DataFrame) -> list[Doubt]:
    """A sentence for each way in which a prior drives the result."""
    influence = influence[~influence.index.isin(fit.nuisance())]
    thin = influence[influence["share"] > LARGE_SHARE]
    pulled = influence[(influence["pull"].abs() > _LARGE_PULL) & ~influence.index.isin(thin.index)]
    doubts = []
    if len(meant := thin[thin.index.isin(_labels(fit, lambda one: one.is_in_own_terms))]):
        thin = thin.drop(meant.index)
        text = (
            f"What you stated supplies up to {meant['share'].max():.0%} of the information on "
            f"{listing(meant.index)}, so the result is only as good as that knowledge."
        )
        doubts.append(Doubt("rests_on_knowledge", text, serious=False))
    if len(thin):
        share = thin["share"].max()
        verdict = (
            " The data cannot show that, so the prior decides." if share > _WHOLE_SHARE else ""
        )
        doubts.append(
            Doubt(
                "prior_drives",
                f"The prior drives {listing(thin.index)}: it supplies up to {share:.0%} of the "
                f"information.{verdict} Check that you believe it, or add data.",
            )
        )
    if len(pulled):
        doubts.append(
            Doubt(
                "prior_conflict",
                f"The prior drives {listing(pulled.index)}: it is at odds with the data, and "
                f"counting it twice would move the mean by up to {pulled['pull'].abs().max():.1f} "
                "standard deviations. Check that you believe it, or widen it.",
            )
        )
    return doubts + _pressed_bound(fit)


def _pressed_bound(fit: Fit) -> list[Doubt]:
    if "shape" not in fit.priors or "shape" in fit.nuisance():
        return []
    lower, upper = densities.bounds(fit.priors["shape"])
    draws = fit.draws("shape")
    pressing = {lower: draws < lower * _PRESSING_FACTOR, upper: draws > upper / _PRESSING_FACTOR}
    return [
        Doubt(
            "prior_bound",
            f"The prior drives 'shape': the draws press on its limit of {figure_text(bound)}. "
            "Check the data's times, or give a prior that you believe.",
        )
        for bound, near in pressing.items()
        if near.mean() > _PRESSING_SHARE and upper > 2 * lower
    ]
