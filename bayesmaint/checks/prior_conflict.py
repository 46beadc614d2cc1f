"""Whether the data contradict what was stated.

Each is asked alone (Marshall and Spiegelhalter 2007). What the data say alone is a fit with the
default priors in place of the stated ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import iqr

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.checks.stated_values import (
    family_of,
    knowledge_of,
    vague_share,
    values_of,
    with_values,
)
from bayesmaint.curves.base import safe_log
from bayesmaint.fits.fit import Fit
from bayesmaint.priors import densities
from bayesmaint.priors.joint import JointPrior, Values, is_logged, plain_name
from bayesmaint.priors.knowledge import VAGUE_SHARE, Statement
from bayesmaint.priors.prior import Prior
from bayesmaint.priors.ranges import ENDS, MAY_VANISH
from bayesmaint.priors.wording import range_text, rounded, unit_text
from bayesmaint.records.failures import FailureRecords

# The chance of a false alarm, over all that is compared.
_FALSE_ALARMS = 0.01
# Large data show differences that no plan would notice: this share of the default's middle half.
_SLACK = 0.01
_DOUBTED = 1 / 3  # chance that an earlier fit does not apply
_MOST_NAMED, _EVEN_SPAN = 3, 100


@dataclass(frozen=True)
class Comparison:
    """Draws of one quantity: by the stated priors, by the data alone, and by the default priors."""

    label: str
    stated: Array
    alone: Array
    default: Array | None = None
    in_logs: bool = False
    unit: str = ""
    as_share: bool = False

    def _scaled(self, draws: Array) -> Array:
        return np.sort(safe_log(draws).clip(-700, 700) if self.in_logs else draws)

    def chance(self) -> float:
        """Of so wide a gap, if both were right."""
        stated, alone = self._scaled(self.stated), self._scaled(self.alone)
        way, slack = np.sign(np.median(stated) - np.median(alone)), 0.0
        if self.default is not None:
            default = self._scaled(self.default)
            if not _is_from_data(way * alone, way * default):
                return 1.0
            slack = _SLACK * iqr(default)
        below = np.searchsorted(alone, stated - way * slack).mean() / len(alone)
        return float(2 * (1 - below if way > 0 else below)) if way else 1.0

    def text(self, who: str) -> str:
        stated, alone = (
            rounded(np.quantile(one, ENDS, method="hazen")) for one in (self.stated, self.alone)
        )
        if self.as_share:
            ends = [" to ".join(dict.fromkeys(map(percent_text, one))) for one in (stated, alone)]
        else:
            ends = [range_text(one) + self.unit for one in (stated, alone)]
        return f"{self.label} is {ends[0]} by {who}, and {ends[1]} by the data alone"


def _is_from_data(alone: Array, default: Array) -> bool:
    """Whether the data bound it from above. Without failures, only the default bounds a life."""
    return bool((default < np.quantile(alone, 0.975)).mean() < 0.9 or iqr(alone) < iqr(default) / 2)


def at_odds(comparisons: list[Comparison]) -> list[Comparison]:
    chances = [one.chance() * len(comparisons) for one in comparisons]
    return [one for one, chance in zip(comparisons, chances, strict=True) if chance < _FALSE_ALARMS]


def conflict_doubts(fit: Fit, alone: Fit) -> list[Doubt]:
    statements = [one for one in knowledge_of(fit).statements if one.is_checked]
    stated, default = _drawn(fit, alone, statements), _drawn(alone, alone, statements)
    comparisons = list(_of_statements(fit, alone, statements, stated, default))
    overall = _of_failures(alone, statements, stated, default)
    found = at_odds([one for one, _ in comparisons] + overall)
    if not found:
        return _half_rejected(fit)
    borrowed = [one.label for one, statement in comparisons if statement.is_borrowed]
    own = [one.label for one, statement in comparisons if not statement.is_borrowed]
    is_earlier = bool(borrowed) and not any(one.label in own for one in found)
    who = "the earlier fit" if is_earlier else "your priors"
    # The share that fails only repeats what a named life has said.
    named = [one for one in found if one.label in (*borrowed, *own)] or found
    facts = "; ".join(one.text(who) for one in named[:_MOST_NAMED])
    outcome = "The result is pulled towards your priors, and may suit neither."
    remedy = "Then widen that prior, or leave it out of `priors=`."
    if is_earlier:
        outcome = f"So the result gives the earlier fit a weight of {1 - vague_share(fit):.0%}."
        remedy = "If they are, find what has changed. Then fit without it."
    return [
        Doubt(
            "prior_conflict",
            f"The data contradict {who}: {facts}. {outcome} Check that both are of the same part, "
            f"duty and unit of time. {remedy}",
        )
    ]


def _half_rejected(fit: Fit) -> list[Doubt]:
    """Survivors may tell against an earlier fit without showing any one quantity to be wrong."""
    if (share := vague_share(fit)) < _DOUBTED:
        return []
    text = (
        "The data tell against the earlier fit: the chance that it does not apply has risen from "
        f"{VAGUE_SHARE:.0%} to {percent_text(share)}. The plan may swing between the two. Check "
        "that both are of the same part, duty and unit of time, and compare the plan without it."
    )
    return [Doubt("prior_conflict", text)]


def _drawn(priors_of: Fit, alone: Fit, statements: list[Statement]) -> Values:
    """The data's own draws, with those that were stated drawn from the priors of `priors_of`."""
    rng, values, size = alone.rng(17), values_of(alone), alone.n_draws
    names = {one.name for one in statements}
    names |= {"scale"} if "rate" in names and priors_of is alone else set()
    priors = {name: one for name, one in priors_of.priors.items() if name in names}
    fixed = {name: one for name, one in priors_of.settings.fixed.items() if name in names}
    others = values | {name: np.full_like(values[name], one) for name, one in fixed.items()}
    joint = JointPrior(priors, family_of(alone))
    if borrowed := knowledge_of(priors_of).borrowed:
        joint = replace(borrowed.informed, priors=priors)
    drawn = joint.draw(rng, {"rate": np.ones(size)} | others, size)
    if "rate" in priors:
        drawn["scale"] = np.exp(np.clip(-safe_log(drawn["rate"]) / drawn["shape"], -700, 700))
        return drawn
    # A scale that was not stated keeps the life that the data show, whatever the new shape.
    usual = JointPrior(alone.priors, family_of(alone))
    for name in set(alone.priors) - names:
        if "depth" in alone.priors[name].arguments:
            change = usual.stretch(name, values) - usual.stretch(name, drawn)
            drawn[name] = values[name] * np.exp(np.clip(change, -600, 600))
    return drawn


def _of_statements(
    fit: Fit, alone: Fit, statements: list[Statement], stated: Values, default: Values
) -> Iterator[tuple[Comparison, Statement]]:
    joint, seen = JointPrior(fit.priors, family_of(fit)), values_of(alone)
    for statement in statements:
        name = "scale" if statement.name == "rate" else statement.name
        each = [
            statement.as_labelled(joint.described(name, one)) if name in joint.priors else one[name]
            for one in (stated, seen, default)
        ]
        in_logs = statement.is_log or (is_logged(name) and plain_name(name) not in MAY_VANISH)
        label, unit = statement.label.replace("rate", name, int(name != statement.name)), ""
        if each[0].ndim == 1:
            unit = unit_text(replace(statement, name=name), fit.time_name)
            label += f" over {statement.per:.0f} failures" if statement.per > 1 else ""
            yield Comparison(label, each[0], each[1], each[2], in_logs, unit), statement
            continue
        positions = range(each[0].shape[1]) if statement.position is None else [statement.position]
        for position in positions:
            own = label if statement.position is not None else f"{label} of term {position + 1}"
            said, shown, usual = (one[:, position] for one in each)
            yield Comparison(own, said, shown, usual), statement


def _of_failures(
    alone: Fit, statements: list[Statement], stated: Values, default: Values
) -> list[Comparison]:
    """A shape and a life may each be plausible, and yet together expect too few early failures."""
    states_life = any("scale" in one.name or one.name == "rate" for one in statements)
    if not (states_life and isinstance(records := alone.records, FailureRecords)):
        return []
    start, stop = records.spans
    age = np.average(stop, weights=records.weights * (stop - start), keepdims=True)
    row = alone.typical_row()
    with np.errstate(all="ignore"):
        fits = with_values(alone, stated), alone, with_values(alone, default)
        each = [one.curves(row, paths=False).cumulative_hazard(age)[:, 0] for one in fits]
    if alone.is_repairable:
        label = f"a unit's number of failures by age {figure_text(age[0])}"
        return [Comparison(label, each[0], each[1], each[2], in_logs=True)]
    shares = [-np.expm1(-one) for one in each]
    label = f"the share that fails by age {figure_text(age[0])}"
    return [Comparison(label, shares[0], shares[1], shares[2], in_logs=True, as_share=True)]


def rate_doubts(fit: Fit) -> list[Doubt]:
    """Only a prior that is nearly even in the logarithm says the same in hours and in years."""
    prior = fit.priors.get("rate")
    if prior is None or "shape" in fit.settings.fixed or _is_even_in_logs(prior):
        return []
    return [
        Doubt(
            "rate_prior",
            "'rate' is no failure rate: it is scale^-shape. With a free shape, its prior says one "
            "thing in hours and another in years, and may decide the plan. State the mean life in "
            "its place, as in priors={'mtbf': (low, high)}.",
        )
    ]


def _is_even_in_logs(prior: Prior) -> bool:
    return bool(np.ptp(safe_log(densities.quantiles(prior, ENDS)).clip(-700)) > _EVEN_SPAN)
